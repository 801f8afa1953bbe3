//! The one thread that changes the store.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, SystemTime};

use tokio::sync::oneshot;

use super::error::Error;
use super::feed::{Commit, Feed};
use super::handle::Settings;
use super::inbox::{Done, Inbox, Message, Submission};
use super::records::{self, Record};
use super::request::{Receipt, Timing};
use super::searchers::Searchers;
use super::snapshot::{Snapshot, in_milliseconds, now};
use super::transaction::{Input, Transaction};
use crate::control::Pace;
use crate::routing::Reason;

/// Requests that share one durable write.
const LARGEST_BATCH: usize = 64;
/// After this many batches of nothing but reports, one other request gets its turn.
const MAX_OVERTAKINGS: u32 = 8;
const TIMER_RETRY: Duration = Duration::from_secs(1);

pub trait Backend: Send {
    /// All or nothing, and durable once it returns. `result` is the store with the records written.
    fn write(&mut self, records: &[Record], result: &Snapshot) -> Result<(), Error>;

    /// After a failed write, which may yet have taken effect: all the records, if they are to be read from here.
    fn recover(&mut self) -> Result<Option<Vec<Record>>, Error> {
        Ok(None)
    }
}

/// Keeps nothing.
pub struct Volatile;

impl Backend for Volatile {
    fn write(&mut self, _: &[Record], _: &Snapshot) -> Result<(), Error> {
        Ok(())
    }
}

/// The timers have nobody to reply to.
type Reply = Option<oneshot::Sender<Result<Done, Error>>>;

/// Transactions that are done, and not yet durable.
struct Batch {
    /// Whether the backend can be written to.
    readiness: Result<(), Error>,
    base: Arc<Snapshot>,
    latest: Arc<Snapshot>,
    commits: Vec<Commit>,
    answers: Vec<(Reply, Result<Done, Error>)>,
    blocked: Vec<Reason>,
}

pub struct Writer {
    feed: Arc<Feed>,
    searchers: Arc<Searchers>,
    settings: Settings,
    /// `None` on a replica that does not lead.
    pub backend: Option<Box<dyn Backend>>,
    is_in_doubt: bool,
    /// In nanoseconds since 1970. A timer that could not be handled is not tried again before this.
    timers_rest_until: i64,
    /// The batches in a row in which reports have gone ahead of a request.
    overtakings: u32,
}

impl Writer {
    pub fn new(
        feed: Arc<Feed>,
        searchers: Arc<Searchers>,
        settings: Settings,
        backend: Option<Box<dyn Backend>>,
    ) -> Self {
        Self {
            feed,
            searchers,
            settings,
            backend,
            is_in_doubt: false,
            timers_rest_until: 0,
            overtakings: 0,
        }
    }

    pub fn run(mut self, inbox: &Inbox) {
        // A message that has been received, and whose turn has not come.
        let mut held = None;
        loop {
            let message = match (held.take(), self.until_timer()) {
                (Some(message), _) => Ok(message),
                (None, Some(Duration::ZERO)) => Err(RecvTimeoutError::Timeout),
                (None, _) if inbox.has_report() => {
                    inbox.messages.try_recv().or(Ok(Message::ReportSent))
                }
                (None, Some(wait)) => inbox.messages.recv_timeout(wait),
                (None, None) => inbox.messages.recv().map_err(Into::into),
            };
            match message {
                Ok(Message::Control(work)) => work(&mut self),
                Ok(Message::Stop) | Err(RecvTimeoutError::Disconnected) => return,
                Ok(Message::ReportSent) if !inbox.has_report() => {}
                Ok(first) => held = self.serve(first, inbox),
                Err(RecvTimeoutError::Timeout) => {
                    let mut batch = self.begin_batch();
                    self.add(&mut batch, Input::Tick, None, inbox);
                    self.add_reports(&mut batch, inbox);
                    self.finish_batch(batch);
                    // Timers that are always due must not starve requests.
                    held = inbox.messages.try_recv().ok();
                }
            }
        }
    }

    /// Runs one batch, which a report ends at once. Returns a message that is not part of it.
    fn serve(&mut self, first: Message, inbox: &Inbox) -> Option<Message> {
        let mut batch = self.begin_batch();
        let mut next = Some(first);
        while batch.answers.len() < LARGEST_BATCH {
            let is_overdue = self.overtakings >= MAX_OVERTAKINGS;
            if inbox.has_report() && !is_overdue {
                self.overtakings += 1;
                break;
            }
            match next.take().or_else(|| inbox.messages.try_recv().ok()) {
                Some(Message::ReportSent) => {}
                Some(Message::Run(submission)) => {
                    let Submission { input, reply } = *submission;
                    self.add(&mut batch, input, Some(reply), inbox);
                    self.overtakings = 0;
                }
                other => {
                    self.overtakings = 0;
                    next = other;
                    break;
                }
            }
        }
        self.add_reports(&mut batch, inbox);
        self.finish_batch(batch);
        next.filter(|message| !matches!(message, Message::ReportSent))
    }

    fn add_reports(&self, batch: &mut Batch, inbox: &Inbox) {
        for Submission { input, reply } in
            std::iter::from_fn(|| inbox.take_report()).take(LARGEST_BATCH)
        {
            self.add(batch, input, Some(reply), inbox);
        }
    }

