//! Calls over gRPC, with the client on the same machine.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;
use v1::path_computation_client::PathComputationClient;

use crate::fixtures::*;
use crate::measure::*;
use crate::support::*;

async fn empty_call(client: Client) {
    HealthClient::new(client.channel)
        .check(HealthCheckRequest::default())
        .await
        .unwrap();
}

async fn compute_call(client: Client, question: v1::ComputeRequest) {
    PathComputationClient::new(client.channel)
        .compute(question)
        .await
        .unwrap();
}

/// What 32 callers on 4 connections achieve.
fn calls_per_second<F: Future<Output = ()> + Send>(
    server: &Server,
    call: impl Fn(Client, usize) -> F + Clone + Send + 'static,
) -> f64 {
    const CALLERS: usize = 32;
    const CALLS_EACH: usize = 1000;
    let clients: Vec<Client> = (0..4).map(|_| Client::new(&server.address)).collect();
    let start_caller = |number: usize| {
        let client = clients[number % clients.len()].clone();
        let call = call.clone();
        RUNTIME.spawn(async move {
            for round in 0..CALLS_EACH {
                call(client.clone(), number + round).await;
            }
        })
    };
    let time = seconds(|| {
        let callers = (0..CALLERS).map(start_caller);
        wait(futures_util::future::try_join_all(callers)).unwrap()
    });
    (CALLERS * CALLS_EACH) as f64 / time
}

pub fn compute_rate() {
    let server = serving_conus();
    let questions = Arc::new(conus_questions());
    let compute = move |client, number: usize| {
        compute_call(client, questions[number % questions.len()].clone())
    };
    let mut compute_rates = Vec::new();
    let mut empty_rates = Vec::new();
    for _ in 0..5 {
        compute_rates.push(calls_per_second(&server, compute.clone()));
        empty_rates.push(calls_per_second(&server, |client, _| empty_call(client)));
    }
    report(
        "rate over gRPC: Compute / empty RPC",
        median(compute_rates),
        median(empty_rates),
        "/s",
        Target::AtLeast(0.5),
    );
}

/// The time of a Set that adds one tunnel. The tunnel is deleted again.
fn one_set(server: &Server, torus: Torus, number: usize) -> f64 {
    let at = tunnel(&format!("t{number}"));
    let request = updating(&at, torus.tunnel(number));
    let time = seconds(|| server.set(request).unwrap());
    server.delete(&at);
    time
}

fn bare_commit(database: &redb::Database, key: u64) {
    let transaction = database.begin_write().unwrap();
    transaction
        .open_table(redb::TableDefinition::<u64, &str>::new("bare"))
        .unwrap()
        .insert(key, "value")
        .unwrap();
    transaction.commit().unwrap();
}

pub fn durable_set() {
    let torus = Torus::OF_1000_NODES;
    let small = torus.serve(2_000);
    let large = torus.serve(20_000);
    let database = redb::Database::create(small.folder.path().join("bare.redb")).unwrap();
    let mut in_small = Vec::new();
    let mut floor = Vec::new();
    let mut in_large = Vec::new();
    for number in 20_000..21_500 {
        in_small.push(one_set(&small, torus, number));
        floor.push(seconds(|| {
            wait(empty_call(Client::clone(&small)));
            bare_commit(&database, number as u64);
        }));
        in_large.push(one_set(&large, torus, number));
    }
    let in_small = median(in_small);
    report(
        "one durable Set / empty RPC + bare redb commit",
        in_small * 1e6,
        median(floor) * 1e6,
        "µs",
        Target::AtMost(2.0),
    );
    report(
        "the same Set: with 20,000 tunnels / with 2,000",
        median(in_large) * 1e6,
        in_small * 1e6,
        "µs",
        Target::AtMost(1.5),
    );
}

const STORM_TUNNELS: usize = 2_000;
const STORM_TIME: Duration = Duration::from_secs(5);

/// The p99 of each call, in µs.
struct Latencies {
    get: f64,
    compute: f64,
}

fn latencies(server: &Server, torus: Torus) -> Latencies {
    let start = Instant::now();
    let mut gets = Vec::new();
    let mut computes = Vec::new();
    for number in (0..STORM_TUNNELS).cycle() {
        if start.elapsed() >= STORM_TIME {
            break;
        }
        let at = tunnel(&format!("t{number}"));
        let request = getting(&at, gnmi::Encoding::JsonIetf);
        gets.push(seconds(|| server.get(request).unwrap()));

        let content = torus.tunnel(number);
        let end = |side: &str| content[side]["node-id"].as_str().unwrap().to_owned();
        let question = v1::ComputeRequest {
            source: end("source"),
            destination: end("destination"),
            rate_gbps: 100.0,
            ..Default::default()
        };
        computes.push(seconds(|| server.compute(question).unwrap()));
    }
    Latencies {
        get: p99(gets) * 1e6,
        compute: p99(computes) * 1e6,
    }
}

