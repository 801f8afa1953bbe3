//! The wall clock, and the store's own, which takes no steps.
//!
//! Timestamps follow the wall clock, wherever it is set to. Timers must not, so they run on the
//! wall clock plus an offset that cancels its steps. The offset is stored with each commit.

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use crate::control::Time;

const MILLISECOND: i64 = 1_000_000;
/// In nanoseconds. Clocks that differ by less than this have only drifted.
const MIN_STEP: i64 = 500 * MILLISECOND;

/// The wall clock, in nanoseconds since 1970.
pub fn now() -> i64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .map_or(0, nanoseconds)
}

fn nanoseconds(duration: Duration) -> i64 {
    duration.as_nanos().try_into().unwrap_or(i64::MAX)
}

/// Timestamps rise, even if the clock stands. After a step back, they follow the clock again.
pub fn stamp_after(previous: i64, timestamp: i64) -> i64 {
    if previous.saturating_sub(timestamp) > MIN_STEP {
        return timestamp;
    }
    timestamp.max(previous.saturating_add(1))
}

/// One reading of both clocks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moment {
    /// The wall clock, in nanoseconds since 1970.
    pub timestamp: i64,
    /// In milliseconds: how far the store's clock is ahead of that.
    pub offset: i64,
}

/// With no offset.
impl From<i64> for Moment {
    fn from(timestamp: i64) -> Self {
        let offset = 0;
        Self { timestamp, offset }
    }
}

impl Moment {
    /// On the store's clock.
    pub fn time(self) -> Time {
        let milliseconds = (self.timestamp / MILLISECOND).saturating_add(self.offset);
        Time(milliseconds.max(0) as u64)
    }

    /// The store's clock goes on from here, while the wall clock jumps to `timestamp`.
    fn stepped_to(self, timestamp: i64) -> Self {
        let step = timestamp.saturating_sub(self.timestamp) / MILLISECOND;
        let offset = self.offset.saturating_sub(step);
        Self { timestamp, offset }
    }

    /// The moment at `timestamp`, after a time in which nobody has watched the clock. A step
    /// forward cannot be told from that time, but time does not run backward.
    pub fn resumed_at(self, timestamp: i64) -> Self {
        if self.timestamp.saturating_sub(timestamp) > MIN_STEP {
            return self.stepped_to(timestamp);
        }
        Self { timestamp, ..self }
    }
}

/// Notices the steps of the wall clock, by comparing it with the monotonic one.
#[derive(Clone, Copy)]
pub struct Clock {
    last: Moment,
    /// The wall clock was read between these two, however long the thread was held up.
    before_last: Instant,
    after_last: Instant,
}

impl Clock {
    /// Goes on from the last commit of a store.
    pub fn resume(commit: Moment) -> Self {
        let before_last = Instant::now();
        Self {
            before_last,
            last: commit.resumed_at(now()),
            after_last: Instant::now(),
        }
    }

    /// Goes on from a commit that another replica has made no more than `max_age` ago, by a clock
    /// that may differ from this one.
    #[cfg(feature = "etcd")]
    pub fn follow(commit: Moment, max_age: Duration) -> Self {
        let mut clock = Self::resume(commit);
        if clock.last.timestamp.saturating_sub(commit.timestamp) > nanoseconds(max_age) {
            clock.last = commit.stepped_to(clock.last.timestamp);
        }
        clock
    }

    pub fn read(&mut self) -> Moment {
        let before = Instant::now();
        let timestamp = now();
        self.advance(before, timestamp, Instant::now())
    }

    fn advance(&mut self, before: Instant, timestamp: i64, after: Instant) -> Moment {
        let later_by = |time: Duration| self.last.timestamp.saturating_add(nanoseconds(time));
        let earliest = later_by(before.saturating_duration_since(self.after_last));
        let latest = later_by(after.saturating_duration_since(self.before_last));
        let expected = timestamp.max(earliest).min(latest);

        let step = timestamp.saturating_sub(expected);
        if step.saturating_abs() > MIN_STEP {
            let seconds = step / (1000 * MILLISECOND);
            tracing::warn!(seconds, "the clock has stepped; timers keep their time");
            self.last.timestamp = expected;
            self.last = self.last.stepped_to(timestamp);
        }
        self.last.timestamp = timestamp;
        self.before_last = before;
        self.after_last = after;
        self.last
    }
}

/// Of a timestamp in nanoseconds.
pub fn milliseconds(timestamp: i64) -> u64 {
    (timestamp / 1_000_000).try_into().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::fixtures::SECOND;

    #[test]
    fn timers_ignore_steps_in_both_directions_and_a_thread_that_is_held_up() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut clock = Clock {
            last: Moment::from(1000 * SECOND),
            before_last: start,
            after_last: start,
        };
        let mut time = |before, wall, after| clock.advance(at(before), wall * SECOND, at(after));
        assert_eq!(time(1, 1001, 1).time(), Time(1_001_000));
        assert_eq!(time(2, 5000, 2).time(), Time(1_002_000));
        assert_eq!(time(3, 7, 3).time(), Time(1_003_000));
        // The wall clock is read after 10 of 20 seconds in which the thread did not run.
        assert_eq!(time(4, 18, 24).time(), Time(1_014_000));
        assert_eq!(time(25, 29, 25).time(), Time(1_025_000));
    }

    #[test]
    fn time_without_a_process_counts_but_never_backward() {
        let commit = Moment::from(100 * SECOND);
        assert_eq!(commit.resumed_at(160 * SECOND).time(), Time(160_000));
        assert_eq!(commit.resumed_at(40 * SECOND).time(), Time(100_000));
    }

    #[test]
    fn timestamps_rise_unless_the_clock_has_stepped_back() {
        assert_eq!(stamp_after(100 * SECOND, 101 * SECOND), 101 * SECOND);
        assert_eq!(
            stamp_after(100 * SECOND, 100 * SECOND - 5),
            100 * SECOND + 1
        );
        assert_eq!(stamp_after(100 * SECOND, 90 * SECOND), 90 * SECOND);
    }
}
