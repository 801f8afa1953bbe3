//! OTN tunnels, alone and over WDM. Slot counts are those of ITU-T G.709 and RFC 7139.

use crate::support::*;

fn clients(source: &str, destination: &str) -> Value {
    json!({
        "src-client-signal": format!("client-signal-{source}"),
        "dst-client-signal": format!("client-signal-{destination}"),
    })
}

/// `tpn:ts-list` for each hop, or the error.
fn labels(routed: Routed) -> String {
    let all: Vec<String> = routed
        .labels()
        .iter()
        .map(|label| {
            format!(
                "{}:{}",
                label["tpn"],
                label["ts-list"].as_str().unwrap_or("")
            )
        })
        .collect();
    if all.is_empty() {
        routed.error()
    } else {
        all.join(" ")
    }
}

/// An ODU2, an ODU3 and an ODU4 in a row.
fn three_servers() -> Server {
    let server = serving(otn("A-B B-C C-D"));
    server.offer("A-B", [range("ts", 1, 8)]);
    server.offer("B-C", [range("ts", 1, 32)]);
    server
}

#[test]
fn the_slot_count_is_per_link() {
    let server = three_servers();
    assert_eq!(labels(server.probe("A-D", [odu("ODU0")])), "1:1 1:1 1:1");
    assert_eq!(
        labels(server.probe("A-D", [odu("ODU1")])),
        "1:1-2 1:1-2 1:1-2"
    );
    assert_eq!(labels(server.probe("B-D", [odu("ODU2")])), "1:1-8 1:1-8");
    assert_eq!(labels(server.probe("B-D", [odu("ODU2e")])), "1:1-9 1:1-8");
    assert_eq!(
        labels(server.probe("B-D", [odu("ODU3")])),
        "1: 1:1-31",
        "an ODU3 maps straight onto its own server"
    );
    assert_eq!(labels(server.probe("C-D", [odu("ODU4")])), "1:");
    assert_has(
        labels(server.probe("A-B", [odu("ODU2e")])),
        "path-computation-error",
    );
}

#[test]
fn oduflex_takes_its_rate_from_a_leaf_or_from_the_client() {
    let server = three_servers();
    assert_eq!(
        labels(server.probe("A-D", [odu("ODUFlex-cbr"), json!({"oduflex-rate": 2.5})])),
        "1:1-3 1:1-2 1:1-2"
    );
    assert_eq!(
        labels(server.probe("A-D", [clients("FC800", "FC800")])),
        "1:1-7 1:1-7 1:1-7"
    );
    assert_eq!(
        labels(server.probe("A-D", [odu("ODUFlex-gfp"), json!({"oduflex-rate": 6})])),
        "1:1-5 1:1-5 1:1-5"
    );
    assert_refused(
        server.try_add("t", "A-D", [odu("ODUFlex-cbr")]),
        Code::InvalidArgument,
        "oduflex-rate",
    );
}

#[test]
fn coarse_slots_and_oducn() {
    let server = three_servers();
    server.update(
        &link_attributes("A-B"),
        merged(
            restrictions([range("ts", 1, 4)]),
            json!({"tsg": "tsg-2.5G"}),
        ),
    );
    assert_eq!(
        server.probe("A-B", [odu("ODU1")]).labels(),
        [json!({"tpn": 1, "tsg": "tsg-2.5G", "ts-list": "1"})]
    );
    assert!(server.probe("A-B", [odu("ODU0")]).labels().is_empty());
    server.offer("C-D", []);
    server.update(
        &link("C-D"),
        json!({"otn-server": {"odu-type": "prot-ODUCn", "n": 2}}),
    );
    assert_eq!(
        ["t", "u"].map(|name| labels(server.add(name, "C-D", [odu("ODU4")]))),
        ["1:1-20", "2:21-40"]
    );
}

#[test]
fn tpns_come_from_pools_and_from_port_ranges() {
    let server = three_servers();
    let given = [("t", "ODU0"), ("u", "ODU1"), ("v", "ODU0")]
        .map(|(name, kind)| labels(server.add(name, "B-D", [odu(kind)])));
    assert_eq!(given, ["1:1 1:1", "1:2-3 2:2-3", "2:4 3:4"]);
    server.offer("D-C", [range("ts", 41, 80), range("tpn", 7, 9)]);
    assert_eq!(labels(server.probe("D-C", [odu("ODU0")])), "7:41");
}

