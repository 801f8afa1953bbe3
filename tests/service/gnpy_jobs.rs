//! What GNPy's users ask of a plan. The interop suite compares the figures with GNPy's.

use crate::support::*;

const HEADER: &str = "route id,Source,Destination,TRX type,Mode,System: spacing,\
                      System: input power,path bandwidth,routing: disjoint from";
/// 400G has the margin for the direct link, and not for the way round.
const TRIANGLE: &str = "A,B,60\nB,C,600\nC,A,620";

/// The paths of a list of links and of a list of requests.
fn study(folder: &Folder, links: &str, rows: &str) -> [String; 2] {
    let requests = folder.with("requests.csv", format!("{HEADER}\n{rows}"));
    [folder.with("links.csv", links), requests]
}

fn requests_of(links: &str, rows: &str, flags: &[&str]) -> Value {
    let folder = Folder::new();
    let [network, requests] = study(&folder, links, rows);
    plan(&[&[&*network, &requests], flags].concat())["requests"].take()
}

fn routes(requests: &Value) -> Vec<String> {
    let served = |request: &Value| (request["served"] == true).then(|| route(request));
    let each = items(requests).iter().map(served);
    each.map(Option::unwrap_or_default).collect()
}

#[test]
fn the_request_that_another_is_disjoint_from_has_the_short_route() {
    let rows = "work,A,B,coherent,100G,50,,100,\nspare,A,B,coherent,100G,50,,100,work";
    assert_eq!(routes(&requests_of(TRIANGLE, rows, &[])), ["A-B", "A-C-B"]);
}

#[test]
fn a_set_is_routed_anew_before_anyone_is_blocked() {
    let rows = "fast,A,B,coherent,400G,75,,400,slow\nslow,A,B,coherent,100G,50,,100,";
    for flags in [&[][..], &["--bidir"], &["--redesign-per-request"]] {
        let requests = requests_of(TRIANGLE, rows, flags);
        assert_eq!(routes(&requests), ["A-B", "A-C-B"], "{flags:?}");
        assert_has(requests[1]["notes"].to_string(), "so that fast is served");
    }
    let both_fast = rows.replace("100G,50", "400G,75");
    assert_eq!(routes(&requests_of(TRIANGLE, &both_fast, &[])), ["", ""]);
}

/// `slow` first takes the lowest slot of the direct link, and must give it back.
#[test]
fn a_request_that_makes_way_frees_its_spectrum() {
    let rows = "fast,A,B,coherent,400G,75,,400,slow\nslow,A,B,coherent,100G,50,,100,";
    let requests = requests_of(TRIANGLE, rows, &[]);
    assert_eq!(requests[0]["path"]["slots"], json!([{"n": -280, "m": 6}]));
}

/// From 191.35 to 196.1 THz there is room for 85 channels at 56.25 GHz.
#[test]
fn a_comb_has_the_spacing_that_is_asked_for_in_a_plan_and_on_a_server() {
    let folder = Folder::new();
    let [network, requests] = study(&folder, "A,B,900", "t,A,B,coherent,100G,56.25,,100,");
    let tunnels = folder.path("tunnels.json");
    let planned = plan(&[&network, &requests, "--channels", "--tunnels", &tunnels]);
    let planned = &planned["requests"][0];
    assert_eq!(items(&planned["comb"]["channels"]).len(), 85);
    assert_eq!(planned["path"]["slots"][0]["m"], 5);

    let mut server = Server::start();
    server.update("/", json_of(&["import", &network]));
    server.update("/", json_in(&tunnels));
    server.kill_and_restart();
    let lowest = |server: &Server| server.working("t").figure("estimated-lowest-gsnr");
    assert!((lowest(&server) - number(&planned["path"]["lowest_gsnr_db"])).abs() < 0.006);

    let dense = lowest(&server);
    let spacing = format!("{}/full-load-spacing", tunnel("t"));
    assert_refused(
        server.try_update(&spacing, json!(75)),
        Code::InvalidArgument,
        "slot-width",
    );
    server.delete(&spacing);
    assert!(lowest(&server) > dense);
}

