//! The gauges of single tunnels, links and devices, whose series grow with the network.

use std::sync::Arc;

use opentelemetry::KeyValue;
use opentelemetry::metrics::Meter;
use opentelemetry_sdk::metrics::{Instrument, Stream};

use super::gauges::{self, Report, Sources};
use crate::control::{Contact, DeviceConnection, Observed, State};
use crate::model::overview::{self, LinkRow};
use crate::model::{Summary, figure};
use crate::network::Name;

/// The SDK would fold all but 2,000 tunnels into one series.
const MAX_SERIES: usize = 1 << 17;

enum Reading {
    Tunnel(fn(Summary<'_>) -> Option<f64>),
    /// It is 1 for each tunnel, and has the health as a label.
    Health,
    Link(fn(&LinkRow) -> f64),
    /// By link, for the few that have a value.
    Observed(fn(&Observed) -> Vec<(&Name, f64)>),
    Device(fn(&Contact) -> f64),
}

pub struct Gauge {
    pub name: &'static str,
    pub description: &'static str,
    reading: Reading,
}

pub static GAUGES: [Gauge; 13] = [
    Gauge {
        name: "lightpath.tunnel.up",
        description: "1 if its traffic flows, or else 0, for a tunnel that is meant to be up.",
        reading: Reading::Tunnel(|summary| match summary.state_name() {
            "up" => Some(1.0),
            "down" => Some(0.0),
            _ => None,
        }),
    },
    Gauge {
        name: "lightpath.tunnel.health",
        description: "1, with the health of its summary as a label.",
        reading: Reading::Health,
    },
    Gauge {
        name: "lightpath.tunnel.protected",
        description: "1 or 0, for a tunnel that is up and asks for protection.",
        reading: Reading::Tunnel(|summary| {
            let is_meant = summary.tunnel.spec.protection.is_some() && summary.carries_traffic();
            is_meant.then(|| u8::from(summary.is_protected()).into())
        }),
    },
    Gauge {
        name: "lightpath.tunnel.failed_lsps",
        description: "The LSPs that readings have failed, for a tunnel that has any.",
        reading: Reading::Tunnel(|summary| {
            Some(summary.failed_lsps() as f64).filter(|count| *count > 0.0)
        }),
    },
    Gauge {
        name: "lightpath.tunnel.gsnr_db",
        description: "Live GSNR over 0.1 nm, of the worse direction.",
        reading: Reading::Tunnel(|summary| summary.gsnr_db().and_then(figure)),
    },
    Gauge {
        name: "lightpath.tunnel.measured_gsnr_db",
        description: "The last reading of the worse direction.",
        reading: Reading::Tunnel(|summary| summary.measured_gsnr_db()),
    },
    Gauge {
        name: "lightpath.tunnel.margin_db",
        description: "The lesser of the measured margin and the model's, with the band full.",
        reading: Reading::Tunnel(|summary| summary.margin_db()),
    },
    Gauge {
        name: "lightpath.link.up",
        description: "1 or 0.",
        reading: Reading::Link(|link| u8::from(link.up).into()),
    },
    Gauge {
        name: "lightpath.link.occupancy_percent",
        description: "Of the spectrum or the tributary slots.",
        reading: Reading::Link(|link| link.occupancy),
    },
    Gauge {
        name: "lightpath.link.fragmentation_percent",
        description: "Of the free spectrum, what lies outside its largest block.",
        reading: Reading::Link(|link| link.fragmentation),
    },
    Gauge {
        name: "lightpath.link.ase_correction_db",
        description: "How much more amplifier noise the readings show than the line accounts for.",
        reading: Reading::Observed(|observed| {
            let corrections = observed.measured.corrections.iter();
            corrections.map(|(link, own)| (link, own.ase.0)).collect()
        }),
    },
    Gauge {
        name: "lightpath.link.soft_failure_db",
        description: "The rise of its noise, for a link that a soft failure names.",
        reading: Reading::Observed(|observed| {
            let failures = observed.soft_failures.iter();
            failures.map(|(link, own)| (link, own.rise_db)).collect()
        }),
    },
    Gauge {
        name: "lightpath.device.connected",
        description: "1 or 0.",
        reading: Reading::Device(|contact| {
            u8::from(contact.connection == DeviceConnection::Connected).into()
        }),
    },
];

fn labels(network: &Name, kind: &'static str, name: &Name) -> [KeyValue; 2] {
    [
        KeyValue::new("network", network.clone()),
        KeyValue::new(kind, name.clone()),
    ]
}

impl Gauge {
    pub fn read(&self, state: &State, report: Report<'_>) {
        match self.reading {
            Reading::Tunnel(read) => {
                for summary in Summary::all(state) {
                    if let Some(value) = read(summary) {
                        report(value, &[KeyValue::new("tunnel", summary.name.clone())]);
                    }
                }
            }
            Reading::Health => {
                for summary in Summary::all(state) {
                    let health = KeyValue::new("health", summary.health().name());
                    report(
                        1.0,
                        &[KeyValue::new("tunnel", summary.name.clone()), health],
                    );
                }
            }
            Reading::Link(read) => {
                for (name, network) in &state.networks {
                    for link in overview::links(network) {
                        report(read(&link), &labels(name, "link", &link.id));
                    }
                }
            }
            Reading::Observed(read) => {
                for (name, observed) in &state.measurements.networks {
                    for (link, value) in read(observed) {
                        report(value, &labels(name, "link", link));
                    }
                }
            }
            Reading::Device(read) => {
                for (name, observed) in &state.measurements.networks {
                    for (device, contact) in &observed.contacts {
                        report(read(contact), &labels(name, "device", device));
                    }
                }
            }
        }
    }
}

/// The view for a provider of these gauges.
pub fn many_series(_: &Instrument) -> Option<Stream> {
    let stream = Stream::builder().with_cardinality_limit(MAX_SERIES);
    stream.build().ok()
}

pub fn register(meter: &Meter, sources: &Arc<Sources>) {
    for gauge in &GAUGES {
        let sources = sources.clone();
        gauges::add(meter, gauge.name, gauge.description, move |report| {
            if let Some(snapshot) = sources.network() {
                gauge.read(&snapshot.state, report);
            }
        });
    }
}
