//! The fibres, amplifiers and losses between two nodes.

use std::sync::Arc;

use super::amplifier::Amplifier;
use super::fiber::{Fiber, GROUP_INDEX};
use super::light::{Carrier, Light, Plan};
use super::mode::Distortion;
use super::roadm::Levelling;
use super::units::{Band, Db, Hz, Km, LIGHT_SPEED};

#[derive(Clone, Debug, PartialEq)]
pub enum Part {
    Fiber(Fiber),
    /// One per band, side by side.
    Amplifiers(Vec<Amplifier>),
    Loss(Db),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Element {
    pub uid: Option<Arc<str>>,
    pub part: Part,
}

/// Allowances for end of life.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ageing {
    pub fiber_db_per_km: f64,
    /// Per fibre.
    pub repair: Db,
    pub noise_figure: Db,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub elements: Vec<Element>,
    /// The source ROADM's target for this degree, where it differs from its others.
    pub levelling: Option<Levelling>,
    /// Whether carriers exchange power by Raman scattering.
    pub scatters: bool,
    /// What all the amplifiers pass. `None` where there is no amplifier.
    pub bands: Option<Vec<Band>>,
}

impl Line {
    pub fn new(elements: Vec<Element>, levelling: Option<Levelling>, scatters: bool) -> Self {
        let mut line = Self {
            elements,
            levelling,
            scatters,
            bands: None,
        };
        let sites = line.amplifier_sites().map(|site| {
            site.iter()
                .map(|amplifier| amplifier.kind.band)
                .collect::<Vec<_>>()
        });
        line.bands = sites.reduce(|a, b| if a == b { a } else { Band::common(&a, &b) });
        line
    }

    pub fn fibers(&self) -> impl Iterator<Item = &Fiber> {
        self.elements.iter().filter_map(|element| {
            if let Part::Fiber(fiber) = &element.part {
                Some(fiber)
            } else {
                None
            }
        })
    }

    fn amplifier_sites(&self) -> impl Iterator<Item = &[Amplifier]> {
        self.elements.iter().filter_map(|element| {
            if let Part::Amplifiers(site) = &element.part {
                Some(&site[..])
            } else {
                None
            }
        })
    }

    pub fn length(&self) -> Km {
        Km(self.fibers().map(|fiber| fiber.length.0).sum())
    }

    /// The time that light takes through so much fibre, in microseconds.
    pub fn delay_of(length: Km) -> f64 {
        length.0 * 1e9 * GROUP_INDEX / LIGHT_SPEED
    }

    pub fn passes(&self, carrier: &Carrier) -> bool {
        self.bands.as_ref().is_none_or(|bands| {
            bands
                .iter()
                .any(|band| band.holds(carrier.frequency, carrier.slot_width))
        })
    }

    pub fn distortion(&self, frequency: Hz) -> Distortion {
        let mut total = Distortion::default();
        for fiber in self.fibers() {
            total.cd += fiber.kind.dispersion_at(frequency) * fiber.length.0;
            total.pmd_squared += fiber.kind.pmd_coefficient.powi(2) * fiber.length.0;
        }
        for site in self.amplifier_sites() {
            if let Some(amplifier) = site
                .iter()
                .find(|amplifier| amplifier.kind.band.holds(frequency, Hz(0.0)))
                .or(site.first())
            {
                total.pmd_squared += amplifier.kind.pmd_ps.powi(2);
                total.pdl_squared += amplifier.kind.pdl.0.powi(2);
            }
        }
        total
    }

    /// Sends clean carriers with these powers down the line. Those outside its bands go dark.
    ///
    /// Each amplifier makes up for the loss that `ageing` has added since the one before.
    pub fn propagate(&self, plan: &Plan, watts: Vec<f64>, ageing: Ageing) -> Light {
        let mut light = Light::clean(watts);
        for (watts, _) in light
            .watts
            .iter_mut()
            .zip(&plan.carriers)
            .filter(|(_, carrier)| !self.passes(carrier))
        {
            *watts = 0.0;
        }
        let mut aged_loss = Db(0.0);
        for element in &self.elements {
            match &element.part {
                Part::Fiber(fiber) if ageing == Ageing::default() => {
                    fiber.propagate(plan, &mut light, self.scatters)
                }
                Part::Fiber(fiber) => {
                    let mut aged = fiber.clone();
                    aged.loss_db_per_km += ageing.fiber_db_per_km;
                    aged.lumped_losses.push((fiber.length, ageing.repair));
                    aged.propagate(plan, &mut light, self.scatters);
                    aged_loss += aged.loss() - fiber.loss();
                }
                Part::Amplifiers(site) => {
                    site.iter().for_each(|amplifier| {
                        amplifier.propagate(plan, &mut light, aged_loss, ageing.noise_figure)
                    });
                    aged_loss = Db(0.0);
                }
                Part::Loss(loss) => light.attenuate(*loss),
            }
        }
        light
    }
}
