//! `Compute`, `Invoke` and `lightpath compute`.

use crate::support::*;

const WAYS: &str = "A-B B-Z A-C:2 C-Z:2";

fn question(from: &str, to: &str) -> v1::ComputeRequest {
    v1::ComputeRequest {
        source: from.into(),
        destination: to.into(),
        ..Default::default()
    }
}

pub fn request(id: u32, ends: &str, more: Value) -> Value {
    merged(merged(json!({"request-id": id}), between(ends)), more)
}

pub fn ask(server: &Server, info: Value) -> Vec<Routed> {
    let output = server
        .invoke(
            "ietf-te:tunnels-path-compute",
            json!({"path-compute-info": info}),
        )
        .unwrap();
    items(&output["path-compute-result"]["response"])
        .iter()
        .cloned()
        .map(Routed)
        .collect()
}

pub fn routes(answers: Vec<Routed>) -> Vec<String> {
    answers.iter().map(Routed::route).collect()
}

#[test]
fn compute_agrees_with_a_tunnel_and_reserves_nothing() {
    let server = serving(fibered(WAYS));
    let paths = server
        .compute(v1::ComputeRequest {
            k: 2,
            rate_gbps: 100.0,
            ..question("A", "Z")
        })
        .unwrap()
        .paths;
    assert_eq!(
        (
            paths[0].nodes.join("-"),
            paths[1].nodes.join("-"),
            server.occupancy("A-B")
        ),
        ("A-B-Z".into(), "A-C-Z".into(), 0.0)
    );
    let routed = server.add("t", "A-Z", [rate(100)]);
    assert!(
        (paths[0].gsnr_db() - routed.figure("estimated-gsnr")).abs() < 0.006
            && i64::from(paths[0].slots[0].n) == routed.n()
    );
    assert!(paths[0].hops[1].cumulative_gsnr_db() < paths[0].hops[1].gsnr_db() - 2.0);
    assert_eq!(
        server
            .compute(question("A", "Q"))
            .unwrap()
            .failure
            .unwrap()
            .reason,
        "destination-unknown"
    );
    assert_refused(
        server.compute(v1::ComputeRequest {
            rate_gbps: f64::NAN,
            ..question("A", "Z")
        }),
        Code::InvalidArgument,
        "rate",
    );
}

#[test]
fn the_command_prints_a_table_json_or_the_nearest_miss() {
    let server = serving(fibered("A-B:2 B-C:8"));
    let table = output_of(&[
        "compute",
        "A",
        "C",
        "--rate",
        "100G",
        "--server",
        &server.address,
    ]);
    for part in [
        "A - B - C, 1000 km",
        "slow",
        "n = 4, m = 4",
        "margin",
        "B-C",
    ] {
        assert_has(&table, part);
    }
    let file = server.folder.path().join("network.json");
    std::fs::write(
        &file,
        json!({"networks": {"network": [fibered("A-B:2 B-C:8")]}}).to_string(),
    )
    .unwrap();
    assert_eq!(
        output_of(&[
            "compute",
            "A",
            "C",
            "--rate",
            "0.1T",
            "--network",
            text_of(&file)
        ]),
        table
    );
    let json: Value = serde_json::from_str(&output_of(&[
        "compute",
        "A",
        "B",
        "--json",
        "--server",
        &server.address,
    ]))
    .unwrap();
    assert_eq!(json["paths"][0]["mode"], "fast");
    let miss = run_with_input(
        &[
            "compute",
            "A",
            "C",
            "--mode",
            "fast",
            "--server",
            &server.address,
        ],
        "",
    );
    assert_eq!(miss.status.code(), Some(3));
    assert_has(
        String::from_utf8_lossy(&miss.stdout),
        "best route A-B-C has",
    );
}

#[test]
fn a_batch_answers_each_request_with_its_own_reason() {
    let server = serving(fibered(WAYS));
    let metrics =
        json!({"requested-metrics": [{"metric-type": "path-metric-hop"}], "k-requested-paths": 2});
    let answers = ask(
        &server,
        json!({
            "path-request": [
                request(1, "A-Z", metrics),
                request(2, "Q-Z", json!({})),
                request(3, "A-Z", json!({"gsnr-margin": 30})),
            ],
        }),
    );
    assert_eq!(
        answers[0].properties()["path-metric"],
        json!([{"metric-type": "path-metric-hop", "accumulative-value": "2"}])
    );
    assert!(answers[0].figure("estimated-gsnr") > 25.0 && answers[0].routes().len() == 2);
    assert_has(answers[1].error(), "source-unknown");
    assert_has(answers[2].error(), "path-not-found");
    assert_refused(
        server.invoke("tunnels-path-compte", json!({})),
        Code::Unimplemented,
        "tunnels-path-compute",
    );
}

