//! The store, as the server and the commands use it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use tokio::sync::{oneshot, watch};

use super::embedded::Embedded;
use super::error::Error;
use super::feed::{Commit, Feed};
use super::request::{Observer, Receipt, Request};
use super::snapshot::Snapshot;
use super::writer::{Backend, Message, Volatile, Writer};
use crate::routing::Budget;
use crate::tree::JsonLimits;

#[derive(Clone)]
pub struct Settings {
    /// Commits kept for slow subscribers and the history extension.
    pub history: usize,
    pub json: JsonLimits,
    /// For each request of a path computation.
    pub search_steps: u64,
    pub observer: Option<Observer>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            history: 128,
            json: JsonLimits::default(),
            search_steps: Budget::USUAL_STEPS,
            observer: None,
        }
    }
}

#[derive(Clone, Default)]
#[cfg_attr(
    not(feature = "etcd"),
    allow(dead_code, reason = "read by the etcd backend")
)]
pub struct EtcdSettings {
    pub endpoints: Vec<String>,
    pub prefix: String,
    /// A leader that is silent for this long is replaced.
    pub lease: Duration,
    /// User and password.
    pub credentials: Option<(String, String)>,
    /// In PEM.
    pub ca: Option<Vec<u8>>,
    /// Certificate and key, in PEM.
    pub identity: Option<(Vec<u8>, Vec<u8>)>,
    /// For a command that only reads.
    pub never_leads: bool,
}

pub enum Location {
    Memory,
    Folder(PathBuf),
    Etcd(Box<EtcdSettings>),
}

/// The way to the writer's thread.
#[derive(Clone)]
pub(super) struct Mailbox(mpsc::Sender<Message>);

impl Mailbox {
    fn stopped() -> Error {
        Error::Unavailable("the server is shutting down".into())
    }

    pub async fn run(&self, request: Request) -> Result<Receipt, Error> {
        let (reply, answer) = oneshot::channel();
        self.0
            .send(Message::Run(request, reply))
            .map_err(|_| Self::stopped())?;
        answer.await.map_err(|_| Self::stopped())?
    }

    #[cfg_attr(
        not(feature = "etcd"),
        expect(dead_code, reason = "called by the etcd backend")
    )]
    pub async fn control(
        &self,
        work: impl FnOnce(&mut Writer) -> Result<(), Error> + Send + 'static,
    ) -> Result<(), Error> {
        let (reply, answer) = oneshot::channel();
        self.0
            .send(Message::Control(Box::new(|writer| {
                drop(reply.send(work(writer)))
            })))
            .map_err(|_| Self::stopped())?;
        answer.await.map_err(|_| Self::stopped())?
    }
}

pub struct Store {
    feed: Arc<Feed>,
    mailbox: Mailbox,
    thread: Mutex<Option<JoinHandle<()>>>,
    #[cfg(feature = "etcd")]
    replica: Option<Arc<super::etcd::Replica>>,
}

impl Store {
    /// A folder is loaded before this returns. A replica loads in the background, and needs a tokio runtime.
    pub fn open(location: Location, settings: Settings) -> Result<Self, Error> {
        let feed = Arc::new(Feed::new(settings.history));
        let (backend, records): (Option<Box<dyn Backend>>, _) = match &location {
            Location::Memory => (Some(Box::new(Volatile)), Vec::new()),
            Location::Folder(folder) => Embedded::open(folder).map(|(backend, records)| (Some(Box::new(backend) as _), records))?,
            Location::Etcd(_) if cfg!(feature = "etcd") => (None, Vec::new()),
            Location::Etcd(_) => return Err(Error::Invalid("this lightpath was built without etcd; install protoc with its well-known types (Debian: protobuf-compiler libprotobuf-dev), then run: cargo install --path . --features etcd".into())),
        };
        let mut writer = Writer::new(feed.clone(), settings, backend);
        writer.adopt(&records, true)?;
        let (sender, inbox) = mpsc::channel();
        let thread = std::thread::Builder::new()
            .name("writer".into())
            .stack_size(16 << 20)
            .spawn(move || writer.run(&inbox));
        let (thread, mailbox) = (
            thread.map_err(|error| Error::Storage(format!("cannot start the writer: {error}")))?,
            Mailbox(sender),
        );
        Ok(Self {
            #[cfg(feature = "etcd")]
            replica: if let Location::Etcd(etcd) = location {
                Some(super::etcd::Replica::start(
                    *etcd,
                    mailbox.clone(),
                    feed.clone(),
                ))
            } else {
                None
            },
            feed,
            mailbox,
            thread: Mutex::new(Some(thread)),
        })
    }

    pub fn exists_in(folder: &std::path::Path) -> bool {
        folder.join(super::embedded::FILE).exists()
    }

    /// The latest that this process has, without waiting.
    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.feed.latest()
    }

    /// A snapshot that has every write acknowledged so far, by any replica.
    pub async fn current(&self) -> Result<Arc<Snapshot>, Error> {
        #[cfg(feature = "etcd")]
        if let Some(replica) = &self.replica {
            replica.catch_up().await?;
        }
        Ok(self.snapshot())
    }

    /// Returns once the change is durable and visible here. `caller` is for the leader's log.
    pub async fn submit(
        &self,
        request: Request,
        #[cfg_attr(not(feature = "etcd"), expect(unused_variables))] caller: &str,
    ) -> Result<Receipt, Error> {
        #[cfg(feature = "etcd")]
        if let Some(replica) = &self.replica {
            return replica.submit(request, caller).await;
        }
        self.mailbox.run(request).await
    }

    /// `Err` says why the store cannot serve now.
    pub fn readiness(&self) -> Result<(), String> {
        #[cfg(feature = "etcd")]
        if let Some(replica) = &self.replica {
            return replica.readiness();
        }
        Ok(())
    }

    pub fn is_leader(&self) -> bool {
        #[cfg(feature = "etcd")]
        if let Some(replica) = &self.replica {
            return replica.is_leader();
        }
        true
    }

    pub fn versions(&self) -> watch::Receiver<u64> {
        self.feed.versions()
    }

    pub fn commits_since(&self, version: u64, most: usize) -> Vec<Arc<Commit>> {
        self.feed.since(version, most)
    }

    /// Finishes the requests that are waiting, and hands over the lead.
    pub async fn close(&self) {
        #[cfg(feature = "etcd")]
        if let Some(replica) = &self.replica {
            replica.resign().await;
        }
        let _ = self.mailbox.0.send(Message::Stop);
        let thread = self
            .thread
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        let _ = tokio::task::spawn_blocking(|| thread.map(JoinHandle::join)).await;
    }
}
