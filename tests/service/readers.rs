//! Planners' files: nothing is misread in silence, and nothing unused stops a run.

use crate::support::*;

const NODES: (&str, &str) = ("Nodes", "City|Type\nAsh|ROADM\nBirch|ROADM");
const LINKS: (&str, &str) = ("Links", "Node A|Node Z|Distance (km)\nAsh|Birch|120");

/// The km there and back, and all that was said.
fn read_links(rows: &str) -> ([f64; 2], String) {
    let folder = Folder::new();
    let book = folder.with_workbook(&[NODES, ("Links", rows)]);
    let lengths = imported_lengths(&[&book]);
    let both = ["Ash -> Birch", "Birch -> Ash"].map(|id| number(&lengths[id]));
    (both, remarks_of(&["import", &book]))
}

#[test]
fn no_title_moves_a_column_to_the_west() {
    let table = "Node A|Node Z|Distance (km)|Cable id|Distance (km)\nAsh|Birch|120||121";
    for above in [
        "Western backbone||east||west",
        "West||east||west",
        "||east|lowest cost|west",
        "||South-West ring",
        "Northwest",
    ] {
        let (lengths, _) = read_links(&format!("{above}\n{table}"));
        assert_eq!(lengths, [120.0, 121.0], "{above}");
    }
}

#[test]
fn the_titles_of_the_ends_may_be_merged_with_the_row_of_the_labels() {
    let rows = "Node A|Node Z|east|west\n||Distance (km)|Distance (km)\nAsh|Birch|120|121";
    let (lengths, said) = read_links(rows);
    assert_eq!(lengths, [120.0, 121.0]);
    assert!(!said.contains("not used"), "{said}");
}

#[test]
fn a_planners_own_column_is_named_and_not_used() {
    for own in [
        "Distance by road",
        "Distance (old)",
        "Distance (mi)",
        "DISTANCE (KM)",
    ] {
        let rows = format!("||east\nNode A|Node Z|{own}|Distance (km)\nAsh|Birch|135|120");
        let (lengths, said) = read_links(&rows);
        assert_eq!(lengths, [120.0; 2], "{own}");
        assert_has(said, &format!("Links!C2: the column {own:?} is not used"));
    }
}

#[test]
fn a_unit_in_a_header_is_honoured_or_refused() {
    let rows =
        |unit: &str, length: u32| format!("Node A|Node Z|Distance {unit}\nAsh|Birch|{length}");
    assert_eq!(read_links(&rows("(m)", 12_000)).0, [12.0; 2]);
    assert_eq!(read_links(&rows("[miles]", 100)).0, [160.934; 2]);

    let folder = Folder::new();
    let book = folder.with_workbook(&[NODES, ("Links", &rows("(ft)", 100))]);
    assert_has(
        error_of(&["import", &book]),
        "C1: \"ft\" is not a unit of Distance",
    );

    let requests =
        "Source,Destination,System: spacing (THz),path bandwidth (Tbit/s)\nAsh,Birch,0.1,0.2";
    let book = folder.with_workbook(&[NODES, LINKS]);
    let request = &plan(&[&book, &folder.with("s.csv", requests)])["requests"][0];
    assert_eq!(request["requested_gbps"], 200.0);
    assert_eq!(request["path"]["slots"][0]["m"], 8);
}

#[test]
fn a_default_is_told_with_its_cell_or_its_missing_column() {
    let (lengths, said) = read_links("Node A|Node Z|Distance (km)|Con_in\nAsh|Birch|70");
    assert_eq!(lengths, [70.0; 2]);
    assert_has(
        &said,
        "Links!D2: Con_in is empty, so the library's figure is taken",
    );
    assert_has(&said, "no column lineic att, so 0.2 dB/km is taken");

    let (lengths, said) = read_links("Node A|Node Z|Distanse (km)\nAsh|Birch|120");
    assert_eq!(lengths, [120.0; 2]);
    assert_has(
        &said,
        "\"Distanse (km)\" is taken as the Distance, by its unit",
    );
}

#[test]
fn a_formula_without_a_value_is_refused_wherever_a_result_depends_on_it() {
    let folder = Folder::new();
    for (row, cell) in [("Ash|Birch|=60*2", "C2"), ("=A9|Birch|120", "A2")] {
        let links = format!("Node A|Node Z|Distance (km)\n{row}");
        let error = error_of(&["import", &folder.with_workbook(&[NODES, ("Links", &links)])]);
        assert_has(&error, &format!("Links!{cell}"));
        assert_has(&error, "has no stored value");
    }
    let nodes = "City|Type|Latitude|Longitude|Region\nAsh|ROADM|=1+1|3|=A1\nBirch|ROADM";
    let book = folder.with_workbook(&[("Nodes", nodes), LINKS]);
    assert_has(remarks_of(&["import", &book]), "\"=1+1\" is not a latitude");
}

