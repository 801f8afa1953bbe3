//! What one Subscribe stream has been told, and what it is to be told next.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tokio::sync::watch;
use tokio::time::Instant;
use tonic::{Status, Streaming};

use super::pass::Pass;
use super::request_guard::{Shape, decode};
use super::stamps::Stamps;
use super::subscription::SubscriptionList;
use super::timers::{Tick, Timer, Timers};
use crate::model::Entry;
use crate::server::proto::gnmi::subscribe_request::Request;
use crate::server::proto::gnmi::subscribe_response::Response;
use crate::server::proto::gnmi::subscription_list::Mode;
use crate::server::proto::gnmi::{SubscribeRequest, SubscribeResponse};
use crate::server::proto::gnmi_ext::config_subscription::Action;
use crate::server::proto::gnmi_ext::extension::Ext;
use crate::server::proto::gnmi_ext::{ConfigSubscription, ConfigSubscriptionSyncDone, Extension};
use crate::server::shared::Shared;
use crate::server::status;
use crate::store::{self, Commit, News, Reservation, Snapshot};

/// How often a quiet stream checks that its replica can still serve.
const READINESS_INTERVAL: Duration = Duration::from_secs(1);

/// What a stream sends next.
pub enum Task {
    /// Every value: at the start, and for each poll.
    All {
        timestamp: i64,
    },
    Changes {
        commit: Arc<Commit>,
        /// Those that are folded into `commit` for a slow client, as far as they are known.
        skipped: Vec<Arc<Commit>>,
        timestamp: i64,
    },
    Timer {
        timer: Timer,
        timestamp: i64,
    },
}

/// The position of one stream in the store's history. It has no queue: the next task is worked
/// out from `sent` and the store's window of recent commits.
pub struct Session {
    shared: Arc<Shared>,
    list: SubscriptionList,
    /// `None` once the client has closed its side, which does not end a STREAM.
    requests: Option<Streaming<Bytes>>,
    versions: watch::Receiver<u64>,
    /// What the subscriptions that follow changes have been told of.
    sent: Arc<Snapshot>,
    /// By subscription: what a sampled one has been told of.
    sampled: Vec<Option<Arc<Snapshot>>>,
    timers: Timers,
    stamps: Stamps,
    last_task_was_timer: bool,
}

impl Session {
    pub async fn start(
        shared: Arc<Shared>,
        list: SubscriptionList,
        requests: Streaming<Bytes>,
    ) -> Result<Self, Status> {
        let versions = shared.store()?.versions();
        let mut sent = shared.current().await?;
        if let Some(period) = list.history {
            sent = period.first_snapshot(shared.store()?)?;
        }

        let now = Instant::now();
        let mut timers = Timers::default();
        let mut sampled = Vec::new();
        for (index, subscription) in list.subscriptions.iter().enumerate() {
            let intervals = subscription.intervals;
            if let Some(interval) = intervals.sample {
                timers.start(index, Tick::Sample, interval, now);
            }
            if let Some(interval) = intervals.heartbeat {
                timers.start(index, Tick::Heartbeat, interval, now);
            }
            sampled.push(intervals.sample.map(|_| sent.clone()));
        }
        Ok(Self {
            shared,
            list,
            requests: Some(requests),
            versions,
            sent,
            sampled,
            timers,
            stamps: Stamps::default(),
            last_task_was_timer: false,
        })
    }

    pub fn first_task(&mut self) -> Task {
        let timestamp = match self.list.history {
            Some(period) => self.stamps.of_past(period.start.max(1)),
            None => self.stamps.next(store::now()),
        };
        Task::All { timestamp }
    }

    /// The subscriptions that a task is for, by their place in the list.
    pub fn concerned(&self, task: &Task) -> Range<usize> {
        match task {
            Task::Timer { timer, .. } => timer.subscription..timer.subscription + 1,
            Task::All { .. } if self.list.updates_only => 0..0,
            _ => 0..self.list.subscriptions.len(),
        }
    }

