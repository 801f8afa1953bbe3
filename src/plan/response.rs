//! What became of each request, in the terms of GNPy's responses.

use std::collections::{BTreeSet, HashMap};

use super::demand::{Decision, Demand};
use super::options::Options;
use crate::estimate::{Estimate, Transmitter};
use crate::import::{Design, Service, format_of};
use crate::model::{SlotReport, slots_of};
use crate::network::{Connection, LinkId, Route, Topology};
use crate::physics::{Curve, Db, Dbm, Gbps, Hz, PerDistortion, to_signal_band};
use crate::routing::Reason;

#[derive(Default)]
pub struct Response {
    /// Those of identical requests are joined by ` | `. A standby has ` (standby)` after it.
    pub id: String,
    /// GNPy's name for the reason. `None` if it is served.
    pub blocking: Option<&'static str>,
    /// Of a blocked request, what its shortest route would give.
    pub path: Option<ResponsePath>,
}

pub struct ResponsePath {
    /// Of every element, from one transceiver to the other. A regenerator is the transceiver of its
    /// site, with the ROADM before and after it.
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
    /// Those of the segment with the lowest GSNR.
    fn of(topology: &Topology, route: &Route, transmitter: &Transmitter) -> Option<Self> {
        let mut segments = Vec::new();
        for hops in route.segments() {
            let links: Vec<LinkId> = hops.iter().map(|hop| hop.link).collect();
            segments.push(Self::of_segment(topology, &links, transmitter)?);
        }
        let segments = segments.into_iter();
        segments.min_by(|a, b| a.lowest_gsnr.0.total_cmp(&b.lowest_gsnr.0))
    }

