//! Playing events on a copy of the state, to where they come to rest.
//!
//! A forecast takes the steps that the writer, the searchers and the timers would take, in their
//! order and with their allowances. So it gives the very routes that they would.

use std::collections::HashMap;

use super::agenda::Lane;
use super::background::{Selection, search_backlog};
use super::commit::Preemption;
use super::event::{Event, Outcome, step};
use super::protection::decide;
use super::refusal::Refusal;
use super::search::Pace;
use super::state::State;
use super::time::Time;
use crate::network::Name;

/// On the way to the end of a hold-off, this many other timers run at their own time. The rest run
/// late, since a short period and a long hold-off could make millions.
const MAX_PUNCTUAL_TIMERS: usize = 16;

/// A tunnel has one hold-off for its protection and one for its restoration, and others' moves may
/// start them anew. One that flaps would start them for ever.
const MAX_HOLD_OFFS_PER_TUNNEL: usize = 8;

/// A copy of the state, with a clock of its own.
#[derive(Clone)]
pub struct Forecast {
    pub state: State,
    pub now: Time,
    /// All that have happened in it.
    pub preemptions: Vec<Preemption>,
}

impl Forecast {
    /// `state` once the timers that are due and its backlog have been seen to. An interrupted
    /// `pace` refuses this and every other step.
    pub fn of(state: State, now: Time, pace: Pace<'_>) -> Result<Self, Refusal> {
        let mut forecast = Self {
            state,
            now,
            preemptions: Vec::new(),
        };
        forecast.catch_up(pace)?;
        Ok(forecast)
    }

    pub fn play(&mut self, event: Event, pace: Pace<'_>) -> Result<Outcome, Refusal> {
        let outcome = self.step(event, pace)?;
        self.catch_up(pace)?;
        Ok(outcome)
    }

    /// Lets time pass until no tunnel is holding off. It does not wait for a reversion.
    pub fn run_out_hold_offs(&mut self, pace: Pace<'_>) -> Result<(), Refusal> {
        let mut waits = HashMap::<Name, usize>::new();
        loop {
            let is_awaited = |name: &Name| waits.get(name) != Some(&MAX_HOLD_OFFS_PER_TUNNEL);
            let running = self.ends_of_hold_offs();
            let Some((end, name)) = running.filter(|(_, name)| is_awaited(name)).min() else {
                return Ok(());
            };
            *waits.entry(name.clone()).or_default() += 1;
            self.wait_until(end, pace)?;
        }
    }

    pub fn wait_until(&mut self, end: Time, pace: Pace<'_>) -> Result<(), Refusal> {
        for _ in 0..MAX_PUNCTUAL_TIMERS {
            let Some(due) = self.state.next_timer().filter(|due| *due < end) else {
                break;
            };
            self.now = self.now.max(due);
            self.catch_up(pace)?;
        }
        self.now = self.now.max(end);
        self.catch_up(pace)
    }

    fn ends_of_hold_offs(&self) -> impl Iterator<Item = (Time, &Name)> {
        let timed = self.state.tunnels_with_timers();
        let troubled = timed.filter(|(_, tunnel)| tunnel.status.troubled_since.is_some());
        troubled.filter_map(|(name, tunnel)| {
            let end = decide(tunnel.group(), self.now).holds_off_until?;
            Some((end, name))
        })
    }

    fn step(&mut self, event: Event, pace: Pace<'_>) -> Result<Outcome, Refusal> {
        let transition = step(&self.state, event, self.now, pace)?;
        self.state = transition.state;
        self.preemptions.extend(transition.preemptions);
        Ok(transition.outcome)
    }

    /// Does all that is due now.
    fn catch_up(&mut self, pace: Pace<'_>) -> Result<(), Refusal> {
        loop {
            let is_due = self.state.next_timer().is_some_and(|due| due <= self.now);
            let next = if is_due {
                Some(Event::Tick)
            } else {
                self.search(pace)
            };
            if (pace.is_interrupted)() {
                return Err(Refusal::Limit(
                    "the forecast is past its deadline, or the limit max-compute-time".into(),
                ));
            }
            match next {
                Some(event) => self.step(event, pace)?,
                None => return Ok(()),
            };
        }
    }

    fn search(&self, pace: Pace<'_>) -> Option<Event> {
        let findings = [Lane::Ordinary, Lane::Hard].into_iter().find_map(|lane| {
            let selection = Selection {
                lane,
                is_awaited_only: false,
                has_tunnel: &|_| true,
            };
            let is_unwanted = |_: &_| (pace.is_interrupted)();
            search_backlog(&self.state, selection, self.now, &is_unwanted)
        });
        findings.map(Event::Searched)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::control::fixtures::{route, spec, triangle, with_tunnel};
    use crate::control::reports::{Element, Report};
    use crate::control::spec::{PathRole, Restoration, Scheme, TunnelSpec};

    const HOLD_OFF: Duration = Duration::from_secs(60_000);

    fn restorable() -> TunnelSpec {
        let mut spec = spec(7);
        let role = PathRole::Restores(Scheme::OnFailure);
        spec.paths.push(spec.paths[0].elsewhere("other", role));
        spec.restoration = Some(Restoration {
            on_any_failure: true,
            hold_off: HOLD_OFF,
            wait_to_revert: Some(HOLD_OFF),
        });
        spec.may_retune = true;
        spec
    }

    fn after_report(mut forecast: Forecast, is_down: bool) -> Forecast {
        let report = Report {
            network: None,
            element: Element::Link("A-B".into()),
            both_directions: false,
            reporter: Default::default(),
            is_down,
        };
        // With no steps for the writer, every search goes through the backlog.
        let pace = Pace {
            steps_per_job: Some(0),
            ..Pace::UNHURRIED
        };
        forecast.play(Event::Report(vec![report]), pace).unwrap();
        forecast.run_out_hold_offs(pace).unwrap();
        forecast
    }

    fn with(spec: TunnelSpec) -> Forecast {
        let state = with_tunnel(&triangle(), "t", Some(spec));
        Forecast::of(state, Time(0), Pace::UNHURRIED).unwrap()
    }

    #[test]
    fn a_hold_off_is_run_out_and_a_wait_to_revert_is_not() {
        let cut = after_report(with(restorable()), true);
        assert_eq!(cut.now, Time(0) + HOLD_OFF);
        assert_eq!(route(&cut.state, "t").unwrap(), "A-C-B");

        let repaired = after_report(cut, false);
        assert_eq!(repaired.now, Time(0) + HOLD_OFF);
        assert_eq!(route(&repaired.state, "t").unwrap(), "A-C-B");
    }

    #[test]
    fn a_short_period_does_not_keep_a_long_hold_off_from_ending() {
        let mut spec = restorable();
        spec.reoptimize_every = Some(Duration::from_millis(1));
        let cut = after_report(with(spec), true);
        assert!(cut.state.tunnels["t"].status.is_in_service());
    }

    #[test]
    fn a_disabled_tunnel_has_no_hold_off_to_run_out() {
        let disabled = TunnelSpec {
            is_disabled: true,
            ..restorable()
        };
        let forecast = after_report(with(disabled), true);
        assert_eq!(forecast.now, Time(0));
        assert_eq!(forecast.state.next_timer(), None);
    }

    #[test]
    fn a_forecast_that_nobody_waits_for_is_refused() {
        let pace = Pace::of_writer(&|| true);
        let refusal = Forecast::of(triangle(), Time(0), pace).err();
        assert!(matches!(refusal, Some(Refusal::Limit(_))));
    }
}
