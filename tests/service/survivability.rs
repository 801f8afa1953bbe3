//! Protection, restoration and re-optimisation.

use crate::support::*;

const WAYS: &str = "A-B B-Z A-C:2 C-Z:2 A-Z:9";

/// Whether the primary path carries the traffic, and the protection state.
fn group(server: &Server) -> (bool, String) {
    (
        server.working("t").0["active"] == true,
        server
            .lsp("t", "lsp-protection-state")
            .as_str()
            .unwrap()
            .into(),
    )
}

fn act(server: &Server, action: &str) -> Value {
    server
        .invoke(
            &(tunnel("t") + "/tunnel-action"),
            json!({"action-type": format!("tunnel-action-{action}")}),
        )
        .unwrap()["action-result"]
        .take()
}

#[test]
fn a_plain_tunnel_goes_down_on_a_cut_and_keeps_its_slot() {
    let server = serving(flexi(WAYS));
    server.add("t", "A-Z", []);
    server.cut("B-Z");
    assert_eq!(
        (
            server.is_up("t"),
            server.working("t").route(),
            server.occupancy("A-B")
        ),
        (false, "A-B-Z".into(), 12.5)
    );
    assert_has(server.working("t").error(), "B-Z is down");
    server.repair("B-Z");
    assert!(server.is_up("t"));
    server.update(
        &(node("B") + "/te/te-node-attributes"),
        json!({"admin-status": "down"}),
    );
    assert!(!server.is_up("t"));
}

#[test]
fn protection_switches_and_reverts() {
    for (kind, lit) in [("bidir-1-plus-1", 2), ("1-for-1", 1)] {
        let server = serving(fibered(WAYS));
        server.add("t", "A-Z", [rate(100), protected(kind, json!({}))]);
        assert_eq!(
            (
                server.standby("t").route(),
                server.occupancy("A-C"),
                server
                    .leaves("/te/lsps/lsp/lsp-actual-route-information/wdm-path-state/gsnr")
                    .len()
            ),
            ("A-C-Z".into(), 12.5, lit)
        );
        assert_eq!(group(&server), (true, "normal".into()));
        server.cut("A-B");
        assert_eq!(
            (server.is_up("t"), group(&server)),
            (true, (false, "signal-fail".into()))
        );
        server.repair("A-B");
        assert_eq!(group(&server), (true, "normal".into()));
        server.cut("C-Z");
        assert_eq!(group(&server), (true, "signal-fail-of-protection".into()));
    }
}

#[test]
fn a_subscriber_sees_hold_off_and_wait_to_revert() {
    let server = serving(flexi(WAYS));
    server.add(
        "t",
        "A-Z",
        [protected(
            "1-for-1",
            json!({"hold-off-time": 200, "wait-to-revert": 1}),
        )],
    );
    let mut subscriber = server.watch(&["/te"]);
    server.cut("A-B");
    subscriber.until_leaf("[name=t]/operational-state", "tunnel-state-down");
    subscriber.until_leaf("[name=t]/operational-state", "tunnel-state-up");
    server.repair("A-B");
    subscriber.until_leaf("lsp-protection-state", "wait-to-restore");
    subscriber.until_leaf("[name=primary]/active", true);
}

#[test]
fn reversion_can_be_disabled() {
    let server = serving(flexi(WAYS));
    server.add(
        "t",
        "A-Z",
        [protected(
            "1-for-1",
            json!({"protection-reversion-disable": true}),
        )],
    );
    server.cut("A-B");
    server.repair("A-B");
    assert_eq!(group(&server), (false, "do-not-revert".into()));
}

#[test]
fn restoration_takes_the_secondary_or_a_new_route_and_reverts() {
    for (more, link, route) in [
        (json!({}), "A-C", "A-C-Z"),
        (secondary(hops([link_hop("A-Z")])), "A-Z", "A-Z"),
    ] {
        let server = serving(flexi(WAYS));
        server.add("t", "A-Z", [restored(json!({})), more]);
        assert_eq!(server.occupancy(link), 0.0);
        server.cut("A-B");
        assert_eq!(
            (
                server.is_up("t"),
                server.standby("t").route(),
                server.occupancy(link)
            ),
            (true, route.into(), 12.5)
        );
        server.repair("A-B");
        assert_eq!(server.working("t").0["active"], true);
        server
            .watch(&[&crate::support::link(link)])
            .until_leaf("occupancy", 0.0);
    }
}

#[test]
fn restoration_changes_frequency_only_if_retuning_is_allowed() {
    let server = serving(flexi("A-B B-Z A-Z:9"));
    server.add("blocker", "A-Z", [primary(hops([link_hop("A-Z")]))]);
    server.add("t", "A-Z", [restored(json!({}))]);
    server.cut("A-B");
    assert!(!server.is_up("t"));
    server.update(&tunnel("t"), wdm(json!({"allow-retuning": true})));
    assert_eq!((server.is_up("t"), server.standby("t").n()), (true, 12));
}

#[test]
fn reoptimisation_makes_before_it_breaks() {
    let server = serving(flexi(WAYS));
    server.cut("A-B");
    server.add("t", "A-Z", []);
    server.repair("A-B");
    assert_eq!(
        server.working("t").route(),
        "A-C-Z",
        "nothing moves unasked"
    );
    let mut subscriber = server.watch(&["/te/lsps/lsp/lsp-id"]);
    let count = |count: usize| move |leaves: &Leaves| leaves.len() == count;
    assert_eq!(act(&server, "reoptimize"), "te-action-success");
    subscriber.until(count(2));
    subscriber.until(count(1));
    assert_eq!(
        (server.working("t").route(), server.occupancy("A-C")),
        ("A-B-Z".into(), 0.0)
    );
}

