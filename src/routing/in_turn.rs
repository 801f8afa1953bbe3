//! Disjoint paths, given out in turn: the first gets its best route that leaves the others one,
//! then the second, and so on.
//!
//! That is how GNPy settles a set. Unlike `together`, it does not mind the total cost, and it gives
//! up after so many routes.

use std::cell::Cell;

use super::attempt::attempt;
use super::availability::Availability;
use super::coexistence::tentative_holder;
use super::context::Context;
use super::risk::{risks, shared_risk};
use super::ties::Ties;
use super::together::Member;
use super::yen::Routes;
use crate::network::{Connection, Ledger, Topology};

/// The routes that are tried for one set.
const MAX_ROUTES: usize = 512;
/// Each member is a level of recursion.
const MAX_MEMBERS: usize = 64;

pub struct Turn<'a> {
    pub member: Member<'a>,
    /// All have the same nodes and links, but their amplifiers may be set differently.
    pub topology: &'a Topology,
}

struct Round<'a> {
    context: Context<'a>,
    turns: &'a [Turn<'a>],
    ties: &'a Ties,
    routes_left: Cell<usize>,
}

/// One connection for each turn. `ties` knows them by their place among `turns`.
pub fn in_turn(context: Context<'_>, turns: &[Turn<'_>], ties: &Ties) -> Option<Vec<Connection>> {
    let round = Round {
        context,
        turns,
        ties,
        routes_left: Cell::new(MAX_ROUTES),
    };
    let mut given = Vec::new();
    let ledger = context.availability.ledger;
    (turns.len() <= MAX_MEMBERS && round.complete(&mut given, ledger)).then_some(given)
}

impl Round<'_> {
    /// Whether the turns after those in `given` can all be served. If so, they are added to it.
    fn complete(&self, given: &mut Vec<Connection>, ledger: &Ledger) -> bool {
        let at = given.len();
        let Some(Turn { member, topology }) = self.turns.get(at) else {
            return true;
        };
        let earlier = || self.ties.partners(at).filter(|other| other.request < at);
        let mut avoid = Vec::new();
        for other in earlier() {
            avoid.extend(risks(topology, &given[other.request], other.disjointness));
        }
        let context = Context {
            topology,
            availability: Availability::of(ledger),
            avoid: &avoid,
            ..self.context
        };
        let mut routes = Routes::new(context, |context| attempt(context, member.request));
        while let Some(left) = self.routes_left.get().checked_sub(1)
            && let Ok(Some(found)) = routes.next()
        {
            self.routes_left.set(left);
            let own = found.connection;
            // It may pass through the end of an earlier one, which is no risk of that one.
            let is_apart = earlier().all(|other| {
                shared_risk(topology, &given[other.request], &own, other.disjointness).is_none()
            });
            if !is_apart {
                continue;
            }
            let mut ledger = ledger.clone();
            if member.needs_own_resources {
                let Member {
                    tunnel, request, ..
                } = member;
                ledger.book(tentative_holder(topology, tunnel, request, own.clone()));
            }
            given.push(own);
            if self.complete(given, &ledger) {
                return true;
            }
            given.pop();
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::Metric;
    use crate::network::fixtures::{link, topology};
    use crate::routing::fixtures::{request, with_context};
    use crate::routing::{Disjointness, Firmness};

    /// The costs of two link-disjoint paths from A to D.
    fn costs(links: &[(&str, u32)]) -> Option<Vec<u64>> {
        let links = links
            .iter()
            .map(|(ends, cost)| link(&ends[..1], &ends[1..], *cost));
        let topology = topology(links);
        let request = request("A", "D");
        let turns = ["first", "second"].map(|name| Turn {
            member: Member::new(&request, name.into()),
            topology: &topology,
        });
        let mut ties = Ties::default();
        ties.tie(&[0, 1], Disjointness::LINK, Firmness::Firm);
        let found = with_context(&topology, &Ledger::default(), |context| {
            in_turn(context, &turns, &ties)
        })?;
        let cost = |own: &Connection| own.forward.metric(&topology, Metric::Te);
        Some(found.iter().map(cost).collect())
    }

    /// A-B-C-D costs 3, and takes a link of both A-B-D and A-C-D.
    const TRAP: [(&str, u32); 5] = [("AB", 1), ("BC", 1), ("CD", 1), ("BD", 3), ("AC", 4)];

    #[test]
    fn the_first_keeps_its_best_route_whatever_that_costs_the_second() {
        assert_eq!(
            costs(&[&TRAP[..], &[("AD", 50)]].concat()),
            Some(vec![3, 50])
        );
    }

    #[test]
    fn the_first_gives_way_where_the_second_would_have_nothing() {
        assert_eq!(costs(&TRAP), Some(vec![4, 5]));
        assert_eq!(costs(&TRAP[..4]), None);
    }
}
