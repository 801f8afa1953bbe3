//! The last values of one device's ports, amplifiers and receivers. A value counts until the
//! connection is lost, or until its leaf has been silent for the device's sample timeout.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use super::leaves::{Leaf, Part, Update};
use super::light::Light;
use super::order::SampleOrder;
use super::unit::{POWER_DBM, UnitEvidence};
use super::values::Scalar;
use crate::control::{Flaw, Quantity, Reading};
use crate::model::Device;
use crate::network::Name;

/// Light is back only so far above the threshold of its loss.
const HYSTERESIS_DB: f64 = 2.0;

/// An input that can tell of loss of light, by its place in the device's configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Input {
    Port(usize),
    Amplifier(usize),
}

/// The state of a leaf that holds a power in dBm, or a BER.
#[derive(Clone, Copy, Default)]
struct Measurement {
    value: Option<f64>,
    /// When the last usable sample of this connection arrived.
    last_heard: Option<Instant>,
    order: SampleOrder,
    /// A BER leaves this empty.
    unit: UnitEvidence,
}

#[derive(Clone, Copy, Default)]
struct Powers {
    input: Measurement,
    output: Measurement,
    /// Not every device says, and one that does not counts as enabled.
    is_disabled: bool,
    admin_state_order: SampleOrder,
}

/// What an update has changed.
#[derive(Debug, PartialEq)]
pub enum Effect {
    None,
    /// Something of this link.
    Link(Name),
    PowerLeftOut(Name, Flaw),
    /// The sample was older than the last of its leaf, and has changed nothing.
    Stale(Leaf),
}

