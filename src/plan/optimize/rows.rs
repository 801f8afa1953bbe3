//! The capacities that orders compete for: the spectrum of each link, and the regenerators.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::order::Problem;
use crate::network::{LinkId, NodeId, Topology};

/// What a regenerator counts for in their row, so that its price is on the scale of the others.
pub const SLICES_PER_REGENERATOR: u32 = 8;

/// Numbers the capacities. Where all orders go both ways, a link and its reverse fill alike, and
/// have one row.
pub struct Rows {
    /// By link.
    rows: Vec<usize>,
    /// By row.
    pub links: Vec<Vec<LinkId>>,
}

impl Rows {
    pub fn of(problem: &Problem<'_>) -> Self {
        let topology = problem.topology;
        let mut orders = problem.orders.iter();
        let are_pairs = orders.all(|order| order.request().bidirectional);
        let mut rows = vec![0; topology.link_count()];
        let mut links: Vec<Vec<LinkId>> = Vec::new();
        for link in topology.link_ids() {
            let reverse = topology.edge(link).reverse;
            let row = match reverse.filter(|reverse| are_pairs && *reverse < link) {
                Some(earlier) => rows[earlier.index()],
                None => links.len(),
            };
            links.resize(links.len().max(row + 1), Vec::new());
            links[row].push(link);
            rows[link.index()] = row;
        }
        Self { rows, links }
    }

    pub fn of_link(&self, link: LinkId) -> usize {
        self.rows[link.index()]
    }

    /// The one for all regenerators together. It comes after those of the links.
    pub fn of_regenerators(&self) -> usize {
        self.links.len()
    }

    pub fn count(&self) -> usize {
        self.links.len() + 1
    }

    /// Those that a path takes with `link`.
    pub fn taken_with(
        &self,
        topology: &Topology,
        link: LinkId,
        is_both_ways: bool,
    ) -> impl Iterator<Item = usize> + use<> {
        let own = self.of_link(link);
        let reverse = topology.edge(link).reverse.filter(|_| is_both_ways);
        let other = reverse.map(|reverse| self.of_link(reverse));
        std::iter::once(own).chain(other.filter(|other| *other != own))
    }
}

/// From each node to `destination`, by Dijkstra's algorithm. `u64::MAX` where there is no way.
pub fn distances_to(
    topology: &Topology,
    destination: NodeId,
    weight: impl Fn(LinkId) -> u64,
) -> Vec<u64> {
    let mut distances = vec![u64::MAX; topology.node_count()];
    distances[destination.index()] = 0;
    let mut queue = BinaryHeap::from([Reverse((0, destination))]);
    while let Some(Reverse((distance, node))) = queue.pop() {
        if distance > distances[node.index()] {
            continue;
        }
        for &link in topology.incoming(node) {
            let before = topology.edge(link).from;
            let further = distance.saturating_add(weight(link));
            if further < distances[before.index()] {
                distances[before.index()] = further;
                queue.push(Reverse((further, before)));
            }
        }
    }
    distances
}
