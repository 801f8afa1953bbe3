//! One request, from its constraints to a connection with labels.

use super::alternatives::Routes;
use super::candidates::{Candidate, candidates};
use super::context::{Context, Room};
use super::diagnose::diagnose;
use super::failure::{Failure, Reason};
use super::hazards::Hazards;
use super::labels::LabelRules;
use super::otn::{Otn, odu_for};
use super::packing;
use super::request::{Constraints, Goal, Request};
use super::risk::Risk;
use super::rules::Rules;
use super::search::{Anything, Cost, Weights, search};
use super::terminals::claims;
use super::wdm::{Wdm, comb_for, pinned_in_transit};
use crate::network::{
    Bitmap, Claim, Connection, Layer, LinkId, NodeClaim, PlacedOdu, Route, Signal,
};

/// Forward routes to try when the way back is routed apart.
const MAX_FORWARD_ROUTES: usize = 64;

#[derive(Clone, Debug)]
pub struct Found {
    pub connection: Connection,
    pub cost: Cost,
}

/// `Ok(None)` is a search that found nothing, and has not been explained yet.
pub type Attempt = Result<Option<Found>, Failure>;

/// The best connection, or why there is none.
pub fn compute(context: Context<'_>, request: &Request) -> Result<Found, Failure> {
    attempt(context, request)?.ok_or_else(|| explain(context, request))
}

/// Why `attempt` has found nothing.
pub fn explain(context: Context<'_>, request: &Request) -> Failure {
    if context.budget.is_spent() {
        Failure::cut_short()
    } else {
        diagnose(context, request)
    }
}

/// `connection` as it must now be labelled, if it still meets the request where it is.
pub fn recheck(
    context: Context<'_>,
    request: &Request,
    connection: &Connection,
) -> Option<Connection> {
    let fits = request.bidirectional == connection.reverse.is_some();
    fits.then(|| {
        attempt_fixed(context, request, Some(connection))
            .ok()?
            .map(|found| found.connection)
    })?
}

/// The cheapest route that meets the constraints, whatever its spectrum and margin.
pub fn shortest_route(context: Context<'_>, request: &Request) -> Option<Vec<LinkId>> {
    let rules = Rules::new(
        context,
        request,
        &request.forward,
        false,
        request.bidirectional && request.reverse.is_none(),
    )
    .ok()?;
    search(&rules, &Anything, None).map(|(_, links)| links)
}

/// Like `compute`, without the cost of explaining a search that finds nothing.
pub fn attempt(context: Context<'_>, request: &Request) -> Attempt {
    attempt_fixed(context, request, None)
}

fn attempt_fixed(context: Context<'_>, request: &Request, fixed: Option<&Connection>) -> Attempt {
    let topology = context.topology;
    if request.layer.is_some_and(|layer| layer != topology.layer()) {
        let (asked, is) = if topology.layer() == Layer::Otn {
            ("a WDM", "OTN")
        } else {
            ("an OTN", "WDM")
        };
        return Err(Failure::new(
            Reason::NoTopology,
            format!(
                "this is {asked} request, and network {} is of the {is} layer",
                topology.name()
            ),
        ));
    }
    let is_mirrored = |connection: &Connection| {
        connection.reverse.as_ref().is_some_and(|back| {
            back.links().rev().map(Some).eq(connection
                .forward
                .links()
                .map(|link| topology.edge(link).reverse))
        })
    };
    if !request.bidirectional
        || request.co_routed
        || (request.reverse.is_none() && fixed.is_none_or(is_mirrored))
    {
        let mut rules = Rules::new(
            context,
            request,
            &request.forward,
            false,
            request.bidirectional,
        )?;
        rules.fixed = [
            fixed.map(|fixed| &fixed.forward),
            fixed.and_then(|fixed| fixed.reverse.as_ref()),
        ];
        let found = solve(&rules)?;
        if found.is_some()
            || !request.bidirectional
            || request.co_routed
            || fixed.is_some()
            || !may_differ_by_direction(&rules)
        {
            return Ok(found);
        }
    }
    routed_apart(context, request, fixed)
}

/// Whether it is worth routing each direction by itself when no route serves both: only where the
/// graph itself offers no way there and back over the same fibres.
fn may_differ_by_direction(rules: &Rules<'_>) -> bool {
    rules.context.avoid.is_empty()
        && rules.context.prefix.is_empty()
        && rules.context.not_next.is_empty()
        && search(rules, &Anything, None).is_none()
        && {
            let whole = Context {
                ignores_status: true,
                ..rules.context
            };
            shortest_route(whole, rules.request).is_none()
        }
}

