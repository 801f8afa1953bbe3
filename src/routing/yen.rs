//! Routes in order of cost (Yen, "Finding the K shortest loopless paths in a network", 1971).
//!
//! All routes start as one family. The best route of a family is taken out, and the rest split by
//! the link at which they first leave it (Lawler, 1972). The shortest-path step is the whole
//! engine, so each route comes with its labels and has passed every constraint.

use super::context::Context;
use super::found::{Attempt, Found};
use crate::network::LinkId;

/// The routes that start with `prefix` and then take none of `not_next`.
struct Family {
    prefix: Vec<LinkId>,
    not_next: Vec<LinkId>,
}

impl Family {
    /// The families that together hold all of its routes but `route`.
    fn without(&self, route: &[LinkId]) -> impl Iterator<Item = Self> {
        (self.prefix.len()..route.len()).map(|depth| {
            let mut not_next = Vec::new();
            if depth == self.prefix.len() {
                not_next.extend(&self.not_next);
            }
            not_next.push(route[depth]);
            Self {
                prefix: route[..depth].into(),
                not_next,
            }
        })
    }
}

struct Searched {
    family: Family,
    best: Found,
}

pub struct Routes<'a, F> {
    context: Context<'a>,
    solve: F,
    /// Not searched until another route is asked for.
    unsearched: Vec<Family>,
    searched: Vec<Searched>,
}

impl<'a, F: Fn(Context<'_>) -> Attempt> Routes<'a, F> {
    pub fn new(context: Context<'a>, solve: F) -> Self {
        let all = Family {
            prefix: context.prefix.into(),
            not_next: context.not_next.into(),
        };
        Self {
            context,
            solve,
            unsearched: vec![all],
            searched: Vec::new(),
        }
    }

    pub fn next(&mut self) -> Attempt {
        for family in std::mem::take(&mut self.unsearched) {
            let context = Context {
                prefix: &family.prefix,
                not_next: &family.not_next,
                ..self.context
            };
            if let Some(best) = (self.solve)(context)? {
                self.searched.push(Searched { family, best });
            }
        }
        // A family whose search was cut short may hold a better route than any that is known.
        if self.context.budget.is_spent() {
            return Ok(None);
        }
        let places = 0..self.searched.len();
        let Some(cheapest) = places.min_by_key(|at| self.searched[*at].best.cost) else {
            return Ok(None);
        };
        let Searched { family, best } = self.searched.remove(cheapest);
        let route = best.connection.forward.link_list();
        self.unsearched.extend(family.without(&route));
        Ok(Some(best))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::network::fixtures::topology;
    use crate::network::{Ledger, Metric};
    use crate::routing::attempt::attempt;
    use crate::routing::fixtures::{all_routes, any_graph, request, with_context};

    proptest! {
        #![proptest_config(crate::laws::config())]

        #[test]
        fn every_route_comes_once_and_in_order_of_cost(links in any_graph()) {
            let topology = topology(links);
            let request = request("A", "F");
            let mut listed = Vec::new();
            with_context(&topology, &Ledger::default(), |context| {
                let mut routes = Routes::new(context, |context| attempt(context, &request));
                while let Some(found) = routes.next().unwrap() {
                    listed.push(found.connection.forward.link_list());
                }
            });
            let cost = |route: &Vec<LinkId>| topology.metric_along(route.clone(), Metric::Te);
            prop_assert!(listed.is_sorted_by_key(cost));

            let mut all = all_routes(&topology);
            all.sort();
            listed.sort();
            prop_assert_eq!(listed, all);
        }
    }
}
