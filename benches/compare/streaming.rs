//! Subscribe, beside the cache and the subscribe server of openconfig/gnmi. `benches/peer` has
//! those, and the client.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::fixtures::*;
use crate::measure::*;

const PEER: &str = "target/tools/bin/peer";
const TUNNELS: usize = 100;

/// What the client has counted. The rates are leaves a second, to all subscribers together.
struct Rates {
    initial_sync: f64,
    tunnels_come_up: f64,
    /// For one leaf of each tunnel: the Set with no subscriber, and what they add until the last
    /// leaf.
    set_seconds: f64,
    stream_seconds: f64,
    leaves_served: f64,
}

fn rates(address: &str, subscribers: usize) -> Rates {
    let mut client = Command::new(PEER);
    client.args(["measure", address]);
    client.arg(subscribers.to_string());
    client.arg(TUNNELS.to_string());
    let [
        initial_sync,
        tunnels_come_up,
        set_seconds,
        stream_seconds,
        leaves_served,
    ] = figures(&mut client);
    Rates {
        initial_sync,
        tunnels_come_up,
        set_seconds,
        stream_seconds,
        leaves_served,
    }
}

fn compare(our_address: &str, their_address: &str, subscribers: usize) {
    let ours = rates(our_address, subscribers);
    let theirs = rates(their_address, subscribers);
    assert_eq!(ours.leaves_served, theirs.leaves_served);
    let row = |what: &str, rate: fn(&Rates) -> f64| {
        report(
            &format!("{what}, to {subscribers}: Lightpath / Go"),
            rate(&ours) / 1e3,
            rate(&theirs) / 1e3,
            "k/s",
            Target::AtLeast(2.0),
        );
    };
    let initial_sync = format!("initial sync of {} leaves", ours.leaves_served);
    row(&initial_sync, |rates| rates.initial_sync);
    row("tunnels come up", |rates| rates.tunnels_come_up);
    println!(
        "a Set of one leaf of each tunnel: Lightpath {:.2} ms, Go {:.2} ms",
        ours.set_seconds * 1e3,
        theirs.set_seconds * 1e3
    );
    report(
        &format!("from its commit to the last leaf, to {subscribers}: Lightpath / Go"),
        ours.stream_seconds * 1e3,
        theirs.stream_seconds * 1e3,
        "ms",
        Target::AtMost(1.0),
    );
}

pub fn leaves_per_second() {
    let server = Torus::OF_25_NODES.serve(TUNNELS);
    let mut theirs = Command::new(PEER)
        .args(["serve", &server.address])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut printed = BufReader::new(theirs.stdout.take().unwrap()).lines();
    let their_address = printed.next().unwrap().unwrap();
    for subscribers in [1, 100] {
        compare(&server.address, &their_address, subscribers);
    }
    report(
        "peak memory: Lightpath / Go",
        peak_memory(server.process.id()),
        peak_memory(theirs.id()),
        "MB",
        Target::AtMost(1.0),
    );
    // It ends with its input.
    theirs.wait().unwrap();
}
