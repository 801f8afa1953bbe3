//! How a network has changed, in the terms in which a search's footprint is kept.

use std::sync::Arc;

use crate::control::shared::differences;
use crate::control::tunnel::Network;
use crate::network::{Bitmap, Holder, Link, LinkId, Node, NodeClaim, Status, Topology};
use crate::routing::Footprint;

/// The sets are of link and node numbers.
#[derive(Default)]
pub struct NetworkChange {
    /// Something that was held there has gone, or has become easier to displace.
    pub freed_links: Bitmap,
    pub freed_nodes: Bitmap,
    /// Something more is held there, or at one of its nodes.
    pub booked_links: Bitmap,
    /// Anything that a path over the link depends on is otherwise.
    pub altered_links: Bitmap,
    /// Those of them that are up again.
    pub reopened_links: Bitmap,
    pub has_new_physics: bool,
    /// Any search may now go another way.
    pub is_structural: bool,
}

fn differs_beyond_status(old: &Node, new: &Node) -> bool {
    let with_new_status = Node {
        status: new.status,
        ..old.clone()
    };
    with_new_status != *new
}

fn differs_beyond_status_and_line(old: &Link, new: &Link) -> bool {
    let with_new = Link {
        status: new.status,
        line: new.line.clone(),
        ..old.clone()
    };
    with_new != *new
}

impl NetworkChange {
    pub fn of_topology(old: &Topology, new: &Topology) -> Self {
        let mut change = Self::default();
        if std::ptr::eq(old, new) {
            return change;
        }
        let before = &old.blueprint;
        let after = &new.blueprint;
        let is_rebuilt = |name| match before.nodes.get(name).zip(after.nodes.get(name)) {
            Some((old, new)) => differs_beyond_status(old, new),
            None => true,
        };
        change.is_structural = before.layer != after.layer
            || before.library != after.library
            || differences(&before.nodes, &after.nodes).any(is_rebuilt);
        change.is_structural |= !new.link_ids().all(|link| old.has_link(link));
        for link in old.link_ids() {
            if before.key != after.key || old.differs_at(new, link) {
                change.note_link(old, new, link);
            }
        }
        change
    }

    fn note_link(&mut self, old: &Topology, new: &Topology, link: LinkId) {
        self.altered_links.add(link.0);
        if !new.has_link(link) {
            return;
        }
        let before = old.edge(link);
        let after = new.edge(link);
        if before.status != Status::Up && after.status == Status::Up {
            self.reopened_links.add(link.0);
        }
        self.is_structural |= before.reverse != after.reverse;
        let before = old.link(link);
        let after = new.link(link);
        if !Arc::ptr_eq(before, after) {
            self.has_new_physics |= before.line != after.line;
            self.is_structural |= differs_beyond_status_and_line(before, after);
        }
    }

    /// All that has happened between two versions of a network, found by comparing them.
    pub fn between(old: &Network, new: &Network) -> Self {
        let mut change = Self::of_topology(&old.topology, &new.topology);
        let stays_among = |old: &Arc<Holder>, mut present: std::slice::Iter<'_, &Arc<Holder>>| {
            present.any(|new| {
                Arc::ptr_eq(old, new)
                    || (old.lsp == new.lsp
                        && old.tunnel == new.tunnel
                        && !new.yields_more_than(old))
            })
        };
        for link in new.ledger.changed_links(&old.ledger) {
            let present: Vec<_> = new
                .ledger
                .link(link)
                .bookings
                .iter()
                .map(|own| &own.holder)
                .collect();
            let mut former = old.ledger.link(link).bookings.iter();
            if !former.all(|booking| stays_among(&booking.holder, present.iter())) {
                change.freed_links.add(link.0);
            }
        }
        for node in new.ledger.changed_nodes(&old.ledger) {
            let present: Vec<_> = new
                .ledger
                .claims(node)
                .iter()
                .map(|held| &held.holder)
                .collect();
            let mut former = old.ledger.claims(node).iter();
            if !former.all(|held| stays_among(&held.holder, present.iter())) {
                change.freed_nodes.add(node.0);
            }
        }
        change
    }

    pub fn free(&mut self, holder: &Holder) {
        for link in holder.connection.links() {
            self.freed_links.add(link.0);
        }
        for NodeClaim { node, .. } in &holder.connection.claims {
            self.freed_nodes.add(node.0);
        }
    }

    pub fn book(&mut self, topology: &Topology, holder: &Holder) {
        for link in holder.connection.links() {
            self.booked_links.add(link.0);
        }
        for NodeClaim { node, .. } in &holder.connection.claims {
            for link in topology
                .outgoing(*node)
                .iter()
                .chain(topology.incoming(*node))
            {
                self.booked_links.add(link.0);
            }
        }
    }

    pub fn unite(&mut self, other: &Self) {
        self.freed_links.unite(&other.freed_links);
        self.freed_nodes.unite(&other.freed_nodes);
        self.booked_links.unite(&other.booked_links);
        self.altered_links.unite(&other.altered_links);
        self.reopened_links.unite(&other.reopened_links);
        self.has_new_physics |= other.has_new_physics;
        self.is_structural |= other.is_structural;
    }

    /// Whether it could give any waiting path a route. A booking never does.
    pub fn may_help(&self) -> bool {
        self.is_structural || !self.freed_links.is_empty() || !self.altered_links.is_empty()
    }

    /// Whether a search that left this footprint might now have another answer.
    pub fn concerns(&self, footprint: &Footprint) -> bool {
        self.is_structural
            || (footprint.is_global && self.may_help())
            || (footprint.is_noise_limited && self.has_new_physics)
            || self.freed_links.meets(&footprint.busy_links)
            || self.freed_nodes.meets(&footprint.busy_nodes)
            || self.reopened_links.meets(&footprint.closed_links)
            || self.altered_links.meets(&footprint.cited_links)
    }
}
