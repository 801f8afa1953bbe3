//! The one thread that changes the store.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, Instant, SystemTime};

use tokio::sync::oneshot;

use super::backend::{Backend, Extent, Replicated};
use super::board::Board;
use super::clock::{Clock, now, stamp_after};
use super::error::Error;
use super::feed::{Commit, Feed};
use super::inbox::{Done, Inbox, Message, Submission};
use super::input::Input;
use super::records::{self, Record};
use super::request::{Receipt, Timing};
use super::settings::Settings;
use super::snapshot::Snapshot;
use super::transaction::Transaction;
use super::writability::Writability;
use crate::control::{Pace, Time};
use crate::routing::Reason;

/// Requests that share one durable write.
const MAX_BATCH: usize = 64;
/// No request joins a batch after this, so that those in it are not kept waiting by slow ones.
const MAX_BATCH_TIME: Duration = Duration::from_millis(100);
/// After this many batches of nothing but reports, one other request gets its turn.
const MAX_OVERTAKINGS: u32 = 8;
/// How soon an idle writer notices a step of the clock, and tries again what has failed.
const ROUND: Duration = Duration::from_secs(1);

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
    clock: Clock,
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
    writability: Arc<Writability>,
    clock: Clock,
    /// A timer that could not be handled is not tried again before this.
    timers_rest_until: Instant,
    /// The batches in a row in which reports have gone ahead of a request.
    overtakings: u32,
}

