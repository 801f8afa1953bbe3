//! `lightpath tunnel`.

mod add;
mod operate;
pub mod rows;
mod show;

use clap::builder::PossibleValuesParser;
use clap::{Args, Subcommand};
use serde_json::json;
use strum::VariantArray;

use super::io::{Outcome, block_on, print, print_json};
use super::preview::{PreviewFlags, Proposal, describe_effects, print_with_effects};
use super::session::{Session, SessionFlags};
use super::table::printable;
use crate::model::TunnelHealth;
use crate::server::proto::gnmi::SetRequest;
use crate::server::proto::v1::Scenario;

#[derive(Subcommand)]
pub enum Command {
    /// Create a tunnel, and show what it gets
    Add(Box<add::Flags>),
    /// List the tunnels with their health
    List(ListFlags),
    /// Show a tunnel, its paths, and what would serve it if it is blocked
    Show {
        name: String,
        #[command(flatten)]
        session: SessionFlags,
    },
    /// Delete tunnels, all of them or none
    Delete(DeleteFlags),
    /// Move a protected tunnel's traffic, or give it another protection command
    Switch(operate::SwitchFlags),
    /// Move a tunnel to a better route, if there is one
    Reoptimize(operate::ReoptimizeFlags),
}

#[derive(Args)]
pub struct ListFlags {
    /// Only those of this health
    #[arg(
        long,
        value_delimiter = ',',
        value_parser = PossibleValuesParser::new(TunnelHealth::VARIANTS.iter().map(|health| health.name())),
    )]
    health: Vec<String>,
    #[command(flatten)]
    session: SessionFlags,
}

#[derive(Args)]
pub struct DeleteFlags {
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
    #[command(flatten)]
    preview: PreviewFlags,
    #[command(flatten)]
    session: SessionFlags,
}

/// Returns whether a tunnel that was set up or moved is up.
pub fn run(command: Command) -> Outcome<bool> {
    block_on(async {
        match command {
            Command::Add(flags) => add::run(*flags).await,
            Command::List(flags) => list(flags).await.map(|()| true),
            Command::Show { name, session } => {
                let server = Session::open(&session.client).await?;
                show::show(&server, &name, None, session.json).await?;
                Ok(true)
            }
            Command::Delete(flags) => delete(flags).await,
            Command::Switch(flags) => operate::switch(flags).await,
            Command::Reoptimize(flags) => operate::reoptimize(flags).await,
        }
    })
}

async fn list(flags: ListFlags) -> Outcome {
    let server = Session::open(&flags.session.client).await?;
    let mut tunnels = rows::all(&server).await?;
    let total = tunnels.len();
    tunnels.retain(|tunnel| flags.health.is_empty() || flags.health.contains(&tunnel.health));
    if flags.session.json {
        print_json(&json!({"tunnels": tunnels}))
    } else if total == 0 {
        print("There are no tunnels. Add one: lightpath tunnel add NAME SOURCE DESTINATION\n")
    } else if tunnels.is_empty() {
        print(format!("No tunnel is {}.\n", flags.health.join(" or ")))
    } else {
        print(rows::describe(&tunnels))
    }
}

async fn delete(flags: DeleteFlags) -> Outcome<bool> {
    let server = Session::open(&flags.session.client).await?;
    let mut request = SetRequest::default();
    for name in &flags.names {
        rows::one(&server, name).await?;
        rows::check_is_configured(name)?;
        request.delete.push(rows::path_of(name)?);
    }
    let as_json = flags.session.json;
    let named: Vec<&str> = flags.names.iter().map(String::as_str).collect();
    let proposal = Proposal::from(&request);
    let commit = async |effects: Scenario| {
        server.set(request).await?;
        if as_json {
            print_with_effects(json!({"deleted": flags.names}), &effects)?;
        } else {
            let sentence = |name: &String| format!("tunnel {} is deleted\n", printable(name));
            let deleted: String = flags.names.iter().map(sentence).collect();
            print(deleted + &describe_effects(&effects, &named))?;
        }
        Ok(true)
    };
    flags
        .preview
        .run(&server, proposal, &named, as_json, commit)
        .await
}
