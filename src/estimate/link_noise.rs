//! What one link does to a comb.

use crate::physics::{Distortion, Light};

/// At the two ends of a comb. Dispersion is as good as linear in between.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CombDistortion {
    pub first: Distortion,
    pub last: Distortion,
}

impl CombDistortion {
    pub fn least_cd(&self) -> f64 {
        self.first.cd.min(self.last.cd)
    }

    /// `place` runs from 0 at the first carrier to 1 at the last.
    pub fn at(&self, place: f64) -> Distortion {
        let nearer = if place < 0.5 { self.first } else { self.last };
        Distortion {
            cd: self.first.cd + (self.last.cd - self.first.cd) * place,
            ..nearer
        }
    }
}

/// Vectors run over the comb's carriers, in single precision to keep the search in cache.
pub struct LinkNoise {
    /// ln(1 + x) for the noise-to-signal ratio x, and minus infinity for a carrier that the link
    /// does not pass.
    pub log: Vec<f32>,
    /// The share of the output that is amplifier noise.
    pub ase: Vec<f32>,
    pub output_watts: Vec<f32>,
    /// The lowest output of a carrier that is passed.
    pub least_watts: f64,
    pub distortion: CombDistortion,
}

impl LinkNoise {
    /// `light` is at the end of the link, and was clean at its start.
    pub fn new(light: &Light, distortion: CombDistortion) -> Self {
        let mut log = Vec::with_capacity(light.watts.len());
        let mut least_watts = f64::INFINITY;
        for (signal, watts) in light.signal.iter().zip(&light.watts) {
            if *watts > 0.0 {
                log.push(-signal.ln() as f32);
                least_watts = least_watts.min(*watts);
            } else {
                log.push(f32::NEG_INFINITY);
            }
        }
        let narrow = |values: &[f64]| values.iter().map(|value| *value as f32).collect();
        Self {
            log,
            ase: narrow(&light.ase),
            output_watts: narrow(&light.watts),
            least_watts,
            distortion,
        }
    }
}
