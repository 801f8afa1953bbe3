//! One receiver on one route, and what it has read. All of this is stored.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::sight::Sight;
use super::trend::Trend;
use crate::network::Direction;

/// A receiver is stored again when its mean deviation has moved this far.
const DEAD_BAND_DB: f64 = 0.05;
/// Or when what it shows has.
const SHOWN_DEAD_BAND_DB: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    GsnrDb(f64),
    /// A BER of 0, which devices send both for no errors and for no signal.
    NoSignal,
    /// A BER beyond the worst point of the mode's curve.
    ExcessiveBer,
    /// A BER beyond the best point of the mode's curve.
    BetterThanCurve,
    /// Its last reading is stale, or from before its tunnel moved.
    Silent,
}

/// A reading that is in order, with what was expected of it.
#[derive(Clone, Debug)]
pub struct Sample {
    pub direction: Direction,
    pub sight: Arc<Sight>,
    pub level: Level,
    pub time: u64,
    /// It is the first below the required OSNR and may be wrong, so it says nothing of the links.
    pub is_unconfirmed: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Receiver {
    pub direction: Direction,
    /// At the last reading that had a signal.
    pub sight: Arc<Sight>,
    pub level: Level,
    /// Of the last reading.
    pub time: u64,
    /// `None` until a reading has had an estimate to be compared with.
    pub trend: Option<Trend>,
}

impl Sample {
    fn deviation_db(&self) -> Option<f64> {
        match self.level {
            Level::GsnrDb(db) if !self.is_unconfirmed => Some(db - self.sight.estimate_db?),
            _ => None,
        }
    }

    /// Whether it shows a signal, but has no deviation by which the trend could follow it.
    pub fn outdates_trend(&self) -> bool {
        matches!(self.level, Level::GsnrDb(_) | Level::BetterThanCurve)
            && self.deviation_db().is_none()
            && !self.is_unconfirmed
    }
}

impl Receiver {
    pub fn new(sample: Sample) -> Self {
        Self {
            trend: sample.deviation_db().map(|db| Trend::new(db, sample.time)),
            direction: sample.direction,
            sight: sample.sight,
            level: sample.level,
            time: sample.time,
        }
    }

    pub fn is_source_of(&self, sample: &Sample) -> bool {
        self.direction == sample.direction && self.sight.has_route_of(&sample.sight)
    }

    /// With `holds_baseline`, a lasting fall does not become the receiver's usual level.
    pub fn add(&mut self, sample: Sample, holds_baseline: bool) {
        // An edit says that the line is another one.
        let is_same_line = self.sight.configured == sample.sight.configured;
        let Some(trend) = self.trend.as_mut().filter(|_| is_same_line) else {
            *self = Self::new(sample);
            return;
        };

        if let Some(deviation_db) = sample.deviation_db() {
            if self.sight.measured != sample.sight.measured {
                let estimates = sample.sight.estimate_db.zip(self.sight.estimate_db);
                trend.rebase(estimates.map_or(0.0, |(new, old)| new - old));
            }
            let elapsed_ms = if holds_baseline {
                0
            } else {
                sample.time.saturating_sub(self.time)
            };
            trend.add(deviation_db, sample.time, elapsed_ms);
            self.sight = sample.sight;
        }
        self.level = sample.level;
        self.time = sample.time;
    }

    /// Whether `stored`, an earlier form of it, may stand for it. That lasts for `max_ms`.
    pub fn is_close_to(&self, stored: &Self, max_ms: u64) -> bool {
        let has_like_level = match (self.level, stored.level) {
            (Level::GsnrDb(own), Level::GsnrDb(other)) => (own - other).abs() < SHOWN_DEAD_BAND_DB,
            (own, other) => own == other,
        };
        let has_like_trend = match (self.trend, stored.trend) {
            (Some(own), Some(other)) => {
                (own.deviation_db - other.deviation_db).abs() < DEAD_BAND_DB
            }
            (own, other) => own == other,
        };
        has_like_level
            && has_like_trend
            && self.time.abs_diff(stored.time) <= max_ms
            && self.direction == stored.direction
            && self.sight.configured == stored.sight.configured
            && self.sight.measured == stored.sight.measured
            && self.sight.has_route_of(&stored.sight)
    }
}
