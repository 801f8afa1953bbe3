//! From one snapshot and one request to the next snapshot. Nothing here is durable yet.

use std::sync::Arc;
use std::time::SystemTime;

use super::clock::{Moment, stamp_after};
use super::edits::{Rehearsal, apply_changes};
use super::error::Error;
use super::input::Input;
use super::memory::Memory;
use super::request::{Confirmation, ConfirmedCommit, Election, Set, Timing};
use super::settings::Settings;
use super::snapshot::{ElectionId, Meta, Pending, Snapshot};
use super::undo::{self, Author};
use crate::control::{self, Event, Outcome, Pace, Preemption, Reported, State, Tallies, Time};
use crate::hints::excerpt;
use crate::model::{Entry, changed_configuration, check_new_admin_states, read_changes};
use crate::network::Name;
use crate::routing::Reason;
use crate::tree::{self, Container};

/// Of a network, a node, a link or a tunnel. No path can name a longer one.
const MAX_NAME_BYTES: usize = 4096;
const MAX_ROLES: usize = 1024;
const MAX_ROLE_BYTES: usize = 256;

/// The record of each tunnel repeats the names on its route. Names that are stored already may
/// stay.
fn check_new_names(entries: &[Entry], old: &Container) -> Result<(), Error> {
    let is_too_long = |entry: &&Entry| entry.name().len() > MAX_NAME_BYTES;
    let mut too_long = entries.iter().filter(is_too_long);
    match too_long.find(|entry| entry.configuration(old).is_none()) {
        Some(entry) => Err(Error::Limit(format!(
            "the name {:?} is past the limit of {MAX_NAME_BYTES} bytes",
            excerpt(entry.name())
        ))),
        None => Ok(()),
    }
}

/// What an empty store would make of this configuration, with every search made.
pub fn snapshot_of(config: &Container) -> Result<Snapshot, Error> {
    snapshot_after(&Snapshot::default(), config.clone())
}

/// What a store in the state `old` would make of this configuration, with every search made.
pub fn snapshot_after(old: &Snapshot, config: Container) -> Result<Snapshot, Error> {
    let input = Input::Replace(config);
    let transaction = Transaction::run(old, input, 0, &Settings::default(), Pace::UNHURRIED)?;
    Ok(transaction.new)
}

/// That of [`snapshot_of`].
pub fn state_of(config: &Container) -> Result<State, Error> {
    Ok(snapshot_of(config)?.state)
}

/// It works on a copy, so a request that fails at any point has changed nothing.
pub struct Transaction {
    pub new: Snapshot,
    pub output: Option<String>,
    pub reported: Vec<Reported>,
    pub tallies: Tallies,
    pub timings: Vec<Timing>,
    pub blocked: Vec<Reason>,
    pub preemptions: Vec<Preemption>,
    /// The tunnels that it names, and whose searches it has left to be made.
    pub awaited: Vec<Name>,
    /// The id of the confirmed commit that this one starts, ends or is part of.
    pub confirmation_id: Option<String>,
    moment: Moment,
}

impl Transaction {
    pub fn run(
        old: &Snapshot,
        input: Input,
        moment: impl Into<Moment>,
        settings: &Settings,
        pace: Pace<'_>,
    ) -> Result<Self, Error> {
        let moment = moment.into();
        let mut this = Self {
            new: old.clone(),
            output: None,
            reported: Vec::new(),
            tallies: Tallies::default(),
            timings: Vec::new(),
            blocked: Vec::new(),
            preemptions: Vec::new(),
            awaited: Vec::new(),
            confirmation_id: old.meta.pending.as_ref().map(|pending| pending.id.clone()),
            moment,
        };
        this.set_clock(moment);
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
            || !new
                .state
                .measurements
                .is_stored_like(&old.state.measurements)
        {
            new.meta.version = old.meta.version + 1;
            new.meta.timestamp = stamp_after(old.meta.timestamp, moment.timestamp);
            new.serial = old.serial + 1;
        } else if new.state.measurements.latest != old.state.measurements.latest {
            // Subscribers are told, and nothing is written.
            new.serial = old.serial + 1;
        }
        new.meta.has_backlog = new.state.has_backlog();
        Ok(this)
    }

    fn set_clock(&mut self, moment: Moment) {
        self.new.meta.clock_offset = moment.offset;
        self.new.state.clock_offset = moment.offset;
    }

    fn now(&self) -> Time {
        self.moment.time()
    }

