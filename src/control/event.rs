//! The entry point: from a state and an event to the next state.

use super::actions::{Action, KeptResult};
use super::changes::Changes;
use super::commit::{Commit, Rollback};
use super::refusal::Refusal;
use super::reports::{Report, Reported};
use super::search::{Findings, Pace};
use super::state::State;
use super::time::Time;
use crate::network::Name;
use crate::routing::Reason;

pub enum Event {
    Configure(Changes),
    RollBack(Rollback),
    Report(Vec<Report>),
    Act {
        tunnels: Vec<Name>,
        action: Action,
    },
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
    Reported(Vec<Reported>),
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
        Event::Report(reports) => outcome = Outcome::Reported(commit.report(&reports)?),
        Event::Act { tunnels, action } => {
            let results = tunnels.iter().map(|name| commit.act(name, action));
            outcome = Outcome::Acted(results.collect());
        }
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
    })
}
