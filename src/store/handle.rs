//! The store, as the server and the commands use it.

use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;

use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use super::backend::{Backend, Extent, Replicated, Volatile};
use super::embedded::Embedded;
use super::error::Error;
#[cfg(feature = "etcd")]
use super::etcd::Replica;
use super::feed::{Commit, Feed, News};
use super::inbox::{self, Outbox};
use super::input::Input;
use super::mailbox::Mailbox;
use super::request::{Receipt, Request};
use super::searchers::{STACK_BYTES, Searchers};
use super::settings::{Location, Settings};
use super::snapshot::Snapshot;
use super::writability::Writability;
use super::writer::Writer;
use crate::control::Round;

const WITHOUT_ETCD: &str = "this lightpath was built without etcd; install protoc with its \
    well-known types (Debian: protobuf-compiler libprotobuf-dev), then run: cargo install --path . \
    --features etcd";

/// A store that is open, with its writer and its searchers running.
///
/// A request is answered only when its result is durable, and a snapshot shows only what is.
/// Receivers' readings are the exception: a [`Round`] stores them.
pub struct Store {
    feed: Arc<Feed>,
    mailbox: Mailbox,
    writability: Arc<Writability>,
    settings: Settings,
    thread: Mutex<Option<JoinHandle<()>>>,
    #[cfg(feature = "etcd")]
    replica: Option<Arc<Replica>>,
}

impl Store {
    /// A folder is loaded before this returns. A replica loads in the background, and needs a tokio
    /// runtime.
    pub fn open(location: Location, settings: Settings) -> Result<Self, Error> {
        let mut records = Vec::new();
        let backend: Option<Box<dyn Backend>> = match &location {
            Location::Memory => Some(Box::new(Volatile)),
            Location::Folder(folder) => {
                let mut embedded;
                (embedded, records) = Embedded::open(folder)?;
                if !settings.only_reads {
                    embedded.prepare_to_write(&records)?;
                }
                Some(Box::new(embedded))
            }
            // A replica gets its backend when it takes the lead.
            Location::Etcd(_) if cfg!(feature = "etcd") => None,
            Location::Etcd(_) => return Err(Error::Invalid(WITHOUT_ETCD.into())),
        };
        let backend = backend.filter(|_| !settings.only_reads);

        let cannot_start = |error| Error::Storage(format!("cannot start a thread: {error}"));
        let feed = Arc::new(Feed::new(settings.history, settings.memory.clone()));
        let (outbox, inbox) = inbox::channel();
        let searchers = Searchers::start(feed.clone(), outbox.clone()).map_err(cannot_start)?;
        let writability = Arc::<Writability>::default();
        let mut writer = Writer::new(
            feed.clone(),
            searchers.board(),
            writability.clone(),
            settings.clone(),
            backend,
        );
        if let Err(error) = writer.adopt(&records, Extent::Whole) {
            searchers.stop();
            return Err(error);
        }
        drop(records);
        let thread = std::thread::Builder::new()
            .name("writer".into())
            .stack_size(STACK_BYTES)
            .spawn(move || writer.run(&inbox))
            .map_err(cannot_start)?;

        let mailbox = Mailbox::new(outbox, searchers, feed.clone(), settings.clone());
        Ok(Self {
            #[cfg(feature = "etcd")]
            replica: match location {
                Location::Etcd(etcd) => Some(Replica::start(
                    *etcd,
                    mailbox.clone(),
                    feed.clone(),
                    writability.clone(),
                )?),
                _ => None,
            },
            feed,
            mailbox,
            writability,
            settings,
            thread: Mutex::new(Some(thread)),
        })
    }

