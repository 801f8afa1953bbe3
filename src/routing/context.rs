//! What a search may use: which resources, how much work, and which part of the route is settled.

use std::borrow::Cow;
use std::cell::Cell;

use super::risk::Risk;
use super::trace::Trace;
use crate::network::{
    Bitmap, Booking, Claim, Connection, Holder, Ledger, LinkId, LinkUse, NodeId, Taken, Topology,
};

/// Counts the steps of a search, and asks now and then whether anyone still waits for it.
pub struct Budget<'a> {
    steps: Cell<u64>,
    is_unwanted: Option<&'a dyn Fn() -> bool>,
}

impl<'a> Budget<'a> {
    pub const USUAL_STEPS: u64 = 1_000_000;
    const STEPS_PER_POLL: u64 = 64;

    pub fn new(steps: u64, is_unwanted: Option<&'a dyn Fn() -> bool>) -> Self {
        Self {
            steps: Cell::new(steps),
            is_unwanted,
        }
    }

    /// Takes `steps`, or says that there are none left.
    pub fn spend(&self, steps: u64) -> bool {
        let (before, left) = (self.steps.get(), self.steps.get().saturating_sub(steps));
        let is_dropped = before / Self::STEPS_PER_POLL != left / Self::STEPS_PER_POLL
            && self.is_unwanted.is_some_and(|is_unwanted| is_unwanted());
        self.steps.set(if is_dropped { 0 } else { left });
        !self.is_spent()
    }

    pub fn left(&self) -> u64 {
        self.steps.get()
    }

    /// Runs `work` on at most `steps` of these steps.
    pub fn limited<T>(&self, steps: u64, work: impl FnOnce(&Budget<'_>) -> T) -> T {
        let granted = steps.min(self.left());
        let part = Budget::new(granted, self.is_unwanted);
        let result = work(&part);
        self.spend(granted - part.left());
        result
    }

    pub fn is_spent(&self) -> bool {
        self.steps.get() == 0
    }
}

impl Default for Budget<'_> {
    fn default() -> Self {
        Self::new(Self::USUAL_STEPS, None)
    }
}

/// The ledger as one request sees it.
#[derive(Clone, Copy)]
pub struct Room<'a> {
    pub ledger: &'a Ledger,
    /// The paths of this tunnel share its transponders and client ports.
    pub owner: Option<&'a str>,
    /// Holders whose resources count as free.
    pub ignores: Option<&'a dyn Fn(&Holder) -> bool>,
    /// Is told what the search depends on.
    pub trace: Option<&'a Trace>,
}

impl<'a> Room<'a> {
    pub fn of(ledger: &'a Ledger) -> Self {
        Self {
            ledger,
            owner: None,
            ignores: None,
            trace: None,
        }
    }

    pub fn counts(&self, holder: &Holder) -> bool {
        self.ignores.is_none_or(|ignores| !ignores(holder))
    }

    fn usage(self, link: LinkId) -> &'a LinkUse {
        let usage = self.ledger.link(link);
        if let Some(trace) = self.trace.filter(|_| !usage.bookings.is_empty()) {
            trace.busy_link(link);
        }
        usage
    }

    pub fn bookings(self, link: LinkId) -> impl Iterator<Item = &'a Booking> + Clone {
        self.usage(link)
            .bookings
            .iter()
            .filter(move |booking| self.counts(&booking.holder))
    }

    pub fn taken(self, link: LinkId) -> Cow<'a, Taken> {
        let usage = self.usage(link);
        if self.ignores.is_none()
            || usage
                .bookings
                .iter()
                .all(|booking| self.counts(&booking.holder))
        {
            return Cow::Borrowed(&usage.taken);
        }
        let mut taken = Taken::default();
        self.bookings(link)
            .for_each(|booking| booking.add_to(&mut taken));
        Cow::Owned(taken)
    }

    /// What other tunnels hold at a node.
    pub fn rival_claims(self, node: NodeId) -> impl Iterator<Item = (&'a Holder, &'a Claim)> {
        if let Some(trace) = self.trace.filter(|_| !self.ledger.claims(node).is_empty()) {
            trace.busy_node(node);
        }
        let claims = self
            .ledger
            .claims(node)
            .iter()
            .map(|held| (&*held.holder, &held.claim));
        claims.filter(move |(holder, _)| self.counts(holder) && self.owner != Some(&holder.tunnel))
    }
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub topology: &'a Topology,
    pub room: Room<'a>,
    pub budget: &'a Budget<'a>,
    pub avoid: &'a [Risk],
    /// Stay on the frequencies of this connection at both ends.
    pub keep_frequency: Option<&'a Connection>,
    /// The frequency must be free on these links too.
    pub also_free_on: &'a [LinkId],
    /// The route starts with these links, and then takes none of `not_next`.
    pub prefix: &'a [LinkId],
    pub not_next: &'a [LinkId],
    /// Not the central frequency of the first carrier on the first link.
    pub not_centres: Option<&'a Bitmap>,
    /// Links that are down or draining may be used.
    pub ignores_status: bool,
    pub ignores_margin: bool,
    /// No channel may be left short of its margins by the new one, nor the new one by them.
    pub protects_neighbours: bool,
    /// The connection is set up already, so the limits on new ones do not bind it.
    pub is_held: bool,
    /// An exclusion or a wish that names nothing is not a mistake: its place has been deleted.
    pub forgives_absent_places: bool,
}

impl<'a> Context<'a> {
    pub fn new(topology: &'a Topology, room: Room<'a>, budget: &'a Budget<'a>) -> Self {
        Self {
            topology,
            room,
            budget,
            avoid: &[],
            keep_frequency: None,
            prefix: &[],
            not_next: &[],
            not_centres: None,
            ignores_status: false,
            ignores_margin: false,
            also_free_on: &[],
            protects_neighbours: false,
            is_held: false,
            forgives_absent_places: false,
        }
    }

    /// As a tunnel would be admitted.
    pub fn for_admission(topology: &'a Topology, room: Room<'a>, budget: &'a Budget<'a>) -> Self {
        Self {
            protects_neighbours: true,
            ..Self::new(topology, room, budget)
        }
    }

    /// Names a route in an explanation, which then depends on it.
    pub fn cite(&self, links: &[LinkId]) -> String {
        if let Some(trace) = self.room.trace {
            let reverses = links
                .iter()
                .filter_map(|link| self.topology.edge(*link).reverse);
            for link in links.iter().copied().chain(reverses) {
                trace.cite(link);
            }
        }
        self.topology.describe(links)
    }

    pub(super) fn note_noise_limit(&self) {
        if let Some(trace) = self.room.trace {
            trace.noise_limit();
        }
    }
}