pub struct Parts {
    pub device: Arc<Device>,
    /// Before that, its powers are not known to be all that it has to say.
    pub is_synchronised: bool,
    /// When the last sample of this connection arrived, whatever its value.
    pub last_heard: Option<Instant>,
    /// A power that suggests a wrong `power-unit`. While there is one, only those leaves count
    /// that have proved their unit.
    pub suspect_power: Option<f64>,
    ports: Vec<Powers>,
    amplifiers: Vec<Powers>,
    bers: Vec<Measurement>,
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
                .position(|channel| channel.subject == channels[at].subject)
                .unwrap_or(at)
        };
        Self {
            is_synchronised: false,
            last_heard: None,
            suspect_power: None,
            ports: vec![Powers::default(); device.ports.len()],
            amplifiers: vec![Powers::default(); device.amplifiers.len()],
            bers: vec![Measurement::default(); channels.len()],
            first_carriers: (0..channels.len()).map(first_like).collect(),
            fresh: BTreeMap::new(),
            device,
        }
    }

    fn measurements_mut(&mut self) -> impl Iterator<Item = &mut Measurement> {
        let powers = self.ports.iter_mut().chain(&mut self.amplifiers);
        let powers = powers.flat_map(|powers| [&mut powers.input, &mut powers.output]);
        powers.chain(&mut self.bers)
    }

    /// Forgets the values of a connection that is lost. Their order and the evidence of their unit
    /// remain, since the next connection may begin with old samples from a cache.
    pub fn disconnect(&mut self) {
        self.is_synchronised = false;
        self.last_heard = None;
        self.fresh.clear();
        for measurement in self.measurements_mut() {
            measurement.value = None;
            measurement.last_heard = None;
        }
        // A dark part would cut its link if the sample that says it is disabled were dropped.
        for powers in self.ports.iter_mut().chain(&mut self.amplifiers) {
            powers.is_disabled = false;
            powers.admin_state_order = SampleOrder::default();
        }
    }

    /// Forgets the values whose leaves have been silent for the sample timeout.
    pub fn expire(&mut self, now: Instant) {
        let timeout = self.device.sample_timeout();
        let is_recent = |heard: Instant| now - heard < timeout;
        for measurement in self.measurements_mut() {
            if !measurement.last_heard.is_some_and(is_recent) {
                measurement.value = None;
            }
        }
    }

    /// The enabled parts whose input power or BER has had no usable sample for the sample timeout.
    /// `since` is when the subscription began.
    pub fn silent(&self, since: Instant, now: Instant) -> Vec<Part> {
        let timeout = self.device.sample_timeout();
        let is_silent = |leaf: &Measurement| now - leaf.last_heard.unwrap_or(since) >= timeout;
        let lacks_input = |powers: &Powers| !powers.is_disabled && is_silent(&powers.input);
        let ports = (0..self.ports.len()).filter(|at| lacks_input(&self.ports[*at]));
        let amplifiers = (0..self.amplifiers.len()).filter(|at| lacks_input(&self.amplifiers[*at]));
        let channels = (0..self.bers.len()).filter(|at| is_silent(&self.bers[*at]));
        ports
            .map(Part::Port)
            .chain(amplifiers.map(Part::Amplifier))
            .chain(channels.map(Part::Channel))
            .collect()
    }

    fn order_mut(&mut self, leaf: Leaf) -> &mut SampleOrder {
        match leaf {
            Leaf::PortInput(at) => &mut self.ports[at].input.order,
            Leaf::PortEnabled(at) => &mut self.ports[at].admin_state_order,
            Leaf::AmplifierInput(at) => &mut self.amplifiers[at].input.order,
            Leaf::AmplifierOutput(at) => &mut self.amplifiers[at].output.order,
            Leaf::AmplifierEnabled(at) => &mut self.amplifiers[at].admin_state_order,
            Leaf::Ber(at) => &mut self.bers[at].order,
        }
    }

    pub fn apply(&mut self, update: Update, now: Instant) -> Effect {
        let Update { leaf, value, time } = update;
        let value = value.as_ref();
        // Half the timeout, so that a stepped clock is followed before the leaf counts as silent.
        let step_timeout = self.device.sample_timeout() / 2;
        if !self.order_mut(leaf).accept(time, now, step_timeout) {
            return value.map_or(Effect::None, |_| Effect::Stale(leaf));
        }
        if value.is_some() {
            self.last_heard = Some(now);
        }

        let is_disabled = value.is_some_and(|state| !state.is_enabled());
        let (input, flaw) = match leaf {
            Leaf::Ber(at) => {
                self.set_ber(at, value, time, now);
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
                let flaw = self.set_power(|parts| &mut parts.ports[at].input, value, now);
                (Input::Port(at), flaw)
            }
            Leaf::AmplifierInput(at) => {
                let flaw = self.set_power(|parts| &mut parts.amplifiers[at].input, value, now);
                (Input::Amplifier(at), flaw)
            }
            Leaf::AmplifierOutput(at) => {
                let flaw = self.set_power(|parts| &mut parts.amplifiers[at].output, value, now);
                (Input::Amplifier(at), flaw)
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

    fn set_ber(&mut self, at: usize, value: Option<&Scalar>, time: Option<i64>, now: Instant) {
        let ber = &mut self.bers[at];
        ber.value = value.and_then(Scalar::number);
        if ber.value.is_some() {
            ber.last_heard = Some(now);
        }
        if value.is_some() {
            self.fresh.insert(self.first_carriers[at], time);
        }
    }

    /// `value` is `None` for a leaf that is deleted. Returns why the sample is left out, if it is.
    fn set_power(
        &mut self,
        leaf: impl Fn(&mut Self) -> &mut Measurement,
        value: Option<&Scalar>,
        now: Instant,
    ) -> Option<Flaw> {
        leaf(self).value = None;
        let Some(number) = value?.number() else {
            return Some(Flaw::NotFinite);
        };
        let dbm = number * self.device.db_per_unit;
        let dark_dbm = self.device.dark_dbm;

        let before = leaf(self).unit;
        leaf(self).unit.add(dbm, dark_dbm);
        let unit = leaf(self).unit;
        if unit.suspect_power() != before.suspect_power() {
            let suspect = self
                .measurements_mut()
                .find_map(|power| power.unit.suspect_power());
            self.suspect_power = suspect;
        }
        if !POWER_DBM.contains(&dbm) {
            return Some(Flaw::OutOfRange);
        }

        leaf(self).value = Some(dbm);
        if self.is_in_dbm(&unit) {
            leaf(self).last_heard = Some(now);
        }
        None
    }

    fn is_in_dbm(&self, unit: &UnitEvidence) -> bool {
        self.suspect_power.is_none() || unit.proves_dbm()
    }

    fn powers_of(&self, input: Input) -> Option<&Powers> {
        let powers = match input {
            Input::Port(at) => self.ports.get(at)?,
            Input::Amplifier(at) => self.amplifiers.get(at)?,
        };
        (self.is_synchronised && !powers.is_disabled).then_some(powers)
    }

    fn dbm_of(&self, power: &Measurement) -> Option<f64> {
        power.value.filter(|_| self.is_in_dbm(&power.unit))
    }

    fn light_of(&self, dbm: Option<f64>) -> Light {
        match dbm {
            Some(dbm) if dbm <= self.device.dark_dbm => Light::Dark,
            Some(dbm) if dbm >= self.device.dark_dbm + HYSTERESIS_DB => Light::Lit,
            _ => Light::Unknown,
        }
    }

    pub fn light_at(&self, input: Input) -> Light {
        let powers = self.powers_of(input);
        self.light_of(powers.and_then(|powers| self.dbm_of(&powers.input)))
    }

    /// Of an amplifier, if there is light.
    pub fn input_dbm(&self, amplifier: usize) -> Option<f64> {
        let dbm = self.dbm_of(&self.powers_of(Input::Amplifier(amplifier))?.input);
        dbm.filter(|_| self.light_of(dbm) == Light::Lit)
    }

    pub fn output_dbm(&self, amplifier: usize) -> Option<f64> {
        let dbm = self.dbm_of(&self.powers_of(Input::Amplifier(amplifier))?.output);
        dbm.filter(|_| self.light_of(dbm) == Light::Lit)
    }

    /// One for each receiver that has been heard since the last call, of its worst carrier.
    pub fn take_readings(&mut self) -> impl Iterator<Item = Reading> {
        let fresh = std::mem::take(&mut self.fresh).into_iter();
        fresh.map(|(first, time)| {
            let carriers = self.first_carriers.iter().zip(&self.bers);
            let bers = carriers
                .filter(|(carrier, _)| **carrier == first)
                .filter_map(|(_, ber)| ber.value);
            Reading {
                subject: self.device.channels[first].subject.clone(),
                quantity: Quantity::PreFecBer,
                value: bers.max_by(|a, b| badness(*a).total_cmp(&badness(*b))),
                time,
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::super::fixtures::{device, power};
    use super::*;

    /// Each sample is a port and its input power.
    fn after(samples: &[(usize, f64)], now: Instant) -> Parts {
        let mut parts = Parts::new(Arc::new(device()));
        parts.is_synchronised = true;
        for (port, dbm) in samples {
            parts.apply(power(*port, *dbm), now);
        }
        parts
    }

    fn first_light(samples: &[(usize, f64)]) -> Light {
        after(samples, Instant::now()).light_at(Input::Port(0))
    }

    #[test]
    fn an_outlier_hides_no_cut() {
        let of_the_same_port = [(0, -10.0), (0, -128.0), (0, -50.0)];
        assert_eq!(first_light(&of_the_same_port), Light::Dark);
        let of_another_port = [(1, -128.0), (1, -10.0), (0, -50.0)];
        assert_eq!(first_light(&of_another_port), Light::Dark);
        let that_stays = [(0, -10.25), (1, -128.0), (1, -128.0), (0, -40.0)];
        assert_eq!(first_light(&that_stays), Light::Dark);
    }

    #[test]
    fn hundredths_on_one_port_keep_the_whole_numbers_of_all_from_cutting() {
        let samples = [(0, -20.0), (1, -1000.0), (0, -20.0), (0, -45.0)];
        assert_eq!(first_light(&samples), Light::Unknown);
    }

    #[test]
    fn an_old_sample_changes_nothing_even_on_the_next_connection() {
        let now = Instant::now();
        let stamped = |dbm: f64, time: i64| Update {
            time: Some(time),
            ..power(0, dbm)
        };
        let stale = Effect::Stale(Leaf::PortInput(0));
        let mut parts = after(&[], now);
        parts.apply(stamped(-10.0, 60_000), now);
        assert_eq!(parts.apply(stamped(-50.0, 30_000), now), stale);
        assert_eq!(parts.light_at(Input::Port(0)), Light::Lit);

        parts.disconnect();
        assert_eq!(parts.apply(stamped(-50.0, 30_000), now), stale);
    }

    #[test]
    fn a_part_is_silent_and_unknown_after_three_intervals_without_a_usable_sample() {
        let start = Instant::now();
        let at = |seconds: u64| start + Duration::from_secs(seconds);
        let mut parts = after(&[(0, -50.0)], at(10));
        parts.apply(power(1, f64::NAN), at(20));
        assert!(parts.silent(start, at(29)).is_empty());
        assert_eq!(parts.silent(start, at(30)), [Part::Port(1)]);
        assert_eq!(parts.silent(start, at(40)), [Part::Port(0), Part::Port(1)]);

        parts.expire(at(39));
        assert_eq!(parts.light_at(Input::Port(0)), Light::Dark);
        parts.expire(at(40));
        assert_eq!(parts.light_at(Input::Port(0)), Light::Unknown);
    }

    #[test]
    fn a_disabled_part_is_not_silent() {
        let start = Instant::now();
        let mut parts = after(&[], start);
        let disabled = Update {
            leaf: Leaf::PortEnabled(0),
            value: Some(Scalar::Text("DISABLED".into())),
            time: None,
        };
        parts.apply(disabled, start);
        let later = start + Duration::from_secs(30);
        assert_eq!(parts.silent(start, later), [Part::Port(1)]);
    }
}
