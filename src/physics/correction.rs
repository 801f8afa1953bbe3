//! How much noisier a line is than its data sheets say.

use super::light::Light;
use super::units::Db;

/// Each is a factor on one kind of a line's noise. Zero is the data sheet.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Correction {
    /// On the amplifiers' spontaneous emission.
    pub ase: Db,
    /// On the nonlinear interference.
    pub interference: Db,
}

impl Correction {
    /// The larger of the two differences.
    pub fn distance_to(self, other: Self) -> Db {
        let of_ase = (self.ase - other.ase).0.abs();
        let of_interference = (self.interference - other.interference).0.abs();
        Db(of_ase.max(of_interference))
    }

    pub fn rounded_to(self, step: Db) -> Self {
        // Adding zero turns -0 into 0.
        let round = |db: Db| Db((db.0 / step.0).round() / step.0.recip() + 0.0);
        Self {
            ase: round(self.ase),
            interference: round(self.interference),
        }
    }

    /// `light` is at the end of the line, and was clean at its start. Its power stays.
    pub(super) fn apply_to(self, light: &mut Light) {
        let on_ase = self.ase.ratio();
        let on_interference = self.interference.ratio();
        for (signal, ase) in light.signal.iter_mut().zip(&mut light.ase) {
            let interference = (1.0 - *signal - *ase).max(0.0);
            let total = *signal + *ase * on_ase + interference * on_interference;
            *signal /= total;
            *ase *= on_ase / total;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::fixtures::assert_near;

    #[test]
    fn each_kind_of_noise_is_scaled_against_the_signal() {
        let mut light = Light {
            watts: vec![1e-3],
            signal: vec![0.8],
            ase: vec![0.16],
        };
        let correction = Correction {
            ase: Db::of(2.0),
            interference: Db::of(0.5),
        };
        correction.apply_to(&mut light);

        // Over the signal, 0.2 of ASE becomes 0.4, and 0.05 of interference 0.025.
        assert_near(light.ase[0] / light.signal[0], 0.4, 1e-12);
        assert_near(1.0 / light.signal[0] - 1.0, 0.425, 1e-12);
        assert_eq!(light.watts, [1e-3]);
    }
}
