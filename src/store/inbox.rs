//! The way to the writer. Reports have a lane of their own, and go ahead of all that is waiting.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};

use tokio::sync::oneshot;
use tokio_util::sync::CancellationToken;

use super::backend::Replicated;
use super::board::Claim;
use super::error::Error;
use super::input::Input;
use super::request::Receipt;

/// A transaction that is durable.
pub struct Done {
    pub receipt: Receipt,
    /// The tunnels whose searches its sender has yet to wait for.
    pub claim: Option<Claim>,
}

pub struct Submission {
    pub input: Input,
    /// Cancelled when its caller has gone. `None` if it is to run in any case.
    pub caller: Option<CancellationToken>,
    pub reply: oneshot::Sender<Result<Done, Error>>,
}

type Intervention = dyn FnOnce(&mut dyn Replicated) + Send;

pub enum Message {
    Run(Box<Submission>),
    /// Only wakes the writer. The report is in its own lane.
    ReportSent,
    /// Runs on the writer's thread, between batches.
    #[cfg_attr(
        not(feature = "etcd"),
        expect(dead_code, reason = "sent by the etcd backend")
    )]
    Control(Box<Intervention>),
    Stop,
}

#[derive(Clone)]
pub struct Outbox {
    messages: Sender<Message>,
    reports: Sender<Submission>,
    waiting_reports: Arc<AtomicUsize>,
    is_closed: Arc<AtomicBool>,
}

pub struct Inbox {
    pub messages: Receiver<Message>,
    reports: Receiver<Submission>,
    waiting_reports: Arc<AtomicUsize>,
    is_closed: Arc<AtomicBool>,
}

pub fn channel() -> (Outbox, Inbox) {
    let (message_sender, messages) = mpsc::channel();
    let (report_sender, reports) = mpsc::channel();
    let waiting_reports = Arc::<AtomicUsize>::default();
    let is_closed = Arc::<AtomicBool>::default();
    let outbox = Outbox {
        messages: message_sender,
        reports: report_sender,
        waiting_reports: waiting_reports.clone(),
        is_closed: is_closed.clone(),
    };
    let inbox = Inbox {
        messages,
        reports,
        waiting_reports,
        is_closed,
    };
    (outbox, inbox)
}

impl Outbox {
    pub fn stopped() -> Error {
        Error::Unavailable("the server is shutting down".into())
    }

    /// A writer that has stopped drops the message, and with it any channel for the reply.
    pub fn send(&self, message: Message) {
        let _ = self.messages.send(message);
    }

    /// Has `work` run on the writer's thread, after all that was sent before.
    #[cfg(feature = "etcd")]
    pub fn intervene(&self, work: impl FnOnce(&mut dyn Replicated) + Send + 'static) {
        self.send(Message::Control(Box::new(work)));
    }

    /// The same, and waits for it.
    #[cfg(feature = "etcd")]
    pub async fn control(
        &self,
        work: impl FnOnce(&mut dyn Replicated) -> Result<(), Error> + Send + 'static,
    ) -> Result<(), Error> {
        let (reply, answer) = oneshot::channel();
        self.intervene(|writer| {
            let _ = reply.send(work(writer));
        });
        answer.await.map_err(|_| Self::stopped())?
    }

    /// The writer refuses all that is waiting, and ends.
    pub fn close(&self) {
        self.is_closed.store(true, Ordering::Relaxed);
        self.send(Message::Stop);
    }

    pub fn submit(
        &self,
        input: Input,
        caller: Option<CancellationToken>,
    ) -> oneshot::Receiver<Result<Done, Error>> {
        let (reply, answer) = oneshot::channel();
        if matches!(input, Input::Report(_) | Input::Observe(_)) {
            self.waiting_reports.fetch_add(1, Ordering::Relaxed);
            // What has happened in the network is so, whoever has said it.
            let caller = None;
            let _ = self.reports.send(Submission {
                input,
                caller,
                reply,
            });
            self.send(Message::ReportSent);
        } else {
            self.send(Message::Run(Box::new(Submission {
                input,
                caller,
                reply,
            })));
        }
        answer
    }
}

impl Inbox {
    /// `Err` says why it is not to be run after all.
    pub fn check_is_wanted(&self, submission: &Submission) -> Result<(), Error> {
        let caller = submission.caller.as_ref();
        if caller.is_some_and(CancellationToken::is_cancelled) {
            return Err(Error::Abandoned);
        }
        if self.is_closed.load(Ordering::Relaxed) {
            return Err(Outbox::stopped());
        }
        Ok(())
    }

    pub fn has_report(&self) -> bool {
        self.waiting_reports.load(Ordering::Relaxed) > 0
    }

    pub fn take_report(&self) -> Option<Submission> {
        let report = self.reports.try_recv().ok()?;
        self.waiting_reports.fetch_sub(1, Ordering::Relaxed);
        Some(report)
    }
}
