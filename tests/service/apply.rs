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

    let applied = server.run(&apply);
    assert_eq!(applied.status, 3);
    assert_has(applied.out, "bare: link A-B is down");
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
