//! The one thread that changes the store.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, SystemTime};

use tokio::sync::oneshot;

use super::error::Error;
use super::feed::{Commit, Feed};
use super::handle::Settings;
use super::records::{self, Record};
use super::request::{Receipt, Request, Timing};
use super::snapshot::{Snapshot, in_milliseconds, now};
use super::transaction::Transaction;

/// Requests that share one durable write.
const LARGEST_BATCH: usize = 64;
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

pub type Reply = oneshot::Sender<Result<Receipt, Error>>;

pub enum Message {
    Run(Request, Reply),
    /// Runs on the writer's thread, between batches.
    Control(Box<dyn FnOnce(&mut Writer) + Send>),
    Stop,
}

pub struct Writer {
    feed: Arc<Feed>,
    settings: Settings,
    /// `None` on a replica that does not lead.
    pub backend: Option<Box<dyn Backend>>,
    is_in_doubt: bool,
    /// In nanoseconds since 1970. A timer that could not be handled is not tried again before this.
    timers_rest_until: i64,
}

impl Writer {
    pub fn new(feed: Arc<Feed>, settings: Settings, backend: Option<Box<dyn Backend>>) -> Self {
        Self {
            feed,
            settings,
            backend,
            is_in_doubt: false,
            timers_rest_until: 0,
        }
    }

    pub fn run(mut self, inbox: &Receiver<Message>) {
        let mut held = None;
        loop {
            let wait = self.until_timer();
            let message = match (held.take(), wait) {
                (Some(message), _) => Ok(message),
                (None, Some(Duration::ZERO)) => Err(RecvTimeoutError::Timeout),
                (None, Some(wait)) => inbox.recv_timeout(wait),
                (None, None) => inbox.recv().map_err(Into::into),
            };
            match message {
                Ok(Message::Run(request, reply)) => {
                    let mut jobs = vec![Some((request, reply))];
                    while jobs.len() < LARGEST_BATCH && held.is_none() {
                        match inbox.try_recv() {
                            Ok(Message::Run(request, reply)) => jobs.push(Some((request, reply))),
                            Ok(other) => held = Some(other),
                            Err(_) => break,
                        }
                    }
                    self.batch(jobs);
                }
                Ok(Message::Control(work)) => work(&mut self),
                Err(RecvTimeoutError::Timeout) => {
                    self.batch(vec![None]);
                    // Timers that are always due must not starve requests.
                    held = inbox.try_recv().ok();
                }
                Ok(Message::Stop) | Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }

    fn until_timer(&self) -> Option<Duration> {
        let due = self
            .feed
            .latest()
            .next_timer()
            .filter(|_| self.backend.is_some())?
            .max(in_milliseconds(self.timers_rest_until));
        Some(Duration::from_millis(
            due.0.saturating_sub(in_milliseconds(now()).0),
        ))
    }

    /// Takes over records that were written elsewhere: all of them, or those since the latest snapshot.
    pub fn adopt(&mut self, records: &[Record], is_whole: bool) -> Result<(), Error> {
        let old = self.feed.latest();
        let new = Arc::new(records::apply(
            &if is_whole {
                Snapshot::default()
            } else {
                (*old).clone()
            },
            records,
        )?);
        let confirmation_id = new
            .meta
            .pending
            .as_ref()
            .or(old.meta.pending.as_ref())
            .map(|pending| pending.id.clone());
        match (
            is_whole && old.meta.version == 0,
            new.meta.version == old.meta.version,
        ) {
            (true, _) => self.feed.start(new),
            (_, true) => {}
            _ => drop(self.feed.publish(Commit::new(old, new, confirmation_id))),
        }
        Ok(())
    }

    fn check_backend(&mut self) -> Result<(), Error> {
        let backend = self
            .backend
            .as_mut()
            .ok_or_else(|| Error::Unavailable("this replica does not lead; try again".into()))?;
        if let Some(records) = if self.is_in_doubt {
            backend.recover()?
        } else {
            None
        } {
            self.adopt(&records, true)?;
        }
        self.is_in_doubt = false;
        Ok(())
    }

    /// A job of `None` runs the timers.
    fn batch(&mut self, jobs: Vec<Option<(Request, Reply)>>) {
        let ready = self.check_backend();
        let base = self.feed.latest();
        let (mut latest, mut commits, mut answers, mut blocked) =
            (base.clone(), Vec::new(), Vec::new(), Vec::new());
        for job in jobs {
            let (request, reply) = job.unzip();
            let run = AssertUnwindSafe(|| {
                Transaction::run(&latest, request.as_ref(), now(), &self.settings)
            });
            let outcome = ready.clone().and_then(|()| {
                catch_unwind(run).unwrap_or_else(|_| {
                    Err(Error::Storage(
                        "an internal error stopped this request; nothing was changed".into(),
                    ))
                })
            });
            let answer = outcome.map(|mut done| {
                let mut timestamp = now().max(latest.meta.timestamp);
                if done.new.meta.version != latest.meta.version {
                    timestamp = done.new.meta.timestamp;
                    commits.push(Commit::new(
                        latest.clone(),
                        Arc::new(done.new),
                        done.confirmation_id,
                    ));
                    latest = commits[commits.len() - 1].after.clone();
                }
                blocked.append(&mut done.blocked);
                Receipt {
                    version: latest.meta.version,
                    timestamp,
                    output: done.output,
                    timings: done.timings,
                }
            });
            answers.push((reply, answer));
        }
        let start = SystemTime::now();
        let written = self
            .backend
            .as_mut()
            .filter(|_| !commits.is_empty())
            .map(|backend| backend.write(&records::between(&base, &latest), &latest));
        let timing = Timing {
            stage: "commit".into(),
            start,
            end: SystemTime::now(),
        };
        let mut expired = Vec::new();
        match &written {
            Some(Ok(())) => {
                expired.extend(commits.drain(..).map(|commit| self.feed.publish(commit)));
                self.settings.observer.iter().for_each(|observe| {
                    observe(
                        timing.end.duration_since(start).unwrap_or_default(),
                        &blocked,
                    )
                });
            }
            Some(Err(_)) => self.is_in_doubt = true,
            None => {}
        }
        for (reply, answer) in answers {
            let answer = written
                .clone()
                .unwrap_or(Ok(()))
                .and(answer)
                .map(|mut receipt| {
                    receipt
                        .timings
                        .extend(written.as_ref().map(|_| timing.clone()));
                    receipt
                });
            match reply {
                Some(reply) => drop(reply.send(answer)),
                None if answer.is_err() || written.is_none() => {
                    answer
                        .err()
                        .inspect(|error| tracing::error!(%error, "timers could not be handled"));
                    self.timers_rest_until = now() + TIMER_RETRY.as_nanos() as i64;
                }
                None => {}
            }
        }
    }
}