#[test]
fn a_spacing_that_equals_the_modes_fits_whatever_its_digits() {
    let folder = Folder::new();
    let library = folder.path("library.json");
    let [network, requests] = study(&folder, "A,B,80", "t,A,B,coherent,100G,41.667,,100,");
    output_of(&["import", &network, "--save-equipment", &library]);
    let mut odd = json_in(&library);
    odd["Transceiver"][0]["mode"][0]["min_spacing"] = json!(41.667e9);
    folder.with("library.json", odd.to_string());
    assert_eq!(
        plan(&[&network, &requests, "-e", &library])["summary"]["served"],
        1
    );
}

#[test]
fn slots_that_are_too_narrow_for_the_rate_block_a_request() {
    let folder = Folder::new();
    let reason = |slot: Value| {
        let wanted = json!({
            "trx_type": "coherent",
            "spacing": 50e9,
            "path_bandwidth": 500e9,
            "effective-freq-slot": [slot],
        });
        let request = json!({"request-id": "a", "source": "Porto", "destination": "Coimbra"});
        let request = merged(request, nest("path-constraints/te-bandwidth", wanted));
        let services = folder.with("s.json", json!({"path-request": [request]}).to_string());
        plan(&[&example("network.xlsx"), &services])["requests"][0]["reason"].take()
    };
    // The best mode for 50 GHz has 200G, so three carriers are needed.
    assert_eq!(reason(json!({"N": 0, "M": 4})), "no-resource");
    assert_eq!(reason(json!({"M": 8})), "no-resource");
    assert_eq!(reason(json!({"N": 0, "M": 12})), Value::Null);
}

/// The transceiver T hangs on A and on B, which a long cable joins.
fn dual_homed(folder: &Folder) -> String {
    let saved = folder.path("network.json");
    let links = folder.with("links.csv", "A,B,500\nB,C,50");
    output_of(&["import", &links, "--save-network", &saved]);
    let mut network = json_in(&saved);
    push(
        &mut network["elements"],
        json!({"uid": "T", "type": "Transceiver"}),
    );
    for (from, to) in [("T", "A"), ("A", "T"), ("T", "B"), ("B", "T")] {
        push(
            &mut network["connections"],
            json!({"from_node": from, "to_node": to}),
        );
    }
    folder.with("network.json", network.to_string())
}

#[test]
fn a_dual_homed_transceiver_is_added_and_dropped_like_any_and_is_never_passed() {
    let folder = Folder::new();
    let server = Server::start();
    server.update("/", json_of(&["import", &dual_homed(&folder)]));
    assert_eq!(server.add("through", "A-C", []).route(), "A-B-C");
    let gsnr = |ends: &str| {
        server
            .probe(ends, [mode("coherent/100G")])
            .figure("estimated-lowest-gsnr")
    };
    assert_eq!([gsnr("T-C"), gsnr("C-T")], [gsnr("B-C"), gsnr("C-B")]);
}

/// The ROADM drops -20.05 dBm, at which the receiver's two noises are 25 and 24.95 dB below the
/// signal. They count in place of the 38 dB of the transmitter and the 38 dB of adding and
/// dropping.
#[test]
fn a_receiver_model_decides_the_margin_and_leaves_the_gsnr_as_it_is() {
    let folder = Folder::new();
    let server = Server::start();
    server.update(
        "/",
        json_of(&["import", &folder.with("links.csv", "A,B,40")]),
    );
    let of_mode = "/networks/network[network-id=links]/equipment/mode[name=coherent/100G]";
    let probe = || server.probe("A-B", [mode("coherent/100G")]);
    let before = probe().figure("estimated-lowest-gsnr");

    let receiver = json!({"intrinsic-snr": 25, "snr-at-0-dbm": 45});
    server.update(
        of_mode,
        json!({"receiver": receiver, "system-margin": 0, "required-osnr": 20}),
    );
    assert_eq!(probe().figure("estimated-lowest-gsnr"), before);
    let noise = |db: f64| 10f64.powf(-db / 10.0);
    let snr = -10.0 * (noise(before) - 2.0 * noise(38.0) + noise(25.0) + noise(24.95)).log10();
    let margin = probe().figure("margin");
    assert!((margin - (snr - 20.0)).abs() < 0.02, "{margin}");

    server.update(of_mode, json!({"required-osnr": 22}));
    assert_has(probe().error(), "needs 22.0");
}

