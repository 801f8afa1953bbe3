//! The memory that the process really has, for what no estimate foresees.

use std::time::{Duration, Instant};

/// Work cannot allocate much in this time, and a short request never takes a reading.
const READING_INTERVAL: Duration = Duration::from_millis(2);
/// Work that has taken less than this is not what fills the memory.
const MIN_GROWTH_BYTES: usize = 16 << 20;

/// In bytes: a field of a file of `/proc` that counts in KiB. `None` where the system has none.
fn size_in(file: &str, field: &str) -> Option<usize> {
    let text = std::fs::read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(field))?;
    let kibibytes: usize = value.split_whitespace().next()?.parse().ok()?;
    kibibytes.checked_mul(1024)
}

/// Of the machine.
pub fn physical_memory() -> Option<usize> {
    size_in("/proc/meminfo", "MemTotal:")
}

/// Of this process, without the pages of files.
fn read() -> Option<usize> {
    size_in("/proc/self/status", "RssAnon:")
}

/// The allocator keeps what has been freed for a while, and for as long as the process is idle.
fn read_without_freed() -> Option<usize> {
    // SAFETY: it takes no pointers, may be called on any thread, and touches only what is free.
    unsafe { libmimalloc_sys::mi_collect(true) };
    read()
}

/// Whether the process is too large by that rule, even after the allocator has given back what it
/// can. False where the system does not say.
pub fn size_is(mut is_too_large: impl FnMut(usize) -> bool) -> bool {
    read().is_some_and(&mut is_too_large) && read_without_freed().is_some_and(is_too_large)
}

/// Follows how the process grows during one piece of work.
pub struct Growth {
    ceiling: usize,
    last_reading: Instant,
    least: usize,
    is_too_much: bool,
}

impl Growth {
    pub fn up_to(ceiling: usize) -> Self {
        Self {
            ceiling,
            last_reading: Instant::now(),
            least: usize::MAX,
            is_too_much: false,
        }
    }

    /// Once it is, it stays so.
    pub fn is_too_much(&mut self) -> bool {
        if !self.is_too_much && self.last_reading.elapsed() >= READING_INTERVAL {
            self.is_too_much = size_is(|resident| self.is_too_much_at(resident));
            self.last_reading = Instant::now();
        }
        self.is_too_much
    }

    /// What has been built has yet to be written or sent, which takes up to half as much again.
    fn is_too_much_at(&mut self, resident: usize) -> bool {
        self.least = self.least.min(resident);
        let grown = resident - self.least;
        grown >= MIN_GROWTH_BYTES && resident + grown / 2 > self.ceiling
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_too_much(mebibytes: &[usize]) -> bool {
        let mut growth = Growth::up_to(1000 << 20);
        let mut readings = mebibytes.iter();
        readings.any(|resident| growth.is_too_much_at(resident << 20))
    }

    #[test]
    fn work_is_stopped_while_it_can_still_be_undone_and_only_if_it_has_grown() {
        assert!(!is_too_much(&[100, 700]));
        assert!(is_too_much(&[100, 701]));
        assert!(!is_too_much(&[1100, 1110]));
    }
}
