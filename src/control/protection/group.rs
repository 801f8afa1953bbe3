//! A tunnel as protection switching sees it.

use std::time::Duration;

use crate::control::spec::{Protection, Restoration};
use crate::control::time::Time;

/// The place of an LSP in its tunnel. A tunnel has at most one in each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leg {
    Working,
    Protecting,
    Restoring,
}

impl Leg {
    /// In the order in which equals are preferred.
    pub const ALL: [Self; 3] = [Self::Working, Self::Protecting, Self::Restoring];
}

/// Best first, once [`Group::condition`] has resolved `Unconfirmed`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    Good,
    /// One reading was below the required OSNR. It may be wrong, so the LSP counts as good while it
    /// has the traffic, and as degraded otherwise.
    Unconfirmed,
    Degraded,
    /// It can carry the traffic, but does not meet the configuration.
    Retained,
    /// It can carry only a part of the traffic.
    Slower,
    Down,
}

/// A command that stands until it is cleared. Weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Command {
    ManualToWorking,
    ManualToProtecting,
    Forced,
    LockoutOfProtection,
}

impl Command {
    pub(super) fn is_manual(self) -> bool {
        self <= Self::ManualToProtecting
    }
}

/// What operators have told a protection group.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Orders {
    pub command: Option<Command>,
    pub is_frozen: bool,
    pub locks_out_normal: bool,
}

impl Orders {
    pub fn bars_protection(self) -> bool {
        self.locks_out_normal || self.command == Some(Command::LockoutOfProtection)
    }
}

/// All that the choice depends on. A leg without an LSP has no condition.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Group {
    pub working: Option<Condition>,
    pub protecting: Option<Condition>,
    pub restoring: Option<Condition>,
    pub protection: Option<Protection>,
    pub restoration: Option<Restoration>,
    pub active: Option<Leg>,
    pub orders: Orders,
    /// When the trouble that hold-off times count from began.
    pub troubled_since: Option<Time>,
    pub revert_at: Option<Time>,
}

/// The timers that govern a switch to a standby leg, and the way back from it.
#[derive(Default)]
pub(super) struct Timers {
    pub hold_off: Duration,
    pub wait_to_revert: Option<Duration>,
}

impl Group {
    fn raw_condition(&self, leg: Leg) -> Option<Condition> {
        match leg {
            Leg::Working => self.working,
            Leg::Protecting => self.protecting,
            Leg::Restoring => self.restoring,
        }
    }

    pub(super) fn is_unconfirmed(&self, leg: Leg) -> bool {
        self.raw_condition(leg) == Some(Condition::Unconfirmed)
    }

    /// The condition that a leg counts as having, which is never `Unconfirmed`.
    pub(super) fn condition(&self, leg: Leg) -> Option<Condition> {
        self.raw_condition(leg).map(|condition| match condition {
            Condition::Unconfirmed if self.active == Some(leg) => Condition::Good,
            Condition::Unconfirmed => Condition::Degraded,
            _ => condition,
        })
    }

    /// `None` also for a leg that an operator has locked out.
    pub(super) fn usable(&self, leg: Leg) -> Option<Condition> {
        let is_locked_out = leg == Leg::Protecting && self.orders.bars_protection();
        self.condition(leg).filter(|_| !is_locked_out)
    }

    pub(super) fn is_down(&self, leg: Leg) -> bool {
        self.usable(leg)
            .is_none_or(|condition| condition == Condition::Down)
    }

    pub(super) fn is_in_service(&self, leg: Leg) -> bool {
        use Condition::{Degraded, Good, Slower};
        matches!(self.condition(leg), Some(Good | Degraded | Slower))
    }

    pub(super) fn is_flawless(&self) -> bool {
        [Leg::Working, Leg::Protecting]
            .into_iter()
            .all(|leg| self.condition(leg) == Some(Condition::Good))
    }

    pub(super) fn best(&self) -> Option<Leg> {
        let legs = Leg::ALL
            .into_iter()
            .filter(|leg| self.usable(*leg).is_some());
        legs.min_by_key(|leg| self.usable(*leg))
    }

    /// The leg that a standing command puts the traffic on.
    pub(super) fn commanded(&self) -> Option<Leg> {
        let leg = match self.orders.command? {
            Command::Forced | Command::ManualToProtecting => Leg::Protecting,
            Command::ManualToWorking => Leg::Working,
            Command::LockoutOfProtection => return None,
        };
        (self.usable(leg).is_some() && self.is_in_service(leg)).then_some(leg)
    }

    pub(super) fn timers(&self, standby: Leg) -> Timers {
        let timers = match standby {
            Leg::Restoring => self.restoration.map(|own| Timers {
                hold_off: own.hold_off,
                wait_to_revert: own.wait_to_revert,
            }),
            _ => self.protection.map(|own| Timers {
                hold_off: own.hold_off,
                wait_to_revert: own.wait_to_revert,
            }),
        };
        timers.unwrap_or_default()
    }
}
