//! Networks, clocks and the other tools.

use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;
use std::time::Instant;

use lightpath::internals::import::{Demands, Faults, Service, Sources, Study, design_built_in};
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
    let Some(Demands::Services(services, _)) =
        Study::demands(&conus_folder().join("services.json"), &Faults::default())
    else {
        panic!("no services")
    };
    let question = |service: Service| {
        let full_name = |mode| format!("{}/{mode}", service.transceiver);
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

pub fn as_value(config: &Container) -> Value {
    let mut json = Vec::new();
    encode_container(config, Dialect::Ietf, &mut json);
    serde_json::from_slice(&json).unwrap()
}

pub fn serving_conus() -> Server {
    let server = Server::start();
    server.update("/", as_value(&conus().config));
    server
}

/// A torus of ROADMs, each with four links out of two spans.
#[derive(Clone, Copy)]
pub struct Torus(pub usize, pub usize);

impl Torus {
    fn node(self, x: usize, y: usize) -> String {
        format!("n{}.{}", x % self.0, y % self.1)
    }

    pub fn network(self) -> Value {
        let mut elements = Vec::new();
        let mut connections = Vec::new();
        for (x, y) in (0..self.0).flat_map(|x| (0..self.1).map(move |y| (x, y))) {
            let here = self.node(x, y);
            elements.push(json!({"uid": here, "type": "Roadm"}));
            for there in [self.node(x + 1, y), self.node(x, y + 1)] {
                for (from, to) in [(&here, &there), (&there, &here)] {
                    let uid = format!("{from}-{to}");
                    elements.push(json!({
                        "uid": uid,
                        "type": "Fiber",
                        "type_variety": "SSMF",
                        "params": {
                            "length": 120 + (7 * x + 13 * y) % 60,
                            "length_units": "km",
                            "loss_coef": 0.2,
                        },
                    }));
                    connections.extend([
                        json!({"from_node": from, "to_node": uid}),
                        json!({"from_node": uid, "to_node": to}),
                    ]);
                }
            }
        }
        as_value(
            &design_built_in(
                &json!({"elements": elements, "connections": connections}).to_string(),
                "net",
            )
            .unwrap(),
        )
    }

    /// 100G over two to six hops.
    pub fn tunnel(self, number: usize) -> Value {
        let mut random = fastrand::Rng::with_seed(number as u64);
        let x = random.usize(..self.0);
        let y = random.usize(..self.1);
        let mut ends = [
            self.node(x, y),
            self.node(x + random.usize(1..4), y + random.usize(1..4)),
        ];
        random.shuffle(&mut ends);
        [between(&ends.join("-")), rate(100)]
            .into_iter()
            .fold(json!({"name": format!("t{number}")}), merged)
    }

    pub fn tunnels(self, numbers: std::ops::Range<usize>) -> gnmi::SetRequest {
        updating(
            "/te/tunnels",
            json!({"tunnel": numbers.map(|number| self.tunnel(number)).collect::<Value>()}),
        )
    }

    pub fn serve(self, tunnels: usize) -> Server {
        let server = Server::start();
        server.update("/", self.network());
        server.set(self.tunnels(0..tunnels)).unwrap();
        server
    }
}

pub fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    std::hint::black_box(work());
    start.elapsed().as_secs_f64()
}

pub fn quantile(mut samples: Vec<f64>, share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[((samples.len() - 1) as f64 * share) as usize]
}

/// `VmRSS` or `VmHWM`, in MB.
pub fn memory(process: u32, field: &str) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    status
        .lines()
        .find(|line| line.starts_with(field))
        .unwrap()
        .split_whitespace()
        .nth(1)
        .unwrap()
        .parse::<f64>()
        .unwrap()
        * 1024.0
        / 1e6
}

/// Waits until a server has used no processor time for a moment, or for at most a minute.
pub fn wait_until_idle(server: &Server) {
    let ticks = || {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", server.process.id())).unwrap();
        // Fields 14 and 15 of proc_pid_stat(5).
        stat.split(' ')
            .skip(13)
            .take(2)
            .collect::<Vec<_>>()
            .join(" ")
    };
    for _ in 0..600 {
        let before = ticks();
        std::thread::sleep(std::time::Duration::from_millis(100));
        if ticks() == before {
            return;
        }
    }
}

pub fn figures(command: &mut Command) -> Vec<f64> {
    let output = command
        .output()
        .expect("run benches/run, which installs the other tools");
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8_lossy(&output.stdout)
        .split_whitespace()
        .map(|figure| figure.parse().unwrap())
        .collect()
}

pub fn gnpy_side(what: &str) -> Vec<f64> {
    figures(
        Command::new("target/tools/bin/python")
            .args(["benches/gnpy_side.py", what])
            .arg(conus_folder())
            .arg(env!("CARGO_BIN_EXE_lightpath")),
    )
}

pub static GNPY_REQUEST: LazyLock<f64> = LazyLock::new(|| gnpy_side("request")[0]);

pub enum Target {
    AtLeast(f64),
    AtMost(f64),
    None,
}

/// Prints `first / second`.
pub fn report(what: &str, first: f64, second: f64, unit: &str, target: Target) {
    let ratio = first / second;
    let verdict = |is_met: bool| if is_met { "met" } else { "MISSED" };
    let target = match target {
        Target::AtLeast(least) => format!("at least {least}: {}", verdict(ratio >= least)),
        Target::AtMost(most) => format!("at most {most}: {}", verdict(ratio <= most)),
        Target::None => String::new(),
    };
    println!("{what:<58}{first:>11.1} /{second:>10.1} {unit:<9}= {ratio:>8.2}   {target}");
}
