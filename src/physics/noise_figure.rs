//! The noise figure of an amplifier, by its gain and its input power.

use super::units::{Db, Dbm};

/// hf × 12.5 GHz at 1550 nm, in dBm. An amplifier's OSNR is its input less this and less its
/// noise figure.
const QUANTUM_NOISE_DBM: f64 = -58.0;
/// Keeps the noise finite where a polynomial is used far outside the range that it was fitted in.
const MAX_NOISE_FIGURE: Db = Db(300.0);

/// c₃x³ + c₂x² + c₁x + c₀.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cubic {
    pub c3: f64,
    pub c2: f64,
    pub c1: f64,
    pub c0: f64,
}

impl Cubic {
    fn at(self, x: f64) -> f64 {
        ((self.c3 * x + self.c2) * x + self.c1) * x + self.c0
    }
}

/// The kinds of amplifier that GNPy's equipment libraries describe.
#[derive(Clone, Debug, PartialEq)]
pub enum NoiseModel {
    /// Two coils with an attenuator between them, known by the noise figures at the two ends of
    /// the gain range.
    VariableGain {
        at_max_gain: Db,
        at_min_gain: Db,
    },
    Fixed(Db),
    /// The noise figure, by the gain less the maximum gain.
    Polynomial(Cubic),
    /// The OSNR, by the input power per 50 GHz.
    OpenRoadm(Cubic),
    /// The OSNR mask of an Open ROADM preamplifier.
    OpenRoadmPreamp,
    /// Noiseless, since Open ROADM counts its noise with the ROADM's.
    OpenRoadmBooster,
    /// The first stage runs at its maximum gain, and the second gives the rest.
    DualStage {
        first: Box<Stage>,
        second: Box<Stage>,
    },
}

/// A gain range, and the noise within it.
#[derive(Clone, Debug, PartialEq)]
pub struct Stage {
    pub min_gain: Db,
    pub max_gain: Db,
    pub noise: NoiseModel,
}

impl Stage {
    /// `input` is the power per 50 GHz.
    ///
    /// A gain below the range is reached by padding the input, which adds to the noise figure.
    pub fn noise_figure(&self, gain: Db, input: Dbm) -> Db {
        let padding = (self.min_gain - gain).max(Db(0.0));
        let below_max = self.max_gain - (gain + padding);
        let from_osnr = |osnr: f64| Db(input.0 - osnr - QUANTUM_NOISE_DBM);
        let unpadded = match &self.noise {
            NoiseModel::VariableGain {
                at_max_gain,
                at_min_gain,
            } => self.two_coils(*at_max_gain, *at_min_gain, below_max),
            NoiseModel::Fixed(figure) => *figure,
            NoiseModel::Polynomial(figure) => Db(figure.at(-below_max.0.max(0.0))),
            NoiseModel::OpenRoadm(osnr) => from_osnr(osnr.at(input.0)),
            NoiseModel::OpenRoadmPreamp => from_osnr(((4.0 * input.0 + 275.0) / 7.0).min(33.0)),
            NoiseModel::OpenRoadmBooster => Db(f64::NEG_INFINITY),
            NoiseModel::DualStage { first, second } => return cascade(first, second, gain, input),
        };
        (unpadded + padding).min(MAX_NOISE_FIGURE)
    }

    /// Friis's formula for two coils. As the gain is turned down, the second coil's part grows
    /// twice over: with the attenuator, and with the gain that the first coil lacks.
    fn two_coils(&self, at_max_gain: Db, at_min_gain: Db, below_max: Db) -> Db {
        let growth = |below_max: Db| (below_max + below_max.max(Db(0.0))).ratio() - 1.0;
        let over_range = growth(self.max_gain - self.min_gain);
        let second_coil = if over_range > 0.0 {
            (at_min_gain.ratio() - at_max_gain.ratio()) / over_range
        } else {
            0.0
        };
        let figure = at_max_gain.ratio() + second_coil * growth(below_max);
        Db::of(figure.max(0.0))
    }
}

