//! Whether the store can be written to, for the log, the probes and the metrics.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::error::Error;

#[derive(Default)]
pub struct Writability {
    trouble: Mutex<Option<Error>>,
    failed_writes: AtomicU64,
}

impl Writability {
    fn trouble(&self) -> MutexGuard<'_, Option<Error>> {
        self.trouble.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `Err` says why it cannot.
    pub fn check(&self) -> Result<(), Error> {
        self.trouble().clone().map_or(Ok(()), Err)
    }

    /// Only a change is logged, so that a full disk does not fill the log too.
    pub fn note(&self, outcome: Result<(), Error>) {
        let mut known = self.trouble();
        let new = outcome.err();
        match &new {
            _ if *known == new => {}
            Some(error) => tracing::error!(%error, "the store cannot be written to"),
            None => tracing::info!("the store can be written to again"),
        }
        *known = new;
    }

    pub fn count_failed_write(&self) {
        self.failed_writes.fetch_add(1, Ordering::Relaxed);
    }

    pub fn failed_writes(&self) -> u64 {
        self.failed_writes.load(Ordering::Relaxed)
    }
}
