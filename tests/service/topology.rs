//! What a topology offers: grids, ranges, matrices and transponders.

use crate::support::*;

const FIVE_NODES: &str = "A-B:100 B-C:100 C-E:100 A-D:200 D-E:200";

fn dwdm(spacing: &str, first: i32, last: i32) -> Value {
    merged(
        range("dwdm-n", first, last),
        json!({"label-step": {"wson-dwdm-channel-spacing": spacing}}),
    )
}

fn transponder(server: &Server, at: &str, content: Value) {
    server
        .replace(
            &(node(at) + "/te/tunnel-termination-point[tunnel-tp-id=AQ==]"),
            merged(json!({"name": "one"}), content),
        )
        .unwrap();
}

fn from_transponder() -> Value {
    json!({"source": {"tunnel-tp-id": "AQ=="}})
}

/// C-E offers n from -100 to 100, so its spectrum starts at -101, and the first slot is at -97.
#[test]
fn the_five_node_example() {
    let server = serving(flexi(FIVE_NODES));
    for name in server
        .leaves(&format!("{NET}/link/link-id"))
        .values()
        .map(|name| name.as_str().unwrap())
    {
        server.offer(
            name,
            [if ["C-E", "E-C"].contains(&name) {
                range("flexi-n", -100, 100)
            } else {
                range("flexi-n", -283, 483)
            }],
        );
    }
    let routed = server.add("t", "A-E", [json!({"bidirectional": true})]);
    assert_eq!(
        (
            routed.route(),
            routed.slot(),
            routed.back().route(),
            routed.back().slot()
        ),
        ("A-B-C-E".into(), (-97, 4), "E-C-B-A".into(), (-97, 4))
    );
    assert!(
        routed.properties()["estimated-gsnr"].is_null(),
        "no GSNR is invented"
    );
    assert_eq!(server.leaves("/te/lsps/lsp/lsp-id").len(), 2);
}

#[test]
fn the_five_node_example_in_the_older_form() {
    let spectrum = |base: f64, slices: u32| {
        json!({
            "base-frequency": base,
            "slot-width-granularity": 6.25,
            "N-max": slices,
        })
    };
    let server = serving(graph("net", json!({}), FIVE_NODES, |_| json!({})));
    server.update(
        &format!("{NET}/network-types"),
        json!({"flexi-grid-network": {}}),
    );
    for name in server
        .leaves(&format!("{NET}/link/link-id"))
        .values()
        .map(|name| name.as_str().unwrap())
    {
        server.update(
            &link_attributes(name),
            if ["C-E", "E-C"].contains(&name) {
                spectrum(192.46875, 202)
            } else {
                spectrum(191.325, 768)
            },
        );
    }
    let routed = server.probe("A-E", [json!({"bidirectional": true})]);
    assert_eq!(
        (routed.route(), routed.slot(), routed.back().slot()),
        ("A-B-C-E".into(), (-97, 4), (-97, 4))
    );
    let available: Value = (0..20)
        .map(|slice| if slice == 5 { "" } else { "is-available" })
        .collect();
    server.update(
        &link_attributes("C-E"),
        json!({"available-label-flexi-grid": available}),
    );
    assert_eq!(server.probe("A-E", []).n(), -101 + 6 + 4);
    let interfaces =
        json!([{"name": "to-A", "port-number": 1}, {"name": "to-C", "port-number": 2}]);
    let matrix = json!({
        "connectivity-matrix": [
            {"id": 1, "connections": [{"input-port-id": 2, "output-port-id": 1}]},
        ],
    });
    server.update(
        &(node("B") + "/te/te-node-attributes"),
        json!({"interfaces": interfaces, "connectivity-matrices": matrix}),
    );
    assert_eq!(
        [
            server.probe("A-E", []).route(),
            server.probe("E-A", []).route()
        ],
        ["A-D-E", "E-C-B-A"]
    );
}

