//! GNPy's Nodes, Links, Eqpt and Roadms sheets, as the JSON network that they stand for.
//!
//! Elements get the names that GNPy gives them, since services and results refer to those.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::faults::Faults;
use super::fields::{DB_PER_KM, DECIBELS, FIBER_KM, LOSS, POWER, Range};
use super::sheet::{Row, Workbook};
use crate::hints::did_you_mean;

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
    "per degree target power",
    "type_variety",
    "from degrees",
    "from degree to degree impairment id",
];

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Roadm,
    Amplifier,
    Fused,
}

struct City<'a> {
    row: &'a Row<'a>,
    role: Role,
    /// The city at the other end of each cable, the fibre to it and the fibre from it.
    cables: Vec<(String, String, String)>,
    /// The rows of the Eqpt sheet, by the city that they face.
    amplifiers: Vec<(String, &'a Row<'a>)>,
    degrees: Vec<(String, &'a Row<'a>)>,
}

#[derive(Default)]
struct Network {
    elements: Vec<Value>,
    connections: Vec<Value>,
}

type Cities<'a> = BTreeMap<String, City<'a>>;

/// The two cities of a row, if both are known. Letter case may differ.
fn ends(row: &Row<'_>, cities: &Cities<'_>) -> Option<[String; 2]> {
    let [a, z] = ["Node A", "Node Z"].map(|header| {
        let name = row.need_text(header);
        let found = cities
            .get_key_value(&name)
            .map(|(name, _)| name)
            .or_else(|| {
                cities
                    .keys()
                    .find(|known| known.to_lowercase() == name.to_lowercase())
            });
        if found.is_none() && !name.is_empty() {
            row.error(
                header,
                false,
                format_args!(
                    "{name:?} is not in the Nodes sheet{}",
                    did_you_mean(&name, cities.keys().map(String::as_str))
                ),
            );
        }
        found.cloned()
    });
    Some([a?, z?])
}

pub fn to_json(workbook: &Workbook, file: &str, faults: &Faults) -> String {
    let optional = |sheet: &str, headers| {
        if workbook.has_sheet(sheet) {
            workbook.rows(sheet, headers, file, faults)
        } else {
            Vec::new()
        }
    };
    let (nodes, links) = (
        workbook.rows("Nodes", NODES, file, faults),
        workbook.rows("Links", LINKS, file, faults),
    );
    let (amplifiers, roadms) = (optional("Eqpt", AMPLIFIERS), optional("Roadms", ROADMS));
    let (mut cities, mut network) = (Cities::new(), Network::default());
    for row in &nodes {
        let role = match row
            .text("Type", false)
            .map(|word| word.to_uppercase())
            .as_deref()
        {
            Some("ROADM") => Role::Roadm,
            Some("FUSED") => Role::Fused,
            None | Some("ILA") => Role::Amplifier,
            Some(other) => {
                faults.warn(
                    format_args!("{file}: {}", row.place("Type", false)),
                    format_args!(
                        "the type {other:?} is not ROADM, ILA or FUSED, and is taken as ILA"
                    ),
                );
                Role::Amplifier
            }
        };
        if cities
            .insert(
                row.need_text("City"),
                City {
                    row,
                    role,
                    cables: Vec::new(),
                    amplifiers: Vec::new(),
                    degrees: Vec::new(),
                },
            )
            .is_some()
        {
            row.error(
                "City",
                false,
                format_args!("{:?} is listed twice", row.need_text("City")),
            );
        }
    }
    links
        .iter()
        .for_each(|row| network.add_cable(row, &mut cities));
    for (row, is_amplifier) in amplifiers
        .iter()
        .map(|row| (row, true))
        .chain(roadms.iter().map(|row| (row, false)))
    {
        let Some((city, z)) = ends(row, &cities).and_then(|[a, z]| Some((cities.get_mut(&a)?, z)))
        else {
            continue;
        };
        let rows = if is_amplifier {
            &mut city.amplifiers
        } else {
            &mut city.degrees
        };
        match (
            city.cables.iter().any(|cable| cable.0 == z),
            is_amplifier && rows.iter().any(|(known, _)| *known == z),
        ) {
            (false, _) => row.error("Node Z", false, "the Links sheet has no such link"),
            (_, true) => row.error("Node Z", false, "this pair is listed twice"),
            _ => rows.push((z, row)),
        }
    }
    cities
        .iter()
        .for_each(|(name, city)| network.add_city(name, city));
    json!({"elements": network.elements, "connections": network.connections}).to_string()
}

