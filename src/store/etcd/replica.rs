//! One replica: it keeps a lease, follows the log, and takes the lead when nobody has it.

use std::convert::Infallible;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use etcd_client::{Compare, CompareOp, PutOptions, Txn, TxnOp, WatchOptions};
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use super::cluster::Cluster;
use super::log::{self, Appender, Head};
use super::{blob, mail};
use crate::store::backend::{Backend, Extent};
use crate::store::error::Error;
use crate::store::feed::Feed;
use crate::store::mailbox::Mailbox;
use crate::store::records::Record;
use crate::store::request::{Receipt, Request};
use crate::store::settings::EtcdSettings;

const RETRY: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// No lease, or no leader.
    Adrift,
    Follower {
        term: i64,
        lease: i64,
    },
    Leader,
}

/// Records that bring a snapshot up to a commit.
struct Catchup {
    commit: u64,
    extent: Extent,
    records: Vec<Record>,
}

fn unavailable(why: &str) -> Error {
    Error::Unavailable(why.into())
}

/// Its snapshot has exactly the commits of the log up to `applied`. Its writer has a backend only
/// while it leads.
pub struct Replica {
    cluster: Arc<Cluster>,
    mailbox: Mailbox,
    feed: Arc<Feed>,
    role: watch::Sender<Role>,
    /// The last commit in the snapshot.
    applied: Arc<AtomicU64>,
    /// Of its latest time as leader.
    term: AtomicI64,
    /// When it was last known to be up to date, or why it is not.
    contact: Mutex<Result<Instant, Error>>,
    stop: CancellationToken,
    stopped: CancellationToken,
}

impl Replica {
    pub fn start(settings: EtcdSettings, mailbox: Mailbox, feed: Arc<Feed>) -> Arc<Self> {
        let replica = Arc::new(Self {
            cluster: Arc::new(Cluster::new(settings)),
            mailbox,
            feed,
            role: watch::Sender::new(Role::Adrift),
            applied: Arc::default(),
            term: AtomicI64::default(),
            contact: Mutex::new(Err(unavailable("the store is not loaded yet"))),
            stop: CancellationToken::new(),
            stopped: CancellationToken::new(),
        });
        tokio::spawn(replica.clone().run());
        replica
    }

    fn lease_time(&self) -> Duration {
        self.cluster.settings.lease
    }

    fn note(&self, contact: Result<Instant, Error>) {
        let mut known = self.contact.lock().unwrap_or_else(PoisonError::into_inner);
        if let Err(error) = &contact
            && *known != contact
        {
            tracing::warn!(%error, "this replica is not ready");
        }
        *known = contact;
    }

    /// Why it is not up to date, or else `otherwise`.
    fn trouble_or(&self, otherwise: &str) -> Error {
        self.last_contact()
            .err()
            .unwrap_or_else(|| unavailable(otherwise))
    }

    fn last_contact(&self) -> Result<Instant, Error> {
        self.contact
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }

    pub fn readiness(&self) -> Result<(), String> {
        match self.last_contact() {
            Ok(at) if at.elapsed() < self.lease_time() => Ok(()),
            Ok(_) => Err("this replica is cut off from etcd".into()),
            Err(error) => Err(error.to_string()),
        }
    }

    pub fn is_leader(&self) -> bool {
        *self.role.borrow() == Role::Leader
    }

    /// Waits until the snapshot has all that etcd had when this was called.
    pub async fn catch_up(&self) -> Result<(), Error> {
        let wait = async {
            let version = Head::read(&self.cluster).await?.version;
            let _ = self.feed.versions().wait_for(|own| *own >= version).await;
            Ok(())
        };
        let late = |_| self.trouble_or("this replica is cut off from etcd, or far behind it");
        tokio::time::timeout(2 * self.lease_time(), wait)
            .await
            .map_err(late)?
    }

    /// It waits long enough for an election.
    async fn settled_role(&self) -> Role {
        let mut roles = self.role.subscribe();
        let settled = roles.wait_for(|role| *role != Role::Adrift);
        match tokio::time::timeout(3 * self.lease_time(), settled).await {
            Ok(Ok(role)) => *role,
            _ => Role::Adrift,
        }
    }

