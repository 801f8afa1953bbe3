//! Requests of `tunnels-path-compute` that are paths of one tunnel.

use crate::path_computation::{ask, request, routes};
use crate::support::*;

/// From A to Z by B (metric 2), by C (4), or by D (6).
const WAYS: &str = "A-B B-Z A-C:2 C-Z:2 A-D:3 D-Z:3";

fn of_tunnel(id: u32, more: Value) -> Value {
    merged(json!({"request-id": id, "tunnel-name": "t"}), more)
}

fn referring(id: u32, role: Value) -> Value {
    let reference = merged(json!({"tunnel-attributes-ref": "t"}), role);
    json!({"request-id": id, "tunnel-reference": reference})
}

fn by(node: &str) -> Value {
    hops([node_hop(node, "loose")])
}

#[test]
fn requests_with_one_tunnel_name_are_its_four_paths() {
    let server = serving(flexi(WAYS));
    let requests = [
        of_tunnel(1, between("A-Z")),
        of_tunnel(2, json!({"secondary-path": {}, "disjointness": "link"})),
        of_tunnel(3, json!({"primary-reverse-path": {}})),
        of_tunnel(4, merged(json!({"secondary-reverse-path": {}}), by("D"))),
    ];
    let answers = ask(&server, json!({"path-request": requests}));
    assert_eq!(routes(answers), ["A-B-Z", "A-C-Z", "Z-B-A", "Z-D-A"]);
}

#[test]
fn requests_may_refer_to_each_other_by_id() {
    let server = serving(flexi(WAYS));
    let first = json!({"path-request-ref": 1});
    let standby = json!({
        "primary-path-ref": [first],
        "secondary-reverse-path": 4,
        "protection-type": "lsp-protection-1-for-1",
    });
    let requests = [
        referring(1, json!({"primary-path": {}})),
        referring(2, json!({"secondary-path": standby})),
        referring(3, json!({"primary-reverse-path": first})),
        referring(
            4,
            nest(
                "secondary-reverse-path/primary-reverse-path",
                json!([first]),
            ),
        ),
    ];
    let attributes = merged(json!({"tunnel-name": "t"}), between("A-Z"));
    let answers = ask(
        &server,
        json!({"path-request": requests, "tunnel-attributes": [attributes]}),
    );
    assert_eq!(routes(answers), ["A-B-Z", "A-C-Z", "Z-B-A", "Z-C-A"]);
}

#[test]
fn the_way_back_of_a_configured_path_takes_its_frequency() {
    let server = serving(flexi(WAYS));
    server.add("first", "A-Z", []);
    assert_eq!(server.add("t", "A-Z", [primary(json!({}))]).n(), 12);

    let reference =
        json!({"tunnel-ref": "t", "primary-reverse-path": {"primary-path-ref": "main"}});
    let back = json!({"request-id": 1, "tunnel-reference": reference});
    let answer = ask(&server, json!({"path-request": [back]})).remove(0);
    assert_eq!(answer.route(), "Z-B-A");
    assert_eq!(answer.n(), 12);
}

#[test]
fn a_new_primary_path_may_reuse_what_its_tunnel_holds() {
    let server = serving(with_slots(1, flexi(WAYS)));
    server.add("t", "A-Z", []);
    let reference = json!({"tunnel-ref": "t", "primary-path": {}});
    let own = json!({"request-id": 1, "tunnel-reference": reference});
    let stranger = request(2, "A-Z", json!({}));
    let answers = ask(&server, json!({"path-request": [own, stranger]}));
    assert_eq!(routes(answers), ["A-B-Z", "A-C-Z"]);
}

#[test]
fn a_set_that_does_not_fit_on_one_route_spreads_or_falls_apart() {
    let of_two = |cables: &str| {
        let requests = [1, 2].map(|id| request(id, "A-Z", json!({})));
        let set = json!({"svec": {"request-id": [1, 2]}});
        let server = serving(with_slots(1, flexi(cables)));
        routes(ask(
            &server,
            json!({"path-request": requests, "synchronization": [set]}),
        ))
    };
    assert_eq!(of_two(WAYS), ["A-B-Z", "A-C-Z"]);
    assert_eq!(
        of_two("A-Z"),
        ["A-Z", "A-Z"],
        "a set is relaxable by default"
    );
}

#[test]
fn a_set_is_refused_if_it_is_too_large_or_names_a_stranger() {
    let server = serving(flexi(WAYS));
    let call = |count: u32, members: Value| {
        let requests: Value = (1..=count)
            .map(|id| request(id, "A-Z", json!({})))
            .collect();
        let set = json!({"svec": {"request-id": members}});
        let info = json!({"path-request": requests, "synchronization": [set]});
        server.invoke("tunnels-path-compute", json!({"path-compute-info": info}))
    };
    assert_refused(
        call(257, (1..=257).collect()),
        Code::ResourceExhausted,
        "256 requests",
    );
    assert_refused(
        call(1, json!([1, 9])),
        Code::InvalidArgument,
        "no path-request 9",
    );
}
