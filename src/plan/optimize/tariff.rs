//! Prices as the integer weights that a search takes, with the distances that guide it.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap};

use super::commodity::Commodity;
use super::rows::{Heading, Rows};
use crate::network::{LinkId, NodeId, Topology};
use crate::routing::Request;
use crate::store::on_all_cores;

/// The dearest row has this many steps of price.
const STEPS: f64 = (1u64 << 24) as f64;
/// The low bits of a weight count links, so that of two routes at one price the shorter wins.
const HOP_BITS: u32 = 16;

pub struct Tariff<'a> {
    topology: &'a Topology,
    /// The price of a slice of each row, in steps.
    steps: Vec<u64>,
    step: f64,
    tables: HashMap<Heading, Table>,
}

/// The weights for one heading.
struct Table {
    by_link: Vec<u64>,
    /// From each node. `u64::MAX` where there is no way.
    distances: Vec<u64>,
}

/// A tariff as it applies to one request.
#[derive(Clone, Copy)]
pub struct Fares<'a> {
    table: &'a Table,
    step: f64,
    source: NodeId,
    /// For a request whose directions may part: the weight of the lightest route of each, together.
    pub parted_weight: Option<u64>,
}

/// The source, and the heading.
fn course(topology: &Topology, request: &Request) -> Option<(NodeId, Heading)> {
    let heading = Heading {
        destination: topology.find_node(&request.destination.node)?,
        is_both_ways: request.bidirectional,
    };
    Some((topology.find_node(&request.source.node)?, heading))
}

fn one_way(destination: NodeId) -> Heading {
    Heading {
        destination,
        is_both_ways: false,
    }
}

/// By Dijkstra's algorithm.
fn distances_to(topology: &Topology, destination: NodeId, weights: &[u64]) -> Vec<u64> {
    let mut distances = vec![u64::MAX; topology.node_count()];
    distances[destination.index()] = 0;
    let mut queue = BinaryHeap::from([Reverse((0, destination))]);
    while let Some(Reverse((distance, node))) = queue.pop() {
        if distance > distances[node.index()] {
            continue;
        }
        for &link in topology.incoming(node) {
            let before = topology.edge(link).from;
            let further = distance.saturating_add(weights[link.index()]);
            if further < distances[before.index()] {
                distances[before.index()] = further;
                queue.push(Reverse((further, before)));
            }
        }
    }
    distances
}

fn headings(topology: &Topology, commodities: &[Commodity<'_>]) -> Vec<Heading> {
    let mut headings = BTreeSet::new();
    for request in commodities.iter().flat_map(|own| &own.demand.paths) {
        let Some((source, heading)) = course(topology, request) else {
            continue;
        };
        headings.insert(heading);
        if request.may_route_directions_apart() {
            headings.extend([source, heading.destination].map(one_way));
        }
    }
    headings.into_iter().collect()
}

impl<'a> Tariff<'a> {
    pub fn new(
        topology: &'a Topology,
        rows: &Rows,
        prices: &[f64],
        commodities: &[Commodity<'_>],
    ) -> Self {
        let highest = prices.iter().copied().fold(0.0, f64::max);
        let step = if highest > 0.0 { highest / STEPS } else { 1.0 };
        let steps: Vec<u64> = prices.iter().map(|price| (price / step) as u64).collect();

        let headings = headings(topology, commodities);
        let table = |at: usize| {
            let mut by_link = vec![0; topology.link_count()];
            for link in topology.link_ids() {
                let taken = rows.taken_with(topology, link, headings[at]);
                by_link[link.index()] = (taken.map(|row| steps[row]).sum::<u64>() << HOP_BITS) + 1;
            }
            Table {
                distances: distances_to(topology, headings[at].destination, &by_link),
                by_link,
            }
        };
        let tables = on_all_cores(headings.len(), table, &mut |_| {});
        Self {
            topology,
            tables: headings.into_iter().zip(tables).collect(),
            steps,
            step,
        }
    }

    /// As it is rounded for the searches. A bound must be worked out with the same.
    pub fn price(&self, row: usize) -> f64 {
        self.steps[row] as f64 * self.step
    }

    fn one_way_distance(&self, from: NodeId, to: NodeId) -> u64 {
        let table = self.tables.get(&one_way(to));
        table.map_or(0, |table| table.distances[from.index()])
    }

    /// `None` if no links lead from its source to its destination.
    pub fn for_request(&self, request: &Request) -> Option<Fares<'_>> {
        let (source, heading) = course(self.topology, request)?;
        let there = self.one_way_distance(source, heading.destination);
        let back = self.one_way_distance(heading.destination, source);
        let fares = Fares {
            table: self.tables.get(&heading)?,
            step: self.step,
            source,
            parted_weight: request
                .may_route_directions_apart()
                .then(|| there.saturating_add(back)),
        };
        (fares.least_weight() != u64::MAX).then_some(fares)
    }
}

impl Fares<'_> {
    pub fn weight(&self, link: LinkId) -> u64 {
        self.table.by_link[link.index()]
    }

    pub fn weight_of(&self, links: impl Iterator<Item = LinkId>) -> u64 {
        links.map(|link| self.weight(link)).sum()
    }

    pub fn weight_from(&self, node: NodeId) -> u64 {
        self.table.distances[node.index()]
    }

    /// No route is lighter.
    pub fn least_weight(&self) -> u64 {
        self.weight_from(self.source)
    }

    /// What one slice costs along a route of this weight.
    pub fn price_of(&self, weight: u64) -> f64 {
        (weight >> HOP_BITS) as f64 * self.step
    }
}
