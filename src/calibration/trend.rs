//! How one receiver's readings have deviated from their estimates. All of this is stored.

use serde::{Deserialize, Serialize};

/// The mean is over about so many readings.
const MEMORY: u32 = 16;
/// A reading further than this from the mean, and than three times the jitter, starts a new mean.
const STEP_DB: f64 = 0.25;
/// The baseline follows a lasting change with this time constant, which is a week.
const HABITUATION_MS: f64 = 7.0 * 24.0 * 3600e3;
/// A receiver's own jitter counts once it rests on so many changes.
const SETTLED_CHANGES: u32 = 4;
/// Jitter up to this is the noise of readings. Beyond it the receiver wanders, which no mean cures.
const WHITE_JITTER_DB: f64 = 0.2;
/// A fall begins when it passes this.
const ONSET_DB: f64 = 0.1;

/// A deviation is the measured GSNR less the estimate.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trend {
    /// The mean of the latest readings.
    pub deviation_db: f64,
    readings: u32,
    /// The deviation that is usual for it.
    pub baseline_db: f64,
    baseline_readings: u32,
    last_db: f64,
    /// The root mean square of the changes from one reading to the next.
    pub jitter_db: f64,
    pub changes: u32,
    /// Since when it has been below its baseline.
    pub fell_at: Option<u64>,
    /// The time of its first reading.
    #[serde(default)]
    pub since: u64,
}

impl Trend {
    pub fn new(deviation_db: f64, since: u64) -> Self {
        Self {
            deviation_db,
            readings: 1,
            baseline_db: deviation_db,
            baseline_readings: 1,
            last_db: deviation_db,
            jitter_db: 0.0,
            changes: 0,
            fell_at: None,
            since,
        }
    }

    pub fn fall_db(&self) -> f64 {
        self.baseline_db - self.deviation_db
    }

    /// How far the fall varies by chance, as a standard deviation.
    /// `usual_jitter_db` stands in for its own while it is new.
    pub fn fall_noise_db(&self, usual_jitter_db: f64) -> f64 {
        let jitter_db = self.settled_jitter_db().unwrap_or(usual_jitter_db);
        let shares =
            [self.readings, self.baseline_readings].map(|count| 1.0 / f64::from(count.max(1)));
        // A change from one reading to the next has the noise of two.
        let left_by_means = shares.iter().sum::<f64>() / 2.0;
        let white = jitter_db.min(WHITE_JITTER_DB).powi(2);
        let wander = jitter_db.powi(2) - white;
        (white * left_by_means + wander).sqrt()
    }

    fn settled_jitter_db(&self) -> Option<f64> {
        (self.changes >= SETTLED_CHANGES).then_some(self.jitter_db)
    }

    /// For an estimate that has risen by `db`, where the signal itself may not have moved.
    pub fn rebase(&mut self, db: f64) {
        self.baseline_db -= db;
        self.last_db -= db;
        self.readings = 0;
    }

    /// `elapsed_ms` is the time since the reading before.
    pub fn add(&mut self, deviation_db: f64, time: u64, elapsed_ms: u64) {
        let step_db = STEP_DB.max(3.0 * self.settled_jitter_db().unwrap_or(0.0));
        if (deviation_db - self.deviation_db).abs() > step_db {
            self.readings = 0;
        }
        self.readings = (self.readings + 1).min(MEMORY);
        self.deviation_db += (deviation_db - self.deviation_db) / f64::from(self.readings);

        self.move_baseline(deviation_db, step_db, elapsed_ms);

        // One step must not pass for jitter.
        let change = (deviation_db - self.last_db).abs().min(step_db);
        self.changes = (self.changes + 1).min(MEMORY);
        let variance = self.jitter_db.powi(2);
        self.jitter_db = (variance + (change.powi(2) - variance) / f64::from(self.changes)).sqrt();
        self.last_db = deviation_db;

        let has_fallen = self.fall_db() > ONSET_DB;
        self.fell_at = has_fallen.then(|| self.fell_at.unwrap_or(time));
    }

    /// It is the mean of the first readings. Later it follows a clear rise within some readings,
    /// and anything else only over days, so that a slow fall is still seen.
    fn move_baseline(&mut self, deviation_db: f64, step_db: f64, elapsed_ms: u64) {
        let change = deviation_db - self.baseline_db;
        let weight = if change > step_db {
            1.0 / f64::from(MEMORY)
        } else if self.baseline_readings < MEMORY && change > -0.8 * step_db {
            self.baseline_readings += 1;
            1.0 / f64::from(self.baseline_readings)
        } else {
            // A long silence says nothing of how long the change has lasted.
            (elapsed_ms as f64 / HABITUATION_MS).min(1.0 / f64::from(MEMORY))
        };
        self.baseline_db += change * weight;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::fixtures::assert_near;

    /// One reading every 10 s.
    fn after(deviations: impl IntoIterator<Item = f64>) -> Trend {
        let mut trend = Trend::new(0.0, 0);
        for (count, deviation) in (1..).zip(deviations) {
            trend.add(deviation, count * 10_000, 10_000);
        }
        trend
    }

    #[test]
    fn small_changes_are_averaged_and_a_step_is_followed_at_once() {
        assert_near(after([0.2, 0.1]).deviation_db, 0.1, 1e-9);

        let stepped = after([0.0, 0.0, -2.0]);
        assert_near(stepped.deviation_db, -2.0, 1e-9);
        assert_near(stepped.fall_db(), 2.0, 1e-3);
        assert_eq!(stepped.fell_at, Some(30_000));
        assert_eq!(after([0.0, -2.0, 0.0]).fell_at, None);
    }

    #[test]
    fn a_fall_of_one_decibel_over_a_day_is_not_taken_for_the_baseline() {
        let day = (0..8640).map(|count| -f64::from(count) / 8640.0);
        assert!(after(day).fall_db() > 0.9);
    }

    #[test]
    fn one_high_reading_leaves_no_fall_behind_and_a_lasting_rise_is_the_new_baseline() {
        assert!(after([0.0, 3.0, 0.0]).fall_db() < 0.2);

        let risen = std::iter::repeat_n(3.0, 100);
        assert!(after(risen.chain([1.0])).fall_db() > 1.6);
    }

    #[test]
    fn a_fall_stays_when_a_measured_loss_comes_to_explain_it() {
        let mut trend = after([0.0, -2.0]);
        trend.rebase(-2.0);
        trend.add(0.0, 40_000, 10_000);
        assert_near(trend.deviation_db, 0.0, 1e-9);
        assert_near(trend.fall_db(), 2.0, 1e-3);
    }
}
