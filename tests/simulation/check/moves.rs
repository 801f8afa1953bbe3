//! What a move of a defragmentation promises, beside the guarantees.

use std::collections::BTreeSet;

use lightpath::internals::control::Step;

use super::coverage::Check;
use super::exclusive::padded;
use super::scene::{Hop, Lsp, Role, Scene, is_groomed};
use crate::model::{SLOT, WDM};

fn shares_spectrum(one: &Lsp, other: &Lsp) -> bool {
    let overlap = |a: &Hop, b: &Hop| a.link == b.link && !a.units.is_disjoint(&b.units);
    one.way
        .hops()
        .any(|a| other.way.hops().any(|b| overlap(a, b)))
}

/// `after` is the very next commit.
pub fn makes_before_it_breaks(name: &str, before: &Scene, after: &Scene) {
    assert!(
        before.snapshot.config == after.snapshot.config,
        "a move has changed the configuration"
    );
    Check::MoveMakesBeforeItBreaks.count();
    let (old, new) = (&before.tunnels[name], &after.tunnels[name]);
    let is_new = |lsp: &&Lsp| old.with_id(lsp.id).is_none();
    let leaving = new.lsps.iter().find(|lsp| lsp.is_retiring);
    let leaving = leaving.expect("the old LSP has gone with the same commit");
    let mut replacements = new.lsps.iter().filter(is_new);
    let replacement = replacements.find(|lsp| lsp.path == leaving.path).unwrap();

    assert!(old.spec.may_retune, "{name} is not allowed to retune");
    if leaving.role == Role::Working && leaving.path != "second" {
        assert!(!old.spec.is_locked_down, "{name} is locked down");
        assert!(old.spec.pinned_slot.is_none(), "{name} is pinned");
    }
    for (other, lsp) in before.lsps() {
        assert!(
            !shares_spectrum(replacement, lsp),
            "{name} has moved into the spectrum of {other}"
        );
    }
}

/// In slices, summed over the links.
fn largest_free_blocks(scene: &Scene) -> i64 {
    let mut sum = 0;
    for (name, link) in &scene.model.config.links {
        let mut taken = BTreeSet::new();
        for (_, lsp) in scene.lsps().filter(|(_, lsp)| lsp.way.network == WDM) {
            let hops = lsp.way.hops().filter(|hop| hop.link == *name);
            taken.extend(hops.flat_map(|hop| padded(hop, lsp.way.guard())));
        }
        let slices: Vec<i32> = (0..i32::from(link.slots) * SLOT).collect();
        let blocks = slices.split(|slice| taken.contains(slice));
        sum += blocks.map(<[i32]>::len).max().unwrap() as i64;
    }
    sum
}

/// Both scenes are at rest.
pub fn gains_what_was_shown(step: &Step, before: &Scene, after: &Scene) {
    for name in before.tunnels.keys().filter(|name| !is_groomed(name)) {
        let has_traffic = |scene: &Scene| scene.carrying(name).is_some();
        assert!(
            has_traffic(after) || !has_traffic(before),
            "2: a move has cost {name} its traffic"
        );
        let is_up = |scene: &Scene| scene.tunnels[name].status.is_in_service();
        assert_eq!(
            step.brings_up.iter().any(|own| **own == **name),
            is_up(after) && !is_up(before),
            "6: whether a move brings up {name}"
        );
    }
    Check::MoveGainsWhatWasShown.count();
    let growth = largest_free_blocks(after) - largest_free_blocks(before);
    assert_eq!(step.growth, growth, "6: the growth of the free blocks");
    assert!(
        step.relocation.serves.is_some() || step.helps().next().is_some() || growth > 0,
        "a move gains nothing"
    );
}
