//! What `plan` says is what a server then does, for random networks, libraries, policies and requests.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::support::*;

const SITES: [&str; 6] = ["A", "B", "C", "D", "E", "F"];
const POLICIES: [&str; 5] = ["shortest", "hops", "delay", "save-capacity", "optimize"];
const MODES: [&str; 6] = ["", "", "100G", "200G", "400G", "400G-long"];
const HEADER: &str = "route id,Source,Destination,Mode,path bandwidth,protection,regenerate,\
                      one way,priority,quantity,year,routing: disjoint from";

/// The files of one random study.
struct Study {
    folder: Folder,
    network: String,
    /// The ends of each cable that is in the one risk group.
    duct: Vec<BTreeSet<String>>,
    sheet: String,
    /// The ids of the requests that must be disjoint.
    pairs: Vec<[String; 2]>,
}

/// The built-in library with a narrow band, so that it fills. It may level by power, and its modes
/// may have offsets, which make neighbours harm each other.
fn random_library(folder: &Folder, links: &str, random: &mut Rng) -> String {
    let path = folder.path("library.json");
    output_of(&["import", links, "--save-equipment", &path]);
    let mut library = json_in(&path);
    let transceiver = &mut library["Transceiver"][0];
    transceiver["frequency"] =
        json!({"min": 193.0e12, "max": 193.4e12 + 4e11 * random.f64().round()});
    if random.bool() {
        for mode in transceiver["mode"].as_array_mut().unwrap() {
            mode["equalization_offset_db"] = json!(random.i8(-2..=4));
        }
    }
    if random.bool() {
        let roadm = library["Roadm"][0].as_object_mut().unwrap();
        roadm.remove("target_psd_out_mWperGHz");
        roadm.insert("target_pch_out_db".into(), json!(-20));
        library["SI"][0]["power_dbm"] = json!(random.i8(0..=3));
    }
    folder.with("library.json", library.to_string())
}

