//! Guarantee 9: readings beat the model. And what has happened is never rewound.
//!
//! The mode `fast` needs 25 dB, and the model gives it about 30 dB on one span.

use v1::OperStatus::{Down, Up};

use crate::support::*;

const TRIANGLE: &str = "A-B A-C C-B";

fn with_tunnel(cables: &str, more: impl IntoIterator<Item = Value>) -> Server {
    let server = serving(fibered(cables));
    server.add(
        "t",
        "A-B",
        more.into_iter().chain([both_ways(), mode("fast")]),
    );
    assert_eq!(server.health("t"), "ok");
    server
}

fn one_plus_one() -> Value {
    protected("bidir-1-plus-1", json!({}))
}

fn tell_twice(server: &Server, reading: v1::Reading) {
    for _ in 0..2 {
        assert_eq!(causes(&server.tell([reading.clone()])), []);
    }
}

fn on_path(path: &str, reading: v1::Reading) -> v1::Reading {
    let path = path.into();
    v1::Reading { path, ..reading }
}

fn margin(server: &Server) -> f64 {
    number(&server.summary("t")["margin-db"])
}

fn route(server: &Server) -> String {
    let nodes = server.summary("t")["route"].clone();
    let names = items(&nodes).iter().map(|node| node.as_str().unwrap());
    names.collect::<Vec<_>>().join("-")
}

#[test]
fn a_reading_that_lacks_the_margins_degrades_the_tunnel_without_flapping() {
    let server = with_tunnel("A-B", [wdm(json!({"gsnr-margin": 2}))]);
    let mut subscriber = server.watch(&[&format!("{}/summary", tunnel("t"))]);
    for db in [26.9, 27.2, 26.8, 27.3] {
        server.tell([backward(gsnr("t", db))]);
        assert_eq!(server.health("t"), "degraded");
        assert!(margin(&server) <= db - 27.0 + 0.005);
    }
    assert_has(
        server.reason("t"),
        "at A has read 26.90 dB, and needs 27.00",
    );
    server.tell([backward(gsnr("t", 26.0))]);
    subscriber.until_leaf("margin-db", -1.0);
    server.tell([backward(gsnr("t", 30.0))]);
    subscriber.until_leaf("health", "ok");
}

#[test]
fn an_edit_of_the_margins_is_held_against_the_last_reading() {
    let server = with_tunnel("A-B", []);
    server.tell([gsnr("t", 26.0)]);
    server.update(NET, nest("equipment/system-margin", json!(2)));
    assert_eq!(server.health("t"), "degraded");
    assert_has(server.reason("t"), "26.00 dB");
}

#[test]
fn the_second_reading_below_the_required_osnr_switches_a_protected_tunnel() {
    let server = with_tunnel(TRIANGLE, [one_plus_one()]);
    server.add("beside", "A-B", [mode("fast"), one_plus_one()]);
    server.tell([gsnr("t", 12.0)]);
    // The correction of another link shows that a round of calibration has run.
    server.tell([backward(gsnr("t", 29.5))]);
    server.until_correction("B-A", |ase| ase.is_some());
    assert_eq!(server.summary("beside")["route"], json!(["A", "B"]));
    assert_eq!(server.health("beside"), "ok");
    assert_eq!(
        (server.health("t"), route(&server)),
        ("degraded".into(), "A-B".into())
    );
    assert_eq!(margin(&server), -13.0);

    server.tell([gsnr("t", 12.0)]);
    assert_eq!(
        (server.health("t"), route(&server)),
        ("unprotected".into(), "A-C-B".into())
    );
    assert_has(server.reason("t"), "the receiver at B has read 12.00 dB");
    assert_eq!(server.metric("tunnel_failed_lsps{tunnel=\"t\"}"), Some(1.0));

    server.tell([on_path("primary", gsnr("t", 30.0))]);
    let mut subscriber = server.watch(&[&format!("{}/summary/route", tunnel("t"))]);
    subscriber.until_leaf("route", json!(["A", "B"]));
    assert_eq!(server.metric("tunnel_failed_lsps{tunnel=\"t\"}"), None);
}

