//! The moves of a defragmentation, in the figures that people read.

use super::report::PathReport;
use crate::control::Step;
use crate::network::{Connection, SLICE};

pub struct MoveReport {
    pub from: PathReport,
    pub to: PathReport,
    /// By how much the largest free block of each link grows, summed over the links.
    pub growth_ghz: f64,
}

impl MoveReport {
    pub fn of(step: &Step) -> Self {
        let margin = step.path.request.wdm.margin;
        let report = |connection: &Connection| PathReport::of(&step.topology, connection, margin);
        Self {
            from: report(&step.relocation.from),
            to: report(&step.relocation.to),
            growth_ghz: step.growth as f64 * SLICE.ghz(),
        }
    }
}
