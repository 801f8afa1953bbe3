//! Searching the backlog on a copy of the state.

use super::agenda::{Job, JobKey, Lane};
use super::commit::Commit;
use super::search::{Findings, Pace};
use super::state::State;
use super::time::Time;
use crate::network::Name;

/// Each solution is checked on the writer, so this bounds the time that one batch takes there.
const JOBS_PER_BATCH: usize = 128;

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
    let is_ordinary = selection.lane == Lane::Ordinary;
    let count = if is_ordinary { JOBS_PER_BATCH } else { 1 };
    let jobs = state.backlog.next(count, |job| selection.has(job));
    let first = jobs.first()?.key.tunnel.clone();
    let pace = Pace {
        steps_per_job: is_ordinary.then_some(Lane::ORDINARY_STEPS),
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
