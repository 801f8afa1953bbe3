//! The two fibres that a row of the Links sheet describes.

use serde_json::{Value, json};

use super::row::Row;
use super::sides::Heading;
use super::table::Gravity;
use crate::import::numbers::{ATTENUATION, DB_PER_KM, FIBER_KM};

/// GNPy's defaults.
const DEFAULT_KM: f64 = 80.0;
const DEFAULT_TYPE: &str = "SSMF";
const DEFAULT_DB_PER_KM: f64 = 0.2;

/// One direction of a cable.
#[derive(Default)]
pub struct FiberFigures {
    km: Option<f64>,
    kind: Option<String>,
    /// Where `kind` stands.
    kind_address: String,
    db_per_km: Option<f64>,
    input_loss: Option<f64>,
    output_loss: Option<f64>,
    /// Of the whole fibre.
    pmd_ps: Option<f64>,
    cable: Option<String>,
}

impl FiberFigures {
    /// East and west. West takes east's figure where it has none.
    pub fn of_both_sides(row: Row<'_>) -> (Self, Self) {
        tell_of_defaults(row);
        let east = Self::read(row, &Self::default());
        let west = Self::read(row.facing(Heading::West), &east);
        (east, west)
    }

    fn read(row: Row<'_>, otherwise: &Self) -> Self {
        let kind = row.text("Fiber type");
        let kind_address = match (&kind, &otherwise.kind) {
            (None, Some(_)) => otherwise.kind_address.clone(),
            _ => row.address("Fiber type"),
        };
        Self {
            km: row.number("Distance", FIBER_KM).or(otherwise.km),
            kind: kind.or(otherwise.kind.clone()),
            kind_address,
            db_per_km: row.number("lineic att", DB_PER_KM).or(otherwise.db_per_km),
            input_loss: row.number("Con_in", ATTENUATION).or(otherwise.input_loss),
            output_loss: row.number("Con_out", ATTENUATION).or(otherwise.output_loss),
            pmd_ps: row.number("PMD", 0.0..=1000.0).or(otherwise.pmd_ps),
            // It is only a part of a name.
            cable: row.as_written("Cable id").or(otherwise.cable.clone()),
        }
    }

    pub fn uid(&self, from: &str, to: &str) -> String {
        let cable = self.cable.as_deref().unwrap_or_default();
        format!("fiber ({from} -> {to})-{cable}")
    }

    pub fn element(&self, uid: &str) -> Value {
        let km = self.km.unwrap_or(DEFAULT_KM);
        let pmd_ps = self.pmd_ps.filter(|ps| *ps > 0.0 && km > 0.0);
        json!({
            "uid": uid,
            "cell": self.kind_address,
            "type": "Fiber",
            "type_variety": self.kind.as_deref().unwrap_or(DEFAULT_TYPE),
            "is_type_assumed": self.kind.is_none(),
            "is_loss_assumed": self.db_per_km.is_none(),
            "params": {
                "length": (km * 1e3).round() / 1e3,
                "loss_coef": self.db_per_km.unwrap_or(DEFAULT_DB_PER_KM),
                "con_in": self.input_loss,
                "con_out": self.output_loss,
                "pmd_coef": pmd_ps.map(|ps| ps * 1e-12 / (km * 1e3).sqrt()),
            },
        })
    }
}

fn tell_of_defaults(east: Row<'_>) {
    let made_up = [
        ("Distance", format!("{DEFAULT_KM} km")),
        ("Fiber type", DEFAULT_TYPE.into()),
        ("lineic att", format!("{DEFAULT_DB_PER_KM} dB/km")),
    ];
    for (header, usual) in made_up {
        east.if_empty(header, Gravity::Warning, format_args!("{usual} is taken"));
    }
    east.note_empty(
        &["Con_in", "Con_out", "PMD"],
        "the library's figure is taken",
    );
    let west = east.facing(Heading::West);
    west.note_empty(&["Distance", "Fiber type", "lineic att"], "west is as east");
}
