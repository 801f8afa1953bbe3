//! Doing one job: asking its queries, and booking what they find.
//!
//! A job changes nothing until it has a whole answer. So it can be given up at any query, when the
//! commit runs out of steps, and be begun again later.

mod admission;
mod admit;
mod establish;
mod grooming;
mod moves;
mod plan;

use std::collections::BTreeMap;

use super::agenda::{Job, NetworkChange};
use super::commit::Commit;
use super::layers::Catalogue;
use super::needs::Task;
use super::search::{Answer, Demand, Finding, Method, Query};
use super::spec::PathSpec;
use super::state::State;
use super::status::Fault;
use super::tunnel::{Network, Tunnel};
use crate::network::Name;
use crate::routing::{Budget, Failure, Footprint, Reason, Trace, place_failure};

/// The commit has no steps left for the job.
pub struct Deferred;

pub enum Verdict {
    /// The tunnel has changed, and what it lacks now is a new question.
    Done,
    /// The answer stands until something that it depended on changes.
    Waits,
}

/// What a job's searches have come to.
#[derive(Default)]
pub struct Record {
    pub footprints: BTreeMap<Name, Footprint>,
    /// Something that a finding from a copy depended on has changed since.
    pub is_stale: bool,
    pub steps: u64,
}

pub struct Serving<'c, 'a> {
    commit: &'c mut Commit<'a>,
    job: &'c Job,
    name: &'c Name,
    record: Record,
    /// Those of its steps that this commit has spent.
    own_steps: u64,
}

impl<'c, 'a> Serving<'c, 'a> {
    pub fn begin(commit: &'c mut Commit<'a>, job: &'c Job) -> Self {
        commit.searches.note_start(&job.key);
        Self {
            commit,
            job,
            name: &job.key.tunnel,
            record: Record::default(),
            own_steps: 0,
        }
    }

    pub fn serve(&mut self) -> Result<Verdict, Deferred> {
        match self.job.key.task {
            Task::Plan => self.plan(),
            Task::Move => self.make_move(),
            task => self.establish(task),
        }
    }

    pub fn end(self) -> Record {
        self.record
    }

    fn ask(&mut self, demand: &Demand, method: Method) -> Result<Answer, Deferred> {
        let Some(network) = self.commit.state.networks.get(&demand.network).cloned() else {
            return Ok(Err(None));
        };
        let query = Query {
            demand: demand.clone(),
            method,
        };
        if let Some(finding) = self.commit.searches.take_finding(self.name, &query)
            && let Some(answer) = self.take_over(finding, &network)
        {
            return Ok(answer);
        }
        let trace = Trace::default();
        let steps_before = self.record.steps;
        let answer = self.spend(|state, budget| query.answer(state, &network, budget, &trace))?;
        let footprint = trace.finish();
        self.depend_on(&demand.network).unite(&footprint);
        if self.commit.searches.is_recording() {
            let finding = Finding {
                query,
                answer: answer.clone(),
                footprint,
                steps: self.record.steps - steps_before,
                basis: network,
            };
            self.commit.searches.record(self.name, finding);
        }
        Ok(answer)
    }

