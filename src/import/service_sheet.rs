//! The requests of a Service sheet: GNPy's columns, and those that Lightpath adds.

use std::collections::HashMap;

use super::numbers::POWER;
use super::services::{
    MAX_DISJOINT_PAIRS, MAX_REQUESTS, PRIORITIES, Protection, Requests, Service, ServiceHop,
    Synchronization, checked, pairs_among, priority, too_many_pairs,
};
use super::sheets::{Gravity, Row, Table};
use crate::hints::excerpt;
use crate::physics::{Dbm, Gbps, Hz};
use crate::routing::Disjointness;

const DISJOINT_FROM: &str = "routing: disjoint from";
/// For the text of all rows together, each counted as often as its quantity says.
const MAX_MEBIBYTES: usize = 64;
const DISJOINTNESS: Disjointness = Disjointness {
    node: true,
    link: true,
    srlg: true,
};

/// A row, and the ids of the requests that it stands for.
struct Entry<'a> {
    row: Row<'a>,
    id: String,
    copies: Vec<String>,
}

pub fn read(table: &Table<'_>) -> Requests {
    let mut services = Vec::new();
    let mut entries = Vec::new();
    let mut bytes = 0;
    for row in Row::all(table) {
        let service = service_in(&row);
        let quantity = row.whole_number("quantity", 0.0..=1e4).unwrap_or(1) as usize;
        bytes += quantity * row.bytes();
        if services.len() + quantity > MAX_REQUESTS || bytes > MAX_MEBIBYTES << 20 {
            let cause =
                format!("is past the limit of {MAX_REQUESTS} requests or {MAX_MEBIBYTES} MiB");
            row.error("quantity", cause);
            break;
        }
        let copies: Vec<String> = match quantity {
            1 => vec![service.id.clone()],
            _ => (1..=quantity)
                .map(|copy| format!("{} #{copy}", service.id))
                .collect(),
        };
        if copies.is_empty() {
            row.note("quantity", "a row with a quantity of 0 is no request");
        }
        services.extend(copies.iter().map(|id| Service {
            id: id.clone(),
            ..service.clone()
        }));
        let id = service.id;
        entries.push(Entry { row, id, copies });
    }
    checked(
        services,
        sets_of(&entries),
        table.source.file,
        table.source.faults,
    )
}

/// A row and those that it names are one set. With quantities, each copy is disjoint from each copy
/// of the other rows, and not from those of its own.
fn sets_of(entries: &[Entry<'_>]) -> Vec<Synchronization> {
    let copies_of: HashMap<&str, &[String]> = entries
        .iter()
        .map(|entry| (&*entry.id, &entry.copies[..]))
        .collect();
    let mut sets = Vec::new();
    let mut pairs = 0;
    for Entry { row, copies, .. } in entries {
        let named = row.list(DISJOINT_FROM);
        let mut rows = vec![&copies[..]];
        for id in &named {
            rows.push(
                copies_of
                    .get(id.as_str())
                    .copied()
                    .unwrap_or(std::slice::from_ref(id)),
            );
        }
        let size: usize = rows.iter().map(|copies| copies.len()).sum();
        let mut add = |ids: Vec<String>| {
            sets.push(Synchronization {
                ids,
                disjointness: DISJOINTNESS,
                is_relaxable: false,
            });
        };
        if named.is_empty() {
            continue;
        }
        let within_rows: usize = rows.iter().map(|copies| pairs_among(copies.len())).sum();
        pairs += pairs_among(size) - within_rows;
        if pairs > MAX_DISJOINT_PAIRS {
            row.error(DISJOINT_FROM, too_many_pairs());
            return Vec::new();
        } else if rows.iter().all(|copies| copies.len() == 1) {
            add(rows.concat());
        } else {
            for (at, own) in rows.iter().enumerate() {
                for other in rows[at + 1..].iter().copied().flatten() {
                    own.iter()
                        .for_each(|id| add(vec![id.clone(), other.clone()]));
                }
            }
        }
    }
    sets
}

fn has_loose_hops(row: &Row<'_>) -> bool {
    const HEADER: &str = "routing: is loose?";
    if row.has("routing: path") {
        row.if_empty(HEADER, Gravity::Note, "the hops are loose");
    }
    row.flag(HEADER).unwrap_or(true)
}

fn add_recovery(row: &Row<'_>, service: &mut Service) {
    const HEADER: &str = "protection";
    let words = row
        .typed_time(HEADER)
        .map_or_else(|| row.list(HEADER), |time| vec![time]);
    for word in &words {
        match word.to_lowercase().replace(' ', "").as_str() {
            "1+1" => service.protection = Some(Protection::OnePlusOne),
            // A spreadsheet takes 1:1 for a time of day.
            "1:1" | "1:01" | "01:01" | "1:01:00" | "01:01:00" => {
                service.protection = Some(Protection::OneForOne);
            }
            "restore" | "restoration" => service.restores = true,
            "none" | "no" | "unprotected" | "1+0" | "-" => {}
            _ => {
                let word = excerpt(word);
                let cause = format!("{word:?} is not 1+1, 1:1, restore or none");
                return row.error(HEADER, cause);
            }
        }
    }
    let kinds = usize::from(service.protection.is_some()) + usize::from(service.restores);
    if words.len() > kinds.max(1) {
        row.error(HEADER, "only restore goes together with 1+1 or 1:1");
    }
}

fn service_in(row: &Row<'_>) -> Service {
    let number = row.number_in_sheet();
    let id = row
        .text("route id")
        .unwrap_or_else(|| match row.has_column("route id") {
            true => format!("row {number}"),
            false => number.to_string(),
        });
    row.if_empty(
        "route id",
        Gravity::Note,
        "the request goes by its row's number",
    );
    row.if_empty("System: spacing", Gravity::Note, "the mode's is taken");
    row.if_empty("path bandwidth", Gravity::Warning, "one carrier is taken");
    row.if_empty(
        "TRX type",
        Gravity::Note,
        "any mode of the library may serve",
    );
    let load = ["System: input power", "System: nb of channels"];
    row.note_empty(&load, "the library's figure is taken");
    let is_loose = has_loose_hops(row);
    let hops = row.list("routing: path").into_iter();
    let mut service = Service {
        id,
        place: row.place("route id"),
        source: row.need_text("Source"),
        destination: row.need_text("Destination"),
        is_one_way: row.flag("one way"),
        transceiver: row.text("TRX type"),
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
        regenerates: row.flag("regenerate") == Some(true),
        year: row
            .whole_number("year", 0.0..=9999.0)
            .map(|year| year as u16),
        ..Service::default()
    };
    if service.rate == Some(Gbps(0.0)) {
        row.warn(
            "path bandwidth",
            "a rate of 0 is as none, so one carrier is taken",
        );
    }
    add_recovery(row, &mut service);
    service
}
