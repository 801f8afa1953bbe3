//! A commit, and its loop: review what has been touched, then serve the next job.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::upset::Review;
use crate::control::agenda::{JobKey, NetworkChange, Queue, ServiceOrder};
use crate::control::layers::{Catalogue, derived_changes, derived_link_names};
use crate::control::search::{Pace, Searches};
use crate::control::spec::Origin;
use crate::control::state::{Rebooking, State};
use crate::control::status::Lsp;
use crate::control::time::Time;
use crate::control::tunnel::{Network, Tunnel};
use crate::network::{Layer, LinkId, Name, Topology};
use crate::routing::Reason;

/// An LSP that has been given up for a stronger tunnel.
#[derive(Clone, Debug)]
pub struct Preemption {
    pub victim: Name,
    pub lsp: u16,
    pub by: Name,
}

/// One step under way. Each of its lists is work that must be done before the state is whole.
pub struct Commit<'a> {
    pub state: State,
    pub now: Time,
    pub searches: Searches<'a>,
    pub blocked: Vec<Reason>,
    pub preemptions: Vec<Preemption>,
    pub(super) reviews: BTreeMap<Name, Review>,
    pub(super) queue: Queue,
    /// The job that is being served.
    pub(super) running: Option<JobKey>,
    /// The tunnels that the event names.
    pub(super) awaited: BTreeSet<Name>,
    /// By network, what has happened since the watches were last consulted.
    pub(super) changes: BTreeMap<Name, NetworkChange>,
    /// Networks or nodes have come or gone, so a name may now mean something else.
    pub(super) has_new_catalogue: bool,
    /// The tunnels whose derived links may be out of date.
    pub(super) stale_links: BTreeSet<Name>,
    /// Wavelengths of grooming that may have lost their last ODU.
    pub(super) maybe_empty: BTreeSet<Name>,
}

/// Whether an answer that was found for `old` may be wrong for `new`, whatever the network.
fn has_other_premises(old: &Tunnel, new: &Tunnel) -> bool {
    let outline = |lsp: &Lsp| {
        let connection = Arc::as_ptr(&lsp.connection);
        (
            lsp.id,
            lsp.health,
            lsp.grade(),
            lsp.is_current(),
            connection,
        )
    };
    !Arc::ptr_eq(&old.spec, &new.spec)
        || old.status.network != new.status.network
        || old.status.active != new.status.active
        || old.status.orders != new.status.orders
        || old.min_rate() != new.min_rate()
        || old.status.bad_routes != new.status.bad_routes
        || old.status.failures_in_a_row != new.status.failures_in_a_row
        || !old
            .status
            .lsps()
            .map(outline)
            .eq(new.status.lsps().map(outline))
}

/// Whether the traffic has taken a route that it did not have.
fn has_other_route(old: Option<&Tunnel>, new: Option<&Tunnel>) -> bool {
    let active = |tunnel: Option<&Tunnel>| Some(tunnel?.status.active_lsp()?.id);
    active(new).is_some() && active(new) != active(old)
}

impl<'a> Commit<'a> {
    pub fn begin(state: State, now: Time, pace: Pace<'a>) -> Self {
        let mut commit = Self {
            searches: Searches::new(pace, state.watches.len()),
            state,
            now,
            blocked: Vec::new(),
            preemptions: Vec::new(),
            reviews: BTreeMap::new(),
            queue: Queue::default(),
            running: None,
            awaited: BTreeSet::new(),
            changes: BTreeMap::new(),
            has_new_catalogue: false,
            stale_links: BTreeSet::new(),
            maybe_empty: BTreeSet::new(),
        };
        commit.state.backlog.begin_round();
        commit.resume();
        commit
    }