    fn carry_out(
        &mut self,
        input: Input,
        settings: &Settings,
        pace: Pace<'_>,
    ) -> Result<(), Error> {
        let pending = self.new.meta.pending.as_ref();
        let is_rollback_due = pending.is_some_and(|pending| pending.deadline <= self.now().0);
        let event = match input {
            Input::Set(set) => self.set(&set, None, settings)?,
            Input::Rehearsed(set, rehearsal) => self.set(&set, Some(rehearsal), settings)?,
            Input::Replace(new) => self.reconfigure(&settings.memory, |config| {
                *config = new;
                Ok(())
            })?,
            Input::Report(reports) => Event::Report(reports),
            Input::Observe(checked) => Event::Observe(checked),
            Input::Concluded(round) => Event::Concluded(round),
            Input::Move(ticket) => {
                // It could take the slot that the rollback would give back.
                self.check_none_is_pending()?;
                Event::Relocate(ticket.read(&self.new.state)?)
            }
            Input::Tick if is_rollback_due => Event::RollBack(undo::roll_back(&mut self.new)?),
            Input::Tick => Event::Tick,
            Input::Searched(findings) => Event::Searched(findings),
            Input::Restore { backup, overwrites } => {
                return self.restore(*backup, overwrites, &settings.memory, pace);
            }
            Input::Call(mut call) => {
                let outcome = match call.take_event() {
                    Some(event) => self.step(event, pace)?,
                    None => Outcome::Done,
                };
                self.output = Some(call.finish(&outcome)?);
                return Ok(());
            }
        };
        if let Outcome::Reported(reported, tallies) = self.step(event, pace)? {
            self.tallies = tallies;
            self.reported = reported;
        }
        Ok(())
    }

