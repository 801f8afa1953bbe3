//! How far a network's links lie from their data sheets, and its receivers from each other. All of
//! this is stored.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::network::Name;

/// The noise of a single reading. Receivers that scatter more than this differ for good.
pub const READING_NOISE_DB: f64 = 0.1;

/// Standard deviations. A fit learns them, and starts from the defaults.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Spread {
    /// Of the links' errors in noise figure.
    pub figure_db: f64,
    /// Of their errors in launch power.
    pub power_db: f64,
    /// The mean correction of the links that are observed, which the others may well share.
    pub common_db: f64,
    /// Of the receivers around the fit, by mode.
    pub scatter_db: BTreeMap<Name, f64>,
    /// A digest of the evidence that was fitted.
    pub basis: u32,
}

impl Default for Spread {
    fn default() -> Self {
        Self {
            figure_db: 1.0,
            power_db: 0.4,
            common_db: 0.0,
            scatter_db: BTreeMap::new(),
            basis: 0,
        }
    }
}

impl Spread {
    /// For a mode that no receiver has, it is the mean of the others'.
    pub fn scatter_of(&self, mode: &str) -> f64 {
        match self.scatter_db.get(mode) {
            Some(db) => *db,
            None if self.scatter_db.is_empty() => READING_NOISE_DB,
            None => self.scatter_db.values().sum::<f64>() / self.scatter_db.len() as f64,
        }
    }

    /// The largest, over the modes.
    pub(super) fn scatter_change(&self, former: &Self) -> f64 {
        let modes = self.scatter_db.iter();
        let changes = modes.map(|(mode, db)| (db - former.scatter_of(mode)).abs());
        changes.fold(0.0, f64::max)
    }

    /// Of the prior, for each of a link's two errors.
    pub(super) fn precisions(&self) -> [f64; 2] {
        [self.figure_db.powi(-2), self.power_db.powi(-2)]
    }
}
