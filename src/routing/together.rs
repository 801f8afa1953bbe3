//! Several paths that must be disjoint and fit the spectrum together: conflict-based search.
//!
//! Each path is routed alone. Where two share a risk, one or the other must give it up, and both
//! choices are followed, cheapest total first. So no trap topology can mislead it.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::rc::Rc;
use std::sync::Arc;

use super::alternatives::Routes;
use super::context::{Context, Room};
use super::engine::{Found, attempt, compute};
use super::failure::{Failure, Reason};
use super::request::Request;
use super::risk::{Disjointness, Risk, risks, shared_risk};
use super::search::Cost;
use crate::network::{Bitmap, Connection, Holder, Ledger, LinkId, Name};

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
}

/// The set with the least total cost, and of those the one whose first member is cheapest. If the
/// steps run out, the best set found until then.
pub fn together(
    context: Context<'_>,
    members: &[Member<'_>],
    apart: &[Apart],
) -> Result<Vec<Found>, Failure> {
    let problem = Problem {
        context,
        members,
        apart,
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
        let choices = match problem.conflict(&branches[index]) {
            Some(choices) => choices,
            None => match problem.label_all(&branches[index].alone, context.room.ledger) {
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
    best.ok_or_else(|| match context.budget.is_spent() {
        true => Failure::cut_short(),
        false => {
            let routes: Vec<String> = branches[0]
                .alone
                .iter()
                .take(3)
                .map(|found| context.topology.describe(&found.connection.forward.links().collect::<Vec<_>>()))
                .collect();
            Failure::new(
                Reason::NoJointSolution,
                format!(
                    "the paths cannot be disjoint as asked and have room together; alone they take {}",
                    routes.join(" and ")
                ),
            )
        }
    })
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
                ignores: self.context.room.ignores,
            },
            avoid,
            ..self.context
        }
    }

    fn with(&self, ledger: &Ledger, member: usize, connection: &Connection) -> Ledger {
        let mut ledger = ledger.clone();
        // No real LSP has the number 0, so nothing that ignores those ignores these.
        let holder = Holder {
            tunnel: self.members[member].tunnel.clone(),
            lsp: 0,
            hold_priority: 0,
            lit: false,
            signal: connection.forward.signal.clone(),
        };
        ledger.book(&Arc::new(holder), connection);
        ledger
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
                    let found = attempt(
                        self.context_of(member, self.room_for(member, &ledger), &avoid),
                        self.members[member].request,
                    )
                    .ok()??;
                    if pairs.iter().any(|(other, how)| {
                        shared_risk(self.context.topology, other, &found.connection, *how).is_some()
                    }) {
                        return None;
                    }
                    ledger = self.with(&ledger, member, &found.connection);
                    set.push(found);
                }
                Some(set)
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

    /// When the routes do not fit together, some member must leave a link or a regenerator site that it shares.
    fn contested(&self, branch: &Branch) -> Vec<(usize, Risk)> {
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
    fn label_all(&self, rest: &[Rc<Found>], ledger: &Ledger) -> Option<Vec<Found>> {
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
        let mut tried = Bitmap::default();
        while self.context.budget.spend(BRANCH_STEPS) {
            let context = Context {
                prefix: &links,
                not_centres: Some(&tried),
                ..self.context_of(member, self.room_for(member, ledger), self.context.avoid)
            };
            let found = attempt(context, self.members[member].request).ok()??;
            let centre = found
                .connection
                .forward
                .carriers()
                .first()
                .map(|placed| placed.centre);
            if let Some(others) =
                self.label_all(later, &self.with(ledger, member, &found.connection))
            {
                return Some(std::iter::once(found).chain(others).collect());
            }
            let centre = centre.filter(|_| matters_later)?;
            tried.insert(centre..centre + 1);
        }
        None
    }
}
