//! Guarantee 3, an edit makes before it breaks, and what guarantee 8 says of rollbacks.

use lightpath::internals::control::{Command, Standing};

use super::Cause;
use super::constraints::{line_gbps, meets, mode_of};
use super::coverage::{Check, Exemption};
use super::exclusive::regenerators_in_use;
use super::scene::{Lsp, Role, Scene, Seen, is_groomed};
use super::traffic::{has_lost_a_link, is_frozen_on_another_lsp, may_be_preempted};
use crate::model::{Tunnel, WDM};

fn overdraws_a_pool(scene: &Scene, everyone: &Scene, lsp: &Lsp) -> bool {
    let lsps: Vec<_> = everyone.lsps().collect();
    let overdraws = scene.model.config.nodes.iter().any(|(name, node)| {
        lsp.way.regenerators_at(*name) > 0
            && regenerators_in_use(lsps.iter().copied(), *name) > node.regenerators.into()
    });
    Exemption::PoolIsOverdrawn.when(overdraws)
}

/// Reasons for which an LSP that meets its constraints may still not count as meeting them.
fn is_in_doubt(scene: &Scene, everyone: &Scene, seen: &Seen, lsp: &Lsp) -> bool {
    let is_overbooked = |link: &String| {
        let most = scene
            .model
            .config
            .links
            .get(link)
            .and_then(|link| link.max_gbps);
        let on_it = everyone
            .lsps()
            .filter(|(_, lsp)| lsp.way.hops().any(|hop| hop.link == *link));
        let gbps = on_it.filter_map(|(_, lsp)| line_gbps(&lsp.way));
        most.is_some_and(|most| gbps.sum::<u32>() > most)
    };
    let names_absent_node = seen
        .spec
        .avoids
        .is_some_and(|node| !scene.model.config.nodes.contains_key(&node));
    Exemption::NamesAnAbsentNode.when(names_absent_node)
        || Exemption::BandwidthLimitBinds.when(lsp.way.hops().any(|hop| is_overbooked(&hop.link)))
}

/// Whether the edit asks for a better route, or for room beside the route.
fn invites_a_move(old: &Tunnel, new: &Tunnel) -> bool {
    let shape = |own: &Tunnel| {
        (
            own.counts_hops,
            // An ODU's configuration has no wavelength assignment.
            own.takes_highest && own.odu.is_none(),
            own.gbps,
            own.has_second_choice,
            own.is_compute_only,
        )
    };
    Exemption::EditInvitesAMove.when(shape(old) != shape(new) || new.reoptimize_s > 0)
}

/// Whether the LSP has several carriers only for a rate that the edit no longer binds it to.
fn sheds_carriers(old: &Tunnel, new: &Tunnel, lsp: &Lsp) -> bool {
    let is_oversized = lsp.way.carriers() > 1 && old.asks_for_another_signal(new);
    Exemption::NewSignalNeedsFewerCarriers.when(is_oversized)
}

/// Whether the working LSP has moved in the step that has given the tunnel a new protecting one.
fn makes_way(old: &Seen, new: &Seen) -> bool {
    let standby = new.current(Role::Protecting);
    Exemption::MakesWayForAStandby.when(standby.is_some_and(|lsp| old.with_id(lsp.id).is_none()))
}

pub fn what_still_fits_stays(before: &Scene, after: &Scene, cause: &Cause) {
    if !matches!(cause, Cause::Set | Cause::Report | Cause::Reading(_)) {
        return;
    }
    for (name, old) in before.tunnels.iter().filter(|(name, _)| !is_groomed(name)) {
        let Some((new, lsp)) = after.tunnels.get(name).zip(old.current(Role::Working)) else {
            continue;
        };
        let is_spared = lsp.is_active
            && new.wants_lsps()
            && old.status.pending_move.is_none()
            && !has_lost_a_link(before, after, lsp);
        if !is_spared
            || meets(after, &new.spec, &lsp.path, &lsp.way).is_err()
            || new.spec.margin_db > old.spec.margin_db
        {
            continue;
        }
        Check::FittingLspStays.count();
        let stays = new
            .with_id(lsp.id)
            .is_some_and(|lsp| lsp.standing == Standing::Current && !lsp.is_retiring);
        // Without reversion, the restoration LSP becomes the working one.
        let is_given_up = new.spec.never_reverts && !after.is_whole(&lsp.way);
        assert!(
            stays
                || invites_a_move(&old.spec, &new.spec)
                || Exemption::Preempted.when(may_be_preempted(before, after, name, lsp))
                || is_in_doubt(after, before, new, lsp)
                || overdraws_a_pool(after, before, lsp)
                || makes_way(old, new)
                || sheds_carriers(&old.spec, &new.spec, lsp)
                || Exemption::FailedLspIsGivenUp.when(is_given_up),
            "3: {name} was no worse off on {lsp:?}"
        );
    }
}

