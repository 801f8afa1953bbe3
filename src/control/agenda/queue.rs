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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::agenda::Urgency;
    use crate::control::fixtures::job;
    use crate::network::Layer;

    fn served(jobs: impl IntoIterator<Item = Job>) -> Vec<String> {
        let mut queue = Queue::default();
        for job in jobs {
            queue.push(job);
        }
        let order = std::iter::from_fn(|| queue.pop());
        order.map(|job| job.key.tunnel.to_string()).collect()
    }

    #[test]
    fn the_layer_goes_before_failed_traffic_and_that_before_priority() {
        let mut odu = job("odu", 0);
        odu.order.layer = Layer::Otn;
        let mut failed = job("failed", 7);
        failed.order.urgency = Urgency::FailedTraffic;
        let jobs = [odu, job("weak", 6), job("strong", 1), failed];
        assert_eq!(served(jobs), ["failed", "strong", "weak", "odu"]);
    }

    #[test]
    fn a_job_that_comes_twice_is_served_once_at_its_earlier_place() {
        let early = job("twice", 1);
        let late = job("twice", 7);
        let between = job("other", 4);
        let expected = ["twice", "other"];
        assert_eq!(
            served([early.clone(), between.clone(), late.clone()]),
            expected
        );
        assert_eq!(served([late, between, early]), expected);
    }
}
