//! Limits that modes, transponders and client ports put on a tunnel, and what it says of each.

use crate::support::*;

fn set_fast_mode(server: &Server, leaves: Value) {
    server.update(&format!("{NET}/equipment/mode[name=fast]"), leaves);
}

fn penalties(points: &[(f64, f64)]) -> Value {
    let point = |(up_to, penalty): &(f64, f64)| json!({"up-to": up_to, "penalty": penalty});
    points.iter().map(point).collect()
}

fn pinned_at_a(transceiver: Value) -> Value {
    let pin = nest("numbered-node-hop/path-out-transceiver", transceiver);
    primary(hops([merged(node_hop("A", "loose"), pin)]))
}

/// 100 km at 17 ps/nm/km gather 1,700 ps/nm.
#[test]
fn a_dispersion_penalty_comes_off_the_margin_and_its_table_ends_the_reach() {
    let server = serving(fibered("A-B B-C"));
    let margin = || server.probe("A-B", [mode("fast")]).figure("margin");
    let without = margin();
    set_fast_mode(
        &server,
        json!({"cd-penalty": penalties(&[(0.0, 0.0), (3000.0, 3.0)])}),
    );
    assert!((without - margin() - 1.7).abs() < 0.02);
    assert_has(
        server.probe("A-C", [mode("fast")]).error(),
        "3400 ps/nm of dispersion",
    );
}

#[test]
fn a_longer_route_is_taken_where_the_shortest_has_too_much_pmd_or_pdl() {
    for (leaf, unit) in [("pmd", "9.0 ps of PMD"), ("pdl", "9.0 dB of PDL")] {
        let server = serving(fibered("A-B B-Z A-C C-Z"));
        server.update(&link_attributes("A-C"), json!({"te-default-metric": 5}));
        server.update(&node("B"), json!({"roadm": {leaf: 9}}));
        set_fast_mode(
            &server,
            json!({format!("{leaf}-penalty"): penalties(&[(0.0, 0.0), (5.0, 0.0)])}),
        );
        assert_eq!(server.probe("A-Z", [mode("fast")]).route(), "A-C-Z");
        server.cut("A-C");
        assert_has(server.probe("A-Z", [mode("fast")]).error(), unit);
    }
}

#[test]
fn a_mode_that_cannot_serve_says_why() {
    let server = serving(fibered("A-B"));
    set_fast_mode(
        &server,
        json!({"bit-stuffing": false, "tx-channel-power-max": 1}),
    );
    let cases = [
        (wdm(json!({"bit-stuffing": true})), "cannot do bit stuffing"),
        (json!({"tx-power": 2}), "cannot send at 2.0 dBm"),
        (json!({"slot-width": 25}), "needs 50 GHz per carrier"),
    ];
    for (wish, cause) in cases {
        assert_has(server.probe("A-B", [mode("fast"), wish]).error(), cause);
    }
}

#[test]
fn a_smaller_full_load_gives_a_better_estimate() {
    let server = serving(fibered("A-B:3"));
    let alone = server.add("t", "A-B", [mode("slow"), json!({"full-load-channels": 1})]);
    let estimate = alone.figure("estimated-lowest-gsnr");
    assert!((estimate - server.live_gsnr("t")).abs() < 0.02);
    assert!(
        server
            .probe("A-B", [mode("slow")])
            .figure("estimated-lowest-gsnr")
            < estimate - 0.1
    );
}

#[test]
fn a_transponder_must_exist_and_be_up_and_is_taken_whole() {
    let server = serving(fibered("A-B"));
    let transponder = |more: Value| {
        let own = json!({"tunnel-tp-id": "AQ==", "transponder-id": 1, "transceiver-id": [1, 2]});
        server.update(
            &node("A"),
            nest("te/tunnel-termination-point", json!([merged(own, more)])),
        );
    };
    transponder(json!({}));
    let lane = |id: u32| {
        json!({
            "transponder-id": 1,
            "transceivers": [{"lane-id": 1, "transceiver-id": id}],
        })
    };
    let from = |id: &str| json!({"source": {"tunnel-tp-id": id}});
    let error = |wish: Value| server.probe("A-B", [wish]).error();
    assert_has(error(from("Ag==")), "no tunnel termination point");
    assert_has(
        error(pinned_at_a(json!({"transponder-id": 2}))),
        "no transponder 2",
    );
    assert_has(error(pinned_at_a(lane(3))), "no transceiver 3");

    server.add("t", "A-B", [pinned_at_a(json!({"transponder-id": 1}))]);
    assert_has(error(pinned_at_a(lane(2))), "no-resource");
    assert_has(error(from("AQ==")), "no-resource");
    server.add("waits", "A-B", [from("AQ==")]);
    server.delete(&tunnel("t"));
    assert!(server.is_up("waits"));

    transponder(json!({"admin-status": "down"}));
    assert!(!server.is_up("waits"));
    assert_has(server.working("waits").error(), "is down");
}