#[test]
fn a_standby_that_reads_badly_leaves_the_tunnel_unprotected() {
    let server = with_tunnel(TRIANGLE, [one_plus_one()]);
    let folder = Folder::new();
    let rows = "tunnel,path,direction,gsnr_db\nt,protection,reverse,9\nt,protection,reverse,9\n";
    server
        .run(&format!("report readings {}", folder.with("r.csv", rows)))
        .ok();
    assert_eq!(
        (server.health("t"), route(&server)),
        ("unprotected".into(), "A-B".into())
    );

    let tally = server.tell([on_path("spare", gsnr("t", 30.0))]);
    assert_has(
        &tally.left_out[0].detail,
        "only \"primary\" and \"protection\"",
    );
}

#[test]
fn a_standby_that_is_measured_below_the_required_osnr_protects_nothing() {
    let server = with_tunnel(TRIANGLE, [one_plus_one()]);
    server.tell([on_path("protection", gsnr("t", 9.0))]);
    assert_eq!(server.health("t"), "unprotected");
    server.tell([on_path("protection", gsnr("t", 27.0))]);
    assert_eq!(server.health("t"), "ok");

    // A dark standby has no readings of its own, and is judged by those of its neighbours.
    let server = with_tunnel(TRIANGLE, [protected("1-for-1", json!({}))]);
    server.add("other", "A-C", [mode("slow")]);
    let mut subscriber = server.watch(&[&format!("{}/summary/health", tunnel("t"))]);
    server.tell([gsnr("other", 20.0)]);
    subscriber.until_leaf("health", "unprotected");
    assert_has(server.reason("t"), "less than the required OSNR");
}

#[test]
fn a_ber_beyond_the_curve_fails_the_tunnel_and_one_of_zero_changes_nothing() {
    let curve = json!([{"pre-fec-ber": "0.03", "gsnr": 24}, {"pre-fec-ber": "0.0001", "gsnr": 31}]);
    for bad in [0.2, 0.5, 1.0] {
        let server = with_tunnel("A-B", []);
        server.update(
            &format!("{NET}/equipment/mode[name=fast]"),
            json!({"ber-curve": curve}),
        );
        server.tell([ber("t", 0.0003)]);
        tell_twice(&server, ber("t", 0.0));
        assert_eq!(
            (server.health("t"), server.measured("t")),
            ("ok".into(), None)
        );

        server.tell([ber("t", 0.0003)]);
        server.tell([ber("t", bad)]);
        assert_eq!(
            (server.health("t"), server.measured("t")),
            ("degraded".into(), None)
        );
        assert!(server.summary("t")["margin-db"].is_null());
        server.tell([ber("t", bad), ber("t", 0.0)]);
        assert_eq!(server.health("t"), "failed");
        assert_eq!(server.metric("tunnel_up{tunnel=\"t\"}"), Some(0.0));

        server.tell([ber("t", 1e-12)]);
        assert!(server.is_up("t"));
    }
}

#[test]
fn a_failure_by_readings_outlasts_a_crash_staleness_and_an_edit_until_it_is_repaired() {
    let resetup = json!({"action-type": "tunnel-action-resetup"});
    let repairs: [&dyn Fn(&Server); 3] = [
        &|server| server.report("A-B", Up),
        &|server| drop(server.tell([gsnr("t", 30.0)])),
        &|server| {
            drop(
                server
                    .invoke(&(tunnel("t") + "/tunnel-action"), resetup.clone())
                    .unwrap(),
            )
        },
    ];
    for repair in repairs {
        let mut server = with_tunnel("A-B", []);
        tell_twice(&server, gsnr("t", 12.0));
        server.kill_and_restart();
        assert_eq!(server.health("t"), "failed");

        let mut subscriber = server.watch(&[&format!("{}/summary/measured-gsnr-db", tunnel("t"))]);
        server.update(NET, nest("monitoring/max-reading-age", json!(1)));
        subscriber.until(|leaves| leaves.is_empty());
        server.edit("t", priority(3));
        assert_eq!(
            (server.health("t"), margin(&server)),
            ("failed".into(), -13.0)
        );

        server.update(NET, nest("monitoring/max-reading-age", json!(3600)));
        repair(&server);
        assert!(server.is_up("t"));
        let mut subscriber = server.watch(&[&format!("{}/summary/health", tunnel("t"))]);
        subscriber.until_leaf("health", "ok");
    }
}