#[test]
fn the_timer_reoptimises_all_but_a_path_that_is_locked_down() {
    let server = serving(flexi(WAYS));
    server.cut("A-B");
    server.add(
        "t",
        "A-Z",
        [
            json!({"reoptimize-timer": 1}),
            primary(json!({"lockdown": [null]})),
        ],
    );
    server.add("free", "A-Z", [json!({"reoptimize-timer": 1})]);
    server.repair("A-B");
    server.watch(&[&link("A-B")]).until_leaf("tunnel", "free");
    assert_eq!(
        (act(&server, "reoptimize"), server.working("t").route()),
        (json!("te-action-fail"), "A-C-Z".into())
    );
    assert_eq!(
        (act(&server, "resetup"), server.working("t").route()),
        (json!("te-action-success"), "A-B-Z".into())
    );
}

#[test]
fn external_commands_follow_their_priorities() {
    let server = serving(flexi(WAYS));
    server.add("t", "A-Z", [protected("1-for-1", json!({}))]);
    let command = |name: &str| {
        server.invoke(
            &(tunnel("t") + "/protection-external-commands"),
            json!({"protection-external-command": name}),
        )
    };
    let after = |name: &str| command(name).map(|_| group(&server)).unwrap();
    assert_eq!(after("action-exercise"), (true, "normal".into()));
    assert_eq!(
        after("action-manual-switch"),
        (false, "manual-switch".into())
    );
    assert_eq!(
        after("action-forced-switch"),
        (false, "forced-switch".into())
    );
    assert_eq!(
        after("action-lockout-of-protection"),
        (true, "lockout-of-protection".into())
    );
    assert_refused(
        command("action-forced-switch"),
        Code::FailedPrecondition,
        "higher priority",
    );
    assert_eq!(after("clear"), (true, "normal".into()));
    command("action-freeze").unwrap();
    server.cut("A-B");
    assert!(!server.is_up("t"));
    assert_eq!(after("clear-freeze"), (false, "signal-fail".into()));
    server.repair("A-B");
    assert_eq!(
        (act(&server, "switchpath"), group(&server).0),
        (json!("te-action-success"), false)
    );
}

#[test]
fn a_precomputed_restoration_is_shown_and_the_other_schemes_hold_their_slot() {
    for (scheme, occupancy) in [
        ("precomputed", 0.0),
        ("presignaled", 12.5),
        ("preconfigured", 12.5),
    ] {
        let server = serving(flexi(WAYS));
        server.add(
            "t",
            "A-Z",
            [restored(
                json!({"restoration-scheme": format!("restoration-scheme-{scheme}")}),
            )],
        );
        assert_eq!(
            (server.standby("t").route(), server.occupancy("A-C")),
            ("A-C-Z".into(), occupancy)
        );
        server.cut("A-B");
        assert!(server.is_up("t"));
    }
}

#[test]
fn pre_planned_rerouting_holds_a_slot_and_full_rerouting_does_not() {
    for (kind, occupancy) in [("reroute", 12.5), ("reroute-extra", 0.0)] {
        let server = serving(flexi(WAYS));
        server.add("t", "A-Z", [protected(kind, json!({}))]);
        assert_eq!(server.occupancy("A-C"), occupancy, "{kind}");
        server.cut("A-B");
        assert!(server.is_up("t"), "{kind}");
    }
}

#[test]
fn restoration_without_a_scheme_reserves_nothing_even_when_written_back() {
    let server = serving(flexi(WAYS));
    server.run("tunnel add t A Z --restore").ok();
    server.replace("/", server.configuration()).unwrap();
    assert_eq!(server.occupancy("A-C"), 0.0);
    server.cut("A-B");
    assert!(server.is_up("t"));
}

#[test]
fn a_switch_that_names_the_path_with_the_traffic_is_refused_and_protection_stays() {
    let server = serving(flexi(WAYS));
    server.add(
        "t",
        "A-Z",
        [protected("1-for-1", json!({})), primary(json!({}))],
    );
    let switch = |kind: &str, more: Value| {
        let input = json!({"protection-external-command": format!("action-{kind}-switch")});
        let action = tunnel("t") + "/protection-external-commands";
        server.invoke(&action, merged(input, more))
    };
    for working in [
        json!({"path-name": "main"}),
        json!({"path-type": "primary-path"}),
    ] {
        let forced = switch("forced", working.clone());
        assert_refused(
            forced,
            Code::InvalidArgument,
            "action-lockout-of-protection",
        );
        let manual = switch("manual", working.clone());
        assert_refused(manual, Code::InvalidArgument, "has the traffic already");
        assert_eq!(group(&server), (true, "normal".into()));

        switch("manual", json!({"path-name": "protection"})).unwrap();
        assert!(!group(&server).0);
        switch("manual", working).unwrap();
        assert!(group(&server).0);
        server.command("t", "clear");
    }
    server.run("tunnel switch t working").ok();
    server.cut("A-B");
    assert!(server.is_up("t"));
}
