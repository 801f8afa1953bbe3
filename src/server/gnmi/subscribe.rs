//! Subscribe. Nothing is rendered until the client can take it, so one that never reads holds a
//! snapshot or two and costs nothing else.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use async_stream::try_stream;
use bytes::Bytes;
use futures_util::stream::BoxStream;
use tokio::sync::watch;
use tokio::time::Instant;
use tonic::{Status, Streaming};

use super::Encoded;
use super::notification::wrap;
use super::pages::{Cache, Pass};
use super::request_guard::{Shape, decode};
use super::subscription::Order;
use crate::server::proto::gnmi::subscribe_request::Request;
use crate::server::proto::gnmi::subscribe_response::Response;
use crate::server::proto::gnmi::subscription_list::Mode;
use crate::server::proto::gnmi::{SubscribeRequest, SubscribeResponse};
use crate::server::proto::gnmi_ext::config_subscription::Action;
use crate::server::proto::gnmi_ext::extension::Ext;
use crate::server::proto::gnmi_ext::{ConfigSubscription, ConfigSubscriptionSyncDone, Extension};
use crate::server::{Shared, off_thread, status};
use crate::store::{self, Commit, Snapshot};

/// How often a quiet stream checks that its replica can still serve.
const READINESS_INTERVAL: Duration = Duration::from_secs(1);
/// A stream that has sent no subscription list by then is closed.
const FIRST_MESSAGE_TIMEOUT: Duration = Duration::from_secs(60);

/// What a stream sends next. A number is a subscription's place in the order.
enum Task {
    All {
        timestamp: i64,
    },
    Changes {
        commit: Arc<Commit>,
        skipped: Vec<Arc<Commit>>,
    },
    Sample(usize),
    Heartbeat(usize),
    Finish,
}

/// The timers of one subscription, and for a sampled one the version that it has sent.
struct Clock {
    sample_at: Option<Instant>,
    heartbeat_at: Option<Instant>,
    sampled: Option<Arc<Snapshot>>,
}

struct Session {
    shared: Arc<Shared>,
    order: Order,
    /// `None` once the client has closed its side, which does not end a STREAM.
    requests: Option<Streaming<Bytes>>,
    versions: watch::Receiver<u64>,
    /// What the client has been told of.
    sent: Arc<Snapshot>,
    clocks: Vec<Clock>,
    timer_rang: bool,
}

pub(super) async fn subscribe(
    shared: Arc<Shared>,
    cache: Arc<Cache>,
    mut requests: Streaming<Bytes>,
) -> Result<BoxStream<'static, Result<Encoded, Status>>, Status> {
    let place = shared.admit_subscriber()?;
    let first = tokio::select! {
        first = tokio::time::timeout(FIRST_MESSAGE_TIMEOUT, requests.message()) => first.unwrap_or(Ok(None))?,
        () = shared.stopping.cancelled() => shared.readiness().map(|()| None)?,
    };
    let (first, limits, interests) = (
        first.ok_or_else(|| Status::invalid_argument("no subscription list came"))?,
        shared.limits.clone(),
        cache.clone(),
    );
    let order = off_thread(move || Order::read(first, &limits, &interests)).await?;
    let mut session = Session::start(shared, order, requests).await?;
    Ok(Box::pin(try_stream! {
        let _place = place;
        let mut task = Task::All { timestamp: session.order.history.map_or_else(store::now, |period| period.start.max(1)) };
        while !matches!(task, Task::Finish) {
            let mut has_sent = false;
            for at in session.concerned(&task) {
                for mut pass in session.passes(&task, at)? {
                    while let Some(bodies) = pass.next_page(&cache) {
                        session.shared.readiness()?;
                        for body in bodies {
                            has_sent = true;
                            yield wrap(&pass.interest.selection, pass.timestamp, body);
                        }
                        tokio::task::coop::consume_budget().await;
                        if pass.has_more() {
                            tokio::task::yield_now().await;
                        }
                    }
                }
            }
            if let Some(marker) = session.marker(&task, has_sent) {
                yield Encoded::of(&marker);
            }
            drop(task);
            task = session.next_task().await?;
        }
    }))
}

