//! Guarantees 10 and 11: a change says whom it harms, and every view gives one account.

use crate::support::*;

fn one_plus_one() -> Value {
    protected("bidir-1-plus-1", json!({}))
}

/// The status of `apply --replace --check`, and what it says of the tunnel `t`.
fn check(server: &Server, tunnel: Value) -> (i32, Value) {
    let folder = Folder::new();
    let file = folder.with("t.json", tunnel.to_string());
    let run = server.run(&format!("apply {file} --replace --check --json"));
    let answer: Value = serde_json::from_str(&run.out).unwrap();
    let scenario = &answer["scenarios"][0];
    let mut impacts = items(&scenario["tunnels"])
        .iter()
        .chain(items(&scenario["others"]));
    let impact = impacts.find(|impact| impact["name"] == "t").cloned();
    (
        run.status,
        merged(
            impact.unwrap_or(json!({})),
            json!({"erased": scenario["erased"]}),
        ),
    )
}

#[test]
fn a_direction_that_goes_an_end_that_moves_and_a_rate_that_falls_are_lost() {
    let server = serving(fibered("A-B A-C C-B"));
    server.add("t", "A-B", [both_ways(), rate(200)]);
    for (ends, more, why) in [
        ("A-B", rate(200), "the direction from B to A goes"),
        (
            "A-C",
            merged(both_ways(), rate(200)),
            "no longer from A to B",
        ),
        (
            "A-B",
            merged(both_ways(), rate(100)),
            "falls from 200 to 100 Gbit/s",
        ),
    ] {
        let (status, impact) = check(&server, merged(between(ends), more));
        assert_eq!(
            (status, &impact["outcome"]),
            (3, &json!("lost")),
            "{impact}"
        );
        assert_has(impact["reason"].as_str().unwrap(), why);
    }
    let faster = [both_ways(), rate(400)]
        .into_iter()
        .fold(between("A-B"), merged);
    assert_eq!(check(&server, faster).0, 0);
}

#[test]
fn a_lost_standby_a_new_frequency_and_erased_configuration_are_listed() {
    let server = serving(flexi("A-B A-C C-B"));
    server.add("t", "A-B", [one_plus_one()]);
    let (status, impact) = check(&server, between("A-B"));
    assert_eq!((status, &impact["outcome"]), (3, &json!("unprotected")));
    let erased = impact["erased"][0].as_str().unwrap();
    assert!(erased.ends_with("/tunnel[name=t]/protection"), "{erased}");

    let pinned = primary(hops([label_hop(json!({"flexi-n": 20}))]));
    let (status, impact) = check(&server, merged(between("A-B"), pinned));
    let reason = impact["reason"].as_str().unwrap();
    assert_eq!(status, 3);
    assert_has(
        reason,
        "goes from 193.125 to 193.225 THz; it loses its standby",
    );
}

#[test]
fn a_second_edit_that_cannot_be_met_fails_the_check_too() {
    let server = serving(fibered("A-B"));
    server.add("t", "A-B", []);
    server.edit("t", wdm(json!({"gsnr-margin": 30})));
    let (status, impact) = check(
        &server,
        merged(between("A-B"), wdm(json!({"gsnr-margin": 31}))),
    );
    assert_eq!((status, &impact["outcome"]), (3, &json!("retained")));
}

#[test]
fn a_margin_that_changes_either_way_is_listed() {
    let server = serving(fibered("A-B"));
    server.add("t", "A-B", [mode("slow"), wdm(json!({"gsnr-margin": 2}))]);
    for (db, outcome) in [(1, "more-margin"), (3, "less-margin")] {
        let edited = [mode("slow"), wdm(json!({"gsnr-margin": db}))];
        let (status, impact) = check(&server, edited.into_iter().fold(between("A-B"), merged));
        assert_eq!((status, &impact["outcome"]), (0, &json!(outcome)));
    }
}

#[test]
fn a_command_that_would_stop_another_tunnel_changes_nothing_unless_it_is_forced() {
    let server = two_layers("A-B A-C C-B");
    server.add(
        "wave",
        "A-B",
        carrier(json!({})).into_iter().chain([one_plus_one()]),
    );
    server.add("client", "A-B", [both_ways(), odu("ODU2")]);
    server.report("A-B", v1::OperStatus::Down);
    for command in [
        "tunnel delete wave",
        "tunnel switch wave lockout",
        "tunnel add wave A C --replace --network-id net",
    ] {
        let run = server.run(command);
        assert_eq!(run.status, 3, "{command}");
        assert_has(run.err, "the traffic of \"client\" would stop");
        assert!(server.is_up("client"));
    }
    assert_has(server.run("tunnel delete wave --force").ok(), "client");
    assert!(!server.is_up("client"));
}