#[test]
fn a_renamed_sheet_is_named_and_not_used() {
    let folder = Folder::new();
    let import = |sheets: &[(&str, &str)]| {
        let book = folder.with_workbook(sheets);
        (
            output_of(&["import", &book]),
            remarks_of(&["import", &book]),
        )
    };
    let (plain, _) = import(&[NODES, LINKS]);
    let amplifiers = "Node A|Node Z|amp type\nAsh|Birch|high-gain";
    for name in ["Eqpt_", "Eqpts", "Eqpt (old)"] {
        let (output, said) = import(&[NODES, LINKS, (name, amplifiers)]);
        assert_eq!(output, plain);
        assert_has(
            said,
            &format!("the sheet {name:?} is not used; did you mean \"Eqpt\"?"),
        );
    }
    assert_ne!(import(&[NODES, LINKS, (" eqpt", amplifiers)]).0, plain);

    let book = folder.with_workbook(&[NODES, ("Link", LINKS.1)]);
    assert_has(
        error_of(&["import", &book]),
        "no sheet named Links; the nearest is \"Link\"",
    );
}

#[test]
fn coordinates_and_sites_that_no_result_needs_give_warnings() {
    let nodes =
        "City|Type|Latitude|Longitude\nAsh|ROADM|41°9'N|8°36'36\"W\nBirch|ROADM|tbd|3\nYew|ROADM";
    let folder = Folder::new();
    let book = folder.with_workbook(&[("Nodes", nodes), LINKS]);
    let said = remarks_of(&["import", &book]);
    assert_has(&said, "Nodes!C3: \"tbd\" is not a latitude");
    assert_has(&said, "Nodes!A4: \"Yew\" is on no link, and is left out");
    let ash = &json_of(&["import", &book])["ietf-network:networks"]["network"][0]["node"][0];
    let place = json!({"latitude": "41.15", "longitude": "-8.61"});
    assert_eq!(ash["lightpath-optical:location"], place);
}

#[test]
fn a_request_to_a_site_without_a_type_says_what_that_site_is() {
    let book = [
        ("Nodes", "City|Type\nAsh\nBirch\nCedar"),
        (
            "Links",
            "Node A|Node Z|Distance (km)\nAsh|Birch|70\nBirch|Cedar|70",
        ),
        ("Service", "Source|Destination\nAsh|Birch"),
    ];
    let error = error_of(&["plan", &Folder::new().with_workbook(&book)]);
    assert_has(
        error,
        "an in-line amplifier or a splice, where no request can start or end; write ROADM",
    );
}

#[test]
fn a_code_page_is_given_for_the_files_that_are_not_unicode() {
    let folder = Folder::new();
    let network = folder.with("links.csv", "from,to,km\nŁąka,Poreč,90");
    let (bytes, ..) =
        encoding_rs::WINDOWS_1250.encode("route id;Source;Destination\nłącze;Łąka;Poreč");
    let services = folder.with("services.csv", bytes);
    let planned = plan(&[&network, &services, "--encoding", "cp1250"]);
    assert_eq!(planned["requests"][0]["id"], "łącze");
    assert_has(
        error_of(&["plan", &network, &services]),
        "line 2 is not UTF-8",
    );
}

#[test]
fn an_unclosed_quote_is_refused_with_its_row() {
    let rows = "Source,Destination,remark\nPorto,Faro,\"urgent\nFaro,Porto,\n";
    let folder = Folder::new();
    let error = error_of(&[
        "plan",
        &example("network.xlsx"),
        &folder.with("s.csv", rows),
    ]);
    assert_has(error, "the quote that opens in row 2 is not closed");
}

/// The study of `tests/data` with its files changed, as the arguments of `plan`.
fn study(folder: &Folder, network: fn(&mut Value), library: fn(&mut Value)) -> Vec<String> {
    folder.with("profile.json", std::fs::read(data("profile.json")).unwrap());
    vec![
        "plan".into(),
        folder.with("network.json", edited("network.json", network)),
        data("services.json"),
        "-e".into(),
        folder.with("equipment.json", edited("equipment.json", library)),
    ]
}

fn borrowed(arguments: &[String]) -> Vec<&str> {
    arguments.iter().map(String::as_str).collect()
}

