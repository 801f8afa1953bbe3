//! What the model remembers from commit to commit, so that no check trusts the store's own records.

use std::collections::BTreeSet;

use lightpath::internals::model::Entry;

use crate::check::{Cause, Lsp, Rendering, Scene};
use crate::model::{Model, PendingCommit};

/// The record of a confirmed commit that starts from `scene`.
pub fn pending_commit(scene: &Scene) -> PendingCommit {
    let carrying = scene.tunnels.keys().filter(|name| scene.is_up(name));
    PendingCommit {
        before: scene.model.config.clone(),
        commanded: BTreeSet::new(),
        readings_before: scene.model.readings.clone(),
        carrying: carrying.cloned().collect(),
        touched: BTreeSet::new(),
        bystanders: BTreeSet::new(),
        moved: BTreeSet::new(),
        lsps: scene.lsps().map(|(_, lsp)| lsp.identity()).collect(),
    }
}

/// A repair clears what has been read on the LSPs that are set up and that `is_repaired` picks.
pub fn note_repair(scene: &Scene, model: &mut Model, is_repaired: impl Fn(&Lsp) -> bool) {
    for (_, lsp) in scene.lsps().filter(|(_, lsp)| is_repaired(lsp)) {
        model
            .readings
            .forget(|receiver| *receiver == lsp.way.receiver(receiver.is_reverse));
    }
}

pub fn forget_outdated_rates(before: &Scene, model: &mut Model, cause: &Cause) {
    let (old, new) = (&before.model.config.tunnels, &model.config.tunnels);
    model.rates.retain(|name, _| {
        let versions = old.get(name).zip(new.get(name));
        versions.is_some_and(|(old, new)| !old.asks_for_another_signal(new))
    });
    // A rate that the Set has raised returns with the LSP that had it.
    if let Some(pending) = before
        .model
        .pending
        .as_ref()
        .filter(|_| *cause == Cause::Rollback)
    {
        let is_undone =
            |name: &String| pending.touched.contains(name) || pending.bystanders.contains(name);
        model.rates.retain(|name, _| !is_undone(name));
    }
}

fn note_changes(before: &Scene, after: &Scene, cause: &Cause, pending: &mut PendingCommit) {
    let ids = |scene: &Scene, name: &str| -> Option<Vec<u16>> {
        let lsps = scene.tunnels.get(name)?.lsps.iter();
        Some(
            lsps.filter(|lsp| !lsp.is_retiring)
                .map(|lsp| lsp.id)
                .collect(),
        )
    };
    let has_failed_over = |name: &str| {
        let left = before.tunnels.get(name).and_then(|seen| seen.active());
        left.is_some_and(|lsp| !after.is_whole(&lsp.way)) && after.is_up(name)
    };
    for name in before.tunnels.keys().chain(after.tunnels.keys()) {
        let versions = [before, after].map(|scene| scene.snapshot.state.tunnels.get(name.as_str()));
        let list = match cause {
            _ if versions[0] == versions[1] => continue,
            Cause::Set => &mut pending.touched,
            Cause::Deferred if pending.touched.contains(name) => continue,
            Cause::Deferred => &mut pending.bystanders,
            _ if ids(before, name) == ids(after, name) && !has_failed_over(name) => continue,
            _ => &mut pending.moved,
        };
        list.insert(name.clone());
    }
    let lsps = after.lsps().map(|(_, lsp)| lsp);
    pending.lsps.extend(lsps.map(Lsp::identity));
}

/// Call this once `after` has been checked.
pub fn remember(before: &Scene, after: &mut Scene, cause: &Cause, rendering: &Rendering) {
    match after.model.pending.take() {
        // A rollback brings a tunnel that has gone back with what was read on it before the Set.
        Some(mut pending) => {
            let is_gone = |tunnel: &str| !after.tunnels.contains_key(tunnel);
            after
                .model
                .readings
                .take_over(&pending.readings_before, is_gone);
            note_changes(before, after, cause, &mut pending);
            after.model.pending = Some(pending);
        }
        None => {
            let tunnels = &after.tunnels;
            after
                .model
                .readings
                .forget(|receiver| !tunnels.contains_key(&receiver.tunnel));
        }
    }
    // What an edit does to the rate may still be to come.
    if after.snapshot.state.has_backlog() {
        return;
    }
    for (name, spec) in &after.model.config.tunnels {
        let gbps = rendering.number(&Entry::Summary(name.as_str().into()), "traffic-gbps");
        if let Some(gbps) = gbps.filter(|_| spec.odu.is_none() && rendering.health(name) == "ok") {
            after.model.rates.insert(name.clone(), gbps as u32);
        }
    }
}