    pub async fn submit(&self, request: Request, caller: &str) -> Result<Receipt, Error> {
        let role = self.settled_role().await;
        let receipt = match role {
            Role::Adrift => {
                return Err(self.trouble_or("no replica leads at the moment; try again"));
            }
            Role::Follower { term, lease } => {
                mail::send(&self.cluster, term, lease, caller, request).await?
            }
            Role::Leader => self.mailbox.run(request).await?,
        };
        // A request that changed nothing passed no fence, so a deposed leader could have judged it
        // on old data.
        let has_written = receipt
            .timings
            .iter()
            .any(|timing| timing.stage == "commit");
        if !has_written && self.has_been_deposed(role).await? {
            let why = "the leader has changed, and nothing was changed; try again";
            return Err(unavailable(why));
        }
        Ok(receipt)
    }

    /// Whether the leader of the time when this replica had `role` has gone.
    async fn has_been_deposed(&self, role: Role) -> Result<bool, Error> {
        let leader = self.cluster.leader().await?;
        let term = match role {
            Role::Follower { term, .. } => term,
            _ => self.term.load(Ordering::Acquire),
        };
        Ok(leader.term() != Some(term))
    }

    pub async fn resign(&self) {
        self.stop.cancel();
        let _ = tokio::time::timeout(self.lease_time(), self.stopped.cancelled()).await;
    }

    async fn run(self: Arc<Self>) {
        let seconds = self.lease_time().as_secs().max(1) as i64;
        while !self.stop.is_cancelled() {
            let grant = self
                .cluster
                .call(|mut client| async move { client.lease_grant(seconds, None).await });
            let failure = match self.stop.run_until_cancelled(grant).await {
                Some(Ok(lease)) => self.with_lease(lease.id()).await,
                Some(Err(error)) => Some(error),
                None => None,
            };
            if let Some(error) = failure {
                self.note(Err(error));
                self.stop
                    .run_until_cancelled(tokio::time::sleep(RETRY))
                    .await;
            }
        }
        self.stopped.cancel();
    }

    /// It waits for a write that is under way, so `applied` is true afterwards.
    async fn set_backend(&self, backend: Option<Box<dyn Backend>>) -> Result<(), Error> {
        self.mailbox
            .outbox
            .control(|writer| {
                writer.set_backend(backend);
                Ok(())
            })
            .await
    }

    /// Returns why the lease was given up, unless that is because the replica stops.
    async fn with_lease(&self, lease: i64) -> Option<Error> {
        let failure = tokio::select! {
            Err(error) = self.keep_alive(lease) => Some(error),
            Err(error) = self.follow_then_lead(lease) => Some(error),
            () = self.stop.cancelled() => None,
        };
        self.role.send_replace(Role::Adrift);
        let _ = self.set_backend(None).await;

        // A lease that cannot be revoked runs out by itself.
        let revoke = self
            .cluster
            .call(|mut client| async move { client.lease_revoke(lease).await });
        let _ = tokio::time::timeout(self.lease_time() / 2, revoke).await;
        failure
    }

    async fn keep_alive(&self, lease: i64) -> Result<Infallible, Error> {
        loop {
            // Opening the stream renews the lease, and fails if it has run out.
            self.cluster
                .call(|mut client| async move { client.lease_keep_alive(lease).await })
                .await?;
            tokio::time::sleep(self.lease_time() / 4).await;
        }
    }

    async fn follow_then_lead(&self, lease: i64) -> Result<Infallible, Error> {
        let term = self.follow_until_elected(lease).await?;
        self.lead(term, lease).await
    }

    /// Returns its own term.
    async fn follow_until_elected(&self, lease: i64) -> Result<i64, Error> {
        loop {
            let reading = self.cluster.leader().await?;
            self.follow().await?;
            match reading.stored {
                Some(leader) if leader.lease() == lease => return Ok(leader.create_revision()),
                Some(leader) => {
                    let term = leader.create_revision();
                    self.role.send_replace(Role::Follower { term, lease });
                }
                None if self.cluster.settings.never_leads => {}
                None => {
                    self.role.send_replace(Role::Adrift);
                    self.stand_for_election(lease).await?;
                    continue;
                }
            }
            self.watch(reading.revision).await?;
        }
    }

