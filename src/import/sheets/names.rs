//! The usual names of the columns and attributes that several kinds of file have.

use super::header::Header;
use super::units::{ATTENUATION_PER_KM, GAIN, LENGTH};

pub const FROM_NAMES: &[&str] = &[
    "from", "source", "src", "origin", "start", "node a", "node_a", "site a", "site_a", "a end",
    "a-end", "node 1", "node_1",
];
pub const TO_NAMES: &[&str] = &[
    "to",
    "target",
    "destination",
    "dest",
    "dst",
    "end",
    "node z",
    "node_z",
    "node b",
    "node_b",
    "site z",
    "site_z",
    "site b",
    "site_b",
    "z end",
    "z-end",
    "b end",
    "node 2",
    "node_2",
];
/// With the empty name among them, a unit alone is a title too.
pub const LENGTH_NAMES: &[&str] = &[
    "length",
    "distance",
    "dist",
    "len",
    "",
    "fibre length",
    "fiber length",
    "fibre_length",
    "fiber_length",
    "link length",
    "link_length",
    "cable length",
    "cable_length",
    "route length",
    "span length",
    "span_length",
];
pub const LOSS_NAMES: &[&str] = &[
    "loss coef",
    "lineic att",
    "loss",
    "attenuation",
    "att",
    "fibre loss",
    "fiber loss",
    "loss coefficient",
    "loss_coefficient",
    "attenuation coefficient",
    "loss_coef",
    "loss per km",
    "loss_per_km",
];
pub const FIBER_TYPE_NAMES: &[&str] = &["fibre type", "fiber_type", "fibre_type"];

pub const LINK_LENGTH: Header = Header::new("length")
    .or(LENGTH_NAMES)
    .measured_in(LENGTH)
    .known_by_unit();
pub const FIBER_TYPE: Header = Header::new("fiber type").or(FIBER_TYPE_NAMES);
pub const LOSS: Header = Header::new("loss_coef")
    .or(LOSS_NAMES)
    .measured_in(ATTENUATION_PER_KM)
    .known_by_unit();
/// The names that [`LOSS`] has too come last, so that they mean this only with the unit dB.
pub const TOTAL_LOSS: Header = Header::new("total loss")
    .or(&[
        "total_loss",
        "span loss",
        "span_loss",
        "link loss",
        "link_loss",
        "total attenuation",
        "measured loss",
        "loss",
        "attenuation",
        "fibre loss",
        "fiber loss",
    ])
    .measured_in(GAIN);
pub const SRLG: Header =
    Header::new("srlg").or(&["srlgs", "srlg id", "srlg_id", "risk group", "risk groups"]);
pub const CABLE_ID: Header = Header::new("Cable id").or(&["cable_id", "cable-id"]);
