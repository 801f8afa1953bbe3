//! The cheapest connection under one set of rules: its signal, its route and its labels.

use super::candidates::{Candidate, candidates};
use super::failure::{Failure, Reason};
use super::found::{Attempt, Found};
use super::hazards::Hazards;
use super::label_rules::LabelRules;
use super::noise_budget::{NoiseBudget, comb_for};
use super::otn::{Otn, odu_for};
use super::rules::Rules;
use super::search::{Best, Weights, search};
use super::terminals::claims;
use super::wdm::{Regeneration, Wdm};
use crate::network::{Claim, Connection, Layer, NodeClaim, Route};

/// A signal for which the ends have free transponders.
pub struct Usable {
    pub candidate: Candidate,
    /// What it takes there.
    claims: Vec<NodeClaim>,
}

/// The best mode that has a route without regenerators, or else the one that needs the fewest.
pub fn cheapest(rules: &Rules<'_>, weights: Option<Weights<'_>>) -> Attempt {
    let labels = LabelRules::new(rules)?;
    if rules.topology.layer() == Layer::Otn {
        return cheapest_odu(rules, &labels, weights);
    }
    let signals = usable_candidates(rules)?;
    let search_with = |rank: usize, regeneration| {
        let mut found = with_signal(rules, &labels, &signals[rank], regeneration, weights)?;
        found.cost.mode = rank as u32;
        Some(found)
    };

    let transparent =
        (0..signals.len()).find_map(|rank| search_with(rank, Regeneration::OnlyWherePinned));
    if transparent.is_some() || !rules.request.wdm.regeneration {
        return Ok(transparent);
    }
    let mut best = None;
    for (rank, signal) in signals.iter().enumerate() {
        let limits = likely_regenerators(rules, &signal.candidate)
            .into_iter()
            .flatten();
        let mut tries = limits
            .map(Regeneration::AtMost)
            .chain([Regeneration::WhereverFree]);
        if let Some(found) = tries.find_map(|regeneration| search_with(rank, regeneration)) {
            found.compete_with(&mut best);
        }
        // No later mode can do with fewer.
        if best
            .as_ref()
            .is_some_and(|best| best.cost.regenerators <= 1)
        {
            break;
        }
    }
    Ok(best)
}

/// The limits to try before a search without one, which has the same result and takes longer.
/// The noise tells how many a route needs only where every node has some.
fn likely_regenerators(rules: &Rules<'_>, candidate: &Candidate) -> Option<[u32; 2]> {
    if !rules.context.assumes_regenerators {
        return None;
    }
    let comb = comb_for(rules, candidate)?;
    let noise = NoiseBudget::new(rules, candidate.transmitter.as_ref()?, &comb, Some(1));
    let fewest = noise.fewest_regenerators()?.max(1);
    Some([fewest, fewest.saturating_add(1)])
}

fn cheapest_odu(
    rules: &Rules<'_>,
    labels: &LabelRules<'_>,
    weights: Option<Weights<'_>>,
) -> Attempt {
    let odu = odu_for(rules.request)?;
    let claims = claims(rules, 1)?;
    let Some(Best { cost, output }) = search(rules, &Otn { rules, labels, odu }, weights) else {
        return Ok(None);
    };
    if rules
        .fixed
        .forward
        .is_some_and(|fixed| fixed.odu() != Some(odu))
    {
        return Ok(None);
    }
    let connection = Connection { claims, ..output };
    Ok(Some(Found { connection, cost }))
}

/// Whether `route` has the candidate's mode, and its carriers as far apart.
fn has_signal(route: &Route, candidate: &Candidate) -> bool {
    let carriers = route.carriers();
    let offsets = carriers
        .iter()
        .map(|placed| placed.centre - carriers[0].centre);
    route
        .optical()
        .is_some_and(|held| held.mode == candidate.optical.mode)
        && offsets.eq(candidate.offsets.iter().copied())
}

