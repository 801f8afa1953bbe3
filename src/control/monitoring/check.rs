//! Finding what each reading is about, and what was expected of it. This runs on a snapshot.

use super::check_loss::{CheckedLoss, check_loss};
use super::check_reading::{CheckedReading, check_reading};
use super::observations::{ContactReport, Observations};
use super::rejection::Rejection;
use super::tally::Tallies;
use crate::control::reports::Report;
use crate::control::state::State;

/// [`Observations`] as the writer takes them. Readings and losses are oldest first.
pub struct Checked {
    pub(super) statuses: Vec<Report>,
    pub(super) readings: Vec<CheckedReading>,
    pub(super) losses: Vec<CheckedLoss>,
    pub(super) contacts: Vec<ContactReport>,
    pub(super) is_simulated: bool,
    pub(super) tallies: Tallies,
}

impl Checked {
    /// `now` is in milliseconds of the wall clock.
    pub fn on(state: &State, observations: Observations, now: u64) -> Self {
        let mut tallies = Tallies::default();
        let mut losses = Vec::new();
        for (index, reading) in observations.losses.iter().enumerate() {
            match check_loss(state, reading, now) {
                Ok(loss) => losses.push(loss),
                Err(Rejection { flaw, detail }) => tallies.losses.leave_out(index, flaw, detail),
            }
        }
        losses.sort_by_key(|loss| loss.time);
        tallies.losses.taken = losses.len();

        // Receivers are compared with an estimate that has the losses which they came with.
        let mut state = state.clone();
        for network in state.note_losses(&losses) {
            if let Some(topology) = state.remeasured(&network) {
                state.put_topology(&network, Some(topology));
            }
        }
        let mut readings = Vec::with_capacity(observations.readings.len());
        for (index, reading) in observations.readings.iter().enumerate() {
            match check_reading(&state, index, reading, now) {
                Ok(reading) => readings.push(reading),
                Err(Rejection { flaw, detail }) => tallies.readings.leave_out(index, flaw, detail),
            }
        }
        readings.sort_by_key(|reading| reading.sample.time);

        Self {
            statuses: observations.statuses,
            readings,
            losses,
            contacts: observations.contacts,
            is_simulated: observations.is_simulated,
            tallies,
        }
    }
}
