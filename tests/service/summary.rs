//! The short paths: `rate-gbps`, a tunnel's `summary`, and the server's own leaves.

use v1::OperStatus::{Down, Up};

use crate::support::*;

const RING: &str = "A-B A-C C-B";

fn leaf(server: &Server, name: &str, leaf: &str) -> Value {
    server.read(&format!("{}/summary/{leaf}", tunnel(name)))
}

#[track_caller]
fn assert_health(server: &Server, name: &str, health: &str, reason: &str) {
    assert_eq!(leaf(server, name, "health"), health);
    assert_has(leaf(server, name, "reason").as_str().unwrap(), reason);
}

#[test]
fn the_summary_has_the_facts_of_the_active_lsp() {
    let server = serving(fibered("A-B B-C"));
    let working = server.add("t", "A-C", [json!({"rate-gbps": 300})]);
    let summary = server.summary("t");
    assert_eq!(summary["health"], "ok");
    assert!(summary["reason"].is_null());
    assert_eq!(summary["route"], json!(["A", "B", "C"]));
    assert_eq!(summary["mode-name"], "fast");
    // Two carriers of 50 GHz, from 193.1 THz up.
    assert_eq!(number(&summary["traffic-gbps"]), 300.0);
    assert_eq!(number(&summary["frequency-thz"]), 193.15);
    assert_eq!(number(&summary["width-ghz"]), 100.0);
    assert_eq!(number(&summary["gsnr-db"]), server.live_gsnr("t"));
    let lowest = working.figure("estimated-lowest-gsnr");
    assert!((number(&summary["margin-db"]) - (lowest - 25.0)).abs() < 0.011);
}

#[test]
fn a_rate_in_gigabits_gives_what_the_bytes_do_and_swapping_them_moves_nothing() {
    let server = serving(fibered("A-B"));
    let in_bytes = server.probe("A-B", [rate(400)]);
    let in_gigabits = server.add("t", "A-B", [json!({"rate-gbps": 400})]);
    assert_eq!(in_gigabits.properties(), in_bytes.properties());

    let lsp = server.lsp("t", "lsp-id");
    server.add("t", "A-B", [rate(400)]);
    assert_eq!(server.lsp("t", "lsp-id"), lsp);
    assert_refused(
        server.try_update(&tunnel("t"), json!({"rate-gbps": 200})),
        Code::InvalidArgument,
        "rate-gbps: is 200, and te-bandwidth asks for 400 Gbit/s",
    );
    let zero = server.try_add("u", "A-B", [json!({"rate-gbps": 0})]);
    assert_refused(zero, Code::InvalidArgument, "rate-gbps");
}

#[test]
fn an_odu_is_chosen_by_the_rate_in_gigabits_and_named_as_the_mode() {
    let server = serving(otn("A-B"));
    server.add("t", "A-B", [json!({"rate-gbps": 10})]);
    assert_eq!(leaf(&server, "t", "mode-name"), "ODU2");
    assert!(leaf(&server, "t", "frequency-thz").is_null());
}

#[test]
fn the_health_follows_a_tunnel_through_its_life() {
    let server = serving(fibered("A-B:3"));
    server.add("t", "A-B", [mode("slow"), wdm(json!({"gsnr-margin": 30}))]);
    assert_health(&server, "t", "blocked", "best route A-B has");
    assert!(leaf(&server, "t", "route").is_null());

    server.edit("t", wdm(json!({"gsnr-margin": 7})));
    assert_eq!(leaf(&server, "t", "health"), "ok");
    server.edit("t", wdm(json!({"gsnr-margin": 30})));
    assert_health(&server, "t", "retained", "mode slow needs 46.5");
    server.edit("t", wdm(json!({"gsnr-margin": 7})));

    server.degrade("A-B", 5.0);
    assert_health(&server, "t", "degraded", "dB of its margin");
    assert!(number(&leaf(&server, "t", "margin-db")) < 0.0);
    server.report("A-B", Down);
    assert_health(&server, "t", "failed", "link A-B is down");
    assert!(leaf(&server, "t", "gsnr-db").is_null());

    server.edit("t", json!({"admin-state": "tunnel-admin-state-down"}));
    assert_health(&server, "t", "disabled", "set to be down");
    server.add("asks", "A-B", [primary(json!({"compute-only": [null]}))]);
    server.report("A-B", Up);
    assert_health(&server, "asks", "disabled", "only computes");
}

#[test]
fn a_tunnel_is_unprotected_whenever_no_standby_could_take_over() {
    let server = serving(flexi(RING));
    server.add("t", "A-B", [protected("1-for-1", json!({}))]);
    assert_eq!(leaf(&server, "t", "health"), "ok");
    for (cut, route) in [("A-B", json!(["A", "C", "B"])), ("A-C", json!(["A", "B"]))] {
        server.report(cut, Down);
        assert_health(&server, "t", "unprotected", &format!("{cut} is down"));
        assert_eq!(leaf(&server, "t", "route"), route);
        assert_eq!(server.metric(r#"tunnel_protected{tunnel="t"}"#), Some(0.0));
        let count = server.metric(r#"tunnels_by_health{health="unprotected"}"#);
        assert_eq!(count, Some(1.0));
        server.report(cut, Up);
    }

    server.command("t", "action-lockout-of-protection");
    assert_health(&server, "t", "unprotected", "locked out");
    server.command("t", "clear");
    server.command("t", "action-freeze");
    assert_health(&server, "t", "unprotected", "frozen");
    server.command("t", "clear-freeze");
    assert_eq!(leaf(&server, "t", "health"), "ok");
    server.delete(&link("C-B"));
    assert_health(&server, "t", "unprotected", "is disjoint");
}

#[test]
fn a_subscriber_sees_a_neighbour_in_the_gsnr_and_the_summary_go_with_its_tunnel() {
    let server = serving(fibered("A-B:3"));
    server.add("t", "A-B", []);
    let alone = server.live_gsnr("t");
    let mut subscriber = server.watch(&["/te/tunnels/tunnel[name=t]/summary"]);

    server.add("neighbour", "A-B", []);
    let beside = server.live_gsnr("t");
    assert!(beside < alone);
    let told = leaves_of(&subscriber.notification());
    let told: Vec<_> = told.iter().map(|(at, own)| (at, number(own))).collect();
    assert_eq!(
        told,
        [(&format!("{}/summary/gsnr-db", tunnel("t")), beside)]
    );

    server.delete(&tunnel("t"));
    subscriber.until(Leaves::is_empty);
}

#[test]
fn the_server_says_its_version_and_its_host_and_neither_is_configuration() {
    let server = Server::start();
    let version = server.read("/system/software-version");
    assert_eq!(version, env!("CARGO_PKG_VERSION"));
    let uname = std::process::Command::new("uname").arg("-n").output();
    let host = String::from_utf8(uname.unwrap().stdout).unwrap();
    assert_eq!(
        server.read("/lightpath-optical:system/host-name"),
        host.trim()
    );

    assert_eq!(server.configuration(), json!({}));
    assert!(server.try_update("/system/host-name", json!("x")).is_err());
}
