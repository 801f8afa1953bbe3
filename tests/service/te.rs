//! The constraints of `ietf-te`.

use crate::support::*;

/// Three ways from A to Z: by B (metric 2), by C and D (3), and straight (9).
const WAYS: &str = "A-B B-Z A-C C-D D-Z A-Z:9";

fn route(server: &Server, path: Value) -> String {
    server.probe("A-Z", [primary(path)]).route()
}

fn optimizing(metric: &str) -> Value {
    json!({"optimizations": {"optimization-metric": [{"metric-type": metric}]}})
}

fn bounded(metric: &str, bound: u32) -> Value {
    nest(
        "path-metric-bounds/path-metric-bound",
        json!([{"metric-type": metric, "upper-bound": bound}]),
    )
}

#[test]
fn hops_are_included_strictly_or_loosely() {
    let server = serving(flexi(WAYS));
    assert_eq!(route(&server, hops([node_hop("D", "loose")])), "A-C-D-Z");
    assert_eq!(
        route(
            &server,
            hops(["A", "C", "D", "Z"].map(|node| node_hop(node, "strict")))
        ),
        "A-C-D-Z"
    );
    assert_eq!(route(&server, hops([node_hop("Z", "strict")])), "A-Z");
    assert_eq!(
        route(
            &server,
            hops([json!({"numbered-node-hop": {"node-id": "10.0.0.67"}})])
        ),
        "A-C-D-Z"
    );
    assert_eq!(route(&server, hops([link_hop("C-D")])), "A-C-D-Z");
    assert_has(
        route(&server, hops([node_hop("D", "strict")])),
        "the nearest is A-C-D-Z",
    );
    assert_has(
        route(&server, hops([node_hop("Q", "loose")])),
        "no-inclusion-hop",
    );
}

#[test]
fn nodes_links_and_labels_are_excluded() {
    let server = serving(flexi(WAYS));
    assert_eq!(
        route(&server, excluded([node_hop("B", "loose")])),
        "A-C-D-Z"
    );
    assert_eq!(
        route(&server, excluded([link_hop("B-Z"), link_hop("C-D")])),
        "A-Z"
    );
    assert_eq!(
        route(
            &server,
            hops([merged(
                node_hop("B", "loose"),
                json!({"explicit-route-usage": "route-exclude-object"})
            )])
        ),
        "A-C-D-Z"
    );
    assert_eq!(
        server
            .probe(
                "A-Z",
                [primary(excluded([label_hop(
                    json!({"flexi-n": 4, "flexi-m": 4})
                )]))]
            )
            .n(),
        12
    );
    assert_eq!(
        server
            .probe(
                "A-Z",
                [primary(hops([
                    link_hop("A-B"),
                    label_hop(json!({"flexi-n": 30, "flexi-m": 6}))
                ]))]
            )
            .slot(),
        (30, 6)
    );
}

#[test]
fn srlgs_and_affinities_steer_by_value_and_by_name() {
    let server = serving(flexi(WAYS));
    server.update(
        &link_attributes("B-Z"),
        json!({"te-srlgs": {"value": [7]}, "administrative-group": "01"}),
    );
    server.update(
        &link_attributes("A-Z"),
        json!({"te-srlgs": {"value": [8]}, "administrative-group": "06"}),
    );
    let globals = json!({
        "named-srlgs": {"named-srlg": [{"name": "duct", "value": 7}]},
        "named-admin-groups": {"named-admin-group": [{"name": "red", "bit-position": 0}]},
    });
    server.update("/te/globals", globals);
    let srlgs = |usage: &str, value: u32| {
        nest(
            "path-srlgs-lists/path-srlgs-list",
            json!([{"usage": usage, "values": [value]}]),
        )
    };
    let colours = |usage: &str, value: &str| {
        nest(
            "path-affinities-values/path-affinities-value",
            json!([{"usage": format!("resource-aff-{usage}"), "value": value}]),
        )
    };
    assert_eq!(
        [
            route(&server, srlgs("route-exclude-srlg", 7)),
            route(&server, srlgs("route-include-object", 8))
        ],
        ["A-C-D-Z", "A-Z"]
    );
    assert_eq!(
        route(
            &server,
            nest(
                "path-srlgs-names/path-srlgs-name",
                json!([{"usage": "route-exclude-srlg", "names": ["duct"]}])
            )
        ),
        "A-C-D-Z"
    );
    assert_eq!(
        [
            colours("exclude-any", "01"),
            colours("include-any", "0a"),
            colours("include-all", "06")
        ]
        .map(|path| route(&server, path)),
        ["A-C-D-Z", "A-Z", "A-Z"]
    );
    assert_has(
        route(&server, colours("include-all", "0a")),
        "path-not-found",
    );
    let named = nest(
        "path-affinity-names/path-affinity-name",
        json!([{"usage": "resource-aff-exclude-any", "affinity-name": [{"name": "red"}]}]),
    );
    assert_eq!(route(&server, named), "A-C-D-Z");
}

