//! Explaining a search that found nothing: the cause, and what came nearest.

use std::fmt::Write;

use super::candidates::{Candidate, candidates};
use super::coexistence::harm_of;
use super::context::{Context, Room};
use super::engine::{attempt, shortest_route, usable_candidates, usage};
use super::failure::{Failure, Reason};
use super::labels::LabelRules;
use super::otn::{Otn, odu_for};
use super::request::{Constraints, Request, WantedLabel};
use super::rules::Rules;
use super::search::{Anything, Weights, search};
use super::wdm::{comb_for, needed};
use crate::estimate::{Estimate, Neighbourhood, Transmitter};
use crate::network::{Booking, Layer, Ledger, LinkId, Metric, PlacedOdu, Slot, Status};
use crate::physics::{Db, Km};

pub fn diagnose(context: Context<'_>, request: &Request) -> Failure {
    if let Some(failure) = harms_neighbours(context, request) {
        return failure;
    }
    let failure = one_direction(
        context,
        request,
        &request.forward,
        false,
        request.bidirectional && request.reverse.is_none(),
    );
    let Some(reverse) = request.reverse.as_deref().filter(|_| request.bidirectional) else {
        return failure;
    };
    let there = Request {
        bidirectional: false,
        reverse: None,
        ..request.clone()
    };
    let back = Request {
        source: request.destination.clone(),
        destination: request.source.clone(),
        forward: reverse.clone(),
        ..there.clone()
    };
    let succeeds = |request: &Request| matches!(attempt(context, request), Ok(Some(_)));
    match (succeeds(&there), succeeds(&back)) {
        (false, _) => failure,
        (true, true) => Failure::new(
            Reason::NoResource,
            "the two directions have routes, but no frequency in common",
        ),
        (true, false) => {
            let failure = one_direction(context, request, reverse, true, false);
            Failure::new(failure.reason, format!("on the way back, {failure}"))
        }
    }
}

/// The failure of a request that only its neighbours stand in the way of.
fn harms_neighbours(context: Context<'_>, request: &Request) -> Option<Failure> {
    if !context.protects_neighbours || context.topology.layer() != Layer::Wdm {
        return None;
    }
    let rules = Rules::new(context, request, &request.forward, false, false).ok()?;
    let may_harm = |candidate: &Candidate| {
        Neighbourhood::of(context.topology, context.room.ledger, &candidate.optical).is_some()
    };
    if !candidates(&rules).ok()?.iter().any(may_harm) {
        return None;
    }
    let heedless = Context {
        protects_neighbours: false,
        ..context
    };
    let connection = attempt(heedless, request).ok()??.connection;
    let harm = harm_of(context, request, &connection)?;
    let route = context.cite(&connection.forward.links().collect::<Vec<_>>());
    let need = harm.need.0;
    let effect = match harm.victim {
        Some(victim) => {
            format!("it would take tunnel {victim} below the {need:.1} dB that it needs")
        }
        None => format!("its neighbours would take it below the {need:.1} dB that it needs"),
    };
    let detail = format!("no free slot is safe for all channels; on {route}, {effect}");
    Some(Failure::new(Reason::NoResource, detail))
}

fn one_direction(
    context: Context<'_>,
    request: &Request,
    constraints: &Constraints,
    is_way_back: bool,
    both_ways: bool,
) -> Failure {
    let explain = || {
        let rules = Rules::new(context, request, constraints, is_way_back, both_ways)?;
        let candidates = if context.topology.layer() == Layer::Wdm {
            usable_candidates(&rules)?
        } else {
            Vec::new()
        };
        let mut misses: Vec<Miss<'_>> = Vec::new();
        for (candidate, _) in &candidates {
            misses.push(nearest(&rules, candidate).ok_or_else(|| no_route(&rules))?);
        }
        let failure = match misses
            .iter()
            .filter(|miss| miss.margin >= Db(0.0))
            .min_by_key(|miss| miss.candidate.carriers() * miss.candidate.optical.m)
        {
            Some(feasible) => no_spectrum(&rules, feasible),
            None => match misses.iter().reduce(|best, miss| {
                if miss.margin > best.margin {
                    miss
                } else {
                    best
                }
            }) {
                Some(best) => no_margin(&rules, best),
                None => no_slots(
                    &rules,
                    &search(&rules, &Anything, None)
                        .ok_or_else(|| no_route(&rules))?
                        .1,
                )?,
            },
        };
        Ok(failure)
    };
    let failure = explain().unwrap_or_else(|failure| failure);
    if context.budget.is_spent() {
        Failure::cut_short()
    } else {
        failure
    }
}

