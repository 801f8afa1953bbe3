//! The metrics of readings, soft failures and devices, whose series do not grow with the network.

use std::sync::Arc;

use opentelemetry::KeyValue;
use opentelemetry::metrics::{Counter, Meter};
use strum::VariantArray;

use super::gauges::{self, Report, Sources};
use crate::control::{DeviceConnection, Flaw, State, Tallies, Tally};
use crate::model::overview;

pub struct ReadingCounter(Counter<u64>);

impl ReadingCounter {
    pub fn new(meter: &Meter) -> Self {
        let counter = meter
            .u64_counter("lightpath.readings")
            .with_description("Readings of receivers, spans and devices' powers, by outcome.")
            .build();
        let this = Self(counter);
        // So that the series are there before the first reading.
        this.count(&Tallies::default());
        for flaw in Flaw::VARIANTS.iter().copied() {
            this.add("receiver", flaw.name(), 0);
        }
        this
    }

    pub fn add(&self, kind: &'static str, outcome: &'static str, count: usize) {
        let labels = [
            KeyValue::new("kind", kind),
            KeyValue::new("outcome", outcome),
        ];
        self.0.add(count as u64, &labels);
    }

    pub fn count(&self, tallies: &Tallies) {
        self.add("receiver", "no-signal", tallies.readings.no_signal);
        self.count_one("receiver", &tallies.readings);
        self.count_one("span", &tallies.losses);
    }

    fn count_one(&self, kind: &'static str, tally: &Tally) {
        self.add(kind, "taken", tally.taken);
        for left_out in &tally.left_out {
            self.add(kind, left_out.flaw.name(), left_out.count);
        }
    }
}

fn count_soft_failures(state: &State, report: Report<'_>) {
    let networks = state.measurements.networks.keys();
    let counts = networks.map(|network| overview::soft_failures(state, network).len());
    report(counts.sum::<usize>() as f64, &[]);
}

fn count_devices(state: &State, report: Report<'_>) {
    for wanted in DeviceConnection::VARIANTS.iter().copied() {
        let networks = state.measurements.networks.values();
        let contacts = networks.flat_map(|observed| observed.contacts.values());
        let count = contacts.filter(|own| own.connection == wanted).count();
        report(count as f64, &[KeyValue::new("connection", wanted.name())]);
    }
}

fn count_silent_parts(state: &State, report: Report<'_>) {
    let networks = state.measurements.networks.values();
    let contacts = networks.flat_map(|observed| observed.contacts.values());
    let count: usize = contacts.map(|contact| contact.silent_parts).sum();
    report(count as f64, &[]);
}

fn flag_simulation(state: &State, report: Report<'_>) {
    let mut networks = state.measurements.networks.values();
    report(u8::from(networks.any(|own| own.is_simulated)).into(), &[]);
}

pub fn register(meter: &Meter, sources: &Arc<Sources>) {
    let add = |name, description, read: fn(&State, Report<'_>)| {
        let sources = sources.clone();
        gauges::add(meter, name, description, move |report| {
            if let Some(snapshot) = sources.network() {
                read(&snapshot.state, report);
            }
        });
    };
    add(
        "lightpath.soft_failures",
        "Alarms of tunnels that have fallen together.",
        count_soft_failures,
    );
    add(
        "lightpath.devices",
        "Devices by the state of their connection.",
        count_devices,
    );
    add(
        "lightpath.silent_parts",
        "Devices' ports, amplifiers and receivers without a usable sample for three intervals.",
        count_silent_parts,
    );
    add(
        "lightpath.readings_simulated",
        "1 while the store holds simulated readings.",
        flag_simulation,
    );
}
