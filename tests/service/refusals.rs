//! Configuration and calls that make no sense are refused with their cause, and change nothing.

use crate::support::*;

#[track_caller]
fn assert_all_refused<const N: usize>(server: &Server, at: &str, cases: [(Value, &str); N]) {
    let before = server.configuration();
    for (value, cause) in cases {
        assert_refused(server.try_update(at, value), Code::InvalidArgument, cause);
    }
    assert_eq!(server.configuration(), before);
}

fn labelled(label: Value) -> Value {
    primary(hops([link_hop("A-B"), label_hop(label)]))
}

#[test]
fn the_rules_of_the_schema() {
    let server = serving(fibered("A-B"));
    server.add("t", "A-B", []);
    let one_slot = nest("frequency-slots/frequency-slot", json!([{"flexi-n": 4}]));
    let both_kinds = json!({"te-bandwidth": {"generic": "1", "odu-type": "prot-ODU0"}});
    assert_all_refused(
        &server,
        &tunnel("t"),
        [
            (json!({"bidirectional": "perhaps"}), "true or false"),
            (primary(json!({"lockdown": 5})), "[null]"),
            (
                primary(hops([node_hop("B", "slack")])),
                "one of loose, strict",
            ),
            (wdm(json!({"delta-power": "high"})), ", or "),
            (json!({"source": 5}), "not an object"),
            (
                wdm(json!({"wavelength-conversion": true})),
                "allowed only when",
            ),
            (labelled(one_slot), "at least 2 entries"),
            (both_kinds, "generic"),
            (json!({"operational-state": "tunnel-state-up"}), "state"),
        ],
    );

    let without_noise = json!({"name": "x", "min-gain": 1, "max-gain": 2, "max-output-power": 20});
    assert_all_refused(
        &server,
        &format!("{NET}/equipment"),
        [
            (json!({"amplifier-type": [without_noise]}), "fixed-gain"),
            (
                json!({"amplifier-type": [{"name": "edfa", "max-gain": 1}]}),
                "breaks the rule",
            ),
        ],
    );

    let ports = ["a", "b"].map(|name| json!({"name": name, "port-number": 1}));
    let twins = nest("te/te-node-attributes/interfaces", json!(ports));
    assert_all_refused(
        &server,
        &node("A"),
        [(twins, "two entries have the port-number 1")],
    );
    assert_all_refused(&server, "/te/tunnels/*", [(json!({}), "wildcards")]);
    let state = tunnel("t") + "/operational-state";
    assert_all_refused(
        &server,
        &state,
        [(json!("tunnel-state-up"), "this is state")],
    );
}

#[test]
fn tunnels_that_contradict_themselves() {
    let server = serving(fibered("A-B"));
    server.add("t", "A-B", []);
    let tuning = nest(
        "transceiver-constraint/tx-tune-constraints/transceiver-tunability",
        json!(-1),
    );
    let lanes = [1, 2].map(|lane| json!({"lane-id": lane, "transceiver-id": 7}));
    let pinned = merged(
        node_hop("A", "loose"),
        nest(
            "numbered-node-hop/path-out-transceiver/transceivers",
            json!(lanes),
        ),
    );
    let as_srlg = merged(
        node_hop("B", "loose"),
        json!({"explicit-route-usage": "route-exclude-srlg"}),
    );
    let association = nest(
        "association-objects/association-object",
        json!([{"association-key": "a"}]),
    );
    let way_back = nest(
        "secondary-reverse-paths/secondary-reverse-path",
        json!([{"name": "back"}]),
    );
    let name_taken = merged(
        secondary(merged(json!({"name": "protection"}), restored(json!({})))),
        protected("1-for-1", json!({})),
    );
    assert_all_refused(
        &server,
        &tunnel("t"),
        [
            (wdm(json!({"delta-power": 31})), "within 30 dB"),
            (wdm(tuning), "negative"),
            (primary(hops([pinned])), "the same transceiver"),
            (labelled(json!({"cwdm-n": 8})), "from -10 to 7"),
            (
                labelled(json!({"flexi-n": 4, "direction": "reverse"})),
                "not bidirectional",
            ),
            (labelled(json!({"ts-list": "5-3"})), "does not ascend"),
            (primary(hops([as_srlg])), "takes an srlg"),
            (json!({"te-bandwidth": {"generic": "1,2"}}), "not one rate"),
            (association, "associations"),
            (merged(secondary(json!({})), way_back), "not bidirectional"),
            (name_taken, "the name protection is needed"),
            (
                json!({"src-client-signal": "client-signal-FC800", "oduflex-rate": 8}),
                "less than the client",
            ),
        ],
    );
    assert_all_refused(
        &server,
        &tunnel("lightpath:x"),
        [(between("A-B"), "the server makes")],
    );
}

