//! A full comb at the end of one transparent segment.
//!
//! The cached noise of a link holds while its light enters at the nominal power. A ROADM cannot add
//! power, so after a link that falls short the next one is propagated anew, with the deficit.

use std::sync::Arc;

use super::breakdown::{Breakdown, NoiseShare};
use super::comb::Comb;
use super::junction::Junction;
use super::link_noise::{CombDistortion, LinkNoise};
use super::transmitter::Transmitter;
use crate::network::{LinkId, Topology};
use crate::physics::{
    Ageing, Band, Curve, Db, Dbm, Distortion, Hz, Mode, PerDistortion, Point, REFERENCE_BANDWIDTH,
};

/// Keeps the GSNR of a noiseless path finite, at 100 dB.
pub const MIN_NOISE: f64 = 1e-10;
const NO_SIGNAL: Db = Db(f64::NEG_INFINITY);

#[derive(Clone, Copy)]
pub struct Channel {
    pub frequency: Hz,
    pub gsnr: Db,
}

#[derive(Clone, Copy)]
pub struct LinkGsnr {
    /// Of the link alone.
    pub own: Db,
    /// Of a receiver at its end.
    pub cumulative: Db,
}

/// What only reports need.
struct Details {
    /// The share of the power that is amplifier noise.
    ase: Vec<f32>,
    /// Each link's own `log`.
    by_link: Vec<Vec<f32>>,
    /// Each link's own `ase`.
    ase_by_link: Vec<Vec<f32>>,
}

/// Vectors run over the whole comb.
pub struct Estimate {
    comb: Arc<Comb>,
    /// ln(1 + x) of the lines, and minus infinity for a carrier that does not get through.
    log: Vec<f32>,
    /// From the transmitter and the ROADMs: noise over signal in 0.1 nm.
    added: Vec<f64>,
    /// What counts in place of `added` for a mode with a receiver model, and is empty for another.
    at_receiver: Vec<f64>,
    /// Its vectors are empty unless the estimate is detailed.
    details: Details,
    distortion: CombDistortion,
    /// The power of the weakest carrier at the receiver.
    weakest: Dbm,
    strongest: Dbm,
    /// False if a link lacks physical data, which then counts as noiseless.
    pub is_complete: bool,
}

/// The bands that the whole path passes, if some link passes more than that.
fn narrowed_bands(topology: &Topology, links: &[LinkId]) -> Option<Vec<Band>> {
    let bands_of = |link: &LinkId| topology.link(*link).line.as_ref()?.bands.as_ref();
    let mut others = links.iter().filter_map(bands_of);
    let first = others.next()?;
    if others.clone().all(|bands| bands == first) {
        return None;
    }
    Some(others.fold(first.clone(), |common, bands| Band::common(&common, bands)))
}

/// The powers with which a comb leaves a junction.
struct Departure<'a> {
    junction: &'a Junction<'a>,
    comb: &'a Comb,
    /// `None` at the transmitter, and after a link without physical data.
    arriving: Option<&'a LinkNoise>,
    /// What arrives in those two cases.
    assumed_watts: f64,
    /// The node's loss as a ratio, where it is the same at all frequencies.
    flat_loss: Option<f64>,
    ceiling_watts: f64,
}

impl<'a> Departure<'a> {
    fn new(
        junction: &'a Junction<'a>,
        comb: &'a Comb,
        transmitter: &Transmitter,
        arriving: Option<&'a LinkNoise>,
    ) -> Self {
        let first = transmitter.first_carrier();
        let loss = || junction.impairment(first.frequency).loss.ratio();
        Self {
            junction,
            comb,
            arriving,
            // After a link of unknown make-up the light is taken to be strong enough.
            assumed_watts: match junction.before {
                Some(_) => 1.0,
                None => transmitter.power.watts(),
            },
            flat_loss: junction.is_flat().then(loss),
            ceiling_watts: junction.ceiling_watts(&first),
        }
    }

    fn watts(&self, index: usize) -> f64 {
        let arriving = match self.arriving {
            Some(link) => link.output_watts[index].into(),
            None => self.assumed_watts,
        };
        let loss = self.flat_loss.unwrap_or_else(|| {
            let frequency = self.comb.plan.carriers[index].frequency;
            self.junction.impairment(frequency).loss.ratio()
        });
        (arriving / loss).min(self.ceiling_watts)
    }

