//! Applying readings to the LSPs that they are about, and setting them aside after a repair.

use std::collections::BTreeSet;

use super::check_reading::CheckedReading;
use crate::calibration::{Level, Receiver};
use crate::control::commit::Commit;
use crate::control::measurements::Receivers;
use crate::control::reception::{BadRoute, Grade, Reception, Thresholds};
use crate::control::shared::Shared;
use crate::control::state::State;
use crate::control::status::Lsp;
use crate::control::tunnel::Tunnel;
use crate::network::{Direction, Name, PerDirection, Topology};

impl Receiver {
    fn hears(&self, topology: &Topology, lsp: &Lsp) -> bool {
        let route = lsp.connection.route(self.direction);
        route.is_some_and(|route| self.sight.is_of(topology, route))
    }
}

impl CheckedReading {
    /// Whether its receiver in `graded`, the tunnel after it, waits for a second bad reading.
    pub(super) fn is_unconfirmed_in(&self, graded: &Tunnel) -> bool {
        let mut lsps = graded.status.lsps().filter(|lsp| lsp.id == self.lsp);
        lsps.any(|lsp| lsp.reception[self.sample.direction].grade == Grade::BelowRequired)
    }
}

impl State {
    /// The last reading of one direction of an LSP.
    pub fn last_level(
        &self,
        name: &str,
        topology: &Topology,
        lsp: &Lsp,
        direction: Direction,
    ) -> Level {
        let receivers = self.measurements.latest.get(name);
        let mut all = receivers.into_iter().flat_map(|receivers| &receivers.all);
        all.find(|receiver| receiver.direction == direction && receiver.hears(topology, lsp))
            .map_or(Level::Silent, |receiver| receiver.level)
    }

    /// Holds the last readings against what the tunnel's LSPs need now.
    pub(in crate::control) fn regrade(&self, name: &str, topology: &Topology, tunnel: &mut Tunnel) {
        if self.measurements.is_empty()
            && tunnel.status.lsps().all(|lsp| lsp.grade() == Grade::Good)
        {
            return;
        }
        for lsp in tunnel.status.lsps_mut() {
            lsp.reception = PerDirection::from_fn(|direction| {
                let Some(route) = lsp.connection.route(direction) else {
                    return Reception::default();
                };
                let last = self.last_level(name, topology, lsp, direction);
                let thresholds = Thresholds::for_route(topology, route, lsp.margin);
                lsp.reception[direction].regraded(last, thresholds)
            });
        }
    }

    /// The tunnel with the reading taken into account. `None` if that changes nothing, or if the
    /// LSP has gone since the reading was checked.
    pub(super) fn tunnel_after_reading(&self, reading: &CheckedReading) -> Option<Tunnel> {
        let tunnel = self.tunnels.get(&reading.tunnel)?;
        let topology = &self.network_of(tunnel)?.topology;
        let (sample, status) = (&reading.sample, &tunnel.status);
        let direction = sample.direction;
        let lsp = status.lsps().find(|lsp| lsp.id == reading.lsp)?;
        let route = lsp.connection.route(direction)?;
        let thresholds =
            |lsp: &Lsp| Thresholds::for_route(topology, &lsp.connection.forward, lsp.margin);
        let needs = |lsp: &Lsp| thresholds(lsp).map(|needs| needs.with_margins);
        // The reading applies to each of the tunnel's LSPs on these links, against its own thresholds.
        let after_reading = |other: &Lsp| {
            let links = other.connection.route(direction)?.links();
            let old = links
                .eq(route.links())
                .then_some(other.reception[direction])?;
            Some(match sample.level {
                // That one mode has no errors does not show that a more demanding one would have none.
                Level::BetterThanCurve if needs(other) > needs(lsp) => old,
                level => old.after_reading(level, thresholds(other)),
            })
        };
        let fails = |lsp: &Lsp| {
            lsp.reception[direction].grade != Grade::Failed
                && after_reading(lsp).is_some_and(|new| new.grade == Grade::Failed)
        };

        let shows_a_signal = matches!(sample.level, Level::GsnrDb(_) | Level::BetterThanCurve)
            && after_reading(lsp)?.grade <= Grade::LacksMargin;
        let mut failures = status.failures_in_a_row;
        failures[direction] = match shows_a_signal {
            // The transceiver works, so a later failure is another fault.
            true => 0,
            false => {
                failures[direction].saturating_add(status.active_lsp().is_some_and(fails).into())
            }
        };
        let is_regraded =
            |lsp: &Lsp| after_reading(lsp).is_some_and(|new| new != lsp.reception[direction]);
        let is_news = status.lsps().any(is_regraded) || failures != status.failures_in_a_row;
        if !is_news || !sample.sight.is_of(topology, route) {
            return None;
        }

        let mut tunnel = Tunnel::clone(tunnel);
        tunnel.status.failures_in_a_row = failures;
        let worst = status
            .lsps()
            .filter_map(after_reading)
            .max_by_key(|new| new.grade)?;
        tunnel
            .status
            .note_reception(topology, route, direction, worst);
        for lsp in tunnel.status.lsps_mut() {
            lsp.reception[direction] = after_reading(lsp).unwrap_or(lsp.reception[direction]);
        }
        Some(tunnel)
    }
}

