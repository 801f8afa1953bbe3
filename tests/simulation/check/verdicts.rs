//! Guarantee 9, `ok` is earned, and guarantee 11, every view gives one account.

use lightpath::internals::control::{Health, Standing};
use lightpath::internals::estimate::live_gsnr;
use lightpath::internals::model::{Entry, overview};

use super::constraints::{is_disjoint, line_gbps, meets, mode_of, wanted_separation};
use super::coverage::Check;
use super::neighbours::lit;
use super::scene::{Lsp, Role, Scene, Seen};
use super::traffic::bars_protection;
use super::{Cause, Rendering};
use crate::model::{DEAD_SPAN_DB, WDM};
use crate::readings::Receiver;

/// The summary rounds its figures to this.
const ROUNDING_DB: f64 = 0.011;

/// What a receiver's last reading has beyond its mode's need and its tunnel's margin.
fn measured_margin(scene: &Scene, lsp: &Lsp, receiver: &Receiver) -> Option<f64> {
    let required = scene.model.config.modes.get(&mode_of(&lsp.way)?)?;
    let margin_db = scene.tunnels[&receiver.tunnel].spec.margin_db;
    Some(scene.model.readings.of(receiver)?.gsnr_db? - required - f64::from(margin_db))
}

fn reads_below_required(scene: &Scene, lsp: &Lsp) -> bool {
    scene
        .receivers(&lsp.way)
        .any(|heard| heard.bad_in_a_row > 0)
}

fn reads_badly(scene: &Scene, lsp: &Lsp) -> bool {
    let lacks_margin = |is_reverse: bool| {
        measured_margin(scene, lsp, &lsp.way.receiver(is_reverse)).is_some_and(|db| db < 0.0)
    };
    reads_below_required(scene, lsp) || [false, true].into_iter().any(lacks_margin)
}

fn has_whole_rate(scene: &Scene, name: &str, lsp: &Lsp) -> bool {
    let stated = scene.tunnels[name].spec.gbps;
    let whole = stated.max(scene.model.rates.get(name).copied());
    lsp.way.network != WDM || line_gbps(&lsp.way) >= whole
}

/// Whether another LSP could take all the traffic, whichever link or risk group fails.
pub fn has_standby(scene: &Scene, name: &str) -> bool {
    let seen = &scene.tunnels[name];
    let Some(active) = scene.carrying(name) else {
        return false;
    };
    let working_path = seen.lsp(Role::Working).map_or("main", |lsp| &lsp.path);
    let protecting_path = seen
        .lsp(Role::Protecting)
        .map_or("protection", |lsp| &lsp.path);
    let kind = wanted_separation(seen, working_path, protecting_path, Role::Protecting).flatten();
    let can_take_over = |lsp: &Lsp| {
        !lsp.is_active
            && scene.is_whole(&lsp.way)
            && has_whole_rate(scene, name, lsp)
            && is_disjoint(scene, &active.way, &lsp.way, kind)
    };
    let mut pair = [Role::Working, Role::Protecting].into_iter();
    seen.spec.protection.is_some()
        && !seen.status.orders.is_frozen
        && !bars_protection(seen)
        && pair.any(|role| seen.current(role).is_some_and(can_take_over))
}

fn ok_is_earned(scene: &Scene, name: &str, seen: &Seen) {
    Check::OkIsEarned.count();
    let wrong = |what: &str| format!("9: {name} is ok, but {what}: {seen:?}");
    let active = scene.carrying(name);
    let active = active.unwrap_or_else(|| panic!("{}", wrong("carries nothing")));
    if let Err(what) = meets(scene, &seen.spec, &active.path, &active.way) {
        panic!("{}", wrong(&format!("fails {what}")));
    }
    let has_margin = scene.margin(&active.way) + 1e-4 >= f64::from(seen.spec.margin_db);
    assert!(has_margin, "{}", wrong("lacks its margin"));
    for below in active
        .way
        .hops()
        .filter_map(|hop| scene.carrier_of(&hop.link)?.active())
    {
        Check::OduFollowsItsWavelength.count();
        let margin_db = scene.tunnels[&below.way.tunnel].spec.margin_db;
        // A retained wavelength keeps the margin that it had, not that of the edit which it fails.
        let is_sound = match below.standing {
            Standing::Current => {
                scene.margin(&below.way) + 1e-4 >= f64::from(margin_db)
                    && !reads_badly(scene, below)
            }
            _ => !reads_below_required(scene, below),
        };
        assert!(is_sound, "{}", wrong("its wavelength lacks its margin"));
    }
    if scene.model.rates.contains_key(name) {
        Check::OkKeepsItsRate.count();
        assert!(
            has_whole_rate(scene, name, active),
            "{}",
            wrong("is slower")
        );
    }
    if seen.spec.protection.is_some() {
        Check::OkHasAStandby.count();
        assert!(has_standby(scene, name), "{}", wrong("has no standby"));
    }
}

fn evidence_beats_the_model(scene: &Scene, name: &str, seen: &Seen, health: &str) {
    let Some(active) = seen.active() else {
        return;
    };
    if reads_badly(scene, active) {
        Check::ReadingDeniesOk.count();
        let is_well = ["ok", "unprotected"].contains(&health);
        assert!(!is_well, "9: {name} is {health}, and reads badly");
    }
    if scene.has_failed_by_readings(&active.way) {
        Check::ReadingsFailAnLsp.count();
        assert_eq!(health, "failed", "9: readings have failed {name}");
    }
    let is_dead = |link: &String| scene.model.reports.losses.get(link) == Some(&DEAD_SPAN_DB);
    if mode_of(&active.way).is_some_and(|mode| scene.model.config.modes.contains_key(&mode))
        && active.way.hops().any(|hop| is_dead(&hop.link))
    {
        Check::DeadSpanCarriesNothing.count();
        assert_eq!(health, "failed", "9: {name} runs over a dead span");
    }
}