impl Network {
    fn connect(&mut self, uids: &[Option<&str>]) {
        let uids: Vec<&str> = uids.iter().copied().flatten().collect();
        self.connections.extend(
            uids.windows(2)
                .map(|pair| json!({"from_node": pair[0], "to_node": pair[1]})),
        );
    }

    /// West takes east's figure where it has none.
    fn add_cable(&mut self, row: &Row<'_>, cities: &mut Cities<'_>) {
        let both = |header: &str, range: Range| {
            let east = row.number(header, false, range.clone());
            [east, row.number(header, true, range).or(east)]
        };
        let [distance, loss, input, output, pmd] = [
            ("Distance", FIBER_KM),
            ("lineic att", DB_PER_KM),
            ("Con_in", LOSS),
            ("Con_out", LOSS),
            ("PMD", 0.0..=1000.0),
        ]
        .map(|(header, range)| both(header, range));
        let Some(ends) = ends(row, cities) else {
            return;
        };
        if ends[0] == ends[1]
            || cities[&ends[0]]
                .cables
                .iter()
                .any(|cable| cable.0 == ends[1])
        {
            return row.error(
                "Node Z",
                false,
                format_args!("{} to {} is listed twice, or is a loop", ends[0], ends[1]),
            );
        }
        let uids = [0, 1].map(|side| {
            let text = |header: &str| row.text(header, side == 1).or_else(|| row.text(header, false));
            let (uid, km) = (format!("fiber ({} -> {})-{}", ends[side], ends[1 - side], text("Cable id").unwrap_or_default()), distance[side].unwrap_or(80.0));
            // The sheet has the PMD of the whole fibre, in ps.
            let pmd_coef = pmd[side].filter(|ps| *ps > 0.0 && km > 0.0).map(|ps| ps * 1e-12 / (km * 1e3).sqrt());
            let params = json!({"length": (km * 1e3).round() / 1e3, "loss_coef": loss[side].unwrap_or(0.2), "con_in": input[side], "con_out": output[side], "pmd_coef": pmd_coef});
            self.elements.push(json!({"uid": uid, "cell": row.place("Fiber type", side == 1), "type": "Fiber", "type_variety": text("Fiber type").unwrap_or("SSMF".into()), "params": params}));
            uid
        });
        for side in 0..2 {
            cities.entry(ends[side].clone()).and_modify(|city| {
                city.cables.push((
                    ends[1 - side].clone(),
                    uids[side].clone(),
                    uids[1 - side].clone(),
                ))
            });
        }
    }