    fn step(&mut self, event: Event, pace: Pace<'_>) -> Result<Outcome, Error> {
        let transition = self.timed("route", |this| {
            control::step(&this.new.state, event, this.now(), pace)
        })?;
        self.new.state = transition.state;
        self.blocked = transition.blocked;
        self.preemptions = transition.preemptions;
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

    fn set(
        &mut self,
        set: &Set,
        rehearsal: Option<Rehearsal>,
        settings: &Settings,
    ) -> Result<Event, Error> {
        if let Some(election) = &set.election {
            self.arbitrate(election)?;
        }
        let has_changes = !set.changes.is_empty();
        match &set.confirmation {
            None if has_changes => self.check_none_is_pending()?,
            None => {}
            Some(ConfirmedCommit { id, step }) => match step {
                Confirmation::Start(wait) => self.start_commit(id, self.now() + *wait)?,
                Confirmation::Extend(wait) => {
                    self.pending(id, has_changes)?.deadline = (self.now() + *wait).0
                }
                Confirmation::Confirm => {
                    self.pending(id, has_changes)?;
                    self.new.meta.pending = None;
                    self.new.undo.clear();
                }
                Confirmation::Cancel => {
                    self.pending(id, has_changes)?;
                    return Ok(Event::RollBack(undo::roll_back(&mut self.new)?));
                }
            },
        }
        self.reconfigure(&settings.memory, |config| {
            let old = config.clone();
            match rehearsal {
                Some(rehearsal) => rehearsal.perform(config, &set.changes, settings.json)?,
                None => apply_changes(config, &set.changes, settings.json)?,
            }
            tree::remove_unused_defaults(&old, config);
            tree::check_new_keys(&old, config)
        })
    }

    /// The one way to change the configuration: edit it, validate what changed, and read that.
    fn reconfigure(
        &mut self,
        memory: &Memory,
        edit: impl FnOnce(&mut Container) -> Result<(), tree::Error>,
    ) -> Result<Event, Error> {
        let changes = self.timed("validate", |Self { new, .. }| {
            let old = new.config.clone();
            edit(&mut new.config)?;
            tree::validate(&old, &new.config, &mut new.references)?;
            let entries = changed_configuration(&old, &new.config);
            check_new_names(&entries, &old)?;
            check_new_admin_states(&entries, &old, &new.config)?;
            let former = new.weight;
            new.weight.update(&old, &new.config, &entries);
            memory.check_change(former, new.weight)?;
            if entries.is_empty() {
                // Keeps the structure that is shared with earlier versions.
                new.config = old;
            }
            Ok::<_, Error>(memory.watch(|| read_changes(&new.config, &entries, &new.state))?)
        })?;
        Ok(Event::Configure(changes))
    }

    /// gNMI master arbitration: only the client with the highest election id of a role may write.
    fn arbitrate(&mut self, Election { role, id }: &Election) -> Result<(), Error> {
        let elections = &mut self.new.meta.elections;
        match elections.get(role) {
            Some(ElectionId(highest)) if highest > id => {
                let role = excerpt(role);
                Err(Error::NotMaster(format!(
                    "election id {id} is below {highest}, the master's for the role {role:?}"
                )))
            }
            Some(ElectionId(highest)) if highest == id => Ok(()),
            None if elections.len() >= MAX_ROLES || role.len() > MAX_ROLE_BYTES => {
                Err(Error::Limit(format!(
                    "past the limit of {MAX_ROLES} arbitration roles of {MAX_ROLE_BYTES} bytes each"
                )))
            }
            _ => {
                Arc::make_mut(elections).insert(role.clone(), ElectionId(*id));
                Ok(())
            }
        }
    }

    fn check_none_is_pending(&self) -> Result<(), Error> {
        let Some(pending) = &self.new.meta.pending else {
            return Ok(());
        };
        let id = excerpt(&pending.id);
        Err(Error::Precondition(format!(
            "commit {id:?} is waiting to be confirmed or cancelled"
        )))
    }

    fn start_commit(&mut self, id: &str, deadline: Time) -> Result<(), Error> {
        self.check_none_is_pending()?;
        self.new.meta.pending = Some(Pending {
            id: id.into(),
            deadline: deadline.0,
            ..Pending::default()
        });
        self.confirmation_id = Some(id.into());
        Ok(())
    }

    /// The commit that a request confirms, cancels or re-times.
    fn pending(&mut self, id: &str, has_changes: bool) -> Result<&mut Pending, Error> {
        let Some(pending) = &mut self.new.meta.pending else {
            let why = "no commit is waiting to be confirmed";
            return Err(Error::Precondition(why.into()));
        };
        if id != pending.id {
            return Err(Error::Invalid(format!(
                "the commit that is waiting has the id {:?}, not {:?}",
                excerpt(&pending.id),
                excerpt(id)
            )));
        }
        if has_changes {
            let why = "a request that confirms, cancels or re-times a commit carries no changes";
            return Err(Error::Invalid(why.into()));
        }
        Ok(pending)
    }

    fn restore(
        &mut self,
        restored: Snapshot,
        overwrites: bool,
        memory: &Memory,
        pace: Pace<'_>,
    ) -> Result<(), Error> {
        if !overwrites && !self.new.config.is_empty() {
            return Err(Error::Precondition(
                "the store is not empty; give --force to replace what it holds".into(),
            ));
        }

        let weight = self.new.weight.replaced_by(restored.weight);
        memory.check_store(self.new.weight, weight)?;

        // Election ids only ever rise.
        let mut elections = (*restored.meta.elections).clone();
        for (role, id) in self.new.meta.elections.iter() {
            let highest = elections.entry(role.clone()).or_insert(*id);
            *highest = (*highest).max(*id);
        }
        let meta = Meta {
            pending: restored.meta.pending.clone(),
            elections: Arc::new(elections),
            ..self.new.meta.clone()
        };
        // The timers of the backup are on its own clock.
        let moment = restored.meta.moment().resumed_at(self.moment.timestamp);
        let live = self.new.state.clone();
        self.new = Snapshot {
            meta,
            weight,
            serial: self.new.serial,
            ..restored
        };
        self.set_clock(moment);
        self.moment = moment;
        if !live.networks.is_empty() || !live.outages.is_empty() {
            let restored = self.new.clone();
            self.step(Event::OverlayLive(Box::new(live)), pace)?;
            undo::note(&restored, &mut self.new, Author::Report);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use serde_json::json;

    use super::*;
    use crate::control::{Element, Report, Reporter};
    use crate::store::fixtures::{SECOND, one_link, run, tunnel, update};

    fn commit(id: &str, step: Confirmation, set: Set) -> Input {
        let id = id.into();
        Input::Set(Set {
            confirmation: Some(ConfirmedCommit { id, step }),
            ..set
        })
    }

    /// The commit `c` has added the tunnel `t` at 1 s, and is undone at 11 s.
    fn with_pending_commit() -> Snapshot {
        let set = Set::of_document(tunnel("t").to_string());
        let start = Confirmation::Start(Duration::from_secs(10));
        run(&one_link(), commit("c", start, set), SECOND).unwrap()
    }

    fn elect(old: &Snapshot, id: u128) -> Result<Snapshot, Error> {
        let role = "planner".into();
        let set = Set {
            election: Some(Election { role, id }),
            ..Set::default()
        };
        run(old, Input::Set(set), SECOND)
    }

    #[test]
    fn only_a_change_makes_a_version_and_its_timestamp_rises_though_the_clock_stands() {
        let first = one_link();
        let second = update(&first, &tunnel("t")).unwrap();
        assert_eq!(second.meta.version, first.meta.version + 1);
        assert_eq!(second.meta.timestamp, SECOND + 1);
        assert!(second.state.tunnels["t"].status.is_in_service());

        let repeated = update(&second, &tunnel("t")).unwrap();
        assert_eq!(repeated.meta, second.meta);
    }

    #[test]
    fn a_reference_to_nothing_refuses_the_set() {
        let link = json!({"link-id": "A-B", "destination": {"dest-node": "C"}});
        let document = json!({"networks": {"network": [{"network-id": "net", "link": [link]}]}});
        let error = update(&one_link(), &document).err().unwrap();
        assert!(error.to_string().contains("dest-node"), "{error}");
    }

    #[test]
    fn a_commit_that_is_not_confirmed_is_undone_at_its_deadline_and_not_before() {
        let pending = with_pending_commit();
        assert_eq!(pending.next_timer(), Some(Time(11_000)));

        let early = run(&pending, Input::Tick, 11 * SECOND - 1).unwrap();
        assert!(early.state.tunnels.contains_key("t"));
        let due = run(&pending, Input::Tick, 11 * SECOND).unwrap();
        assert!(due.state.tunnels.is_empty());
        assert_eq!(due.config, one_link().config);
        assert_eq!(due.next_timer(), None);
    }

    #[test]
    fn a_pending_commit_holds_up_other_sets_until_its_own_id_confirms_it() {
        let pending = with_pending_commit();
        let confirm = |id| {
            let input = commit(id, Confirmation::Confirm, Set::default());
            run(&pending, input, 2 * SECOND)
        };
        let other_set = update(&pending, &tunnel("u"));
        assert!(matches!(other_set, Err(Error::Precondition(_))));
        assert!(matches!(confirm("other"), Err(Error::Invalid(_))));

        let confirmed = confirm("c").unwrap();
        assert_eq!(confirmed.next_timer(), None);
        let later = update(&confirmed, &tunnel("u")).unwrap();
        assert_eq!(later.state.tunnels.len(), 2);
    }

    #[test]
    fn a_report_passes_a_pending_commit_and_outlasts_its_rollback() {
        let cut = Report {
            network: None,
            element: Element::Link("A-B".into()),
            both_directions: false,
            reporter: Default::default(),
            is_down: true,
        };
        let reported = run(&with_pending_commit(), Input::Report(vec![cut]), SECOND).unwrap();
        let cancel = commit("c", Confirmation::Cancel, Set::default());
        let cancelled = run(&reported, cancel, SECOND).unwrap();
        assert!(cancelled.state.tunnels.is_empty());
        assert!(cancelled.state.outages["net"].links.contains("A-B"));
    }

    #[test]
    fn returning_light_does_not_clear_an_operators_report() {
        let report = |old: &Snapshot, reporter, is_down| {
            let report = Report {
                network: None,
                element: Element::Link("A-B".into()),
                both_directions: false,
                reporter,
                is_down,
            };
            run(old, Input::Report(vec![report]), SECOND).unwrap()
        };
        let is_up = |snapshot: &Snapshot| snapshot.state.tunnels["t"].status.carries_traffic();
        let dark = report(
            &update(&one_link(), &tunnel("t")).unwrap(),
            Reporter::Device,
            true,
        );
        assert!(!is_up(&dark));
        assert!(is_up(&report(&dark, Reporter::Device, false)));

        let lit = report(
            &report(&dark, Reporter::Client, true),
            Reporter::Device,
            false,
        );
        assert!(!is_up(&lit));
        assert!(is_up(&report(&lit, Reporter::Client, false)));
    }

    #[test]
    fn only_the_highest_election_id_writes_even_after_a_restore_of_a_lower_one() {
        let early = elect(&one_link(), 5).unwrap();
        let late = elect(&early, 9).unwrap();
        assert!(elect(&late, 9).is_ok());
        assert!(matches!(elect(&late, 8), Err(Error::NotMaster(_))));

        let restore = |overwrites| {
            let backup = Box::new(early.clone());
            run(&late, Input::Restore { backup, overwrites }, SECOND)
        };
        assert!(matches!(restore(false), Err(Error::Precondition(_))));
        let restored = restore(true).unwrap();
        assert!(matches!(elect(&restored, 8), Err(Error::NotMaster(_))));
    }

    #[test]
    fn a_restored_commit_has_the_time_left_that_it_had_on_a_clock_that_was_ahead() {
        let set = Set::of_document(tunnel("t").to_string());
        let start = Confirmation::Start(Duration::from_secs(10));
        let ahead = run(&one_link(), commit("c", start, set), 1000 * SECOND).unwrap();
        let restore = Input::Restore {
            backup: Box::new(ahead),
            overwrites: false,
        };
        let restored = run(&Snapshot::default(), restore, SECOND).unwrap();
        assert_eq!(restored.meta.timestamp, SECOND);
        assert_eq!(restored.next_timer(), Some(restored.time_at(11 * SECOND)));
    }
}
