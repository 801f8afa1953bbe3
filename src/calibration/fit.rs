//! The corrections that explain the readings best, given that data sheets are roughly right.
//!
//! It is the mode of a posterior with Gaussian priors, found by reweighted Gauss-Newton steps. The
//! spreads are re-estimated between steps (MacKay, Neural Computation 4, 415-447, section 4.4).

use std::collections::BTreeMap;

use super::equations::{
    Equations, Evidence, PerLink, SHARED, Tail, correction_of, corrections_of, dot,
};
use super::significance::significant_parts;
use super::spread::{READING_NOISE_DB, Spread};
use crate::network::Name;
use crate::physics::Correction;

/// For each of the two stages.
const MAX_STEPS: usize = 12;
const SETTLED_DB: f64 = 0.005;
/// The noise is exponential in the errors, so a long step overshoots.
const MAX_STEP_DB: f64 = 2.0;
const MAX_ERROR_DB: f64 = 20.0;
const TOLERANCE: f64 = 0.005;

/// Beyond so many standard deviations a receiver is bad, and says nothing of the others' scatter.
const OUTLIER: f64 = 3.5;
/// The default spreads weigh as much as this many observations.
const DEFAULTS_WEIGHT: f64 = 4.0;
const LEAST_FIGURE_DB: f64 = 0.3;
const LEAST_SCATTER_DB: f64 = 0.05;
/// A trace is estimated from about so many random signs.
const PROBED_LINKS: usize = 1000;
const MAX_PROBES: usize = 32;

pub struct Fit {
    /// By link. Those that no reading runs over have none.
    pub corrections: BTreeMap<Name, Correction>,
    /// The part of each link's correction that takes margin away by default.
    pub significant_parts: BTreeMap<Name, Correction>,
    pub spread: Spread,
}

