//! Searching the backlog on a copy of the state, and what comes of it.

use std::collections::BTreeMap;

use super::allowance::Pace;
use super::query::{Answer, Query};
use crate::control::agenda::{Job, JobKey, Lane};
use crate::control::commit::Commit;
use crate::control::state::{Network, State};
use crate::control::status::Time;
use crate::network::Name;
use crate::routing::Footprint;

/// Each solution is checked on the writer, so this bounds the time that one batch takes there.
const JOBS_PER_BATCH: usize = 128;

/// The answer to one query.
pub struct Finding {
    pub query: Query,
    pub answer: Answer,
    pub footprint: Footprint,
    pub steps: u64,
    /// The network as it was when the query was answered.
    pub basis: Network,
}

/// All that one batch has found. It decides nothing until `Event::Searched` takes it up.
#[derive(Default)]
pub struct Findings {
    jobs: Vec<JobKey>,
    /// They needed more steps than their lane allows.
    hard_jobs: Vec<JobKey>,
    by_tunnel: BTreeMap<Name, Vec<Finding>>,
}

impl Findings {
    pub(in crate::control) fn jobs(&self) -> &[JobKey] {
        &self.jobs
    }

    pub(in crate::control) fn take_hard_jobs(&mut self) -> Vec<JobKey> {
        std::mem::take(&mut self.hard_jobs)
    }

    pub(super) fn note_job(&mut self, key: &JobKey) {
        self.jobs.push(key.clone());
    }

    pub(super) fn note_hard_job(&mut self, key: &JobKey) {
        self.jobs.retain(|known| known != key);
        self.hard_jobs.push(key.clone());
    }

    pub(super) fn add(&mut self, tunnel: &Name, finding: Finding) {
        self.by_tunnel
            .entry(tunnel.clone())
            .or_default()
            .push(finding);
    }

    pub(super) fn take(&mut self, tunnel: &Name, query: &Query) -> Option<Finding> {
        let findings = self.by_tunnel.get_mut(tunnel)?;
        let at = findings
            .iter()
            .position(|finding| finding.query == *query)?;
        Some(findings.remove(at))
    }
}

/// Which jobs of the backlog to search.
#[derive(Clone, Copy)]
pub struct Selection<'a> {
    pub lane: Lane,
    /// Only those that the sender of an event waits for.
    pub is_awaited_only: bool,
    pub has_tunnel: &'a dyn Fn(&Name) -> bool,
}

impl Selection<'_> {
    fn has(&self, job: &Job) -> bool {
        Lane::of(job) == self.lane
            && (job.is_awaited || !self.is_awaited_only)
            && (self.has_tunnel)(&job.key.tunnel)
    }
}

impl State {
    /// The number of jobs in the selection.
    pub fn backlog_of(&self, selection: Selection<'_>) -> usize {
        self.backlog.jobs().filter(|job| selection.has(job)).count()
    }
}

/// Searches the next jobs of the selection on a copy of `state`. `None` if there are none.
/// `is_unwanted` can end it early, and is told the tunnel of the first job.
pub fn search_backlog(
    state: &State,
    selection: Selection<'_>,
    now: Time,
    is_unwanted: &dyn Fn(&Name) -> bool,
) -> Option<Findings> {
    let (count, steps_per_job) = match selection.lane {
        Lane::Ordinary => (JOBS_PER_BATCH, Some(Lane::ORDINARY_STEPS)),
        Lane::Hard => (1, None),
    };
    let jobs = state.backlog.next(count, |job| selection.has(job));
    let first = jobs.first()?.key.tunnel.clone();
    let pace = Pace {
        steps_per_job,
        is_interrupted: &|| is_unwanted(&first),
    };
    let keys: Vec<JobKey> = jobs.into_iter().map(|job| job.key).collect();
    let mut commit = Commit::begin(state.clone(), now, pace);
    commit
        .searches
        .begin_batch(keys.iter().map(|key| key.tunnel.clone()).collect());
    commit.take_from_backlog(&keys);
    commit.run();
    commit.searches.end_batch()
}
