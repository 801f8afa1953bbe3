//! Guarantee 3, an edit makes before it breaks, and what guarantee 8 says of rollbacks.

use lightpath::internals::control::Standing;

use super::Cause;
use super::constraints::{meets, mode_of};
use super::exclusive::regenerators_in_use;
use super::scene::{Lsp, Role, Scene, Seen, is_groomed};
use super::traffic::{has_lost_a_link, may_be_preempted};
use crate::model::{Tunnel, WDM};

fn overdraws_a_pool(scene: &Scene, everyone: &Scene, lsp: &Lsp) -> bool {
    let lsps: Vec<_> = everyone.lsps().collect();
    scene.model.config.nodes.iter().any(|(name, node)| {
        lsp.way.regenerators_at(*name) > 0
            && regenerators_in_use(lsps.iter().copied(), *name) > node.regenerators.into()
    })
}

/// Reasons for which an LSP that meets its constraints may still not count as meeting them.
fn is_in_doubt(scene: &Scene, seen: &Seen, lsp: &Lsp) -> bool {
    let is_limited = |link: &String| {
        scene
            .model
            .config
            .links
            .get(link)
            .is_some_and(|own| own.max_gbps.is_some())
    };
    let names_absent_node = seen
        .spec
        .avoids
        .is_some_and(|node| !scene.model.config.nodes.contains_key(&node));
    names_absent_node || lsp.way.hops().any(|hop| is_limited(&hop.link))
}

/// Whether the edit asks for a better route, or for room beside the route.
fn invites_a_move(old: &Tunnel, new: &Tunnel) -> bool {
    let shape = |own: &Tunnel| {
        (
            own.counts_hops,
            own.takes_highest,
            own.gbps,
            own.has_second_choice,
            own.is_compute_only,
        )
    };
    shape(old) != shape(new) || new.reoptimize_s > 0 || (new.protection.is_some() && old != new)
}

pub fn what_still_fits_stays(before: &Scene, after: &Scene, cause: &Cause) {
    if !matches!(cause, Cause::Set | Cause::Report) {
        return;
    }
    for (name, old) in before.tunnels.iter().filter(|(name, _)| !is_groomed(name)) {
        let Some((new, lsp)) = after.tunnels.get(name).zip(old.current(Role::Working)) else {
            continue;
        };
        let is_spared = lsp.is_active
            && new.wants_lsps()
            && old.status.pending_move.is_none()
            && !invites_a_move(&old.spec, &new.spec)
            && !has_lost_a_link(before, after, lsp)
            && !may_be_preempted(before, after, name, lsp)
            && !is_in_doubt(after, new, lsp)
            && !overdraws_a_pool(after, before, lsp);
        if !is_spared
            || meets(after, &new.spec, &lsp.path, &lsp.way).is_err()
            || new.spec.margin_db > old.spec.margin_db
        {
            continue;
        }
        // With a standby that may take the traffic and is in the way, the working LSP can be moved.
        let may_yield = new
            .lsps
            .iter()
            .any(|own| own.is_active && own.role != Role::Working)
            || new.lsps.len() > 1;
        let stays = new
            .with_id(lsp.id)
            .is_some_and(|own| own.standing == Standing::Current);
        assert!(
            stays
                || (may_yield && !after.is_whole(&lsp.way))
                || (may_yield && new.status.active != old.status.active),
            "3: {name} was no worse off on {lsp:?}"
        );
    }
}

pub fn what_is_current_fits(scene: &Scene) {
    for (name, lsp) in scene.lsps().filter(|(_, lsp)| !lsp.is_retiring) {
        let seen = &scene.tunnels[name];
        assert!(seen.wants_lsps(), "3: {name} is to hold nothing");
        if lsp.standing == Standing::Current
            && let Err(what) = meets(scene, &seen.spec, &lsp.path, &lsp.way)
        {
            panic!("3: an LSP of {name} counts as current and fails {what}: {lsp:?}");
        }
    }
}