#[test]
fn a_fault_in_what_is_unused_is_a_warning_and_changes_nothing() {
    let folder = Folder::new();
    let plain = output_of(&borrowed(&study(&folder, |_| {}, |_| {})));
    let with_spares = study(
        &folder,
        |network| {
            let elements = &mut network["elements"];
            push(
                elements,
                json!({"uid": "spare", "type": "Edfa", "type_variety": "lost"}),
            );
            push(
                elements,
                json!({"uid": "drum", "type": "Fiber", "params": {"length": -1}}),
            );
            push(
                elements,
                json!({"uid": "planned", "type": "Roadm", "type_variety": "new"}),
            );
            element(network, "Aveiro")["metadata"] = json!({"location": "by the sea"});
        },
        |library| {
            push(
                &mut library["Fiber"],
                json!({"type_variety": "hollow", "gamma": 1e-6}),
            );
            push(
                &mut library["Edfa"],
                json!({"type_variety": "half", "gain_min": 5}),
            );
            push(
                &mut library["Roadm"],
                json!({"type_variety": "odd", "pdl": "high"}),
            );
            push(&mut library["Transceiver"], json!({"type_variety": "bare"}));
            library["SI"][0]["power_range_db"] = json!("wide");
            push(
                &mut library["Transceiver"],
                json!({"type_variety": "bare", "mode": 5}),
            );
        },
    );
    assert_eq!(output_of(&borrowed(&with_spares)), plain);
    let said = remarks_of(&borrowed(&with_spares));
    for name in [
        "spare", "drum", "planned", "hollow", "half", "odd", "bare", "wide",
    ] {
        let names_it =
            |line: &str| line.starts_with("warning") && line.contains(&format!("{name:?}"));
        assert!(said.lines().any(names_it), "{name} in {said}");
    }
}

#[test]
fn a_mode_with_too_many_channels_stops_only_a_run_that_uses_it() {
    let folder = Folder::new();
    let plain = output_of(&borrowed(&study(&folder, |_| {}, |_| {})));
    let with_spare = study(
        &folder,
        |_| {},
        |library| {
            // 30 THz in slots of 12.5 GHz are 2,400 channels.
            let mode = json!({
                "format": "slow", "baud_rate": 10e9, "bit_rate": 10e9,
                "min_spacing": 12.5e9, "OSNR": 10,
            });
            let range = json!({"min": 180e12, "max": 210e12});
            push(
                &mut library["Transceiver"],
                json!({"type_variety": "wideband", "frequency": range, "mode": [mode]}),
            );
        },
    );
    assert_eq!(output_of(&borrowed(&with_spare)), plain);
    assert_has(remarks_of(&borrowed(&with_spare)), "limit of 2048 channels");

    let in_use = study(
        &folder,
        |_| {},
        |library| {
            let modem = &mut library["Transceiver"][0];
            modem["frequency"] = json!({"min": 180e12, "max": 210e12});
            modem["mode"][0]["baud_rate"] = json!(10e9);
            modem["mode"][0]["min_spacing"] = json!(12.5e9);
        },
    );
    let error = error_of(&borrowed(&in_use));
    assert_has(&error, "the mode type \"modem/narrow\" cannot be used");
    assert_has(&error, "limit of 2048 channels");
}

#[test]
fn the_same_fault_stops_a_run_that_depends_on_it() {
    let folder = Folder::new();
    let error = |network, library| error_of(&borrowed(&study(&folder, network, library)));
    assert_has(
        error(|_| {}, |library| library["Fiber"][0]["gamma"] = json!(1e-6)),
        "the fibre type \"standard\" cannot be used",
    );
    assert_has(
        error(
            |_| {},
            |library| library["Transceiver"][0]["mode"][0]["OSNR"] = json!("low"),
        ),
        "the mode type \"modem/narrow\" cannot be used",
    );
    assert_has(
        error(
            |network| element(network, "preamp AB")["type_variety"] = Value::Null,
            |library| {
                push(
                    &mut library["Edfa"],
                    json!({"type_variety": "half", "allowed_for_design": true}),
                )
            },
        ),
        "auto-design has to choose amplifiers, and the amplifier type \"half\" cannot be used",
    );
}

