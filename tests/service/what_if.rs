//! What-if: its answers, and that it keeps nothing.

use prost::Message;
use v1::OperStatus::{Down, Up};

use crate::support::*;

/// From A to B directly, by C, or by D.
const WAYS: &str = "A-B A-C C-B A-D:2 D-B:2";

fn cutting(links: &[&str]) -> v1::WhatIfRequest {
    v1::WhatIfRequest {
        cut_links: links.iter().map(ToString::to_string).collect(),
        ..Default::default()
    }
}

fn trying(set: gnmi::SetRequest) -> v1::WhatIfRequest {
    v1::WhatIfRequest {
        set: Some(set.encode_to_vec()),
        ..Default::default()
    }
}

fn each_cable() -> v1::WhatIfRequest {
    v1::WhatIfRequest {
        each_cable: true,
        ..Default::default()
    }
}

fn scenario(server: &Server, request: v1::WhatIfRequest) -> v1::Scenario {
    let [only] = server
        .what_if(request)
        .unwrap()
        .scenarios
        .try_into()
        .unwrap();
    only
}

/// Such as `t switched A-C-B`.
fn brief(impacts: &[v1::Impact]) -> Vec<String> {
    let line = |own: &v1::Impact| format!("{} {} {}", own.name, own.outcome, own.route.join("-"));
    impacts.iter().map(|own| line(own).trim().into()).collect()
}

fn retuning() -> Value {
    wdm(json!({"allow-retuning": true}))
}

fn one_of_each() -> Server {
    let server = serving(fibered(WAYS));
    server.add("bare", "A-B", [rate(200)]);
    server.add("back", "B-A", [rate(100)]);
    server.add("pair", "A-B", [rate(100), protected("1-for-1", json!({}))]);
    server.add(
        "restores",
        "A-B",
        [rate(100), restored(json!({})), retuning()],
    );
    server.add("aside", "C-B", [rate(400)]);
    server
}

#[test]
fn a_cut_is_foretold_as_it_then_happens_and_nothing_is_kept() {
    let server = one_of_each();
    let before = (server.leaves("/"), server.metric("store_version"));
    let cut = scenario(&server, cutting(&["A-B"]));
    assert_eq!((server.leaves("/"), server.metric("store_version")), before);

    assert_eq!(cut.cut, ["A-B", "B-A"]);
    let expected = [
        "back lost",
        "bare lost",
        // Its frequency is taken on C-B, and it keeps that rather than the shorter route.
        "restores restored A-D-B",
        "pair switched A-C-B",
    ];
    assert_eq!(brief(&cut.tunnels), expected);
    assert_eq!((cut.lost_tunnels, cut.lost_gbps), (2, 300.0));
    assert_eq!(cut.tunnels[0].reason, "link B-A is down");

    server.report("A-B", Down);
    for impact in cut.tunnels {
        let summary = server.summary(&impact.name);
        assert_eq!(summary["health"], impact.health);
        if !impact.loses_traffic {
            assert_eq!(summary["route"], json!(impact.route));
            assert_eq!(
                Some(number(&summary["frequency-thz"])),
                impact.frequency_thz
            );
        }
    }
}

#[test]
fn a_cut_of_a_standby_touches_no_traffic_and_is_still_told() {
    let cut = scenario(&one_of_each(), cutting(&["A-C"]));
    assert_eq!(brief(&cut.tunnels), [""; 0]);
    assert_eq!(brief(&cut.others), ["pair unprotected A-B"]);
}

#[test]
fn hold_offs_are_run_out_and_one_that_is_running_is_not_blamed_on_the_cut() {
    let server = serving(flexi(&format!("{WAYS} E-F")));
    let an_hour = json!({"hold-off-time": 3_600_000});
    server.add("pair", "A-B", [protected("1-for-1", an_hour.clone())]);
    server.add("restores", "A-B", [restored(an_hour), retuning()]);
    let expected = ["restores restored A-C-B", "pair switched A-C-B"];
    assert_eq!(
        brief(&scenario(&server, cutting(&["A-B"])).tunnels),
        expected
    );

    server.report("A-B", Down);
    assert!(!server.is_up("pair"));
    let elsewhere = scenario(&server, cutting(&["E-F"]));
    assert_eq!(elsewhere.tunnels.len() + elsewhere.others.len(), 0);
    let second = scenario(&server, cutting(&["A-C"]));
    assert_eq!(brief(&second.tunnels)[0], "pair lost");
}

