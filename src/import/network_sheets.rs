//! GNPy's Nodes, Links, Eqpt and Roadms sheets, as the JSON network that they stand for.
//!
//! Elements get the names that GNPy gives them, since services and results refer to those.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::faults::Faults;
use super::numbers::{DB_PER_KM, DECIBELS, FIBER_KM, LOSS, POWER, Range};
use super::sheet::Workbook;
use super::table::{Heading, Row, rows};
use crate::hints::did_you_mean;

const TARGET_POWER: &str = "per degree target power";
const IMPAIRMENT_IDS: &str = "from degree to degree impairment id";
const NODES: &[&str] = &[
    "City",
    "State",
    "Country",
    "Region",
    "Latitude",
    "Longitude",
    "Type",
    "Booster_restriction",
    "Preamp_restriction",
];
const LINKS: &[&str] = &[
    "Node A",
    "Node Z",
    "Distance",
    "Fiber type",
    "lineic att",
    "Con_in",
    "Con_out",
    "PMD",
    "Cable id",
];
const AMPLIFIERS: &[&str] = &[
    "Node A", "Node Z", "amp type", "att_in", "amp gain", "tilt", "att_out", "delta p",
];
const ROADMS: &[&str] = &[
    "Node A",
    "Node Z",
    TARGET_POWER,
    "type_variety",
    "from degrees",
    IMPAIRMENT_IDS,
];

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Roadm,
    Amplifier,
    Fused,
}

/// A row of the Links sheet, as one of its two cities sees it.
struct Cable {
    toward: String,
    /// The uids of its two fibres.
    outgoing: String,
    incoming: String,
}

/// A row of the Eqpt or the Roadms sheet, which is about one cable of its Node A.
struct Degree<'a> {
    toward: String,
    row: Row<'a>,
}

struct City<'a> {
    row: Row<'a>,
    role: Role,
    cables: Vec<Cable>,
    amplifiers: Vec<Degree<'a>>,
    roadm_degrees: Vec<Degree<'a>>,
}

/// The Node A and the Node Z of a row.
struct Ends {
    a: String,
    z: String,
}

#[derive(Default)]
struct Cities<'a>(BTreeMap<String, City<'a>>);

#[derive(Default)]
struct Network {
    elements: Vec<Value>,
    connections: Vec<Value>,
}

pub fn to_json(workbook: &Workbook, file: &str, faults: &Faults) -> String {
    let required = |sheet, headers| rows(workbook, sheet, headers, file, faults);
    let optional = |sheet, headers| match workbook.sheet(sheet) {
        Some(_) => required(sheet, headers),
        None => Vec::new(),
    };
    let nodes = required("Nodes", NODES);
    let links = required("Links", LINKS);
    let amplifiers = optional("Eqpt", AMPLIFIERS);
    let roadms = optional("Roadms", ROADMS);

    let mut cities = Cities::default();
    let mut network = Network::default();
    for row in nodes {
        cities.add(row);
    }
    for row in &links {
        network.add_cable(row, &mut cities);
    }
    for row in amplifiers {
        cities.add_amplifiers(row);
    }
    for row in roadms {
        cities.add_roadm_degree(row);
    }
    for (name, city) in &cities.0 {
        network.add_city(name, city);
    }
    json!({"elements": network.elements, "connections": network.connections}).to_string()
}

fn role_of(row: &Row<'_>) -> Role {
    match row.text("Type").map(|word| word.to_uppercase()).as_deref() {
        Some("ROADM") => Role::Roadm,
        Some("FUSED") => Role::Fused,
        None | Some("ILA") => Role::Amplifier,
        Some(other) => {
            let cause =
                format!("the type {other:?} is not ROADM, ILA or FUSED, and is taken as ILA");
            row.warn("Type", cause);
            Role::Amplifier
        }
    }
}

