//! Subscribe, beside the cache and the subscribe server of openconfig/gnmi. `benches/peer` has
//! those, and the client.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::fixtures::*;

const PEER: &str = "target/tools/bin/peer";
const TUNNELS: usize = 100;

pub fn leaves_per_second() {
    let server = Torus(5, 5).serve(TUNNELS);
    let mut theirs = Command::new(PEER)
        .args(["serve", &server.address])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let address = BufReader::new(theirs.stdout.take().unwrap())
        .lines()
        .next()
        .unwrap()
        .unwrap();
    for subscribers in [1, 100] {
        let rates = |address: &str| {
            figures(Command::new(PEER).args([
                "measure",
                address,
                &subscribers.to_string(),
                &TUNNELS.to_string(),
            ]))
        };
        let our_rates = rates(&server.address);
        let their_rates = rates(&address);
        assert_eq!(our_rates[3], their_rates[3], "the two hold the same leaves");
        for (at, what) in [
            format!("initial sync of {} leaves", our_rates[3]),
            "tunnels come up".into(),
            "one leaf of each tunnel".into(),
        ]
        .iter()
        .enumerate()
        {
            report(
                &format!("{what}, to {subscribers}: Lightpath / Go"),
                our_rates[at] / 1e3,
                their_rates[at] / 1e3,
                "k/s",
                Target::AtLeast(2.0),
            );
        }
    }
    report(
        "peak memory: Lightpath / Go",
        memory(server.process.id(), "VmHWM"),
        memory(theirs.id(), "VmHWM"),
        "MB",
        Target::AtMost(1.0),
    );
    // It ends with its input.
    theirs.wait().unwrap();
}
