//! The fibres, amplifiers and losses between two nodes.

use super::amplifier::{Amplifier, Operation};
use super::carrier::Carrier;
use super::channel_plan::ChannelPlan;
use super::correction::Correction;
use super::element::{Element, Part};
use super::fiber::{Fiber, GROUP_INDEX, LumpedLoss};
use super::light::Light;
use super::line_digest::digest_of;
use super::mode::Distortion;
use super::roadm::Levelling;
use super::span;
use super::units::{Band, Db, Hz, Km, LIGHT_SPEED};

/// From the long end of the L band to the short end of the S band.
const EVERY_BAND: [Band; 1] = [Band {
    low: Hz(184.5e12),
    high: Hz(205.3e12),
}];

/// Allowances for end of life.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ageing {
    pub fiber_db_per_km: f64,
    /// Per span.
    pub repair: Db,
    pub noise_figure: Db,
    /// Whether the lines' corrections count too, as they do for margins.
    pub is_calibrated: bool,
}

impl Ageing {
    pub fn uncalibrated(self) -> Self {
        Self {
            is_calibrated: false,
            ..self
        }
    }

    /// The span at its end of life, with all its repairs at the far end.
    fn apply_to(self, fiber: &Fiber) -> Fiber {
        let mut aged = fiber.clone();
        aged.loss_db_per_km += self.fiber_db_per_km;
        aged.lumped_losses.push(LumpedLoss {
            position: fiber.length,
            loss: self.repair,
        });
        aged
    }
}

/// An optical multiplex section in one direction: its elements, in the order that light meets them.
#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub elements: Vec<Element>,
    /// The source ROADM's target for this degree, where it differs from its others.
    pub levelling: Option<Levelling>,
    /// Whether carriers exchange power by Raman scattering.
    pub raman_scattering: bool,
    /// It only joins a transceiver to a ROADM, which adds or drops what it carries.
    pub is_patch_cord: bool,
    /// What all the amplifiers pass. `None` where there is no amplifier.
    pub bands: Option<Vec<Band>>,
    /// It counts only under an [`Ageing`] that is calibrated.
    pub correction: Correction,
    /// Of the figures of its elements.
    pub digest: u32,
}

impl Line {
    pub fn new(
        elements: Vec<Element>,
        levelling: Option<Levelling>,
        raman_scattering: bool,
    ) -> Self {
        let mut line = Self {
            digest: digest_of(&elements),
            correction: Correction::default(),
            elements,
            levelling,
            raman_scattering,
            is_patch_cord: false,
            bands: None,
        };
        line.bands = line.common_bands();
        line
    }

    /// A copy in which each span has the loss that `loss_of` gives for it, if any.
    pub fn with_span_losses(&self, loss_of: impl Fn(&Element) -> Option<Db>) -> Self {
        let mut line = self.clone();
        for element in &mut line.elements {
            if let Some(loss) = loss_of(element)
                && let Part::Fiber(fiber) = &mut element.part
            {
                fiber.set_loss(loss);
            }
        }
        line.digest = digest_of(&line.elements);
        line
    }

    /// By its uid, or else by its index. Returns its position too.
    pub fn element_named(&self, name: &str) -> Option<(usize, &Element)> {
        let all = || self.elements.iter().enumerate();
        let by_uid = all().find(|(_, element)| element.uid.as_deref() == Some(name));
        by_uid.or_else(|| all().find(|(_, element)| name.parse() == Ok(element.index)))
    }

    pub fn spans(&self) -> impl Iterator<Item = &Element> {
        let is_span = |element: &&Element| matches!(element.part, Part::Fiber(_));
        self.elements.iter().filter(is_span)
    }

    fn common_bands(&self) -> Option<Vec<Band>> {
        let mut common: Option<Vec<Band>> = None;
        for site in self.amplifier_sites() {
            let own: Vec<Band> = site.iter().map(|amplifier| amplifier.kind.band).collect();
            common = Some(match common {
                Some(common) if common != own => Band::common(&common, &own),
                _ => own,
            });
        }
        common
    }

    /// The spectrum that it has room for, if it says.
    pub fn offered_bands(&self) -> Option<&[Band]> {
        let of_cord = self.is_patch_cord.then_some(&EVERY_BAND[..]);
        self.bands.as_deref().or(of_cord)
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
        self.fibers().map(|fiber| fiber.length).sum()
    }

    /// The time that light takes through so much fibre, in microseconds.
    pub fn delay_of(length: Km) -> f64 {
        length.0 * 1e9 * GROUP_INDEX / LIGHT_SPEED
    }

    pub fn passes(&self, carrier: &Carrier) -> bool {
        let bands = self.bands.as_deref();
        bands.is_none_or(|bands| carrier.is_within(bands))
    }

