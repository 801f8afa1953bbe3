//! Commits as a numbered log with checkpoints, and how it is read.
//!
//! A restore of etcd takes the log back, and its numbers are then given to other commits. So each
//! leader draws a random epoch, and each commit names its own and that of the commit before it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::blob;
use super::cluster::Cluster;
use crate::store::error::Error;
use crate::store::format::check_format;
use crate::store::records::Record;

/// It names one commit, and so all that came before, in any history.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Position {
    pub commit: u64,
    pub epoch: u64,
}

impl Position {
    /// Whether it is known to have all that `other` has. One leader writes only one history.
    pub fn includes(self, other: Self) -> bool {
        self.epoch == other.epoch && self.commit >= other.commit
    }
}

/// A fence compares the head as it was written, and format 1 has no epoch.
fn is_zero(epoch: &u64) -> bool {
    *epoch == 0
}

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
    /// Of the last commit.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub epoch: u64,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub checkpoint_epoch: u64,
}

impl Head {
    pub async fn read(cluster: &Cluster) -> Result<Self, Error> {
        let Some(stored) = cluster.get(&cluster.key("head")).await?.stored else {
            return Ok(Self::default());
        };
        let damaged = |error| Error::damaged(format_args!("its head in etcd: {error}"));
        // A newer format may have other fields, so its version is read first.
        let loose: serde_json::Value = serde_json::from_slice(stored.value()).map_err(damaged)?;
        check_format(loose["format"].as_u64().unwrap_or(0))
            .map_err(|error| Error::Storage(format!("cannot use the store in etcd: {error}")))?;
        serde_json::from_value(loose).map_err(damaged)
    }

    pub fn position(&self) -> Position {
        Position {
            commit: self.commit,
            epoch: self.epoch,
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        serde_json::to_vec(self).unwrap_or_default()
    }
}

pub fn name(cluster: &Cluster, kind: &str, commit: u64) -> String {
    cluster.key(format_args!("{kind}/{commit:020}"))
}

/// One commit.
#[derive(Serialize, Deserialize)]
pub struct Entry<Records> {
    /// The epoch of the commit before it.
    pub follows: u64,
    pub epoch: u64,
    pub records: Records,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum StoredEntry {
    OfFormat1(Vec<Record>),
    Linked(Entry<Vec<Record>>),
}

/// The records that lead on from `from`, and where to. `None` if the log has no such commit.
pub async fn read_next(
    cluster: &Cluster,
    from: Position,
) -> Result<Option<(Vec<Record>, Position)>, Error> {
    let commit = from.commit + 1;
    let entry = match blob::read(cluster, &name(cluster, "log", commit)).await? {
        Some(StoredEntry::Linked(entry)) => entry,
        Some(StoredEntry::OfFormat1(records)) => Entry {
            follows: 0,
            epoch: 0,
            records,
        },
        None => return Ok(None),
    };
    let epoch = entry.epoch;
    Ok((entry.follows == from.epoch).then_some((entry.records, Position { commit, epoch })))
}

/// All the records as of `head`: the checkpoint, with the commits after it laid over it.
pub async fn read_whole(cluster: &Cluster, head: Head) -> Result<Vec<Record>, Error> {
    let missing = |commit: u64| Error::Unavailable(format!("commit {commit} is not in etcd"));
    let mut all = BTreeMap::new();
    if head.checkpoint > 0 {
        let checkpoint = name(cluster, "checkpoint", head.checkpoint);
        let records: Option<Vec<Record>> = blob::read(cluster, &checkpoint).await?;
        all.extend(records.ok_or_else(|| missing(head.checkpoint))?);
    }

    let mut position = Position {
        commit: head.checkpoint,
        epoch: head.checkpoint_epoch,
    };
    while position.commit < head.commit {
        let next = read_next(cluster, position).await?;
        let records;
        (records, position) = next.ok_or_else(|| missing(position.commit + 1))?;
        all.extend(records);
    }
    if position != head.position() {
        return Err(missing(head.commit));
    }
    all.retain(|_, value| value.is_some());
    Ok(all.into_iter().collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_head_of_format_1_is_encoded_as_it_was_written() {
        let written = r#"{"format":1,"commit":7,"version":7,"checkpoint":0,"term":3}"#;
        let head: Head = serde_json::from_str(written).unwrap();
        assert_eq!(head.encode(), written.as_bytes());
    }
}
