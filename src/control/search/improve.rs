//! Re-optimisation: a better route, mode or slot than an LSP has.

use std::sync::Arc;

use super::demand::{Demand, Ground};
use crate::network::{Connection, LinkId};
use crate::routing::{Context, Found, Goal, attempt};

fn route_of(connection: &Connection) -> Vec<LinkId> {
    connection.forward.links().collect()
}

/// `beside` is the demand for a new LSP that must fit beside the old one, which is `lsp`.
pub(super) fn solve(
    beside: &Demand,
    ground: Ground<'_>,
    lsp: u16,
    held: &Arc<Connection>,
    is_disruptive: bool,
) -> Option<Connection> {
    let search = |demand: &Demand, prefix: &[LinkId]| {
        let run = |context: Context<'_>| attempt(Context { prefix, ..context }, demand.request());
        demand.search(ground, None, run).ok()?
    };
    let mut over = beside.clone();
    over.shares.push(lsp);
    let best = search(&over, &[])?;
    let in_place = search(&over, &route_of(held));
    let is_gain = |found: &Found| {
        let Some(in_place) = &in_place else {
            return true;
        };
        let has_other_signal = found.connection.forward.signal != held.forward.signal;
        // These goals rank routes by load, which the cost does not tell.
        let follows_load = beside.request().forward.objective.goal != Goal::LeastCost;
        found.cost < in_place.cost
            || (follows_load && route_of(&found.connection) != route_of(held))
            || (found.cost == in_place.cost && has_other_signal)
    };
    if is_disruptive {
        let chosen = if is_gain(&best) { best } else { in_place? };
        return Some(chosen.connection).filter(|connection| *connection != **held);
    }
    // While both are lit, the new LSP is either on the old one's very frequency or clear of it.
    let on_same_frequency = Demand {
        keep_frequency: beside.keep_frequency.or(held.end_centres()),
        ..over
    };
    let options = [search(&on_same_frequency, &[]), search(beside, &[])];
    let cheapest = options
        .into_iter()
        .flatten()
        .filter(is_gain)
        .min_by_key(|found| found.cost)?;
    Some(cheapest.connection)
}
