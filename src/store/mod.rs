//! One writer, immutable snapshots, and persistence.
//!
//! The writer applies a request to a candidate, validates what changed, runs `control`, writes
//! durably and then publishes. Readers take a snapshot and never wait. Searches for which the
//! writer has no time are made on a snapshot too, by the searchers.

mod backup;
mod embedded;
mod error;
#[cfg(feature = "etcd")]
mod etcd;
mod feed;
mod handle;
mod inbox;
mod records;
mod request;
mod searchers;
mod snapshot;
mod stored_tunnel;
mod transaction;
mod undo;
mod writer;

pub use backup::write_backup;
pub use error::Error;
pub use feed::Commit;
pub use handle::{EtcdSettings, Location, Settings, Store};
pub use request::{
    Change, Confirmation, Election, Observer, Payload, Receipt, Request, Set, Timing, Verb,
};
pub use snapshot::{Snapshot, now};

#[cfg(feature = "internals")]
pub use {
    records::{Record, apply as apply_records, between as records_between},
    transaction::{Input, Transaction},
};

/// Of the records, in every backend and in backups. `docs/operations.md` describes them.
pub const FORMAT_VERSION: u64 = 2;