    /// Runs a search on what is left of the job's steps.
    fn spend<T>(&mut self, search: impl FnOnce(&State, &Budget<'_>) -> T) -> Result<T, Deferred> {
        let limit = self.commit.searches.steps_for(self.job, self.own_steps);
        let is_interrupted = self.commit.searches.pace.is_interrupted;
        let granted = limit.unwrap_or(Budget::DEFAULT_STEPS);
        if granted == 0 {
            return Err(Deferred);
        }
        let budget = Budget::new(granted, Some(is_interrupted));
        let result = search(&self.commit.state, &budget);
        let spent = granted - budget.left();
        self.commit.searches.spend(self.job, spent);
        if budget.is_spent() && is_interrupted() {
            return Err(Deferred);
        }
        self.own_steps += spent;
        self.record.steps += spent;
        match limit {
            Some(_) if budget.is_spent() => Err(Deferred),
            _ => Ok(result),
        }
    }

    /// The answer that was found on a copy, unless it is a solution that no longer holds.
    fn take_over(&mut self, finding: Finding, network: &Network) -> Option<Answer> {
        let Finding {
            query,
            answer,
            footprint,
            steps,
            basis,
        } = finding;
        let answer = match answer {
            Ok(solution) => {
                let old = solution.connection.clone();
                let is_same_route = old.carries_over(&basis.topology, &network.topology);
                let confirmed = query.confirm(&self.commit.state, network, solution);
                let relabel = || {
                    let search = |_: &_, budget: &Budget<'_>| query.relabel(network, budget, &old);
                    is_same_route.then(|| self.spend(search).ok()?)?
                };
                Ok(confirmed.or_else(relabel)?)
            }
            failure => failure,
        };
        let has_new_catalogue = Catalogue::differs(&basis.topology, &network.topology);
        self.record.is_stale |=
            has_new_catalogue || NetworkChange::between(&basis, network).concerns(&footprint);
        self.record.steps += steps;
        self.depend_on(&query.demand.network).unite(&footprint);
        Some(answer)
    }

    fn depend_on(&mut self, network: &Name) -> &mut Footprint {
        self.record.footprints.entry(network.clone()).or_default()
    }

    /// The failure of a `Method::Route`, in words.
    fn explain(&mut self, demand: &Demand, known: Option<Failure>) -> Result<Failure, Deferred> {
        let failure = match known {
            Some(failure) => Some(failure),
            None => self.ask(demand, Method::Explain)?.err().flatten(),
        };
        Ok(failure.unwrap_or_else(|| Failure::new(Reason::NoTopology, "the network is gone")))
    }

    /// The tunnel as its searches are to see it: in the network that it should be in, and without
    /// what it holds in another. `Err` is why it is not to be searched at all.
    fn prepare(&mut self, tunnel: &mut Tunnel) -> Result<Tunnel, Failure> {
        let holds_anything = tunnel.status.holds_anything();
        let target = self
            .commit
            .state
            .target_network(tunnel)
            .map(|network| network.topology.clone());
        let target_name = target.as_ref().ok().map(|topology| topology.name().clone());
        if !holds_anything && tunnel.status.network != target_name {
            if tunnel.status.network.is_some() && target_name.is_some() {
                // The rate and the frequency that it had in another network mean nothing here.
                tunnel.status.kept_rate = None;
                tunnel.status.last_centres = None;
            }
            tunnel.status.network = target_name.clone();
            for path in &mut tunnel.status.paths {
                path.planned.clear();
            }
        }
        let topology = target?;
        self.depend_on(topology.name());
        tunnel.note_known_references(&topology);
        let is_unknown = |place: &&_| {
            tunnel
                .status
                .unknown_places
                .contains(&ToString::to_string(place))
        };
        if !tunnel.status.unknown_places.is_empty()
            && let Some(place) = tunnel.spec.optional_places().find(is_unknown)
            && let Some(failure) = place_failure(&topology, place)
        {
            // A link's line may gain the element that is meant.
            self.depend_on(topology.name()).is_noise_limited = true;
            return Err(Failure::new(
                Reason::NoRoute,
                format!("cannot exclude or prefer it: {failure}"),
            ));
        }
        if !holds_anything {
            self.check_dependencies(tunnel)?;
        }
        let mut view = tunnel.clone();
        if view.status.network != target_name {
            view.status = view.status.cleared();
            view.status.network = target_name;
        }
        Ok(view)
    }

    fn check_dependencies(&self, tunnel: &Tunnel) -> Result<(), Failure> {
        let tunnels = &self.commit.state.tunnels;
        let is_up = |name: &Name| {
            tunnels
                .get(name)
                .is_some_and(|other| other.status.carries_traffic())
        };
        let detail = match &tunnel.spec.depends_on[..] {
            [] => return Ok(()),
            names if names.iter().any(is_up) => return Ok(()),
            [only] => format!("it waits for tunnel {only}, on which it depends"),
            names => format!(
                "it waits for one of the tunnels on which it depends: {}",
                names.join(", ")
            ),
        };
        Err(Failure::new(Reason::NoRoute, detail))
    }

    fn demand(&self, view: &Tunnel, path: &PathSpec) -> Result<Demand, Failure> {
        let network = self.commit.state.network_of(view);
        let deleted = network.and_then(|network| view.deleted_transponder(path, &network.topology));
        if let Some(failure) = deleted {
            return Err(failure);
        }
        Demand::new(
            &self.commit.state,
            self.name,
            view,
            view.spec.index_of(path),
        )
        .ok_or_else(|| Failure::new(Reason::NoTopology, "the network is gone"))
    }

    /// Shows why a path has no route. A fault that is as it was keeps its time.
    fn fail(&mut self, tunnel: &mut Tunnel, path: &PathSpec, mut failure: Failure) {
        if let Some(other) = &tunnel.status.preempted_by
            && !self.commit.state.tunnels.contains_key(other)
        {
            tunnel.status.preempted_by = None;
        }
        if let Some(other) = &tunnel.status.preempted_by {
            failure.detail = format!("preempted by tunnel {other}; {failure}");
        }
        let entry = tunnel.status.entry(path);
        entry.planned.clear();
        let known = entry.fault.as_ref().map(|fault| &fault.failure);
        if known.is_none_or(|known| known.reason != failure.reason) {
            self.commit.blocked.push(failure.reason);
        }
        if known != Some(&failure) {
            let since = self.commit.state.on_wall_clock(self.commit.now);
            entry.fault = Some(Fault { failure, since });
        }
    }
}