impl Session {
    async fn start(
        shared: Arc<Shared>,
        order: Order,
        requests: Streaming<Bytes>,
    ) -> Result<Self, Status> {
        let (versions, current) = (shared.store()?.versions(), shared.current().await?);
        let sent = order
            .history
            .map_or(Ok(current), |period| period.first_snapshot(shared.store()?))?;
        let after = |interval: Option<Duration>| Instant::now().checked_add(interval?);
        let clock = |own: &super::subscription::Subscription| Clock {
            sample_at: after(own.sample_interval),
            heartbeat_at: after(own.heartbeat),
            sampled: own.sample_interval.map(|_| sent.clone()),
        };
        Ok(Self {
            clocks: order.subscriptions.iter().map(clock).collect(),
            shared,
            order,
            requests: Some(requests),
            versions,
            sent,
            timer_rang: false,
        })
    }

    fn concerned(&self, task: &Task) -> std::ops::Range<usize> {
        match task {
            Task::Sample(at) | Task::Heartbeat(at) => *at..at + 1,
            Task::All { .. } if self.order.updates_only => 0..0,
            _ => 0..self.order.subscriptions.len(),
        }
    }

    fn passes(&mut self, task: &Task, at: usize) -> Result<Vec<Pass>, Status> {
        let (own, now) = (&self.order.subscriptions[at], store::now());
        Ok(match (task, &mut self.clocks[at].sampled) {
            (Task::All { timestamp }, _) => {
                vec![Pass::whole(&own.interest, &self.sent, *timestamp)]
            }
            (Task::Changes { commit, skipped }, None) => {
                let mut counts = HashMap::new();
                skipped
                    .iter()
                    .flat_map(|commit| commit.delta().own_entries())
                    .for_each(|entry| *counts.entry(entry.clone()).or_insert(0) += 1);
                vec![
                    Pass::changes(&own.interest, commit).folding(
                        counts
                            .into_iter()
                            .filter(|(_, count)| *count > 1)
                            .map(|(entry, count)| (entry, count - 1))
                            .collect(),
                    ),
                ]
            }
            (Task::Heartbeat(_), None) => vec![Pass::whole(&own.interest, &self.sent, now)],
            (Task::Sample(_) | Task::Heartbeat(_), Some(sampled)) => {
                let latest = self.shared.store()?.snapshot();
                let mut changes = Pass::changes(
                    &own.interest,
                    &Commit::new(
                        std::mem::replace(sampled, latest.clone()),
                        latest.clone(),
                        None,
                    ),
                );
                (changes.timestamp, changes.only_deletes) = (
                    now,
                    !own.suppresses_redundant || matches!(task, Task::Heartbeat(_)),
                );
                let whole = changes
                    .only_deletes
                    .then(|| Pass::whole(&own.interest, &latest, now));
                std::iter::once(changes).chain(whole).collect()
            }
            _ => Vec::new(),
        })
    }

    /// What ends a task: `sync_response`, or for a config subscription `sync_done`.
    fn marker(&self, task: &Task, has_sent: bool) -> Option<SubscribeResponse> {
        match task {
            Task::All { .. } => Some(SubscribeResponse {
                response: Some(Response::SyncResponse(true)),
                extension: Vec::new(),
            }),
            Task::Changes { commit, .. } if self.order.is_of_config && has_sent => {
                let (commit_confirm_id, server_commit_id) = (
                    commit.confirmation_id.clone().unwrap_or_default(),
                    commit.after.meta.version.to_string(),
                );
                let action = Some(Action::SyncDone(ConfigSubscriptionSyncDone {
                    commit_confirm_id,
                    server_commit_id,
                    done: true,
                }));
                Some(SubscribeResponse {
                    response: None,
                    extension: vec![Extension {
                        ext: Some(Ext::ConfigSubscription(ConfigSubscription { action })),
                    }],
                })
            }
            _ => None,
        }
    }

    /// The next commit, or all that have come as one if the next has left the window.
    fn next_changes(&mut self) -> Result<Option<Task>, Status> {
        self.versions.mark_unchanged();
        let (store, version) = (self.shared.store()?, self.sent.meta.version);
        if self.clocks.iter().all(|clock| clock.sampled.is_some()) {
            self.sent = store.snapshot();
            return Ok(None);
        }
        let (latest, next) = (store.snapshot(), store.commits_since(version, 1).pop());
        let (commit, skipped) = match next {
            Some(next) if next.before.meta.version == version => (next, Vec::new()),
            _ if latest.meta.version == version => return Ok(None),
            _ if self.order.history.is_some() => {
                return Err(Status::out_of_range(
                    "the rest of the range has left the history",
                ));
            }
            _ => {
                self.shared
                    .telemetry
                    .count_coalesced(latest.meta.version.saturating_sub(version + 1));
                (
                    Arc::new(Commit::new(self.sent.clone(), latest, None)),
                    store.commits_since(version, usize::MAX),
                )
            }
        };
        if self
            .range_end()
            .is_some_and(|end| commit.after.meta.timestamp >= end)
        {
            return Ok(Some(Task::Finish));
        }
        self.sent = commit.after.clone();
        Ok(Some(Task::Changes { commit, skipped }))
    }