#[test]
fn restoration_leaves_the_failed_links_and_stops_at_a_transceiver_that_reads_badly_everywhere() {
    let mut server = with_tunnel("A-B A-C C-B A-D D-B", [restored(json!({}))]);
    tell_twice(&server, gsnr("t", 12.0));
    assert_eq!(
        (server.health("t"), route(&server)),
        ("ok".into(), "A-C-B".into())
    );

    server.kill_and_restart();
    tell_twice(&server, gsnr("t", 12.0));
    assert_eq!(
        (server.health("t"), route(&server)),
        ("failed".into(), "A-C-B".into())
    );
    assert_has(server.reason("t"), "its transceiver is suspect");
    // Its readings no longer count against the links.
    server.until_correction("A-B", |ase| ase.is_none());
    assert_eq!(server.probe("A-B", [mode("fast")]).route(), "A-B");
}

#[test]
fn restoration_says_that_it_must_leave_the_failed_links() {
    let server = with_tunnel("A-B", [restored(json!({}))]);
    tell_twice(&server, gsnr("t", 12.0));
    assert_has(
        server.reason("t"),
        "leaves the links on which its readings were too poor",
    );
}

#[test]
fn restoration_may_share_a_link_that_every_route_has() {
    let server = serving(fibered("A-M M-B M-C C-B"));
    server.add("t", "A-B", [mode("slow"), restored(json!({}))]);
    tell_twice(&server, ber("t", 0.5));
    assert_eq!(route(&server), "A-M-C-B");
}

#[test]
fn the_odus_on_a_wavelength_fail_with_it() {
    let server = two_layers("A-B");
    server.add("t", "A-B", carrier(json!({})));
    server.add("client", "A-B", [odu("ODU2")]);
    server.tell([gsnr("t", 5.0)]);
    assert_eq!(server.health("client"), "degraded");
    server.tell([gsnr("t", 5.0)]);
    assert_eq!(server.health("client"), "failed");
}

#[test]
fn a_rollback_returns_no_traffic_to_a_span_that_is_measured_as_dead() {
    let server = with_tunnel(TRIANGLE, []);
    server.update_on_trial(&tunnel("t"), primary(hops([node_hop("C", "loose")])));
    server.run("report span A-B 1 50").ok();
    server.cancel_trial();
    assert_eq!(
        (server.health("t"), route(&server)),
        ("ok".into(), "A-C-B".into())
    );
}

#[test]
fn a_rollback_after_a_cut_returns_the_rate_that_the_set_had_lowered() {
    let server = serving(fibered(TRIANGLE));
    server.add("t", "A-B", [one_plus_one()]);
    let rate = || server.summary("t")["traffic-gbps"].clone();
    let former = rate();
    server.update_on_trial(&tunnel("t"), mode("slow"));
    assert!(number(&rate()) < number(&former));

    server.report("A-B", Down);
    server.report("A-B", Up);
    server.cancel_trial();
    assert_eq!((server.health("t"), rate()), ("ok".into(), former));
}

#[test]
fn a_rollback_leaves_a_failure_by_readings_standing() {
    let server = with_tunnel(TRIANGLE, [one_plus_one()]);
    server.update_on_trial(&tunnel("t"), priority(2));
    tell_twice(&server, gsnr("t", 12.0));
    server.cancel_trial();
    assert_eq!(
        (server.health("t"), route(&server)),
        ("unprotected".into(), "A-C-B".into())
    );
}

