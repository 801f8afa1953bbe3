//! Planners' requests, and reading them from GNPy's JSON.

use std::collections::HashMap;

use super::faults::Faults;
use super::fields::Fields;
use super::numbers::{Range, SPACING};
use crate::network::Priority;
use crate::physics::{Dbm, Gbps, Hz};
use crate::routing::Disjointness;
use crate::tree::Container;

pub const PRIORITIES: Range = 0.0..=7.0;
pub const MAX_REQUESTS: usize = 200_000;
/// In all sets together. A set ties each of its requests to each other one.
pub const MAX_DISJOINT_PAIRS: usize = 200_000;

pub fn pairs_among(requests: usize) -> usize {
    requests * requests.saturating_sub(1) / 2
}

pub fn too_many_pairs() -> String {
    format!("is past the limit of {MAX_DISJOINT_PAIRS} pairs of requests that must be disjoint")
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Protection {
    /// Both paths are lit
    #[value(name = "1+1")]
    OnePlusOne,
    /// The standby is reserved, and dark
    #[value(name = "1:1")]
    OneForOne,
}

impl Protection {
    /// The value of a tunnel's `protection-type`.
    pub fn identity(self, is_bidirectional: bool) -> &'static str {
        match self {
            Self::OneForOne => "lsp-protection-1-for-1",
            Self::OnePlusOne if is_bidirectional => "lsp-protection-bidir-1-plus-1",
            Self::OnePlusOne => "lsp-protection-unidir-1-plus-1",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Service {
    pub id: String,
    /// The file and the request or cell, for messages.
    pub place: String,
    pub source: String,
    pub destination: String,
    /// `None` where the file does not say.
    pub is_one_way: Option<bool>,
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
    /// This field and those below are not in GNPy's formats.
    pub priority: Option<Priority>,
    pub protection: Option<Protection>,
    /// After a failure it is to get a new route.
    pub restores: bool,
    /// It may take regenerators.
    pub regenerates: bool,
    pub year: Option<u16>,
}

impl Service {
    /// One that has not has its fault already.
    pub fn has_ends(&self) -> bool {
        !self.source.is_empty() && !self.destination.is_empty()
    }

    pub fn has_only_loose_hops(&self) -> bool {
        self.includes.iter().all(|hop| hop.is_loose)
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

pub enum Requests {
    Services(Vec<Service>, Vec<Synchronization>),
    /// An RFC 7951 document.
    Tunnels(Container),
}

pub fn checked(
    services: Vec<Service>,
    sets: Vec<Synchronization>,
    file: &str,
    faults: &Faults,
) -> Requests {
    if services.is_empty() {
        faults.warn(file, "has no requests");
    } else if services.len() > MAX_REQUESTS {
        faults.error(
            file,
            format_args!("is past the limit of {MAX_REQUESTS} requests"),
        );
    }
    if sets
        .iter()
        .map(|set| pairs_among(set.ids.len()))
        .sum::<usize>()
        > MAX_DISJOINT_PAIRS
    {
        faults.error(file, too_many_pairs());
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
    Requests::Services(services, sets)
}

pub fn from_json(top: &Fields<'_>) -> Requests {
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

pub fn priority(number: i64) -> Priority {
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
    // GNPy books the spectrum of both directions whatever this member says.
    let is_bidirectional = entry.flag("bidirectional") == Some(true);
    let includes = included_hops(&routing);
    let watts = |name: &str| wanted.number(name, 1e-13..=100.0).map(Dbm::of);
    Service {
        id: entry.name.to_string(),
        place: entry.to_string(),
        source: entry.need_text("source").into_owned(),
        destination: entry.need_text("destination").into_owned(),
        is_one_way: is_bidirectional.then_some(false),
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
        priority: entry.whole_number("priority", PRIORITIES).map(priority),
        ..Service::default()
    }
}
