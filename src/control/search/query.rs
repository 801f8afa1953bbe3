//! The kinds of query, how each is answered, and how an answer from a copy is confirmed.

use std::sync::Arc;

use super::demand::{Demand, Ground};
use super::solution::{Displacement, Solution};
use super::{improve, preempt, swap};
use crate::control::protection::Leg;
use crate::control::state::State;
use crate::control::tunnel::Network;
use crate::network::{Connection, Holder};
use crate::routing::{
    Budget, Context, DisjointPair, Failure, Member, Trace, alternatives, attempt, explain,
    shared_risk, tentative_holder, together,
};

/// Two routes on one frequency can take long to rule out, and the working path can do without.
const STEPS_FOR_ONE_FREQUENCY: u64 = 3000;

#[derive(Clone, Debug, PartialEq)]
pub enum Method {
    /// The best route over what is free.
    Route,
    /// Why there is none.
    Explain,
    /// The best route together with one for this secondary path.
    Pair {
        secondary: usize,
        keeps_frequency: bool,
    },
    /// A route over what weaker tunnels hold.
    Preempt,
    /// A route over what outdated LSPs hold, and a new route for each of those.
    Swap,
    /// The best routes, to be shown.
    Alternatives(usize),
    /// Something better than this LSP has.
    Improve {
        lsp: u16,
        held: Arc<Connection>,
        is_disruptive: bool,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Query {
    pub demand: Demand,
    pub method: Method,
}

/// `Err(None)` is a search that has found nothing, and has not been explained.
pub type Answer = Result<Solution, Option<Failure>>;

impl Query {
    pub fn answer(
        &self,
        state: &State,
        network: &Network,
        budget: &Budget<'_>,
        trace: &Trace,
    ) -> Answer {
        let demand = &self.demand;
        let ground = Ground {
            network,
            budget,
            trace: Some(trace),
        };
        let solution = match &self.method {
            Method::Route => {
                let found =
                    demand.search(ground, None, |context| attempt(context, demand.request()))?;
                found.map(|found| Solution::of(found.connection))
            }
            Method::Explain => {
                return Err(Some(demand.search(ground, None, |context| {
                    explain(context, demand.request())
                })));
            }
            Method::Pair {
                secondary,
                keeps_frequency,
            } => pair(demand, ground, *secondary, *keeps_frequency),
            Method::Preempt => preempt::solve(demand, ground),
            Method::Swap => swap::solve(state, demand, ground)
                .and_then(|solution| self.confirm(state, network, solution)),
            Method::Alternatives(count) => {
                let search = |context: Context<'_>| alternatives(context, demand.request(), *count);
                Solution::of_all(demand.search(ground, None, search)?)
            }
            Method::Improve {
                lsp,
                held,
                is_disruptive,
            } => improve::solve(demand, ground, *lsp, held, *is_disruptive).map(Solution::of),
        };
        solution.ok_or_else(|| budget.is_spent().then(Failure::cut_short))
    }

    /// A solution that was found on another version of the state, if it passes every check on this
    /// one.
    pub fn confirm(
        &self,
        state: &State,
        network: &Network,
        mut solution: Solution,
    ) -> Option<Solution> {
        let mut demand = self.demand.clone();
        if let Method::Improve { lsp, .. } = self.method {
            demand.shares.push(lsp);
        }
        solution.victims = preempt::still_weaker(state, &demand, solution.victims)?;
        if !solution
            .displaced
            .iter()
            .all(|other| swap::is_unchanged(state, &other.demand))
        {
            return None;
        }
        let members: Vec<Demand> = solution
            .displaced
            .iter()
            .map(|other| other.demand.clone())
            .collect();
        let victims = solution.victims.clone();
        let is_leaving = |holder: &Holder| {
            victims.iter().any(|victim| victim.is(holder))
                || demand.releases(holder)
                || members.iter().any(|member| member.releases(holder))
        };
        let mut trial = network.clone();
        let mut place = |demand: &Demand, connection: &mut Connection, is_booked: bool| {
            *connection = demand.admit(&trial, Some(&is_leaving), connection)?;
            if is_booked {
                let holder = tentative_holder(
                    &trial.topology,
                    &demand.tunnel,
                    demand.request(),
                    connection.clone(),
                );
                trial.ledger.book(holder);
            }
            Some(())
        };
        match self.method {
            Method::Pair { secondary, .. } => {
                let standby = Demand {
                    path: secondary,
                    keep_frequency: None,
                    ..demand.clone()
                };
                let needs_own_resources = standby.path().leg() != Some(Leg::Restoring);
                place(&demand, &mut solution.connection, needs_own_resources)?;
                let other = solution.others.first_mut()?;
                place(&standby, other, false)?;
                let disjointness = standby
                    .path()
                    .disjointness_from(demand.path(), demand.shared_srlgs);
                let shared =
                    shared_risk(&network.topology, &solution.connection, other, disjointness);
                return shared.is_none().then_some(solution);
            }
            _ => place(&demand, &mut solution.connection, !members.is_empty())?,
        }
        for other in &mut solution.others {
            place(&demand, other, false)?;
        }
        for Displacement { demand, connection } in &mut solution.displaced {
            place(demand, connection, true)?;
        }
        Some(solution)
    }

    /// For a route whose label has been taken since it was found: the same route with another.
    pub fn relabel(
        &self,
        network: &Network,
        budget: &Budget<'_>,
        old: &Connection,
    ) -> Option<Solution> {
        if self.method != Method::Route || !old.exists_in(&network.topology) {
            return None;
        }
        let prefix = old.forward.link_list();
        let ground = Ground {
            network,
            budget,
            trace: None,
        };
        let search = |context: Context<'_>| {
            attempt(
                Context {
                    prefix: &prefix,
                    ..context
                },
                self.demand.request(),
            )
        };
        let found = self.demand.search(ground, None, search).ok()??;
        Some(Solution::of(found.connection))
    }
}

fn pair(
    demand: &Demand,
    ground: Ground<'_>,
    secondary: usize,
    keeps_frequency: bool,
) -> Option<Solution> {
    let standby = &demand.spec.paths[secondary];
    let pair = DisjointPair {
        first: 0,
        second: 1,
        disjointness: standby.disjointness_from(demand.path(), demand.shared_srlgs),
    };
    let has_one_laser = demand.spec.shares_transmitter(demand.path(), standby);
    let search = |budget: &Budget<'_>, keeps_frequency: bool| {
        let members = [
            Member::new(demand.request(), demand.tunnel.clone()),
            Member {
                needs_own_resources: standby.leg() != Some(Leg::Restoring),
                keeps_frequency,
                keeps_mode: has_one_laser,
                ..Member::new(&standby.request, demand.tunnel.clone())
            },
        ];
        let ground = Ground { budget, ..ground };
        let found = demand.search(ground, None, |context| together(context, &members, &[pair]));
        Solution::of_all(found.ok()?)
    };
    if keeps_frequency
        && let Some(solution) = ground
            .budget
            .limited(STEPS_FOR_ONE_FREQUENCY, |part| search(part, true))
    {
        return Some(solution);
    }
    // A protecting path on another frequency than its laser's would be of no use.
    let must_keep_frequency = keeps_frequency && standby.leg() == Some(Leg::Protecting);
    (!must_keep_frequency).then(|| search(ground.budget, false))?
}
