//! The external commands of ITU-T G.808.1.

use super::group::{Command, Group, Leg};
use crate::control::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Command(Command),
    /// A manual switch to whichever of the pair is not active.
    SwitchPath,
    /// Checks that such a switch would work, and switches nothing.
    Exercise,
    Clear,
    Freeze(bool),
    LockoutOfNormal(bool),
}

/// Why a frozen group turns down an order or a `resetup`.
pub const FROZEN: &str = "the protection group is frozen";

/// The group with the order taken, before any switch. `Err` says why it is turned down.
pub fn obey(mut group: Group, order: Order, now: Time) -> Result<Group, &'static str> {
    if group.protection.is_none() {
        return Err("the tunnel has no protection");
    }
    let to_other_leg = match group.active {
        Some(Leg::Protecting) => Command::ManualToWorking,
        _ => Command::ManualToProtecting,
    };
    match order {
        Order::Freeze(is_frozen) => group.orders.is_frozen = is_frozen,
        _ if group.orders.is_frozen => return Err(FROZEN),
        Order::LockoutOfNormal(locks_out) => group.orders.locks_out_normal = locks_out,
        Order::Clear => {
            // Clearing also ends a wait to revert, and the end of a command needs no such wait.
            if group.orders.command.take().is_some() || group.revert_at.is_some() {
                group.revert_at = Some(now);
            }
        }
        Order::Command(command) => group.orders.command = Some(check(&group, command)?),
        Order::SwitchPath => group.orders.command = Some(check(&group, to_other_leg)?),
        Order::Exercise => {
            check(&group, to_other_leg)?;
        }
    }
    Ok(group)
}

fn check(group: &Group, wanted: Command) -> Result<Command, &'static str> {
    let outranks = |standing: Command| !standing.is_manual() && standing > wanted;
    let is_barred = group.orders.locks_out_normal && wanted != Command::LockoutOfProtection;
    if is_barred || group.orders.command.is_some_and(outranks) {
        return Err("a command of higher priority stands; clear it first");
    }
    if wanted.is_manual() && !group.is_flawless() {
        return Err("a path of the protection group has failed or is degraded");
    }
    if wanted == Command::Forced && !group.is_in_service(Leg::Protecting) {
        return Err("the protecting path is not up");
    }
    Ok(wanted)
}
