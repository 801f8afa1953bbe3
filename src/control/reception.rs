//! What a receiver's readings say of its LSP. This is the one place where evidence becomes state.

use serde::{Deserialize, Serialize};

use crate::calibration::Level;
use crate::network::{Direction, Name, Route, Topology};
use crate::physics::Db;

/// A receiver recovers only this far above the threshold that it fell below, so that noise around
/// the threshold does not make its health flap.
const HYSTERESIS: Db = Db(0.5);

/// Best first. The names are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Grade {
    /// No reading speaks against the LSP.
    #[default]
    Good,
    LacksMargin,
    /// One reading was below the required OSNR. The next one confirms that or not.
    BelowRequired,
    Failed,
}

/// The grade of one direction of an LSP. It is stored with the LSP, so it outlasts the readings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Reception {
    pub grade: Grade,
    /// The reading that brought the grade about. It is absent for a good grade, and for a BER too
    /// high to be turned into a GSNR.
    pub gsnr_db: Option<f64>,
}

/// A route on which a tunnel has read less than the required OSNR. This is stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BadRoute {
    pub network: Name,
    pub direction: Direction,
    pub links: Vec<Name>,
    pub reception: Reception,
}

/// The GSNRs that a reading is held against.
#[derive(Clone, Copy, Debug, Default)]
pub struct Thresholds {
    pub required: Db,
    /// `required` with the system margin and the tunnel's margin.
    pub with_margins: Db,
}

impl Thresholds {
    /// `None` for a route whose mode has no figures.
    pub fn for_route(topology: &Topology, route: &Route, tunnel_margin: Db) -> Option<Self> {
        let library = topology.library();
        let mode = library.mode(route.optical()?.mode.as_ref()?)?;
        Some(Self {
            required: mode.required_osnr,
            with_margins: mode.required_osnr + library.system_margin_for(mode) + tunnel_margin,
        })
    }
}

impl Reception {
    pub fn after_reading(self, level: Level, thresholds: Option<Thresholds>) -> Self {
        let (db, thresholds) = match (level, thresholds) {
            (Level::GsnrDb(db), Some(thresholds)) => (db, thresholds),
            (Level::ExcessiveBer, _) => (f64::NEG_INFINITY, Thresholds::default()),
            (Level::BetterThanCurve, _) => (f64::INFINITY, Thresholds::default()),
            (Level::GsnrDb(_) | Level::NoSignal | Level::Silent, _) => return self,
        };
        let is_below = |threshold: Db, grade_below: Grade| {
            let has_fallen = self.grade >= grade_below;
            Db(db) < threshold + if has_fallen { HYSTERESIS } else { Db(0.0) }
        };
        let grade = if is_below(thresholds.required, Grade::Failed) {
            match self.grade {
                Grade::Good | Grade::LacksMargin => Grade::BelowRequired,
                Grade::BelowRequired | Grade::Failed => Grade::Failed,
            }
        } else if is_below(thresholds.with_margins, Grade::LacksMargin) {
            Grade::LacksMargin
        } else {
            Grade::Good
        };
        if grade == self.grade {
            return self;
        }
        let gsnr_db = Some(db).filter(|db| db.is_finite() && grade != Grade::Good);
        Self { grade, gsnr_db }
    }

    /// The reception under thresholds that an edit may have moved. `last` is the receiver's last
    /// reading. An edit neither fails an LSP nor repairs it, since that takes a new reading.
    pub fn regraded(self, last: Level, thresholds: Option<Thresholds>) -> Self {
        if self.grade > Grade::LacksMargin {
            return self;
        }
        let last = match (last, self.gsnr_db) {
            (Level::NoSignal | Level::Silent, Some(db)) => Level::GsnrDb(db),
            _ => last,
        };
        let new = self.after_reading(last, thresholds);
        match new.grade.min(Grade::LacksMargin) {
            grade if grade == self.grade => self,
            grade => Self { grade, ..new },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Grade::{BelowRequired, Failed, Good, LacksMargin};
    use super::*;

    const NEEDS_25_AND_27: Option<Thresholds> = Some(Thresholds {
        required: Db(25.0),
        with_margins: Db(27.0),
    });

    fn grades<const N: usize>(levels: [Level; N]) -> [Grade; N] {
        let mut reception = Reception::default();
        levels.map(|level| {
            reception = reception.after_reading(level, NEEDS_25_AND_27);
            reception.grade
        })
    }

    #[test]
    fn the_second_bad_reading_in_a_row_fails_it() {
        let got = grades([12.0, 26.0, 12.0, 12.0, 30.0].map(Level::GsnrDb));
        assert_eq!(
            got,
            [BelowRequired, LacksMargin, BelowRequired, Failed, Good]
        );
    }

    #[test]
    fn noise_around_a_threshold_changes_the_grade_once() {
        let got = grades([27.1, 26.9, 27.3, 26.8, 27.4, 27.5].map(Level::GsnrDb));
        assert_eq!(
            got,
            [
                Good,
                LacksMargin,
                LacksMargin,
                LacksMargin,
                LacksMargin,
                Good
            ]
        );
        let got = grades([24.9, 24.8, 25.3, 24.9, 25.5].map(Level::GsnrDb));
        assert_eq!(got, [BelowRequired, Failed, Failed, Failed, LacksMargin]);
    }

    #[test]
    fn a_ber_of_zero_and_silence_keep_the_grade() {
        use Level::{BetterThanCurve, ExcessiveBer, NoSignal, Silent};
        let got = grades([
            ExcessiveBer,
            NoSignal,
            ExcessiveBer,
            Silent,
            BetterThanCurve,
        ]);
        assert_eq!(got, [BelowRequired, BelowRequired, Failed, Failed, Good]);
    }

    #[test]
    fn an_edit_can_degrade_it_and_cannot_fail_or_repair_it() {
        let degraded = Reception::default().regraded(Level::GsnrDb(20.0), NEEDS_25_AND_27);
        assert_eq!(degraded.grade, LacksMargin);
        let lenient = Some(Thresholds::default());
        assert_eq!(
            degraded.regraded(Level::Silent, lenient),
            Reception::default()
        );
        let failed = Reception {
            grade: Failed,
            gsnr_db: Some(20.0),
        };
        assert_eq!(failed.regraded(Level::GsnrDb(20.0), lenient), failed);
    }
}
