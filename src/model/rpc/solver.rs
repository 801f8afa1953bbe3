//! Answering the requests of one `tunnels-path-compute`, alone or in their sets.

use super::path_request::{Partner, Question};
use super::synchronization::Set;
use crate::control::{Network, State};
use crate::model::effort::Effort;
use crate::network::{Connection, Holder};
use crate::routing::{
    Availability, Concession, Context, Disjointness, Failure, Firmness, Member, Reason, Risk,
    SetBound, Ties, alternatives, risks,
};
use crate::tree::{Error, ErrorKind, check_memory};

/// Conflict-based search is for a handful of paths.
const MAX_IN_A_SET: usize = 256;
const MAX_PAIRS: usize = 16 * MAX_IN_A_SET.pow(2);

#[derive(Clone)]
pub struct Answer {
    pub network: Network,
    pub connections: Vec<Connection>,
    /// What it has from the others of its set.
    pub disjointness: Disjointness,
}

type Outcome = Result<Answer, Failure>;

struct Solver<'a> {
    state: &'a State,
    questions: &'a [Question<'a>],
    effort: Effort<'a>,
}

fn too_many() -> Error {
    let message =
        format!("past the limit of {MAX_IN_A_SET} requests that are synchronized with each other");
    Error::new(ErrorKind::Limit, message)
}

