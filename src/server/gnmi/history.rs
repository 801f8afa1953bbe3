//! The history extension, over the store's window of recent commits.

use std::sync::Arc;

use tonic::Status;

use crate::server::proto::gnmi::subscription_list::Mode;
use crate::server::proto::gnmi_ext::History;
use crate::server::proto::gnmi_ext::history::Request;
use crate::store::{self, Snapshot, Store};

/// In nanoseconds since 1970.
#[derive(Clone, Copy)]
pub struct Period {
    pub start: i64,
    /// For a range.
    pub end: Option<i64>,
}

impl Period {
    pub fn read(history: History, mode: Mode) -> Result<Self, Status> {
        let period = match (history.request, mode) {
            (Some(Request::SnapshotTime(start)), Mode::Once) => Self { start, end: None },
            (Some(Request::Range(range)), Mode::Stream) if range.start <= range.end => Self {
                start: range.start,
                end: Some(range.end),
            },
            (Some(Request::Range(_)), Mode::Stream) => {
                return Err(Status::invalid_argument(
                    "the history range starts after it ends",
                ));
            }
            _ => {
                return Err(Status::invalid_argument(
                    "history takes snapshot_time with the mode ONCE, or range with STREAM",
                ));
            }
        };
        if period.start > store::now() {
            return Err(Status::unimplemented("history cannot start in the future"));
        }
        Ok(period)
    }

    /// The state at the start. A commit at the very start of a range is one of its changes.
    pub fn first_snapshot(self, store: &Store) -> Result<Arc<Snapshot>, Status> {
        let latest = store.snapshot();
        let commits = store.recent_commits();
        let oldest = commits.first().map_or(&latest, |commit| &commit.before);
        let newest_first = commits.iter().rev().map(|commit| &commit.after);
        for snapshot in newest_first.chain([oldest]) {
            let time = snapshot.meta.timestamp;
            let is_by_then = match self.end {
                Some(_) => time < self.start,
                None => time <= self.start,
            };
            if is_by_then || snapshot.meta.version == 0 {
                return Ok(snapshot.clone());
            }
        }
        Err(Status::out_of_range(format!(
            "history reaches back only to {}, by the limit history",
            oldest.meta.timestamp
        )))
    }
}