#[test]
fn ranges_steps_bitmaps_and_width_factors_shape_the_slot() {
    let server = serving(flexi("A-B"));
    let slot_with = |ranges: Vec<Value>| {
        server.offer("A-B", ranges);
        server.probe("A-B", [])
    };
    let whole = |more: Value| merged(range("flexi-n", 1, 63), more);
    assert_eq!(
        slot_with(vec![range("flexi-n", 1, 6), range("flexi-n", 21, 27)]).n(),
        24
    );
    assert_eq!(
        slot_with(vec![
            whole(json!({})),
            merged(range("flexi-n", 5, 9), json!({"restriction": "exclusive"}))
        ])
        .n(),
        14
    );
    assert_eq!(
        slot_with(vec![whole(json!({"label-step": {"generic": 5}}))]).n(),
        6
    );
    assert_eq!(
        slot_with(vec![whole(json!({"range-bitmap": "7f:00"}))]).n(),
        12
    );
    assert_eq!(
        slot_with(vec![whole(
            json!({"flexi-grid": {"min-slot-width-factor": 6}})
        )])
        .slot(),
        (6, 6)
    );
    assert_eq!(
        slot_with(vec![whole(
            json!({"flexi-grid": {"max-slot-width-factor": 3}})
        )])
        .slot(),
        (3, 3)
    );
    assert_eq!(
        slot_with(Vec::new()).n(),
        -284 + 4,
        "the C band starts at 191.325 THz"
    );
}

#[test]
fn each_fixed_grid_gives_its_own_label() {
    let server = serving(flexi("A-B"));
    for spacing in ["dwdm-100ghz", "dwdm-50ghz", "dwdm-25ghz", "dwdm-12p5ghz"] {
        server.offer("A-B", [dwdm(spacing, 3, 4)]);
        assert_eq!(
            ["t", "u"].map(|name| server.add(name, "A-B", []).labels()),
            [[json!({"dwdm-n": 3})], [json!({"dwdm-n": 4})]],
            "{spacing}"
        );
        assert_has(server.probe("A-B", []).error(), "no-resource");
        server.delete("/te");
    }
    server.offer("A-B", [range("cwdm-n", 2, 4)]);
    assert_eq!(server.probe("A-B", []).labels(), [json!({"cwdm-n": 4})]);
}

/// 193.2 THz is flexi n 16, channel 1 of the 100 GHz grid, and within the CWDM channel at 1551 nm.
#[test]
fn grids_mix_on_one_path() {
    let server = serving(flexi("A-B B-C C-D"));
    server.offer("B-C", [dwdm("dwdm-100ghz", 1, 3)]);
    server.offer("C-D", [range("cwdm-n", 0, 7)]);
    assert_eq!(
        server.probe("A-D", []).labels(),
        [
            json!({"flexi-n": 16, "flexi-m": 4}),
            json!({"dwdm-n": 1}),
            json!({"cwdm-n": 4})
        ]
    );
}

#[test]
fn a_connectivity_matrix_closes_turns_and_limits_labels() {
    let server = serving(flexi("A-B B-C A-D:5 D-C:5"));
    let at = node("B") + "/te/te-node-attributes/connectivity-matrices";
    let turn = json!({"id": 1, "from": {"tp-ref": "to-A"}, "to": {"tp-ref": "to-C"}});
    server
        .replace(
            &at,
            json!({"connectivity-matrix": [merged(turn.clone(), json!({"is-allowed": false}))]}),
        )
        .unwrap();
    assert_eq!(
        [
            server.probe("A-C", []).route(),
            server.probe("C-A", []).route()
        ],
        ["A-D-C", "C-B-A"]
    );
    server
        .replace(
            &at,
            json!({
                "connectivity-matrix": [
                    merged(turn, json!({"to": restrictions([range("flexi-n", 21, 63)])})),
                ],
            }),
        )
        .unwrap();
    assert_eq!(
        (server.probe("A-C", []).n(), server.probe("C-A", []).route()),
        (24, "C-D-A".into())
    );
}

#[test]
fn local_link_connectivity_limits_a_transponder() {
    let server = serving(flexi("A-B A-C C-B"));
    transponder(
        &server,
        "A",
        nest(
            "local-link-connectivities/local-link-connectivity",
            json!([merged(
                json!({"link-tp-ref": "to-C"}),
                restrictions([range("flexi-n", 9, 63)])
            )]),
        ),
    );
    let routed = server.add("t", "A-B", [from_transponder()]);
    assert_eq!((routed.route(), routed.n()), ("A-C-B".into(), 12));
    assert_has(
        server.probe("A-B", [from_transponder()]).error(),
        "no-resource",
    );
}

