//! Quantities that must not be mixed up. Bare `f64`s in this module are linear and in SI units,
//! unless their name says otherwise.

use std::f64::consts::LN_10;
use std::ops::{Add, AddAssign, Neg, Sub};

pub const LIGHT_SPEED: f64 = 299_792_458.0;
pub const PLANCK: f64 = 6.626_070_15e-34;
pub const BOLTZMANN: f64 = 1.380_649e-23;
/// 0.1 nm, over which every OSNR and GSNR is stated.
pub const REFERENCE_BANDWIDTH: Hz = Hz(12.5e9);

macro_rules! quantities {
    ($($name:ident),*) => {$(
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
quantities!(Db, Dbm, Hz, Km);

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
sums!(Db + Db, Dbm + Db, Hz + Hz, Km + Km);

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

impl Hz {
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

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Band {
    pub low: Hz,
    pub high: Hz,
}

impl Band {
    pub fn holds(self, centre: Hz, width: Hz) -> bool {
        self.low.0 <= centre.0 - width.0 / 2.0 && centre.0 + width.0 / 2.0 <= self.high.0
    }

    pub fn covers(self, other: Self) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    /// What two sets of bands have in common, lowest first.
    pub fn common(a: &[Self], b: &[Self]) -> Vec<Self> {
        let overlaps = a.iter().flat_map(|a| {
            b.iter().map(|b| Self {
                low: a.low.max(b.low),
                high: a.high.min(b.high),
            })
        });
        let mut bands: Vec<Self> = overlaps.filter(|band| band.low < band.high).collect();
        bands.sort_by(|a, b| a.low.0.total_cmp(&b.low.0));
        bands
    }
}
