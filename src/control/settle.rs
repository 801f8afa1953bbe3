//! One visit to one tunnel, which brings it into line with its spec and its network.

use std::sync::Arc;

use super::session::{Cause, Session};
use super::spec::{Origin, PathSpec, TunnelSpec};
use super::state::{Network, Shared, Tunnel};
use super::status::{Health, Lsp, PathStatus, Status, Time};
use crate::network::{Connection, Holder, Name, Topology, assess};
use crate::routing::{Budget, Context, Failure, Reason, Room, recheck, shared_risk};

pub(super) struct Visit<'s, 'a> {
    pub session: &'s mut Session<'a>,
    pub name: Name,
    pub spec: Arc<TunnelSpec>,
    pub status: Status,
    before: Shared<Tunnel>,
}

impl<'s, 'a> Visit<'s, 'a> {
    pub fn start(session: &'s mut Session<'a>, name: &Name) -> Option<Self> {
        let before = session.state.tunnels.get(name)?.clone();
        Some(Self {
            session,
            name: name.clone(),
            spec: before.spec.clone(),
            status: before.status.clone(),
            before,
        })
    }

    pub fn network(&self) -> Option<&Network> {
        self.session
            .state
            .networks
            .get(self.status.network.as_ref()?)
    }

    /// Runs a search in which the holders that `ignores` picks count as absent.
    pub fn search<T>(
        &self,
        ignores: Option<&dyn Fn(&Holder) -> bool>,
        run: impl FnOnce(Context<'_>) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let network = self
            .network()
            .ok_or_else(|| Failure::new(Reason::NoTopology, "the network is gone"))?;
        run(Context::new(
            &network.topology,
            Room {
                ledger: &network.ledger,
                owner: Some(&self.name),
                ignores,
                trace: None,
            },
            &Budget::default(),
        ))
    }

    pub fn settle(mut self, cause: &Cause) {
        if let Origin::Kept(kept) = &self.spec.origin {
            let links = || {
                self.status
                    .paths
                    .iter()
                    .flat_map(PathStatus::connections)
                    .flat_map(|connection| connection.links())
            };
            let is_whole = self
                .network()
                .is_some_and(|network| links().all(|link| network.topology.edge(link).exists));
            if !is_whole || kept.expires <= self.session.now {
                self.session.remove(&self.name);
            }
            return;
        }
        self.status.wake_at = None;
        for at in 0..self.status.paths.len() {
            self.status.paths[at]
                .retiring
                .take()
                .inspect(|lsp| self.release(lsp));
        }
        match self.choose_network() {
            Ok(true) => {
                if cause.own_links || cause.old_spec.is_some() {
                    self.verify(cause.old_spec.as_deref());
                }
                self.admit();
                if cause.old_spec.is_some() {
                    self.make_way_for_secondary();
                }
                self.recover();
                self.reoptimize_when_due();
                self.plan(cause.plans);
                self.light();
            }
            Ok(false) => self.clear(),
            Err(failure) => {
                let (spec, fault) = (
                    self.spec.clone(),
                    self.status
                        .of(&self.spec.paths[0])
                        .and_then(|path| path.fault.clone()),
                );
                self.clear();
                self.status.entry(&spec.paths[0]).fault = fault;
                self.fail(&spec.paths[0], failure);
            }
        }
        self.store();
    }

    pub fn store(mut self) {
        self.status.paths.retain(|path| {
            path.lsps().next().is_some() || !path.planned.is_empty() || path.fault.is_some()
        });
        self.session.layers_are_stale |= self.spec.link.is_some();
        if self.status != self.before.status {
            self.session.has_come_up |= self.status.is_up() && !self.before.status.is_up();
            self.session.state.put(
                &self.name,
                Some(Tunnel {
                    spec: self.spec,
                    status: self.status,
                }),
            );
        }
    }

    /// `Ok(false)` for a tunnel that is not to be set up.
    fn choose_network(&mut self) -> Result<bool, Failure> {
        if self.spec.is_disabled {
            return Ok(false);
        }
        let (state, holds) = (&*self.session.state, self.status.lsps().next().is_some());
        // A network that appears later never draws a live tunnel away.
        let is_named = self.spec.network.name.is_some() || self.spec.network.key.is_some();
        let own = self.network().filter(|own| {
            holds
                && !is_named
                && self
                    .spec
                    .request()
                    .layer
                    .is_none_or(|layer| layer == own.topology.layer())
        });
        let network = own
            .map_or_else(
                || state.find_network(&self.spec.network, self.spec.request()),
                Ok,
            )?
            .topology
            .name()
            .clone();
        if let Some(other) = self.spec.depends_on.iter().find(|other| {
            !holds
                && !state
                    .tunnels
                    .get(*other)
                    .is_some_and(|other| other.status.is_up())
        }) {
            return Err(Failure::new(
                Reason::NoRoute,
                format!("it waits for tunnel {other}, on which it depends"),
            ));
        }
        if self.status.network.as_ref() != Some(&network) {
            self.clear();
            self.status.network = Some(network);
        }
        Ok(true)
    }

    /// Gives up everything.
    pub fn clear(&mut self) {
        let old = std::mem::take(&mut self.status.paths);
        old.iter()
            .flat_map(PathStatus::lsps)
            .for_each(|lsp| self.release(lsp));
        self.status = Status {
            last_lsp_id: self.status.last_lsp_id,
            ..Status::default()
        };
    }

    /// Keeps each LSP that still meets its spec where it is, and lets go of the others.
    fn verify(&mut self, old_spec: Option<&TunnelSpec>) {
        let spec = self.spec.clone();
        for mut held in std::mem::take(&mut self.status.paths) {
            // A path that was only renamed keeps its LSP.
            let is_new = |path: &&PathSpec| {
                old_spec.is_some_and(|old| old.path(&path.name, path.is_secondary()).is_none())
                    && self.status.of(path).is_none()
            };
            let heir = || {
                spec.paths
                    .iter()
                    .filter(is_new)
                    .find(|path| path.is_secondary() == held.is_secondary)
            };
            let (path, old_path) = (
                spec.path(&held.name, held.is_secondary).or_else(heir),
                old_spec.and_then(|old| old.path(&held.name, held.is_secondary)),
            );
            if let Some(lsp) = held.lsp.take() {
                let kept =
                    path.and_then(|path| Some((path, self.conforming(path, old_path, &lsp)?)));
                held.lsp = kept.map(|(path, connection)| {
                    let health = self.network().map_or(Health::Cut, |network| {
                        health(&network.topology, path, &connection)
                    });
                    let connection = if connection == *lsp.connection {
                        lsp.connection.clone()
                    } else {
                        Arc::new(connection)
                    };
                    Lsp {
                        connection,
                        health,
                        hold_priority: path.hold_priority.min(path.setup_priority),
                        ..lsp.clone()
                    }
                });
                match &held.lsp {
                    Some(new) => self.rebook(&lsp, new),
                    None => self.release(&lsp),
                }
            }
            self.status.paths.extend(path.map(|path| PathStatus {
                name: path.name.clone(),
                ..held
            }));
        }
        if old_spec.is_some() {
            self.release_unwanted_secondaries();
            self.status.reoptimize_at = self.status.reoptimize_at.filter(|_| {
                old_spec.is_some_and(|old| old.reoptimize_every == spec.reoptimize_every)
            });
        }
    }

    fn conforming(
        &self,
        path: &PathSpec,
        old_path: Option<&PathSpec>,
        lsp: &Lsp,
    ) -> Option<Connection> {
        let (request, old) = (&path.request, old_path.map(|old| &old.request));
        let is_steered_anew = old.is_some_and(|old| {
            (&old.forward.objective, old.wdm.assignment)
                != (&request.forward.objective, request.wdm.assignment)
        });
        if path.compute_only || (is_steered_anew && !path.lockdown) {
            return None;
        }
        // A fibre that degrades does not move a tunnel. A wish for more margin does.
        let ignores_margin = old.is_none_or(|old| old.wdm == request.wdm);
        let own = |holder: &Holder| holder.tunnel == self.name;
        self.search(Some(&own), |context| {
            Ok(recheck(
                Context {
                    ignores_status: true,
                    ignores_margin,
                    ..context
                },
                request,
                &lsp.connection,
            ))
        })
        .ok()?
    }

    /// Those that the spec no longer calls for, or that are no longer far enough from the primary.
    fn release_unwanted_secondaries(&mut self) {
        let spec = self.spec.clone();
        let primary = self.working_path(&spec);
        let wanted = spec.secondaries_of(primary);
        for path in spec.paths.iter().filter(|path| path.is_secondary()) {
            let pair = self
                .status
                .lsp_of(primary)
                .zip(self.status.lsp_of(path))
                .zip(self.network());
            let is_too_near = pair.is_some_and(|((a, b), network)| {
                shared_risk(
                    &network.topology,
                    &a.connection,
                    &b.connection,
                    path.apart_from(primary),
                )
                .is_some()
            });
            if is_too_near || path.duty == super::Duty::Idle || !wanted.contains(&path) {
                self.tear_down(path);
            }
        }
    }

    /// The primary path that has the LSP, or else the preferred one.
    pub fn working_path<'p>(&self, spec: &'p TunnelSpec) -> &'p PathSpec {
        let primaries = || spec.paths.iter().filter(|path| !path.is_secondary());
        primaries()
            .find(|path| self.status.lsp_of(path).is_some())
            .or_else(|| primaries().find(|path| !path.compute_only))
            .unwrap_or(&spec.paths[0])
    }

    pub fn fail(&mut self, path: &PathSpec, mut failure: Failure) {
        if let Some(other) = &self.status.preempted_by {
            failure.detail = format!("preempted by tunnel {other}; {failure}");
        }
        let (now, entry) = (self.session.now, self.status.entry(path));
        entry.planned.clear();
        if entry
            .fault
            .as_ref()
            .is_none_or(|(known, _)| known.reason != failure.reason)
        {
            self.session.blocked.push(failure.reason);
        }
        if entry
            .fault
            .as_ref()
            .is_none_or(|(known, _)| *known != failure)
        {
            entry.fault = Some((failure, now));
        }
    }

    pub fn wake_at(&mut self, time: Time) {
        self.status.wake_at = Some(self.status.wake_at.map_or(time, |known| known.min(time)));
    }

    /// Books `connection` as the path's LSP. One that it had retires.
    pub fn set_up(&mut self, path: &PathSpec, connection: Connection) {
        let health = if self
            .network()
            .is_some_and(|network| connection.is_intact(&network.topology))
        {
            Health::Good
        } else {
            Health::Cut
        };
        let hold_priority = path.hold_priority.min(path.setup_priority);
        let lsp = Lsp {
            id: self.status.next_lsp_id(),
            connection: Arc::new(connection),
            hold_priority,
            health,
            is_lit: true,
        };
        self.book(&lsp);
        let (id, entry) = (lsp.id, self.status.entry(path));
        (entry.fault, entry.planned) = (None, Vec::new());
        if let Some(old) = entry.lsp.replace(lsp) {
            self.status.active = self
                .status
                .active
                .map(|active| if active == old.id { id } else { active });
            self.retire(path, old);
        }
        self.status.preempted_by = None;
    }

    /// Make before break: the old LSP goes in a step of its own, which subscribers see.
    pub fn retire(&mut self, path: &PathSpec, old: Lsp) {
        self.status
            .entry(path)
            .retiring
            .replace(old)
            .inspect(|older| self.release(older));
        self.wake_at(self.session.now);
    }

    pub fn tear_down(&mut self, path: &PathSpec) {
        self.status
            .entry(path)
            .lsp
            .take()
            .inspect(|lsp| self.release(lsp));
    }

    fn network_mut(&mut self) -> Option<&mut Network> {
        self.session
            .state
            .networks
            .get_mut(self.status.network.as_ref()?)
    }

    fn book(&mut self, lsp: &Lsp) {
        let holder = lsp.holder(&self.name);
        self.network_mut()
            .into_iter()
            .for_each(|network| network.ledger.book(holder.clone()));
        let is_watched = !self
            .session
            .state
            .watching(super::state::Watch::Bookings)
            .is_empty();
        if let Some(network) = self.status.network.as_ref().filter(|_| is_watched) {
            self.session
                .booked
                .extend(lsp.connection.links().map(|link| (network.clone(), link)));
        }
    }

    pub fn release(&mut self, lsp: &Lsp) {
        let name = self.name.clone();
        self.network_mut()
            .into_iter()
            .for_each(|network| network.ledger.release(&name, lsp.id, &lsp.connection));
        self.session.has_released = true;
    }

    fn rebook(&mut self, old: &Lsp, new: &Lsp) {
        let is_moved = !Arc::ptr_eq(&old.connection, &new.connection);
        if is_moved || (old.is_lit, old.hold_priority) != (new.is_lit, new.hold_priority) {
            let had_released = self.session.has_released;
            self.release(old);
            self.book(new);
            self.session.has_released =
                had_released || is_moved || old.hold_priority != new.hold_priority;
        }
    }

    /// Light is on the LSP that carries the traffic, and under 1+1 on both of the pair.
    pub fn light(&mut self) {
        let lights_both = self
            .spec
            .protection
            .is_some_and(|protection| protection.lights_both);
        for at in 0..self.status.paths.len() {
            let held = &self.status.paths[at];
            let Some(old) = held.lsp.clone() else {
                continue;
            };
            let is_of_pair = self
                .spec
                .path(&held.name, held.is_secondary)
                .is_some_and(|path| {
                    matches!(path.duty, super::Duty::Primary | super::Duty::Protects)
                });
            let new = Lsp {
                is_lit: old.health != Health::Cut
                    && (self.status.active == Some(old.id) || (lights_both && is_of_pair)),
                ..old.clone()
            };
            self.rebook(&old, &new);
            self.status.paths[at].lsp = Some(new);
        }
    }
}

fn health(topology: &Topology, path: &PathSpec, connection: &Connection) -> Health {
    if !connection.is_intact(topology) {
        return Health::Cut;
    }
    let of = |quality: crate::network::Quality| match (
        quality.headroom.0 < 0.0,
        quality.margin.0 < path.request.wdm.margin.0 - 1e-6,
    ) {
        (true, _) => Health::Failed,
        (_, true) => Health::Degraded,
        _ => Health::Good,
    };
    connection
        .routes()
        .filter_map(|route| assess(topology, route))
        .map(of)
        .max()
        .unwrap_or(Health::Good)
}
