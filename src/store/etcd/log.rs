//! Commits as a numbered log with checkpoints, and the leader's fenced writes to it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use etcd_client::{Compare, CompareOp, DeleteOptions, Txn, TxnOp};
use serde::{Deserialize, Serialize};
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

use super::blob;
use super::cluster::Cluster;
use crate::store::records::{self, Record};
use crate::store::writer::Backend;
use crate::store::{Error, FORMAT_VERSION, Snapshot};

/// A replica that starts reads the checkpoint and at most this many commits.
const COMMITS_PER_CHECKPOINT: u64 = 512;
const LOG_BYTES_PER_CHECKPOINT: usize = 32 << 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Head {
    pub format: u64,
    pub commit: u64,
    /// The store's version after that commit.
    pub version: u64,
    /// Zero if there is none yet.
    pub checkpoint: u64,
    /// Of the leader that wrote this.
    pub term: i64,
}

impl Head {
    pub async fn read(cluster: &Cluster) -> Result<Self, Error> {
        let Some(stored) = cluster.get(&cluster.key("head"), 0).await?.0 else {
            return Ok(Self::default());
        };
        let loose: serde_json::Value = serde_json::from_slice(stored.value())
            .map_err(|error| Error::damaged(format_args!("its head in etcd: {error}")))?;
        Error::check_format(loose["format"].as_u64().unwrap_or(0))
            .map_err(|error| Error::Storage(format!("cannot use the store in etcd: {error}")))?;
        serde_json::from_value(loose)
            .map_err(|error| Error::damaged(format_args!("its head in etcd: {error}")))
    }
}

pub fn name(cluster: &Cluster, kind: &str, commit: u64) -> String {
    cluster.key(format_args!("{kind}/{commit:020}"))
}

pub struct Appender {
    pub cluster: Arc<Cluster>,
    pub runtime: Handle,
    pub head: Head,
    pub term: i64,
    /// The last commit that this process has in its snapshot.
    pub applied: Arc<AtomicU64>,
    /// Cancelled when a write fails, after which this leader must step down and read what happened.
    pub lost: CancellationToken,
    pub log_bytes: usize,
}

impl Appender {
    /// Stores `records` under `kind`, and moves the head, if this is still the leader.
    async fn advance(
        &mut self,
        kind: &str,
        records: &[Record],
        head: Head,
        also: Vec<TxnOp>,
    ) -> Result<usize, Error> {
        let (cluster, deposed) = (&*self.cluster, || {
            Error::Unavailable(
                "this replica has lost the lead, and nothing was changed; try again".into(),
            )
        });
        let encode = |head: &Head| serde_json::to_vec(head).unwrap_or_default();
        // The second test stops a request that was held up on its way from overwriting a later one.
        let unmoved = if self.head == Head::default() {
            Compare::version(cluster.key("head"), CompareOp::Equal, 0)
        } else {
            Compare::value(cluster.key("head"), CompareOp::Equal, encode(&self.head))
        };
        let fence = [
            Compare::create_revision(cluster.key("leader"), CompareOp::Equal, self.term),
            unmoved,
        ];
        let (complete, size) = blob::stage(
            cluster,
            &name(cluster, kind, head.commit),
            &records,
            &fence,
            0,
        )
        .await?
        .ok_or_else(deposed)?;
        let operations = [
            vec![
                complete,
                TxnOp::put(cluster.key("head"), encode(&head), None),
            ],
            also,
        ]
        .concat();
        // A try whose answer was lost makes the next one fail its fence, and the head tells which it was.
        if !cluster
            .txn(Txn::new().when(fence).and_then(operations))
            .await?
            .succeeded()
        {
            match Head::read(cluster).await? {
                found if found == head => {}
                found if found.commit < head.commit => return Err(deposed()),
                _ => {
                    return Err(Error::Unavailable(
                        "this replica has lost the lead, and the change may or may not have been made".into(),
                    ));
                }
            }
        }
        self.head = head;
        Ok(size)
    }

    async fn append(&mut self, records: &[Record], result: &Snapshot) -> Result<(), Error> {
        let head = Head {
            format: FORMAT_VERSION,
            commit: self.head.commit + 1,
            version: result.meta.version,
            checkpoint: self.head.checkpoint,
            term: self.term,
        };
        self.log_bytes += self.advance("log", records, head, Vec::new()).await?;
        self.applied.store(head.commit, Ordering::Release);
        if head.commit - head.checkpoint >= COMMITS_PER_CHECKPOINT
            || self.log_bytes >= LOG_BYTES_PER_CHECKPOINT
        {
            let up_to = |kind: &str, end: u64| {
                TxnOp::delete(
                    name(&self.cluster, kind, 0),
                    Some(DeleteOptions::new().with_range(name(&self.cluster, kind, end))),
                )
            };
            // The log since the last checkpoint stays, for replicas that are a little behind.
            let trims = vec![
                up_to("checkpoint", head.commit),
                up_to("log", head.checkpoint + 1),
            ];
            match self
                .advance(
                    "checkpoint",
                    &records::all(result),
                    Head {
                        checkpoint: head.commit,
                        ..head
                    },
                    trims,
                )
                .await
            {
                Ok(_) => self.log_bytes = 0,
                Err(_) => self.lost.cancel(),
            }
        }
        Ok(())
    }
}

impl Backend for Appender {
    fn write(&mut self, records: &[Record], result: &Snapshot) -> Result<(), Error> {
        if self.lost.is_cancelled() {
            return Err(Error::Unavailable(
                "this replica has lost the lead, and nothing was changed; try again".into(),
            ));
        }
        self.runtime
            .clone()
            .block_on(self.append(records, result))
            .inspect_err(|_| self.lost.cancel())
    }
}
