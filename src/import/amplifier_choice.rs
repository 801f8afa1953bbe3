//! Which amplifier of the library suits a place best.

use super::amplifier_types::AmplifierEntry;
use super::equipment::Equipment;
use crate::physics::{Band, Db, Dbm};

/// Below its gain range an amplifier pads its input, and this much of that is accepted.
const TOLERATED_PADDING: Db = Db(3.0);
/// Amplifiers that fall short of the power by about the same are compared by their noise.
const ABOUT_THE_SAME: Db = Db(0.3);
/// The load for which noise figures are compared: 0 dBm in all, over 88 channels.
const DEFAULT_INPUT: Dbm = Dbm(-19.444_827);

/// The single-band types behind `names`, or else those that are for design, that cover `band`.
pub fn candidates<'a>(
    equipment: &'a Equipment,
    names: &[String],
    is_multiband: bool,
    band: Band,
) -> Vec<&'a AmplifierEntry> {
    let is_allowed = |name: &String, is_for_design: bool| match names {
        [] => is_for_design,
        _ => names.contains(name),
    };
    let is_offered = |entry: &AmplifierEntry| {
        if !is_multiband {
            return is_allowed(&entry.name, entry.is_for_design);
        }
        let mut wholes = equipment.multibands.iter();
        wholes.any(|whole| {
            is_allowed(&whole.name, whole.is_for_design) && whole.members.contains(&entry.name)
        })
    };
    let suits = |entry: &&AmplifierEntry| {
        is_offered(entry) && entry.defect.is_none() && entry.band.covers(band)
    };
    equipment.amplifiers.iter().filter(suits).collect()
}

/// What a place asks of its amplifier.
pub struct Need {
    pub gain: Db,
    /// Of all channels together.
    pub output: Dbm,
    /// How far past its flat gain an amplifier may be driven.
    pub extended_gain: Db,
    pub allows_raman: bool,
}

impl Need {
    /// How much more output the amplifier could give. Negative if it falls short.
    pub fn headroom(&self, entry: &AmplifierEntry) -> Db {
        let at_full_gain = self.output - self.gain + entry.stage.max_gain + self.extended_gain;
        at_full_gain.min(entry.max_output) - self.output
    }

    /// The quietest amplifier that meets the need, or of those that come nearest.
    pub fn choose<'a>(&self, candidates: &[&'a AmplifierEntry]) -> Option<&'a AmplifierEntry> {
        let plain = || candidates.iter().copied().filter(|entry| !entry.is_raman);
        let raman = candidates
            .iter()
            .copied()
            .filter(|entry| entry.is_raman && self.allows_raman);
        let mut fitting = Vec::new();
        fitting
            .extend(plain().filter(|entry| self.gain + TOLERATED_PADDING > entry.stage.min_gain));
        fitting.extend(raman.filter(|entry| self.gain > entry.stage.min_gain));
        if fitting.is_empty() {
            fitting.extend(plain());
        }

        let most = fitting
            .iter()
            .map(|entry| self.headroom(entry))
            .reduce(Db::max)?;
        let enough = if most.0 > 0.0 {
            Db(0.0)
        } else {
            most - ABOUT_THE_SAME
        };
        fitting.retain(|entry| self.headroom(entry) > enough);
        let noise = |entry: &AmplifierEntry| entry.stage.noise_figure(self.gain, DEFAULT_INPUT).0;
        fitting
            .into_iter()
            .min_by(|a, b| noise(a).total_cmp(&noise(b)))
    }
}
