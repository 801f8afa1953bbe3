//! The built-in network: twenty European cities, with an OTN layer over four wavelengths.

use std::net::SocketAddr;

use serde_json::{Value, json};

use super::client::DEFAULT_ADDRESS;
use super::io::Outcome;
use crate::import::Study;
use crate::tree::{Edit, Json, JsonLimits};

pub const WDM: &str = "europe";
const OTN: &str = "europe-otn";
const EARTH_RADIUS_KM: f64 = 6371.0;
/// Cables follow roads and railways, which are longer than the great circle.
const DETOUR: f64 = 1.2;
const BYTES_PER_GIGABIT: u64 = 125_000_000;

#[derive(Clone, Copy, Default)]
struct City {
    name: &'static str,
    latitude: f64,
    longitude: f64,
}

const fn city(name: &'static str, latitude: f64, longitude: f64) -> City {
    City {
        name,
        latitude,
        longitude,
    }
}

const CITIES: [City; 20] = [
    city("Amsterdam", 52.37, 4.90),
    city("Barcelona", 41.39, 2.17),
    city("Berlin", 52.52, 13.40),
    city("Bordeaux", 44.84, -0.58),
    city("Brussels", 50.85, 4.35),
    city("Budapest", 47.50, 19.04),
    city("Copenhagen", 55.68, 12.57),
    city("Frankfurt", 50.11, 8.68),
    city("Hamburg", 53.55, 9.99),
    city("London", 51.51, -0.13),
    city("Lyon", 45.76, 4.84),
    city("Madrid", 40.42, -3.70),
    city("Marseille", 43.30, 5.37),
    city("Milan", 45.46, 9.19),
    city("Munich", 48.14, 11.58),
    city("Paris", 48.86, 2.35),
    city("Prague", 50.08, 14.44),
    city("Vienna", 48.21, 16.37),
    city("Warsaw", 52.23, 21.01),
    city("Zurich", 47.38, 8.54),
];