/// Friis's formula: F = F₁ + F₂/G₁.
fn cascade(first: &Stage, second: &Stage, gain: Db, input: Dbm) -> Db {
    let of_first = first.noise_figure(first.max_gain, input);
    let of_second = second.noise_figure(gain - first.max_gain, input) - first.max_gain;
    Db::of(of_first.ratio() + of_second.ratio())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::fixtures::assert_near;

    fn stage(min_gain: f64, max_gain: f64, noise: NoiseModel) -> Stage {
        Stage {
            min_gain: Db(min_gain),
            max_gain: Db(max_gain),
            noise,
        }
    }

    fn figure(stage: &Stage, gain: f64, input: f64) -> f64 {
        stage.noise_figure(Db(gain), Dbm(input)).0
    }

    #[test]
    fn a_variable_gain_amplifier_meets_its_data_sheet_at_both_ends() {
        let noise = NoiseModel::VariableGain {
            at_max_gain: Db(6.0),
            at_min_gain: Db(10.0),
        };
        let stage = stage(15.0, 25.0, noise);
        assert_near(figure(&stage, 25.0, -20.0), 6.0, 1e-9);
        assert_near(figure(&stage, 15.0, -20.0), 10.0, 1e-9);
        // 3.981 + (10 - 3.981) × (10 - 1)/(100 - 1) = 4.528.
        assert_near(figure(&stage, 20.0, -20.0), 6.559, 1e-3);
    }

    #[test]
    fn a_gain_below_the_range_costs_its_padding() {
        let stage = stage(20.0, 21.0, NoiseModel::Fixed(Db(5.5)));
        assert_near(figure(&stage, 20.5, -20.0), 5.5, 1e-9);
        assert_near(figure(&stage, 17.0, -20.0), 8.5, 1e-9);
    }

    #[test]
    fn a_polynomial_is_in_the_gain_less_the_maximum() {
        let cubic = Cubic {
            c3: 0.001,
            c2: 0.05,
            c1: -0.1,
            c0: 5.0,
        };
        let stage = stage(15.0, 25.0, NoiseModel::Polynomial(cubic));
        // At -4: -0.064 + 0.8 + 0.4 + 5.
        assert_near(figure(&stage, 21.0, -20.0), 6.136, 1e-9);
        assert_near(figure(&stage, 27.0, -20.0), 5.0, 1e-9);
    }

    #[test]
    fn open_roadm_amplifiers_are_known_by_their_osnr() {
        let osnr = Cubic {
            c1: 1.0,
            c0: 50.0,
            ..Cubic::default()
        };
        let inline = stage(0.0, 30.0, NoiseModel::OpenRoadm(osnr));
        assert_near(figure(&inline, 20.0, -18.0), 8.0, 1e-9);

        // The mask gives 29 dB at -18 dBm, and no more than 33 dB.
        let preamp = stage(0.0, 30.0, NoiseModel::OpenRoadmPreamp);
        assert_near(figure(&preamp, 20.0, -18.0), 11.0, 1e-9);
        assert_near(figure(&preamp, 20.0, -5.0), 20.0, 1e-9);

        let booster = stage(0.0, 30.0, NoiseModel::OpenRoadmBooster);
        assert_eq!(booster.noise_figure(Db(20.0), Dbm(-18.0)).ratio(), 0.0);
    }

    #[test]
    fn a_second_stage_counts_less_by_the_gain_of_the_first() {
        let noise = NoiseModel::DualStage {
            first: Box::new(stage(10.0, 10.0, NoiseModel::Fixed(Db(0.0)))),
            second: Box::new(stage(10.0, 25.0, NoiseModel::Fixed(Db(10.0)))),
        };
        // 1 + 10/10 = 2.
        assert_near(figure(&stage(20.0, 35.0, noise), 30.0, -20.0), 3.0103, 1e-4);
    }
}
