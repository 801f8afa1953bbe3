//! Guarantee 2: traffic is given up only for a stated reason.

use super::Cause;
use super::constraints::{line_gbps, mode_of};
use super::coverage::{Check, Exemption};
use super::exclusive::clash;
use super::scene::{Lsp, Role, Scene, Seen, is_groomed};
use crate::model::OTN;

/// The strongest setup priority with which any other tunnel has got an LSP in this commit.
fn strongest_newcomer(before: &Scene, after: &Scene, victim: &str) -> Option<u8> {
    let priority = |(name, lsp): (&str, &Lsp)| {
        let riders = [before, after].into_iter().flat_map(|scene| {
            let riders = scene.riders(name);
            riders.filter_map(|(rider, own)| {
                Some(after.tunnels.get(rider)?.setup_priority(&own.path))
            })
        });
        riders.fold(after.tunnels[name].setup_priority(&lsp.path), u8::min)
    };
    let is_new = |(name, lsp): &(&str, &Lsp)| {
        *name != victim
            && before
                .tunnels
                .get(*name)
                .is_none_or(|old| old.with_id(lsp.id).is_none())
    };
    after.lsps().filter(is_new).map(priority).min()
}

/// Whether something strictly stronger than the LSP, and than the ODUs that go down with it, has
/// come.
pub fn may_be_preempted(before: &Scene, after: &Scene, name: &str, lsp: &Lsp) -> bool {
    // An edit that unmakes the link has taken the ODUs down, whatever happens to the wavelength.
    let makes_link = is_groomed(name)
        || after
            .tunnels
            .get(name)
            .is_none_or(|now| now.spec.makes_link);
    let lost_riders = before
        .riders(name)
        .filter(|_| makes_link)
        .filter_map(|(rider, own)| {
            let now = after.tunnels.get(rider)?;
            let is_unedited = now.spec == before.tunnels[rider].spec;
            // One that has another LSP may have left of its own accord.
            let has_left = now
                .lsps
                .iter()
                .any(|new| before.tunnels[rider].with_id(new.id).is_none());
            let is_lost = !own.is_retiring && own.role != Role::Restoring && !has_left;
            let is_whole = own
                .way
                .hops()
                .all(|hop| hop.link.starts_with(name) || !is_lost_link(before, after, &hop.link));
            (is_unedited && is_lost && is_whole).then(|| now.hold_priority(&own.path))
        });
    let own = after.tunnels.get(name).map_or(7, |now| {
        let weakest = |path: &str| now.hold_priority(path).max(now.hold_priority("main"));
        if now.spec == before.tunnels[name].spec {
            now.hold_priority(&lsp.path)
        } else {
            weakest("spare")
        }
    });
    let strength = lost_riders.fold(own, u8::min);
    strongest_newcomer(before, after, name).is_some_and(|newcomer| newcomer < strength)
}

/// Whether an OTN link has gone, or has become a link between other nodes.
fn is_lost_link(before: &Scene, after: &Scene, link: &str) -> bool {
    let ends = |scene: &Scene| {
        let otn = scene.topology(OTN);
        let found = otn.link(otn.link_id(link)?);
        Some((found.from.clone(), found.to.clone()))
    };
    ends(before) != ends(after)
}

pub fn has_lost_a_link(before: &Scene, after: &Scene, lsp: &Lsp) -> bool {
    lsp.way.hops().any(|hop| match lsp.way.network.as_str() {
        OTN => {
            let below = before.carrier_of(&hop.link).and_then(Seen::active);
            let is_severed =
                |below: &Lsp| below.way.network != OTN && has_lost_a_link(before, after, below);
            is_lost_link(before, after, &hop.link) || below.is_some_and(is_severed)
        }
        _ => !after.model.config.links.contains_key(&hop.link),
    })
}

/// Whether the tunnel is frozen, and has left the LSP that carried it for another one that it had.
pub fn is_frozen_on_another_lsp(before: &Scene, after: &Scene, name: &str) -> bool {
    let Some((left, now)) = before.carrying(name).zip(after.tunnels.get(name)) else {
        return false;
    };
    let is_other = |lsp: &Lsp| lsp.id != left.id && before.tunnels[name].with_id(lsp.id).is_some();
    now.status.orders.is_frozen
        && now
            .with_id(left.id)
            .is_some_and(|lsp| after.is_whole(&lsp.way))
        && now.active().is_some_and(is_other)
}

pub fn traffic_stays(before: &Scene, after: &Scene, cause: &Cause) {
    for name in before.tunnels.keys() {
        let Some(lsp) = before
            .carrying(name)
            .filter(|_| after.carrying(name).is_none())
        else {
            continue;
        };
        let is_given_up = match after.tunnels.get(name) {
            None if is_groomed(name) => before.riders(name).all(|(rider, own)| {
                let now = after.tunnels.get(rider).filter(|now| now.wants_lsps());
                let has_other_reason = has_other_reason(before, after, name, rider, own);
                now.is_none()
                    || before
                        .carrying(rider)
                        .is_none_or(|active| active.id != own.id)
                    || has_other_reason
                    || (*cause == Cause::Rollback
                        && rollback_may_take_traffic(before, after, rider, own))
            }),
            None => true,
            Some(now) => !now.wants_lsps(),
        };
        let has_failed = has_lost_a_link(before, after, lsp) || !after.is_whole(&lsp.way);
        let is_commanded = (*cause == Cause::Operator(name.clone()) || *cause == Cause::Restore)
            && after
                .tunnels
                .get(name)
                .is_some_and(|now| now.status.orders != before.tunnels[name].status.orders);
        // `commands_outlast_a_restore` checks that the live store had it on that route.
        let stays_frozen =
            *cause == Cause::Restore && is_frozen_on_another_lsp(before, after, name);
        Check::LostTrafficHasAReason.count();
        assert!(
            Exemption::TrafficIsGivenUp.when(is_given_up)
                || Exemption::PathHasFailed.when(has_failed)
                || Exemption::Commanded.when(is_commanded || stays_frozen)
                || Exemption::Preempted.when(may_be_preempted(before, after, name, lsp))
                || Exemption::OduFindsNoRoomInAFallback.when(rides_a_fallback(before, after, lsp))
                || (*cause == Cause::Rollback
                    && rollback_may_take_traffic(before, after, name, lsp)),
            "2: {name} has lost its traffic, which was on {lsp:?}"
        );
    }
    if let Some(pending) = before
        .model
        .pending
        .as_ref()
        .filter(|_| *cause == Cause::Rollback)
    {
        let moved = pending.moved.iter().filter(|name| before.is_up(name));
        moved.for_each(|_| Check::TrafficOutlastsARollback.count());
    }
}