#[test]
fn explicit_labels_are_honoured_and_a_clash_names_the_holder() {
    let server = serving(otn("A-B"));
    let pinned = |tpn: u16, slots: &str| {
        [
            odu("ODU1"),
            primary(hops([
                link_hop("A-B"),
                label_hop(json!({"tpn": tpn, "ts-list": slots})),
            ])),
        ]
    };
    assert_eq!(
        labels(server.add("holder", "A-B", pinned(9, "3,70"))),
        "9:3,70"
    );
    assert_has(labels(server.probe("A-B", pinned(5, "70-71"))), "holder");
    assert_has(labels(server.probe("A-B", pinned(9, "5-6"))), "holder");
}

#[test]
fn client_signals_select_the_odu_or_are_refused_by_name() {
    let server = serving(otn("A-B"));
    let table = [
        ("1GbE", "ODU0"),
        ("10GbE-LAN", "ODU2e"),
        ("10GbE-WAN", "ODU2"),
        ("40GbE", "ODU3"),
        ("100GbE", "ODU4"),
        ("OC3_STM1", "ODU0"),
        ("OC48_STM16", "ODU1"),
        ("OC768_STM256", "ODU3"),
        ("ODU2", "ODU2"),
    ];
    for (client, kind) in table {
        assert_eq!(
            server.probe("A-B", [clients(client, client)]).properties()["te-bandwidth"]["odu-type"],
            format!("prot-{kind}")
        );
    }
    assert_refused(
        server.try_add("t", "A-B", [clients("1GbE", "OC3_STM1")]),
        Code::InvalidArgument,
        "does not match",
    );
    assert_refused(
        server.try_add("t", "A-B", [clients("100GbE", "100GbE"), odu("ODU2")]),
        Code::InvalidArgument,
        "100GbE is carried in ODU4",
    );
    assert_refused(
        server.try_add("t", "A-B", [odu("ODUCn")]),
        Code::InvalidArgument,
        "ODUCn",
    );
}

#[test]
fn client_ports_and_odu_lists_limit_what_fits() {
    let server = serving(otn("A-B"));
    server.update(
        &(node("A") + "/termination-point[tp-id=client]"),
        json!({"te-tp-id": 1, "te": {"client-facing": true}}),
    );
    let from_port = || [odu("ODU0"), json!({"source": {"client-port": "client"}})];
    assert_eq!(server.add("t", "A-B", from_port()).route(), "A-B");
    assert_has(server.probe("A-B", from_port()).error(), "no-resource");
    server.update(
        &link_attributes("A-B"),
        nest(
            "max-link-bandwidth/te-bandwidth/odulist",
            json!([{"odu-type": "prot-ODU0", "number": 2}]),
        ),
    );
    assert_eq!(
        (
            server.add("u", "A-B", [odu("ODU0")]).route(),
            server.probe("A-B", [odu("ODU0")]).routes().len()
        ),
        ("A-B".into(), 0)
    );
}

#[test]
fn occupancy_and_unreserved_counts_stream() {
    let server = serving(otn("A-B"));
    let mut subscriber = server.watch(&[&link("A-B")]);
    server.add(
        "ask",
        "A-B",
        [odu("ODU2e"), primary(json!({"compute-only": [null]}))],
    );
    let mut planner = server.watch(&[&tunnel("ask")]);
    server.add("t", "A-B", [odu("ODU2e")]);
    subscriber.until_leaf("tributary-slots/occupancy", 10.0);
    subscriber.until_leaf("prot-ODU2e]/number", 9);
    planner.until_leaf("ts-list", "9-16");
}

#[test]
fn protection_restoration_and_preemption_work_as_for_wdm() {
    let server = serving(otn("A-B B-Z A-Z:9"));
    server.add(
        "safe",
        "A-Z",
        [
            odu("ODU2"),
            nest(
                "protection/protection-type",
                json!("lsp-protection-1-for-1"),
            ),
        ],
    );
    server.add(
        "mended",
        "A-Z",
        [
            odu("ODU2"),
            nest(
                "restoration/restoration-type",
                json!("lsp-restoration-restore-any"),
            ),
        ],
    );
    server.cut("B-Z");
    assert_eq!(
        ["safe", "mended"].map(|name| (server.is_up(name), labels(server.standby(name)))),
        [(true, "1:1-8".into()), (true, "2:9-16".into())]
    );
    server.add("strong", "A-Z", [odu("ODU4"), json!({"setup-priority": 0})]);
    assert_eq!(
        ["strong", "safe", "mended"].map(|name| server.is_up(name)),
        [true, false, false]
    );
}

