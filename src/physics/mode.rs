//! What a transceiver sends, and what it needs to receive.

use std::ops::{Add, AddAssign};
use std::sync::Arc;

use super::curve::Curve;
use super::units::{Band, Db, Dbm, Gbps, Hz, Km};

/// Powers are sums of decimals, so a limit is met within this much.
const POWER_SLACK: Db = Db(1e-6);

/// The linear impairments, in the forms that add up along a path.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Distortion {
    /// Chromatic dispersion, in ps/nm.
    pub cd: f64,
    /// Polarisation mode dispersion, in ps².
    pub pmd_squared: f64,
    /// Polarisation-dependent loss, in dB².
    pub pdl_squared: f64,
}

impl Distortion {
    /// Of a part that has no dispersion, such as a ROADM.
    pub fn of_polarisation(pmd_ps: f64, pdl: Db) -> Self {
        Self {
            cd: 0.0,
            pmd_squared: pmd_ps.powi(2),
            pdl_squared: pdl.0.powi(2),
        }
    }

    /// As data sheets state them: in ps/nm, ps and dB.
    pub fn amounts(self) -> PerDistortion<f64> {
        PerDistortion {
            cd: self.cd,
            pmd: self.pmd_squared.sqrt(),
            pdl: self.pdl_squared.sqrt(),
        }
    }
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

impl AddAssign for Distortion {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// One value for each kind of [`Distortion`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PerDistortion<T> {
    pub cd: T,
    pub pmd: T,
    pub pdl: T,
}

impl PerDistortion<Db> {
    pub fn total(self) -> Db {
        self.cd + self.pmd + self.pdl
    }
}

/// The powers per channel at which a transmitter or a receiver works.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PowerLimits {
    pub min: Option<Dbm>,
    pub max: Option<Dbm>,
}

impl PowerLimits {
    pub fn allow(self, power: Dbm) -> bool {
        self.min.is_none_or(|min| power >= min - POWER_SLACK)
            && self.max.is_none_or(|max| power <= max + POWER_SLACK)
    }
}

/// The noise of a pair of transceivers, as noise over signal in 0.1 nm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Receiver {
    pub intrinsic_noise: f64,
    /// On top of that, when 1 mW is received.
    pub noise_at_0_dbm: f64,
}

impl Receiver {
    pub fn noise(self, received_watts: f64) -> f64 {
        self.intrinsic_noise + self.noise_at_0_dbm * 1e-3 / received_watts
    }
}

/// An operational mode of a transceiver: one rate, in one modulation format, on one carrier.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mode {
    pub name: Arc<str>,
    pub rate: Gbps,
    pub symbol_rate: Hz,
    pub slot_width: Hz,
    /// In 0.1 nm.
    pub required_osnr: Db,
    /// In place of the library's.
    pub system_margin: Option<Db>,
    /// Where there is one, its noise counts toward `required_osnr` in place of the transmitter's
    /// and the ROADMs'.
    pub receiver: Option<Receiver>,
    /// The transmitter's noise over signal in 0.1 nm.
    pub tx_noise: f64,
    /// Of the central frequency.
    pub tuning: Band,
    /// Added to every ROADM's target power.
    pub power_offset: Db,
    pub tx_power: Dbm,
    pub tx_limits: PowerLimits,
    pub rx_limits: PowerLimits,
    pub max_reach: Option<Km>,
    pub fec: Option<Arc<str>>,
    pub bit_stuffing: Option<bool>,
    /// The dB of OSNR that each amount costs. Beyond a curve's ends the receiver fails.
    pub penalties: PerDistortion<Curve>,
    /// Back to back: the GSNR in dB, by the decimal logarithm of the pre-FEC BER.
    pub ber_curve: Curve,
}

impl Mode {
    /// `None` beyond the ends of its curve, where it says nothing.
    pub fn gsnr_for(&self, pre_fec_ber: f64) -> Option<Db> {
        const ROUNDING: f64 = 1e-6;

        let points = self.ber_curve.points();
        let known = points.first()?.x - ROUNDING..=points.last()?.x + ROUNDING;
        let exponent = pre_fec_ber.log10();
        known
            .contains(&exponent)
            .then(|| Db(self.ber_curve.at(exponent)))
    }

    pub fn carriers_for(&self, rate: Gbps) -> usize {
        (rate.0 / self.rate.0 - 1e-6).ceil().max(1.0) as usize
    }

    /// Whether its carriers may lie so near. Its own width is stated only to 0.01 GHz.
    pub fn fits(&self, spacing: Hz) -> bool {
        self.slot_width <= spacing + Hz(5e6)
    }

