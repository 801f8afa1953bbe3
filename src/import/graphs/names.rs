//! What lists of links and graph files call the few things that are read from them.

use crate::import::sheets::{ANGLE, ATTENUATION_PER_KM, Header, LENGTH};

pub const LINK_LENGTH: Header = Header::new("length")
    .or(&["distance", "dist", "len", ""])
    .measured_in(LENGTH);
pub const FIBER_TYPE: Header =
    Header::new("fiber type").or(&["fibre type", "fiber_type", "fibre_type"]);
pub const LOSS: Header = Header::new("loss_coef")
    .or(&["loss coef", "lineic att"])
    .measured_in(ATTENUATION_PER_KM);

pub const LATITUDE: Header = Header::new("latitude").or(&["lat", "y"]).measured_in(ANGLE);
pub const LONGITUDE: Header = Header::new("longitude")
    .or(&["lon", "lng", "long", "x"])
    .measured_in(ANGLE);
