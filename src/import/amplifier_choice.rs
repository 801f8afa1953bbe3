//! Which amplifier of the library suits a place best.

use super::equipment::{AmplifierEntry, Equipment};
use crate::physics::{Band, Db, Dbm};

/// Below its gain range an amplifier pads its input, and this much of that is accepted.
const TOLERATED_PADDING: Db = Db(3.0);
/// Amplifiers that fall short of the power by about the same are compared by their noise.
const ABOUT_THE_SAME: Db = Db(0.3);
/// The load for which noise figures are compared: 0 dBm in all, over 88 channels.
const USUAL_INPUT: Dbm = Dbm(-19.444_827);

/// The single-band types behind `names`, or else those that are for design, that cover `band`.
pub fn candidates<'a>(
    equipment: &'a Equipment,
    names: &[String],
    is_multiband: bool,
    band: Band,
) -> Vec<&'a AmplifierEntry> {
    let is_allowed = |name: &String, is_for_design: bool| {
        if names.is_empty() {
            is_for_design
        } else {
            names.contains(name)
        }
    };
    let is_member = |entry: &AmplifierEntry| {
        equipment.multibands.iter().any(|multi| {
            is_allowed(&multi.name, multi.is_for_design) && multi.members.contains(&entry.name)
        })
    };
    let suits = |entry: &&AmplifierEntry| {
        if is_multiband {
            is_member(entry)
        } else {
            is_allowed(&entry.name, entry.is_for_design)
        }
    };
    equipment
        .amplifiers
        .iter()
        .filter(suits)
        .filter(|entry| entry.defect.is_none() && entry.band.covers(band))
        .collect()
}

/// The quietest that gives `gain` and `output`, or of those that come nearest. Also how far it falls short, as a gain of zero or less.
pub fn choose<'a>(
    candidates: &[&'a AmplifierEntry],
    gain: Db,
    output: Dbm,
    extended_gain: Db,
    allows_raman: bool,
) -> Option<(&'a AmplifierEntry, Db)> {
    let headroom = |entry: &AmplifierEntry| {
        (output - gain + entry.stage.max_gain + extended_gain).min(entry.max_output) - output
    };
    let plain = || candidates.iter().copied().filter(|entry| !entry.is_raman);
    let raman = candidates
        .iter()
        .copied()
        .filter(|entry| entry.is_raman && allows_raman && gain > entry.stage.min_gain);
    let mut fitting: Vec<&AmplifierEntry> = plain()
        .filter(|entry| gain + TOLERATED_PADDING > entry.stage.min_gain)
        .chain(raman)
        .collect();
    if fitting.is_empty() {
        fitting.extend(plain());
    }
    let most = fitting
        .iter()
        .map(|entry| headroom(entry))
        .reduce(Db::max)?;
    fitting.retain(|entry| {
        headroom(entry)
            > if most.0 > 0.0 {
                Db(0.0)
            } else {
                most - ABOUT_THE_SAME
            }
    });
    let noise = |entry: &AmplifierEntry| entry.stage.noise_figure(gain, USUAL_INPUT);
    let best = fitting.into_iter().reduce(|best, entry| {
        if noise(entry) < noise(best) {
            entry
        } else {
            best
        }
    })?;
    Some((best, headroom(best).min(Db(0.0))))
}
