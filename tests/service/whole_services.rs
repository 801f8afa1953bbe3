//! A plan serves a request whole or not at all, shows all of it, and is what a server then does.

use crate::support::*;

const HEADER: &str = "route id,Source,Destination,path bandwidth";
const LINE: &str = "A,B,100\nB,C,100";
const SQUARE: &str = "A,B,100\nB,C,100\nA,Detour,300\nDetour,C,400";
const EACH_POLICY: [&[&str]; 3] = [
    &[],
    &["--policy", "save-capacity"],
    &["--policy", "optimize", "--steps", "100"],
];

struct Study {
    folder: Folder,
    network: String,
    requests: String,
}

impl Study {
    /// `columns` follow those of [`HEADER`].
    fn of_sheet(links: &str, columns: &str, rows: &str) -> Self {
        let folder = Folder::new();
        Self {
            network: folder.with("net.csv", links),
            requests: folder.with("requests.csv", format!("{HEADER}{columns}\n{rows}")),
            folder,
        }
    }

    fn of_tunnels(network: Value, tunnels: &[(&str, &str, Value)]) -> Self {
        let entry = |(name, ends, more): &(&str, &str, Value)| {
            merged(merged(between(ends), more.clone()), json!({"name": name}))
        };
        let tunnels = nest("te/tunnels/tunnel", tunnels.iter().map(entry).collect());
        let networks = if network.is_array() {
            network
        } else {
            json!([network])
        };
        let folder = Folder::new();
        Self {
            network: folder.with("net.json", nest("networks/network", networks).to_string()),
            requests: folder.with("requests.json", tunnels.to_string()),
            folder,
        }
    }

    fn with_regenerators(mut self, sites: &[&str]) -> Self {
        let mut network = json_of(&["import", &self.network]);
        let nodes = &mut network["ietf-network:networks"]["network"][0]["node"];
        for node in nodes.as_array_mut().unwrap() {
            let has_pool = sites.iter().any(|site| node["node-id"] == *site);
            node["lightpath-optical:regenerators"] = json!(8 * u8::from(has_pool));
        }
        self.network = self.folder.with("net.json", network.to_string());
        self
    }

