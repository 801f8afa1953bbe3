//! The latest snapshot, and a bounded window of the commits that led to it.
//!
//! Subscribers have no queue of their own. Each knows the snapshot that it has sent and reads on
//! from there, or from the latest if it has fallen out of the window.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use arc_swap::ArcSwap;
use tokio::sync::watch;

use super::memory::Memory;
use super::snapshot::Snapshot;
use crate::control::differences;
use crate::model::Delta;

pub struct Commit {
    pub before: Arc<Snapshot>,
    pub after: Arc<Snapshot>,
    /// The id of the confirmed commit that this one starts, ends or is part of.
    pub confirmation_id: Option<String>,
    delta: OnceLock<Delta>,
    weight: OnceLock<usize>,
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
            weight: OnceLock::new(),
        }
    }

    /// About the bytes that `before` has and `after` has not.
    fn weight(&self) -> usize {
        *self.weight.get_or_init(|| {
            let Self { before, after, .. } = self;
            let tunnels = differences(&before.state.tunnels, &after.state.tunnels);
            after.weight.shed_since(before.weight, tunnels.count())
        })
    }

    /// Worked out by the first reader that asks.
    pub fn delta(&self) -> &Delta {
        self.delta
            .get_or_init(|| Delta::between(self.before.world(), self.after.world()))
    }
}

/// What a reader has yet to be told.
pub enum News {
    Commit(Arc<Commit>),
    /// The commit that follows the reader's snapshot has left the window. This is the latest.
    Gap(Arc<Snapshot>),
}

#[derive(Default)]
struct Window {
    commits: VecDeque<Arc<Commit>>,
    /// About the bytes that only these commits keep alive.
    weight: usize,
}

pub struct Feed {
    /// It changes only while `window` is locked, so the window is never ahead of it.
    latest: ArcSwap<Snapshot>,
    window: Mutex<Window>,
    capacity: usize,
    memory: Arc<Memory>,
    version: watch::Sender<u64>,
}

impl Feed {
    pub fn new(capacity: usize, memory: Arc<Memory>) -> Self {
        Self {
            latest: ArcSwap::default(),
            window: Mutex::default(),
            capacity: capacity.max(1),
            memory,
            version: watch::Sender::new(0),
        }
    }

    fn window(&self) -> MutexGuard<'_, Window> {
        self.window.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn latest(&self) -> Arc<Snapshot> {
        self.latest.load_full()
    }

    /// It has news at each commit.
    pub fn versions(&self) -> watch::Receiver<u64> {
        self.version.subscribe()
    }

    fn show(&self, snapshot: Arc<Snapshot>, window: MutexGuard<'_, Window>) {
        let version = snapshot.meta.version;
        self.memory.note_held(snapshot.weight.held + window.weight);
        self.latest.store(snapshot);
        drop(window);
        self.version.send_replace(version);
    }

    /// The first snapshot has no commit: what came before it is not known.
    pub fn start(&self, snapshot: Arc<Snapshot>) {
        self.show(snapshot, self.window());
    }

    /// Replaces the latest snapshot by one of the same serial, which no reader can tell from it.
    pub fn amend(&self, snapshot: Arc<Snapshot>) {
        self.latest.store(snapshot);
    }

    /// Returns what has left the window, for the caller to drop when nobody is waiting for it.
    pub fn publish(&self, commit: Commit) -> Vec<Arc<Commit>> {
        let after = commit.after.clone();
        let weight = commit.weight();
        let mut window = self.window();
        window.weight += weight;
        window.commits.push_back(Arc::new(commit));

        let mut expired = Vec::new();
        let max_weight = self.memory.for_history();
        while (window.commits.len() > self.capacity || window.weight > max_weight)
            && let Some(oldest) = window.commits.pop_front()
        {
            window.weight -= oldest.weight();
            expired.push(oldest);
        }
        self.show(after, window);
        expired
    }

    /// `None` if `known` is the latest.
    pub fn news_after(&self, known: &Snapshot) -> Option<News> {
        let window = self.window();
        let commits = &window.commits;
        let next = commits.partition_point(|commit| commit.after.serial <= known.serial);
        if let Some(commit) = commits.get(next)
            && commit.before.serial == known.serial
        {
            return Some(News::Commit(commit.clone()));
        }
        let latest = self.latest();
        (latest.serial > known.serial).then_some(News::Gap(latest))
    }

    /// The commits that are in the window, oldest first.
    pub fn recent(&self) -> Vec<Arc<Commit>> {
        self.window().commits.iter().cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::store::fixtures::update;

    fn feed(capacity: usize) -> Feed {
        Feed::new(capacity, Memory::limited_to(usize::MAX))
    }

    fn publish(feed: &Feed) -> Arc<Snapshot> {
        let before = feed.latest();
        let mut after = (*before).clone();
        after.serial += 1;
        feed.publish(Commit::new(before, Arc::new(after), None));
        feed.latest()
    }

    #[test]
    fn a_reader_goes_on_from_its_snapshot_or_else_from_the_latest() {
        let feed = feed(3);
        let [first, second, _, _, fifth] = [(); 5].map(|()| publish(&feed));
        let news = |known| feed.news_after(known);
        assert!(matches!(news(&first), Some(News::Gap(latest)) if latest.serial == 5));
        assert!(matches!(news(&second), Some(News::Commit(next)) if next.after.serial == 3));
        assert!(news(&fifth).is_none());
    }

    #[test]
    fn the_window_is_never_ahead_of_the_latest_snapshot() {
        const COMMITS: u64 = 200_000;
        let feed = feed(4);
        let mut known = feed.latest();
        std::thread::scope(|threads| {
            threads.spawn(|| (0..COMMITS).for_each(|_| drop(publish(&feed))));
            while known.serial < COMMITS {
                let next = match feed.news_after(&known) {
                    Some(News::Commit(commit)) => commit.after.clone(),
                    Some(News::Gap(latest)) => latest,
                    None => continue,
                };
                assert!(next.serial > known.serial);
                assert!(next.serial <= feed.latest().serial);
                known = next;
            }
        });
    }

    #[test]
    fn large_values_that_were_replaced_leave_the_window_early() {
        let feed = Feed::new(128, Memory::limited_to(200 << 20));
        for round in 0..20 {
            let tunnel = json!({"name": "t", "description": format!("{round:x}").repeat(1 << 20)});
            let before = feed.latest();
            let after = update(&before, &json!({"te": {"tunnels": {"tunnel": [tunnel]}}}));
            feed.publish(Commit::new(before, Arc::new(after.unwrap()), None));
        }
        assert!((1..10).contains(&feed.recent().len()));
    }
}
