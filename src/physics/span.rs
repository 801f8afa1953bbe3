//! What one span of fibre does to the light in it: attenuation and nonlinear interference.

use super::channel_plan::ChannelPlan;
use super::fiber::Fiber;
use super::light::Light;
use super::raman;
use super::units::Hz;

/// How the power of one carrier falls along a span.
#[derive(Clone, Copy)]
struct Decay {
    /// e^(-αL).
    transmission: f64,
    /// (1 - e^(-αL))/α, in km.
    effective_length: f64,
}

impl Decay {
    fn of(fiber: &Fiber, frequency: Hz) -> Self {
        let alpha = fiber.alpha(frequency);
        let transmission = (-alpha * fiber.length.0).exp();
        Self {
            transmission,
            effective_length: (1.0 - transmission) / alpha,
        }
    }
}

/// With `raman_scattering`, carriers exchange power. They always do in a span that has pumps.
pub fn propagate(fiber: &Fiber, plan: &ChannelPlan, light: &mut Light, raman_scattering: bool) {
    light.attenuate(fiber.input_loss);
    if raman_scattering || !fiber.pumps.is_empty() {
        with_scattering(fiber, plan, light);
    } else {
        without_scattering(fiber, plan, light);
    }
}

fn without_scattering(fiber: &Fiber, plan: &ChannelPlan, light: &mut Light) {
    let decays: Vec<Decay> = if fiber.extra_loss.is_empty() {
        vec![Decay::of(fiber, fiber.kind.reference); plan.carriers.len()]
    } else {
        let frequencies = plan.carriers.iter().map(|carrier| carrier.frequency);
        frequencies.map(|at| Decay::of(fiber, at)).collect()
    };
    let strengths: Vec<f32> = light
        .watts
        .iter()
        .zip(&decays)
        .map(|(watts, decay)| (watts * decay.effective_length).powi(2) as f32)
        .collect();
    light.add_interference(&plan.interference(fiber).shares(&strengths));

    let other_losses = (-(fiber.lumped_loss() + fiber.output_loss)).ratio();
    light.scale(|index| decays[index].transmission * other_losses);
}

fn with_scattering(fiber: &Fiber, plan: &ChannelPlan, light: &mut Light) {
    let effects = raman::solve(fiber, &plan.carriers, &light.watts);
    let strengths: Vec<f32> = light
        .watts
        .iter()
        .zip(&effects)
        .map(|(watts, effect)| (watts * watts * effect.squared_length) as f32)
        .collect();
    light.add_interference(&plan.interference(fiber).shares(&strengths));

    for (index, effect) in effects.iter().enumerate() {
        if effect.ase_watts > 0.0 {
            light.add_ase(index, effect.ase_watts);
        }
    }
    light.scale(|index| effects[index].transmission);
    light.attenuate(fiber.output_loss);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::fixtures::{assert_near, carrier, fiber};
    use crate::physics::{Db, Dbm, Km, LumpedLoss};

    fn launch(fiber: &Fiber, power: Dbm, raman_scattering: bool) -> Light {
        let plan = ChannelPlan::new(vec![carrier(193.414_489)]);
        let mut light = Light::clean(vec![power.watts()]);
        propagate(fiber, &plan, &mut light, raman_scattering);
        light
    }

    #[test]
    fn every_loss_counts_once_with_scattering_or_without() {
        let fiber = Fiber {
            input_loss: Db(0.5),
            output_loss: Db(0.25),
            lumped_losses: vec![LumpedLoss {
                position: Km(30.0),
                loss: Db(1.0),
            }],
            ..fiber(80.0)
        };
        for raman_scattering in [false, true] {
            let light = launch(&fiber, Dbm(0.0), raman_scattering);
            assert_near(Dbm::of(light.watts[0]).0, -17.75, 1e-6);
        }
    }

    #[test]
    fn a_decibel_more_power_costs_two_in_nonlinear_snr() {
        let interference = |dbm| Db::of(1.0 - launch(&fiber(100.0), Dbm(dbm), false).signal[0]).0;
        assert_near(interference(1.0) - interference(0.0), 2.0, 1e-4);
    }
}
