//! Shortest distances to each node, worked out when first asked for. They ignore cuts and
//! occupancy, so they stay lower bounds for every search until the graph itself changes.
//!
//! A table of all nodes for each destination grows with the square of the network. So a route
//! between neighbours makes do with a table of the neighbourhood.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering;

use super::Topology;
use super::tables::{Distances, Known, Neighbourhood};
use crate::network::ids::{LinkId, NodeId};
use crate::network::metric::Metric;

/// The nodes of a neighbourhood.
const NEAR_NODES: usize = 160;
/// Of all the whole tables of a network. That is all of them, for one metric and 4,000 nodes.
const MAX_TABLE_BYTES: usize = 128 << 20;

impl Topology {
    fn known(&self, destination: NodeId, metric: Metric) -> &Known {
        &self.distances.by_destination[destination.index()][metric]
    }

    /// Exact for all nodes, unless the network is too large for that.
    pub fn distances_to(&self, destination: NodeId, metric: Metric) -> Distances<'_> {
        let whole = self.known(destination, metric).whole.get_or_init(|| {
            let bytes = self.node_count() * size_of::<u64>();
            let taken = self.distances.bytes.fetch_add(bytes, Ordering::Relaxed);
            let weight = |link: LinkId| self.edge(link).metrics[metric];
            (taken < MAX_TABLE_BYTES).then(|| self.shortest_to(destination, weight).into())
        });
        match whole {
            Some(table) => Distances::Whole(table),
            None => Distances::Near(self.neighbourhood(destination, metric)),
        }
    }

    /// Exact for `source` and all that are nearer. Which table it is depends only on the graph, so
    /// that no search depends on those before it.
    pub fn distances_for(
        &self,
        source: NodeId,
        destination: NodeId,
        metric: Metric,
    ) -> Distances<'_> {
        if self.node_count() > NEAR_NODES {
            let near = self.neighbourhood(destination, metric);
            if near.distance_of(source).is_some() {
                return Distances::Near(near);
            }
        }
        self.distances_to(destination, metric)
    }

    fn neighbourhood(&self, destination: NodeId, metric: Metric) -> &Neighbourhood {
        self.known(destination, metric).near.get_or_init(|| {
            let mut distances = Vec::with_capacity(NEAR_NODES);
            let mut radius = u64::MAX;
            let weight = |link: LinkId| self.edge(link).metrics[metric];
            self.nearest_first(destination, weight, |node, distance| {
                if distances.len() == NEAR_NODES {
                    radius = distance;
                    return ControlFlow::Break(());
                }
                distances.push((node, distance));
                ControlFlow::Continue(())
            });
            distances.sort_unstable();
            let distances = distances.into();
            Neighbourhood { distances, radius }
        })
    }

    /// By node. `u64::MAX` where there is no way.
    pub fn shortest_to(&self, destination: NodeId, weight: impl Fn(LinkId) -> u64) -> Vec<u64> {
        self.nearest_first(destination, weight, |_, _| ControlFlow::Continue(()))
    }

    /// Dijkstra's algorithm, backward from `destination`. `visit` is told each distance as it
    /// becomes final.
    fn nearest_first(
        &self,
        destination: NodeId,
        weight: impl Fn(LinkId) -> u64,
        mut visit: impl FnMut(NodeId, u64) -> ControlFlow<()>,
    ) -> Vec<u64> {
        let mut distances = vec![u64::MAX; self.node_count()];
        distances[destination.index()] = 0;
        let mut open = BinaryHeap::from([Reverse((0, destination))]);
        while let Some(Reverse((distance, node))) = open.pop() {
            if distance > distances[node.index()] {
                continue;
            }
            if visit(node, distance).is_break() {
                break;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::fixtures::{link, topology};

    #[test]
    fn a_neighbourhood_is_exact_inside_and_a_lower_bound_outside() {
        // On a one-way chain, node i is 2 i away from node 0.
        let name = |number: u64| number.to_string();
        let chain = topology((1..400).map(|number| link(&name(number), &name(number - 1), 2)));
        let node = |number| chain.node_id(&name(number)).unwrap();
        let near = chain.distances_for(node(5), node(0), Metric::Te);
        let whole = chain.distances_for(node(399), node(0), Metric::Te);
        for number in 0..400 {
            assert_eq!(whole.from(node(number)), 2 * number);
            assert_eq!(near.from(node(number)), 2 * number.min(NEAR_NODES as u64));
        }

        let dead_end = chain.distances_for(node(399), node(398), Metric::Te);
        assert_eq!(dead_end.from(node(0)), u64::MAX);
    }
}
