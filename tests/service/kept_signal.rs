//! What a tunnel keeps when it is protected, rerouted or edited: its rate, its frequency and its ODUs.

use v1::OperStatus::{Down, Up};

use crate::support::*;

fn one_plus_one() -> Value {
    protected("bidir-1-plus-1", json!({}))
}

fn gbps(server: &Server, name: &str) -> f64 {
    number(&server.summary(name)["traffic-gbps"])
}

fn delete_cable(server: &Server, cable: &str) {
    let (one, other) = cable.split_once('-').unwrap();
    server.delete_all([link(cable), link(&format!("{other}-{one}"))]);
}

/// The way round has eight spans, which only `slow` reaches.
const LONG_WAY_ROUND: &str = "A-B A-C:4 C-B:4";

#[test]
fn a_standby_a_restoration_and_a_new_route_carry_the_whole_rate() {
    let retuning = wdm(json!({"allow-retuning": true}));
    for recovery in [
        one_plus_one(),
        restored_by("presignaled"),
        merged(restored(json!({})), retuning),
    ] {
        let server = serving(fibered(LONG_WAY_ROUND));
        server.add("t", "A-B", [both_ways(), recovery]);
        assert_eq!(
            (server.health("t"), gbps(&server, "t")),
            ("ok".into(), 200.0)
        );
        server.report("A-B", Down);
        assert_eq!(gbps(&server, "t"), 200.0);
        assert_eq!(server.standby("t").properties()["carriers"], 2);
    }
    let mut server = serving(fibered(LONG_WAY_ROUND));
    server.add("t", "A-B", []);
    server.kill_and_restart();
    delete_cable(&server, "A-B");
    assert_eq!(
        (server.health("t"), gbps(&server, "t")),
        ("ok".into(), 200.0)
    );
}

#[test]
fn a_standby_that_can_only_be_slower_is_no_protection() {
    let server = serving(with_slots(1, fibered(LONG_WAY_ROUND)));
    server.add("t", "A-B", [both_ways(), one_plus_one()]);
    assert_eq!(server.health("t"), "unprotected");
    assert_has(server.reason("t"), "carries less than the tunnel's rate");

    server.report("A-B", Down);
    assert_eq!(server.health("t"), "degraded");
    assert_has(server.reason("t"), "it carries 100 of its 200 Gbit/s");
    server.report("A-B", Up);

    for name in ["A-C", "C-A", "C-B", "B-C"] {
        server.offer(name, [range("flexi-n", 1, 15)]);
    }
    assert_eq!(
        (server.health("t"), gbps(&server, "t")),
        ("ok".into(), 200.0)
    );
}

#[test]
fn an_edit_lowers_the_rate_only_if_it_asks_for_another_signal() {
    let server = serving(with_slots(1, fibered(LONG_WAY_ROUND)));
    server.add("t", "A-B", []);
    let round = primary(hops([node_hop("C", "loose")]));
    assert_eq!(server.edit("t", round), "retained: >A-B n=4");
    assert_eq!(server.edit("t", mode("slow")), "up: >A-C-B n=4");
    assert_eq!(
        (server.health("t"), gbps(&server, "t")),
        ("ok".into(), 100.0)
    );
}

#[test]
fn a_standby_keeps_clear_of_shared_risk_groups_unless_less_is_stated() {
    let server = serving(flexi("A-B A-C C-B A-D:3 D-B:3"));
    server.update_cable("A-B", srlg(7));
    server.update_cable("A-C", srlg(7));
    server.add("t", "A-B", [both_ways(), one_plus_one()]);
    assert_eq!(server.standby("t").route(), "A-D-B");
    server.add(
        "stated",
        "A-B",
        [one_plus_one(), primary(json!({"disjointness": "link"}))],
    );
    assert_eq!(
        (server.health("stated"), server.standby("stated").route()),
        ("ok".into(), "A-C-B".into())
    );

    server.update_cable("A-D", srlg(7));
    assert_eq!(server.health("t"), "unprotected");
    assert_has(server.reason("t"), "shares SRLG 7");
    server.add("late", "A-B", [one_plus_one()]);
    assert_eq!(
        (server.health("late"), server.standby("late").route()),
        ("unprotected".into(), "A-C-B".into())
    );
}

fn with_transponders(mut network: Value) -> Value {
    for node in network["node"].as_array_mut().unwrap() {
        let transponder = json!({"tunnel-tp-id": "AQ==", "max-subcarrier-channel-num": 1});
        node["te"] = json!({"tunnel-termination-point": [transponder]});
    }
    network
}

fn on_transponder() -> Value {
    json!({"source": {"tunnel-tp-id": "AQ=="}})
}

#[test]
fn one_laser_has_one_frequency() {
    let server = serving(with_transponders(flexi("A-B A-C C-B")));
    server.add("other", "A-C", []);
    server.add("t", "A-B", [on_transponder(), one_plus_one()]);
    assert_eq!(server.show("t"), "up: >A-B n=12 | A-C-B n=12");

    let pinned = |n: i32| primary(hops([label_hop(json!({"flexi-n": n}))]));
    assert_eq!(server.edit("t", pinned(28)), "up: >A-B n=28 | A-C-B n=28");
    server.edit("t", pinned(4));
    assert_eq!(server.health("t"), "unprotected");
    assert_has(server.reason("t"), "another frequency");
}

