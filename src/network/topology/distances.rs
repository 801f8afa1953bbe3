//! Shortest distances to each node, worked out when first asked for. They ignore cuts and
//! occupancy, so they stay lower bounds for every search until the graph itself changes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Topology;
use crate::network::ids::{LinkId, NodeId};
use crate::network::metric::Metric;

impl Topology {
    /// By node. `u64::MAX` where there is no way.
    pub fn distances_to(&self, destination: NodeId, metric: Metric) -> &[u64] {
        let weight = |link: LinkId| self.edge(link).metrics[metric];
        let table = &self.distances[destination.index()][metric];
        table.get_or_init(|| self.shortest_to(destination, weight).into())
    }

    /// Dijkstra's algorithm, backward from `destination`.
    pub fn shortest_to(&self, destination: NodeId, weight: impl Fn(LinkId) -> u64) -> Vec<u64> {
        let mut distances = vec![u64::MAX; self.node_count()];
        distances[destination.index()] = 0;
        let mut open = BinaryHeap::from([Reverse((0, destination))]);
        while let Some(Reverse((distance, node))) = open.pop() {
            if distance > distances[node.index()] {
                continue;
            }
            for link in self.incoming(node) {
                let from = self.edge(*link).from;
                let through = weight(*link).saturating_add(distance);
                if through < distances[from.index()] {
                    distances[from.index()] = through;
                    open.push(Reverse((through, from)));
                }
            }
        }
        distances
    }
}
