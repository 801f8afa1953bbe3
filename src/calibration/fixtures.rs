//! Receivers with made-up shares, for this layer's unit tests.

use super::equations::Evidence;
use super::sight::{SeenLink, Sight};

/// Of the mode `m`, over links whose noise is all ASE.
pub fn sight(shares: &[(&str, f32)]) -> Sight {
    let seen = |(name, share): &(&str, f32)| SeenLink((*name).into(), *share, 0.0);
    Sight {
        network: "net".into(),
        mode: "m".into(),
        centre: 0,
        links: shares.iter().map(seen).collect(),
        estimate_db: Some(20.0),
        configured: 0,
        measured: 0,
    }
}

/// Each reading is a sight and its deviation.
pub fn evidence(readings: &[(Sight, f64)]) -> Vec<Evidence<'_>> {
    let each = readings.iter().map(|(sight, deviation_db)| Evidence {
        sight,
        deviation_db: *deviation_db,
        time: 0,
    });
    each.collect()
}