#[test]
fn a_transponder_decides_mode_frequency_and_carriers() {
    let server = serving(fibered("A-B"));
    server.update(
        &format!("{NET}/equipment/mode[name=fast]"),
        json!({"fec": "o-fec"}),
    );
    let with = |content: Value, more: Value| {
        transponder(&server, "A", content);
        server.probe("A-B", [from_transponder(), more])
    };
    assert_eq!(with(json!({}), json!({})).properties()["mode"], "fast");
    for limited in [
        json!({"supported-operational-modes": ["slow"]}),
        json!({"configured-operational-modes": "slow"}),
        json!({"supported-fec-types": ["c-fec"]}),
    ] {
        assert_eq!(with(limited, json!({})).properties()["mode"], "slow");
    }
    assert_eq!(
        with(
            json!({"is-tunable": false, "central-frequency": 193.3}),
            json!({})
        )
        .n(),
        32
    );
    assert_has(
        with(json!({}), wdm(json!({"bit-stuffing": true}))).error(),
        "bit stuffing",
    );
    assert_eq!(
        with(
            json!({"supports-bit-stuffing": true}),
            wdm(json!({"bit-stuffing": true}))
        )
        .route(),
        "A-B"
    );
    assert_has(with(json!({}), rate(400)).error(), "carrier");
    assert_eq!(
        with(json!({"max-subcarrier-channel-num": 2}), rate(400)).properties()["carriers"],
        2
    );
}

#[test]
fn a_fixed_laser_is_not_restored_on_another_frequency() {
    let is_restored = |laser: Value| {
        let server = serving(fibered("A-B B-Z A-Z:3"));
        transponder(&server, "A", laser);
        server.add("blocker", "A-Z", [primary(hops([link_hop("A-Z")]))]);
        let retuning = wdm(json!({"allow-retuning": true}));
        let working = server.add(
            "t",
            "A-Z",
            [from_transponder(), retuning, restored(json!({}))],
        );
        assert_eq!(working.route(), "A-B-Z");
        assert_eq!(working.n(), server.working("blocker").n());
        server.cut("A-B");
        server.is_up("t")
    };
    assert!(is_restored(json!({})));
    let fixed = json!({"is-tunable": false, "central-frequency": 193.125});
    assert!(!is_restored(fixed));
}

#[test]
fn a_tuning_range_that_is_upside_down_or_endless_is_refused() {
    let server = serving(fibered("A-B"));
    let at = format!("{NET}/equipment/mode[name=fast]");
    let refusal = |range: Value| {
        let status = server.try_update(&at, range).unwrap_err();
        status.message().to_owned()
    };
    // The schema's own rule compares the two ends only where both are given.
    server.delete(&format!("{at}/max-central-frequency"));
    assert_has(
        refusal(json!({"min-central-frequency": 200})),
        "is above max-central-frequency",
    );
    // 50 THz are 4,000 slots of 12.5 GHz.
    let endless = json!({
        "min-central-frequency": 180,
        "max-central-frequency": 230,
        "slot-width": 12.5,
        "symbol-rate": 10,
    });
    assert_has(refusal(endless), "the limit of 2048 channels");
}

#[test]
fn a_sliceable_transponder_is_shared_by_its_carriers() {
    let server = serving(flexi("A-B"));
    transponder(
        &server,
        "A",
        json!({"sliceable": true, "max-subcarrier-channel-num": 2}),
    );
    for name in ["t", "u", "v"] {
        server.add(name, "A-B", [from_transponder()]);
    }
    assert_eq!(
        ["t", "u", "v"].map(|name| server.is_up(name)),
        [true, true, false]
    );
    server.delete(&tunnel("t"));
    assert!(server.is_up("v"));
}

#[test]
fn spectrum_state_follows_the_channels() {
    let server = serving(flexi("A-B"));
    for name in ["t", "u", "v"] {
        server.add(name, "A-B", []);
    }
    server.delete(&tunnel("u"));
    let spectrum = server.read(&(link("A-B") + "/spectrum"));
    let figures = [
        "occupancy",
        "used-width",
        "free-width",
        "largest-free-block",
        "fragmentation",
    ]
    .map(|leaf| number(&spectrum[leaf]));
    assert_eq!(figures, [25.0, 100.0, 300.0, 250.0, 16.67]);
    assert_eq!(
        spectrum["channel"],
        json!([
            {"flexi-n": 4, "flexi-m": 4, "tunnel": "t"},
            {"flexi-n": 20, "flexi-m": 4, "tunnel": "v"},
        ])
    );
    let free = server.leaves(&(link("A-B") + "/te/information-source-entry/.../flexi-n"));
    assert_eq!(
        free.values()
            .map(|n| n.as_i64().unwrap())
            .collect::<std::collections::BTreeSet<_>>(),
        [9, 15, 25, 63].into()
    );
}
