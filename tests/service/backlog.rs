//! Searches that are too long for the writer. The order of events is tested here, and the times in
//! the benchmarks.

use v1::OperStatus::Down;

use crate::support::*;

/// A grid of six by six, and a triangle apart from it.
pub fn grid_and_triangle() -> Value {
    let mut cables = String::from("P-Q P-R R-Q");
    for step in 0..5 {
        for line in 0..6 {
            let next = step + 1;
            cables += &format!(" n{step}{line}-n{next}{line} n{line}{step}-n{line}{next}");
        }
    }
    let mut network = flexi(&cables);
    for node in network["node"].as_array_mut().unwrap() {
        *node = json!({"node-id": node["node-id"]});
    }
    network
}

/// From one corner to the next by way of the two far ones, in an order that makes the route cross
/// itself.
pub fn impossible() -> Value {
    let corners = [node_hop("n55", "loose"), node_hop("n50", "loose")];
    merged(between("n00-n05"), primary(hops(corners)))
}

#[test]
fn sets_and_reports_pass_a_hard_search_and_its_own_set_waits_for_it() {
    let server = serving(grid_and_triangle());
    server.add("t", "P-Q", [protected("1-for-1", json!({}))]);
    let mut subscriber = server.watch(&["/te/tunnels"]);
    let client = Client::clone(&server);
    let hard = std::thread::spawn(move || {
        client.update(&tunnel("hard"), impossible());
        client.working("hard").error()
    });
    subscriber.until_leaf("[name=hard]/name", "hard");

    server.report("P-Q", Down);
    assert_eq!(server.show("t"), "up: P-Q n=4 | >P-R-Q n=4");
    assert_eq!(server.add("easy", "n00-n01", []).route(), "n00-n01");
    assert_has(hard.join().unwrap(), "cut short");
}

#[test]
fn a_search_that_a_crash_interrupts_is_made_after_the_restart() {
    let mut server = serving(grid_and_triangle());
    let mut subscriber = server.watch(&["/te/tunnels"]);
    let client = Client::clone(&server);
    let hard = std::thread::spawn(move || client.try_update(&tunnel("hard"), impossible()));
    subscriber.until_leaf("[name=hard]/name", "hard");
    server.kill_and_restart();
    let _answered_or_not = hard.join().unwrap();
    server.watch(&[&tunnel("hard")]).until(|leaves| {
        leaves
            .values()
            .any(|value| value.to_string().contains("cut short"))
    });
}

#[test]
fn more_waiters_than_one_commit_serves_all_come_up() {
    let server = serving(with_slots(200, flexi("A-B")));
    server.cut("A-B");
    let update = (0..200).map(|number| change(&tunnel(&format!("t{number}")), between("A-B")));
    server
        .set(gnmi::SetRequest {
            update: update.collect(),
            ..Default::default()
        })
        .unwrap();
    let mut subscriber = server.watch(&["/te/tunnels/tunnel/operational-state"]);
    server.repair("A-B");
    subscriber.until(|leaves| {
        leaves
            .values()
            .all(|state| state.to_string().contains("state-up"))
    });
    assert_eq!(
        (subscriber.leaves.len(), server.occupancy("A-B")),
        (200, 100.0)
    );
}
