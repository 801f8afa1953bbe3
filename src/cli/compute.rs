//! `lightpath compute`.

use clap::Args;

use super::client::{ClientFlags, explain};
use super::explanation::describe;
use super::io::{Outcome, block_on, print, print_json};
use super::subject::SubjectFlags;
use super::wishes::PathFlags;
use crate::import::Study;
use crate::model::Effort;
use crate::server::proto::v1;
use crate::server::proto::v1::path_computation_client::PathComputationClient;
use crate::{server, store};

#[derive(Args)]
pub struct Flags {
    #[command(flatten)]
    path: PathFlags,
    /// How many routes to show
    #[arg(short = 'k', long, default_value_t = 1, value_name = "K")]
    paths: u32,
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
        k: flags.paths,
        with_advice: true,
        ..flags.path.request(sources.network_id.clone())
    };
    let response = match flags.subject.study(&sources)? {
        Some(study) => ask_study(&study, request)?,
        None => block_on(ask_server(&flags.subject.client, request))?,
    };
    if flags.json {
        print_json(&response)?;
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
