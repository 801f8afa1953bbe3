//! The closed-form GN model: Poggiolini, arXiv:1209.0394, equations 120 and 123.
//!
//! The share of carrier i that a span turns into interference is Σⱼ Mᵢⱼ (Pⱼ Leffⱼ)², where
//!
//! ```text
//! Mᵢⱼ = (16/27)(2 - δᵢⱼ) γᵢ² [asinh(k(Δf + Rⱼ/2)) - asinh(k(Δf - Rⱼ/2))] / (4π |β₂| La Rⱼ²)
//! k = π² La |β₂| Rᵢ,   La = 1/αⱼ
//! ```
//!
//! Units are km, THz, ps and W, which keeps every term well inside the range of `f32`.

use std::f32::consts::{LN_2, PI};

use multiversion::multiversion;

use super::carrier::Carrier;
use super::fiber::Fiber;

/// ps²/km. Below this the formula has reached its limit for no dispersion.
const MIN_BETA2: f32 = 0.01;
/// Columns are padded to whole vectors.
const LANES: usize = 16;

/// The matrix M of one kind of fibre, stored as one column per interfering carrier.
pub struct Interference {
    rows: usize,
    columns: Vec<f32>,
}

/// The carriers, with one array for each quantity, so that a column is filled by vector
/// instructions. The arrays are as long as a padded column.
struct Victims {
    /// From the first carrier, since `f32` cannot resolve a GHz at 193 THz well enough.
    frequency: Vec<f32>,
    symbol_rate: Vec<f32>,
    beta2: Vec<f32>,
    gamma_squared: Vec<f32>,
}

impl Interference {
    pub fn new(carriers: &[Carrier], fiber: &Fiber) -> Self {
        let rows = carriers.len().next_multiple_of(LANES);
        let origin = carriers.first().map_or(0.0, |first| first.frequency.thz());
        let each = |value: &dyn Fn(&Carrier) -> f64| {
            let mut values: Vec<f32> = carriers
                .iter()
                .map(|carrier| value(carrier) as f32)
                .collect();
            values.resize(rows, 1.0);
            values
        };
        let victims = Victims {
            frequency: each(&|carrier| carrier.frequency.thz() - origin),
            symbol_rate: each(&|carrier| carrier.symbol_rate.thz()),
            beta2: each(&|carrier| fiber.kind.beta2(carrier.frequency)),
            gamma_squared: each(&|carrier| fiber.kind.gamma(carrier.frequency).powi(2)),
        };
        let mut columns = vec![0.0; rows * carriers.len()];
        for (interferer, column) in columns.chunks_exact_mut(rows.max(1)).enumerate() {
            let asymptotic_length = 1.0 / fiber.alpha(carriers[interferer].frequency);
            fill_column(column, &victims, interferer, asymptotic_length as f32);
            // The 2 - δ of the formula: a carrier disturbs itself half as much.
            column[interferer] /= 2.0;
        }
        Self { rows, columns }
    }

    /// The share of each carrier that becomes interference. `strengths` are their (P Leff)².
    pub fn shares(&self, strengths: &[f32]) -> Vec<f32> {
        let mut shares = vec![0.0; self.rows];
        multiply(&self.columns, strengths, &mut shares);
        shares
    }
}

/// What one carrier does to each of the others.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq", "x86_64+avx2+fma"))]
fn fill_column(column: &mut [f32], victims: &Victims, interferer: usize, asymptotic_length: f32) {
    let own_frequency = victims.frequency[interferer];
    let own_rate = victims.symbol_rate[interferer];
    let own_beta2 = victims.beta2[interferer];
    // Slices of one known length let the compiler drop the bounds checks.
    let rows = column.len();
    let frequencies = &victims.frequency[..rows];
    let rates = &victims.symbol_rate[..rows];
    let betas = &victims.beta2[..rows];
    let gammas = &victims.gamma_squared[..rows];
    for row in 0..rows {
        let beta2 = ((betas[row] + own_beta2) / 2.0).abs().max(MIN_BETA2);
        let k = PI * PI * asymptotic_length * beta2 * rates[row];
        let distance = (frequencies[row] - own_frequency).abs();
        let far = k * (distance + own_rate / 2.0);
        let near = k * (distance - own_rate / 2.0);
        // asinh x = ln(x + √(x² + 1)), and asinh is odd. So one logarithm gives the difference.
        let far_sum = far + (far * far + 1.0).sqrt();
        let near_sum = near.abs() + (near * near + 1.0).sqrt();
        let quotient = if near < 0.0 {
            far_sum * near_sum
        } else {
            far_sum / near_sum
        };
        let denominator = 4.0 * PI * beta2 * asymptotic_length * own_rate * own_rate;
        column[row] = (32.0 / 27.0) * gammas[row] * logarithm(quotient) / denominator;
    }
}

