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
