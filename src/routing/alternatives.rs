//! Routes in order of cost: Yen's algorithm, with the whole engine as its shortest-path step.

use super::context::Context;
use super::engine::{Attempt, Found, attempt, explain};
use super::failure::Failure;
use super::request::Request;
use crate::network::LinkId;

/// The routes that start with `prefix` and then take none of `not_next`.
struct Family {
    prefix: Vec<LinkId>,
    not_next: Vec<LinkId>,
}

pub(super) struct Routes<'a, F> {
    context: Context<'a>,
    solve: F,
    /// Not searched until another route is asked for.
    unsearched: Vec<Family>,
    searched: Vec<(Family, Found)>,
}

impl<'a, F: Fn(Context<'_>) -> Attempt> Routes<'a, F> {
    pub fn new(context: Context<'a>, solve: F) -> Self {
        Self {
            context,
            solve,
            unsearched: vec![Family {
                prefix: context.prefix.into(),
                not_next: context.not_next.into(),
            }],
            searched: Vec::new(),
        }
    }

    pub fn next(&mut self) -> Attempt {
        for family in std::mem::take(&mut self.unsearched) {
            if let Some(found) = (self.solve)(Context {
                prefix: &family.prefix,
                not_next: &family.not_next,
                ..self.context
            })? {
                self.searched.push((family, found));
            }
        }
        let best = (0..self.searched.len())
            .min_by_key(|at| self.searched[*at].1.cost)
            .filter(|_| !self.context.budget.is_spent());
        let Some((family, found)) = best.map(|at| self.searched.remove(at)) else {
            return Ok(None);
        };
        let links: Vec<LinkId> = found.connection.forward.links().collect();
        for depth in family.prefix.len()..links.len() {
            let inherited = if depth == family.prefix.len() {
                &family.not_next[..]
            } else {
                &[]
            };
            self.unsearched.push(Family {
                prefix: links[..depth].into(),
                not_next: [inherited, &[links[depth]]].concat(),
            });
        }
        Ok(Some(found))
    }
}

/// Up to `count` connections over different routes, best first. Each is labelled as if it were the only one.
pub fn alternatives(
    context: Context<'_>,
    request: &Request,
    count: usize,
) -> Result<Vec<Found>, Failure> {
    let (mut routes, mut all) = (
        Routes::new(context, |context| attempt(context, request)),
        Vec::new(),
    );
    while all.len() < count.max(1) {
        let Some(found) = routes.next()? else { break };
        all.push(found);
    }
    if all.is_empty() {
        Err(explain(context, request))
    } else {
        Ok(all)
    }
}
