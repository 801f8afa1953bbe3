//! Prices as the integer weights that a search takes, with the distances that guide it.

use std::collections::HashMap;

use super::commodity::Commodity;
use super::rows::{Rows, distances_to};
use crate::network::{LinkId, NodeId, Topology};
use crate::routing::Request;
use crate::store::on_all_cores;

/// The dearest row has this many steps of price.
const STEPS: f64 = (1u64 << 24) as f64;
/// The low bits of a weight count links, so that of two routes at one price the shorter wins.
const HOP_BITS: u32 = 16;

/// Where a search goes, and whether it takes each link both ways.
type Heading = (NodeId, bool);

pub struct Tariff<'a> {
    topology: &'a Topology,
    rows: &'a Rows,
    /// The price of a slice of each row, in steps.
    steps: Vec<u64>,
    step: f64,
    distances: HashMap<Heading, Vec<u64>>,
}

/// A tariff as it applies to one request.
#[derive(Clone, Copy)]
pub struct Fares<'a> {
    tariff: &'a Tariff<'a>,
    is_both_ways: bool,
    distances: &'a [u64],
    source: NodeId,
}

fn heading(topology: &Topology, request: &Request) -> Option<Heading> {
    let destination = topology.find_node(&request.destination.node)?;
    Some((destination, request.bidirectional))
}

impl<'a> Tariff<'a> {
    pub fn new(
        topology: &'a Topology,
        rows: &'a Rows,
        prices: &[f64],
        commodities: &[Commodity<'_>],
    ) -> Self {
        let highest = prices.iter().copied().fold(0.0, f64::max);
        let step = if highest > 0.0 { highest / STEPS } else { 1.0 };
        let mut tariff = Self {
            topology,
            rows,
            steps: prices.iter().map(|price| (price / step) as u64).collect(),
            step,
            distances: HashMap::new(),
        };

        let requests = commodities.iter().map(|own| own.order.request());
        let mut headings: Vec<Heading> =
            requests.filter_map(|own| heading(topology, own)).collect();
        headings.sort_unstable();
        headings.dedup();
        let table = |at: usize| {
            let (destination, is_both_ways) = headings[at];
            let weight = |link| tariff.weight(link, is_both_ways);
            distances_to(topology, destination, weight)
        };
        let tables = on_all_cores(headings.len(), table, &mut |_| {});
        tariff.distances = headings.into_iter().zip(tables).collect();
        tariff
    }

    /// As it is rounded for the searches. A bound must be worked out with the same.
    pub fn price(&self, row: usize) -> f64 {
        self.steps[row] as f64 * self.step
    }

    fn weight(&self, link: LinkId, is_both_ways: bool) -> u64 {
        let rows = self.rows.taken_with(self.topology, link, is_both_ways);
        (rows.map(|row| self.steps[row]).sum::<u64>() << HOP_BITS) + 1
    }

    /// `None` if no links lead from its source to its destination.
    pub fn for_request(&self, request: &Request) -> Option<Fares<'_>> {
        let fares = Fares {
            tariff: self,
            is_both_ways: request.bidirectional,
            distances: self.distances.get(&heading(self.topology, request)?)?,
            source: self.topology.find_node(&request.source.node)?,
        };
        (fares.least_weight() != u64::MAX).then_some(fares)
    }
}

impl Fares<'_> {
    pub fn weight(&self, link: LinkId) -> u64 {
        self.tariff.weight(link, self.is_both_ways)
    }

    pub fn weight_of(&self, links: impl Iterator<Item = LinkId>) -> u64 {
        links.map(|link| self.weight(link)).sum()
    }

    pub fn weight_from(&self, node: NodeId) -> u64 {
        self.distances[node.index()]
    }

    /// No route is lighter.
    pub fn least_weight(&self) -> u64 {
        self.weight_from(self.source)
    }

    /// What one slice costs along a route of this weight.
    pub fn price_of(&self, weight: u64) -> f64 {
        (weight >> HOP_BITS) as f64 * self.tariff.step
    }
}