    pub fn has_penalties(&self) -> bool {
        let PerDistortion { cd, pmd, pdl } = &self.penalties;
        !(cd.is_empty() && pmd.is_empty() && pdl.is_empty())
    }

    /// Infinite outside what the receiver can correct.
    pub fn penalties_for(&self, distortion: Distortion) -> PerDistortion<Db> {
        self.look_up(distortion, penalty_at)
    }

    /// The least total penalty that any larger distortion could have.
    pub fn least_penalty(&self, distortion: Distortion) -> Db {
        self.look_up(distortion, least_penalty_from).total()
    }

    fn look_up(&self, distortion: Distortion, read: fn(&Curve, f64) -> Db) -> PerDistortion<Db> {
        let amounts = distortion.amounts();
        PerDistortion {
            cd: read(&self.penalties.cd, amounts.cd),
            pmd: read(&self.penalties.pmd, amounts.pmd),
            pdl: read(&self.penalties.pdl, amounts.pdl),
        }
    }
}

fn is_past_end(curve: &Curve, amount: f64) -> bool {
    curve.points().last().is_some_and(|last| amount > last.x)
}

fn penalty_at(curve: &Curve, amount: f64) -> Db {
    let is_before_start = curve.points().first().is_some_and(|first| amount < first.x);
    if is_before_start || is_past_end(curve, amount) {
        return Db(f64::INFINITY);
    }
    Db(curve.at(amount))
}

/// A curve may fall as well as rise, since some receivers do best with some dispersion.
fn least_penalty_from(curve: &Curve, amount: f64) -> Db {
    if is_past_end(curve, amount) {
        return Db(f64::INFINITY);
    }
    let ahead = curve.points().iter().filter(|point| point.x >= amount);
    Db(ahead.fold(curve.at(amount), |least, point| least.min(point.y)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::Point;
    use crate::physics::fixtures::mode;

    fn with_cd_penalty() -> Mode {
        let points = [(-1000.0, 1.0), (4000.0, 0.0), (20_000.0, 2.0)];
        let mut mode = mode("m", 100.0, 12.0);
        mode.penalties.cd = Curve::new(points.map(|(x, y)| Point { x, y }));
        mode
    }

    fn cd(cd: f64) -> Distortion {
        Distortion {
            cd,
            ..Distortion::default()
        }
    }

    #[test]
    fn a_rate_takes_whole_carriers() {
        let mode = mode("m", 200.0, 12.0);
        let carriers = [10.0, 200.0, 200.000_01, 201.0].map(|gbps| mode.carriers_for(Gbps(gbps)));
        assert_eq!(carriers, [1, 1, 1, 2]);
    }

    #[test]
    fn a_receiver_fails_beyond_both_ends_of_its_penalty_curve() {
        let mode = with_cd_penalty();
        let penalties = [-2000.0, 12_000.0, 21_000.0].map(|amount| mode.penalties_for(cd(amount)));
        let totals = penalties.map(|penalties| penalties.total().0);
        assert_eq!(totals, [f64::INFINITY, 1.0, f64::INFINITY]);
    }

    #[test]
    fn the_least_penalty_bounds_that_of_every_longer_path() {
        let mode = with_cd_penalty();
        for near in (-3..25).map(|step| f64::from(step) * 1000.0) {
            for far in (0..25).map(|step| near + f64::from(step) * 1000.0) {
                assert!(mode.least_penalty(cd(near)) <= mode.penalties_for(cd(far)).total());
            }
        }
        assert_eq!(mode.least_penalty(cd(12_000.0)), Db(1.0));
    }

    #[test]
    fn power_limits_include_their_ends() {
        let limits = PowerLimits {
            min: Some(Dbm(-10.0)),
            max: Some(Dbm(0.3)),
        };
        let allowed = [-10.1, -10.0, 0.1 + 0.2, 0.4].map(|dbm| limits.allow(Dbm(dbm)));
        assert_eq!(allowed, [false, true, true, false]);
    }

    #[test]
    fn a_ber_is_read_off_the_curve_by_its_logarithm_and_never_beyond_the_ends() {
        let points = [(-2.0, 15.0), (-4.0, 20.0)];
        let mode = Mode {
            ber_curve: Curve::new(points.map(|(x, y)| crate::physics::Point { x, y })),
            ..Mode::default()
        };
        assert_eq!(mode.gsnr_for(1e-3), Some(Db(17.5)));
        assert_eq!(mode.gsnr_for(1e-2), Some(Db(15.0)));
        assert_eq!(mode.gsnr_for(2e-2), None);
        assert_eq!(mode.gsnr_for(1e-5), None);
        assert_eq!(Mode::default().gsnr_for(1e-3), None);
    }
}