#[test]
fn a_pinned_transponder_that_is_deleted_is_noticed_though_it_was_its_nodes_last() {
    let mut server = serving(fibered("A-B"));
    let listed = json!([{"tunnel-tp-id": "AQ==", "transponder-id": 1}]);
    let listed = nest("te/tunnel-termination-point", listed);
    server.update(&node("A"), listed.clone());
    server.add("t", "A-B", [pinned_at_a(json!({"transponder-id": 1}))]);
    server.kill_and_restart();

    server.delete(&(node("A") + "/te/tunnel-termination-point"));
    assert_eq!(server.health("t"), "retained");
    assert_has(server.reason("t"), "node A has no transponder 1");
    server.update(&node("A"), listed);
    assert_eq!(server.health("t"), "ok");
}

#[test]
fn a_client_port_takes_only_its_payload_types() {
    let server = serving(otn("A-B"));
    let payloads = indexed([json!({"payload-type": "ietf-otn-types:client-signal-1GbE"})]);
    let port = json!({"client-facing": true, "supported-payload-types": payloads});
    server.update(
        &(node("A") + "/termination-point[tp-id=client]"),
        json!({"te-tp-id": 1, "te": port}),
    );
    let carrying = |client: &str| json!({"src-client-signal": format!("client-signal-{client}")});
    assert_eq!(server.probe("A-B", [carrying("1GbE")]).route(), "A-B");
    assert_has(
        server.probe("A-B", [carrying("40GbE")]).error(),
        "takes 40GbE",
    );
    let elsewhere = json!({"source": {"client-port": "to-B"}});
    assert_has(
        server.probe("A-B", [carrying("1GbE"), elsewhere]).error(),
        "no client-facing port to-B",
    );
}

#[test]
fn the_free_ranges_of_a_fixed_grid_are_in_its_own_labels() {
    let server = serving(flexi("A-B"));
    let spacing = nest("label-step/wson-dwdm-channel-spacing", json!("dwdm-50ghz"));
    let grids = [
        ("dwdm-n", merged(range("dwdm-n", 0, 4), spacing)),
        ("cwdm-n", range("cwdm-n", 0, 4)),
    ];
    for (kind, offer) in grids {
        server.offer("A-B", [offer]);
        let routed = server.add("t", "A-B", [primary(hops([label_hop(json!({kind: 1}))]))]);
        assert_eq!(routed.labels(), [json!({kind: 1})]);

        let listed =
            server.read(&(link("A-B") + "/te/information-source-entry/label-restrictions"));
        let mut free = Vec::new();
        for range in items(&listed["label-restriction"]) {
            let label = |end: &str| range[end]["te-label"][kind].as_i64().unwrap();
            free.extend(label("label-start")..=label("label-end"));
        }
        free.sort_unstable();
        assert_eq!(free, [0, 2, 3, 4], "{kind}");
        server.delete(&tunnel("t"));
    }
}

#[test]
fn a_range_with_only_slot_widths_limits_the_others() {
    let server = serving(flexi("A-B"));
    let widths =
        json!({"grid-type": "flexi-grid-dwdm", "flexi-grid": {"max-slot-width-factor": 4}});
    server.offer("A-B", [range("flexi-n", 1, 63), widths]);
    assert_eq!(
        server.probe("A-B", [json!({"slot-width": 50})]).slot(),
        (4, 4)
    );
    assert!(
        server
            .probe("A-B", [json!({"slot-width": 62.5})])
            .routes()
            .is_empty()
    );
}

/// Adding at 30 dB and dropping at 30 dB add a noise of 2/1000 of the signal.
#[test]
fn a_roadm_profile_adds_its_noise_to_the_passage_that_names_it() {
    let server = serving(fibered("A-B"));
    let noise = || 10f64.powf(-server.probe("A-B", [mode("slow")]).figure("estimated-gsnr") / 10.0);
    let without = noise();
    let profile = |id: u32, kind: &str, osnr: f64| {
        let band = json!({"lower-frequency": 190, "upper-frequency": 200, "osnr": osnr});
        json!({"id": id, "kind": kind, "band": [band]})
    };
    let passage = json!({"index": 0, "to-tp": "to-B", "profile": 2});
    let adding = json!({
        "profile": [profile(1, "add", 20.0), profile(2, "add", 30.0)],
        "passage": [passage],
    });
    server.update(&node("A"), json!({"roadm": adding}));
    server.update(
        &node("B"),
        json!({"roadm": {"profile": [profile(1, "drop", 30.0)]}}),
    );
    assert!((noise() - without - 0.002).abs() < 2e-5);
}

/// A ROADM cannot add power, so a loss before it also weakens the signal on the next link.
#[test]
fn light_that_arrives_too_weak_to_be_levelled_stays_weak() {
    let server = serving(fibered("A-B B-C"));
    let last_amplifier = link("A-B") + "/line/element[index=2]/amplifier";
    let alone = [mode("slow"), json!({"full-load-channels": 1})];
    server.add("t", "A-C", alone);
    let before = server.live_gsnr("t");

    // The channel leaves the amplifier at 0 dBm, and the ROADM wants -20.
    server.update(&last_amplifier, json!({"output-attenuation": 19}));
    assert!((server.live_gsnr("t") - before).abs() < 0.02);
    server.update(&last_amplifier, json!({"output-attenuation": 26}));
    let after = server.live_gsnr("t");
    assert!(after < before - 2.0);
    assert!((server.working("t").figure("estimated-lowest-gsnr") - after).abs() < 0.05);
}