impl<'a> Cities<'a> {
    fn add(&mut self, row: Row<'a>) {
        let role = role_of(&row);
        let name = row.need_text("City");
        if self.0.contains_key(&name) {
            row.error("City", format_args!("{name:?} is listed twice"));
        }
        let city = City {
            row,
            role,
            cables: Vec::new(),
            amplifiers: Vec::new(),
            roadm_degrees: Vec::new(),
        };
        self.0.insert(name, city);
    }

    /// The city that a cell names. Letter case may differ.
    fn named_in(&self, row: &Row<'_>, header: &str) -> Option<String> {
        let name = row.need_text(header);
        if self.0.contains_key(&name) {
            return Some(name);
        }
        let found = self
            .0
            .keys()
            .find(|known| known.to_lowercase() == name.to_lowercase());
        if found.is_none() && !name.is_empty() {
            let hint = did_you_mean(&name, self.0.keys().map(String::as_str));
            row.error(
                header,
                format_args!("{name:?} is not in the Nodes sheet{hint}"),
            );
        }
        found.cloned()
    }

    fn ends(&self, row: &Row<'_>) -> Option<Ends> {
        let a = self.named_in(row, "Node A");
        let z = self.named_in(row, "Node Z");
        Some(Ends { a: a?, z: z? })
    }

    fn has_cable(&self, ends: &Ends) -> bool {
        self.0[&ends.a]
            .cables
            .iter()
            .any(|cable| cable.toward == ends.z)
    }

    fn add_cable(&mut self, city: &str, cable: Cable) {
        if let Some(city) = self.0.get_mut(city) {
            city.cables.push(cable);
        }
    }

    /// The ends of a row that must be about a known cable.
    fn ends_of_cable(&self, row: &Row<'_>) -> Option<Ends> {
        let ends = self.ends(row)?;
        if !self.has_cable(&ends) {
            row.error("Node Z", "the Links sheet has no such link");
            return None;
        }
        Some(ends)
    }

    fn add_amplifiers(&mut self, row: Row<'a>) {
        if let Some(Ends { a, z }) = self.ends_of_cable(&row)
            && let Some(city) = self.0.get_mut(&a)
        {
            if city.amplifiers.iter().any(|known| known.toward == z) {
                row.error("Node Z", "this pair is listed twice");
            } else {
                city.amplifiers.push(Degree { toward: z, row });
            }
        }
    }

    fn add_roadm_degree(&mut self, row: Row<'a>) {
        if let Some(Ends { a, z }) = self.ends_of_cable(&row)
            && let Some(city) = self.0.get_mut(&a)
        {
            city.roadm_degrees.push(Degree { toward: z, row });
        }
    }
}

/// The figures of one direction of a cable.
#[derive(Default)]
struct FiberFigures {
    km: Option<f64>,
    db_per_km: Option<f64>,
    input_loss: Option<f64>,
    output_loss: Option<f64>,
    /// Of the whole fibre.
    pmd_ps: Option<f64>,
}

impl FiberFigures {
    fn read(row: &Row<'_>, otherwise: &Self) -> Self {
        Self {
            km: row.number("Distance", FIBER_KM).or(otherwise.km),
            db_per_km: row.number("lineic att", DB_PER_KM).or(otherwise.db_per_km),
            input_loss: row.number("Con_in", LOSS).or(otherwise.input_loss),
            output_loss: row.number("Con_out", LOSS).or(otherwise.output_loss),
            pmd_ps: row.number("PMD", 0.0..=1000.0).or(otherwise.pmd_ps),
        }
    }

    fn params(&self) -> Value {
        let km = self.km.unwrap_or(80.0);
        let pmd_ps = self.pmd_ps.filter(|ps| *ps > 0.0 && km > 0.0);
        json!({
            "length": (km * 1e3).round() / 1e3,
            "loss_coef": self.db_per_km.unwrap_or(0.2),
            "con_in": self.input_loss,
            "con_out": self.output_loss,
            "pmd_coef": pmd_ps.map(|ps| ps * 1e-12 / (km * 1e3).sqrt()),
        })
    }
}

fn amplifier_uid(heading: Heading, city: &str, toward: &str) -> String {
    format!("{} edfa in {city} to {toward}", heading.name())
}

