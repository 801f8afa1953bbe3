//! One writer, immutable snapshots, and persistence.
//!
//! The writer applies a request to a candidate, validates what changed, runs `control`, writes
//! durably and then publishes. Readers take a snapshot and never wait.

mod backup;
mod embedded;
mod error;
#[cfg(feature = "etcd")]
mod etcd;
mod feed;
mod handle;
mod records;
mod request;
mod snapshot;
mod stored_tunnel;
mod transaction;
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
pub use transaction::Transaction;

/// Of the records, in every backend and in backups. `docs/operations.md` describes them.
pub const FORMAT_VERSION: u64 = 1;
