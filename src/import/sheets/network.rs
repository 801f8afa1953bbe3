//! GNPy's Nodes, Links, Eqpt and Roadms sheets, as the JSON network that they stand for.
//!
//! Elements get the names that GNPy gives them, since services and results refer to those.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::cables::FiberFigures;
use super::columns::Layout;
use super::layouts::{EQPT, IMPAIRMENT_IDS, LINKS, NODES, ROADMS, TARGET_POWER};
use super::row::Row;
use super::sides::Heading;
use super::table::{Gravity, Table};
use super::workbook::Workbook;
use crate::hints::{did_you_mean, folded};
use crate::import::coordinates;
use crate::import::faults::Faults;
use crate::import::lengths::Assumptions;
use crate::import::numbers::{ATTENUATION, DECIBELS, POWER};
use crate::network::Location;
use crate::physics::Km;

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
    location: Option<Location>,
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

fn rows<'a>(table: &'a Option<Table<'a>>) -> Vec<Row<'a>> {
    table.iter().flat_map(Row::all).collect()
}

pub fn to_json(
    workbook: &Workbook,
    assumptions: Assumptions,
    file: &str,
    faults: &Faults,
) -> Option<String> {
    let required = |layout: &Layout| Table::in_workbook(workbook, layout, file, faults);
    let optional = |layout: &Layout| {
        let sheet = workbook.sheet(layout.sheet);
        sheet.filter(|sheet| !sheet.rows.is_empty())?;
        required(layout)
    };
    let nodes = required(&NODES);
    let links = required(&LINKS);
    let amplifiers = optional(&EQPT);
    let roadms = optional(&ROADMS);
    if nodes.is_none() || links.is_none() {
        return None;
    }

    let mut cities = Cities::default();
    let mut network = Network::default();
    for row in rows(&nodes) {
        cities.add(row);
    }
    for row in rows(&links) {
        network.add_cable(row, &mut cities, assumptions, faults);
    }
    for row in rows(&amplifiers) {
        cities.add_amplifiers(row);
    }
    for row in rows(&roadms) {
        cities.add_roadm_degree(row);
    }
    for (name, city) in &cities.0 {
        network.add_city(name, city);
    }
    let json = json!({"elements": network.elements, "connections": network.connections});
    Some(json.to_string())
}

fn role_of(row: &Row<'_>) -> Role {
    match row.text("Type").map(|word| word.to_uppercase()).as_deref() {
        Some("ROADM") => Role::Roadm,
        Some("FUSED") => Role::Fused,
        None | Some("ILA") => Role::Amplifier,
        Some(other) => {
            let hint = did_you_mean(other, ["ROADM", "ILA", "FUSED"]);
            let cause =
                format!("the type {other:?} is not ROADM, ILA or FUSED, and is taken as ILA{hint}");
            row.warn("Type", cause);
            Role::Amplifier
        }
    }
}

fn location_of(row: &Row<'_>) -> Option<Location> {
    let latitude = row.as_written("Latitude");
    let longitude = row.as_written("Longitude");
    let location = coordinates::location(latitude.as_deref(), longitude.as_deref());
    location.unwrap_or_else(|cause| {
        row.warn("Latitude", cause);
        None
    })
}

impl<'a> Cities<'a> {
    fn air_distance(&self, ends: &Ends) -> Option<Km> {
        coordinates::distance_if_known(self.0[&ends.a].location?, self.0[&ends.z].location?)
    }

