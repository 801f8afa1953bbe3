//! An operator's commands on a tunnel, which change no configuration.

use clap::{Args, ValueEnum};
use serde_json::json;

use super::{rows, show};
use crate::cli::io::{Outcome, tell};
use crate::cli::preview::{PreviewFlags, Proposal};
use crate::cli::session::{Session, SessionFlags, failure, path};
use crate::server::proto::v1::InvokeRequest;
use crate::server::proto::v1::Scenario;

/// The external commands of ITU-T G.808.1.
#[derive(Clone, Copy, ValueEnum)]
enum Order {
    /// To the path that does not have the traffic, until a fault or `clear`
    Other,
    /// The same, to the working path
    Working,
    /// The same, to the protecting path
    #[value(alias = "manual")]
    Protecting,
    /// To the protecting path, and stay there for as long as it works
    #[value(alias = "force")]
    Forced,
    /// Never use the protecting path
    Lockout,
    /// End the command that stands, or a wait to revert
    Clear,
    /// Switch for nothing, not even a fault
    Freeze,
    /// End a freeze
    Unfreeze,
    /// Check that a switch would work
    Exercise,
}

#[derive(Args)]
pub struct SwitchFlags {
    name: String,
    #[arg(default_value = "other")]
    order: Order,
    #[command(flatten)]
    preview: PreviewFlags,
    #[command(flatten)]
    session: SessionFlags,
}

#[derive(Args)]
pub struct ReoptimizeFlags {
    name: String,
    /// Let it break before it makes, and so also take a better slot that overlaps its own
    #[arg(long)]
    disruptive: bool,
    #[command(flatten)]
    preview: PreviewFlags,
    #[command(flatten)]
    session: SessionFlags,
}

/// Returns its output.
async fn invoke(server: &Session, request: InvokeRequest) -> Outcome<String> {
    let response = server.computation().invoke(request).await;
    Ok(response.map_err(failure)?.into_inner().output_json)
}

/// Whether the working path has the traffic.
async fn is_on_working_path(server: &Session, name: &str) -> Outcome<bool> {
    let template = "te/tunnels/tunnel[name]/primary-paths/primary-path/active";
    let flags = server.get(path(template, &[Some(name)])?).await?;
    Ok(flags.iter().any(|own| own.value == true))
}

pub async fn switch(flags: SwitchFlags) -> Outcome<bool> {
    let name = &flags.name;
    let server = Session::open(&flags.session.client).await?;
    rows::one(&server, name).await?;
    let is_to_working = match flags.order {
        Order::Other => !is_on_working_path(&server, name).await?,
        order => matches!(order, Order::Working),
    };
    let command = match flags.order {
        Order::Other | Order::Working | Order::Protecting => "action-manual-switch",
        Order::Forced => "action-forced-switch",
        Order::Lockout => "action-lockout-of-protection",
        Order::Clear => "clear",
        Order::Freeze => "action-freeze",
        Order::Unfreeze => "clear-freeze",
        Order::Exercise => "action-exercise",
    };
    let mut input = json!({"protection-external-command": command});
    if is_to_working {
        input["traffic-type"] = json!("null-traffic");
    }

    let key = name.replace('\\', r"\\").replace(']', r"\]");
    let rpc = format!("/te/tunnels/tunnel[name={key}]/protection-external-commands");
    let request = InvokeRequest {
        rpc,
        input_json: input.to_string(),
    };
    let as_json = flags.session.json;
    let proposal = Proposal::from(&request);
    let commit = async |effects: Scenario| {
        invoke(&server, request).await?;
        let row = show::show(&server, name, Some(&effects), as_json).await?;
        Ok(!row.is_unserved())
    };
    flags
        .preview
        .run(&server, proposal, &[name], as_json, commit)
        .await
}

pub async fn reoptimize(flags: ReoptimizeFlags) -> Outcome<bool> {
    let name = &flags.name;
    let server = Session::open(&flags.session.client).await?;
    let before = rows::one(&server, name).await?;
    let mut action = json!({"action": "tunnel-action-reoptimize"});
    if flags.disruptive {
        action["disruptive"] = json!([null]);
    }
    let input = json!({"tunnel-info": {"tunnel": name}, "action-info": action});
    let request = InvokeRequest {
        rpc: "tunnels-actions".into(),
        input_json: input.to_string(),
    };
    let as_json = flags.session.json;
    let proposal = Proposal::from(&request);
    let commit = async |effects: Scenario| {
        let output = invoke(&server, request).await?;
        if !output.contains("te-action-success") {
            let why = if before.route.is_empty() {
                "it has no LSP"
            } else {
                "its path is locked down"
            };
            return Err(format!("tunnel {name:?} cannot be moved: {why}").into());
        }

        let after = show::show(&server, name, Some(&effects), as_json).await?;
        if after.route == before.route && after.frequency_thz == before.frequency_thz {
            tell("note: its traffic stays where it is");
        }
        Ok(!after.is_unserved())
    };
    flags
        .preview
        .run(&server, proposal, &[name], as_json, commit)
        .await
}
