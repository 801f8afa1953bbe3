//! `ietf-wdm-tunnel`: modes, margin, and all of `wdm-constraint`.

use crate::support::*;

fn transceiver(content: Value) -> Value {
    wdm(json!({"transceiver-constraint": content}))
}

fn fast() -> Value {
    transceiver(json!({"operational-modes": ["fast"]}))
}

fn slots(label: &Value) -> Vec<i64> {
    items(&label["frequency-slots"]["frequency-slot"])
        .iter()
        .map(|slot| slot["flexi-n"].as_i64().unwrap())
        .collect()
}

#[test]
fn the_mode_is_the_fastest_or_the_narrowest_that_has_margin() {
    let server = serving(fibered("A-B:2 B-C:8"));
    let chosen = |routed: Routed| {
        (
            routed.properties()["mode"].clone(),
            routed.figure("carriers"),
        )
    };
    assert_eq!(chosen(server.probe("A-B", [])), (json!("fast"), 1.0));
    assert_eq!(chosen(server.probe("A-C", [])), (json!("slow"), 1.0));
    assert_eq!(
        chosen(server.probe("A-B", [rate(400)])),
        (json!("fast"), 2.0)
    );
    assert_eq!(
        chosen(server.probe("A-C", [rate(400)])),
        (json!("slow"), 4.0)
    );
    assert_eq!(
        chosen(server.probe("A-B", [transceiver(json!({"operational-modes": ["slow"]}))])),
        (json!("slow"), 1.0)
    );
    assert_eq!(
        chosen(server.probe("A-B", [wdm(json!({"gsnr-margin": 5}))])),
        (json!("slow"), 1.0)
    );
    assert_has(
        server.probe("A-C", [fast()]).error(),
        "mode fast needs 25.0",
    );
    assert_has(
        server
            .probe("A-C", [transceiver(json!({"operational-modes": ["fats"]}))])
            .error(),
        "fast",
    );
}

#[test]
fn a_longer_route_is_found_when_the_shortest_lacks_margin_or_spectrum() {
    let server = serving(fibered("A-B:9 A-C C-B"));
    server.update(&link_attributes("A-B"), json!({"te-default-metric": 1}));
    assert_eq!(
        [
            server.probe("A-B", [fast()]).route(),
            server.probe("A-B", [rate(100)]).route()
        ],
        ["A-C-B", "A-B"]
    );
    server.add(
        "all",
        "A-B",
        [
            rate(800),
            transceiver(json!({"operational-modes": ["slow"]})),
        ],
    );
    assert_eq!(server.probe("A-B", [rate(100)]).route(), "A-C-B");
}

#[test]
fn a_tunnel_that_is_down_says_why_and_comes_up_by_itself() {
    let server = serving(flexi("A-B C-D"));
    assert_has(server.add("t", "A-Z", []).error(), "destination-unknown");
    assert_has(server.add("t", "A-C", []).error(), "path-not-found");
    server.add("all", "B-A", [json!({"slot-width": 400})]);
    assert_has(server.add("waits", "B-A", []).error(), "no-resource");
    server.delete(&tunnel("all"));
    server.load(flexi("B-C"));
    assert_eq!(
        [server.working("t").route(), server.working("waits").route()],
        ["A-B-C", "B-A"]
    );
}

#[test]
fn ageing_lowers_the_gsnr_at_end_of_life_and_degradation_lowers_all() {
    let server = serving(fibered("A-B:2"));
    let new = server.add("t", "A-B", [rate(100)]);
    assert_eq!(
        new.figure("estimated-gsnr"),
        new.figure("estimated-eol-gsnr")
    );
    server.update(NET, json!({"ageing": {"noise-figure": 1}}));
    let aged = server.working("t");
    assert_eq!(aged.figure("estimated-gsnr"), new.figure("estimated-gsnr"));
    assert!(
        (0.5..1.0).contains(&(aged.figure("estimated-gsnr") - aged.figure("estimated-eol-gsnr")))
    );
    let live = server.live_gsnr("t");
    let fiber = link("A-B") + "/line/element[index=1]/fiber/loss-coefficient";
    server.update(&fiber, json!(0.23));
    assert!(server.is_up("t") && server.live_gsnr("t") < live - 1.0);
    server.update(&fiber, json!(0.45));
    assert!(!server.is_up("t") && server.occupancy("A-B") == 12.5);
}

