//! The readings as a weighted least-squares problem in the links' errors.
//!
//! A link has two errors, in dB. A noise figure that is `v` too high raises its ASE by `v`. A
//! launch power that is `u` too low raises its ASE by `u`, and lowers its interference by `2u`.
//! Together they tell how a reading at today's load carries over to the full band.
//!
//! Each is the sum of the link's own part and one that all links share, as when every connector
//! loses more than the plan allows for.

use std::collections::HashMap;

use super::sight::Sight;
use super::spread::Spread;
use crate::estimate::{NoiseShare, corrected_noise};
use crate::network::Name;
use crate::physics::{Correction, Db};

/// A reading counts in full up to so many standard deviations from the fit.
const INLIER: f64 = 2.5;
/// A link drifts by about this in a day, and as the root of the time.
const DAILY_DRIFT_DB: f64 = 0.05;
const DAY_MS: f64 = 86_400e3;
const MAX_ITERATIONS: usize = 200;

/// One receiver's deviation from its estimate.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    pub sight: &'a Sight,
    pub deviation_db: f64,
    pub time: u64,
}

/// A value for an error in noise figure and one for that in power: first of the shared errors, and
/// then of each link's own.
pub type PerLink = Vec<[f64; 2]>;

pub const SHARED: usize = 0;

/// Of each link, with the shared errors added to its own.
pub fn corrections_of(errors: &[[f64; 2]]) -> impl Iterator<Item = Correction> + '_ {
    let [shared_figure, shared_power] = errors[SHARED];
    let whole = move |[figure, power]: &[f64; 2]| [figure + shared_figure, power + shared_power];
    errors[1..].iter().map(whole).map(correction_of)
}

pub fn correction_of([figure, power]: [f64; 2]) -> Correction {
    Correction {
        ase: Db(figure + power),
        interference: Db(-2.0 * power),
    }
}

pub fn errors_of(correction: Correction) -> [f64; 2] {
    let power = -correction.interference.0 / 2.0;
    [correction.ase.0 - power, power]
}

/// How the noise at a receiver, in dB, moves with a link's two errors. `noise` is that of
/// [`corrected_noise`].
pub fn slopes_of(share: NoiseShare, correction: Correction, noise: f64) -> [f64; 2] {
    let share = share.corrected(correction).scaled(1.0 / noise);
    [share.ase, share.ase - 2.0 * share.interference]
}

pub fn dot(one: &[[f64; 2]], other: &[[f64; 2]]) -> f64 {
    let pairs = one.as_flattened().iter().zip(other.as_flattened());
    pairs.map(|(a, b)| a * b).sum()
}

/// What becomes of a reading that is far from the fit.
#[derive(Clone, Copy)]
pub enum Tail {
    /// It pulls with a fixed force (Huber). The problem then has one minimum, near the median.
    Constant,
    /// It pulls less the further off it is (Cauchy).
    Fading,
}

struct Term {
    link: usize,
    slopes: [f64; 2],
}

pub struct Row {
    pub mode: Name,
    /// The noise that was measured, over the estimate's.
    excess_db: f64,
    /// A variance, by its age against the newest evidence.
    drift: f64,
    terms: std::ops::Range<usize>,
    /// On the shared errors.
    shared_slopes: [f64; 2],
    pub residual_db: f64,
    weight: f64,
}

impl Row {
    pub fn deviations_off(&self, spread: &Spread) -> f64 {
        self.residual_db.abs() / self.variance(spread).sqrt()
    }

    fn variance(&self, spread: &Spread) -> f64 {
        spread.scatter_of(&self.mode).powi(2) + self.drift
    }
}

/// The normal matrix `H = JᵀWJ + Λ` is never formed: a network has thousands of links, and a
/// reading touches a handful.
#[derive(Default)]
pub struct Equations {
    pub links: Vec<Name>,
    /// The places of the links in a [`PerLink`].
    pub numbers: HashMap<Name, usize>,
    pub rows: Vec<Row>,
    terms: Vec<Term>,
    /// One for each term.
    shares: Vec<NoiseShare>,
    /// Of the prior.
    precisions: PerLink,
    /// The prior's mean of the shared errors. That of the others is zero.
    expected: [f64; 2],
    diagonal: PerLink,
}

