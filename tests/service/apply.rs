//! `lightpath apply`: files of every kind into a server.

use crate::support::*;

fn routes(server: &Server) -> Vec<String> {
    let listed = server.run("tunnel list --json").json();
    let brief = |own: &Value| {
        let nodes = route(&json!({"path": {"nodes": own["route"]}}));
        format!("{} {nodes}", own["name"].as_str().unwrap())
    };
    items(&listed["tunnels"]).iter().map(brief).collect()
}

#[test]
fn a_network_and_then_its_requests_give_the_routes_of_a_plan() {
    let server = Server::start();
    let loaded = server.run(&format!("apply {}", example("links.csv"))).ok();
    assert_eq!(loaded, "network links: 6 nodes and 14 links applied\n");
    let requests = format!("apply {}", example("services.csv"));
    assert_has(server.run(&requests).ok(), "3 tunnels: 3 ok");

    let planned = plan(&[&example("links.csv"), &example("services.csv")]);
    let brief = |own: &Value| format!("{} {}", own["id"].as_str().unwrap(), route(own));
    let mut expected: Vec<String> = items(&planned["requests"]).iter().map(brief).collect();
    expected.sort();
    assert_eq!(routes(&server), expected);

    let version = server.metric("store_version");
    server
        .run(&format!("{requests} {}", example("links.csv")))
        .ok();
    assert_eq!(server.metric("store_version"), version);
}

#[test]
fn a_file_may_edit_a_tunnel_by_its_name_and_an_empty_array_removes_a_leaf_list() {
    let server = serving(fibered("A-B"));
    server.add("t", "A-B", [mode("slow")]);
    let modes = nest(
        "wdm-constraint/transceiver-constraint/operational-modes",
        json!([]),
    );
    let folder = Folder::new();
    let file = folder.with("t.json", merged(json!({"name": "t"}), modes).to_string());
    let has_modes = || {
        server
            .read(&tunnel("t"))
            .to_string()
            .contains("operational-modes")
    };
    assert!(has_modes());
    assert_has(server.run(&format!("apply {file}")).ok(), "is erased");
    assert!(!has_modes());
}

#[test]
fn an_empty_array_contradicts_the_values_of_another_file() {
    let server = serving(flexi("A-B"));
    let folder = Folder::new();
    let with_srlgs = |name: &str, values: Value| {
        let link = merged(
            json!({"link-id": "A-B"}),
            nest("te/te-link-attributes/te-srlgs/value", values),
        );
        let network = json!([{"network-id": "net", "link": [link]}]);
        folder.with(name, nest("networks/network", network).to_string())
    };
    let (some, none) = (
        with_srlgs("some.json", json!([7])),
        with_srlgs("none.json", json!([])),
    );
    for files in [format!("{some} {none}"), format!("{none} {some}")] {
        assert_has(
            server.run(&format!("apply {files}")).err,
            "value has another value in",
        );
    }
}

#[test]
fn an_edit_of_a_misspelt_tunnel_or_link_creates_nothing() {
    let server = serving(flexi("A-B"));
    server.add("protected", "A-B", []);
    let version = server.metric("store_version");
    let link = "{networks: {network: [{network-id: net, link: [{link-id: A-b, te: {}}]}]}}";
    for (text, why) in [
        (
            "{name: protcted, setup-priority: 3}",
            "did you mean \"protected\"",
        ),
        (link, "there is no link \"A-b\""),
    ] {
        let folder = Folder::new();
        let file = folder.with("edit.yaml", text);
        for command in ["apply", "what-if --change"] {
            assert_has(server.run(&format!("{command} {file}")).err, why);
        }
    }
    assert_eq!(server.metric("store_version"), version);
}

