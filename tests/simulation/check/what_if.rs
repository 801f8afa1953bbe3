//! Guarantee 10: a what-if says what then happens, and names all whom that harms.

use std::collections::BTreeSet;

use lightpath::internals::control::{Health, Standing, State};
use lightpath::internals::model::Summary;
use lightpath::internals::model::what_if::{Effect, Scenario};

use super::constraints::line_gbps;
use super::coverage::Check;
use super::scene::{Lsp, Role, Scene, is_groomed};
use super::verdicts::{has_standby, is_near};
use crate::model::WDM;

/// `real` has had the event, and `spared` has waited as long without it. `foreseen` is the state
/// that the what-if has ended with.
pub fn has_come_true(scenario: &Scenario, foreseen: &State, spared: &Scene, real: &Scene) {
    Check::WhatIfComesTrue.count();
    let happened = &real.snapshot.state.tunnels;
    assert!(foreseen.tunnels.keys().eq(happened.keys()), "other tunnels");
    for (name, tunnel) in happened {
        let expected = &foreseen.tunnels[name].status;
        assert_eq!(*expected, tunnel.status, "the what-if of {name}");
    }

    let names: BTreeSet<&String> = spared.tunnels.keys().chain(real.tunnels.keys()).collect();
    let mut lost = 0;
    for name in names {
        let effect = scenario.effects.iter().find(|own| *own.name == **name);
        let outcome = effect.map_or("nothing", |effect| effect.fate.name());
        let possible = possible_outcomes(name, spared, real);
        assert!(
            possible.contains(&outcome),
            "the what-if says {outcome} of {name}, and not one of {possible:?}"
        );
        harm_is_named(name, effect, spared, real);
        if let Some(effect) = effect {
            has_its_facts(effect, spared, real);
            lost += usize::from(effect.loses_traffic);
        }
        is_not_holding_off(name, real);
    }
    assert_eq!(scenario.lost_tunnels, lost);
}

fn carrying<'a>(scene: &'a Scene, name: &str) -> Option<&'a Lsp> {
    scene.tunnels.get(name).and(scene.carrying(name))
}

fn is_degraded(scene: &Scene, name: &str) -> bool {
    scene.tunnels[name].status.active_lsp().unwrap().health == Health::Degraded
}

/// What the client sends: the rate that it states, or else that of its signal.
fn traffic_gbps(scene: &Scene, name: &str) -> Option<f64> {
    Summary::find(&scene.snapshot.state, name)?.traffic_gbps()
}

/// Whether a direction goes, an end moves or the rate falls, while some traffic goes on.
fn loses_a_part(name: &str, spared: &Scene, real: &Scene) -> bool {
    let Some((old, new)) = carrying(spared, name).zip(carrying(real, name)) else {
        return false;
    };
    let flows = |lsp: &Lsp| {
        let nodes = lsp.way.nodes();
        let (source, destination) = (nodes[0], nodes[nodes.len() - 1]);
        let back = (!lsp.way.reverse.is_empty()).then_some((destination, source));
        BTreeSet::from_iter(back.into_iter().chain([(source, destination)]))
    };
    let traffic = traffic_gbps(spared, name);
    let exceeds_line = line_gbps(&new.way).is_some_and(|gbps| Some(gbps.into()) < traffic);
    !flows(old).is_subset(&flows(new)) || exceeds_line || traffic_gbps(real, name) < traffic
}

fn is_retuned(old: &Lsp, new: &Lsp) -> bool {
    let middle = |lsp: &Lsp| {
        let units = &lsp.way.forward[0].units;
        (lsp.way.network == WDM).then(|| units.first().unwrap() + units.last().unwrap())
    };
    middle(old)
        .zip(middle(new))
        .is_some_and(|(old, new)| old != new)
}

