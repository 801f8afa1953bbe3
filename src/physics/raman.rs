//! Stimulated Raman scattering: between the carriers of a wide band, and from pumps.
//!
//! Each wave obeys ±dPᵢ/dz = Pᵢ(-αᵢ + Σⱼ Cᵢⱼ Pⱼ). Without pumps the first-order solution,
//! rescaled so that no photon is lost, is closed. With pumps the equations are integrated.

use std::f64::consts::LN_10;
use std::sync::LazyLock;

use super::carrier::Carrier;
use super::curve::{Curve, Point};
use super::fiber::{Fiber, FiberType, PumpDirection, RamanGain};
use super::units::{BOLTZMANN, Db, Hz, PLANCK};

/// Measured on standard single-mode fibre with a pump at 1454 nm, as published with GNPy (Telecom
/// Infra Project): offset in THz, gain coefficient in 1e-14 m/W.
#[rustfmt::skip]
const SILICA_GAIN: [(f64, f64); 33] = [
    (0.0, 0.0), (0.5, 0.085), (1.0, 0.264), (2.0, 0.615), (2.5, 0.748), (3.0, 0.845), (3.5, 0.910),
    (4.5, 1.001), (5.0, 1.087), (5.5, 1.130), (6.0, 1.214), (6.5, 1.323), (8.0, 1.746),
    (8.5, 1.932), (9.5, 2.414), (10.0, 2.628), (11.5, 3.129), (12.0, 3.252), (12.5, 3.320),
    (13.0, 3.313), (13.5, 3.246), (14.0, 3.061), (14.5, 3.266), (15.0, 2.519), (15.5, 1.735),
    (16.0, 0.990), (16.5, 0.722), (17.5, 0.583), (18.5, 0.762), (20.0, 0.276), (24.5, 0.546),
    (27.0, 0.197), (42.0, 0.0),
];
const SILICA_PUMP: Hz = Hz(206.1846e12);

/// `SILICA_GAIN` in the form that [`normalised_gain`] gives.
static SILICA: LazyLock<Curve> = LazyLock::new(|| {
    Curve::new(SILICA_GAIN.map(|(thz, gain)| Point {
        x: thz * 1e12,
        y: gain * 1e-11 / SILICA_PUMP.0,
    }))
});

const CLOSED_FORM_STEPS: usize = 24;
const PUMPED_STEPS: usize = 128;
const MAX_SWEEPS: usize = 60;
/// The sweeps end once no wave's output moves by more than this part of itself.
const TOLERANCE: f64 = 1e-5;
/// The part of a backward wave's last profile that is kept. Undamped, depleted pumps overshoot.
const DAMPING: f64 = 0.4;

/// What a span does to one carrier.
pub struct Effect {
    /// Output power over input power.
    pub transmission: f64,
    /// What stands for Leff² in the GN model: (2/α)∫ρ²dz for the power profile ρ, in km².
    pub squared_length: f64,
    /// Spontaneous emission, referred to the input.
    pub ase_watts: f64,
}

/// Output over input power for each carrier, connectors aside.
pub fn transmission(fiber: &Fiber, carriers: &[Carrier], watts: &[f64]) -> Vec<f64> {
    let effects = solve(fiber, carriers, watts);
    effects.iter().map(|effect| effect.transmission).collect()
}

pub fn solve(fiber: &Fiber, carriers: &[Carrier], watts: &[f64]) -> Vec<Effect> {
    let waves = Waves::new(fiber, carriers, watts);
    let profile = if fiber.pumps.is_empty() {
        waves.closed_form()
    } else {
        waves.integrated()
    };
    let effect = |(wave, carrier): (usize, &Carrier)| Effect {
        transmission: profile.at_end()[wave].exp(),
        squared_length: 2.0 / waves.alpha[wave] * profile.integral(|logs| 2.0 * logs[wave]),
        ase_watts: waves.emission(wave, carrier, &profile),
    };
    carriers.iter().enumerate().map(effect).collect()
}