impl Network {
    fn connect(&mut self, uids: &[Option<&str>]) {
        let uids: Vec<&str> = uids.iter().copied().flatten().collect();
        for pair in uids.windows(2) {
            self.connections
                .push(json!({"from_node": pair[0], "to_node": pair[1]}));
        }
    }

    /// West takes east's figure where it has none.
    fn add_cable(&mut self, row: &Row<'_>, cities: &mut Cities<'_>) {
        let west_row = row.facing(Heading::West);
        let east = FiberFigures::read(row, &FiberFigures::default());
        let west = FiberFigures::read(&west_row, &east);
        let Some(ends) = cities.ends(row) else { return };
        let Ends { a, z } = &ends;
        if a == z || cities.has_cable(&ends) {
            return row.error(
                "Node Z",
                format_args!("{a} to {z} is listed twice, or is a loop"),
            );
        }
        let there = self.add_fiber(row, &east, a, z);
        let back = self.add_fiber(&west_row, &west, z, a);
        let at_a = Cable {
            toward: z.clone(),
            outgoing: there.clone(),
            incoming: back.clone(),
        };
        let at_z = Cable {
            toward: a.clone(),
            outgoing: back,
            incoming: there,
        };
        cities.add_cable(a, at_a);
        cities.add_cable(z, at_z);
    }

    /// Returns its uid.
    fn add_fiber(&mut self, row: &Row<'_>, figures: &FiberFigures, from: &str, to: &str) -> String {
        let text = |header| {
            row.text(header)
                .or_else(|| row.facing(Heading::East).text(header))
        };
        let cable = text("Cable id").unwrap_or_default();
        let uid = format!("fiber ({from} -> {to})-{cable}");
        self.elements.push(json!({
            "uid": uid,
            "cell": row.place("Fiber type"),
            "type": "Fiber",
            "type_variety": text("Fiber type").unwrap_or("SSMF".into()),
            "params": figures.params(),
        }));
        uid
    }

    /// Adds one amplifier of an Eqpt row, and returns its uid. East faces the row's Node Z, and
    /// west comes from it.
    fn add_amplifier(&mut self, city: &str, degree: &Degree<'_>, heading: Heading) -> String {
        let uid = amplifier_uid(heading, city, &degree.toward);
        let row = degree.row.facing(heading);
        let kind = row.text("amp type");
        let operational = json!({
            "gain_target": row.number("amp gain", DECIBELS),
            "delta_p": row.number("delta p", DECIBELS),
            "tilt_target": row.number("tilt", DECIBELS),
            "in_voa": row.number("att_in", LOSS),
            "out_voa": row.number("att_out", LOSS),
        });
        self.elements.push(match kind {
            Some(kind) if kind.eq_ignore_ascii_case("fused") => {
                json!({"uid": uid, "type": "Fused", "params": {"loss": 0}})
            }
            kind => json!({
                "uid": uid,
                "cell": row.place("amp type"),
                "type": "Edfa",
                "type_variety": kind,
                "operational": operational,
            }),
        });
        uid
    }

    /// An ILA with any other number of links than two is a ROADM, as it is in GNPy.
    fn add_city(&mut self, name: &str, city: &City<'_>) {
        match (&city.cables[..], city.role) {
            ([], _) => {
                let cause = format!("{name:?} is on no link; remove it, or add its links");
                city.row.error("City", cause);
            }
            ([first, second], Role::Amplifier | Role::Fused) => {
                self.add_line_site(name, city, first, second)
            }
            (cables, Role::Fused) => {
                let cause = format!(
                    "a FUSED site has two links, and {name:?} has {}",
                    cables.len()
                );
                city.row.error("Type", cause);
            }
            _ => self.add_roadm(name, city),
        }
    }

