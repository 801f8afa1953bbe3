//! A network's bookings as some moves would leave them, without any tunnel having moved.

use crate::control::mobility::{Mover, may_move};
use crate::control::relocation::Relocation;
use crate::control::search::Demand;
use crate::control::state::State;
use crate::control::tunnel::Network;
use crate::network::{Connection, Holder};
use crate::routing::tentative_holder;

#[derive(Clone)]
pub(super) struct Sketch {
    pub network: Network,
    /// The same without the spectrum of the LSPs that may still move.
    pub bedrock: Network,
    pub moves: Vec<Relocation>,
}

impl Sketch {
    pub fn of(state: &State, network: &Network) -> Self {
        let ledger = &network.ledger;
        Self {
            network: network.clone(),
            bedrock: Network {
                topology: network.topology.clone(),
                ledger: ledger.without_bookings_of(|holder| may_move(state, holder)),
            },
            moves: Vec::new(),
        }
    }

    pub fn reserve(&mut self, demand: &Demand, connection: Connection) {
        let topology = &self.network.topology;
        let holder = tentative_holder(topology, &demand.tunnel, demand.request(), connection);
        self.bedrock.ledger.book(holder.clone());
        self.network.ledger.book(holder);
    }

    pub fn has_moved(&self, holder: &Holder) -> bool {
        let mut moves = self.moves.iter();
        moves.any(|own| own.lsp == holder.lsp && own.tunnel == holder.tunnel)
    }

    /// The new LSP is booked already.
    pub fn hand_over(&mut self, mover: &Mover, to: Connection) {
        for network in [&mut self.network, &mut self.bedrock] {
            let (tunnel, lsp) = (&mover.demand.tunnel, mover.lsp.id);
            network.ledger.release(tunnel, lsp, mover.connection());
        }
        self.moves.push(Relocation::of(mover, to));
    }
}
