//! `tunnels-actions`, `tunnel-action` and `protection-external-commands`.

use crate::control::{Action, Command, Origin, Session, State, Time};
use crate::network::Name;
use crate::tree::{Builder, Error, ErrorKind, View};

pub const FORGET: &str = "tunnel-action-path-compute-delete";

fn action(view: View<'_>, leaf: &str) -> Result<Action, Error> {
    match view.word(leaf) {
        Some("tunnel-action-reoptimize") => {
            Ok(Action::Reoptimize { is_disruptive: view.has("action-info/disruptive") })
        }
        Some("tunnel-action-resetup") => Ok(Action::Resetup),
        Some("tunnel-action-switchpath") => Ok(Action::SwitchPath),
        Some(_) => view.refuse(leaf, "takes path-compute-transaction-id in tunnels-actions"),
        None => view.refuse(
            leaf,
            "is missing; give tunnel-action-reoptimize, tunnel-action-resetup or tunnel-action-switchpath",
        ),
    }
}

fn act(state: &mut State, now: Time, names: &[Name], action: Action) -> Vec<Result<(), String>> {
    let mut session = Session::new(state, now);
    let outcomes = names.iter().map(|name| session.act(name, action)).collect();
    session.finish();
    outcomes
}

fn report(out: &mut Builder, succeeded: bool) {
    out.set(
        "action-result",
        if succeeded {
            "te-action-success"
        } else {
            "te-action-fail"
        },
    );
}

pub fn on_one(
    input: View<'_>,
    name: &Name,
    state: &mut State,
    now: Time,
    out: &mut Builder,
) -> Result<(), Error> {
    report(
        out,
        act(
            state,
            now,
            std::slice::from_ref(name),
            action(input, "action-type")?,
        )
        .iter()
        .all(Result::is_ok),
    );
    Ok(())
}

/// With `all`, it succeeds if the action applies to any tunnel.
pub fn on_many(
    input: View<'_>,
    state: &mut State,
    now: Time,
    out: &mut Builder,
) -> Result<(), Error> {
    let transactions = input.texts("tunnel-info/path-compute-transaction-id");
    if !transactions.is_empty() {
        if input.word("action-info/action") != Some(FORGET) {
            return input.refuse(
                "action-info/action",
                format!("must be {FORGET} for transactions"),
            );
        }
        let mut session = Session::new(state, now);
        let forgotten: Vec<&Name> = transactions
            .iter()
            .filter(|transaction| session.forget(transaction))
            .collect();
        session.finish();
        report(out, forgotten.len() == transactions.len());
        out.set_all(
            "path-computed-delete-result/path-compute-transaction-id",
            forgotten,
        );
        return Ok(());
    }
    let all = || {
        state
            .tunnels
            .iter()
            .filter(|(_, tunnel)| tunnel.spec.origin == Origin::Configured)
            .map(|(name, _)| name.clone())
            .collect()
    };
    let names: Vec<Name> = input
        .text("tunnel-info/tunnel")
        .map_or_else(all, |name| vec![name]);
    let outcomes = act(state, now, &names, action(input, "action-info/action")?);
    report(
        out,
        outcomes.is_empty() || outcomes.iter().any(Result::is_ok),
    );
    Ok(())
}

/// The action has no output, so a command that is turned down is an error.
pub fn protection_command(
    input: View<'_>,
    name: &Name,
    state: &mut State,
    now: Time,
) -> Result<(), Error> {
    if input.has("extra-traffic-tunnel-ref")
        || input
            .word("traffic-type")
            .is_some_and(|word| word == "extra-traffic")
    {
        return input.refuse("traffic-type", "extra traffic is not supported");
    }
    let spec = state
        .tunnels
        .get(name)
        .map(|tunnel| tunnel.spec.clone())
        .unwrap_or_default();
    let named = input.word("path-name").map(|name| {
        spec.paths
            .iter()
            .find(|path| *path.name == *name || path.reverse_name.as_deref() == Some(name))
    });
    if named == Some(None) {
        return input.refuse("path-name", "the tunnel has no such path");
    }
    // The path that is named is the one to switch to. Null traffic on the protecting path means the same as the working one.
    let names_working = named.flatten().map(|path| !path.is_secondary()).or(input
        .word("path-type")
        .map(|word| word.starts_with("primary")));
    let to_working =
        names_working == Some(true) || input.word("traffic-type") == Some("null-traffic");
    let action = match input.word("protection-external-command") {
        Some("action-manual-switch") => Action::Order(if to_working {
            Command::ManualToWorking
        } else {
            Command::ManualToProtecting
        }),
        Some("action-forced-switch") => Action::Order(if to_working {
            Command::LockoutOfProtection
        } else {
            Command::Forced
        }),
        Some("action-lockout-of-protection") => Action::Order(Command::LockoutOfProtection),
        Some("action-lockout-of-normal") => Action::LockoutOfNormal(true),
        Some("clear-lockout-of-normal") => Action::LockoutOfNormal(false),
        Some("action-freeze") => Action::Freeze(true),
        Some("clear-freeze") => Action::Freeze(false),
        Some("action-exercise") => Action::Exercise,
        Some(_) => Action::Clear,
        None => return input.refuse("protection-external-command", "is missing"),
    };
    act(state, now, std::slice::from_ref(name), action)
        .into_iter()
        .try_for_each(|outcome| {
            outcome
                .map_err(|why| Error::new(ErrorKind::Precondition, format!("tunnel {name}: {why}")))
        })
}
