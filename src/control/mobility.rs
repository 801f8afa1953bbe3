//! Which LSPs may be moved for the sake of others, and why the rest stay.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::protection::Leg;
use super::search::Demand;
use super::spec::PathSpec;
use super::state::State;
use super::status::Lsp;
use super::tunnel::{Network, Tunnel};
use crate::network::{Connection, Holder, Layer, Name, Topology};
use crate::routing::Request;

/// Why an LSP stays where it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Anchor {
    #[error("its path is locked down")]
    LockedDown,
    #[error("its frequency is pinned")]
    Pinned,
    #[error("it is not allowed to retune")]
    MayNotRetune,
    #[error("it has failed, is retained, or is moving already")]
    Unsettled,
}

/// An LSP that may move.
pub(super) struct Mover {
    /// For its replacement, which must fit beside all that the tunnel has.
    pub demand: Demand,
    pub lsp: Lsp,
}

/// A route that is pinned alone leaves the frequency free.
fn is_pinned(request: &Request) -> bool {
    let mut directions = std::iter::once(&request.forward).chain(request.reverse.as_deref());
    let tuning = request.wdm.tuning;
    directions.any(|own| own.labels.iter().any(|rule| !rule.excludes))
        || (tuning.low.is_some() && tuning.low == tuning.high)
}

impl Tunnel {
    fn held_lsps(&self) -> impl Iterator<Item = (&PathSpec, &Lsp)> {
        Leg::ALL.into_iter().filter_map(|leg| self.held(leg))
    }

    fn anchor(&self, path: &PathSpec, lsp: &Lsp, topology: &Topology) -> Option<Anchor> {
        let status = &self.status;
        let is_settled = status.pending_move.is_none()
            && status.paths.iter().all(|own| own.retiring.is_none())
            && status.lsps().all(Lsp::is_current);
        if path.lockdown {
            Some(Anchor::LockedDown)
        } else if is_pinned(&path.request) {
            Some(Anchor::Pinned)
        } else if !self.may_retune(topology) {
            Some(Anchor::MayNotRetune)
        } else {
            (!is_settled || !lsp.health.is_up()).then_some(Anchor::Unsettled)
        }
    }
}

pub(super) fn may_move(state: &State, holder: &Holder) -> bool {
    let is_free = |tunnel: &Tunnel| {
        let (path, lsp) = tunnel.held_lsps().find(|(_, lsp)| lsp.id == holder.lsp)?;
        let topology = &state.network_of(tunnel)?.topology;
        Some(tunnel.anchor(path, lsp, topology).is_none())
    };
    let tunnel = state.tunnels.get(&holder.tunnel);
    tunnel.and_then(|tunnel| is_free(tunnel)) == Some(true)
}

/// How many WDM LSPs stay for each reason, in one network or in all.
pub fn anchored(state: &State, network: Option<&Name>) -> BTreeMap<Anchor, u32> {
    let is_meant = |own: &&Network| {
        own.topology.layer() == Layer::Wdm && network.is_none_or(|name| name == own.topology.name())
    };
    let mut counts = BTreeMap::new();
    for tunnel in state.tunnels.values() {
        let Some(Network { topology, .. }) = state.network_of(tunnel).filter(is_meant) else {
            continue;
        };
        let anchor = |(path, lsp)| tunnel.anchor(path, lsp, topology);
        for anchor in tunnel.held_lsps().filter_map(anchor) {
            *counts.entry(anchor).or_default() += 1;
        }
    }
    counts
}

impl Mover {
    /// `Err` says why that LSP of the tunnel cannot move.
    pub fn of(state: &State, name: &Name, id: u16) -> Result<Self, String> {
        let tunnel = state.tunnels.get(name).ok_or("it has been deleted")?;
        let gone = "it no longer has that LSP";
        let topology = &state.network_of(tunnel).ok_or(gone)?.topology;
        let held = tunnel.held_lsps().find(|(_, lsp)| lsp.id == id);
        let (path, lsp) = held
            .filter(|_| topology.layer() == Layer::Wdm)
            .ok_or(gone)?;
        if let Some(anchor) = tunnel.anchor(path, lsp, topology) {
            return Err(anchor.to_string());
        }
        let mut demand =
            Demand::new(state, name, tunnel, tunnel.spec.index_of(path)).ok_or(gone)?;
        demand.shares.clear();
        let lsp = lsp.clone();
        Ok(Self { demand, lsp })
    }

    pub fn connection(&self) -> &Arc<Connection> {
        &self.lsp.connection
    }

    /// A move takes no more regenerators, and costs no rate. One that states its rate keeps that.
    pub fn loses_nothing_on(&self, topology: &Topology, new: &Connection) -> bool {
        let regenerators = |own: &Connection| own.forward.regenerators();
        let has_rate = self.demand.request().rate.is_some()
            || new.forward.line_rate(topology) >= self.lsp.line_rate;
        has_rate && regenerators(new) <= regenerators(self.connection())
    }
}
