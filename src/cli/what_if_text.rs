//! The answer to a what-if, for a terminal.

use super::table::{Table, amount, counted, decimal, printable};
use crate::hints::{listed, short_route};
use crate::server::proto::v1::{Impact, Scenario, Vulnerable, WhatIfResponse};

/// The columns of a ranking, after those of what is lost.
const SURVIVALS: [&str; 4] = ["preempted", "degraded", "restored", "switched"];

/// The JSON has more of the paths that a change erases.
const MAX_ERASED_LINES: usize = 20;

fn verdict(scenario: &Scenario) -> String {
    let lost = counted(scenario.lost_tunnels as usize, "tunnel");
    let mut text = match scenario.lost_gbps {
        _ if scenario.tunnels.is_empty() && scenario.others.is_empty() => {
            return "no tunnel would be touched".into();
        }
        _ if scenario.lost_tunnels == 0 => "no traffic would be lost".into(),
        0.0 => format!("{lost} would be lost"),
        gbps => format!("{lost} would be lost, with {} Gbit/s", amount(Some(gbps))),
    };
    let mut others: Vec<(&str, usize)> = Vec::new();
    let all = scenario.tunnels.iter().chain(&scenario.others);
    for impact in all.filter(|impact| !impact.loses_traffic) {
        match others.last_mut() {
            Some((outcome, count)) if *outcome == impact.outcome => *count += 1,
            _ => others.push((&impact.outcome, 1)),
        }
    }
    for (place, (outcome, count)) in others.into_iter().enumerate() {
        let separator = if place == 0 { ";" } else { "," };
        text += &format!("{separator} {count} {outcome}");
    }
    text
}

pub fn impacts<'a>(all: impl Iterator<Item = &'a Impact>) -> Table {
    let mut table = Table::new(&[
        "tunnel",
        "outcome",
        ">Gbit/s",
        ">margin",
        "new route",
        "reason",
    ]);
    for impact in all {
        let is_moved = impact.route != impact.former_route || impact.outcome == "switched";
        let route = if is_moved { &impact.route[..] } else { &[] };
        table.add([
            &impact.name,
            &impact.outcome,
            &amount(impact.traffic_gbps),
            &decimal(impact.margin_db, 2),
            &short_route(route),
            &impact.reason,
        ]);
    }
    table
}

fn in_full(scenario: &Scenario) -> String {
    let head = printable(&format!("{}: {}", scenario.title, verdict(scenario)));
    let erased = erased(scenario, "would be erased");
    if scenario.tunnels.is_empty() && scenario.others.is_empty() {
        return format!("{head}\n{erased}");
    }
    let all = scenario.tunnels.iter().chain(&scenario.others);
    format!("{head}\n\n{}{erased}", impacts(all))
}

/// A block that starts with an empty line. It is empty if nothing is erased.
pub fn erased(scenario: &Scenario, verb: &str) -> String {
    if scenario.erased_count == 0 {
        return String::new();
    }
    let mut text = format!("\nThis configuration {verb}:\n");
    for path in scenario.erased.iter().take(MAX_ERASED_LINES) {
        text += &format!("{}\n", printable(path));
    }
    match (scenario.erased_count as usize).saturating_sub(MAX_ERASED_LINES) {
        0 => text,
        more => format!("{text}and {more} more\n"),
    }
}

fn ranking(scenarios: &[&Scenario]) -> Table {
    let mut table = Table::new(&[
        "failure",
        "network",
        ">lost Gbit/s",
        ">lost",
        ">preempted",
        ">degraded",
        ">restored",
        ">switched",
    ]);
    let has_one_network = scenarios.is_sorted_by(|a, b| a.network_id == b.network_id);
    for scenario in scenarios {
        let [preempted, degraded, restored, switched] = SURVIVALS.map(|outcome| {
            let has_it = |own: &&Impact| own.outcome == outcome && !own.loses_traffic;
            match scenario.tunnels.iter().filter(has_it).count() {
                0 => String::new(),
                count => count.to_string(),
            }
        });
        table.add([
            &scenario.title,
            if has_one_network {
                ""
            } else {
                &scenario.network_id
            },
            &amount(Some(scenario.lost_gbps)),
            &scenario.lost_tunnels.to_string(),
            &preempted,
            &degraded,
            &restored,
            &switched,
        ]);
    }
    table
}

fn vulnerable(tunnels: &[Vulnerable]) -> String {
    if tunnels.is_empty() {
        return "None of them kills a protected tunnel.\n".into();
    }
    let mut table = Table::new(&["protected tunnel", "killed by"]);
    for tunnel in tunnels {
        table.add([&tunnel.name, &listed(&tunnel.failures)]);
    }
    format!("\n{table}")
}

/// Those that touch no traffic are only counted.
fn ranked(scenarios: &[Scenario], killed: &[Vulnerable]) -> String {
    if scenarios.is_empty() {
        return "There is nothing of that kind to fail.\n".into();
    }
    let touching = scenarios.iter().filter(|own| !own.tunnels.is_empty());
    let touching: Vec<&Scenario> = touching.collect();
    let mut text = String::new();
    if !touching.is_empty() {
        text = format!("{}\n", ranking(&touching));
    }
    let losing = touching.iter().filter(|own| own.lost_tunnels > 0).count();
    text += &format!(
        "{}: {losing} would lose traffic, and {} would touch none.\n",
        counted(scenarios.len(), "failure"),
        scenarios.len() - touching.len(),
    );
    text + &vulnerable(killed)
}

pub fn describe(answer: &WhatIfResponse, is_ranking: bool) -> String {
    let first_single = answer.scenarios.len().saturating_sub(answer.total as usize);
    let (named, singles) = answer.scenarios.split_at(first_single);
    let mut blocks: Vec<String> = named.iter().map(in_full).collect();
    if is_ranking {
        blocks.push(ranked(singles, &answer.vulnerable));
    }
    blocks.join("\n")
}
