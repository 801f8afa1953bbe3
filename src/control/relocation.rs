//! One move of one LSP, and making it.

use std::sync::Arc;

use super::commit::{Commit, Handover};
use super::mobility::Mover;
use super::refusal::Refusal;
use super::tunnel::Network;
use crate::network::{Connection, Name};
use crate::routing::{Availability, is_free};

#[derive(Clone, Debug)]
pub struct Relocation {
    pub tunnel: Name,
    pub lsp: u16,
    /// The number alone may be that of a later tunnel of the same name.
    pub from: Arc<Connection>,
    pub to: Arc<Connection>,
    /// The tunnel that it makes room for, with the moves next to it that say the same.
    pub serves: Option<Name>,
}

impl Relocation {
    pub(super) fn of(mover: &Mover, to: Connection) -> Self {
        Self {
            tunnel: mover.demand.tunnel.clone(),
            lsp: mover.lsp.id,
            from: mover.connection().clone(),
            to: Arc::new(to),
            serves: None,
        }
    }

    pub(super) fn refusal(&self, why: &str) -> Refusal {
        Refusal::Outdated(format!("tunnel {} is not moved: {why}", self.tunnel))
    }

    fn check(&self, mover: &Mover, network: &Network) -> Result<(), &'static str> {
        if *mover.connection() != self.from {
            return Err("it has moved meanwhile");
        }
        let admitted = mover.demand.admit(network, None, &self.to);
        if admitted.as_ref() == Some(&*self.to) {
            let is_no_loss = mover.loses_nothing_on(&network.topology, &self.to);
            return is_no_loss.then_some(()).ok_or("it would be worse off");
        }
        let availability = Availability {
            owner: Some(&self.tunnel),
            ..Availability::of(&network.ledger)
        };
        if is_free(&network.topology, availability, &self.to) {
            Err("its new path is down, or no longer meets its constraints and margins")
        } else {
            Err("its new slot is not free")
        }
    }
}

impl Commit<'_> {
    /// Sets the new LSP up beside the old one, which goes in the next step.
    pub(super) fn relocate(&mut self, wanted: &Relocation) -> Result<(), Refusal> {
        let name = &wanted.tunnel;
        let mover = Mover::of(&self.state, name, wanted.lsp).map_err(|why| wanted.refusal(&why))?;
        let network = self.state.networks.get(&mover.demand.network);
        let Some((network, mut tunnel)) = network.zip(self.tunnel(name)) else {
            return Err(wanted.refusal("its network is gone"));
        };
        let checked = wanted.check(&mover, network);
        checked.map_err(|why| wanted.refusal(why))?;

        let (path, connection) = (mover.demand.path(), Connection::clone(&wanted.to));
        self.set_up(&mut tunnel, path, connection, Handover::Overlapping);
        self.await_tunnel(name);
        self.settle(name, tunnel);
        Ok(())
    }
}