    /// Works until nothing is left but the backlog.
    pub fn run(&mut self) {
        let mut last_served: Option<ServiceOrder> = None;
        while !self.searches.is_batch_full() {
            self.run_reviews();
            let next = self.queue.first().map(|job| job.order);
            // Jobs of one rank do not wake each other one by one, unless they release something.
            let has_released = self
                .changes
                .values()
                .any(|change| !change.freed_links.is_empty());
            if (next.is_none() || next != last_served || has_released) && self.notice_changes() {
                continue;
            }
            // An ODU must not react to a failure that its wavelength recovers from in this commit.
            if next.is_none_or(|next| next.layer == Layer::Otn) && self.derive_links() {
                continue;
            }
            match self.queue.pop() {
                Some(job) => {
                    last_served = Some(job.order);
                    self.work_on(job);
                }
                None if self.darken_empty_wavelengths() => {}
                None => return,
            }
        }
    }

    /// The tunnels that the event names, and whose searches are left in the backlog.
    pub fn unfinished(&self) -> Vec<Name> {
        let backlog = &self.state.backlog;
        if backlog.is_empty() {
            return Vec::new();
        }
        let is_awaited = |key: JobKey| backlog.get(&key).is_some_and(|job| job.is_awaited);
        let is_pending = |name: &&Name| JobKey::all_of(name).any(is_awaited);
        self.awaited.iter().filter(is_pending).cloned().collect()
    }

    /// A copy to work on, which [`Commit::settle`] puts back.
    pub fn tunnel(&self, name: &Name) -> Option<Tunnel> {
        self.state
            .tunnels
            .get(name)
            .map(|tunnel| Tunnel::clone(tunnel))
    }

    pub fn await_tunnel(&mut self, name: &Name) {
        self.awaited.insert(name.clone());
    }

    pub fn review_later(&mut self, name: &Name) -> &mut Review {
        self.reviews.entry(name.clone()).or_default()
    }

    pub(super) fn run_reviews(&mut self) {
        while !self.reviews.is_empty() {
            let mut batch: Vec<(Name, Review)> =
                std::mem::take(&mut self.reviews).into_iter().collect();
            // Where a pool has shrunk, those that are reviewed first find it overdrawn.
            batch.sort_by_cached_key(|(name, _)| {
                let lsps = self
                    .state
                    .tunnels
                    .get(name)
                    .into_iter()
                    .flat_map(|tunnel| tunnel.status.lsps());
                Reverse(lsps.map(|lsp| lsp.hold_priority).min())
            });
            for (name, review) in batch {
                self.review(&name, &review);
            }
        }
    }

    /// Stores or removes a tunnel, and takes note of whom that affects.
    pub fn put(&mut self, name: &Name, tunnel: Option<Tunnel>) {
        let stored = self.state.tunnels.get(name).cloned();
        let old = stored.as_deref();
        let new = tunnel.as_ref();
        if old
            .iter()
            .chain(&new)
            .any(|version| version.spec.link.is_some())
        {
            self.stale_links.insert(name.clone());
        }
        match (old, new) {
            (Some(old), Some(new)) if has_other_premises(old, new) => {
                self.state.watches.remove_all_of(name)
            }
            (Some(_), None) => self.cancel_jobs_of(name),
            _ => {}
        }

        if !self.state.measurements.latest.is_empty() && has_other_route(old, new) {
            let time = self.state.on_wall_clock(self.now);
            self.state.measurements.note_move(name, time.0);
        }

        let was_up = old.map(|tunnel| tunnel.status.carries_traffic());
        let is_up = new.map(|tunnel| tunnel.status.carries_traffic());
        for rebooking in self.state.put(name, tunnel) {
            self.note_rebooking(&rebooking);
        }
        if was_up != is_up {
            let watches = self.state.watches.on_tunnel(name);
            self.wake(watches.map(|watch| watch.job.clone()).collect());
        }
    }

