//! What became of each request, in the terms of GNPy's responses.

use std::collections::{BTreeSet, HashMap};

use super::batch::Decision;
use super::demand::Demand;
use crate::estimate::{Estimate, Transmitter};
use crate::import::{Design, Service, format_of};
use crate::model::{SlotReport, slots_of};
use crate::network::{Connection, Route, Topology};
use crate::physics::{Curve, Db, Dbm, Gbps, Hz, PerDistortion, to_signal_band};
use crate::routing::Reason;

#[derive(Default)]
pub struct Response {
    /// Those of identical requests are joined by ` | `.
    pub id: String,
    /// GNPy's name for the reason. `None` if it is served.
    pub blocking: Option<&'static str>,
    /// Of a blocked request, what its shortest route would give.
    pub path: Option<ResponsePath>,
}

pub struct ResponsePath {
    /// Of every element, from one transceiver to the other.
    pub uids: Vec<String>,
    pub transceiver: String,
    pub format: String,
    /// Carriers side by side make one slot.
    pub slots: Vec<SlotReport>,
    /// Those that the rates need. Slots that are stated may hold more.
    pub carriers: usize,
    pub requested: Gbps,
    /// Of one carrier.
    pub bit_rate: Gbps,
    pub symbol_rate: Hz,
    pub cost: Option<f64>,
    pub osnr_with_margin: Db,
    pub reference_power: Dbm,
    /// `None` without physical data.
    pub metrics: Option<Metrics>,
    pub reverse_metrics: Option<Metrics>,
}

/// Of the full comb in one direction. All are over 0.1 nm.
#[derive(Clone, Copy)]
pub struct Metrics {
    pub mean_gsnr: Db,
    pub lowest_gsnr: Db,
    pub highest_gsnr: Db,
    pub mean_osnr: Db,
    /// To be added to those for the figure over the symbol rate.
    pub to_signal_band: Db,
    /// `None` where the mode has no curve.
    pub penalties: PerDistortion<Option<Db>>,
}

impl Metrics {
    fn of(topology: &Topology, route: &Route, transmitter: &Transmitter) -> Option<Self> {
        let comb = Estimate::detailed(topology, &route.link_list(), transmitter);
        let gsnrs = comb.channels().map(|channel| channel.gsnr);
        let mode = &transmitter.mode;
        let mean = comb.mean_penalties(mode);
        let if_any = |curve: &Curve, penalty: Db| (!curve.is_empty()).then_some(penalty);
        comb.is_complete.then_some(Self {
            highest_gsnr: gsnrs.reduce(Db::max)?,
            lowest_gsnr: comb.lowest(),
            mean_gsnr: comb.mean_gsnr(),
            mean_osnr: comb.mean_osnr(),
            to_signal_band: to_signal_band(mode.symbol_rate),
            penalties: PerDistortion {
                cd: if_any(&mode.penalties.cd, mean.cd),
                pmd: if_any(&mode.penalties.pmd, mean.pmd),
                pdl: if_any(&mode.penalties.pdl, mean.pdl),
            },
        })
    }
}

