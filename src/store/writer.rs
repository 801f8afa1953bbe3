//! The one thread that changes the store.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, SystemTime};

use tokio::sync::oneshot;

use super::backend::{Backend, Extent, Replicated};
use super::board::Board;
use super::error::Error;
use super::feed::{Commit, Feed};
use super::inbox::{Done, Inbox, Message, Submission};
use super::records::{self, Record};
use super::request::{Receipt, Timing};
use super::settings::Settings;
use super::snapshot::{Snapshot, in_milliseconds, now};
use super::transaction::{Input, Transaction};
use crate::control::Pace;
use crate::routing::Reason;

/// Requests that share one durable write.
const MAX_BATCH: usize = 64;
/// After this many batches of nothing but reports, one other request gets its turn.
const MAX_OVERTAKINGS: u32 = 8;
const TIMER_RETRY: Duration = Duration::from_secs(1);

/// The timers have nobody to reply to.
type Reply = Option<oneshot::Sender<Result<Done, Error>>>;

struct Answer {
    reply: Reply,
    outcome: Result<Done, Error>,
}

/// Transactions that are done, and not yet durable.
struct Batch {
    /// Whether the backend can be written to.
    readiness: Result<(), Error>,
    base: Arc<Snapshot>,
    latest: Arc<Snapshot>,
    commits: Vec<Commit>,
    answers: Vec<Answer>,
    blocked: Vec<Reason>,
}

/// Runs requests one after the other, in batches that share one durable write.
///
/// Nothing is published or answered before that write has succeeded. If it fails, every request of
/// the batch fails, and the latest snapshot stays as it was.
pub struct Writer {
    feed: Arc<Feed>,
    board: Arc<Board>,
    settings: Settings,
    /// `None` on a replica that does not lead.
    backend: Option<Box<dyn Backend>>,
    /// A write has failed, and may yet have taken effect.
    is_in_doubt: bool,
    /// In nanoseconds since 1970. A timer that could not be handled is not tried again before this.
    timers_rest_until: i64,
    /// The batches in a row in which reports have gone ahead of a request.
    overtakings: u32,
}

impl Writer {
    pub fn new(
        feed: Arc<Feed>,
        board: Arc<Board>,
        settings: Settings,
        backend: Option<Box<dyn Backend>>,
    ) -> Self {
        Self {
            feed,
            board,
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
        while batch.answers.len() < MAX_BATCH {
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
        for _ in 0..MAX_BATCH {
            let Some(Submission { input, reply }) = inbox.take_report() else {
                return;
            };
            self.add(batch, input, Some(reply), inbox);
        }
    }

    fn until_timer(&self) -> Option<Duration> {
        // Only the leader runs the timers.
        self.backend.as_ref()?;
        let due = self
            .feed
            .latest()
            .next_timer()?
            .max(in_milliseconds(self.timers_rest_until));
        let now = in_milliseconds(now());
        Some(Duration::from_millis(due.0.saturating_sub(now.0)))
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
            self.adopt(&records, Extent::Whole)?;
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
        let transaction = self.transact(batch, input, inbox);
        let outcome = transaction.map(|transaction| self.take_in(batch, transaction));
        batch.answers.push(Answer { reply, outcome });
    }

    fn transact(&self, batch: &Batch, input: Input, inbox: &Inbox) -> Result<Transaction, Error> {
        batch.readiness.clone()?;
        let has_report = || inbox.has_report();
        let pace = Pace::of_writer(&has_report);
        let run = || Transaction::run(&batch.latest, input, now(), &self.settings, pace);
        let panicked = "an internal error stopped this request; nothing was changed";
        catch_unwind(AssertUnwindSafe(run)).map_err(|_| Error::Storage(panicked.into()))?
    }

    /// Makes a transaction's result the one that the next in the batch starts from.
    fn take_in(&self, batch: &mut Batch, transaction: Transaction) -> Done {
        let after = Arc::new(transaction.new);
        let before = std::mem::replace(&mut batch.latest, after.clone());
        let mut receipt = Receipt {
            version: after.meta.version,
            timestamp: now().max(before.meta.timestamp),
            output: transaction.output,
            reported: transaction.reported,
            timings: transaction.timings,
        };
        if after.meta.version != before.meta.version {
            receipt.timestamp = after.meta.timestamp;
            batch
                .commits
                .push(Commit::new(before, after, transaction.confirmation_id));
        }
        batch.blocked.extend(transaction.blocked);
        Done {
            receipt,
            claim: self.board.claim(transaction.awaited),
        }
    }

    /// Returns when the write began and ended. `None` if there is nothing to write.
    fn write(&mut self, base: &Snapshot, latest: &Snapshot) -> Result<Option<Timing>, Error> {
        let Some(backend) = self.backend.as_mut().filter(|_| latest.meta != base.meta) else {
            return Ok(None);
        };
        let start = SystemTime::now();
        if let Err(error) = backend.write(&records::between(base, latest), latest) {
            self.is_in_doubt = true;
            return Err(error);
        }
        Ok(Some(Timing {
            stage: "commit".into(),
            start,
            end: SystemTime::now(),
        }))
    }

    /// Writes, publishes and replies.
    fn finish_batch(&mut self, batch: Batch) {
        let written = self.write(&batch.base, &batch.latest);
        // Freeing old snapshots takes time, so they go after the replies.
        let mut expired = Vec::new();
        if let Ok(timing) = &written {
            if let Some(observe) = &self.settings.observer
                && !batch.commits.is_empty()
            {
                let time = timing
                    .as_ref()
                    .and_then(|own| own.end.duration_since(own.start).ok());
                observe(time.unwrap_or_default(), &batch.blocked);
            }
            for commit in batch.commits {
                expired.push(self.feed.publish(commit));
            }
            self.feed.amend(batch.latest.clone());
        }

        let has_same_timer = batch.latest.next_timer() == batch.base.next_timer();
        let was_in_vain = has_same_timer && matches!(written, Ok(None));
        for Answer { reply, outcome } in batch.answers {
            let outcome = written.clone().and_then(|timing| {
                let mut done = outcome?;
                done.receipt.timings.extend(timing);
                Ok(done)
            });
            if let Some(reply) = reply {
                // The sender may have given up waiting.
                let _ = reply.send(outcome);
            } else {
                self.after_timers(outcome.err(), was_in_vain);
            }
        }
        if self.feed.latest().state.has_backlog() {
            self.board.announce_work();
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

impl Replicated for Writer {
    fn adopt(&mut self, records: &[Record], extent: Extent) -> Result<(), Error> {
        let old = self.feed.latest();
        let new = Arc::new(match extent {
            Extent::Whole => records::apply(&Snapshot::default(), records)?,
            Extent::Changes => records::apply(&old, records)?,
        });
        if extent == Extent::Whole && old.meta.version == 0 {
            self.feed.start(new);
        } else if new.meta.version != old.meta.version {
            let pending = new.meta.pending.as_ref().or(old.meta.pending.as_ref());
            let confirmation_id = pending.map(|pending| pending.id.clone());
            self.feed.publish(Commit::new(old, new, confirmation_id));
        } else if extent == Extent::Changes {
            self.feed.amend(new);
        }
        Ok(())
    }

    fn set_backend(&mut self, backend: Option<Box<dyn Backend>>) {
        self.backend = backend;
    }
}
