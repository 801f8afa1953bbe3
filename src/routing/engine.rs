//! The questions that end in a connection or in the reason why there is none.

use super::attempt::attempt;
use super::context::Context;
use super::diagnose::diagnose;
use super::failure::Failure;
use super::found::Found;
use super::request::Request;
use super::yen::Routes;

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

/// Up to `count` connections over different routes, best first. Each is labelled as if it were the
/// only one.
pub fn alternatives(
    context: Context<'_>,
    request: &Request,
    count: usize,
) -> Result<Vec<Found>, Failure> {
    let mut routes = Routes::new(context, |context| attempt(context, request));
    let mut all = Vec::new();
    while all.len() < count.max(1) {
        let Some(found) = routes.next()? else { break };
        all.push(found);
    }
    if all.is_empty() {
        return Err(explain(context, request));
    }
    Ok(all)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::fixtures::{channel, of_width, offering, topology};
    use crate::network::{Ledger, Metric, Topology};
    use crate::routing::fixtures::{nodes_of, request, with_context};
    use crate::routing::request::{Assignment, Goal};

    /// The route and its first centre, or the reason why there is none.
    fn answer(topology: &Topology, ledger: &Ledger, request: &Request) -> String {
        match with_context(topology, ledger, |context| compute(context, request)) {
            Ok(Found { connection, .. }) => {
                let centre = connection.forward.first_centre().unwrap();
                format!("{} at {centre}", nodes_of(topology, &connection))
            }
            Err(failure) => failure.detail,
        }
    }

    #[test]
    fn a_shorter_way_to_a_node_does_not_hide_one_with_the_right_spectrum() {
        let topology = topology([
            offering("A", "C", 1, 0..=20),
            offering("A", "B", 5, 100..=120),
            offering("B", "C", 5, 100..=120),
            offering("C", "D", 1, 100..=120),
        ]);
        // The label 100 offers the spectrum from 99, and 50 GHz is 4 slices on each side.
        assert_eq!(
            answer(&topology, &Ledger::default(), &request("A", "D")),
            "A-B-C-D at 103"
        );
    }

    #[test]
    fn each_assignment_takes_its_own_slot() {
        let topology = topology([offering("A", "B", 1, 1..=23), offering("B", "C", 1, 1..=23)]);
        let mut ledger = Ledger::default();
        ledger.book(channel(&topology, "elsewhere", "B-C", 4, of_width(4)));
        let with = |assignment| {
            let mut request = request("A", "B");
            request.wdm.assignment = assignment;
            answer(&topology, &ledger, &request)
        };
        assert_eq!(with(Assignment::Lowest), "A-B at 4");
        assert_eq!(with(Assignment::Highest), "A-B at 20");
        assert_eq!(with(Assignment::LeastLoaded), "A-B at 12");
    }

    #[test]
    fn the_least_load_is_on_a_detour_and_the_most_residual_bandwidth_is_not() {
        let topology = topology([
            offering("A", "C", 1, 1..=799),
            offering("A", "B", 1, 1..=23),
            offering("B", "C", 1, 1..=23),
        ]);
        let mut ledger = Ledger::default();
        ledger.book(channel(&topology, "first", "A-C", 4, of_width(4)));
        let with = |goal| {
            let mut request = request("A", "C");
            request.forward.objective.goal = goal;
            answer(&topology, &ledger, &request)
        };
        assert_eq!(with(Goal::LeastLoad), "A-B-C at 4");
        assert_eq!(with(Goal::MostResidualBandwidth), "A-C at 12");
    }

    #[test]
    fn on_a_one_way_ring_the_way_back_goes_round_on_a_common_frequency() {
        let topology = topology([
            offering("A", "B", 1, 1..=23),
            offering("B", "C", 1, 9..=23),
            offering("C", "A", 1, 1..=23),
        ]);
        let mut request = request("A", "B");
        request.bidirectional = true;
        assert_eq!(answer(&topology, &Ledger::default(), &request), "A-B at 12");
        request.co_routed = true;
        assert_eq!(
            answer(&topology, &Ledger::default(), &request),
            "no route from A to B has a way back; the nearest is A-B"
        );
    }

    #[test]
    fn a_failure_names_what_stands_in_the_way() {
        let topology = topology([offering("A", "B", 7, 1..=7)]);
        let mut ledger = Ledger::default();
        let mut bounded = request("A", "B");
        bounded.forward.bounds[Metric::Te] = Some(5);
        assert_eq!(
            answer(&topology, &ledger, &bounded),
            "best route A-B has 7 of TE metric, and the bound is 5"
        );

        ledger.book(channel(&topology, "first", "A-B", 4, of_width(4)));
        assert!(
            answer(&topology, &ledger, &request("A", "B")).ends_with("on A-B, link A-B is full")
        );
    }
}
