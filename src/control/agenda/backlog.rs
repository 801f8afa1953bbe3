//! The jobs that commits have left to be searched elsewhere.

use imbl::OrdMap;

use super::job::{Job, JobKey, Urgency};
use crate::network::Priority;

/// Jobs are searched in two lanes, so that a hard one never holds up an ordinary one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    Ordinary,
    Hard,
}

impl Lane {
    /// The most that a job may take in the ordinary lane: some tens of milliseconds.
    pub(in crate::control) const ORDINARY_STEPS: u64 = 40_000;

    pub(in crate::control) fn of(job: &Job) -> Self {
        if job.steps >= Self::ORDINARY_STEPS {
            Self::Hard
        } else {
            Self::Ordinary
        }
    }
}

#[derive(Clone)]
struct Entry {
    job: Job,
    /// Of the commit that left it.
    round: u64,
}

/// Jobs are taken commit by commit, and strongest first within a commit. So however often the
/// strong are woken, the weak get their turn, and what they take the strong can still preempt.
#[derive(Clone, Default)]
pub struct Backlog {
    entries: OrdMap<JobKey, Entry>,
    round: u64,
    /// By setup priority, the ordinary jobs that would take resources.
    contenders: [u32; Priority::LEVELS],
}

impl Backlog {
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn contains(&self, key: &JobKey) -> bool {
        self.entries.contains_key(key)
    }

    pub fn get(&self, key: &JobKey) -> Option<&Job> {
        self.entries.get(key).map(|entry| &entry.job)
    }

    pub fn jobs(&self) -> impl Iterator<Item = &Job> {
        self.entries.values().map(|entry| &entry.job)
    }

    pub fn begin_round(&mut self) {
        self.round += 1;
    }

    pub fn insert(&mut self, job: Job) {
        self.count(&job, 1);
        let round = self.round;
        if let Some(old) = self.entries.insert(job.key.clone(), Entry { job, round }) {
            self.count(&old.job, -1);
        }
    }

    pub fn remove(&mut self, key: &JobKey) -> Option<Job> {
        if !self.contains(key) {
            return None;
        }
        let job = self.entries.remove(key)?.job;
        self.count(&job, -1);
        Some(job)
    }

    fn count(&mut self, job: &Job, change: i32) {
        if job.takes_resources() && Lane::of(job) == Lane::Ordinary {
            let count = &mut self.contenders[job.order.setup_priority.index()];
            *count = count.saturating_add_signed(change);
        }
    }

    /// Whether a stronger job is waiting that could not preempt what this one would take.
    pub fn holds_back(&self, job: &Job) -> bool {
        let mut levels = job.hold_priority.index()..job.order.setup_priority.index();
        job.order.urgency == Urgency::SetUp
            && !job.is_awaited
            && levels.any(|level| self.contenders[level] > 0)
    }

    /// The first of the jobs that `is_wanted` picks, in the order in which they are to be searched.
    pub fn next(&self, count: usize, is_wanted: impl Fn(&Job) -> bool) -> Vec<Job> {
        let entries = self.entries.values();
        let mut ready: Vec<&Entry> = entries
            .filter(|entry| is_wanted(&entry.job) && !self.holds_back(&entry.job))
            .collect();
        // The sort is stable, so equals stay in the order of their names.
        ready.sort_by_key(|Entry { job, round }| {
            let is_failed_traffic = job.order.urgency == Urgency::FailedTraffic;
            let round = if is_failed_traffic || job.is_awaited {
                0
            } else {
                *round
            };
            (!is_failed_traffic, round, job.order)
        });
        ready
            .into_iter()
            .take(count)
            .map(|entry| entry.job.clone())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::fixtures::job;

    /// It sets up weakly, and then cannot be preempted.
    fn tenacious() -> Job {
        Job {
            hold_priority: Priority::STRONGEST,
            ..job("tenacious", 6)
        }
    }

    #[test]
    fn a_job_waits_only_for_a_stronger_one_that_could_not_preempt_it() {
        let mut backlog = Backlog::default();
        let strong = job("strong", 2);
        backlog.insert(strong.clone());
        assert!(backlog.holds_back(&tenacious()));
        assert!(!backlog.holds_back(&job("preemptible", 6)));

        backlog.remove(&strong.key);
        assert!(!backlog.holds_back(&tenacious()));
    }

    #[test]
    fn a_job_that_turns_out_to_be_hard_holds_nobody_back() {
        let mut backlog = Backlog::default();
        backlog.insert(job("strong", 2));
        backlog.insert(Job {
            steps: Lane::ORDINARY_STEPS,
            ..job("strong", 2)
        });
        assert!(!backlog.holds_back(&tenacious()));
    }

    #[test]
    fn an_earlier_commit_has_its_turn_before_a_stronger_job_but_not_before_failed_traffic() {
        let mut backlog = Backlog::default();
        backlog.begin_round();
        backlog.insert(job("early", 7));
        backlog.begin_round();
        backlog.insert(job("strong", 0));
        let mut failed = job("failed", 7);
        failed.order.urgency = Urgency::FailedTraffic;
        backlog.insert(failed);

        let jobs = backlog.next(3, |_| true);
        let names: Vec<&str> = jobs.iter().map(|job| &*job.key.tunnel).collect();
        assert_eq!(names, ["failed", "early", "strong"]);
    }
}
