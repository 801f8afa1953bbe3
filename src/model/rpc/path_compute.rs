//! `tunnels-path-compute`: solving the requests, and writing the responses.

use std::time::Duration;

use super::Effort;
use super::call::Effect;
use super::path_request::{self, Partner, Question, Set};
use crate::control::{Kept, KeptResult, Network, State, Time};
use crate::model::state::route::{self, Report};
use crate::network::{Connection, Holder};
use crate::routing::{
    Apart, Context, Disjointness, Failure, Member, Reason, Risk, Room, SetBound, alternatives,
    risks, together_within,
};
use crate::tree::{Builder, Error, ErrorKind, View};

/// Conflict-based search is for a handful of paths.
const MAX_IN_A_SET: usize = 256;

#[derive(Clone)]
struct Answer {
    network: Network,
    connections: Vec<Connection>,
    /// What it has from the others of its set.
    disjointness: Disjointness,
}

struct Solver<'a> {
    state: &'a State,
    questions: &'a [Question<'a>],
    sets: &'a [Set],
    effort: Effort<'a>,
}

pub fn run<'a>(
    input: View<'a>,
    te: View<'a>,
    state: &State,
    now: Time,
    effort: Effort<'_>,
    out: &mut Builder,
) -> Result<Effect, Error> {
    let (questions, sets) = input.at("path-compute-info").within(input, |info| {
        let mut questions = path_request::questions(info, te)?;
        let sets = path_request::sets(info, te, &mut questions)?;
        Ok((questions, sets))
    })?;
    let answers = Solver {
        state,
        questions: &questions,
        sets: &sets,
        effort,
    }
    .answers()?;
    let mut response_ids = Vec::new();
    let mut results = Vec::new();
    for (question, answer) in questions.iter().zip(&answers) {
        if let Some(result) = answer
            .as_ref()
            .ok()
            .and_then(|answer| to_keep(question, answer, now))
        {
            response_ids.push(question.id);
            results.push(result);
        }
    }
    out.extend(
        "path-compute-result/response",
        questions.iter().zip(&answers),
        |out, (question, answer)| {
            out.set("response-id", question.id);
            match answer {
                Ok(answer) => respond(out, question, answer),
                Err(failure) => route::error(out, failure, Some(now)),
            }
        },
    );
    Ok(match results.is_empty() {
        true => Effect::None,
        false => Effect::Keep {
            response_ids,
            results,
        },
    })
}

fn respond(out: &mut Builder, question: &Question<'_>, answer: &Answer) {
    let (view, topology) = (question.view, &answer.network.topology);
    let metrics: Vec<&str> = view
        .entries("requested-metrics")
        .filter_map(|entry| entry.word("metric-type"))
        .collect();
    let (srlgs, affinities) = (
        view.flag("return-srlgs") == Some(true),
        view.flag("return-affinities") == Some(true),
    );
    let report = Report {
        metrics: &metrics,
        srlgs,
        affinities,
        disjointness: answer.disjointness,
        extra_margin: question.request.wdm.margin.0,
        wants: &|_| true,
    };
    for (k, connection) in (1..).zip(&answer.connections) {
        route::properties(
            out,
            k,
            topology,
            &connection.forward,
            connection.reverse.as_ref(),
            report,
        );
    }
}

/// What a request with `requested-state` asks to have kept.
fn to_keep(question: &Question<'_>, answer: &Answer, now: Time) -> Option<KeptResult> {
    let wanted = question.view.given("requested-state")?;
    let topology = &answer.network.topology;
    let route = &answer.connections.first()?.forward;
    let source = &topology.link(route.links().next()?).from;
    let destination = &topology.link(route.links().next_back()?).to;
    let minutes = wanted.number_or_default("timer") as u64;
    let kept = Kept {
        ends: [source.clone(), destination.clone()],
        expires: now + Duration::from_secs(60 * minutes),
        transaction: wanted.text("transaction-id"),
    };
    Some(KeptResult {
        topology: topology.clone(),
        kept,
        connections: answer.connections.clone(),
    })
}

