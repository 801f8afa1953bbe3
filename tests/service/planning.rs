//! `lightpath import` and `lightpath plan`.

use crate::support::*;

/// On the example workbook, with the built-in library.
fn plan_requests(requests: &[(&str, &str, Value)], flags: &[&str]) -> Value {
    plan_sets(requests, json!([]), flags)
}

fn plan_sets(requests: &[(&str, &str, Value)], sets: Value, flags: &[&str]) -> Value {
    let request = |(id, ends, more): &(&str, &str, Value)| {
        let (source, destination) = ends.split_once('-').unwrap();
        let wanted = json!({
            "trx_type": "coherent",
            "trx_mode": "100G",
            "spacing": 50e9,
            "path_bandwidth": 100e9,
        });
        merged(
            json!({
                "request-id": id,
                "source": source,
                "destination": destination,
                "path-constraints": {"te-bandwidth": wanted},
            }),
            more.clone(),
        )
    };
    let folder = Folder::new();
    let requests: Value = requests.iter().map(request).collect();
    let document = json!({"path-request": requests, "synchronization": sets});
    let services = folder.with("services.json", document.to_string());
    plan(&[&[&*example("network.xlsx"), &services], flags].concat())
}

#[test]
fn a_workbook_becomes_running_tunnels_with_the_planned_routes_and_slots() {
    let server = Server::start();
    let folder = Folder::new();
    let imported = run_with_input(&["import", &example("network.xlsx")], "");
    for note in ["built-in library", "added 46 amplifiers"] {
        assert_has(String::from_utf8_lossy(&imported.stderr), note);
    }
    server.update("/", serde_json::from_slice(&imported.stdout).unwrap());
    let tunnels = folder.with("tunnels.json", "");
    let planned = plan(&[
        &example("network.xlsx"),
        &example("services.csv"),
        "--tunnels",
        &tunnels,
    ]);
    assert_eq!(
        [
            route(&planned["requests"][0]),
            route(&planned["requests"][1])
        ],
        ["Porto-Coimbra-Lisbon-Faro", "Porto-Guarda-Evora-Faro"]
    );
    server.update(
        "/",
        serde_json::from_slice(&std::fs::read(&tunnels).unwrap()).unwrap(),
    );
    for request in items(&planned["requests"]) {
        let routed = server.working(request["id"].as_str().unwrap());
        assert_eq!(routed.route().replace("roadm ", ""), route(request));
        assert!(
            (routed.figure("estimated-gsnr") - number(&request["path"]["gsnr_db"])).abs() < 0.006
        );
    }
    let native = plan(&[
        &folder.with(
            "network.yaml",
            serde_saphyr::to_string(&serde_json::from_slice::<Value>(&imported.stdout).unwrap())
                .unwrap(),
        ),
        &tunnels,
    ]);
    assert_eq!(
        native["requests"][1]["path"], planned["requests"][0]["path"],
        "tunnels are listed by name"
    );
}

#[test]
fn fixed_slots_carriers_and_includes() {
    let wanted = |more: Value| nest("path-constraints/te-bandwidth", more);
    let via = |node: &str, kind: &str| {
        nest(
            "explicit-route-objects/route-object-include-exclude",
            json!([{"index": 0, "num-unnum-hop": {"node-id": node, "hop-type": kind}}]),
        )
    };
    let requests = [
        (
            "fixed",
            "Porto-Coimbra",
            wanted(json!({"effective-freq-slot": [{"N": 40, "M": 8}], "path_bandwidth": 200e9})),
        ),
        (
            "three",
            "Porto-Coimbra",
            wanted(json!({"path_bandwidth": 250e9})),
        ),
        ("via", "Porto-Faro", via("Evora", "STRICT")),
        ("loose", "Porto-Faro", via("Atlantis", "LOOSE")),
        (
            "clash",
            "Porto-Coimbra",
            wanted(json!({"effective-freq-slot": [{"N": 40, "M": 4}]})),
        ),
        (
            "far",
            "Porto-Faro",
            wanted(json!({"trx_mode": "800G", "spacing": 150e9})),
        ),
    ];
    let planned = plan_requests(&requests, &[]);
    let results = items(&planned["requests"]);
    assert_eq!(
        results[0]["path"]["slots"],
        json!([{"n": 36, "m": 4}, {"n": 44, "m": 4}])
    );
    assert_eq!(items(&results[1]["path"]["slots"]).len(), 3);
    assert_eq!(
        [2, 3, 4].map(|at| route(&results[at])),
        [
            "Porto-Guarda-Evora-Faro",
            "Porto-Coimbra-Lisbon-Faro",
            "Porto-Guarda-Evora-Lisbon-Coimbra"
        ]
    );
    assert_has(results[3]["notes"].to_string(), "Atlantis");
    assert_eq!(
        planned["summary"],
        json!({"requests": 6, "served": 5, "rerouted": 1, "blocked": {"no-margin": 1}})
    );
    assert_eq!(
        route(
            &plan_requests(
                &[("x", "Coimbra-Guarda", json!({}))],
                &["--policy", "save-capacity"]
            )["requests"][0]
        ),
        "Coimbra-Porto-Guarda"
    );
}