    fn of_segment(
        topology: &Topology,
        links: &[LinkId],
        transmitter: &Transmitter,
    ) -> Option<Self> {
        let comb = Estimate::detailed(topology, links, transmitter);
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

/// A decision with the planner's request that it answers.
#[derive(Clone, Copy)]
struct Answer<'a> {
    decision: &'a Decision,
    service: &'a Service,
}

fn blocking(Answer { decision, service }: Answer<'_>, reason: Reason) -> &'static str {
    let demand = &decision.demand;
    let has_hops = !demand.request().forward.include.is_empty();
    match reason {
        _ if demand.lacks_slots => "NOT_ENOUGH_RESERVED_SPECTRUM",
        Reason::NoResource => "NO_SPECTRUM",
        Reason::NoMargin if service.mode.is_some() => "MODE_NOT_FEASIBLE",
        Reason::NoMargin => "NO_FEASIBLE_MODE",
        // One carrier would do, so it is their number that does not.
        Reason::NoMode if decision.probe.is_some() => "NO_SPECTRUM",
        Reason::NoMode => "NO_FEASIBLE_BAUDRATE_WITH_SPACING",
        Reason::NoInclusionHop | Reason::NoJointSolution => "NO_PATH_WITH_CONSTRAINT",
        Reason::NoRoute if has_hops => "NO_PATH_WITH_CONSTRAINT",
        _ => "NO_PATH",
    }
}

fn uids(demand: &Demand, service: &Service, route: &Route, design: Option<&Design>) -> Vec<String> {
    let request = demand.request();
    let transceiver = |node: &str, named: &str| Some(design?.transceiver_at(node, named)?.into());
    let mut uids: Vec<String> = Vec::new();
    uids.extend(transceiver(&request.source.node, &service.source));
    uids.push(request.source.node.to_string());
    for hop in &route.hops {
        let link = demand.topology.link(hop.link);
        if hop.regenerated {
            uids.extend(transceiver(&link.from, &link.from));
            uids.push(link.from.to_string());
        }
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

/// The path with this index, of requests that are [alike](is_alike). The working one is 0.
fn path_of(
    alike: &[Answer<'_>],
    index: usize,
    design: Option<&Design>,
    options: Options,
) -> Option<ResponsePath> {
    let Answer { decision, service } = alike[0];
    let demand = &decision.demand;
    let Connection {
        forward, reverse, ..
    } = [decision.shown(), decision.standby()][index]?;
    // GNPy reports the way back only where it is asked to.
    let is_stated_two_way = service.is_one_way.or(options.one_way) == Some(false);
    let reverse = reverse.as_ref().filter(|_| is_stated_two_way);
    let topology = &demand.topology;
    let transmitter = Transmitter::new(topology, forward.optical()?)?;
    let mode = &transmitter.mode;
    let own_name = service.transceiver.as_ref().and_then(|kind| {
        let format = format_of(&mode.name, kind)?;
        Some((kind.as_str(), format))
    });
    let (kind, format) = own_name
        .or(mode.name.split_once('/'))
        .unwrap_or(("", &mode.name));

    let services: Vec<&Service> = alike.iter().map(|answer| answer.service).collect();
    let served = alike
        .iter()
        .filter_map(|answer| answer.decision.result.as_ref().ok()?.get(index));
    let carriers: Vec<SlotReport> = served
        .flat_map(|own| slots_of(&own.forward.hops[0].label))
        .collect();
    let rates = services.iter().map(|own| own.rate.unwrap_or(mode.rate));
    let listing = design.and_then(|design| design.listing(&mode.name));
    let library_power = design.map(Design::reference_power);
    let metrics = |route| Metrics::of(topology, route, &transmitter);
    Some(ResponsePath {
        uids: uids(demand, service, forward, design),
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
        reference_power: service.power.or(library_power).unwrap_or_default(),
        metrics: metrics(forward),
        reverse_metrics: reverse.and_then(metrics),
    })
}

/// GNPy answers once for requests that name the same mode and differ only in their rate and their
/// slots. Here they must also have fared alike.
fn is_alike(one: Answer<'_>, other: Answer<'_>) -> bool {
    let bare = |answer: Answer<'_>| Service {
        id: String::new(),
        place: String::new(),
        rate: None,
        slots: Vec::new(),
        ..answer.service.clone()
    };
    let fate = |Answer { decision, .. }: Answer<'_>| {
        let outline = |connection: Option<&Connection>| -> Vec<(LinkId, bool)> {
            let hops = connection
                .into_iter()
                .flat_map(|connection| &connection.forward.hops);
            hops.map(|hop| (hop.link, hop.regenerated)).collect()
        };
        let partners = decision
            .demand
            .partners
            .iter()
            .map(|partner| partner.request);
        let reason = decision.result.as_ref().err().map(|why| why.reason);
        let routes = [decision.shown(), decision.standby()].map(outline);
        (reason, routes, BTreeSet::from_iter(partners))
    };
    one.service.mode.is_some() && bare(one) == bare(other) && fate(one) == fate(other)
}

/// Like requests stand where the last of them does, and the last is named first.
pub fn responses(
    decisions: &[Decision],
    design: Option<&Design>,
    options: Options,
) -> Vec<Response> {
    let mut answers = Vec::new();
    for decision in decisions {
        let service = decision.demand.service.as_deref();
        answers.extend(service.map(|service| Answer { decision, service }));
    }
    answers.sort_by_key(|answer| answer.decision.demand.position);
    let mut groups: Vec<Vec<Answer<'_>>> = Vec::new();
    let mut by_ends = HashMap::<_, Vec<usize>>::new();
    for answer in answers.into_iter().rev() {
        let ends = (&answer.service.source, &answer.service.destination);
        let known = by_ends.entry(ends).or_default();
        match known.iter().find(|at| is_alike(groups[**at][0], answer)) {
            Some(&at) => groups[at].push(answer),
            None => {
                known.push(groups.len());
                groups.push(vec![answer]);
            }
        }
    }

    let mut responses = Vec::new();
    for alike in groups.iter().rev() {
        let ids: Vec<&str> = alike.iter().map(|answer| &*answer.service.id).collect();
        let id = ids.join(" | ");
        let failure = alike[0].decision.result.as_ref().err();
        let blocking = failure.map(|why| blocking(alike[0], why.reason));
        let has_path = blocking.is_none_or(|name| !name.starts_with("NO_PATH"));
        let standby = path_of(alike, 1, design, options).map(|path| Response {
            id: format!("{id} (standby)"),
            blocking: None,
            path: Some(path),
        });
        let path = has_path
            .then(|| path_of(alike, 0, design, options))
            .flatten();
        responses.push(Response { id, blocking, path });
        responses.extend(standby);
    }
    responses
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
