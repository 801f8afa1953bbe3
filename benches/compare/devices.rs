//! 1,000 devices with 20,000 receivers, each on a TLS connection of its own, sampled every 10 s.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use crate::fixtures::*;
use crate::measure::*;
use crate::support::*;

const TORUS: Torus = Torus::OF_1000_NODES;
/// Each has a receiver at both ends.
const TUNNELS: usize = 10_000;
const INTERVAL_SECONDS: f64 = 10.0;
const WATCH: Duration = Duration::from_secs(40);

/// A made-up curve: 4 dB for each decade of the BER.
const DB_PER_DECADE: f64 = 4.0;
/// On that curve, a reading has 0.1 dB of noise.
const BER_JITTER: f64 = 0.058;

/// The Go server of `tests/interop/tools/device`. It ends with its input.
struct Devices {
    process: Child,
    answers: BufReader<ChildStdout>,
    address: String,
}

impl Devices {
    /// Also writes the file of credentials.
    fn start(folder: &Folder) -> Self {
        let issued = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
        let cert = folder.with("tls.crt", issued.cert.pem());
        let key = folder.with("tls.key", issued.signing_key.serialize_pem());
        let entry = json!({"addresses": ["127.0.0.1"], "ca": cert, "password": "bench"});
        folder.with(
            "credentials.yaml",
            json!({"credentials": {"bench": entry}}).to_string(),
        );

        let mut process = Command::new("target/tools/bin/device")
            .args(["-cert", &cert, "-key", &key, "-password", "bench"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("run benches/run, which builds the other tools");
        let mut answers = BufReader::new(process.stdout.take().unwrap());
        let mut address = String::new();
        answers.read_line(&mut address).unwrap();
        Self {
            process,
            answers,
            address: address.trim().into(),
        }
    }

    fn obey(&mut self, command: Value) {
        writeln!(self.process.stdin.as_mut().unwrap(), "{command}").unwrap();
        self.answers.read_line(&mut String::new()).unwrap();
    }

    fn set(&mut self, node: &str, component: &str, below: &str, value: f64) {
        let path = format!("/components/component[name={component}]/{below}/instant");
        self.obey(json!({"target": node, "path": path, "as": "double", "value": value}));
    }
}

impl Drop for Devices {
    fn drop(&mut self) {
        let _ = self.process.wait();
    }
}

fn two_way(number: usize) -> Value {
    merged(TORUS.tunnel(number), both_ways())
}

/// One device for each node, with its receivers and the ports of the links that arrive there.
fn describe_devices(server: &Server, devices: &mut Devices) -> Vec<Value> {
    let mut by_node = BTreeMap::<String, Value>::new();
    let address = devices.address.clone();
    let mut add = |node: &str, list: &str, entry: Value| {
        let device = by_node.entry(node.into()).or_insert_with(|| {
            json!({
                "name": node,
                "target": node,
                "address": address,
                "credentials": "bench",
                "input-port": [],
                "optical-channel": [],
            })
        });
        push(&mut device[list], entry);
    };

    let estimates = server.leaves("/te/tunnels/tunnel/summary/gsnr-db");
    assert_eq!(estimates.len(), TUNNELS);
    for (at, estimate) in estimates {
        let name = at.split(['=', ']']).nth(1).unwrap();
        let ends = two_way(name[1..].parse().unwrap());
        let ber = 10f64.powf(-(number(&estimate) - 0.5) / DB_PER_DECADE);
        for (end, direction) in [("destination", "forward"), ("source", "reverse")] {
            let node = ends[end]["node-id"].as_str().unwrap();
            let channel = json!({"name": name, "tunnel-name": name, "direction": direction});
            add(node, "optical-channel", channel);
            devices.set(node, name, "optical-channel/state/pre-fec-ber", ber);
        }
    }
    for link in items(&server.read(NET)["link"]) {
        let id = link["link-id"].as_str().unwrap();
        let node = link["destination"]["dest-node"].as_str().unwrap();
        add(node, "input-port", json!({"name": id, "link-ref": id}));
        devices.set(node, id, "port/optical-port/state/input-power", -5.0);
    }
    by_node.into_values().collect()
}

fn give_curves(server: &Server) {
    let point =
        |ber: &str, decades: f64| json!({"pre-fec-ber": ber, "gsnr": decades * DB_PER_DECADE});
    let curve = json!([point("0.1", 1.0), point("0.000000000001", 12.0)]);
    let names = server.leaves(&format!("{NET}/equipment/mode/name"));
    let mode = |name: Value| json!({"name": name, "ber-curve": curve});
    let modes: Value = names.into_values().map(mode).collect();
    server.update(NET, nest("equipment/mode", modes));
}

/// Of adding a tunnel and deleting it, one Set after the other, in µs.
fn set_times(server: &Server, time: Duration) -> Vec<f64> {
    let start = Instant::now();
    let mut times = Vec::new();
    while start.elapsed() < time {
        let number = TUNNELS + times.len() % 200;
        let path = tunnel(&format!("t{number}"));
        times.push(seconds(|| server.update(&path, two_way(number))) * 1e6);
        times.push(seconds(|| server.delete(&path)) * 1e6);
    }
    times
}

pub fn thousand() {
    let folder = Folder::new();
    let mut devices = Devices::start(&folder);
    let server = Server::with_flags(&[
        "--device-credentials",
        &folder.path("credentials.yaml"),
        "--no-object-metrics",
    ]);
    server.update("/", TORUS.network());
    give_curves(&server);
    add_all(&server, &(0..TUNNELS).map(two_way).collect::<Vec<_>>());
    wait_until_idle(&server);
    let described = describe_devices(&server, &mut devices);
    let process = server.process.id();
    let without = set_times(&server, WATCH / 2);
    let memory_without = memory(process);

    server.update(NET, json!({"device": described}));
    devices.obey(json!({"repeat": INTERVAL_SECONDS, "jitter": BER_JITTER}));
    until(|| server.metric("devices{connection=\"connected\"}") == Some(1000.0));
    let taken = || server.metric("readings_total{kind=\"receiver\",outcome=\"taken\"}");
    let before = taken().unwrap();
    let cores = cores_used(process, WATCH);
    let rate = (taken().unwrap() - before) / WATCH.as_secs_f64();
    let with = set_times(&server, WATCH);
    assert_eq!(server.metric("soft_failures"), Some(0.0));

    let sent = 2.0 * TUNNELS as f64 / INTERVAL_SECONDS;
    report(
        "readings taken / sent",
        rate,
        sent,
        "per s",
        Target::AtLeast(0.97),
    );
    report(
        "processor: 1,000 devices / one core",
        cores * 100.0,
        100.0,
        "%",
        Target::AtMost(0.5),
    );
    let compare = |what: &str, of: fn(&[f64]) -> f64, target| {
        let what = format!("{what} Set: with devices / without");
        report(&what, of(&with), of(&without), "µs", target);
    };
    compare("median", |all| median(all.to_vec()), Target::AtMost(1.5));
    compare("mean", mean, Target::AtMost(1.5));
    compare("p99", |all| p99(all.to_vec()), Target::None);
    report(
        "memory: with devices / without",
        memory(process),
        memory_without,
        "MB",
        Target::None,
    );
}