#[test]
fn files_as_people_save_them_give_the_same_plan() {
    let folder = Folder::new();
    let clean = std::fs::read_to_string(example("services.csv"))
        .unwrap()
        .replace("east", "évora");
    let of = |content: &[u8]| {
        plan(&[
            &example("network.xlsx"),
            &folder.with("services.csv", content),
        ])
    };
    let expected = of(clean.as_bytes());
    let saved = [
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into_bytes(),
        format!("\u{feff}{}", clean.replace(',', "\t"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        clean.replace('\n', "\r").into_bytes(),
        format!(
            "Plan for next year\n\n{}",
            clean
                .replace(',', ";")
                .replace("75", "75,0")
                .replace("Source", " SOURCE ")
                .replace("\nspare", "\n;;;\nspare")
        )
        .into_bytes(),
    ];
    for content in saved.iter() {
        assert_eq!(of(content), expected);
    }
    let grouped = folder.with(
        "grouped.csv",
        clean.replace(',', ";").replace("1600", "1.600"),
    );
    assert_has(
        error_of(&["plan", &example("network.xlsx"), &grouped]),
        "may mean 1.6 or 1600",
    );
    let import = |network: &str| output_of(&["import", network, "-e", &data("equipment.json")]);
    let sloppy = edited("network.json", |network| {
        network["metadata"] = json!(["anything"]);
        element(network, "fiber AB")["params"] =
            json!({"Length": "90000", "length_units": "m", "loss_coef": "0,21"});
    });
    assert_eq!(
        import(&folder.with("network.json", sloppy)),
        import(&data("network.json"))
    );
}

#[test]
fn all_faults_are_listed_in_one_run() {
    let folder = Folder::new();
    let network = edited("network.json", |network| {
        element(network, "fiber AB")["params"]["length"] = json!(-5);
        element(network, "fiber BA")["params"]["length"] = json!(90_000);
        element(network, "fiber BC")["type_variety"] = json!("shiftd");
        element(network, "fiber CB")["params"]["colour"] = json!("blue");
        network["elements"]
            .as_array_mut()
            .unwrap()
            .push(json!({"uid": "Braga", "type": "Roadm"}));
        network["connections"]
            .as_array_mut()
            .unwrap()
            .push(json!({"from_node": "Braga", "to_node": "Atlantis"}));
    });
    let message = error_of(&[
        "import",
        &folder.with("broken.json", network),
        "-e",
        &data("equipment.json"),
    ]);
    for parts in [
        ["fiber AB", "negative"],
        ["fiber BA", "metres"],
        ["fiber BC", "shifted"],
        ["warning", "colour"],
        ["Braga", "twice"],
        ["broken.json", "Atlantis"],
    ] {
        assert!(
            message
                .lines()
                .any(|line| parts.iter().all(|part| line.contains(part))),
            "{parts:?} in {message}"
        );
    }
    let services = std::fs::read_to_string(example("services.csv"))
        .unwrap()
        .replace("Lisbon", "Lisboa")
        .replace("coherent,,", "coherent,9G,");
    let message = error_of(&[
        "plan",
        &example("network.xlsx"),
        &folder.with("services.csv", services),
    ]);
    for part in ["A2", "no mode \"9G\"", "A4", "Lisbon"] {
        assert_has(&message, part);
    }
}

#[test]
fn a_csv_cell_that_starts_like_a_formula_stays_text_and_no_input_is_overwritten() {
    let folder = Folder::new();
    let services = folder.with(
        "in.csv",
        std::fs::read_to_string(example("services.csv"))
            .unwrap()
            .replace("east", "=1+1"),
    );
    let output = folder.with("out.csv", "");
    assert_has(
        output_of(&["plan", &example("network.xlsx"), &services, "-o", &output]),
        "3 requests: 3 served",
    );
    assert_has(std::fs::read_to_string(output).unwrap(), "\n'=1+1,");
    assert_has(
        error_of(&["plan", &example("network.xlsx"), &services, "-o", &services]),
        "would be overwritten",
    );
}

/// Each town of the example has two or three cables, and Faro has two.
#[test]
fn a_set_gives_up_as_little_as_it_must_and_says_what() {
    let plan_set = |count: usize, hops: Value, is_relaxable: bool| {
        let ids = &["a", "b", "c"][..count];
        let request = |id: &&'static str| (*id, "Porto-Faro", hops.clone());
        let requests: Vec<_> = ids.iter().map(request).collect();
        let svec = json!({
            "request-id-number": ids,
            "disjointness": "node link",
            "relaxable": is_relaxable,
        });
        plan_sets(&requests, json!([{"svec": svec}]), &[])["requests"].take()
    };
    let coast = "Porto-Coimbra-Lisbon-Faro";
    let inland = "Porto-Guarda-Evora-Faro";

    let by_coimbra =
        json!([{"index": 0, "num-unnum-hop": {"node-id": "Coimbra", "hop-type": "LOOSE"}}]);
    let both_by_coimbra = nest(
        "explicit-route-objects/route-object-include-exclude",
        by_coimbra,
    );
    let pair = plan_set(2, both_by_coimbra, false);
    assert_eq!([route(&pair[0]), route(&pair[1])], [inland, coast]);
    assert_has(pair[1]["notes"].to_string(), "loose hops of its set");

    assert_eq!(
        plan_set(3, json!({}), false)[0]["reason"],
        "no-joint-solution"
    );
    let relaxed = plan_set(3, json!({}), true);
    assert_eq!(route(&relaxed[2]), coast);
    assert_has(relaxed[2]["notes"].to_string(), "is relaxable");
}

#[test]
fn a_slot_without_a_centre_is_filled_or_put_above_the_others() {
    let slots = |slots: Value| nest("path-constraints/te-bandwidth/effective-freq-slot", slots);
    let requests = [
        ("wide", "Porto-Coimbra", slots(json!([{"M": 12}]))),
        (
            "mixed",
            "Porto-Guarda",
            slots(json!([{"N": 0, "M": 4}, {"M": 4}])),
        ),
    ];
    let planned = plan_requests(&requests, &[]);
    assert_eq!(items(&planned["requests"][0]["path"]["slots"]).len(), 3);
    assert_eq!(
        planned["requests"][1]["path"]["slots"],
        json!([{"n": 0, "m": 4}, {"n": 8, "m": 4}])
    );
}

#[test]
fn a_hop_may_name_a_fibre() {
    let hop = json!({"node-id": "fiber (Guarda -> Evora)-", "hop-type": "STRICT"});
    let include = nest(
        "explicit-route-objects/route-object-include-exclude",
        json!([{"index": 0, "num-unnum-hop": hop}]),
    );
    let planned = plan_requests(&[("t", "Porto-Faro", include)], &[]);
    assert_eq!(route(&planned["requests"][0]), "Porto-Guarda-Evora-Faro");
}

#[test]
fn a_file_of_the_wrong_kind_says_what_it_is_not() {
    let folder = Folder::new();
    let network = example("network.xlsx");
    let cases = [
        ("", "is empty"),
        ("[1, 2]", "not a JSON or YAML object"),
        ("{}", "has no elements"),
        ("PK\u{3}\u{4}", "not a workbook that can be read"),
    ];
    for (content, cause) in cases {
        assert_has(
            error_of(&["import", &folder.with("network", content)]),
            cause,
        );
    }
    let other = data("network.json");
    assert_has(
        error_of(&["import", &network, "-e", &other]),
        "not an equipment library",
    );
    assert_has(
        error_of(&["import", &network, "-e", &network]),
        "JSON is needed here",
    );
    assert_has(
        error_of(&["plan", &network, &other]),
        "not a list of services",
    );
    assert_has(error_of(&["plan", &network]), "no sheet named Service");
}

#[test]
fn faults_of_a_list_of_services_are_named() {
    let folder = Folder::new();
    let faults = |rows: &[&str]| {
        let header = "route id,Source,Destination,TRX type,routing: disjoint from,routing: path,\
                      routing: is loose";
        let services = folder.with("services.csv", [&[header], rows].concat().join("\n"));
        error_of(&["plan", &example("network.xlsx"), &services])
    };
    let plain = "a,Porto,Faro,coherent,,,";
    assert_has(faults(&[plain, plain]), "used twice");
    assert_has(faults(&["a,Porto,Faro,coherent,b,,"]), "no such request");
    assert_has(
        faults(&["a,Porto,Faro,coherent,,,maybe"]),
        "neither yes nor no",
    );
    assert_has(faults(&["a,Porto,,coherent,,,"]), "is empty");
    assert_has(
        faults(&["a,Porto,Faro,coheren,,,"]),
        "did you mean \"coherent\"",
    );
    assert_has(
        faults(&["a,Porto,Faro,coherent,,Atlantis,no"]),
        "strict hop \"Atlantis\"",
    );
}

#[test]
fn faults_of_the_wiring_and_of_the_values_are_named() {
    let folder = Folder::new();
    let faults = |edit: fn(&mut Value)| {
        let network = folder.with("network.json", edited("network.json", edit));
        error_of(&["import", &network, "-e", &data("equipment.json")])
    };
    let loose_end = faults(|network| {
        let connections = network["connections"].as_array_mut().unwrap();
        connections.retain(|connection| connection["from_node"] != "fiber AB");
    });
    assert_has(loose_end, "dangles");
    let fork = faults(|network| {
        let branch = json!({"from_node": "fiber AB", "to_node": "Chaves"});
        network["connections"].as_array_mut().unwrap().push(branch);
    });
    assert_has(fork, "only a ROADM can branch");
    assert_has(
        faults(|network| element(network, "fiber AB")["type"] = json!("Fibber")),
        "Fibber",
    );
    assert_has(
        faults(|network| element(network, "fiber AB")["params"] = json!(5)),
        "an object is expected",
    );
    assert_has(
        faults(|network| element(network, "fiber AB")["params"]["length_units"] = json!("miles")),
        "must be km or m",
    );
    assert_has(
        faults(|network| element(network, "fiber AB")["params"]["loss_coef"] = json!(200)),
        "is it in the right unit",
    );
}
