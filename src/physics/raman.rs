//! Stimulated Raman scattering: between the carriers of a wide band, and from pumps.
//!
//! Each wave obeys ±dPᵢ/dz = Pᵢ(-αᵢ + Σⱼ Cᵢⱼ Pⱼ). Without pumps the first-order solution,
//! rescaled so that no photon is lost, is closed. With pumps the equations are integrated.

use std::sync::LazyLock;

use super::curve::Curve;
use super::fiber::{Fiber, FiberType};
use super::light::Carrier;
use super::units::{BOLTZMANN, Db, Hz, PLANCK};

/// Measured on standard single-mode fibre with a pump at 1454 nm, as published with GNPy (Telecom
/// Infra Project): offset in THz, gain coefficient in 1e-14 m/W.
#[rustfmt::skip]
const SILICA_GAIN: [(f64, f64); 33] = [
    (0.0, 0.0), (0.5, 0.085), (1.0, 0.264), (2.0, 0.615), (2.5, 0.748), (3.0, 0.845), (3.5, 0.910), (4.5, 1.001),
    (5.0, 1.087), (5.5, 1.130), (6.0, 1.214), (6.5, 1.323), (8.0, 1.746), (8.5, 1.932), (9.5, 2.414), (10.0, 2.628),
    (11.5, 3.129), (12.0, 3.252), (12.5, 3.320), (13.0, 3.313), (13.5, 3.246), (14.0, 3.061), (14.5, 3.266),
    (15.0, 2.519), (15.5, 1.735), (16.0, 0.990), (16.5, 0.722), (17.5, 0.583), (18.5, 0.762), (20.0, 0.276),
    (24.5, 0.546), (27.0, 0.197), (42.0, 0.0),
];
const SILICA_PUMP: Hz = Hz(206.1846e12);

const CLOSED_FORM_STEPS: usize = 24;
const PUMPED_STEPS: usize = 128;
const MOST_SWEEPS: usize = 60;

/// What a span does to each carrier.
pub struct Profile {
    /// Output power over input power.
    pub transmission: Vec<f64>,
    /// What stands for Leff² in the GN model: (2/α)∫ρ²dz for the power profile ρ, in km².
    pub squared_length: Vec<f64>,
    /// Spontaneous emission in watts, referred to the input.
    pub ase: Vec<f64>,
}

/// Output over input power for each carrier, connectors aside.
pub fn transmission(fiber: &Fiber, carriers: &[Carrier], watts: &[f64]) -> Vec<f64> {
    solve(fiber, carriers, watts).transmission
}

pub fn solve(fiber: &Fiber, carriers: &[Carrier], watts: &[f64]) -> Profile {
    let pump_watts = fiber
        .pumps
        .iter()
        .map(|pump| pump.watts * (-fiber.output_loss).ratio());
    let frequencies: Vec<Hz> = carriers
        .iter()
        .map(|c| c.frequency)
        .chain(fiber.pumps.iter().map(|pump| pump.frequency))
        .collect();
    let span = Span {
        coupling: coupling(&fiber.kind, &frequencies),
        alpha: frequencies
            .iter()
            .map(|frequency| fiber.alpha(*frequency))
            .collect(),
        launched: watts.iter().copied().chain(pump_watts).collect(),
        frequencies,
        fiber,
    };
    let logs = if fiber.pumps.is_empty() {
        span.closed_form()
    } else {
        span.integrated(carriers.len())
    };
    let step = fiber.length.0 / (logs.len() - 1) as f64;
    // Exact where the integrand is exponential between two points.
    let integral = |log: &dyn Fn(&[f64]) -> f64| {
        let piece = |(a, b): (f64, f64)| {
            if (a - b).abs() < 1e-9 {
                a.exp()
            } else {
                (b.exp() - a.exp()) / (b - a)
            }
        };
        step * logs
            .windows(2)
            .map(|pair| piece((log(&pair[0]), log(&pair[1]))))
            .sum::<f64>()
    };
    let emission = |index: usize, pump: usize| {
        let offset = (span.frequencies[pump] - span.frequencies[index]).0;
        if offset <= 0.0 || watts[index] == 0.0 {
            return 0.0;
        }
        let photons = 1.0 + 1.0 / (PLANCK * offset / (BOLTZMANN * fiber.kelvin)).exp_m1();
        let gain = span.coupling[index][pump]
            * span.launched[pump]
            * integral(&|at| (at[pump] - at[index]).min(100.0));
        2.0 * PLANCK * span.frequencies[index].0 * carriers[index].symbol_rate.0 * photons * gain
    };
    let all = || 0..carriers.len();
    Profile {
        transmission: all()
            .map(|index| logs[logs.len() - 1][index].exp())
            .collect(),
        squared_length: all()
            .map(|index| 2.0 / span.alpha[index] * integral(&|at| 2.0 * at[index]))
            .collect(),
        ase: all()
            .map(|index| {
                (carriers.len()..span.launched.len())
                    .map(|pump| emission(index, pump))
                    .sum()
            })
            .collect(),
    }
}

