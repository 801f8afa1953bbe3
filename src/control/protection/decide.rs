//! Choosing the active LSP of a group, and when to choose again.

use super::group::{Command, Condition, Group, Leg, Orders};
use crate::control::time::Time;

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
    /// When the first hold-off time that is running ends.
    pub holds_off_until: Option<Time>,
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
        holds_off_until: None,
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
    // A switch changes what an unconfirmed leg counts as, which may end a command or a wait.
    let (from, to) = (group.active, decision.group.active);
    if from != to
        && from
            .into_iter()
            .chain(to)
            .any(|leg| group.is_unconfirmed(leg))
    {
        return decide(decision.group, now);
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
        let end = since + self.group.timers(standby).hold_off;
        if end > now {
            self.holds_off_until = Some(self.holds_off_until.map_or(end, |known| known.min(end)));
        }
        self.has_come(end, now)
    }

    /// Sets the active leg. Returns whether a hold-off time keeps it from a better one.
    fn select(&mut self, now: Time) -> bool {
        // A failure or a degradation outranks a manual switch, and clears it.
        let is_manual = self.group.orders.command.is_some_and(Command::is_manual);
        if is_manual && !self.group.is_flawless() {
            self.group.orders.command = None;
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
            && group.condition(Leg::Working) <= group.condition(active);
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