/// The cleanest route for one signal, whatever its spectrum.
struct Miss<'a> {
    candidate: &'a Candidate,
    links: Vec<LinkId>,
    /// The GSNR of its worse direction after penalties.
    usable: Db,
    margin: Db,
}

fn directions(rules: &Rules<'_>, links: &[LinkId]) -> Vec<Vec<LinkId>> {
    let back = rules.both_ways.then(|| {
        links
            .iter()
            .rev()
            .map(|link| rules.carrying(*link, 1))
            .collect()
    });
    std::iter::once(links.to_vec()).chain(back).collect()
}

fn length(rules: &Rules<'_>, links: &[LinkId]) -> Km {
    Km(links
        .iter()
        .filter_map(|link| rules.topology.link(*link).length)
        .map(|length| length.0)
        .sum())
}

fn nearest<'a>(rules: &Rules<'_>, candidate: &'a Candidate) -> Option<Miss<'a>> {
    let topology = rules.topology;
    let (Some(comb), Some(transmitter)) = (comb_for(rules, candidate), &candidate.transmitter)
    else {
        return search(rules, &Anything, None).map(|(_, links)| Miss {
            candidate,
            links,
            usable: Db(f64::INFINITY),
            margin: Db(f64::INFINITY),
        });
    };
    let to_go = comb.noise_to(topology, rules.ends[1]);
    let weights = Weights {
        link: &|link| comb.weight(topology, link),
        to_go: &|node| (to_go[node.index()] * 0.999_99e9) as u64,
    };
    let is_measured = to_go[rules.ends[0].index()] > 0.0;
    let (_, links) = search(rules, &Anything, is_measured.then_some(weights))?;
    let usable = directions(rules, &links)
        .iter()
        .map(|links| Estimate::of(topology, links, transmitter, comb.ageing()).usable(transmitter))
        .reduce(Db::min)?;
    let is_too_far = transmitter
        .mode
        .max_reach
        .is_some_and(|reach| length(rules, &links) > reach);
    Some(Miss {
        candidate,
        usable,
        margin: if is_too_far {
            Db(f64::NEG_INFINITY)
        } else {
            usable - needed(rules, transmitter)
        },
        links,
    })
}

fn no_margin(rules: &Rules<'_>, miss: &Miss<'_>) -> Failure {
    rules.context.note_noise_limit();
    let route = rules.context.cite(&miss.links);
    let mut detail = match &miss.candidate.transmitter {
        Some(transmitter) if miss.margin.0.is_finite() => {
            let (has, needs) = (miss.usable.0, needed(rules, transmitter).0);
            let digits = if needs - has < 0.1 { 2 } else { 1 };
            format!(
                "best route {route} has {has:.digits$} dB, mode {} needs {needs:.digits$}",
                transmitter.mode.name
            )
        }
        Some(transmitter) => format!(
            "best route {route} {}",
            beyond_receiver(rules, transmitter, &miss.links)
        ),
        None => format!("best route {route} has no margin"),
    };
    if !rules.request.wdm.regeneration {
        return Failure::new(Reason::NoMargin, detail);
    }
    detail.push_str(", and no route has the free regenerators and spectrum to make up for it");
    Failure::new(Reason::NoResource, detail)
}

