//! No figure is made up where a file may have it, and a unit that a file states is honoured or refused.

use std::io::Write;

use crate::support::*;

const ONE_REQUEST: &str = "route id,Source,Destination,path bandwidth\nr,A,C,400";
const NODES: (&str, &str) = ("Nodes", "City|Type\nA|ROADM\nB|ROADM\nC|ROADM\nD|ROADM");

/// What a request for 400G from A to C gets in this network.
fn planned_in(network: &str, flags: &[&str]) -> Value {
    let folder = Folder::new();
    let requests = folder.with("requests.csv", ONE_REQUEST);
    plan(&[&[network, &requests], flags].concat())["requests"][0]["path"].take()
}

fn km_in(name: &str, content: impl AsRef<[u8]>, flags: &[&str]) -> f64 {
    number(&planned_in(&Folder::new().with(name, content), flags)["length_km"]).round()
}

fn refusal_of(name: &str, content: impl AsRef<[u8]>) -> String {
    error_of(&["import", &Folder::new().with(name, content)])
}

#[test]
fn a_workbook_has_its_lengths_under_any_usual_title_and_never_80_km() {
    let folder = Folder::new();
    let with_links = |nodes, links: &str| folder.with_workbook(&[nodes, ("Links", links)]);
    for title in ["Length (km)", "km", "Fibre length", "Strecke [km]"] {
        let book = with_links(NODES, &format!("Node A|Node Z|{title}\nA|B|600\nB|C|700"));
        assert_eq!(planned_in(&book, &[])["length_km"], 1300.0, "{title}");
    }
    let links = "Node A|Node Z|Distance\nA|B|\nB|C|700";
    let book = with_links(NODES, links);
    assert_has(
        error_of(&["import", &book]),
        "Links!C2: the link from \"A\" to \"B\" has no length",
    );
    assert_eq!(
        planned_in(&book, &["--default-length", "50"])["length_km"],
        750.0
    );

    // One degree along a meridian is 111.195 km.
    let places = "City|Type|Latitude|Longitude\nA|ROADM|50|10\nB|ROADM|51|10\nC|ROADM";
    let book = with_links(("Nodes", places), links);
    assert_eq!(number(&planned_in(&book, &[])["length_km"]).round(), 867.0);

    let book = with_links(NODES, "Node A|Node Z|Air (km)|Road (km)\nA|B|60|70");
    assert_has(error_of(&["import", &book]), "could be the Distance");
}

#[test]
fn a_column_with_the_loss_beats_the_default() {
    let mode = |titles: &str, one: &str, other: &str| {
        let links = format!("from,to,km,{titles}\nA,B,300,{one}\nB,C,250,{other}");
        planned_in(&Folder::new().with("net.csv", links), &[])["mode"].take()
    };
    assert_eq!(mode("remark", "0.28", "0.28"), "coherent/400G");
    let expected = mode("loss_coef", "0.28", "0.28");
    assert_ne!(expected, "coherent/400G");
    for title in ["Loss (dB/km)", "Attenuation (dB/km)", "OTDR dB/km"] {
        assert_eq!(mode(title, "0.28", "0.28"), expected, "{title}");
    }
    assert_eq!(mode("Loss (dB)", "84", "70"), expected);
    assert_has(
        refusal_of("net.csv", "from,to,km,loss\nA,B,80,17"),
        "loses 1360.0 dB",
    );
}

/// 550 miles are 885 km.
#[test]
fn a_unit_in_a_column_or_an_attribute_of_its_own_is_honoured_or_refused() {
    let list = |unit: &str| format!("from,to,length,length_unit\nA,B,300,{unit}\nB,C,250,mi");
    assert_eq!(km_in("net.csv", list("miles"), &[]), 885.0);
    assert_has(
        refusal_of("net.csv", list("furlong")),
        "\"furlong\" is not a unit of length",
    );

    let links = json!([
        {"source": "A", "target": "B", "length": 300},
        {"source": "B", "target": "C", "length": 402_336, "unit": "m"},
    ]);
    let graph = json!({"graph": {"length_unit": "mi"}, "nodes": ["A", "B", "C"], "links": links});
    assert_eq!(km_in("net.json", graph.to_string(), &[]), 885.0);
}