#[test]
fn metrics_are_optimised_and_bounded() {
    let server = serving(graph(
        "net",
        json!({"flexi-grid-topology": {}}),
        WAYS,
        |metric| nest("te/te-link-attributes/te-delay-metric", json!(10 * metric)),
    ));
    server.update(&link_attributes("A-B"), json!({"te-delay-metric": 500}));
    assert_eq!(
        [
            "path-metric-te",
            "path-metric-hop",
            "path-metric-delay-average"
        ]
        .map(|metric| route(&server, optimizing(metric))),
        ["A-B-Z", "A-Z", "A-C-D-Z"]
    );
    assert_eq!(
        [
            bounded("path-metric-hop", 1),
            bounded("path-metric-delay-average", 50)
        ]
        .map(|path| route(&server, path)),
        ["A-Z", "A-C-D-Z"]
    );
    assert_eq!(
        route(
            &server,
            merged(optimizing("path-metric-hop"), bounded("path-metric-te", 8))
        ),
        "A-B-Z"
    );
    assert_has(
        route(&server, bounded("path-metric-te", 1)),
        "path-not-found",
    );
}

#[test]
fn objective_functions_mind_the_load() {
    let server = serving(flexi(WAYS));
    server.add("t", "A-B", [json!({"slot-width": 350})]);
    let aiming = |name: &str| {
        route(
            &server,
            nest(
                "optimizations/objective-function/objective-function-type",
                json!(name),
            ),
        )
    };
    assert_eq!(
        [
            "of-minimize-cost-path",
            "of-minimize-load-path",
            "of-maximize-residual-bandwidth"
        ]
        .map(aiming),
        ["A-B-Z", "A-C-D-Z", "A-C-D-Z"]
    );
    assert_eq!(aiming("of-minimize-agg-bandwidth-consumption"), "A-Z");
}

#[test]
fn a_named_constraint_applies_and_its_change_reroutes() {
    let server = serving(flexi(WAYS));
    let at = "/te/globals/named-path-constraints/named-path-constraint[name=rule]";
    server.update(at, excluded([node_hop("B", "loose")]));
    assert_eq!(
        server
            .add(
                "t",
                "A-Z",
                [primary(json!({"named-path-constraint": "rule"}))]
            )
            .route(),
        "A-C-D-Z"
    );
    server.update(at, bounded("path-metric-hop", 2));
    assert_eq!(server.working("t").route(), "A-Z");
    assert_refused(
        server.try_add(
            "u",
            "A-Z",
            [primary(json!({"named-path-constraint": "none"}))],
        ),
        Code::InvalidArgument,
        "none",
    );
}

#[test]
fn k_paths_come_best_first() {
    assert_eq!(
        serving(flexi(WAYS))
            .probe(
                "A-Z",
                [primary(
                    json!({"k-requested-paths": 5, "compute-only": [null]})
                )]
            )
            .routes(),
        ["A-B-Z", "A-C-D-Z", "A-Z"]
    );
}

#[test]
fn a_reverse_path_has_its_own_constraints() {
    let back = merged(json!({"name": "back"}), hops([node_hop("D", "loose")]));
    let routed = serving(flexi(WAYS)).probe(
        "A-Z",
        [
            json!({"bidirectional": true}),
            primary(json!({"primary-reverse-path": back})),
        ],
    );
    assert_eq!(
        [routed.route(), routed.back().route()],
        ["A-B-Z", "Z-D-C-A"]
    );
}

/// The shortest route, A-B-C-Z, leaves no second one.
#[test]
fn a_disjoint_pair_is_found_in_a_trap() {
    let server = serving(flexi("A-B B-C C-Z A-C:3 B-Z:4"));
    server.add(
        "t",
        "A-Z",
        [nest(
            "protection/protection-type",
            json!("lsp-protection-1-for-1"),
        )],
    );
    assert_eq!(
        [server.working("t").route(), server.standby("t").route()],
        ["A-C-Z", "A-B-Z"]
    );
}

