//! `tunnels-actions`, `tunnel-action` and `protection-external-commands`.

use super::call::{Effect, Reply};
use crate::control::{Action, Command, Order, Origin, PathSpec, State, Tunnel};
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

/// The leaf by which the input names a working path, if it names one.
fn working_path_leaf<'a>(
    input: CommandInput<'a>,
    paths: &[PathSpec],
) -> Result<Option<View<'a, Leaf>>, Error> {
    let Some(name) = input.path_name().word() else {
        let kind = input.path_type();
        let is_primary = kind.word().is_some_and(|word| word.starts_with("primary"));
        return Ok(is_primary.then_some(kind));
    };
    let is_named =
        |path: &&PathSpec| *path.name == *name || path.reverse_name.as_deref() == Some(name);
    match paths.iter().find(is_named) {
        Some(path) => Ok((!path.is_secondary()).then_some(input.path_name())),
        None => input.path_name().refuse("the tunnel has no such path"),
    }
}

/// Null traffic on the protecting path leaves the normal traffic on the working path (ITU-T
/// G.808.1).
fn null_traffic_leaf(input: CommandInput<'_>) -> Option<View<'_, Leaf>> {
    let kind = input.traffic_type();
    (kind.word() == Some("null-traffic")).then_some(kind)
}

/// RFC 4427, section 4.13, has a forced switch only to the protecting path. `to_working` is the
/// leaf that asks for the other direction.
fn forced_switch(to_working: Option<View<'_, Leaf>>) -> Result<Command, Error> {
    match to_working {
        Some(leaf) => leaf.refuse(
            "a forced switch goes only to the protecting path; leave this out, or give \
             action-lockout-of-protection to keep the traffic on the working path",
        ),
        None => Ok(Command::Forced),
    }
}

/// The path that is named is the one to switch to. A client that names the path which has the
/// traffic may mean to leave it, and must not be told that it has.
fn manual_switch(
    input: CommandInput<'_>,
    working_path: Option<View<'_, Leaf>>,
    is_on_working: bool,
) -> Result<Command, Error> {
    match working_path {
        _ if null_traffic_leaf(input).is_some() => Ok(Command::ManualToWorking),
        Some(leaf) if is_on_working => leaf.refuse(
            "this is the path to switch to, and it has the traffic already; leave this out to \
             switch to the protecting path, or give the traffic-type null-traffic to stay",
        ),
        Some(_) => Ok(Command::ManualToWorking),
        None => Ok(Command::ManualToProtecting),
    }
}

fn is_on_working_path(tunnel: &Tunnel) -> bool {
    let working = tunnel.status.lsp_of(tunnel.working_path());
    working.is_some_and(|lsp| tunnel.status.active == Some(lsp.id))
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
    let tunnel = state.tunnels.get(name);
    let paths = tunnel.map_or(&[][..], |tunnel| &tunnel.spec.paths);
    let working_path = working_path_leaf(input, paths)?;
    let order = match input.protection_external_command().word() {
        Some("action-manual-switch") => {
            let is_on_working = tunnel.is_some_and(|tunnel| is_on_working_path(tunnel));
            Order::Command(manual_switch(input, working_path, is_on_working)?)
        }
        Some("action-forced-switch") => {
            Order::Command(forced_switch(working_path.or(null_traffic_leaf(input)))?)
        }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tree::{Decoder, Json, JsonLimits};

    /// The path in the error, if a command with these members is refused for an unknown tunnel.
    fn refused_leaf(command: &str, members: &str) -> Option<String> {
        let tunnel = View::of_schema().te().tunnels().tunnel().blank();
        let place = tunnel.protection_external_commands().input();
        let text = format!(r#"{{"protection-external-command": "action-{command}", {members}}}"#);
        let json = Json::parse(&text, JsonLimits::default()).unwrap();
        let input = Decoder::default()
            .object(place.schema(), &json, None, None)
            .unwrap();
        let effect = protection_command(place.holding(&input), &"t".into(), &State::default());
        effect.err().map(|error| error.path)
    }

    #[test]
    fn only_a_manual_switch_may_go_to_the_working_path() {
        for (members, leaf) in [
            (r#""path-type": "primary-path""#, "/path-type"),
            (r#""path-type": "primary-reverse-path""#, "/path-type"),
            (r#""traffic-type": "null-traffic""#, "/traffic-type"),
        ] {
            assert_eq!(
                refused_leaf("forced-switch", members).as_deref(),
                Some(leaf)
            );
            assert_eq!(refused_leaf("manual-switch", members), None);
        }
        let to_protecting = r#""path-type": "secondary-path""#;
        assert_eq!(refused_leaf("forced-switch", to_protecting), None);
    }
}
