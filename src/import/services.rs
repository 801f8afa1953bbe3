//! GNPy's service requests, from JSON or from the Service sheet.

use std::collections::HashMap;

use super::faults::Faults;
use super::fields::Fields;
use super::numbers::{POWER, Range, SPACING};
use super::sheets::{Gravity, Row, Table};
use crate::network::Priority;
use crate::physics::{Dbm, Gbps, Hz};
use crate::routing::Disjointness;
use crate::tree::Container;

const PRIORITIES: Range = 0.0..=7.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Service {
    pub id: String,
    /// The file and the request or cell, for messages.
    pub place: String,
    pub source: String,
    pub destination: String,
    pub bidirectional: bool,
    /// `None` allows any mode of the library.
    pub transceiver: Option<String>,
    pub mode: Option<String>,
    pub spacing: Option<Hz>,
    pub rate: Option<Gbps>,
    /// The reference power, which is also the transmitter's where nothing else says.
    pub power: Option<Dbm>,
    pub tx_power: Option<Dbm>,
    pub channels: Option<u16>,
    pub slots: Vec<ServiceSlot>,
    pub includes: Vec<ServiceHop>,
    pub max_links: Option<u64>,
    /// Not in GNPy's formats.
    pub priority: Option<Priority>,
}

impl Service {
    /// One that has not has its fault already.
    pub fn has_ends(&self) -> bool {
        !self.source.is_empty() && !self.destination.is_empty()
    }
}

/// An `effective-freq-slot`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ServiceSlot {
    pub n: Option<i32>,
    pub m: Option<u16>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ServiceHop {
    pub name: String,
    /// It may be given up.
    pub is_loose: bool,
}

#[derive(Clone, Debug)]
pub struct Synchronization {
    pub ids: Vec<String>,
    pub disjointness: Disjointness,
    pub is_relaxable: bool,
}

pub enum Demands {
    Services(Vec<Service>, Vec<Synchronization>),
    /// An RFC 7951 document.
    Tunnels(Container),
}

pub fn checked(
    services: Vec<Service>,
    sets: Vec<Synchronization>,
    file: &str,
    faults: &Faults,
) -> Demands {
    if services.is_empty() {
        faults.warn(file, "has no requests");
    }
    let mut places = HashMap::new();
    for service in &services {
        if let Some(earlier) = places.insert(&service.id, &service.place) {
            let cause = format!("the id is used twice, here and in {earlier}");
            faults.error(&service.place, cause);
        }
    }
    for id in sets.iter().flat_map(|set| &set.ids) {
        if !places.contains_key(id) {
            let cause =
                format!("a request is to be disjoint from {id:?}, and there is no such request");
            faults.error(file, cause);
        }
    }
    Demands::Services(services, sets)
}

pub fn from_json(top: &Fields<'_>) -> Demands {
    if !top.mentions("path-request") {
        top.error("is not a list of services: it has no path-request");
        top.skip_rest();
    }
    top.skip(&["metadata"]);
    let services = top.objects("path-request").map(request).collect();
    let sets = top
        .objects("synchronization")
        .map(synchronization)
        .collect();
    checked(services, sets, top.file, top.faults)
}

fn synchronization(entry: Fields<'_>) -> Synchronization {
    entry.skip(&["synchronization-id"]);
    let svec = entry.object("svec");
    let mut disjointness = Disjointness::default();
    let kinds = svec.texts("disjointness").join(" ").to_lowercase();
    for kind in kinds
        .split(|c: char| c.is_whitespace() || c == ',')
        .filter(|kind| !kind.is_empty())
    {
        match kind {
            "node" => disjointness.node = true,
            "link" => disjointness.link = true,
            "srlg" => disjointness.srlg = true,
            other => svec.error(format_args!(
                "the disjointness {other:?} is not node, link or srlg"
            )),
        }
    }
    // GNPy keeps the links of every set apart.
    if !disjointness.is_any() {
        svec.assume("disjointness", "link");
        disjointness.link = true;
    }
    Synchronization {
        ids: svec.texts("request-id-number"),
        disjointness,
        is_relaxable: svec.flag("relaxable").unwrap_or(false),
    }
}

/// In the order of their indexes.
fn included_hops(routing: &Fields<'_>) -> Vec<ServiceHop> {
    let mut indexed = Vec::new();
    for object in routing.objects("route-object-include-exclude") {
        let hop = object.object("num-unnum-hop");
        hop.skip(&["link-tp-id"]);
        if object
            .word("explicit-route-usage")
            .is_some_and(|usage| usage != "route-include-ero")
        {
            object.error(
                "only included hops can be given in this format; exclude hops in an \
                         RFC 7951 tunnel",
            );
        }
        let index = object.number("index", 0.0..=4e9).unwrap_or(0.0);
        let name = hop.need_text("node-id").into_owned();
        hop.assume("hop-type", "STRICT");
        let is_loose = hop.choice("hop-type", &[("loose", true), ("strict", false)]) == Some(true);
        indexed.push((index, ServiceHop { name, is_loose }));
    }
    indexed.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    indexed.into_iter().map(|(_, hop)| hop).collect()
}

