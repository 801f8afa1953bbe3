//! Passing a request to the leader through etcd itself, so that replicas need neither each other's
//! addresses nor trust of their own. A request is for one term, and so runs at most once.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use etcd_client::{
    Compare, CompareOp, DeleteOptions, EventType, GetOptions, PutOptions, Txn, TxnOp, WatchOptions,
};
use serde::{Deserialize, Serialize};
use tokio_util::sync::CancellationToken;

use super::blob;
use super::cluster::Cluster;
use crate::store::error::Error;
use crate::store::mailbox::{Mailbox, Ticket};
use crate::store::request::{Receipt, Request};

/// How soon a missed event is made up for, and a sender that has gone is noticed.
const POLL: Duration = Duration::from_millis(500);

#[derive(Serialize, Deserialize)]
struct Letter {
    caller: String,
    request: Request,
}

/// Ends when a key below `prefix` is written after `revision`. `None` if the watch breaks.
async fn watch_for_write(cluster: &Cluster, prefix: &str, revision: i64) -> Option<()> {
    let options = WatchOptions::new()
        .with_prefix()
        .with_start_revision(revision + 1);
    let mut stream = cluster.watch(prefix, options).await.ok()?;
    while let Some(response) = stream.message().await.ok()? {
        let mut events = response.events().iter();
        // etcd cancels a watch after compaction, and then the caller must read anew too.
        if response.canceled() || events.any(|event| event.event_type() == EventType::Put) {
            break;
        }
    }
    Some(())
}

/// Returns when a key below `prefix` is written after `revision`, or after a while.
async fn wait_for_write(cluster: &Cluster, prefix: &str, revision: i64) {
    tokio::select! {
        Some(()) = watch_for_write(cluster, prefix, revision) => {}
        () = tokio::time::sleep(POLL) => {}
    }
}

fn leader_has_changed(outcome: &str) -> Error {
    Error::Unavailable(format!("the leader has changed, and {outcome}"))
}

/// The key that exists for as long as the sender waits for an answer.
fn sent_mark(answer: &str) -> String {
    format!("{answer}/sent")
}

/// One request on its way to the leader of a term. Its keys are on the sender's lease.
struct Exchange<'a> {
    cluster: &'a Cluster,
    term: i64,
    lease: i64,
    letter: String,
    answer: String,
}

impl Exchange<'_> {
    /// Returns the revision at which it was posted.
    async fn post(&self, letter: &Letter) -> Result<i64, Error> {
        let cluster = self.cluster;
        let fence = [cluster.in_term(self.term)];
        let staged = blob::stage(cluster, &self.letter, letter, &fence, self.lease).await?;
        let staged = staged.ok_or_else(|| leader_has_changed("nothing was changed; try again"))?;

        // Sent once only: a repeat after the leader has taken it would run it twice.
        let mark = sent_mark(&self.answer);
        let is_unsent = Compare::version(mark.clone(), CompareOp::Equal, 0);
        let mark_sent = TxnOp::put(mark, [], Some(PutOptions::new().with_lease(self.lease)));
        let post = Txn::new()
            .when([cluster.in_term(self.term), is_unsent])
            .and_then([staged.completion, mark_sent]);
        let response = cluster.txn(post).await?;
        Ok(response.header().map_or(0, |header| header.revision()))
    }

    async fn run(&self, letter: Letter, caller: &CancellationToken) -> Result<Receipt, Error> {
        let cluster = self.cluster;
        let is_report = letter.request.is_report();
        let mut revision = self.post(&letter).await?;
        drop(letter);
        loop {
            wait_for_write(cluster, &blob::chunk_key(&self.answer, 0), revision).await;
            let leader = cluster.leader().await?;
            if let Some(outcome) = blob::read(cluster, &self.answer).await? {
                return outcome;
            }
            if leader.term() != Some(self.term) {
                return Err(leader_has_changed(
                    "the change may or may not have been made",
                ));
            }
            if cluster
                .get(&sent_mark(&self.answer))
                .await?
                .stored
                .is_none()
            {
                let why =
                    "this replica lost its lease, and the change may or may not have been made";
                return Err(Error::Unavailable(why.into()));
            }
            if caller.is_cancelled() && !is_report {
                let why = "the caller has gone, and the change may or may not have been made";
                return Err(Error::Unavailable(why.into()));
            }
            revision = leader.revision;
        }
    }

    /// If this fails, the keys go with the lease.
    async fn clean_up(&self) {
        let delete = |name: &String| {
            TxnOp::delete(format!("{name}/"), Some(DeleteOptions::new().with_prefix()))
        };
        let both = Txn::new().and_then([delete(&self.letter), delete(&self.answer)]);
        let _ = self.cluster.txn(both).await;
    }
}

