//! From one snapshot and one request to the next snapshot. Nothing here is durable yet.

use std::sync::Arc;
use std::time::{Instant, SystemTime};

use super::backup::read_backup;
use super::error::Error;
use super::handle::Settings;
use super::request::{Change, Confirmation, Election, Payload, Request, Set, Timing, Verb};
use super::snapshot::{Meta, Pending, Snapshot, in_milliseconds};
use super::undo::{self, Author};
use crate::control::{self, Event, Findings, Outcome, Pace, Report, Reported, Time};
use crate::hints::excerpt;
use crate::model::{Call, Effort, Operation, changed_configuration, read_changes};
use crate::network::Name;
use crate::routing::Reason;
use crate::tree::{self, Container, Edit, ErrorKind, Json, JsonLimits};

const MAX_ROLES: usize = 1024;

/// What the writer is given to do. None of it needs a search without a bound.
pub enum Input {
    Set(Set),
    Call(Call),
    Report(Vec<Report>),
    Restore {
        backup: String,
        overwrites: bool,
    },
    /// Runs the timers.
    Tick,
    Searched(Findings),
}

impl Input {
    /// Makes the searches of an operation on `snapshot`, so this is not for the writer to call.
    pub fn prepare(
        request: Request,
        snapshot: &Snapshot,
        timestamp: i64,
        settings: &Settings,
    ) -> Result<Self, Error> {
        Ok(match request {
            Request::Set(set) => Self::Set(set),
            Request::Report(reports) => Self::Report(reports),
            Request::Restore { backup, overwrites } => Self::Restore { backup, overwrites },
            Request::Invoke {
                name,
                input,
                patience,
            } => {
                let operation = Operation::parse(&name, &Json::parse(&input, settings.json)?)?;
                let start = Instant::now();
                let effort = Effort {
                    steps: settings.search_steps,
                    is_unwanted: &|| start.elapsed() > patience,
                };
                let now = in_milliseconds(timestamp);
                Self::Call(operation.evaluate(&snapshot.config, &snapshot.state, now, effort)?)
            }
        })
    }

    fn author(&self) -> Option<Author> {
        match self {
            Self::Set(_) => Some(Author::Set),
            Self::Call(_) => Some(Author::Operator),
            Self::Report(_) => Some(Author::Report),
            Self::Tick | Self::Searched(_) => Some(Author::Server),
            Self::Restore { .. } => None,
        }
    }
}

pub struct Transaction {
    pub new: Snapshot,
    pub output: Option<String>,
    pub reported: Vec<Reported>,
    pub timings: Vec<Timing>,
    pub blocked: Vec<Reason>,
    /// The tunnels that it names, and whose searches it has left to be made.
    pub awaited: Vec<Name>,
    /// The id of the confirmed commit that this one starts, ends or is part of.
    pub confirmation_id: Option<String>,
    now: Time,
}

impl Transaction {
    /// `timestamp` is in nanoseconds since 1970.
    pub fn run(
        old: &Snapshot,
        input: Input,
        timestamp: i64,
        settings: &Settings,
        pace: Pace<'_>,
    ) -> Result<Self, Error> {
        let mut this = Self {
            new: old.clone(),
            output: None,
            reported: Vec::new(),
            timings: Vec::new(),
            blocked: Vec::new(),
            awaited: Vec::new(),
            confirmation_id: old.meta.pending.as_ref().map(|pending| pending.id.clone()),
            now: in_milliseconds(timestamp),
        };
        let author = input.author();
        this.carry_out(input, settings, pace)?;
        let new = &mut this.new;
        if let Some(author) = author {
            undo::note(old, new, author);
        }
        new.meta.has_backlog = old.meta.has_backlog;
        if new.meta != old.meta
            || new.config != old.config
            || new.state.tunnels != old.state.tunnels
            || new.state.outages != old.state.outages
        {
            new.meta.version = old.meta.version + 1;
            new.meta.timestamp = timestamp.max(old.meta.timestamp + 1);
        }
        new.meta.has_backlog = new.state.has_backlog();
        Ok(this)
    }