impl Commit<'_> {
    /// Stores `graded`, the tunnel after `reading`, once that has been filed with its receiver.
    pub(super) fn store_grade(&mut self, reading: &CheckedReading, graded: Option<Tunnel>) {
        let (name, sample) = (&reading.tunnel, &reading.sample);
        let has_changed = graded.is_some();
        if let Some(tunnel) = graded {
            self.put(name, Some(tunnel));
            self.review_later(name).is_whole = true;
        }
        let tunnel = self.state.tunnels.get(name);
        let suspect = tunnel.and_then(|tunnel| tunnel.status.suspect_receiver());
        let is_suspect = suspect == Some(sample.direction);
        // A bad transceiver says nothing of the links. A reading that has no estimate to be compared
        // with still outdates the ones before it.
        let is_outdated = |receiver: &Receiver| {
            let is_superseded = receiver.is_source_of(sample) && sample.outdates_trend();
            is_superseded || (is_suspect && receiver.direction == sample.direction)
        };
        if has_changed || is_suspect || sample.outdates_trend() {
            self.state
                .measurements
                .edit_receivers(name, has_changed, |receivers| {
                    for receiver in &mut receivers.all {
                        if is_outdated(receiver) {
                            receiver.trend = None;
                        }
                    }
                });
        }
    }

    /// Takes the tunnel's LSPs that `is_repaired` picks to be sound, until readings say otherwise.
    pub(in crate::control) fn clear_grades(
        &mut self,
        name: &Name,
        is_repaired: impl Fn(&Lsp) -> bool,
    ) {
        let Some(stored) = self.state.tunnels.get(name).cloned() else {
            return;
        };
        let is_cleared = |lsp: &Lsp| lsp.grade() != Grade::Good && is_repaired(lsp);
        let network = self.state.network_of(&stored).cloned();
        let Some(network) = network.filter(|_| stored.status.lsps().any(is_cleared)) else {
            return;
        };
        let is_disproved = |receiver: &Receiver| {
            let mut lsps = stored.status.lsps().filter(|lsp| is_cleared(lsp));
            lsps.any(|lsp| {
                lsp.reception[receiver.direction].grade > Grade::LacksMargin
                    && receiver.hears(&network.topology, lsp)
            })
        };
        let forget =
            |receivers: &mut Receivers| receivers.all.retain(|receiver| !is_disproved(receiver));
        self.state.measurements.edit_receivers(name, true, forget);

        let mut tunnel = Tunnel::clone(&stored);
        let has_failed = |lsp: &Lsp| is_cleared(lsp) && lsp.grade() == Grade::Failed;
        if stored.status.lsps().any(has_failed) {
            tunnel.status.failures_in_a_row = PerDirection::default();
        }
        for lsp in tunnel.status.lsps_mut().filter(|lsp| is_repaired(lsp)) {
            lsp.reception = PerDirection::default();
        }
        for lsp in stored.status.lsps().filter(|lsp| is_repaired(lsp)) {
            tunnel
                .status
                .bad_routes
                .retain(|bad| !bad.is_route_of(&network.topology, lsp));
        }
        self.put(name, Some(tunnel));
        self.review_later(name).is_whole = true;
    }

    pub(in crate::control) fn forget_bad_routes(
        &mut self,
        name: &Name,
        is_repaired: impl Fn(&BadRoute) -> bool,
    ) {
        let has_any = |tunnel: &&Shared<Tunnel>| tunnel.status.bad_routes.iter().any(&is_repaired);
        if let Some(stored) = self.state.tunnels.get(name).filter(has_any) {
            let mut tunnel = Tunnel::clone(stored);
            tunnel.status.bad_routes.retain(|bad| !is_repaired(bad));
            self.put(name, Some(tunnel));
            self.review_later(name).is_whole = true;
        }
    }

    /// A report of `up` says that these links are repaired, so what was read over them before no
    /// longer counts against them. The receivers of lit LSPs are kept, unless they are silent or had
    /// fallen below the required OSNR.
    pub(in crate::control) fn forget_readings_over(
        &mut self,
        network: &Name,
        links: &BTreeSet<Name>,
    ) {
        let Some(repaired) = self.state.networks.get(network).cloned() else {
            return;
        };
        let topology = &repaired.topology;
        for link in links.iter().filter_map(|name| topology.link_id(name)) {
            for booking in &repaired.ledger.link(link).bookings {
                self.clear_grades(&booking.holder.tunnel, |lsp| lsp.id == booking.holder.lsp);
            }
        }

        let is_repaired = |bad: &BadRoute| {
            bad.network == *network && bad.links.iter().any(|link| links.contains(link))
        };
        for (name, tunnel) in &self.state.tunnels.clone() {
            if tunnel.status.bad_routes.iter().any(is_repaired) {
                self.forget_bad_routes(name, is_repaired);
            }
        }

        let mut unheard = links.clone();
        for (name, receivers) in self.state.measurements.latest.clone() {
            let tunnel = self.state.tunnels.get(&name).cloned();
            let is_obsolete = |receiver: &Receiver| {
                let mut lsps = tunnel.iter().flat_map(|tunnel| tunnel.status.lsps());
                receiver.sight.network == *network
                    && receiver.sight.link_names().any(|link| links.contains(link))
                    && (receiver.level == Level::Silent
                        || !lsps.any(|lsp| lsp.is_lit && receiver.hears(topology, lsp)))
            };
            for receiver in receivers
                .all
                .iter()
                .filter(|receiver| !is_obsolete(receiver))
            {
                if receiver.sight.network == *network {
                    unheard.retain(|name| receiver.sight.link_names().all(|link| link != name));
                }
            }
            if receivers.all.iter().any(is_obsolete) {
                let forget =
                    |left: &mut Receivers| left.all.retain(|receiver| !is_obsolete(receiver));
                self.state.measurements.edit_receivers(&name, true, forget);
            }
        }
        self.state.measurements.update(network, |observed| {
            for link in &unheard {
                observed.soft_failures.remove(link);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::fixtures::{after, spec, triangle, with_tunnel};
    use crate::control::{
        Checked, Element, Event, Observations, Quantity, Reading, Report, Reporter, Subject,
    };

    fn after_noise(state: &State) -> State {
        let reading = Reading {
            subject: Subject::Tunnel {
                name: "t".into(),
                direction: Direction::Forward,
                path: None,
            },
            quantity: Quantity::PreFecBer,
            value: Some(0.5),
            time: None,
        };
        let observations = Observations {
            readings: vec![reading],
            ..Observations::default()
        };
        let checked = Checked::on(state, observations, 0);
        after(state, Event::Observe(Box::new(checked)))
    }

    fn after_device_report(state: &State, is_down: bool) -> State {
        let report = Report {
            network: None,
            element: Element::Link("A-B".into()),
            both_directions: false,
            reporter: Reporter::Device,
            is_down,
        };
        after(state, Event::Report(vec![report]))
    }

    #[test]
    fn a_devices_up_repairs_a_failure_by_readings_only_after_it_has_lost_its_light() {
        let is_up = |state: &State| state.tunnels["t"].status.carries_traffic();
        let failed = after_noise(&after_noise(&with_tunnel(&triangle(), "t", Some(spec(7)))));
        assert!(!is_up(&failed));
        assert!(!is_up(&after_device_report(&failed, false)));

        let dark = after_device_report(&failed, true);
        assert!(is_up(&after_device_report(&dark, false)));
    }
}