#[test]
fn tuning_limits_the_frequency() {
    let server = serving(flexi("A-B"));
    let tuned = |limits: Value| transceiver(json!({"tx-tune-constraints": limits}));
    assert_eq!(
        server
            .probe("A-B", [tuned(json!({"min-central-frequency": 193.21}))])
            .n(),
        18
    );
    assert_eq!(
        server
            .probe("A-B", [tuned(json!({"transceiver-tunability": 100}))])
            .n(),
        16
    );
    assert_has(
        server
            .probe("A-B", [tuned(json!({"max-central-frequency": 193.11}))])
            .error(),
        "path-computation-error",
    );
}

#[test]
fn each_assignment_picks_its_own_slot() {
    let server = serving(flexi("A-B B-C"));
    server.add("elsewhere", "B-C", []);
    let n = |kind: &str| {
        server
            .probe(
                "A-B",
                [wdm(
                    json!({"wavelength-assignment": format!("{kind}-wavelength-assignment")}),
                )],
            )
            .n()
    };
    assert_eq!(
        ["first-fit", "lower-first", "upper-first", "least-loaded"].map(n),
        [4, 4, 60, 12]
    );
    let drawn: std::collections::BTreeSet<i64> = (0..10).map(|_| n("random")).collect();
    assert!(drawn.len() > 1 && drawn.iter().all(|n| (4..=60).contains(n)));
}

#[test]
fn a_guard_band_keeps_both_neighbours_away() {
    let server = serving(flexi("A-B"));
    assert_eq!(
        [
            server.add("t", "A-B", []).n(),
            server
                .add("u", "A-B", [wdm(json!({"guard-band-size": 0.0125}))])
                .n(),
            server.add("v", "A-B", []).n()
        ],
        [4, 14, 24]
    );
}

#[test]
fn delta_power_changes_this_channel_and_its_neighbour() {
    let server = serving(fibered("A-B:3"));
    for name in ["t", "neighbour"] {
        server.add(name, "A-B", [rate(100)]);
    }
    let before = ["t", "neighbour"].map(|name| server.live_gsnr(name));
    server.update(&tunnel("t"), wdm(json!({"delta-power": -3})));
    assert!(server.live_gsnr("t") < before[0] - 1.0 && server.live_gsnr("neighbour") > before[1]);
}

#[test]
fn the_two_directions_match_unless_told_otherwise_and_each_needs_margin() {
    let server = serving(fibered("A-B:2"));
    let both = || json!({"bidirectional": true});
    server.add("back", "B-A", []);
    let centres = |routed: Routed| (routed.n(), routed.back().n());
    assert_eq!(centres(server.probe("A-B", [both()])), (12, 12));
    assert_eq!(
        centres(server.probe(
            "A-B",
            [both(), wdm(json!({"matching-fwd-rev-wavelength": false}))]
        )),
        (4, 12)
    );
    server.update(
        &(link("B-A") + "/line/element[index=1]/fiber/loss-coefficient"),
        json!(0.26),
    );
    let routed = server.probe("A-B", [both()]);
    assert!(
        routed.properties()["mode"] == "slow"
            && routed.figure("reverse-gsnr") < routed.figure("estimated-gsnr") - 2.0
    );
    assert_eq!(
        routed.figure("reverse-gsnr"),
        routed.back().figure("estimated-gsnr")
    );
}

#[test]
fn regenerators_are_the_fewest_and_come_from_finite_pools() {
    let server = serving(fibered("A-B B-C C-D D-E"));
    let regenerated = || [fast(), wdm(json!({"use-regen": true}))];
    assert_has(server.probe("A-E", regenerated()).error(), "needs 25.0");
    for name in ["B", "C", "D"] {
        server.update(&node(name), json!({"regenerators": 1}));
    }
    assert_has(server.probe("A-E", [fast()]).error(), "needs 25.0");
    assert_eq!(
        ["t", "u"].map(|name| server.add(name, "A-E", regenerated()).route()),
        ["A-B-C*-D-E", "A-B*-C-D*-E"]
    );
    assert_has(server.add("v", "A-E", regenerated()).error(), "no-resource");
    assert_eq!(server.read(&(node("C") + "/regenerators-in-use")), 1);
    server.delete(&tunnel("t"));
    assert_eq!(server.working("v").route(), "A-B-C*-D-E");
}

#[test]
fn conversion_changes_the_frequency_at_a_regenerator() {
    let server = serving(flexi("A-B B-C"));
    server.offer("A-B", [range("flexi-n", 1, 7)]);
    server.offer("B-C", [range("flexi-n", 9, 15)]);
    server.update(&node("B"), json!({"regenerators": 1}));
    assert!(
        server
            .probe("A-C", [wdm(json!({"use-regen": true}))])
            .routes()
            .is_empty()
    );
    let routed = server.probe(
        "A-C",
        [wdm(
            json!({"use-regen": true, "wavelength-conversion": true}),
        )],
    );
    assert_eq!(
        (
            routed.route(),
            routed
                .labels()
                .iter()
                .map(|label| label["flexi-n"].clone())
                .collect()
        ),
        ("A-B*-C".into(), json!([4, 12]))
    );
}