    fn carry_out(
        &mut self,
        input: Input,
        settings: &Settings,
        pace: Pace<'_>,
    ) -> Result<(), Error> {
        let pending = self.new.meta.pending.as_ref();
        let is_rollback_due = pending.is_some_and(|pending| pending.deadline <= self.now.0);
        let event = match input {
            Input::Set(set) => self.set(&set, settings.json)?,
            Input::Report(reports) => Event::Report(reports),
            Input::Tick if is_rollback_due => Event::RollBack(undo::roll_back(&mut self.new)?),
            Input::Tick => Event::Tick,
            Input::Searched(findings) => Event::Searched(findings),
            Input::Restore { backup, overwrites } => return self.restore(&backup, overwrites),
            Input::Call(mut call) => {
                let outcome = call
                    .take_event()
                    .map(|event| self.step(event, pace))
                    .transpose()?;
                self.output = Some(call.finish(&outcome.unwrap_or_default())?);
                return Ok(());
            }
        };
        if let Outcome::Reported(reported) = self.step(event, pace)? {
            self.reported = reported;
        }
        Ok(())
    }

    fn step(&mut self, event: Event, pace: Pace<'_>) -> Result<Outcome, Error> {
        let transition = self.timed("route", |this| {
            control::step(&this.new.state, event, this.now, pace)
        })?;
        self.new.state = transition.state;
        self.blocked = transition.blocked;
        self.awaited = transition.awaited;
        Ok(transition.outcome)
    }

    fn timed<T>(&mut self, stage: &'static str, work: impl FnOnce(&mut Self) -> T) -> T {
        let start = SystemTime::now();
        let result = work(self);
        self.timings.push(Timing {
            stage: stage.into(),
            start,
            end: SystemTime::now(),
        });
        result
    }

    fn set(&mut self, set: &Set, limits: JsonLimits) -> Result<Event, Error> {
        set.election
            .as_ref()
            .map_or(Ok(()), |election| self.arbitrate(election))?;
        self.confirmation(set)?;
        if matches!(set.confirmation, Some((_, Confirmation::Cancel))) {
            return Ok(Event::RollBack(undo::roll_back(&mut self.new)?));
        }
        let changes = self.timed("validate", |this| {
            let old = this.new.config.clone();
            set.changes
                .iter()
                .try_for_each(|change| edit(&mut this.new.config, change, limits))?;
            tree::validate(&old, &this.new.config, &mut this.new.references)?;
            let entries = changed_configuration(&old, &this.new.config);
            if entries.is_empty() {
                // Keeps the structure that is shared with earlier versions.
                this.new.config = old;
            }
            read_changes(&this.new.config, &entries, &this.new.state)
        })?;
        Ok(Event::Configure(changes))
    }

    fn arbitrate(&mut self, Election { role, id }: &Election) -> Result<(), Error> {
        let (elections, offered) = (
            &mut self.new.meta.elections,
            ((id >> 64) as u64, *id as u64),
        );
        match elections.get(role) {
            Some(highest) if *highest > offered => Err(Error::NotMaster(format!(
                "election id {id} is below {}, the master's for the role {:?}",
                u128::from(highest.0) << 64 | u128::from(highest.1),
                excerpt(role)
            ))),
            Some(highest) if *highest == offered => Ok(()),
            None if elections.len() >= MAX_ROLES || role.len() > 256 => Err(Error::Limit(format!(
                "past the limit of {MAX_ROLES} arbitration roles of 256 bytes each"
            ))),
            _ => Ok(_ = Arc::make_mut(elections).insert(role.clone(), offered)),
        }
    }