#[test]
fn every_way_of_asking_works_for_otn() {
    let server = serving(otn("A-B B-Z A-Z:9"));
    let ask = |more: Value| {
        server
            .invoke(
                "ietf-otn-tunnel:otn-te-tunnel-path-compute",
                json!({
                    "request": [
                        merged(json!({
                            "id": 1,
                            "source": "10.0.0.65",
                            "destination": "10.0.0.90",
                            "odu-type": "prot-ODU2",
                        }), more),
                    ],
                }),
            )
            .unwrap()
    };
    let found = ask(json!({}));
    assert_eq!(
        (
            &found["return-code"],
            &found["result"][0]["p2p-primary-paths"]["p2p-primary-path"][0]["te-default-metric"]
        ),
        (&json!("success"), &json!(2))
    );
    assert_eq!(
        ask(json!({"source": "10.9.9.9"}))["return-code"],
        "source-not-found"
    );
    let request = [between("A-Z"), odu("ODU1")]
        .into_iter()
        .fold(json!({"request-id": 1}), merged);
    let mut output = server
        .invoke(
            "tunnels-path-compute",
            nest("path-compute-info/path-request", json!([request])),
        )
        .unwrap();
    assert_eq!(
        labels(Routed(output["path-compute-result"]["response"][0].take())),
        "1:1-2 1:1-2"
    );
    assert_has(
        output_of(&[
            "compute",
            "A",
            "Z",
            "--client-signal",
            "40GbE",
            "--server",
            &server.address,
        ]),
        "1-31",
    );
}

#[test]
fn a_wavelength_is_a_link_that_fails_with_its_fibres() {
    let server = two_layers("A-B B-Z A-Z:9");
    server.update(&link_attributes("B-Z"), json!({"te-srlgs": {"value": [7]}}));
    server.add("wave", "A-Z", carrier(json!({})));
    let made = server.read("/networks/network[network-id=top]/link[link-id=wave]");
    assert_eq!(
        (
            &made["tributary-slots"]["total"],
            &made["te"]["te-link-attributes"]["te-srlgs"]["value"]
        ),
        (&json!(80), &json!([7]))
    );
    server.add("plain", "A-Z", [odu("ODU2")]);
    server.add(
        "mended",
        "A-Z",
        [
            odu("ODU2"),
            nest(
                "restoration/restoration-type",
                json!("lsp-restoration-restore-any"),
            ),
        ],
    );
    server.add("other", "A-Z", carrier(hops([link_hop("A-Z")])));
    server.cut("B-Z");
    assert_eq!(
        ["plain", "mended"].map(|name| server.is_up(name)),
        [false, true]
    );
    server.repair("B-Z");
    assert!(server.is_up("plain"));
}

#[test]
fn disjoint_odus_share_no_fibre() {
    let server = two_layers("A-B B-Z A-Z:9");
    for name in ["one", "two"] {
        server.add(name, "A-Z", carrier(json!({})));
    }
    server.add(
        "t",
        "A-Z",
        [
            odu("ODU2"),
            nest(
                "protection/protection-type",
                json!("lsp-protection-1-for-1"),
            ),
        ],
    );
    assert!(server.standby("t").routes().is_empty());
    server.add("apart", "A-Z", carrier(hops([link_hop("A-Z")])));
    assert_eq!(
        server.read("/networks/network[network-id=top]/link[link-id=apart]/tributary-slots/used"),
        8
    );
}

#[test]
fn grooming_fills_lights_and_releases_wavelengths() {
    let server = two_layers("A-B");
    let lit_after = |name: &str| {
        assert_eq!(
            server
                .add(name, "A-B", [odu("ODU3"), json!({"grooming": {}})])
                .route(),
            "A-B"
        );
        server.occupancy("A-B") / 12.5
    };
    assert_eq!(["t", "u", "v"].map(lit_after), [1.0, 1.0, 2.0]);
    server.delete(&tunnel("v"));
    assert_eq!(server.occupancy("A-B"), 12.5);
    server.delete("/te");
    assert_eq!(
        (server.occupancy("A-B"), server.leaves("/te/tunnels").len()),
        (0.0, 0)
    );
}