#[test]
fn a_redesign_sets_the_amplifiers_for_the_requests_own_power() {
    let rows = "usual,A,B,coherent,100G,50,,100,\nweak,A,B,coherent,100G,50,-7,100,";
    let osnr = |flags: &[&str], at: usize| {
        number(&requests_of("A,B,2000", rows, flags)[at]["comb"]["mean_osnr_db"])
    };
    let redesign = ["--redesign-per-request"];
    assert_eq!(osnr(&[], 1), osnr(&[], 0));
    assert_eq!(osnr(&redesign, 0), osnr(&[], 0));
    // 6 dB less into 22 spans, of whose noise the OSNR is nearly all made.
    let loss = osnr(&[], 1) - osnr(&redesign, 1);
    assert!((5.5..6.0).contains(&loss), "{loss}");
}

#[test]
fn a_saved_network_gives_the_same_plan_and_adds_nothing() {
    let folder = Folder::new();
    let saved = folder.path("saved.json");
    let files = [example("network.xlsx"), example("services.csv")];
    let first = plan(&[&files[0], &files[1], "--save-network", &saved]);
    assert_eq!(plan(&[&saved, &files[1]]), first);
    assert!(!remarks_of(&["import", &saved]).contains("auto-design"));

    assert_has(
        error_of(&["import", &saved, "--save-network", &saved]),
        "would be overwritten",
    );
    let mut own_noise = json_in(&saved);
    element(&mut own_noise, "roadm Faro")["params"]["add_drop_osnr"] = json!(30);
    let own_noise = folder.with("own.json", own_noise.to_string());
    let said = remarks_of(&["import", &own_noise, "--save-network", &saved]);
    assert_has(said, "\"roadm Faro\" is saved with the add_drop_osnr");
    let native = folder.with("native.json", output_of(&["import", &saved]));
    assert_has(
        error_of(&["import", &native, "--save-network", &saved]),
        "the IETF's models",
    );
}

#[test]
fn gnpys_format_has_both_files_and_one_response_for_like_requests() {
    let folder = Folder::new();
    let rows = "a,A,B,coherent,100G,50,,100,\nb,A,B,coherent,100G,50,,200,\n\
                far,A,C,coherent,800G,150,,800,";
    let [network, requests] = study(&folder, TRIANGLE, rows);
    let run = |output: &str| {
        [
            "plan",
            &network,
            &requests,
            "--format",
            "gnpy",
            "-o",
            &folder.path(output),
        ]
        .map(String::from)
    };
    output_of(&run("out.json").each_ref().map(String::as_str));

    let responses =
        &json_in(&folder.path("out.json"))["gnpy-path-computation:responses"]["response"];
    let objects = &responses[0]["path-properties"]["path-route-objects"];
    assert_eq!(
        objects[0]["path-route-object"]["num-unnum-hop"]["node-id"],
        "trx A"
    );
    assert_eq!(
        objects[1]["path-route-object"]["label-hop"],
        json!([{"N": -272, "M": 12}])
    );
    assert_eq!(responses[1]["no-path"]["no-path"], "MODE_NOT_FEASIBLE");
    let csv = std::fs::read_to_string(folder.path("out.csv")).unwrap();
    assert_has(
        csv,
        "\r\nb | a,trx A,trx B,300.0,True,3,3,coherent,100G,100.0,",
    );

    let beside_input = error_of(&run("requests.json").each_ref().map(String::as_str));
    assert_has(
        beside_input,
        "requests.csv is an input, and would be overwritten",
    );
}
