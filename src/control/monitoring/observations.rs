//! What clients and devices say, before it is checked. A replica passes it on, so it serialises.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::control::contact::Contact;
use crate::control::reports::Report;
use crate::network::{Direction, Name};

/// Whose receiver it is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Subject {
    /// The receiver of the LSP on the named path, or else of the one which carries the traffic.
    Tunnel {
        name: Name,
        direction: Direction,
        #[serde(default)]
        path: Option<Name>,
    },
    /// That of the LSP which has taken it.
    Transponder {
        network: Name,
        node: Name,
        id: Arc<[u8]>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Quantity {
    GsnrDb,
    PreFecBer,
}

/// JSON has no number that is not finite, so such a value may arrive as `None`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    pub subject: Subject,
    pub quantity: Quantity,
    pub value: Option<f64>,
    /// In milliseconds since 1970. Now, if absent.
    pub time: Option<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Loss {
    Db(Option<f64>),
    /// The span goes back to its configured loss.
    Withdrawn,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LossReading {
    pub network: Option<Name>,
    pub link: Name,
    /// The uid or the index of its element. A link of one span needs none.
    pub span: Option<Name>,
    pub loss: Loss,
    pub time: Option<i64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ContactReport {
    pub network: Name,
    pub device: Name,
    /// `None` for a device that is no longer configured.
    pub contact: Option<Contact>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Observations {
    pub statuses: Vec<Report>,
    pub readings: Vec<Reading>,
    pub losses: Vec<LossReading>,
    pub contacts: Vec<ContactReport>,
    /// The readings come from no network, and are labelled so wherever they show.
    pub is_simulated: bool,
}

impl Observations {
    pub fn count(&self) -> usize {
        self.statuses.len() + self.readings.len() + self.losses.len() + self.contacts.len()
    }
}
