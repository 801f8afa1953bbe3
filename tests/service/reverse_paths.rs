//! The candidates for the way back of a secondary path.

use crate::support::*;

/// Of a protected tunnel from A to B, with reverse paths that each pass one node.
fn standby_ways(server: &Server, candidates: &[(&str, &str)]) -> Vec<String> {
    let listed = candidates
        .iter()
        .map(|(name, _)| json!({"secondary-reverse-path": name}));
    let defined = candidates.iter().zip(1..).map(|((name, via), preference)| {
        merged(
            json!({"name": name, "preference": preference}),
            hops([node_hop(via, "loose")]),
        )
    });
    let list = "candidate-secondary-reverse-paths/candidate-secondary-reverse-path";
    let back = merged(json!({"name": "back"}), nest(list, listed.collect()));
    server.add(
        "t",
        "A-B",
        [
            both_ways(),
            protected("1-for-1", json!({})),
            primary(json!({"primary-reverse-path": back})),
            secondary(json!({})),
            nest(
                "secondary-reverse-paths/secondary-reverse-path",
                defined.collect(),
            ),
        ],
    );
    assert!(server.is_up("t"));
    let way = |name: &str| {
        let at = format!(
            "{}/secondary-reverse-paths/secondary-reverse-path[name={name}]",
            tunnel("t")
        );
        Routed(server.read(&at)).routes().concat()
    };
    candidates.iter().map(|(name, _)| way(name)).collect()
}

#[test]
fn the_preferred_candidate_steers_the_way_back() {
    let server = serving(flexi("A-B A-C C-B A-D:2 D-B:2"));
    assert_eq!(
        standby_ways(&server, &[("x", "D"), ("y", "C")]),
        ["B-D-A", ""]
    );
}

#[test]
fn the_next_candidate_is_taken_if_the_preferred_one_has_no_route() {
    let server = serving(flexi("A-B A-C C-B A-D:2 D-B:2"));
    server.cut("D-A");
    assert_eq!(
        standby_ways(&server, &[("x", "D"), ("y", "C")]),
        ["", "B-C-A"]
    );
}

#[test]
fn an_implied_standby_takes_a_listed_way_back() {
    let server = serving(flexi("A-B A-C C-B A-D:2 D-B:2"));
    let list = "candidate-secondary-reverse-paths/candidate-secondary-reverse-path";
    let candidates = nest(list, json!([{"secondary-reverse-path": "x"}]));
    let back = merged(json!({"name": "back"}), candidates);
    let by_d = merged(json!({"name": "x"}), hops([node_hop("D", "loose")]));
    let defined = "secondary-reverse-paths/secondary-reverse-path";
    server.add(
        "t",
        "A-B",
        [
            both_ways(),
            protected("1-for-1", json!({})),
            primary(json!({"primary-reverse-path": back})),
            nest(defined, json!([by_d])),
        ],
    );
    assert_eq!(server.standby("t").route(), "A-C-B");
    let way_back = Routed(server.read(&format!("{}/{defined}", tunnel("t"))));
    assert_eq!(way_back.route(), "B-D-A");
}

#[test]
fn a_label_on_the_way_back_is_for_that_direction() {
    let server = serving(flexi("A-B"));
    let label = hops([
        link_hop("B-A"),
        label_hop(json!({"flexi-n": 20, "flexi-m": 4})),
    ]);
    let back = json!({"primary-reverse-path": merged(json!({"name": "back"}), label)});
    let unmatched = wdm(json!({"matching-fwd-rev-wavelength": false}));
    let routed = server.probe("A-B", [both_ways(), unmatched, primary(back)]);
    assert_eq!(routed.n(), 4);
    assert_eq!(routed.back().n(), 20);
}
