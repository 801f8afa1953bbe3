//! Where records are kept, and how those that another process has written are taken over.

use super::error::Error;
use super::records::Record;
use super::snapshot::Snapshot;

pub trait Backend: Send {
    /// All or nothing, and durable once it returns. `result` is the store with the records written.
    fn write(&mut self, records: &[Record], result: &Snapshot) -> Result<(), Error>;

    /// After a failed write, which may yet have taken effect: makes the next write possible.
    /// Returns all the records if they are no longer those of `latest`.
    fn recover(&mut self, _latest: &Snapshot) -> Result<Option<Vec<Record>>, Error> {
        Ok(None)
    }
}

/// Keeps nothing.
pub struct Volatile;

impl Backend for Volatile {
    fn write(&mut self, _: &[Record], _: &Snapshot) -> Result<(), Error> {
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// All the records of a store.
    Whole,
    /// Those that have changed since the latest snapshot.
    #[cfg_attr(
        not(feature = "etcd"),
        allow(dead_code, reason = "used by the etcd backend")
    )]
    Changes,
}

/// What a replica may do to the writer, between two batches.
pub trait Replicated {
    /// Takes over records that were written elsewhere.
    fn adopt(&mut self, records: &[Record], extent: Extent) -> Result<(), Error>;

    /// Says that the latest commit is no older than this, whatever its timestamp.
    #[cfg(feature = "etcd")]
    fn follow_clock(&mut self, max_age: std::time::Duration);

    /// `None` while this replica does not lead.
    #[cfg_attr(
        not(feature = "etcd"),
        allow(dead_code, reason = "used by the etcd backend")
    )]
    fn set_backend(&mut self, backend: Option<Box<dyn Backend>>);
}