/// The best way there that leaves a way back, on the same frequency unless the two may differ.
fn routed_apart(context: Context<'_>, request: &Request, fixed: Option<&Connection>) -> Attempt {
    let turned = request.reverse.as_deref().map_or_else(
        || std::borrow::Cow::Owned(request.forward.turned()),
        std::borrow::Cow::Borrowed,
    );
    let one_way = |context: Context<'_>,
                   constraints: &Constraints,
                   is_way_back: bool,
                   fixed: Option<&Route>| {
        let mut rules = Rules::new(context, request, constraints, is_way_back, false)?;
        rules.fixed[0] = fixed;
        solve(&rules)
    };
    let back_context = Context {
        prefix: &[],
        not_next: &[],
        not_centres: None,
        ..context
    };
    let fixed_back = fixed.and_then(|fixed| fixed.reverse.as_ref());
    if one_way(back_context, &turned, true, fixed_back)?.is_none() {
        return Ok(None);
    }
    let must_match = !request.wdm.unmatched && context.topology.layer() == Layer::Wdm;
    let mut routes = Routes::new(context, |context| {
        one_way(
            context,
            &request.forward,
            false,
            fixed.map(|fixed| &fixed.forward),
        )
    });
    for _ in 0..MAX_FORWARD_ROUTES {
        let Some(first) = routes.next()? else {
            return Ok(None);
        };
        let links: Vec<LinkId> = first.connection.links().collect();
        let avoid: Vec<Risk> = context
            .avoid
            .iter()
            .cloned()
            .chain(links.iter().map(|link| Risk::OneWay(*link)))
            .collect();
        let (mut tried, mut there) = (
            context.not_centres.cloned().unwrap_or_default(),
            Some(first),
        );
        while let Some(forward) = there {
            let banned = must_match.then(|| {
                all_but(
                    forward
                        .connection
                        .forward
                        .carriers()
                        .first()
                        .map_or(0, |placed| placed.centre),
                )
            });
            let back = one_way(
                Context {
                    avoid: &avoid,
                    not_centres: banned.as_ref(),
                    ..back_context
                },
                &turned,
                true,
                fixed_back,
            )?;
            if let Some(back) = back {
                return Ok(Some(joined(forward, back)));
            }
            let Some(placed) = forward
                .connection
                .forward
                .carriers()
                .first()
                .filter(|_| must_match && fixed.is_none())
            else {
                break;
            };
            tried.insert(placed.centre..placed.centre + 1);
            there = one_way(
                Context {
                    prefix: &links,
                    not_next: &[],
                    not_centres: Some(&tried),
                    ..context
                },
                &request.forward,
                false,
                None,
            )?;
        }
        if fixed.is_some() {
            return Ok(None);
        }
    }
    Err(Failure::cut_short())
}

fn all_but(centre: i32) -> Bitmap {
    let mut all = Bitmap::of(i16::MIN.into()..i16::MAX.into());
    all.remove(centre..centre + 1);
    all
}

fn joined(mut there: Found, back: Found) -> Found {
    let more: Vec<_> = back
        .connection
        .claims
        .into_iter()
        .filter(|claim| !there.connection.claims.contains(claim))
        .collect();
    there.connection.claims.extend(more);
    there.connection.reverse = Some(back.connection.forward);
    there
}

fn solve(rules: &Rules<'_>) -> Attempt {
    match rules.constraints.objective.goal {
        _ if rules.fixed[0].is_some() => cheapest(rules, None),
        Goal::LeastCost => cheapest(rules, None),
        Goal::SaveCapacity => packing::solve(rules),
        Goal::LeastLoad | Goal::MostRoom => least_bottleneck(rules),
    }
}

/// What a link has in use and in all, in slices or slots.
pub(super) fn usage(rules: &Rules<'_>, room: Room<'_>, link: LinkId) -> (u32, u32) {
    match (
        rules.topology.link(link).spectrum(),
        rules.topology.link(link).otn(),
    ) {
        (Some(spectrum), _) => (room.taken(link).slots.len(), spectrum.slices.len()),
        (_, Some(capacity)) => (
            room.bookings(link)
                .filter_map(|booking| booking.odu())
                .map(|PlacedOdu { label, .. }| capacity.occupied_by(label).len())
                .sum(),
            capacity.slots.len(),
        ),
        _ => (0, 0),
    }
}

