//! Types of fibre, and the spans that are made of them.

use std::f64::consts::{LN_10, PI};
use std::sync::Arc;

use super::curve::Curve;
use super::units::{Db, Hz, Km, LIGHT_SPEED};

/// Of silica, in m²/W.
const NONLINEAR_INDEX: f64 = 2.6e-20;
/// Of standard single-mode fibre, in m.
const CORE_RADIUS: f64 = 4.2e-6;
/// Light in fibre is slower than in vacuum by this factor.
pub const GROUP_INDEX: f64 = 1.468;

/// A measured Raman gain spectrum.
#[derive(Clone, Debug, PartialEq)]
pub struct RamanGain {
    pub pump: Hz,
    /// 1/(W km) by offset in Hz.
    pub gain: Curve,
}

/// What the data sheet of a fibre gives, attenuation aside: that differs from span to span.
#[derive(Clone, Debug, PartialEq)]
pub struct FiberType {
    /// ps/(nm km) at `reference`.
    pub dispersion: f64,
    /// ps/(nm² km).
    pub dispersion_slope: Option<f64>,
    /// ps/(nm km) by frequency in Hz. Where it has points it replaces the two above.
    pub dispersion_curve: Curve,
    /// m² at `reference`.
    pub effective_area: f64,
    /// ps/√km.
    pub pmd_coefficient: f64,
    pub reference: Hz,
    pub raman_gain: Option<RamanGain>,
}

/// The effective area in m² that gives the nonlinear coefficient `gamma`, in 1/(W m).
pub fn effective_area_for(gamma: f64, reference: Hz) -> f64 {
    2.0 * PI * NONLINEAR_INDEX * reference.0 / (LIGHT_SPEED * gamma)
}

impl FiberType {
    /// 1550 nm.
    pub const DEFAULT_REFERENCE: Hz = Hz(LIGHT_SPEED / 1550e-9);

    /// ps/(nm km).
    pub fn dispersion_at(&self, frequency: Hz) -> f64 {
        if !self.dispersion_curve.is_empty() {
            return self.dispersion_curve.at(frequency.0);
        }
        let Some(slope) = self.dispersion_slope else {
            return self.dispersion;
        };
        let nm_from_reference = 1e9 * LIGHT_SPEED * (1.0 / frequency.0 - 1.0 / self.reference.0);
        self.dispersion + slope * nm_from_reference
    }

    /// β₂ = -λ²D/(2πc), in ps²/km. Without a slope it is the same at every frequency.
    pub fn beta2(&self, frequency: Hz) -> f64 {
        let frequency = if self.dispersion_slope.is_none() && self.dispersion_curve.is_empty() {
            self.reference
        } else {
            frequency
        };
        -self.dispersion_at(frequency) * 1e21 * LIGHT_SPEED / (2.0 * PI * frequency.0 * frequency.0)
    }

    /// A Gaussian mode has the area πa²/ln V, and V grows in proportion to the frequency.
    pub fn area_at(&self, frequency: Hz) -> f64 {
        let core = PI * CORE_RADIUS * CORE_RADIUS;
        core / (core / self.effective_area + (frequency.0 / self.reference.0).ln()).max(1e-3)
    }

    /// γ = 2πn₂f/(cA), in 1/(W km).
    pub fn gamma(&self, frequency: Hz) -> f64 {
        2e3 * PI * NONLINEAR_INDEX * frequency.0 / (LIGHT_SPEED * self.area_at(frequency))
    }
}

/// As seen from the signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PumpDirection {
    Forward,
    Backward,
}

/// A laser that makes the span itself amplify, by Raman scattering.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pump {
    pub frequency: Hz,
    /// Before the output connector.
    pub watts: f64,
    pub direction: PumpDirection,
}

/// A splice or a bend.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LumpedLoss {
    /// From the start of the span.
    pub position: Km,
    pub loss: Db,
}

/// One span.
#[derive(Clone, Debug, PartialEq)]
pub struct Fiber {
    pub kind: Arc<FiberType>,
    pub length: Km,
    pub loss_db_per_km: f64,
    /// dB/km on top of that, by frequency in Hz.
    pub extra_loss: Curve,
    /// Attenuator and connector.
    pub input_loss: Db,
    pub output_loss: Db,
    pub lumped_losses: Vec<LumpedLoss>,
    pub pumps: Vec<Pump>,
    /// The temperature, on which the noise of Raman gain depends.
    pub kelvin: f64,
}

impl Fiber {
    /// In dB/km. It is never zero, since the GN model divides by it.
    pub fn loss_coefficient(&self, frequency: Hz) -> f64 {
        (self.loss_db_per_km + self.extra_loss.at(frequency.0)).max(1e-6)
    }

    /// Of power, in 1/km.
    pub fn alpha(&self, frequency: Hz) -> f64 {
        self.loss_coefficient(frequency) * (LN_10 / 10.0)
    }

    pub(super) fn lumped_loss(&self) -> Db {
        self.lumped_losses.iter().map(|lumped| lumped.loss).sum()
    }

    /// From before the input attenuator to after the output connector, without Raman gain.
    pub fn loss(&self) -> Db {
        Db(self.loss_coefficient(self.kind.reference) * self.length.0)
            + self.input_loss
            + self.output_loss
            + self.lumped_loss()
    }

    /// Makes [`Self::loss`] so much. Nothing tells where a difference lies, so it is spread along
    /// the fibre, and what no fibre could account for is put at its end.
    pub(super) fn set_loss(&mut self, loss: Db) {
        const CREDIBLE_DB_PER_KM: std::ops::RangeInclusive<f64> = 0.1..=10.0;

        let spread = self.loss_db_per_km + (loss - self.loss()).0 / self.length.0;
        if CREDIBLE_DB_PER_KM.contains(&spread) {
            self.loss_db_per_km = spread;
        } else {
            self.output_loss += loss - self.loss();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::fixtures::{assert_near, fiber};

    #[test]
    fn standard_fibre_has_its_well_known_constants() {
        let fiber = fiber(100.0);
        let at_1550_nm = FiberType::DEFAULT_REFERENCE;
        assert_near(fiber.kind.beta2(at_1550_nm), -21.30, 0.01);
        assert_near(fiber.kind.gamma(at_1550_nm), 1.270, 0.001);
        assert_near(fiber.alpha(at_1550_nm), 0.046_05, 1e-5);
        assert_near(effective_area_for(1.27e-3, at_1550_nm), 83e-12, 0.1e-12);
    }

    #[test]
    fn dispersion_follows_its_slope_in_wavelength() {
        let kind = FiberType {
            dispersion_slope: Some(0.06),
            ..(*fiber(1.0).kind).clone()
        };
        assert_near(kind.dispersion_at(Hz(LIGHT_SPEED / 1560e-9)), 17.3, 1e-9);
    }

    #[test]
    fn a_measured_loss_is_spread_along_the_fibre_unless_no_fibre_has_such_a_coefficient() {
        let measured = |km, db| {
            let mut span = crate::physics::fixtures::fiber(km);
            span.set_loss(Db(db));
            assert_near(span.loss().0, db, 1e-9);
            span.loss_db_per_km
        };
        assert_near(measured(100.0, 23.0), 0.23, 1e-9);
        assert_near(measured(0.0, 3.0), 0.2, 1e-9);
        assert_near(measured(100.0, 1.0), 0.2, 1e-9);
    }
}
