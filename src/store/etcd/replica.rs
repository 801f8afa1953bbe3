//! One replica: it follows the log, keeps a lease if it can, and takes the lead when nobody has it.

use std::convert::Infallible;
use std::sync::Arc;

use etcd_client::{Compare, CompareOp, PutOptions, Txn, TxnOp};
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use super::appender::Appender;
use super::cluster::Cluster;
use super::follower::{Follower, RETRY};
use super::lease::Lease;
use super::mail;
use crate::store::error::Error;
use crate::store::feed::Feed;
use crate::store::mailbox::{Mailbox, Ticket};
use crate::store::request::{Receipt, Request};
use crate::store::settings::EtcdSettings;
use crate::store::writability::Writability;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// No lease, or no leader. It still serves reads.
    Adrift,
    Follower {
        term: i64,
        lease: i64,
    },
    Leader {
        term: i64,
    },
}

fn unavailable(why: &str) -> Error {
    Error::Unavailable(why.into())
}

/// Its writer has a backend only while it leads.
pub struct Replica {
    cluster: Arc<Cluster>,
    mailbox: Mailbox,
    follower: Follower,
    writability: Arc<Writability>,
    role: watch::Sender<Role>,
    stop: CancellationToken,
    stopped: CancellationToken,
}

impl Replica {
    pub fn start(
        settings: EtcdSettings,
        mailbox: Mailbox,
        feed: Arc<Feed>,
        writability: Arc<Writability>,
    ) -> Result<Arc<Self>, Error> {
        let cluster = Arc::new(Cluster::new(settings)?);
        let replica = Arc::new(Self {
            follower: Follower::new(cluster.clone(), mailbox.outbox.clone(), feed),
            cluster,
            mailbox,
            writability,
            role: watch::Sender::new(Role::Adrift),
            stop: CancellationToken::new(),
            stopped: CancellationToken::new(),
        });
        tokio::spawn(replica.clone().run());
        Ok(replica)
    }

    pub fn readiness(&self) -> Result<(), String> {
        self.follower.readiness().map_err(|error| error.to_string())
    }

    pub fn is_leader(&self) -> bool {
        matches!(*self.role.borrow(), Role::Leader { .. })
    }

    pub async fn catch_up(&self) -> Result<(), Error> {
        self.follower.catch_up().await
    }

    /// It waits long enough for an election.
    async fn settled_role(&self) -> Role {
        let mut roles = self.role.subscribe();
        let settled = roles.wait_for(|role| *role != Role::Adrift);
        match tokio::time::timeout(3 * self.follower.lease_time(), settled).await {
            Ok(Ok(role)) => *role,
            _ => Role::Adrift,
        }
    }

    pub async fn submit(
        &self,
        request: Request,
        caller: &str,
        ticket: Ticket,
    ) -> Result<Receipt, Error> {
        self.cluster.check_space()?;
        let role = ticket.caller.run_until_cancelled(self.settled_role()).await;
        let (term, outcome) = match role.ok_or(Error::Abandoned)? {
            Role::Adrift => {
                self.follower.readiness()?;
                self.writability.check()?;
                return Err(unavailable("no replica leads at the moment; try again"));
            }
            Role::Follower { term, lease } => {
                let sent = mail::send(&self.cluster, term, lease, caller, request, ticket);
                (term, sent.await)
            }
            Role::Leader { term } => (term, self.mailbox.run(request, ticket).await),
        };
        if may_rest_on_old_data(&outcome) {
            self.check_term(term).await?;
        }
        outcome
    }

    async fn check_term(&self, term: i64) -> Result<(), Error> {
        if self.cluster.leader().await?.term() != Some(term) {
            let why = "the leader has changed, and nothing was changed; try again";
            return Err(unavailable(why));
        }
        // After a restore of etcd, the leader's key may be there though its commits are not.
        if self.is_leader() {
            self.follower.check_nothing_is_lost().await?;
        }
        Ok(())
    }

