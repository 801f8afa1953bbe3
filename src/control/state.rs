//! All networks and tunnels at one moment. A copy shares everything.

use std::collections::BTreeSet;
use std::sync::Arc;

use imbl::{OrdMap, OrdSet};

use super::agenda::{Backlog, Watches};
use super::measurements::Measurements;
use super::shared::Shared;
use super::spec::{Origin, TunnelSpec};
use super::status::Lsp;
use super::time::Time;
use super::tunnel::{Network, Tunnel};
use crate::estimate::carry_over;
use crate::network::{Blueprint, Holder, Layer, LinkId, Name, Outages, Topology};

/// How one LSP's booking has changed. It has at least one of the two forms.
pub(super) struct Rebooking {
    pub network: Name,
    pub old: Option<Holder>,
    pub new: Option<Holder>,
}

/// What the first step after loading has to do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Resumption {
    /// Every stored answer is up to date, so nothing is searched until something changes.
    Settled,
    WithBacklog,
}

/// Everything that `control` knows.
///
/// The ledgers and the indexes follow from the tunnels. [`State::put`] is the only way to change a
/// tunnel, and it keeps them true.
#[derive(Clone, Default)]
pub struct State {
    pub networks: OrdMap<Name, Network>,
    pub tunnels: OrdMap<Name, Shared<Tunnel>>,
    /// What is reported to be down, by network. It outlives the configuration that it speaks of.
    pub outages: OrdMap<Name, Outages>,
    pub measurements: Measurements,
    /// In milliseconds: how far the time that a step is handed is ahead of the wall clock.
    pub clock_offset: i64,
    timers: OrdSet<(Time, Name)>,
    /// By network: each link of a route that is shown and not held, with the tunnel that shows it.
    plans: OrdMap<Name, OrdSet<(LinkId, Name)>>,
    link_makers: OrdSet<Name>,
    kept_results: OrdSet<Name>,
    /// The highest number in the name of a tunnel that the server has made, by `Origin::kind`.
    last_numbers: OrdMap<&'static str, u64>,
    pub(super) watches: Watches,
    pub(super) backlog: Backlog,
    /// Set while the watches and the backlog, which are not stored, have yet to be worked out.
    pub(super) resumption: Option<Resumption>,
}

impl Tunnel {
    /// None yet replaces another.
    fn bookings(&self, name: &Name) -> Vec<Rebooking> {
        let Some(network) = &self.status.network else {
            return Vec::new();
        };
        let booking = |lsp: &Lsp| Rebooking {
            network: network.clone(),
            old: None,
            new: Some(lsp.holder(name)),
        };
        self.status.lsps().map(booking).collect()
    }

    fn planned_links(&self) -> BTreeSet<(Name, LinkId)> {
        let Some(network) = &self.status.network else {
            return BTreeSet::new();
        };
        let plans = self.status.paths.iter().flat_map(|path| &path.planned);
        let links = plans.flat_map(|connection| connection.links());
        links.map(|link| (network.clone(), link)).collect()
    }
}

fn set_membership(set: &mut OrdSet<Name>, name: &Name, belongs: bool) {
    // Looking first spares a copy of the path to an entry that stays as it is.
    if belongs && !set.contains(name) {
        set.insert(name.clone());
    } else if !belongs && set.contains(name) {
        set.remove(name);
    }
}

impl State {
    /// When `Event::Tick` next has something to do.
    pub fn next_timer(&self) -> Option<Time> {
        match self.resumption {
            Some(_) => Some(Time::default()),
            None => self.timers.get_min().map(|(time, _)| *time),
        }
    }

    /// The time to show to people.
    pub fn on_wall_clock(&self, time: Time) -> Time {
        Time(time.0.saturating_sub_signed(self.clock_offset))
    }

    pub(super) fn due(&self, now: Time) -> Vec<Name> {
        let due = self.timers.iter().take_while(|(time, _)| *time <= now);
        due.map(|(_, name)| name.clone()).collect()
    }

    pub(super) fn tunnels_with_timers(&self) -> impl Iterator<Item = (&Name, &Tunnel)> {
        let names = self.timers.iter().map(|(_, name)| name);
        names.filter_map(|name| Some((name, &**self.tunnels.get(name)?)))
    }

    /// Whether some search has yet to be made.
    pub fn has_backlog(&self) -> bool {
        !self.backlog.is_empty() || self.resumption == Some(Resumption::WithBacklog)
    }

    /// The tunnels that show a route over this link without holding it.
    pub fn planners(&self, network: &str, link: LinkId) -> impl Iterator<Item = &Name> {
        let plans = self.plans.get(network).into_iter();
        let entries = plans.flat_map(move |plans| plans.range((link, Name::default())..));
        entries
            .take_while(move |(own, _)| *own == link)
            .map(|(_, tunnel)| tunnel)
    }

    /// The tunnels that are asked to make links in another network.
    pub fn link_makers(&self) -> impl Iterator<Item = &Name> {
        self.link_makers.iter()
    }

    pub(super) fn kept_results(&self) -> &OrdSet<Name> {
        &self.kept_results
    }

    pub fn network_of(&self, tunnel: &Tunnel) -> Option<&Network> {
        self.networks.get(tunnel.status.network.as_ref()?)
    }

