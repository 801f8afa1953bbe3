//! The metrics that are read off the latest snapshot when they are collected.

use std::sync::{Arc, OnceLock};

use opentelemetry::KeyValue;
use opentelemetry::metrics::Meter;
use strum::VariantArray;

use crate::model::{Summary, TunnelHealth};
use crate::server::connections::Connections;
use crate::store::{Snapshot, Store};

/// Takes a value with its labels.
pub type Report<'a> = &'a mut dyn FnMut(f64, &[KeyValue]);

/// What the gauges are read from.
pub struct Sources {
    /// Empty while it loads.
    pub store: Arc<OnceLock<Store>>,
    pub subscribers: Box<dyn Fn() -> usize + Send + Sync>,
    pub connections: Arc<Connections>,
}

impl Sources {
    /// `None` on a replica that is cut off. Its last values would hide what the others report.
    pub fn network(&self) -> Option<Arc<Snapshot>> {
        let store = self.store.get()?;
        store.readiness().is_ok().then(|| store.snapshot())
    }
}

pub fn add(
    meter: &Meter,
    name: &'static str,
    description: &'static str,
    read: impl Fn(Report<'_>) + Send + Sync + 'static,
) {
    meter
        .f64_observable_gauge(name)
        .with_description(description)
        .with_callback(move |observer| read(&mut |value, labels| observer.observe(value, labels)))
        .build();
}

fn flag(holds: bool) -> f64 {
    u8::from(holds).into()
}

pub fn register(meter: &Meter, sources: &Arc<Sources>) {
    let single = |name, description, read: fn(&Sources) -> Option<f64>| {
        let sources = sources.clone();
        add(meter, name, description, move |report| {
            if let Some(value) = read(&sources) {
                report(value, &[]);
            }
        });
    };
    single(
        "lightpath.subscribers",
        "Open subscriptions and web views.",
        |sources| Some((sources.subscribers)() as f64),
    );
    single(
        "lightpath.connections",
        "Open connections of both listeners.",
        |sources| Some(sources.connections.count() as f64),
    );
    single(
        "lightpath.ready",
        "1 while the store is loaded and up to date.",
        |sources| Some(flag(sources.network().is_some())),
    );
    single(
        "lightpath.leader",
        "1 on the replica that writes.",
        |sources| Some(flag(sources.store.get()?.is_leader())),
    );
    single(
        "lightpath.store.version",
        "Rises with each commit.",
        |sources| Some(sources.store.get()?.snapshot().meta.version as f64),
    );
    single(
        "lightpath.store.writable",
        "0 while writes fail, as on a full disk.",
        |sources| Some(flag(sources.store.get()?.writability().is_ok())),
    );
    single(
        "lightpath.store.fill_percent",
        "Of the memory that the store may take.",
        |sources| Some(100.0 * sources.store.get()?.fill()),
    );
    count_failed_writes(meter, sources.clone());
    count_tunnels(meter, sources.clone());
    count_by_health(meter, sources.clone());
}

fn count_failed_writes(meter: &Meter, sources: Arc<Sources>) {
    meter
        .u64_observable_counter("lightpath.commit.failures")
        .with_description("Durable writes that have failed.")
        .with_callback(move |observer| {
            observer.observe(sources.store.get().map_or(0, Store::failed_writes), &[]);
        })
        .build();
}

fn count_tunnels(meter: &Meter, sources: Arc<Sources>) {
    add(
        meter,
        "lightpath.tunnels",
        "Tunnels by state.",
        move |report| {
            let Some(snapshot) = sources.network() else {
                return;
            };
            let states: Vec<&str> = Summary::all(&snapshot.state)
                .map(Summary::state_name)
                .collect();
            for wanted in ["up", "down", "disabled", "planned"] {
                let count = states.iter().filter(|state| **state == wanted).count();
                report(count as f64, &[KeyValue::new("state", wanted)]);
            }
        },
    );
}

fn count_by_health(meter: &Meter, sources: Arc<Sources>) {
    add(
        meter,
        "lightpath.tunnels_by_health",
        "Tunnels by the health in their summary.",
        move |report| {
            let Some(snapshot) = sources.network() else {
                return;
            };
            let all: Vec<_> = Summary::all(&snapshot.state).map(Summary::health).collect();
            for wanted in TunnelHealth::VARIANTS.iter().copied() {
                let count = all.iter().filter(|health| **health == wanted).count();
                report(count as f64, &[KeyValue::new("health", wanted.name())]);
            }
        },
    );
}