    pub async fn resign(&self) {
        self.stop.cancel();
        let patience = self.follower.lease_time();
        let _ = tokio::time::timeout(patience, self.stopped.cancelled()).await;
    }

    async fn run(self: Arc<Self>) {
        let mut lease = None;
        loop {
            let next = tokio::select! {
                next = self.next_lease(lease) => next,
                never = self.follower.keep_following() => match never {},
                () = self.stop.cancelled() => break,
            };
            self.follower.note_lease_time(next.time);
            self.with_lease(next).await;
            lease = Some(next);
        }
        if let Some(lease) = lease {
            lease.revoke(&self.cluster).await;
        }
        self.stopped.cancel();
    }

    /// Gives up the former lease, and tries until it has another.
    async fn next_lease(&self, former: Option<Lease>) -> Lease {
        if self.cluster.settings.never_leads {
            return std::future::pending().await;
        }
        if let Some(former) = former {
            former.revoke(&self.cluster).await;
            tokio::time::sleep(RETRY).await;
        }
        loop {
            match Lease::grant(&self.cluster).await {
                Ok(lease) => return lease,
                Err(error) => self.writability.note(Err(error)),
            }
            tokio::time::sleep(RETRY).await;
        }
    }

    /// Returns when the lease is to be given up.
    async fn with_lease(&self, lease: Lease) {
        let failure = tokio::select! {
            Err(error) = lease.keep_alive(&self.cluster) => Some(error),
            Err(error) = self.follow_then_lead(lease.id) => Some(error),
            () = self.stop.cancelled() => None,
        };
        self.role.send_replace(Role::Adrift);
        // This follows the write that is under way, and comes before anything is adopted.
        self.mailbox
            .outbox
            .intervene(|writer| writer.set_backend(None));
        if let Some(error) = failure {
            self.writability.note(Err(error));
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
            self.follower.follow().await?;
            match reading.stored {
                Some(leader) if leader.lease() == lease => return Ok(leader.create_revision()),
                Some(leader) => {
                    let term = leader.create_revision();
                    self.role.send_replace(Role::Follower { term, lease });
                    self.writability.note(Ok(()));
                    self.follower.watch(reading.revision).await?;
                }
                None => {
                    self.role.send_replace(Role::Adrift);
                    self.stand_for_election(lease).await?;
                }
            }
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
        let head = self.follower.follow().await?;
        let lost = CancellationToken::new();
        let _ends_with_the_lead = lost.drop_guard_ref();
        let appender = Appender {
            cluster: self.cluster.clone(),
            runtime: tokio::runtime::Handle::current(),
            head,
            term,
            epoch: fastrand::u64(1..),
            applied: self.follower.applied.clone(),
            lost: lost.clone(),
            log_bytes: 0,
        };
        let installed = self.mailbox.outbox.control(|writer| {
            writer.set_backend(Some(Box::new(appender)));
            Ok(())
        });
        installed.await?;
        self.role.send_replace(Role::Leader { term });
        self.writability.note(Ok(()));
        tracing::info!(term, "this replica leads");

        let hold = async {
            while self.cluster.leader().await?.term() == Some(term) {
                self.follower.check_nothing_is_lost().await?;
                tokio::time::sleep(self.follower.lease_time() / 4).await;
            }
            Err(unavailable("this replica has lost the lead"))
        };
        let write_failed = "a write to etcd failed, so this replica steps down";
        tokio::select! {
            ended = hold => ended,
            error = mail::serve(&self.cluster, term, lease, &self.mailbox) => Err(error),
            () = lost.cancelled() => self.cluster.check_space().and(Err(unavailable(write_failed))),
        }
    }
}

/// A request that wrote nothing passed no fence, so a deposed leader could have judged it.
fn may_rest_on_old_data(outcome: &Result<Receipt, Error>) -> bool {
    match outcome {
        Ok(receipt) => receipt.timings.iter().all(|own| own.stage != "commit"),
        Err(Error::Unavailable(_) | Error::Storage(_) | Error::Limit(_) | Error::Abandoned) => {
            false
        }
        Err(_) => true,
    }
}