/// Readers beside four writers and a subscriber that does not read.
pub fn storm() {
    let torus = Torus::OF_100_NODES;
    let server = torus.serve(STORM_TUNNELS);
    let idle = latencies(&server, torus);

    let _stalled = Client::new(&server.address)
        .subscribe(streaming(&["/"]))
        .unwrap();
    let is_over = AtomicBool::new(false);
    let write = |name: &str| {
        let contents = (0..).map(|number| torus.tunnel(number));
        keep_replacing(&server, name, contents, &is_over)
    };
    let mut sets = 0;
    let stormy = std::thread::scope(|scope| {
        let writers = ["w0", "w1", "w2", "w3"].map(|name| scope.spawn(move || write(name)));
        let stormy = latencies(&server, torus);
        is_over.store(true, Ordering::Relaxed);
        for writer in writers {
            sets += writer.join().unwrap();
        }
        stormy
    });

    let per_second = sets as f64 / STORM_TIME.as_secs_f64();
    report(
        &format!("p99 of Get: under {per_second:.0} Sets/s / idle"),
        stormy.get,
        idle.get,
        "µs",
        Target::AtMost(3.0),
    );
    report(
        &format!("p99 of Compute: under {per_second:.0} Sets/s / idle"),
        stormy.compute,
        idle.compute,
        "µs",
        Target::AtMost(3.0),
    );
}

/// CONUS with 1,000 tunnels that may be restored on any route and frequency.
fn restorable_conus() -> Server {
    let server = serving_conus();
    let nodes = node_names(&server);
    let mut random = fastrand::Rng::with_seed(1);
    let restorable = |number: usize| {
        let ends = random.choose_multiple(&nodes, 2);
        let content = json!({
            "name": number.to_string(),
            "source": {"node-id": ends[0]},
            "destination": {"node-id": ends[1]},
            "restoration": {"restoration-type": "lsp-restoration-restore-any"},
            "wdm-constraint": {"allow-retuning": true},
        });
        merged(content, rate(100))
    };
    let tunnels: Vec<Value> = (0..1000).map(restorable).collect();
    add_all(&server, &tunnels);
    server
}

/// The path of the link with the highest occupancy.
fn busiest_link(server: &Server) -> String {
    let (leaf, _) = server
        .leaves("/networks/network/link/spectrum/occupancy")
        .into_iter()
        .max_by(|(_, a), (_, b)| number(a).total_cmp(&number(b)))
        .unwrap();
    leaf.trim_end_matches("/spectrum/occupancy").to_owned()
}

pub fn restoration() {
    let server = restorable_conus();
    let link = busiest_link(&server);
    let up = Census::of(&server).up.len();
    let channels = server.leaves(&format!("{link}/spectrum/channel/tunnel"));
    let hit: BTreeSet<String> = channels.values().map(Value::to_string).collect();

    let status = format!("{link}/te/te-link-attributes/admin-status");
    let mut times = Vec::new();
    let mut lost = Vec::new();
    for _ in 0..9 {
        times.push(seconds(|| server.update(&status, json!("down"))));
        lost.push(up.saturating_sub(Census::of(&server).up.len()));
        server.update(&status, json!("up"));
    }
    println!(
        "{up} tunnels are up, {} of them on the busiest link; {} find no other route",
        hit.len(),
        lost[0]
    );
    report(
        "restoring them all / one GNPy request",
        median(times) * 1e3,
        *GNPY_REQUEST * 1e3,
        "ms",
        Target::AtMost(1.0),
    );
}

/// Through the server, with each tunnel of each answer listed.
pub fn each_cut() {
    const GNPY_REQUESTS: f64 = 25.0;
    let server = restorable_conus();
    let request = v1::WhatIfRequest {
        each_cable: true,
        ..Default::default()
    };
    let study = || server.what_if(request.clone()).unwrap();
    let cuts = study().scenarios;
    let touched: usize = cuts.iter().map(|cut| cut.tunnels.len()).sum();
    let lost: u32 = cuts.iter().map(|cut| cut.lost_tunnels).sum();
    println!(
        "{} cuts touch {touched} tunnels in all, and lose {lost}",
        cuts.len()
    );
    report(
        "a what-if of each cut / 25 GNPy requests",
        median((0..9).map(|_| seconds(study))) * 1e3,
        GNPY_REQUESTS * *GNPY_REQUEST * 1e3,
        "ms",
        Target::AtMost(1.0),
    );
}