/// The powers of all waves along a span.
struct PowerProfile {
    step_km: f64,
    /// ln(power / launched power), by evenly spaced point and then by wave.
    logs: Vec<Vec<f64>>,
}

impl PowerProfile {
    fn at_end(&self) -> &[f64] {
        &self.logs[self.logs.len() - 1]
    }

    /// ∫e^exponent dz. It is exact where the exponent is linear between two points.
    fn integral(&self, exponent: impl Fn(&[f64]) -> f64) -> f64 {
        let mut sum = 0.0;
        for pair in self.logs.windows(2) {
            let start = exponent(&pair[0]);
            let end = exponent(&pair[1]);
            sum += if (start - end).abs() < 1e-9 {
                start.exp()
            } else {
                (end.exp() - start.exp()) / (end - start)
            };
        }
        self.step_km * sum
    }
}

/// A measured gain by offset, times the modes' mean area and over the pump's frequency. In that
/// form it holds for any pump.
fn normalised_gain(kind: &FiberType, measured: &RamanGain) -> Curve {
    let pump = measured.pump;
    Curve::new(measured.gain.points().iter().map(|point| {
        let stokes = Hz((pump.0 - point.x).max(1.0));
        let mean_area = (kind.area_at(pump) + kind.area_at(stokes)) / 2.0;
        Point {
            x: point.x,
            y: point.y * mean_area / pump.0,
        }
    }))
}

/// Cᵢⱼ in 1/(W km). The gain scales with the pump's frequency and inversely with the modes' mean
/// area, and the pump loses one of its own photons for each that it gives.
fn coupling(kind: &FiberType, frequencies: &[Hz]) -> Vec<Vec<f64>> {
    let measured = kind.raman_gain.as_ref();
    let measured = measured.map(|measured| normalised_gain(kind, measured));
    let gain = measured.as_ref().unwrap_or(&SILICA);
    let areas: Vec<f64> = frequencies.iter().map(|at| kind.area_at(*at)).collect();
    let entry = |i: usize, j: usize| {
        let own = frequencies[i].0;
        let other = frequencies[j].0;
        let strength = gain.at((other - own).abs()) * 2.0 / (areas[i] + areas[j]);
        if other >= own {
            strength * other
        } else {
            -strength * own
        }
    };
    let row = |i: usize| (0..frequencies.len()).map(|j| entry(i, j)).collect();
    (0..frequencies.len()).map(row).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// All the light in a span. Each vector has the carriers first, and then the pumps.
struct Waves<'a> {
    fiber: &'a Fiber,
    first_pump: usize,
    frequencies: Vec<Hz>,
    alpha: Vec<f64>,
    launched_watts: Vec<f64>,
    coupling: Vec<Vec<f64>>,
}

impl<'a> Waves<'a> {
    fn new(fiber: &'a Fiber, carriers: &[Carrier], watts: &[f64]) -> Self {
        let mut frequencies: Vec<Hz> = carriers.iter().map(|carrier| carrier.frequency).collect();
        let mut launched_watts = watts.to_vec();
        for pump in &fiber.pumps {
            frequencies.push(pump.frequency);
            launched_watts.push(pump.watts * (-fiber.output_loss).ratio());
        }
        Self {
            fiber,
            first_pump: carriers.len(),
            alpha: frequencies.iter().map(|at| fiber.alpha(*at)).collect(),
            coupling: coupling(&fiber.kind, &frequencies),
            frequencies,
            launched_watts,
        }
    }

    fn count(&self) -> usize {
        self.frequencies.len()
    }

    fn is_backward(&self, wave: usize) -> bool {
        let pump = wave.checked_sub(self.first_pump);
        pump.is_some_and(|pump| self.fiber.pumps[pump].direction == PumpDirection::Backward)
    }