/// Each line is a chain of cables.
const CABLES: [&str; 10] = [
    "London Amsterdam Hamburg Copenhagen Berlin Warsaw Budapest Vienna Munich Milan Marseille \
     Barcelona Madrid Bordeaux Paris London",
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

/// From, to and Gbit/s.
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
/// From, to and the client signal.
const SERVICES: [(&str, &str, &str); 4] = [
    ("Amsterdam", "Zurich", "100GbE"),
    ("Paris", "Frankfurt", "100GbE"),
    ("Amsterdam", "Frankfurt", "10GbE-LAN"),
    ("Paris", "Zurich", "10GbE-LAN"),
];

impl City {
    fn named(name: &str) -> Self {
        let found = CITIES.into_iter().find(|city| city.name == name);
        found.unwrap_or_default()
    }

    fn location(self) -> Value {
        json!({"latitude": self.latitude, "longitude": self.longitude})
    }
}

/// By the haversine formula.
fn cable_km(from: City, to: City) -> f64 {
    let haversine = |from: f64, to: f64| ((to - from).to_radians() / 2.0).sin().powi(2);
    let cosines = from.latitude.to_radians().cos() * to.latitude.to_radians().cos();
    let half_chord_squared =
        haversine(from.latitude, to.latitude) + cosines * haversine(from.longitude, to.longitude);
    (DETOUR * 2.0 * EARTH_RADIUS_KM * half_chord_squared.sqrt().asin()).round()
}

/// Bare fibres, in GNPy's format.
fn fibers() -> Value {
    let mut elements = Vec::new();
    for city in CITIES {
        let metadata = json!({"location": city.location()});
        elements.push(json!({"uid": city.name, "type": "Roadm", "metadata": metadata}));
    }

    let mut connections = Vec::new();
    let mut lay = |from: &str, to: &str| {
        let uid = format!("fiber {from}-{to}");
        let km = cable_km(City::named(from), City::named(to));
        elements.push(json!({
            "uid": uid,
            "type": "Fiber",
            "type_variety": "SSMF",
            "params": {"length": km, "length_units": "km", "loss_coef": 0.2},
        }));
        connections.push(json!({"from_node": from, "to_node": uid}));
        connections.push(json!({"from_node": uid, "to_node": to}));
    };
    for chain in CABLES {
        for (one, next) in chain.split(' ').zip(chain.split(' ').skip(1)) {
            lay(one, next);
            lay(next, one);
        }
    }
    json!({"elements": elements, "connections": connections})
}

fn tunnel(prefix: &str, network: &str, from: &str, to: &str) -> Value {
    json!({
        "name": format!("{prefix}{from}-{to}").to_lowercase(),
        "network-id": network,
        "source": {"node-id": from},
        "destination": {"node-id": to},
        "bidirectional": true,
    })
}

fn wavelength(prefix: &str, from: &str, to: &str, gbps: u64) -> Value {
    let mut wavelength = tunnel(prefix, WDM, from, to);
    wavelength["te-bandwidth"] = json!({"generic": (gbps * BYTES_PER_GIGABIT).to_string()});
    wavelength
}

/// The first is protected and the second is restored. Then come the OTN ring and its services.
fn tunnels() -> Vec<Value> {
    let mut tunnels = Vec::new();
    for (from, to, gbps) in WAVELENGTHS {
        tunnels.push(wavelength("", from, to, gbps));
    }
    tunnels[0]["protection"] = json!({"protection-type": "lsp-protection-bidir-1-plus-1"});
    tunnels[1]["restoration"] = json!({"restoration-type": "lsp-restoration-restore-any"});
    tunnels[1]["wdm-constraint"] = json!({"allow-retuning": true});

    for (from, to) in OTN_RING.iter().zip(OTN_RING.iter().cycle().skip(1)) {
        let mut trunk = wavelength("trunk-", from, to, 400);
        trunk["hierarchy"] = json!({"hierarchical-link": {"enable": true, "network-id": OTN}});
        tunnels.push(trunk);
    }
    for (from, to, signal) in SERVICES {
        let prefix = format!("{}-", signal.trim_end_matches("-LAN"));
        let mut service = tunnel(&prefix, OTN, from, to);
        for leaf in ["src-client-signal", "dst-client-signal"] {
            service[leaf] = json!(format!("client-signal-{signal}"));
        }
        tunnels.push(service);
    }
    tunnels
}

/// Only its switches. The trunks become its links.
fn otn_network() -> Value {
    let switch = |city: &str| {
        json!({
            "node-id": city,
            "supporting-node": [{"network-ref": WDM, "node-ref": city}],
            "location": City::named(city).location(),
        })
    };
    json!({
        "network-id": OTN,
        "network-types": {"te-topology": {"otn-topology": {}}},
        "supporting-network": [{"network-ref": WDM}],
        "node": OTN_RING.map(switch),
    })
}

pub fn study() -> Outcome<Study> {
    let mut study = Study::built_in(&fibers().to_string(), WDM)?;
    let services = json!({
        "networks": {"network": [otn_network()]},
        "te": {"tunnels": {"tunnel": tunnels()}},
    });
    let text = services.to_string();
    let services = Json::parse(&text, JsonLimits::default())?;
    Edit::Update(&[], &services)
        .decode(&study.config)?
        .apply(&mut study.config)?;
    Ok(study)
}

pub fn suggestions(address: SocketAddr, has_tls: bool) -> String {
    let (security, mut flags) = if has_tls {
        ("--tls-ca CA_FILE", String::from(" --ca CA_FILE"))
    } else {
        ("--insecure", String::new())
    };
    if address.to_string() != DEFAULT_ADDRESS {
        flags += &format!(" --server {address}");
    }
    let gnmic = format!("gnmic -a {address} {security}");
    format!(
        "\nTry:\n  lightpath tunnel list{flags}\n  \
         lightpath tunnel add mine London Berlin --rate 400G{flags}\n  \
         lightpath what-if --each-cut{flags}\n  \
         {gnmic} subscribe --path '/te/tunnels/tunnel/summary' --format flat\n"
    )
}
