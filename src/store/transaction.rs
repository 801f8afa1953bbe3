//! From one snapshot and one request to the next snapshot. Nothing here is durable yet.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::backup::read_backup;
use super::error::Error;
use super::handle::Settings;
use super::records::{self, Record};
use super::request::{Change, Confirmation, Election, Payload, Request, Set, Timing, Verb};
use super::snapshot::{Meta, Pending, Snapshot, in_milliseconds};
use crate::control::{Session, Time};
use crate::model::{Effort, Operation, changed_configuration, read_changes};
use crate::routing::Reason;
use crate::tree::{self, Container, Edit, ErrorKind, Json, JsonLimits, excerpt};

const MOST_ROLES: usize = 1024;

pub struct Transaction {
    pub new: Snapshot,
    pub output: Option<String>,
    pub timings: Vec<Timing>,
    pub blocked: Vec<Reason>,
    /// The id of the confirmed commit that this one starts, ends or is part of.
    pub confirmation_id: Option<String>,
    now: Time,
}

impl Transaction {
    /// `None` for a request runs the timers. `timestamp` is in nanoseconds since 1970.
    pub fn run(
        old: &Snapshot,
        request: Option<&Request>,
        timestamp: i64,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let confirmation_id = old.meta.pending.as_ref().map(|pending| pending.id.clone());
        let mut this = Self {
            new: old.clone(),
            output: None,
            timings: Vec::new(),
            blocked: Vec::new(),
            confirmation_id,
            now: in_milliseconds(timestamp),
        };
        match request {
            Some(Request::Set(set)) => this.set(set, settings.json)?,
            Some(Request::Invoke {
                name,
                input,
                patience,
            }) => this.invoke(name, input, *patience, settings)?,
            Some(Request::Restore { backup, overwrites }) => this.restore(backup, *overwrites)?,
            None => this.tick()?,
        }
        if this.new.meta.pending.is_some() && !matches!(request, Some(Request::Restore { .. })) {
            for entry in records::changed_entries(old, &this.new) {
                this.new
                    .undo
                    .entry(records::key_of(&entry).into())
                    .or_insert_with(|| records::value_of(old, &entry).unwrap_or_default().into());
            }
        }
        if this.new.meta != old.meta
            || this.new.config != old.config
            || this.new.state.tunnels != old.state.tunnels
        {
            (this.new.meta.version, this.new.meta.timestamp) =
                (old.meta.version + 1, timestamp.max(old.meta.timestamp + 1));
        }
        Ok(this)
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

    fn set(&mut self, set: &Set, limits: JsonLimits) -> Result<(), Error> {
        set.election
            .as_ref()
            .map_or(Ok(()), |election| self.arbitrate(election))?;
        self.confirmation(set)?;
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
        self.timed("route", |this| {
            let mut session = Session::new(&mut this.new.state, this.now);
            session.apply(changes);
            this.blocked = session.finish();
        });
        Ok(())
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
            None if elections.len() >= MOST_ROLES || role.len() > 256 => Err(Error::Limit(
                format!("past the limit of {MOST_ROLES} arbitration roles of 256 bytes each"),
            )),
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
            Confirmation::Cancel => self.roll_back(),
            _ => Ok((self.new.meta.pending, self.new.undo) = Default::default()),
        }
    }

    /// Writes the old records back, so that every tunnel returns to its very slot.
    fn roll_back(&mut self) -> Result<(), Error> {
        let old: Vec<Record> = std::mem::take(&mut self.new.undo)
            .into_iter()
            .map(|(key, value)| {
                (
                    key.to_string(),
                    Some(value.to_string()).filter(|value| !value.is_empty()),
                )
            })
            .collect();
        self.new = records::apply(&self.new, &old)?;
        self.new.meta.pending = None;
        Ok(())
    }

    fn tick(&mut self) -> Result<(), Error> {
        if self
            .new
            .meta
            .pending
            .as_ref()
            .is_some_and(|pending| pending.deadline <= self.now.0)
        {
            return self.roll_back();
        }
        let mut session = Session::new(&mut self.new.state, self.now);
        session.tick();
        self.blocked = session.finish();
        Ok(())
    }

    fn invoke(
        &mut self,
        name: &str,
        input: &str,
        patience: Duration,
        settings: &Settings,
    ) -> Result<(), Error> {
        let (operation, start) = (
            Operation::parse(name, &Json::parse(input, settings.json)?)?,
            Instant::now(),
        );
        let effort = Effort {
            steps: settings.search_steps,
            is_unwanted: &|| start.elapsed() > patience,
        };
        self.output = Some(self.timed("route", |this| {
            operation.run(&this.new.config, &mut this.new.state, this.now, effort)
        })?);
        Ok(())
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
