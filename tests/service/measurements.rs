//! Readings and measured losses: what is taken, what is left out, and what each acts on.

use std::time::{SystemTime, UNIX_EPOCH};

use crate::support::*;

fn aged(seconds: i64, reading: v1::Reading) -> v1::Reading {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap();
    v1::Reading {
        time: Some(now.as_nanos() as i64 - seconds * 1_000_000_000),
        ..reading
    }
}

fn set_curve(server: &Server, points: &[(&str, f64)]) -> Answer<gnmi::SetResponse> {
    let point = |(ber, db): &(&str, f64)| json!({"pre-fec-ber": ber, "gsnr": db});
    let curve: Value = points.iter().map(point).collect();
    let mode = format!("{NET}/equipment/mode[name=slow]");
    server.try_update(&mode, json!({"ber-curve": curve}))
}

#[test]
fn the_summary_has_the_last_reading_of_the_worse_direction_at_once() {
    let server = serving(fibered("A-B:3"));
    server.add("t", "A-B", [both_ways()]);
    let before = server.configuration();
    let mut subscriber = server.watch(&[&format!("{}/summary", tunnel("t"))]);
    assert_eq!(server.measured("t"), None);

    server.tell([gsnr("t", 24.5), backward(gsnr("t", 23.25))]);
    assert_eq!(server.measured("t"), Some(23.25));
    server.tell([backward(gsnr("t", 24.51))]);
    assert_eq!(server.measured("t"), Some(24.5));
    subscriber.until_leaf("measured-gsnr-db", 24.5);

    assert_eq!(server.configuration(), before);
    assert_eq!(
        server.metric("tunnel_measured_gsnr_db{tunnel=\"t\"}"),
        Some(24.5)
    );
    assert_has(
        server.run("tunnel show t").ok(),
        "24.50 dB, at the receiver",
    );
}

#[test]
fn a_ber_is_read_off_its_modes_curve_and_zero_or_a_half_is_no_signal() {
    let server = lit("A-B", &["A-B"]);
    assert_eq!(causes(&server.tell([ber("A-B", 1e-3)])), [("no-curve", 1)]);

    set_curve(&server, &[("0.01", 15.0), ("0.0001", 20.0)]).unwrap();
    for dead in [0.0, 0.5] {
        server.tell([ber("A-B", 1e-3)]);
        assert_eq!(server.measured("A-B"), Some(17.5));

        let tally = server.tell([ber("A-B", dead)]);
        assert_eq!((tally.taken, tally.no_signal), (0, 1));
        assert_eq!(server.measured("A-B"), None);
        assert!(server.is_up("A-B"));
    }
    let rising = set_curve(&server, &[("0.1", 18.0)]).unwrap_err();
    assert_has(rising.message(), "must fall as the BER rises");
}

#[test]
fn flawed_readings_are_counted_and_left_out_and_hold_up_no_other() {
    let server = lit("A-B", &["A-B"]);
    set_curve(&server, &[("0.01", 15.0), ("0.0001", 20.0)]).unwrap();
    server.add(
        "dark",
        "A-B",
        [json!({"admin-state": "tunnel-admin-state-down"})],
    );
    let tally = server.tell([
        aged(60, gsnr("A-B", 30.0)),
        aged(4000, gsnr("A-B", 10.0)),
        gsnr("A-B", f64::NAN),
        ber("A-B", f64::INFINITY),
        gsnr("A-B", 99.0),
        ber("A-B", -0.1),
        ber("A-B", 1.1),
        gsnr("A-B", -3.0),
        aged(-4000, gsnr("A-B", 10.0)),
        gsnr("dark", 10.0),
        gsnr("A-C", 10.0),
        backward(gsnr("A-B", 10.0)),
    ]);
    let expected = [
        ("stale", 1),
        ("not-finite", 2),
        ("out-of-range", 5),
        ("not-lit", 1),
        ("unknown", 2),
    ];
    assert_eq!((tally.taken, causes(&tally)), (1, expected.into()));
    assert_eq!(tally.left_out[4].index, 10);
    assert_has(&tally.left_out[4].detail, "did you mean");

    let overtaken = server.tell([aged(120, gsnr("A-B", 10.0))]);
    assert_eq!(causes(&overtaken), [("stale", 1)]);
    assert_eq!(server.measured("A-B"), Some(30.0));
    let stale = "readings_total{kind=\"receiver\",outcome=\"stale\"}";
    assert_eq!(server.metric(stale), Some(2.0));
}

