//! Shortest distances to each node, worked out when first asked for. They ignore cuts and
//! occupancy, so they stay lower bounds for every search until the graph itself changes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::OnceLock;

use super::link::Metric;
use super::topology::{LinkId, NodeId, Topology};

pub struct Distances(Vec<[OnceLock<Box<[u64]>>; 4]>);

impl Distances {
    pub fn new(nodes: usize) -> Self {
        Self((0..nodes).map(|_| Default::default()).collect())
    }
}

impl Topology {
    /// By node. `u64::MAX` where there is no way.
    pub fn distances_to(&self, destination: NodeId, metric: Metric) -> &[u64] {
        let table = &self.distances.0[destination.index()][metric as usize];
        table.get_or_init(|| {
            self.shortest_to(destination, |link| {
                Some(self.edge(link).metrics[metric as usize])
            })
            .into()
        })
    }

    /// Dijkstra's algorithm, backward from `destination`, over the links that have a weight.
    pub fn shortest_to(
        &self,
        destination: NodeId,
        weight: impl Fn(LinkId) -> Option<u64>,
    ) -> Vec<u64> {
        let mut distances = vec![u64::MAX; self.node_count()];
        distances[destination.index()] = 0;
        let mut open = BinaryHeap::from([Reverse((0, destination))]);
        while let Some(Reverse((distance, node))) = open.pop() {
            if distance > distances[node.index()] {
                continue;
            }
            for link in self.incoming(node) {
                let from = self.edge(*link).from;
                if let Some(through) = weight(*link)
                    .map(|weight| weight.saturating_add(distance))
                    .filter(|through| *through < distances[from.index()])
                {
                    distances[from.index()] = through;
                    open.push(Reverse((through, from)));
                }
            }
        }
        distances
    }
}
