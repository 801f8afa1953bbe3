//! What a blocked request is told. Each piece of advice is tried on the server that gave it.

use std::collections::BTreeSet;

use crate::support::*;

fn question(ends: &str, gbps: f64, modes: &[&str]) -> v1::ComputeRequest {
    let (source, destination) = ends.split_once('-').unwrap();
    v1::ComputeRequest {
        source: source.into(),
        destination: destination.into(),
        rate_gbps: gbps,
        modes: modes.iter().map(ToString::to_string).collect(),
        with_advice: true,
        ..Default::default()
    }
}

fn failure_of(server: &Server, request: &v1::ComputeRequest) -> Option<v1::Failure> {
    server.compute(request.clone()).unwrap().failure
}

fn texts(failure: &v1::Failure) -> Vec<&str> {
    failure.advice.iter().map(|own| &*own.text).collect()
}

fn of_kind<'a>(failure: &'a v1::Failure, kind: &str) -> &'a v1::Advice {
    let found = failure.advice.iter().find(|own| own.kind == kind);
    found.unwrap_or_else(|| panic!("no {kind} in {:?}", texts(failure)))
}

/// Whether the request is served while `change` is in force.
fn is_served_after(server: &Server, request: &v1::ComputeRequest, change: impl FnOnce()) -> bool {
    let backup = output_of(&["backup", "-", "--server", &server.address]);
    change();
    let is_served = failure_of(server, request).is_none();
    let restore = ["restore", "-", "--force", "--server", &server.address];
    assert!(run_with_input(&restore, &backup).status.success());
    is_served
}

/// Deletes the tunnels that use them.
fn make_room_on(server: &Server, links: &[String]) {
    for link in links {
        let channels = server.leaves(&format!("{}/spectrum/channel/tunnel", self::link(link)));
        let names = channels.values().map(|name| tunnel(name.as_str().unwrap()));
        server.delete_all(names);
    }
}

#[track_caller]
fn assert_is_sound(server: &Server, request: &v1::ComputeRequest, advice: &v1::Advice) {
    let is_served = |request: &v1::ComputeRequest| failure_of(server, request).is_none();
    let mut changed = request.clone();
    match advice.kind.as_str() {
        "lower-rate" | "other-mode" => {
            changed.rate_gbps = advice.rate_gbps.unwrap();
            if advice.kind == "other-mode" {
                changed.modes.clear();
            }
            assert!(is_served(&changed), "{advice:?}");
            // Every rate in these networks is a multiple of 100G.
            for faster in (changed.rate_gbps as u32 + 100..=request.rate_gbps as u32).step_by(100) {
                changed.rate_gbps = faster.into();
                assert!(!is_served(&changed), "{faster}G works too: {advice:?}");
            }
        }
        "use-regenerators" | "add-regenerators" => {
            changed.use_regenerators = true;
            changed.wavelength_conversion = advice.text.contains("conversion");
            assert_eq!(is_served(&changed), advice.kind == "use-regenerators");
            let install = || {
                for site in &advice.nodes {
                    server.update(&node(site), json!({"regenerators": 16}));
                }
            };
            assert!(is_served_after(server, &changed, install), "{advice:?}");
        }
        "less-margin" => {
            let missing = advice.missing_margin_db.unwrap();
            let is_enough = |relief: f64| {
                let margin = json!({"system-margin": format!("{:.2}", -relief)});
                let lower = || server.update("/networks/network[network-id=net]/equipment", margin);
                is_served_after(server, request, lower)
            };
            assert!(is_enough(missing), "{advice:?}");
            assert!(!is_enough(missing - 0.01), "{advice:?}");
        }
        "make-room" => {
            let empty = || make_room_on(server, &advice.links);
            assert!(is_served_after(server, request, empty), "{advice:?}");
        }
        other => panic!("{other} is no kind of advice"),
    }
}

#[test]
fn a_route_that_is_too_long_gets_another_mode_a_site_and_the_missing_margin() {
    let server = serving(fibered("A-B:2 B-C:2 C-D:2"));
    let request = question("A-D", 200.0, &["fast"]);
    let failure = failure_of(&server, &request).unwrap();
    assert_eq!(
        of_kind(&failure, "other-mode").text,
        "another mode works: 200G with 2 carriers of mode slow on A-B-C-D"
    );
    assert_eq!(of_kind(&failure, "add-regenerators").nodes, ["B", "C"]);

    // The margin that is missing is what the nearest path lacks.
    let nearest = failure.nearest.as_ref().unwrap();
    assert_eq!(nearest.nodes, ["A", "B", "C", "D"]);
    assert!(nearest.slots.is_empty());
    let lacks = 25.0 - nearest.lowest_gsnr_db.unwrap();
    let missing = of_kind(&failure, "less-margin").missing_margin_db.unwrap();
    assert!((-0.001..0.011).contains(&(missing - lacks)), "{missing}");
    for advice in &failure.advice {
        assert_is_sound(&server, &request, advice);
    }

    let unasked = v1::ComputeRequest {
        with_advice: false,
        ..request.clone()
    };
    assert_eq!(failure_of(&server, &unasked).unwrap().advice, []);

    for site in ["B", "C"] {
        server.update(&node(site), json!({"regenerators": 1}));
    }
    assert_eq!(
        of_kind(&failure_of(&server, &request).unwrap(), "use-regenerators").text,
        "with regeneration, a free regenerator at each of B and C would serve it on A-B-C-D"
    );
}