    fn add_line_site(&mut self, name: &str, city: &City<'_>, first: &Cable, second: &Cable) {
        if city.role == Role::Amplifier
            && let Some(extra) = city.amplifiers.get(1)
        {
            let cause = "an ILA site takes one row, which has both of its amplifiers";
            return extra.row.error("Node A", cause);
        }
        let mut join = |from: &Cable, to: &Cable, usual: Heading| {
            let uid = match (city.role, city.amplifiers.first()) {
                (Role::Fused, _) => {
                    self.add_plain(format!("{} fused spans in {name}", usual.name()), "Fused")
                }
                (_, None) => self.add_plain(format!("{} edfa in {name}", usual.name()), "Edfa"),
                (_, Some(degree)) if degree.toward == from.toward => {
                    self.add_amplifier(name, degree, Heading::West)
                }
                (_, Some(degree)) => self.add_amplifier(name, degree, Heading::East),
            };
            self.connect(&[Some(&from.incoming), Some(&uid), Some(&to.outgoing)]);
        };
        join(first, second, Heading::West);
        join(second, first, Heading::East);
    }

    fn add_plain(&mut self, uid: String, kind: &str) -> String {
        self.elements.push(json!({"uid": uid, "type": kind}));
        uid
    }

    fn add_roadm(&mut self, name: &str, city: &City<'_>) {
        let roadm = format!("roadm {name}");
        self.elements.push(roadm_element(&roadm, name, city));
        let transceiver = self.add_plain(format!("trx {name}"), "Transceiver");
        self.connect(&[Some(&transceiver), Some(&roadm), Some(&transceiver)]);

        for cable in &city.cables {
            let degree = city
                .amplifiers
                .iter()
                .find(|known| known.toward == cable.toward);
            let east = degree.map(|degree| self.add_amplifier(name, degree, Heading::East));
            let west = degree.map(|degree| self.add_amplifier(name, degree, Heading::West));
            self.connect(&[Some(&roadm), east.as_deref(), Some(&cable.outgoing)]);
            self.connect(&[Some(&cable.incoming), west.as_deref(), Some(&roadm)]);
        }
    }
}

fn roadm_element(uid: &str, name: &str, city: &City<'_>) -> Value {
    const ANY: Range = -1e9..=1e9;
    let location = json!({
        "city": name,
        "latitude": city.row.number("Latitude", ANY),
        "longitude": city.row.number("Longitude", ANY),
    });

    let mut targets = Map::new();
    let mut passages = Vec::new();
    let mut kind = None;
    for degree in &city.roadm_degrees {
        passages.extend(passages_into(name, degree));
        if let Some(dbm) = degree.row.number(TARGET_POWER, POWER) {
            let booster = amplifier_uid(Heading::East, name, &degree.toward);
            targets.insert(booster, dbm.into());
        }
        kind = degree.row.text("type_variety").or(kind);
    }

    let boosters = city.row.list("Booster_restriction");
    let preamplifiers = city.row.list("Preamp_restriction");
    let restrictions = (!boosters.is_empty() || !preamplifiers.is_empty())
        .then(|| json!({"booster_variety_list": boosters, "preamp_variety_list": preamplifiers}));
    json!({
        "uid": uid,
        "cell": city.row.place("City"),
        "type": "Roadm",
        "type_variety": kind,
        "params": {
            "restrictions": restrictions,
            "per_degree_pch_out_db": targets,
            "per_degree_impairments": passages,
        },
        "metadata": {"location": location},
    })
}

/// The impairment profiles of the ways from other degrees into this one.
fn passages_into(city: &str, Degree { toward, row }: &Degree<'_>) -> Vec<Value> {
    let sources = row.list("from degrees");
    let ids = row.list(IMPAIRMENT_IDS);
    if sources.len() != ids.len() {
        let cause = format!(
            "there are {} ids for {} from degrees",
            ids.len(),
            sources.len()
        );
        row.error(IMPAIRMENT_IDS, cause);
    }
    let passage = |(source, id): (&String, String)| {
        json!({
            "from_degree": amplifier_uid(Heading::West, city, source),
            "to_degree": amplifier_uid(Heading::East, city, toward),
            "impairment_id": id,
        })
    };
    sources.iter().zip(ids).map(passage).collect()
}
