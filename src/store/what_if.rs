//! A Set or an operation that is tried on a copy of a snapshot, and not kept.

use super::clock::Moment;
use super::error::Error;
use super::input::Input;

use super::memory::Reservation;
use super::request::Request;
use super::settings::Settings;
use super::snapshot::Snapshot;
use super::transaction::Transaction;
use crate::control::{Forecast, Pace};
use crate::model::what_if::{Basis, Erased, Scenario};

impl Request {
    /// Holds it to the limits of a real one, and reserves what decoding it takes.
    pub fn admit_to_trial(&self, settings: &Settings, memory: &Reservation) -> Result<(), Error> {
        memory.grow_to_decode(self.bytes(), self.check_values(settings)?)
    }
}

impl Snapshot {
    /// What scenarios that begin at `timestamp` start from.
    pub fn basis(&self, timestamp: i64, pace: Pace<'_>) -> Result<Basis, Error> {
        let now = self.time_at(timestamp);
        Ok(Basis::of(self.state.clone(), now, pace)?)
    }

    /// Returns what the request does, and the basis for what is to happen after it. It is refused
    /// where the real one would be. A commit that is pending after it counts as confirmed.
    pub fn try_change(
        &self,
        request: Request,
        timestamp: i64,
        settings: &Settings,
        pace: Pace<'_>,
    ) -> Result<(Scenario, Basis), Error> {
        let basis = self.basis(timestamp, pace)?;
        let present = Self {
            state: basis.state().clone(),
            ..self.clone()
        };
        let moment = Moment {
            timestamp,
            offset: self.meta.clock_offset,
        };
        let input = Input::prepare(request, &present, timestamp, settings)?;
        let transaction = Transaction::run(&present, input, moment, settings, pace)?;
        let mut forecast = Forecast::of(transaction.new.state, moment.time(), pace)?;
        forecast.preemptions.extend(transaction.preemptions);
        let (mut scenario, next) = basis.conclude(forecast, pace)?;
        scenario.erased = Erased::between(&self.config, &transaction.new.config);
        Ok((scenario, next))
    }
}