/// Best first. If there is none, a transponder that is taken is the reason that is given first.
pub fn usable_candidates(rules: &Rules<'_>) -> Result<Vec<Usable>, Failure> {
    let mut usable = Vec::new();
    let mut failures = Vec::new();
    for candidate in candidates(rules)? {
        if rules
            .fixed
            .forward
            .is_some_and(|fixed| !has_signal(fixed, &candidate))
        {
            continue;
        }
        match claims(rules, candidate.carriers()) {
            Ok(claims) => usable.push(Usable { candidate, claims }),
            Err(failure) => failures.push(failure),
        }
    }
    let most_telling = failures
        .into_iter()
        .min_by_key(|failure| failure.reason != Reason::NoResource);
    match most_telling {
        Some(failure) if usable.is_empty() => Err(failure),
        _ => Ok(usable),
    }
}

/// The cheapest connection for one signal.
pub fn with_signal(
    rules: &Rules<'_>,
    labels: &LabelRules<'_>,
    signal: &Usable,
    regeneration: Regeneration,
    weights: Option<Weights<'_>>,
) -> Option<Found> {
    let candidate = &signal.candidate;
    let comb = comb_for(rules, candidate);
    let hazards = Hazards::default();
    let medium = Wdm::new(
        rules,
        candidate,
        labels,
        comb.as_deref(),
        regeneration,
        &hazards,
    );
    let best = hazards.search_around(|| search(rules, &medium, weights))?;

    let mut connection = best.output;
    connection.claims = signal.claims.clone();
    // The signal has the claims for what is pinned.
    let pinned = rules.pinned_in_transit();
    for hop in &connection.forward.hops {
        let node = rules.topology.edge(hop.link).from;
        if hop.regenerated && !pinned.contains(&node) {
            let claim = Claim::Regenerators(candidate.carriers());
            connection.claims.push(NodeClaim { node, claim });
        }
    }
    Some(Found {
        connection,
        cost: best.cost,
    })
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use proptest::prelude::*;

    use crate::estimate::fixtures::{amplified, optical_network};
    use crate::network::fixtures::join;
    use crate::network::{Blueprint, Ledger, Link};
    use crate::routing::attempt::attempt;
    use crate::routing::context::Context;
    use crate::routing::fixtures::{any_graph, request, with_context};
    use crate::routing::found::Cost;

    /// In dB.
    const NEED: f64 = 22.5;

    /// From A to F.
    fn cost(blueprint: Blueprint, assumes_regenerators: bool) -> Option<Cost> {
        let mut request = request("A", "F");
        request.wdm.regeneration = true;
        with_context(&join(blueprint, None), &Ledger::default(), |context| {
            let context = Context {
                assumes_regenerators,
                ..context
            };
            Some(attempt(context, &request).unwrap()?.cost)
        })
    }

    fn with_regenerators(mut blueprint: Blueprint) -> Blueprint {
        for (name, mut node) in blueprint.nodes.clone() {
            Arc::make_mut(&mut node).regenerators = 1;
            blueprint.nodes.insert(name, node);
        }
        blueprint
    }

    #[test]
    fn a_route_may_need_many_more_regenerators_than_its_whole_noise_suggests() {
        // The signal survives five spans and not six, so no two of these links make a segment.
        let nodes = ["A", "B", "C", "D", "E", "G", "H", "I", "J", "F"];
        let links = nodes.windows(2).map(|ends| amplified(ends[0], ends[1], 3));
        let chain = cost(optical_network(links, NEED), true).unwrap();
        assert_eq!(chain.regenerators, 8);

        let direct = |spans| cost(optical_network([amplified("A", "F", spans)], NEED), true);
        assert!(direct(5).is_some() && direct(6).is_none());
    }

    proptest! {
        #![proptest_config(crate::laws::config())]

        /// The search among those that are installed has no limit, and does not look ahead.
        #[test]
        fn regenerators_that_are_assumed_serve_as_real_ones(links in any_graph()) {
            // The cheapest route is seldom the cleanest.
            let links = links.into_iter().map(|link| {
                let spans = 1 + link.te_metric.unwrap() as usize % 5;
                Link {
                    te_metric: link.te_metric,
                    ..amplified(&link.from, &link.to, spans)
                }
            });
            let bare = optical_network(links, NEED);
            let equipped = with_regenerators(bare.clone());
            prop_assert_eq!(cost(bare, true), cost(equipped, false));
        }
    }
}