    async fn stand_for_election(&self, lease: i64) -> Result<(), Error> {
        let key = self.cluster.key("leader");
        let is_vacant = Compare::create_revision(key.clone(), CompareOp::Equal, 0);
        let claim = TxnOp::put(key, [], Some(PutOptions::new().with_lease(lease)));
        self.cluster
            .txn(Txn::new().when([is_vacant]).and_then([claim]))
            .await?;
        Ok(())
    }

    async fn lead(&self, term: i64, lease: i64) -> Result<Infallible, Error> {
        // Nobody else can write from here on, so what is read now is all there is.
        let head = self.follow().await?;
        let lost = CancellationToken::new();
        let appender = Appender {
            cluster: self.cluster.clone(),
            runtime: tokio::runtime::Handle::current(),
            head,
            term,
            applied: self.applied.clone(),
            lost: lost.clone(),
            log_bytes: 0,
        };
        self.set_backend(Some(Box::new(appender))).await?;
        self.term.store(term, Ordering::Release);
        self.role.send_replace(Role::Leader);
        tracing::info!(term, "this replica leads");

        let hold = async {
            while !self.has_been_deposed(Role::Leader).await? {
                self.note(Ok(Instant::now()));
                tokio::time::sleep(self.lease_time() / 4).await;
            }
            Err(unavailable("this replica has lost the lead"))
        };
        let write_failed = "a write to etcd failed, so this replica steps down";
        tokio::select! {
            ended = hold => ended,
            error = mail::serve(&self.cluster, term, lease, &self.mailbox) => Err(error),
            () = lost.cancelled() => Err(unavailable(write_failed)),
        }
    }

    /// Follows the head until the leader changes, the watch breaks or it is time to look again.
    async fn watch(&self, revision: i64) -> Result<(), Error> {
        // No other key lies between these two.
        let head = self.cluster.key("head");
        let leader = self.cluster.key("leader");
        let options = WatchOptions::new()
            .with_range(format!("{leader}\0"))
            .with_start_revision(revision + 1);
        let until = tokio::time::Instant::now() + self.lease_time() / 4;
        let mut stream = self.cluster.watch(&head, options).await?;

        while let Ok(Ok(Some(response))) = tokio::time::timeout_at(until, stream.message()).await {
            let mut changed = response.events().iter().filter_map(|event| event.kv());
            if response.canceled() || changed.any(|stored| stored.key() == leader.as_bytes()) {
                break;
            }
            if !response.events().is_empty() {
                self.follow().await?;
            }
        }
        Ok(())
    }

    /// Applies the commits that are missing.
    async fn follow(&self) -> Result<Head, Error> {
        let asked = Instant::now();
        let head = Head::read(&self.cluster).await?;
        let applied = || self.applied.load(Ordering::Acquire);
        if head.commit < applied() {
            let why = "etcd holds an older store than this replica has seen; restart the replica";
            return Err(Error::Storage(why.into()));
        }
        while applied() < head.commit {
            let catchup = self.catchup_to(applied() + 1, head).await?;
            let applied = self.applied.clone();
            let adopted = self.mailbox.outbox.control(move |writer| {
                writer.adopt(&catchup.records, catchup.extent)?;
                applied.store(catchup.commit, Ordering::Release);
                Ok(())
            });
            adopted.await?;
        }
        self.note(Ok(asked));
        Ok(head)
    }

    /// The commit `next`, or the checkpoint if this replica has nothing yet or the log no longer
    /// reaches back.
    async fn catchup_to(&self, next: u64, head: Head) -> Result<Catchup, Error> {
        let cluster = &*self.cluster;
        let starts_afresh = next == 1 && head.checkpoint > 0;
        if !starts_afresh
            && let Some(records) = blob::read(cluster, &log::name(cluster, "log", next)).await?
        {
            return Ok(Catchup {
                commit: next,
                extent: Extent::Changes,
                records,
            });
        }
        let commit = Head::read(cluster).await?.checkpoint;
        match blob::read(cluster, &log::name(cluster, "checkpoint", commit)).await? {
            Some(records) if commit >= next => Ok(Catchup {
                commit,
                extent: Extent::Whole,
                records,
            }),
            _ => Err(unavailable(&format!("commit {next} is not in etcd"))),
        }
    }
}