/// Cᵢⱼ in 1/(W km). The gain scales with the pump's frequency and inversely with the modes' mean
/// area, and the pump loses one of its own photons for each that it gives.
fn coupling(kind: &FiberType, frequencies: &[Hz]) -> Vec<Vec<f64>> {
    static SILICA: LazyLock<Curve> = LazyLock::new(|| {
        Curve::new(SILICA_GAIN.map(|(thz, gain)| (thz * 1e12, gain * 1e-11 / SILICA_PUMP.0)))
    });
    let measured = kind.raman_gain.as_ref().map(|raman| {
        let area = |offset: f64| {
            (kind.area_at(raman.pump) + kind.area_at(Hz((raman.pump.0 - offset).max(1.0)))) / 2.0
        };
        Curve::new(
            raman
                .gain
                .points()
                .iter()
                .map(|(offset, gain)| (*offset, gain * area(*offset) / raman.pump.0)),
        )
    });
    let curve = measured.as_ref().unwrap_or(&SILICA);
    let waves: Vec<(f64, f64)> = frequencies
        .iter()
        .map(|frequency| (frequency.0, kind.area_at(*frequency)))
        .collect();
    let entry = |(own, own_area): (f64, f64), (other, other_area): (f64, f64)| {
        let strength = curve.at((other - own).abs()) * 2.0 / (own_area + other_area);
        if other >= own {
            strength * other
        } else {
            -strength * own
        }
    };
    waves
        .iter()
        .map(|own| waves.iter().map(|other| entry(*own, *other)).collect())
        .collect()
}

/// Carriers first, then pumps.
struct Span<'a> {
    fiber: &'a Fiber,
    frequencies: Vec<Hz>,
    alpha: Vec<f64>,
    launched: Vec<f64>,
    coupling: Vec<Vec<f64>>,
}