    /// What a task has to say to one subscription.
    pub fn passes(&mut self, task: &Task, index: usize) -> Result<Vec<Pass>, Status> {
        let subscription = &self.list.subscriptions[index];
        let interest = &subscription.interest;
        Ok(match (task, &mut self.sampled[index]) {
            (Task::All { timestamp }, _) => vec![Pass::whole(interest, &self.sent, *timestamp)],
            (Task::Changes { .. }, Some(_)) => Vec::new(),
            (
                Task::Changes {
                    commit,
                    skipped,
                    timestamp,
                },
                None,
            ) => {
                let mut changes = Pass::changes(interest, commit, *timestamp);
                changes.duplicates = duplicates(skipped);
                vec![changes]
            }
            (Task::Timer { timestamp, .. }, None) => {
                vec![Pass::whole(interest, &self.sent, *timestamp)]
            }
            (Task::Timer { timer, timestamp }, Some(sampled)) => {
                let latest = self.shared.store()?.snapshot();
                let previous = std::mem::replace(sampled, latest.clone());
                let since_previous = Commit::new(previous, latest.clone(), None);
                let mut changes = Pass::changes(interest, &since_previous, *timestamp);
                if subscription.suppresses_redundant && timer.tick == Tick::Sample {
                    return Ok(vec![changes]);
                }
                // All the values follow, so only what has gone is taken from the changes.
                changes.only_deletes = true;
                vec![changes, Pass::whole(interest, &latest, *timestamp)]
            }
        })
    }

    /// What ends a task: `sync_response`, or for a config subscription `sync_done`.
    pub fn marker(&self, task: &Task, has_sent: bool) -> Option<SubscribeResponse> {
        match task {
            Task::All { .. } => Some(SubscribeResponse {
                response: Some(Response::SyncResponse(true)),
                extension: Vec::new(),
            }),
            Task::Changes { commit, .. } if self.list.is_of_config && has_sent => {
                Some(sync_done(commit))
            }
            _ => None,
        }
    }

    /// Waits until there is something to send. `None` ends the stream.
    pub async fn next_task(&mut self, memory: &Reservation) -> Result<Option<Task>, Status> {
        // After a timer, changes get their turn, and the other way round.
        let mut may_ring = !std::mem::take(&mut self.last_task_was_timer);
        loop {
            self.shared.readiness()?;
            self.stamps.check(store::now(), Instant::now())?;
            let mode = self.list.mode;
            if mode == Mode::Once || (mode == Mode::Poll && self.requests.is_none()) {
                return Ok(None);
            }
            if may_ring && let Some(timer) = self.timers.ring(Instant::now()) {
                self.last_task_was_timer = true;
                let timestamp = self.stamps.next(store::now());
                return Ok(Some(Task::Timer { timer, timestamp }));
            }
            may_ring = true;

            // Read before the changes, so that none within the range is missed.
            let time_left = self.time_left_in_range();
            if mode == Mode::Stream
                && let Some(changes) = self.next_changes()?
            {
                let is_past_range = self
                    .range_end()
                    .is_some_and(|end| self.sent.meta.timestamp >= end);
                return Ok((!is_past_range).then_some(changes));
            }
            if time_left == Some(Duration::ZERO) {
                return Ok(None);
            }
            if let Some(message) = self.wait(time_left).await? {
                return self.poll(message, memory).await.map(Some);
            }
        }
    }