/// Bisects for the lowest level of load at which the links below it still hold a path.
fn least_bottleneck(rules: &Rules<'_>) -> Attempt {
    let level = |link: LinkId| {
        let (used, all) = usage(rules, rules.context.room, link);
        if rules.constraints.objective.goal == Goal::LeastLoad {
            i64::from(used) * 1_000_000 / i64::from(all.max(1))
        } else {
            i64::from(used) - i64::from(all)
        }
    };
    let mut levels: Vec<i64> = rules.topology.link_ids().map(level).collect();
    levels.sort_unstable();
    levels.dedup();
    let (mut best, mut range) = (None, 0..levels.len());
    while !range.is_empty() {
        let middle = if best.is_none() {
            range.end - 1
        } else {
            range.start + range.len() / 2
        };
        let filter = |link: LinkId| level(link) <= levels[middle];
        let mut limited = rules.clone();
        limited.filter = Some(&filter);
        match cheapest(&limited, None)? {
            Some(found) => (best, range.end) = (Some(found), middle),
            None => range.start = middle + 1,
        }
    }
    Ok(best)
}

/// The best mode that has a route without regenerators, or else the one that needs the fewest.
pub(super) fn cheapest(rules: &Rules<'_>, weights: Option<Weights<'_>>) -> Attempt {
    let labels = LabelRules::new(rules, rules.topology.layer() == Layer::Otn)?;
    if rules.topology.layer() == Layer::Otn {
        let (odu, claims) = (odu_for(rules.request)?, claims(rules, 1)?);
        let is_as_fixed = rules.fixed[0].is_none_or(|route| route.signal == Signal::Odu(odu));
        let found = search(
            rules,
            &Otn {
                rules,
                labels: &labels,
                odu,
            },
            weights,
        )
        .filter(|_| is_as_fixed);
        return Ok(found.map(|(cost, (forward, reverse))| Found {
            connection: Connection {
                forward,
                reverse,
                claims,
            },
            cost,
        }));
    }
    let usable = usable_candidates(rules)?;
    for regenerates in [false, true]
        .into_iter()
        .filter(|regenerates| !regenerates || rules.request.wdm.regeneration)
    {
        let mut best: Option<Found> = None;
        for (rank, (candidate, claims)) in (0..).zip(&usable) {
            let found =
                with_signal(rules, &labels, candidate, claims, regenerates, weights).map(|found| {
                    Found {
                        cost: Cost {
                            mode: rank,
                            ..found.cost
                        },
                        ..found
                    }
                });
            best = best.into_iter().chain(found).min_by_key(|found| found.cost);
            if best
                .as_ref()
                .is_some_and(|best| !regenerates || best.cost.regenerators <= 1)
            {
                break;
            }
        }
        if best.is_some() {
            return Ok(best);
        }
    }
    Ok(None)
}

pub(super) type Claims = Vec<NodeClaim>;

/// The signals for which the ends have free transponders, each with what it takes there.
pub(super) fn usable_candidates(rules: &Rules<'_>) -> Result<Vec<(Candidate, Claims)>, Failure> {
    let is_as_fixed = |candidate: &Candidate| {
        rules.fixed[0].is_none_or(|route| {
            let offsets = route
                .carriers()
                .iter()
                .map(|placed| placed.centre - route.carriers()[0].centre);
            route
                .optical()
                .is_some_and(|held| held.mode == candidate.optical.mode)
                && offsets.eq(candidate.offsets.iter().copied())
        })
    };
    let (mut usable, mut fault) = (Vec::new(), None::<Failure>);
    for candidate in candidates(rules)?.into_iter().filter(is_as_fixed) {
        match claims(rules, candidate.carriers()) {
            Ok(claims) => usable.push((candidate, claims)),
            Err(failure) => {
                fault = fault
                    .filter(|known| {
                        known.reason == Reason::NoResource || failure.reason != Reason::NoResource
                    })
                    .or(Some(failure))
            }
        }
    }
    fault.filter(|_| usable.is_empty()).map_or(Ok(usable), Err)
}

pub(super) fn with_signal(
    rules: &Rules<'_>,
    labels: &LabelRules<'_>,
    candidate: &Candidate,
    claims: &Claims,
    regenerates: bool,
    weights: Option<Weights<'_>>,
) -> Option<Found> {
    let comb = comb_for(rules, candidate);
    let hazards = Hazards::default();
    let medium = Wdm::new(
        rules,
        candidate,
        labels,
        comb.as_deref(),
        regenerates,
        &hazards,
    );
    let (cost, (forward, reverse)) = hazards.search_around(|| search(rules, &medium, weights))?;
    // Pinned transceivers are not from the pool.
    let pinned = pinned_in_transit(rules);
    let sites = forward
        .hops
        .iter()
        .filter(|hop| hop.regenerated)
        .map(|hop| rules.topology.edge(hop.link).from)
        .filter(|node| !pinned.contains(node));
    let claims = claims
        .iter()
        .cloned()
        .chain(sites.map(|node| NodeClaim {
            node,
            claim: Claim::Regenerators(candidate.carriers()),
        }))
        .collect();
    Some(Found {
        connection: Connection {
            forward,
            reverse,
            claims,
        },
        cost,
    })
}
