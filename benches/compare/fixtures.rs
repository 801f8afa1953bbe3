//! The networks that are measured: CONUS, and a torus of any size. Also the tunnels on them.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use lightpath::internals::import::{Faults, Requests, Service, Sources, Study, design_built_in};
use lightpath::internals::tree::{Container, Dialect, encode_container};

use crate::support::*;

/// `benches/run` makes the study there.
pub fn conus_folder() -> PathBuf {
    PathBuf::from("target/studies/conus")
}

pub fn conus() -> Study {
    let sources = Sources {
        network: conus_folder().join("network.json"),
        equipment: Some(conus_folder().join("equipment.json")),
        ..Sources::default()
    };
    let faults = Faults::default();
    Study::read(&sources, &faults).unwrap_or_else(|| panic!("{faults}"))
}

pub fn conus_questions() -> Vec<v1::ComputeRequest> {
    let Some(Requests::Services(services, _)) = Study::demands(
        None,
        &Sources::default(),
        Some(&conus_folder().join("services.json")),
        &Faults::default(),
    ) else {
        panic!("no services")
    };
    let question = |service: Service| {
        let kind = service.transceiver.unwrap();
        let full_name = |mode| format!("{kind}/{mode}");
        v1::ComputeRequest {
            rate_gbps: service.rate.map_or(0.0, |rate| rate.0),
            modes: service.mode.iter().map(full_name).collect(),
            source: service.source,
            destination: service.destination,
            ..Default::default()
        }
    };
    services.into_iter().map(question).collect()
}

fn as_value(config: &Container) -> Value {
    let mut json = Vec::new();
    encode_container(config, Dialect::Ietf, &mut json);
    serde_json::from_slice(&json).unwrap()
}

pub fn serving_conus() -> Server {
    let server = Server::start();
    server.update("/", as_value(&conus().config));
    server
}

pub fn node_names(server: &Server) -> Vec<Value> {
    let names = server.leaves("/networks/network/node/node-id");
    names.into_values().collect()
}

pub fn add_all(server: &Server, tunnels: &[Value]) {
    server.update("/te/tunnels", json!({"tunnel": tunnels}));
}

/// Replaces a tunnel with each of `contents` until it is told to stop, and counts the Sets.
pub fn keep_replacing(
    server: &Server,
    name: &str,
    contents: impl Iterator<Item = Value>,
    is_over: &AtomicBool,
) -> usize {
    let client = Client::new(&server.address);
    let mut sets = 0;
    for content in contents {
        if is_over.load(Ordering::Relaxed) {
            break;
        }
        let named = merged(content, json!({"name": name}));
        if client.replace(&tunnel(name), named).is_ok() {
            sets += 1;
        }
    }
    sets
}

/// The names of the configured tunnels, by their operational state.
#[derive(Default)]
pub struct Census {
    pub up: Vec<String>,
    pub blocked: Vec<String>,
}

impl Census {
    pub fn of(server: &Server) -> Self {
        let mut census = Self::default();
        for (at, state) in server.leaves("/te/tunnels/tunnel/operational-state") {
            let name = at.split(['=', ']']).nth(1).unwrap().to_owned();
            let is_made_by_grooming = name.starts_with("lightpath:");
            if is_made_by_grooming {
                continue;
            }
            if state.to_string().contains("state-up") {
                census.up.push(name);
            } else {
                census.blocked.push(name);
            }
        }
        census
    }
}

/// A torus of ROADMs, each with four links out of two spans.
#[derive(Clone, Copy)]
pub struct Torus {
    columns: usize,
    rows: usize,
}

impl Torus {
    pub const OF_25_NODES: Self = Self {
        columns: 5,
        rows: 5,
    };
    pub const OF_100_NODES: Self = Self {
        columns: 10,
        rows: 10,
    };
    pub const OF_1000_NODES: Self = Self {
        columns: 25,
        rows: 40,
    };

    fn node(self, x: usize, y: usize) -> String {
        format!("n{}.{}", x % self.columns, y % self.rows)
    }

    pub fn network(self) -> Value {
        let mut network = GnpyNetwork::default();
        for x in 0..self.columns {
            for y in 0..self.rows {
                let here = self.node(x, y);
                let km = 120 + (7 * x + 13 * y) % 60;
                network.add_roadm(&here);
                for there in [self.node(x + 1, y), self.node(x, y + 1)] {
                    network.add_fiber(&here, &there, km);
                    network.add_fiber(&there, &here, km);
                }
            }
        }
        network.designed()
    }

    /// 100G over two to six hops.
    pub fn tunnel(self, number: usize) -> Value {
        let mut random = fastrand::Rng::with_seed(number as u64);
        let x = random.usize(..self.columns);
        let y = random.usize(..self.rows);
        let mut ends = [
            self.node(x, y),
            self.node(x + random.usize(1..4), y + random.usize(1..4)),
        ];
        random.shuffle(&mut ends);
        [between(&ends.join("-")), rate(100)]
            .into_iter()
            .fold(json!({"name": format!("t{number}")}), merged)
    }

    pub fn tunnels(self, numbers: Range<usize>) -> gnmi::SetRequest {
        let tunnels: Value = numbers.map(|number| self.tunnel(number)).collect();
        updating("/te/tunnels", json!({"tunnel": tunnels}))
    }

    pub fn serve(self, tunnels: usize) -> Server {
        let server = Server::start();
        server.update("/", self.network());
        server.set(self.tunnels(0..tunnels)).unwrap();
        server
    }
}

/// ROADMs and fibres in GNPy's format.
#[derive(Default)]
struct GnpyNetwork {
    elements: Vec<Value>,
    connections: Vec<Value>,
}

impl GnpyNetwork {
    fn add_roadm(&mut self, uid: &str) {
        self.elements.push(json!({"uid": uid, "type": "Roadm"}));
    }

    fn add_fiber(&mut self, from: &str, to: &str, km: usize) {
        let uid = format!("{from}-{to}");
        self.elements.push(json!({
            "uid": uid,
            "type": "Fiber",
            "type_variety": "SSMF",
            "params": {"length": km, "length_units": "km", "loss_coef": 0.2},
        }));
        self.connections.extend([
            json!({"from_node": from, "to_node": uid}),
            json!({"from_node": uid, "to_node": to}),
        ]);
    }

    /// The configuration, with amplifiers of the built-in library placed and set.
    fn designed(self) -> Value {
        let file = json!({"elements": self.elements, "connections": self.connections});
        as_value(&design_built_in(&file.to_string(), "net").unwrap())
    }
}