    fn until_timer(&self) -> Option<Duration> {
        let due = self
            .feed
            .latest()
            .next_timer()
            .filter(|_| self.backend.is_some())?;
        let due = due.max(in_milliseconds(self.timers_rest_until));
        Some(Duration::from_millis(
            due.0.saturating_sub(in_milliseconds(now()).0),
        ))
    }

    /// Takes over records that were written elsewhere: all of them, or those since the latest snapshot.
    pub fn adopt(&mut self, records: &[Record], is_whole: bool) -> Result<(), Error> {
        let old = self.feed.latest();
        let base = if is_whole {
            Snapshot::default()
        } else {
            (*old).clone()
        };
        let new = Arc::new(records::apply(&base, records)?);
        if is_whole && old.meta.version == 0 {
            self.feed.start(new);
        } else if new.meta.version != old.meta.version {
            let pending = new.meta.pending.as_ref().or(old.meta.pending.as_ref());
            let confirmation_id = pending.map(|pending| pending.id.clone());
            self.feed.publish(Commit::new(old, new, confirmation_id));
        } else if !is_whole {
            self.feed.amend(new);
        }
        Ok(())
    }

    fn check_backend(&mut self) -> Result<(), Error> {
        let Some(backend) = &mut self.backend else {
            return Err(Error::Unavailable(
                "this replica does not lead; try again".into(),
            ));
        };
        if self.is_in_doubt
            && let Some(records) = backend.recover()?
        {
            self.adopt(&records, true)?;
        }
        self.is_in_doubt = false;
        Ok(())
    }

    fn begin_batch(&mut self) -> Batch {
        let readiness = self.check_backend();
        let base = self.feed.latest();
        Batch {
            readiness,
            latest: base.clone(),
            base,
            commits: Vec::new(),
            answers: Vec::new(),
            blocked: Vec::new(),
        }
    }

    fn add(&self, batch: &mut Batch, input: Input, reply: Reply, inbox: &Inbox) {
        let has_report = || inbox.has_report();
        let run = || {
            Transaction::run(
                &batch.latest,
                input,
                now(),
                &self.settings,
                Pace::of_writer(&has_report),
            )
        };
        let outcome = batch.readiness.clone().and_then(|()| {
            catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|_| {
                Err(Error::Storage(
                    "an internal error stopped this request; nothing was changed".into(),
                ))
            })
        });
        let answer = outcome.map(|mut done| {
            let before = std::mem::replace(&mut batch.latest, Arc::new(done.new));
            let mut timestamp = now().max(before.meta.timestamp);
            if batch.latest.meta.version != before.meta.version {
                timestamp = batch.latest.meta.timestamp;
                batch.commits.push(Commit::new(
                    before,
                    batch.latest.clone(),
                    done.confirmation_id,
                ));
            }
            batch.blocked.append(&mut done.blocked);
            let receipt = Receipt {
                version: batch.latest.meta.version,
                timestamp,
                output: done.output,
                reported: done.reported,
                timings: done.timings,
            };
            let claim = self.searchers.claim(done.awaited);
            Done { receipt, claim }
        });
        batch.answers.push((reply, answer));
    }

    /// Writes, publishes and replies.
    fn finish_batch(&mut self, batch: Batch) {
        let Batch {
            base,
            latest,
            commits,
            answers,
            blocked,
            ..
        } = batch;
        let start = SystemTime::now();
        let backend = self.backend.as_mut().filter(|_| latest.meta != base.meta);
        let written =
            backend.map(|backend| backend.write(&records::between(&base, &latest), &latest));
        let timing = Timing {
            stage: "commit".into(),
            start,
            end: SystemTime::now(),
        };
        let mut expired = Vec::new();
        if matches!(written, Some(Err(_))) {
            self.is_in_doubt = true;
        } else {
            if let Some(observe) = self
                .settings
                .observer
                .as_ref()
                .filter(|_| !commits.is_empty())
            {
                observe(
                    timing.end.duration_since(start).unwrap_or_default(),
                    &blocked,
                );
            }
            expired.extend(commits.into_iter().map(|commit| self.feed.publish(commit)));
            self.feed.amend(latest.clone());
        }
        for (reply, answer) in answers {
            let mut answer = written.clone().unwrap_or(Ok(())).and(answer);
            if let (Ok(done), Some(_)) = (&mut answer, &written) {
                done.receipt.timings.push(timing.clone());
            }
            match reply {
                Some(reply) => drop(reply.send(answer)),
                None => self.after_timers(
                    answer.err(),
                    latest.next_timer() == base.next_timer() && written.is_none(),
                ),
            }
        }
        if self.feed.latest().state.has_backlog() {
            self.searchers.announce_work();
        }
    }

    fn after_timers(&mut self, error: Option<Error>, was_in_vain: bool) {
        if let Some(error) = &error {
            tracing::error!(%error, "timers could not be handled");
        }
        if error.is_some() || was_in_vain {
            self.timers_rest_until = now() + TIMER_RETRY.as_nanos() as i64;
        }
    }
}