    /// The next commit, or all that have come as one if the next has left the window.
    fn next_changes(&mut self) -> Result<Option<Task>, Status> {
        self.versions.mark_unchanged();
        let store = self.shared.store()?;
        if self.sampled.iter().all(Option::is_some) {
            // Nobody follows changes, so the old snapshot need not be held.
            self.sent = store.snapshot();
            return Ok(None);
        }

        let mut skipped = Vec::new();
        let commit = match store.news_after(&self.sent) {
            None => return Ok(None),
            Some(News::Commit(commit)) => commit,
            Some(News::Readings(later)) => Arc::new(Commit::new(self.sent.clone(), later, None)),
            Some(News::Gap(_)) if self.list.history.is_some() => {
                let why = "the rest of the range has left the history";
                return Err(Status::out_of_range(why));
            }
            Some(News::Gap(latest)) => {
                let folded = self.sent.serial + 1..=latest.serial;
                self.shared
                    .telemetry
                    .count_coalesced(folded.end() - folded.start());
                skipped = store.recent_commits();
                skipped.retain(|commit| folded.contains(&commit.after.serial));
                Arc::new(Commit::new(self.sent.clone(), latest, None))
            }
        };
        self.sent = commit.after.clone();

        let committed = commit.after.meta.timestamp;
        let timestamp = match self.list.history {
            Some(_) => self.stamps.of_past(committed),
            None => self.stamps.of_commit(committed, store::now()),
        };
        Ok(Some(Task::Changes {
            commit,
            skipped,
            timestamp,
        }))
    }

    fn range_end(&self) -> Option<i64> {
        self.list.history?.end
    }

    fn time_left_in_range(&self) -> Option<Duration> {
        let nanoseconds = self.range_end()?.saturating_sub(store::now());
        Some(Duration::from_nanos(nanoseconds.max(0) as u64))
    }

    /// Waits for a commit, a timer, shutdown or a message, and returns the message.
    async fn wait(&mut self, time_left: Option<Duration>) -> Result<Option<Bytes>, Status> {
        let pause = time_left.unwrap_or(Duration::MAX).min(READINESS_INTERVAL);
        let mut deadline = Instant::now() + pause;
        if let Some(due) = self.timers.next_due() {
            deadline = deadline.min(due);
        }

        let next_message = async { Some(self.requests.as_mut()?.message().await) };
        let message = tokio::select! {
            Some(message) = next_message => message,
            _ = self.versions.changed(), if self.list.mode == Mode::Stream => return Ok(None),
            () = tokio::time::sleep_until(deadline) => return Ok(None),
            () = self.shared.stopping.cancelled() => return Ok(None),
        };
        let max_size = self.shared.limits.max_message_size;
        let message = message.map_err(|failure| status::name_size_limit(failure, max_size))?;
        if message.is_none() {
            self.requests = None;
        }
        Ok(message)
    }

    async fn poll(&mut self, bytes: Bytes, memory: &Reservation) -> Result<Task, Status> {
        let message: SubscribeRequest =
            decode(bytes, Shape::Subscribe, &self.shared.limits, memory)?;
        match message.request {
            Some(Request::Poll(_)) if self.list.mode == Mode::Poll => {
                self.sent = self.shared.current().await?;
                let timestamp = self.stamps.next(store::now());
                Ok(Task::All { timestamp })
            }
            Some(Request::Subscribe(_)) => Err(Status::invalid_argument(
                "a stream takes one subscription list; open another for more",
            )),
            _ => Err(Status::invalid_argument(
                "only a POLL subscription takes further messages, and only polls",
            )),
        }
    }
}

/// By entry: how many of its changes the client is not told of, which is all but the last.
fn duplicates(skipped: &[Arc<Commit>]) -> HashMap<Entry, u32> {
    let mut counts: HashMap<Entry, u32> = HashMap::new();
    for commit in skipped {
        for entry in commit.delta().own_entries() {
            counts
                .entry(entry.clone())
                .and_modify(|count| *count += 1)
                .or_insert(0);
        }
    }
    counts.retain(|_, count| *count > 0);
    counts
}

fn sync_done(commit: &Commit) -> SubscribeResponse {
    let action = Some(Action::SyncDone(ConfigSubscriptionSyncDone {
        commit_confirm_id: commit.confirmation_id.clone().unwrap_or_default(),
        server_commit_id: commit.after.meta.version.to_string(),
        done: true,
    }));
    let ext = Some(Ext::ConfigSubscription(ConfigSubscription { action }));
    SubscribeResponse {
        response: None,
        extension: vec![Extension { ext }],
    }
}
