//! The state of a set of carriers at one point of a line.

use super::units::Db;

/// Per carrier: the power in its bandwidth, and the shares of that which are signal and amplifier
/// noise. The rest is nonlinear interference. A carrier that is off has no power.
#[derive(Clone, Debug)]
pub struct Light {
    pub watts: Vec<f64>,
    pub signal: Vec<f64>,
    pub ase: Vec<f64>,
}

/// Keeps ratios finite on a line that buries the signal.
const MIN_SHARE: f64 = 1e-12;
/// Keeps a carrier that is lit from being taken for one that is off.
const MIN_WATTS: f64 = 1e-60;

impl Light {
    /// Carriers of these powers, without noise.
    pub fn clean(watts: Vec<f64>) -> Self {
        Self {
            signal: vec![1.0; watts.len()],
            ase: vec![0.0; watts.len()],
            watts,
        }
    }

    pub fn attenuate(&mut self, loss: Db) {
        if loss.0 != 0.0 {
            let ratio = (-loss).ratio();
            self.scale(|_| ratio);
        }
    }

    /// Multiplies the power of each lit carrier by the ratio for its index.
    pub(super) fn scale(&mut self, ratio: impl Fn(usize) -> f64) {
        for (index, watts) in self.watts.iter_mut().enumerate() {
            *watts = if *watts > 0.0 {
                (*watts * ratio(index)).max(MIN_WATTS)
            } else {
                0.0
            };
        }
    }

    /// Noise adds to the power.
    pub(super) fn add_ase(&mut self, index: usize, watts: f64) {
        let total = self.watts[index] + watts;
        let kept = self.watts[index] / total;
        self.signal[index] = (self.signal[index] * kept).max(MIN_SHARE);
        self.ase[index] = self.ase[index] * kept + (1.0 - kept);
        self.watts[index] = total;
    }

    /// Interference is taken out of the power that is there.
    pub(super) fn add_interference(&mut self, shares: &[f32]) {
        for ((signal, ase), share) in self.signal.iter_mut().zip(&mut self.ase).zip(shares) {
            let kept = (1.0 - f64::from(*share)).max(MIN_SHARE);
            *signal = (*signal * kept).max(MIN_SHARE);
            *ase *= kept;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_adds_to_the_power_and_interference_comes_out_of_it() {
        let mut light = Light::clean(vec![3.0]);
        light.add_ase(0, 1.0);
        light.add_interference(&[0.5]);
        assert_eq!(light.watts, [4.0]);
        assert_eq!(light.signal, [0.375]);
        assert_eq!(light.ase, [0.125]);
    }

    #[test]
    fn no_loss_turns_a_carrier_off_and_no_gain_turns_one_on() {
        let mut light = Light::clean(vec![1e-3, 0.0]);
        light.attenuate(Db(10_000.0));
        assert!(light.watts[0] > 0.0);
        assert_eq!(light.watts[1], 0.0);
    }
}