impl Equations {
    pub fn new(evidence: &[Evidence<'_>]) -> Self {
        let newest = evidence.iter().map(|own| own.time).max().unwrap_or(0);
        let mut this = Self::default();
        for own in evidence {
            let start = this.terms.len();
            for seen in &own.sight.links {
                let link = this.number_of(seen.name());
                let slopes = [0.0; 2];
                this.terms.push(Term { link, slopes });
                this.shares.push(seen.share());
            }
            this.rows.push(Row {
                mode: own.sight.mode.clone(),
                excess_db: -own.deviation_db,
                drift: DAILY_DRIFT_DB.powi(2) * (newest - own.time) as f64 / DAY_MS,
                terms: start..this.terms.len(),
                shared_slopes: [0.0; 2],
                residual_db: 0.0,
                weight: 0.0,
            });
        }
        this
    }

    fn number_of(&mut self, link: &Name) -> usize {
        *self.numbers.entry(link.clone()).or_insert_with(|| {
            self.links.push(link.clone());
            self.links.len()
        })
    }

    pub fn zeros(&self) -> PerLink {
        vec![[0.0; 2]; 1 + self.links.len()]
    }

    /// Sets the residuals, slopes and weights to those at `errors`.
    pub fn linearise(&mut self, errors: &[[f64; 2]], spread: &Spread, tail: Tail) {
        let corrections: Vec<Correction> = corrections_of(errors).collect();
        let correction = |term: &Term| corrections[term.link - 1];
        let precision = |spread: [f64; 2]| spread.map(|db| db.powi(-2));
        self.precisions = vec![precision(spread.of_link()); errors.len()];
        self.precisions[SHARED] = precision(spread.of_shared(self.links.len()));
        self.expected = errors_of(Correction {
            interference: Db(spread.expected_interference_db(self.links.len())),
            ..Correction::default()
        });
        self.diagonal = self.precisions.clone();
        for row in &mut self.rows {
            let terms = &mut self.terms[row.terms.clone()];
            let shares = &self.shares[row.terms.clone()];
            let own_corrections = terms.iter().map(correction);
            let noise = corrected_noise(shares.iter().copied().zip(own_corrections));
            row.residual_db = row.excess_db - Db::of(noise).0;

            let trust = (INLIER / row.deviations_off(spread)).min(1.0);
            row.weight = match tail {
                Tail::Constant => trust,
                Tail::Fading => trust * trust,
            } / row.variance(spread);

            row.shared_slopes = [0.0; 2];
            for (term, share) in terms.iter_mut().zip(shares) {
                term.slopes = slopes_of(*share, correction(term), noise);
                add_scaled(&mut row.shared_slopes, term.slopes, 1.0);
                add_scaled(
                    &mut self.diagonal[term.link],
                    squared(term.slopes),
                    row.weight,
                );
            }
            add_scaled(
                &mut self.diagonal[SHARED],
                squared(row.shared_slopes),
                row.weight,
            );
        }
    }

    /// `JᵀW r − Λ(θ − μ)`: where the readings and the data sheets together pull `errors`.
    pub fn pull(&self, errors: &[[f64; 2]]) -> PerLink {
        let mut unexpected = errors.to_vec();
        add_scaled(&mut unexpected[SHARED], self.expected, -1.0);
        let mut pull = self.of_prior(&unexpected, -1.0);
        for row in &self.rows {
            self.spread_over(row, row.weight * row.residual_db, &mut pull);
        }
        pull
    }

    /// Adds `force` times the row's slopes to `sum`.
    fn spread_over(&self, row: &Row, force: f64, sum: &mut [[f64; 2]]) {
        add_scaled(&mut sum[SHARED], row.shared_slopes, force);
        for term in &self.terms[row.terms.clone()] {
            add_scaled(&mut sum[term.link], term.slopes, force);
        }
    }

    /// `Λ` times `vector`, with this sign.
    pub fn of_prior(&self, vector: &[[f64; 2]], sign: f64) -> PerLink {
        let pairs = vector.iter().zip(&self.precisions);
        pairs
            .map(|(a, b)| [sign * a[0] * b[0], sign * a[1] * b[1]])
            .collect()
    }

    /// `H` times `vector`.
    fn times(&self, vector: &[[f64; 2]]) -> PerLink {
        let along = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] + a[1] * b[1];
        let mut product = self.of_prior(vector, 1.0);
        for row in &self.rows {
            let mut change = along(row.shared_slopes, vector[SHARED]);
            for term in &self.terms[row.terms.clone()] {
                change += along(term.slopes, vector[term.link]);
            }
            self.spread_over(row, row.weight * change, &mut product);
        }
        product
    }

    fn preconditioned(&self, vector: &[[f64; 2]]) -> PerLink {
        let pairs = vector.iter().zip(&self.diagonal);
        pairs.map(|(a, b)| [a[0] / b[0], a[1] / b[1]]).collect()
    }

    /// `H⁻¹ right`, by conjugate gradients with Jacobi's preconditioner. It stops when the residual
    /// has shrunk to `tolerance` of what it was.
    pub fn solve(&self, right: &[[f64; 2]], tolerance: f64) -> PerLink {
        let mut solution = self.zeros();
        let mut residual = right.to_vec();
        let mut direction = self.preconditioned(&residual);
        let mut size = dot(&residual, &direction);
        let small_enough = size * tolerance * tolerance;
        for _ in 0..MAX_ITERATIONS {
            if size <= small_enough {
                break;
            }
            let image = self.times(&direction);
            let step = size / dot(&direction, &image);
            for link in 0..solution.len() {
                add_scaled(&mut solution[link], direction[link], step);
                add_scaled(&mut residual[link], image[link], -step);
            }

            let mut next = self.preconditioned(&residual);
            let next_size = dot(&residual, &next);
            for (next, former) in next.iter_mut().zip(&direction) {
                add_scaled(next, *former, next_size / size);
            }
            direction = next;
            size = next_size;
        }
        solution
    }
}

fn squared(slopes: [f64; 2]) -> [f64; 2] {
    slopes.map(|slope| slope * slope)
}

pub fn add_scaled(sum: &mut [f64; 2], addend: [f64; 2], factor: f64) {
    sum[0] += addend[0] * factor;
    sum[1] += addend[1] * factor;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calibration::fixtures::{evidence, sight};
    use crate::physics::fixtures::assert_near;

    #[test]
    fn one_reading_over_one_link_solves_as_by_hand() {
        let readings = [(sight(&[("a", 1.0)]), 0.0)];
        let mut equations = Equations::new(&evidence(&readings));
        let spread = Spread::default();
        equations.linearise(&equations.zeros(), &spread, Tail::Fading);

        // All four slopes are 1. So the variance of the noise at the receiver is that of two
        // resistors side by side: the sum of the four priors, and the reading's 0.01.
        let priors = [spread.of_link(), spread.of_shared(1)].map(squared);
        let prior: f64 = priors.as_flattened().iter().sum();
        let slopes = [[1.0; 2]; 2];
        let variance = dot(&slopes, &equations.solve(&slopes, 1e-9));
        assert_near(variance, 1.0 / (1.0 / prior + 100.0), 1e-9);
    }
}
