//! Networks that are only graphs.

use crate::support::*;

/// A degree of latitude is 1/360 of a circle with a radius of 6371.0088 km, and a cable over it is
/// half as long again.
const CABLE_KM: f64 = 166.793;

/// A and B lie a degree apart on a meridian, and the link from B to C has a length.
const FILES: [(&str, &str); 4] = [
    (
        "links.csv",
        "from,to,km,from_lat,from_lon,to_lat,to_lon\nA,B,,50,7,51°0'N,7\nB,C,40",
    ),
    (
        "net.gml",
        r#"graph [
            node [ id 0 label "A" Latitude 50 Longitude 7 ]
            node [ id 1 label "B" lon 7 lat 51 ]
            node [ id 2 label "C" ]
            edge [ source 0 target 1 ]
            edge [ source 1 target 2 dist 40 ]
        ]"#,
    ),
    (
        "net.graphml",
        r#"<graphml>
            <key id="n" attr.name="lat"/>
            <key id="e" attr.name="lon"><default>7</default></key>
            <key id="l" attr.name="length (m)"/>
            <graph edgedefault="undirected">
                <node id="A"><data key="n">50</data></node>
                <node id="B"><data key="n">51</data></node>
                <node id="C"/>
                <edge source="A" target="B"/>
                <edge source="B" target="C"><data key="l">40000</data></edge>
            </graph>
        </graphml>"#,
    ),
    (
        "net.json",
        r#"{
            "nodes": [
                {"name": "A", "x": 3, "y": 4, "lat": 50, "lon": 7},
                {"name": "B", "pos": [0, 1], "Longitude": 7, "Latitude": 51},
                {"name": "C"}
            ],
            "links": [
                {"source": 0, "target": 1, "weight": 3},
                {"source": 1, "target": 2, "length": 40}
            ]
        }"#,
    ),
];

#[test]
fn each_format_has_its_lengths_or_derives_them_and_says_so() {
    let folder = Folder::new();
    let expected = json!({"A -> B": CABLE_KM, "B -> A": CABLE_KM, "B -> C": 40.0, "C -> B": 40.0});
    for (name, content) in FILES {
        // The content tells the format, and the name does not.
        for path in [name, "network"].map(|name| folder.with(name, content)) {
            assert_eq!(imported_lengths(&[&path]), expected, "{name}");
        }
        let path = folder.path(name);
        assert_has(
            remarks_of(&["import", &path]),
            "the distance between the coordinates",
        );
        let longer = imported_lengths(&[&path, "--route-factor", "2"]);
        assert_eq!([&longer["A -> B"], &longer["B -> C"]], [222.39, 40.0]);
        let answer = json_of(&["compute", "A", "C", "--network", &path, "--json"]);
        assert_eq!(answer["paths"][0]["length_km"], 206.793);
    }
}

#[test]
fn a_link_without_a_length_or_coordinates_needs_a_default() {
    let folder = Folder::new();
    let path = folder.with("links.csv", "from,to,km\nA,B,\nB,C,40");
    assert_has(
        error_of(&["import", &path]),
        "Links!C2: the link from \"A\" to \"B\" has no length",
    );
    assert_eq!(
        imported_lengths(&[&path, "--default-length", "55"])["B -> A"],
        55.0
    );
    assert_has(
        error_of(&["plan", &path, "--default-length", "55"]),
        "has no demands",
    );
}

#[test]
fn a_directed_edge_goes_one_way_and_two_nodes_of_one_name_stay_two() {
    let graph = json!({
        "directed": true,
        "nodes": [{"id": 7, "name": "Hub"}, {"id": 8, "name": "Hub"}],
        "edges": [
            {"source": 7, "target": 8, "weight": 70},
            {"source": 8, "target": 8, "weight": 1},
        ],
    });
    let folder = Folder::new();
    let path = folder.with("net.json", graph.to_string());
    assert_eq!(
        imported_lengths(&[&path]),
        json!({"Hub (7) -> Hub (8)": 70.0})
    );
    let said = remarks_of(&["import", &path]);
    for part in [
        "each weight is taken as km",
        "has no way back",
        "from a site to itself",
    ] {
        assert_has(&said, part);
    }
}

/// The sites are on a plane, at the corners of a triangle with sides of 300, 400 and 500.
const SNDLIB: &str = "?SNDlib native format; type: network; version: 1.0
NODES (\n A ( 1000 1000 )\n B ( 1300 1000 )\n C ( 1300 1400 )\n)
LINKS (\n 1 ( A B ) 0 0 0 0 ( )\n 2 ( B C ) 0 0 0 0 ( )\n 3 ( A C ) 0 0 0 0 ( )\n)
DEMANDS (
 full ( A C ) 1 27200 UNLIMITED
 direct ( A C ) 1 3000 1
 round ( A C ) 1 3000 UNLIMITED
 none ( B C ) 1 0 UNLIMITED
)";

/// 34 carriers of 800G take 4,675 GHz of 4,850, and leave no room for 3 Tbit/s.
#[test]
fn sndlibs_demands_are_planned_within_their_limits() {
    let folder = Folder::new();
    let path = folder.with("net.txt", SNDLIB);
    assert_has(error_of(&["plan", &path]), "those of a drawing");
    let on_a_plane = [&path, "--coordinates", "km", "--route-factor", "1"];
    let said = remarks_of(&[&["plan"], &on_a_plane[..]].concat());
    for part in ["so Gbit/s is taken", "a demand of zero"] {
        assert_has(&said, part);
    }
    let requests = plan(&on_a_plane)["requests"].take();
    assert_eq!(requests[0]["path"]["length_km"], 500.0);
    assert_eq!(requests[1]["reason"], "no-resource");
    assert_eq!(route(&requests[2]), "A-B-C");
    assert_eq!(items(&requests).len(), 3);

    let smaller = plan(&[&on_a_plane[..], &["--demand-unit", "100M"]].concat());
    assert_eq!(smaller["requests"][1]["requested_gbps"], 300.0);
    assert_eq!(smaller["summary"]["served"], 3);
}

#[test]
fn the_seeds_of_the_fuzzer_are_sound() {
    let triangle = seed("gml/triangle.gml");
    for name in [
        "node-link/triangle.json",
        "sndlib/triangle.txt",
        "bundle/request.json",
    ] {
        assert_eq!(
            plan(&[&seed(name), "--one-way"])["summary"]["blocked"],
            json!({}),
            "{name}"
        );
    }
    for name in ["services/sheet.csv", "services/requests.json"] {
        assert_eq!(
            plan(&[&triangle, &seed(name)])["summary"]["served"],
            2,
            "{name}"
        );
    }
}
