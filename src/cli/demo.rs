//! The built-in network: twenty European cities, with an OTN layer over four wavelengths.

use std::net::SocketAddr;

use serde_json::{Value, json};

use super::Outcome;
use crate::import::{Study, design_built_in};
use crate::physics::Dbm;
use crate::tree::{self, Edit, Json, JsonLimits};

const WDM: &str = "europe";
const OTN: &str = "europe-otn";
const EARTH_RADIUS_KM: f64 = 6371.0;
/// Cables follow roads and railways, which are longer than the great circle.
const DETOUR: f64 = 1.2;

const CITIES: [(&str, f64, f64); 20] = [
    ("Amsterdam", 52.37, 4.90),
    ("Barcelona", 41.39, 2.17),
    ("Berlin", 52.52, 13.40),
    ("Bordeaux", 44.84, -0.58),
    ("Brussels", 50.85, 4.35),
    ("Budapest", 47.50, 19.04),
    ("Copenhagen", 55.68, 12.57),
    ("Frankfurt", 50.11, 8.68),
    ("Hamburg", 53.55, 9.99),
    ("London", 51.51, -0.13),
    ("Lyon", 45.76, 4.84),
    ("Madrid", 40.42, -3.70),
    ("Marseille", 43.30, 5.37),
    ("Milan", 45.46, 9.19),
    ("Munich", 48.14, 11.58),
    ("Paris", 48.86, 2.35),
    ("Prague", 50.08, 14.44),
    ("Vienna", 48.21, 16.37),
    ("Warsaw", 52.23, 21.01),
    ("Zurich", 47.38, 8.54),
];

/// Each line is a chain of cables.
const CABLES: [&str; 10] = [
    "London Amsterdam Hamburg Copenhagen Berlin Warsaw Budapest Vienna Munich Milan Marseille Barcelona Madrid Bordeaux Paris London",
    "Paris Brussels Amsterdam Frankfurt Munich Zurich Lyon Paris",
    "Brussels Frankfurt Hamburg Berlin Prague Vienna",
    "Paris Frankfurt Prague Warsaw",
    "Frankfurt Zurich Milan",
    "Lyon Marseille",
    "Bordeaux Barcelona",
    "Bordeaux Lyon",
    "Munich Prague",
    "Frankfurt Berlin",
];

const WAVELENGTHS: [(&str, &str, u64); 11] = [
    ("London", "Frankfurt", 400),
    ("Paris", "Madrid", 400),
    ("Amsterdam", "Brussels", 800),
    ("Berlin", "Hamburg", 600),
    ("Madrid", "Warsaw", 100),
    ("Milan", "Frankfurt", 1200),
    ("Vienna", "Paris", 200),
    ("Copenhagen", "Munich", 400),
    ("Marseille", "London", 1600),
    ("Budapest", "Frankfurt", 800),
    ("Barcelona", "Zurich", 200),
];

const OTN_RING: [&str; 4] = ["Amsterdam", "Frankfurt", "Zurich", "Paris"];
const SERVICES: [(&str, &str, &str); 4] = [
    ("Amsterdam", "Zurich", "100GbE"),
    ("Paris", "Frankfurt", "100GbE"),
    ("Amsterdam", "Frankfurt", "10GbE-LAN"),
    ("Paris", "Zurich", "10GbE-LAN"),
];

fn location(city: &str) -> (f64, f64) {
    CITIES
        .iter()
        .find(|known| known.0 == city)
        .map(|(_, latitude, longitude)| (*latitude, *longitude))
        .unwrap_or_default()
}

/// By the haversine formula.
fn cable_km(from: &str, to: &str) -> f64 {
    let [(lat1, lon1), (lat2, lon2)] = [from, to]
        .map(location)
        .map(|(latitude, longitude)| (latitude.to_radians(), longitude.to_radians()));
    let half_chord = ((lat2 - lat1) / 2.0).sin().powi(2)
        + lat1.cos() * lat2.cos() * ((lon2 - lon1) / 2.0).sin().powi(2);
    (DETOUR * 2.0 * EARTH_RADIUS_KM * half_chord.sqrt().asin()).round()
}