#[test]
fn wdm_networks_that_contradict_themselves() {
    let server = serving(fibered("A-B"));
    let tuning = |low: f64, high: f64| {
        let mode =
            json!({"name": "fast", "min-central-frequency": low, "max-central-frequency": high});
        json!({"equipment": {"mode": [mode]}})
    };
    assert_all_refused(
        &server,
        NET,
        [
            (
                nest("network-types/te-topology/otn-topology", json!({})),
                "either OTN or WDM",
            ),
            (tuning(194.0, 193.0), "min-central-frequency"),
        ],
    );
    assert_all_refused(
        &server,
        &link_attributes("A-B"),
        [
            (restrictions([range("flexi-n", 9, 1)]), "does not follow"),
            (
                json!({"N-max": 1, "available-label-flexi-grid": ["is-available", ""]}),
                "fewer than the 2",
            ),
        ],
    );
    let off_grid = json!([{"tunnel-tp-id": "AQ==", "central-frequency": 193.101}]);
    assert_all_refused(
        &server,
        &node("A"),
        [(
            nest("te/tunnel-termination-point", off_grid),
            "not on the grid",
        )],
    );
}

#[test]
fn otn_links_that_contradict_themselves() {
    let server = serving(otn("A-B"));
    let stated = |kind: &str| json!({"otn-server": {"odu-type": format!("prot-{kind}")}});
    let offering = |range| nest("te/te-link-attributes", restrictions([range]));
    let as_ports = merged(
        range("ts", 1, 80),
        json!({"range-type": "label-range-trib-port"}),
    );
    assert_all_refused(
        &server,
        &link("A-B"),
        [
            (stated("ODUCn"), "an ODUCn needs it"),
            (stated("ODU0"), "not a server"),
            (stated("ODU2"), "has 8 slots"),
            (offering(range("ts", 1, 20)), "fit no server"),
            (offering(as_ports), "does not agree"),
        ],
    );
}

#[test]
fn operations_that_are_called_wrongly() {
    let server = serving(flexi("A-B A-C C-B"));
    server.add("t", "A-B", [protected("1-for-1", json!({}))]);
    let action = tunnel("t") + "/tunnel-action";
    let command = tunnel("t") + "/protection-external-commands";
    let switch = |more| {
        merged(
            json!({"protection-external-command": "action-manual-switch"}),
            more,
        )
    };
    let transaction = nest("tunnel-info/path-compute-transaction-id", json!(["x"]));
    let cases = [
        (
            "tunnel-action",
            json!({}),
            "call it as /ietf-te:te/tunnels/tunnel[name=NAME]/",
        ),
        (&action, json!({}), "action-type: is missing"),
        (&command, json!({}), "is missing"),
        (
            &command,
            switch(json!({"path-name": "other"})),
            "no such path",
        ),
        (
            &command,
            switch(json!({"traffic-type": "extra-traffic"})),
            "extra traffic",
        ),
        ("tunnels-actions", transaction, "path-compute-delete"),
    ];
    for (name, input, cause) in cases {
        assert_refused(server.invoke(name, input), Code::InvalidArgument, cause);
    }
    assert_eq!(server.show("t"), "up: >A-B n=4 | A-C-B n=4");

    // RESTCONF's spelling of the path and of the input.
    let input = json!({"ietf-te:input": switch(json!({"path-name": "protection"}))});
    server
        .invoke("/te/tunnels/tunnel=t/protection-external-commands", input)
        .unwrap();
    assert_eq!(server.show("t"), "up: A-B n=4 | >A-C-B n=4");
}

#[test]
fn questions_that_make_no_sense() {
    let server = serving(flexi("A-B"));
    let refused = |edit: fn(&mut v1::ComputeRequest), cause| {
        let mut question = v1::ComputeRequest {
            source: "A".into(),
            destination: "B".into(),
            gsnr_margin_db: 1.0,
            ..Default::default()
        };
        edit(&mut question);
        assert_refused(server.compute(question), Code::InvalidArgument, cause);
    };
    refused(|question| question.source.clear(), "both needed");
    refused(
        |question| question.gsnr_margin_db = -1.0,
        "from 0 to 100 dB",
    );
    refused(|question| question.k = 256, "limit of 255");
    refused(|question| question.objective = 99, "objective");
    refused(|question| question.odu_type = "ODU2".into(), "are for WDM");
}

#[test]
fn a_name_that_two_networks_have_is_not_guessed() {
    let server = serving(flexi("A-B"));
    server.load(merged(flexi("A-B"), json!({"network-id": "twin"})));
    assert_has(server.add("t", "A-B", []).error(), "net and twin both fit");

    let mut report = cable_report("A-B", v1::OperStatus::Down);
    assert_refused(
        server.try_report(vec![report.clone()]),
        Code::InvalidArgument,
        "name the network",
    );
    report.network_id = "twin".into();
    server.try_report(vec![report]).unwrap();
    assert_eq!(
        server.edit("t", json!({"network-id": "net"})),
        "up: >A-B n=4"
    );
}
