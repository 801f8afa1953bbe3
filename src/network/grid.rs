//! Frequency slots on the flexible and the fixed grids (ITU-T G.694.1 and G.694.2).
//!
//! Everything is counted in slices of 6.25 GHz from 193.1 THz, so that no two slots can overlap by
//! a rounding error. Slice `i` lies between the positions `i` and `i + 1`.

use std::ops::{Range, RangeInclusive};

use crate::physics::{Band, Hz, LIGHT_SPEED};

pub const SLICE: Hz = Hz(6.25e9);
const ANCHOR: Hz = Hz(193.1e12);
/// 150 to 250 THz.
pub const ALL_POSITIONS: Range<i32> = -6896..9104;
/// 1271 to 1611 nm.
pub const CWDM_CHANNELS: RangeInclusive<i32> = -10..=7;

pub fn frequency_of(position: i32) -> Hz {
    Hz(ANCHOR.0 + f64::from(position) * SLICE.0)
}

/// Whole if the frequency is on the grid.
pub fn position_of(frequency: Hz) -> f64 {
    ((frequency - ANCHOR).0 / SLICE.0).clamp(ALL_POSITIONS.start.into(), ALL_POSITIONS.end.into())
}

/// The m of the narrowest slot that is at least this wide.
pub fn m_for(width: Hz) -> u16 {
    (width.0 / (2.0 * SLICE.0) - 1e-9).ceil() as u16
}

/// The width of a slot with this m.
pub fn width_of(m: u16) -> Hz {
    Hz(2.0 * f64::from(m) * SLICE.0)
}

/// The slices that lie wholly in the band.
pub fn slices_in(band: Band) -> Range<i32> {
    position_of(band.low).ceil() as i32..position_of(band.high).floor() as i32
}

/// The spectrum from `n - m` to `n + m`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    pub n: i32,
    pub m: u16,
}

impl Slot {
    pub fn slices(self) -> Range<i32> {
        self.padded(0)
    }

    /// With `guard` more slices on each side.
    pub fn padded(self, guard: u16) -> Range<i32> {
        let half = i32::from(self.m) + i32::from(guard);
        self.n - half..self.n + half
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grid {
    Flexi,
    /// Channels `2m` slices apart.
    Dwdm {
        m: u16,
    },
    Cwdm,
}

/// A carrier on one link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Placed {
    pub centre: i32,
    /// What it occupies there, which on a fixed grid is a whole channel.
    pub slot: Slot,
    pub grid: Grid,
}

/// ITU-T G.694.2: channel n is at 1471 + 20n nm.
pub fn cwdm_band(channel: i32, half_width_nm: f64) -> Range<i32> {
    let centre_nm = 1471.0 + 20.0 * f64::from(channel);
    let frequency = |nm: f64| Hz(LIGHT_SPEED / (nm.max(1.0) * 1e-9));
    slices_in(Band {
        low: frequency(centre_nm + half_width_nm),
        high: frequency(centre_nm - half_width_nm),
    })
}

impl Grid {
    /// The spectrum of a fixed grid's channel, or that of the narrowest flexi-grid slot there.
    pub fn channel(self, label: i32) -> Slot {
        match self {
            Self::Flexi => Slot { n: label, m: 1 },
            Self::Dwdm { m } => Slot {
                n: label * 2 * i32::from(m),
                m,
            },
            Self::Cwdm => {
                let band = cwdm_band(label, 10.0);
                Slot {
                    n: band.start + band.len() as i32 / 2,
                    m: band.len() as u16 / 2,
                }
            }
        }
    }

    /// The number of this grid's channel at a position.
    pub fn label_at(self, position: i32) -> i32 {
        match self {
            Self::Flexi => position,
            Self::Dwdm { m } => position / (2 * i32::from(m.max(1))),
            Self::Cwdm => {
                let nm = LIGHT_SPEED / frequency_of(position).0 * 1e9;
                ((nm - 1471.0) / 20.0).round() as i32
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The examples of ITU-T G.694.1, appendix I.
    #[test]
    fn slots_lie_where_the_standard_draws_them() {
        let edges = |slot: Slot| {
            let slices = slot.slices();
            [slices.start, slices.end].map(|edge| frequency_of(edge).thz())
        };
        assert_eq!(edges(Slot { n: 0, m: 4 }), [193.075, 193.125]);
        assert_eq!(edges(Slot { n: 19, m: 6 }), [193.181_25, 193.256_25]);
        assert_eq!(position_of(Hz::from_thz(191.35)), -280.0);
    }

    #[test]
    fn a_width_is_rounded_up_to_whole_slots() {
        let m = [37.5, 37.6, 50.0, 75.0].map(|ghz| m_for(Hz::from_ghz(ghz)));
        assert_eq!(m, [3, 4, 4, 6]);
        assert_eq!(width_of(6), Hz::from_ghz(75.0));
    }

    #[test]
    fn fixed_channels_know_their_numbers_and_do_not_overlap() {
        for grid in [Grid::Dwdm { m: 4 }, Grid::Dwdm { m: 8 }, Grid::Cwdm] {
            for label in CWDM_CHANNELS {
                let own = grid.channel(label);
                let next = grid.channel(label + 1);
                assert_eq!(grid.label_at(own.n), label);
                assert!((own.n - next.n).abs() >= i32::from(own.m + next.m));
            }
        }
        let hundred_ghz = Grid::Dwdm { m: 8 };
        assert_eq!(frequency_of(hundred_ghz.channel(-3).n).thz(), 192.8);
    }
}
