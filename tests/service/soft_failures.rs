//! Tunnels that fall together, while all of them are still up.

use crate::support::*;

/// Three run over B-C, and each other link has one that does not.
const TUNNELS: [&str; 5] = ["A-C", "B-D", "A-D", "A-B", "C-D"];
const CABLES: &str = "A-B:3 B-C:3 C-D:3";

/// The truth is another server, whose line has the fault.
fn tell_truth(server: &Server, truth: &Server, names: &[&str]) {
    server.tell(names.iter().map(|name| gsnr(name, truth.live_gsnr(name))));
}

fn watch_alarms(server: &Server) -> Subscriber {
    server.watch(&["/networks/network/link/measurements/soft-failure/suspect-link"])
}

fn until_alarms(subscriber: &mut Subscriber, links: &[&str]) {
    subscriber.until(|leaves| {
        leaves.len() == links.len() && leaves.values().all(|own| *own == json!(links))
    });
}

#[test]
fn two_decibels_of_loss_raise_an_alarm_on_that_link_until_it_is_repaired() {
    let [mut server, truth] = [(); 2].map(|()| lit(CABLES, &TUNNELS));
    tell_truth(&server, &truth, &TUNNELS);
    truth.degrade("B-C", 2.0);
    tell_truth(&server, &truth, &TUNNELS);
    until_alarms(&mut watch_alarms(&server), &["B-C"]);

    let alarm = server.measurements("B-C")["soft-failure"].clone();
    assert_eq!(alarm["fallen-tunnel"], json!(["A-C", "A-D", "B-D"]));
    assert!(TUNNELS.iter().all(|name| server.is_up(name)));
    assert_eq!(server.metric("soft_failures"), Some(1.0));
    let rise = server.metric("link_soft_failure_db{link=\"B-C\",network=\"net\"}");
    assert_about(rise.unwrap(), number(&alarm["noise-rise-db"]), 0.01);

    assert_has(server.run("link show B-C").ok(), "more noise on B-C");

    server.kill_and_restart();
    assert_eq!(server.measurements("B-C")["soft-failure"], alarm);
    truth.degrade("B-C", 0.0);
    tell_truth(&server, &truth, &TUNNELS);
    until_alarms(&mut watch_alarms(&server), &[]);
    assert_eq!(server.metric("soft_failures"), Some(0.0));
}

#[test]
fn an_alarm_outlasts_its_receivers_and_ends_when_its_own_link_recovers() {
    let names = ["A-B", "A-C"];
    let server = lit("A-B:3 B-C", &names);
    let tell = |db: f64, names: &[&str]| {
        for _ in 0..10 {
            server.tell_deviations(&Vec::from_iter(names.iter().map(|name| (*name, db))));
        }
    };
    let has_alarm = || !server.measurements("A-B")["soft-failure"].is_null();
    // A correction of the other direction shows that a round has run since.
    server.add("B-A", "B-A", [mode("slow")]);
    let after_a_round = |db: f64| {
        tell(db, &["B-A"]);
        server.until_correction("B-A", |ase| ase.is_some_and(|ase| ase < -db / 2.0));
    };
    tell(0.0, &names);
    tell(-2.0, &names);
    server
        .watch(&[&format!("{}/measurements/soft-failure/since", link("A-B"))])
        .until(|leaves| !leaves.is_empty());

    server.report("B-C", v1::OperStatus::Down);
    tell(-2.0, &["A-B"]);
    after_a_round(1.0);
    assert!(has_alarm());

    server.add("A-B-new", "A-B", [mode("slow")]);
    server.delete(&tunnel("A-B"));
    tell(-2.0, &["A-B-new"]);
    after_a_round(3.0);
    assert!(
        has_alarm(),
        "a receiver that is first heard after the fall shows no recovery"
    );

    server.delete_all(["A-B-new", "A-C"].map(tunnel));
    server.report("A-B", v1::OperStatus::Up);
    assert!(!has_alarm());
}

#[test]
fn links_that_cannot_be_told_apart_share_one_alarm_and_an_edit_of_the_line_accepts_it() {
    let names = ["A-C", "A-C-2", "A-C-3"];
    let [server, truth] = [(); 2].map(|()| lit(CABLES, &names));
    let mut alarms = watch_alarms(&server);
    tell_truth(&server, &truth, &names);
    truth.degrade("B-C", 2.0);
    tell_truth(&server, &truth, &names);
    until_alarms(&mut alarms, &["A-B", "B-C"]);
    assert_eq!(server.metric("soft_failures"), Some(1.0));

    server.degrade("B-C", 2.0);
    until_alarms(&mut alarms, &[]);
}

#[test]
fn a_fault_that_the_amplifiers_have_measured_first_still_raises_the_alarm() {
    let [server, truth] = [(); 2].map(|()| lit(CABLES, &TUNNELS));
    tell_truth(&server, &truth, &TUNNELS);
    for own in [&server, &truth] {
        own.run("report span B-C 1 22").ok();
    }
    tell_truth(&server, &truth, &TUNNELS);
    until_alarms(&mut watch_alarms(&server), &["B-C"]);
}

#[test]
fn neither_a_fall_that_the_estimate_foresees_nor_one_bad_receiver_raises_an_alarm() {
    let names = ["A-B", "A-B-2", "A-B-3"];
    let server = lit("A-B:9", &names);
    let before = server.live_gsnr("A-B");
    server.tell_deviations(&names.map(|name| (name, 0.0)));
    server.until_correction("A-B", |db| db.is_some());
    server.update(&node("A"), nest("roadm/target-power", json!(-24)));
    assert!(server.live_gsnr("A-B") < before - 2.0);

    server.add("back", "B-A", [mode("slow")]);
    server.tell_deviations(&[("A-B", -5.0), ("A-B-2", 0.0), ("A-B-3", 0.0), ("back", 0.0)]);
    server.until_correction("B-A", |db| db.is_some());
    assert_eq!(server.metric("soft_failures"), Some(0.0));
    assert_about(
        number(&server.measurements("A-B")["ase-correction-db"]),
        0.0,
        0.1,
    );
}

#[test]
fn simulated_readings_are_labelled_and_go_into_no_other_store() {
    let server = Server::with_flags(&["--demo", "--simulate-readings"]);
    let summary = format!("{}/summary", tunnel("london-frankfurt"));
    server.watch(&[&summary]).until_leaf("simulated", true);
    assert_eq!(server.metric("readings_simulated"), Some(1.0));
    assert_has(
        server.run("tunnel show london-frankfurt").ok(),
        "dB, simulated",
    );

    let mut real = Server::with_flags(&["--demo"]);
    real.kill();
    let data = real.data();
    let flags = [
        "--demo",
        "--simulate-readings",
        "--listen",
        "127.0.0.1:0",
        "--http",
        "off",
    ];
    let error = error_of(&[&["serve", "--data", text_of(&data)], &flags[..]].concat());
    assert_has(error, "made-up figures");
}
