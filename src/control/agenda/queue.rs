//! The jobs of the present commit, in the order of service.

use std::collections::{BTreeSet, HashMap};

use super::job::{Job, JobKey};

/// It has each job at most once.
#[derive(Default)]
pub struct Queue {
    ordered: BTreeSet<Job>,
    by_key: HashMap<JobKey, Job>,
}

impl Queue {
    /// A job that is here already keeps the earlier of its two places.
    pub fn push(&mut self, job: Job) {
        if let Some(known) = self.by_key.get(&job.key) {
            if known.order <= job.order && known.is_awaited >= job.is_awaited {
                return;
            }
            self.ordered.remove(known);
        }
        self.by_key.insert(job.key.clone(), job.clone());
        self.ordered.insert(job);
    }

    pub fn first(&self) -> Option<&Job> {
        self.ordered.first()
    }

    pub fn pop(&mut self) -> Option<Job> {
        let job = self.ordered.pop_first()?;
        self.by_key.remove(&job.key);
        Some(job)
    }
}