pub async fn send(
    cluster: &Cluster,
    term: i64,
    lease: i64,
    caller: &str,
    request: Request,
    ticket: Ticket,
) -> Result<Receipt, Error> {
    // It is held as JSON too, and compressed.
    ticket.memory.grow(2 * request.bytes())?;
    let id = format!("{term}/{lease:x}-{:016x}", fastrand::u64(..));
    let exchange = Exchange {
        cluster,
        term,
        lease,
        letter: cluster.key(format_args!("mail/{id}")),
        answer: cluster.key(format_args!("answers/{id}")),
    };
    let caller = caller.into();
    let run = exchange.run(Letter { caller, request }, &ticket.caller);
    let outcome = run.await;
    exchange.clean_up().await;
    outcome
}

/// Runs the requests that other replicas send, for as long as it is polled.
pub async fn serve(cluster: &Arc<Cluster>, term: i64, lease: i64, mailbox: &Mailbox) -> Error {
    let prefix = &cluster.key(format_args!("mail/{term}/"));
    let first_chunk = blob::chunk_key("", 0);
    let mut seen = 0;
    loop {
        let list_new = |mut client: etcd_client::Client| async move {
            let options = GetOptions::new()
                .with_prefix()
                .with_keys_only()
                .with_min_create_revision(seen + 1);
            client.get(prefix.as_str(), Some(options)).await
        };
        let listing = match cluster.call(list_new).await {
            Ok(listing) => listing,
            Err(error) => return error,
        };
        let revision = listing.header().map_or(seen, |header| header.revision());
        if revision < seen {
            return Error::Unavailable("etcd has gone back to an earlier revision".into());
        }
        for key in listing
            .kvs()
            .iter()
            .filter_map(|stored| stored.key_str().ok())
        {
            if let Some(name) = key.strip_suffix(&first_chunk) {
                tokio::spawn(answer(cluster.clone(), name.into(), lease, mailbox.clone()));
            }
        }
        seen = revision;
        wait_for_write(cluster, prefix, seen).await;
    }
}

/// Cancels `caller` once the sender no longer waits for `answer`.
async fn watch_sender(cluster: &Cluster, answer: &str, caller: CancellationToken) -> Infallible {
    loop {
        tokio::time::sleep(POLL).await;
        let mark = cluster.get(&sent_mark(answer)).await;
        if mark.is_ok_and(|mark| mark.stored.is_none()) {
            caller.cancel();
            return std::future::pending().await;
        }
    }
}

async fn run(
    cluster: &Cluster,
    answer: &str,
    request: Request,
    mailbox: &Mailbox,
) -> Result<Receipt, Error> {
    let caller = CancellationToken::new();
    let ticket = mailbox.admit(&request, caller.clone())?;
    tokio::select! {
        outcome = mailbox.run(request, ticket) => outcome,
        never = watch_sender(cluster, answer, caller) => match never {},
    }
}

async fn answer(cluster: Arc<Cluster>, name: String, lease: i64, mailbox: Mailbox) {
    let id = name.strip_prefix(&cluster.key("mail")).unwrap_or(&name);
    let key = cluster.key(format_args!("answers{id}"));
    let outcome = match blob::read::<Letter>(&cluster, &name).await {
        Ok(Some(Letter { caller, request })) => {
            let outcome = run(&cluster, &key, request, &mailbox).await;
            tracing::info!(
                target: "audit",
                user = ?caller,
                accepted = outcome.is_ok(),
                version = outcome.as_ref().map(|receipt| receipt.version).ok(),
                "forwarded write"
            );
            outcome
        }
        Ok(None) => return,
        Err(error) => Err(error),
    };

    // Only while the sender still waits, so that nothing is left behind.
    let is_awaited = [Compare::version(sent_mark(&key), CompareOp::Greater, 0)];
    if let Ok(Some(staged)) = blob::stage(&cluster, &key, &outcome, &is_awaited, lease).await {
        let complete = Txn::new().when(is_awaited).and_then([staged.completion]);
        let _ = cluster.txn(complete).await;
    }
}