fn beyond_receiver(rules: &Rules<'_>, transmitter: &Transmitter, links: &[LinkId]) -> String {
    let (mode, result) = (
        &transmitter.mode,
        Estimate::of(
            rules.topology,
            links,
            transmitter,
            rules.topology.library().ageing,
        ),
    );
    let (distortion, name) = (result.distortion(), &mode.name);
    let penalties = mode.penalties_for(distortion);
    let amounts = [
        format!("{:.0} ps/nm of dispersion", distortion.cd),
        format!("{:.1} ps of PMD", distortion.pmd_squared.sqrt()),
        format!("{:.1} dB of PDL", distortion.pdl_squared.sqrt()),
    ];
    if let Some(reach) = mode.max_reach.filter(|reach| length(rules, links) > *reach) {
        return format!(
            "is {:.0} km long, mode {name} reaches {:.0}",
            length(rules, links).0,
            reach.0
        );
    }
    if result.channels().next().is_none() {
        return format!("passes none of the frequencies of mode {name}");
    }
    match (
        [penalties.cd, penalties.pmd, penalties.pdl]
            .iter()
            .position(|penalty| penalty.0.is_infinite()),
        result.power_out_of_range(transmitter),
    ) {
        (Some(which), _) => format!("has {}, which mode {name} cannot correct", amounts[which]),
        (_, Some(power)) => format!(
            "delivers {:.1} dBm, outside the receiver range of mode {name}",
            power.0
        ),
        _ => format!(
            "is beyond what the receiver of mode {name} can correct at the band's edge or on the way back"
        ),
    }
}

fn holders(
    rules: &Rules<'_>,
    links: &[LinkId],
    holds: impl Fn(LinkId, usize, &Booking) -> bool,
) -> Option<String> {
    let mut all = links.iter().flat_map(|link| {
        (0..rules.directions())
            .map(move |direction| (*link, rules.carrying(*link, direction), direction))
    });
    all.find_map(|(link, carrying, direction)| {
        let booking = rules
            .context
            .room
            .bookings(carrying)
            .find(|booking| holds(link, direction, booking))?;
        Some(format!(
            "the label is held by tunnel {} on link {}",
            booking.holder.tunnel,
            rules.topology.link(carrying).name
        ))
    })
}

/// The request on a network with nothing booked.
fn on_empty_network(rules: &Rules<'_>) -> Option<Vec<LinkId>> {
    let ledger = Ledger::default();
    let mut unhindered = rules.clone();
    unhindered.context.room = Room {
        trace: rules.context.room.trace,
        ..Room::of(&ledger)
    };
    super::engine::cheapest(&unhindered, None)
        .ok()?
        .map(|found| found.connection.forward.links().collect())
}

fn no_spectrum(rules: &Rules<'_>, miss: &Miss<'_>) -> Failure {
    let wanted = miss.candidate.describe();
    let Some(links) = on_empty_network(rules) else {
        let detail = format!(
            "no route offers {wanted} within the label ranges, grids, tuning limits and bandwidth limits; the best is {}",
            rules.context.cite(&miss.links)
        );
        return Failure::new(Reason::NoResource, detail);
    };
    let pinned = rules
        .constraints
        .labels
        .iter()
        .filter(|rule| !rule.excludes)
        .flat_map(|rule| match &rule.label {
            WantedLabel::Flexi { centres, m } => centres
                .iter()
                .map(|n| Slot {
                    n: *n,
                    m: m.unwrap_or(miss.candidate.optical.m),
                })
                .collect(),
            _ => Vec::new(),
        });
    let kept = rules
        .context
        .keep_frequency
        .into_iter()
        .flat_map(|connection| connection.forward.carriers())
        .map(|placed| placed.slot);
    let slots: Vec<Slot> = pinned.chain(kept).collect();
    let overlaps = |held: Slot| {
        slots
            .iter()
            .any(|slot| (slot.n - held.n).abs() < i32::from(slot.m) + i32::from(held.m))
    };
    let cause = holders(rules, &links, |_, _, booking| {
        booking
            .label
            .carriers()
            .iter()
            .any(|placed| overlaps(placed.slot))
    })
    .unwrap_or_else(|| bottleneck(rules, miss.candidate, &links));
    Failure::new(
        Reason::NoResource,
        format!(
            "no route with enough margin has {wanted} free from end to end; on {}, {}",
            rules.context.cite(&links),
            cause
        ),
    )
}

