//! Whether two routes are disjoint, in a form that is quick to ask.

use crate::network::{Bitmap, Connection, Topology};
use crate::routing::Disjointness;

/// What a route has that another may not share.
#[derive(Default)]
pub struct Exposure {
    fibers: Bitmap,
    nodes: Bitmap,
    transit_nodes: Bitmap,
    srlgs: Vec<u32>,
}

impl Exposure {
    pub fn of(topology: &Topology, connection: &Connection) -> Self {
        let mut exposure = Self::default();
        for link in connection.links() {
            let reverse = topology.edge(link).reverse.unwrap_or(link);
            exposure.fibers.add(link.min(reverse).0);
            exposure.srlgs.extend(&topology.link(link).srlgs);
        }
        for (at, link) in connection.forward.links().enumerate() {
            let edge = topology.edge(link);
            exposure.nodes.add(edge.from.0);
            exposure.nodes.add(edge.to.0);
            if at > 0 {
                exposure.transit_nodes.add(edge.from.0);
            }
        }
        exposure
    }

    /// By the rules of `routing::shared_risk`.
    pub fn clashes_with(&self, other: &Self, disjointness: Disjointness) -> bool {
        let shares_node =
            || self.transit_nodes.meets(&other.nodes) || other.transit_nodes.meets(&self.nodes);
        let shares_srlg = || self.srlgs.iter().any(|srlg| other.srlgs.contains(srlg));
        (disjointness.is_any() && self.fibers.meets(&other.fibers))
            || (disjointness.node && shares_node())
            || (disjointness.srlg && shares_srlg())
    }
}