    pub fn exists_in(folder: &std::path::Path) -> bool {
        folder.join(Embedded::FILE).exists()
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

    /// Returns once the change is durable and visible here. `name` is the caller's, for the
    /// leader's log. A request whose turn comes after `caller` is cancelled is not run.
    pub async fn submit(
        &self,
        request: Request,
        #[cfg_attr(not(feature = "etcd"), expect(unused_variables))] name: &str,
        caller: CancellationToken,
    ) -> Result<Receipt, Error> {
        let ticket = self.mailbox.admit(&request, caller)?;
        #[cfg(feature = "etcd")]
        if let Some(replica) = &self.replica {
            return replica.submit(request, name, ticket).await;
        }
        self.mailbox.run(request, ticket).await
    }

    /// Only the leader takes it.
    pub async fn conclude(&self, round: Round) -> Result<(), Error> {
        let answer = self.mailbox.outbox.submit(Input::Concluded(round), None);
        answer.await.map_err(|_| Outbox::stopped())?.map(drop)
    }

    /// `Err` says why the store cannot serve now.
    pub fn readiness(&self) -> Result<(), String> {
        #[cfg(feature = "etcd")]
        if let Some(replica) = &self.replica {
            return replica.readiness();
        }
        Ok(())
    }

    /// `Err` says why writes fail now. Reads go on meanwhile.
    pub fn writability(&self) -> Result<(), Error> {
        self.writability.check()
    }

    /// The share that the store has of the memory that it may take.
    pub fn fill(&self) -> f64 {
        self.snapshot().weight.held as f64 / self.settings.memory.for_store() as f64
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn failed_writes(&self) -> u64 {
        self.writability.failed_writes()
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

    /// `None` if `known` is the latest snapshot.
    pub fn news_after(&self, known: &Snapshot) -> Option<News> {
        self.feed.news_after(known)
    }

    /// The commits of the history, oldest first.
    pub fn recent_commits(&self) -> Vec<Arc<Commit>> {
        self.feed.recent()
    }

    /// Refuses the requests that are waiting, finishes those under way, and hands over the lead.
    pub async fn close(&self) {
        self.mailbox.searchers.stop();
        self.mailbox.outbox.close();
        #[cfg(feature = "etcd")]
        if let Some(replica) = &self.replica {
            replica.resign().await;
        }
        let thread = self
            .thread
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        let _ = tokio::task::spawn_blocking(|| thread.map(JoinHandle::join)).await;
    }
}

#[cfg(test)]
mod tests {
    use std::pin::{Pin, pin};
    use std::sync::mpsc;

    use futures_util::FutureExt;

    use super::*;
    use crate::store::fixtures::tunnel;
    use crate::store::request::Set;

    type Answer<'a> = Pin<Box<dyn Future<Output = Result<Receipt, Error>> + 'a>>;

    /// Returns once the Set is in the queue.
    fn queue<'a>(store: &'a Store, name: &str, caller: &CancellationToken) -> Answer<'a> {
        let set = Request::Set(Set::of_document(tunnel(name).to_string()));
        let mut answer = Box::pin(store.submit(set, "test", caller.clone()));
        assert!(answer.as_mut().now_or_never().is_none());
        answer
    }

    /// A store whose writer stands still in the commit of the tunnel `first`, until the sender is
    /// dropped.
    fn held_up(max_queue: usize) -> (Store, mpsc::Sender<()>) {
        let (release, released) = mpsc::channel::<()>();
        let released = Mutex::new(released);
        let (arrive, arrived) = mpsc::channel();
        let settings = Settings {
            max_queue,
            observer: Some(Arc::new(move |_, _| {
                let _ = arrive.send(());
                let _ = released.lock().unwrap().recv();
            })),
            ..Settings::default()
        };
        let store = Store::open(Location::Memory, settings).unwrap();
        drop(queue(&store, "first", &CancellationToken::new()));
        arrived.recv().unwrap();
        (store, release)
    }

    fn names(store: &Store) -> Vec<String> {
        let snapshot = store.snapshot();
        let names = snapshot.state.tunnels.keys();
        names.map(ToString::to_string).collect()
    }

    #[tokio::test]
    async fn a_set_whose_caller_has_gone_is_not_run() {
        let (store, release) = held_up(10);
        let [leaving, staying] = [(); 2].map(|()| CancellationToken::new());
        let left = queue(&store, "left", &leaving);
        let stayed = queue(&store, "stayed", &staying);
        leaving.cancel();
        drop(release);

        assert_eq!(left.await.err(), Some(Error::Abandoned));
        stayed.await.unwrap();
        assert_eq!(names(&store), ["first", "stayed"]);
    }

    #[tokio::test]
    async fn a_full_queue_refuses_a_set_at_once_and_still_takes_a_report() {
        let (store, release) = held_up(1);
        let caller = CancellationToken::new();
        let submit = |request| store.submit(request, "test", caller.clone());
        let waiting = queue(&store, "waiting", &caller);
        let refusal = submit(Request::Set(Set::default())).await.unwrap_err();
        assert_eq!(
            refusal.to_string(),
            "past the limit max-queue of 1; try again"
        );
        let mut report = pin!(submit(Request::Report(Vec::new())));
        assert!(report.as_mut().now_or_never().is_none());
        drop(release);

        report.await.unwrap();
        waiting.await.unwrap();
        submit(Request::Set(Set::default())).await.unwrap();
    }

    #[tokio::test]
    async fn closing_finishes_the_commit_under_way_and_refuses_the_queue() {
        let (store, release) = held_up(10);
        let waiting = queue(&store, "waiting", &CancellationToken::new());
        let mut closed = pin!(store.close());
        assert!(closed.as_mut().now_or_never().is_none());
        drop(release);

        closed.await;
        assert!(matches!(waiting.await, Err(Error::Unavailable(_))));
        assert_eq!(names(&store), ["first"]);
    }
}
