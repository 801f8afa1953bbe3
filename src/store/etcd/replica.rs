//! One replica: it keeps a lease, follows the log, and takes the lead when nobody has it.

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use etcd_client::{Compare, CompareOp, PutOptions, Txn, TxnOp};
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use super::cluster::Cluster;
use super::log::{self, Appender, Head};
use super::{blob, mail};
use crate::store::feed::Feed;
use crate::store::handle::Mailbox;
use crate::store::records::Record;
use crate::store::{Error, EtcdSettings, Receipt, Request};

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
        let (role, contact) = (
            watch::Sender::new(Role::Adrift),
            Mutex::new(Err(Error::Unavailable(
                "the store is not loaded yet".into(),
            ))),
        );
        let (applied, term, stop, stopped) = Default::default();
        let replica = Arc::new(Self {
            cluster: Arc::new(Cluster::new(settings)),
            mailbox,
            feed,
            role,
            applied,
            term,
            contact,
            stop,
            stopped,
        });
        tokio::spawn(replica.clone().run());
        replica
    }

    fn lease_time(&self) -> Duration {
        self.cluster.settings.lease
    }

    fn note(&self, contact: Result<Instant, Error>) {
        let mut known = self.contact.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(error) = contact
            .as_ref()
            .err()
            .filter(|error| known.as_ref().err() != Some(error))
        {
            tracing::warn!(%error, "this replica is not ready");
        }
        *known = contact;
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
        let late = |_| {
            self.last_contact().err().unwrap_or_else(|| {
                Error::Unavailable("this replica is cut off from etcd, or far behind it".into())
            })
        };
        let wait = async {
            let version = Head::read(&self.cluster).await?.version;
            let _ = self.feed.versions().wait_for(|own| *own >= version).await;
            Ok(())
        };
        tokio::time::timeout(2 * self.lease_time(), wait)
            .await
            .map_err(late)?
    }

    pub async fn submit(&self, request: Request, caller: &str) -> Result<Receipt, Error> {
        let mut roles = self.role.subscribe();
        let role = tokio::time::timeout(3 * self.lease_time(), async {
            roles
                .wait_for(|role| *role != Role::Adrift)
                .await
                .map_or(Role::Adrift, |role| *role)
        })
        .await;
        let role = role.unwrap_or(Role::Adrift);
        let receipt = match role {
            Role::Adrift => {
                return Err(self.last_contact().err().unwrap_or_else(|| {
                    Error::Unavailable("no replica leads at the moment; try again".into())
                }));
            }
            Role::Follower { term, lease } => {
                mail::send(&self.cluster, term, lease, caller, request).await?
            }
            Role::Leader => self.mailbox.run(request).await?,
        };
        // A request that changed nothing passed no fence, so a deposed leader could have judged it on old data.
        if !receipt
            .timings
            .iter()
            .any(|timing| timing.stage == "commit")
            && self.has_been_deposed(role).await?
        {
            return Err(Error::Unavailable(
                "the leader has changed, and nothing was changed; try again".into(),
            ));
        }
        Ok(receipt)
    }

    async fn has_been_deposed(&self, role: Role) -> Result<bool, Error> {
        let leader = self.cluster.get(&self.cluster.key("leader"), 0).await?.0;
        let term = if let Role::Follower { term, .. } = role {
            term
        } else {
            self.term.load(Ordering::Acquire)
        };
        Ok(leader.is_none_or(|leader| leader.create_revision() != term))
    }

    pub async fn resign(&self) {
        self.stop.cancel();
        let _ = tokio::time::timeout(self.lease_time(), self.stopped.cancelled()).await;
    }

    async fn run(self: Arc<Self>) {
        let seconds = self.lease_time().as_secs().max(1) as i64;
        while !self.stop.is_cancelled() {
            let granted = self
                .stop
                .run_until_cancelled(
                    self.cluster
                        .call(|mut client| async move { client.lease_grant(seconds, None).await }),
                )
                .await;
            let ended = match granted {
                Some(Ok(lease)) => self.with_lease(lease.id()).await,
                other => other.and_then(Result::err),
            };
            if let Some(error) = ended {
                self.note(Err(error));
                self.stop
                    .run_until_cancelled(tokio::time::sleep(RETRY))
                    .await;
            }
        }
        self.stopped.cancel();
    }

    /// Returns why the lease was given up, unless that is because the replica stops.
    async fn with_lease(&self, lease: i64) -> Option<Error> {
        let ended = tokio::select! {
            error = self.keep_alive(lease) => Some(error),
            Err(error) = self.follow_then_lead(lease) => Some(error),
            () = self.stop.cancelled() => None,
        };
        self.role.send_replace(Role::Adrift);
        // This waits for a write that is under way, so `applied` is true afterwards.
        let _ = self
            .mailbox
            .control(|writer| {
                writer.backend = None;
                Ok(())
            })
            .await;
        let _ = tokio::time::timeout(
            self.lease_time() / 2,
            self.cluster
                .call(|mut client| async move { client.lease_revoke(lease).await }),
        )
        .await;
        ended
    }

    async fn keep_alive(&self, lease: i64) -> Error {
        loop {
            // Opening the stream renews the lease, and fails if it has run out.
            if let Err(error) = self
                .cluster
                .call(|mut client| async move { client.lease_keep_alive(lease).await.map(drop) })
                .await
            {
                return error;
            }
            tokio::time::sleep(self.lease_time() / 4).await;
        }
    }

    async fn follow_then_lead(&self, lease: i64) -> Result<std::convert::Infallible, Error> {
        let (cluster, key) = (&self.cluster, self.cluster.key("leader"));
        let term = loop {
            let (leader, revision) = cluster.get(&key, 0).await?;
            self.follow().await?;
            match leader {
                Some(leader) if leader.lease() == lease => break leader.create_revision(),
                Some(leader) => drop(self.role.send_replace(Role::Follower {
                    term: leader.create_revision(),
                    lease,
                })),
                None if cluster.settings.never_leads => {}
                None => {
                    self.role.send_replace(Role::Adrift);
                    let claim =
                        TxnOp::put(key.clone(), [], Some(PutOptions::new().with_lease(lease)));
                    cluster
                        .txn(
                            Txn::new()
                                .when([Compare::create_revision(key.clone(), CompareOp::Equal, 0)])
                                .and_then([claim]),
                        )
                        .await?;
                    continue;
                }
            }
            self.watch(revision).await?;
        };
        // Nobody else can write from here on, so what is read now is all there is.
        let (head, lost) = (self.follow().await?, CancellationToken::new());
        let appender = Appender {
            cluster: cluster.clone(),
            runtime: tokio::runtime::Handle::current(),
            head,
            term,
            applied: self.applied.clone(),
            lost: lost.clone(),
            log_bytes: 0,
        };
        self.mailbox
            .control(|writer| {
                writer.backend = Some(Box::new(appender));
                Ok(())
            })
            .await?;
        self.term.store(term, Ordering::Release);
        self.role.send_replace(Role::Leader);
        tracing::info!(term, "this replica leads");
        let hold = async {
            while !self.has_been_deposed(Role::Leader).await? {
                self.note(Ok(Instant::now()));
                tokio::time::sleep(self.lease_time() / 4).await;
            }
            Err(Error::Unavailable("this replica has lost the lead".into()))
        };
        tokio::select! {
            ended = hold => ended,
            error = mail::serve(cluster, term, lease, &self.mailbox) => Err(error),
            () = lost.cancelled() => Err(Error::Unavailable("a write to etcd failed, so this replica steps down".into())),
        }
    }

    /// Follows the head until the leader changes, the watch breaks or it is time to look again.
    async fn watch(&self, revision: i64) -> Result<(), Error> {
        let (head, leader) = (self.cluster.key("head"), self.cluster.key("leader"));
        let options = || {
            Some(
                etcd_client::WatchOptions::new()
                    .with_range(format!("{leader}\0"))
                    .with_start_revision(revision + 1),
            )
        };
        let (from, until) = (
            head.as_str(),
            tokio::time::Instant::now() + self.lease_time() / 4,
        );
        let mut stream = self
            .cluster
            .call(|mut client| async move { client.watch(from, options()).await })
            .await?;
        while let Ok(Ok(Some(response))) = tokio::time::timeout_at(until, stream.message()).await {
            if response.canceled()
                || response
                    .events()
                    .iter()
                    .filter_map(|event| event.kv())
                    .any(|changed| changed.key() == leader.as_bytes())
            {
                break;
            }
            if !response.events().is_empty() {
                self.follow().await?;
            }
        }
        Ok(())
    }

    /// Applies the commits that are missing, from the checkpoint if the log no longer reaches back.
    async fn follow(&self) -> Result<Head, Error> {
        let (cluster, asked) = (&*self.cluster, Instant::now());
        let head = Head::read(cluster).await?;
        if head.commit < self.applied.load(Ordering::Acquire) {
            return Err(Error::Storage(
                "etcd holds an older store than this replica has seen; restart the replica".into(),
            ));
        }
        while self.applied.load(Ordering::Acquire) < head.commit {
            let next = self.applied.load(Ordering::Acquire) + 1;
            let logged = if next == 1 && head.checkpoint > 0 {
                None
            } else {
                blob::read::<Vec<Record>>(cluster, &log::name(cluster, "log", next)).await?
            };
            let (commit, is_whole, records) = match logged {
                Some(records) => (next, false, records),
                None => {
                    let checkpoint = Head::read(cluster).await?.checkpoint;
                    let records =
                        blob::read(cluster, &log::name(cluster, "checkpoint", checkpoint))
                            .await?
                            .filter(|_| checkpoint >= next);
                    (
                        checkpoint,
                        true,
                        records.ok_or_else(|| {
                            Error::Unavailable(format!("commit {next} is not in etcd"))
                        })?,
                    )
                }
            };
            let applied = self.applied.clone();
            self.mailbox
                .control(move |writer| {
                    writer
                        .adopt(&records, is_whole)
                        .map(|()| applied.store(commit, Ordering::Release))
                })
                .await?;
        }
        self.note(Ok(asked));
        Ok(head)
    }
}