#[test]
fn a_reading_belongs_to_its_route_and_goes_when_it_is_stale() {
    let server = serving(fibered("A-B A-C C-B"));
    server.add("t", "A-B", [protected("1-for-1", json!({}))]);
    server.tell([aged(30, gsnr("t", 30.0))]);
    server.report("A-B", v1::OperStatus::Down);
    assert_eq!(server.measured("t"), None);
    let of_old_route = server.tell([aged(10, gsnr("t", 30.0))]);
    assert_eq!(causes(&of_old_route), [("stale", 1)]);

    server.tell([gsnr("t", 27.0)]);
    let mut subscriber = server.watch(&[&format!("{}/summary/measured-gsnr-db", tunnel("t"))]);
    subscriber.until_leaf("measured-gsnr-db", 27.0);
    server.update(NET, nest("monitoring/max-reading-age", json!(1)));
    subscriber.until(|leaves| leaves.is_empty());
}

#[test]
fn many_readings_share_few_writes() {
    let server = lit("A-B", &["A-B"]);
    let before = server.metric("store_version").unwrap();
    for count in 0..200 {
        server.tell([gsnr("A-B", 30.0 + f64::from(count % 2) / 100.0)]);
    }
    server.until_correction("A-B", |db| db.is_some());
    assert!(server.metric("store_version").unwrap() <= before + 3.0);
}

#[test]
fn a_measured_loss_acts_as_an_edited_one_does() {
    let [measured, edited] = [(); 2].map(|()| lit("A-B:3", &["A-B"]));
    let fiber = format!("{}/line/element[index=1]/fiber", link("A-B"));
    let healthy = measured.summary("A-B");
    for (db, health) in [(23.0, "ok"), (40.0, "failed"), (19.0, "ok")] {
        measured.run(&format!("report span A-B 1 {db}")).ok();
        edited.update(&fiber, json!({"loss-coefficient": db / 100.0}));
        let cause = format!(", and a span of link A-B is measured at {db:.2} dB");
        let summary = measured.summary("A-B").to_string();
        assert_eq!(summary.contains(&cause), health == "failed");
        assert_eq!(
            summary.replace(&cause, ""),
            edited.summary("A-B").to_string()
        );
        assert_eq!(measured.summary("A-B")["health"], health);
    }
    assert_ne!(measured.summary("A-B"), healthy);
    measured.run("report span A-B 1 none").ok();
    assert_eq!(measured.summary("A-B"), healthy);
}

#[test]
fn a_measured_loss_outlasts_a_rollback_a_replace_and_a_restart() {
    let mut server = lit("A-B:3", &["A-B"]);
    let configuration = server.configuration();
    server.update_on_trial(&tunnel("A-B"), json!({"description": "new"}));
    server.run("report span A-B 3 24").ok();
    let degraded = server.live_gsnr("A-B");

    server.cancel_trial();
    assert_eq!(server.configuration(), configuration);
    server.delete("/networks");
    server.replace("/", configuration).unwrap();
    assert_eq!(server.live_gsnr("A-B"), degraded);
    server.kill_and_restart();
    assert_eq!(server.live_gsnr("A-B"), degraded);
    let span = &server.measurements("A-B")["measured-span"][0];
    assert_eq!(number(&span["measured-loss-db"]), 24.0);
}

#[test]
fn a_loss_that_is_about_nothing_or_cannot_be_is_refused_with_its_cause() {
    let server = lit("A-B:2", &[]);
    for (words, cause) in [
        ("A-X 1 20", "there is no link \"A-X\""),
        ("A-B 2 20", "no span \"2\", only \"1\" and \"3\""),
        ("A-B 1 300", "outside 0 to 80 dB"),
        ("A-B 1 NaN", "not a finite number"),
    ] {
        let run = server.run(&format!("report span {words}"));
        assert_eq!(run.status, 1);
        assert_has(run.err, cause);
    }
    assert_eq!(server.measurements("A-B"), Value::Null);
}