/// An edit of a wavelength's rate or mode alone leaves every ODU its traffic.
pub fn odus_outlast_a_new_rate(before: &Scene, after: &Scene, cause: &Cause) {
    for (name, new) in after
        .model
        .config
        .tunnels
        .iter()
        .filter(|_| *cause == Cause::Set)
    {
        let mut expected = before.model.config.clone();
        let Some(old) = expected.tunnels.get_mut(name).filter(|old| *old != new) else {
            continue;
        };
        (old.gbps, old.mode) = (new.gbps, new.mode);
        // An earlier edit of its ends may have waited for this one.
        let has_its_ends = before.carrying(name).is_some_and(|lsp| {
            let nodes = lsp.way.nodes();
            (nodes.first(), nodes.last()) == (Some(&new.source), Some(&new.destination))
        });
        if expected != after.model.config || !has_its_ends {
            continue;
        }
        for (rider, lsp) in before.riders(name) {
            if before
                .carrying(rider)
                .is_some_and(|active| active.id == lsp.id)
            {
                Check::OdusOutlastANewRate.count();
                assert!(
                    after.is_up(rider) || lsp.way.hops().any(|hop| !hop.link.starts_with(name)),
                    "3: the new rate of {name} has cost {rider} its traffic"
                );
            }
        }
    }
}

pub fn what_is_current_fits(scene: &Scene) {
    for (name, lsp) in scene.lsps().filter(|(_, lsp)| !lsp.is_retiring) {
        let seen = &scene.tunnels[name];
        assert!(seen.wants_lsps(), "3: {name} is to hold nothing");
        Check::CurrentLspFits.count();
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
            && !is_in_doubt(scene, scene, seen, lsp)
            && !overdraws_a_pool(scene, scene, lsp);
        Check::RetainedLspDoesNotFit.count();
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
    if was_retained {
        Check::UndoneEditReturnsItsLsp.count();
        let is_back = seen
            .with_id(lsp.id)
            .is_some_and(|own| own.standing == Standing::Current);
        let has_moved_on = || {
            let old = &between.tunnels[name];
            seen.current(Role::Working).is_some()
                && (invites_a_move(&old.spec, &seen.spec) || makes_way(old, seen))
        };
        assert!(
            is_back
                || has_moved_on()
                || is_in_doubt(after, before, seen, lsp)
                || overdraws_a_pool(after, before, lsp),
            "3: undoing the edit has not brought {name} back to {lsp:?}"
        );
    }
}

/// With `has_bystanders`, tunnels have changed in between that the Set's own commit left alone.
pub fn rollback_is_complete(before: &Scene, after: &Scene, has_bystanders: bool) {
    assert!(
        before.snapshot.config == after.snapshot.config,
        "8: the rollback has left another configuration"
    );
    if Exemption::RollbackHasBystanders.when(has_bystanders) {
        return;
    }
    // A wavelength stays for an ODU that was waiting, and may give a retained LSP its replacement.
    let rides_new_wavelength = |name: &str| {
        let is_new = |link: &str| is_groomed(link) && before.carrier_of(link).is_none();
        let active = after.carrying(name);
        active.is_some_and(|lsp| lsp.way.hops().any(|hop| is_new(&hop.link)))
    };
    for (name, old) in &before.tunnels {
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
            Check::RollbackReturnsItsLsp.count();
            let is_replaced = lsp.standing == Standing::Retained && rides_new_wavelength(name);
            assert!(
                is_back || Exemption::RetainedOduRidesANewWavelength.when(is_replaced),
                "8: the rollback has not returned {name} to {lsp:?}"
            );
        }
        assert_eq!(
            old.status.orders, new.status.orders,
            "8: the rollback has changed the orders of {name}"
        );
    }
}

/// The orders of a tunnel that can have some in both scenes. A manual switch is left out, since any
/// fault clears it.
fn lasting_orders(name: &str, scenes: [&Scene; 2]) -> Option<[(Option<Command>, bool, bool); 2]> {
    let [old, new] = [scenes[0].tunnels.get(name)?, scenes[1].tunnels.get(name)?];
    let lasting = |seen: &Seen| {
        let orders = seen.status.orders;
        let command = orders.command.filter(|command| *command >= Command::Forced);
        (command, orders.is_frozen, orders.locks_out_normal)
    };
    let takes_orders = new.spec.protection.is_some()
        && new.wants_lsps()
        && new.spec.odu.is_some() == old.spec.odu.is_some();
    takes_orders.then(|| [lasting(old), lasting(new)])
}

fn assert_same_orders<'a>(
    names: impl IntoIterator<Item = &'a String>,
    scenes: [&Scene; 2],
    check: Check,
    event: &str,
) {
    for name in names {
        if let Some([old, new]) = lasting_orders(name, scenes) {
            check.count();
            assert_eq!(old, new, "8: {event} has undone a command to {name}");
        }
    }
}

pub fn commands_stand(before: &Scene, after: &Scene) {
    let names = before.tunnels.keys();
    assert_same_orders(names, [before, after], Check::CommandsStand, "the commit");
}

pub fn commands_outlast_a_rollback(before: &Scene, after: &Scene) {
    let commanded = &before.model.pending.as_ref().unwrap().commanded;
    let check = Check::CommandsOutlastARollback;
    assert_same_orders(commanded, [before, after], check, "the rollback");
}

pub fn commands_outlast_a_restore(backup: &Scene, live: &Scene, after: &Scene) {
    for name in after.tunnels.keys() {
        if is_frozen_on_another_lsp(backup, after, name) && after.carrying(name).is_none() {
            let route = |scene: &Scene| Some(scene.tunnels.get(name)?.active()?.way.nodes());
            assert_eq!(
                route(after),
                route(live),
                "8: the restore has switched {name}, which is frozen"
            );
        }
    }
    let check = Check::CommandsOutlastARestore;
    assert_same_orders(live.tunnels.keys(), [live, after], check, "the restore");
}
