//! `tunnels-actions`, `tunnel-action` and `protection-external-commands`.

use super::call::{Effect, Reply};
use crate::control::{Action, Command, Order, Origin, PathSpec, State};
use crate::network::Name;
use crate::tree::{Error, Leaf, View, yang};

type CommandInput<'a> = View<'a, yang::ProtectionExternalCommandsInput>;

const FORGET: &str = "tunnel-action-path-compute-delete";

fn action(kind: View<'_, Leaf>, is_disruptive: bool) -> Result<Action, Error> {
    match kind.word() {
        Some("tunnel-action-reoptimize") => Ok(Action::Reoptimize { is_disruptive }),
        Some("tunnel-action-resetup") => Ok(Action::Resetup),
        Some("tunnel-action-switchpath") => Ok(Action::Protection(Order::SwitchPath)),
        Some(_) => kind.refuse("takes path-compute-transaction-id in tunnels-actions"),
        None => kind.refuse(
            "is missing; give tunnel-action-reoptimize, tunnel-action-resetup or \
             tunnel-action-switchpath",
        ),
    }
}

pub fn on_one(input: View<'_, yang::TunnelActionInput>, name: &Name) -> Result<Effect, Error> {
    Ok(Effect::Act {
        tunnels: vec![name.clone()],
        action: action(input.action_type(), false)?,
        reply: Reply::ActionResult,
    })
}

/// Whether the call only deletes kept results.
pub fn only_forgets(input: View<'_, yang::TunnelsActionsInput>) -> bool {
    input.action_info().action().word() == Some(FORGET)
}

pub fn on_many(input: View<'_, yang::TunnelsActionsInput>, state: &State) -> Result<Effect, Error> {
    let info = input.action_info();
    let transactions = input.tunnel_info().path_compute_transaction_id().texts();
    if !transactions.is_empty() {
        if !only_forgets(input) {
            return info
                .action()
                .refuse(format!("must be {FORGET} for transactions"));
        }
        return Ok(Effect::Forget(transactions));
    }
    let tunnels = match input.tunnel_info().tunnel().text() {
        Some(name) => vec![name],
        None => {
            let all = state.tunnels.iter();
            let configured = all.filter(|(_, tunnel)| tunnel.spec.origin == Origin::Configured);
            configured.map(|(name, _)| name.clone()).collect()
        }
    };
    Ok(Effect::Act {
        tunnels,
        action: action(info.action(), info.disruptive().exists())?,
        reply: Reply::ActionResult,
    })
}

/// The path that is named is the one to switch to. Null traffic on the protecting path means the
/// same as naming the working one.
fn is_to_working(input: CommandInput<'_>, paths: &[PathSpec]) -> Result<bool, Error> {
    let names_working = match input.path_name().word() {
        Some(name) => {
            let is_named = |path: &&PathSpec| {
                *path.name == *name || path.reverse_name.as_deref() == Some(name)
            };
            match paths.iter().find(is_named) {
                Some(path) => !path.is_secondary(),
                None => return input.path_name().refuse("the tunnel has no such path"),
            }
        }
        None => input
            .path_type()
            .word()
            .is_some_and(|word| word.starts_with("primary")),
    };
    Ok(names_working || input.traffic_type().word() == Some("null-traffic"))
}

pub fn protection_command(
    input: CommandInput<'_>,
    name: &Name,
    state: &State,
) -> Result<Effect, Error> {
    if input.extra_traffic_tunnel_ref().exists()
        || input.traffic_type().word() == Some("extra-traffic")
    {
        return input
            .traffic_type()
            .refuse("extra traffic is not supported");
    }
    let paths = state
        .tunnels
        .get(name)
        .map_or(&[][..], |tunnel| &tunnel.spec.paths);
    let to_working = is_to_working(input, paths)?;
    let order = match input.protection_external_command().word() {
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
        None => return input.protection_external_command().refuse("is missing"),
    };
    Ok(Effect::Act {
        tunnels: vec![name.clone()],
        action: Action::Protection(order),
        reply: Reply::ErrorIfRefused,
    })
}
