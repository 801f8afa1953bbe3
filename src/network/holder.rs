//! An LSP as the ledger knows it, and what it holds on one link or at one node.

use std::sync::Arc;

use super::ids::Name;
use super::otn::PlacedOdu;
use super::priority::Priority;
use super::route::{Claim, Connection, Label, Signal};
use super::spectrum::Taken;
use crate::physics::{Db, Gbps};

/// An LSP, as far as those who compete with it need to know it.
#[derive(Clone, Debug, PartialEq)]
pub struct Holder {
    pub tunnel: Name,
    pub lsp: u16,
    pub connection: Arc<Connection>,
    /// Of the direction that is booked.
    pub signal: Signal,
    pub hold_priority: Priority,
    /// Whether there is light in the slot, as opposed to a reservation only.
    pub lit: bool,
    /// What it counts for against a link's bandwidth limits.
    pub rate: Gbps,
    /// What it must keep, beside the system margin.
    pub margin: Db,
    /// It carries its tunnel's traffic only in place of another LSP, whose regenerators it shares.
    pub is_stand_in: bool,
    /// It no longer meets its configuration, and stays only until it is replaced.
    pub is_outdated: bool,
}

impl Holder {
    /// No LSP has this number, so nothing that ignores LSPs by their number ignores these holders.
    pub const TENTATIVE: u16 = 0;

    /// For a connection that no LSP has yet. It is lit, and cannot be preempted.
    pub fn tentative(tunnel: Name, connection: Connection) -> Self {
        Self {
            tunnel,
            lsp: Self::TENTATIVE,
            signal: connection.forward.signal.clone(),
            connection: Arc::new(connection),
            hold_priority: Priority::STRONGEST,
            lit: true,
            rate: Gbps(0.0),
            margin: Db(0.0),
            is_stand_in: false,
            is_outdated: false,
        }
    }

    pub fn is_same_lsp(&self, other: &Self) -> bool {
        self.lsp == other.lsp && self.tunnel == other.tunnel
    }

    /// Whether `self`, a later form of `old`, stands in the way of less than `old` did.
    pub fn yields_more_than(&self, old: &Self) -> bool {
        self.connection != old.connection
            || old.hold_priority.is_stronger_than(self.hold_priority)
            || self.rate < old.rate
            || self.margin < old.margin
            || self.is_stand_in != old.is_stand_in
            || self.is_outdated != old.is_outdated
    }
}

/// What an LSP holds on one link.
#[derive(Clone, Debug, PartialEq)]
pub struct Booking {
    pub holder: Arc<Holder>,
    pub label: Label,
}

impl Booking {
    pub fn odu(&self) -> Option<PlacedOdu<'_>> {
        match (&self.holder.signal, &self.label) {
            (Signal::Odu(odu), Label::Odu(label)) => Some(PlacedOdu { odu: *odu, label }),
            _ => None,
        }
    }

    pub fn guard(&self) -> u16 {
        if let Signal::Optical(optical) = &self.holder.signal {
            optical.guard
        } else {
            0
        }
    }

    pub fn add_to(&self, taken: &mut Taken) {
        for placed in self.label.carriers() {
            taken.slots.insert(placed.slot.slices());
            if self.guard() > 0 {
                taken.guards.insert(placed.slot.padded(self.guard()));
            }
        }
    }
}

/// What an LSP holds at one node.
#[derive(Clone, Debug, PartialEq)]
pub struct HeldClaim {
    pub holder: Arc<Holder>,
    pub claim: Claim,
}
