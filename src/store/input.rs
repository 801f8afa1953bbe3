//! What the writer is given to do, and how a request is prepared for it.

use std::time::Instant;

use super::backup::read_backup;
use super::clock::milliseconds;
use super::edits::Rehearsal;
use super::error::Error;
use super::move_ticket::MoveTicket;
use super::request::{Request, Set};
use super::settings::Settings;
use super::snapshot::Snapshot;
use super::undo::Author;
use crate::control::{Checked, Findings, Report, Round};
use crate::model::{Call, Effort, Operation};
use crate::tree::{self, Container, Json};

/// No input needs a search without a bound.
pub enum Input {
    Set(Set),
    /// A Set whose changes have been decoded off the writer.
    Rehearsed(Set, Rehearsal),
    /// A whole configuration, whose values are known to fit their types.
    Replace(Container),
    Call(Call),
    Report(Vec<Report>),
    Observe(Box<Checked>),
    Concluded(Round),
    Move(Box<MoveTicket>),
    Restore {
        backup: Box<Snapshot>,
        overwrites: bool,
    },
    /// Runs the timers.
    Tick,
    Searched(Findings),
}

impl Input {
    /// Decodes a request and makes its searches on `snapshot`, so this is not for the writer to
    /// call.
    pub fn prepare(
        request: Request,
        snapshot: &Snapshot,
        timestamp: i64,
        settings: &Settings,
    ) -> Result<Self, Error> {
        Ok(match request {
            Request::Set(set) => {
                let rehearsal = Rehearsal::on(&snapshot.config, &set.changes, settings.json);
                Self::Rehearsed(set, rehearsal)
            }
            Request::Report(reports) => Self::Report(reports),
            Request::Observe(observations) => {
                let now = milliseconds(timestamp);
                Self::Observe(Box::new(Checked::on(&snapshot.state, *observations, now)))
            }
            Request::Move(ticket) => Self::Move(ticket),
            Request::Restore { backup, overwrites } => Self::Restore {
                backup: Box::new(read_backup(&backup)?),
                overwrites,
            },
            Request::Invoke {
                name,
                input,
                timeout,
            } => {
                let operation = Operation::parse(&name, &Json::parse(&input, settings.json)?)?;
                let start = Instant::now();
                let effort = Effort {
                    steps: settings.search_steps,
                    is_unwanted: &|| start.elapsed() > timeout || tree::check_memory().is_err(),
                };
                let now = snapshot.time_at(timestamp);
                Self::Call(operation.evaluate(&snapshot.config, &snapshot.state, now, effort)?)
            }
        })
    }

    /// The part of a Set that holds even if the rest is refused.
    pub(super) fn election_alone(&self) -> Option<Self> {
        match self {
            Self::Set(set) | Self::Rehearsed(set, _) => set.election_alone().map(Self::Set),
            _ => None,
        }
    }

    pub(super) fn author(&self) -> Option<Author> {
        match self {
            Self::Set(_) | Self::Rehearsed(..) | Self::Replace(_) => Some(Author::Set),
            Self::Call(_) | Self::Move(_) => Some(Author::Operator),
            Self::Report(_) | Self::Observe(_) | Self::Concluded(_) => Some(Author::Report),
            Self::Tick | Self::Searched(_) => Some(Author::Server),
            Self::Restore { .. } => None,
        }
    }
}