/// A path that the tunnel has left and taken again may still have its receiver's last reading.
fn degraded_has_a_cause(scene: &Scene, name: &str, seen: &Seen) {
    Check::DegradedHasACause.count();
    let active = seen.active().unwrap();
    let lacks_margin = scene.margin(&active.way) < f64::from(seen.spec.margin_db)
        || active
            .way
            .hops()
            .filter_map(|hop| scene.carrier_of(&hop.link))
            .any(|below| {
                below
                    .status
                    .active_lsp()
                    .is_some_and(|lsp| lsp.health == Health::Degraded)
            });
    assert!(
        lacks_margin
            || scene.model.readings.has_heard_of(name)
            || line_gbps(&active.way) < seen.kept_gbps,
        "9: {name} is degraded for nothing: {seen:?}"
    );
}

fn views_agree(scene: &Scene, rendering: &Rendering, name: &str, health: &str) {
    Check::ViewsAgree.count();
    let entry = Entry::Summary(name.into());
    let row = overview::tunnel(&scene.snapshot.state, &name.into()).unwrap();
    assert_eq!(row.health, health, "11: the health of {name}");
    let reason = rendering.text(&entry, "reason");
    assert_eq!(row.why, reason, "11: the reason of {name}");
    for (leaf, db) in [("gsnr-db", row.gsnr_db), ("margin-db", row.margin_db)] {
        let shown = rendering.number(&entry, leaf);
        assert!(
            is_near(shown, db),
            "11: {leaf} of {name} is {shown:?} and {db:?}"
        );
    }
}

pub fn is_near(one: Option<f64>, other: Option<f64>) -> bool {
    one.zip(other).map_or(one == other, |(one, other)| {
        (one - other).abs() < ROUNDING_DB
    })
}

fn worse_direction_is_shown(scene: &Scene, rendering: &Rendering, name: &str, lsp: &Lsp) {
    if lsp.way.reverse.is_empty() || lsp.way.network != WDM || lsp.standing != Standing::Current {
        return;
    }
    if scene.lsps().any(|(_, lsp)| lsp.is_retiring) {
        return;
    }
    Check::WorseDirectionIsShown.count();
    let channels = scene.lsps().filter(|(_, lsp)| lsp.is_lit);
    let ledger = lit(channels.map(|(name, lsp)| (name, &lsp.way)));
    let routes = lsp.way.connection.routes();
    let each = routes.filter_map(|route| Some(live_gsnr(scene.topology(WDM), &ledger, route)?.0));
    let worse = each.reduce(f64::min);
    let shown = rendering.number(&Entry::Summary(name.into()), "gsnr-db");
    assert!(
        is_near(shown, worse),
        "11: {name} shows {shown:?} dB, and has {worse:?}"
    );
}

/// `margin-db` is the lesser of the model's margin and the measured one.
fn margin_follows_the_reading(scene: &Scene, rendering: &Rendering, receiver: &Receiver) {
    let name = receiver.tunnel.as_str();
    let seen = &scene.tunnels[name];
    let is_read = |lsp: &&Lsp| {
        lsp.standing == Standing::Current && lsp.way.receiver(receiver.is_reverse) == *receiver
    };
    let measured = seen
        .active()
        .filter(is_read)
        .and_then(|lsp| measured_margin(scene, lsp, receiver));
    let shown = rendering.number(&Entry::Summary(name.into()), "margin-db");
    if let Some((shown, measured)) = shown.zip(measured) {
        Check::MarginFollowsTheReading.count();
        let modelled = scene.margin(&seen.active().unwrap().way) - f64::from(seen.spec.margin_db);
        assert!(
            shown < measured.min(modelled) + ROUNDING_DB,
            "9: {name} shows a margin of {shown} dB, and has {measured} and {modelled}"
        );
    }
}

pub fn verdicts_are_true(scene: &Scene, rendering: &Rendering, cause: &Cause) {
    for (name, seen) in &scene.tunnels {
        let health = rendering.health(name);
        match health.as_str() {
            "ok" => ok_is_earned(scene, name, seen),
            "degraded" => degraded_has_a_cause(scene, name, seen),
            _ => {}
        }
        evidence_beats_the_model(scene, name, seen, &health);
        views_agree(scene, rendering, name, &health);
        if let Some(lsp) = scene.carrying(name) {
            worse_direction_is_shown(scene, rendering, name, lsp);
        }
    }
    if let Cause::Reading(receiver) = cause
        && scene.tunnels.contains_key(&receiver.tunnel)
    {
        margin_follows_the_reading(scene, rendering, receiver);
    }
}

/// A reading above the required OSNR tells how a tunnel fares only until its traffic moves.
pub fn forget_outdated_readings(before: &Scene, after: &mut Scene, cause: &Cause) {
    let active = |scene: &Scene, name: &str| Some(scene.tunnels.get(name)?.active()?.id);
    let mut readings = after.model.readings.clone();
    readings.forget(|receiver| {
        let name = &receiver.tunnel;
        let is_new = |lsp: &Lsp| {
            lsp.way.receiver(receiver.is_reverse) == *receiver && before.is_set_up_next(lsp, cause)
        };
        let heard = after.model.readings.of(receiver);
        heard.is_some_and(|heard| heard.bad_in_a_row == 0)
            && (matches!(cause, Cause::Restore | Cause::Rollback)
                || active(before, name) != active(after, name)
                || after.lsps().any(|(_, lsp)| is_new(lsp)))
    });
    after.model.readings = readings;
}
