//! Size, and time.

use std::time::{Duration, Instant};

use crate::fixtures::*;
use crate::support::*;

/// Load time and restart time in ms, and peak memory in MB.
fn costs(torus: Torus, tunnels: usize) -> [f64; 3] {
    let requests = [updating("/", torus.network()), torus.tunnels(0..tunnels)];
    let mut server = Server::start();
    let load = seconds(|| requests.map(|request| server.set(request).unwrap()));
    assert!(
        server
            .leaves("/te/tunnels/tunnel/operational-state")
            .values()
            .all(|state| state.as_str().unwrap().ends_with("-up"))
    );
    let peak = memory(server.process.id(), "VmHWM");
    server.kill();
    let restart = seconds(|| (server.kill_and_restart(), assert!(server.is_up("t1"))));
    [
        load * 1e3,
        restart * 1e3,
        peak.max(memory(server.process.id(), "VmHWM")),
    ]
}

pub fn tenfold() {
    let rounds: Vec<_> = (0..5)
        .map(|_| [costs(Torus(25, 40), 20_000), costs(Torus(10, 10), 2_000)])
        .collect();
    let median = |size: usize, cost: usize| {
        quantile(rounds.iter().map(|round| round[size][cost]).collect(), 0.5)
    };
    for (cost, (what, unit)) in [
        ("load", "ms"),
        ("restart after kill -9", "ms"),
        ("peak memory", "MB"),
    ]
    .into_iter()
    .enumerate()
    {
        report(
            &format!("{what}: 1,000 nodes / a tenth"),
            median(0, cost),
            median(1, cost),
            unit,
            Target::AtMost(12.0),
        );
    }
    report(
        "peak memory / 500 MB",
        median(0, 2),
        500.0,
        "MB",
        Target::AtMost(1.0),
    );
}

/// Ten minutes of Sets, cuts, Gets, computations and subscribers that come, go and stall.
pub fn soak() {
    let torus = Torus(10, 10);
    let mut random = fastrand::Rng::with_seed(1);
    let server = torus.serve(2_000);
    let _stalled = Client::new(&server.address)
        .subscribe(streaming(&["/"]))
        .unwrap();
    let mut reader = Client::new(&server.address).watch(&["/"]);
    let start = Instant::now();
    std::thread::spawn(move || {
        while reader.next().is_ok_and(|reply| reply.is_some()) {
            reader.leaves.clear()
        }
    });
    let mut rounds = 0;
    let mut by_minute = Vec::new();
    while by_minute.len() < 10 {
        let number = 2_000 + rounds;
        let cable = format!("n{0}.0 -> n{0}.1", random.usize(..10));
        server
            .set(gnmi::SetRequest {
                delete: vec![path(&tunnel(&format!("t{rounds}")))],
                ..torus.tunnels(number..number + 1)
            })
            .unwrap();
        server.read(&tunnel(&format!("t{number}")));
        server
            .compute(v1::ComputeRequest {
                source: "n0.0".into(),
                destination: format!("n{}.5", rounds % 10),
                gsnr_margin_db: random.f64(),
                ..Default::default()
            })
            .unwrap();
        if rounds % 200 == 0 {
            server.cut(&cable);
            server.update(
                &(link(&cable) + "/line/element[index=1]/uid"),
                json!(rounds.to_string()),
            );
            server.watch(&[&tunnel(&format!("t{number}"))]);
            server.fetch("/metrics", "");
            server.repair(&cable);
        }
        rounds += 1;
        if start.elapsed() > Duration::from_secs(60) * (by_minute.len() as u32 + 1) {
            by_minute.push(memory(server.process.id(), "VmRSS"));
        }
    }
    println!("{rounds} rounds; MB at the end of each minute: {by_minute:.0?}");
    report(
        "memory: mean of the last three minutes / of the first three",
        by_minute[7..].iter().sum::<f64>() / 3.0,
        by_minute[..3].iter().sum::<f64>() / 3.0,
        "MB",
        Target::AtMost(1.1),
    );
}