fn random_sheet(random: &mut Rng) -> (String, Vec<[String; 2]>) {
    let (mut sheet, mut pairs) = (format!("{HEADER}\n"), Vec::new());
    let has_years = random.u8(..4) == 0;
    let mut last_single: Option<String> = None;
    for row in 0..random.usize(8..24) {
        let id = format!("r{row}");
        let ends = random.choose_multiple(SITES, 2);
        let mut pick = |choices: &[&'static str]| *random.choice(choices).unwrap();
        let quantity = pick(&["", "", "", "2"]);
        let is_tied = quantity.is_empty() && pick(&["no", "no", "no", "yes"]) == "yes";
        let partner = last_single.take().filter(|_| is_tied);
        let cells = [
            pick(&MODES),
            pick(&["", "100", "200", "400", "400", "800"]),
            pick(&["", "", "", "1+1", "1:1", "restore", "1+1|restore"]),
            pick(&["yes", "no"]),
            pick(&["", "", "", "yes"]),
            pick(&["", "", "3"]),
            quantity,
            if has_years {
                pick(&["2030", "2031"])
            } else {
                ""
            },
            partner.as_deref().unwrap_or_default(),
        ];
        sheet += &format!("{id},{},{},{}\n", ends[0], ends[1], cells.join(","));
        pairs.extend(partner.map(|partner| [partner, id.clone()]));
        last_single = quantity.is_empty().then_some(id);
    }
    (sheet, pairs)
}

impl Study {
    /// A ring with some chords, of which the longest need regenerators at 400G.
    fn draw(random: &mut Rng) -> Self {
        let folder = Folder::new();
        let (mut links, mut duct) = ("from,to,km,srlg\n".to_owned(), Vec::new());
        for (one, other) in (0..6).flat_map(|one| (one + 1..6).map(move |other| (one, other))) {
            if !matches!(other - one, 1 | 5) && random.u8(..3) > 0 {
                continue;
            }
            let (from, to, is_in_duct) = (SITES[one], SITES[other], random.u8(..5) == 0);
            let srlg = if is_in_duct { "7" } else { "" };
            links += &format!("{from},{to},{},{srlg}\n", random.u32(60..550));
            duct.extend(is_in_duct.then(|| BTreeSet::from([from.into(), to.into()])));
        }
        let links = folder.with("net.csv", links);
        let library = random_library(&folder, &links, random);
        let mut network = json_of(&["import", &links, "-e", &library]);
        let nodes = &mut network["ietf-network:networks"]["network"][0]["node"];
        for node in nodes.as_array_mut().unwrap() {
            node["lightpath-optical:regenerators"] = json!(random.u8(..5));
        }
        let (sheet, pairs) = random_sheet(random);
        Self {
            network: folder.with("net.json", network.to_string()),
            sheet: folder.with("requests.csv", sheet),
            folder,
            duct,
            pairs,
        }
    }

    /// The plan's requests, once a server with its tunnels has been found to agree with it.
    fn planned_and_loaded(&self, requests: &str, policy: &str) -> Vec<Value> {
        let file = self.folder.path("tunnels.json");
        let mut arguments = vec![&*self.network, requests, "--tunnels", &file, "--no-advice"];
        arguments.extend(["--policy", policy]);
        arguments.extend(["--steps", "300"].iter().filter(|_| policy == "optimize"));
        let requests = items(&plan(&arguments)["requests"]).to_vec();

        let server = Server::start();
        server.update("/", json_in(&self.network));
        server.update("/", json_in(&file));
        let (served, blocked): (Vec<&Value>, Vec<&Value>) = requests
            .iter()
            .partition(|request| request["served"] == true);
        let health = server.leaves("/te/tunnels/tunnel/summary/health");
        assert_eq!(health.len(), served.len());
        assert!(health.values().all(|health| health == "ok"), "{health:?}");
        for request in served {
            let id = request["id"].as_str().unwrap();
            assert_eq!(held(&server.working(id)), planned(&request["path"]), "{id}");
            if !request["standby"].is_null() {
                assert_eq!(
                    held(&server.standby(id)),
                    planned(&request["standby"]),
                    "{id}"
                );
                assert!(
                    self.are_disjoint(&request["path"], &request["standby"]),
                    "{id}"
                );
            }
        }
        // The plan's own load would hide a fault of its search or its pins as a blocked request.
        for request in blocked {
            assert!(
                !request["detail"].to_string().contains("as planned"),
                "{request}"
            );
        }
        requests
    }

    /// Whether two paths share neither a cable nor the duct.
    fn are_disjoint(&self, one: &Value, other: &Value) -> bool {
        let cables = |path: &Value| -> Vec<BTreeSet<String>> {
            let nodes = items(&path["nodes"])
                .iter()
                .map(|node| node.as_str().unwrap().to_owned());
            let nodes: Vec<String> = nodes.collect();
            nodes
                .windows(2)
                .map(|ends| ends.iter().cloned().collect())
                .collect()
        };
        let [one, other] = [one, other].map(cables);
        let is_in_duct = |cables: &[_]| cables.iter().any(|cable| self.duct.contains(cable));
        let shares_duct = is_in_duct(&one) && is_in_duct(&other);
        !shares_duct && !one.iter().any(|cable| other.contains(cable))
    }

    /// The sheet's requests without their sets, as the open tunnels that `apply` makes of them.
    fn as_tunnels(&self) -> String {
        let sheet = std::fs::read_to_string(&self.sheet).unwrap();
        let rows: Vec<&str> = sheet
            .lines()
            .map(|row| row.rsplit_once(',').unwrap().0)
            .collect();
        let sheet = self.folder.with("loose.csv", rows.join("\n"));
        let server = Server::start();
        server.run(&format!("apply {} {sheet}", self.network));
        let tunnels = json!({"ietf-te:te": server.configuration()["ietf-te:te"]});
        self.folder.with("open.json", tunnels.to_string())
    }
}

/// The route with its regenerators, the mode, and the slots on each link.
type Outline = (String, Value, Vec<Value>);

fn planned(path: &Value) -> Outline {
    let name = |node: &Value| {
        let mark = if items(&path["regenerators"]).contains(node) {
            "*"
        } else {
            ""
        };
        format!("{}{mark}", node.as_str().unwrap())
    };
    let route: Vec<String> = items(&path["nodes"]).iter().map(name).collect();
    let slots = items(&path["hops"]).iter().map(|hop| hop["slots"].clone());
    (route.join("-"), path["mode"].clone(), slots.collect())
}

fn held(path: &Routed) -> Outline {
    let slots = |label: Value| {
        let slot = |slot: &Value| json!({"n": slot["flexi-n"], "m": slot["flexi-m"]});
        match items(&label["frequency-slots"]["frequency-slot"]) {
            [] => json!([slot(&label)]),
            several => several.iter().map(slot).collect(),
        }
    };
    let labels = path.labels().into_iter().map(slots);
    (
        path.route(),
        path.properties()["mode"].clone(),
        labels.collect(),
    )
}

/// In this study, a request shares links with both paths of another, and would harm only the standby.
#[test]
fn both_paths_of_a_neighbour_keep_their_margin() {
    let study = Study::draw(&mut Rng::with_seed(26));
    let requests = study.planned_and_loaded(&study.sheet, "hops");
    assert!(requests.iter().any(|request| request["served"] == true));
}

/// `PLAN_CASES` asks for more.
#[test]
fn each_plan_loads_into_a_server_exactly_as_planned() {
    let cases = std::env::var("PLAN_CASES").map_or(20, |text| text.parse().unwrap());
    let mut seen = BTreeSet::new();
    for seed in 0..cases {
        println!("seed {seed}");
        let study = Study::draw(&mut Rng::with_seed(seed));
        let policy = POLICIES[seed as usize % POLICIES.len()];
        let requests = study.planned_and_loaded(&study.sheet, policy);
        for pair in &study.pairs {
            let [one, other] = pair.each_ref().map(|id| {
                requests
                    .iter()
                    .find(|request| request["id"] == **id)
                    .unwrap()
            });
            assert_eq!(one["served"], other["served"], "{pair:?}");
            if one["served"] == true {
                assert!(study.are_disjoint(&one["path"], &other["path"]), "{pair:?}");
                seen.insert("set");
            }
        }
        for request in &requests {
            let is_served = request["served"] == true;
            let kinds = [
                ("blocked", !is_served),
                ("standby", !request["standby"].is_null()),
                (
                    "regenerator",
                    is_served && !request["path"]["regenerators"].is_null(),
                ),
            ];
            seen.extend(
                kinds
                    .iter()
                    .filter(|(_, is_so)| *is_so)
                    .map(|(kind, _)| *kind),
            );
        }
        if seed % 3 == 0 {
            let as_tunnels = study.planned_and_loaded(&study.as_tunnels(), policy);
            assert_eq!(as_tunnels.len(), requests.len());
        }
    }
    assert_eq!(seen.len(), 4, "{seen:?}");
}
