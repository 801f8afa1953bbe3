//! `lightpath apply`: files into a server, in one Set.

use std::collections::HashSet;
use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::change::Change;
use super::direction::DirectionFlags;
use super::io::{Outcome, block_on, print};
use super::preview::{PreviewFlags, Proposal, describe_effects, print_with_effects};
use super::progress;
use super::session::{Session, SessionFlags};
use super::study::LibraryFlags;
use super::table::{counted, printable};
use super::tunnel::rows::{self, Row};
use crate::server::proto::v1::Scenario;
use crate::tree::View;

#[derive(Args)]
pub struct Flags {
    /// A network or requests in any format that `plan` reads, or tunnels in JSON or YAML; `-` is
    /// the standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Remove what the files leave out of the networks and the tunnels that they name
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    direction: DirectionFlags,
    #[command(flatten)]
    preview: PreviewFlags,
    #[command(flatten)]
    session: SessionFlags,
    #[command(flatten)]
    library: LibraryFlags,
}

/// A line for each network in the files, which ends with `verb`.
fn describe_networks(change: &Change, verb: &str) -> String {
    let mut text = String::new();
    for network in View::root(&change.document).networks().network().entries() {
        let id = printable(network.network_id().word().unwrap_or_default());
        let nodes = counted(network.node().entries().count(), "node");
        let links = counted(network.link().entries().count(), "link");
        text += &format!("network {id}: {nodes} and {links} {verb}\n");
    }
    text
}

async fn apply(mut flags: Flags) -> Outcome<bool> {
    flags.library.replaces = flags.replace;
    let server = Session::open(&flags.session.client).await?;
    let base = server.networks_and_tunnel_names().await?;
    let change = Change::read(&flags.files, &[], &flags.library, flags.direction, &base)?;
    let request = change.as_set(flags.replace)?;
    let as_json = flags.session.json;
    let tunnels = change.tunnels();
    let named: Vec<&str> = tunnels.iter().map(|name| &**name).collect();
    if flags.preview.is_dry_run() && !as_json {
        print(describe_networks(&change, "would be applied"))?;
    }
    // An empty server has nobody to harm, and its first load may be too large to try twice.
    let proposal =
        (!base.is_empty() || flags.preview.is_dry_run()).then(|| Proposal::from(&request));
    let commit = async |effects: Scenario| {
        progress::stage("applying");
        server.set(request).await?;
        let is_named: HashSet<&str> = named.iter().copied().collect();
        let (applied, mut others): (Vec<Row>, Vec<Row>) = rows::all(&server)
            .await?
            .into_iter()
            .partition(|row| is_named.contains(&*row.name));
        let impacts = effects.tunnels.iter().chain(&effects.others);
        let affected: HashSet<&str> = impacts.map(|impact| &*impact.name).collect();
        others.retain(|row| affected.contains(&*row.name));

        if as_json {
            let output =
                json!({"networks": change.networks(), "tunnels": applied, "others": others});
            print_with_effects(output, &effects)?;
        } else {
            let mut blocks = vec![describe_networks(&change, "applied")];
            blocks.extend((!applied.is_empty()).then(|| rows::describe(&applied)));
            blocks.retain(|block| !block.is_empty());
            if blocks.is_empty() {
                blocks.push("applied; it names no network and no tunnel\n".into());
            }
            print(blocks.join("\n") + &describe_effects(&effects, &named))?;
        }
        let is_any_unserved = applied.iter().chain(&others).any(Row::is_unserved);
        Ok(!is_any_unserved && change.left_out.is_empty())
    };
    let Some(proposal) = proposal else {
        return commit(Scenario::default()).await;
    };
    let is_good = flags
        .preview
        .run(&server, proposal, &named, as_json, commit)
        .await?;
    Ok(is_good && (change.left_out.is_empty() || !flags.preview.check))
}

/// Returns whether its own tunnels are up, and no other has gone down.
pub fn run(flags: Flags) -> Outcome<bool> {
    block_on(apply(flags))
}