/// One outcome for each question.
pub fn answer_all(
    state: &State,
    questions: &[Question<'_>],
    sets: &[Set],
    effort: Effort<'_>,
) -> Result<Vec<Outcome>, Error> {
    let sizes = sets.iter().map(|set| set.members.len());
    let pairs: usize = sizes.clone().map(|size| size.pow(2)).sum();
    if sizes.max() > Some(MAX_IN_A_SET) || pairs > MAX_PAIRS {
        return Err(too_many());
    }
    let solver = Solver {
        state,
        questions,
        effort,
    };
    let ties = solver.ties(sets);
    let groups = ties.groups(|_| true);
    if groups.iter().any(|group| group.len() > MAX_IN_A_SET) {
        return Err(too_many());
    }

    let mut of_leaders = vec![None; questions.len()];
    for first in 0..questions.len() {
        if solver.leader(first) != first || of_leaders[first].is_some() {
            continue;
        }
        check_memory()?;
        let group = groups.iter().find(|group| group.contains(&first));
        let mut group = group.cloned().unwrap_or_else(|| vec![first]);
        group.sort_unstable();
        for (member, outcome) in group.iter().zip(solver.solve_group(&group, &ties)) {
            of_leaders[*member] = Some(outcome);
        }
    }
    let outcome = |at| check_memory().map(|()| solver.outcome_of(at, &of_leaders));
    (0..questions.len()).map(outcome).collect()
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
        let forward = self.questions[at].forward.as_ref();
        forward
            .and_then(|partner| self.position(partner))
            .unwrap_or(at)
    }

    /// A reverse path has its leader's answer, turned round.
    fn outcome_of(&self, at: usize, of_leaders: &[Option<Outcome>]) -> Outcome {
        let leader = self.leader(at);
        let Some(outcome) = &of_leaders[leader] else {
            let detail = "its forward path is a reverse path itself";
            return Err(Failure::new(Reason::NoRoute, detail));
        };
        let mut answer = outcome.clone()?;
        if leader != at {
            for connection in &mut answer.connections {
                if let Some(reverse) = &mut connection.reverse {
                    std::mem::swap(reverse, &mut connection.forward);
                }
            }
        }
        Ok(answer)
    }

    /// A secondary path is tied to its primary paths, and the members of a set to each other.
    fn ties(&self, sets: &[Set]) -> Ties {
        let mut ties = Ties::default();
        for (at, question) in self.questions.iter().enumerate() {
            for primary in question
                .primaries
                .iter()
                .filter_map(|partner| self.position(partner))
            {
                let disjointness = question
                    .disjointness
                    .and(self.questions[primary].disjointness);
                let pair = [self.leader(primary), self.leader(at)];
                ties.tie(&pair, disjointness, Firmness::Firm);
            }
        }
        for set in sets {
            let firmness = Firmness::of(set.is_relaxable);
            let leaders: Vec<usize> = set.members.iter().map(|at| self.leader(*at)).collect();
            ties.tie(&leaders, set.disjointness, firmness);

            let mut members = set.members.clone();
            members.retain(|at| self.leader(*at) == *at);
            members.sort_unstable();
            members.dedup();
            for bound in &set.bounds {
                let bound = SetBound {
                    members: members.clone(),
                    metric: bound.metric,
                    upper_bound: bound.upper_bound,
                };
                ties.bound(bound, firmness);
            }
        }
        ties
    }

    /// All ties first. Then without those that are relaxable, and if no others are left, each
    /// request by itself.
    fn solve_group(&self, group: &[usize], all_ties: &Ties) -> Vec<Outcome> {
        let mut ties = all_ties.within(group);
        match ties.solve(&[Concession::RelaxableTies], |ties| self.solve(group, ties)) {
            Ok(answers) => answers.into_iter().map(Ok).collect(),
            Err(_) if group.len() > 1 && !ties.has_pairs() => {
                let alone = |member: &usize| self.solve_group(&[*member], all_ties);
                group.iter().flat_map(alone).collect()
            }
            Err(failure) => vec![Err(failure); group.len()],
        }
    }

    /// The connection of a path that the question's tunnel has in the configuration.
    fn configured(&self, question: &Question<'_>, partner: &Partner) -> Option<&Connection> {
        let Partner::Configured(name) = partner else {
            return None;
        };
        let tunnel = self.state.tunnels.get(&question.tunnel)?;
        let status = tunnel.status.of(tunnel.spec.path(name, false)?)?;
        Some(status.connections().next()?)
    }

    fn network_of(&self, questions: &[&Question<'_>]) -> Result<&Network, Failure> {
        let find = |question: &&Question<'_>| {
            self.state
                .find_network(&question.network, &question.demand.request)
        };
        let networks: Vec<&Network> = questions.iter().map(find).collect::<Result<_, _>>()?;
        let name = networks[0].topology.name();
        if networks.iter().any(|other| other.topology.name() != name) {
            let detail = "paths that are computed together must be in one network";
            return Err(Failure::new(Reason::NoJointSolution, detail));
        }
        Ok(networks[0])
    }

    /// What the configured primary paths of these secondary paths rest on.
    fn risks_of_primaries(&self, network: &Network, questions: &[&Question<'_>]) -> Vec<Risk> {
        let mut all = Vec::new();
        for question in questions {
            for partner in &question.primaries {
                if let Some(primary) = self.configured(question, partner) {
                    all.extend(risks(&network.topology, primary, question.disjointness));
                }
            }
        }
        all
    }

    fn solve(&self, group: &[usize], ties: &Ties) -> Result<Vec<Answer>, Failure> {
        let questions: Vec<&Question<'_>> = group
            .iter()
            .map(|member| &self.questions[*member])
            .collect();
        let network = self.network_of(&questions)?;

        // A new primary path of a configured tunnel may reuse what that tunnel holds.
        let is_replaced = |holder: &Holder| {
            let replaces_it = |question: &&Question<'_>| {
                question.is_of_configured_tunnel
                    && question.primaries.is_empty()
                    && question.tunnel == holder.tunnel
            };
            holder.lsp != Holder::TENTATIVE && questions.iter().any(replaces_it)
        };
        let mut availability = Availability::of(&network.ledger);
        availability.owner = Some(&questions[0].tunnel);
        if questions
            .iter()
            .any(|question| question.is_of_configured_tunnel)
        {
            availability.ignores = Some(&is_replaced);
        }
        let budget = self.effort.budget();
        let context = Context {
            avoid: &self.risks_of_primaries(network, &questions),
            ..Context::for_admission(&network.topology, availability, &budget)
        };

        if let [question] = questions[..] {
            return Ok(vec![self.solve_alone(network, context, question, ties)?]);
        }
        let members = questions
            .iter()
            .map(|question| Member::new(&question.demand.request, question.tunnel.clone()));
        let set = ties.route(context, &members.collect::<Vec<_>>())?;
        let mut answers = Vec::new();
        for (at, found) in set.into_iter().enumerate() {
            let from_partners = ties.partners(at).map(|partner| partner.disjointness);
            answers.push(Answer {
                network: network.clone(),
                connections: vec![found.connection],
                disjointness: from_partners.fold(Disjointness::default(), Disjointness::and),
            });
        }
        Ok(answers)
    }

    fn solve_alone(
        &self,
        network: &Network,
        context: Context<'_>,
        question: &Question<'_>,
        ties: &Ties,
    ) -> Outcome {
        let mut request = question.demand.request.clone();
        for bound in ties.bounds() {
            request.forward.tighten(bound.metric, bound.upper_bound);
        }
        let forward = question
            .forward
            .as_ref()
            .and_then(|partner| self.configured(question, partner));
        let context = Context {
            keep_frequency: forward
                .filter(|_| !request.wdm.unmatched)
                .and_then(|forward| forward.end_centres()),
            ..context
        };
        let found = alternatives(context, &request, question.alternatives)?;
        Ok(Answer {
            network: network.clone(),
            connections: found.into_iter().map(|found| found.connection).collect(),
            disjointness: match context.avoid {
                [] => Disjointness::default(),
                _ => question.disjointness,
            },
        })
    }
}
