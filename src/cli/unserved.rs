//! The services of a what-if's files that are not what they ask to be, before anything fails.

use std::collections::HashSet;

use serde::Serialize;

use super::table::{Table, counted};
use crate::control::State;
use crate::model::{Summary, TunnelHealth};
use crate::network::Name;
use crate::plan::LeftOut;
use crate::server::proto::v1::Scenario;

#[derive(Serialize)]
pub struct Unserved {
    name: Name,
    health: &'static str,
    reason: String,
}

/// Those that a change does not mention, since its own outcome tells of the others.
pub fn find(state: &State, left_out: Vec<LeftOut>, change: Option<&Scenario>) -> Vec<Unserved> {
    let impacts = change
        .iter()
        .flat_map(|change| change.tunnels.iter().chain(&change.others));
    let changed: HashSet<&str> = impacts.map(|impact| &*impact.name).collect();
    let of_tunnel = |summary: Summary<'_>| {
        let health = summary.health();
        let is_unserved = !matches!(health, TunnelHealth::Ok | TunnelHealth::Disabled);
        (is_unserved && !changed.contains(&**summary.name)).then(|| Unserved {
            name: summary.name.clone(),
            health: health.name(),
            reason: summary.reason().unwrap_or_default(),
        })
    };
    let of_request = |LeftOut { name, reason }| Unserved {
        name,
        health: TunnelHealth::Blocked.name(),
        reason,
    };
    let tunnels = Summary::all(state).filter_map(of_tunnel);
    tunnels
        .chain(left_out.into_iter().map(of_request))
        .collect()
}

/// A block that starts with an empty line. It is empty if all services have come up.
pub fn describe(services: &[Unserved]) -> String {
    if services.is_empty() {
        return String::new();
    }
    let mut table = Table::new(&["service", "health", "reason"]);
    for service in services {
        table.add([&service.name, service.health, &service.reason]);
    }
    let count = counted(services.len(), "service");
    format!("\n{count} never came up as asked, even with nothing failed:\n\n{table}")
}
