//! GNPy's service requests, from JSON or from the Service sheet.

use std::collections::HashSet;

use super::faults::Faults;
use super::fields::{Fields, POWER};
use super::sheet::Workbook;
use crate::physics::{Dbm, Hz};
use crate::routing::Disjointness;
use crate::tree::Container;

const COLUMNS: &[&str] = &[
    "route id",
    "Source",
    "Destination",
    "TRX type",
    "Mode",
    "System: spacing",
    "System: input power",
    "System: nb of channels",
    "routing: disjoint from",
    "routing: path",
    "routing: is loose",
    "path bandwidth",
];

#[derive(Clone, Debug, Default)]
pub struct Service {
    pub id: String,
    /// The file and the request or cell, for messages.
    pub place: String,
    pub ends: [String; 2],
    pub bidirectional: bool,
    pub transceiver: String,
    pub mode: Option<String>,
    pub spacing: Option<Hz>,
    pub gbps: Option<f64>,
    /// The reference power, which is also the transmitter's where nothing else says.
    pub power: Option<Dbm>,
    pub tx_power: Option<Dbm>,
    pub channels: Option<u16>,
    /// N and M.
    pub slots: Vec<(Option<i32>, Option<u16>)>,
    /// Each with whether it may be given up.
    pub includes: Vec<(String, bool)>,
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

fn checked(
    services: Vec<Service>,
    sets: Vec<Synchronization>,
    file: &str,
    faults: &Faults,
) -> Demands {
    let mut ids = HashSet::new();
    services
        .iter()
        .filter(|service| !ids.insert(&service.id))
        .for_each(|service| faults.error(&service.place, "the id is used twice"));
    for id in sets
        .iter()
        .flat_map(|set| &set.ids)
        .filter(|id| !ids.contains(id))
    {
        faults.error(
            file,
            format_args!("a request is to be disjoint from {id:?}, and there is no such request"),
        );
    }
    Demands::Services(services, sets)
}

pub fn from_json(top: &Fields<'_>) -> Demands {
    if !top.mentions("path-request") {
        top.error("is not a list of services: it has no path-request");
        top.skip_rest();
    }
    let set = |entry: Fields<'_>| {
        entry.skip(&["synchronization-id"]);
        let svec = entry.object("svec");
        let kinds = svec.texts("disjointness").join(" ").to_lowercase();
        let disjointness = Disjointness {
            node: kinds.contains("node"),
            link: kinds.contains("link"),
            srlg: kinds.contains("srlg"),
        };
        Synchronization {
            ids: svec.texts("request-id-number"),
            disjointness,
            is_relaxable: svec.flag("relaxable").unwrap_or(false),
        }
    };
    top.skip(&["metadata"]);
    checked(
        top.objects("path-request").map(request).collect(),
        top.objects("synchronization").map(set).collect(),
        top.file,
        top.faults,
    )
}

fn request(mut entry: Fields<'_>) -> Service {
    entry.subject = ("request", entry.need_text("request-id"));
    entry.skip(&["src-tp-id", "dst-tp-id"]);
    let (constraints, routing) = (
        entry.object("path-constraints"),
        entry.object("explicit-route-objects"),
    );
    let wanted = constraints.object("te-bandwidth");
    wanted.skip(&["technology"]);
    let hop = |object: Fields<'_>| {
        let hop = object.object("num-unnum-hop");
        hop.skip(&["link-tp-id"]);
        if object
            .word("explicit-route-usage")
            .is_some_and(|usage| !usage.contains("include"))
        {
            object.error("only included hops can be given in this format; exclude hops in an RFC 7951 tunnel");
        }
        (
            object.number("index", 0.0..=4e9).unwrap_or(0.0),
            (
                hop.need_text("node-id").into_owned(),
                hop.word("hop-type").as_deref() == Some("loose"),
            ),
        )
    };
    let mut hops: Vec<_> = routing
        .objects("route-object-include-exclude")
        .map(hop)
        .collect();
    hops.sort_by(|a, b| a.0.total_cmp(&b.0));
    let slot = |slot: Fields<'_>| {
        (
            slot.number("N", -6896.0..=9104.0).map(|n| n as i32),
            slot.number("M", 1.0..=1000.0).map(|m| m as u16),
        )
    };
    let watts = |name: &str| wanted.number(name, 1e-13..=100.0).map(Dbm::of);
    Service {
        id: entry.subject.1.to_string(),
        place: entry.to_string(),
        ends: ["source", "destination"].map(|end| entry.need_text(end).into_owned()),
        bidirectional: entry.flag("bidirectional").unwrap_or(false),
        transceiver: wanted.need_text("trx_type").into_owned(),
        mode: wanted.text("trx_mode").map(Into::into),
        spacing: wanted.number("spacing", 6.25e9..=1e12).map(Hz),
        gbps: wanted
            .number("path_bandwidth", 0.0..=1e15)
            .map(|bits| bits / 1e9),
        power: watts("output-power"),
        tx_power: watts("tx_power"),
        channels: wanted
            .number("max-nb-of-channel", 1.0..=2048.0)
            .map(|count| count as u16),
        slots: wanted
            .objects("effective-freq-slot")
            .map(slot)
            .filter(|slot| *slot != (None, None))
            .collect(),
        includes: hops.into_iter().map(|(_, hop)| hop).collect(),
    }
}

pub fn from_sheet(workbook: &Workbook, file: &str, faults: &Faults) -> Demands {
    let (mut services, mut sets) = (Vec::new(), Vec::new());
    for row in workbook.rows("Service", COLUMNS, file, faults) {
        let (id, others) = (
            row.need_text("route id"),
            row.list("routing: disjoint from"),
        );
        let is_loose = match row
            .text("routing: is loose", false)
            .map(|word| word.to_lowercase())
            .as_deref()
        {
            None | Some("yes" | "y" | "true") => true,
            Some("no" | "n" | "false") => false,
            Some(other) => {
                row.error(
                    "routing: is loose",
                    false,
                    format_args!("{other:?} is neither yes nor no"),
                );
                true
            }
        };
        let disjointness = Disjointness {
            node: true,
            link: true,
            srlg: false,
        };
        sets.extend((!others.is_empty()).then(|| Synchronization {
            ids: [vec![id.clone()], others].concat(),
            disjointness,
            is_relaxable: false,
        }));
        services.push(Service {
            id,
            place: format!("{file}: {}", row.place("route id", false)),
            ends: ["Source", "Destination"].map(|end| row.need_text(end)),
            transceiver: row.need_text("TRX type"),
            mode: row.text("Mode", false),
            spacing: row
                .number("System: spacing", false, 6.25..=1000.0)
                .map(Hz::from_ghz),
            gbps: row.number("path bandwidth", false, 0.0..=1e6),
            power: row.number("System: input power", false, POWER).map(Dbm),
            channels: row
                .number("System: nb of channels", false, 1.0..=2048.0)
                .map(|count| count as u16),
            includes: row
                .list("routing: path")
                .into_iter()
                .map(|name| (name, is_loose))
                .collect(),
            ..Service::default()
        });
    }
    checked(services, sets, file, faults)
}
