//! The last thing that happens to a tunnel whenever it is touched: all that follows from its LSPs.

use std::sync::Arc;

use super::work::Commit;
use crate::control::needs::Purpose;
use crate::control::protection::{Decision, Leg, decide};
use crate::control::spec::{Origin, PathRole, PathSpec, Scheme};
use crate::control::status::{Health, Move, PathStatus};
use crate::control::time::Time;
use crate::control::tunnel::Tunnel;
use crate::network::{Name, Priority, Topology};

impl Commit<'_> {
    /// Switches, lights and stores the tunnel, and puts what it lacks on the agenda.
    pub fn settle(&mut self, name: &Name, mut tunnel: Tunnel) {
        let topology = self
            .state
            .network_of(&tunnel)
            .map(|network| network.topology.clone());
        tunnel.settle_rate();
        remember_centres(&mut tunnel, self.state.tunnels.get(name).map(|old| &**old));
        let decision = switch(&mut tunnel, self.now);
        if !decision.needs_restoration {
            retire_unused_restoration(&mut tunnel);
        }
        let strongest_rider = tunnel.spec.link.as_ref().and_then(|_| {
            let riders = self.state.riders(name).into_iter();
            riders.map(|rider| rider.hold_priority).min()
        });
        equip_lsps(&mut tunnel, topology.as_deref(), strongest_rider);
        set_timers(&mut tunnel, decision.wake_at, self.now);
        drop_what_is_not_shown(&mut tunnel, topology.as_deref(), self.now);

        if matches!(tunnel.spec.origin, Origin::Groomed(_)) {
            self.maybe_empty.insert(name.clone());
        }
        let is_unchanged =
            self.state.tunnels.get(name).is_some_and(|old| {
                Arc::ptr_eq(&old.spec, &tunnel.spec) && old.status == tunnel.status
            });
        if !is_unchanged {
            self.put(name, Some(tunnel));
        }
        self.schedule(name);
    }
}

/// Keeps the frequencies of a working LSP that has been lost, for its successor to take up.
fn remember_centres(tunnel: &mut Tunnel, stored: Option<&Tunnel>) {
    let lost = || stored?.lsp(Leg::Working)?.connection.end_centres();
    tunnel.status.last_centres = match tunnel.lsp(Leg::Working) {
        None if tunnel.status.active.is_some() => lost().or(tunnel.status.last_centres),
        _ => None,
    };
}

/// Puts the traffic on the LSP that should have it.
fn switch(tunnel: &mut Tunnel, now: Time) -> Decision {
    if let Some(orphan) = tunnel.orphan().cloned()
        && (!orphan.health.is_up() || tunnel.usable_legs().next().is_some())
    {
        tunnel.status.drop_lsps(|lsp| lsp.id == orphan.id);
    }
    let decision = decide(tunnel.group(), now);
    let chosen = decision.group.active.and_then(|leg| tunnel.lsp(leg));
    let active = tunnel.orphan().or(chosen).map(|lsp| lsp.id);
    let status = &mut tunnel.status;
    status.active = active.or(status.active);
    status.orders = decision.group.orders;
    status.troubled_since = decision.group.troubled_since;
    status.revert_at = decision.group.revert_at;
    decision
}

/// It goes in a step of its own, so that subscribers see the traffic move first.
fn retire_unused_restoration(tunnel: &mut Tunnel) {
    let Some((path, lsp)) = tunnel.held(Leg::Restoring) else {
        return;
    };
    if path.role != PathRole::Restores(Scheme::Reserved) && !tunnel.is_active(lsp) {
        let path = path.clone();
        let entry = tunnel.status.entry(&path);
        entry.retiring = entry.lsp.take();
    }
}

/// Gives each LSP its light and its hold priority.
fn equip_lsps(tunnel: &mut Tunnel, topology: Option<&Topology>, strongest_rider: Option<Priority>) {
    let is_detuned = || topology.is_some_and(|topology| tunnel.is_protection_detuned(topology));
    let protection = tunnel.spec.protection;
    let lights_both = protection.is_some_and(|protection| protection.lights_both) && !is_detuned();
    let Tunnel { spec, status } = tunnel;
    for entry in &mut status.paths {
        let path = spec.paths.iter().find(|path| entry.is_of(path));
        let is_of_pair = path.is_some_and(PathSpec::is_of_pair);
        if let Some(lsp) = &mut entry.lsp {
            let is_wanted = status.active == Some(lsp.id) || (lights_both && is_of_pair);
            lsp.is_lit = is_wanted && lsp.health != Health::Cut;
            lsp.is_stand_in = !is_of_pair;
            let own = path.unwrap_or(&spec.paths[0]).effective_hold_priority();
            lsp.hold_priority = own.stronger(strongest_rider.unwrap_or(own));
        }
        if let Some(lsp) = &mut entry.retiring {
            lsp.is_lit &= lsp.health != Health::Cut;
            lsp.is_stand_in = true;
        }
    }
}

fn set_timers(tunnel: &mut Tunnel, for_protection: Option<Time>, now: Time) {
    let is_locked_down = tunnel.is_locked_down();
    let status = &mut tunnel.status;
    let period = tunnel
        .spec
        .reoptimize_every
        .filter(|_| status.holds_anything());
    let is_due = status.reoptimize_at.is_some_and(|due| due <= now);
    if is_due {
        status.reoptimize_at = None;
    }
    if is_due && period.is_some() && !is_locked_down {
        status.ask_for(Move::Optimize);
    }
    status.reoptimize_at = period.map(|period| status.reoptimize_at.unwrap_or(now + period));
    let is_retiring = status.paths.iter().any(|path| path.retiring.is_some());
    let for_retiring = is_retiring.then(|| status.wake_at.map_or(now, |due| due.min(now)));
    status.wake_at = [for_protection, status.reoptimize_at, for_retiring]
        .into_iter()
        .flatten()
        .min();
}

/// A route or an error that no job keeps up to date would go stale.
fn drop_what_is_not_shown(tunnel: &mut Tunnel, topology: Option<&Topology>, now: Time) {
    let shows_something = |entry: &PathStatus| entry.fault.is_some() || !entry.planned.is_empty();
    if tunnel.status.paths.iter().any(shows_something) {
        let purposes = tunnel.purposes(topology, now);
        for entry in &mut tunnel.status.paths {
            let mut paths = tunnel.spec.paths.iter().zip(&purposes);
            let own = paths.find(|(path, _)| entry.is_of(path));
            let purpose = own.map_or(Purpose::Unused, |(_, purpose)| *purpose);
            let is_precomputed = own.is_some_and(|(path, _)| path.is_precomputed());

            let keeps_fault = match purpose {
                Purpose::Sought | Purpose::Explained => true,
                Purpose::Shown => entry.lsp.is_none(),
                Purpose::Held | Purpose::Unused => false,
            };
            if !keeps_fault {
                entry.fault = None;
            }
            let keeps_plans =
                purpose == Purpose::Shown || (purpose == Purpose::Sought && is_precomputed);
            if !keeps_plans {
                entry.planned.clear();
            }
        }
    }
    tunnel.status.paths.retain(|entry| !entry.is_empty());
}
