//! The order of one leaf's samples. A target need not send them in the order of their timestamps
//! (gNMI specification, 3.5.1.4), so a sample that is older than the last one is dropped.
//!
//! That rule alone would drop every sample after the device's clock is stepped back, or after one
//! timestamp from the far future. Those cases differ from a late sample or a replayed backlog in
//! that older timestamps keep rising in real time, with no newer sample between them.

use std::time::{Duration, Instant};

/// Consecutive samples that are older than the last accepted one, and whose timestamps never fall.
#[derive(Clone, Copy)]
struct OlderSamples {
    first_arrival: Instant,
    last_timestamp: i64,
}

#[derive(Clone, Copy, Default)]
pub struct SampleOrder {
    last_timestamp: Option<i64>,
    older: Option<OlderSamples>,
}

impl SampleOrder {
    /// Returns whether the sample counts. Older timestamps that have risen for `timeout` are taken
    /// for the device's new time. A sample without a timestamp counts in the order of arrival.
    pub fn accept(&mut self, timestamp: Option<i64>, now: Instant, timeout: Duration) -> bool {
        let Some(timestamp) = timestamp else {
            return true;
        };
        let is_in_order = self.last_timestamp.is_none_or(|last| timestamp >= last);
        let is_clock_step = self.older.is_some_and(|older| {
            timestamp > older.last_timestamp && now - older.first_arrival >= timeout
        });
        if is_in_order || is_clock_step {
            self.last_timestamp = Some(timestamp);
            self.older = None;
            return true;
        }

        let continued = self.older.filter(|older| timestamp >= older.last_timestamp);
        self.older = Some(OlderSamples {
            first_arrival: continued.map_or(now, |older| older.first_arrival),
            last_timestamp: timestamp,
        });
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each sample is its arrival in seconds, and its timestamp. The timeout is 15 s.
    fn accepted(samples: &[(u64, i64)]) -> Vec<i64> {
        let start = Instant::now();
        let mut order = SampleOrder::default();
        let accept = |(arrival, timestamp): (u64, i64)| {
            let now = start + Duration::from_secs(arrival);
            let is_accepted = order.accept(Some(timestamp), now, Duration::from_secs(15));
            is_accepted.then_some(timestamp)
        };
        samples.iter().copied().filter_map(accept).collect()
    }

    #[test]
    fn only_a_sample_that_is_older_than_the_last_is_dropped() {
        let samples = [(0, 100), (1, 70), (2, 100), (10, 110), (99, 80)];
        assert_eq!(accepted(&samples), [100, 100, 110]);
    }

    #[test]
    fn a_replayed_backlog_and_a_repeated_old_sample_are_dropped() {
        assert_eq!(accepted(&[(0, 100), (60, 10), (60, 20), (61, 30)]), [100]);
        assert_eq!(accepted(&[(0, 100), (10, 50), (20, 50), (99, 50)]), [100]);
    }

    #[test]
    fn old_samples_between_new_ones_are_no_clock_step() {
        let samples = [(0, 100), (1, 10), (10, 110), (11, 20), (20, 120), (21, 30)];
        assert_eq!(accepted(&samples), [100, 110, 120]);
    }

    #[test]
    fn a_clock_that_is_stepped_back_costs_two_samples() {
        let samples = [(0, 5000), (10, 10), (20, 20), (30, 30), (31, 5), (40, 40)];
        assert_eq!(accepted(&samples), [5000, 30, 40]);
    }

    #[test]
    fn a_timestamp_from_the_far_future_costs_two_samples() {
        let samples = [(0, 0), (10, i64::MAX), (20, 20), (30, 30), (40, 40)];
        assert_eq!(accepted(&samples), [0, i64::MAX, 40]);
    }
}
