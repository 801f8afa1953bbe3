//! From a receiver's reading to a sample that has its estimate beside it.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::locate::locate;
use super::observations::{Quantity, Reading};
use super::rejection::{Rejection, check_time, finite, reject, within};
use super::tally::Flaw;
use crate::calibration::{Level, Sample, Sight};
use crate::control::state::State;
use crate::control::tunnel::Network;
use crate::network::{Name, Route, Topology};

/// No receiver works below the one end, and no transmitter is as clean as the other.
const GSNR_DB: RangeInclusive<f64> = 1.0..=50.0;
/// That of a receiver which guesses.
const BER_OF_NOISE: f64 = 0.5;

pub struct CheckedReading {
    pub index: usize,
    pub tunnel: Name,
    pub lsp: u16,
    pub sample: Sample,
}

fn level_for_ber<'a>(topology: &Topology, route: &Route, ber: f64) -> Result<Level, Rejection<'a>> {
    if !(0.0..=1.0).contains(&ber) {
        return reject(Flaw::OutOfRange, move || {
            format!("a BER of {ber} is outside 0 to 1")
        });
    }
    if ber == 0.0 {
        return Ok(Level::NoSignal);
    }
    if ber >= BER_OF_NOISE {
        return Ok(Level::ExcessiveBer);
    }

    let name = route.optical().and_then(|optical| optical.mode.clone());
    let name = name.unwrap_or_default();
    let mode = topology.library().mode(&name);
    let Some(mode) = mode.filter(|mode| !mode.ber_curve.is_empty()) else {
        return reject(Flaw::NoCurve, move || {
            format!("its mode {name:?} has no ber-curve, so report a GSNR or give it one")
        });
    };
    let is_too_high = mode
        .ber_curve
        .points()
        .last()
        .is_some_and(|worst| ber.log10() > worst.x);
    Ok(match mode.gsnr_for(ber) {
        Some(gsnr) => Level::GsnrDb(gsnr.0),
        None if is_too_high => Level::ExcessiveBer,
        None => Level::BetterThanCurve,
    })
}

pub fn check_reading<'a>(
    state: &'a State,
    index: usize,
    reading: &'a Reading,
    now: u64,
) -> Result<CheckedReading, Rejection<'a>> {
    let found = locate(state, &reading.subject)?;
    let Network { topology, ledger } = found.network;
    let value = finite(reading.value)?;
    let time = check_time(reading.time, now, topology.blueprint.monitoring)?;
    let level = match reading.quantity {
        Quantity::GsnrDb => Level::GsnrDb(within(value, GSNR_DB)?),
        Quantity::PreFecBer => level_for_ber(topology, found.route, value)?,
    };
    Ok(CheckedReading {
        index,
        tunnel: found.tunnel.clone(),
        lsp: found.lsp,
        sample: Sample {
            direction: found.direction,
            sight: Arc::new(Sight::of(topology, ledger, found.route)),
            level,
            time,
            is_unconfirmed: false,
        },
    })
}