    /// Adds the amplifier of an Eqpt row. East faces the row's Node Z, and west comes from it.
    fn add_amplifier(
        &mut self,
        city: &str,
        (toward, row): &(String, &Row<'_>),
        is_west: bool,
    ) -> String {
        let (uid, kind) = (
            format!(
                "{} edfa in {city} to {toward}",
                if is_west { "west" } else { "east" }
            ),
            row.text("amp type", is_west),
        );
        let [gain, delta, tilt, input, output] = [
            ("amp gain", DECIBELS),
            ("delta p", DECIBELS),
            ("tilt", DECIBELS),
            ("att_in", LOSS),
            ("att_out", LOSS),
        ]
        .map(|(header, range)| row.number(header, is_west, range));
        let operational = json!({"gain_target": gain, "delta_p": delta, "tilt_target": tilt, "in_voa": input, "out_voa": output});
        self.elements.push(match kind.as_ref().is_some_and(|kind| kind.eq_ignore_ascii_case("fused")) {
            true => json!({"uid": uid, "type": "Fused", "params": {"loss": 0}}),
            false => json!({"uid": uid, "cell": row.place("amp type", is_west), "type": "Edfa", "type_variety": kind, "operational": operational}),
        });
        uid
    }

    fn add_city(&mut self, name: &str, city: &City<'_>) {
        let [first, second] = match (&city.cables[..], city.role) {
            ([], _) => {
                return city.row.error(
                    "City",
                    false,
                    format_args!("{name:?} is on no link; remove it, or add its links"),
                );
            }
            ([first, second], Role::Amplifier | Role::Fused) => [first, second],
            (_, Role::Fused) => {
                return city.row.error(
                    "Type",
                    false,
                    format_args!(
                        "a FUSED site has two links, and {name:?} has {}",
                        city.cables.len()
                    ),
                );
            }
            _ => return self.add_roadm(name, city),
        };
        if let ([_, (_, extra), ..], Role::Amplifier) = (&city.amplifiers[..], city.role) {
            return extra.error(
                "Node A",
                false,
                "an ILA site takes one row, which has both of its amplifiers",
            );
        }
        for (side, from, to) in [("west", first, second), ("east", second, first)] {
            let uid = match city
                .amplifiers
                .first()
                .filter(|_| city.role == Role::Amplifier)
            {
                Some(row) => self.add_amplifier(name, row, row.0 == from.0),
                None => {
                    let (what, kind) = if city.role == Role::Fused {
                        ("fused spans", "Fused")
                    } else {
                        ("edfa", "Edfa")
                    };
                    self.elements
                        .push(json!({"uid": format!("{side} {what} in {name}"), "type": kind}));
                    format!("{side} {what} in {name}")
                }
            };
            self.connect(&[Some(&from.2), Some(&uid), Some(&to.1)]);
        }
    }

    fn add_roadm(&mut self, name: &str, city: &City<'_>) {
        let (row, roadm, transceiver) = (city.row, format!("roadm {name}"), format!("trx {name}"));
        let location = json!({"city": name, "latitude": row.number("Latitude", false, -1e9..=1e9), "longitude": row.number("Longitude", false, -1e9..=1e9)});
        let (mut targets, mut passages, mut kind) = (serde_json::Map::new(), Vec::new(), None);
        for (toward, row) in &city.degrees {
            let (degree, sources, ids) = (
                format!("east edfa in {name} to {toward}"),
                row.list("from degrees"),
                row.list(ROADMS[5]),
            );
            targets.extend(
                row.number(ROADMS[2], false, POWER)
                    .map(|dbm| (degree.clone(), dbm.into())),
            );
            if sources.len() != ids.len() {
                row.error(
                    ROADMS[5],
                    false,
                    format_args!(
                        "there are {} ids for {} from degrees",
                        ids.len(),
                        sources.len()
                    ),
                );
            }
            passages.extend(sources.iter().zip(ids).map(|(source, id)| json!({"from_degree": format!("west edfa in {name} to {source}"), "to_degree": degree, "impairment_id": id})));
            kind = row.text("type_variety", false).or(kind);
        }
        let lists = [
            row.list("Booster_restriction"),
            row.list("Preamp_restriction"),
        ];
        let restrictions = lists
            .iter()
            .any(|list| !list.is_empty())
            .then(|| json!({"booster_variety_list": lists[0], "preamp_variety_list": lists[1]}));
        let params = json!({"restrictions": restrictions, "per_degree_pch_out_db": targets, "per_degree_impairments": passages});
        self.elements.push(json!({"uid": roadm, "cell": row.place("City", false), "type": "Roadm", "type_variety": kind, "params": params, "metadata": {"location": location}}));
        self.elements
            .push(json!({"uid": transceiver, "type": "Transceiver"}));
        self.connect(&[Some(&transceiver), Some(&roadm), Some(&transceiver)]);
        for (toward, outgoing, incoming) in &city.cables {
            let row = city.amplifiers.iter().find(|(known, _)| known == toward);
            let [east, west] =
                [false, true].map(|is_west| row.map(|row| self.add_amplifier(name, row, is_west)));
            self.connect(&[Some(&roadm), east.as_deref(), Some(outgoing)]);
            self.connect(&[Some(incoming), west.as_deref(), Some(&roadm)]);
        }
    }
}
