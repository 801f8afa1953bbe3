//! `tunnels-actions`, `tunnel-action` and `protection-external-commands`.

use super::call::{Effect, Reply};
use crate::control::{Action, Command, Order, Origin, PathSpec, State};
use crate::network::Name;
use crate::tree::{Error, View};

pub const FORGET: &str = "tunnel-action-path-compute-delete";

fn action(view: View<'_>, leaf: &str) -> Result<Action, Error> {
    match view.word(leaf) {
        Some("tunnel-action-reoptimize") => Ok(Action::Reoptimize {
            is_disruptive: view.has("action-info/disruptive"),
        }),
        Some("tunnel-action-resetup") => Ok(Action::Resetup),
        Some("tunnel-action-switchpath") => Ok(Action::Protection(Order::SwitchPath)),
        Some(_) => view.refuse(leaf, "takes path-compute-transaction-id in tunnels-actions"),
        None => view.refuse(
            leaf,
            "is missing; give tunnel-action-reoptimize, tunnel-action-resetup or \
             tunnel-action-switchpath",
        ),
    }
}

pub fn on_one(input: View<'_>, name: &Name) -> Result<Effect, Error> {
    Ok(Effect::Act {
        tunnels: vec![name.clone()],
        action: action(input, "action-type")?,
        reply: Reply::ActionResult,
    })
}

pub fn on_many(input: View<'_>, state: &State) -> Result<Effect, Error> {
    let transactions = input.texts("tunnel-info/path-compute-transaction-id");
    if !transactions.is_empty() {
        if input.word("action-info/action") != Some(FORGET) {
            return input.refuse(
                "action-info/action",
                format!("must be {FORGET} for transactions"),
            );
        }
        return Ok(Effect::Forget(transactions));
    }
    let tunnels = match input.text("tunnel-info/tunnel") {
        Some(name) => vec![name],
        None => {
            let all = state.tunnels.iter();
            let configured = all.filter(|(_, tunnel)| tunnel.spec.origin == Origin::Configured);
            configured.map(|(name, _)| name.clone()).collect()
        }
    };
    Ok(Effect::Act {
        tunnels,
        action: action(input, "action-info/action")?,
        reply: Reply::ActionResult,
    })
}

/// The path that is named is the one to switch to. Null traffic on the protecting path means the
/// same as naming the working one.
fn is_to_working(input: View<'_>, paths: &[PathSpec]) -> Result<bool, Error> {
    let names_working = match input.word("path-name") {
        Some(name) => {
            let is_named = |path: &&PathSpec| {
                *path.name == *name || path.reverse_name.as_deref() == Some(name)
            };
            match paths.iter().find(is_named) {
                Some(path) => !path.is_secondary(),
                None => return input.refuse("path-name", "the tunnel has no such path"),
            }
        }
        None => input
            .word("path-type")
            .is_some_and(|word| word.starts_with("primary")),
    };
    Ok(names_working || input.word("traffic-type") == Some("null-traffic"))
}

pub fn protection_command(input: View<'_>, name: &Name, state: &State) -> Result<Effect, Error> {
    if input.has("extra-traffic-tunnel-ref") || input.word("traffic-type") == Some("extra-traffic")
    {
        return input.refuse("traffic-type", "extra traffic is not supported");
    }
    let paths = state
        .tunnels
        .get(name)
        .map_or(&[][..], |tunnel| &tunnel.spec.paths);
    let to_working = is_to_working(input, paths)?;
    let order = match input.word("protection-external-command") {
        Some("action-manual-switch") if to_working => Order::Command(Command::ManualToWorking),
        Some("action-manual-switch") => Order::Command(Command::ManualToProtecting),
        Some("action-forced-switch") if to_working => Order::Command(Command::LockoutOfProtection),
        Some("action-forced-switch") => Order::Command(Command::Forced),
        Some("action-lockout-of-protection") => Order::Command(Command::LockoutOfProtection),
        Some("action-lockout-of-normal") => Order::LockoutOfNormal(true),
        Some("clear-lockout-of-normal") => Order::LockoutOfNormal(false),
        Some("action-freeze") => Order::Freeze(true),
        Some("clear-freeze") => Order::Freeze(false),
        Some("action-exercise") => Order::Exercise,
        Some(_) => Order::Clear,
        None => return input.refuse("protection-external-command", "is missing"),
    };
    Ok(Effect::Act {
        tunnels: vec![name.clone()],
        action: Action::Protection(order),
        reply: Reply::ErrorIfRefused,
    })
}
