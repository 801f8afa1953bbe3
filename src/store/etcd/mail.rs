//! Passing a request to the leader through etcd itself, so that replicas need neither each other's
//! addresses nor trust of their own. A request is for one term, and so runs at most once.

use std::sync::Arc;
use std::time::Duration;

use etcd_client::{
    Compare, CompareOp, DeleteOptions, EventType, GetOptions, Txn, TxnOp, WatchOptions,
};
use serde::{Deserialize, Serialize};

use super::blob;
use super::cluster::Cluster;
use crate::store::handle::Mailbox;
use crate::store::{Error, Receipt, Request};

/// How soon a missed event is made up for.
const POLL: Duration = Duration::from_millis(500);

#[derive(Serialize, Deserialize)]
struct Letter {
    caller: String,
    request: Request,
}

fn in_term(cluster: &Cluster, term: i64) -> Compare {
    Compare::create_revision(cluster.key("leader"), CompareOp::Equal, term)
}

/// Returns when a key below `prefix` is written after `revision`, or after a while.
pub async fn wait_for_write(cluster: &Cluster, prefix: &str, revision: i64) {
    let options = || {
        Some(
            WatchOptions::new()
                .with_prefix()
                .with_start_revision(revision + 1),
        )
    };
    let watch = async {
        let mut stream = cluster
            .call(|mut client| async move { client.watch(prefix, options()).await })
            .await
            .ok()?;
        // A watch that etcd cancels, as it does after compaction, counts as a write: the caller reads anew.
        while stream.message().await.ok()?.is_some_and(|response| {
            !response.canceled()
                && response
                    .events()
                    .iter()
                    .all(|event| event.event_type() != EventType::Put)
        }) {}
        Some(())
    };
    let _ = tokio::time::timeout(POLL, async {
        if watch.await.is_none() {
            std::future::pending().await
        }
    })
    .await;
}

pub async fn send(
    cluster: &Cluster,
    term: i64,
    lease: i64,
    caller: &str,
    request: Request,
) -> Result<Receipt, Error> {
    let id = format!("{term}/{lease:x}-{:016x}", fastrand::u64(..));
    let (asked, answered) = (
        cluster.key(format_args!("mail/{id}")),
        cluster.key(format_args!("answers/{id}")),
    );
    let exchange = async {
        let gone =
            |outcome: &str| Error::Unavailable(format!("the leader has changed, and {outcome}"));
        let fence = [in_term(cluster, term)];
        let staged = blob::stage(
            cluster,
            &asked,
            &Letter {
                caller: caller.into(),
                request,
            },
            &fence,
            lease,
        )
        .await?;
        let (complete, _) = staged.ok_or_else(|| gone("nothing was changed; try again"))?;
        // Sent once only: a repeat after the leader has taken it would run it twice.
        let mark = cluster.key(format_args!("answers/{id}/sent"));
        let once = [
            in_term(cluster, term),
            Compare::version(mark.clone(), CompareOp::Equal, 0),
        ];
        let sent = TxnOp::put(
            mark,
            [],
            Some(etcd_client::PutOptions::new().with_lease(lease)),
        );
        let mut revision = cluster
            .txn(Txn::new().when(once).and_then([complete, sent]))
            .await?
            .header()
            .map_or(0, |header| header.revision());
        loop {
            wait_for_write(cluster, &blob::chunk_key(&answered, 0), revision).await;
            let (leader, now) = cluster.get(&cluster.key("leader"), 0).await?;
            match blob::read::<Result<Receipt, Error>>(cluster, &answered).await? {
                Some(answer) => return answer,
                None if leader.is_none_or(|leader| leader.create_revision() != term) => {
                    return Err(gone("the change may or may not have been made"));
                }
                None if cluster
                    .get(&format!("{answered}/sent"), 0)
                    .await?
                    .0
                    .is_none() =>
                {
                    return Err(Error::Unavailable(
                        "this replica lost its lease, and the change may or may not have been made"
                            .into(),
                    ));
                }
                None => revision = now,
            }
        }
    };
    let answer = exchange.await;
    let _ = cluster
        .txn(Txn::new().and_then([asked, answered].map(|name| {
            TxnOp::delete(format!("{name}/"), Some(DeleteOptions::new().with_prefix()))
        })))
        .await;
    answer
}

/// Runs the requests that other replicas send, for as long as it is polled.
pub async fn serve(cluster: &Arc<Cluster>, term: i64, lease: i64, mailbox: &Mailbox) -> Error {
    let prefix = cluster.key(format_args!("mail/{term}/"));
    let mut seen = 0;
    loop {
        let (prefix, options) = (&prefix, || {
            Some(
                GetOptions::new()
                    .with_prefix()
                    .with_keys_only()
                    .with_min_create_revision(seen + 1),
            )
        });
        let listing = match cluster
            .call(|mut client| async move { client.get(prefix.as_str(), options()).await })
            .await
        {
            Ok(listing) => listing,
            Err(error) => return error,
        };
        for name in listing
            .kvs()
            .iter()
            .filter_map(|key| key.key_str().ok()?.strip_suffix(&blob::chunk_key("", 0)))
        {
            tokio::spawn(answer(
                cluster.clone(),
                name.to_owned(),
                lease,
                mailbox.clone(),
            ));
        }
        seen = listing.header().map_or(seen, |header| header.revision());
        wait_for_write(cluster, prefix, seen).await;
    }
}

async fn answer(cluster: Arc<Cluster>, name: String, lease: i64, mailbox: Mailbox) {
    let outcome = match blob::read::<Letter>(&cluster, &name).await {
        Ok(Some(Letter { caller, request })) => {
            let outcome = mailbox.run(request).await;
            tracing::info!(target: "audit", user = ?caller, accepted = outcome.is_ok(), version = outcome.as_ref().map(|receipt| receipt.version).ok(), "forwarded write");
            outcome
        }
        Ok(None) => return,
        Err(error) => Err(error),
    };
    // Only while the sender still waits, so that nothing is left behind.
    let answered = cluster.key(format_args!(
        "answers{}",
        name.strip_prefix(&cluster.key("mail")).unwrap_or(&name)
    ));
    let waits = [Compare::version(
        format!("{answered}/sent"),
        CompareOp::Greater,
        0,
    )];
    if let Ok(Some((complete, _))) = blob::stage(&cluster, &answered, &outcome, &waits, lease).await
    {
        let _ = cluster
            .txn(Txn::new().when(waits).and_then([complete]))
            .await;
    }
}