#[test]
fn gnpys_requests_keep_their_hops_slots_and_bounds() {
    let folder = Folder::new();
    let services = edited("services.json", |all| {
        let requests = &mut all["path-request"];
        requests[0]["path-constraints"]["te-bandwidth"]["effective-freq-slot"] =
            json!([{"N": 40, "M": 4}]);
        requests[1]["path-constraints"]["te-bandwidth"]["effective-freq-slot"] =
            json!([{"N": 0, "M": 8}]);
        requests[1]["bidirectional"] = json!(true);
        let hop = json!({"node-id": "Braga", "hop-type": "STRICT"});
        let object =
            json!({"explicit-route-usage": "route-include-ero", "index": 0, "num-unnum-hop": hop});
        requests[2]["explicit-route-objects"] = json!({"route-object-include-exclude": [object]});
    });
    let files = [
        data("network.json"),
        folder.with("services.json", services),
        "-e".into(),
        data("equipment.json"),
    ];
    let planned = plan(&files.each_ref().map(String::as_str));
    let server = Server::start();
    let applied = server.run(&format!("apply --json {}", files.join(" ")));
    let applied: Value = serde_json::from_str(&applied.out).unwrap();

    for (request, tunnel) in items(&planned["requests"])
        .iter()
        .zip(items(&applied["tunnels"]))
    {
        assert_eq!(tunnel["health"] == "ok", request["served"], "{tunnel}");
        if request["served"] == true {
            assert_eq!(tunnel["route"], request["path"]["nodes"]);
            assert_eq!(tunnel["mode_name"], request["path"]["mode"]);
        }
    }
    assert_eq!(applied["tunnels"][0]["frequency_thz"], 193.35);
    assert_eq!(applied["tunnels"][1]["frequency_thz"], 193.1);
    assert_eq!(applied["tunnels"][1]["width_ghz"], 100.0);
}

