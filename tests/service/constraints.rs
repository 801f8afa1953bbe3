//! Wishes, cumulative bounds and bandwidth limits. The expected routes are worked out by hand.

use crate::support::*;

#[test]
fn a_wish_about_one_direction_steers_a_tunnel_that_takes_both() {
    let server = serving(flexi("A-B B-Z A-C:5 C-Z:5"));
    let route = |more: &[Value]| server.probe("A-Z", more.to_vec()).route();
    assert_eq!(route(&[avoiding([link_hop("B-A")])]), "A-B-Z");
    assert_eq!(route(&[both_ways(), avoiding([link_hop("B-A")])]), "A-C-Z");
    assert_eq!(
        route(&[both_ways(), wish("include", [link_hop("C-A")])]),
        "A-C-Z"
    );
}

#[test]
fn each_place_to_avoid_counts_once() {
    let server = serving(flexi("A-B B-Z A-C:5 C-Z:5"));
    let route = |hops: Vec<Value>| server.probe("A-Z", [avoiding(hops)]).route();
    let node = |name| node_hop(name, "loose");
    // The destination cannot be avoided, and must not hide the link that can.
    assert_eq!(route(vec![node("Z"), link_hop("B-Z")]), "A-C-Z");
    // A node is one miss although two links touch it, so the metric decides.
    assert_eq!(route(vec![node("B"), link_hop("A-C")]), "A-B-Z");
    for (link, srlg) in [("A-B", 1), ("B-Z", 1), ("A-C", 2)] {
        server.update(
            &link_attributes(link),
            json!({"te-srlgs": {"value": [srlg]}}),
        );
    }
    let srlg = |number: u32| json!({"srlg": {"srlg": number}});
    assert_eq!(route(vec![srlg(1), srlg(2)]), "A-B-Z");
}

/// The routes of a link-disjoint set from A to Z, or its errors.
fn bounded_set(
    server: &Server,
    count: u32,
    relaxable: bool,
    bounds: &[(&str, u32)],
) -> Vec<String> {
    let bound = |(metric, most): &(&str, u32)| {
        json!({
            "metric-type": format!("svec-metric-cumul-{metric}"),
            "upper-bound": most,
        })
    };
    let request = |id| merged(json!({"request-id": id}), between("A-Z"));
    let ids: Vec<u32> = (1..=count).collect();
    let info = json!({
        "path-request": ids.iter().map(request).collect::<Value>(),
        "synchronization": [{
            "svec": {"request-id": ids, "relaxable": relaxable, "disjointness": "link"},
            "svec-constraints": {"path-metric-bound": bounds.iter().map(bound).collect::<Value>()},
        }],
    });
    let output = server
        .invoke("tunnels-path-compute", json!({"path-compute-info": info}))
        .unwrap();
    let responses = items(&output["path-compute-result"]["response"]).iter();
    responses
        .map(|response| Routed(response.clone()).route())
        .collect()
}

/// In TE metric and hops: A-B-C-Z has 3 and 3, A-D-Z has 6 and 2, and A-Z has 10 and 1.
#[test]
fn cumulative_bounds_constrain_a_set_and_leave_its_objective_alone() {
    let server = serving(flexi("A-Z:10 A-B B-C C-Z A-D:3 D-Z:3"));
    let pair = |bounds: &[(&str, u32)]| bounded_set(&server, 2, false, bounds);
    assert_eq!(pair(&[("te", 9), ("hop", 5)]), ["A-B-C-Z", "A-D-Z"]);
    assert_eq!(pair(&[("hop", 9)]), ["A-B-C-Z", "A-D-Z"]);
    assert_eq!(pair(&[("hop", 4)]), ["A-B-C-Z", "A-Z"]);
    assert_eq!(pair(&[("hop", 3), ("te", 16)]), ["A-D-Z", "A-Z"]);
    assert_has(&pair(&[("hop", 3), ("te", 15)])[0], "cumulative bounds");
    assert_eq!(bounded_set(&server, 1, false, &[("hop", 2)]), ["A-D-Z"]);
    assert_eq!(bounded_set(&server, 1, true, &[("te", 2)]), ["A-B-C-Z"]);
}

const DETOUR: &str = "A-B A-C C-B";

#[test]
fn the_maxima_of_a_link_limit_the_sum_of_its_rates() {
    for maximum in ["max-link-bandwidth", "max-resv-link-bandwidth"] {
        let server = serving(fibered(DETOUR));
        server.update(&link_attributes("A-B"), json!({maximum: rate(200)}));
        assert_eq!(server.probe("A-B", [rate(400)]).route(), "A-C-B");
        let routes = ["t", "u", "v"].map(|name| server.add(name, "A-B", [rate(100)]).route());
        assert_eq!(routes, ["A-B", "A-B", "A-C-B"]);
        assert_eq!(
            server.probe("B-A", [rate(100), both_ways()]).route(),
            "B-C-A"
        );
    }
}

#[test]
fn unreserved_bandwidth_binds_its_priority_and_weaker_ones() {
    let server = serving(otn(DETOUR));
    let counts = json!([{"odu-type": "prot-ODU2", "number": 0}]);
    let unreserved = json!([{"priority": 4, "te-bandwidth": {"odulist": counts}}]);
    server.update(
        &link_attributes("A-B"),
        json!({"unreserved-bandwidth": unreserved}),
    );
    let route = |kind, level| server.probe("A-B", [odu(kind), priority(level)]).route();
    assert_eq!(route("ODU2", 7), "A-C-B");
    assert_eq!(route("ODU2", 4), "A-C-B");
    assert_eq!(route("ODU2", 3), "A-B");
    assert_eq!(route("ODU0", 7), "A-B");
}

#[test]
fn a_link_or_port_takes_only_what_it_can_switch() {
    let capable = |capability: &str, encoding: &str, more: Value| {
        let entry = json!({"switching-capability": capability, "encoding": encoding});
        json!({"interface-switching-capability": [merged(entry, more)]})
    };
    for at in [
        link_attributes("A-B"),
        node("B") + "/termination-point[tp-id=to-A]/te",
    ] {
        let server = serving(fibered(DETOUR));
        server.update(
            &at,
            capable("switching-psc1", "lsp-encoding-packet", json!({})),
        );
        assert_eq!(server.probe("A-B", [rate(100)]).route(), "A-C-B");
        let largest = json!({"max-lsp-bandwidth": [merged(json!({"priority": 0}), rate(100))]});
        server.update(
            &at,
            capable("switching-lsc", "lsp-encoding-lambda", largest),
        );
        assert_eq!(server.probe("A-B", [rate(100)]).route(), "A-B");
        assert_eq!(server.probe("A-B", [rate(200)]).route(), "A-C-B");
    }
}