/// 100 miles are 161 km.
#[test]
fn a_unit_in_a_number_format_is_honoured_or_refused() {
    let book = |number: f64, format: &str| {
        let mut book = rust_xlsxwriter::Workbook::new();
        let sheet = book.add_worksheet();
        sheet.write_row(0, 0, ["from", "to", "length"]).unwrap();
        sheet.write_row(1, 0, ["A", "C"]).unwrap();
        let format = rust_xlsxwriter::Format::new().set_num_format(format);
        sheet.write_with_format(1, 2, number, &format).unwrap();
        book.save_to_buffer().unwrap()
    };
    for (number, format, km) in [
        (100.0, "0.00", 100.0),
        (100.0, r#"0.0 "mi""#, 161.0),
        (90_000.0, r"#,##0\ \m", 90.0),
        (90_000.0, r#"0.0, "km""#, 90.0),
    ] {
        assert_eq!(km_in("net.xlsx", book(number, format), &[]), km, "{format}");
    }
    assert_has(
        refusal_of("net.xlsx", book(100.0, r#"0 "ft""#)),
        "number format, \"ft\" is not a unit of length",
    );
}

#[test]
fn a_rate_that_may_be_in_bytes_is_refused() {
    let folder = Folder::new();
    let network = folder.with("net.csv", "A,C,100");
    for requests in [
        "from,to,rate\nA,C,50 GB/s",
        "from,to,rate (GB/s)\nA,C,50",
        "from,to,rate,rate unit\nA,C,50,GBps",
    ] {
        let requests = folder.with("requests.csv", requests);
        assert_has(error_of(&["plan", &network, &requests]), "may mean bytes");
    }
    let capitals = folder.with("requests.csv", "FROM,TO,RATE (GB/S)\nA,C,100");
    assert_eq!(plan(&[&network, &capitals])["summary"]["served"], 1);
}

#[test]
fn zeros_for_coordinates_give_no_length() {
    let list = "from,to,from_lat,from_lon,to_lat,to_lon\nA,C,50,10,0,0";
    assert_has(refusal_of("net.csv", list), "has no length");
}

#[test]
fn a_name_that_yaml_takes_for_a_number_is_not_shortened() {
    let folder = Folder::new();
    let network = folder.with("net.csv", "A,C,100");
    let named = |name: &str| {
        let ends = "source: {node-id: A}\ndestination: {node-id: C}";
        folder.with("tunnel.yaml", format!("name: {name}\n{ends}"))
    };
    assert_has(
        error_of(&["plan", &network, &named("1.10")]),
        "put it in quotes",
    );
    for (written, name) in [("'1.10'", "1.10"), ("110", "110")] {
        assert_eq!(
            plan(&[&network, &named(written)])["requests"][0]["id"],
            name
        );
    }
}

/// Five degrees along a meridian are 556 km.
#[test]
fn a_length_from_coordinates_is_that_of_a_cable_and_yields_to_a_stated_one() {
    let list = "from,to,from_lat,from_lon,to_lat,to_lon,Fibre length\nA,B,50,10,52.5,10,@\nB,C,52.5,10,55,10,@";
    assert_eq!(km_in("net.csv", list.replace('@', "405"), &[]), 810.0);
    assert_eq!(km_in("net.csv", list.replace('@', ""), &[]), 834.0);
    assert_eq!(
        km_in("net.csv", list.replace('@', ""), &["--route-factor", "1"]),
        556.0
    );
}

#[test]
fn neither_a_drawing_nor_weights_of_one_give_lengths() {
    let graph = |weights: [u32; 2]| {
        let nodes =
            [("A", 0.0), ("B", 0.5), ("C", 1.0)].map(|(id, y)| json!({"id": id, "pos": [0, y]}));
        let links = json!([
            {"source": "A", "target": "B", "weight": weights[0]},
            {"source": "B", "target": "C", "weight": weights[1]},
        ]);
        json!({"nodes": nodes, "links": links}).to_string()
    };
    assert_eq!(km_in("net.json", graph([900, 1100]), &[]), 2000.0);
    let refusal = refusal_of("net.json", graph([1, 1]));
    for part in ["has no length", "too small for km", "--coordinates"] {
        assert_has(&refusal, part);
    }
    assert_eq!(
        km_in("net.json", graph([1, 1]), &["--coordinates", "degrees"]),
        167.0
    );
}

#[test]
fn a_node_whose_id_is_a_tuple_is_found() {
    let graph = json!({"nodes": [{"id": [0, 0]}, {"id": [0, 1]}], "edges": [{"source": [0, 0], "target": [0, 1], "km": 5}]});
    let lengths = imported_lengths(&[&Folder::new().with("grid.json", graph.to_string())]);
    assert_eq!(lengths["0, 0 -> 0, 1"], 5.0);
}

#[test]
fn no_request_shrinks_or_vanishes() {
    let folder = Folder::new();
    let network = folder.with("net.csv", "A,B,100\nB,C,100");
    let rates = |sheet: &str| {
        let planned = plan(&[&network, &folder.with("requests.csv", sheet)]);
        let each = items(&planned["requests"]).iter();
        each.map(|request| json!([request["id"], request["path"]["rate_gbps"]]))
            .collect::<Value>()
    };
    for title in ["Bandwidth (Gbit/s)", "rate", "Bedarf in Gbps"] {
        assert_eq!(
            rates(&format!("id,from,to,{title}\nr,A,C,1600")),
            json!([["r", 1600.0]])
        );
    }
    let without_id = rates(&format!("{ONE_REQUEST}\n,A,B,400\n,,,800"));
    assert_eq!(without_id, json!([["r", 400.0], ["row 3", 400.0]]));
    assert_has(
        refusal_of("net.csv", "from,to,km\nA,B,80\n,C,90"),
        "A3 (from): is empty",
    );
}

#[test]
fn a_spreadsheet_that_makes_a_time_of_1_to_1_still_asks_for_protection() {
    let folder = Folder::new();
    let mut book = rust_xlsxwriter::Workbook::new();
    let sheet = book.add_worksheet();
    sheet
        .write_row(0, 0, ["Source", "Destination", "protection"])
        .unwrap();
    sheet.write_row(1, 0, ["A", "C"]).unwrap();
    let time = rust_xlsxwriter::Format::new().set_num_format("h:mm");
    sheet.write_with_format(1, 2, 61.0 / 1440.0, &time).unwrap();
    let requests = folder.with("requests.xlsx", book.save_to_buffer().unwrap());
    let planned = plan(&[&folder.with("net.csv", "A,B,50\nB,C,50\nA,C,50"), &requests]);
    assert_eq!(
        planned["requests"][0]["standby"]["nodes"],
        json!(["A", "B", "C"])
    );
}

/// The SRLGs of each link that has any, from its first end in the alphabet.
fn srlgs_in(network: &str) -> Value {
    let imported = json_of(&["import", network]);
    let links =
        items(&imported["ietf-network:networks"]["network"][0]["ietf-network-topology:link"]);
    let srlgs = |link: &Value| {
        let id = link["link-id"].as_str().unwrap().replace("roadm ", "");
        let values = &link["ietf-te-topology:te"]["te-link-attributes"]["te-srlgs"]["value"];
        (id[..1] < id[5..6] && !values.is_null()).then(|| (id, values.clone()))
    };
    links.iter().filter_map(srlgs).collect()
}

#[test]
fn links_of_one_cable_share_a_risk_that_a_disjoint_pair_avoids() {
    let folder = Folder::new();
    let links = "Node A|Node Z|Distance|Cable id\nA|B|100|duct 7\nB|C|100|b\nA|C|150|Duct 7\nA|D|200|c\nD|C|200|d";
    let book = folder.with_workbook(&[NODES, ("Links", links)]);
    let srlgs = srlgs_in(&book);
    assert_eq!(
        (srlgs.as_object().unwrap().len(), &srlgs["A -> B"]),
        (2, &srlgs["A -> C"])
    );
    let pair = "route id,Source,Destination,routing: disjoint from\nw,A,C,\np,A,C,w";
    let planned = plan(&[&book, &folder.with("pair.csv", pair)]);
    assert_eq!(
        [0, 1].map(|at| route(&planned["requests"][at])),
        ["A-C", "A-D-C"]
    );

    let stated = folder.with(
        "net.csv",
        "from,to,km,srlg\nA,B,100,7\nB,C,100,\nA,C,150,7 9",
    );
    assert_eq!(srlgs_in(&stated), json!({"A -> B": [7], "A -> C": [7, 9]}));
}

#[test]
fn parallel_links_of_one_length_share_a_risk_unless_the_file_tells_them_apart() {
    let folder = Folder::new();
    let shared = |rows: &str| {
        let srlgs = srlgs_in(&folder.with("net.csv", format!("from,to,km,srlg,Cable id\n{rows}")));
        !srlgs["A -> B"].is_null() && srlgs["A -> B"] == srlgs["A -> B #2"]
    };
    assert!(shared("A,B,80,,\nA,B,80,,"));
    for rows in [
        "A,B,80,,\nA,B,81,,",
        "A,B,80,1,\nA,B,80,2,",
        "A,B,80,,x\nA,B,80,,y",
    ] {
        assert!(!shared(rows), "{rows}");
    }

    let server = Server::start();
    let apply = format!("apply {}", folder.with("net.csv", "A,B,80\nA,B,80"));
    server.run(&apply).ok();
    let values = "/networks/network[network-id=net]/link[link-id=A -> B]/te/te-link-attributes/te-srlgs/value";
    server.update(values, json!([5]));
    server.run(&apply).ok();
    assert!(matches!(items(&server.read(values)), [own, _] if own == 5));

    let apart = folder.with("net.csv", "from,to,km,Cable id\nA,B,80,x\nA,B,80,y");
    server.run(&format!("apply {apart}")).ok();
    assert_eq!(server.read(values), json!([5]));
    let of_other = server.read("/networks/network[network-id=net]/link[link-id=A -> B #2]");
    assert!(!of_other.to_string().contains("te-srlgs"), "{of_other}");
}

#[test]
fn a_risk_is_shared_however_its_list_is_written() {
    let folder = Folder::new();
    let shared = |title: &str, one: &str, other: &str| {
        let links = format!("from,to,km,{title}\nA,B,80,\"{one}\"\nA,C,90,\"{other}\"");
        let srlgs = srlgs_in(&folder.with("net.csv", links));
        let of = |link: &str| srlgs[link].as_array().cloned().unwrap_or_default();
        of("A -> B").iter().any(|srlg| of("A -> C").contains(srlg))
    };
    for (one, other) in [
        ("7.0", "7"),
        ("D1 D2", "D1"),
        ("7/8", "8"),
        ("['x', 'y']", "y"),
    ] {
        assert!(shared("srlg", one, other), "{one}");
    }
    assert!(shared("Cable id", "K1, K2", "K1"));
    for (one, other) in [("n/a", "n/a"), ("[]", "[]"), ("duct 7", "duct 8")] {
        assert!(!shared("srlg", one, other), "{one}");
    }
}

#[test]
fn a_merged_cell_counts_in_each_of_its_rows() {
    let mut book = rust_xlsxwriter::Workbook::new();
    let sheet = book.add_worksheet();
    sheet.write_row(0, 0, ["from", "to", "km", "srlg"]).unwrap();
    for (row, to) in [(1, "B"), (2, "C"), (3, "D")] {
        sheet.write_row(row, 0, ["A", to, "80"]).unwrap();
    }
    let format = rust_xlsxwriter::Format::new();
    sheet.merge_range(1, 3, 2, 3, "7", &format).unwrap();
    let folder = Folder::new();
    let file = folder.with("net.xlsx", book.save_to_buffer().unwrap());
    assert_eq!(srlgs_in(&file), json!({"A -> B": [7], "A -> C": [7]}));
}

#[test]
fn a_unit_in_a_title_or_in_a_row_of_units_is_not_passed_over() {
    for head in [
        "All distances in miles\nfrom,to,length",
        ",,miles\nfrom,to,length",
        "from,to,length\n,,m",
    ] {
        let refusal = refusal_of("net.csv", format!("{head}\nA,C,100"));
        assert_has(refusal, "may be the unit of column C");
    }
    let stated = "In miles\nfrom,to,length (mi)\nA,C,100";
    assert_eq!(km_in("net.csv", stated, &[]), 161.0);
}

#[test]
fn only_quantities_show_the_decimal_mark_and_only_if_they_agree() {
    for rows in [
        "A,C,\"1,234\",\"7,8\"",
        "A,C,1.234,\nA,B,\"80,5\",\nB,C,70.5,",
    ] {
        let refusal = refusal_of("net.csv", format!("from,to,km,srlg\n{rows}"));
        assert_has(refusal, "may mean 1.234 or 1234");
    }
}

#[test]
fn the_depth_of_a_duct_is_no_length() {
    let links = "from,to,Duct depth (m)\nA,C,1.2";
    assert_has(refusal_of("net.csv", links), "has no length");
}

#[test]
fn requests_are_not_taken_for_links() {
    let folder = Folder::new();
    let network = folder.with("net.csv", "A,C,100");
    let with_rate = folder.with("rate.csv", "id,from,to,rate\nr,A,C,400");
    let server = Server::start();
    server
        .run(&format!("apply {network} {with_rate} --default-length 80"))
        .ok();
    assert_eq!(server.read("/te/tunnels/tunnel[name=r]/name"), "r");

    let with_length = folder.with("length.csv", "id,from,to,km\nmine,A,C,100");
    let files = ["--network", &network, "--services", &with_length];
    let answer = output_of(&[&["what-if", "--each-cut"], &files[..]].concat());
    assert_has(answer, "1 failure: 1 would lose traffic");
}

#[test]
fn a_named_graph_with_its_demands_may_come_through_a_pipe() {
    let graph = json!({
        "name": "net", "description": "two sites",
        "graph": {"demands": {"A": {"C": 100}}},
        "nodes": [{"id": "A"}, {"id": "C"}],
        "links": [{"source": "A", "target": "C", "km": 50}],
    });
    let output = run_with_input(&["plan", "-"], &graph.to_string());
    assert_has(String::from_utf8_lossy(&output.stdout), ": 1 served");
}

#[test]
fn text_that_is_not_unicode_needs_its_encoding() {
    let links = b"from,to,km\nBergen,Oslo,100\nOslo,Troms\xf8,100";
    let refusal = refusal_of("net.csv", links);
    assert_has(&refusal, "line 3");
    assert_has(&refusal, "--encoding");
    let lengths = imported_lengths(&[
        &Folder::new().with("net.csv", links),
        "--encoding",
        "windows-1252",
    ]);
    assert_eq!(lengths["Oslo -> Tromsø"], 100.0);
}

#[test]
fn sndlib_is_read_as_xml_too_with_the_unit_of_its_demands() {
    let xml = |unit: &str, kind: &str| {
        let node = |id: &str, y: u8| {
            format!("<node id='{id}'><coordinates><x>10</x><y>{y}</y></coordinates></node>")
        };
        let nodes = node("A", 50) + &node("C", 51);
        let ends = "<source>A</source><target>C</target>";
        format!(
            "<?xml version='1.0' encoding='ISO-8859-1'?><network xmlns='http://sndlib.zib.de/network'>\
             <meta><unit>{unit}</unit></meta><networkStructure><nodes coordinatesType='{kind}'>{nodes}\
             </nodes><links><link id='L'>{ends}</link></links></networkStructure><demands>\
             <demand id='d'>{ends}<demandValue> 50000 </demandValue></demand></demands></network>"
        )
    };
    let folder = Folder::new();
    for (unit, gbps) in [("MBITPERSEC", 50.0), ("BITSPERSEC", 0.00005)] {
        let request = &plan(&[&folder.with("net.xml", xml(unit, "geographical"))])["requests"][0];
        assert!(
            (number(&request["requested_gbps"]) / gbps - 1.0).abs() < 1e-9,
            "{request}"
        );
        assert_eq!(number(&request["path"]["length_km"]).round(), 167.0);
        assert_eq!(request["served"], true);
    }
    let unknown = folder.with("net.xml", xml("ERLANG", "geographical"));
    assert_has(error_of(&["plan", &unknown]), "--demand-unit");
    assert_has(
        refusal_of("net.xml", xml("MBITPERSEC", "pixel")),
        "has no length",
    );
}

#[test]
fn a_list_of_links_may_stand_on_any_sheet() {
    let folder = Folder::new();
    for rows in ["from|to|km\nA|C|100", "A|C|100"] {
        let book = folder.with_workbook(&[("Sheet1", rows)]);
        assert_eq!(planned_in(&book, &[])["length_km"], 100.0, "{rows}");
    }
    let sites = ("Nodes", "Site|Type\nA|ROADM\nC|ROADM");
    let book = folder.with_workbook(&[sites, ("Links", "from|to|km\nA|C|100")]);
    assert_eq!(planned_in(&book, &[])["length_km"], 100.0);
    let misspelt = folder.with_workbook(&[("Node", NODES.1), ("Links", "Node A|Node Z|km\nA|C|1")]);
    assert_has(error_of(&["import", &misspelt]), "no sheet named Nodes");
}

#[test]
fn plan_and_apply_take_the_same_yaml() {
    let folder = Folder::new();
    let network = folder.with("net.csv", "A,B,100\nB,NO,100");
    let one = "name: t\nsource: {node-id: A}\ndestination: {node-id: NO}\n";
    for (text, count) in [
        (
            "{name: t, source: {node-id: A}, destination: {node-id: NO}}".to_owned(),
            1,
        ),
        (
            format!("{one}---\n{}---\n", one.replace("name: t", "name: u")),
            2,
        ),
        (format!("tunnel:\n- {}", one.replace('\n', "\n  ")), 1),
    ] {
        let file = folder.with("tunnels.yaml", &text);
        assert_eq!(
            plan(&[&network, &file])["summary"]["served"],
            count,
            "{text}"
        );
        let applied = Server::start()
            .run(&format!("apply {network} {file} --json"))
            .json();
        assert_eq!(items(&applied["tunnels"]).len(), count, "{text}");
    }
    let twice = folder.with("tunnels.yaml", format!("{one}---\n{one}"));
    assert_has(
        error_of(&["plan", &network, &twice]),
        "document 2: the tunnel \"t\" is also defined",
    );
}

/// QPSK has a BER of 0.02 at 6.25 dB over its symbol rate. Over 0.1 nm, at 32 GBd, that is 10.33 dB.
#[test]
fn a_receiver_model_takes_the_snr_as_a_ratio() {
    let folder = Folder::new();
    let (network, path) = (
        folder.with("net.csv", "A,C,100"),
        folder.path("library.json"),
    );
    output_of(&["import", &network, "--save-equipment", &path]);
    let mut library = json_in(&path);
    let receiver = json!({"k1": 0.5, "k2": 0.5, "BER-threshold": 0.02, "snr_trx_db_0.1nm": 40, "snr_prx_db_0.1nm": 90});
    let modes = &mut library["Transceiver"][0]["mode"];
    *modes = json!([merged(
        modes[0].take(),
        json!({"baud_rate": 32e9, "detailed_rx": receiver})
    )]);
    let planned = planned_in(
        &network,
        &["-e", &folder.with("library.json", library.to_string())],
    );
    assert!(
        (number(&planned["required_osnr_db"]) - 10.33).abs() < 0.01,
        "{planned}"
    );
}

#[test]
fn a_patch_cord_may_have_its_whole_loss_as_a_coefficient() {
    let gsnr = |km: f64, db_per_km: f64| {
        let links = format!("from,to,km,loss_coef\nA,C,{km},{db_per_km}");
        number(&planned_in(&Folder::new().with("net.csv", links), &[])["gsnr_db"])
    };
    assert!((gsnr(0.01, 100.0) - gsnr(0.1, 10.0)).abs() < 0.01);
}

/// A workbook with these members in place of its own, and without those whose content is `None`.
fn repacked(path: &str, changes: &[(&str, Option<String>)]) -> Vec<u8> {
    let mut old = zip::ZipArchive::new(std::fs::File::open(path).unwrap()).unwrap();
    let mut new = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for index in 0..old.len() {
        let member = old.by_index(index).unwrap();
        if !changes
            .iter()
            .any(|(name, _)| member.name_raw() == name.as_bytes())
        {
            new.raw_copy_file(member).unwrap();
        }
    }
    for (name, content) in changes {
        if let Some(content) = content {
            new.start_file(*name, zip::write::SimpleFileOptions::default())
                .unwrap();
            new.write_all(content.as_bytes()).unwrap();
        }
    }
    new.finish().unwrap().into_inner()
}

#[test]
fn a_sheet_that_cannot_be_opened_is_an_error() {
    let folder = Folder::new();
    let book = folder.with_workbook(&[
        NODES,
        ("Links", "Node A|Node Z|km\nA|B|80"),
        ("Eqpt", "Node A|Node Z"),
    ]);
    let damaged = repacked(&book, &[("xl/worksheets/sheet3.xml", None)]);
    assert_has(refusal_of("damaged.xlsx", damaged), "the sheet \"Eqpt\"");
}

#[test]
fn a_small_file_that_would_swell_is_refused() {
    let folder = Folder::new();
    let row = |row: u32| format!("<row r='{row}'><c r='A{row}' t='s'><v>0</v></c></row>");
    let rows: String = (1..100_000).map(row).collect();
    let shared = repacked(
        &folder.with_workbook(&[("Nodes", &"x".repeat(32_000))]),
        &[(
            "xl/worksheets/sheet1.xml",
            Some(format!(
                "<worksheet><sheetData>{rows}</sheetData></worksheet>"
            )),
        )],
    );
    let aliases = format!(
        "a: &a {}\nb:\n{}",
        "x".repeat(1_000_000),
        "- *a\n".repeat(4000)
    );
    let deep = format!("networks: {}{}", "[".repeat(200_000), "]".repeat(200_000));
    let named = format!(
        "graph [ node [ id 1 label \"{}\" ] node [ id 2 ] {} ]",
        "x".repeat(100_000),
        "edge [ source 1 target 2 km 5 ]".repeat(10_000)
    );
    for (name, content) in [
        ("shared.xlsx", shared),
        ("aliases.yaml", aliases.into()),
        ("deep.yaml", deep.into()),
        ("named.gml", named.into()),
    ] {
        assert_has(refusal_of(name, content), "limit");
    }

    let network = folder.with("net.csv", "A,C,100");
    for rows in [
        "r,A,C,9000,\n".repeat(30),
        "w,A,C,9000,\np,A,C,9000,w".into(),
    ] {
        let sheet = format!("route id,Source,Destination,quantity,routing: disjoint from\n{rows}");
        let error = error_of(&["plan", &network, &folder.with("requests.csv", sheet)]);
        assert_has(error, "past the limit");
    }
}
