//! A GSNR, and how it would move if one link were noisier.

use crate::physics::{Correction, Db};

/// A linear sum of sensitivities could pass zero, which no correction of real noise does.
const LEAST_RATIO: f64 = 0.01;

/// The share that one link has of the noise at a receiver, by kind.
///
/// It is the derivative of that noise by the link's own. Links multiply their 1 + x, so the shares
/// of a long path add up to a little more than all.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NoiseShare {
    pub ase: f64,
    pub interference: f64,
}

impl NoiseShare {
    /// `log` is the link's ln(1 + x), and `ase` the part of its output that is amplifier noise.
    pub(super) fn of_link(log: f64, ase: f64) -> Self {
        let noise = -(-log).exp_m1();
        let of_ase = if noise > 0.0 {
            (ase / noise).min(1.0)
        } else {
            0.0
        };
        Self {
            ase: log * of_ase,
            interference: log * (1.0 - of_ase),
        }
    }

    pub fn total(self) -> f64 {
        self.ase + self.interference
    }

    /// The same noise after a correction, still as a share of what the receiver had before.
    pub fn corrected(self, correction: Correction) -> Self {
        Self {
            ase: self.ase * correction.ase.ratio(),
            interference: self.interference * correction.interference.ratio(),
        }
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self {
            ase: self.ase * factor,
            interference: self.interference * factor,
        }
    }
}

/// Of one carrier over one transparent segment.
#[derive(Clone, Debug)]
pub struct Breakdown {
    pub gsnr: Db,
    /// One for each link.
    pub shares: Vec<NoiseShare>,
}

impl Breakdown {
    /// `logs` are the links' ln(1 + x) by kind. `to_reference` is 0.1 nm over the symbol rate.
    pub(super) fn new(gsnr: Db, logs: &[NoiseShare], to_reference: f64) -> Self {
        let path_log: f64 = logs.iter().map(|log| log.total()).sum();
        let slope = path_log.exp() * to_reference * gsnr.ratio();
        Self {
            gsnr,
            shares: logs.iter().map(|log| log.scaled(slope)).collect(),
        }
    }
}

/// The noise at a receiver once its links are corrected, over the noise that it had.
pub fn corrected_noise(links: impl Iterator<Item = (NoiseShare, Correction)>) -> f64 {
    let gains =
        links.map(|(share, correction)| share.corrected(correction).total() - share.total());
    (1.0 + gains.sum::<f64>()).max(LEAST_RATIO)
}
