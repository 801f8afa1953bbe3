//! `lightpath trace`, and the `Trace` call behind it.

use crate::support::*;

fn trace(arguments: &[&str]) -> Value {
    json_of(&[&["trace", "--json"], arguments].concat())
}

fn column(list: &Value, name: &str) -> Vec<f64> {
    items(list).iter().map(|item| number(&item[name])).collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = |(found, expected): (&f64, &f64)| (found - expected).abs() <= tolerance;
    let are_close = found.len() == expected.len() && found.iter().zip(expected).all(is_close);
    assert!(are_close, "{found:?} is not {expected:?}");
}

/// The built-in library sends at 0 dBm, levels to -20 dBm, and launches this span of 20.5 dB at
/// -1 dBm. The OSNR of an amplifier alone is 58 dB + its input in dBm - its noise figure.
#[test]
fn powers_gains_and_osnr_follow_from_the_library() {
    let folder = Folder::new();
    let traced = trace(&["A", "B", "--network", &folder.with("links.csv", "A,B,100")]);
    let elements = &traced["elements"];
    let kinds: Vec<&Value> = items(elements).iter().map(|own| &own["kind"]).collect();
    assert_eq!(
        kinds,
        [
            "transmitter",
            "roadm",
            "amplifier",
            "fiber",
            "amplifier",
            "roadm",
            "receiver"
        ]
    );
    let powers = [0.0, -20.0, -1.0, -21.5, -1.0, -20.0, -20.0];
    assert_close(&column(elements, "power_dbm"), &powers, 0.02);
    assert_eq!(
        [&elements[2]["gain_db"], &elements[4]["gain_db"]],
        [19.0, 20.5]
    );

    let noise = |db: f64| 10f64.powf(-db / 10.0);
    let figure = number(&elements[2]["noise_figure_db"]);
    let after_booster = -10.0 * (noise(38.0) + noise(41.0) + noise(58.0 - 20.0 - figure)).log10();
    assert_close(&[number(&elements[2]["osnr_db"])], &[after_booster], 0.05);
    assert_eq!(items(&traced["channels"]).len(), 96);
    assert_eq!(traced["cd_ps_nm"], 1670.0);
}

/// A trace walks the elements, and a plan multiplies cached vectors.
#[test]
fn a_comb_of_a_mode_has_the_gsnr_that_a_plan_has() {
    let files = [example("network.xlsx"), example("services.csv")];
    let planned = plan(&[&files[0], &files[1], "--channels"]);
    let comb = items(&planned["requests"][0]["comb"]["channels"]);
    let traced = trace(&[
        "Porto",
        "Faro",
        "--network",
        &files[0],
        "--mode",
        "coherent/400G",
    ]);
    let expected: Vec<f64> = comb.iter().map(|pair| number(&pair[1])).collect();
    assert_close(&column(&traced["channels"], "gsnr_db"), &expected, 0.002);
}

/// In the GN model the GSNR peaks where the amplifiers' noise is twice the nonlinear interference.
#[test]
fn a_sweep_names_the_power_at_which_the_noises_balance() {
    let folder = Folder::new();
    let links = folder.with("links.csv", "A,B,2700");
    let traced = trace(&["A", "B", "--network", &links, "--sweep", "-4:2:0.25"]);
    assert_eq!(traced["power_dbm"], traced["best_power_dbm"]);
    let middle = &traced["channels"][48];
    let ratio = number(&middle["nonlinear_snr_db"]) - number(&middle["osnr_db"]);
    assert_close(&[ratio], &[3.0], 0.8);

    let plot = folder.path("plot.svg");
    let text = output_of(&[
        "trace",
        "A",
        "B",
        "--network",
        &links,
        "--sweep",
        "-9:-8",
        "--plot",
        &plot,
    ]);
    assert_has(
        text,
        "a launch power of -8.00 dBm, which is an end of the sweep",
    );
    assert_eq!(
        std::fs::read_to_string(plot)
            .unwrap()
            .matches("<g ")
            .count(),
        4
    );
}

