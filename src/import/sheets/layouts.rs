//! The sheets of GNPy's workbooks, and their columns.

use super::columns::Layout;
use super::header::Header;
use super::units::{ANGLE, ATTENUATION_PER_KM, DELAY, GAIN, LENGTH, LEVEL, RATE, WIDTH};
use super::workbook::Workbook;
use crate::hints::{did_you_mean, excerpt};
use crate::import::faults::Faults;

pub const TARGET_POWER: &str = "per degree target power";
pub const IMPAIRMENT_IDS: &str = "from degree to degree impairment id";

pub const NODES: Layout = Layout {
    sheet: "Nodes",
    headers: &[
        Header::new("City"),
        Header::new("State"),
        Header::new("Country"),
        Header::new("Region"),
        Header::new("Latitude").measured_in(ANGLE),
        Header::new("Longitude").measured_in(ANGLE),
        Header::new("Type"),
        Header::new("Booster_restriction"),
        Header::new("Preamp_restriction"),
    ],
    required: 1,
};

pub const LINKS: Layout = Layout {
    sheet: "Links",
    headers: &[
        Header::new("Node A"),
        Header::new("Node Z"),
        Header::new("Distance").measured_in(LENGTH).sided(),
        Header::new("Fiber type").sided(),
        Header::new("lineic att")
            .measured_in(ATTENUATION_PER_KM)
            .sided(),
        Header::new("Con_in").measured_in(GAIN).sided(),
        Header::new("Con_out").measured_in(GAIN).sided(),
        Header::new("PMD").measured_in(DELAY).sided(),
        Header::new("Cable id").sided(),
    ],
    required: 2,
};

pub const EQPT: Layout = Layout {
    sheet: "Eqpt",
    headers: &[
        Header::new("Node A"),
        Header::new("Node Z"),
        Header::new("amp type").sided(),
        Header::new("att_in").measured_in(GAIN).sided(),
        Header::new("amp gain").measured_in(GAIN).sided(),
        Header::new("tilt").measured_in(GAIN).sided(),
        Header::new("att_out").measured_in(GAIN).sided(),
        Header::new("delta p").measured_in(GAIN).sided(),
    ],
    required: 2,
};

pub const ROADMS: Layout = Layout {
    sheet: "Roadms",
    headers: &[
        Header::new("Node A"),
        Header::new("Node Z"),
        Header::new(TARGET_POWER).measured_in(LEVEL),
        Header::new("type_variety"),
        Header::new("from degrees"),
        Header::new(IMPAIRMENT_IDS),
    ],
    required: 2,
};

pub const SERVICE: Layout = Layout {
    sheet: "Service",
    headers: &[
        Header::new("Source"),
        Header::new("Destination"),
        Header::new("route id"),
        Header::new("TRX type"),
        Header::new("Mode"),
        Header::new("System: spacing").measured_in(WIDTH),
        Header::new("System: input power").measured_in(LEVEL),
        Header::new("System: nb of channels"),
        Header::new("routing: disjoint from"),
        Header::new("routing: path"),
        Header::new("routing: is loose?").or(&["routing: is loose"]),
        Header::new("path bandwidth").measured_in(RATE),
        Header::new("priority"),
        Header::new("protection"),
        Header::new("regenerate"),
        Header::new("one way"),
        Header::new("quantity"),
        Header::new("year"),
    ],
    required: 2,
};

/// Of each sheet that has cells and that no reader asks for.
pub fn warn_of_unknown_sheets(workbook: &Workbook, file: &str, faults: &Faults) {
    let known = [NODES, LINKS, EQPT, ROADMS, SERVICE].map(|layout| layout.sheet);
    let read: Vec<_> = known
        .iter()
        .filter_map(|name| workbook.sheet(name))
        .collect();
    for sheet in &workbook.sheets {
        if !sheet.rows.is_empty() && !read.iter().any(|one| std::ptr::eq(*one, sheet)) {
            let name = excerpt(&sheet.name);
            let hint = did_you_mean(&name, known);
            faults.warn(file, format_args!("the sheet {name:?} is not used{hint}"));
        }
    }
}
