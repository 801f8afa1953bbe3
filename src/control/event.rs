//! The entry point: from a state and an event to the next state.

use super::actions::{Action, KeptResult};
use super::changes::Changes;
use super::commit::{Commit, Preemption, Rollback};
use super::monitoring::{Checked, Round, Tallies};
use super::refusal::Refusal;
use super::relocation::Relocation;
use super::reports::{Report, Reported};
use super::search::{Findings, Pace};
use super::state::State;
use super::time::Time;
use crate::network::Name;
use crate::routing::Reason;

pub enum Event {
    Configure(Changes),
    RollBack(Rollback),
    /// Follows the restore of a backup. It has the state that the backup has replaced.
    OverlayLive(Box<State>),
    Report(Vec<Report>),
    /// A report that has readings too.
    Observe(Box<Checked>),
    /// Takes up what has been concluded from the readings on a copy.
    Concluded(Round),
    Act {
        tunnels: Vec<Name>,
        action: Action,
    },
    /// One move of a defragmentation.
    Relocate(Relocation),
    /// Shows results of path computation as tunnels that reserve nothing.
    Keep(Vec<KeptResult>),
    /// Drops the kept results of these transactions.
    Forget(Vec<Name>),
    /// Runs the timers that are due.
    Tick,
    /// Takes up what has been searched on a copy.
    Searched(Findings),
}

/// What the sender of an event is told.
#[derive(Debug, Default)]
pub enum Outcome {
    #[default]
    Done,
    Reported(Vec<Reported>, Tallies),
    /// For each tunnel. `Err` says why the action was not carried out.
    Acted(Vec<Result<(), String>>),
    /// For each result, the tunnel that shows it. `None` if one of its links has gone meanwhile.
    Kept(Vec<Option<Name>>),
    /// The transactions that had results.
    Forgotten(Vec<Name>),
}

pub struct Transition {
    pub state: State,
    pub outcome: Outcome,
    /// Why paths were newly blocked.
    pub blocked: Vec<Reason>,
    pub preemptions: Vec<Preemption>,
    /// The tunnels that the event names, and whose searches were left in the backlog.
    pub awaited: Vec<Name>,
}

/// The state after `event`. A refused event changes nothing.
pub fn step(state: &State, event: Event, now: Time, pace: Pace<'_>) -> Result<Transition, Refusal> {
    let mut commit = Commit::begin(state.clone(), now, pace);
    let mut outcome = Outcome::Done;
    match event {
        Event::Configure(changes) => commit.configure(changes),
        Event::RollBack(rollback) => commit.roll_back(rollback),
        Event::OverlayLive(live) => commit.overlay_live(&live),
        Event::Report(reports) => {
            outcome = Outcome::Reported(commit.report(&reports)?, Tallies::default());
        }
        Event::Observe(checked) => {
            let (reported, tallies) = commit.observe(*checked)?;
            outcome = Outcome::Reported(reported, tallies);
        }
        Event::Concluded(round) => commit.take_over(round),
        Event::Act { tunnels, action } => {
            let results = tunnels.iter().map(|name| commit.act(name, action));
            outcome = Outcome::Acted(results.collect());
        }
        Event::Relocate(relocation) => commit.relocate(&relocation)?,
        Event::Keep(results) => outcome = Outcome::Kept(commit.keep(results)?),
        Event::Forget(mut transactions) => {
            transactions.retain(|transaction| commit.forget(transaction));
            outcome = Outcome::Forgotten(transactions);
        }
        Event::Tick => commit.tick(),
        Event::Searched(findings) => commit.take_up(findings),
    }
    commit.run();
    Ok(Transition {
        awaited: commit.unfinished(),
        state: commit.state,
        outcome,
        blocked: commit.blocked,
        preemptions: commit.preemptions,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::fixtures::{after, route, spec, triangle, with_tunnel};
    use crate::control::reports::Element;
    use crate::routing::Place;

    /// `first` has the direct link, and `second` the detour.
    fn full() -> State {
        let state = with_tunnel(&triangle(), "first", Some(spec(3)));
        with_tunnel(&state, "second", Some(spec(5)))
    }

    fn report_direct_link(state: &State, is_down: bool) -> State {
        let report = Report {
            network: None,
            element: Element::Link("A-B".into()),
            both_directions: false,
            reporter: Default::default(),
            is_down,
        };
        after(state, Event::Report(vec![report]))
    }

    #[test]
    fn an_equal_waits_and_a_stronger_one_preempts() {
        let state = with_tunnel(&full(), "equal", Some(spec(5)));
        assert_eq!(route(&state, "equal"), None);

        let state = with_tunnel(&state, "stronger", Some(spec(4)));
        assert_eq!(route(&state, "stronger").unwrap(), "A-C-B");
        assert_eq!(route(&state, "first").unwrap(), "A-B");
        assert_eq!(route(&state, "second"), None);
    }

    #[test]
    fn a_freed_slot_goes_to_the_strongest_that_waits() {
        let state = with_tunnel(&full(), "early", Some(spec(7)));
        let state = with_tunnel(&state, "late", Some(spec(6)));
        let state = with_tunnel(&state, "first", None);
        assert_eq!(route(&state, "late").unwrap(), "A-B");
        assert_eq!(route(&state, "early"), None);
        assert_eq!(route(&state, "second").unwrap(), "A-C-B");
    }

    #[test]
    fn an_edit_that_cannot_be_met_retains_the_lsp_until_it_is_undone() {
        let before = full();
        let mut impossible = spec(5);
        let excluded = Place::Node("C".into());
        impossible.paths[0].request.forward.exclude.push(excluded);

        let edited = with_tunnel(&before, "second", Some(impossible));
        let status = &edited.tunnels["second"].status;
        assert!(!status.is_in_service());
        assert!(status.carries_traffic());

        let undone = with_tunnel(&edited, "second", Some(spec(5)));
        let lsp = |state: &State| state.tunnels["second"].status.active_lsp().cloned();
        assert_eq!(lsp(&undone), lsp(&before));
    }

    #[test]
    fn a_tunnel_without_recovery_keeps_its_slot_through_a_cut() {
        let state = with_tunnel(&triangle(), "t", Some(spec(7)));
        let cut = report_direct_link(&state, true);
        assert!(!cut.tunnels["t"].status.is_in_service());
        assert_eq!(route(&cut, "t").unwrap(), "A-B");

        let repaired = report_direct_link(&cut, false);
        assert_eq!(repaired.tunnels["t"].status, state.tunnels["t"].status);
    }
}