/// What it says stays true when more is booked, so a booking never outdates an explanation.
fn bottleneck(rules: &Rules<'_>, candidate: &Candidate, links: &[LinkId]) -> String {
    let rate = rules.request.rate.or(candidate.rate()).unwrap_or_default();
    let is_full = |link: &LinkId| {
        let taken = rules.context.room.taken(*link);
        let spectrum = rules.topology.link(*link).spectrum();
        spectrum.is_none_or(|spectrum| spectrum.centres(candidate.width, &taken).is_empty())
    };
    let name = |link: LinkId| &rules.topology.link(link).name;
    if let Some(link) = directions(rules, links).concat().into_iter().find(is_full) {
        return format!("link {} is full", name(link));
    }
    match links
        .iter()
        .find(|link| !rules.has_bandwidth(**link, rate, None))
    {
        Some(link) => format!("link {} has reached its bandwidth limit", name(*link)),
        None => "the free spectrum does not line up".into(),
    }
}

fn no_slots(rules: &Rules<'_>, shortest: &[LinkId]) -> Result<Failure, Failure> {
    let (topology, labels, odu) = (
        rules.topology,
        LabelRules::new(rules, true)?,
        odu_for(rules.request)?,
    );
    let links = on_empty_network(rules).unwrap_or_else(|| shortest.into());
    let medium = Otn {
        rules,
        labels: &labels,
        odu,
    };
    let blocked = (0..links.len())
        .find(|at| {
            medium
                .labels_on(links[*at], |direction| {
                    rules.sets_on(&links, *at, direction)
                })
                .is_none()
        })
        .map(|at| links[at]);
    let mut detail = format!(
        "no route has room for an {}; on {}",
        odu.name(),
        rules.context.cite(&links)
    );
    let clashes = |link: LinkId, direction: usize, booking: &Booking| {
        let (
            Some(capacity),
            Some(PlacedOdu {
                odu: other,
                label: held,
            }),
        ) = (topology.link(link).otn(), booking.odu())
        else {
            return false;
        };
        labels
            .on(rules, link, 0)
            .chain(labels.on(rules, link, direction))
            .any(|rule| match &rule.label {
                WantedLabel::Odu { tpn, slots, .. } if !rule.excludes => {
                    (*tpn == Some(held.tpn) && capacity.share_tpns(odu, other))
                        || slots
                            .as_ref()
                            .is_some_and(|slots| slots.meets(&capacity.occupied_by(held)))
                }
                _ => false,
            })
    };
    if let Some(link) = blocked {
        let (name, capacity) = (&topology.link(link).name, topology.link(link).otn());
        let (used, all) = usage(rules, rules.context.room, link);
        let free = all.saturating_sub(used);
        let lack = || match capacity.map(|capacity| (capacity, capacity.slots_needed(odu))) {
            None => "has no tributary slots".to_owned(),
            Some((capacity, None)) if capacity.server.itself() == Some(odu) => {
                "would have to be empty, and is not".to_owned()
            }
            Some((capacity, None)) => format!("is an {}, which cannot carry it", capacity.server),
            Some((_, Some(needed))) if free < needed.into() => {
                format!("has fewer than the {needed} free slots that it takes")
            }
            Some((_, Some(needed))) => format!(
                "has no {needed} slots and port number within the labels, restrictions and ODU \
                 counts given"
            ),
        };
        let cause =
            holders(rules, &[link], clashes).unwrap_or_else(|| format!("link {name} {}", lack()));
        let _ = write!(detail, ", {cause}");
    } else if let Some(link) = links
        .iter()
        .find(|link| !rules.has_bandwidth(**link, odu.rate(), Some(odu)))
    {
        let name = &topology.link(*link).name;
        let _ = write!(detail, ", link {name} has reached its bandwidth limit");
    }
    Ok(Failure::new(Reason::NoResource, detail))
}

