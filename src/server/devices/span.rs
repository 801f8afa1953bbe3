//! From the powers at the two ends of a span to a loss that is worth reporting.

use std::time::{Duration, Instant};

/// About what two photodiodes can be trusted to. A smaller change reviews no tunnel.
const DEAD_BAND_DB: f64 = 0.25;

#[derive(Clone, Copy)]
struct Candidate {
    db: f64,
    since: Instant,
}

/// The two ends are sampled at different times. When channels come or go, one end shows the new
/// power first, and that looks like a loss until the other is sampled.
#[derive(Default)]
pub struct SpanLoss(Option<Candidate>);

impl SpanLoss {
    /// Returns the loss once it has differed from `known_db` for longer than both ends take to be
    /// sampled, which is `interval`.
    pub fn judge(
        &mut self,
        db: Option<f64>,
        known_db: f64,
        interval: Duration,
        now: Instant,
    ) -> Option<f64> {
        let Some(db) = db.filter(|db| (db - known_db).abs() >= DEAD_BAND_DB) else {
            self.0 = None;
            return None;
        };
        let steady = self
            .0
            .filter(|own| (own.db - db).abs() < 2.0 * DEAD_BAND_DB);
        let candidate = steady.unwrap_or(Candidate { db, since: now });
        let is_confirmed = now - candidate.since > interval.mul_f64(1.5);
        self.0 = (!is_confirmed).then_some(candidate);
        is_confirmed.then_some(db)
    }

    pub fn is_waiting(&self) -> bool {
        self.0.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A span of 20 dB is judged every 10 s, which is also the interval of its devices.
    fn reported(losses: &[f64]) -> Vec<f64> {
        let start = Instant::now();
        let interval = Duration::from_secs(10);
        let mut span = SpanLoss::default();
        let steps = (0..).zip(losses);
        let judge = |(step, db): (u32, &f64)| {
            span.judge(Some(*db), 20.0, interval, start + interval * step)
        };
        steps.filter_map(judge).collect()
    }

    #[test]
    fn only_a_loss_that_outlasts_a_sample_of_both_ends_is_reported() {
        assert_eq!(reported(&[22.0, 22.1, 22.0]), [22.0]);
        assert!(reported(&[23.0, 23.0, 20.0, 17.0, 20.0]).is_empty());
        assert!(reported(&[20.2; 5]).is_empty());
    }
}