pub fn what_is_retained_does_not_fit(scene: &Scene) {
    for (name, seen) in &scene.tunnels {
        let Some(lsp) = seen
            .lsp(Role::Working)
            .filter(|lsp| lsp.standing != Standing::Current)
        else {
            continue;
        };
        assert_eq!(
            lsp.standing,
            Standing::Retained,
            "3: nothing is looking for a replacement for {name}"
        );
        assert!(
            seen.errors.contains_key(&lsp.path),
            "3: {name} is retained without a reason"
        );
        let has_same_light = mode_of(&lsp.way).is_some() || lsp.way.network != WDM;
        // A wavelength of grooming also keeps what its first ODU has excluded.
        let fits = has_same_light
            && !is_groomed(name)
            && meets(scene, &seen.spec, &lsp.path, &lsp.way).is_ok()
            && seen.spec.margin_db == 0
            && !is_in_doubt(scene, seen, lsp)
            && !overdraws_a_pool(scene, scene, lsp);
        assert!(!fits, "3: {name} is retained although it fits: {lsp:?}");
    }
}

/// An edit that could not be met has been taken back.
pub fn is_current_again(name: &str, before: &Scene, between: &Scene, after: &Scene) {
    let Some(lsp) = before
        .tunnels
        .get(name)
        .and_then(|seen| seen.current(Role::Working))
    else {
        return;
    };
    let was_retained = between.tunnels[name]
        .with_id(lsp.id)
        .is_some_and(|own| own.standing == Standing::Retained);
    let seen = &after.tunnels[name];
    if was_retained && !is_in_doubt(after, seen, lsp) && !overdraws_a_pool(after, before, lsp) {
        let is_back = seen
            .with_id(lsp.id)
            .is_some_and(|own| own.standing == Standing::Current);
        let has_moved_on = invites_a_move(&between.tunnels[name].spec, &seen.spec)
            && seen.current(Role::Working).is_some();
        let has_yielded = seen.lsps.len() > 1 && seen.current(Role::Working).is_some();
        assert!(
            is_back || has_moved_on || has_yielded,
            "3: undoing the edit has not brought {name} back to {lsp:?}"
        );
    }
}

/// With `is_exact`, all that has happened in between was part of the Set's own commit.
pub fn is_undone(before: &Scene, after: &Scene, is_exact: bool) {
    assert!(
        before.snapshot.config == after.snapshot.config,
        "8: the rollback has left another configuration"
    );
    // A wavelength stays for an ODU that was waiting, and may give a retained LSP its replacement.
    let has_new_wavelength = after
        .tunnels
        .keys()
        .any(|name| !before.tunnels.contains_key(name));
    for (name, old) in before.tunnels.iter().filter(|_| is_exact) {
        let new = after
            .tunnels
            .get(name)
            .unwrap_or_else(|| panic!("8: the rollback has lost {name}"));
        for lsp in &old.lsps {
            let is_back = new.with_id(lsp.id).is_some_and(|own| {
                own.way.is_same(&lsp.way)
                    && own.is_active == lsp.is_active
                    && own.standing == lsp.standing
            });
            let is_replaced =
                has_new_wavelength && lsp.standing == Standing::Retained && after.is_up(name);
            assert!(
                is_back || is_replaced,
                "8: the rollback has not returned {name} to {lsp:?}"
            );
        }
        assert_eq!(
            old.status.orders, new.status.orders,
            "8: the rollback has changed the orders of {name}"
        );
    }
}

pub fn commands_outlast_a_rollback(before: &Scene, after: &Scene) {
    for name in &before.model.pending.as_ref().unwrap().commanded {
        let Some((old, new)) = before.tunnels.get(name).zip(after.tunnels.get(name)) else {
            continue;
        };
        if new.spec.protection.is_none()
            || !new.wants_lsps()
            || new.spec.odu.is_some() != old.spec.odu.is_some()
        {
            continue;
        }
        // A manual switch is cleared by any fault.
        let lasting = |seen: &Seen| {
            let orders = seen.status.orders;
            let command = orders
                .command
                .filter(|command| *command >= lightpath::internals::control::Command::Forced);
            (command, orders.is_frozen, orders.locks_out_normal)
        };
        assert_eq!(
            lasting(old),
            lasting(new),
            "8: the rollback has undone a command to {name}"
        );
    }
}
