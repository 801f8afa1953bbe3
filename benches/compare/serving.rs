//! Calls over gRPC, with the client on the same machine.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;
use v1::path_computation_client::PathComputationClient;

use crate::fixtures::*;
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

/// Of 32 callers on 4 connections.
fn rate<F: Future<Output = ()> + Send>(
    server: &Server,
    call: impl Fn(Client, usize) -> F + Clone + Send + 'static,
) -> f64 {
    const CALLS: usize = 1000;
    let clients: Vec<Client> = (0..4).map(|_| Client::new(&server.address)).collect();
    let caller = |number: usize| {
        let client = clients[number % 4].clone();
        let call = call.clone();
        RUNTIME.spawn(async move {
            for round in 0..CALLS {
                call(client.clone(), number + round).await;
            }
        })
    };
    (32 * CALLS) as f64
        / seconds(|| wait(futures_util::future::try_join_all((0..32).map(caller))).unwrap())
}

pub fn compute_rate() {
    let server = serving_conus();
    let questions = Arc::new(conus_questions());
    let compute = move |client, number: usize| {
        compute_call(client, questions[number % questions.len()].clone())
    };
    let (computes, empties): (Vec<f64>, Vec<f64>) = (0..5)
        .map(|_| {
            (
                rate(&server, compute.clone()),
                rate(&server, |client, _| empty_call(client)),
            )
        })
        .unzip();
    report(
        "rate over gRPC: Compute / empty RPC",
        quantile(computes, 0.5),
        quantile(empties, 0.5),
        "/s",
        Target::AtLeast(0.5),
    );
}

/// The time of a Set that adds one tunnel, in µs. The tunnel is deleted again.
fn one_set(server: &Server, torus: Torus, number: usize) -> f64 {
    let at = tunnel(&format!("t{number}"));
    let content = torus.tunnel(number);
    let request = updating(&at, content);
    let time = seconds(|| server.set(request).unwrap());
    server.delete(&at);
    time * 1e6
}

pub fn durable_set() {
    let torus = Torus(25, 40);
    let small = torus.serve(2_000);
    let large = torus.serve(20_000);
    let database = redb::Database::create(small.folder.path().join("bare.redb")).unwrap();
    let bare_commit = |number: usize| {
        let transaction = database.begin_write().unwrap();
        transaction
            .open_table(redb::TableDefinition::<u64, &str>::new("bare"))
            .unwrap()
            .insert(number as u64, "value")
            .unwrap();
        transaction.commit().unwrap();
    };
    let round = |number| {
        [
            one_set(&small, torus, number),
            seconds(|| (wait(empty_call(Client::clone(&small))), bare_commit(number))) * 1e6,
            one_set(&large, torus, number),
        ]
    };
    let rounds: Vec<[f64; 3]> = (20_000..21_500).map(round).collect();
    let [in_small, floor, in_large] =
        [0, 1, 2].map(|column| quantile(rounds.iter().map(|round| round[column]).collect(), 0.5));
    report(
        "one durable Set / empty RPC + bare redb commit",
        in_small,
        floor,
        "µs",
        Target::AtMost(2.0),
    );
    report(
        "the same Set: with 20,000 tunnels / with 2,000",
        in_large,
        in_small,
        "µs",
        Target::AtMost(1.5),
    );
}

