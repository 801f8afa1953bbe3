//! Size, and time.

use std::time::{Duration, Instant};

use crate::fixtures::*;
use crate::measure::*;
use crate::support::*;

struct Costs {
    load_ms: f64,
    restart_ms: f64,
    peak_mb: f64,
}

fn costs(torus: Torus, tunnels: usize) -> Costs {
    let requests = [updating("/", torus.network()), torus.tunnels(0..tunnels)];
    let mut server = Server::start();
    let load = seconds(|| {
        for request in requests {
            server.set(request).unwrap();
        }
    });
    assert_eq!(Census::of(&server).up.len(), tunnels);
    let peak_of_load = peak_memory(server.process.id());

    server.kill();
    let restart = seconds(|| {
        server.kill_and_restart();
        assert!(server.is_up("t1"));
    });
    Costs {
        load_ms: load * 1e3,
        restart_ms: restart * 1e3,
        peak_mb: peak_of_load.max(peak_memory(server.process.id())),
    }
}

pub fn tenfold() {
    let mut large = Vec::new();
    let mut small = Vec::new();
    for _ in 0..5 {
        large.push(costs(Torus::OF_1000_NODES, 20_000));
        small.push(costs(Torus::OF_100_NODES, 2_000));
    }
    let compare = |what: &str, unit: &str, cost: fn(&Costs) -> f64| {
        report(
            &format!("{what}: 1,000 nodes / a tenth"),
            median(large.iter().map(cost)),
            median(small.iter().map(cost)),
            unit,
            Target::AtMost(12.0),
        );
    };
    compare("load", "ms", |costs| costs.load_ms);
    compare("restart after kill -9", "ms", |costs| costs.restart_ms);
    compare("peak memory", "MB", |costs| costs.peak_mb);
    report(
        "peak memory / 500 MB",
        median(large.iter().map(|costs| costs.peak_mb)),
        500.0,
        "MB",
        Target::AtMost(1.0),
    );
}

const SOAK_TUNNELS: usize = 2_000;

/// Swaps the oldest tunnel for a new one, reads that, and asks a question.
/// Now and then it also cuts a link, edits it, subscribes, scrapes, and repairs the link.
fn soak_round(server: &Server, torus: Torus, round: usize, random: &mut fastrand::Rng) {
    let number = SOAK_TUNNELS + round;
    let newest = tunnel(&format!("t{number}"));
    let oldest = tunnel(&format!("t{round}"));
    let cable = format!("n{0}.0 -> n{0}.1", random.usize(..10));
    let swap = gnmi::SetRequest {
        delete: vec![path(&oldest)],
        ..torus.tunnels(number..number + 1)
    };
    server.set(swap).unwrap();
    server.read(&newest);
    let question = v1::ComputeRequest {
        source: "n0.0".into(),
        destination: format!("n{}.5", round % 10),
        gsnr_margin_db: random.f64(),
        ..Default::default()
    };
    server.compute(question).unwrap();
    if round.is_multiple_of(200) {
        server.cut(&cable);
        let uid = link(&cable) + "/line/element[index=1]/uid";
        server.update(&uid, json!(round.to_string()));
        server.watch(&[&newest]);
        server.fetch("/metrics", "");
        server.repair(&cable);
    }
}

/// Ten minutes of Sets, cuts, Gets, computations and subscribers that come, go and stall.
pub fn soak() {
    let torus = Torus::OF_100_NODES;
    let server = torus.serve(SOAK_TUNNELS);
    let _stalled = Client::new(&server.address)
        .subscribe(streaming(&["/"]))
        .unwrap();
    let mut reader = Client::new(&server.address).watch(&["/"]);
    std::thread::spawn(move || {
        while let Ok(Some(_)) = reader.next() {
            reader.leaves.clear();
        }
    });

    let mut random = fastrand::Rng::with_seed(1);
    let start = Instant::now();
    let mut rounds = 0;
    let mut by_minute = Vec::new();
    for minute in 1..=10 {
        while start.elapsed() < Duration::from_mins(minute) {
            soak_round(&server, torus, rounds, &mut random);
            rounds += 1;
        }
        by_minute.push(memory(server.process.id()));
    }
    println!("{rounds} rounds; MB at the end of each minute: {by_minute:.0?}");
    report(
        "memory: mean of the last three minutes / of the first three",
        mean(&by_minute[7..]),
        mean(&by_minute[..3]),
        "MB",
        Target::AtMost(1.1),
    );
}