#[test]
fn an_odd_value_is_taken_with_a_warning_and_a_default_with_a_note() {
    let folder = Folder::new();
    let odd = study(
        &folder,
        |network| {
            element(network, "fiber AB")["params"]["att_in"] = json!(-0.8);
            element(network, "booster AB")["operational"]["out_voa"] = json!(-1);
            element(network, "fiber BA")["params"]["gamma"] = json!(0.002);
            element(network, "splice AB")["params"] = json!({});
        },
        |library| library["Span"][0]["padding"] = Value::Null,
    );
    let said = remarks_of(&borrowed(&odd));
    assert_has(
        &said,
        "\"fiber AB\": att_in is negative, and is taken as it is",
    );
    assert_has(&said, "\"splice AB\": defaults stand in: loss = 1");
    assert_has(&said, "padding = 10");
    assert_has(&said, "\"fiber BA\": gamma is not used");

    // 90 km at 0.21 dB/km, connectors of 0.3 and 0.4 dB, and the attenuator.
    let trace = [
        "trace",
        "Aveiro",
        "Braga",
        "--json",
        "--network",
        &odd[1],
        "-e",
        &odd[4],
    ];
    let elements = json_of(&trace)["elements"].take();
    let fiber = items(&elements)
        .iter()
        .find(|own| own["name"] == "fiber AB");
    assert_eq!(fiber.unwrap()["gain_db"], -18.8);
}

#[test]
fn a_stated_gain_that_power_mode_replaces_is_noted() {
    let amplifiers = (
        "Eqpt",
        "Node A|Node Z|amp type|amp gain|tilt\nAsh|Birch|mid-gain|23",
    );
    let said = remarks_of(&[
        "import",
        &Folder::new().with_workbook(&[NODES, LINKS, amplifiers]),
    ]);
    assert_has(&said, "Eqpt!E2: tilt is empty, so auto-design chooses");
    assert_has(
        said,
        "replaced 1 stated gains, since the library is in power mode",
    );
}

#[test]
fn a_word_or_a_count_that_makes_no_sense_is_not_guessed_at() {
    let folder = Folder::new();
    let error = |more: Value, sets: Value| {
        let wanted = nest("path-constraints/te-bandwidth/trx_type", json!("coherent"));
        let request = json!({"request-id": "a", "source": "Porto", "destination": "Faro"});
        let request = merged(merged(request, wanted), more);
        let document = json!({"path-request": [request], "synchronization": sets});
        error_of(&[
            "plan",
            &example("network.xlsx"),
            &folder.with("s.json", document.to_string()),
        ])
    };
    let slot = nest(
        "path-constraints/te-bandwidth/effective-freq-slot",
        json!([{"N": 0.5}]),
    );
    assert_has(error(slot, json!([])), "0.5 is not a whole number");
    let hop = json!([{"num-unnum-hop": {"node-id": "Evora", "hop-type": "LOSE"}}]);
    let hop = nest("explicit-route-objects/route-object-include-exclude", hop);
    assert_has(error(hop, json!([])), "must be loose or strict");
    let set = json!([{"svec": {"request-id-number": ["a"], "disjointness": "no links"}}]);
    assert_has(error(json!({}), set), "is not node, link or srlg");
}

#[test]
fn a_bundle_gives_the_plan_of_its_parts() {
    let [topology, services, equipment] =
        ["network.json", "services.json", "equipment.json"].map(data);
    let apart = plan(&[&topology, &services, "-e", &equipment]);
    let [topology, services, library] =
        [&topology, &services, &equipment].map(|path| json_in(path));
    let profile = merged(
        json_in(&data("profile.json")),
        json!({"name": "profile.json"}),
    );

    let folder = Folder::new();
    let of_gnpy_api = json!({"gnpy-api:api": {
        "gnpy-network-topology:topology": topology,
        "gnpy-path-computation:services": services,
        "gnpy-eqpt-config:equipment": library,
        "extra-configs": [profile],
    }});
    assert_eq!(
        plan(&[&folder.with("api.json", of_gnpy_api.to_string())]),
        apart
    );
    let of_transportpce = json!({"request": {"topology": topology, "service": services}});
    let request = folder.with("request.json", of_transportpce.to_string());
    assert_eq!(plan(&[&request, "-e", &equipment]), apart);
}

#[test]
fn a_solver_that_is_not_used_is_named() {
    let folder = Folder::new();
    let said = |method: &str| {
        let settings = json!({"nli_params": {"method": method}, "raman_params": {"flag": false}});
        let settings = folder.with("sim.json", settings.to_string());
        remarks_of(&[
            "import",
            &example("network.xlsx"),
            "--sim-params",
            &settings,
        ])
    };
    assert_has(said("ggn_approx"), "warning: ");
    assert_has(said("ggn_approx"), "the solver ggn_approx is not used");
    assert!(!said("gn_model_analytic").contains("warning"));
}