/// `None` if it says nothing.
fn slot(entry: Fields<'_>) -> Option<ServiceSlot> {
    // Earlier versions of GNPy wrote the word.
    let is_given = |name: &&str| entry.word(name).is_some_and(|word| word != "null");
    let figure = |name: &str, range: Range| entry.whole_number(Some(name).filter(is_given)?, range);
    let n = figure("N", -6896.0..=9104.0).map(|n| n as i32);
    let m = figure("M", 1.0..=1000.0).map(|m| m as u16);
    (n.is_some() || m.is_some()).then_some(ServiceSlot { n, m })
}

fn priority(number: i64) -> Priority {
    Priority::new(number as u8)
}

fn request(mut entry: Fields<'_>) -> Service {
    entry.identify("request", entry.need_text("request-id"));
    entry.skip(&["src-tp-id", "dst-tp-id"]);
    let constraints = entry.object("path-constraints");
    let routing = entry.object("explicit-route-objects");
    let wanted = constraints.object("te-bandwidth");
    wanted.skip(&["technology"]);
    wanted.assume("spacing", "the mode's");
    wanted.assume("path_bandwidth", "one carrier");
    entry.assume("bidirectional", false);
    let includes = included_hops(&routing);
    let watts = |name: &str| wanted.number(name, 1e-13..=100.0).map(Dbm::of);
    Service {
        id: entry.name.to_string(),
        place: entry.to_string(),
        source: entry.need_text("source").into_owned(),
        destination: entry.need_text("destination").into_owned(),
        bidirectional: entry.flag("bidirectional").unwrap_or(false),
        transceiver: Some(wanted.need_text("trx_type").into_owned()),
        mode: wanted.text("trx_mode").map(Into::into),
        spacing: wanted.number("spacing", SPACING).map(Hz),
        rate: wanted
            .number("path_bandwidth", 0.0..=1e15)
            .map(|bits| Gbps(bits / 1e9)),
        power: watts("output-power"),
        tx_power: watts("tx_power"),
        channels: wanted
            .whole_number("max-nb-of-channel", 1.0..=2048.0)
            .map(|count| count as u16),
        slots: wanted
            .objects("effective-freq-slot")
            .filter_map(slot)
            .collect(),
        includes,
        max_links: None,
        priority: entry.whole_number("priority", PRIORITIES).map(priority),
    }
}

pub fn from_table(table: &Table<'_>) -> Demands {
    let key = if table.has_column("route id") {
        "route id"
    } else {
        "Source"
    };
    let mut services = Vec::new();
    let mut sets = Vec::new();
    for row in Row::all(table, key) {
        let service = service_in(&row);
        let mut ids = row.list("routing: disjoint from");
        if !ids.is_empty() {
            ids.insert(0, service.id.clone());
            sets.push(Synchronization {
                ids,
                disjointness: Disjointness::NODE.and(Disjointness::LINK),
                is_relaxable: false,
            });
        }
        services.push(service);
    }
    checked(services, sets, table.source.file, table.source.faults)
}

fn has_loose_hops(row: &Row<'_>) -> bool {
    const HEADER: &str = "routing: is loose?";
    if row.has("routing: path") {
        row.if_empty(HEADER, Gravity::Note, "the hops are loose");
    }
    match row.text(HEADER).map(|word| word.to_lowercase()).as_deref() {
        None | Some("yes" | "y" | "true") => true,
        Some("no" | "n" | "false") => false,
        Some(other) => {
            row.error(HEADER, format_args!("{other:?} is neither yes nor no"));
            true
        }
    }
}

fn service_in(row: &Row<'_>) -> Service {
    row.if_empty(
        "route id",
        Gravity::Note,
        "each request has its row's number",
    );
    row.if_empty("System: spacing", Gravity::Note, "the mode's is taken");
    row.if_empty("path bandwidth", Gravity::Warning, "one carrier is taken");
    let transceiver = row
        .has_column("TRX type")
        .then(|| row.need_text("TRX type"));
    if transceiver.is_none() {
        row.if_empty(
            "TRX type",
            Gravity::Note,
            "any mode of the library may serve",
        );
    }
    let load = ["System: input power", "System: nb of channels"];
    row.note_empty(&load, "the library's figure is taken");
    let id = row.text("route id");
    let is_loose = has_loose_hops(row);
    let hops = row.list("routing: path").into_iter();
    Service {
        id: id.unwrap_or_else(|| row.number_in_sheet().to_string()),
        place: row.place("route id"),
        source: row.need_text("Source"),
        destination: row.need_text("Destination"),
        transceiver,
        mode: row.text("Mode"),
        spacing: row
            .number("System: spacing", 6.25..=1000.0)
            .map(Hz::from_ghz),
        rate: row.number("path bandwidth", 0.0..=1e6).map(Gbps),
        power: row.number("System: input power", POWER).map(Dbm),
        channels: row
            .whole_number("System: nb of channels", 1.0..=2048.0)
            .map(|count| count as u16),
        includes: hops.map(|name| ServiceHop { name, is_loose }).collect(),
        priority: row.whole_number("priority", PRIORITIES).map(priority),
        ..Service::default()
    }
}
