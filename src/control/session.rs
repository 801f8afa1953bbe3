//! One transaction: takes changes, then visits every tunnel that they affect until nothing moves.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::settle::Visit;
use super::spec::TunnelSpec;
use super::state::{Network, State, Tunnel, Watch};
use super::status::{Status, Time};
use crate::network::{Blueprint, Layer, LinkId, Name};
use crate::routing::Reason;

/// What a Set did to the configuration. `None` is a removal.
#[derive(Default)]
pub struct Changes {
    pub networks: Vec<(Name, Option<Blueprint>)>,
    pub tunnels: Vec<(Name, Option<TunnelSpec>)>,
}

/// Why a tunnel is visited, where that calls for more than filling its gaps.
#[derive(Clone, Default)]
pub(super) struct Cause {
    /// The spec before this transaction, if it has changed.
    pub old_spec: Option<Arc<TunnelSpec>>,
    /// Something that its LSPs run over has changed.
    pub own_links: bool,
    /// Its planned routes may be out of date.
    pub plans: bool,
}

/// The lower layer comes first, then those that hold something, the stronger, and those with a pinned label.
type Turn = (bool, bool, u8, bool, Name);

/// Each round is caused by a release in the one before, so real transactions need two or three.
const MOST_ROUNDS: usize = 16;

pub(super) struct Checkpoint {
    state: State,
    queue: BTreeSet<Turn>,
    causes: BTreeMap<Name, Cause>,
    blocked: usize,
}

pub struct Session<'a> {
    pub(super) state: &'a mut State,
    pub(super) now: Time,
    queue: BTreeSet<Turn>,
    causes: BTreeMap<Name, Cause>,
    pub(super) has_released: bool,
    pub(super) booked: BTreeSet<(Name, LinkId)>,
    pub(super) has_come_up: bool,
    pub(super) layers_are_stale: bool,
    pub(super) blocked: Vec<Reason>,
}

impl<'a> Session<'a> {
    pub fn new(state: &'a mut State, now: Time) -> Self {
        let (queue, causes, booked) = Default::default();
        Self {
            state,
            now,
            queue,
            causes,
            booked,
            has_released: false,
            has_come_up: false,
            layers_are_stale: false,
            blocked: Vec::new(),
        }
    }

    pub fn apply(&mut self, changes: Changes) {
        for (name, spec) in changes.tunnels {
            match spec {
                Some(spec) => self.configure(&name, spec),
                None => self.remove(&name),
            }
        }
        for (name, blueprint) in changes.networks {
            let old = self.state.put_network(&name, blueprint);
            self.notice(&name, old.as_ref());
            self.layers_are_stale = true;
        }
    }

    pub(super) fn configure(&mut self, name: &Name, spec: TunnelSpec) {
        let old = self.state.tunnels.get(name).cloned();
        if old.as_ref().is_none_or(|old| *old.spec != spec) {
            self.layers_are_stale |= old.as_ref().is_some_and(|old| old.spec.link.is_some());
            self.state.put(
                name,
                Some(Tunnel {
                    spec: Arc::new(spec),
                    status: old
                        .as_ref()
                        .map_or_else(Status::default, |old| old.status.clone()),
                }),
            );
            self.enqueue(
                name,
                Cause {
                    old_spec: old.map(|old| old.spec.clone()),
                    own_links: false,
                    plans: true,
                },
            );
        }
    }

    pub(super) fn remove(&mut self, name: &Name) {
        self.layers_are_stale |= self.state.watching(Watch::Layer).contains(name);
        self.has_released |= self.state.evict(name);
    }

    /// Visits the tunnels whose timers have run out.
    pub fn tick(&mut self) {
        self.state
            .due(self.now)
            .iter()
            .for_each(|name| self.enqueue(name, Cause::default()));
    }

    pub(super) fn enqueue(&mut self, name: &Name, cause: Cause) {
        let Some(tunnel) = self.state.tunnels.get(name) else {
            return;
        };
        let (path, holds) = (&tunnel.spec.paths[0], tunnel.status.lsps().next().is_some());
        let network = self
            .state
            .network_of(tunnel)
            .or_else(|| self.state.networks.get(tunnel.spec.network.name.as_ref()?));
        let layer = network
            .map(|network| network.topology.layer())
            .or(path.request.layer);
        let is_pinned = path
            .request
            .forward
            .labels
            .iter()
            .any(|rule| !rule.excludes);
        self.queue.insert((
            layer == Some(Layer::Otn),
            !holds,
            path.setup_priority,
            !is_pinned,
            name.clone(),
        ));
        let known = self.causes.entry(name.clone()).or_default();
        *known = Cause {
            old_spec: known.old_spec.take().or(cause.old_spec),
            own_links: known.own_links || cause.own_links,
            plans: known.plans || cause.plans,
        };
    }

