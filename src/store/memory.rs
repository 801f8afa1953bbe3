//! How the process's memory is shared out, so that a request is refused before it could end it.
//!
//! The store has its weight, and each request reserves an estimate before it allocates. No request
//! waits for memory, since it would hold some meanwhile. Estimates can be wrong, so near the limit
//! the process's real size counts too.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::error::Error;
use super::resident::{self, Growth};
use super::weight::Weight;
use crate::tree;

/// For the code, the stacks and the caches. A fifth of the limit is also left for the allocator.
const BASE_BYTES: usize = 96 << 20;
const MIN_USABLE_BYTES: usize = 32 << 20;
/// What all requests together may have, however much memory there is. One alone may have more.
const POOL_BYTES: usize = 1 << 30;
/// A request up to this size is refused only for want of memory, and not because of the pool.
const MAX_MODEST_BYTES: usize = 8 << 20;
/// A request counts as alone while the others have no more than this.
const OTHERS_BYTES: usize = POOL_BYTES / 8;
/// Ordinary requests stay below this, and so are served while large ones are refused.
const ALWAYS_GRANTED_BYTES: usize = 64 << 10;

/// Each time that the store has grown by this, the size of the process is read.
const STEP_BYTES: usize = 32 << 10;

/// While JSON is decoded, its text is held in the tree and in the records, and redb copies those.
const COPIES_OF_TEXT: usize = 3;
/// A value as parsed JSON, and as a node of the tree.
const BYTES_PER_VALUE: usize = 160;

const OUTGROWN: &str = "this request has outgrown what is left; ask for less at a time";

pub struct Memory {
    limit: usize,
    /// What the process may really have. `None` if the limit is not on this process alone.
    ceiling: Option<usize>,
    /// For the store, its history and the requests.
    usable: usize,
    /// By the store and its history.
    held: AtomicUsize,
    reserved: AtomicUsize,
}

/// What one request has reserved. It is given back when this is dropped.
pub struct Reservation {
    memory: Arc<Memory>,
    bytes: AtomicUsize,
}

fn passed(limit: usize, why: &str) -> Error {
    let mebibytes = limit >> 20;
    Error::Limit(format!(
        "past the limit max-memory of {mebibytes} MiB: {why}"
    ))
}

impl Memory {
    /// By estimates alone.
    pub fn limited_to(limit: usize) -> Arc<Self> {
        Self::new(limit, None)
    }

    pub fn of_process(limit: usize) -> Arc<Self> {
        Self::new(limit, Some(limit / 8 * 7))
    }

    fn new(limit: usize, ceiling: Option<usize>) -> Arc<Self> {
        let usable = (limit / 5 * 4).saturating_sub(BASE_BYTES);
        Arc::new(Self {
            limit,
            ceiling,
            usable: usable.max(MIN_USABLE_BYTES),
            held: AtomicUsize::new(0),
            reserved: AtomicUsize::new(0),
        })
    }

    pub fn reservation(self: &Arc<Self>) -> Reservation {
        Reservation {
            memory: self.clone(),
            bytes: AtomicUsize::new(0),
        }
    }

    /// The most that the store may weigh. The rest is for its history and for requests.
    pub fn for_store(&self) -> usize {
        self.usable / 2
    }

    pub(super) fn for_history(&self) -> usize {
        self.usable / 8
    }

    pub(super) fn note_held(&self, bytes: usize) {
        self.held.store(bytes, Ordering::Relaxed);
    }

    fn free(&self) -> usize {
        self.usable
            .saturating_sub(self.held.load(Ordering::Relaxed))
    }

    fn passed(&self, why: &str) -> Error {
        passed(self.limit, why)
    }

    fn full(&self) -> Error {
        self.passed("the process is near that size; try again, or delete from the store")
    }

    fn too_large(&self) -> Error {
        self.passed("this request needs more than the store leaves; ask for less at a time")
    }

    fn busy(&self) -> Error {
        self.passed("other large requests are under way; try again")
    }

    /// Whether the process is so large that `more` bytes would take it past its ceiling.
    fn check_resident(&self, more: usize) -> Result<(), Error> {
        let passes = |ceiling: usize| resident::size_is(|size| size.saturating_add(more) > ceiling);
        if self.ceiling.is_some_and(passes) {
            return Err(self.full());
        }
        Ok(())
    }

    /// Runs work that decodes, reads or searches, and fails it if it grows the process too far.
    pub fn watch<T>(&self, work: impl FnOnce() -> T) -> T {
        let Some(ceiling) = self.ceiling else {
            return work();
        };
        let mut growth = Growth::up_to(ceiling);
        let limit = self.limit;
        let verdict = move || match growth.is_too_much() {
            true => Err(passed(limit, OUTGROWN).to_string()),
            false => Ok(()),
        };
        tree::watching(verdict, work)
    }

