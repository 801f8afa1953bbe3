//! The last values of one device's ports, amplifiers and receivers. They go with its connection.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::leaves::{Leaf, Update};
use super::light::Light;
use super::values::Scalar;
use crate::control::{Flaw, Quantity, Reading};
use crate::model::Device;
use crate::network::Name;

/// What a photodiode can show, with the floors that makers put in for no light.
const POWER_DBM: RangeInclusive<f64> = -100.0..=40.0;
/// Light is back only so far above the threshold of its loss.
const HYSTERESIS_DB: f64 = 2.0;

/// An input that can tell of loss of light, by its place in the device's configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Input {
    Port(usize),
    Amplifier(usize),
}

#[derive(Clone, Copy, Default)]
struct Powers {
    input_dbm: Option<f64>,
    output_dbm: Option<f64>,
    /// Not every device says, and one that does not counts as enabled.
    is_disabled: bool,
}

/// What an update has changed.
pub enum Effect {
    None,
    /// Something of this link.
    Link(Name),
    PowerLeftOut(Name, Flaw),
}

pub struct Parts {
    pub device: Arc<Device>,
    /// Before that, its powers are not known to be all that it has to say.
    pub is_synchronised: bool,
    /// A power that cannot be one in its `power-unit`. Small ones in that same wrong unit would
    /// pass for darkness, so none of its powers counts.
    pub impossible_power: Option<f64>,
    ports: Vec<Powers>,
    amplifiers: Vec<Powers>,
    bers: Vec<Option<f64>>,
    /// For each channel, the first that has its subject. A tunnel may have several carriers.
    first_carriers: Vec<usize>,
    /// By first carrier: those not yet reported, with their time.
    fresh: BTreeMap<usize, Option<i64>>,
}

/// A BER of 0 is a dead receiver's, and so the worst.
fn badness(ber: f64) -> f64 {
    if ber == 0.0 { 0.5 } else { ber }
}

impl Parts {
    pub fn new(device: Arc<Device>) -> Self {
        let channels = &device.channels;
        let first_like = |at: usize| {
            let mut earlier = channels[..at].iter();
            earlier
                .position(|own| own.subject == channels[at].subject)
                .unwrap_or(at)
        };
        Self {
            is_synchronised: false,
            impossible_power: None,
            ports: vec![Powers::default(); device.ports.len()],
            amplifiers: vec![Powers::default(); device.amplifiers.len()],
            bers: vec![None; channels.len()],
            first_carriers: (0..channels.len()).map(first_like).collect(),
            fresh: BTreeMap::new(),
            device,
        }
    }

    pub fn apply(&mut self, update: Update) -> Effect {
        let value = update.value.as_ref();
        let is_disabled = value.is_some_and(|own| !own.is_enabled());
        let (input, flaw) = match update.leaf {
            Leaf::Ber(at) => {
                self.bers[at] = value.and_then(Scalar::number);
                if value.is_some() {
                    self.fresh.insert(self.first_carriers[at], update.time);
                }
                return Effect::None;
            }
            Leaf::PortEnabled(at) => {
                self.ports[at].is_disabled = is_disabled;
                (Input::Port(at), None)
            }
            Leaf::AmplifierEnabled(at) => {
                self.amplifiers[at].is_disabled = is_disabled;
                (Input::Amplifier(at), None)
            }
            Leaf::PortInput(at) => {
                let power = self.power_in(value);
                self.ports[at].input_dbm = power.unwrap_or_default();
                (Input::Port(at), power.err())
            }
            Leaf::AmplifierInput(at) => {
                let power = self.power_in(value);
                self.amplifiers[at].input_dbm = power.unwrap_or_default();
                (Input::Amplifier(at), power.err())
            }
            Leaf::AmplifierOutput(at) => {
                let power = self.power_in(value);
                self.amplifiers[at].output_dbm = power.unwrap_or_default();
                (Input::Amplifier(at), power.err())
            }
        };
        let link = match input {
            Input::Port(at) => self.device.ports[at].link.clone(),
            Input::Amplifier(at) => self.device.amplifiers[at].link.clone(),
        };
        match flaw {
            Some(flaw) => Effect::PowerLeftOut(link, flaw),
            None => Effect::Link(link),
        }
    }

    /// `None` for a leaf that is deleted.
    fn power_in(&mut self, value: Option<&Scalar>) -> Result<Option<f64>, Flaw> {
        let Some(value) = value else { return Ok(None) };
        let number = value.number().ok_or(Flaw::NotFinite)?;
        let dbm = number * self.device.db_per_unit;
        if POWER_DBM.contains(&dbm) {
            return Ok(Some(dbm));
        }
        if POWER_DBM.contains(&(number / 100.0)) {
            self.impossible_power.get_or_insert(number);
        }
        Err(Flaw::OutOfRange)
    }

    fn powers_of(&self, input: Input) -> Option<Powers> {
        let powers = match input {
            Input::Port(at) => self.ports.get(at)?,
            Input::Amplifier(at) => self.amplifiers.get(at)?,
        };
        let counts = self.is_synchronised && self.impossible_power.is_none() && !powers.is_disabled;
        counts.then_some(*powers)
    }

    fn light_of(&self, dbm: Option<f64>) -> Light {
        match dbm {
            Some(dbm) if dbm <= self.device.dark_dbm => Light::Dark,
            Some(dbm) if dbm >= self.device.dark_dbm + HYSTERESIS_DB => Light::Lit,
            _ => Light::Unknown,
        }
    }

    pub fn light_at(&self, input: Input) -> Light {
        self.light_of(self.powers_of(input).and_then(|own| own.input_dbm))
    }

    /// Of an amplifier, if there is light.
    pub fn input_dbm(&self, amplifier: usize) -> Option<f64> {
        let dbm = self.powers_of(Input::Amplifier(amplifier))?.input_dbm;
        dbm.filter(|_| self.light_of(dbm) == Light::Lit)
    }

    pub fn output_dbm(&self, amplifier: usize) -> Option<f64> {
        let dbm = self.powers_of(Input::Amplifier(amplifier))?.output_dbm;
        dbm.filter(|_| self.light_of(dbm) == Light::Lit)
    }

    /// One for each receiver that has been heard since the last call, of its worst carrier.
    pub fn take_readings(&mut self) -> impl Iterator<Item = Reading> {
        let fresh = std::mem::take(&mut self.fresh).into_iter();
        fresh.map(|(first, time)| {
            let carriers = self.first_carriers.iter().zip(&self.bers);
            let bers = carriers
                .filter(|(own, _)| **own == first)
                .filter_map(|(_, ber)| *ber);
            Reading {
                subject: self.device.channels[first].subject.clone(),
                quantity: Quantity::PreFecBer,
                value: bers.max_by(|a, b| badness(*a).total_cmp(&badness(*b))),
                time,
            }
        })
    }
}