/// ln x for x > 0, without the library call that would keep the loop from being vectorised.
/// With x = 2ᵉm and s = (m - 1)/(m + 1), ln x = e ln 2 + 2 artanh s.
#[inline(always)]
fn logarithm(x: f32) -> f32 {
    const HALF_ROOT_TWO: i32 = 0x3f35_04f3;
    let exponent = (x.to_bits() as i32).wrapping_sub(HALF_ROOT_TWO) >> 23;
    let mantissa = f32::from_bits((x.to_bits() as i32).wrapping_sub(exponent << 23) as u32);
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let s2 = s * s;
    exponent as f32 * LN_2 + 2.0 * s * (1.0 + s2 * (1.0 / 3.0 + s2 * (1.0 / 5.0 + s2 / 7.0)))
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq", "x86_64+avx2+fma"))]
fn multiply(columns: &[f32], strengths: &[f32], shares: &mut [f32]) {
    for (column, strength) in columns.chunks_exact(shares.len().max(1)).zip(strengths) {
        for (share, entry) in shares.iter_mut().zip(column) {
            *share += entry * strength;
        }
    }
}

/// The sum as the paper writes it, in double precision, for tests and benchmarks to compare with.
#[cfg(feature = "internals")]
pub fn plain_shares(carriers: &[Carrier], fiber: &Fiber, strengths: &[f32]) -> Vec<f64> {
    use std::f64::consts::PI;
    let betas: Vec<f64> = carriers
        .iter()
        .map(|carrier| fiber.kind.beta2(carrier.frequency))
        .collect();
    let mut shares = Vec::new();
    for (i, victim) in carriers.iter().enumerate() {
        let mut sum = 0.0;
        for (j, interferer) in carriers.iter().enumerate() {
            let length = 1.0 / fiber.alpha(interferer.frequency);
            let beta2 = ((betas[i] + betas[j]) / 2.0).abs();
            let k = PI * PI * length * beta2 * victim.symbol_rate.thz();
            let distance = (interferer.frequency - victim.frequency).thz();
            let rate = interferer.symbol_rate.thz();
            let far = (k * (distance + rate / 2.0)).asinh();
            let near = (k * (distance - rate / 2.0)).asinh();
            let psi = (far - near) / (4.0 * PI * beta2 * length);
            let weight = if i == j { 16.0 / 27.0 } else { 32.0 / 27.0 };
            sum += weight * psi / (rate * rate) * f64::from(strengths[j]);
        }
        shares.push(fiber.kind.gamma(victim.frequency).powi(2) * sum);
    }
    shares
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::fixtures::{assert_near, carrier, fiber};

    /// At 1550 nm the fibre has γ = 1.2698 /(W km), |β₂| = 21.300 ps²/km and La = 21.715 km.
    const CENTRE_THZ: f64 = 193.414_489;

    /// Equation 120 for one channel: (8/27) γ² asinh(π²/2 |β₂| La R²) / (π |β₂| La R²).
    #[test]
    fn a_lone_carrier_meets_the_formula_worked_by_hand() {
        let matrix = Interference::new(&[carrier(CENTRE_THZ)], &fiber(100.0));
        // |β₂| La R² = 0.47362, so 0.29630 × 1.6124 × asinh(2.3372) / 1.4879.
        assert_near(matrix.shares(&[1.0])[0].into(), 0.5090, 0.0005);
    }

    /// Far away the difference of the two asinh is R/Δf, which leaves (8/27) γ²/(π |β₂| La R Δf).
    #[test]
    fn a_distant_neighbour_counts_inversely_with_its_distance() {
        let carriers = [carrier(CENTRE_THZ), carrier(CENTRE_THZ + 1.0)];
        let matrix = Interference::new(&carriers, &fiber(100.0));
        // 0.29630 × 1.6124 / (π × 462.52 × 0.032 × 1).
        assert_near(matrix.shares(&[0.0, 1.0])[0].into(), 0.010_275, 0.000_02);
    }

    #[test]
    fn the_inlined_logarithm_is_as_good_as_single_precision() {
        for step in -200..200 {
            let x = 1.1f32.powi(step);
            assert_near(logarithm(x).into(), f64::from(x).ln(), 3e-6);
        }
    }
}
