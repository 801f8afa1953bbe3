//! Giving a leg of a tunnel a new LSP, in place of the one that it has.

use std::sync::Arc;

use super::work::Commit;
use crate::control::protection::Leg;
use crate::control::reception::Grade;
use crate::control::spec::PathSpec;
use crate::control::status::{Health, Lsp, Standing};
use crate::control::tunnel::Tunnel;
use crate::network::{Connection, PerDirection};

/// What becomes of the LSP that a new one replaces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::control) enum Handover {
    AtOnce,
    /// It goes in a step of its own, so that subscribers see both.
    Overlapping,
}

impl Commit<'_> {
    /// Makes `connection`, which has passed every check, the LSP of the path's leg.
    pub(in crate::control) fn set_up(
        &self,
        tunnel: &mut Tunnel,
        path: &PathSpec,
        connection: Connection,
        handover: Handover,
    ) {
        let (Some(leg), Some(network)) = (path.leg(), self.state.network_of(tunnel)) else {
            return;
        };
        let replaced = tunnel.lsp(leg).cloned();
        let mut lsp = Lsp {
            id: tunnel.status.next_lsp_id(),
            health: Health::Good,
            reception: PerDirection::default(),
            standing: Standing::Current,
            is_lit: true,
            hold_priority: path.effective_hold_priority(),
            margin: path.request.wdm.margin,
            rate: connection.reserved_rate(&network.topology, path.request.rate),
            line_rate: connection.forward.line_rate(&network.topology),
            is_stand_in: leg == Leg::Restoring,
            connection: Arc::new(connection),
        };
        // Another frequency on the same links is no repair.
        let topology = &network.topology;
        if let Some(old) = replaced.as_ref().filter(|old| old.grade() != Grade::Good) {
            lsp.take_grades(topology, old, topology);
        }
        lsp.take_bad_grades(topology, &tunnel.status.bad_routes);
        // Its admission has shown that the model finds no fault with it.
        lsp.health = lsp.health_by_evidence(topology);
        if leg == Leg::Working && std::mem::take(&mut tunnel.status.seeks_new_signal) {
            tunnel.status.kept_rate = lsp.line_rate;
        }
        if replaced.as_ref().is_some_and(|old| tunnel.is_active(old)) {
            tunnel.status.active = Some(lsp.id);
        }
        drop_leg(tunnel, leg);
        if leg == Leg::Working && !replaced.as_ref().is_some_and(Lsp::is_current) {
            tunnel.status.drop_lsps(|other| !other.is_current());
        }
        // They were found beside the LSPs as those were.
        for entry in &mut tunnel.status.paths {
            entry.planned.clear();
        }
        tunnel.status.preempted_by = None;
        let entry = tunnel.status.entry(path);
        entry.lsp = Some(lsp);
        entry.fault = None;
        if handover == Handover::Overlapping {
            entry.retiring = replaced;
        }
    }
}

pub(in crate::control) fn drop_leg(tunnel: &mut Tunnel, leg: Leg) {
    if let Some(id) = tunnel.lsp(leg).map(|lsp| lsp.id) {
        tunnel.status.drop_lsps(|lsp| lsp.id == id);
    }
}
