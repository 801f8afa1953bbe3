//! One step under way: the state so far, and what has yet to be looked at before it is whole.

mod configure;
mod conformity;
mod reassign;
mod review;
mod rollback;
mod schedule;
mod settle;

pub(super) use review::Review;
pub use rollback::{Former, Rollback};

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::agenda::{JobKey, NetworkChange, Queue, ServiceOrder};
use super::event::{Outcome, Transition};
use super::layers::{Catalogue, derived_changes, derived_link_names};
use super::search::{Pace, Searches};
use super::spec::Origin;
use super::state::{Network, Rebooking, State, Tunnel};
use super::status::{Lsp, Time};
use crate::network::{Layer, LinkId, Name, Topology};
use crate::routing::Reason;

pub(super) struct Commit<'a> {
    pub state: State,
    pub now: Time,
    pub searches: Searches<'a>,
    pub blocked: Vec<Reason>,
    reviews: BTreeMap<Name, Review>,
    queue: Queue,
    /// The job that is being served.
    running: Option<JobKey>,
    /// The tunnels that the event names.
    awaited: BTreeSet<Name>,
    /// By network, what has happened since the watches were last consulted.
    changes: BTreeMap<Name, NetworkChange>,
    /// Networks or nodes have come or gone, so a name may now mean something else.
    has_new_catalogue: bool,
    /// The tunnels whose derived links may be out of date.
    stale_links: BTreeSet<Name>,
    /// Wavelengths of grooming that may have lost their last ODU.
    maybe_empty: BTreeSet<Name>,
}

/// Whether an answer that was found for `old` may be wrong for `new`, whatever the network.
fn has_other_premises(old: &Tunnel, new: &Tunnel) -> bool {
    let outline = |lsp: &Lsp| {
        let connection = std::sync::Arc::as_ptr(&lsp.connection);
        (lsp.id, lsp.health, lsp.is_current(), connection)
    };
    !std::sync::Arc::ptr_eq(&old.spec, &new.spec)
        || old.status.network != new.status.network
        || old.status.active != new.status.active
        || old.status.orders != new.status.orders
        || !old
            .status
            .lsps()
            .map(outline)
            .eq(new.status.lsps().map(outline))
}

impl<'a> Commit<'a> {
    pub fn begin(state: State, now: Time, pace: Pace<'a>) -> Self {
        let mut commit = Self {
            searches: Searches::new(pace, state.watches.len()),
            state,
            now,
            blocked: Vec::new(),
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

    pub fn finish(self, outcome: Outcome) -> Transition {
        let backlog = &self.state.backlog;
        let is_pending = |name: &&Name| {
            !backlog.is_empty()
                && JobKey::all_of(name)
                    .any(|key| backlog.get(&key).is_some_and(|job| job.is_awaited))
        };
        Transition {
            awaited: self.awaited.iter().filter(is_pending).cloned().collect(),
            state: self.state,
            outcome,
            blocked: self.blocked,
        }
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

    fn run_reviews(&mut self) {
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
        let old = self.state.tunnels.get(name).cloned();
        let versions = [old.as_deref(), tunnel.as_ref()];
        if versions
            .iter()
            .flatten()
            .any(|version| version.spec.link.is_some())
        {
            self.stale_links.insert(name.clone());
        }
        match versions {
            [Some(old), Some(new)] if has_other_premises(old, new) => {
                self.state.watches.remove_all_of(name)
            }
            [Some(_), None] => self.cancel_jobs_of(name),
            _ => {}
        }
        let [was_up, is_up] = versions.map(|version| version.map(|tunnel| tunnel.status.is_up()));
        for rebooking in self.state.put(name, tunnel) {
            self.note_rebooking(&rebooking);
        }
        if was_up != is_up {
            let jobs = self
                .state
                .watches
                .on_tunnel(name)
                .map(|watch| watch.job.clone())
                .collect();
            self.wake(jobs);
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
        for booking in &old.ledger.link(link).bookings {
            let holder = &booking.holder;
            let review = self.review_later(&holder.tunnel);
            review.is_whole = true;
            match new.filter(|new| holder.connection.carries_over(&old.topology, new)) {
                None => review.severed.push(holder.lsp),
                Some(new) if server(new) != server(&old.topology) => {
                    review.on_other_server.push(holder.lsp)
                }
                Some(_) => {}
            }
        }
        let planners: Vec<Name> = self.state.planners(network, link).cloned().collect();
        for name in planners {
            self.review_later(&name).is_whole = true;
        }
    }

    /// Returns whether there was anything to derive.
    fn derive_links(&mut self) -> bool {
        let tunnels = std::mem::take(&mut self.stale_links);
        for (name, topology) in derived_changes(&self.state, &tunnels) {
            self.replace_topology(&name, Some(topology));
        }
        !tunnels.is_empty()
    }

    /// Returns whether there was anything to look at.
    fn darken_empty_wavelengths(&mut self) -> bool {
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
