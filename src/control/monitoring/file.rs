//! The writer's part: filing what has been checked, and taking over the results of a round.

use std::collections::BTreeSet;

use super::check::Checked;
use super::check_loss::CheckedLoss;
use super::check_reading::CheckedReading;
use super::observations::ContactReport;
use super::retention::Upkeep;
use super::round::Round;
use super::tally::{Flaw, Tallies, Tally};
use crate::calibration::{Level, Receiver};
use crate::control::commit::Commit;
use crate::control::measurements::{Measurements, Receivers};
use crate::control::refusal::Refusal;
use crate::control::reports::Reported;
use crate::control::shared::Shared;
use crate::control::state::State;
use crate::network::Name;

/// Senders round their times to this.
const TIME_GRAIN_MS: u64 = 1000;

impl State {
    /// Returns the networks that they are in.
    pub(super) fn note_losses(&mut self, losses: &[CheckedLoss]) -> BTreeSet<Name> {
        for own in losses {
            self.measurements.update(&own.network, |observed| {
                observed.measured.set_loss(&own.link, &own.span, own.loss);
            });
        }
        losses.iter().map(|own| own.network.clone()).collect()
    }
}

impl Measurements {
    /// Returns whether the reading is taken.
    fn file_reading(&mut self, reading: &CheckedReading, now: u64, tally: &mut Tally) -> bool {
        let (index, tunnel, sample) = (
            reading.index,
            reading.tunnel.clone(),
            reading.sample.clone(),
        );
        let known = self.latest.get(&tunnel).map(|own| Receivers::clone(own));
        let mut receivers = known.unwrap_or_default();

        // A time that is still to come is from a clock that has since been set back.
        let precedes = |time: u64| sample.time + TIME_GRAIN_MS < time && time <= now;
        if precedes(receivers.moved_at) {
            let detail = || "its tunnel has taken another route since".into();
            tally.leave_out(index, Flaw::Stale, detail);
            return false;
        }
        let receiver = receivers
            .all
            .iter_mut()
            .find(|own| own.is_source_of(&sample));
        if receiver.as_ref().is_some_and(|own| precedes(own.time)) {
            let detail = || "its receiver has a later reading".into();
            tally.leave_out(index, Flaw::Stale, detail);
            return false;
        }

        match sample.level {
            Level::NoSignal | Level::ExcessiveBer => tally.no_signal += 1,
            _ => tally.taken += 1,
        }
        let alarms = self
            .networks
            .get(&sample.sight.network)
            .map(|observed| &observed.soft_failures);
        let is_alarmed = alarms.is_some_and(|alarms| {
            sample
                .sight
                .link_names()
                .any(|link| alarms.contains_key(link))
        });
        match receiver {
            Some(receiver) => receiver.add(sample, is_alarmed),
            None => receivers.all.push(Receiver::new(sample)),
        }
        self.latest.insert(tunnel, Shared::new(receivers));
        true
    }

    fn file_contact(&mut self, report: ContactReport) {
        self.update(&report.network, |observed| {
            match report.contact {
                Some(contact) => observed.contacts.insert(report.device, contact),
                None => observed.contacts.remove(&report.device),
            };
        });
    }
}

impl Commit<'_> {
    pub(in crate::control) fn observe(
        &mut self,
        checked: Checked,
    ) -> Result<(Vec<Reported>, Tallies), Refusal> {
        let reported = self.report(&checked.statuses)?;
        for network in self.state.note_losses(&checked.losses) {
            self.remeasure(&network);
        }

        let now = self.state.on_wall_clock(self.now).0;
        let mut tallies = checked.tallies;
        for mut reading in checked.readings {
            let graded = self.state.tunnel_after_reading(&reading);
            reading.sample.is_unconfirmed = graded
                .as_ref()
                .is_some_and(|tunnel| reading.is_unconfirmed_in(tunnel));
            let measurements = &mut self.state.measurements;
            if checked.is_simulated {
                let network = &reading.sample.sight.network;
                measurements.update(network, |observed| observed.is_simulated = true);
            }
            if measurements.file_reading(&reading, now, &mut tallies.readings) {
                self.store_grade(&reading, graded);
            }
        }
        for report in checked.contacts {
            self.state.measurements.file_contact(report);
        }
        Ok((reported, tallies))
    }

    pub(in crate::control) fn take_over(&mut self, round: Round) {
        let measurements = &mut self.state.measurements;
        // Where a grade, a move or a repair has stored a tunnel's receivers since the round began,
        // those are the later ones.
        let is_current =
            |upkeep: &Upkeep| measurements.kept.get(&upkeep.tunnel) == upkeep.stored.as_ref();
        let current: Vec<Upkeep> = round.upkeep.into_iter().filter(is_current).collect();
        for upkeep in current {
            // A reading that has come meanwhile stays, and the next round sees to the rest.
            let is_untouched = measurements.latest.get(&upkeep.tunnel) == upkeep.seen.as_ref();
            let latest = is_untouched.then_some(&mut measurements.latest);
            for map in latest.into_iter().chain([&mut measurements.kept]) {
                match &upkeep.left {
                    Some(receivers) => map.insert(upkeep.tunnel.clone(), receivers.clone()),
                    None => map.remove(&upkeep.tunnel),
                };
            }
        }
        measurements.forget_posteriors();

        for (network, conclusions) in round.networks {
            let measurements = &mut self.state.measurements;
            measurements.update(&network, |observed| {
                observed.measured.corrections = conclusions.corrections;
                observed.measured.significant_parts = conclusions.significant_parts;
                observed.spread = conclusions.spread;
                // A repair that has been reported since the round began may have ended an alarm.
                if observed.soft_failures == conclusions.former_soft_failures {
                    observed.soft_failures = conclusions.soft_failures;
                }
                observed.is_simulated &= conclusions.has_receivers;
            });
            self.remeasure(&network);
        }
    }

    pub(in crate::control) fn remeasure(&mut self, network: &Name) {
        if let Some(topology) = self.state.remeasured(network) {
            self.replace_topology(network, Some(topology));
        }
    }
}
