//! Shortest distances to each node, worked out when first asked for. They ignore cuts and
//! occupancy, so they stay lower bounds for every search until the graph itself changes.
//!
//! A table of all nodes for each destination grows with the square of the network. So a route
//! between neighbours makes do with a table of the neighbourhood.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::atomic::Ordering;

use super::Topology;
use super::tables::{Distances, Neighbourhood, Tables};
use crate::network::ids::{LinkId, NodeId};
use crate::network::metric::Metric;
use crate::network::pairs::PerEnd;

/// The nodes of a neighbourhood.
const NEAR_NODES: usize = 160;
/// Of the whole tables by one weight. That is all of them, up to 2,900 nodes.
const MAX_TABLE_BYTES: usize = 64 << 20;

impl Topology {
    /// Exact for all nodes, unless the network is too large for that.
    pub fn distances_to(&self, destination: NodeId, metric: Metric) -> Distances<'_> {
        let weight = |link: LinkId| self.edge(link).metrics[metric];
        self.whole_table(&self.distances[metric], destination, weight)
    }

    /// Exact for the source and all that are nearer.
    pub fn distances_between(&self, ends: PerEnd<NodeId>, metric: Metric) -> Distances<'_> {
        let weight = |link: LinkId| self.edge(link).metrics[metric];
        self.table_between(&self.distances[metric], ends, weight)
    }

    /// The same by any weight. Which table it is depends only on the graph, so that no search
    /// depends on those before it.
    pub fn table_between<'t>(
        &self,
        tables: &'t Tables,
        ends: PerEnd<NodeId>,
        weight: impl Fn(LinkId) -> u64,
    ) -> Distances<'t> {
        if self.node_count() > NEAR_NODES {
            let near = self.neighbourhood(tables, ends.destination, &weight);
            if near.distance_of(ends.source).is_some() {
                return Distances::Near(near);
            }
        }
        self.whole_table(tables, ends.destination, weight)
    }

    fn whole_table<'t>(
        &self,
        tables: &'t Tables,
        destination: NodeId,
        weight: impl Fn(LinkId) -> u64,
    ) -> Distances<'t> {
        let whole = tables.by_destination[destination.index()]
            .whole
            .get_or_init(|| {
                let bytes = self.node_count() * size_of::<u64>();
                let has_room = tables.bytes.fetch_add(bytes, Ordering::Relaxed) < MAX_TABLE_BYTES;
                has_room.then(|| {
                    self.nearest_first(destination, &weight, |_, _| Continue(()))
                        .into()
                })
            });
        match whole {
            Some(table) => Distances::Whole(table),
            None => Distances::Near(self.neighbourhood(tables, destination, weight)),
        }
    }

    fn neighbourhood<'t>(
        &self,
        tables: &'t Tables,
        destination: NodeId,
        weight: impl Fn(LinkId) -> u64,
    ) -> &'t Neighbourhood {
        tables.by_destination[destination.index()]
            .near
            .get_or_init(|| {
                let mut distances = Vec::with_capacity(NEAR_NODES);
                let mut radius = u64::MAX;
                self.nearest_first(destination, weight, |node, distance| {
                    if distances.len() == NEAR_NODES {
                        radius = distance;
                        return Break(());
                    }
                    distances.push((node, distance));
                    Continue(())
                });
                distances.sort_unstable();
                let distances = distances.into();
                Neighbourhood { distances, radius }
            })
    }

    /// Dijkstra's algorithm, backward from `destination`. `visit` is told each distance as it
    /// becomes final. Returns them by node, with `u64::MAX` where it has found no way.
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
        let between = |source, destination| {
            let ends = PerEnd {
                source,
                destination,
            };
            chain.distances_between(ends, Metric::Te)
        };
        let near = between(node(5), node(0));
        let whole = between(node(399), node(0));
        for number in 0..400 {
            assert_eq!(whole.from(node(number)), 2 * number);
            assert_eq!(near.from(node(number)), 2 * number.min(NEAR_NODES as u64));
        }

        let dead_end = between(node(399), node(398));
        assert_eq!(dead_end.from(node(0)), u64::MAX);
    }
}