    fn note_rebooking(&mut self, Rebooking { network, old, new }: &Rebooking) {
        let Some(topology) = self
            .state
            .networks
            .get(network)
            .map(|own| own.topology.clone())
        else {
            return;
        };
        let change = self.changes.entry(network.clone()).or_default();
        if let Some(old) = old
            && new.as_ref().is_none_or(|new| new.yields_more_than(old))
        {
            change.free(old);
        }
        if let Some(new) = new
            && old.as_ref().is_none_or(|old| old.yields_more_than(new))
        {
            change.book(&topology, new);
        }
        if topology.layer() == Layer::Otn {
            let links = old
                .iter()
                .chain(new)
                .flat_map(|holder| holder.connection.links());
            for below in links.filter_map(|link| topology.link(link).underlay.as_ref()) {
                self.review_later(&below.tunnel).has_other_riders = true;
            }
        }
    }

    /// Replaces or removes a network's topology, and calls for a review of all that it bears on.
    pub fn replace_topology(&mut self, name: &Name, topology: Option<Topology>) {
        let old = self.state.put_topology(name, topology);
        let new = self
            .state
            .networks
            .get(name)
            .map(|network| network.topology.clone());
        let versions = old.as_ref().map(|old| &*old.topology).zip(new.as_deref());
        self.has_new_catalogue |= versions.is_none_or(|(old, new)| Catalogue::differs(old, new));
        if versions.is_none_or(|(old, new)| Catalogue::differs_for_links(old, new)) {
            self.stale_links.extend(self.state.link_makers().cloned());
        }
        let Some(old) = &old else { return };
        let Some(new) = new else {
            for link in old.topology.link_ids() {
                self.review_users_of(name, link, old, None);
            }
            self.changes.remove(name);
            return;
        };
        let change = NetworkChange::of_topology(&old.topology, &new);
        for link in change.altered_links.iter() {
            self.review_users_of(name, LinkId(link.cast_unsigned()), old, Some(&new));
        }
        self.changes.entry(name.clone()).or_default().unite(&change);
    }

    fn review_users_of(
        &mut self,
        network: &Name,
        link: LinkId,
        old: &Network,
        new: Option<&Topology>,
    ) {
        let server = |topology: &Topology| {
            let capacity = topology.link(link).otn()?;
            Some((capacity.server, capacity.granularity))
        };
        let mut staying = Vec::new();
        for booking in &old.ledger.link(link).bookings {
            let holder = &booking.holder;
            let review = self.review_later(&holder.tunnel);
            review.is_whole = true;
            if new.is_some_and(|new| holder.connection.carries_over(&old.topology, new)) {
                staying.push(booking);
            } else {
                review.severed.push(holder.lsp);
            }
        }
        if let Some(new) =
            new.filter(|new| !staying.is_empty() && server(new) != server(&old.topology))
            && let Some(capacity) = new.link(link).otn()
        {
            self.remultiplex(link, capacity, staying);
        }
        let planners: Vec<Name> = self.state.planners(network, link).cloned().collect();
        for name in planners {
            self.review_later(&name).is_whole = true;
        }
    }

    /// Returns whether there was anything to derive.
    pub(super) fn derive_links(&mut self) -> bool {
        let tunnels = std::mem::take(&mut self.stale_links);
        for (name, topology) in derived_changes(&self.state, &tunnels) {
            self.replace_topology(&name, Some(topology));
        }
        !tunnels.is_empty()
    }

    /// Returns whether there was anything to look at.
    pub(super) fn darken_empty_wavelengths(&mut self) -> bool {
        let names = std::mem::take(&mut self.maybe_empty);
        for name in &names {
            let origin = self
                .state
                .tunnels
                .get(name)
                .map(|tunnel| tunnel.spec.origin.clone());
            let Some(Origin::Groomed(wavelength)) = origin else {
                continue;
            };
            if !self.state.riders(name).is_empty() {
                continue;
            }
            self.put(name, None);
            // Its links will never be seen again, so nobody could report them up.
            if let Some(mut outages) = self.state.outages.get(&wavelength.client_network).cloned() {
                for link in derived_link_names(name) {
                    outages.links.remove(&link);
                }
                self.replace_outages(&wavelength.client_network, outages);
            }
        }
        !names.is_empty()
    }
}
