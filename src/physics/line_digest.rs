//! A checksum of a line's figures, which tells whether a reading was compared with this very line.
//!
//! Digests are stored. A change of what goes into one discards every stored calibration.

use super::element::{Element, Part};
use super::units::Dbm;

/// The input at which an amplifier's noise figure stands for its type.
const TYPICAL_INPUT: Dbm = Dbm(-20.0);

pub(super) fn digest_of(elements: &[Element]) -> u32 {
    let mut checksum = crc32fast::Hasher::new();
    // To a thousandth, so that the last bits of a machine's arithmetic do not count.
    let mut add = |figure: f64| checksum.update(&((figure * 1e3).round() as i64).to_le_bytes());
    for element in elements {
        match &element.part {
            Part::Fiber(fiber) => {
                add(fiber.length.0);
                add(fiber.loss().0);
                add(fiber.input_loss.0);
                add(fiber.kind.dispersion);
                add(fiber.kind.effective_area * 1e12);
                add(fiber.pumps.iter().map(|pump| pump.watts).sum());
            }
            Part::Amplifiers(site) => {
                for amplifier in site {
                    let stage = &amplifier.kind.stage;
                    add(amplifier.gain.0);
                    add(amplifier.tilt.0);
                    add(amplifier.input_loss.0);
                    add(amplifier.output_loss.0);
                    add(stage.noise_figure(amplifier.gain, TYPICAL_INPUT).0);
                }
            }
            Part::Loss(loss) => add(loss.0),
        }
    }
    checksum.finalize()
}

#[cfg(test)]
mod tests {
    use crate::physics::Db;
    use crate::physics::Part;
    use crate::physics::fixtures::{line, spans};

    #[test]
    fn a_digest_is_the_crc_32_of_the_figures_in_thousandths() {
        // Python: zlib.crc32(struct.pack("<q", 1500))
        assert_eq!(line([Part::Loss(Db(1.5))]).digest, 1_722_323_869);
        assert_ne!(spans(2).digest, spans(3).digest);
    }
}