#[test]
fn a_restore_says_beforehand_whom_it_would_harm() {
    let server = serving(flexi("A-B"));
    let folder = Folder::new();
    let (early, late, copy) = (
        folder.path("early"),
        folder.path("late"),
        folder.path("copy"),
    );
    server.run(&format!("backup {early}")).ok();
    server.add("later", "A-B", []);
    server.run(&format!("backup {late}")).ok();

    let outcome_of_later = |output: String| {
        let row = output.lines().find(|line| line.starts_with("later"));
        row.unwrap().split_whitespace().nth(1).unwrap().to_owned()
    };
    let version = server.metric("store_version");
    let tried = server.run(&format!("restore {early} --dry-run --force"));
    assert_eq!(outcome_of_later(tried.ok()), "lost");
    assert_eq!(server.metric("store_version"), version);

    let offline =
        |arguments: &[&str]| output_of(&[&["restore", "--data", &copy], arguments].concat());
    assert_eq!(outcome_of_later(offline(&[&late, "--dry-run"])), "created");
    assert!(!std::path::Path::new(&copy).exists());
    offline(&[&late]);
    assert_eq!(outcome_of_later(offline(&[&early, "--dry-run"])), "lost");
    assert_eq!(outcome_of_later(offline(&[&early, "--force"])), "lost");
}

#[test]
fn a_command_may_stop_the_tunnels_that_it_names() {
    let server = two_layers("A-B");
    server.add("wave", "A-B", carrier(json!({})));
    server.add("client", "A-B", [both_ways(), odu("ODU2")]);
    server.run("tunnel delete wave client").ok();
}

#[test]
fn preemption_is_reported_and_not_stopped() {
    let server = serving(with_slots(1, fibered("A-B B-Z A-C:2 C-Z:2")));
    server.load(merged(otn("A-C"), json!({"network-id": "top", "link": []})));
    server.add("victim", "A-C", carrier(json!({})));
    server.add("client", "A-C", [odu("ODU2")]);
    let added = server
        .run("tunnel add new A Z --rate 100G --priority 3 --protection 1:1 --json")
        .json();
    let impacts = items(&added["effects"]["tunnels"]).iter();
    let outcomes: Vec<_> = impacts
        .map(|impact| json!([impact["name"], impact["outcome"]]))
        .collect();
    assert_eq!(
        outcomes,
        [
            json!(["client", "preempted"]),
            json!(["victim", "preempted"])
        ]
    );
}

#[test]
fn commands_ask_for_both_directions_unless_they_are_told_otherwise() {
    let server = serving(flexi("A-B"));
    for (flags, is_two_way) in [
        ("", true),
        ("--one-way", false),
        ("--one-way --bidir", true),
    ] {
        server
            .run(&format!("tunnel add t A B --replace {flags}"))
            .ok();
        assert_eq!(server.read(&(tunnel("t") + "/bidirectional")), is_two_way);
        let computed = server.run(&format!("compute A B --json {flags}")).json();
        assert_eq!(!computed["paths"][0]["reverse"].is_null(), is_two_way);
    }
}

#[test]
fn a_retained_tunnel_is_up_for_as_long_as_its_traffic_flows() {
    let server = serving(fibered("A-B"));
    server.add("t", "A-B", [mode("fast")]);
    server.delete(&format!("{NET}/equipment/mode[name=fast]"));
    assert!(server.is_up("t"));
    assert_eq!(server.metric("tunnel_up{tunnel=\"t\"}"), Some(1.0));
    assert_eq!(
        server.metric("tunnel_health{health=\"retained\",tunnel=\"t\"}"),
        Some(1.0)
    );
    server.cut("A-B");
    assert_eq!(server.metric("tunnel_up{tunnel=\"t\"}"), Some(0.0));
}

#[test]
fn the_tree_the_commands_the_metrics_and_the_web_view_have_the_same_figures() {
    let server = serving(fibered("A-B"));
    server.add("t", "A-B", [both_ways(), mode("fast")]);
    server.degrade("B-A", 2.0);
    // A BER of 0 holds the other direction's place, and is no evidence for the calibration.
    server.tell([ber("t", 0.0)]);
    let summary = server.summary("t");
    let shown = server.run("tunnel show t --json").json();
    let page = server.fetch("/api/tunnel?name=t", "");
    let paths: Value = serde_json::from_str(&page[page.find("[{").unwrap()..]).unwrap();
    for (leaf, name, on_page) in [
        ("gsnr-db", "gsnr_db", "live_gsnr_db"),
        ("margin-db", "margin_db", "margin_db"),
    ] {
        let figure = number(&summary[leaf]);
        assert_eq!(number(&shown[name]), figure);
        assert_about(number(&paths[0][on_page]), figure, 0.006);
        let metric = server.metric(&format!("tunnel_{name}{{tunnel=\"t\"}}"));
        assert_about(metric.unwrap(), figure, 0.006);
    }
    let back = server.working("t").back().figure("estimated-gsnr");
    assert_eq!(number(&shown["paths"][0]["estimated_gsnr_db"]), back);
}

#[test]
fn show_and_list_give_standing_commands_and_why_a_link_takes_no_paths() {
    let server = serving(flexi("A-B A-C C-B"));
    server.add("t", "A-B", [one_plus_one()]);
    server.run("tunnel switch t forced").ok();
    server.update(
        &link_attributes("B-A"),
        json!({"admin-status": "preparing-maintenance"}),
    );
    server.run("report link B-C down").ok();
    for (command, part) in [
        ("tunnel show t", "a forced-switch stands"),
        ("tunnel list", "t: a forced-switch stands"),
        (
            "link show B-A",
            "it is set to preparing-maintenance, and takes no new paths",
        ),
        ("link list", "B-A: it is set to preparing-maintenance"),
        ("link list", "B-C: it is reported down"),
    ] {
        assert_has(server.run(command).ok(), part);
    }
}