pub fn storm() {
    let torus = Torus(10, 10);
    let is_over = AtomicBool::new(false);
    let server = torus.serve(2_000);
    let end = |number: usize, side: &str| {
        torus.tunnel(number)[side]["node-id"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    let latencies = || {
        let start = Instant::now();
        let mut times = (Vec::new(), Vec::new());
        for number in (0..2000)
            .cycle()
            .take_while(|_| start.elapsed().as_secs() < 5)
        {
            let question = v1::ComputeRequest {
                source: end(number, "source"),
                destination: end(number, "destination"),
                rate_gbps: 100.0,
                ..Default::default()
            };
            times.0.push(seconds(|| {
                server
                    .get(getting(
                        &tunnel(&format!("t{number}")),
                        gnmi::Encoding::JsonIetf,
                    ))
                    .unwrap()
            }));
            times.1.push(seconds(|| server.compute(question).unwrap()));
        }
        [times.0, times.1].map(|times| quantile(times, 0.99) * 1e6)
    };
    let idle = latencies();
    let _stalled = Client::new(&server.address)
        .subscribe(streaming(&["/"]))
        .unwrap();
    let (stormy, sets) = std::thread::scope(|scope| {
        let writer = |own: usize| {
            let client = Client::new(&server.address);
            let is_over = &is_over;
            let replace = move |number| {
                client.replace(
                    &tunnel(&format!("w{own}")),
                    merged(torus.tunnel(number), json!({"name": format!("w{own}")})),
                )
            };
            scope.spawn(move || {
                (0..)
                    .take_while(|_| !is_over.load(Ordering::Relaxed))
                    .filter(|number| replace(*number).is_ok())
                    .count()
            })
        };
        let (writers, stormy): (Vec<_>, _) = ((0..4).map(writer).collect(), latencies());
        is_over.store(true, Ordering::Relaxed);
        (
            stormy,
            writers
                .into_iter()
                .map(|writer| writer.join().unwrap())
                .sum::<usize>(),
        )
    });
    for (at, call) in ["Get", "Compute"].into_iter().enumerate() {
        report(
            &format!("p99 of {call}: under {} Sets/s / idle", sets / 5),
            stormy[at],
            idle[at],
            "µs",
            Target::AtMost(3.0),
        );
    }
}

pub fn restoration() {
    let server = serving_conus();
    let mut random = fastrand::Rng::with_seed(1);
    let nodes: Vec<Value> = server
        .leaves("/networks/network/node/node-id")
        .into_values()
        .collect();
    let restorable = json!({
        "restoration": {"restoration-type": "lsp-restoration-restore-any"},
        "wdm-constraint": {"allow-retuning": true},
    });
    let one = |number: usize| {
        let ends = random.choose_multiple(&nodes, 2);
        merged(
            merged(
                json!({
                    "name": number.to_string(),
                    "source": {"node-id": ends[0]},
                    "destination": {"node-id": ends[1]},
                }),
                crate::support::rate(100),
            ),
            restorable.clone(),
        )
    };
    server.update(
        "/te/tunnels",
        json!({"tunnel": (0..1000).map(one).collect::<Value>()}),
    );
    let up = || {
        server
            .leaves("/te/tunnels/tunnel/operational-state")
            .values()
            .filter(|state| state.as_str().unwrap().ends_with("-up"))
            .count()
    };
    let (busiest, _) = server
        .leaves("/networks/network/link/spectrum/occupancy")
        .into_iter()
        .max_by(|a, b| number(&a.1).total_cmp(&number(&b.1)))
        .unwrap();
    let link = busiest.trim_end_matches("/spectrum/occupancy");
    let before = up();
    let hit = server
        .leaves(&format!("{link}/spectrum/channel/tunnel"))
        .into_values()
        .map(|name| name.to_string())
        .collect::<std::collections::BTreeSet<_>>()
        .len();
    let set = |status: &str| {
        seconds(|| {
            server.update(
                &format!("{link}/te/te-link-attributes/admin-status"),
                json!(status),
            )
        })
    };
    let (times, lost): (Vec<f64>, Vec<usize>) = (0..9)
        .map(|_| ((set("down"), before.saturating_sub(up())), set("up")).0)
        .unzip();
    println!(
        "{before} tunnels are up, {hit} of them on the busiest link; {} find no other route",
        lost[0]
    );
    report(
        "restoring them all / one GNPy request",
        quantile(times, 0.5) * 1e3,
        *GNPY_REQUEST * 1e3,
        "ms",
        Target::AtMost(1.0),
    );
}
