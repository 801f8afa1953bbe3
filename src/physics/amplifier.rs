//! Erbium-doped amplifiers: spontaneous emission, saturation, ripple and tilt.

use std::sync::{Arc, LazyLock};

use super::carrier::Carrier;
use super::curve::Curve;
use super::light::Light;
use super::noise_figure::Stage;
use super::units::{Band, Db, Dbm, Hz, PLANCK};

/// How a change of gain spreads over the band of a typical C-band amplifier, at evenly spaced
/// frequencies. The figures are published with GNPy (Telecom Infra Project).
static DEFAULT_DYNAMIC_GAIN_TILT: LazyLock<Curve> = LazyLock::new(|| {
    Curve::even(&[
        1.0, 1.090, 1.187, 1.265, 1.316, 1.398, 1.460, 1.495, 1.535, 1.599, 1.706, 1.746, 1.788,
        1.836, 1.925, 2.055, 2.272, 2.499, 2.652, 2.715,
    ])
});

/// The output is nearly exponential in the tilt, so Newton's method needs few steps.
const NEWTON_STEPS: usize = 3;

/// A model of amplifier. Its curves run from 0 at the band's lowest frequency to 1 at its highest.
#[derive(Clone, Debug, PartialEq)]
pub struct AmplifierType {
    pub stage: Stage,
    pub max_output: Dbm,
    pub band: Band,
    /// In dB.
    pub gain_ripple: Curve,
    /// In dB, on top of the noise figure.
    pub noise_ripple: Curve,
    /// The dB by which the gain moves at each frequency when the inversion changes.
    pub dynamic_gain_tilt: Curve,
    pub pmd_ps: f64,
    pub pdl: Db,
}

impl AmplifierType {
    /// Where a frequency lies on the curves.
    fn place_of(&self, frequency: Hz) -> f64 {
        (frequency - self.band.low).0 / (self.band.high - self.band.low).0
    }

    pub fn noise_ripple_at(&self, frequency: Hz) -> Db {
        Db(self.noise_ripple.at(self.place_of(frequency)))
    }

    fn tilt_curve(&self) -> &Curve {
        if self.dynamic_gain_tilt.is_empty() {
            &DEFAULT_DYNAMIC_GAIN_TILT
        } else {
            &self.dynamic_gain_tilt
        }
    }
}

/// An amplifier as it is set in a line.
#[derive(Clone, Debug, PartialEq)]
pub struct Amplifier {
    pub kind: Arc<AmplifierType>,
    pub gain: Db,
    /// Gain at the band's lowest frequency less gain at its highest.
    pub tilt: Db,
    pub input_loss: Db,
    pub output_loss: Db,
}

/// How an amplifier works under one load.
#[derive(Clone, Copy, Debug)]
pub struct Operation {
    /// Less than what is set, if it saturates.
    pub gain: Db,
    /// Without its ripple.
    pub noise_figure: Db,
}

/// A carrier, as far as the gain profile depends on it.
struct Load {
    /// On the amplifier's curves.
    place: f64,
    /// Of the total input power.
    share: f64,
    dynamic_tilt: f64,
}

impl Amplifier {
    /// Amplifies the lit carriers in its band. `extra_gain` and `extra_noise` stand for ageing.
    ///
    /// The gain is cut back where the output would pass the maximum. Each carrier gains the
    /// spontaneous emission F·h·f·R, referred to the input. `None` if it has no light.
    pub(super) fn propagate(
        &self,
        carriers: &[Carrier],
        light: &mut Light,
        extra_gain: Db,
        extra_noise: Db,
    ) -> Option<Operation> {
        let kind = &*self.kind;
        let input_ratio = (-self.input_loss).ratio();
        let mut lit = Vec::with_capacity(carriers.len());
        let mut input_watts = 0.0;
        let mut lit_ghz = 0.0;
        for (index, carrier) in carriers.iter().enumerate() {
            if light.watts[index] > 0.0 && kind.band.holds(carrier.frequency, carrier.slot_width) {
                light.watts[index] *= input_ratio;
                input_watts += light.watts[index];
                lit_ghz += carrier.slot_width.ghz();
                lit.push(index);
            }
        }
        if lit.is_empty() {
            return None;
        }

        let gain = (self.gain + extra_gain).min(kind.max_output - Dbm::of(input_watts));
        let input_per_50_ghz = Dbm::of(input_watts * 50.0 / lit_ghz);
        let noise_figure = kind.stage.noise_figure(gain, input_per_50_ghz) + extra_noise;
        let figure = noise_figure.ratio();
        let mean_gain = gain.ratio() * (-self.output_loss).ratio();

        let load_of = |index: &usize| {
            let place = kind.place_of(carriers[*index].frequency);
            Load {
                place,
                share: light.watts[*index] / input_watts,
                dynamic_tilt: kind.tilt_curve().at(place),
            }
        };
        let is_flat = lit.len() == 1 || (self.tilt.0 == 0.0 && kind.gain_ripple.is_zero());
        let profile = if is_flat {
            Vec::new()
        } else {
            self.gain_profile(&lit.iter().map(load_of).collect::<Vec<Load>>())
        };

        let has_noise_ripple = !kind.noise_ripple.is_zero();
        for (position, index) in lit.into_iter().enumerate() {
            let carrier = &carriers[index];
            let mut ase = PLANCK * carrier.frequency.0 * carrier.symbol_rate.0 * figure;
            if has_noise_ripple {
                ase *= kind.noise_ripple_at(carrier.frequency).ratio();
            }
            light.add_ase(index, ase);
            light.watts[index] *= mean_gain * profile.get(position).unwrap_or(&1.0);
        }
        Some(Operation { gain, noise_figure })
    }

