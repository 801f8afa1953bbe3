//! The metrics that are read off the latest snapshot when they are collected.

use std::sync::{Arc, OnceLock};

use opentelemetry::KeyValue;
use opentelemetry::metrics::Meter;

use crate::control::{State, Tunnel};
use crate::model::overview::{self, LinkRow};
use crate::network::Name;
use crate::store::Store;

type Report<'a> = &'a dyn Fn(f64, &[KeyValue]);

pub fn is_per_object(name: &str) -> bool {
    name.starts_with("lightpath.tunnel.") || name.starts_with("lightpath.link.")
}

struct Gauges<'a> {
    meter: &'a Meter,
    store: &'a Arc<OnceLock<Store>>,
}

impl Gauges<'_> {
    fn add(
        &self,
        name: &'static str,
        description: &'static str,
        read: impl Fn(&Store, Report<'_>) + Send + Sync + 'static,
    ) {
        let store = self.store.clone();
        let gauge = self
            .meter
            .f64_observable_gauge(name)
            .with_description(description);
        gauge
            .with_callback(move |observer| {
                if let Some(store) = store.get() {
                    read(store, &|value, labels| observer.observe(value, labels));
                }
            })
            .build();
    }

    fn per_tunnel(
        &self,
        name: &'static str,
        description: &'static str,
        read: fn(&State, &Name, &Tunnel) -> Option<f64>,
    ) {
        self.add(name, description, move |store, report| {
            let state = &store.snapshot().state;
            for (name, tunnel) in &state.tunnels {
                if let Some(value) = read(state, name, tunnel) {
                    report(value, &[KeyValue::new("tunnel", name.clone())]);
                }
            }
        });
    }

    fn per_link(&self, name: &'static str, description: &'static str, read: fn(&LinkRow) -> f64) {
        self.add(name, description, move |store, report| {
            for (name, network) in &store.snapshot().state.networks {
                for link in overview::links(network) {
                    let labels = [
                        KeyValue::new("network", name.clone()),
                        KeyValue::new("link", link.id.clone()),
                    ];
                    report(read(&link), &labels);
                }
            }
        });
    }
}

pub fn register(
    meter: &Meter,
    store: &Arc<OnceLock<Store>>,
    has_object_metrics: bool,
    subscribers: impl Fn() -> usize + Send + Sync + 'static,
) {
    let gauges = Gauges { meter, store };
    gauges.add(
        "lightpath.subscribers",
        "Open subscriptions and web views.",
        move |_, report| report(subscribers() as f64, &[]),
    );
    gauges.add(
        "lightpath.leader",
        "1 on the replica that writes.",
        |store, report| report(u8::from(store.is_leader()).into(), &[]),
    );
    gauges.add(
        "lightpath.store.version",
        "Rises with each commit.",
        |store, report| report(store.snapshot().meta.version as f64, &[]),
    );
    gauges.add("lightpath.tunnels", "Tunnels by state.", |store, report| {
        let snapshot = store.snapshot();
        let tunnels = snapshot.state.tunnels.values();
        let states: Vec<&str> = tunnels.map(|tunnel| overview::state_name(tunnel)).collect();
        for wanted in ["up", "down", "disabled", "planned"] {
            let count = states.iter().filter(|state| **state == wanted).count();
            report(count as f64, &[KeyValue::new("state", wanted)]);
        }
    });
    if has_object_metrics {
        register_per_object(&gauges);
    }
}

fn register_per_object(gauges: &Gauges<'_>) {
    gauges.per_tunnel(
        "lightpath.tunnel.up",
        "1 or 0, for a tunnel that is meant to be up.",
        |_, _, tunnel| match overview::state_name(tunnel) {
            "up" => Some(1.0),
            "down" => Some(0.0),
            _ => None,
        },
    );
    gauges.per_tunnel(
        "lightpath.tunnel.gsnr_db",
        "Live GSNR over 0.1 nm, of the worse direction.",
        |state, _, tunnel| overview::live(state, tunnel),
    );
    gauges.per_tunnel(
        "lightpath.tunnel.margin_db",
        "Margin with the band full, at end of life.",
        |state, name, tunnel| {
            tunnel.status.active_lsp()?;
            overview::tunnel(state, name)?.margin_db
        },
    );
    gauges.per_link("lightpath.link.up", "1 or 0.", |link| {
        u8::from(link.up).into()
    });
    gauges.per_link(
        "lightpath.link.occupancy_percent",
        "Of the spectrum or the tributary slots.",
        |link| link.occupancy,
    );
    gauges.per_link(
        "lightpath.link.fragmentation_percent",
        "Of the free spectrum, what lies outside its largest block.",
        |link| link.fragmentation,
    );
}
