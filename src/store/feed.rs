//! The latest snapshot, and a bounded window of the commits that led to it.
//!
//! Subscribers have no queue of their own. Each knows the snapshot that it has sent and reads on
//! from there, or from the latest if it has fallen out of the window.
//!
//! Commits of nothing but readings come every second, and would push the others out. Only the last
//! few are kept, and a reader that has missed earlier ones takes them as one.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use arc_swap::ArcSwap;
use tokio::sync::watch;

use super::memory::Memory;
use super::snapshot::Snapshot;
use crate::control::differences;
use crate::model::Delta;

const MAX_READING_COMMITS: usize = 8;
/// Of the receivers of one tunnel.
const RECEIVERS_BYTES: usize = 1 << 10;

pub struct Commit {
    pub before: Arc<Snapshot>,
    pub after: Arc<Snapshot>,
    /// The id of the confirmed commit that this one starts, ends or is part of.
    pub confirmation_id: Option<String>,
    delta: OnceLock<Delta>,
    /// About the bytes that only it keeps alive, once it is in the window.
    weight: usize,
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
            weight: 0,
        }
    }

    /// It has brought readings alone, and so is no version.
    pub fn is_of_readings(&self) -> bool {
        let before = &self.before.meta;
        let after = &self.after.meta;
        before.version == after.version && before.timestamp == after.timestamp
    }

    /// About the bytes that `before` has and `after` has not, but for readings.
    fn shed(&self) -> usize {
        let Self { before, after, .. } = self;
        let tunnels = differences(&before.state.tunnels, &after.state.tunnels);
        after.weight.shed_since(before.weight, tunnels.count())
    }

    fn tunnels_with_new_readings(&self) -> usize {
        let before = &self.before.state.measurements;
        differences(&before.latest, &self.after.state.measurements.latest).count()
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
    /// Only readings lie between the reader's snapshot and this one.
    Readings(Arc<Snapshot>),
}

#[derive(Default)]
struct Window {
    commits: VecDeque<Arc<Commit>>,
    /// About the bytes that only these commits keep alive.
    weight: usize,
    /// Of the commits, those of readings.
    of_readings: usize,
    /// The tunnels that have had new readings since the last version.
    unweighed: usize,
}

impl Window {
    /// A version keeps the readings of its time alive, so it is charged with all since the last.
    fn weigh(&mut self, commit: &mut Commit) {
        self.unweighed += commit.tunnels_with_new_readings();
        if !commit.is_of_readings() {
            let all = commit.after.state.measurements.latest.len();
            let replaced = std::mem::take(&mut self.unweighed).min(all);
            commit.weight += replaced * RECEIVERS_BYTES;
        }
    }

    fn push(&mut self, mut commit: Commit) {
        self.weigh(&mut commit);
        self.weight += commit.weight;
        self.of_readings += usize::from(commit.is_of_readings());
        self.commits.push_back(Arc::new(commit));
    }

    /// The next commit that there is no room for.
    fn pop_excess(&mut self, capacity: usize, max_weight: usize) -> Option<Arc<Commit>> {
        let place = if self.of_readings > MAX_READING_COMMITS {
            self.commits.iter().position(|own| own.is_of_readings())?
        } else if self.commits.len() - self.of_readings > capacity || self.weight > max_weight {
            0
        } else {
            return None;
        };
        let commit = self.commits.remove(place)?;
        self.weight -= commit.weight;
        self.of_readings -= usize::from(commit.is_of_readings());
        Some(commit)
    }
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
    pub fn publish(&self, mut commit: Commit) -> Vec<Arc<Commit>> {
        let after = commit.after.clone();
        commit.weight = commit.shed();
        let mut window = self.window();
        window.push(commit);

        let max_weight = self.memory.for_history();
        let expired = std::iter::from_fn(|| window.pop_excess(self.capacity, max_weight)).collect();
        self.show(after, window);
        expired
    }

    /// `None` if `known` is the latest.
    pub fn news_after(&self, known: &Snapshot) -> Option<News> {
        let window = self.window();
        let commits = &window.commits;
        let next = commits.partition_point(|commit| commit.after.serial <= known.serial);
        match commits.get(next) {
            Some(commit) if commit.before.serial == known.serial => {
                return Some(News::Commit(commit.clone()));
            }
            Some(commit) if commit.before.meta.timestamp == known.meta.timestamp => {
                return Some(News::Readings(commit.before.clone()));
            }
            _ => {}
        }
        let latest = self.latest();
        (latest.serial > known.serial).then_some(News::Gap(latest))
    }

    /// The versions that are in the window, oldest first.
    pub fn recent(&self) -> Vec<Arc<Commit>> {
        let window = self.window();
        let versions = window.commits.iter().filter(|own| !own.is_of_readings());
        versions.cloned().collect()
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
        publish_with(feed, |after| after.meta.timestamp += 1)
    }

    fn publish_with(feed: &Feed, edit: impl FnOnce(&mut Snapshot)) -> Arc<Snapshot> {
        let before = feed.latest();
        let mut after = (*before).clone();
        after.serial += 1;
        edit(&mut after);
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
                    Some(News::Gap(later) | News::Readings(later)) => later,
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

    #[test]
    fn readings_push_no_version_out_of_the_window_and_a_late_reader_misses_none() {
        let feed = feed(3);
        let mut known = feed.latest();
        for _ in 0..3 {
            for _ in 0..100 {
                publish_with(&feed, |_| {});
            }
            publish(&feed);
        }
        assert_eq!(feed.recent().len(), 3);

        let mut versions = 0;
        while let Some(news) = feed.news_after(&known) {
            known = match news {
                News::Commit(commit) => {
                    versions += usize::from(!commit.is_of_readings());
                    commit.after.clone()
                }
                News::Readings(later) => later,
                News::Gap(_) => panic!("a version was skipped"),
            };
        }
        assert_eq!((versions, known.serial), (3, 303));
    }
}