#[test]
fn a_restoration_that_preempts_names_its_victims_and_where_they_go() {
    let server = serving(with_slots(1, flexi("A-B A-C C-B C-D D-B")));
    server.add("strong", "A-B", [priority(0), restored(json!({}))]);
    server.add("stuck", "A-C", []);
    server.add("nimble", "C-B", []);
    server.add("far", "C-D", [priority(0)]);
    let cut = scenario(&server, cutting(&["A-B"]));
    let expected = [
        "nimble preempted",
        "stuck preempted",
        "strong restored A-C-B",
    ];
    assert_eq!(brief(&cut.tunnels), expected);
    assert_has(&cut.tunnels[0].reason, "preempted by tunnel strong");
    assert_eq!(cut.lost_tunnels, 2);

    // A Set that brings a stronger tunnel, where the victim has a way round.
    let server = serving(with_slots(1, flexi("A-B A-C C-B")));
    server.add("weak", "A-B", []);
    let pinned = merged(between("A-B"), primary(hops([link_hop("A-B")])));
    let set = updating(&tunnel("strong"), merged(pinned, priority(0)));
    let change = scenario(&server, trying(set));
    assert_eq!(brief(&change.tunnels), ["weak preempted A-C-B"]);
    assert_eq!(brief(&change.others), ["strong created A-B"]);
    assert_eq!(change.lost_tunnels, 0);
}

#[test]
fn a_loss_takes_some_margin_then_all_of_it_and_then_the_signal() {
    let server = serving(fibered("A-B:3"));
    server.add("t", "A-B", [mode("slow"), wdm(json!({"gsnr-margin": 7}))]);
    let with_loss = |db: f64| {
        let fiber = format!("{}/line/element[index=1]/fiber", link("A-B"));
        let change = scenario(
            &server,
            trying(updating(&fiber, json!({"input-connector-loss": db}))),
        );
        let [impact] = [change.tunnels, change.others].concat().try_into().unwrap();
        impact
    };
    assert_eq!(with_loss(1.0).outcome, "less-margin");
    assert_eq!(with_loss(20.0).outcome, "lost");
    let foretold = with_loss(5.0);
    assert_eq!(foretold.outcome, "degraded");

    server.degrade("A-B", 5.0);
    let margin = number(&server.summary("t")["margin-db"]);
    assert!((foretold.margin_db.unwrap() - margin).abs() < 0.006);
}

#[test]
fn any_set_can_be_tried_and_is_refused_where_the_real_one_would_be() {
    let server = one_of_each();
    let set = gnmi::SetRequest {
        delete: vec![path(&tunnel("aside")), path(&link("B-A"))],
        update: vec![
            change(&tunnel("bare"), wdm(json!({"gsnr-margin": 30}))),
            change(&tunnel("restores"), primary(hops([node_hop("D", "loose")]))),
            change(&tunnel("new"), merged(between("A-B"), rate(9000))),
        ],
        ..Default::default()
    };
    let tried = scenario(&server, trying(set));
    let expected = [
        "aside lost",
        "back restored B-C-A",
        "restores switched A-D-B",
    ];
    assert_eq!(brief(&tried.tunnels), expected);
    assert_eq!(tried.tunnels[1].reason, "link B-A is gone");
    assert_eq!(brief(&tried.others), ["bare retained A-B", "new blocked"]);

    let wrong = trying(updating(&tunnel("bare"), json!({"setup-priority": 9})));
    assert_refused(
        server.what_if(wrong),
        Code::InvalidArgument,
        "setup-priority",
    );
}

#[test]
fn a_document_is_merged_and_each_step_is_played_on_the_one_before() {
    let server = serving(flexi(WAYS));
    let new = merged(between("A-B"), protected("1-for-1", json!({})));
    let new = merged(new, json!({"name": "new"}));
    let request = v1::WhatIfRequest {
        update_json: nest("te/tunnels/tunnel", json!([new])).to_string(),
        each_cable: true,
        ..cutting(&["A-B"])
    };
    let answer = server.what_if(request).unwrap();
    let titles: Vec<&str> = answer.scenarios.iter().map(|own| &*own.title).collect();
    assert_eq!(
        titles[..4],
        ["the change", "link A-B", "link A-C", "link B-C"]
    );
    assert_eq!(answer.vulnerable[0].failures, ["link A-C", "link B-C"]);
}

