//! How many search steps a commit may spend, and on whom.

use std::collections::{BTreeSet, HashSet};

use super::findings::{Finding, Findings};
use super::query::Query;
use crate::control::agenda::{Cause, Job, JobKey, Lane};
use crate::network::{Name, Priority};

/// Each tunnel that an event names or upsets adds this part of `steps_per_job` to what it may
/// spend.
const SHARE_PER_TUNNEL: u64 = 8;
/// With more waiting paths than this, a commit cannot hope to serve all that it wakes.
const FEW_WAITERS: usize = 32;
/// It then tries this many, with this part of `steps_per_job` between them.
const TRIED_OF_MANY: usize = 4;
const SHARE_FOR_MANY: u64 = 32;
/// A batch on a copy ends after this many steps, so that its findings are fresh and soon checked.
const STEPS_PER_BATCH: u64 = 20_000;

/// How much searching a step may do. What is left goes to the backlog.
#[derive(Clone, Copy)]
pub struct Pace<'a> {
    /// `None` gives each query the engine's usual limit, and leaves no backlog.
    pub steps_per_job: Option<u64>,
    /// Ends the searching early, for instance because a report is waiting.
    pub is_interrupted: &'a dyn Fn() -> bool,
}

impl<'a> Pace<'a> {
    /// For a copy, on which nobody else is waiting.
    pub const UNHURRIED: Self = Self {
        steps_per_job: None,
        is_interrupted: &|| false,
    };

    /// A step takes about a microsecond, and an ordinary search some tens of them.
    pub fn of_writer(is_interrupted: &'a dyn Fn() -> bool) -> Self {
        Self {
            steps_per_job: Some(4000),
            is_interrupted,
        }
    }
}

/// What a copy is searching for the writer.
struct Batch {
    tunnels: BTreeSet<Name>,
    steps: u64,
    findings: Findings,
}

/// The searches of one commit.
pub struct Searches<'a> {
    pub pace: Pace<'a>,
    /// Left for the tunnels that the event names or upsets.
    for_event: u64,
    /// Left for those that it only wakes.
    for_waiters: u64,
    has_many_waiters: bool,
    funded: HashSet<Name>,
    /// The strongest setup priority of a job that has been deferred, and of an awaited one.
    deferred: Option<Priority>,
    deferred_awaited: Option<Priority>,
    has_served: bool,
    known: Findings,
    batch: Option<Batch>,
}

impl<'a> Searches<'a> {
    pub fn new(pace: Pace<'a>, waiters: usize) -> Self {
        let steps = pace.steps_per_job.unwrap_or(u64::MAX);
        let has_many_waiters = waiters > FEW_WAITERS && pace.steps_per_job.is_some();
        Self {
            pace,
            for_event: steps,
            for_waiters: if has_many_waiters {
                steps / SHARE_FOR_MANY
            } else {
                steps
            },
            has_many_waiters,
            funded: HashSet::new(),
            deferred: None,
            deferred_awaited: None,
            has_served: false,
            known: Findings::default(),
            batch: None,
        }
    }

    /// From now on only these tunnels are served, and what is found for them is recorded.
    pub fn begin_batch(&mut self, tunnels: BTreeSet<Name>) {
        self.for_event = u64::MAX;
        self.for_waiters = u64::MAX;
        self.batch = Some(Batch {
            tunnels,
            steps: 0,
            findings: Findings::default(),
        });
    }

    pub fn end_batch(&mut self) -> Option<Findings> {
        self.batch.take().map(|batch| batch.findings)
    }

    pub fn is_batch_full(&self) -> bool {
        self.batch
            .as_ref()
            .is_some_and(|batch| batch.steps >= STEPS_PER_BATCH)
    }

    pub fn covers(&self, tunnel: &Name) -> bool {
        self.batch
            .as_ref()
            .is_none_or(|batch| batch.tunnels.contains(tunnel))
    }

    pub fn learn(&mut self, findings: Findings) {
        self.known = findings;
    }

    pub fn take_finding(&mut self, tunnel: &Name, query: &Query) -> Option<Finding> {
        self.known.take(tunnel, query)
    }

    pub fn is_recording(&self) -> bool {
        self.batch.is_some()
    }

