//! Quantities that must not be mixed up. Bare `f64`s in this module are linear and in SI units,
//! unless their name says otherwise.

use std::f64::consts::LN_10;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Neg, Sub};

pub const LIGHT_SPEED: f64 = 299_792_458.0;
pub const PLANCK: f64 = 6.626_070_15e-34;
pub const BOLTZMANN: f64 = 1.380_649e-23;
/// 0.1 nm, over which every OSNR and GSNR is stated.
pub const REFERENCE_BANDWIDTH: Hz = Hz(12.5e9);

/// What is added to an SNR over 0.1 nm for the same over the symbol rate.
pub fn to_signal_band(symbol_rate: Hz) -> Db {
    Db::of(REFERENCE_BANDWIDTH.0 / symbol_rate.0)
}

macro_rules! quantities {
    ($($(#[$doc:meta])* $name:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
        pub struct $name(pub f64);

        #[allow(dead_code, reason = "not every unit needs both")]
        impl $name {
            pub fn min(self, other: Self) -> Self {
                Self(self.0.min(other.0))
            }

            pub fn max(self, other: Self) -> Self {
                Self(self.0.max(other.0))
            }
        }
    )*};
}
quantities!(
    /// A gain, a loss or a signal-to-noise ratio.
    Db,
    /// A power, in decibels over 1 mW.
    Dbm,
    /// A frequency, a width of spectrum or a symbol rate.
    Hz,
    Km,
    /// A bit rate, in Gbit/s.
    Gbps
);

macro_rules! sums {
    ($($left:ident + $right:ident),*) => {$(
        impl Add<$right> for $left {
            type Output = Self;

            fn add(self, other: $right) -> Self {
                Self(self.0 + other.0)
            }
        }

        impl AddAssign<$right> for $left {
            fn add_assign(&mut self, other: $right) {
                self.0 += other.0;
            }
        }

        impl Sub<$right> for $left {
            type Output = Self;

            fn sub(self, other: $right) -> Self {
                Self(self.0 - other.0)
            }
        }
    )*};
}
sums!(Db + Db, Dbm + Db, Hz + Hz, Km + Km, Gbps + Gbps);

macro_rules! totals {
    ($($name:ident),*) => {$(
        impl Sum for $name {
            fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
                Self(parts.map(|part| part.0).sum())
            }
        }
    )*};
}
totals!(Db, Km, Gbps);

impl Sub for Dbm {
    type Output = Db;

    fn sub(self, other: Self) -> Db {
        Db(self.0 - other.0)
    }
}

impl Neg for Db {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Db {
    pub fn of(ratio: f64) -> Self {
        Self(10.0 * ratio.log10())
    }

    pub fn ratio(self) -> f64 {
        if self.0 == 0.0 {
            1.0
        } else {
            (self.0 * (LN_10 / 10.0)).exp()
        }
    }
}

impl Dbm {
    pub fn of(watts: f64) -> Self {
        Self(Db::of(watts).0 + 30.0)
    }

    pub fn watts(self) -> f64 {
        Db(self.0 - 30.0).ratio()
    }
}

impl Gbps {
    /// The TE models state bandwidth in bytes per second.
    pub fn from_bytes_per_second(bytes: f64) -> Self {
        Self(bytes * 8e-9)
    }

    pub fn bytes_per_second(self) -> f64 {
        self.0 * 1e9 / 8.0
    }

    /// The rate of so many carriers together.
    pub fn times(self, carriers: usize) -> Self {
        Self(self.0 * carriers as f64)
    }
}

impl Hz {
    /// To the nearest Hz, so that frequencies on the grid compare as equal.
    pub fn from_thz(thz: f64) -> Self {
        Self((thz * 1e12).round())
    }

    pub fn from_ghz(ghz: f64) -> Self {
        Self((ghz * 1e9).round())
    }

    pub fn thz(self) -> f64 {
        self.0 / 1e12
    }

    pub fn ghz(self) -> f64 {
        self.0 / 1e9
    }
}

/// A range of frequencies, ends included.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Band {
    pub low: Hz,
    pub high: Hz,
}

impl Band {
    pub fn holds(self, centre: Hz, width: Hz) -> bool {
        self.low.0 <= centre.0 - width.0 / 2.0 && centre.0 + width.0 / 2.0 <= self.high.0
    }

    /// Of a comb whose centres lie in it, from its lower end on.
    pub fn channel_count(self, spacing: Hz) -> f64 {
        ((self.high - self.low).0 / spacing.0).floor() + 1.0
    }

    /// Whether a transceiver may tune over it. A comb costs the square of its size.
    pub fn check_channel_count(self, slot_width: Hz) -> Result<(), String> {
        const MAX_CHANNELS: f64 = 2048.0;
        const NARROWEST_SLOT_GHZ: f64 = 12.5;

        let channels = (self.high - self.low).ghz() / slot_width.ghz().max(NARROWEST_SLOT_GHZ);
        if channels > MAX_CHANNELS {
            return Err(format!(
                "the range holds more than the limit of {MAX_CHANNELS} channels"
            ));
        }
        Ok(())
    }

    pub fn covers(self, other: Self) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    /// What two sets of bands have in common, lowest first.
    pub fn common(these: &[Self], those: &[Self]) -> Vec<Self> {
        let mut bands = Vec::new();
        for this in these {
            bands.extend(those.iter().filter_map(|that| this.overlap(*that)));
        }
        bands.sort_by(|a, b| a.low.0.total_cmp(&b.low.0));
        bands
    }

    /// `None` also for bands that only touch.
    pub fn overlap(self, other: Self) -> Option<Self> {
        let low = self.low.max(other.low);
        let high = self.high.min(other.high);
        (low < high).then_some(Self { low, high })
    }

    /// Zero within the band.
    pub fn distance_to(self, frequency: Hz) -> Hz {
        let below = self.low - frequency;
        let above = frequency - self.high;
        below.max(above).max(Hz(0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::fixtures::{assert_near, band};

    #[test]
    fn decibels_are_of_power() {
        assert_near(Db(3.0103).ratio(), 2.0, 1e-6);
        assert_near(Db::of(100.0).0, 20.0, 1e-12);
        assert_near(Dbm(0.0).watts(), 1e-3, 1e-15);
        assert_near(Dbm::of(1.0).0, 30.0, 1e-12);
    }

    #[test]
    fn a_band_holds_a_slot_only_if_it_holds_both_its_edges() {
        let holds = |thz| band(191.3, 196.1).holds(Hz::from_thz(thz), Hz::from_ghz(50.0));
        assert_eq!(
            [191.3, 191.325, 196.075, 196.1].map(holds),
            [false, true, true, false]
        );
    }

    #[test]
    fn bands_that_only_touch_have_nothing_in_common() {
        let c_and_l = [band(191.3, 196.1), band(186.3, 190.1)];
        let common = Band::common(&c_and_l, &[band(190.1, 192.0)]);
        assert_eq!(common, [band(191.3, 192.0)]);
    }
}