#[test]
fn a_server_gives_the_trace_of_the_file_that_it_was_loaded_from() {
    let network = example("network.xlsx");
    let server = Server::start();
    server.update("/", json_of(&["import", &network]));
    for flags in [&[][..], &["--sweep", "-3:1:1"], &["--via", "Evora"]] {
        let of = |place: [&str; 2]| trace(&[&["Porto", "Faro"], flags, &place].concat());
        assert_eq!(
            of(["--server", &server.address]),
            of(["--network", &network]),
            "{flags:?}"
        );
    }
}

#[test]
fn a_mixed_load_keeps_its_labels_and_offsets() {
    let folder = Folder::new();
    let links = folder.with("links.csv", "A,B,100");
    let group = |label: &str, first: f64, last: f64, offset: f64| {
        json!({
            "label": label,
            "f_min": first * 1e12,
            "f_max": last * 1e12,
            "baud_rate": 32e9,
            "slot_width": 50e9,
            "delta_pdb": offset,
        })
    };
    let file =
        |groups: Value| folder.with("spectrum.json", json!({"spectrum": groups}).to_string());
    let groups = [
        ("loud", 194.0, 194.05, 2.0),
        ("L", 187.0, 187.1, 0.0),
        ("plain", 193.0, 193.0, 0.0),
    ];
    let spectrum = file(
        groups
            .map(|(label, first, last, offset)| group(label, first, last, offset))
            .into(),
    );
    let traced = trace(&["A", "B", "--network", &links, "--spectrum", &spectrum]);
    assert_eq!(traced["channels"][2]["label"], "loud");
    assert_eq!(traced["channels_left_out"], 3);
    assert_close(
        &column(&traced["channels"], "signal_dbm"),
        &[-20.0, -18.0, -18.0],
        0.03,
    );

    let clash = file(json!([
        group("a", 193.0, 193.1, 0.0),
        group("b", 193.125, 193.2, 0.0)
    ]));
    let error = error_of(&["trace", "A", "B", "--network", &links, "--spectrum", &clash]);
    assert_has(error, "the channels at 193.1 and 193.125 THz overlap");
}

fn ask(server: &Server, edit: impl FnOnce(&mut v1::TraceRequest)) -> Answer<v1::TraceResponse> {
    let mut request = v1::TraceRequest {
        source: "A".into(),
        destination: "B".into(),
        ..Default::default()
    };
    edit(&mut request);
    server.trace(request)
}

#[test]
fn a_network_without_a_design_is_traced_with_a_mode_at_the_power_asked_for() {
    let server = serving(fibered("A-B A-C C-B"));
    let traced = ask(&server, |request| request.power_dbm = Some(-3.0)).unwrap();
    let first_span = traced.elements.iter().position(|own| own.kind == "fiber");
    assert_close(
        &[traced.elements[first_span.unwrap() - 1].power_dbm],
        &[-3.0],
        0.02,
    );

    server.cut("A-B");
    assert_eq!(ask(&server, |_| {}).unwrap().nodes, ["A", "C", "B"]);
    let lost = ask(&server, |request| request.destination = "Z".into()).unwrap();
    assert_eq!(lost.failure.unwrap().reason, "destination-unknown");
}

#[test]
fn a_trace_that_makes_no_sense_is_refused() {
    let server = serving(fibered("A-B"));
    let refuses = |edit: fn(&mut v1::TraceRequest), part: &str| {
        assert_refused(ask(&server, edit), Code::InvalidArgument, part)
    };
    refuses(
        |request| request.power_dbm = Some(f64::NAN),
        "from -50 to 30 dBm",
    );
    refuses(|request| request.sweep_dbm = vec![0.0; 102], "limit of 101");
    refuses(|request| request.mode = "none".into(), "no mode \"none\"");
    refuses(
        |request| request.spectrum = vec![Default::default()],
        "group 1",
    );
    refuses(
        |request| {
            request.spectrum.push(v1::ChannelGroup {
                first_thz: 150.0,
                last_thz: 250.0,
                spacing_ghz: 6.25,
                symbol_rate_gbd: 1.0,
                ..Default::default()
            })
        },
        "limit of 1024 channels",
    );
    let bare = serving(flexi("A-B"));
    assert_refused(
        ask(&bare, |_| {}),
        Code::InvalidArgument,
        "no physical data",
    );
}