#[test]
fn link_node_and_srlg_disjointness_differ() {
    let server = serving(flexi("A-M M-Z A-B B-M M-C C-Z A-D:5 D-Z:5 A-Z:20"));
    for link in ["A-M", "A-D", "A-B"] {
        server.update(&link_attributes(link), json!({"te-srlgs": {"value": [1]}}))
    }
    let pair = |disjointness: &str| {
        server.delete("/te");
        server.add(
            "t",
            "A-Z",
            [
                nest(
                    "protection/protection-type",
                    json!("lsp-protection-1-for-1"),
                ),
                secondary(json!({"disjointness": disjointness})),
            ],
        );
        [server.working("t").route(), server.standby("t").route()]
    };
    assert_eq!(
        ["link", "node", "srlg"].map(pair),
        [["A-M-Z", "A-B-M-C-Z"], ["A-M-Z", "A-D-Z"], ["A-M-Z", "A-Z"]]
    );
}

#[test]
fn a_stronger_setup_priority_preempts_a_weaker_hold() {
    let server = serving(flexi("A-B"));
    let half = |setup: u8, hold: u8| {
        [json!({"slot-width": 200, "setup-priority": setup, "hold-priority": hold})]
    };
    server.add("firm", "A-B", half(7, 0));
    server.add("weak", "A-B", half(6, 6));
    server.add("equal", "A-B", half(6, 6));
    assert_eq!(
        ["weak", "equal"].map(|name| server.is_up(name)),
        [true, false]
    );
    server.delete(&tunnel("equal"));
    server.add("strong", "A-B", half(1, 1));
    assert_eq!(
        ["firm", "weak", "strong"].map(|name| server.is_up(name)),
        [true, false, true]
    );
    server.delete(&tunnel("strong"));
    assert!(server.is_up("weak"));
}

#[test]
fn admin_state_releases_and_takes_the_slot() {
    let server = serving(flexi("A-B"));
    server.add(
        "t",
        "A-B",
        [json!({"admin-state": "tunnel-admin-state-down"})],
    );
    assert_eq!((server.is_up("t"), server.occupancy("A-B")), (false, 0.0));
    server.update(
        &tunnel("t"),
        json!({"admin-state": "tunnel-admin-state-up"}),
    );
    assert_eq!((server.is_up("t"), server.occupancy("A-B")), (true, 12.5));
}

#[test]
fn what_cannot_be_honoured_is_refused_by_its_path() {
    let server = serving(flexi("A-B"));
    let cases = [
        (json!({"signaling-type": "path-setup-sr"}), "signaling-type"),
        (json!({"encoding": "lsp-encoding-packet"}), "encoding"),
        (
            nest(
                "protection/protection-type",
                json!("lsp-protection-1-for-n"),
            ),
            "protection-type",
        ),
        (
            primary(hops([json!({"as-number-hop": {"as-number": 1}})])),
            "as-number-hop",
        ),
        (wdm(json!({"guard-band-size": 12.5})), "guard-band-size"),
    ];
    for (more, leaf) in cases {
        assert_refused(
            server.try_add("t", "A-B", [more]),
            Code::InvalidArgument,
            leaf,
        )
    }
}

#[test]
fn a_label_after_an_excluded_link_excludes_only_that_label() {
    let server = serving(flexi("A-B A-C C-B"));
    let label = label_hop(json!({"flexi-n": 4, "flexi-m": 4}));
    let routed = server.probe("A-B", [primary(excluded([link_hop("A-B"), label]))]);
    assert_eq!(routed.route(), "A-B");
    assert_eq!(routed.n(), 12);
}

#[test]
fn the_automatic_admin_state_is_refused_and_a_store_that_has_it_opens() {
    let mut server = serving(flexi(WAYS));
    let state = |word: &str| json!({"admin-state": format!("tunnel-admin-state-{word}")});
    assert_refused(
        server.try_add("t", "A-Z", [state("auto")]),
        Code::InvalidArgument,
        "tunnel[name=t]/admin-state: ",
    );

    server.add("t", "A-Z", [state("up")]);
    server.alter_store("tunnel-admin-state-up", "tunnel-admin-state-auto");
    server.update(&tunnel("t"), json!({"description": "edited"}));
    let stored = server.read(&(tunnel("t") + "/admin-state"));
    assert_eq!(stored, "tunnel-admin-state-auto");
    assert!(server.is_up("t"));
}