    /// Each carrier's gain over the mean gain.
    ///
    /// It is the ripple, plus as much of the dynamic gain tilt as gives the slope that is set.
    fn gain_profile(&self, loads: &[Load]) -> Vec<f64> {
        let slope = least_squares_slope(loads);
        let amount = if slope.abs() > 1e-6 {
            -self.tilt.0 / slope
        } else {
            0.0
        };
        let gain_of = |load: &Load| {
            let db = self.kind.gain_ripple.at(load.place) + amount * load.dynamic_tilt;
            Db(db.clamp(-600.0, 600.0)).ratio()
        };
        let mut gains: Vec<f64> = loads.iter().map(gain_of).collect();
        let mean = gains.iter().sum::<f64>() / loads.len() as f64;
        for gain in &mut gains {
            *gain /= mean;
        }
        keep_total_output(&mut gains, loads);
        gains
    }
}

/// Of the dynamic gain tilt, over the places of the carriers.
fn least_squares_slope(loads: &[Load]) -> f64 {
    let middle = loads.iter().map(|load| load.place).sum::<f64>() / loads.len() as f64;
    let mut variance = 0.0;
    let mut covariance = 0.0;
    for load in loads {
        variance += (load.place - middle).powi(2);
        covariance += (load.place - middle) * load.dynamic_tilt;
    }
    covariance / variance
}

/// Adds a little more or less of the dynamic gain tilt, found by Newton's method, until the total
/// output is what the mean gain gives. An amplifier's control loop does the same.
fn keep_total_output(gains: &mut [f64], loads: &[Load]) {
    for _ in 0..NEWTON_STEPS {
        let mut output = 0.0;
        let mut derivative = 0.0;
        for (gain, load) in gains.iter().zip(loads) {
            output += gain * load.share;
            derivative += gain * load.share * load.dynamic_tilt;
        }
        let log_derivative = derivative / output;
        if log_derivative.abs() < 1e-6 || (output - 1.0).abs() < 1e-9 {
            return;
        }
        let correction = -output.ln() / log_derivative;
        for (gain, load) in gains.iter_mut().zip(loads) {
            *gain *= (correction * load.dynamic_tilt).clamp(-50.0, 50.0).exp();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::fixtures::{amplifier, assert_near, carrier};

    fn amplify(amplifier: &Amplifier, frequencies: &[f64], input: Dbm) -> Light {
        let carriers: Vec<_> = frequencies.iter().map(|thz| carrier(*thz)).collect();
        let mut light = Light::clean(vec![input.watts(); carriers.len()]);
        amplifier.propagate(&carriers, &mut light, Db(0.0), Db(0.0));
        light
    }

    fn signal_dbm(light: &Light, index: usize) -> f64 {
        Dbm::of(light.watts[index] * light.signal[index]).0
    }

    #[test]
    fn one_amplifier_leaves_the_textbook_osnr() {
        let light = amplify(&amplifier(20.0), &[193.1], Dbm(-20.0));
        assert_near(signal_dbm(&light, 0), 0.0, 1e-9);
        // -20 dBm in, less 5 dB of noise figure, less hf × 12.5 GHz = -57.961 dBm.
        let osnr = Db::of(light.signal[0] / light.ase[0] * 32.0 / 12.5);
        assert_near(osnr.0, 32.961, 1e-3);
    }

    #[test]
    fn the_gain_gives_way_at_the_maximum_output() {
        let light = amplify(&amplifier(20.0), &[193.1, 193.2], Dbm(10.0));
        assert_near(signal_dbm(&light, 0), 23.0 - 3.0103, 1e-4);
    }

    #[test]
    fn attenuators_take_from_the_gain_on_both_sides() {
        let padded = Amplifier {
            input_loss: Db(1.0),
            output_loss: Db(2.0),
            ..amplifier(20.0)
        };
        assert_near(
            signal_dbm(&amplify(&padded, &[193.1], Dbm(-20.0)), 0),
            -3.0,
            1e-9,
        );
    }

    #[test]
    fn tilt_moves_power_to_low_frequencies_and_keeps_the_total() {
        let tilted = Amplifier {
            tilt: Db(2.0),
            ..amplifier(20.0)
        };
        let light = amplify(&tilted, &[191.3, 196.1], Dbm(-20.0));
        let total = Dbm(signal_dbm(&light, 0)).watts() + Dbm(signal_dbm(&light, 1)).watts();
        assert_near(total, 2e-3, 1e-9);
        // The two carriers span 4.8 of the band's 4.85 THz.
        let difference = signal_dbm(&light, 0) - signal_dbm(&light, 1);
        assert_near(difference, 2.0 * 4.8 / 4.85, 1e-6);
    }

    #[test]
    fn a_carrier_outside_the_band_is_left_alone() {
        let light = amplify(&amplifier(20.0), &[188.0], Dbm(-20.0));
        assert_near(signal_dbm(&light, 0), -20.0, 1e-9);
        assert_eq!(light.ase[0], 0.0);
    }
}