impl Writer {
    pub fn new(
        feed: Arc<Feed>,
        board: Arc<Board>,
        writability: Arc<Writability>,
        settings: Settings,
        backend: Option<Box<dyn Backend>>,
    ) -> Self {
        Self {
            clock: Clock::resume(feed.latest().meta.moment()),
            writability,
            feed,
            board,
            settings,
            backend,
            is_in_doubt: false,
            timers_rest_until: Instant::now(),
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
                (None, Some(wait)) if wait > ROUND => match inbox.messages.recv_timeout(ROUND) {
                    Err(RecvTimeoutError::Timeout) => continue,
                    other => other,
                },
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
        let start = Instant::now();
        while batch.answers.len() < MAX_BATCH && start.elapsed() < MAX_BATCH_TIME {
            let is_overdue = self.overtakings >= MAX_OVERTAKINGS;
            if inbox.has_report() && !is_overdue {
                self.overtakings += 1;
                break;
            }
            match next.take().or_else(|| inbox.messages.try_recv().ok()) {
                Some(Message::ReportSent) => {}
                Some(Message::Run(submission)) => {
                    self.add_submission(&mut batch, *submission, inbox);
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
            let Some(report) = inbox.take_report() else {
                return;
            };
            self.add_submission(batch, report, inbox);
        }
    }

    /// `None` on a replica that does not lead, since only the leader runs the timers.
    fn until_timer(&mut self) -> Option<Duration> {
        self.backend.as_ref()?;
        let moment = self.clock.read();
        let latest = self.feed.latest();
        // A tick also stores a step of the clock, and finds out whether a full disk has room again.
        let wait = if self.is_in_doubt || moment.offset != latest.meta.clock_offset {
            Duration::ZERO
        } else {
            let until = |due: Time| Duration::from_millis(due.0.saturating_sub(moment.time().0));
            latest.next_timer().map_or(Duration::MAX, until)
        };
        let rest = self
            .timers_rest_until
            .saturating_duration_since(Instant::now());
        Some(wait.max(rest))
    }

    fn check_backend(&mut self) -> Result<(), Error> {
        let Some(backend) = &mut self.backend else {
            return Err(Error::Unavailable(
                "this replica does not lead; try again".into(),
            ));
        };
        if self.is_in_doubt
            && let Some(records) = backend.recover(&self.feed.latest())?
        {
            self.adopt(&records, Extent::Whole)?;
        }
        Ok(())
    }

    fn begin_batch(&mut self) -> Batch {
        let readiness = self.check_backend();
        let base = self.feed.latest();
        Batch {
            readiness,
            clock: self.clock,
            latest: base.clone(),
            base,
            commits: Vec::new(),
            answers: Vec::new(),
            blocked: Vec::new(),
        }
    }

    fn add_submission(&self, batch: &mut Batch, submission: Submission, inbox: &Inbox) {
        match inbox.check_is_wanted(&submission) {
            Ok(()) => self.add(batch, submission.input, Some(submission.reply), inbox),
            Err(why) => {
                let _ = submission.reply.send(Err(why));
            }
        }
    }

    fn add(&self, batch: &mut Batch, input: Input, reply: Reply, inbox: &Inbox) {
        let election = input.election_alone();
        let outcome = self.transact(batch, input, inbox);
        // gNMI master arbitration, section 3.2: the id is stored, and then the Set proceeds.
        if let Some(election) = election.filter(|_| outcome.is_err()) {
            let _ = self.transact(batch, election, inbox);
        }
        batch.answers.push(Answer { reply, outcome });
    }

    fn transact(&self, batch: &mut Batch, input: Input, inbox: &Inbox) -> Result<Done, Error> {
        batch.readiness.clone()?;
        let has_report = || inbox.has_report();
        let pace = Pace::of_writer(&has_report);
        let moment = batch.clock.read();
        let run = || Transaction::run(&batch.latest, input, moment, &self.settings, pace);
        let panicked = "an internal error stopped this request; nothing was changed";
        let transaction =
            catch_unwind(AssertUnwindSafe(run)).map_err(|_| Error::Storage(panicked.into()))??;

        // A restore brings a clock of its own.
        if transaction.new.meta.clock_offset != moment.offset {
            batch.clock = Clock::resume(transaction.new.meta.moment());
        }
        Ok(self.take_in(batch, transaction))
    }

    /// Makes a transaction's result the one that the next in the batch starts from.
    fn take_in(&self, batch: &mut Batch, transaction: Transaction) -> Done {
        let after = Arc::new(transaction.new);
        let before = std::mem::replace(&mut batch.latest, after.clone());
        let mut receipt = Receipt {
            version: after.meta.version,
            timestamp: stamp_after(before.meta.timestamp, now()),
            output: transaction.output,
            reported: transaction.reported,
            tallies: transaction.tallies,
            timings: transaction.timings,
        };
        if after.meta.version != before.meta.version {
            receipt.timestamp = after.meta.timestamp;
        }
        if after.serial != before.serial {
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
    fn write(&mut self, batch: &Batch) -> Result<Option<Timing>, Error> {
        let Batch { base, latest, .. } = batch;
        // Only a write that succeeds ends the doubt, so one is made even if nothing has changed.
        let is_needed = latest.meta != base.meta || self.is_in_doubt;
        let Some(backend) = self.backend.as_mut().filter(|_| is_needed) else {
            return Ok(None);
        };
        let start = SystemTime::now();
        let outcome = batch.readiness.clone();
        let outcome = outcome.and_then(|()| backend.write(&records::between(base, latest), latest));
        self.is_in_doubt = outcome.is_err();
        self.writability.note(outcome.clone());
        if outcome.is_err() {
            self.writability.count_failed_write();
        }
        outcome?;
        Ok(Some(Timing {
            stage: "commit".into(),
            start,
            end: SystemTime::now(),
        }))
    }

    /// Writes, publishes and replies.
    fn finish_batch(&mut self, batch: Batch) {
        let was_in_doubt = self.is_in_doubt;
        let written = self.write(&batch);
        if self.is_in_doubt && !was_in_doubt {
            self.timers_rest_until = Instant::now() + ROUND;
        }
        // Freeing old snapshots takes time, so they go after the replies.
        let mut expired = Vec::new();
        if let Ok(timing) = &written {
            self.clock = batch.clock;
            if let Some(observe) = &self.settings.observer
                && batch.latest.meta.version != batch.base.meta.version
            {
                let time = timing
                    .as_ref()
                    .and_then(|own| own.end.duration_since(own.start).ok());
                observe(time.unwrap_or_default(), &batch.blocked);
            }
            for commit in batch.commits {
                expired.extend(self.feed.publish(commit));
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
        // A write that has failed is in the log already.
        if let Some(error) = error.as_ref().filter(|_| !self.is_in_doubt) {
            tracing::error!(%error, "timers could not be handled");
        }
        if error.is_some() || was_in_vain {
            self.timers_rest_until = Instant::now() + ROUND;
        }
    }
}

impl Replicated for Writer {
    fn adopt(&mut self, records: &[Record], extent: Extent) -> Result<(), Error> {
        let old = self.feed.latest();
        let mut new = match extent {
            Extent::Whole => records::apply(&Snapshot::default(), records)?,
            Extent::Changes => records::apply(&old, records)?,
        };
        self.clock = Clock::resume(new.meta.moment());
        if extent == Extent::Changes && new.meta.version == old.meta.version {
            self.feed.amend(Arc::new(new));
            return Ok(());
        }

        new.serial = old.serial + 1;
        if extent == Extent::Whole {
            new.weight = old.weight.replaced_by(new.weight);
            if old.meta.version == 0 {
                self.feed.start(Arc::new(new));
                return Ok(());
            }
        }
        let pending = new.meta.pending.as_ref().or(old.meta.pending.as_ref());
        let confirmation_id = pending.map(|pending| pending.id.clone());
        self.feed
            .publish(Commit::new(old, Arc::new(new), confirmation_id));
        Ok(())
    }

    #[cfg(feature = "etcd")]
    fn follow_clock(&mut self, max_age: Duration) {
        self.clock = Clock::follow(self.feed.latest().meta.moment(), max_age);
    }

    fn set_backend(&mut self, backend: Option<Box<dyn Backend>>) {
        self.backend = backend;
        self.is_in_doubt = false;
    }
}
