//! The capacity-saving policy: mode, route and slot are chosen together, by their price.

use super::cheapest::{Usable, cheapest, usable_candidates, with_signal};
use super::context::Context;
use super::found::{Attempt, Found};
use super::label_rules::LabelRules;
use super::price::{MIN_SHARE, SCALE, price_of, scarcity};
use super::rules::Rules;
use super::search::Weights;
use super::wdm::Regeneration;
use super::yen::Routes;
use crate::network::{Layer, LinkId, Metric, NodeId};

/// Routes of each mode whose slots are priced. More gain nothing.
const ROUTES: usize = 2;

pub fn save_capacity(rules: &Rules<'_>) -> Attempt {
    let hops_to_go = rules
        .topology
        .distances_to(rules.ends.destination, Metric::Hops);
    let of_empty_link = SCALE as u64 * rules.directions().len() as u64;
    let weights = Weights {
        link: &|link: LinkId| {
            let carrying = rules.taken_with(link);
            carrying
                .map(|id| (SCALE * scarcity(rules, id)) as u64)
                .sum()
        },
        to_go: &|node: NodeId| hops_to_go.from(node).saturating_mul(of_empty_link),
    };
    if rules.topology.layer() == Layer::Otn {
        return cheapest(rules, Some(weights));
    }
    match cheapest_transparent(rules, weights)? {
        None if rules.request.wdm.regeneration => cheapest(rules, Some(weights)),
        best => Ok(best),
    }
}

/// Whether a signal costs no less than `best` on any route of this weight.
fn cannot_win(best: Option<&Found>, signal: &Usable, weight: u64) -> bool {
    let candidate = &signal.candidate;
    let slices = f64::from(candidate.span() + 2 * i32::from(candidate.width.m));
    best.is_some_and(|best| best.cost.metric as f64 <= weight as f64 * slices * MIN_SHARE)
}

fn cheapest_transparent(rules: &Rules<'_>, weights: Weights<'_>) -> Attempt {
    let labels = LabelRules::new(rules)?;
    let least_weight = (weights.to_go)(rules.ends.source);
    let mut best: Option<Found> = None;
    for (rank, signal) in (0..).zip(&usable_candidates(rules)?) {
        // With no rate the fastest mode that works is taken, whatever it costs.
        let mode = if rules.request.rate.is_some() {
            0
        } else {
            rank
        };
        let has_faster = best.as_ref().is_some_and(|best| best.cost.mode < mode);
        if has_faster || cannot_win(best.as_ref(), signal, least_weight) {
            continue;
        }

        let mut routes = Routes::new(rules.context, |context: Context<'_>| {
            let rules = Rules {
                context,
                ..rules.clone()
            };
            Ok(with_signal(
                &rules,
                &labels,
                signal,
                Regeneration::OnlyWherePinned,
                Some(weights),
            ))
        });
        for _ in 0..ROUTES {
            let Some(mut found) = routes.next()? else {
                break;
            };
            if cannot_win(best.as_ref(), signal, found.cost.metric) {
                break;
            }
            found.cost.mode = mode;
            found.cost.metric = price_of(rules, &found.connection);
            found.compete_with(&mut best);
        }
    }
    Ok(best)
}
