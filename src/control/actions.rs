//! What an operator can do without changing the configuration.

use std::sync::Arc;

use super::commit::Commit;
use super::protection::{self, Order};
use super::refusal::Refusal;
use super::spec::{Kept, Origin, TunnelSpec};
use super::status::{Move, PathStatus, Status};
use super::tunnel::Tunnel;
use crate::network::{Connection, Name, Topology};

const MAX_KEPT_RESULTS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// A disruptive one may overlap its own old slot, and moves for a better slot alone.
    Reoptimize {
        is_disruptive: bool,
    },
    /// Sets the tunnel up anew, as if it held nothing.
    Resetup,
    Protection(Order),
}

/// A result of path computation that a client asks to have kept.
pub struct KeptResult {
    /// The version of the network on which it was computed.
    pub topology: Arc<Topology>,
    pub kept: Kept,
    pub connections: Vec<Connection>,
}

impl Commit<'_> {
    /// `Err` says why the action was not carried out.
    pub(super) fn act(&mut self, name: &Name, action: Action) -> Result<(), String> {
        if action == Action::Resetup {
            let tunnel = self.state.tunnels.get(name);
            if tunnel.is_some_and(|tunnel| tunnel.status.orders.is_frozen) {
                return Err(protection::FROZEN.into());
            }
            self.clear_grades(name, |_| true);
            self.forget_bad_routes(name, |_| true);
        }
        let mut tunnel = self
            .tunnel(name)
            .ok_or_else(|| format!("there is no tunnel {name}"))?;
        match action {
            Action::Reoptimize { .. } if !tunnel.status.holds_anything() => {
                return Err("the tunnel has no LSP".into());
            }
            Action::Reoptimize { .. } if tunnel.is_locked_down() => {
                return Err("the path is locked down".into());
            }
            Action::Reoptimize {
                is_disruptive: false,
            } => tunnel.status.ask_for(Move::Optimize),
            Action::Reoptimize {
                is_disruptive: true,
            } => tunnel.status.ask_for(Move::Repack),
            Action::Resetup => {
                tunnel.status.ask_for(Move::Resetup);
                self.state.watches.remove_all_of(name);
            }
            Action::Protection(order) => {
                let group = protection::obey(tunnel.group(), order, self.now)?;
                tunnel.status.orders = group.orders;
                tunnel.status.revert_at = group.revert_at;
            }
        }
        self.await_tunnel(name);
        self.settle(name, tunnel);
        Ok(())
    }

    pub(super) fn keep(&mut self, results: Vec<KeptResult>) -> Result<Vec<Option<Name>>, Refusal> {
        if self.state.kept_results().len() + results.len() > MAX_KEPT_RESULTS {
            return Err(Refusal::Limit(format!(
                "past the limit of {MAX_KEPT_RESULTS} kept results"
            )));
        }
        Ok(results
            .into_iter()
            .map(|result| self.keep_one(result))
            .collect())
    }

    fn keep_one(&mut self, result: KeptResult) -> Option<Name> {
        let network = result.topology.name();
        let present = &self.state.networks.get(network)?.topology;
        let is_whole = |connection: &Connection| connection.carries_over(&result.topology, present);
        if !result.connections.iter().all(is_whole) {
            return None;
        }
        let path = PathStatus {
            name: TunnelSpec::IMPLIED_PRIMARY.into(),
            planned: result.connections.into_iter().map(Arc::new).collect(),
            ..PathStatus::default()
        };
        let status = Status {
            network: Some(network.clone()),
            paths: vec![path],
            wake_at: Some(result.kept.expires),
            ..Status::default()
        };
        let spec = Arc::new(TunnelSpec::of_kept(result.kept));
        let name = self.state.unused_name(&spec.origin);
        self.put(&name, Some(Tunnel { spec, status }));
        Some(name)
    }

    /// Drops the kept results of a transaction. Returns whether there were any.
    pub(super) fn forget(&mut self, transaction: &Name) -> bool {
        let is_of_it = |name: &&Name| {
            let origin = self
                .state
                .tunnels
                .get(*name)
                .map(|tunnel| &tunnel.spec.origin);
            match origin {
                Some(Origin::Kept(kept)) => kept.transaction.as_ref() == Some(transaction),
                _ => false,
            }
        };
        let names: Vec<Name> = self
            .state
            .kept_results()
            .iter()
            .filter(is_of_it)
            .cloned()
            .collect();
        for name in &names {
            self.put(name, None);
        }
        !names.is_empty()
    }
}
