//! Requests and graphs for this layer's unit tests.

use proptest::prelude::*;

use super::availability::Availability;
use super::budget::Budget;
use super::context::Context;
use super::request::{End, Request};
use crate::network::fixtures::link;
use crate::network::{Connection, Ledger, Link, LinkId, Topology};

pub fn request(source: &str, destination: &str) -> Request {
    Request {
        source: End::at(source),
        destination: End::at(destination),
        ..Request::default()
    }
}

/// Runs `search` with the usual budget.
pub fn with_context<T>(
    topology: &Topology,
    ledger: &Ledger,
    search: impl FnOnce(Context<'_>) -> T,
) -> T {
    let budget = Budget::default();
    search(Context::new(topology, Availability::of(ledger), &budget))
}

/// The forward route, as `A-B-C`.
pub fn nodes_of(topology: &Topology, connection: &Connection) -> String {
    topology.describe(&connection.forward.link_list())
}

/// One-way links among the nodes A to F. A and F always exist.
pub fn any_graph() -> impl Strategy<Value = Vec<Link>> {
    const NODES: [&str; 6] = ["A", "B", "C", "D", "E", "F"];
    let pairs = (0..NODES.len(), 0..NODES.len());
    prop::collection::btree_map(pairs, 1..20u32, 4..24).prop_map(|metrics| {
        let mut links = vec![link("F", "A", 1)];
        for ((from, to), metric) in metrics {
            if from != to {
                links.push(link(NODES[from], NODES[to], metric));
            }
        }
        links
    })
}

/// Every route from A to F without a loop, by brute force.
pub fn all_routes(topology: &Topology) -> Vec<Vec<LinkId>> {
    let source = topology.node_id("A").unwrap();
    let mut complete = Vec::new();
    let mut open = vec![(source, Vec::new())];
    while let Some((node, route)) = open.pop() {
        if &*topology.node(node).name == "F" {
            complete.push(route);
            continue;
        }
        for link in topology.outgoing(node) {
            let to = topology.edge(*link).to;
            if route.iter().all(|taken| topology.edge(*taken).from != to) {
                open.push((to, [&route[..], &[*link]].concat()));
            }
        }
    }
    complete
}
