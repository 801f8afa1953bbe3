//! `lightpath defrag`: moving live tunnels to win back fragmented spectrum.

use std::path::{Path, PathBuf};

use clap::Args;
use serde::Deserialize;

use super::io::{Outcome, block_on, print, print_json, read_file};
use super::progress;
use super::session::{Session, SessionFlags, failure};
use super::table::{Table, amount, counted, printable, slots};
use crate::hints::{listed, short_route};
use crate::server::proto::v1::{self, DefragRequest, DefragResponse, Move, Staying};

#[derive(Args)]
pub struct Flags {
    /// Make the moves, which needs the role write
    #[arg(long)]
    apply: bool,
    /// The most moves to propose [default: 20]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1000))]
    max_moves: Option<u32>,
    /// Take the moves from what an earlier `defrag --json` has printed, and search for none
    #[arg(long, value_name = "FILE")]
    moves: Option<PathBuf>,
    /// The network [default: all WDM networks]
    #[arg(long, value_name = "ID")]
    network_id: Option<String>,
    #[command(flatten)]
    session: SessionFlags,
}

fn tickets_in(file: &Path) -> Outcome<Vec<String>> {
    #[derive(Deserialize)]
    struct Proposal {
        moves: Vec<Move>,
    }
    let name = file.display();
    let proposal: Proposal = serde_json::from_slice(&read_file(file)?)
        .map_err(|error| format!("{name} is not what `defrag --json` prints: {error}"))?;
    if proposal.moves.is_empty() {
        return Err(format!("{name} has no moves").into());
    }
    Ok(proposal.moves.into_iter().map(|own| own.ticket).collect())
}

fn slots_of(path: Option<&v1::Path>) -> String {
    slots(
        path.iter()
            .flat_map(|path| &path.slots)
            .map(|slot| (slot.n, slot.m)),
    )
}

/// The new route and the new mode, where they differ from the old.
fn other_changes(own: &Move) -> String {
    let Some((old, new)) = own.from.as_ref().zip(own.to.as_ref()) else {
        return String::new();
    };
    let links = |path: &v1::Path| Vec::from_iter(path.hops.iter().map(|hop| hop.link_id.clone()));
    let mut words = Vec::new();
    if links(new) != links(old) {
        words.push(format!("on {}", short_route(&new.nodes)));
    }
    if new.mode != old.mode {
        words.push(format!("as {}", new.mode));
    }
    words.join(" ")
}

fn gain(own: &Move) -> String {
    let mut gains = Vec::new();
    if !own.brings_up.is_empty() {
        gains.push(format!("brings up {}", own.brings_up.join(", ")));
    }
    if !own.protects.is_empty() {
        gains.push(format!("protects {}", own.protects.join(", ")));
    }
    if !gains.is_empty() {
        gains.join("; ")
    } else if !own.makes_room_for.is_empty() {
        format!("makes room for {}", own.makes_room_for)
    } else {
        let ghz = amount(Some(own.free_block_gain_ghz));
        format!("adds {ghz} GHz to the largest free blocks")
    }
}

fn table(moves: &[Move]) -> Table {
    let mut table = Table::new(&[
        ">move",
        "tunnel",
        "path",
        "from n/m",
        "to n/m",
        "gain",
        "new route or mode",
    ]);
    for (number, own) in (1..).zip(moves) {
        table.add([
            &u32::to_string(&number),
            &own.tunnel,
            &own.path,
            &slots_of(own.from.as_ref()),
            &slots_of(own.to.as_ref()),
            &gain(own),
            &other_changes(own),
        ]);
    }
    table
}

fn verdict(answer: &DefragResponse) -> String {
    let moves = counted(answer.moves.len(), "move");
    match (&answer.stopped[..], answer.applied) {
        ("", _) if answer.moves.is_empty() => "no move gains anything".into(),
        ("", true) => format!("{moves} made"),
        ("", false) => format!("{moves} proposed, and nothing changed; --apply makes them"),
        (why, true) => format!("stopped after {moves}, since {why}"),
        (why, false) => format!("it would stop after {moves}, since {why}"),
    }
}

fn staying(counts: &Staying) -> Option<String> {
    let reasons = [
        (counts.not_allowed_to_retune, "not allowed to retune"),
        (counts.pinned, "pinned"),
        (counts.locked_down, "locked down"),
        (counts.unsettled, "failed, retained or moving"),
    ];
    let in_use = reasons.into_iter().filter(|(count, _)| *count > 0);
    let parts: Vec<String> = in_use
        .map(|(count, why)| format!("{count} {why}"))
        .collect();
    (!parts.is_empty()).then(|| format!("LSPs that stay: {}", parts.join(", ")))
}

fn still_waiting(names: &[String]) -> Option<String> {
    (!names.is_empty()).then(|| format!("still without a path: {}", listed(names)))
}

fn describe(answer: &DefragResponse) -> String {
    let limit = match &answer.limit[..] {
        "max-moves" => Some("more moves may gain more: see --max-moves".into()),
        "time" => Some("the search ran out of time, so more moves may gain more".into()),
        _ => None,
    };
    let lines = [
        Some(verdict(answer)),
        limit,
        still_waiting(&answer.waiting),
        answer.staying.as_ref().and_then(staying),
    ];
    let mut text = String::new();
    if !answer.moves.is_empty() {
        text += &format!("{}\n", table(&answer.moves));
    }
    text.extend(lines.iter().flatten().map(|line| printable(line) + "\n"));
    text
}

/// Returns false if it has stopped at a move.
pub fn run(flags: Flags) -> Outcome<bool> {
    let tickets = flags.moves.as_deref().map(tickets_in).transpose()?;
    let request = DefragRequest {
        network_id: flags.network_id.unwrap_or_default(),
        max_moves: flags.max_moves.unwrap_or_default(),
        apply: flags.apply,
        tickets: tickets.unwrap_or_default(),
    };
    let answer = block_on(async {
        let server = Session::open(&flags.session.client).await?;
        progress::stage("looking for moves");
        let answer = server.computation().defrag(request).await;
        Ok(answer.map_err(failure)?.into_inner())
    })?;
    if flags.session.json {
        print_json(&answer)?;
    } else {
        print(describe(&answer))?;
    }
    Ok(answer.stopped.is_empty())
}
