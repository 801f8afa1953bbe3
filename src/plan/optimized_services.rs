//! `--policy optimize` for GNPy's requests.

use super::batch::{Batch, Intent};
use super::optimize::{Order, Problem, Report, Search, Solution, indifferent, optimize};
use super::options::Options;
use crate::control::Network;
use crate::model::Preference;
use crate::routing::{Disjointness, Partner};
use crate::store::{on_all_cores, side_by_side};

/// The slowest first, so that the others are done beside it.
const GREEDY_POLICIES: [Preference; 4] = [
    Preference::SaveCapacity,
    Preference::TeMetric,
    Preference::Hops,
    Preference::Delay,
];

/// `places` are those in the batch of all requests that are orders, ascending.
fn order(intent: &Intent<'_>, places: &[usize]) -> Order {
    let among_orders = |partner: &Partner| {
        Some(Partner {
            request: places.binary_search(&partner.request).ok()?,
            ..*partner
        })
    };
    let is_of_a_set = !intent.partners.is_empty();
    Order {
        name: intent.demand.service.id.as_str().into(),
        topology: intent.demand.topology.clone(),
        paths: vec![indifferent(&intent.demand.request)],
        disjointness: Disjointness::default(),
        partners: intent.partners.iter().filter_map(among_orders).collect(),
        disjoint_routes: Vec::from_iter(is_of_a_set.then(|| intent.route.clone())),
    }
}

fn solution_of(batch: &Batch<'_>, places: &[usize]) -> Solution {
    let of_place = |at: &usize| Vec::from_iter(batch.connection(*at).cloned());
    places.iter().map(of_place).collect()
}

/// Gives each request of a fresh batch its answer.
pub fn serve(
    batch: &mut Batch<'_>,
    network: &Network,
    options: Options,
    search: Search<'_>,
) -> Report {
    let intents = batch.intents();
    let mut places: Vec<usize> = (0..intents.len()).collect();
    places.retain(|at| intents[*at].failure.is_none());
    let problem = Problem {
        topology: &network.topology,
        ledger: &network.ledger,
        orders: places
            .iter()
            .map(|at| order(&intents[*at], &places))
            .collect(),
        // With gains of its own, each request is in a network of its own.
        protects_neighbours: !options.redesigns,
    };

    let serve_greedily = |policy: usize| {
        let mut own = batch.clone();
        own.serve_unexplained(GREEDY_POLICIES[policy], search.is_interrupted);
        own
    };
    let (greedy, mut optimum) = side_by_side(
        || on_all_cores(GREEDY_POLICIES.len(), serve_greedily, &mut |_| {}),
        || optimize(&problem, search),
    );
    let mut planner = None;
    for own in &greedy {
        if optimum.yield_to(&problem, &solution_of(own, &places)) {
            planner = Some(own);
        }
    }
    for (at, connections) in places.iter().zip(optimum.solution) {
        for connection in connections {
            batch.adopt(*at, connection, planner);
        }
    }
    batch.protects_neighbours = problem.protects_neighbours;
    batch.serve(Preference::TeMetric, &mut |_| {});
    optimum
        .proof
        .report(&problem.orders, &solution_of(batch, &places))
}