    fn range_end(&self) -> Option<i64> {
        self.order.history?.end
    }

    fn next_timer(&self) -> Option<(Instant, usize, bool)> {
        let timers =
            self.clocks.iter().enumerate().flat_map(|(at, clock)| {
                [(clock.heartbeat_at, at, false), (clock.sample_at, at, true)]
            });
        timers
            .filter_map(|(due, at, is_sample)| Some((due?, at, is_sample)))
            .min()
    }

    /// Ticks that a slow client has missed are left out.
    fn ring(&mut self, (due, at, is_sample): (Instant, usize, bool)) -> Task {
        let (clock, own, now) = (
            &mut self.clocks[at],
            &self.order.subscriptions[at],
            Instant::now(),
        );
        let (timer, interval) = if is_sample {
            (&mut clock.sample_at, own.sample_interval)
        } else {
            (&mut clock.heartbeat_at, own.heartbeat)
        };
        *timer = interval.and_then(|interval| {
            due.checked_add(interval)
                .filter(|next| *next > now)
                .or(now.checked_add(interval))
        });
        if is_sample {
            Task::Sample(at)
        } else {
            Task::Heartbeat(at)
        }
    }

    async fn next_task(&mut self) -> Result<Task, Status> {
        // After a timer, changes get their turn, and the other way round.
        let mut timers_first = !std::mem::replace(&mut self.timer_rang, false);
        loop {
            self.shared.readiness()?;
            if self.order.mode == Mode::Once
                || (self.order.mode == Mode::Poll && self.requests.is_none())
            {
                return Ok(Task::Finish);
            }
            let (timer, until_end) = (
                self.next_timer(),
                self.range_end().map(|end| {
                    Duration::from_nanos(end.saturating_sub(store::now()).max(0) as u64)
                }),
            );
            if let Some(due) = timer.filter(|(due, ..)| {
                std::mem::replace(&mut timers_first, true) && *due <= Instant::now()
            }) {
                self.timer_rang = true;
                return Ok(self.ring(due));
            }
            let is_stream = self.order.mode == Mode::Stream;
            if let Some(task) = if is_stream {
                self.next_changes()?
            } else {
                None
            }
            .or(until_end.filter(Duration::is_zero).map(|_| Task::Finish))
            {
                return Ok(task);
            }
            let pause = Instant::now()
                + until_end
                    .unwrap_or(READINESS_INTERVAL)
                    .min(READINESS_INTERVAL);
            let requests = &mut self.requests;
            let message = tokio::select! {
                Some(message) = async { Some(requests.as_mut()?.message().await) } => message,
                _ = self.versions.changed(), if is_stream => continue,
                () = tokio::time::sleep_until(timer.map_or(pause, |(due, ..)| due.min(pause))) => continue,
                () = self.shared.stopping.cancelled() => continue,
            };
            match message.map_err(|failure| {
                status::name_size_limit(failure, self.shared.limits.max_message_size)
            })? {
                Some(bytes) => return self.poll(bytes).await,
                None => self.requests = None,
            }
        }
    }

    async fn poll(&mut self, bytes: Bytes) -> Result<Task, Status> {
        match (
            decode::<SubscribeRequest>(bytes, Shape::Subscribe, &self.shared.limits)?.request,
            self.order.mode,
        ) {
            (Some(Request::Poll(_)), Mode::Poll) => {
                self.sent = self.shared.current().await?;
                Ok(Task::All {
                    timestamp: store::now(),
                })
            }
            (Some(Request::Subscribe(_)), _) => Err(Status::invalid_argument(
                "a stream takes one subscription list; open another for more",
            )),
            _ => Err(Status::invalid_argument(
                "only a POLL subscription takes further messages, and only polls",
            )),
        }
    }
}