#[test]
fn a_transponder_that_is_deleted_is_noticed() {
    let server = serving(with_transponders(flexi("A-B")));
    server.add("t", "A-B", [on_transponder()]);
    server.delete(&(node("A") + "/te/tunnel-termination-point"));
    assert_eq!(server.health("t"), "retained");
    assert_has(
        server.reason("t"),
        "node A has no tunnel termination point AQ==",
    );
}

#[test]
fn a_tunnel_that_is_rerouted_unasked_keeps_its_frequency() {
    let on_second_slot = |more: Vec<Value>| {
        let server = serving(flexi("A-B A-C:2 C-B:2 A-D:3 D-B:3"));
        server.add("gone", "A-B", [both_ways()]);
        server.add("t", "A-B", more.into_iter().chain([both_ways()]));
        server.delete(&tunnel("gone"));
        server
    };
    let server = on_second_slot(vec![]);
    server.replace(NET, flexi("A-N N-B")).unwrap();
    assert_eq!(server.show("t"), "up: >A-N-B n=12");

    let server = on_second_slot(vec![one_plus_one()]);
    server.replace(NET, flexi("A-N N-B A-M:2 M-B:2")).unwrap();
    assert_has(server.show("t"), "up: >A-N-B n=12");

    let server = on_second_slot(vec![
        restored(json!({})),
        wdm(json!({"allow-retuning": true})),
    ]);
    server.report("A-B", Down);
    assert_eq!(server.show("t"), "up: A-B n=12 | >A-C-B n=12");

    let mut server = on_second_slot(vec![]);
    server.replace(NET, flexi("A-N M-B")).unwrap();
    server.kill_and_restart();
    server.replace(NET, flexi("A-N N-B")).unwrap();
    assert_eq!(server.show("t"), "up: >A-N-B n=12");
}

fn add_odu0s(server: &Server, count: usize) -> impl Fn() -> usize {
    let names = Vec::from_iter((0..count).map(|number| format!("c{number}")));
    for name in &names {
        server.add(name, "A-B", [both_ways(), odu("ODU0")]);
    }
    move || {
        names
            .iter()
            .filter(|name| server.health(name) == "ok")
            .count()
    }
}

/// An ODU4 has 80 tributary ports, and an ODUC2 has 20 (ITU-T G.709).
#[test]
fn a_wavelength_whose_rate_changes_keeps_its_odus_or_is_retained() {
    let server = two_layers("A-B");
    server.add(
        "wave",
        "A-B",
        carrier(json!({})).into_iter().chain([mode("slow")]),
    );
    let served = add_odu0s(&server, 21);
    server
        .replace(
            &tunnel("wave"),
            carrier(json!({}))
                .into_iter()
                .chain([rate(200), mode("fast")])
                .fold(between("A-B"), merged),
        )
        .unwrap();
    assert_eq!((server.health("wave"), served()), ("retained".into(), 21));
    assert_has(server.reason("wave"), "without room for all the ODUs");

    let mut subscriber = server.watch(&["/te/tunnels/tunnel/operational-state"]);
    server.edit("c0", json!({"admin-state": "tunnel-admin-state-down"}));
    assert_eq!(
        (server.health("wave"), gbps(&server, "wave"), served()),
        ("ok".into(), 200.0, 20)
    );
    server.add("last", "A-B", [json!({"network-id": "net"})]);
    subscriber.until(|leaves| {
        let is_down = |state: &&Value| state.as_str().unwrap().ends_with("down");
        assert!(leaves.values().filter(is_down).count() <= 1, "{leaves:?}");
        leaves.len() == 23
    });
}

#[test]
fn a_wavelength_keeps_its_server_signal_through_protection_and_an_edit_of_its_mode() {
    let server = two_layers(LONG_WAY_ROUND);
    let wave = json!({"network-id": "net", "hierarchy": {"hierarchical-link": {"enable": true, "network-id": "top"}}});
    server.add("wave", "A-B", [wave, both_ways(), one_plus_one()]);
    let served = add_odu0s(&server, 3);
    let slots = server.working("c2").labels();
    server.report("A-B", Down);
    assert_eq!(
        (served(), server.working("c2").labels()),
        (3, slots.clone())
    );

    server.report("A-B", Up);
    server.update(
        &format!("{NET}/equipment/mode[name=fast]"),
        json!({"bit-rate": 100}),
    );
    assert_eq!((served(), server.working("c2").labels()), (3, slots));
}

#[test]
fn a_restoration_that_a_bound_stops_blames_the_bound_and_not_the_cut() {
    let bound = json!([{"metric-type": "path-metric-delay-average", "upper-bound": "600"}]);
    let bounded = primary(nest("path-metric-bounds/path-metric-bound", bound));
    let server = serving(fibered("A-B A-C C-B"));
    server.add("t", "A-B", [restored(json!({})), bounded]);
    server.report("A-B", Down);
    assert_has(server.reason("t"), "of delay, and the bound is 600");
    server.report("A-C", Down);
    assert_has(server.reason("t"), "every route from A to B is cut");
}
