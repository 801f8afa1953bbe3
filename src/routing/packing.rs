//! The capacity-saving policy: mode, route and slot are chosen together, by what they take from later requests.
//!
//! A slot costs its width on each link, times that link's scarcity. On top come the free blocks that
//! it leaves beside it, and its height in the band, which keeps the links' free spectrum aligned.
//! The constants were tuned on the blocking benchmark, with other seeds than it reports.

use super::alternatives::Routes;
use super::candidates::Candidate;
use super::context::Context;
use super::engine::{Attempt, Found, cheapest, usable_candidates, usage, with_signal};
use super::labels::LabelRules;
use super::rules::Rules;
use super::search::{Cost, Weights};
use crate::network::{Bitmap, Connection, Layer, LinkId, Metric, Slot};

/// A full link costs e to this power times what an empty one does.
const SCARCITY: f64 = 1.7;
/// In widths of the slot: for each free block that is added, and for the top of the band.
const PER_BLOCK: f64 = 0.28;
const PER_HEIGHT: f64 = 0.4;
/// Routes of each mode whose slots are priced. More gain nothing.
const ROUTES: usize = 2;
/// Costs are integers, in these parts of an empty link.
const SCALE: f64 = 1000.0;

fn price(rules: &Rules<'_>, link: LinkId) -> f64 {
    let (used, all) = usage(rules, rules.context.room, link);
    (SCARCITY * f64::from(used) / f64::from(all.max(1))).exp()
}

/// What the slices from `low` up to `high` cost on a link beyond their width, in widths.
fn surcharge(rules: &Rules<'_>, link: LinkId, low: i32, high: i32) -> f64 {
    let Some(offered) = rules
        .topology
        .link(link)
        .spectrum()
        .map(|spectrum| &spectrum.slices)
    else {
        return 0.0;
    };
    let (taken, bottom, top) = (
        rules.context.room.taken(link),
        offered.first().unwrap_or(low),
        offered.last().unwrap_or(high),
    );
    let blocks = [low - 1, high]
        .into_iter()
        .filter(|slice| offered.contains(*slice) && !taken.slots.contains(*slice))
        .count();
    PER_BLOCK * (blocks as f64 - 1.0)
        + PER_HEIGHT * f64::from(low - bottom) / f64::from(top + 1 - bottom)
}

/// Only the ends of a free stretch are tried: a slot in its middle splits it on every link.
pub fn cheapest_centre(
    rules: &Rules<'_>,
    candidate: &Candidate,
    firsts: &Bitmap,
    links: &[LinkId],
) -> Option<i32> {
    let carrying = links
        .iter()
        .flat_map(|link| (0..rules.directions()).map(|direction| rules.carrying(*link, direction)));
    let priced: Vec<(LinkId, f64)> = carrying.map(|link| (link, price(rules, link))).collect();
    let (m, span) = (
        i32::from(candidate.width.m),
        candidate.offsets.last().copied().unwrap_or(0),
    );
    let cost = |first: i32| {
        priced
            .iter()
            .map(|(link, price)| price * surcharge(rules, *link, first - m, first + span + m))
            .sum::<f64>()
    };
    let ends = firsts
        .runs()
        .into_iter()
        .flat_map(|run| [run.start, run.end - 1]);
    ends.map(|first| (cost(first), first))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, first)| first)
}

fn cost_of(rules: &Rules<'_>, connection: &Connection) -> u64 {
    let on_link = |hop: &crate::network::Hop| {
        let slots = || {
            hop.label
                .carriers()
                .iter()
                .map(|placed| Slot::slices(placed.slot))
        };
        let (low, high) = (
            slots().map(|slices| slices.start).min()?,
            slots().map(|slices| slices.end).max()?,
        );
        Some(
            price(rules, hop.link)
                * f64::from(high - low)
                * (1.0 + surcharge(rules, hop.link, low, high)),
        )
    };
    (SCALE
        * connection
            .routes()
            .flat_map(|route| &route.hops)
            .filter_map(on_link)
            .sum::<f64>()) as u64
}

pub fn solve(rules: &Rules<'_>) -> Attempt {
    let (hops_to_go, directions) = (
        rules.topology.distances_to(rules.ends[1], Metric::Hops),
        rules.directions(),
    );
    let link = |link: LinkId| {
        (0..directions)
            .map(|direction| (SCALE * price(rules, rules.carrying(link, direction))) as u64)
            .sum()
    };
    let to_go = |node: crate::network::NodeId| {
        hops_to_go[node.index()].saturating_mul(SCALE as u64 * directions as u64)
    };
    let weights = Weights {
        link: &link,
        to_go: &to_go,
    };
    if rules.topology.layer() == Layer::Otn {
        return cheapest(rules, Some(weights));
    }
    let (labels, mut best) = (LabelRules::new(rules, false)?, None::<Found>);
    for (rank, (candidate, claims)) in (0..).zip(&usable_candidates(rules)?) {
        let width = f64::from(
            candidate.offsets.last().copied().unwrap_or(0) + 2 * i32::from(candidate.width.m),
        );
        let cannot_win = |best: &Option<Found>, weight: u64| {
            best.as_ref().is_some_and(|best| {
                best.cost.metric as f64 <= weight as f64 * width * (1.0 - PER_BLOCK)
            })
        };
        // With no rate the fastest mode that works is taken, whatever it costs.
        let mode = if rules.request.rate.is_some() {
            0
        } else {
            rank
        };
        if best.as_ref().is_some_and(|best| best.cost.mode < mode)
            || cannot_win(&best, to_go(rules.ends[0]))
        {
            continue;
        }
        let search = |context: Context<'_>| {
            Ok(with_signal(
                &Rules {
                    context,
                    ..rules.clone()
                },
                &labels,
                candidate,
                claims,
                false,
                Some(weights),
            ))
        };
        let mut routes = Routes::new(rules.context, search);
        for _ in 0..ROUTES {
            let Some(found) = routes
                .next()?
                .filter(|found| !cannot_win(&best, found.cost.metric))
            else {
                break;
            };
            let cost = Cost {
                mode,
                metric: cost_of(rules, &found.connection),
                ..found.cost
            };
            best = best
                .into_iter()
                .chain([Found { cost, ..found }])
                .min_by_key(|found| found.cost);
        }
    }
    match best {
        None if rules.request.wdm.regeneration => cheapest(rules, Some(weights)),
        best => Ok(best),
    }
}
