//! Several paths that must be disjoint and fit the spectrum together: conflict-based search.
//!
//! Each path is routed alone. Where two share a risk, one or the other must give it up, and both
//! choices are followed, cheapest total first. So no trap topology can mislead it.

use std::borrow::Borrow;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::rc::Rc;

use super::alternatives::Routes;
use super::coexistence::tentative_holder;
use super::context::{Context, Room};
use super::engine::{Found, attempt, compute, shortest_route};
use super::failure::{Failure, Reason};
use super::request::{Objective, Request};
use super::risk::{Disjointness, Risk, risks, shared_risk};
use super::search::Cost;
use crate::network::{Bitmap, Connection, Ledger, LinkId, Metric, Name, Topology};

/// Routes of the first member on which a quick first answer is sought.
const QUICK_TRIES: usize = 8;
/// What one branch costs in steps, beside its search.
const BRANCH_STEPS: u64 = 64;

pub struct Member<'a> {
    pub request: &'a Request,
    /// Members of one tunnel share its transponders.
    pub tunnel: Name,
    /// False for a standby that would take over its own tunnel's spectrum.
    pub needs_own_room: bool,
    /// True for a standby that must be on the frequency of the first member.
    pub keeps_frequency: bool,
}

impl<'a> Member<'a> {
    pub fn new(request: &'a Request, tunnel: Name) -> Self {
        Self {
            request,
            tunnel,
            needs_own_room: true,
            keeps_frequency: false,
        }
    }
}

/// A bound on the sum of a metric over the routes of some members.
#[derive(Clone, Debug)]
pub struct SetBound {
    pub members: Vec<usize>,
    pub metric: Metric,
    pub most: u64,
}

impl SetBound {
    fn is_kept(&self, topology: &Topology, set: &[impl Borrow<Found>]) -> bool {
        let routes = self
            .members
            .iter()
            .map(|member| &set[*member].borrow().connection.forward);
        let total: u64 = routes
            .map(|route| route.metric(topology, self.metric))
            .sum();
        total <= self.most
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Apart {
    pub members: [usize; 2],
    pub disjointness: Disjointness,
}

struct Branch {
    avoid: Vec<Vec<Risk>>,
    alone: Vec<Rc<Found>>,
}

fn total<'a>(mut all: impl Iterator<Item = &'a Found>) -> (Cost, Cost) {
    let first = all.next().map(|found| found.cost).unwrap_or_default();
    (all.fold(first, |sum, found| sum + found.cost), first)
}

struct Problem<'a> {
    context: Context<'a>,
    members: &'a [Member<'a>],
    apart: &'a [Apart],
    bounds: &'a [SetBound],
}