#[test]
fn every_kind_of_file_is_told_by_its_content() {
    let networks = [
        (example("network.xlsx"), false),
        (seed("gml/triangle.gml"), false),
        (seed("graphml/triangle.graphml"), false),
        (seed("links/bare.csv"), false),
        (seed("node-link/triangle.json"), true),
        (seed("sndlib/triangle.txt"), true),
    ];
    for (file, has_requests) in networks {
        let applied = Server::start().run(&format!("apply --json --default-length 50 {file}"));
        let applied = applied.json();
        assert_eq!(items(&applied["networks"]).len(), 1, "{file}");
        let has_tunnels = !items(&applied["tunnels"]).is_empty();
        assert!(has_tunnels || !has_requests, "{file}");
    }

    let server = Server::start();
    let folder = Folder::new();
    let links = folder.with("net.csv", "source,destination,km\nA,B,80\n");
    server.run(&format!("apply {links}")).ok();
    let ends = "source: {node-id: A}\ndestination: {node-id: B}\n";
    let listed =
        r#"{"name": "listed", "source": {"node-id": "A"}, "destination": {"node-id": "B"}}"#;
    let files = [
        folder.with("stem.yaml", ends),
        folder.with("one.yaml", format!("name: named\n{ends}")),
        folder.with("list.json", format!(r#"{{"ietf-te:tunnel": [{listed}]}}"#)),
        folder.with("pairs.csv", "Source,Destination\nA,B\n"),
        folder.with_workbook(&[("Service", "route id|Source|Destination\nsheet|B|A")]),
    ];
    let applied = server.run(&format!("apply {}", files.join(" "))).ok();
    assert_has(applied, "5 tunnels: 5 ok");
    assert!(server.is_up("stem") && server.is_up("named"));
}

#[test]
fn a_dry_run_shows_what_the_change_then_does() {
    let server = serving(flexi("A-B A-C C-B"));
    server.add("bare", "A-B", []);
    server.add("pair", "A-B", [protected("1-for-1", json!({}))]);
    let down = json!({"link-id": "A-B", "te": {"te-link-attributes": {"admin-status": "down"}}});
    let document = nest(
        "networks/network",
        json!([{"network-id": "net", "link": [down]}]),
    );
    let folder = Folder::new();
    let apply = format!("apply {}", folder.with("cut.json", document.to_string()));

    let before = server.configuration();
    let tried = server.run(&format!("{apply} --dry-run")).ok();
    assert_has(tried, "the change: 1 tunnel would be lost; 1 switched");
    assert_eq!(server.run(&format!("{apply} --check")).status, 3);
    assert_eq!(server.configuration(), before);

    let stopped = server.run(&apply);
    assert_eq!(stopped.status, 3);
    assert_has(stopped.err, "the traffic of \"bare\" would stop");
    assert_eq!(server.configuration(), before);

    let applied = server.run(&format!("{apply} --force"));
    assert_eq!(applied.status, 3);
    let row = applied
        .out
        .lines()
        .find(|line| line.starts_with("bare"))
        .unwrap();
    assert!(
        row.contains("lost") && row.ends_with("link A-B is down"),
        "{row}"
    );
    assert_eq!(server.health("bare"), "failed");
}

#[test]
fn a_network_that_is_designed_anew_gets_whole_new_lines_and_keeps_what_was_added() {
    let server = Server::start();
    let folder = Folder::new();
    let apply = |cables: &str, flags: &str| {
        let file = folder.with("net.csv", format!("from,to,km\n{cables}"));
        server.run(&format!("apply {file} {flags}")).ok();
    };
    apply("A,B,400\nB,C,50\n", "");
    let shared = format!("{}/te-srlgs/value", link_attributes("A -> B"));
    server.update(&shared, json!([7]));

    apply("A,B,60\n", "");
    let line = format!("{}/line/element/fiber/length", link("A -> B"));
    let spans: Vec<f64> = server.leaves(&line).values().map(number).collect();
    assert_eq!(spans, [60.0]);
    assert_eq!(server.read(&shared), json!([7]));
    assert_has(server.run("link list").ok(), "4 links");

    apply("A,B,60\n", "--replace");
    assert!(server.read(&shared).is_null());
    assert_has(server.run("link list").ok(), "2 links");
}

#[test]
fn a_fault_in_one_file_is_named_and_none_of_them_is_applied() {
    let server = Server::start();
    let folder = Folder::new();
    for (name, content, cause) in [
        (
            "t.yaml",
            "source: {nod-id: A}\ndestination: {}",
            "did you mean",
        ),
        (
            "r.csv",
            "route id,Source,Destination\nr,Porto,Oslo",
            "no node \"Oslo\"",
        ),
        ("empty.json", "", "is empty"),
    ] {
        let files = format!("{} {}", example("links.csv"), folder.with(name, content));
        let refused = server.run(&format!("apply {files}"));
        assert_eq!(refused.status, 1);
        assert_has(&refused.err, name);
        assert_has(&refused.err, cause);
    }
    assert_eq!(server.configuration(), json!({}));
}

#[test]
fn what_import_prints_can_be_piped_in() {
    let server = Server::start();
    let imported = output_of(&["import", &example("links.csv")]);
    let applied = run_with_input(&["apply", "-", "--server", &server.address], &imported);
    assert!(applied.status.success(), "{applied:?}");
    assert_has(server.run("link list").ok(), "14 links");
}

#[test]
fn a_new_site_renumbers_no_other_and_moves_no_tunnel() {
    let server = Server::start();
    let folder = Folder::new();
    let apply = |cables: &str| {
        let file = folder.with("net.csv", format!("from,to,km\n{cables}"));
        server.run(&format!("apply {file}")).ok();
    };
    apply("B,C,50\n");
    server.add("t", "10.0.0.1-10.0.0.2", []);
    let lsps = server.leaves("/te/lsps");

    apply("A,B,50\nB,C,50\n");
    assert_eq!(server.leaves("/te/lsps"), lsps);
    assert_eq!(server.read(&(node("A") + "/te-node-id")), "10.0.0.3");
}

const TRIANGLE: &str = "A,B,80\nB,C,90\nA,C,300\n";

fn apply_cables(server: &Server, cables: &str, flags: &str) -> Run {
    let folder = Folder::new();
    let file = folder.with("net.csv", format!("from,to,km\n{cables}"));
    server.run(&format!("apply {file} {flags}"))
}

/// One leaf of each element of a line that has it.
fn along(server: &Server, name: &str, leaf: &str) -> Vec<f64> {
    let leaves = server.leaves(&format!("{}/line/element/{leaf}", link(name)));
    leaves.values().map(number).collect()
}

/// The triangle, with what an operator may have set since it was applied.
fn serving_tuned_triangle() -> Server {
    let server = Server::start();
    apply_cables(&server, TRIANGLE, "").ok();
    server.delete(&format!("{NET}/equipment/mode[name=coherent/600G]"));
    let equipment = json!({
        "system-margin": 3,
        "fiber-type": [{"name": "SSMF", "dispersion": 17.5}],
        "mode": [{"name": "coherent/400G", "required-osnr": 23}],
    });
    let monitoring = json!({"max-reading-age": 60});
    server.update(
        NET,
        json!({"equipment": equipment, "monitoring": monitoring}),
    );
    let roadm = json!({"target-power": -22, "add-drop-osnr": 33});
    let site = json!({"alias": ["hub", "trx B"], "regenerators": 4, "roadm": roadm});
    server.update(&node("B"), site);
    let attributes = json!({"te-default-metric": 7, "admin-status": "down"});
    server.update(&link_attributes("B -> C"), attributes);
    for name in ["A -> B", "B -> C"] {
        let fiber = format!("{}/line/element[index=2]/fiber", link(name));
        server.update(
            &fiber,
            json!({"loss-coefficient": 0.25, "input-connector-loss": 1}),
        );
    }
    server
}

#[test]
fn the_same_links_again_change_nothing_that_an_operator_has_set() {
    let server = serving_tuned_triangle();
    let before = server.configuration();
    apply_cables(&server, TRIANGLE, "").ok();
    assert_eq!(server.configuration(), before);
}

#[test]
fn a_longer_link_is_designed_with_the_networks_own_figures_and_the_rest_stays() {
    let server = serving_tuned_triangle();
    let untouched = [
        format!("{NET}/equipment"),
        format!("{NET}/monitoring"),
        node("B"),
        link_attributes("B -> C") + "/te-default-metric",
        link_attributes("B -> C") + "/admin-status",
        link("A -> B") + "/line",
    ];
    let before = untouched.each_ref().map(|at| server.read(at));
    let longer = TRIANGLE.replace("90", "93");
    apply_cables(&server, &longer, "").ok();
    assert_eq!(untouched.each_ref().map(|at| server.read(at)), before);

    // 93 km of 0.25 dB/km and connectors of 1.25 dB make 24.5 dB. That span is launched 1.5 dB
    // above the reference of -1 dBm, from the ROADM's -22 dBm.
    assert_eq!(along(&server, "B -> C", "fiber/length"), [93.0]);
    assert_eq!(along(&server, "B -> C", "amplifier/gain"), [22.5, 23.0]);
    let metric = link_attributes("C -> B") + "/te-default-metric";
    assert_eq!(server.read(&metric), 93_000);

    let version = server.metric("store_version");
    apply_cables(&server, &longer, "").ok();
    assert_eq!(server.metric("store_version"), version);
}

#[test]
fn replacing_a_network_without_a_library_keeps_only_its_equipment() {
    let server = serving_tuned_triangle();
    let equipment = format!("{NET}/equipment");
    let before = server.read(&equipment);
    apply_cables(&server, TRIANGLE, "--replace").ok();
    assert_eq!(server.read(&equipment), before);
    assert!(server.read(&(node("B") + "/regenerators")).is_null());
    assert_eq!(along(&server, "A -> B", "fiber/loss-coefficient"), [0.2]);
}

#[test]
fn a_network_with_another_library_needs_it_for_a_line_that_changes() {
    let server = Server::start();
    let with_library = format!("-e {}", data("equipment.json"));
    apply_cables(&server, TRIANGLE, &with_library).ok();
    let before = server.configuration();
    apply_cables(&server, TRIANGLE, "").ok();

    let longer = TRIANGLE.replace("90", "93");
    for (cables, flags) in [(&*longer, ""), (TRIANGLE, "--replace"), ("C,D,50\n", "")] {
        let refused = apply_cables(&server, cables, flags);
        assert_eq!(refused.status, 1, "{refused:?}");
        assert_has(refused.err, "give it with --equipment");
    }
    assert_eq!(server.configuration(), before);

    apply_cables(&server, &longer, &with_library).ok();
    assert_eq!(along(&server, "B -> C", "fiber/length"), [93.0]);
}

#[test]
fn a_what_if_needs_the_library_where_apply_does() {
    let server = Server::start();
    apply_cables(&server, TRIANGLE, &format!("-e {}", data("equipment.json"))).ok();
    let folder = Folder::new();
    let longer = folder.with("net.csv", "from,to,km\nB,C,93\n");
    let refused = server.run(&format!("what-if --change {longer}"));
    assert_eq!(refused.status, 1);
    assert_has(refused.err, "give it with --equipment");
}

#[test]
fn parallel_cables_keep_their_ids_when_the_shorter_one_becomes_the_longer() {
    let server = Server::start();
    apply_cables(&server, "A,B,80\nA,B,82\n", "").ok();
    apply_cables(&server, "A,B,83\nA,B,82\nA,B,50\n", "").ok();
    for (name, km) in [("B -> A", 83.0), ("B -> A #2", 82.0), ("B -> A #3", 50.0)] {
        assert_eq!(along(&server, name, "fiber/length"), [km]);
    }
}

#[test]
fn two_definitions_of_a_tunnel_or_two_values_of_a_leaf_are_an_error_that_names_both() {
    let server = Server::start();
    apply_cables(&server, TRIANGLE, "").ok();
    let before = server.configuration();
    let folder = Folder::new();
    let named = |ends: &str| merged(between(ends), json!({"name": "t"}));
    let margin = |db: u8| {
        let network = json!({"network-id": "net", "equipment": {"system-margin": db}});
        nest("networks/network", json!([network])).to_string()
    };
    let tunnel_file = folder.with("one.json", named("A-B").to_string());
    let pairs = [
        [
            tunnel_file.clone(),
            folder.with("two.json", named("B-C").to_string()),
        ],
        [
            tunnel_file.clone(),
            folder.with("t.json", between("A-B").to_string()),
        ],
        [
            folder.with("r.csv", "route id,Source,Destination\nt,A,C\n"),
            tunnel_file,
        ],
        [
            folder.with("low.json", margin(2)),
            folder.with("high.json", margin(3)),
        ],
        [
            folder.with("short.csv", "from,to,km\nA,B,70\n"),
            folder.with("long.csv", "from,to,km\nB,A,75\n"),
        ],
    ];
    for [one, other] in &pairs {
        for command in ["apply", "what-if --change"] {
            let refused = server.run(&format!("{command} {one} {other} --network-id net"));
            assert_eq!(refused.status, 1, "{refused:?}");
            let (_, error) = refused.err.split_once("error:").unwrap();
            assert_has(error, one);
            assert_has(error, other);
        }
    }

    let listed = json!({"tunnel": [named("A-B"), named("B-C")]});
    let file = folder.with("listed.json", listed.to_string());
    let refused = server.run(&format!("apply {file}"));
    assert_has(refused.err, "given twice, as items 1 and 2");
    assert_eq!(server.configuration(), before);
}

#[test]
fn a_file_may_set_what_a_list_of_links_leaves_out_whichever_comes_first() {
    let folder = Folder::new();
    let links = folder.with("net.csv", format!("from,to,km\n{TRIANGLE}"));
    let network = json!({"network-id": "net", "equipment": {"system-margin": 3}});
    let margin = nest("networks/network", json!([network]));
    let margin = folder.with("margin.json", margin.to_string());
    for files in [[&links, &margin], [&margin, &links]] {
        let server = Server::start();
        server.run(&format!("apply {} {}", files[0], files[1])).ok();
        let applied = server.read(&format!("{NET}/equipment/system-margin"));
        assert_eq!(number(&applied), 3.0);
    }
}