/// Bare fibres, in GNPy's format.
fn fibers() -> Value {
    let roadm = |(city, latitude, longitude): &(&str, f64, f64)| json!({"uid": city, "type": "Roadm", "metadata": {"location": {"latitude": latitude, "longitude": longitude}}});
    let (mut elements, mut connections): (Vec<Value>, _) =
        (CITIES.iter().map(roadm).collect(), Vec::new());
    let cables = CABLES
        .iter()
        .flat_map(|chain| chain.split(' ').zip(chain.split(' ').skip(1)));
    for (from, to) in cables.flat_map(|(a, b)| [(a, b), (b, a)]) {
        let uid = format!("fiber {from}-{to}");
        elements.push(json!({"uid": uid, "type": "Fiber", "type_variety": "SSMF", "params": {"length": cable_km(from, to), "length_units": "km", "loss_coef": 0.2}}));
        connections.extend([
            json!({"from_node": from, "to_node": uid}),
            json!({"from_node": uid, "to_node": to}),
        ]);
    }
    json!({"elements": elements, "connections": connections})
}

fn tunnel(prefix: &str, network: &str, from: &str, to: &str) -> Value {
    let name = format!("{prefix}{from}-{to}").to_lowercase();
    json!({"name": name, "network-id": network, "source": {"node-id": from}, "destination": {"node-id": to}, "bidirectional": true})
}

fn wavelength(prefix: &str, (from, to, gbps): (&str, &str, u64)) -> Value {
    let mut wavelength = tunnel(prefix, WDM, from, to);
    wavelength["te-bandwidth"] = json!({"generic": (gbps * 125_000_000).to_string()});
    wavelength
}

fn services() -> Value {
    let mut tunnels: Vec<Value> = WAVELENGTHS.map(|each| wavelength("", each)).into();
    tunnels[0]["protection"] = json!({"protection-type": "lsp-protection-bidir-1-plus-1"});
    tunnels[1]["restoration"] = json!({"restoration-type": "lsp-restoration-restore-any"});
    tunnels[1]["wdm-constraint"] = json!({"allow-retuning": true});
    for (from, to) in OTN_RING.iter().zip(OTN_RING.iter().cycle().skip(1)) {
        let mut carrier = wavelength("trunk-", (from, to, 400));
        carrier["hierarchy"] = json!({"hierarchical-link": {"enable": true, "network-id": OTN}});
        tunnels.push(carrier);
    }
    for (from, to, signal) in SERVICES {
        let mut service = tunnel(
            &format!("{}-", signal.trim_end_matches("-LAN")),
            OTN,
            from,
            to,
        );
        ["src-client-signal", "dst-client-signal"]
            .into_iter()
            .for_each(|leaf| service[leaf] = json!(format!("client-signal-{signal}")));
        tunnels.push(service);
    }
    let switch = |city: &str| {
        let (latitude, longitude) = location(city);
        json!({"node-id": city, "supporting-node": [{"network-ref": WDM, "node-ref": city}], "location": {"latitude": latitude, "longitude": longitude}})
    };
    let otn = json!({"network-id": OTN, "network-types": {"te-topology": {"otn-topology": {}}}, "supporting-network": [{"network-ref": WDM}], "node": OTN_RING.map(switch)});
    json!({"networks": {"network": [otn]}, "te": {"tunnels": {"tunnel": tunnels}}})
}

pub fn study() -> Outcome<Study> {
    let (mut config, services) = (
        design_built_in(&fibers().to_string(), WDM)?,
        services().to_string(),
    );
    tree::apply(
        &mut config,
        &Edit::Update(&[], &Json::parse(&services, JsonLimits::default())?),
    )?;
    Ok(Study {
        config,
        notes: Vec::new(),
        reference_power: Dbm(0.0),
        tx_power: None,
    })
}

pub fn suggestions(address: SocketAddr, has_tls: bool) -> String {
    let gnmic = format!(
        "gnmic -a {address} {}",
        if has_tls {
            "--tls-ca CA_FILE"
        } else {
            "--insecure"
        }
    );
    let tunnel = r#"{"source": {"node-id": "London"}, "destination": {"node-id": "Berlin"}}"#;
    format!(
        "\nTry:\n  {gnmic} get --path '/te/tunnels/tunnel/operational-state'\n  \
         {gnmic} subscribe --path '/te/lsps/lsp/lsp-actual-route-information/wdm-path-state/gsnr' --format flat\n  \
         {gnmic} set --update-path '/te/tunnels/tunnel[name=mine]' --update-value '{tunnel}'\n"
    )
}
