//! What of a network is free to one request.

use std::borrow::Cow;

use super::trace::Trace;
use crate::network::{
    Booking, HeldClaim, Holder, Ledger, LinkId, LinkUse, NodeId, Taken, Topology,
};

/// The ledger as one request sees it.
///
/// A search reads bookings only through this type, which is how its trace comes to be complete.
#[derive(Clone, Copy)]
pub struct Availability<'a> {
    pub ledger: &'a Ledger,
    /// The paths of this tunnel share its transponders and client ports.
    pub owner: Option<&'a str>,
    /// Holders whose resources count as free.
    pub ignores: Option<&'a dyn Fn(&Holder) -> bool>,
    /// Is told what the search depends on.
    pub trace: Option<&'a Trace>,
}

/// How full a link is, in slices or in tributary slots.
#[derive(Clone, Copy, Default)]
pub struct Occupancy {
    pub used: u32,
    pub total: u32,
}

impl<'a> Availability<'a> {
    pub fn of(ledger: &'a Ledger) -> Self {
        Self {
            ledger,
            owner: None,
            ignores: None,
            trace: None,
        }
    }

    /// Whether what `holder` holds counts as taken.
    pub fn counts(&self, holder: &Holder) -> bool {
        self.ignores.is_none_or(|ignores| !ignores(holder))
    }

    fn usage(self, link: LinkId) -> &'a LinkUse {
        let usage = self.ledger.link(link);
        if let Some(trace) = self.trace
            && !usage.bookings.is_empty()
        {
            trace.busy_link(link);
        }
        usage
    }

    pub fn bookings(self, link: LinkId) -> impl Iterator<Item = &'a Booking> + Clone {
        let all = self.usage(link).bookings.iter();
        all.filter(move |booking| self.counts(&booking.holder))
    }

    /// The spectrum of the bookings that count.
    pub fn taken(self, link: LinkId) -> Cow<'a, Taken> {
        let usage = self.usage(link);
        let counts = |booking: &Booking| self.counts(&booking.holder);
        if self.ignores.is_none() || usage.bookings.iter().all(counts) {
            return Cow::Borrowed(&usage.taken);
        }
        let mut taken = Taken::default();
        for booking in self.bookings(link) {
            booking.add_to(&mut taken);
        }
        Cow::Owned(taken)
    }

    pub fn occupancy(self, topology: &Topology, id: LinkId) -> Occupancy {
        let link = topology.link(id);
        if let Some(spectrum) = link.spectrum() {
            return Occupancy {
                used: self.taken(id).slots.len(),
                total: spectrum.slices.len(),
            };
        }
        let Some(capacity) = link.otn() else {
            return Occupancy::default();
        };
        let odus = self.bookings(id).filter_map(Booking::odu);
        let used = odus.map(|odu| capacity.occupied_by(odu.label).len()).sum();
        Occupancy {
            used,
            total: capacity.slots.len(),
        }
    }

    /// What other tunnels hold at a node.
    pub fn rival_claims(self, node: NodeId) -> impl Iterator<Item = &'a HeldClaim> {
        let claims = self.ledger.claims(node);
        if let Some(trace) = self.trace
            && !claims.is_empty()
        {
            trace.busy_node(node);
        }
        let is_rival =
            move |holder: &Holder| self.counts(holder) && self.owner != Some(&holder.tunnel);
        claims.iter().filter(move |held| is_rival(&held.holder))
    }
}
