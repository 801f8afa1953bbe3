//! The store, as the server and the commands use it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use tokio::sync::{Semaphore, oneshot, watch};

use super::embedded::Embedded;
use super::error::Error;
use super::feed::{Commit, Feed};
use super::inbox::{self, Message, Outbox};
use super::request::{Observer, Receipt, Request};
use super::searchers::Searchers;
use super::snapshot::{Snapshot, now};
use super::transaction::Input;
use super::writer::{Backend, Volatile, Writer};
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
    /// A folder is loaded and then left as it is, format and all.
    pub only_reads: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            history: 128,
            json: JsonLimits::default(),
            search_steps: Budget::USUAL_STEPS,
            observer: None,
            only_reads: false,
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

/// Runs requests on this process's writer.
#[derive(Clone)]
pub(super) struct Mailbox {
    outbox: Outbox,
    feed: Arc<Feed>,
    settings: Settings,
    /// One for each core: operations that search take turns, so that they leave time for the rest.
    turns: Arc<Semaphore>,
}

impl Mailbox {
    /// Returns once the request is durable, and the searches of its own tunnels have been made.
    pub async fn run(&self, request: Request) -> Result<Receipt, Error> {
        let input = self.prepare(request).await?;
        let done = self
            .outbox
            .submit(input)
            .await
            .map_err(|_| Outbox::stopped())??;
        let mut receipt = done.receipt;
        if let Some(claim) = done.claim
            && let Some(last) = claim.search().await
        {
            receipt.version = last.version;
        }
        Ok(receipt)
    }

    async fn prepare(&self, request: Request) -> Result<Input, Error> {
        let Request::Invoke { name, .. } = &request else {
            return Input::prepare(request, &self.feed.latest(), now(), &self.settings);
        };
        let _turn = match name.ends_with("path-compute") {
            true => self.turns.acquire().await.ok(),
            false => None,
        };
        let this = self.clone();
        let prepare = move || Input::prepare(request, &this.feed.latest(), now(), &this.settings);
        let prepared = tokio::task::spawn_blocking(prepare).await;
        prepared.unwrap_or_else(|_| {
            Err(Error::Storage(
                "an internal error stopped this request".into(),
            ))
        })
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
        let control = |writer: &mut Writer| drop(reply.send(work(writer)));
        self.outbox.send(Message::Control(Box::new(control)));
        answer.await.map_err(|_| Outbox::stopped())?
    }
}

pub struct Store {
    feed: Arc<Feed>,
    mailbox: Mailbox,
    searchers: Arc<Searchers>,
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
        let cannot_start = |error| Error::Storage(format!("cannot start a thread: {error}"));
        let (outbox, inbox) = inbox::channel();
        let searchers = Searchers::start(feed.clone(), outbox.clone()).map_err(cannot_start)?;
        let backend = backend.filter(|_| !settings.only_reads);
        let mut writer = Writer::new(feed.clone(), searchers.clone(), settings.clone(), backend);
        writer
            .adopt(&records, true)
            .inspect_err(|_| searchers.stop())?;
        let thread = std::thread::Builder::new()
            .name("writer".into())
            .stack_size(16 << 20)
            .spawn(move || writer.run(&inbox))
            .map_err(cannot_start)?;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let mailbox = Mailbox {
            outbox,
            feed: feed.clone(),
            settings,
            turns: Arc::new(Semaphore::new(cores)),
        };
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
            searchers,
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
        self.searchers.stop();
        self.mailbox.outbox.send(Message::Stop);
        let thread = self
            .thread
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        let _ = tokio::task::spawn_blocking(|| thread.map(JoinHandle::join)).await;
    }
}
