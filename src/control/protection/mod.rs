//! Which LSP carries the traffic: protection switching, restoration and reversion.
//!
//! Both functions here are pure. They know a tunnel only as a [`Group`], and follow the priorities
//! of ITU-T G.808.1: lockout, failure of the protecting path, forced switch, failure, degradation,
//! manual switch, wait to restore.

mod orders;
#[cfg(test)]
mod tests;

pub use orders::{Command, Order, Orders, obey};

use std::time::Duration;

use super::spec::{Protection, Restoration};
use super::status::Time;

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

/// Best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    Good,
    Degraded,
    /// It can carry the traffic, but does not meet the configuration.
    Retained,
    Down,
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decision {
    /// The group as it is to be. Deciding again at the same time changes nothing.
    pub group: Group,
    /// The traffic has nothing else to rely on, so a restoration LSP is worth keeping.
    pub needs_restoration: bool,
    /// And its hold-off time has passed, so one is to be set up.
    pub restores_now: bool,
    /// When to decide again, even if nothing else happens.
    pub wake_at: Option<Time>,
}

/// The timers that govern a switch to a standby leg, and the way back from it.
#[derive(Default)]
struct Timers {
    hold_off: Duration,
    wait_to_revert: Option<Duration>,
}

impl Group {
    fn condition(&self, leg: Leg) -> Option<Condition> {
        match leg {
            Leg::Working => self.working,
            Leg::Protecting => self.protecting,
            Leg::Restoring => self.restoring,
        }
    }

    /// `None` also for a leg that an operator has locked out.
    fn usable(&self, leg: Leg) -> Option<Condition> {
        let is_locked_out = leg == Leg::Protecting && self.orders.bars_protection();
        self.condition(leg).filter(|_| !is_locked_out)
    }

    fn is_down(&self, leg: Leg) -> bool {
        self.usable(leg)
            .is_none_or(|condition| condition == Condition::Down)
    }

    fn is_in_service(&self, leg: Leg) -> bool {
        self.condition(leg)
            .is_some_and(|condition| condition <= Condition::Degraded)
    }

    fn is_flawless(&self) -> bool {
        self.working == Some(Condition::Good) && self.protecting == Some(Condition::Good)
    }

    fn best(&self) -> Option<Leg> {
        let legs = Leg::ALL
            .into_iter()
            .filter(|leg| self.usable(*leg).is_some());
        legs.min_by_key(|leg| self.usable(*leg))
    }

    /// The leg that a standing command puts the traffic on.
    fn commanded(&self) -> Option<Leg> {
        let leg = match self.orders.command? {
            Command::Forced | Command::ManualToProtecting => Leg::Protecting,
            Command::ManualToWorking => Leg::Working,
            Command::LockoutOfProtection => return None,
        };
        (self.usable(leg).is_some() && self.is_in_service(leg)).then_some(leg)
    }

    fn timers(&self, standby: Leg) -> Timers {
        let timers = match standby {
            Leg::Restoring => self
                .restoration
                .map(|own| (own.hold_off, own.wait_to_revert)),
            _ => self
                .protection
                .map(|own| (own.hold_off, own.wait_to_revert)),
        };
        timers.map_or_else(Timers::default, |(hold_off, wait_to_revert)| Timers {
            hold_off,
            wait_to_revert,
        })
    }
}

pub fn decide(mut group: Group, now: Time) -> Decision {
    if group.protection.is_none() {
        group.orders = Orders::default();
    }
    let needs_restoration = group.restoration.is_some_and(|restoration| {
        group.is_down(Leg::Working)
            && (restoration.on_any_failure || group.is_down(Leg::Protecting))
    });
    let mut decision = Decision {
        group,
        needs_restoration,
        restores_now: false,
        wake_at: None,
    };
    if needs_restoration && !group.orders.is_frozen {
        decision.restores_now = decision.has_held_off(Leg::Restoring, now);
    }
    let has_active = group
        .active
        .is_some_and(|leg| group.condition(leg).is_some());
    let is_holding_off = !(group.orders.is_frozen && has_active) && decision.select(now);
    if !is_holding_off && !needs_restoration {
        decision.group.troubled_since = None;
    }
    decision
}

impl Decision {
    /// Whether `due` has come. If not, the group is to be woken then.
    fn has_come(&mut self, due: Time, now: Time) -> bool {
        if due > now {
            self.wake_at = Some(self.wake_at.map_or(due, |known| known.min(due)));
        }
        due <= now
    }

    fn has_held_off(&mut self, standby: Leg, now: Time) -> bool {
        let since = *self.group.troubled_since.get_or_insert(now);
        self.has_come(since + self.group.timers(standby).hold_off, now)
    }

    /// Sets the active leg. Returns whether a hold-off time keeps it from a better one.
    fn select(&mut self, now: Time) -> bool {
        // A failure or a degradation outranks a manual switch, and clears it.
        if !self.group.is_flawless() {
            self.group
                .orders
                .command
                .take_if(|command| command.is_manual());
        }
        let revert_at = self.group.revert_at.take();
        let group = self.group;
        let present = group.active.filter(|leg| group.usable(*leg).is_some());
        let (Some(mut active), Some(best), None) = (present, group.best(), group.commanded())
        else {
            self.group.active = group.commanded().or(group.best());

            return false;
        };
        if group.usable(best) < group.usable(active) {
            let standby = if best == Leg::Working { active } else { best };
            // Leaving a retained LSP answers an edit. There is no fault that might pass.
            let is_retained = group.usable(active) == Some(Condition::Retained);
            if !is_retained && !self.has_held_off(standby, now) {
                return true;
            }
            active = best;
            self.group.active = Some(best);
        }
        let is_home_ready = active != Leg::Working
            && group.is_in_service(Leg::Working)
            && group.working <= group.condition(active);
        if is_home_ready && let Some(wait) = group.timers(active).wait_to_revert {
            let due = revert_at.unwrap_or(now + wait);
            if self.has_come(due, now) {
                self.group.active = Some(Leg::Working);
            } else {
                self.group.revert_at = Some(due);
            }
        }
        false
    }
}
