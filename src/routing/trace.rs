//! What a search has depended on.
//!
//! A search is a function of the topology and of the bookings that it reads. So its answer stands
//! until something that it has read changes, and whoever waits for another answer need not ask
//! again before that.

use std::cell::RefCell;

use crate::network::{Bitmap, LinkId, NodeId};

/// The sets are of link and node numbers.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Footprint {
    /// Links on which it met bookings.
    pub busy_links: Bitmap,
    /// Nodes at which it met claims.
    pub busy_nodes: Bitmap,
    /// Links that it could not take because they were not up.
    pub closed_links: Bitmap,
    /// Links that its answer speaks of.
    pub cited_links: Bitmap,
    /// It gave up some route for its noise, which any line's physics may alter.
    pub is_noise_limited: bool,
    /// It depends on more than these sets tell.
    pub is_global: bool,
}

impl Footprint {
    pub fn everything() -> Self {
        Self {
            is_global: true,
            ..Self::default()
        }
    }

    pub fn unite(&mut self, other: &Self) {
        self.busy_links.unite(&other.busy_links);
        self.busy_nodes.unite(&other.busy_nodes);
        self.closed_links.unite(&other.closed_links);
        self.cited_links.unite(&other.cited_links);
        self.is_noise_limited |= other.is_noise_limited;
        self.is_global |= other.is_global;
    }
}

/// Takes the footprint of the searches that it is lent to.
#[derive(Default)]
pub struct Trace(RefCell<Footprint>);

impl Trace {
    pub fn finish(self) -> Footprint {
        self.0.into_inner()
    }

    pub(super) fn busy_link(&self, link: LinkId) {
        self.0.borrow_mut().busy_links.add(link.0);
    }

    pub(super) fn busy_node(&self, node: NodeId) {
        self.0.borrow_mut().busy_nodes.add(node.0);
    }

    pub(super) fn closed_link(&self, link: LinkId) {
        self.0.borrow_mut().closed_links.add(link.0);
    }

    pub fn cite(&self, link: LinkId) {
        self.0.borrow_mut().cited_links.add(link.0);
    }

    pub(super) fn noise_limit(&self) {
        self.0.borrow_mut().is_noise_limited = true;
    }

    pub(super) fn everything(&self) {
        self.0.borrow_mut().is_global = true;
    }
}
