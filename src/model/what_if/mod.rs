//! What a cut or a change would do to the tunnels.
//!
//! `control` plays the event on a copy. The result is compared with what would have become of the
//! same state in the same time without the event, so that only the event's own effects are named.

mod cut;
mod effect;
mod erased;
mod scenario;

pub use cut::{Cut, Each};
pub use effect::{Effect, Figures};
pub use erased::Erased;
pub use scenario::{Scenario, Vulnerable, rank, vulnerable};

use crate::control::{Event, Forecast, Outcome, Pace, Refusal, State, Time};

/// The state that scenarios start from.
pub struct Basis {
    present: Forecast,
    /// The same, once the hold-offs that are running in it have ended.
    undisturbed: Forecast,
}

impl Basis {
    pub fn of(state: State, now: Time, pace: Pace<'_>) -> Result<Self, Refusal> {
        let present = Forecast::of(state, now, pace)?;
        let mut undisturbed = present.clone();
        undisturbed.run_out_hold_offs(pace)?;
        Ok(Self {
            present,
            undisturbed,
        })
    }

    pub fn state(&self) -> &State {
        &self.present.state
    }

    #[cfg(feature = "internals")]
    pub fn now(&self) -> Time {
        self.present.now
    }

    /// Returns what the cut does, and the basis for what is to happen after it.
    pub fn cut(&self, cut: &Cut, pace: Pace<'_>) -> Result<(Scenario, Self), Refusal> {
        let reports = cut.reports(self.state())?;
        let mut forecast = self.present.clone();
        let reported = match forecast.play(Event::Report(reports), pace)? {
            Outcome::Reported(reported, _) => reported,
            _ => Vec::new(),
        };
        let (mut scenario, next) = self.conclude(forecast, pace)?;
        scenario.describe_cut(cut, &reported, self.state());
        Ok((scenario, next))
    }

    /// As [`Basis::cut`], for any event. `forecast` has played it on the present state.
    pub fn conclude(
        &self,
        mut forecast: Forecast,
        pace: Pace<'_>,
    ) -> Result<(Scenario, Self), Refusal> {
        forecast.run_out_hold_offs(pace)?;
        forecast.wait_until(self.undisturbed.now, pace)?;
        let mut undisturbed = self.undisturbed.clone();
        undisturbed.wait_until(forecast.now, pace)?;

        let scenario =
            Scenario::between(&undisturbed.state, &forecast.state, &forecast.preemptions);
        forecast.preemptions.clear();
        let next = Self {
            present: forecast.clone(),
            undisturbed: forecast,
        };
        Ok((scenario, next))
    }
}
