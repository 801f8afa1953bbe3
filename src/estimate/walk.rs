//! Any load, followed through each element of a path. Nothing of it is cached.

use super::full_load::MIN_NOISE;
use super::junction::Junction;
use crate::network::{LinkId, Name, Topology};
use crate::physics::{
    Amplifier, Carrier, ChannelPlan, Db, Dbm, Distortion, Element, Km, Light, Line, Operation,
    Part, REFERENCE_BANDWIDTH,
};

/// A carrier as its transmitter sends it.
#[derive(Clone, Copy)]
pub struct Sent {
    pub carrier: Carrier,
    pub power: Dbm,
    /// Noise over signal in 0.1 nm.
    pub noise: f64,
}

/// A change to the power at which every span is launched.
#[derive(Clone, Copy, Default)]
pub struct Shift {
    /// The first amplifier after each ROADM gains this much more.
    pub gain: Db,
    /// The transmitters have made the change themselves, up to the first ROADM.
    pub is_sent: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum StopKind {
    Transmitter,
    Roadm,
    Amplifier,
    Fiber,
    Loss,
    Receiver,
}

impl StopKind {
    /// As printed and sent to clients, so these never change.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// The light after one element. Figures are means in dB over the carriers, and over 0.1 nm.
pub struct Stop {
    pub kind: StopKind,
    pub name: Name,
    /// From the transmitter.
    pub distance: Km,
    /// Of one carrier, with its noise.
    pub power: Dbm,
    pub total_power: Dbm,
    /// Negative for a loss. An amplifier's is without its attenuators.
    pub gain: Option<Db>,
    pub noise_figure: Option<Db>,
    pub osnr: Db,
    pub gsnr: Db,
}

/// One carrier at the receiver. The ratios are over 0.1 nm.
#[derive(Clone, Copy)]
pub struct Arrival {
    /// Without its noise.
    pub signal: Dbm,
    pub osnr: Db,
    /// Of the nonlinear interference alone.
    pub nonlinear_snr: Db,
    pub gsnr: Db,
}

pub struct Walk {
    pub stops: Vec<Stop>,
    /// One for each carrier.
    pub arrivals: Vec<Arrival>,
    /// Of the carrier in the middle.
    pub distortion: Distortion,
}

struct Walker {
    plan: ChannelPlan,
    light: Light,
    /// By carrier, from its transmitter and the ROADMs: noise over signal in 0.1 nm.
    added: Vec<f64>,
    distance: Km,
    /// What the next amplifier is to gain on top.
    extra_gain: Db,
    stops: Vec<Stop>,
    distortion: Distortion,
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

impl Walker {
    fn middle(&self) -> Carrier {
        self.plan.carriers[self.plan.carriers.len() / 2]
    }

    fn arrival(&self, index: usize) -> Arrival {
        let signal = self.light.signal[index];
        let to_reference = REFERENCE_BANDWIDTH.0 / self.plan.carriers[index].symbol_rate.0;
        let ase = self.light.ase[index] / signal * to_reference;
        let nonlinear = (1.0 - signal - self.light.ase[index]) / signal * to_reference;
        let snr = |noise: f64| -Db::of(noise.max(MIN_NOISE));
        Arrival {
            signal: Dbm::of(self.light.watts[index] * signal),
            osnr: snr(ase + self.added[index]),
            nonlinear_snr: snr(nonlinear),
            gsnr: snr(ase + nonlinear + self.added[index]),
        }
    }

    fn arrivals(&self) -> Vec<Arrival> {
        (0..self.added.len()).map(|at| self.arrival(at)).collect()
    }

    /// `operation` is that of an amplifier.
    fn record(&mut self, kind: StopKind, name: Name, operation: Option<Operation>) {
        let arrivals = self.arrivals();
        let power = Dbm(mean(self.light.watts.iter().map(|watts| Dbm::of(*watts).0)));
        let before = self.stops.last().filter(|_| kind != StopKind::Receiver);
        let change = before.map(|before| power - before.power);
        self.stops.push(Stop {
            kind,
            name,
            distance: self.distance,
            power,
            total_power: Dbm::of(self.light.watts.iter().sum()),
            gain: operation.map(|operation| operation.gain).or(change),
            noise_figure: operation.map(|operation| operation.noise_figure),
            osnr: Db(mean(arrivals.iter().map(|arrival| arrival.osnr.0))),
            gsnr: Db(mean(arrivals.iter().map(|arrival| arrival.gsnr.0))),
        });
    }

