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

use super::fiber::Fiber;
use super::light::Carrier;

/// ps²/km. Below this the formula has reached its limit for no dispersion.
const LEAST_BETA2: f32 = 0.01;
/// Columns are padded to whole vectors.
const LANES: usize = 16;

/// M, one column per interfering carrier.
pub struct Interference {
    rows: usize,
    columns: Vec<f32>,
}

struct Victims {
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
        for (index, (column, carrier)) in columns
            .chunks_exact_mut(rows.max(1))
            .zip(carriers)
            .enumerate()
        {
            fill_column(
                column,
                &victims,
                index,
                (1.0 / fiber.alpha(carrier.frequency)) as f32,
            );
            column[index] /= 2.0;
        }
        Self { rows, columns }
    }

    /// `strengths` are the (P Leff)² of each carrier.
    pub fn shares(&self, strengths: &[f32]) -> Vec<f32> {
        let mut shares = vec![0.0; self.rows];
        multiply(&self.columns, strengths, &mut shares);
        shares
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq", "x86_64+avx2+fma"))]
fn fill_column(column: &mut [f32], victims: &Victims, pump: usize, asymptotic_length: f32) {
    let (frequency, rate, beta2) = (
        victims.frequency[pump],
        victims.symbol_rate[pump],
        victims.beta2[pump],
    );
    let rows = column.len();
    let (frequencies, rates) = (&victims.frequency[..rows], &victims.symbol_rate[..rows]);
    let (betas, gammas) = (&victims.beta2[..rows], &victims.gamma_squared[..rows]);
    for row in 0..rows {
        let beta2 = ((betas[row] + beta2) / 2.0).abs().max(LEAST_BETA2);
        let k = PI * PI * asymptotic_length * beta2 * rates[row];
        let distance = (frequencies[row] - frequency).abs();
        let (far, near) = (k * (distance + rate / 2.0), k * (distance - rate / 2.0));
        // asinh x = ln(x + √(x² + 1)), and asinh is odd.
        let (far_sum, near_sum) = (
            far + (far * far + 1.0).sqrt(),
            near.abs() + (near * near + 1.0).sqrt(),
        );
        let difference = logarithm(if near < 0.0 {
            far_sum * near_sum
        } else {
            far_sum / near_sum
        });
        column[row] = (32.0 / 27.0) * gammas[row] * difference
            / (4.0 * PI * beta2 * asymptotic_length * rate * rate);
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

/// The same sum as the paper writes it, in double precision: what tests and benchmarks compare with.
#[cfg(feature = "internals")]
pub fn plain_shares(carriers: &[Carrier], fiber: &Fiber, strengths: &[f32]) -> Vec<f64> {
    use std::f64::consts::PI;
    let beta2: Vec<f64> = carriers
        .iter()
        .map(|carrier| fiber.kind.beta2(carrier.frequency))
        .collect();
    let share = |(i, victim): (usize, &Carrier)| {
        let term = |(j, pump): (usize, &Carrier)| {
            let (length, beta2) = (
                1.0 / fiber.alpha(pump.frequency),
                ((beta2[i] + beta2[j]) / 2.0).abs(),
            );
            let k = PI * PI * length * beta2 * victim.symbol_rate.thz();
            let (distance, rate) = (
                (pump.frequency - victim.frequency).thz(),
                pump.symbol_rate.thz(),
            );
            let psi = ((k * (distance + rate / 2.0)).asinh()
                - (k * (distance - rate / 2.0)).asinh())
                / (4.0 * PI * beta2 * length);
            (if i == j { 16.0 } else { 32.0 }) / 27.0 * psi / (rate * rate)
                * f64::from(strengths[j])
        };
        fiber.kind.gamma(victim.frequency).powi(2)
            * carriers.iter().enumerate().map(term).sum::<f64>()
    };
    carriers.iter().enumerate().map(share).collect()
}
