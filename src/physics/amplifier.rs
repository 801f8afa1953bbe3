//! Erbium-doped amplifiers: noise figure, saturation, ripple and tilt.

use std::sync::{Arc, LazyLock};

use super::curve::Curve;
use super::light::{Light, Plan};
use super::units::{Band, Db, Dbm, PLANCK};

/// How a change of gain spreads over the band of a typical C-band amplifier, as published with GNPy
/// (Telecom Infra Project), at evenly spaced frequencies.
const USUAL_DYNAMIC_GAIN_TILT: [f64; 20] = [
    1.0, 1.090, 1.187, 1.265, 1.316, 1.398, 1.460, 1.495, 1.535, 1.599, 1.706, 1.746, 1.788, 1.836,
    1.925, 2.055, 2.272, 2.499, 2.652, 2.715,
];

#[derive(Clone, Debug, PartialEq)]
pub enum Noise {
    /// Two coils with an attenuator between them, known by the noise figures at the two ends of the gain range.
    VariableGain {
        at_max_gain: Db,
        at_min_gain: Db,
    },
    Fixed(Db),
    /// The noise figure as a cubic in the gain less the maximum, highest power first.
    Polynomial([f64; 4]),
    /// The OSNR as a cubic in the input power per 50 GHz, highest power first.
    OpenRoadm([f64; 4]),
    OpenRoadmPreamp,
    OpenRoadmBooster,
    /// The first stage runs at its maximum gain.
    DualStage(Box<[Stage; 2]>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Stage {
    pub min_gain: Db,
    pub max_gain: Db,
    pub noise: Noise,
}

fn cubic(coefficients: &[f64; 4], x: f64) -> f64 {
    coefficients
        .iter()
        .fold(0.0, |sum, coefficient| sum * x + coefficient)
}

impl Stage {
    /// `input` is the power per 50 GHz. A gain below the range is reached by attenuating the input.
    pub fn noise_figure(&self, gain: Db, input: Dbm) -> Db {
        let padding = (self.min_gain - gain).max(Db(0.0));
        let below_max = self.max_gain - (gain + padding);
        // OSNR = input - noise figure + 58 dB, since hf × 12.5 GHz is -58 dBm.
        let from_osnr = |osnr: f64| Db(input.0 - osnr + 58.0);
        let unpadded = match &self.noise {
            Noise::VariableGain {
                at_max_gain,
                at_min_gain,
            } => {
                // Friis: the second coil's part grows with the attenuator, and with the gain that the first coil lacks.
                let growth = |below_max: Db| (below_max + below_max.max(Db(0.0))).ratio() - 1.0;
                let range = growth(self.max_gain - self.min_gain);
                let second_coil = if range > 0.0 {
                    (at_min_gain.ratio() - at_max_gain.ratio()) / range
                } else {
                    0.0
                };
                Db::of((at_max_gain.ratio() + second_coil * growth(below_max)).max(0.0))
            }
            Noise::Fixed(figure) => *figure,
            Noise::Polynomial(coefficients) => Db(cubic(coefficients, -below_max.0.max(0.0))),
            Noise::OpenRoadm(coefficients) => from_osnr(cubic(coefficients, input.0)),
            Noise::OpenRoadmPreamp => from_osnr(((4.0 * input.0 + 275.0) / 7.0).min(33.0)),
            Noise::OpenRoadmBooster => Db(f64::NEG_INFINITY),
            Noise::DualStage(stages) => {
                let [first, second] = &**stages;
                let behind = second.noise_figure(gain - first.max_gain, input) - first.max_gain;
                return Db::of(first.noise_figure(first.max_gain, input).ratio() + behind.ratio());
            }
        };
        (unpadded + padding).min(Db(300.0))
    }
}

/// Curves run from 0 at the band's lowest frequency to 1 at its highest.
#[derive(Clone, Debug, PartialEq)]
pub struct AmplifierType {
    pub stage: Stage,
    pub max_output: Dbm,
    pub band: Band,
    pub gain_ripple: Curve,
    pub noise_ripple: Curve,
    pub dynamic_gain_tilt: Curve,
    pub pmd_ps: f64,
    pub pdl: Db,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Amplifier {
    pub kind: Arc<AmplifierType>,
    pub gain: Db,
    /// Gain at the band's lowest frequency less gain at its highest.
    pub tilt: Db,
    pub input_loss: Db,
    pub output_loss: Db,
}

impl Amplifier {
    /// Amplifies the carriers in this amplifier's band, with `extra_gain` and `extra_noise` for ageing.
    pub(super) fn propagate(
        &self,
        plan: &Plan,
        light: &mut Light,
        extra_gain: Db,
        extra_noise: Db,
    ) {
        let (kind, carriers) = (&*self.kind, &plan.carriers);
        let mut lit = Vec::with_capacity(carriers.len());
        lit.extend((0..carriers.len()).filter(|at| {
            light.watts[*at] > 0.0
                && kind
                    .band
                    .holds(carriers[*at].frequency, carriers[*at].slot_width)
        }));
        let (let_in, let_out) = ((-self.input_loss).ratio(), (-self.output_loss).ratio());
        let (mut total, mut width) = (0.0, 0.0);
        for at in &lit {
            light.watts[*at] *= let_in;
            (total, width) = (
                total + light.watts[*at],
                width + carriers[*at].slot_width.ghz(),
            );
        }
        if lit.is_empty() {
            return;
        }
        let gain = (self.gain + extra_gain).min(kind.max_output - Dbm::of(total));
        let figure =
            (kind.stage.noise_figure(gain, Dbm::of(total * 50.0 / width)) + extra_noise).ratio();
        let place = |at: usize| {
            (carriers[at].frequency - kind.band.low).0 / (kind.band.high - kind.band.low).0
        };
        let is_flat = lit.len() == 1 || (self.tilt.0 == 0.0 && kind.gain_ripple.is_zero());
        let shape = (!is_flat).then(|| {
            self.shape(
                &lit.iter()
                    .map(|at| (place(*at), light.watts[*at] / total))
                    .collect::<Vec<_>>(),
            )
        });
        let (mean_gain, has_noise_ripple) = (gain.ratio() * let_out, !kind.noise_ripple.is_zero());
        for (position, at) in lit.iter().copied().enumerate() {
            let ripple = if has_noise_ripple {
                Db(kind.noise_ripple.at(place(at))).ratio()
            } else {
                1.0
            };
            light.add_ase(
                at,
                PLANCK * carriers[at].frequency.0 * carriers[at].symbol_rate.0 * figure * ripple,
            );
            light.watts[at] *= mean_gain * shape.as_ref().map_or(1.0, |shape| shape[position]);
        }
    }

    /// Each carrier's gain over the mean, from its place in the band and its share of the input.
    ///
    /// Ripple plus as much of the dynamic gain tilt as gives the wanted slope, then a little more or
    /// less of it, found by Newton's method, so that the total output is what the mean gain gives.
    fn shape(&self, carriers: &[(f64, f64)]) -> Vec<f64> {
        static USUAL: LazyLock<Curve> = LazyLock::new(|| Curve::even(&USUAL_DYNAMIC_GAIN_TILT));
        let curve = if self.kind.dynamic_gain_tilt.is_empty() {
            &USUAL
        } else {
            &self.kind.dynamic_gain_tilt
        };
        let tilts: Vec<f64> = carriers.iter().map(|(place, _)| curve.at(*place)).collect();
        let count = carriers.len() as f64;
        let middle = carriers.iter().map(|(place, _)| place).sum::<f64>() / count;
        let spread: f64 = carriers
            .iter()
            .map(|(place, _)| (place - middle).powi(2))
            .sum();
        let slope = carriers
            .iter()
            .zip(&tilts)
            .map(|((place, _), tilt)| (place - middle) * tilt)
            .sum::<f64>()
            / spread;
        let amount = if slope.abs() > 1e-6 {
            -self.tilt.0 / slope
        } else {
            0.0
        };
        let shaped = |((place, _), tilt): (&(f64, f64), &f64)| {
            Db((self.kind.gain_ripple.at(*place) + amount * tilt).clamp(-600.0, 600.0)).ratio()
        };
        let mut gains: Vec<f64> = carriers.iter().zip(&tilts).map(shaped).collect();
        let mean = gains.iter().sum::<f64>() / count;
        gains.iter_mut().for_each(|gain| *gain /= mean);
        for _ in 0..3 {
            let output: f64 = gains
                .iter()
                .zip(carriers)
                .map(|(gain, (_, share))| gain * share)
                .sum();
            let rate = gains
                .iter()
                .zip(carriers)
                .zip(&tilts)
                .map(|((gain, (_, share)), tilt)| gain * share * tilt)
                .sum::<f64>()
                / output;
            if rate.abs() < 1e-6 || (output - 1.0).abs() < 1e-9 {
                break;
            }
            let correction = -output.ln() / rate;
            gains
                .iter_mut()
                .zip(&tilts)
                .for_each(|(gain, tilt)| *gain *= (correction * tilt).clamp(-50.0, 50.0).exp());
        }
        gains
    }
}