    /// A store that is too large already may still be edited, and may shrink.
    pub(super) fn check_store(&self, old: Weight, new: Weight) -> Result<(), Error> {
        if new.held > self.for_store() && new.held > old.held {
            return Err(self.passed("the store would be too large"));
        }
        Ok(())
    }

    /// Whether there is room to build the state of `new`, while `old` is still held.
    pub(super) fn check_change(&self, old: Weight, new: Weight) -> Result<(), Error> {
        self.check_store(old, new)?;
        let gained = new.gained_since(old);
        let reserved = self.reserved.load(Ordering::Relaxed);
        if gained > ALWAYS_GRANTED_BYTES && gained.saturating_add(reserved) > self.free() {
            return Err(self.passed("there is no room for so large a change now"));
        }
        // Small Sets add up too. A reading for each would slow them, so one is taken at each step.
        if new.held / STEP_BYTES > old.held / STEP_BYTES {
            self.check_resident(0)?;
        }
        Ok(())
    }

    /// Whether one request may have `own` bytes while all the others have `others`.
    fn check_request(&self, own: usize, others: usize) -> Result<(), Error> {
        let free = self.free();
        let total = own.saturating_add(others);
        let overflows_pool = total > POOL_BYTES && others > OTHERS_BYTES;
        if own <= ALWAYS_GRANTED_BYTES {
            Ok(())
        } else if own > free {
            Err(self.too_large())
        } else if total > free || (overflows_pool && own > MAX_MODEST_BYTES) {
            Err(self.busy())
        } else {
            Ok(())
        }
    }
}

impl Reservation {
    pub fn bytes(&self) -> usize {
        self.bytes.load(Ordering::Relaxed)
    }

    pub fn grow(&self, more: usize) -> Result<(), Error> {
        let memory = &*self.memory;
        let before = self.bytes();
        if before.saturating_add(more) / MAX_MODEST_BYTES > before / MAX_MODEST_BYTES {
            // What the allocator has kept is used again, so not all of a large estimate is new.
            memory.check_resident(more / 2)?;
        }

        let mut reserved = memory.reserved.load(Ordering::Relaxed);
        loop {
            let own = self.bytes();
            memory.check_request(own.saturating_add(more), reserved.saturating_sub(own))?;
            let wanted = reserved.saturating_add(more);
            let order = Ordering::Relaxed;
            match memory
                .reserved
                .compare_exchange(reserved, wanted, order, order)
            {
                Ok(_) => break,
                Err(changed) => reserved = changed,
            }
        }
        self.bytes.fetch_add(more, Ordering::Relaxed);
        Ok(())
    }

    /// For JSON of this size, with so many values.
    pub fn grow_to_decode(&self, bytes: usize, values: usize) -> Result<(), Error> {
        self.grow(bytes * COPIES_OF_TEXT + values * BYTES_PER_VALUE)
    }

    pub fn release(&self, bytes: usize) {
        self.shrink_to(self.bytes().saturating_sub(bytes));
    }

    pub fn shrink_to(&self, bytes: usize) {
        let former = self.bytes.fetch_min(bytes, Ordering::Relaxed);
        let freed = former.saturating_sub(bytes);
        self.memory.reserved.fetch_sub(freed, Ordering::Relaxed);
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.shrink_to(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: usize = 1 << 20;

    fn refusal(reservation: &Reservation, bytes: usize) -> String {
        reservation.grow(bytes).unwrap_err().to_string()
    }

    #[test]
    fn large_requests_share_what_the_store_leaves_and_small_ones_always_pass() {
        // 704 MiB are usable.
        let memory = Memory::limited_to(1000 * MIB);
        memory.note_held(204 * MIB);
        let [first, second] = [(); 2].map(|()| memory.reservation());
        assert!(refusal(&first, 501 * MIB).contains("ask for less"));
        first.grow(500 * MIB).unwrap();
        second.grow(1000).unwrap();
        assert!(refusal(&second, MIB).contains("try again"));

        drop(first);
        second.grow(499 * MIB).unwrap();
    }

    #[test]
    fn with_memory_to_spare_only_a_request_that_is_alone_passes_the_pool() {
        let memory = Memory::limited_to(usize::MAX);
        let [first, second] = [(); 2].map(|()| memory.reservation());
        first.grow(3 * POOL_BYTES).unwrap();
        assert!(refusal(&second, 9 * MIB).contains("try again"));
        first.shrink_to(POOL_BYTES / 2);
        second.grow(POOL_BYTES / 2).unwrap();
    }
}