    fn arguments<'a>(&'a self, flags: &[&'a str]) -> Vec<&'a str> {
        [&["plan", &self.network, &self.requests], flags].concat()
    }

    fn plan(&self, flags: &[&str]) -> Value {
        json_of(&self.arguments(&[flags, &["-o", "-"]].concat()))["requests"].take()
    }

    fn written(&self, name: &str, flags: &[&str]) -> String {
        let file = self.folder.path(name);
        output_of(&self.arguments(&[flags, &["-o", &file]].concat()));
        std::fs::read_to_string(file).unwrap()
    }

    /// The plan, and a server on which exactly its served requests are `ok`.
    fn loaded(&self, flags: &[&str], library: &[&str]) -> (Value, Server) {
        let file = self.folder.path("tunnels.json");
        let planned = self.plan(&[flags, library, &["--tunnels", &file]].concat());
        let server = Server::start();
        server
            .run(&format!(
                "apply {} {file} {}",
                self.network,
                library.join(" ")
            ))
            .ok();
        let mut health = server.leaves("/te/tunnels/tunnel/summary/health");
        health.retain(|path, _| !path.contains("lightpath:"));
        assert!(health.values().all(|health| health == "ok"), "{health:?}");
        assert_eq!(health.len(), served(&planned).len());
        (planned, server)
    }
}

fn served(requests: &Value) -> Vec<&str> {
    let served = items(requests)
        .iter()
        .filter(|request| request["served"] == true);
    served
        .map(|request| request["id"].as_str().unwrap())
        .collect()
}

fn advice_kinds(request: &Value) -> Vec<&str> {
    let advice = items(&request["advice"]).iter();
    advice
        .map(|advice| advice["kind"].as_str().unwrap())
        .collect()
}

#[test]
fn a_protected_request_without_a_standby_is_blocked_with_the_reason_and_advice() {
    let gold = merged(both_ways(), protected("bidir-1-plus-1", json!({})));
    let studies = [
        Study::of_sheet(LINE, ",Protection", "r,A,C,400,1+1"),
        Study::of_tunnels(fibered("A-B B-C"), &[("r", "A-C", gold)]),
    ];
    for study in &studies {
        for flags in EACH_POLICY {
            let request = &study.loaded(flags, &[]).0[0];
            assert_eq!(request["reason"], "no-joint-solution", "{flags:?}");
            assert_has(
                request["detail"].to_string(),
                "a working path on A-B-C, and no protecting",
            );
            assert_eq!(advice_kinds(request), ["no-protection"]);
        }
    }
}

/// 400G reaches over the 200 km of the working path, and not over the 700 km of the other.
/// The band has room for about 95 carriers of 200G.
#[test]
fn a_link_with_room_for_only_some_carriers_is_named() {
    let rows = "wide,A,B,18000,coherent,200G\nlate,A,C,2000,coherent,200G";
    let planned = Study::of_sheet(LINE, ",TRX type,Mode", rows).plan(&[]);
    assert_has(
        planned[1].to_string(),
        "link A -> B has no room for all its carriers",
    );
}

#[test]
fn a_standby_that_lacks_its_margin_gets_advice_of_its_own() {
    let study = Study::of_sheet(SQUARE, ",Mode,protection", "r,A,C,400,400G,1:1");
    let request = &study.plan(&[])[0];
    assert_eq!(request["reason"], "no-margin");
    assert_has(
        request["advice"].to_string(),
        "for its protecting path, another mode works",
    );
}

#[test]
fn every_output_shows_the_standby_and_the_regenerators() {
    let study = Study::of_sheet(
        SQUARE,
        ",Mode,protection,regenerate",
        "r,A,C,400,400G,1+1,yes",
    )
    .with_regenerators(&["Detour"]);
    let (planned, server) = study.loaded(&[], &[]);
    assert_eq!(planned[0]["standby"]["nodes"], json!(["A", "Detour", "C"]));
    assert_eq!(planned[0]["standby"]["regenerators"], json!(["Detour"]));
    assert_eq!(server.standby("r").route(), "A-Detour*-C");

    let table = output_of(&study.arguments(&[]));
    assert_has(&table, "regenerated at");
    assert_has(&table, "Detour          standby on A-Detour-C");
    assert_has(
        study.written("out.csv", &[]),
        ",A | Detour | C,coherent/400G,",
    );
    let responses = study.written("gnpy.csv", &["--format", "gnpy"]);
    let standby = responses
        .lines()
        .find(|row| row.starts_with("r (standby),"));
    assert_has(standby.unwrap(), "| Detour | Detour |");
    let shown = server.run("tunnel show r").ok();
    assert_has(&shown, "A-Detour-C  Detour");
}

#[test]
fn more_regenerators_lose_no_path() {
    for sites in [&["B"][..], &["B", "C", "D"]] {
        let links = "A,B,440\nB,C,290\nC,D,80\nD,E,100";
        let study = Study::of_sheet(links, ",Mode,regenerate", "r,A,E,400,400G,yes");
        let planned = study.with_regenerators(sites).plan(&[]);
        assert_eq!(
            planned[0]["path"]["regenerators"],
            json!(["B"]),
            "{sites:?}"
        );
    }
}

/// Each takes 50 of the 63 slots that a fibre has for 400G.
#[test]
fn a_request_is_two_way_unless_a_flag_or_its_row_says_otherwise() {
    let count = |one_way: &str, flags: &[&str]| {
        let rows = format!("x,A,B,20000,400G,{one_way}\ny,B,A,20000,400G,{one_way}");
        served(&Study::of_sheet("A,B,100", ",Mode,one way", &rows).plan(flags)).len()
    };
    assert_eq!(
        [
            count("", &[]),
            count("", &["--bidir"]),
            count("", &["--one-way"])
        ],
        [1, 1, 2]
    );
    assert_eq!(
        [count("yes", &["--bidir"]), count("no", &["--one-way"])],
        [2, 1]
    );

    let study = Study::of_sheet("A,B,100", "", "x,A,B,400");
    for (flag, is_two_way) in [("", true), ("--one-way", false)] {
        let server = Server::start();
        server
            .run(&format!(
                "apply {} {} {flag}",
                study.network, study.requests
            ))
            .ok();
        assert_eq!(server.read(&tunnel("x"))["bidirectional"], is_two_way);
    }
}

/// Levelled by power, the narrow carriers have three times the density of the wide one's own comb.
#[test]
fn a_default_plan_leaves_each_channel_its_margin_among_its_neighbours() {
    let narrow = |id: usize| format!("n{id},A,B,100,100G");
    let mut rows: Vec<String> = (0..60).map(narrow).collect();
    rows.insert(30, "wide,A,B,400,400G-long".into());
    let study = Study::of_sheet("A,B,1550", ",Mode", &rows.join("\n"));
    let path = study.folder.path("library.json");
    output_of(&["import", &study.network, "--save-equipment", &path]);
    let mut library = json_in(&path);
    let roadm = library["Roadm"][0].as_object_mut().unwrap();
    roadm.remove("target_psd_out_mWperGHz");
    roadm.insert("target_pch_out_db".into(), json!(-20));
    library["SI"][0]["power_dbm"] = json!(1);
    study.folder.with("library.json", library.to_string());

    let (planned, _) = study.loaded(&["--no-advice"], &["-e", &path]);
    assert!(served(&planned).contains(&"wide"));
    assert_has(
        planned[60]["detail"].to_string(),
        "would take tunnel wide below",
    );
}

#[test]
fn half_a_disjoint_pair_is_blocked_and_says_which_half_is_missing() {
    let rows = "fill,A,B,18800,200G,0,\nw,A,C,800,200G,,\np,A,C,800,200G,,w";
    let links = "A,B,100\nB,C,100\nA,C,150";
    let study = Study::of_sheet(links, ",Mode,priority,routing: disjoint from", rows);
    for flags in EACH_POLICY {
        let (planned, _) = study.loaded(flags, &[]);
        assert_eq!(served(&planned), ["fill"], "{flags:?}");
        assert_has(
            planned[1]["detail"].to_string(),
            "served whole or not at all",
        );
        assert_has(
            planned[2]["advice"].to_string(),
            "link A -> B (both ways) is too full",
        );
        assert_eq!(advice_kinds(&planned[1]).last(), Some(&"no-disjointness"));
    }
}

#[test]
fn a_sheet_and_its_tunnels_give_the_same_plan() {
    let rows = "a,A,C,9000,1+1\nb,A,C,9000,1:1\nc,A,B,400,\nd,C,Detour,4000,restore";
    let sheet = Study::of_sheet(SQUARE, ",protection", rows);
    let server = Server::start();
    server.run(&format!("apply {} {}", sheet.network, sheet.requests));
    let tunnels = json!({"ietf-te:te": server.configuration()["ietf-te:te"]});
    let tunnels = sheet.folder.with("open.json", tunnels.to_string());
    for flags in EACH_POLICY {
        let as_tunnels = plan(&[&[&*sheet.network, &tunnels], flags].concat());
        assert_eq!(as_tunnels["requests"], sheet.plan(flags), "{flags:?}");
    }
}

#[test]
fn only_served_tunnels_are_written_and_their_restoration_stays_free() {
    let restorable = merged(restored(json!({})), wdm(json!({"allow-retuning": true})));
    let tunnels = [
        ("fits", "A-B", merged(rate(200), restorable)),
        (
            "off",
            "A-B",
            json!({"admin-state": "tunnel-admin-state-down"}),
        ),
        ("too-big", "A-B", rate(60_000)),
    ];
    let (planned, server) =
        Study::of_tunnels(fibered("A-B A-C:4 C-B:4"), &tunnels).loaded(&[], &[]);
    assert_eq!(served(&planned), ["fits"]);
    assert_eq!(planned[1]["reason"], "disabled");
    assert_eq!(server.working("fits").0["operational-mode"], "fast");

    // Mode `fast` does not reach over A-C-B.
    server.cut("A-B");
    assert_eq!(server.summary("fits")["mode-name"], "slow");
    assert_eq!(server.health("fits"), "ok");
}

#[test]
fn tunnels_that_only_a_store_can_route_are_planned_and_pinned_too() {
    let reserved = merged(restored_by("presignaled"), priority(1));
    let tunnels = [
        ("plain", "B-C", json!({})),
        ("reserved", "A-B", reserved.clone()),
        ("stub", "C-D", reserved),
    ];
    let (planned, server) = Study::of_tunnels(flexi("A-B A-C C-B C-D"), &tunnels).loaded(&[], &[]);
    assert_eq!(served(&planned), ["plain", "reserved"]);
    assert_eq!(planned[1]["standby"]["nodes"], json!(["A", "C", "B"]));
    assert_eq!(server.standby("reserved").route(), "A-C-B");
    assert_has(
        planned[2]["detail"].to_string(),
        "no restoration path can be reserved",
    );

    let odus = ["a", "b", "c"].map(|name| (name, "A-C", merged(odu("ODU3"), both_ways())));
    let (planned, server) = Study::of_tunnels(otn("A-B B-C"), &odus).loaded(&[], &[]);
    assert_eq!(served(&planned), ["a", "b"]);
    let label = &server.working("b").labels()[0];
    assert_eq!(label["ts-list"], planned[1]["path"]["hops"][0]["ts_list"]);
}

#[test]
fn a_way_back_on_other_fibres_or_another_frequency_is_pinned_too() {
    let mut ring = flexi("A-B B-C C-A");
    let is_clockwise = |link: &Value| {
        ["A-B", "B-C", "C-A"]
            .iter()
            .any(|id| link["link-id"] == *id)
    };
    ring["link"].as_array_mut().unwrap().retain(is_clockwise);
    let (planned, server) = Study::of_tunnels(ring, &[("t", "A-B", both_ways())]).loaded(&[], &[]);
    assert_eq!(
        planned[0]["path"]["reverse"]["nodes"],
        json!(["B", "C", "A"])
    );
    assert_eq!(server.working("t").back().route(), "B-C-A");

    let unmatched = merged(
        both_ways(),
        wdm(json!({"matching-fwd-rev-wavelength": false})),
    );
    let tunnels = [("a", "B-A", priority(0)), ("b", "A-B", unmatched)];
    let (planned, server) = Study::of_tunnels(flexi("A-B"), &tunnels).loaded(&[], &[]);
    server.delete(&tunnel("a"));
    server.run("tunnel reoptimize b");
    let [there, back] =
        [&planned[1]["path"], &planned[1]["path"]["reverse"]].map(|path| &path["slots"][0]["n"]);
    assert_ne!(there, back);
    assert_eq!(server.working("b").back().n(), *back);
}

#[test]
fn a_quantity_makes_copies_and_a_later_year_takes_nothing_from_an_earlier_one() {
    let rows = "late,A,B,8000,400G,0,2031,\nearly,A,B,8000,400G,7,2030,3\nnone,A,B,400,,,,0";
    let study = Study::of_sheet("A,B,100", ",Mode,priority,year,quantity", rows);
    for flags in EACH_POLICY {
        let (planned, _) = study.loaded(flags, &[]);
        assert_eq!(
            served(&planned),
            ["early #1", "early #2", "early #3"],
            "{flags:?}"
        );
        assert_eq!(
            (items(&planned).len(), &planned[0]["year"]),
            (4, &json!(2031))
        );
    }
}

#[test]
fn protection_of_two_kinds_is_refused_and_copies_are_not_paired_with_each_other() {
    let folder = Folder::new();
    let network = folder.with("net.csv", "A,B,80\nB,C,80\nA,C,80");
    let both = folder.with("both.csv", "from,to,protection\nA,B,1+1|1:1\nA,C,1+1|none");
    let refusal = error_of(&["plan", &network, &both]);
    assert_has(refusal, "only restore goes together");

    // These are 640 pairs. With those among the copies they would be past the limit, at 205,120.
    let many = "id,from,to,quantity,disjoint from\nw,A,B,640,p\np,A,nowhere,1,";
    let refusal = error_of(&["plan", &network, &folder.with("many.csv", many)]);
    assert!(
        refusal.contains("nowhere") && !refusal.contains("limit"),
        "{refusal}"
    );
}

#[test]
fn the_bound_of_several_years_says_what_it_takes_as_given() {
    let folder = Folder::new();
    let network = folder.with("net.csv", "A,B,80");
    let years = folder.with("years.csv", "from,to,rate,year\nA,B,100,2027\nA,B,100,2028");
    let output = output_of(&["plan", &network, &years, "--policy", "optimize"]);
    assert_has(
        output,
        "each year's bound holds beside the routes of the years before",
    );
}

#[test]
fn a_what_if_names_the_services_that_never_came_up_and_fails_its_check() {
    let rows =
        "far,A,C,800,800G,,\nbare,A,D,100,,1+1,\nx,A,D,100,,,\ny,A,D,100,,,x\nwell,A,B,100,,1+1,";
    let links = "A,B,900\nB,C,900\nA,C,900\nA,D,50";
    let study = Study::of_sheet(links, ",Mode,protection,routing: disjoint from", rows);
    let asked = [
        "what-if",
        "--network",
        &study.network,
        "--services",
        &study.requests,
        "--cut",
        "B -> C",
    ];
    assert_has(output_of(&asked), "4 services never came up");
    let checked = run_with_input(&[&asked[..], &["--check", "--json"]].concat(), "");
    assert_eq!(checked.status.code(), Some(3));
    let answer: Value = serde_json::from_slice(&checked.stdout).unwrap();
    let unserved = items(&answer["unserved"])
        .iter()
        .map(|own| json!([own["name"], own["health"]]));
    let expected = json!([
        ["bare", "unprotected"],
        ["far", "blocked"],
        ["x", "blocked"],
        ["y", "blocked"]
    ]);
    assert_eq!(unserved.collect::<Value>(), expected);
}

#[test]
fn an_output_whose_ending_promises_another_format_is_refused() {
    let study = Study::of_sheet(LINE, "", "r,A,C,400");
    for flag in ["-o", "--tunnels", "--save-network"] {
        let file = study.folder.path("report.xlsx");
        assert_has(
            error_of(&study.arguments(&[flag, &file])),
            "must end in .json",
        );
        assert!(!std::fs::exists(file).unwrap());
    }
}