    fn add(&mut self, row: Row<'a>) {
        let role = role_of(&row);
        let name = row.need_text("City");
        if self.0.contains_key(&name) {
            row.error("City", format_args!("{name:?} is listed twice"));
        }
        let city = City {
            row,
            role,
            location: location_of(&row),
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
        let wanted = folded(&name);
        let found = self.0.keys().find(|known| folded(known) == wanted);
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

    fn add_cable(
        &mut self,
        row: Row<'_>,
        cities: &mut Cities<'_>,
        assumptions: Assumptions,
        faults: &Faults,
    ) {
        let (east, west) = FiberFigures::of_both_sides(row);
        let Some(ends) = cities.ends(&row) else {
            return;
        };
        let Ends { a, z } = &ends;
        if a == z || cities.has_cable(&ends) {
            return row.error(
                "Node Z",
                format_args!("{a} to {z} is listed twice, or is a loop"),
            );
        }
        // A cell that cannot be read has its error already.
        let derived = || {
            let (air, place) = (cities.air_distance(&ends), row.place("Distance"));
            (!row.has("Distance"))
                .then(|| assumptions.derived_length(air, [a, z], &place, faults))?
        };
        let length = east
            .strand
            .length
            .or(west.strand.length)
            .or_else(derived)
            .unwrap_or_default();
        let there = self.add_fiber(&east, length, a, z);
        let back = self.add_fiber(&west, west.strand.length.unwrap_or(length), z, a);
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
    fn add_fiber(&mut self, figures: &FiberFigures, length: Km, from: &str, to: &str) -> String {
        let uid = figures.uid(from, to);
        self.elements.push(figures.element(&uid, length));
        uid
    }

    /// Adds one amplifier of an Eqpt row, and returns its uid. East faces the row's Node Z, and
    /// west comes from it.
    fn add_amplifier(&mut self, city: &str, degree: &Degree<'_>, heading: Heading) -> String {
        let uid = amplifier_uid(heading, city, &degree.toward);
        let row = degree.row.facing(heading);
        let kind = row.text("amp type");
        let settings = ["amp type", "amp gain", "delta p", "tilt", "att_out"];
        row.note_empty(&settings, "auto-design chooses");
        let operational = json!({
            "gain_target": row.number("amp gain", DECIBELS),
            "delta_p": row.number("delta p", DECIBELS),
            "tilt_target": row.number("tilt", DECIBELS),
            "in_voa": row.number("att_in", ATTENUATION),
            "out_voa": row.number("att_out", ATTENUATION),
        });
        self.elements.push(match kind {
            Some(kind) if kind.eq_ignore_ascii_case("fused") => {
                json!({"uid": uid, "type": "Fused", "params": {"loss": 0}})
            }
            kind => json!({
                "uid": uid,
                "cell": row.address("amp type"),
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
                let cause = format!("{name:?} is on no link, and is left out");
                city.row.warn("City", cause);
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
            (_, Role::Amplifier) => {
                let instead = "a site with one link or more than two is a ROADM";
                city.row.if_empty("Type", Gravity::Note, instead);
                if city.row.has("Type") {
                    let cause = "an ILA site has two links, so this one is taken as a ROADM";
                    city.row.warn("Type", cause);
                }
                self.add_roadm(name, city);
            }
            (_, Role::Roadm) => self.add_roadm(name, city),
        }
    }

    fn add_line_site(&mut self, name: &str, city: &City<'_>, first: &Cable, second: &Cable) {
        if city.role == Role::Amplifier
            && let Some(extra) = city.amplifiers.get(1)
        {
            let cause = "an ILA site takes one row, which has both of its amplifiers";
            return extra.row.error("Node A", cause);
        }
        let instead = "a site with two links is an in-line amplifier";
        city.row.if_empty("Type", Gravity::Note, instead);
        for degree in &city.roadm_degrees {
            let cause = "this site is no ROADM, so the row is not used";
            degree.row.warn("Node A", cause);
        }
        for degree in city.amplifiers.iter().filter(|_| city.role == Role::Fused) {
            let cause = "a FUSED site has no amplifiers, so the row is not used";
            degree.row.warn("Node A", cause);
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
    let place = city.location;
    let location = json!({
        "city": name,
        "latitude": place.map(|place| place.latitude),
        "longitude": place.map(|place| place.longitude),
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
        "cell": city.row.address("City"),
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
