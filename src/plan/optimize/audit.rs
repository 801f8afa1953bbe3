//! Holding a plan against the routing engine, which has the last word on every constraint.

use std::cmp::Reverse;

use crate::estimate::Neighbourhood;
use crate::network::Connection;
use crate::plan::allocation::{Allocation, Problem, Solution};
use crate::routing::{Context, recheck};

/// The demands of `draft` that pass, whole and with the rest of their disjoint sets.
pub fn audited<'a>(problem: &'a Problem, draft: &Solution) -> Allocation<'a> {
    let mut allocation = Allocation::new(problem);
    // To check each newcomer against all its neighbours is slow. It is needed only for the
    // channels that were there before, since the others are checked once at the end.
    let has_old_channels = problem.ledger.signals().next().is_some();
    let protects_neighbours = problem.protects_neighbours && has_old_channels;
    let mut turns: Vec<usize> = (0..draft.len()).collect();
    turns.retain(|at| !draft[*at].is_empty());
    turns.sort_by_key(|at| problem.demands[*at].priority());
    for at in turns {
        if let Some(connections) = rechecked(&allocation, at, &draft[at], protects_neighbours) {
            allocation.book(at, connections);
        }
    }
    if problem.protects_neighbours {
        drop_the_short(&mut allocation);
    }
    allocation.release_partial_sets(0..problem.demands.len());
    allocation
}

/// The connections of one demand as they must be labelled, if they pass beside all that is booked.
fn rechecked(
    allocation: &Allocation<'_>,
    at: usize,
    draft: &[Connection],
    protects_neighbours: bool,
) -> Option<Vec<Connection>> {
    let demand = &allocation.problem.demands[at];
    allocation.beside_partners(at, |context| {
        let context = Context {
            protects_neighbours,
            ..context
        };
        let working = recheck(context, demand.request(), &draft[0])
            .filter(|working| allocation.is_disjoint(at, working))?;
        let Some(request) = demand.paths.get(1) else {
            return Some(vec![working]);
        };
        let check = |context: Context<'_>| recheck(context, request, draft.get(1)?);
        let standby = demand.beside_working(context, &working, check)?;
        demand
            .protects(&working, &standby)
            .then(|| vec![working, standby])
    })
}

/// Gives up the demands that their neighbours leave with too little GSNR.
fn drop_the_short(allocation: &mut Allocation<'_>) {
    let (problem, ledger) = (allocation.problem, allocation.ledger());
    let signal = ledger.signals().next();
    let neighbourhood =
        signal.and_then(|signal| Neighbourhood::of(problem.topology(), ledger, signal));
    let Some(neighbourhood) = neighbourhood else {
        return;
    };
    let is_short = |at: &usize| {
        let mut paths = allocation.solution()[*at]
            .iter()
            .zip(&problem.demands[*at].paths);
        paths
            .any(|(connection, request)| neighbourhood.leaves_short(connection, request.wdm.margin))
    };
    let short: Vec<usize> = (0..problem.demands.len()).filter(is_short).collect();
    for at in short {
        allocation.release(at);
    }
}

/// Serves each blocked demand that the engine still finds room for, on any route. The strongest
/// go first, and of those the fastest.
pub fn top_up(allocation: &mut Allocation<'_>) {
    let demands = &allocation.problem.demands;
    let mut turns: Vec<usize> = (0..demands.len()).collect();
    // A set has one turn, which is that of its first member.
    turns.retain(|at| {
        demands[*at]
            .all_or_nothing_set
            .first()
            .is_none_or(|first| first == at)
    });
    turns.retain(|at| !allocation.is_served(*at) && demands[*at].failure.is_none());
    turns.sort_by_key(|at| (demands[*at].priority(), Reverse(demands[*at].mbps(None))));
    for at in turns {
        let set = &demands[at].all_or_nothing_set;
        if set.is_empty() {
            allocation.serve(at);
        } else if !set.iter().all(|member| allocation.serve(*member)) {
            set.iter()
                .for_each(|member| drop(allocation.release(*member)));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::control::{NetworkRef, TunnelSpec};
    use crate::network::Ledger;
    use crate::network::fixtures::{channel, of_width, topology, triangle_links};
    use crate::plan::demand::Demand;
    use crate::routing::fixtures::request;
    use crate::routing::{Disjointness, Partner};

    #[test]
    fn the_audit_keeps_no_two_partners_on_one_link() {
        let network = Arc::new(topology(triangle_links(-99..=99)));
        let demand = |at: usize| {
            let spec = TunnelSpec::single(NetworkRef::default(), request("A", "B"));
            let partner = Partner {
                request: 1 - at,
                disjointness: Disjointness::LINK,
            };
            Demand {
                partners: vec![partner],
                ..Demand::new(at.to_string().into(), at, spec, network.clone())
            }
        };
        let problem = Problem {
            ledger: Ledger::default(),
            demands: vec![demand(0), demand(1)],
            groups: Vec::new(),
            protects_neighbours: true,
        };
        let kept = |second_route: &str| {
            let on = |route, n| {
                vec![Connection::clone(
                    &channel(&network, "", route, n, of_width(4)).connection,
                )]
            };
            let allocation = audited(&problem, &vec![on("A-B", 0), on(second_route, 8)]);
            [0, 1].map(|at| allocation.is_served(at))
        };
        assert_eq!(kept("A-C-B"), [true, true]);
        assert_eq!(kept("A-B"), [true, false]);
    }
}
