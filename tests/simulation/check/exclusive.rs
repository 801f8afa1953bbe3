//! Guarantee 1: nothing is given twice, and every counter equals a recount.

use std::collections::BTreeSet;

use lightpath::internals::model::Entry;

use super::coverage::Check;
use super::scene::{Hop, Lsp, Role, Scene, Way};
use super::{Cause, Rendering};
use crate::model::{OTN, SLOT, WDM};

pub fn padded(hop: &Hop, guard: i32) -> impl Iterator<Item = i32> {
    hop.units
        .iter()
        .flat_map(move |unit| unit - guard..=unit + guard)
}

/// Whether the two want the same slice, slot, port number, transponder or client port.
pub fn clash(one: &Way, other: &Way) -> bool {
    let guard = one.guard().max(other.guard());
    let overlap = |a: &Hop, b: &Hop| {
        // The configured cable is an ODU2, whose ODU0s share a pool as all do on the other servers.
        a.link == b.link
            && ((a.tpn.is_some() && a.tpn == b.tpn)
                || padded(a, guard).any(|unit| b.units.contains(&unit)))
    };
    let has_same_terminal = one.terminal().is_some() && one.terminal() == other.terminal();
    one.network == other.network
        && (has_same_terminal || one.hops().any(|a| other.hops().any(|b| overlap(a, b))))
}

/// The pair of a tunnel needs its regenerators at once. Any other LSP only takes over from them.
pub fn regenerators_in_use<'a>(
    lsps: impl Iterator<Item = (&'a str, &'a Lsp)> + Clone,
    node: char,
) -> u32 {
    let names: BTreeSet<&str> = lsps.clone().map(|(name, _)| name).collect();
    let need = |name: &str| {
        let own = lsps
            .clone()
            .filter(|(other, _)| *other == name)
            .map(|(_, lsp)| lsp);
        let (pair, others): (Vec<&Lsp>, Vec<&Lsp>) = own.partition(|lsp| {
            matches!(lsp.role, Role::Working | Role::Protecting) && !lsp.is_retiring
        });
        let at_once: u32 = pair.iter().map(|lsp| lsp.way.regenerators_at(node)).sum();
        others
            .iter()
            .map(|lsp| lsp.way.regenerators_at(node))
            .fold(at_once, u32::max)
    };
    names.into_iter().map(need).sum()
}

pub fn nothing_is_given_twice(before: &Scene, after: &Scene, cause: &Cause) {
    let lsps: Vec<(&str, &Lsp)> = after.lsps().collect();
    for (at, (name, lsp)) in lsps.iter().enumerate() {
        for (other_name, other) in lsps[..at].iter().filter(|(other, _)| other != name) {
            Check::NothingIsShared.count();
            assert!(
                !clash(&lsp.way, &other.way),
                "1: {name} and {other_name} share something: {lsp:?} {other:?}"
            );
        }
    }
    for (node, config) in &after.model.config.nodes {
        let used = regenerators_in_use(lsps.iter().copied(), *node);
        // A pool that is made smaller takes nothing away, but nothing new is taken from it either.
        let is_new_there = |(_, lsp): &(&str, &Lsp)| {
            lsp.way.regenerators_at(*node) > 0 && before.is_set_up_next(lsp, cause)
        };
        if lsps.iter().any(is_new_there) {
            Check::RegeneratorsSuffice.count();
            assert!(
                used <= config.regenerators.into(),
                "1: {used} regenerators of {node} are given"
            );
        }
    }
}

pub fn counters_equal_a_recount(scene: &Scene, rendering: &Rendering) {
    let lsps: Vec<(&str, &Lsp)> = scene.lsps().collect();
    Check::CountersEqualARecount.count();
    let used_on = |network: &str, link: &str| {
        let mut units = BTreeSet::new();
        for (_, lsp) in lsps.iter().filter(|(_, lsp)| lsp.way.network == network) {
            for hop in lsp.way.hops().filter(|hop| hop.link == link) {
                units.extend(padded(hop, lsp.way.guard()));
            }
        }
        units
    };
    for (name, link) in &scene.model.config.links {
        let slices = used_on(WDM, name)
            .range(0..SLOT * i32::from(link.slots))
            .count();
        let shown = rendering.number(
            &Entry::LinkUse(WDM.into(), name.as_str().into()),
            "used-width",
        );
        assert_eq!(
            shown,
            Some(slices as f64 * 6.25),
            "1: the used width of {name}"
        );
    }
    let otn = scene.topology(OTN);
    for name in otn.link_ids().map(|link| &otn.link(link).name) {
        let shown = rendering.number(&Entry::LinkUse(OTN.into(), name.clone()), "used");
        assert_eq!(
            shown,
            Some(used_on(OTN, name).len() as f64),
            "1: the used slots of {name}"
        );
    }
    for (name, _) in scene
        .model
        .config
        .nodes
        .iter()
        .filter(|(_, node)| node.regenerators > 0)
    {
        let shown = rendering.number(
            &Entry::Node(WDM.into(), name.to_string().into()),
            "regenerators-in-use",
        );
        let recount = regenerators_in_use(lsps.iter().copied(), *name);
        assert_eq!(
            shown,
            Some(recount.into()),
            "1: the regenerators in use at {name}"
        );
    }
}
