//! `lightpath apply`: files into a server, in one Set.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::change::Change;
use super::io::{Outcome, block_on, print, print_json};
use super::progress;
use super::session::{Session, SessionFlags};
use super::study::LibraryFlags;
use super::table::{counted, printable};
use super::tunnel::rows::{self, Row};
use super::what_if::{self, DryRunFlags};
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
    dry_run: DryRunFlags,
    #[command(flatten)]
    session: SessionFlags,
    #[command(flatten)]
    library: LibraryFlags,
}

/// The tunnels after a change.
#[derive(Default)]
struct Applied {
    /// Those that the files name.
    own: Vec<Row>,
    /// The others whose health or path is not what it was.
    others: Vec<Row>,
    has_taken_one_down: bool,
}

impl Applied {
    fn of(change: &Change, before: &[Row], after: Vec<Row>) -> Self {
        let named = change.tunnels();
        let named: HashSet<&str> = named.iter().map(|name| &**name).collect();
        let before: HashMap<&str, &Row> = before.iter().map(|own| (&*own.name, own)).collect();

        let mut applied = Self::default();
        for new in after {
            let old = before.get(new.name.as_str());
            let is_as_it_was = old.is_some_and(|old| {
                old.health == new.health
                    && old.route == new.route
                    && old.frequency_thz == new.frequency_thz
            });
            if named.contains(new.name.as_str()) {
                applied.own.push(new);
            } else if !is_as_it_was {
                applied.has_taken_one_down |=
                    new.is_down() && old.is_some_and(|old| !old.is_down());
                applied.others.push(new);
            }
        }
        applied
    }

    fn describe(&self) -> Vec<String> {
        let mut blocks = Vec::new();
        if !self.own.is_empty() {
            blocks.push(rows::describe(&self.own));
        }
        if !self.others.is_empty() {
            let table = rows::with_reasons(&self.others);
            blocks.push(format!("Other tunnels that have changed:\n{table}"));
        }
        blocks
    }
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
    let change = Change::read(&flags.files, &flags.library, &server.networks().await?)?;
    let request = change.as_set(flags.replace)?;
    if flags.dry_run.is_wanted() {
        let answer = what_if::try_set(&server, &request).await?;
        if !flags.session.json {
            print(describe_networks(&change, "would be applied"))?;
        }
        let is_whole = change.left_out == 0 || !flags.dry_run.check;
        return Ok(flags.dry_run.show(&answer, flags.session.json)? && is_whole);
    }

    progress::stage("applying");
    let before = rows::all(&server).await?;
    server.set(request).await?;
    let applied = Applied::of(&change, &before, rows::all(&server).await?);
    if flags.session.json {
        print_json(&json!({
            "networks": change.networks(),
            "tunnels": applied.own,
            "others": applied.others,
        }))?;
    } else {
        let mut blocks = vec![describe_networks(&change, "applied")];
        blocks.extend(applied.describe());
        blocks.retain(|block| !block.is_empty());
        if blocks.is_empty() {
            blocks.push("applied; it names no network and no tunnel\n".into());
        }
        print(blocks.join("\n"))?;
    }
    let is_any_down = applied.own.iter().any(Row::is_down);
    Ok(!is_any_down && !applied.has_taken_one_down && change.left_out == 0)
}

/// Returns whether its own tunnels are up, and no other has gone down.
pub fn run(flags: Flags) -> Outcome<bool> {
    block_on(apply(flags))
}
