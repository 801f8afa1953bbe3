//! The leader's fenced writes to the log.

use std::sync::Arc;

use etcd_client::{Compare, CompareOp, DeleteOptions, Txn, TxnOp};
use serde::Serialize;
use tokio::runtime::Handle;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use super::blob;
use super::cluster::Cluster;
use super::log::{Entry, Head, Position, name};
use crate::store::backend::Backend;
use crate::store::error::Error;
use crate::store::format::FORMAT_VERSION;
use crate::store::records::{self, Record};
use crate::store::snapshot::Snapshot;

/// A replica that starts reads the checkpoint and at most this many commits.
const COMMITS_PER_CHECKPOINT: u64 = 512;
const LOG_BYTES_PER_CHECKPOINT: usize = 32 << 20;

fn deposed() -> Error {
    Error::Unavailable("this replica has lost the lead, and nothing was changed; try again".into())
}

/// The backend of the replica that leads.
pub struct Appender {
    pub cluster: Arc<Cluster>,
    pub runtime: Handle,
    pub head: Head,
    pub term: i64,
    /// Of all that this leader writes.
    pub epoch: u64,
    /// The last commit that this process has in its snapshot.
    pub applied: watch::Sender<Position>,
    /// Cancelled when a write fails, after which this leader must step down and read what happened.
    pub lost: CancellationToken,
    pub log_bytes: usize,
}

impl Appender {
    /// What must hold for a write. The second test stops a request that was held up on its way from
    /// overwriting a later one.
    fn fence(&self) -> Vec<Compare> {
        let key = self.cluster.key("head");
        let is_unmoved = if self.head == Head::default() {
            Compare::version(key, CompareOp::Equal, 0)
        } else {
            Compare::value(key, CompareOp::Equal, self.head.encode())
        };
        vec![self.cluster.in_term(self.term), is_unmoved]
    }

    /// Stores `value` under `kind` and moves the head, if this is still the leader. Returns its
    /// size.
    async fn advance(
        &mut self,
        kind: &str,
        value: &impl Serialize,
        head: Head,
        also: Vec<TxnOp>,
    ) -> Result<usize, Error> {
        let cluster = &*self.cluster;
        let fence = self.fence();
        let name = name(cluster, kind, head.commit);
        let staged = blob::stage(cluster, &name, value, &fence, 0).await?;
        let staged = staged.ok_or_else(deposed)?;

        let move_head = TxnOp::put(cluster.key("head"), head.encode(), None);
        let mut operations = vec![staged.completion, move_head];
        operations.extend(also);
        let write = Txn::new().when(fence).and_then(operations);
        if !cluster.txn(write).await?.succeeded() {
            // A try whose answer was lost makes the next one fail its fence. The head tells which.
            let found = Head::read(cluster).await?;
            if found.commit < head.commit {
                return Err(deposed());
            }
            if found != head {
                let why =
                    "this replica has lost the lead, and the change may or may not have been made";
                return Err(Error::Unavailable(why.into()));
            }
        }
        self.head = head;
        Ok(staged.bytes)
    }

    async fn append(&mut self, records: &[Record], result: &Snapshot) -> Result<(), Error> {
        let head = Head {
            format: FORMAT_VERSION,
            commit: self.head.commit + 1,
            version: result.meta.version,
            term: self.term,
            epoch: self.epoch,
            ..self.head
        };
        let entry = Entry {
            follows: self.head.epoch,
            epoch: self.epoch,
            records,
        };
        self.log_bytes += self.advance("log", &entry, head, Vec::new()).await?;
        self.applied.send_replace(head.position());

        let is_due = head.commit - head.checkpoint >= COMMITS_PER_CHECKPOINT
            || self.log_bytes >= LOG_BYTES_PER_CHECKPOINT;
        // The commit stands even if its checkpoint fails.
        if is_due && self.checkpoint(result).await.is_err() {
            self.lost.cancel();
        }
        Ok(())
    }

    async fn checkpoint(&mut self, latest: &Snapshot) -> Result<(), Error> {
        let delete_before = |kind: &str, commit: u64| {
            let options = DeleteOptions::new().with_range(name(&self.cluster, kind, commit));
            TxnOp::delete(name(&self.cluster, kind, 0), Some(options))
        };
        // The log since the last checkpoint stays, for replicas that are a little behind.
        let trims = vec![
            delete_before("checkpoint", self.head.commit),
            delete_before("log", self.head.checkpoint + 1),
        ];
        let head = Head {
            checkpoint: self.head.commit,
            checkpoint_epoch: self.head.epoch,
            ..self.head
        };
        self.advance("checkpoint", &records::all(latest), head, trims)
            .await?;
        self.log_bytes = 0;
        Ok(())
    }
}

impl Backend for Appender {
    fn write(&mut self, records: &[Record], result: &Snapshot) -> Result<(), Error> {
        if self.lost.is_cancelled() {
            return Err(deposed());
        }
        let outcome = self.runtime.clone().block_on(self.append(records, result));
        if outcome.is_err() {
            self.lost.cancel();
        }
        outcome
    }
}
