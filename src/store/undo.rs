//! What a confirmed commit has changed, and taking that back.
//!
//! While a commit is pending no other Set is taken, but reports, actions and timers are. So each
//! tunnel that changes is put down either to the Set or to something that a rollback leaves alone.

use std::collections::BTreeSet;
use std::ops::Deref;

use super::error::Error;
use super::records::{self, EntryRecord, TunnelRecord};
use super::snapshot::Snapshot;
use crate::control::{Former, Rollback, Tunnel};
use crate::model::{Entry, changed_configuration, read_changes};

/// What has brought a transaction about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Author {
    Set,
    Report,
    Operator,
    /// A timer or a deferred search, which may follow from the Set and may not.
    Server,
}

fn has_moved(old: Option<&Tunnel>, new: Option<&Tunnel>) -> bool {
    let lsp_ids = |tunnel: &Tunnel| -> BTreeSet<u16> {
        let paths = tunnel.status.paths.iter();
        paths
            .filter_map(|path| Some(path.lsp.as_ref()?.id))
            .collect()
    };
    let pending_move = |tunnel: &Tunnel| tunnel.status.pending_move;
    let has_failed_over = old.zip(new).is_some_and(|(old, new)| {
        let left = new
            .status
            .lsps()
            .find(|lsp| Some(lsp.id) == old.status.active);
        left.is_some_and(|lsp| !lsp.health.is_up()) && new.status.carries_traffic()
    });
    has_failed_over
        || old.map(lsp_ids) != new.map(lsp_ids)
        || old.map(pending_move) != new.map(pending_move)
}

/// Notes what the step from `old` to `new` means for a rollback, if a commit is pending.
pub fn note(old: &Snapshot, new: &mut Snapshot, author: Author) {
    let Some(mut pending) = new.meta.pending.take() else {
        return;
    };
    for entry in records::changed_entries(old, new) {
        let key = records::key_of(&entry);
        let is_noted = new.undo.contains_key(key.as_str());
        match (&entry, author) {
            (Entry::Tunnel(name), Author::Report | Author::Operator) => {
                let before = old.state.tunnels.get(name).map(Deref::deref);
                let after = new.state.tunnels.get(name).map(Deref::deref);
                if !is_noted || has_moved(before, after) {
                    pending.moved.insert(name.clone());
                } else if author == Author::Operator {
                    pending.commanded.insert(name.clone());
                }
                continue;
            }
            _ if is_noted => continue,
            (Entry::Tunnel(name), Author::Server) => {
                if pending.moved.contains(name) {
                    continue;
                }
                pending.bystanders.insert(name.clone());
            }
            _ => {}
        }
        let before = records::value_of(old, &entry).unwrap_or_default();
        new.undo.insert(key.into(), before.into());
    }
    new.meta.pending = Some(pending);
}

/// Puts the configuration back, and ends the pending commit. Returns what `control` must do.
pub fn roll_back(snapshot: &mut Snapshot) -> Result<Rollback, Error> {
    let pending = snapshot.meta.pending.take().unwrap_or_default();
    let undo = std::mem::take(&mut snapshot.undo);
    let mut entries = Vec::with_capacity(undo.len());
    for (key, value) in &undo {
        entries.push(EntryRecord {
            entry: records::entry_of(key)?,
            value,
        });
    }
    let present = snapshot.config.clone();
    let tunnels = records::apply_configuration(snapshot, &mut entries)?;
    let changed = changed_configuration(&present, &snapshot.config);
    let formers = tunnels
        .into_iter()
        .map(|TunnelRecord { name, stored }| Former {
            keeps_orders: pending.commanded.contains(&name),
            is_bystander: pending.bystanders.contains(&name),
            name,
            stored,
        });
    Ok(Rollback {
        changes: read_changes(&snapshot.config, &changed, &snapshot.state)
            .map_err(Error::damaged)?,
        formers: formers.collect(),
        moved: pending.moved,
    })
}
