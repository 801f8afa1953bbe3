//! A what-if says what then happens.

use std::collections::BTreeSet;

use lightpath::internals::control::{Standing, State};
use lightpath::internals::model::what_if::{Effect, Scenario};

use super::scene::{Lsp, Role, Scene, is_groomed};

/// `real` has had the event, and `spared` has waited as long without it. `foreseen` is the state
/// that the what-if has ended with.
pub fn has_come_true(scenario: &Scenario, foreseen: &State, spared: &Scene, real: &Scene) {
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

fn is_degraded(scene: &Scene, name: &str, lsp: &Lsp) -> bool {
    let held = scene.tunnels[name].status.active_lsp().unwrap();
    scene.margin(&lsp.way) + 1e-6 < held.margin.0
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
            true if real.tunnels[name].with_id(old.id).is_none() => &["lost", "preempted"],
            _ => &["lost"],
        };
    };

    if new.id != old.id {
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
    let is_newly_retained =
        new.standing == Standing::Retained && old.standing != Standing::Retained;
    match (is_degraded(spared, name, old), is_degraded(real, name, new)) {
        _ if is_newly_retained => &["retained"],
        (false, true) => &["degraded"],
        (true, true) => &["nothing", "degraded", "unprotected"],
        (_, false) => &["nothing", "unprotected", "less-margin", "recovered"],
    }
}

fn has_its_facts(effect: &Effect, spared: &Scene, real: &Scene) {
    let name = &*effect.name;
    let new = carrying(real, name);
    let is_darkened = is_groomed(name) && !real.tunnels.contains_key(name);
    let has_lost = carrying(spared, name).is_some() && new.is_none() && !is_darkened;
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