    fn enqueue_watchers(&mut self, watch: Watch, is_affected: impl Fn(&Self, &Tunnel) -> bool) {
        for name in self.state.watching(watch).clone() {
            if self
                .state
                .tunnels
                .get(&name)
                .is_some_and(|tunnel| is_affected(self, tunnel))
            {
                self.enqueue(
                    &name,
                    Cause {
                        plans: true,
                        ..Cause::default()
                    },
                );
            }
        }
    }

    /// Queues the tunnels that the change from `old` to the present network affects.
    fn notice(&mut self, name: &Name, old: Option<&Network>) {
        self.enqueue_watchers(Watch::Topology, |_, tunnel| {
            tunnel.status.network.as_ref().is_none_or(|own| own == name)
                || tunnel.spec.grooming.is_some()
        });
        let Some(old) = old else { return };
        let new = self
            .state
            .networks
            .get(name)
            .map(|network| network.topology.clone());
        let changed = old.topology.link_ids().filter(|link| {
            new.as_ref()
                .is_none_or(|new| old.topology.differs_at(new, *link))
        });
        let holders: BTreeSet<Name> = changed
            .flat_map(|link| &old.ledger.link(link).bookings)
            .map(|booking| booking.holder.tunnel.clone())
            .collect();
        holders.iter().for_each(|tunnel| {
            self.enqueue(
                tunnel,
                Cause {
                    own_links: true,
                    plans: true,
                    old_spec: None,
                },
            )
        });
    }

    pub(super) fn refresh_layers(&mut self) {
        if std::mem::take(&mut self.layers_are_stale) {
            for (name, old) in self.state.derive_links() {
                self.notice(&name, Some(&old));
            }
        }
    }

    pub(super) fn visit(&mut self, name: &Name) {
        if let Some((cause, visit)) = self.causes.remove(name).zip(Visit::start(self, name)) {
            visit.settle(&cause);
        }
    }

    fn drain(&mut self) {
        loop {
            // Rebuilding the upper layer is costly, so it waits until the lower one is done.
            if self.queue.first().is_none_or(|(is_upper, ..)| *is_upper) {
                self.refresh_layers();
            }
            let Some((.., name)) = self.queue.pop_first() else {
                return;
            };
            self.visit(&name);
        }
    }

    pub(super) fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            state: self.state.clone(),
            queue: self.queue.clone(),
            causes: self.causes.clone(),
            blocked: self.blocked.len(),
        }
    }

    /// Undoes a trial, along with the visits that it called for.
    pub(super) fn roll_back(&mut self, checkpoint: Checkpoint) {
        (*self.state, self.queue, self.causes) =
            (checkpoint.state, checkpoint.queue, checkpoint.causes);
        self.blocked.truncate(checkpoint.blocked);
    }

    /// Returns why paths were newly blocked.
    pub fn finish(mut self) -> Vec<Reason> {
        for _ in 0..MOST_ROUNDS {
            let mut may_be_empty = self.layers_are_stale || self.has_released;
            if std::mem::take(&mut self.has_released) {
                self.enqueue_watchers(Watch::Room, |_, _| true);
            }
            self.drain();
            may_be_empty |= self.has_released;
            if may_be_empty {
                self.darken_empty_wavelengths();
            }
            if std::mem::take(&mut self.has_come_up) {
                self.enqueue_watchers(Watch::Tunnels, |_, _| true);
            }
            self.enqueue_watchers(Watch::Bookings, |session, Tunnel { status, .. }| {
                let mut links = status
                    .paths
                    .iter()
                    .flat_map(|path| &path.planned)
                    .flat_map(|connection| connection.links());
                status.network.as_ref().is_some_and(|network| {
                    links.any(|link| session.booked.contains(&(network.clone(), link)))
                })
            });
            self.booked.clear();
            if self.queue.is_empty() && !self.has_released {
                break;
            }
        }
        self.drain();
        self.blocked
    }
}
