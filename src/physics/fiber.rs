//! One span of fibre.

use std::f64::consts::{LN_10, PI};
use std::sync::Arc;

use super::curve::Curve;
use super::light::{Light, Plan};
use super::raman;
use super::units::{Db, Hz, Km, LIGHT_SPEED};

/// Of silica, in m²/W.
const NONLINEAR_INDEX: f64 = 2.6e-20;
const CORE_RADIUS: f64 = 4.2e-6;
pub const GROUP_INDEX: f64 = 1.468;

#[derive(Clone, Debug, PartialEq)]
pub struct RamanGain {
    pub pump: Hz,
    /// 1/(W km) by offset in Hz.
    pub gain: Curve,
}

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
    pub const USUAL_REFERENCE: Hz = Hz(LIGHT_SPEED / 1550e-9);

    /// ps/(nm km).
    pub fn dispersion_at(&self, frequency: Hz) -> f64 {
        match self.dispersion_slope {
            _ if !self.dispersion_curve.is_empty() => self.dispersion_curve.at(frequency.0),
            Some(slope) => {
                self.dispersion
                    + slope * 1e9 * LIGHT_SPEED * (1.0 / frequency.0 - 1.0 / self.reference.0)
            }
            None => self.dispersion,
        }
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pump {
    pub frequency: Hz,
    /// Before the output connector.
    pub watts: f64,
    pub backward: bool,
}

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
    pub lumped_losses: Vec<(Km, Db)>,
    pub pumps: Vec<Pump>,
    pub kelvin: f64,
}

impl Fiber {
    pub fn loss_coefficient(&self, frequency: Hz) -> f64 {
        (self.loss_db_per_km + self.extra_loss.at(frequency.0)).max(1e-6)
    }

    /// Of power, in 1/km.
    pub fn alpha(&self, frequency: Hz) -> f64 {
        self.loss_coefficient(frequency) * (LN_10 / 10.0)
    }

    fn lumped_loss(&self) -> Db {
        Db(self.lumped_losses.iter().map(|(_, loss)| loss.0).sum())
    }

    /// From before the input attenuator to after the output connector, without Raman gain.
    pub fn loss(&self) -> Db {
        Db(self.loss_coefficient(self.kind.reference) * self.length.0)
            + self.input_loss
            + self.output_loss
            + self.lumped_loss()
    }

    pub(super) fn propagate(&self, plan: &Plan, light: &mut Light, scatters: bool) {
        light.attenuate(self.input_loss);
        let interference = plan.interference(self);
        if scatters || !self.pumps.is_empty() {
            let profile = raman::solve(self, &plan.carriers, &light.watts);
            let strengths = light
                .watts
                .iter()
                .zip(&profile.squared_length)
                .map(|(watts, length)| (watts * watts * length) as f32);
            light.add_interference(&interference.shares(&strengths.collect::<Vec<_>>()));
            for (index, watts) in profile
                .ase
                .iter()
                .enumerate()
                .filter(|(_, watts)| **watts > 0.0)
            {
                light.add_ase(index, *watts);
            }
            light.scale(|index| profile.transmission[index]);
            light.attenuate(self.output_loss);
            return;
        }
        let decay = |frequency: Hz| {
            let (alpha, kept) = (
                self.alpha(frequency),
                (-self.alpha(frequency) * self.length.0).exp(),
            );
            (kept, (1.0 - kept) / alpha)
        };
        let flat = decay(self.kind.reference);
        let decays: Vec<(f64, f64)> = plan
            .carriers
            .iter()
            .map(|carrier| {
                if self.extra_loss.is_empty() {
                    flat
                } else {
                    decay(carrier.frequency)
                }
            })
            .collect();
        let strengths = light
            .watts
            .iter()
            .zip(&decays)
            .map(|(watts, (_, effective_length))| (watts * effective_length).powi(2) as f32);
        light.add_interference(&interference.shares(&strengths.collect::<Vec<_>>()));
        let fixed = (-(self.lumped_loss() + self.output_loss)).ratio();
        light.scale(|index| decays[index].0 * fixed);
    }
}