    fn confirmation(&mut self, set: &Set) -> Result<(), Error> {
        let waiting = |pending: &Pending| {
            Error::Precondition(format!(
                "commit {:?} is waiting to be confirmed or cancelled",
                excerpt(&pending.id)
            ))
        };
        let (id, step, pending) = match (&set.confirmation, &mut self.new.meta.pending) {
            (None, Some(pending)) if !set.changes.is_empty() => return Err(waiting(pending)),
            (None, _) => return Ok(()),
            (Some((_, Confirmation::Start(_))), Some(pending)) => return Err(waiting(pending)),
            (Some((id, Confirmation::Start(wait))), None) => {
                (self.new.meta.pending, self.confirmation_id) = (
                    Some(Pending {
                        id: id.clone(),
                        deadline: (self.now + *wait).0,
                        ..Pending::default()
                    }),
                    Some(id.clone()),
                );
                return Ok(());
            }
            (Some(_), None) => {
                return Err(Error::Precondition(
                    "no commit is waiting to be confirmed".into(),
                ));
            }
            (Some((id, step)), Some(pending)) => (id, step, pending),
        };
        match step {
            _ if *id != pending.id => Err(Error::Invalid(format!(
                "the commit that is waiting has the id {:?}, not {:?}",
                excerpt(&pending.id),
                excerpt(id)
            ))),
            _ if !set.changes.is_empty() => Err(Error::Invalid(
                "a request that confirms, cancels or re-times a commit carries no changes".into(),
            )),
            Confirmation::Extend(wait) => {
                pending.deadline = (self.now + *wait).0;
                Ok(())
            }
            Confirmation::Cancel => Ok(()),
            _ => Ok((self.new.meta.pending, self.new.undo) = Default::default()),
        }
    }

    fn restore(&mut self, backup: &str, overwrites: bool) -> Result<(), Error> {
        let restored = read_backup(backup)?;
        if !overwrites && !self.new.config.is_empty() {
            return Err(Error::Precondition(
                "the store is not empty; give --force to replace what it holds".into(),
            ));
        }

        // Election ids only ever rise.
        let mut elections = (*restored.meta.elections).clone();
        for (role, id) in self.new.meta.elections.iter() {
            elections
                .entry(role.clone())
                .and_modify(|known| *known = *id.max(known))
                .or_insert(*id);
        }
        let meta = Meta {
            pending: restored.meta.pending.clone(),
            elections: Arc::new(elections),
            ..self.new.meta.clone()
        };
        self.new = Snapshot { meta, ..restored };
        Ok(())
    }
}

fn edit(
    config: &mut Container,
    Change { path, verb }: &Change,
    limits: JsonLimits,
) -> Result<(), tree::Error> {
    let (Verb::Replace(payload) | Verb::Update(payload)) = verb else {
        return tree::apply(
            config,
            &if matches!(verb, Verb::Clear) {
                Edit::Clear(path)
            } else {
                Edit::Delete(path)
            },
        );
    };
    let mut write = |json: &Json<'_>| {
        tree::apply(
            config,
            &if matches!(verb, Verb::Replace(_)) {
                Edit::Replace(path, json)
            } else {
                Edit::Update(path, json)
            },
        )
    };
    let Payload::Json(text) = payload else {
        return write(&payload.as_typed());
    };
    match Json::parse(text, limits) {
        // A bare 1.10 is that very text to a string leaf, and 5e10 is a number to any other.
        Ok(number @ (Json::Integer(_) | Json::Float(_))) if !text.contains(['e', 'E']) => {
            write(&Json::Text(text.trim().into())).or_else(|_| write(&number))
        }
        Ok(json) => write(&json),
        // pygnmi sends a string without its quotes.
        Err(error)
            if error.kind != ErrorKind::Limit
                && !text.trim_start().starts_with(['{', '[', '"']) =>
        {
            write(&payload.as_typed())
        }
        Err(error) => Err(error.below(tree::display(path))),
    }
}
