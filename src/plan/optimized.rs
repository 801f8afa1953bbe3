//! `--policy optimize`: the best of the optimizer's plan and of the greedy ones.

use super::allocation::{Problem, with_context};
use super::batch::Batch;
use super::demand::Demand;
use super::optimize::{Report, Search, optimize};
use crate::import::Faults;
use crate::model::Preference;
use crate::network::Ledger;
use crate::routing::{Assignment, Failure, Goal};
use crate::store::{on_all_cores, side_by_side};

/// The slowest first, so that the others are done beside it.
const GREEDY_POLICIES: [Preference; 4] = [
    Preference::SaveCapacity,
    Preference::TeMetric,
    Preference::Hops,
    Preference::Delay,
];

/// Records an error for each tunnel that would take room which the bound knows nothing of.
pub fn check_obstacles(searched: &[Demand], left_to_server: &[Demand], faults: &Faults) {
    let takes_room = |demand: &&Demand| !demand.path_indexes.is_empty() && demand.failure.is_none();
    for demand in left_to_server.iter().filter(takes_room) {
        let obstacle = demand.obstacle.unwrap_or_default();
        faults.error(
            format!("tunnel {}", demand.name),
            format_args!("{obstacle}, so --policy optimize cannot be used"),
        );
    }
    if searched.is_empty() && !faults.has_errors() {
        faults.note("the plan", "there is nothing to optimize");
    }
}

/// The demand without its own objective and wavelength assignment, which the optimizer overrules. A
/// protected one gets a `route` that leaves room for a standby, or is known to have none.
fn prepared(demand: &Demand) -> Demand {
    let mut demand = demand.clone();
    for path in &mut demand.paths {
        path.forward.objective.goal = Goal::LeastCost;
        path.wdm.assignment = Assignment::Lowest;
    }
    if demand.is_protected() && demand.partners.is_empty() {
        let empty = Ledger::default();
        match with_context(&demand, &empty, &[], false, |context| {
            demand.search(context)
        }) {
            Some(pair) => demand.route = Some(pair[0].forward.link_list()),
            None => demand.failure = Some(Failure::cut_short()),
        }
    }
    demand
}

pub fn serve<'a>(problem: &'a Problem, search: Search<'_>) -> (Batch<'a>, Report) {
    let prepare = |at: usize| prepared(&problem.demands[at]);
    let own = Problem {
        demands: on_all_cores(problem.demands.len(), prepare, &mut |_| {}),
        ..problem.clone()
    };
    let serve_greedily = |policy: usize| {
        let problem = problem.clone().with_policy(GREEDY_POLICIES[policy]);
        Batch::greedy_solution(&problem, search.is_interrupted)
    };
    let (greedy, mut optimum) = side_by_side(
        || on_all_cores(GREEDY_POLICIES.len(), serve_greedily, &mut |_| {}),
        || optimize(&own, search),
    );
    for solution in &greedy {
        optimum.yield_to(&own, solution);
    }
    let batch = Batch::from_solution(problem, optimum.solution);
    let report = optimum.proof.report(&own.demands, batch.solution());
    (batch, report)
}
