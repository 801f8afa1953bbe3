//! The timestamps of one stream. Caches drop a value that is older than the one that it replaces,
//! so they only ever rise.

use std::time::Duration;

use tokio::time::Instant;
use tonic::Status;

/// In nanoseconds. After a step back of no more than this, the stream waits for the clock.
const MAX_LEAD: i64 = 60_000_000_000;
/// A clock that is wrong for only a moment ends no stream.
const PATIENCE: Duration = Duration::from_secs(30);

/// Times are in nanoseconds since 1970.
#[derive(Default)]
pub struct Stamps {
    last: i64,
    ahead_since: Option<Instant>,
}

impl Stamps {
    /// For values that are read now.
    pub fn next(&mut self, now: i64) -> i64 {
        self.last = now.max(self.last.saturating_add(1));
        self.last
    }

    /// A change has the time of its commit. But the stream may have sent the old value since that
    /// began, and the leader's clock may be wrong.
    pub fn of_commit(&mut self, committed: i64, now: i64) -> i64 {
        let is_plausible = self.last < committed && committed <= now;
        self.next(if is_plausible { committed } else { now })
    }

    /// For the history, whose times are those that were asked for.
    pub fn of_past(&mut self, time: i64) -> i64 {
        self.last = time.max(self.last);
        self.last
    }

    /// A stream that a wrong clock has taken far ahead can return to the truth only by starting
    /// anew.
    pub fn check(&mut self, now: i64, instant: Instant) -> Result<(), Status> {
        if self.last.saturating_sub(now) <= MAX_LEAD {
            self.ahead_since = None;
            return Ok(());
        }
        if instant - *self.ahead_since.get_or_insert(instant) < PATIENCE {
            return Ok(());
        }
        Err(Status::unavailable(
            "the server's clock has been set back, behind this stream; subscribe again",
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_has_its_commits_time_only_between_the_last_stamp_and_now() {
        let mut stamps = Stamps::default();
        assert_eq!(stamps.next(100), 100);
        assert_eq!(stamps.of_commit(110, 120), 110);
        assert_eq!(stamps.of_commit(105, 130), 130);
        assert_eq!(stamps.of_commit(9999, 140), 140);
        assert_eq!(stamps.of_commit(50, 50), 141);
    }

    #[test]
    fn a_stream_ends_once_it_has_been_far_ahead_for_a_while() {
        let start = Instant::now();
        let mut stamps = Stamps::default();
        let ahead = stamps.next(10 * MAX_LEAD);
        assert!(stamps.check(0, start).is_ok());
        assert!(stamps.check(ahead, start + PATIENCE).is_ok());
        assert!(stamps.check(0, start + 2 * PATIENCE).is_ok());
        assert!(stamps.check(0, start + 3 * PATIENCE).is_err());
    }
}
