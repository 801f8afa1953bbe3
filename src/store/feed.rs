//! The latest snapshot, and a bounded window of the commits that led to it.
//!
//! Subscribers have no queue of their own. Each knows the version that it has sent and reads on
//! from there, or from the latest if it has fallen out of the window.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use arc_swap::ArcSwap;
use tokio::sync::watch;

use super::snapshot::Snapshot;
use crate::model::Delta;

pub struct Commit {
    pub before: Arc<Snapshot>,
    pub after: Arc<Snapshot>,
    /// The id of the confirmed commit that this one starts, ends or is part of.
    pub confirmation_id: Option<String>,
    delta: OnceLock<Delta>,
}

impl Commit {
    pub fn new(
        before: Arc<Snapshot>,
        after: Arc<Snapshot>,
        confirmation_id: Option<String>,
    ) -> Self {
        Self {
            before,
            after,
            confirmation_id,
            delta: OnceLock::new(),
        }
    }

    /// Worked out by the first reader that asks.
    pub fn delta(&self) -> &Delta {
        self.delta
            .get_or_init(|| Delta::between(self.before.world(), self.after.world()))
    }
}

pub struct Feed {
    latest: ArcSwap<Snapshot>,
    window: Mutex<VecDeque<Arc<Commit>>>,
    capacity: usize,
    version: watch::Sender<u64>,
}

impl Feed {
    pub fn new(capacity: usize) -> Self {
        Self {
            latest: ArcSwap::default(),
            window: Mutex::default(),
            capacity: capacity.max(1),
            version: watch::Sender::new(0),
        }
    }

    pub fn latest(&self) -> Arc<Snapshot> {
        self.latest.load_full()
    }

    pub fn versions(&self) -> watch::Receiver<u64> {
        self.version.subscribe()
    }

    /// The first snapshot has no commit: what came before it is not known.
    pub fn start(&self, snapshot: Arc<Snapshot>) {
        self.latest.store(snapshot.clone());
        self.version.send_replace(snapshot.meta.version);
    }

    /// Replaces the latest snapshot by one of the same version, which no reader can tell from it.
    pub fn amend(&self, snapshot: Arc<Snapshot>) {
        self.latest.store(snapshot);
    }

    /// Returns what has left the window, for the caller to drop when nobody is waiting for it.
    pub fn publish(&self, commit: Commit) -> Option<Arc<Commit>> {
        let after = commit.after.clone();
        let mut window = self.window.lock().unwrap_or_else(PoisonError::into_inner);
        window.push_back(Arc::new(commit));
        let expired = if window.len() > self.capacity {
            window.pop_front()
        } else {
            None
        };
        drop(window);
        self.start(after);
        expired
    }

    /// Up to `max_count` of the commits after `version` that are still in the window, oldest first.
    pub fn since(&self, version: u64, max_count: usize) -> Vec<Arc<Commit>> {
        let window = self.window.lock().unwrap_or_else(PoisonError::into_inner);
        let first = window.partition_point(|commit| commit.after.meta.version <= version);
        window.range(first..).take(max_count).cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn publish(feed: &Feed) -> Option<Arc<Commit>> {
        let before = feed.latest();
        let mut after = (*before).clone();
        after.meta.version += 1;
        feed.publish(Commit::new(before, Arc::new(after), None))
    }

    #[test]
    fn a_reader_goes_on_from_its_version_or_from_the_oldest_that_is_kept() {
        let feed = Feed::new(3);
        let expired = (1..=5).filter_map(|_| publish(&feed)).count();
        assert_eq!(expired, 2);
        assert_eq!(*feed.versions().borrow(), 5);

        let after = |version, max_count| -> Vec<u64> {
            let commits = feed.since(version, max_count).into_iter();
            commits.map(|commit| commit.after.meta.version).collect()
        };
        assert_eq!(after(3, 10), [4, 5]);
        assert_eq!(after(0, 2), [3, 4]);
        assert!(after(5, 10).is_empty());
    }
}
