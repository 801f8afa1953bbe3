//! What a transceiver sends, and what it needs to receive.

use std::ops::Add;
use std::sync::Arc;

use super::curve::Curve;
use super::units::{Band, Db, Dbm, Hz, Km};

/// The linear impairments, in the forms that add up along a path.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Distortion {
    /// ps/nm.
    pub cd: f64,
    /// ps².
    pub pmd_squared: f64,
    /// dB².
    pub pdl_squared: f64,
}

impl Add for Distortion {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            cd: self.cd + other.cd,
            pmd_squared: self.pmd_squared + other.pmd_squared,
            pdl_squared: self.pdl_squared + other.pdl_squared,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mode {
    pub name: Arc<str>,
    pub gbps: f64,
    pub symbol_rate: Hz,
    pub slot_width: Hz,
    pub required_osnr: Db,
    /// The transmitter's noise over signal in 0.1 nm.
    pub tx_noise: f64,
    /// Of the central frequency.
    pub tuning: Band,
    pub power_offset: Db,
    pub tx_power: Dbm,
    pub tx_limits: [Option<Dbm>; 2],
    pub rx_limits: [Option<Dbm>; 2],
    pub max_reach: Option<Km>,
    pub fec: Option<Arc<str>>,
    pub bit_stuffing: Option<bool>,
    /// dB by CD, by PMD and by PDL.
    pub penalties: [Curve; 3],
}

fn amounts(distortion: Distortion) -> [f64; 3] {
    [
        distortion.cd,
        distortion.pmd_squared.sqrt(),
        distortion.pdl_squared.sqrt(),
    ]
}

fn within(limits: [Option<Dbm>; 2], power: Dbm) -> bool {
    limits[0].is_none_or(|low| power.0 >= low.0 - 1e-6)
        && limits[1].is_none_or(|high| power.0 <= high.0 + 1e-6)
}

impl Mode {
    pub fn carriers_for(&self, gbps: f64) -> usize {
        (gbps / self.gbps - 1e-6).ceil().max(1.0) as usize
    }

    pub fn has_penalties(&self) -> bool {
        self.penalties.iter().any(|curve| !curve.is_empty())
    }

    /// For CD, PMD and PDL. Infinite outside what the receiver can correct.
    pub fn penalties_for(&self, distortion: Distortion) -> [Db; 3] {
        let amounts = amounts(distortion);
        std::array::from_fn(|index| {
            let (curve, amount) = (&self.penalties[index], amounts[index]);
            let is_outside = curve.points().first().is_some_and(|first| amount < first.0)
                || curve.points().last().is_some_and(|last| amount > last.0);
            Db(if is_outside {
                f64::INFINITY
            } else {
                curve.at(amount)
            })
        })
    }

    /// The least total penalty that any larger distortion could have.
    pub fn least_penalty(&self, distortion: Distortion) -> Db {
        let least = |(curve, amount): (&Curve, f64)| match curve.points().last() {
            Some(last) if amount > last.0 => f64::INFINITY,
            _ => curve
                .points()
                .iter()
                .filter(|point| point.0 >= amount)
                .fold(curve.at(amount), |least, point| least.min(point.1)),
        };
        Db(self
            .penalties
            .iter()
            .zip(amounts(distortion))
            .map(least)
            .sum())
    }

    pub fn can_send(&self, power: Dbm) -> bool {
        within(self.tx_limits, power)
    }

    pub fn can_receive(&self, power: Dbm) -> bool {
        within(self.rx_limits, power)
    }
}