    /// Whether each of the `lit` carriers leaves at the nominal power.
    fn is_nominal(&self, nominal_watts: f64, mut lit: impl Iterator<Item = usize>) -> bool {
        let weakest = self
            .arriving
            .map_or(self.assumed_watts, |link| link.least_watts);
        let is_surely_levelled = self.ceiling_watts.is_finite()
            && self
                .flat_loss
                .is_some_and(|loss| weakest / loss >= self.ceiling_watts);
        let follows_unknown_link = self.junction.before.is_some() && self.arriving.is_none();
        is_surely_levelled
            || follows_unknown_link
            || lit.all(|index| (self.watts(index) / nominal_watts - 1.0).abs() < 1e-6)
    }
}

impl Estimate {
    /// Sends the transmitter's full comb over `links`.
    pub fn of(
        topology: &Topology,
        links: &[LinkId],
        transmitter: &Transmitter,
        ageing: Ageing,
    ) -> Self {
        let mut estimate = Self::at_transmitter(topology, links, transmitter, ageing);
        estimate.travel(topology, links, transmitter);
        estimate
    }

    /// The same at the beginning of life, with what [`Self::mean_osnr`] and [`Self::links_at`]
    /// need.
    pub fn detailed(topology: &Topology, links: &[LinkId], transmitter: &Transmitter) -> Self {
        let mut estimate = Self::at_transmitter(topology, links, transmitter, Ageing::default());
        estimate.details.ase = vec![0.0; estimate.log.len()];
        estimate.travel(topology, links, transmitter);
        estimate
    }

    fn at_transmitter(
        topology: &Topology,
        links: &[LinkId],
        transmitter: &Transmitter,
        ageing: Ageing,
    ) -> Self {
        let comb = Comb::of(
            topology,
            transmitter,
            ageing,
            narrowed_bands(topology, links),
        );
        let count = comb.plan.carriers.len();
        Self {
            comb,
            log: vec![0.0; count],
            added: vec![0.0; count],
            at_receiver: Vec::new(),
            details: Details {
                ase: Vec::new(),
                by_link: Vec::new(),
                ase_by_link: Vec::new(),
            },
            distortion: CombDistortion::default(),
            weakest: transmitter.power,
            strongest: transmitter.power,
            is_complete: true,
        }
    }

    fn travel(&mut self, topology: &Topology, links: &[LinkId], transmitter: &Transmitter) {
        let comb = self.comb.clone();
        let mut flat_noise = transmitter.mode.tx_noise;
        // The last link: as it is cached, and as it was propagated anew if it had to be.
        let mut cached: Option<&LinkNoise> = None;
        let mut redone: Option<LinkNoise> = None;
        for junction in Junction::along(topology, links) {
            flat_noise += self.cross(&junction, transmitter);
            let arriving = redone.as_ref().or(cached);
            let departure = Departure::new(&junction, &comb, transmitter, arriving);
            let Some(link) = junction.after else {
                self.receive(&departure, transmitter);
                break;
            };
            redone = if departure.is_nominal(comb.nominal_watts(topology, link), self.lit()) {
                None
            } else {
                comb.propagate(topology, link, |index| departure.watts(index))
            };
            cached = comb.link(topology, link);
            match redone.as_ref().or(cached) {
                Some(noise) => self.add_link(noise),
                None => self.is_complete = false,
            }
        }
        for added in &mut self.added {
            *added += flat_noise;
        }
    }

    /// Adds what a node does. Noise that is the same for all carriers is returned instead.
    fn cross(&mut self, junction: &Junction<'_>, transmitter: &Transmitter) -> f64 {
        let first = junction.impairment(transmitter.mode.tuning.low);
        let last = junction.impairment(transmitter.last);
        self.distortion.first += Distortion::of_polarisation(first.pmd_ps, first.pdl);
        self.distortion.last += Distortion::of_polarisation(last.pmd_ps, last.pdl);
        if junction.is_flat() {
            return first.noise;
        }
        for (added, carrier) in self.added.iter_mut().zip(&self.comb.plan.carriers) {
            *added += junction.impairment(carrier.frequency).noise;
        }
        0.0
    }

    fn add_link(&mut self, link: &LinkNoise) {
        for (sum, own) in self.log.iter_mut().zip(&link.log) {
            *sum += own;
        }
        self.distortion.first += link.distortion.first;
        self.distortion.last += link.distortion.last;
        if self.details.ase.is_empty() {
            return;
        }
        // Earlier amplifier noise is diluted as the signal is.
        for (index, share) in self.details.ase.iter_mut().enumerate() {
            *share = *share * (-link.log[index]).exp() + link.ase[index];
        }
        self.details.by_link.push(link.log.clone());
        self.details.ase_by_link.push(link.ase.clone());
    }