#[test]
fn both_optical_augments_apply() {
    let server = serving(flexi(WAYS));
    let upper = |module: &str| {
        request(
            1,
            "A-B",
            json!({format!("{module}:wavelength-assignment"): "upper-first-wavelength-assignment"}),
        )
    };
    assert_eq!(
        ask(
            &server,
            json!({"path-request": [upper("ietf-flexi-grid-path-computation")]})
        )[0]
        .n(),
        60
    );
    server.offer(
        "A-B",
        [merged(
            range("dwdm-n", 0, 9),
            json!({"label-step": {"wson-dwdm-channel-spacing": "dwdm-50ghz"}}),
        )],
    );
    assert_eq!(
        ask(
            &server,
            json!({"path-request": [upper("ietf-wson-path-computation")]})
        )[0]
        .labels(),
        [json!({"dwdm-n": 9})]
    );
}

#[test]
fn oms_elements_are_included_and_excluded() {
    let server = serving(fibered(WAYS));
    server.update(&(link("A-B") + "/line/element[index=1]/uid"), json!("near"));
    server.update(&(link("C-Z") + "/line/element[index=1]/uid"), json!("far"));
    let hop = |uid: &str| json!({"oms-element-uid": uid});
    let slow = || rate(100);
    let requests = [
        request(1, "A-Z", merged(slow(), hops([hop("far")]))),
        request(2, "A-Z", merged(slow(), excluded([hop("near")]))),
    ];
    assert_eq!(
        routes(ask(&server, json!({"path-request": requests}))),
        ["A-C-Z", "A-C-Z"]
    );
}

#[test]
fn requests_refer_to_shared_attributes_and_to_tunnels() {
    let server = serving(flexi(WAYS));
    server.add("t", "A-Z", [primary(json!({}))]);
    let of_attributes = json!({
        "request-id": 1,
        "tunnel-reference": {"tunnel-attributes-ref": "shared", "primary-path": {}},
    });
    let beside_tunnel = json!({
        "request-id": 2,
        "disjointness": "link",
        "tunnel-reference": {
            "tunnel-ref": "t",
            "secondary-path": {"primary-path-ref": [{"primary-path-ref": "main"}]},
        },
    });
    let info = json!({
        "path-request": [of_attributes, beside_tunnel],
        "tunnel-attributes": [merged(json!({"tunnel-name": "shared"}), between("B-Z"))],
    });
    assert_eq!(routes(ask(&server, info)), ["B-Z", "A-C-Z"]);
}

#[test]
fn a_synchronized_set_is_disjoint_and_fits_together() {
    let server = serving(flexi(WAYS));
    let set = |count: u32, svec: Value| {
        let svec = merged(
            json!({"request-id": (1..=count).collect::<Value>(), "relaxable": false}),
            svec,
        );
        let requests: Value = (1..=count)
            .map(|id| request(id, "A-Z", json!({})))
            .collect();
        ask(
            &server,
            json!({"path-request": requests, "synchronization": [{"svec": svec}]}),
        )
    };
    assert_eq!(
        set(3, json!({})).iter().map(Routed::n).collect::<Vec<_>>(),
        [4, 12, 20]
    );
    assert_eq!(
        routes(set(2, json!({"disjointness": "node"}))),
        ["A-B-Z", "A-C-Z"]
    );
    assert_has(
        set(3, json!({"disjointness": "link"}))[0].error(),
        "no-gco-solution",
    );
    assert_eq!(
        routes(set(3, json!({"disjointness": "link", "relaxable": true}))),
        ["A-B-Z"; 3]
    );
}

#[test]
fn a_requested_state_is_kept_until_its_transaction_is_deleted() {
    let server = serving(flexi(WAYS));
    let answer = ask(
        &server,
        json!({
            "path-request": [
                request(1, "A-Z", json!({"requested-state": {"transaction-id": "x"}})),
            ],
        }),
    )
    .remove(0);
    let name = answer.0["tunnel-ref"].as_str().unwrap();
    assert_eq!(
        (server.working(name).route(), server.occupancy("A-B")),
        ("A-B-Z".into(), 0.0)
    );
    let forget = json!({
        "tunnel-info": {"path-compute-transaction-id": ["x"]},
        "action-info": {"action": "tunnel-action-path-compute-delete"},
    });
    assert_eq!(
        server.invoke("ietf-te:tunnels-actions", forget).unwrap()["action-result"],
        "te-action-success"
    );
    assert!(server.read(&tunnel(name)).is_null());
}

#[test]
fn tunnels_actions_applies_to_all() {
    let server = serving(flexi(WAYS));
    server.cut("A-B");
    server.add("t", "A-Z", []);
    server.repair("A-B");
    server
        .invoke(
            "ietf-te:tunnels-actions",
            json!({
                "tunnel-info": {"all": [null]},
                "action-info": {"action": "tunnel-action-reoptimize"},
            }),
        )
        .unwrap();
    assert_eq!(server.working("t").route(), "A-B-Z");
}

#[test]
fn a_search_that_is_cut_short_says_so() {
    for limit in [["--max-search-steps", "2"], ["--max-compute-time", "0s"]] {
        let server = Server::with_flags(&limit);
        server.load(flexi("A-B B-C C-D"));
        assert_eq!(
            server
                .compute(question("A", "D"))
                .unwrap()
                .failure
                .unwrap()
                .reason,
            "cut-short"
        );
        assert_has(
            ask(
                &server,
                json!({"path-request": [request(1, "A-D", json!({}))]}),
            )[0]
            .error(),
            "a path may exist",
        );
    }
}
