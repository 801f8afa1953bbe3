//! Reports: what the network says has happened.

use v1::OperStatus::{Down, Unspecified, Up};

use crate::support::*;

fn status(server: &Server, element: &str) -> Value {
    server.read(&format!("{element}/te/oper-status"))
}

fn report<'a>(server: &'a Server, words: &'a str) -> Vec<&'a str> {
    let words = words.split(' ');
    ["report"]
        .into_iter()
        .chain(words)
        .chain(["--server", &server.address])
        .collect()
}

#[test]
fn a_subscriber_sees_a_reported_cut_and_the_switch() {
    let server = serving(flexi("A-B A-C C-B"));
    server.add("t", "A-B", [protected("1-for-1", json!({}))]);
    let mut subscriber = server.watch(&["/te", &link("B-A")]);
    server.report("A-B", Down);
    subscriber.until_leaf("te/oper-status", "down");
    subscriber.until_leaf("[name=primary]/active", false);
    server.report("A-B", Up);
    subscriber.until_leaf("[name=primary]/active", true);
}

#[test]
fn a_report_is_durable_and_no_part_of_the_configuration() {
    let mut server = serving(flexi("A-B"));
    let before = server.configuration();
    server.report("A-B", Down);
    assert_eq!(server.configuration(), before);
    server.replace("/", before.clone()).unwrap();
    server.kill_and_restart();
    assert_eq!(status(&server, &link("A-B")), "down");

    server.delete("/networks");
    server.replace("/", before).unwrap();
    assert_has(server.add("t", "A-B", []).error(), "not up");
    server.report("A-B", Up);
    assert!(server.is_up("t"));
}

#[test]
fn a_link_is_up_only_if_both_its_configuration_and_its_reports_say_so() {
    let server = serving(flexi("A-B"));
    server.cut("A-B");
    server.report("A-B", Up);
    assert_eq!(status(&server, &link("A-B")), "down");
    server.report("A-B", Down);
    server.repair("A-B");
    assert_eq!(status(&server, &link("A-B")), "down");
}

#[test]
fn a_reported_cut_reaches_the_layer_above() {
    let server = two_layers("A-B");
    server.add("client", "A-B", [odu("ODU2"), groomed()]);
    server.report("A-B", Down);
    assert!(!server.is_up("client"));
    server.report("A-B", Up);
    assert!(server.is_up("client"));
}

#[test]
fn a_bad_report_is_refused_whole_and_names_its_cause() {
    let server = serving(flexi("Aachen-Bonn"));
    let good = cable_report("Aachen-Bonn", Down);
    let elsewhere = v1::StatusReport {
        network_id: "nett".into(),
        ..good.clone()
    };
    let nameless = v1::StatusReport {
        element: None,
        ..good.clone()
    };
    for (bad, code, cause) in [
        (
            cable_report("Aachen-Bon", Down),
            Code::NotFound,
            "Aachen-Bonn",
        ),
        (elsewhere, Code::NotFound, "nett"),
        (
            nameless,
            Code::InvalidArgument,
            "statuses[1]: give link_id or node_id",
        ),
        (
            cable_report("Aachen-Bonn", Unspecified),
            Code::InvalidArgument,
            "OPER_STATUS_UP",
        ),
    ] {
        assert_refused(server.try_report(vec![good.clone(), bad]), code, cause);
    }
    assert_eq!(status(&server, &link("Aachen-Bonn")), "up");
}

#[test]
fn the_command_reports_links_and_nodes() {
    let server = serving(flexi("A-B B-C"));
    server.add("t", "C-B", []);
    let run = |words: &str| output_of(&report(&server, words));
    assert_eq!(
        run("link A-B down"),
        "link A-B of network net is reported down\n"
    );
    assert_eq!(
        ["A-B", "B-A"].map(|name| status(&server, &link(name))),
        ["down", "up"]
    );

    let printed: Value = serde_json::from_str(&run("link A-B down --both --json")).unwrap();
    let row = |id: &str, changed: bool| {
        json!({
            "network_id": "net",
            "kind": "link",
            "id": id,
            "status": "down",
            "changed": changed,
        })
    };
    assert_eq!(
        printed,
        json!({"statuses": [row("A-B", false), row("B-A", true)]})
    );

    run("node 10.0.0.67 down");
    assert_eq!(
        (status(&server, &node("C")), server.is_up("t")),
        (json!("down"), false)
    );
    run("node C up");
    assert!(server.is_up("t"));
    assert_has(
        error_of(&report(&server, "node Q down")),
        "there is no node \"Q\"",
    );
    assert_has(error_of(&report(&server, "link A-B sideways")), "down, up");
}