#[test]
fn pinned_transceivers_are_exclusive_and_their_lanes_are_carriers() {
    let server = serving(fibered("A-B"));
    let pinned = |ids: &[u32]| {
        let lanes: Value = ids
            .iter()
            .enumerate()
            .map(|(lane, id)| json!({"lane-id": lane + 1, "transceiver-id": id}))
            .collect();
        json!({
            "numbered-node-hop": {
                "node-id-uri": "A",
                "path-out-transceiver": {
                    "transponder-id": 1,
                    "transceivers": lanes,
                    "operational-modes": ["slow"],
                },
            },
        })
    };
    let routed = server.add("t", "A-B", [primary(excluded([pinned(&[1, 2])]))]);
    assert_eq!(
        (&routed.properties()["mode"], slots(&routed.labels()[0])),
        (&json!("slow"), vec![4, 12])
    );
    assert_has(
        server.probe("A-B", [primary(hops([pinned(&[2])]))]).error(),
        "no-resource",
    );
    assert_eq!(server.probe("A-B", [primary(hops([pinned(&[3])]))]).n(), 20);
}

#[test]
fn a_super_channel_is_pinned_in_either_label_form() {
    let server = serving(flexi("A-B"));
    let carriers = json!([{"flexi-n": 20, "flexi-m": 3}, {"flexi-n": 40, "flexi-m": 3}]);
    for label in [
        json!({"subcarrier-flexi-n": carriers}),
        json!({"frequency-slots": {"frequency-slot": carriers}}),
    ] {
        assert_eq!(
            slots(
                &server
                    .probe("A-B", [primary(hops([label_hop(label)]))])
                    .labels()[0]
            ),
            [20, 40]
        );
    }
    server.offer(
        "A-B",
        [merged(
            range("dwdm-n", 0, 9),
            json!({"label-step": {"wson-dwdm-channel-spacing": "dwdm-50ghz"}}),
        )],
    );
    let label = json!({"subcarrier-dwdm-n": [2, 3]});
    assert_eq!(
        server
            .probe("A-B", [primary(hops([label_hop(label.clone())]))])
            .labels(),
        [label]
    );
}

#[test]
fn a_segment_obeys_its_in_and_out_labels() {
    let server = serving(flexi("A-B B-C"));
    let routed = server.probe(
        "A-C",
        [primary(json!({
            "path-in-segment": restrictions([range("flexi-n", 9, 40)]),
            "path-out-segment": restrictions([range("flexi-n", 21, 63)]),
        }))],
    );
    assert_eq!(
        (routed.n(), &routed.0["path-scope"]),
        (24, &json!("path-scope-segment"))
    );
}

#[test]
fn a_compute_only_path_reserves_nothing_and_stays_up_to_date() {
    let server = serving(flexi("A-B"));
    assert_eq!(
        server
            .add("ask", "A-B", [primary(json!({"compute-only": [null]}))])
            .n(),
        4
    );
    assert_eq!(
        (server.occupancy("A-B"), server.leaves("/te/lsps").len()),
        (0.0, 0)
    );
    let mut subscriber = server.watch(&[&tunnel("ask")]);
    server.add("t", "A-B", []);
    subscriber.until_leaf("flexi-n", 12);
}

#[test]
fn regeneration_sites_name_the_only_nodes_whose_regenerators_are_taken() {
    let mut network = fibered("A-B:2 B-C:1 C-D:2");
    network["equipment"]["mode"][0]["required-osnr"] = json!(10);
    network["equipment"]["mode"][0]["max-reach"] = json!(300);
    let server = serving(network);
    for name in ["B", "C"] {
        server.update(&node(name), json!({"regenerators": 1}));
    }
    let with_site = |site: &str| {
        let wanted = json!({"regeneration-sites": [site], "wdm-constraint": {"use-regen": true}});
        server.add("t", "A-D", [wanted, mode("fast")]);
        ["B", "C"].map(|name| server.read(&(node(name) + "/regenerators-in-use")))
    };
    assert_eq!(with_site("B"), [1, 0]);
    assert_eq!(with_site("C"), [0, 1]);
    with_site("A");
    assert_eq!(server.health("t"), "retained");
}
