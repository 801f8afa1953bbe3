//! The sheets of GNPy's workbooks, and their columns.

use super::columns::Layout;
use super::header::Header;
use super::names::{
    CABLE_ID, FIBER_TYPE_NAMES, FROM_NAMES, LENGTH_NAMES, LOSS_NAMES, SRLG, TO_NAMES, TOTAL_LOSS,
};
use super::units::{ANGLE, ATTENUATION_PER_KM, DELAY, GAIN, LENGTH, LEVEL, RATE, WIDTH};
use super::workbook::{Sheet, Workbook};
use crate::hints::{did_you_mean, excerpt};
use crate::import::faults::Faults;

pub const TARGET_POWER: &str = "per degree target power";
pub const IMPAIRMENT_IDS: &str = "from degree to degree impairment id";

pub const NODES: Layout = Layout {
    sheet: "Nodes",
    headers: &[
        Header::new("City").or(&["site", "node", "name"]),
        Header::new("State"),
        Header::new("Country"),
        Header::new("Region"),
        Header::new("Latitude").or(&["lat"]).measured_in(ANGLE),
        Header::new("Longitude")
            .or(&["lon", "lng", "long"])
            .measured_in(ANGLE),
        Header::new("Type"),
        Header::new("Booster_restriction"),
        Header::new("Preamp_restriction"),
    ],
    required: 1,
};

pub const LINKS: Layout = Layout {
    sheet: "Links",
    headers: &[
        Header::new("Node A").or(FROM_NAMES),
        Header::new("Node Z").or(TO_NAMES),
        Header::new("Distance")
            .or(LENGTH_NAMES)
            .measured_in(LENGTH)
            .known_by_unit()
            .sided(),
        Header::new("Fiber type").or(FIBER_TYPE_NAMES).sided(),
        Header::new("lineic att")
            .or(LOSS_NAMES)
            .measured_in(ATTENUATION_PER_KM)
            .known_by_unit()
            .sided(),
        TOTAL_LOSS.sided(),
        Header::new("Con_in").measured_in(GAIN).sided(),
        Header::new("Con_out").measured_in(GAIN).sided(),
        Header::new("PMD").measured_in(DELAY).sided(),
        CABLE_ID.sided(),
        SRLG.sided(),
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
        Header::new("Source").or(FROM_NAMES),
        Header::new("Destination").or(TO_NAMES),
        Header::new("route id").or(&[
            "route_id",
            "id",
            "request id",
            "request-id",
            "request_id",
            "service id",
            "service_id",
            "name",
        ]),
        Header::new("TRX type").or(&["trx_type", "transceiver", "transponder"]),
        Header::new("Mode").or(&["trx_mode", "trx mode"]),
        Header::new("System: spacing")
            .or(&["spacing"])
            .measured_in(WIDTH),
        Header::new("System: input power").measured_in(LEVEL),
        Header::new("System: nb of channels"),
        Header::new("routing: disjoint from").or(&["disjoint from", "disjoint_from"]),
        Header::new("routing: path"),
        Header::new("routing: is loose?").or(&["routing: is loose"]),
        Header::new("path bandwidth")
            .or(&[
                "path_bandwidth",
                "bandwidth",
                "rate",
                "bit rate",
                "bit_rate",
                "data rate",
                "capacity",
                "traffic",
            ])
            .measured_in(RATE)
            .known_by_unit(),
        Header::new("priority"),
        Header::new("protection").or(&["protection type", "protection_type"]),
        Header::new("regenerate").or(&["regeneration", "regen"]),
        Header::new("one way").or(&["one-way", "one_way", "unidirectional"]),
        Header::new("quantity").or(&["qty", "count"]),
        Header::new("year"),
    ],
    required: 2,
};

/// Of each sheet that has cells and that no reader asks for. `links` is read as a list of links.
pub fn warn_of_unknown_sheets(
    workbook: &Workbook,
    links: Option<&Sheet>,
    file: &str,
    faults: &Faults,
) {
    let known = [NODES, LINKS, EQPT, ROADMS, SERVICE].map(|layout| layout.sheet);
    let read: Vec<_> = known
        .iter()
        .filter_map(|name| workbook.sheet(name))
        .chain(links)
        .collect();
    for sheet in &workbook.sheets {
        if !sheet.rows.is_empty() && !read.iter().any(|one| std::ptr::eq(*one, sheet)) {
            let name = excerpt(&sheet.name);
            let hint = did_you_mean(&name, known);
            faults.warn(file, format_args!("the sheet {name:?} is not used{hint}"));
        }
    }
}