/// Drops one kind of constraint after the other, to find which stands in the way.
fn no_route(rules: &Rules<'_>) -> Failure {
    let (topology, constraints) = (rules.topology, rules.constraints);
    let [from, to] = rules.ends.map(|end| &topology.node(end).name);
    let mut request = Request {
        source: rules.terminals[0].clone(),
        destination: rules.terminals[1].clone(),
        bidirectional: rules.both_ways,
        forward: constraints.clone(),
        ..Request::default()
    };
    let mut context = Context {
        ignores_status: true,
        ..rules.context
    };
    if let Some(links) = shortest_route(context, &request) {
        let down = directions(rules, &links)
            .concat()
            .into_iter()
            .find(|link| topology.edge(*link).status != Status::Up);
        let name = down.map_or("", |link| &topology.link(link).name);
        return Failure::new(
            Reason::NoRoute,
            format!(
                "every route from {from} to {to} is cut; on {}, link {name} is not up",
                rules.context.cite(&links)
            ),
        );
    }
    request.forward.bounds = [None; 4];
    for (metric, bound) in Metric::ALL
        .into_iter()
        .filter_map(|metric| Some((metric, constraints.bounds[metric as usize]?)))
    {
        request.forward.objective = super::Objective::least(metric);
        let Some(links) = shortest_route(context, &request) else {
            break;
        };
        let (least, route): (u64, _) = (
            links
                .iter()
                .map(|link| topology.edge(*link).metrics[metric])
                .sum(),
            rules.context.cite(&links),
        );
        if least > bound {
            return Failure::new(
                Reason::NoRoute,
                format!(
                    "best route {route} has {least} of {}, and the bound is {bound}",
                    ["TE metric", "IGP metric", "hops", "delay"][metric as usize]
                ),
            );
        }
    }
    type Relax = fn(&mut Request, &mut Context<'_>);
    let relaxations: [(Relax, Reason, &str); 6] = [
        (
            |_, _| {},
            Reason::NoRoute,
            "keeps within all the metric bounds at once, over links whose delay is known if that is bounded",
        ),
        (
            |_, context| context.avoid = &[],
            Reason::NoRoute,
            "is disjoint from the other path",
        ),
        (
            |request, _| {
                (
                    request.forward.exclude,
                    request.forward.affinities,
                    request.forward.least_protection,
                ) = (Vec::new(), None, None)
            },
            Reason::NoRoute,
            "meets the exclusions, affinities and link protection",
        ),
        (
            |request, _| {
                request
                    .forward
                    .include
                    .iter_mut()
                    .for_each(|waypoint| waypoint.strict = false)
            },
            Reason::NoInclusionHop,
            "has the strict hops next to each other (hop-type is strict unless given as loose)",
        ),
        (
            |request, _| request.forward = Constraints::default(),
            Reason::NoInclusionHop,
            "passes the included hops in order without a loop",
        ),
        (
            |request, _| request.bidirectional = false,
            Reason::NoRoute,
            "has a way back",
        ),
    ];
    for (relax, reason, what) in relaxations {
        relax(&mut request, &mut context);
        if let Some(links) = shortest_route(context, &request) {
            return Failure::new(
                reason,
                format!(
                    "no route from {from} to {to} {what}; the nearest is {}",
                    rules.context.cite(&links)
                ),
            );
        }
    }
    Failure::new(
        Reason::NoRoute,
        format!(
            "no links, or no connections inside the nodes and transponders, lead from {from} to {to}"
        ),
    )
}