    fn cross(&mut self, junction: &Junction<'_>) {
        for (index, carrier) in self.plan.carriers.iter().enumerate() {
            let impairment = junction.impairment(carrier.frequency);
            let left = self.light.watts[index] / impairment.loss.ratio();
            self.light.watts[index] = left.min(junction.ceiling_watts(carrier));
            self.added[index] += impairment.noise;
        }
        let impairment = junction.impairment(self.middle().frequency);
        self.distortion += Distortion::of_polarisation(impairment.pmd_ps, impairment.pdl);
    }

    /// Over all the carriers, whichever of a site's amplifiers each one passes.
    fn mean_operation(&self, site: &[Amplifier], each: &[Option<Operation>]) -> Operation {
        let of_carrier = |carrier: &Carrier| {
            let mut all = site.iter().zip(each);
            let (amplifier, operation) =
                all.find(|(own, _)| carrier.is_within(&[own.kind.band]))?;
            let ripple = amplifier.kind.noise_ripple_at(carrier.frequency);
            operation.map(|own| (own.gain, own.noise_figure + ripple))
        };
        let all = || self.plan.carriers.iter().filter_map(of_carrier);
        Operation {
            gain: Db(mean(all().map(|(gain, _)| gain.0))),
            noise_figure: Db(mean(all().map(|(_, figure)| figure.0))),
        }
    }

    fn pass(&mut self, line: &Line, element: &Element, name: Name) {
        let operations = line.step(element, &self.plan, &mut self.light, self.extra_gain);
        match &element.part {
            Part::Fiber(fiber) => {
                self.distance += fiber.length;
                self.record(StopKind::Fiber, name, None);
            }
            Part::Loss(_) => self.record(StopKind::Loss, name, None),
            Part::Amplifiers(site) => {
                self.extra_gain = Db(0.0);
                let operation = self.mean_operation(site, &operations);
                self.record(StopKind::Amplifier, name, Some(operation));
            }
        }
    }
}

/// `load` is lowest first, and every line passes all of it. `None` if there is no load or no link,
/// or if a link lacks physical data.
pub fn walk(topology: &Topology, links: &[LinkId], load: &[Sent], shift: Shift) -> Option<Walk> {
    load.first()?;
    let mut walker = Walker {
        plan: ChannelPlan::new(load.iter().map(|sent| sent.carrier).collect()),
        light: Light::clean(load.iter().map(|sent| sent.power.watts()).collect()),
        added: load.iter().map(|sent| sent.noise).collect(),
        distance: Km(0.0),
        extra_gain: if shift.is_sent { Db(0.0) } else { shift.gain },
        stops: Vec::new(),
        distortion: Distortion::default(),
    };
    let source = &topology.link(*links.first()?).from;
    walker.record(StopKind::Transmitter, source.clone(), None);
    for junction in Junction::along(topology, links) {
        let node = topology.node(junction.node()?);
        walker.cross(&junction);
        if node.roadm.is_some() {
            walker.extra_gain = shift.gain;
            walker.record(StopKind::Roadm, node.name.clone(), None);
        }
        let Some(link) = junction.after.map(|link| topology.link(link)) else {
            walker.record(StopKind::Receiver, node.name.clone(), None);
            break;
        };
        let line = link.line.as_ref()?;
        walker.distortion += line.distortion(walker.middle().frequency);
        for (number, element) in (1..).zip(&line.elements) {
            let unnamed = || format!("{} #{number}", link.name).into();
            walker.pass(line, element, element.uid.clone().unwrap_or_else(unnamed));
        }
    }
    Some(Walk {
        arrivals: walker.arrivals(),
        stops: walker.stops,
        distortion: walker.distortion,
    })
}
