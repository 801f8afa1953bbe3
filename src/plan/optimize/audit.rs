//! Holding a plan against the routing engine, which has the last word on every constraint.

use std::cmp::Reverse;

use super::order::{Order, Problem, Solution};
use crate::estimate::Neighbourhood;
use crate::network::{Connection, Holder, Ledger};
use crate::routing::{
    Availability, Budget, Context, Risk, attempt, recheck, risks, tentative_holder,
};

/// A plan of which every connection has passed, and is booked.
pub struct Audited<'a> {
    problem: &'a Problem<'a>,
    pub solution: Solution,
    ledger: Ledger,
}

fn book(ledger: &mut Ledger, order: &Order, path: usize, connection: &Connection) {
    let request = &order.paths[path];
    let holder = tentative_holder(&order.topology, &order.name, request, connection.clone());
    ledger.book(holder);
}

impl<'a> Audited<'a> {
    /// Keeps the orders of `draft` that pass. That partners are disjoint is taken on trust.
    pub fn of(problem: &'a Problem<'a>, draft: &Solution) -> Self {
        let mut audited = Self {
            problem,
            solution: vec![Vec::new(); draft.len()],
            ledger: problem.ledger.clone(),
        };
        // To check each newcomer against all its neighbours is slow. It is needed only for the
        // channels that were there before, since the others are checked once at the end.
        let has_old_channels = problem.ledger.signals().next().is_some();
        let protects_neighbours = problem.protects_neighbours && has_old_channels;
        let mut turns: Vec<usize> = (0..draft.len()).collect();
        turns.retain(|at| !draft[*at].is_empty());
        turns.sort_by_key(|at| problem.orders[*at].priority());
        for at in turns {
            audited.serve(at, &[], |context, path| {
                let context = Context {
                    protects_neighbours,
                    ..context
                };
                recheck(
                    context,
                    &problem.orders[at].paths[path],
                    draft[at].get(path)?,
                )
            });
        }
        if problem.protects_neighbours {
            audited.drop_the_short();
        }
        audited
    }

    /// Books what `find` gives for each path of an order, if it gives something for all.
    fn serve(
        &mut self,
        at: usize,
        avoid: &[Risk],
        find: impl Fn(Context<'_>, usize) -> Option<Connection>,
    ) -> Option<()> {
        let order = &self.problem.orders[at];
        let mut avoid = avoid.to_vec();
        let mut connections: Vec<Connection> = Vec::new();
        for path in 0..order.paths.len() {
            let budget = Budget::default();
            let availability = Availability {
                owner: Some(&order.name),
                ..Availability::of(&self.ledger)
            };
            let context = Context {
                avoid: &avoid,
                protects_neighbours: self.problem.protects_neighbours,
                ..Context::new(&order.topology, availability, &budget)
            };
            let Some(connection) = find(context, path) else {
                self.release(order, &connections);
                return None;
            };
            book(&mut self.ledger, order, path, &connection);
            avoid.extend(risks(&order.topology, &connection, order.disjointness));
            connections.push(connection);
        }
        self.solution[at] = connections;
        Some(())
    }

    fn release(&mut self, order: &Order, connections: &[Connection]) {
        for connection in connections {
            self.ledger
                .release(&order.name, Holder::TENTATIVE, connection);
        }
    }

    /// Gives up the orders that their neighbours leave with too little GSNR.
    fn drop_the_short(&mut self) {
        let problem = self.problem;
        let Some(signal) = self.ledger.signals().next() else {
            return;
        };
        let Some(neighbourhood) = Neighbourhood::of(problem.topology, &self.ledger, signal) else {
            return;
        };
        let is_short = |at: &usize| {
            let mut paths = self.solution[*at].iter().zip(&problem.orders[*at].paths);
            paths.any(|(own, request)| neighbourhood.leaves_short(own, request.wdm.margin))
        };
        let short: Vec<usize> = (0..self.solution.len()).filter(is_short).collect();
        for at in short {
            let connections = std::mem::take(&mut self.solution[at]);
            self.release(&problem.orders[at], &connections);
        }
    }

    /// Serves each blocked order that the engine still finds room for, on any route. The strongest
    /// go first, and of those the fastest.
    pub fn top_up(&mut self) {
        let orders = &self.problem.orders;
        let mut turns: Vec<usize> = (0..orders.len()).collect();
        turns.retain(|at| self.solution[*at].is_empty());
        turns.sort_by_key(|at| (orders[*at].priority(), Reverse(orders[*at].mbps(None))));
        for at in turns {
            let order = &orders[at];
            let mut avoid = Vec::new();
            for partner in &order.partners {
                for connection in &self.solution[partner.request] {
                    avoid.extend(risks(&order.topology, connection, partner.disjointness));
                }
            }
            self.serve(at, &avoid, |context, path| {
                Some(attempt(context, &order.paths[path]).ok()??.connection)
            });
        }
    }
}
