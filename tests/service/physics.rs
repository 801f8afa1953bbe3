//! The physics, beside GNPy and beside hand calculations.

use lightpath::internals::import::{Faults, Sources, Study};
use lightpath::internals::physics::{Carrier, Db, Hz, Interference, plain_shares};
use lightpath::internals::store::state_of;

use crate::support::*;

/// Mean GSNR, lowest GSNR and mean OSNR, as `gnpy-path-request` 3.0.1 gives them for `tests/data`.
const GNPY: [(&str, [f64; 3]); 8] = [
    ("variable gain", [27.51, 27.46, 28.17]),
    ("fixed gain, saturated", [26.47, 26.28, 29.97]),
    ("dual stage", [22.00, 21.96, 22.18]),
    ("advanced, with tilt and ripple", [25.91, 25.57, 26.37]),
    ("OpenROADM booster and in-line", [30.23, 30.15, 31.51]),
    ("OpenROADM pre-amplifier", [23.35, 23.24, 24.81]),
    ("all six links", [17.73, 17.68, 18.78]),
    ("three links at 68 GBd", [20.89, 20.85, 21.03]),
];

#[test]
fn each_kind_of_amplifier_agrees_with_gnpy() {
    let ours = plan(&[
        &data("network.json"),
        &data("services.json"),
        "-e",
        &data("equipment.json"),
    ]);
    for (at, (what, theirs)) in GNPY.into_iter().enumerate() {
        let request = &ours["requests"][at];
        let own = [
            &request["comb"]["mean_gsnr_db"],
            &request["path"]["lowest_gsnr_db"],
            &request["comb"]["mean_osnr_db"],
        ]
        .map(number);
        assert!(
            own.iter()
                .zip(theirs)
                .all(|(own, theirs)| (own - theirs).abs() < 0.015),
            "{what}: {own:?}"
        );
    }
}

/// OSNR = 57.96 dB + input power - noise figure. Two amplifiers get -30 dBm, where the Kerr effect
/// is negligible.
#[test]
fn a_weak_channel_has_the_textbook_osnr() {
    let server = serving(fibered("A-B"));
    server.update(&(node("A") + "/roadm"), json!({"target-power": -30}));
    server.add("t", "A-B", [rate(100)]);
    assert!((server.live_gsnr("t") - (57.96 - 30.0 - 5.0 - 3.01)).abs() < 0.02);
}

#[test]
fn penalties_and_receiver_limits_count_against_the_margin() {
    let server = serving(fibered("A-B:2"));
    let mode = format!("{NET}/equipment/mode[name=slow]");
    let margin = server.add("t", "A-B", [rate(100)]).figure("margin");
    // 200 km at 17 ps/nm/km is 3400 ps/nm, which is half way.
    server.update(
        &mode,
        json!({"cd-penalty": [{"up-to": 0, "penalty": 0}, {"up-to": 6800, "penalty": 3}]}),
    );
    assert!((margin - server.working("t").figure("margin") - 1.5).abs() < 0.03);
    server.update(&mode, json!({"rx-channel-power-min": -15}));
    assert!(
        server
            .probe(
                "A-B",
                [wdm(nest(
                    "transceiver-constraint/operational-modes",
                    json!(["slow"])
                ))]
            )
            .routes()
            .is_empty()
    );
}

#[test]
fn a_tunnel_can_use_the_l_band() {
    let server = serving(fibered("A-B"));
    let library = format!("{NET}/equipment");
    let mut amplifier = server.read(&format!("{library}/amplifier-type"));
    amplifier = merged(
        amplifier,
        json!({"name": "long", "lower-frequency": 186.5, "upper-frequency": 190.5}),
    );
    let mode = merged(
        server.read(&format!("{library}/mode[name=slow]")),
        json!({"name": "l-band", "min-central-frequency": 186.6, "max-central-frequency": 190.4}),
    );
    server.update(
        &library,
        json!({"amplifier-type": [amplifier], "mode": [mode]}),
    );
    server.offer("A-B", []);
    for index in [0, 2] {
        server
            .replace(
                &format!("{}/line/element[index={index}]", link("A-B")),
                json!({
                    "band-amplifier": [{"type": "edfa", "gain": 20}, {"type": "long", "gain": 20}],
                }),
            )
            .unwrap();
    }
    let n = |name: &str| {
        server
            .add(
                name,
                "A-B",
                [wdm(nest(
                    "transceiver-constraint/operational-modes",
                    json!([name]),
                ))],
            )
            .n()
    };
    assert_eq!([n("l-band"), n("slow")], [-1040, 0]);
}

#[test]
fn the_vector_kernel_equals_the_plain_one() {
    let sources = Sources {
        network: data("network.json").into(),
        equipment: Some(data("equipment.json").into()),
        ..Sources::default()
    };
    let study = Study::read(&sources, &Faults::default()).unwrap();
    let state = state_of(&study.config).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    let topology = &state.networks.values().next().unwrap().topology;
    for fiber in topology
        .link_ids()
        .flat_map(|link| topology.link(link).line.as_ref().unwrap().fibers())
    {
        let count = random.u32(1..60);
        let carrier = |at: u32| Carrier {
            frequency: Hz(191.4e12 + 75e9 * f64::from(at)),
            symbol_rate: Hz(30e9 + 40e9 * random.f64()),
            slot_width: Hz(75e9),
            offset: Db(0.0),
        };
        let carriers: Vec<Carrier> = (0..count).map(carrier).collect();
        let strengths: Vec<f32> = carriers.iter().map(|_| random.f32()).collect();
        let fast = Interference::new(&carriers, fiber).shares(&strengths);
        let plain = plain_shares(&carriers, fiber, &strengths);
        assert!(
            fast.iter()
                .zip(&plain)
                .all(|(fast, plain)| (f64::from(*fast) / plain - 1.0).abs() < 1e-3),
            "{fast:?} {plain:?}"
        );
    }
}
