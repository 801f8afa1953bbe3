//! A move of a defragmentation, with links and nodes by name, as clients and replicas pass it on.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};

use super::error::Error;
use super::stored_connection::StoredConnection;
use crate::control::{Relocation, State, Step};
use crate::hints::excerpt;
use crate::network::Name;

/// It grants nothing: the move is checked whole when it is made.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MoveTicket {
    tunnel: Name,
    lsp: u16,
    from: StoredConnection,
    to: StoredConnection,
    serves: Option<Name>,
}

impl MoveTicket {
    pub fn of(step: &Step) -> Self {
        let relocation = &step.relocation;
        Self {
            tunnel: relocation.tunnel.clone(),
            lsp: relocation.lsp,
            from: StoredConnection::of(&relocation.from, &step.topology),
            to: StoredConnection::of(&relocation.to, &step.topology),
            serves: relocation.serves.clone(),
        }
    }

    /// Whether the two make room for one tunnel.
    pub fn goes_with(&self, other: &Self) -> bool {
        self.serves.is_some() && self.serves == other.serves
    }

    pub fn encode(&self) -> String {
        URL_SAFE_NO_PAD.encode(serde_json::to_vec(self).unwrap_or_default())
    }

    pub fn decode(text: &str) -> Option<Self> {
        serde_json::from_slice(&URL_SAFE_NO_PAD.decode(text).ok()?).ok()
    }

    /// The move in the terms of `state`.
    pub fn read(self, state: &State) -> Result<Relocation, Error> {
        let name = excerpt(&self.tunnel).to_string();
        let refuse = |why: &str| Error::Precondition(format!("tunnel {name} is not moved: {why}"));
        let tunnel = state.tunnels.get(&self.tunnel);
        let tunnel = tunnel.ok_or_else(|| refuse("it has been deleted"))?;
        let network = state.network_of(tunnel);
        let topology = &network
            .ok_or_else(|| refuse("its network is gone"))?
            .topology;
        let read = |stored: StoredConnection| stored.read(topology).map_err(|why| refuse(&why));
        Ok(Relocation {
            tunnel: self.tunnel,
            lsp: self.lsp,
            from: read(self.from)?,
            to: read(self.to)?,
            serves: self.serves,
        })
    }
}