    /// A name for a tunnel that the server makes. Numbers rise, so none is confused with an old
    /// one.
    pub(super) fn unused_name(&self, origin: &Origin) -> Name {
        let kind = origin.kind();
        let number = self
            .last_numbers
            .get(kind)
            .map_or(1, |last| last.saturating_add(1));
        format!("{}{kind}-{number}", TunnelSpec::SYSTEM_PREFIX).into()
    }

    /// Stores or removes a tunnel, with its bookings.
    pub(super) fn put(&mut self, name: &Name, tunnel: Option<Tunnel>) -> Vec<Rebooking> {
        let new = tunnel.map(Shared::new);
        let old = match &new {
            Some(new) => self.tunnels.insert(name.clone(), new.clone()),
            None => self.tunnels.remove(name),
        };
        self.reindex(name, old.as_deref(), new.as_deref());
        self.rebook(name, old.as_deref(), new.as_deref())
    }

    fn reindex(&mut self, name: &Name, old: Option<&Tunnel>, new: Option<&Tunnel>) {
        if let Some(time) = old.and_then(|old| old.status.wake_at) {
            self.timers.remove(&(time, name.clone()));
        }
        if let Some(time) = new.and_then(|new| new.status.wake_at) {
            self.timers.insert((time, name.clone()));
        }

        let old_links = old.map(Tunnel::planned_links).unwrap_or_default();
        let new_links = new.map(Tunnel::planned_links).unwrap_or_default();
        for (network, link) in old_links.difference(&new_links) {
            let plans = self.plans.entry(network.clone()).or_default();
            plans.remove(&(*link, name.clone()));
            if plans.is_empty() {
                self.plans.remove(network);
            }
        }
        for (network, link) in new_links.difference(&old_links) {
            let plans = self.plans.entry(network.clone()).or_default();
            plans.insert((*link, name.clone()));
        }

        let spec = new.map(|new| &*new.spec);
        let makes_link = spec.is_some_and(|spec| spec.link.is_some());
        set_membership(&mut self.link_makers, name, makes_link);
        let is_kept = spec.is_some_and(|spec| matches!(spec.origin, Origin::Kept(_)));
        set_membership(&mut self.kept_results, name, is_kept);
        if let Some(spec) = spec.filter(|spec| spec.origin != Origin::Configured)
            && let Some(number) = name.rsplit('-').next().and_then(|end| end.parse().ok())
        {
            let last = self.last_numbers.entry(spec.origin.kind()).or_default();
            *last = u64::max(*last, number);
        }
    }

    fn rebook(
        &mut self,
        name: &Name,
        old: Option<&Tunnel>,
        new: Option<&Tunnel>,
    ) -> Vec<Rebooking> {
        let mut added = new.map(|new| new.bookings(name)).unwrap_or_default();
        let mut changes = Vec::new();
        for former in old.map(|old| old.bookings(name)).unwrap_or_default() {
            let lsp_of = |booking: &Rebooking| booking.new.as_ref().map(|holder| holder.lsp);
            let is_same_lsp =
                |own: &Rebooking| own.network == former.network && lsp_of(own) == lsp_of(&former);
            let successor = added
                .iter()
                .position(is_same_lsp)
                .map(|at| added.remove(at));
            let change = Rebooking {
                network: former.network,
                old: former.new,
                new: successor.and_then(|own| own.new),
            };
            if change.old != change.new {
                changes.push(change);
            }
        }
        changes.extend(added);
        for change in &changes {
            let Some(network) = self.networks.get_mut(&change.network) else {
                continue;
            };
            if let Some(old) = &change.old {
                network.ledger.release(name, old.lsp, &old.connection);
            }
            if let Some(new) = &change.new {
                network.ledger.book(new.clone());
            }
        }
        changes
    }

    /// The topology that a network would have with this configuration.
    pub(super) fn joined(&self, name: &Name, blueprint: Blueprint) -> Topology {
        let old = self.networks.get(name);
        let derived = match old {
            Some(old) if blueprint.layer == Layer::Otn => old.topology.derived.clone(),
            _ => OrdMap::new(),
        };
        let outages = self.outages.get(name).cloned().unwrap_or_default();
        let ledger = old.map(|old| old.ledger.clone()).unwrap_or_default();
        let previous = old.map(|old| &*old.topology);
        let configured = Topology::new(blueprint, derived, outages, previous, &ledger);
        let observed = self.observed(name);
        let measured = observed.and_then(|own| configured.with_measured(&own.measured, previous));
        let topology = measured.unwrap_or(configured);
        if let Some(previous) = previous {
            carry_over(previous, &topology);
        }
        topology
    }

    /// Replaces or removes a network's topology. Returns the network as it was.
    pub(super) fn put_topology(
        &mut self,
        name: &Name,
        topology: Option<Topology>,
    ) -> Option<Network> {
        let Some(topology) = topology else {
            return self.networks.remove(name);
        };
        let ledger = self.networks.get(name).map(|old| old.ledger.clone());
        let network = Network {
            topology: Arc::new(topology),
            ledger: ledger.unwrap_or_default(),
        };
        self.networks.insert(name.clone(), network)
    }
}
