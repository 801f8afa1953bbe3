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
    let suits = |entry: &&AmplifierEntry| is_offered(entry) && entry.band.covers(band);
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

        let best_headroom = fitting
            .iter()
            .map(|entry| self.headroom(entry))
            .reduce(Db::max)?;
        let enough = if best_headroom.0 > 0.0 {
            Db(0.0)
        } else {
            best_headroom - ABOUT_THE_SAME
        };
        fitting.retain(|entry| self.headroom(entry) > enough);
        let noise = |entry: &AmplifierEntry| entry.stage.noise_figure(self.gain, DEFAULT_INPUT).0;
        fitting
            .into_iter()
            .min_by(|a, b| noise(a).total_cmp(&noise(b)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::{Hz, NoiseModel, Stage};

    /// It has a gain range of 10 dB and an output of 21 dBm.
    fn amplifier(name: &str, min_gain: f64, noise_figure: f64) -> AmplifierEntry {
        AmplifierEntry {
            name: name.into(),
            stage: Stage {
                min_gain: Db(min_gain),
                max_gain: Db(min_gain + 10.0),
                noise: NoiseModel::Fixed(Db(noise_figure)),
            },
            parts: Vec::new(),
            max_output: Dbm(21.0),
            band: Band {
                low: Hz(191.3e12),
                high: Hz(196.1e12),
            },
            ripples: Default::default(),
            pmd_ps: 0.0,
            pdl: Db(0.0),
            is_raman: false,
            has_auto_attenuator: false,
            is_for_design: true,
        }
    }

    fn need(gain: f64, output: f64) -> Need {
        Need {
            gain: Db(gain),
            output: Dbm(output),
            extended_gain: Db(2.5),
            allows_raman: false,
        }
    }

    #[test]
    fn headroom_ends_at_the_output_or_at_the_extended_gain() {
        let up_to_20_db = amplifier("", 10.0, 5.0);
        assert_eq!(need(15.0, 19.0).headroom(&up_to_20_db), Db(2.0));
        assert_eq!(need(24.0, 19.0).headroom(&up_to_20_db), Db(-1.5));
    }

    #[test]
    fn the_quietest_that_has_the_gain_is_chosen_and_else_the_nearest() {
        let low = amplifier("low", 10.0, 5.0);
        let high = amplifier("high", 20.0, 6.0);
        let chosen = |gain| &need(gain, 19.0).choose(&[&high, &low]).unwrap().name;
        assert_eq!(chosen(21.0), "low");
        assert_eq!(chosen(23.0), "high");
        assert_eq!(chosen(40.0), "high");
    }

    #[test]
    fn a_raman_amplifier_is_chosen_only_where_the_fibre_allows_it() {
        let plain = amplifier("plain", 15.0, 6.0);
        let raman = AmplifierEntry {
            is_raman: true,
            ..amplifier("raman", 15.0, 0.0)
        };
        let mut need = need(20.0, 19.0);
        assert_eq!(need.choose(&[&plain, &raman]).unwrap().name, "plain");
        need.allows_raman = true;
        assert_eq!(need.choose(&[&plain, &raman]).unwrap().name, "raman");
    }
}