#[test]
fn a_restore_keeps_the_reports_readings_and_commands_of_the_live_store() {
    let server = with_tunnel("A-B A-C C-B B-D D-E E-F F-G G-E", [restored(json!({}))]);
    server.add("read", "B-D", [mode("fast")]);
    server.add("pair", "F-G", [one_plus_one(), mode("slow")]);
    server.report("D-E", Down);
    let restore = backed_up(&server);

    server.report("D-E", Up);
    server.report("A-B", Down);
    server.run("report span E-D 1 23").ok();
    server.command("pair", "action-freeze");
    tell_twice(&server, gsnr("read", 12.0));
    server.add("later", "D-E", []);
    assert_has(server.run(&restore).ok(), "later");

    let status = |name: &str| server.read(&format!("{}/te/oper-status", link(name)));
    assert_eq!([status("A-B"), status("D-E")], ["down", "up"]);
    assert_eq!(route(&server), "A-C-B");
    assert_eq!(server.health("read"), "failed");
    assert_eq!(
        server.summary("pair")["standing-command"],
        json!(["freeze"])
    );
    let spans = &server.measurements("E-D")["measured-span"];
    assert_eq!(number(&spans[0]["measured-loss-db"]), 23.0);
}

fn backed_up(server: &Server) -> String {
    let backup = server.folder.path().join("backup");
    server.run(&format!("backup {}", text_of(&backup))).ok();
    format!("restore {} --force", text_of(&backup))
}

#[test]
fn neither_another_mode_nor_a_restore_repairs_a_route_that_readings_have_failed() {
    let server = with_tunnel("A-B", []);
    let restore = backed_up(&server);
    tell_twice(&server, ber("t", 0.5));
    server
        .replace(&tunnel("t"), merged(between("A-B"), mode("slow")))
        .unwrap();
    assert_eq!(server.summary("t")["mode-name"], "slow");
    assert_eq!(server.health("t"), "failed");
    server.run(&restore).ok();
    assert_eq!(server.health("t"), "failed");
    server.report("A-B", Up);
    assert_eq!(server.health("t"), "ok");
}

#[test]
fn a_restore_does_not_restore_a_tunnel_onto_a_route_that_has_failed_since() {
    let server = with_tunnel(TRIANGLE, [restored(json!({}))]);
    let restore = backed_up(&server);
    for _ in 0..2 {
        tell_twice(&server, ber("t", 0.5));
    }
    server.run(&restore).ok();
    assert_eq!(server.health("t"), "failed");
}

#[test]
fn a_restore_leaves_the_traffic_of_a_frozen_group_where_it_is() {
    let server = with_tunnel(TRIANGLE, [one_plus_one()]);
    let restore = backed_up(&server);
    server.report("A-B", Down);
    server.command("t", "action-freeze");
    server.run(&restore).ok();
    assert!(server.is_up("t"));
    assert_eq!(route(&server), "A-C-B");
}

#[test]
fn a_span_that_is_measured_as_dead_stays_so_when_an_edit_splits_it() {
    let server = Server::start();
    let folder = Folder::new();
    let apply = |km: u32| {
        let file = folder.with("net.csv", format!("from,to,km\nA,B,{km}\n"));
        server.run(&format!("apply {file}"))
    };
    apply(80).ok();
    server.run("tunnel add t A B").ok();
    let report = [
        "report",
        "span",
        "A -> B",
        "fiber (A -> B)",
        "70",
        "--server",
        &server.address,
    ];
    run_with_input(&report, "");
    apply(170);
    assert_eq!(server.health("t"), "failed");
    assert_has(server.reason("t"), "link A -> B is measured at 70.00 dB");
}

#[test]
fn the_odus_on_a_wavelength_lose_their_margin_with_it() {
    let server = two_layers("A-B");
    server.add(
        "t",
        "A-B",
        carrier(json!({}))
            .into_iter()
            .chain([wdm(json!({"gsnr-margin": 2}))]),
    );
    server.add("client", "A-B", [odu("ODU2")]);
    let needed_db = server.live_gsnr("t") - margin(&server);
    server.tell([gsnr("t", needed_db - 1.5)]);
    assert_eq!(
        [server.health("t"), server.health("client")],
        ["degraded"; 2]
    );
    assert_has(
        server.reason("client"),
        "its wavelength t has lost its margin",
    );
    server.tell([gsnr("t", 35.0)]);
    assert_eq!(server.health("client"), "ok");
}
