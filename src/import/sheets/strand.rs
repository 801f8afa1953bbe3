//! What a file says of the fibre in one direction of a link.

use serde_json::{Value, json};

use super::names::{CABLE_ID, SRLG, TOTAL_LOSS};
use super::row::Row;
use crate::import::numbers::{DB_PER_KM, FIBER_KM, LOSS};
use crate::import::risk_groups::names_in;
use crate::physics::Km;

/// GNPy's defaults.
pub const DEFAULT_TYPE: &str = "SSMF";
pub const DEFAULT_DB_PER_KM: f64 = 0.2;

#[derive(Clone, Default)]
pub struct Strand {
    /// Where the file has it, for messages.
    pub address: String,
    pub length: Option<Km>,
    pub fiber_type: Option<String>,
    pub db_per_km: Option<f64>,
    /// The loss of the whole fibre, which counts where there is no coefficient.
    pub db: Option<f64>,
    pub srlgs: Vec<String>,
    pub cable_id: Option<String>,
}

impl Strand {
    /// The headers are those that the row's table has for the length, the type and the coefficient.
    /// Where a cell is empty, the figure is that of `otherwise`.
    pub fn in_row(row: &Row<'_>, [length, fiber_type, loss]: [&str; 3], otherwise: &Self) -> Self {
        let srlgs = row.text(SRLG.name).map(|text| names_in(&text));
        let mut losses = (
            row.number(loss, DB_PER_KM),
            row.number(TOTAL_LOSS.name, LOSS),
        );
        if losses == (None, None) {
            losses = (otherwise.db_per_km, otherwise.db);
        }
        Self {
            address: row.address(length),
            length: row.number(length, FIBER_KM).map(Km).or(otherwise.length),
            fiber_type: row.text(fiber_type).or(otherwise.fiber_type.clone()),
            db_per_km: losses.0,
            db: losses.1,
            srlgs: srlgs.unwrap_or_else(|| otherwise.srlgs.clone()),
            cable_id: row.as_written(CABLE_ID.name).or(otherwise.cable_id.clone()),
        }
    }

    pub fn has_loss(&self) -> bool {
        self.db_per_km.is_some() || self.db.is_some()
    }

    /// The `Fiber` of GNPy's JSON, with the members that only a derived network has.
    pub fn element(&self, uid: &str, length: Km, default_type: &str) -> Value {
        let of_total = self.db.filter(|_| length.0 > 0.0).map(|db| db / length.0);
        json!({
            "uid": uid,
            "cell": self.address,
            "type": "Fiber",
            "type_variety": self.fiber_type.as_deref().unwrap_or(default_type),
            "is_type_assumed": self.fiber_type.is_none(),
            "is_loss_assumed": !self.has_loss(),
            "srlgs": self.srlgs,
            "cable_id": self.cable_id,
            "params": {
                "length": (length.0 * 1e3).round() / 1e3,
                "loss_coef": self.db_per_km.or(of_total).unwrap_or(DEFAULT_DB_PER_KM),
            },
        })
    }
}