    /// What the pumps scatter spontaneously into a carrier: 2hfR(1 + η)∫C·Ppump/ρ dz, where η is
    /// the number of thermal phonons at their offset.
    fn emission(&self, wave: usize, carrier: &Carrier, profile: &PowerProfile) -> f64 {
        let mut watts = 0.0;
        for pump in self.first_pump..self.count() {
            let offset = (self.frequencies[pump] - carrier.frequency).0;
            if offset <= 0.0 || self.launched_watts[wave] == 0.0 {
                continue;
            }
            let phonons = 1.0 / (PLANCK * offset / (BOLTZMANN * self.fiber.kelvin)).exp_m1();
            let length = profile.integral(|logs| (logs[pump] - logs[wave]).min(100.0));
            let gain = self.coupling[wave][pump] * self.launched_watts[pump] * length;
            let quantum = 2.0 * PLANCK * carrier.frequency.0 * carrier.symbol_rate.0;
            watts += quantum * (1.0 + phonons) * gain;
        }
        watts
    }

    /// ln of what the lumped losses let through, from the start to `point` of `steps`.
    fn lumped_log(&self, point: usize, steps: usize) -> f64 {
        let mut loss = Db(0.0);
        for lumped in &self.fiber.lumped_losses {
            if point > 0 && lumped.position.0 * steps as f64 <= self.fiber.length.0 * point as f64 {
                loss += lumped.loss;
            }
        }
        -loss.0 * LN_10 / 10.0
    }

    /// Each wave gains what the launched powers give it over the effective length so far. Then
    /// all are scaled alike, so that scattering neither makes nor loses a photon.
    fn closed_form(&self) -> PowerProfile {
        let waves = 0..self.count();
        let gain_per_km: Vec<f64> = waves
            .clone()
            .map(|wave| dot(&self.coupling[wave], &self.launched_watts))
            .collect();
        let photons: Vec<f64> = waves
            .map(|wave| self.launched_watts[wave] / self.frequencies[wave].thz())
            .collect();
        let all_photons = photons.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let mean_alpha = (dot(&photons, &self.alpha) / all_photons).max(1e-9);
        let step_km = self.fiber.length.0 / CLOSED_FORM_STEPS as f64;
        let effective_step = -(-mean_alpha * step_km).exp_m1() / mean_alpha;

        let mut logs = Vec::with_capacity(CLOSED_FORM_STEPS + 1);
        let mut effective_length = 0.0;
        for point in 0..=CLOSED_FORM_STEPS {
            let z = step_km * point as f64;
            let lumped = self.lumped_log(point, CLOSED_FORM_STEPS);
            let mut gains: Vec<f64> = gain_per_km
                .iter()
                .map(|gain| (gain * effective_length).clamp(-50.0, 50.0))
                .collect();
            let gained = photons.iter().zip(&gains);
            let after_gain: f64 = gained.map(|(photons, gain)| photons * gain.exp()).sum();
            let excess = (after_gain / all_photons).max(f64::MIN_POSITIVE).ln();
            for (gain, alpha) in gains.iter_mut().zip(&self.alpha) {
                *gain = *gain - excess - alpha * z + lumped;
            }
            logs.push(gains);
            effective_length += (lumped - mean_alpha * z).exp() * effective_step;
        }
        PowerProfile { step_km, logs }
    }

    /// A backward pump is known only at the far end. So this starts from plain attenuation, and
    /// sweeps the forward and the backward waves in turn until the two agree.
    fn integrated(&self) -> PowerProfile {
        let (backward, forward): (Vec<usize>, Vec<usize>) =
            (0..self.count()).partition(|wave| self.is_backward(*wave));
        let mut profile = self.attenuated();
        for _ in 0..MAX_SWEEPS {
            let before = profile.logs.clone();
            for point in 0..PUMPED_STEPS {
                self.advance(&mut profile, point, point + 1, &forward);
            }
            let mut outputs = profile.at_end().iter().zip(&before[PUMPED_STEPS]);
            if outputs.all(|(now, before)| (now - before).abs() < TOLERANCE) {
                break;
            }
            for point in (0..PUMPED_STEPS).rev() {
                self.advance(&mut profile, point + 1, point, &backward);
            }
            for (now, before) in profile.logs.iter_mut().zip(&before) {
                for &wave in &backward {
                    now[wave] = (1.0 - DAMPING) * now[wave] + DAMPING * before[wave];
                }
            }
        }
        profile
    }

