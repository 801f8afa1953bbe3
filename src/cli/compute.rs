//! `lightpath compute`.

use clap::Args;

use super::client::{ClientFlags, explain};
use super::explanation::describe;
use super::io::{Outcome, block_on, print};
use super::policy::Policy;
use super::rate::gbps;
use super::subject::SubjectFlags;
use crate::import::Study;
use crate::model::Effort;
use crate::server::proto::v1;
use crate::server::proto::v1::path_computation_client::PathComputationClient;
use crate::{server, store};

#[derive(Args)]
pub struct Flags {
    /// A node's id, TE id or alias
    source: String,
    /// The same for the other end
    destination: String,
    /// Such as 400G or 1.2T [default: the fastest feasible mode]
    #[arg(long, value_parser = gbps)]
    rate: Option<f64>,
    /// Allow only these modes
    #[arg(long, value_name = "NAME")]
    mode: Vec<String>,
    /// Check both directions
    #[arg(long, alias = "bidirectional")]
    bidir: bool,
    /// Margin on top of the system's
    #[arg(long, value_name = "DB", default_value_t = 0.0)]
    margin: f64,
    /// Pass these nodes, in order
    #[arg(long, value_name = "NODE")]
    via: Vec<String>,
    /// Keep clear of these nodes
    #[arg(long, value_name = "NODE")]
    exclude_node: Vec<String>,
    /// Keep clear of these links
    #[arg(long, value_name = "LINK")]
    exclude_link: Vec<String>,
    /// Keep clear of these risk groups
    #[arg(long, value_name = "SRLG")]
    exclude_srlg: Vec<u32>,
    /// How many routes to show
    #[arg(short = 'k', long, default_value_t = 1, value_name = "K")]
    paths: u32,
    /// How the route and the slot are chosen
    #[arg(long, default_value = "shortest")]
    policy: Policy,
    /// Allow regenerators
    #[arg(long)]
    regenerate: bool,
    /// Allow regenerators, and let them change the frequency
    #[arg(long)]
    convert: bool,
    /// An OTN path of this type, such as ODU2e
    #[arg(long, value_name = "TYPE")]
    odu: Option<String>,
    /// An OTN path for this client signal, such as 10GbE-LAN
    #[arg(long, value_name = "SIGNAL")]
    client_signal: Option<String>,
    /// Print JSON, not a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    subject: SubjectFlags,
}

/// Returns whether there is a path.
pub fn run(flags: Flags) -> Outcome<bool> {
    let sources = flags.subject.sources();
    let request = v1::ComputeRequest {
        source: flags.source,
        destination: flags.destination,
        network_id: sources.network_id.clone().unwrap_or_default(),
        rate_gbps: flags.rate.unwrap_or(0.0),
        modes: flags.mode,
        bidirectional: flags.bidir,
        gsnr_margin_db: flags.margin,
        include_nodes: flags.via,
        exclude_nodes: flags.exclude_node,
        exclude_links: flags.exclude_link,
        exclude_srlgs: flags.exclude_srlg,
        k: flags.paths,
        objective: flags.policy.objective().into(),
        use_regenerators: flags.regenerate,
        wavelength_conversion: flags.convert,
        odu_type: flags.odu.unwrap_or_default(),
        client_signal: flags.client_signal.unwrap_or_default(),
    };
    let response = match flags.subject.study(&sources)? {
        Some(study) => ask_study(&study, request)?,
        None => block_on(ask_server(&flags.subject.client, request))?,
    };
    if flags.json {
        print(serde_json::to_string_pretty(&response)? + "\n")?;
    } else {
        print(describe(&response))?;
    }
    Ok(response.failure.is_none())
}

fn ask_study(study: &Study, request: v1::ComputeRequest) -> Outcome<v1::ComputeResponse> {
    let state = store::state_of(&study.config)?;
    Ok(server::compute(&state, request, Effort::UNHURRIED).map_err(explain)?)
}

async fn ask_server(
    flags: &ClientFlags,
    request: v1::ComputeRequest,
) -> Outcome<v1::ComputeResponse> {
    let channel = flags.connect().await?;
    let mut client = PathComputationClient::new(channel).max_decoding_message_size(usize::MAX);
    let response = client.compute(request).await.map_err(explain)?;
    Ok(response.into_inner())
}
