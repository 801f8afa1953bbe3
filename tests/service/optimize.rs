//! `lightpath plan --policy optimize`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::*;

const OPTIMIZE: [&str; 4] = ["--policy", "optimize", "--steps", "3000"];

/// A network and its requests, as files.
struct Study {
    folder: Folder,
    network: Value,
    files: [String; 2],
}

impl Study {
    fn of(network: Value, requests: &Value) -> Self {
        let folder = Folder::new();
        let document = json!({"networks": {"network": [&network]}});
        let files = [
            folder.with("network.json", document.to_string()),
            folder.with("requests.json", requests.to_string()),
        ];
        Self {
            folder,
            network,
            files,
        }
    }

    /// Each has a name, its ends and what else it asks for.
    fn of_tunnels(network: Value, tunnels: &[(&str, &str, Value)]) -> Self {
        let entry = |(name, ends, more): &(&str, &str, Value)| {
            merged(merged(between(ends), more.clone()), json!({"name": name}))
        };
        Self::of(
            network,
            &nest("te/tunnels/tunnel", tunnels.iter().map(entry).collect()),
        )
    }

    fn arguments<'a>(&'a self, flags: &[&'a str]) -> Vec<&'a str> {
        [&["plan", &self.files[0], &self.files[1]], flags].concat()
    }

    fn plan(&self, flags: &[&str]) -> Value {
        json_of(&self.arguments(&[flags, &["-o", "-"]].concat()))
    }

    /// The plan, and a server that has its tunnels. All that it serves are up there, and no other.
    fn optimized_and_loaded(&self) -> (Value, Server) {
        let file = self.folder.path("tunnels.json");
        let planned = self.plan(&[&OPTIMIZE[..], &["--tunnels", &file]].concat());
        let server = serving(self.network.clone());
        server.update("/", json_in(&file));
        let loaded = server.leaves("/te/tunnels/tunnel/summary/health");
        assert!(loaded.values().all(|health| health == "ok"), "{loaded:?}");
        assert_eq!(loaded.len(), served(&planned).len());
        for request in items(&planned["requests"])
            .iter()
            .filter(|own| own["served"] == true)
        {
            let routed = server.working(request["id"].as_str().unwrap());
            assert_eq!(routed.route().replace('*', ""), route(request));
        }
        (planned, server)
    }
}

fn served(planned: &Value) -> Vec<&str> {
    let requests = items(&planned["requests"]).iter();
    let served = requests.filter(|request| request["served"] == true);
    served
        .map(|request| request["id"].as_str().unwrap())
        .collect()
}

fn figure(planned: &Value, name: &str) -> f64 {
    number(&planned["optimization"][name])
}

/// The greedy policies give the one slot of both links to `a`.
fn line(of_the_long_one: Value) -> Study {
    let tunnels = [
        ("a", "A-C", merged(rate(100), of_the_long_one)),
        ("b", "A-B", rate(100)),
        ("c", "B-C", rate(100)),
    ];
    Study::of_tunnels(with_slots(1, fibered("A-B:4 B-C:4")), &tunnels)
}

/// Requests between all towns of the example workbook, far more than it can carry.
fn crowd(folder: &Folder, count: usize) -> [String; 2] {
    let towns = ["Porto", "Coimbra", "Lisbon", "Faro", "Evora", "Guarda"];
    let mut random = fastrand::Rng::with_seed(7);
    let mut sheet = "route id,Source,Destination,TRX type,path bandwidth\n".to_owned();
    for id in 0..count {
        let ends = random.choose_multiple(towns, 2);
        let gbps = 400 * random.u32(1..=6);
        sheet += &format!("{id},{},{},coherent,{gbps}\n", ends[0], ends[1]);
    }
    [example("network.xlsx"), folder.with("services.csv", sheet)]
}

fn served_gbps(planned: &Value) -> f64 {
    let requests = items(&planned["requests"]).iter();
    let served = requests.filter(|request| request["served"] == true);
    served
        .map(|request| number(&request["requested_gbps"]))
        .sum()
}

#[test]
fn one_long_tunnel_makes_way_for_two_short_ones_and_the_bound_proves_it() {
    let study = line(json!({}));
    assert_eq!(served(&study.plan(&[])), ["a"]);
    let (planned, _) = study.optimized_and_loaded();
    assert_eq!(served(&planned), ["b", "c"]);
    assert_eq!(planned["requests"][0]["reason"], "no-resource");
    let figures = [
        "offered_gbps",
        "served_gbps",
        "upper_bound_gbps",
        "gap",
        "spectrum_ghz",
    ];
    assert_eq!(
        figures.map(|name| figure(&planned, name)),
        [300.0, 200.0, 200.0, 0.0, 100.0]
    );

    let printed = output_of(&study.arguments(&OPTIMIZE));
    assert_has(
        &printed,
        "200 of 300 Gbit/s served; upper bound 200 Gbit/s, gap 0.00 %",
    );
    assert_has(&printed, "--seed 1 --steps 3000");
}

#[test]
fn a_stronger_priority_goes_before_any_rate() {
    let (planned, _) = line(priority(6)).optimized_and_loaded();
    assert_eq!(served(&planned), ["a"]);
    let levels = json!([
        {"priority": 6, "offered_gbps": 100.0, "served_gbps": 100.0, "upper_bound_gbps": 100.0},
        {"priority": 7, "offered_gbps": 200.0, "served_gbps": 0.0, "upper_bound_gbps": 0.0},
    ]);
    assert_eq!(planned["optimization"]["priorities"], levels);
}

#[test]
fn the_link_that_is_full_is_worth_what_one_more_slot_would_carry() {
    let names = ["a", "b", "c", "d"];
    let tunnels = names.map(|name| (name, "A-C", rate(100)));
    let mut network = fibered("A-B:4 B-C:4");
    network["link"][0] = with_slots(2, network.clone())["link"][0].take();
    let planned = Study::of_tunnels(network, &tunnels).plan(&OPTIMIZE);
    let links = items(&planned["optimization"]["links"]);
    assert_eq!(links.len(), 1, "{links:?}");
    assert_eq!(links[0]["link_ids"], json!(["A-B"]));
    assert!(
        (number(&links[0]["gbps_per_50_ghz"]) - 100.0).abs() < 1.0,
        "{links:?}"
    );
}

/// Any two of the three share a fibre at A, so one slot carries one of them. Half of each would fit.
#[test]
fn the_bound_knows_that_three_fibres_pass_a_slot_through_only_once() {
    let both_ways = merged(both_ways(), primary(json!({"co-routed": true})));
    let wanted = merged(both_ways, merged(rate(100), mode("slow")));
    let ends = ["B-C", "C-D", "D-B"].repeat(2);
    let names = ["a", "b", "c", "d", "e", "f"].into_iter().zip(ends);
    let tunnels: Vec<_> = names
        .map(|(name, ends)| (name, ends, wanted.clone()))
        .collect();
    let study = Study::of_tunnels(with_slots(2, fibered("A-B A-C A-D")), &tunnels);
    let planned = study.plan(&OPTIMIZE);
    assert_eq!(figure(&planned, "served_gbps"), 200.0);
    assert_eq!(figure(&planned, "upper_bound_gbps"), 200.0);
}

#[test]
fn a_full_link_at_a_junction_is_named_and_those_beside_it_are_not() {
    let both_ways = merged(both_ways(), primary(json!({"co-routed": true})));
    let wanted = merged(both_ways, merged(rate(100), mode("slow")));
    let names = ["a", "b", "c", "d"]
        .into_iter()
        .zip(["B-D", "C-D"].repeat(2));
    let tunnels: Vec<_> = names
        .map(|(name, ends)| (name, ends, wanted.clone()))
        .collect();
    let study = Study::of_tunnels(with_slots(3, fibered("A-B A-C A-D")), &tunnels);
    let planned = study.plan(&OPTIMIZE);
    let links = items(&planned["optimization"]["links"]);
    assert_eq!(links.len(), 1, "{links:?}");
    assert_eq!(links[0]["link_ids"], json!(["A-D", "D-A"]));
}

#[test]
fn hops_and_fixed_slots_hold_and_others_fit_around_them() {
    let via_c = primary(hops([node_hop("C", "loose")]));
    let at_4 = primary(hops([
        link_hop("A-B"),
        label_hop(json!({"flexi-n": 4, "flexi-m": 4})),
    ]));
    let not_c = primary(excluded([node_hop("C", "loose")]));
    let tunnels = [
        ("a", "A-B", json!({})),
        ("b", "A-B", not_c),
        ("c", "A-B", via_c),
        ("d", "A-B", at_4),
    ];
    let study = Study::of_tunnels(with_slots(2, flexi("A-B A-C C-B")), &tunnels);
    let (planned, server) = study.optimized_and_loaded();
    assert_eq!(served(&planned).len(), 4);
    assert_eq!(server.show("d"), "up: >A-B n=4");
    assert_eq!(server.show("b"), "up: >A-B n=12");
    assert_eq!(
        ["a", "c"].map(|name| server.working(name).route()),
        ["A-C-B"; 2]
    );
}

#[test]
fn the_route_decides_the_mode_and_so_the_carriers() {
    // Mode `fast` reaches over A-B, and not over A-C-B, where 200G takes two carriers of `slow`.
    let tunnels = ["a", "b", "c", "d"].map(|name| (name, "A-B", rate(200)));
    let study = Study::of_tunnels(with_slots(2, fibered("A-B A-C:4 C-B:4")), &tunnels);
    let (planned, _) = study.optimized_and_loaded();
    let mut ways: Vec<_> = items(&planned["requests"])
        .iter()
        .map(|own| (route(own), items(&own["path"]["slots"]).len()))
        .collect();
    ways.sort();
    let expected = [("A-B", 0), ("A-B", 1), ("A-B", 1), ("A-C-B", 2)];
    assert_eq!(
        ways,
        expected.map(|(route, slots)| (route.to_owned(), slots))
    );
    assert_eq!(figure(&planned, "upper_bound_gbps"), 600.0);
}

#[test]
fn scarce_regenerators_go_where_they_serve_the_most() {
    // Within three spans, `a` can do with B or C, and the others only with B.
    let mut network = fibered("A-B:2 B-C:1 C-D:2 B-E:2");
    network["equipment"]["mode"][0]["required-osnr"] = json!(10);
    network["equipment"]["mode"][0]["max-reach"] = json!(300);
    for node in [1, 2] {
        network["node"][node]["regenerators"] = json!(1);
    }
    let wanted = merged(
        merged(rate(200), mode("fast")),
        wdm(json!({"use-regen": true})),
    );
    let tunnels =
        [("a", "A-D"), ("b", "A-E"), ("c", "A-E")].map(|(name, ends)| (name, ends, wanted.clone()));
    let (planned, _) = Study::of_tunnels(network, &tunnels).optimized_and_loaded();
    assert_eq!(served(&planned).len(), 2);
    assert_eq!(served(&planned)[0], "a");
    assert_eq!(figure(&planned, "upper_bound_gbps"), 400.0);
}

#[test]
fn a_protected_tunnel_is_served_with_both_its_paths_or_not_at_all() {
    let wanted = |gbps| {
        merged(
            merged(rate(gbps), both_ways()),
            protected("1-for-1", json!({})),
        )
    };
    let tunnels = [
        ("a", "A-B", wanted(100)),
        ("b", "A-B", wanted(200)),
        ("c", "A-C", rate(100)),
    ];
    let study = Study::of_tunnels(with_slots(1, fibered("A-B A-C C-B")), &tunnels);
    let (planned, server) = study.optimized_and_loaded();
    assert_eq!(served(&planned), ["b"]);
    assert_ne!(server.working("b").route(), server.standby("b").route());
}

#[test]
fn what_it_cannot_plan_is_refused_by_name() {
    let reserved = restored_by("presignaled");
    let study = Study::of_tunnels(flexi("A-B A-C C-B"), &[("t", "A-B", reserved)]);
    assert_has(
        error_of(&study.arguments(&OPTIMIZE)),
        "tunnel t: reserves a restoration path",
    );
    let study = Study::of_tunnels(otn("A-B"), &[("t", "A-B", odu("ODU2"))]);
    assert_has(
        error_of(&study.arguments(&OPTIMIZE)),
        "tunnel t: is not a WDM tunnel",
    );
    assert_has(
        error_of(&study.arguments(&["--seed", "2"])),
        "are for --policy optimize",
    );
}

#[test]
fn with_nothing_that_can_be_served_the_bound_is_zero() {
    let study = Study::of_tunnels(fibered("A-B:9"), &[("t", "A-B", mode("fast"))]);
    let planned = study.plan(&["--policy", "optimize"]);
    assert_eq!(planned["requests"][0]["reason"], "no-margin");
    assert_eq!(
        ["upper_bound_gbps", "gap"].map(|name| figure(&planned, name)),
        [0.0; 2]
    );
}

#[test]
fn with_real_physics_it_beats_each_greedy_policy_and_loads_with_every_tunnel_up() {
    let folder = Folder::new();
    let [network, services] = crowd(&folder, 120);
    let planned_with =
        |flags: &[&str]| plan(&[&[&*network, &services, "--no-advice"], flags].concat());
    let tunnels = folder.path("tunnels.json");
    let planned = planned_with(&[&OPTIMIZE[..], &["--tunnels", &tunnels]].concat());
    let gbps = served_gbps(&planned);
    assert_eq!(gbps, figure(&planned, "served_gbps"));
    assert!(gbps <= figure(&planned, "upper_bound_gbps"));
    for policy in ["shortest", "hops", "delay", "save-capacity"] {
        let greedy = served_gbps(&planned_with(&["--policy", policy]));
        assert!(greedy < gbps, "{policy}: {greedy} of {gbps}");
        let unsearched = planned_with(&["--policy", "optimize", "--time-limit", "0.001"]);
        assert!(greedy <= served_gbps(&unsearched), "{policy}");
    }

    let server = Server::start();
    server.update("/", json_of(&["import", &network]));
    server.update("/", json_in(&tunnels));
    let loaded = server.leaves("/te/tunnels/tunnel/summary/health");
    assert_eq!(loaded.len(), served(&planned).len());
    assert!(loaded.values().all(|health| health == "ok"));
}

#[test]
fn ctrl_c_gives_the_best_plan_so_far_and_its_seed_and_steps_repeat_it() {
    let folder = Folder::new();
    let [network, services] = crowd(&folder, 120);
    let common = [
        "plan",
        &network,
        &services,
        "--policy",
        "optimize",
        "--no-advice",
        "-o",
    ];
    let file = folder.path("plan.json");
    let mut command = lightpath(&[&common[..], &[&file, "--time-limit", "10m"]].concat());
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert!(lines.any(|line| line.contains("Gbit/s served, of at most")));
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    assert_has(lines.collect::<String>(), "since it was interrupted");
    assert!(child.wait().unwrap().success());

    let stopped = json_in(&file);
    let [seed, steps] = ["seed", "steps"].map(|name| stopped["optimization"][name].to_string());
    let repeated = json_of(&[&common[..], &["-", "--seed", &seed, "--steps", &steps]].concat());
    assert_eq!(repeated, stopped);
}

#[test]
fn a_priority_in_a_sheet_orders_the_greedy_plan_too_and_reaches_the_tunnels() {
    let folder = Folder::new();
    let sheet = |priority: &str| {
        let header = "route id,Source,Destination,TRX type,Mode,path bandwidth,Priority";
        let rows = format!(
            "early,Porto,Coimbra,coherent,100G,100,\nlate,Porto,Coimbra,coherent,100G,100,{priority}"
        );
        folder.with("services.csv", format!("{header}\n{rows}\n"))
    };
    let tunnels = folder.path("tunnels.json");
    let planned = plan(&[&example("network.xlsx"), &sheet("2"), "--tunnels", &tunnels]);
    let n = |at: usize| number(&planned["requests"][at]["path"]["slots"][0]["n"]);
    assert!(n(1) < n(0));
    let late = &json_in(&tunnels)["ietf-te:te"]["tunnels"]["tunnel"][1];
    assert_eq!([&late["setup-priority"], &late["hold-priority"]], [2, 2]);
    assert_has(
        error_of(&["plan", &example("network.xlsx"), &sheet("8")]),
        "priority",
    );
}
