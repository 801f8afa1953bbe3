//! One writer, immutable snapshots, and persistence.
//!
//! The writer applies a request to a candidate, validates what changed, runs `control`, writes
//! durably and then publishes. Readers take a snapshot and never wait. Searches for which the
//! writer has no time are made on a snapshot too, by the searchers.

mod backend;
mod backup;
mod board;
mod clock;
mod cores;
mod edits;
mod embedded;
mod error;
#[cfg(feature = "etcd")]
mod etcd;
mod feed;
#[cfg(test)]
mod fixtures;
mod format;
mod handle;
mod inbox;
mod input;
mod mailbox;
mod measurement_records;
mod memory;
mod move_ticket;
mod permissions;
mod records;
mod request;
mod resident;
mod searchers;
mod settings;
mod snapshot;
mod stored_connection;
mod stored_tunnel;
mod transaction;
mod undo;
mod weight;
mod what_if;
mod writability;
mod writer;

pub use backup::{stream_backup, write_backup};
pub use clock::{milliseconds, now};
pub use cores::{SEARCH_STACK_BYTES, cores, on_all_cores, side_by_side};
pub use error::Error;
pub use feed::{Commit, News};
pub use handle::Store;
pub use mailbox::check_value_count;
pub use memory::{Memory, Reservation};
pub use move_ticket::MoveTicket;
pub use permissions::{Access, replace_file, restrict_standard_output};
pub use request::{
    Change, Confirmation, ConfirmedCommit, Election, Observer, Payload, Receipt, Request, Set,
    Timing, Verb,
};
pub use resident::physical_memory;
pub use settings::{EtcdIdentity, EtcdSettings, EtcdUser, Location, Settings};
pub use snapshot::Snapshot;
pub use transaction::{snapshot_after, snapshot_of, state_of};
#[cfg(feature = "internals")]
pub use {
    input::Input,
    records::{Record, apply as apply_records, between as records_between},
    transaction::Transaction,
};