fn blocking(decision: &Decision<'_>, reason: Reason) -> &'static str {
    let demand = &decision.demand;
    let has_hops = !demand.request.forward.include.is_empty();
    match reason {
        _ if demand.lack_of_slots.is_some() => "NOT_ENOUGH_RESERVED_SPECTRUM",
        Reason::NoResource => "NO_SPECTRUM",
        Reason::NoMargin if demand.service.mode.is_some() => "MODE_NOT_FEASIBLE",
        Reason::NoMargin => "NO_FEASIBLE_MODE",
        // One carrier would do, so it is their number that does not.
        Reason::NoMode if decision.probe.is_some() => "NO_SPECTRUM",
        Reason::NoMode => "NO_FEASIBLE_BAUDRATE_WITH_SPACING",
        Reason::NoInclusionHop | Reason::NoJointSolution => "NO_PATH_WITH_CONSTRAINT",
        Reason::NoRoute if has_hops => "NO_PATH_WITH_CONSTRAINT",
        _ => "NO_PATH",
    }
}

fn uids(demand: &Demand<'_>, route: &Route, design: Option<&Design>) -> Vec<String> {
    let Demand {
        service, request, ..
    } = demand;
    let transceiver = |node: &str, named: &str| Some(design?.transceiver_at(node, named)?.into());
    let mut uids: Vec<String> = Vec::new();
    uids.extend(transceiver(&request.source.node, &service.source));
    uids.push(request.source.node.to_string());
    for link in route.links().map(|link| demand.topology.link(link)) {
        let elements = link.line.iter().flat_map(|line| &line.elements);
        uids.extend(elements.filter_map(|element| Some(element.uid.as_ref()?.to_string())));
        uids.push(link.to.to_string());
    }
    uids.extend(transceiver(&request.destination.node, &service.destination));
    uids
}

/// The slots that a request has stated whole stay apart, and else neighbours are joined.
fn slots(services: &[&Service], mut carriers: Vec<SlotReport>) -> Vec<SlotReport> {
    let stated = services.iter().flat_map(|service| &service.slots);
    let whole = stated.filter_map(|slot| Some((slot.n?, i32::from(slot.m?))));
    let edges: BTreeSet<i32> = whole.flat_map(|(n, m)| [n - m, n + m]).collect();

    carriers.sort_by_key(|slot| slot.n);
    let mut joined: Vec<SlotReport> = Vec::new();
    for slot in carriers {
        let start = slot.n - i32::from(slot.m);
        match joined.last_mut() {
            Some(last) if last.n + i32::from(last.m) == start && !edges.contains(&start) => {
                last.n += i32::from(slot.m);
                last.m += slot.m;
            }
            _ => joined.push(slot),
        }
    }
    joined
}

/// Of requests that are [alike](is_alike).
fn path_of(alike: &[&Decision<'_>], design: Option<&Design>) -> Option<ResponsePath> {
    let demand = &alike[0].demand;
    let Connection {
        forward, reverse, ..
    } = alike[0].shown()?;
    let topology = &demand.topology;
    let transmitter = Transmitter::new(topology, forward.optical()?)?;
    let mode = &transmitter.mode;
    let own_name = demand.service.transceiver.as_ref().and_then(|kind| {
        let format = format_of(&mode.name, kind)?;
        Some((kind.as_str(), format))
    });
    let (kind, format) = own_name
        .or(mode.name.split_once('/'))
        .unwrap_or(("", &mode.name));

    let services: Vec<&Service> = alike.iter().map(|own| own.demand.service).collect();
    let served = alike.iter().filter_map(|own| own.result.as_ref().ok());
    let carriers: Vec<SlotReport> = served
        .flat_map(|own| slots_of(&own.forward.hops[0].label))
        .collect();
    let rates = services.iter().map(|own| own.rate.unwrap_or(mode.rate));
    let listing = design.and_then(|design| design.listing(&mode.name));
    let library_power = design.map(Design::reference_power);
    let metrics = |route| Metrics::of(topology, route, &transmitter);
    Some(ResponsePath {
        uids: uids(demand, forward, design),
        transceiver: kind.into(),
        format: format.into(),
        carriers: rates.clone().map(|rate| mode.carriers_for(rate)).sum(),
        slots: slots(&services, carriers),
        requested: rates.sum(),
        bit_rate: mode.rate,
        symbol_rate: mode.symbol_rate,
        cost: listing.and_then(|listing| listing.cost),
        osnr_with_margin: listing.map_or_else(
            || mode.required_osnr + topology.library().system_margin_for(mode),
            |listing| listing.osnr_with_margin,
        ),
        reference_power: demand.service.power.or(library_power).unwrap_or_default(),
        metrics: metrics(forward),
        reverse_metrics: reverse.as_ref().and_then(metrics),
    })
}

/// GNPy answers once for requests that name the same mode and differ only in their rate and their
/// slots. Here they must also have fared alike.
fn is_alike(one: &Decision<'_>, other: &Decision<'_>) -> bool {
    let bare = |decision: &Decision<'_>| Service {
        id: String::new(),
        place: String::new(),
        rate: None,
        slots: Vec::new(),
        ..decision.demand.service.clone()
    };
    let fate = |decision: &Decision<'_>| {
        let route = decision.shown().map(|own| own.forward.link_list());
        (decision.result.as_ref().err().map(|why| why.reason), route)
    };
    one.demand.service.mode.is_some()
        && one.partners == other.partners
        && bare(one) == bare(other)
        && fate(one) == fate(other)
}

/// Like requests stand where the last of them does, and the last is named first.
pub fn responses(decisions: &[Decision<'_>], design: Option<&Design>) -> Vec<Response> {
    let mut groups: Vec<Vec<&Decision<'_>>> = Vec::new();
    let mut by_ends = HashMap::<_, Vec<usize>>::new();
    for decision in decisions.iter().rev() {
        let service = decision.demand.service;
        let known = by_ends
            .entry((&service.source, &service.destination))
            .or_default();
        match known.iter().find(|at| is_alike(groups[**at][0], decision)) {
            Some(&at) => groups[at].push(decision),
            None => {
                known.push(groups.len());
                groups.push(vec![decision]);
            }
        }
    }
    let response = |alike: &Vec<&Decision<'_>>| {
        let ids: Vec<&str> = alike.iter().map(|own| &*own.demand.service.id).collect();
        let failure = alike[0].result.as_ref().err();
        let blocking = failure.map(|why| blocking(alike[0], why.reason));
        let has_path = blocking.is_none_or(|name| !name.starts_with("NO_PATH"));
        Response {
            id: ids.join(" | "),
            blocking,
            path: has_path.then(|| path_of(alike, design)).flatten(),
        }
    };
    groups.iter().rev().map(response).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::ServiceSlot;

    fn joined(service: &Service) -> Vec<(i32, u16)> {
        let carriers = [8, 0, 24].map(|n| SlotReport { n, m: 4 });
        let found = slots(&[service], carriers.into());
        found.iter().map(|slot| (slot.n, slot.m)).collect()
    }

    #[test]
    fn carriers_side_by_side_are_one_slot_unless_the_request_has_them_apart() {
        let mut service = Service::default();
        assert_eq!(joined(&service), [(4, 8), (24, 4)]);
        service.slots.push(ServiceSlot {
            n: Some(0),
            m: Some(4),
        });
        assert_eq!(joined(&service), [(0, 4), (8, 4), (24, 4)]);
    }
}
