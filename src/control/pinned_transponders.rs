//! Noticing that a transponder which a path pins by its number has been deleted.
//!
//! The standard topology has no such numbers, so a node that lists none accepts any. A tunnel
//! therefore remembers which of its pins a node has listed, to tell when the node's last one goes.

use super::spec::PathSpec;
use super::status::NumberedTransponder;
use super::tunnel::Tunnel;
use crate::network::Topology;
use crate::routing::{Failure, Reason};

fn pinned_by(path: &PathSpec) -> impl Iterator<Item = NumberedTransponder> {
    path.request.forward.pins.iter().flat_map(|pin| {
        let numbers = pin.pinned_sides().filter_map(|side| side.transponder);
        numbers.map(|number| (pin.node.clone(), number))
    })
}

fn is_listed(topology: &Topology, (node, number): &NumberedTransponder) -> bool {
    let node = topology.node_id(node).map(|id| topology.node(id));
    node.is_some_and(|node| node.numbered_transponder(*number).is_some())
}

impl Tunnel {
    pub(super) fn note_listed_transponders(&mut self, topology: &Topology) {
        let known = &self.status.listed_transponders;
        let pinned = self.spec.paths.iter().flat_map(pinned_by);
        self.status.listed_transponders = pinned
            .filter(|pin| known.contains(pin) || is_listed(topology, pin))
            .collect();
    }

    /// Why the path cannot be set up, if it pins a transponder that has been deleted.
    pub(super) fn deleted_transponder(
        &self,
        path: &PathSpec,
        topology: &Topology,
    ) -> Option<Failure> {
        let known = &self.status.listed_transponders;
        let (node, number) =
            pinned_by(path).find(|pin| known.contains(pin) && !is_listed(topology, pin))?;
        let detail = format!("node {node} has no transponder {number}");
        Some(Failure::new(Reason::NoInclusionHop, detail))
    }
}