    fn receive(&mut self, departure: &Departure<'_>, transmitter: &Transmitter) {
        if let Some(receiver) = transmitter.mode.receiver {
            let noise = |index: usize| receiver.noise(departure.watts(index));
            self.at_receiver = (0..self.log.len()).map(noise).collect();
        }
        let mut weakest = f64::INFINITY;
        let mut strongest = 0f64;
        for watts in self.lit().map(|index| departure.watts(index)) {
            weakest = weakest.min(watts);
            strongest = strongest.max(watts);
        }
        self.weakest = Dbm::of(weakest);
        self.strongest = Dbm::of(strongest);
    }

    /// The carriers that get through.
    fn lit(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.log.len()).filter(|index| self.log[*index] >= 0.0)
    }

    fn frequency(&self, index: usize) -> Hz {
        self.comb.plan.carriers[index].frequency
    }

    /// `in_band` is noise over signal in the symbol rate, and `added` is the same in 0.1 nm.
    fn snr(&self, in_band: f64, added: f64) -> Db {
        let symbol_rate = self.comb.plan.carriers[0].symbol_rate;
        let noise = in_band * REFERENCE_BANDWIDTH.0 / symbol_rate.0 + added;
        -Db::of(noise.max(MIN_NOISE))
    }

    fn gsnr(&self, index: usize) -> Db {
        self.snr(f64::from(self.log[index]).exp_m1(), self.added[index])
    }

    /// Linear between the two carriers around `frequency`.
    fn interpolate(&self, frequency: Hz, value_of: impl Fn(usize) -> Db) -> Db {
        let is_above = |index: &usize| self.frequency(*index) > frequency;
        let below = self.lit().take_while(|index| !is_above(index)).last();
        let above = self.lit().find(is_above);
        let points = below.into_iter().chain(above).map(|index| Point {
            x: self.frequency(index).0,
            y: value_of(index).0,
        });
        Db(Curve::new(points).at(frequency.0))
    }

    /// The carriers that get through.
    pub fn channels(&self) -> impl Iterator<Item = Channel> + '_ {
        self.lit().map(|index| Channel {
            frequency: self.frequency(index),
            gsnr: self.gsnr(index),
        })
    }

    pub fn gsnr_at(&self, frequency: Hz) -> Db {
        self.interpolate(frequency, |index| self.gsnr(index))
    }

    /// The GSNR of the worst carrier.
    pub fn lowest(&self) -> Db {
        let lowest = if self.added.iter().all(|added| *added == self.added[0]) {
            // The lines alone decide which it is, which spares a logarithm for each carrier.
            let noisiest = self
                .lit()
                .max_by(|a, b| self.log[*a].total_cmp(&self.log[*b]));
            noisiest.map(|index| self.gsnr(index))
        } else {
            self.lit().map(|index| self.gsnr(index)).reduce(Db::min)
        };
        lowest.unwrap_or(NO_SIGNAL)
    }

    /// In dB, over the carriers that get through.
    fn mean(&self, value_of: impl Fn(usize) -> Db) -> Db {
        Db(self.lit().map(value_of).sum::<Db>().0 / self.lit().count() as f64)
    }

    /// Averaged over the comb in dB.
    pub fn mean_gsnr(&self) -> Db {
        self.mean(|index| self.gsnr(index))
    }

    /// Without nonlinear interference, averaged over the comb in dB. Only of a detailed estimate.
    pub fn mean_osnr(&self) -> Db {
        let osnr = |index: usize| {
            let ase_over_signal = self.details.ase[index] * self.log[index].exp();
            self.snr(ase_over_signal.into(), self.added[index])
        };
        self.mean(osnr)
    }

    /// One for each link. Only of a detailed estimate.
    pub fn links_at(&self, frequency: Hz) -> Vec<LinkGsnr> {
        let noise = |links: &[Vec<f32>], index: usize| {
            f64::from(links.iter().map(|log| log[index]).sum::<f32>()).exp_m1()
        };
        let links = &self.details.by_link;
        let of_link = |link: usize| LinkGsnr {
            own: self.interpolate(frequency, |index| {
                self.snr(noise(&links[link..=link], index), 0.0)
            }),
            cumulative: self.interpolate(frequency, |index| {
                self.snr(noise(&links[..=link], index), self.added[index])
            }),
        };
        (0..links.len()).map(of_link).collect()
    }

    /// The shares are those of the nearest carrier. Only of a detailed estimate.
    pub fn breakdown_at(&self, frequency: Hz) -> Option<Breakdown> {
        let distance = |index: &usize| (self.frequency(*index) - frequency).0.abs();
        let nearest = self
            .lit()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let links = self.details.by_link.iter().zip(&self.details.ase_by_link);
        let logs: Vec<NoiseShare> = links
            .map(|(log, ase)| NoiseShare::of_link(log[nearest].into(), ase[nearest].into()))
            .collect();
        let to_reference = REFERENCE_BANDWIDTH.0 / self.comb.plan.carriers[nearest].symbol_rate.0;
        Some(Breakdown::new(self.gsnr_at(frequency), &logs, to_reference))
    }

    fn distortion_of(&self, index: usize) -> Distortion {
        let steps = (self.log.len() - 1).max(1);
        self.distortion.at(index as f64 / steps as f64)
    }

    /// In the middle of the comb.
    pub fn distortion(&self) -> Distortion {
        self.distortion_of(self.log.len() / 2)
    }

    /// Averaged over the comb in dB.
    pub fn mean_penalties(&self, mode: &Mode) -> PerDistortion<Db> {
        let mean = |part: fn(PerDistortion<Db>) -> Db| {
            self.mean(|index| part(mode.penalties_for(self.distortion_of(index))))
        };
        PerDistortion {
            cd: mean(|all| all.cd),
            pmd: mean(|all| all.pmd),
            pdl: mean(|all| all.pdl),
        }
    }

    /// A received power that is outside the receiver's range, if there is one.
    pub fn power_out_of_range(&self, transmitter: &Transmitter) -> Option<Dbm> {
        let mut extremes = [self.weakest, self.strongest].into_iter();
        extremes.find(|power| !transmitter.mode.rx_limits.allow(*power))
    }

    /// The worst carrier's GSNR less its penalties, with the receiver's noise where the mode has a
    /// model of it. Minus infinity if the receiver cannot cope.
    pub fn usable(&self, transmitter: &Transmitter) -> Db {
        if self.is_complete && self.power_out_of_range(transmitter).is_some() {
            return NO_SIGNAL;
        }
        let mode = &transmitter.mode;
        let penalty = |index: usize| mode.penalties_for(self.distortion_of(index)).total();
        if mode.receiver.is_some() {
            let snr = |at: usize| self.snr(f64::from(self.log[at]).exp_m1(), self.at_receiver[at]);
            let each = self.lit().map(|index| snr(index) - penalty(index));
            return each.reduce(Db::min).unwrap_or(NO_SIGNAL);
        }
        if self.distortion.first == self.distortion.last || !mode.has_penalties() {
            return self.lowest() - penalty(0);
        }
        let each = self.lit().map(|index| self.gsnr(index) - penalty(index));
        each.reduce(Db::min).unwrap_or(NO_SIGNAL)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::fixtures::{amplified, optical_network, signal};
    use crate::network::Link;
    use crate::network::fixtures::{join, link, links_along};
    use crate::physics::Part;
    use crate::physics::fixtures::assert_near;

    fn estimate(links: impl IntoIterator<Item = Link>, nodes: &str) -> Estimate {
        let topology = join(optical_network(links, 10.0), None);
        let transmitter = Transmitter::new(&topology, &signal(0.0)).unwrap();
        Estimate::detailed(&topology, &links_along(&topology, nodes), &transmitter)
    }

    /// Each amplifier has -20 dBm at its input, which alone leaves 32.95 dB at the band's middle.
    #[test]
    fn the_osnr_of_a_path_is_that_of_its_amplifiers_together() {
        let estimate = estimate([amplified("A", "B", 3), amplified("B", "C", 5)], "A-B-C");
        assert_near(estimate.mean_osnr().0, 32.95 - 10.0, 0.05);
        assert!(estimate.lowest() < estimate.mean_osnr());
        let links = estimate.links_at(Hz::from_thz(193.1));
        assert!(links[1].cumulative < links[1].own && links[1].own < links[0].own);
    }

    #[test]
    fn a_deficit_that_a_roadm_cannot_level_goes_on_into_the_next_link() {
        let osnr_with_loss = |db| {
            let mut lossy = amplified("A", "B", 1);
            let line = Arc::make_mut(lossy.line.as_mut().unwrap());
            let part = Part::Loss(Db(db));
            line.elements
                .push(crate::physics::fixtures::element(9, part));
            estimate([lossy, amplified("B", "C", 1)], "A-B-C")
                .mean_osnr()
                .0
        };
        // Four amplifiers. With 30 dB of loss the last two get a tenth of their input.
        assert_near(osnr_with_loss(19.0), 32.95 - Db::of(4.0).0, 0.05);
        assert_near(osnr_with_loss(30.0), 32.95 - Db::of(22.0).0, 0.05);
    }

    #[test]
    fn a_link_without_physical_data_leaves_the_estimate_incomplete() {
        assert!(!estimate([amplified("A", "B", 1), link("B", "C", 1)], "A-B-C").is_complete);
    }
}
