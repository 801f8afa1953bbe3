//! Whether the samples of one power leaf look like hundredths of a dBm.
//!
//! Some devices send those where OpenConfig has dBm. Read as dBm, their -45 would pass for loss of
//! light. But a device that sends dBm may also have an outlier such as -128, which must not hide a
//! later cut. So the samples for each unit are weighed against each other.

use std::ops::RangeInclusive;

/// What a photodiode can show, with the floors that makers put in for no light.
pub const POWER_DBM: RangeInclusive<f64> = -100.0..=40.0;

#[derive(Clone, Copy, Default)]
pub struct UnitEvidence {
    has_fraction: bool,
    /// The samples that are possible only as hundredths, less those that show light as dBm.
    balance: i64,
    /// The first sample that was possible only as hundredths.
    example: Option<f64>,
}

impl UnitEvidence {
    /// A dark sample is no evidence for dBm, since the wrong unit makes strong light look dark.
    pub fn add(&mut self, dbm: f64, dark_dbm: f64) {
        let is_whole = dbm.fract() == 0.0;
        if POWER_DBM.contains(&dbm) {
            self.has_fraction |= !is_whole;
            self.balance -= i64::from(dbm > dark_dbm);
        } else if is_whole && POWER_DBM.contains(&(dbm / 100.0)) {
            self.balance += 1;
            self.example.get_or_insert(dbm);
        }
    }

    /// Hundredths are whole numbers, so one possible power with a fraction proves the unit.
    pub fn proves_dbm(&self) -> bool {
        self.has_fraction
    }

    /// Returns a sample that is possible only as hundredths, while such samples prevail.
    pub fn suspect_power(&self) -> Option<f64> {
        self.example
            .filter(|_| self.balance > 0 && !self.has_fraction)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn suspect_power(samples: &[f64]) -> Option<f64> {
        let mut evidence = UnitEvidence::default();
        for dbm in samples {
            evidence.add(*dbm, -35.0);
        }
        evidence.suspect_power()
    }

    #[test]
    fn an_outlier_before_or_after_light_raises_no_suspicion() {
        assert_eq!(suspect_power(&[-10.0, -128.0, -50.0]), None);
        assert_eq!(suspect_power(&[-128.0, -10.0, -50.0]), None);
    }

    #[test]
    fn hundredths_stay_suspect_however_long_they_look_dark() {
        let samples = [-150.0, -90.0, -45.0, -45.0, -45.0];
        assert_eq!(suspect_power(&samples), Some(-150.0));
        let samples = [-1000.0, -1001.0, -20.0, -45.0];
        assert_eq!(suspect_power(&samples), Some(-1000.0));
    }

    #[test]
    fn what_cannot_be_hundredths_raises_no_suspicion() {
        assert_eq!(suspect_power(&[-327.68, -32768.0]), None);
        assert_eq!(suspect_power(&[-10.25, -128.0, -128.0]), None);
    }
}