fn harm_is_named(name: &str, effect: Option<&Effect>, spared: &Scene, real: &Scene) {
    let Some((old, new)) = carrying(spared, name).zip(carrying(real, name)) else {
        return;
    };
    if is_retuned(old, new) {
        Check::NewFrequencyIsNamed.count();
        let is_named = effect.is_some_and(|effect| effect.reason.contains("its frequency goes"));
        assert!(is_named, "10: {name} is retuned, with {effect:?}");
    }
    let was_protected = Summary::find(&spared.snapshot.state, name)
        .unwrap()
        .is_protected();
    if was_protected && has_standby(spared, name) && !has_standby(real, name) {
        Check::LostStandbyIsNamed.count();
        let is_named = effect.is_some_and(|effect| effect.loses_standby);
        assert!(is_named, "10: {name} loses its standby, with {effect:?}");
    }
    let margin = |scene: &Scene, lsp: &Lsp| {
        Some(scene.margin(&lsp.way) - f64::from(scene.tunnels[name].spec.margin_db))
            .filter(|db| db.is_finite())
    };
    let margins = margin(spared, old).zip(margin(real, new));
    if margins.is_some_and(|(old, new)| !is_near(Some(old), Some(new)))
        && !real.model.readings.has_heard_of(name)
        && [spared, real]
            .iter()
            .all(|scene| scene.tunnels[name].spec.odu.is_none())
    {
        Check::MarginChangeIsNamed.count();
        assert!(
            effect.is_some(),
            "10: the margin of {name} changes: {margins:?}"
        );
    }
}

fn possible_outcomes(name: &str, spared: &Scene, real: &Scene) -> &'static [&'static str] {
    let exists = real.tunnels.contains_key(name);
    let Some(old) = carrying(spared, name) else {
        return match (spared.tunnels.contains_key(name), carrying(real, name)) {
            (true, _) if !exists => &["deleted"],
            (true, Some(_)) => &["recovered"],
            (true, None) => &["nothing", "blocked"],
            (false, Some(_)) => &["created"],
            (false, None) => &["created", "blocked"],
        };
    };
    let Some(new) = carrying(real, name) else {
        return match exists {
            false if is_groomed(name) => &["deleted"],
            true if real.tunnels[name].with_id(old.id).is_none() || old.way.network != WDM => {
                &["lost", "preempted"]
            }
            _ => &["lost"],
        };
    };
    if loses_a_part(name, spared, real) {
        Check::PartialLossIsNamed.count();
        return &["lost", "preempted"];
    }

    if new.id != old.id {
        if is_degraded(real, name) && !is_degraded(spared, name) {
            return &["degraded", "preempted"];
        }
        let seen = &real.tunnels[name];
        let has_stood_by = spared.tunnels[name].with_id(new.id).is_some();
        let is_of_pair = matches!(new.role, Role::Working | Role::Protecting);
        return match seen.with_id(old.id) {
            Some(_) if has_stood_by && is_of_pair => &["switched"],
            Some(old) if !real.is_whole(&old.way) => &["restored"],
            Some(_) => &["switched", "restored"],
            None => &["switched", "restored", "preempted"],
        };
    }
    // Each may have been restored to a route or a slot of its own while the time passed.
    if new.way.nodes() != old.way.nodes() || is_retuned(old, new) {
        return &["switched", "restored", "degraded"];
    }
    let [old_spec, new_spec] = [spared, real].map(|scene| &scene.snapshot.state.tunnels[name].spec);
    let is_newly_retained = new.standing == Standing::Retained
        && (old.standing != Standing::Retained || old_spec != new_spec);
    match (is_degraded(spared, name), is_degraded(real, name)) {
        _ if is_newly_retained => &["retained"],
        (false, true) => &["degraded"],
        (true, true) => &["nothing", "degraded", "unprotected", "more-margin"],
        (_, false) => &[
            "nothing",
            "unprotected",
            "less-margin",
            "more-margin",
            "recovered",
        ],
    }
}

fn has_its_facts(effect: &Effect, spared: &Scene, real: &Scene) {
    let name = &*effect.name;
    let new = carrying(real, name);
    let is_darkened = is_groomed(name) && !real.tunnels.contains_key(name);
    let has_lost = (carrying(spared, name).is_some() && new.is_none() && !is_darkened)
        || loses_a_part(name, spared, real);
    assert_eq!(effect.loses_traffic, has_lost, "the traffic of {name}");
    if let Some(lsp) = new {
        let route = &effect.after.as_ref().unwrap().route;
        let nodes: Vec<char> = route.iter().flat_map(|node| node.chars()).collect();
        assert_eq!(nodes, lsp.way.nodes(), "the new route of {name}");
    }
    let has_reason = !effect.reason.is_empty();
    assert!(has_reason || !effect.fate.touches_traffic(), "{effect:?}");
}

/// The model gives protection and restoration the same hold-off time.
fn is_not_holding_off(name: &str, real: &Scene) {
    let Some(seen) = real.tunnels.get(name) else {
        return;
    };
    let status = &seen.status;
    if let Some(since) = status.troubled_since.filter(|_| !status.orders.is_frozen) {
        let end = since.0 + u64::from(seen.spec.hold_off_ms);
        assert!(end <= real.now, "{name} is still holding off");
    }
}