#[test]
fn a_full_link_is_named_with_the_rate_that_still_fits() {
    let server = serving(fibered("A-B B-C C-D"));
    server.add("wide", "B-C", [rate(1200), both_ways()]);
    server.add("narrow", "C-D", [rate(200)]);
    let mut request = question("A-D", 400.0, &["slow"]);
    request.bidirectional = true;
    let failure = failure_of(&server, &request).unwrap();
    assert_eq!(
        of_kind(&failure, "lower-rate").text,
        "the fastest rate that works is 200G, with 2 carriers of mode slow on A-B-C-D"
    );
    assert_eq!(
        of_kind(&failure, "make-room").text,
        "link B-C (both ways) is too full, and room there would serve it"
    );
}

#[test]
fn an_odu_is_told_the_largest_that_has_room() {
    let server = serving(otn("A-B B-C"));
    server.add("t", "B-C", [odu("ODU3")]);
    let request = v1::ComputeRequest {
        client_signal: "100GbE".into(),
        ..question("A-C", 0.0, &[])
    };
    assert_eq!(
        texts(&failure_of(&server, &request).unwrap()),
        [
            "the largest ODU that has room is an ODU3, on A-B-C",
            "link B-C is too full, and room there would serve it",
        ]
    );
}

#[test]
fn a_cut_has_no_advice_and_shows_the_route_over_it() {
    let server = serving(fibered("A-B B-C"));
    server.cut("B-C");
    let failure = failure_of(&server, &question("A-C", 0.0, &[])).unwrap();
    assert_eq!(texts(&failure), [""; 0]);
    assert_eq!(failure.nearest.unwrap().nodes, ["A", "B", "C"]);
}

#[test]
fn a_tunnel_is_advised_on_the_path_that_it_lacks_and_as_the_network_is_now() {
    let server = serving(with_slots(2, fibered("A-B A-C C-B")));
    server.add("first", "C-B", [rate(200)]);
    server.add("t", "A-B", [rate(400), protected("1-for-1", json!({}))]);
    let answer = server.advise("t").unwrap();
    assert_eq!(answer.path, "protection");
    let failure = answer.failure.unwrap();
    assert_eq!(of_kind(&failure, "lower-rate").rate_gbps, Some(200.0));
    assert_eq!(of_kind(&failure, "make-room").links, ["C-B"]);

    server.add("second", "C-B", [rate(200)]);
    let failure = server.advise("t").unwrap().failure.unwrap();
    assert!(failure.advice.iter().all(|own| own.kind != "lower-rate"));
    assert_eq!(server.advise("first").unwrap(), Default::default());
    assert_refused(server.advise("nobody"), Code::NotFound, "no tunnel");
}

#[test]
fn a_plan_gives_advice_that_holds_beside_all_that_it_serves() {
    let folder = Folder::new();
    let requests = "route id,Source,Destination,TRX type,Mode,path bandwidth\n\
        far,Porto,Faro,coherent,800G,800\n";
    let requests = folder.with("requests.csv", requests);
    let files = [example("links.csv"), requests];
    let advice = &plan(&[&files[0], &files[1]])["requests"][0]["advice"];
    let kinds: Vec<&Value> = items(advice).iter().map(|own| &own["kind"]).collect();
    assert_eq!(kinds, ["other-mode", "add-regenerators", "less-margin"]);
    let table = output_of(&["plan", &files[0], &files[1]]);
    assert_has(table, "far: with regeneration, a new regenerator at ");
}

#[test]
fn a_plan_without_advice_is_the_same_in_all_else() {
    let folder = Folder::new();
    let requests = "route id,Source,Destination,TRX type,Mode,path bandwidth\n\
        far,Porto,Faro,coherent,800G,800\n\
        near,Porto,Coimbra,coherent,200G,200\n";
    let tunnels = r#"{"ietf-te:te": {"tunnels": {"tunnel": [{"name": "huge", "rate-gbps": 40000,
        "source": {"node-id": "Porto"}, "destination": {"node-id": "Faro"}}]}}}"#;
    let links = example("links.csv");
    for (name, content) in [("requests.csv", requests), ("tunnels.json", tunnels)] {
        let services = folder.with(name, content);
        let mut advised = plan(&[&links, &services]);
        let advice = advised["requests"][0]["advice"].as_array_mut().unwrap();
        assert!(!advice.is_empty());
        advice.clear();
        assert_eq!(plan(&[&links, &services, "--no-advice"]), advised);
    }
}

#[test]
fn all_advice_on_a_random_load_holds_when_it_is_followed() {
    let server = serving(fibered("A-B:2 B-C:2 C-D:3 D-E E-A:4 B-E:2"));
    server.update(&node("B"), json!({"regenerators": 2}));
    let mut random = fastrand::Rng::with_seed(1);
    let mut ends = || {
        let mut nodes = ["A", "B", "C", "D", "E"];
        random.shuffle(&mut nodes);
        (nodes[..2].join("-"), random.u64(1..=4) * 100, random.bool())
    };
    let mut kinds = BTreeSet::new();
    for round in 0..36 {
        let (asked, gbps, is_fast) = ends();
        let modes: &[&str] = if is_fast { &["fast"] } else { &[] };
        let mut request = question(&asked, gbps as f64, modes);
        request.bidirectional = round % 3 == 0;
        match failure_of(&server, &request) {
            None => {
                let name = round.to_string();
                server.add(&name, &asked, [rate(gbps), both_ways()]);
                // One that waits would take what the advice frees.
                if !server.is_up(&name) {
                    server.delete(&tunnel(&name));
                }
            }
            Some(failure) => {
                for advice in failure.advice {
                    assert_is_sound(&server, &request, &advice);
                    kinds.insert(advice.kind);
                }
            }
        }
    }
    assert_eq!(kinds.len(), 6, "only {kinds:?} have been tried");
}