/// The set with the least total cost, and of those the one whose first member is cheapest. If the
/// steps run out, the best set found until then.
pub fn together(
    context: Context<'_>,
    members: &[Member<'_>],
    apart: &[Apart],
) -> Result<Vec<Found>, Failure> {
    together_within(context, members, apart, &[])
}

/// The same among the sets that keep within `bounds`.
pub fn together_within(
    context: Context<'_>,
    members: &[Member<'_>],
    apart: &[Apart],
    bounds: &[SetBound],
) -> Result<Vec<Found>, Failure> {
    let problem = Problem {
        context,
        members,
        apart,
        bounds,
    };
    let alone = (0..members.len()).map(|member| {
        compute(
            problem.context_of(member, context.room.ledger, context.avoid),
            members[member].request,
        )
        .map(Rc::new)
    });
    let mut branches = vec![Branch {
        avoid: vec![context.avoid.into(); members.len()],
        alone: alone.collect::<Result<_, _>>()?,
    }];
    let mut open = BinaryHeap::from([Reverse((
        total(branches[0].alone.iter().map(|found| &**found)),
        0,
    ))]);
    let (mut best, mut seen) = (problem.quick_answer(), HashSet::new());
    while let Some(Reverse((bound, index))) = open.pop() {
        if best
            .as_ref()
            .is_some_and(|best| total(best.iter()) <= bound)
            || !context.budget.spend(BRANCH_STEPS)
        {
            break;
        }
        let choices = match problem
            .conflict(&branches[index])
            .or_else(|| problem.excess(&branches[index]))
        {
            Some(choices) => choices,
            None => match problem.label_all(&branches[index].alone, context.room.ledger, None) {
                Some(set) => {
                    best = best
                        .into_iter()
                        .chain([set])
                        .min_by_key(|set| total(set.iter()));
                    break;
                }
                None => problem.contested(&branches[index]),
            },
        };
        for (member, risk) in choices {
            let mut avoid = branches[index].avoid.clone();
            avoid[member].push(risk);
            avoid[member].sort_unstable();
            if !seen.insert(avoid.clone()) {
                continue;
            }
            if let Ok(Some(found)) = attempt(
                problem.context_of(member, context.room.ledger, &avoid[member]),
                members[member].request,
            ) {
                let mut alone = branches[index].alone.clone();
                alone[member] = Rc::new(found);
                open.push(Reverse((
                    total(alone.iter().map(|found| &**found)),
                    branches.len(),
                )));
                branches.push(Branch { avoid, alone });
            }
        }
    }
    best.ok_or_else(|| problem.failure(&branches[0]))
}

impl<'a> Problem<'a> {
    fn context_of<'c>(
        &'c self,
        member: usize,
        ledger: &'c Ledger,
        avoid: &'c [Risk],
    ) -> Context<'c> {
        Context {
            room: Room {
                ledger,
                owner: Some(&self.members[member].tunnel),
                ..self.context.room
            },
            avoid,
            ..self.context
        }
    }

    fn with(&self, ledger: &Ledger, member: usize, connection: &Connection) -> Ledger {
        let mut ledger = ledger.clone();
        let Member {
            request, tunnel, ..
        } = &self.members[member];
        let topology = self.context.topology;
        ledger.book(tentative_holder(
            topology,
            tunnel,
            request,
            connection.clone(),
        ));
        ledger
    }

    fn failure(&self, root: &Branch) -> Failure {
        if self.context.budget.is_spent() {
            return Failure::cut_short();
        }
        let cite = |found: &Rc<Found>| {
            let links: Vec<LinkId> = found.connection.forward.links().collect();
            self.context.cite(&links)
        };
        let routes: Vec<String> = root.alone.iter().take(3).map(cite).collect();
        let bounded = match self.bounds {
            [] => "",
            _ => ", keep within the cumulative bounds",
        };
        let detail = format!(
            "the paths cannot be disjoint as asked{bounded} and have room together; alone they take {}",
            routes.join(" and ")
        );
        Failure::new(Reason::NoJointSolution, detail)
    }

    fn room_for<'l>(&self, member: usize, ledger: &'l Ledger) -> &'l Ledger
    where
        'a: 'l,
    {
        if self.members[member].needs_own_room {
            ledger
        } else {
            self.context.room.ledger
        }
    }

    /// One after the other, each keeping clear of those before it.
    fn quick_answer(&self) -> Option<Vec<Found>> {
        let first = self.members.first()?;
        let mut routes = Routes::new(
            self.context_of(0, self.context.room.ledger, self.context.avoid),
            |context| attempt(context, first.request),
        );
        (0..QUICK_TRIES)
            .map_while(|_| routes.next().ok()?)
            .find_map(|found| {
                let (mut ledger, mut set) = (
                    self.with(self.context.room.ledger, 0, &found.connection),
                    vec![found],
                );
                for member in 1..self.members.len() {
                    let earlier = self
                        .apart
                        .iter()
                        .filter(|pair| pair.members.iter().max() == Some(&member));
                    let pairs: Vec<_> = earlier
                        .filter_map(|pair| {
                            Some((
                                &set.get(pair.members[0].min(pair.members[1]))?.connection,
                                pair.disjointness,
                            ))
                        })
                        .collect();
                    let avoid: Vec<Risk> = pairs
                        .iter()
                        .flat_map(|(other, how)| risks(self.context.topology, other, *how))
                        .chain(self.context.avoid.iter().cloned())
                        .collect();
                    let keeps_frequency = self.members[member].keeps_frequency;
                    let context = Context {
                        keep_frequency: keeps_frequency.then_some(&set[0].connection),
                        ..self.context_of(member, self.room_for(member, &ledger), &avoid)
                    };
                    let found = attempt(context, self.members[member].request).ok()??;
                    if pairs.iter().any(|(other, how)| {
                        shared_risk(self.context.topology, other, &found.connection, *how).is_some()
                    }) {
                        return None;
                    }
                    ledger = self.with(&ledger, member, &found.connection);
                    set.push(found);
                }
                let is_kept = |bound: &SetBound| bound.is_kept(self.context.topology, &set);
                self.bounds.iter().all(is_kept).then_some(set)
            })
    }

    fn conflict(&self, branch: &Branch) -> Option<Vec<(usize, Risk)>> {
        self.apart.iter().find_map(
            |Apart {
                 members: [a, b],
                 disjointness,
             }| {
                let risk = shared_risk(
                    self.context.topology,
                    &branch.alone[*a].connection,
                    &branch.alone[*b].connection,
                    *disjointness,
                )?;
                Some(vec![(*b, risk.clone()), (*a, risk)])
            },
        )
    }

    /// When a set is past a bound, one of its members must leave one of its links.
    fn excess(&self, branch: &Branch) -> Option<Vec<(usize, Risk)>> {
        let is_passed = |bound: &&SetBound| !bound.is_kept(self.context.topology, &branch.alone);
        let bound = self.bounds.iter().find(is_passed)?;
        let least = bound
            .members
            .iter()
            .map(|member| self.least(branch, *member, bound.metric));
        if least.fold(0, u64::saturating_add) > bound.most {
            return Some(Vec::new());
        }
        Some(Self::detours(branch, bound.members.iter().copied()))
    }

    /// No route that the branch leaves to the member has less of the metric than this.
    fn least(&self, branch: &Branch, member: usize, metric: Metric) -> u64 {
        let mut request = self.members[member].request.clone();
        request.forward.objective = Objective::least(metric);
        let context = self.context_of(member, self.context.room.ledger, &branch.avoid[member]);
        let links = shortest_route(context, &request).unwrap_or_default();
        let edges = links.iter().map(|link| self.context.topology.edge(*link));
        edges.map(|edge| edge.metrics[metric]).sum()
    }

    /// Every way to give one of these members another route.
    fn detours(branch: &Branch, members: impl Iterator<Item = usize>) -> Vec<(usize, Risk)> {
        let mut choices = Vec::new();
        for member in members {
            let links = branch.alone[member].connection.forward.links();
            choices.extend(links.map(|link| (member, Risk::OneWay(link))));
        }
        choices
    }

    /// When the routes do not fit together, some member must leave a link or a regenerator site that it shares.
    fn contested(&self, branch: &Branch) -> Vec<(usize, Risk)> {
        if self.members.iter().any(|member| member.keeps_frequency) {
            return Self::detours(branch, 0..self.members.len());
        }
        let uses = |found: &Found| {
            let sites = found
                .connection
                .forward
                .hops
                .iter()
                .filter(|hop| hop.regenerated)
                .map(|hop| Risk::Node(self.context.topology.edge(hop.link).from));
            found
                .connection
                .links()
                .map(Risk::OneWay)
                .chain(sites)
                .collect::<Vec<_>>()
        };
        let all: Vec<(usize, Risk)> = branch
            .alone
            .iter()
            .enumerate()
            .flat_map(|(member, found)| uses(found).into_iter().map(move |risk| (member, risk)))
            .collect();
        all.iter()
            .filter(|(member, risk)| {
                all.iter()
                    .any(|(other, theirs)| other != member && theirs == risk)
            })
            .cloned()
            .collect()
    }

    /// Labels the last members on their routes, backtracking over their frequencies.
    fn label_all(
        &self,
        rest: &[Rc<Found>],
        ledger: &Ledger,
        first: Option<&Connection>,
    ) -> Option<Vec<Found>> {
        let Some((own, later)) = rest.split_first() else {
            return Some(Vec::new());
        };
        let (member, links): (usize, Vec<LinkId>) = (
            self.members.len() - rest.len(),
            own.connection.forward.links().collect(),
        );
        let matters_later = later.iter().any(|other| {
            other
                .connection
                .links()
                .any(|link| own.connection.links().any(|mine| mine == link))
        });
        // The links of the later members that will have to take this one's frequency.
        let followers = later.iter().zip(&self.members[member + 1..]);
        let followed_on: Vec<LinkId> = followers
            .filter(|(_, follower)| first.is_none() && follower.keeps_frequency)
            .flat_map(|(found, _)| found.connection.links())
            .collect();
        let matters_later = matters_later || !followed_on.is_empty();
        let may_convert = self.members[member].request.wdm.conversion;
        let mut tried = Bitmap::default();
        while self.context.budget.spend(BRANCH_STEPS) {
            let context = Context {
                prefix: &links,
                not_centres: Some(&tried),
                also_free_on: if may_convert { &[] } else { &followed_on },
                keep_frequency: first.filter(|_| self.members[member].keeps_frequency),
                ..self.context_of(member, self.room_for(member, ledger), self.context.avoid)
            };
            let found = attempt(context, self.members[member].request).ok()??;
            let centre = found
                .connection
                .forward
                .carriers()
                .first()
                .map(|placed| placed.centre);
            let ledger = self.with(ledger, member, &found.connection);
            if let Some(others) = self.label_all(later, &ledger, first.or(Some(&found.connection)))
            {
                return Some(std::iter::once(found).chain(others).collect());
            }
            let centre = centre.filter(|_| matters_later)?;
            tried.insert(centre..centre + 1);
        }
        None
    }
}