impl Solver<'_> {
    fn position(&self, partner: &Partner) -> Option<usize> {
        let Partner::Request(id) = partner else {
            return None;
        };
        self.questions
            .iter()
            .position(|question| question.id == *id)
    }

    /// The question whose connection answers this one: its forward path's, or its own.
    fn leader(&self, at: usize) -> usize {
        self.questions[at]
            .forward
            .as_ref()
            .and_then(|partner| self.position(partner))
            .unwrap_or(at)
    }

    /// Every pair that is tied, with whether the tie may be given up.
    fn ties(&self) -> Vec<(Apart, bool)> {
        let mut ties = Vec::new();
        let mut tie = |a: usize, b: usize, disjointness, is_relaxable| {
            ties.push((
                Apart {
                    members: [self.leader(a), self.leader(b)],
                    disjointness,
                },
                is_relaxable,
            ))
        };
        for (at, question) in self.questions.iter().enumerate() {
            for primary in question
                .primaries
                .iter()
                .filter_map(|partner| self.position(partner))
            {
                tie(
                    primary,
                    at,
                    question
                        .disjointness
                        .and(self.questions[primary].disjointness),
                    false,
                );
            }
        }
        for set in self.sets {
            for (at, a) in set.members.iter().enumerate() {
                set.members[..at]
                    .iter()
                    .for_each(|b| tie(*b, *a, set.disjointness, set.is_relaxable));
            }
        }
        ties.retain(|(apart, _)| apart.members[0] != apart.members[1]);
        ties
    }

    fn answers(&self) -> Result<Vec<Result<Answer, Failure>>, Error> {
        let too_many = || {
            Error::new(
                ErrorKind::Limit,
                format!(
                    "past the limit of {MAX_IN_A_SET} requests that are synchronized with each other"
                ),
            )
        };
        if self.sets.iter().any(|set| set.members.len() > MAX_IN_A_SET)
            || self
                .sets
                .iter()
                .map(|set| set.members.len().pow(2))
                .sum::<usize>()
                > 16 * MAX_IN_A_SET.pow(2)
        {
            return Err(too_many());
        }
        let (ties, mut answers) = (self.ties(), vec![None; self.questions.len()]);
        for first in (0..self.questions.len()).filter(|at| self.leader(*at) == *at) {
            let (mut group, mut next) = (vec![first], 0);
            while let Some(member) = group
                .get(next)
                .copied()
                .filter(|_| answers[first].is_none() && group.len() <= MAX_IN_A_SET)
            {
                for other in ties
                    .iter()
                    .filter(|(apart, _)| apart.members.contains(&member))
                    .flat_map(|(apart, _)| apart.members)
                {
                    group.extend(Some(other).filter(|other| !group.contains(other)));
                }
                next += 1;
            }
            if group.len() > MAX_IN_A_SET {
                return Err(too_many());
            }
            if answers[first].is_none() {
                group.sort_unstable();
                group
                    .iter()
                    .zip(self.solve_group(&group, &ties))
                    .for_each(|(member, answer)| answers[*member] = Some(answer));
            }
        }
        let answer = |at: usize| {
            let mut answer: Answer = answers[self.leader(at)].clone().unwrap_or_else(|| {
                Err(Failure::new(
                    Reason::NoRoute,
                    "its forward path is a reverse path itself",
                ))
            })?;
            for connection in answer
                .connections
                .iter_mut()
                .filter(|_| self.leader(at) != at)
            {
                connection
                    .reverse
                    .iter_mut()
                    .for_each(|reverse| std::mem::swap(reverse, &mut connection.forward));
            }
            Ok(answer)
        };
        Ok((0..self.questions.len()).map(answer).collect())
    }

    /// All ties first. Then, as far as `relaxable` allows, without disjointness, and at last without the set.
    fn solve_group(&self, group: &[usize], ties: &[(Apart, bool)]) -> Vec<Result<Answer, Failure>> {
        let place = |member: usize| group.iter().position(|known| *known == member);
        let own: Vec<(Apart, bool)> = ties
            .iter()
            .filter_map(|(apart, is_relaxable)| {
                Some((
                    Apart {
                        members: [place(apart.members[0])?, place(apart.members[1])?],
                        ..*apart
                    },
                    *is_relaxable,
                ))
            })
            .collect();
        let apart = |relaxes: bool| {
            own.iter()
                .filter(|(_, is_relaxable)| !(relaxes && *is_relaxable))
                .map(|(apart, _)| *apart)
                .collect::<Vec<_>>()
        };
        let is_bounded = !self.bounds(group, false).is_empty();
        let may_relax = own.iter().any(|(_, is_relaxable)| *is_relaxable) || is_bounded;
        let mut outcome = self.solve(group, &apart(false), &self.bounds(group, false));
        if outcome.is_err() && may_relax {
            outcome = self.solve(group, &apart(true), &self.bounds(group, true));
        }
        match outcome {
            Ok(answers) => answers.into_iter().map(Ok).collect(),
            Err(_)
                if group.len() > 1
                    && own.iter().any(|(_, is_relaxable)| *is_relaxable)
                    && apart(true).is_empty() =>
            {
                group
                    .iter()
                    .flat_map(|member| self.solve_group(&[*member], &[]))
                    .collect()
            }
            Err(failure) => vec![Err(failure); group.len()],
        }
    }

    /// The cumulative bounds on a group, whose members they name by their place in it.
    fn bounds(&self, group: &[usize], relaxes: bool) -> Vec<SetBound> {
        let mut bounds = Vec::new();
        for set in self
            .sets
            .iter()
            .filter(|set| !(relaxes && set.is_relaxable))
        {
            let is_within = |member: &usize| group.contains(&self.leader(*member));
            if !set.members.iter().all(is_within) {
                continue;
            }
            let members: Vec<usize> = (0..group.len())
                .filter(|at| set.members.contains(&group[*at]))
                .collect();
            bounds.extend(set.bounds.iter().map(|(metric, most)| SetBound {
                members: members.clone(),
                metric: *metric,
                most: *most,
            }));
        }
        bounds.retain(|bound| !bound.members.is_empty());
        bounds
    }

    fn configured<'s>(
        &'s self,
        question: &Question<'_>,
        partner: &Partner,
    ) -> Option<&'s Connection> {
        let (Partner::Configured(path), Some(tunnel)) =
            (partner, self.state.tunnels.get(&question.tunnel))
        else {
            return None;
        };
        tunnel
            .status
            .of(tunnel.spec.path(path, false)?)?
            .connections()
            .next()
            .map(|connection| &**connection)
    }

    fn solve(
        &self,
        group: &[usize],
        apart: &[Apart],
        bounds: &[SetBound],
    ) -> Result<Vec<Answer>, Failure> {
        let questions: Vec<&Question<'_>> = group
            .iter()
            .map(|member| &self.questions[*member])
            .collect();
        let networks = questions
            .iter()
            .map(|question| {
                self.state
                    .find_network(&question.network, &question.request)
            })
            .collect::<Result<Vec<_>, _>>()?;
        let network = networks[0];
        if networks
            .iter()
            .any(|other| other.topology.name() != network.topology.name())
        {
            return Err(Failure::new(
                Reason::NoJointSolution,
                "paths that are computed together must be in one network",
            ));
        }
        let beside = |question: &&Question<'_>| {
            question
                .primaries
                .iter()
                .filter_map(|partner| self.configured(question, partner))
                .flat_map(|primary| risks(&network.topology, primary, question.disjointness))
                .collect::<Vec<_>>()
        };
        let avoid: Vec<Risk> = questions.iter().flat_map(beside).collect();
        // A new primary path of a configured tunnel may reuse what that tunnel holds.
        let is_replaced = |holder: &Holder| {
            holder.lsp != Holder::TENTATIVE
                && questions.iter().any(|question| {
                    question.is_of_configured_tunnel
                        && question.primaries.is_empty()
                        && question.tunnel == holder.tunnel
                })
        };
        let ignores = questions
            .iter()
            .any(|question| question.is_of_configured_tunnel)
            .then_some(&is_replaced as &dyn Fn(&Holder) -> bool);
        let (budget, first) = (self.effort.budget(), questions[0]);
        let context = Context {
            avoid: &avoid,
            ..Context::for_admission(
                &network.topology,
                Room {
                    ledger: &network.ledger,
                    owner: Some(&first.tunnel),
                    ignores,
                    trace: None,
                },
                &budget,
            )
        };
        let answer = |connections, disjointness| Answer {
            network: network.clone(),
            connections,
            disjointness,
        };
        if questions.len() == 1 {
            let keep_frequency = first
                .forward
                .as_ref()
                .and_then(|partner| self.configured(first, partner))
                .filter(|_| !first.request.wdm.unmatched);
            let mut request = first.request.clone();
            for bound in bounds {
                let own = &mut request.forward.bounds[bound.metric as usize];
                *own = Some(own.map_or(bound.most, |own| own.min(bound.most)));
            }
            let found = alternatives(
                Context {
                    keep_frequency,
                    ..context
                },
                &request,
                first.alternatives,
            )?;
            return Ok(vec![answer(
                found.into_iter().map(|found| found.connection).collect(),
                if avoid.is_empty() {
                    Disjointness::default()
                } else {
                    first.disjointness
                },
            )]);
        }
        let members: Vec<Member<'_>> = questions
            .iter()
            .map(|question| Member::new(&question.request, question.tunnel.clone()))
            .collect();
        let achieved = |at: usize| {
            apart
                .iter()
                .filter(|pair| pair.members.contains(&at))
                .fold(Disjointness::default(), |all, pair| {
                    all.and(pair.disjointness)
                })
        };
        Ok(together_within(context, &members, apart, bounds)?
            .into_iter()
            .enumerate()
            .map(|(at, found)| answer(vec![found.connection], achieved(at)))
            .collect())
    }
}