    pub fn record(&mut self, tunnel: &Name, finding: Finding) {
        if let Some(batch) = &mut self.batch {
            batch.findings.add(tunnel, finding);
        }
    }

    fn is_for_event(job: &Job) -> bool {
        job.is_awaited || job.order.cause != Cause::Wake
    }

    pub fn fund(&mut self, job: &Job) {
        if let Some(steps) = self.pace.steps_per_job
            && Self::is_for_event(job)
            && self.funded.insert(job.key.tunnel.clone())
        {
            self.for_event = self.for_event.saturating_add(steps / SHARE_PER_TUNNEL);
        }
    }

    pub fn places_for_waiters(&self) -> usize {
        if self.has_many_waiters {
            TRIED_OF_MANY
        } else {
            usize::MAX
        }
    }

    /// By what the job has needed before.
    pub fn could_finish(&self, job: &Job) -> bool {
        self.steps_for(job, 0).is_none_or(|steps| job.steps < steps)
    }

    /// What a job may yet spend, of which it has spent `spent`. `None` is no limit.
    pub fn steps_for(&self, job: &Job, spent: u64) -> Option<u64> {
        let account = if Self::is_for_event(job) {
            self.for_event
        } else {
            self.for_waiters
        };
        Some(self.pace.steps_per_job?.saturating_sub(spent).min(account))
    }

    pub fn spend(&mut self, job: &Job, steps: u64) {
        if let Some(batch) = &mut self.batch {
            batch.steps += steps;
        }
        let account = if Self::is_for_event(job) {
            &mut self.for_event
        } else {
            &mut self.for_waiters
        };
        *account = account.saturating_sub(steps);
    }

    pub fn note_start(&mut self, key: &JobKey) {
        self.has_served = true;
        if let Some(batch) = &mut self.batch {
            batch.findings.note_job(key);
        }
    }

    pub fn note_deferral(&mut self, job: &Job) {
        if let Some(batch) = self.batch.as_mut().filter(|_| Lane::of(job) == Lane::Hard) {
            batch.findings.note_hard_job(&job.key);
        }
        if job.takes_resources() {
            let priority = job.order.setup_priority;
            let strongest = |known: Option<Priority>| {
                Some(known.map_or(priority, |known| known.stronger(priority)))
            };
            self.deferred = strongest(self.deferred);
            if job.is_awaited {
                self.deferred_awaited = strongest(self.deferred_awaited);
            }
        }
    }

    /// A weaker job does not overtake one that has been deferred, but no Set waits for another's.
    pub fn must_wait(&self, job: &Job) -> bool {
        let ahead = if job.is_awaited {
            self.deferred_awaited
        } else {
            self.deferred
        };
        ahead.is_some_and(|priority| priority.is_stronger_than(job.order.setup_priority))
            || (self.has_served && (self.pace.is_interrupted)())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::fixtures::job;

    fn on_the_writer() -> Searches<'static> {
        Searches::new(Pace::of_writer(&|| false), 0)
    }

    #[test]
    fn those_that_are_only_woken_cannot_spend_the_steps_of_the_event() {
        let mut searches = on_the_writer();
        let woken = job("woken", 7).woken();
        searches.spend(&woken, 4000);
        assert_eq!(searches.steps_for(&woken, 0), Some(0));
        assert_eq!(searches.steps_for(&job("named", 7), 0), Some(4000));
    }

    #[test]
    fn each_tunnel_of_an_event_brings_an_eighth_of_a_job_once() {
        let mut searches = on_the_writer();
        let named = job("named", 7);
        searches.spend(&named, 4000);
        for tunnel in ["a", "b", "a"] {
            searches.fund(&job(tunnel, 7));
        }
        assert_eq!(searches.steps_for(&named, 0), Some(1000));
    }

    #[test]
    fn a_deferred_job_is_overtaken_by_no_weaker_one_but_that_of_a_waiting_client() {
        let mut searches = on_the_writer();
        searches.note_deferral(&job("deferred", 3));
        assert!(searches.must_wait(&job("weaker", 4)));
        assert!(!searches.must_wait(&job("equal", 3)));
        assert!(!searches.must_wait(&Job {
            is_awaited: true,
            ..job("weaker", 4)
        }));
    }
}
