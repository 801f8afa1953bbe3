//! The capacities that demands compete for: each link's spectrum, junctions, and the regenerators.
//!
//! A junction is a node with an odd number of fibres. A path through it takes the same slices on two
//! of them, so of three fibres only one pair can carry a slice through. The links alone would allow
//! half as much again.

use crate::network::{Grid, LinkId, NodeId, Topology};
use crate::plan::allocation::Problem;
use crate::plan::demand::Demand;

/// What a regenerator counts for in their row, so that its price is on the scale of the others.
pub const SLICES_PER_REGENERATOR: u32 = 8;

/// Numbers the capacities: the links, then the junctions, then all regenerators together. Where all
/// demands go both ways, a link and its reverse fill alike, and have one row.
pub struct Rows {
    by_link: Vec<usize>,
    /// By row.
    pub links: Vec<Vec<LinkId>>,
    /// Ascending.
    pub junctions: Vec<NodeId>,
}

/// The links out of a node that have a reverse.
pub fn fibers_at(topology: &Topology, node: NodeId) -> impl Iterator<Item = LinkId> {
    let links = topology.outgoing(node).iter().copied();
    links.filter(|link| topology.edge(*link).reverse.is_some())
}

/// There are none if a path may have other slices on one link than on the next, or on its way back.
fn junctions(problem: &Problem) -> Vec<NodeId> {
    let topology = problem.topology();
    let mut requests = problem.demands.iter().flat_map(|demand| &demand.paths);
    let spectra = topology
        .link_ids()
        .filter_map(|link| topology.link(link).spectrum());
    let mut grids = spectra.flat_map(|spectrum| spectrum.grids());
    if requests.any(|request| request.wdm.conversion || request.wdm.unmatched)
        || grids.any(|(grid, _)| grid == Grid::Cwdm)
    {
        return Vec::new();
    }
    let is_odd = |node: &NodeId| fibers_at(topology, *node).count() % 2 == 1;
    topology.node_ids().filter(is_odd).collect()
}

impl Rows {
    pub fn of(problem: &Problem) -> Self {
        let topology = problem.topology();
        let takes_pairs = |demand: &Demand| {
            let mut paths = demand.paths.iter();
            paths.all(|request| request.bidirectional && !request.may_route_directions_apart())
        };
        let are_pairs = problem.demands.iter().all(takes_pairs);
        let mut by_link = vec![0; topology.link_count()];
        let mut links: Vec<Vec<LinkId>> = Vec::new();
        for link in topology.link_ids() {
            let reverse = topology.edge(link).reverse;
            let row = match reverse.filter(|reverse| are_pairs && *reverse < link) {
                Some(earlier) => by_link[earlier.index()],
                None => links.len(),
            };
            links.resize(links.len().max(row + 1), Vec::new());
            links[row].push(link);
            by_link[link.index()] = row;
        }
        Self {
            by_link,
            links,
            junctions: if are_pairs {
                junctions(problem)
            } else {
                Vec::new()
            },
        }
    }

    pub fn of_link(&self, link: LinkId) -> usize {
        self.by_link[link.index()]
    }

    pub fn of_junction(&self, node: NodeId) -> Option<usize> {
        Some(self.links.len() + self.junctions.binary_search(&node).ok()?)
    }

    pub fn of_regenerators(&self) -> usize {
        self.links.len() + self.junctions.len()
    }

    pub fn count(&self) -> usize {
        self.of_regenerators() + 1
    }

    /// Those that a path takes with `link`: its own, its reverse's, and the junction's that it goes
    /// on through.
    pub fn taken_with(
        &self,
        topology: &Topology,
        link: LinkId,
        heading: Heading,
    ) -> impl Iterator<Item = usize> + use<> {
        let (own, edge) = (self.of_link(link), topology.edge(link));
        let reverse = edge.reverse.filter(|_| heading.is_both_ways);
        let back = reverse.map(|reverse| self.of_link(reverse));
        let junction = self
            .of_junction(edge.to)
            .filter(|_| edge.to != heading.destination);
        [Some(own), back.filter(|back| *back != own), junction]
            .into_iter()
            .flatten()
    }
}

/// Where a path goes, and whether it takes each link both ways.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Heading {
    pub destination: NodeId,
    pub is_both_ways: bool,
}