#[test]
fn each_cut_is_ranked_by_lost_traffic_and_equals_the_real_cut() {
    let server = one_of_each();
    let answer = server.what_if(each_cable()).unwrap();
    assert_eq!((answer.done, answer.total), (5, 5));
    let losses = answer
        .scenarios
        .iter()
        .map(|own| (&*own.title, own.lost_gbps));
    let expected = [
        ("link B-C", 400.0),
        ("link A-B", 300.0),
        ("link A-C", 0.0),
        ("link A-D", 0.0),
        ("link B-D", 0.0),
    ];
    assert_eq!(losses.collect::<Vec<_>>(), expected);
    assert_eq!(answer.vulnerable, []);

    for cut in &answer.scenarios {
        server.report(&cut.cut[0], Down);
        let healths = server.leaves("/te/tunnels/tunnel/summary/health");
        let failed = healths.values().filter(|health| *health == "failed");
        assert_eq!(failed.count(), cut.lost_tunnels as usize, "{}", cut.title);
        server.report(&cut.cut[0], Up);
    }
}

#[test]
fn a_shared_duct_or_node_makes_a_protected_tunnel_vulnerable_and_its_own_ends_do_not() {
    let server = serving(flexi("A-M A-C C-M M-B M-D D-B"));
    server.update(&link_attributes("A-M"), srlg(7));
    server.update(&link_attributes("C-A"), srlg(7));
    server.add("t", "A-B", [protected("1-for-1", json!({}))]);
    let request = v1::WhatIfRequest {
        each_node: true,
        each_srlg: true,
        ..each_cable()
    };
    let answer = server.what_if(request).unwrap();
    assert_eq!(answer.total, 6 + 5 + 1);
    assert_eq!(answer.vulnerable.len(), 1);
    assert_eq!(answer.vulnerable[0].failures, ["SRLG 7", "node M"]);
    assert_eq!(answer.scenarios[0].cut, ["A-M", "M-A", "C-A", "A-C"]);
}

#[test]
fn a_wavelength_counts_by_the_odus_on_it_and_its_link_is_no_cable() {
    let server = two_layers("A-B");
    server.add("trunk", "A-B", carrier(json!({})));
    server.add("odu", "A-B", [odu("ODU2")]);
    let cut = scenario(&server, each_cable());
    assert_eq!(brief(&cut.tunnels), ["odu lost", "trunk lost"]);
    assert_eq!(cut.lost_gbps, 10.0);
}

#[test]
fn a_request_that_names_nothing_known_is_refused_with_the_nearest_name() {
    let server = one_of_each();
    let refused = |request, code, part| assert_refused(server.what_if(request), code, part);
    refused(cutting(&["A-BB"]), Code::NotFound, "did you mean \"A-B\"");
    refused(cutting(&[]), Code::InvalidArgument, "no change and no cut");
    let mut request = each_cable();
    request.network_id = "nett".into();
    refused(request, Code::NotFound, "did you mean \"net\"");
    let mut request = cutting(&[]);
    request.cut_srlgs = vec![3];
    refused(request, Code::NotFound, "no link is in SRLG 3");
    let mut request = cutting(&[]);
    request.set = Some(vec![0xff]);
    refused(request, Code::InvalidArgument, "not a valid message");
}

#[test]
fn a_what_if_is_held_to_the_limits_of_the_server() {
    let server = Server::with_flags(&["--demo", "--max-compute-time", "1ns"]);
    let late = server.what_if(each_cable());
    assert_refused(late, Code::ResourceExhausted, "max-compute-time");

    let server = Server::with_flags(&["--max-values", "3"]);
    let large = updating(&tunnel("t"), merged(between("A-B"), priority(1)));
    let large = server.what_if(trying(large));
    assert_refused(large, Code::ResourceExhausted, "max-values");
}