#[test]
fn every_odu_type_and_client_signal_works_or_is_refused_by_name() {
    let server = serving(otn("A-B"));
    let module = include_str!("../../yang/ietf-otn-types.yang");
    let words: Vec<&str> = module.split_whitespace().collect();
    let mut checked = 0;
    for name in words
        .windows(2)
        .filter(|pair| pair[0] == "identity")
        .map(|pair| pair[1].trim_end_matches(';'))
    {
        let (short, content) = match (
            name.strip_prefix("prot-"),
            name.strip_prefix("client-signal-"),
        ) {
            (Some(kind), _) => (kind, odu(kind)),
            (_, Some(client)) => (client, clients(client, client)),
            _ => continue,
        };
        let rate = if short.to_lowercase().contains("flex") {
            json!({"oduflex-rate": 5})
        } else {
            json!({})
        };
        server.delete("/te");
        match server.try_add("t", "A-B", [content, rate]) {
            Err(status) => assert_has(status.message(), short),
            // An OTUk as the type maps straight, so it needs a link of its own kind.
            Ok(_) if name.starts_with("prot-OTU") && short != "OTU4" => {
                assert!(!server.is_up("t"), "{name}")
            }
            Ok(_) => assert!(server.is_up("t"), "{name}: {}", server.working("t").error()),
        }
        checked += 1;
    }
    assert!(checked > 30, "{checked}");
}

fn otn_request(id: u8, more: Value) -> Value {
    let ends = json!({"id": id, "source": "10.0.0.65", "destination": "10.0.0.90"});
    merged(merged(ends, json!({"odu-type": "prot-ODU2"})), more)
}

fn otn_compute(server: &Server, requests: Value) -> Value {
    server
        .invoke("otn-te-tunnel-path-compute", json!({"request": requests}))
        .unwrap()
}

#[test]
fn the_otn_rpc_honours_bounds_hops_and_protection() {
    let server = serving(otn("A-B B-Z A-C:2 C-Z:2 A-Z:9"));
    let metric = |more: Value, kind: &str| {
        let output = otn_compute(&server, json!([otn_request(1, more)]));
        let paths = &output["result"][0][format!("p2p-{kind}-paths")];
        paths[format!("p2p-{kind}-path")][0]["te-default-metric"].clone()
    };
    let path = |content| {
        nest(
            "p2p-primary-paths/p2p-primary-path",
            json!([merged(json!({"name": "p"}), content)]),
        )
    };
    let by_c = json!({"num-unnum-hop": {"node-id": "10.0.0.67", "hop-type": "LOOSE"}});
    let through_c = nest(
        "explicit-route-objects/explicit-route-object",
        indexed([by_c]),
    );
    assert_eq!(metric(path(through_c), "primary"), 4);
    assert_eq!(metric(path(json!({"te-hop-metric": 1})), "primary"), 9);
    assert_eq!(
        metric(json!({"te-path-metric-type": "path-metric-hop"}), "primary"),
        9
    );
    assert_eq!(
        metric(
            json!({"protection-type": "lsp-protection-1-for-1"}),
            "secondary"
        ),
        4
    );
}

#[test]
fn the_otn_rpc_reports_faults_as_return_codes() {
    let server = serving(otn("A-Z B-C"));
    let cases = [
        (json!({"destination": "10.9.9.9"}), "destination-not-found"),
        (json!({"destination": "10.0.0.66"}), "no-path-found"),
        (json!({"te-topology-id": "other"}), "topology-error"),
        (
            json!({"encoding": "lsp-encoding-packet"}),
            "invalid-argument",
        ),
    ];
    for (fault, code) in cases {
        let faulty = otn_request(1, fault);
        assert_eq!(otn_compute(&server, json!([faulty]))["return-code"], code);
        let output = otn_compute(&server, json!([faulty, otn_request(2, json!({}))]));
        assert_eq!(output["return-code"], "some-path-not-found");
    }
}

#[test]
fn segments_and_exclusive_ranges_limit_the_slots() {
    let server = serving(otn("A-B B-C"));
    let entering =
        json!({"path-in-segment": restrictions([range("ts", 9, 16), range("tpn", 5, 6)])});
    assert_eq!(
        labels(server.probe("A-C", [odu("ODU0"), primary(entering)])),
        "5:9 1:1"
    );

    let withheld = merged(range("ts", 1, 4), json!({"restriction": "exclusive"}));
    server.offer("B-C", [range("ts", 1, 80), withheld]);
    assert_eq!(labels(server.probe("A-C", [odu("ODU0")])), "1:1 1:5");
}

#[test]
fn a_wavelength_that_cannot_be_a_link_stays_up_and_says_why() {
    let server = two_layers("A-B");
    let into_wdm = nest("hierarchy/hierarchical-link/network-id", json!("net"));
    server.add(
        "wave",
        "A-B",
        carrier(json!({})).into_iter().chain([into_wdm]),
    );
    assert!(server.is_up("wave"));
    let errors = &server.working("wave").0["lsp-provisioning-error-infos"];
    assert_has(errors.to_string(), "no hierarchical link");
}
