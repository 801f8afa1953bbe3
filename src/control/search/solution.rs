//! What a query finds.

use super::demand::Demand;
use crate::network::{Connection, Holder, Name, Priority};
use crate::routing::Found;

/// An LSP that must go.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Victim {
    /// First, so that the strongest sort first.
    pub hold_priority: Priority,
    pub tunnel: Name,
    pub lsp: u16,
}

impl Victim {
    pub fn of(holder: &Holder) -> Self {
        Self {
            hold_priority: holder.hold_priority,
            tunnel: holder.tunnel.clone(),
            lsp: holder.lsp,
        }
    }

    pub fn is(&self, holder: &Holder) -> bool {
        self.lsp == holder.lsp && self.tunnel == holder.tunnel
    }
}

/// Another tunnel's new route, which is booked at the same time.
#[derive(Clone, Debug)]
pub struct Displacement {
    pub demand: Demand,
    pub connection: Connection,
}

#[derive(Clone, Debug)]
pub struct Solution {
    pub connection: Connection,
    /// The secondary's route of a pair, or the further alternatives.
    pub others: Vec<Connection>,
    pub victims: Vec<Victim>,
    pub displaced: Vec<Displacement>,
}

impl Solution {
    pub fn of(connection: Connection) -> Self {
        Self {
            connection,
            others: Vec::new(),
            victims: Vec::new(),
            displaced: Vec::new(),
        }
    }

    pub(super) fn of_all(found: Vec<Found>) -> Option<Self> {
        let mut connections = found.into_iter().map(|found| found.connection);
        let first = Self::of(connections.next()?);
        Some(Self {
            others: connections.collect(),
            ..first
        })
    }
}