/// Evidence that has the same digest has the same fit.
pub fn basis_of(evidence: &[Evidence<'_>]) -> u32 {
    /// Raise it when `Fit` gains an output, so that stored evidence is fitted again.
    const METHOD: u8 = 1;
    let mut checksum = crc32fast::Hasher::new();
    for own in evidence {
        checksum.update(&own.deviation_db.to_le_bytes());
        checksum.update(&own.time.to_le_bytes());
        checksum.update(&[METHOD]);
        checksum.update(&own.sight.measured.to_le_bytes());
    }
    checksum.finalize()
}

struct Fitter {
    equations: Equations,
    errors: PerLink,
    spread: Spread,
}

impl Fit {
    pub fn to(evidence: &[Evidence<'_>]) -> Self {
        let equations = Equations::new(evidence);
        let mut fitter = Fitter {
            errors: equations.zeros(),
            equations,
            spread: Spread::default(),
        };
        // A fading tail has many minima. It starts from the one minimum of the constant tail, so
        // that a bad receiver which happens to agree with the data sheet does not win.
        for _ in 0..MAX_STEPS {
            if fitter.step(Tail::Constant) < SETTLED_DB {
                break;
            }
        }
        for _ in 0..MAX_STEPS {
            let former = fitter.spread.clone();
            fitter.learn_spread();
            let moved_db = fitter.step(Tail::Fading);
            if moved_db.max(fitter.spread.scatter_change(&former)) < SETTLED_DB {
                break;
            }
        }

        let links = fitter.equations.links.into_iter();
        let corrections = links.zip(corrections_of(&fitter.errors)).collect();
        Self {
            significant_parts: significant_parts(evidence, &corrections, &fitter.spread),
            corrections,
            spread: Spread {
                basis: basis_of(evidence),
                ..fitter.spread
            },
        }
    }
}

/// A standard deviation from a sum of squares with so many degrees of freedom, and the default.
fn pooled(squares: f64, freedom: f64, default: f64) -> f64 {
    let squares = squares + DEFAULTS_WEIGHT * default * default;
    (squares / (freedom.max(0.0) + DEFAULTS_WEIGHT)).sqrt()
}

impl Fitter {
    /// Returns the largest move.
    fn step(&mut self, tail: Tail) -> f64 {
        self.equations.linearise(&self.errors, &self.spread, tail);
        let pull = self.equations.pull(&self.errors);
        let moves = self.equations.solve(&pull, TOLERANCE);

        let mut largest = 0f64;
        let errors = self.errors.as_flattened_mut().iter_mut();
        for (error, change) in errors.zip(moves.as_flattened()) {
            let moved = *error + change.clamp(-MAX_STEP_DB, MAX_STEP_DB);
            *error = moved.clamp(-MAX_ERROR_DB, MAX_ERROR_DB);
            largest = largest.max(change.abs());
        }
        largest
    }

    /// How many of the links' own errors the readings decide, and not the prior. That is
    /// `tr(I − H⁻¹Λ)`, by Hutchinson's estimate.
    fn determined_errors(&self) -> f64 {
        let probes = (PROBED_LINKS / self.errors.len()).clamp(1, MAX_PROBES);
        let mut random = fastrand::Rng::with_seed(1);
        let mut sum = 0.0;
        for _ in 0..probes {
            let mut signs = self.equations.zeros();
            for sign in signs[1..].as_flattened_mut() {
                *sign = if random.bool() { 1.0 } else { -1.0 };
            }
            let image = self
                .equations
                .solve(&self.equations.of_prior(&signs, 1.0), TOLERANCE);
            sum += dot(&signs, &signs) - dot(&signs, &image);
        }
        (sum / probes as f64).max(0.0)
    }

    fn learn_spread(&mut self) {
        self.equations
            .linearise(&self.errors, &self.spread, Tail::Fading);
        let determined = self.determined_errors();
        let own = &self.errors[1..];
        let in_deviations = dot(own, &self.equations.of_prior(&self.errors, 1.0)[1..]);
        let squares = in_deviations * self.spread.figure_db.powi(2);
        let default = Spread::default();
        self.spread = Spread {
            figure_db: pooled(squares, determined, default.figure_db).max(LEAST_FIGURE_DB),
            common_db: correction_of(self.errors[SHARED]).ase.0,
            scatter_db: self.scatter_by_mode(determined),
            ..default
        };
    }

    /// Each error that is `determined` has used up one reading.
    fn scatter_by_mode(&self, determined: f64) -> BTreeMap<Name, f64> {
        let mut residuals = BTreeMap::<Name, Vec<f64>>::new();
        let mut inliers = 0.0;
        for row in &self.equations.rows {
            let of_mode = residuals.entry(row.mode.clone()).or_default();
            if row.deviations_off(&self.spread) < OUTLIER {
                of_mode.push(row.residual_db);
                inliers += 1.0;
            }
        }

        let free_share = 1.0 - determined / f64::max(inliers, 1.0);
        let scatter = |residuals: Vec<f64>| {
            let squares = residuals.iter().map(|db| db * db).sum();
            let freedom = residuals.len() as f64 * free_share;
            pooled(squares, freedom, READING_NOISE_DB).max(LEAST_SCATTER_DB)
        };
        let modes = residuals.into_iter();
        modes.map(|(mode, own)| (mode, scatter(own))).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::calibration::fixtures::{evidence, sight};
    use crate::physics::fixtures::assert_near;

    /// Receivers that each hear nothing but the link `a`.
    fn correction_for(deviations: &[f64]) -> f64 {
        let reading = |db: &f64| (sight(&[("a", 1.0)]), *db);
        let readings: Vec<_> = deviations.iter().map(reading).collect();
        Fit::to(&evidence(&readings)).corrections["a"].ase.0
    }

    #[test]
    fn a_bad_receiver_is_outvoted_also_where_it_agrees_with_the_data_sheet() {
        assert_near(correction_for(&[-1.0, -1.0, -3.0]), 1.0, 0.05);
        assert_near(correction_for(&[-1.0, -1.0, 9.0]), 1.0, 0.05);
        assert_near(correction_for(&[-2.0, -2.0, 0.0]), 2.0, 0.05);
    }

    #[test]
    fn receivers_that_agree_are_believed_however_far_off_the_data_sheet_is() {
        assert_near(correction_for(&[-8.0, -8.0, -8.0]), 8.0, 0.05);
        assert_near(correction_for(&[5.0, 5.0]), -5.0, 0.05);
    }

    #[test]
    fn a_link_with_little_of_the_noise_stays_near_its_data_sheet() {
        let readings = [(sight(&[("long", 0.95), ("short", 0.05)]), -1.0)];
        let corrections = Fit::to(&evidence(&readings)).corrections;
        assert_near(corrections["long"].ase.0, 1.0, 0.1);
        assert_near(corrections["short"].ase.0, 0.0, 0.1);
    }

    #[test]
    fn overlapping_paths_tell_their_links_apart() {
        // `a` has twice its noise, so the path over both has 1.5 times: 1.76 dB.
        let readings = [
            (sight(&[("a", 0.5), ("b", 0.5)]), -1.761),
            (sight(&[("b", 1.0)]), 0.0),
        ];
        let corrections = Fit::to(&evidence(&readings)).corrections;
        assert_near(corrections["a"].ase.0, 3.01, 0.1);
        assert_near(corrections["b"].ase.0, 0.0, 0.05);
    }

    #[test]
    fn the_scatter_of_the_receivers_is_learnt() {
        // Evenly from -1 to 1, which has a standard deviation of 0.58.
        let reading = |step: i32| (sight(&[("a", 1.0)]), f64::from(step) / 50.0);
        let readings: Vec<_> = (-50..=50).map(reading).collect();
        let spread = Fit::to(&evidence(&readings)).spread;
        assert_near(spread.scatter_of("m"), 0.58, 0.03);
    }

    proptest! {
        #![proptest_config(crate::laws::config())]

        /// JSON could not store a figure that is not.
        #[test]
        fn any_readings_give_a_finite_fit(
            rows in prop::collection::vec(
                ([0.0..30f32, 0.0..1f32, 0.0..1e-6f32], -99.0..60.0),
                0..6,
            ),
        ) {
            let reading = |([a, b, c], db): ([f32; 3], f64)| {
                (sight(&[("a", a), ("b", b), ("c", c)]), db)
            };
            let readings: Vec<_> = rows.into_iter().map(reading).collect();
            let fit = Fit::to(&evidence(&readings));
            let corrections = fit.corrections.values().map(|own| own.ase.0 + own.interference.0);
            let spreads = fit.spread.scatter_of("m") + fit.spread.figure_db + fit.spread.common_db;
            prop_assert!((corrections.sum::<f64>() + spreads).is_finite());
        }
    }
}
