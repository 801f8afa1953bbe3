//! How far a network's links lie from their data sheets, and its receivers from each other. All of
//! this is stored.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::network::Name;
use crate::physics::Db;

/// The noise of a single reading. Receivers that scatter more than this differ for good.
pub const READING_NOISE_DB: f64 = 0.1;

/// The quantile of the normal distribution for an interval of 95 %.
const QUANTILE: f64 = 1.96;
/// What two errors for each link cannot describe, as a part of their spread.
const MISFIT: f64 = 0.1;
/// Channels on one route differ by about this. It is assumed until receivers show otherwise, and
/// weighs as much as so many of them.
const CHANNEL_DB: f64 = 0.25;
const CHANNEL_WEIGHT: f64 = 4.0;
/// Errors in launch power spread by this part of those in noise figure. A span's first connector
/// makes the one, and its last connector and its amplifier make the other.
const POWER_SPREAD: f64 = 0.75;
/// The spread of the error in noise figure that the links of a large network share.
const SHARED_FIGURE_DB: f64 = 0.7;
/// With so many links it is half that. A few links say little of what all have in common.
const HALF_SHARING_LINKS: f64 = 20.0;
/// A light load hardly shows a shared error in power. So one is believed only in proportion to the
/// shared error in ASE, of which it would be a part.
const SHARED_POWER_SPREAD: f64 = 0.22;
const LEAST_SHARED_POWER_DB: f64 = 0.03;
/// Over which the errors of a link's elements are taken to have averaged.
const SPANS_PER_LINK: f64 = 4.0;
const MAX_EXPECTED_INTERFERENCE_DB: f64 = 0.35;

/// Standard deviations. A fit learns them, and starts from the defaults.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Spread {
    /// Of the links' errors in noise figure, around what they share.
    pub figure_db: f64,
    /// The correction of ASE that all observed links share, and that the others may well have too.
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
            common_db: 0.0,
            scatter_db: BTreeMap::new(),
            basis: 0,
        }
    }
}

fn sharing_of(links: usize) -> f64 {
    let count = links as f64 + 1.0;
    count / (count + HALF_SHARING_LINKS)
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

    /// Half the 95 % interval of a new receiver's GSNR. `of_links` is the variance that the links'
    /// corrections leave, and `receivers` have been heard in this mode.
    pub(super) fn uncertainty(&self, of_links: f64, mode: &str, receivers: usize) -> Db {
        // What sets today's receivers apart for good will set a new one apart too.
        let seen = self.scatter_of(mode).powi(2) - READING_NOISE_DB.powi(2);
        let unseen = CHANNEL_WEIGHT / (CHANNEL_WEIGHT + receivers as f64) * CHANNEL_DB.powi(2);
        let of_misfit = (MISFIT * self.figure_db).powi(2);
        Db(QUANTILE * (of_links + seen.max(0.0) + unseen + of_misfit).sqrt())
    }

    /// The largest, over the modes.
    pub(super) fn scatter_change(&self, former: &Self) -> f64 {
        let modes = self.scatter_db.iter();
        let changes = modes.map(|(mode, db)| (db - former.scatter_of(mode)).abs());
        changes.fold(0.0, f64::max)
    }

    /// Of a link's own two errors.
    pub(super) fn of_link(&self) -> [f64; 2] {
        [self.figure_db, self.figure_db * POWER_SPREAD]
    }

    /// Of the two errors that so many links share.
    pub(super) fn of_shared(&self, links: usize) -> [f64; 2] {
        let power_db = LEAST_SHARED_POWER_DB + SHARED_POWER_SPREAD * self.common_db.abs();
        [SHARED_FIGURE_DB * sharing_of(links), power_db]
    }

    /// The interference that all links are expected to have on top. A span that is too hot adds
    /// more than one that is as much too cold saves: a log-normal mean is `σ² ln 10 / 20` dB up.
    pub(super) fn expected_interference_db(&self, links: usize) -> f64 {
        let [_, power_db] = self.of_link();
        let variance_of_span = SPANS_PER_LINK * (2.0 * power_db).powi(2);
        let db = variance_of_span * std::f64::consts::LN_10 / 20.0;
        db.min(MAX_EXPECTED_INTERFERENCE_DB) * sharing_of(links)
    }
}