/// Whether a wavelength under the ODU has lost its LSP, and goes on at a lower rate.
fn rides_a_fallback(before: &Scene, after: &Scene, lsp: &Lsp) -> bool {
    let has_fallen_back = |link: &str| {
        let name = link.trim_end_matches(":reverse");
        let (old, new) = (before.carrying(name)?, after.carrying(name)?);
        let is_forced = has_lost_a_link(before, after, old)
            || !after.is_whole(&old.way)
            || may_be_preempted(before, after, name, old);
        Some(is_forced && line_gbps(&new.way) < line_gbps(&old.way))
    };
    lsp.way.network == OTN
        && lsp
            .way
            .hops()
            .any(|hop| has_fallen_back(&hop.link) == Some(true))
}

/// Whether an ODU has left a wavelength for a reason that is not that the wavelength has gone.
fn has_other_reason(
    before: &Scene,
    after: &Scene,
    wavelength: &str,
    rider: &str,
    lsp: &Lsp,
) -> bool {
    let is_elsewhere = |link: &str| link.trim_end_matches(":reverse") != wavelength;
    // With another mode it has become another signal, in which the old labels mean nothing.
    let has_lost_its_mode = before.tunnels[wavelength].lsps.iter().any(|own| {
        mode_of(&own.way).is_some_and(|mode| !after.model.config.modes.contains_key(&mode))
    });
    has_lost_its_mode
        || after.carrying(rider).is_some()
        || may_be_preempted(before, after, rider, lsp)
        || lsp
            .way
            .hops()
            .any(|hop| is_elsewhere(&hop.link) && !after.is_link_up(OTN, &hop.link))
        || lsp
            .way
            .hops()
            .any(|hop| is_elsewhere(&hop.link) && is_lost_link(before, after, &hop.link))
}

/// Whether a rollback may take the traffic that is on `lsp`. It may not if a report or an operator
/// has put it there.
fn rollback_may_take_traffic(before: &Scene, after: &Scene, name: &str, lsp: &Lsp) -> bool {
    let pending = before.model.pending.as_ref().unwrap();
    let ends = |scene: &Scene| {
        let spec = &scene.tunnels.get(name)?.spec;
        Some((spec.source, spec.destination))
    };
    // An LSP that returns may be replaced in the same commit. That excuses only a loss of traffic
    // between the ends that the Set had given the tunnel.
    let has_returned = |other: &str, own: &Lsp| {
        pending.lsps.contains(&own.identity())
            || (pending.touched.contains(other) && ends(before) != ends(after))
    };
    let is_in_the_way = after
        .lsps()
        .any(|(other, own)| other != name && has_returned(other, own) && clash(&own.way, &lsp.way));
    !pending.moved.contains(name)
        && (Exemption::TrafficCameWithTheSet.when(!pending.carrying.contains(name))
            || Exemption::DisplacedByAReturningLsp.when(is_in_the_way))
}

/// Whether its active LSP reads as badly as another has.
pub fn has_suspect_transceiver(scene: &Scene, seen: &Seen) -> bool {
    seen.status.suspect_receiver().is_some()
        && seen.active().is_some_and(|lsp| {
            scene.has_failed_by_readings(&lsp.way)
                && scene.model.readings.has_failed_twice(&lsp.way.tunnel)
        })
}

fn is_held_off(scene: &Scene, seen: &Seen) -> bool {
    let since = seen.status.troubled_since.map(|time| time.0);
    since.is_some_and(|since| scene.now < since + u64::from(seen.spec.hold_off_ms))
}

pub fn is_kept_from_switching(scene: &Scene, seen: &Seen) -> bool {
    seen.status.orders.is_frozen || is_held_off(scene, seen)
}

pub fn bars_protection(seen: &Seen) -> bool {
    let orders = seen.status.orders;
    orders.locks_out_normal
        || orders.command == Some(lightpath::internals::control::Command::LockoutOfProtection)
}

/// A tunnel with an LSP that works carries traffic, unless a timer or an operator says otherwise.
pub fn traffic_is_where_it_can_flow(scene: &Scene) {
    for (name, seen) in &scene.tunnels {
        let is_usable = |lsp: &&Lsp| !(lsp.role == Role::Protecting && bars_protection(seen));
        let has_whole_lsp = seen
            .lsps
            .iter()
            .filter(is_usable)
            .any(|lsp| scene.is_whole(&lsp.way));
        if !has_whole_lsp {
            continue;
        }
        Check::WorkingLspIsUsed.count();
        assert!(
            scene.is_up(name)
                || Exemption::HeldOffOrFrozen.when(is_kept_from_switching(scene, seen))
                || Exemption::TransceiverIsSuspect.when(has_suspect_transceiver(scene, seen)),
            "2: {name} does not use an LSP that works"
        );
    }
}