    /// The profile without any scattering.
    fn attenuated(&self) -> PowerProfile {
        let step_km = self.fiber.length.0 / PUMPED_STEPS as f64;
        let log_at = |point: usize, wave: usize| {
            let steps = if self.is_backward(wave) {
                PUMPED_STEPS - point
            } else {
                point
            };
            -self.alpha[wave] * (step_km * steps as f64)
        };
        let logs_at = |point: usize| (0..self.count()).map(|wave| log_at(point, wave)).collect();
        PowerProfile {
            step_km,
            logs: (0..=PUMPED_STEPS).map(logs_at).collect(),
        }
    }

    /// d ln P/dz of these waves, where all waves have the powers `logs`.
    fn slopes(&self, logs: &[f64], waves: &[usize]) -> Vec<f64> {
        let launched = logs.iter().zip(&self.launched_watts);
        let watts: Vec<f64> = launched.map(|(log, watts)| watts * log.exp()).collect();
        let slope = |&wave: &usize| dot(&self.coupling[wave], &watts) - self.alpha[wave];
        waves.iter().map(slope).collect()
    }

    /// Takes `waves` from one point to the next by Heun's method: an Euler step, and then the
    /// same step again with the mean of the slopes at its two ends.
    fn advance(&self, profile: &mut PowerProfile, from: usize, to: usize, waves: &[usize]) {
        let lumped = self.lumped_log(from, PUMPED_STEPS) - self.lumped_log(to, PUMPED_STEPS);
        let step = |profile: &mut PowerProfile, slopes: &[f64]| {
            for (&wave, slope) in waves.iter().zip(slopes) {
                let log = profile.logs[from][wave] + slope * profile.step_km - lumped.abs();
                profile.logs[to][wave] = log.clamp(-200.0, 30.0);
            }
        };
        let mut slopes = self.slopes(&profile.logs[from], waves);
        step(profile, &slopes);
        for (slope, at_end) in slopes.iter_mut().zip(self.slopes(&profile.logs[to], waves)) {
            *slope = (*slope + at_end) / 2.0;
        }
        step(profile, &slopes);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::physics::Pump;
    use crate::physics::fixtures::{assert_near, carrier, fiber};

    #[test]
    fn power_flows_to_lower_frequencies_and_no_photon_is_lost() {
        let carriers = [carrier(186.0), carrier(196.0)];
        let kept = transmission(&fiber(100.0), &carriers, &[0.05, 0.05]);
        assert!(kept[0] > 0.012 && kept[1] < 0.008, "{kept:?}");
        let photons = (kept[0] / 186.0 + kept[1] / 196.0) / (1.0 / 186.0 + 1.0 / 196.0);
        assert_near(photons, 0.01, 1e-9);
    }

    /// An undepleted pump gives the on-off gain exp(C P Leff), from either end.
    #[test]
    fn a_weak_signal_has_the_textbook_gain_of_a_pump() {
        let pump = Hz::from_thz(206.1);
        let mut fiber = fiber(100.0);
        Arc::make_mut(&mut fiber.kind).raman_gain = Some(RamanGain {
            pump,
            gain: Curve::new([Point { x: 0.0, y: 0.0 }, Point { x: 13e12, y: 0.4 }]),
        });
        for direction in [PumpDirection::Forward, PumpDirection::Backward] {
            fiber.pumps = vec![Pump {
                frequency: pump,
                watts: 0.2,
                direction,
            }];
            let effect = &solve(&fiber, &[carrier(193.1)], &[1e-9])[0];
            // 0.4 × 0.2 × 21.498 km = 1.7198, which is 7.469 dB.
            assert_near(Db::of(effect.transmission).0, -20.0 + 7.469, 0.01);
            assert!(effect.ase_watts > 0.0);
        }
    }
}