    pub fn distortion(&self, frequency: Hz) -> Distortion {
        let mut total = Distortion::default();
        for fiber in self.fibers() {
            total.cd += fiber.kind.dispersion_at(frequency) * fiber.length.0;
            total.pmd_squared += fiber.kind.pmd_coefficient.powi(2) * fiber.length.0;
        }
        for site in self.amplifier_sites() {
            let is_in_band = |amplifier: &&Amplifier| amplifier.kind.band.holds(frequency, Hz(0.0));
            if let Some(amplifier) = site.iter().find(is_in_band).or(site.first()) {
                total.pmd_squared += amplifier.kind.pmd_ps.powi(2);
                total.pdl_squared += amplifier.kind.pdl.0.powi(2);
            }
        }
        total
    }

    /// Sends clean carriers with these powers down the line. Those outside its bands go dark.
    ///
    /// Each amplifier makes up for the loss that `ageing` has added since the one before.
    pub fn propagate(&self, plan: &ChannelPlan, watts: Vec<f64>, ageing: Ageing) -> Light {
        let mut light = Light::clean(watts);
        for (watts, carrier) in light.watts.iter_mut().zip(&plan.carriers) {
            if !self.passes(carrier) {
                *watts = 0.0;
            }
        }
        let mut aged_loss = Db(0.0);
        for element in &self.elements {
            match &element.part {
                Part::Fiber(fiber) if ageing.uncalibrated() == Ageing::default() => {
                    span::propagate(fiber, plan, &mut light, self.raman_scattering);
                }
                Part::Fiber(fiber) => {
                    let aged = ageing.apply_to(fiber);
                    span::propagate(&aged, plan, &mut light, self.raman_scattering);
                    aged_loss += aged.loss() - fiber.loss();
                }
                Part::Amplifiers(site) => {
                    let extra_noise = ageing.noise_figure;
                    for amplifier in site {
                        amplifier.propagate(&plan.carriers, &mut light, aged_loss, extra_noise);
                    }
                    aged_loss = Db(0.0);
                }
                Part::Loss(loss) => light.attenuate(*loss),
            }
        }
        if ageing.is_calibrated && self.correction != Correction::default() {
            self.correction.apply_to(&mut light);
        }
        light
    }

    /// Takes light through one of its elements at the beginning of life, as [`Self::propagate`]
    /// does. Returns how each amplifier of the element works, if it has light.
    pub fn step(
        &self,
        element: &Element,
        plan: &ChannelPlan,
        light: &mut Light,
        extra_gain: Db,
    ) -> Vec<Option<Operation>> {
        match &element.part {
            Part::Fiber(fiber) => span::propagate(fiber, plan, light, self.raman_scattering),
            Part::Loss(loss) => light.attenuate(*loss),
            Part::Amplifiers(site) => {
                let amplify =
                    |own: &Amplifier| own.propagate(&plan.carriers, light, extra_gain, Db(0.0));
                return site.iter().map(amplify).collect();
            }
        }
        Vec::new()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::Dbm;
    use crate::physics::fixtures::{assert_near, carrier, spans};

    /// At 0 dBm, so that 1 mW leaves each amplifier.
    fn send(line: &Line, thz: f64, ageing: Ageing) -> Light {
        line.propagate(&ChannelPlan::new(vec![carrier(thz)]), vec![1e-3], ageing)
    }

    fn osnr(light: &Light) -> f64 {
        Db::of(light.signal[0] / light.ase[0] * 32.0 / 12.5).0
    }

    #[test]
    fn ten_equal_spans_cost_ten_decibels_more_than_one() {
        // Launch power, less span loss, noise figure and quantum noise: 0 - 20 - 5 + 57.96.
        assert_near(
            osnr(&send(&spans(1), 193.1, Ageing::default())),
            32.96,
            0.01,
        );
        assert_near(
            osnr(&send(&spans(10), 193.1, Ageing::default())),
            22.96,
            0.01,
        );
    }

    #[test]
    fn ageing_costs_osnr_and_no_power() {
        let ageing = Ageing {
            fiber_db_per_km: 0.01,
            repair: Db(0.5),
            noise_figure: Db(0.25),
            is_calibrated: false,
        };
        let light = send(&spans(1), 193.1, ageing);
        assert_near(osnr(&light), 32.96 - 1.75, 0.01);
        assert_near(Dbm::of(light.watts[0]).0, 0.0, 0.01);
    }

    #[test]
    fn a_carrier_outside_the_amplified_band_goes_dark() {
        assert_eq!(send(&spans(1), 188.0, Ageing::default()).watts, [0.0]);
    }

    #[test]
    fn dispersion_and_delay_grow_with_length_and_pmd_with_its_root() {
        let line = spans(4);
        let distortion = line.distortion(Hz::from_thz(193.1));
        assert_near(distortion.cd, 6680.0, 1e-6);
        assert_near(distortion.pmd_squared.sqrt(), 0.8, 1e-9);
        assert_near(Line::delay_of(line.length()), 1958.7, 0.1);
    }
}