/// ln(power / launched power) of every wave, at evenly spaced points.
type Logs = Vec<Vec<f64>>;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Span<'_> {
    /// ln of what the lumped losses let through, from the start to point `at` of `steps`.
    fn lumped(&self, at: usize, steps: usize) -> f64 {
        let reached =
            |position: f64| at > 0 && position * steps as f64 <= self.fiber.length.0 * at as f64;
        Db(-self
            .fiber
            .lumped_losses
            .iter()
            .filter(|(position, _)| reached(position.0))
            .map(|(_, loss)| loss.0)
            .sum::<f64>())
        .0 * std::f64::consts::LN_10
            / 10.0
    }

    fn closed_form(&self) -> Logs {
        let pull: Vec<f64> = self
            .coupling
            .iter()
            .map(|row| dot(row, &self.launched))
            .collect();
        let photons: Vec<f64> = self
            .launched
            .iter()
            .zip(&self.frequencies)
            .map(|(watts, frequency)| watts / frequency.thz())
            .collect();
        let total: f64 = photons.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let (alpha, step) = (
            (dot(&photons, &self.alpha) / total).max(1e-9),
            self.fiber.length.0 / CLOSED_FORM_STEPS as f64,
        );
        let mut effective_length = 0.0;
        let point = |at: usize| {
            let (z, lumped) = (step * at as f64, self.lumped(at, CLOSED_FORM_STEPS));
            let gains: Vec<f64> = pull
                .iter()
                .map(|pull| (pull * effective_length).clamp(-50.0, 50.0))
                .collect();
            effective_length += (lumped - alpha * z).exp() * -(-alpha * step).exp_m1() / alpha;
            let excess = (photons
                .iter()
                .zip(&gains)
                .map(|(photons, gain)| photons * gain.exp())
                .sum::<f64>()
                / total)
                .max(f64::MIN_POSITIVE)
                .ln();
            gains
                .iter()
                .zip(&self.alpha)
                .map(|(gain, alpha)| gain - excess - alpha * z + lumped)
                .collect()
        };
        (0..=CLOSED_FORM_STEPS).map(point).collect()
    }

    /// Sweeps forward and backward in turn, each with Heun's method, until the two agree.
    fn integrated(&self, carriers: usize) -> Logs {
        let is_backward = |wave: &usize| {
            wave.checked_sub(carriers)
                .is_some_and(|pump| self.fiber.pumps[pump].backward)
        };
        let (backward, forward): (Vec<usize>, Vec<usize>) =
            (0..self.launched.len()).partition(is_backward);
        let step = self.fiber.length.0 / PUMPED_STEPS as f64;
        let slopes = |logs: &[f64], waves: &[usize]| -> Vec<f64> {
            let watts: Vec<f64> = logs
                .iter()
                .zip(&self.launched)
                .map(|(log, launched)| launched * log.exp())
                .collect();
            waves
                .iter()
                .map(|wave| dot(&self.coupling[*wave], &watts) - self.alpha[*wave])
                .collect()
        };
        let advance = |logs: &mut Logs, from: usize, to: usize, waves: &[usize]| {
            let lumped = -(self.lumped(from, PUMPED_STEPS) - self.lumped(to, PUMPED_STEPS)).abs();
            let first = slopes(&logs[from], waves);
            let mut mean = first.clone();
            for pass in 0..2 {
                if pass == 1 {
                    mean = slopes(&logs[to], waves)
                        .iter()
                        .zip(&first)
                        .map(|(a, b)| (a + b) / 2.0)
                        .collect();
                }
                for (wave, slope) in waves.iter().zip(&mean) {
                    logs[to][*wave] =
                        (logs[from][*wave] + slope * step + lumped).clamp(-200.0, 30.0);
                }
            }
        };
        let start = |at: usize| {
            let travelled = |wave: usize| {
                step * if is_backward(&wave) {
                    PUMPED_STEPS - at
                } else {
                    at
                } as f64
            };
            (0..self.launched.len())
                .map(|wave| -self.alpha[wave] * travelled(wave))
                .collect()
        };
        let mut logs: Logs = (0..=PUMPED_STEPS).map(start).collect();
        for _ in 0..MOST_SWEEPS {
            let before = logs.clone();
            (0..PUMPED_STEPS).for_each(|at| advance(&mut logs, at, at + 1, &forward));
            if logs[PUMPED_STEPS]
                .iter()
                .zip(&before[PUMPED_STEPS])
                .all(|(a, b)| (a - b).abs() < 1e-5)
            {
                break;
            }
            (0..PUMPED_STEPS)
                .rev()
                .for_each(|at| advance(&mut logs, at + 1, at, &backward));
            // Depleted pumps overshoot from one sweep to the next unless damped.
            for (now, before) in logs.iter_mut().zip(&before) {
                backward
                    .iter()
                    .for_each(|wave| now[*wave] = 0.6 * now[*wave] + 0.4 * before[*wave]);
            }
        }
        logs
    }
}
