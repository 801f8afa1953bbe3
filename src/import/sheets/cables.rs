//! The two fibres that a row of the Links sheet describes.

use serde_json::{Value, json};

use super::row::Row;
use super::sides::Heading;
use super::strand::{DEFAULT_DB_PER_KM, DEFAULT_TYPE, Strand};
use super::table::Gravity;
use crate::import::numbers::ATTENUATION;
use crate::physics::Km;

const HEADERS: [&str; 3] = ["Distance", "Fiber type", "lineic att"];

/// One direction of a cable.
#[derive(Default)]
pub struct FiberFigures {
    pub strand: Strand,
    input_loss: Option<f64>,
    output_loss: Option<f64>,
    /// Of the whole fibre.
    pmd_ps: Option<f64>,
}

impl FiberFigures {
    /// East and west. West takes east's figure where it has none.
    pub fn of_both_sides(row: Row<'_>) -> (Self, Self) {
        let east = Self::read(row, &Self::default());
        let west = Self::read(row.facing(Heading::West), &east);
        tell_of_defaults(row, &east.strand);
        (east, west)
    }

    fn read(row: Row<'_>, otherwise: &Self) -> Self {
        let mut strand = Strand::in_row(&row, HEADERS, &otherwise.strand);
        // An unknown type is the likeliest fault of the element that this becomes.
        strand.address = match (row.has("Fiber type"), &otherwise.strand.fiber_type) {
            (false, Some(_)) => otherwise.strand.address.clone(),
            _ => row.address("Fiber type"),
        };
        Self {
            strand,
            input_loss: row.number("Con_in", ATTENUATION).or(otherwise.input_loss),
            output_loss: row.number("Con_out", ATTENUATION).or(otherwise.output_loss),
            pmd_ps: row.number("PMD", 0.0..=1000.0).or(otherwise.pmd_ps),
        }
    }

    pub fn uid(&self, from: &str, to: &str) -> String {
        let cable = self.strand.cable_id.as_deref().unwrap_or_default();
        format!("fiber ({from} -> {to})-{cable}")
    }

    pub fn element(&self, uid: &str, length: Km) -> Value {
        let pmd_ps = self.pmd_ps.filter(|ps| *ps > 0.0 && length.0 > 0.0);
        let mut element = self.strand.element(uid, length, DEFAULT_TYPE);
        let params = &mut element["params"];
        params["con_in"] = json!(self.input_loss);
        params["con_out"] = json!(self.output_loss);
        params["pmd_coef"] = json!(pmd_ps.map(|ps| ps * 1e-12 / (length.0 * 1e3).sqrt()));
        element
    }
}

fn tell_of_defaults(east: Row<'_>, strand: &Strand) {
    east.if_empty(
        "Fiber type",
        Gravity::Warning,
        format_args!("{DEFAULT_TYPE} is taken"),
    );
    if !strand.has_loss() {
        let instead = format!("{DEFAULT_DB_PER_KM} dB/km is taken");
        east.if_empty("lineic att", Gravity::Warning, instead);
    }
    east.note_empty(
        &["Con_in", "Con_out", "PMD"],
        "the library's figure is taken",
    );
    east.facing(Heading::West)
        .note_empty(&HEADERS, "west is as east");
}