#[test]
fn a_file_of_readings_says_what_was_left_out_by_its_line() {
    let server = lit("A-B", &["A-B"]);
    let folder = Folder::new();
    let report = |content: &str, flags: &str| {
        let file = folder.with("readings.csv", content);
        server.run(&format!("report readings {file} {flags}"))
    };

    let odd = "tunnel,direction,gsnr_db,time\nA-B,forward,29.5,\nA-B,forward,,\nA-B,forward,9,1";
    let totals = report(odd, "--json").json();
    assert_eq!(totals["taken"], 1);
    let lines: Vec<&Value> = items(&totals["left_out"])
        .iter()
        .map(|own| &own["line"])
        .collect();
    assert_eq!(lines, [4, 3]);

    let misspelt = report("tunnel,direction,gsnr_db\nA-B,forward,29\nAB,forward,9", "");
    assert_eq!(misspelt.status, 1);
    assert_has(misspelt.err, "line 3: there is no tunnel \"AB\"");
    assert_eq!(server.measured("A-B"), Some(29.0));

    let malformed = report("tunnel,direction,gsnr_db\nA-B,forward,20\nA-B,west,9", "");
    assert_has(malformed.err, "line 3: the direction \"west\"");
    assert_eq!(server.measured("A-B"), Some(29.0));

    assert_has(report("link,loss_db\nA-B,21.5", "").ok(), "1 reading taken");
    assert_has(server.measurements("A-B").to_string(), "21.5");
}

#[test]
fn without_a_file_of_credentials_a_device_is_not_dialled() {
    let server = lit("A-B", &[]);
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let device = format!("{NET}/device[name=roadm]");
    let port = |link: &str| json!([{"name": "in", "link-ref": link}]);
    let address = listener.local_addr().unwrap().to_string();
    let own = json!({"address": address, "credentials": "lab", "input-port": port("A-B")});

    for (flaw, cause) in [
        (
            json!({"address": "https://roadm"}),
            "is not HOST or HOST:PORT",
        ),
        (json!({"input-port": port("A-X")}), "A-X"),
    ] {
        let refused = server.try_update(&device, merged(own.clone(), flaw));
        assert_has(refused.unwrap_err().message(), cause);
    }
    let mut subscriber = server.watch(&[&device]);
    server.update(&device, own);
    subscriber.until_leaf("connection", "not-dialled");
    assert_has(server.read(&device).to_string(), "--device-credentials");
    assert!(listener.accept().is_err());

    server.delete(&device);
    subscriber.until(|leaves| leaves.is_empty());
    until(|| server.metric("devices{connection=\"not-dialled\"}") == Some(0.0));
}

#[test]
fn a_tunnel_that_is_made_anew_does_not_show_the_reading_of_its_namesake() {
    let server = lit("A-B", &["A-B"]);
    server.tell([gsnr("A-B", 30.0)]);
    server.delete(&tunnel("A-B"));
    server.add("A-B", "A-B", [mode("slow")]);
    assert_eq!(server.measured("A-B"), None);
}

#[test]
fn a_reading_is_shown_and_stored_where_there_is_no_estimate_to_compare_it_with() {
    let buried = lit("A-B:3", &["A-B"]);
    for span in [1, 3, 5] {
        buried.run(&format!("report span A-B {span} 80")).ok();
    }
    let without_lines = serving(flexi("A-B"));
    without_lines.add("A-B", "A-B", []);

    for mut server in [buried, without_lines] {
        let version = server.metric("store_version");
        server.tell([gsnr("A-B", 20.0)]);
        until(|| server.metric("store_version") > version);
        server.kill_and_restart();
        assert_eq!(server.measured("A-B"), Some(20.0));
        assert_eq!(server.measurements("A-B").get("ase-correction-db"), None);
    }
}

#[test]
fn former_receivers_do_not_pile_up_as_tunnels_come_and_go() {
    let server = lit("A-B B-C", &["B-C"]);
    for count in 0..30 {
        let name = format!("gone-{count}");
        server.add(&name, "A-B", [mode("slow")]);
        server.tell([gsnr(&name, 30.0)]);
        server.delete(&tunnel(&name));
    }
    server.tell([gsnr("B-C", 30.0)]);
    server.until_correction("B-C", |db| db.is_some());
    assert_eq!(server.run("backup -").ok().matches("gone-").count(), 2);
}
