//! The spectrum that a set of label ranges offers, on the flexible and the fixed grids.
//!
//! Everything is counted in slices of 6.25 GHz from 193.1 THz (ITU-T G.694.1). Slice `i` lies
//! between the positions `i` and `i + 1`.

use std::ops::{Range, RangeInclusive};

use super::bitmap::Bitmap;
use crate::physics::{Band, Hz, LIGHT_SPEED};

pub const SLICE: Hz = Hz(6.25e9);
const ANCHOR: Hz = Hz(193.1e12);
/// 150 to 250 THz.
const ALL_POSITIONS: Range<i32> = -6896..9104;
/// 191.325 to 196.125 THz.
const C_BAND: Range<i32> = -284..484;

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

fn slices_in(band: Band) -> Range<i32> {
    position_of(band.low).ceil() as i32..position_of(band.high).floor() as i32
}

fn within_reason(range: Range<i32>) -> Range<i32> {
    range.start.max(ALL_POSITIONS.start)..range.end.min(ALL_POSITIONS.end)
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

/// ITU-T G.694.2: channel n is at 1471 + 20n nm.
fn cwdm_band(channel: i32, half_width_nm: f64) -> Range<i32> {
    let edge = |offset: f64| {
        Hz(LIGHT_SPEED / ((1471.0 + 20.0 * f64::from(channel) + offset).max(1.0) * 1e-9))
    };
    slices_in(Band {
        low: edge(half_width_nm),
        high: edge(-half_width_nm),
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

    /// The channel number of a slot on this grid.
    pub fn label(self, slot: Slot) -> i32 {
        match self {
            Self::Flexi => slot.n,
            Self::Dwdm { m } => slot.n / (2 * i32::from(m.max(1))),
            Self::Cwdm => {
                ((LIGHT_SPEED / frequency_of(slot.n).0 * 1e9 - 1471.0) / 20.0).round() as i32
            }
        }
    }
}

/// One `label-restriction`.
#[derive(Clone, Debug, PartialEq)]
pub struct LabelRange {
    pub grid: Grid,
    pub exclusive: bool,
    /// `None` where only the widths or the grid are restricted.
    pub labels: Option<RangeInclusive<i32>>,
    pub step: i32,
    /// Member `i` stands for the `i`th label. `None` means all.
    pub chosen: Option<Bitmap>,
    pub widths: RangeInclusive<u16>,
}

impl LabelRange {
    fn listed(&self, everything: &Range<i32>) -> Vec<i32> {
        let all = match self.grid {
            Grid::Flexi => everything.start + 1..=everything.end - 1,
            Grid::Dwdm { m } => {
                everything.start / (2 * i32::from(m))..=everything.end / (2 * i32::from(m))
            }
            Grid::Cwdm => -10..=7,
        };
        let labels = self
            .labels
            .clone()
            .unwrap_or(all)
            .step_by(self.step.max(1) as usize);
        let is_real = |label: &i32| {
            if self.grid == Grid::Cwdm {
                (-10..=7).contains(label)
            } else {
                ALL_POSITIONS.contains(&self.grid.channel(*label).n)
            }
        };
        (0..)
            .zip(labels)
            .filter(|(index, _)| {
                self.chosen
                    .as_ref()
                    .is_none_or(|chosen| chosen.contains(*index))
            })
            .map(|(_, label)| label)
            .filter(is_real)
            .collect()
    }

    /// RFC 8363: the flexi-grid label n stands for the spectrum from `n - 1` to `n + 1`.
    fn slices(&self, everything: &Range<i32>) -> Bitmap {
        let whole = self.labels.as_ref().map_or(everything.clone(), |labels| {
            within_reason(labels.start() - 1..labels.end() + 1)
        });
        let is_flexi = self.grid == Grid::Flexi;
        if is_flexi && self.chosen.is_none() && (self.step <= 2 || !self.exclusive) {
            return Bitmap::of(whole);
        }
        // On a coarser step, a label that is offered reaches halfway to its neighbours.
        let reach = if is_flexi && !self.exclusive {
            (self.step.min(1000) as u16).saturating_sub(1) / 2
        } else {
            0
        };
        let mut slices = Bitmap::default();
        self.listed(everything)
            .into_iter()
            .for_each(|label| slices.insert(self.grid.channel(label).padded(reach)));
        if is_flexi {
            slices.clip(whole);
        }
        slices
    }
}

/// The spectrum that one carrier asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Width {
    pub m: u16,
    /// No mode says how wide the signal is, so a narrower slot will do.
    pub elastic: bool,
    /// The widest slot that leaves room for the next carrier.
    pub most: u16,
    /// Slices to be kept clear on each side.
    pub guard: u16,
}

/// What other channels hold on a link.
#[derive(Clone, Debug, Default)]
pub struct Taken {
    pub slots: Bitmap,
    /// Their guard bands, which other guard bands may share.
    pub guards: Bitmap,
}

/// A carrier on one link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Placed {
    pub centre: i32,
    /// What it occupies there, which on a fixed grid is a whole channel.
    pub slot: Slot,
    pub grid: Grid,
}

#[derive(Clone, Debug, PartialEq)]
struct Offer {
    grid: Grid,
    slices: Bitmap,
    /// `None` where any position will do.
    centres: Option<Bitmap>,
    widths: RangeInclusive<u16>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spectrum {
    offers: Vec<Offer>,
    /// All that is offered.
    pub slices: Bitmap,
}

impl Spectrum {
    /// A link's spectrum. With no inclusive range it is its amplifiers' bands, or else the C band.
    pub fn of_link(ranges: &[LabelRange], amplified: Option<&[Band]>) -> Self {
        let passed = amplified.map(|bands| {
            let mut slices = Bitmap::default();
            bands
                .iter()
                .for_each(|band| slices.insert(slices_in(*band)));
            slices
        });
        let everything = passed
            .as_ref()
            .and_then(|slices| Some(slices.first()?..slices.last()? + 1))
            .unwrap_or(C_BAND);
        Self::new(ranges, &everything, passed.as_ref(), false)
    }

    /// A restriction on top of the links'. Here a lone flexi-grid label names a central frequency.
    pub fn of_restriction(ranges: &[LabelRange]) -> Self {
        Self::new(ranges, &ALL_POSITIONS, None, true)
    }

    fn new(
        ranges: &[LabelRange],
        everything: &Range<i32>,
        passed: Option<&Bitmap>,
        names_centres: bool,
    ) -> Self {
        let mut offers: Vec<Offer> = Vec::new();
        for range in ranges.iter().filter(|range| !range.exclusive) {
            let centres = || {
                Some(
                    range
                        .listed(everything)
                        .into_iter()
                        .map(|label| range.grid.channel(label).n)
                        .collect(),
                )
            };
            let is_lone = names_centres
                && range
                    .labels
                    .as_ref()
                    .is_some_and(|labels| labels.start() == labels.end());
            let (slices, centres, widths) = match range.grid {
                Grid::Flexi if is_lone => (
                    Bitmap::of(everything.clone()),
                    centres(),
                    range.widths.clone(),
                ),
                Grid::Flexi => (
                    range.slices(everything),
                    if range.step > 1 { centres() } else { None },
                    range.widths.clone(),
                ),
                Grid::Dwdm { m } => (range.slices(everything), centres(), m..=m),
                Grid::Cwdm => (range.slices(everything), centres(), 1..=u16::MAX),
            };
            // Ranges that touch make one stretch of spectrum.
            match offers.iter_mut().find(|known| {
                (known.grid, &known.centres, &known.widths) == (range.grid, &centres, &widths)
            }) {
                Some(known) => known.slices.unite(&slices),
                None => offers.push(Offer {
                    grid: range.grid,
                    slices,
                    centres,
                    widths,
                }),
            }
        }
        if offers.is_empty() {
            offers.push(Offer {
                grid: Grid::Flexi,
                slices: Bitmap::of(everything.clone()),
                centres: None,
                widths: 1..=u16::MAX,
            });
        }
        let mut slices = Bitmap::default();
        for offer in &mut offers {
            ranges
                .iter()
                .filter(|range| range.exclusive)
                .for_each(|range| offer.slices.subtract(&range.slices(everything)));
            passed
                .filter(|_| offer.grid != Grid::Cwdm)
                .inspect(|passed| offer.slices.intersect(passed));
            slices.unite(&offer.slices);
        }
        Self { offers, slices }
    }

    /// The fixed or narrowest slot widths that the offers insist on.
    pub fn least_widths(&self) -> impl Iterator<Item = u16> + '_ {
        self.offers
            .iter()
            .map(|offer| *offer.widths.start())
            .filter(|m| *m > 1)
    }

    pub fn grids(&self) -> impl Iterator<Item = (Grid, &Bitmap)> {
        self.offers.iter().map(|offer| (offer.grid, &offer.slices))
    }

    /// The central frequencies at which a carrier fits.
    pub fn centres(&self, width: Width, taken: &Taken) -> Bitmap {
        let all = self.offers.iter().map(|offer| offer.centres(width, taken));
        let unite = |mut all: Bitmap, more: Bitmap| {
            all.unite(&more);
            all
        };
        all.reduce(unite).unwrap_or_default()
    }

    pub fn place(&self, centre: i32, width: Width, taken: &Taken) -> Option<Placed> {
        let offer = self
            .offers
            .iter()
            .find(|offer| offer.centres(width, taken).contains(centre))?;
        let slot = match offer.grid {
            Grid::Cwdm => Grid::Cwdm.channel(Grid::Cwdm.label(Slot { n: centre, m: 1 })),
            _ => Slot {
                n: centre,
                m: offer.slot_width(width)?,
            },
        };
        Some(Placed {
            centre,
            slot,
            grid: offer.grid,
        })
    }
}

impl Offer {
    fn slot_width(&self, width: Width) -> Option<u16> {
        let m = width.m.max(*self.widths.start());
        let m = if width.elastic {
            m.min(*self.widths.end())
        } else {
            m
        };
        (self.widths.contains(&m) && m <= width.most).then_some(m)
    }

    fn centres(&self, width: Width, taken: &Taken) -> Bitmap {
        let Some(m) = self.slot_width(width).map(i32::from) else {
            return Bitmap::default();
        };
        let mut free = self.slices.clone();
        free.subtract(&taken.slots);
        free.subtract(&taken.guards);
        if self.grid == Grid::Cwdm {
            // A carrier may sit anywhere in a filter's 13 nm, and takes the channel.
            let channels = self
                .centres
                .iter()
                .flat_map(Bitmap::iter)
                .map(|n| Grid::Cwdm.label(Slot { n, m: 1 }));
            let usable = channels.filter(|label| {
                Grid::Cwdm.channel(*label).m <= width.most
                    && free.covers(Grid::Cwdm.channel(*label).slices())
            });
            return usable
                .map(|label| cwdm_band(label, 6.5))
                .flat_map(|passband| passband.start + m..=passband.end - m)
                .collect();
        }
        free.keep_centres(m);
        if let Some(centres) = &self.centres {
            free.intersect(centres);
        }
        if width.guard > 0 {
            let reach = m + i32::from(width.guard);
            taken
                .slots
                .runs()
                .into_iter()
                .for_each(|run| free.remove(run.start - reach + 1..run.end + reach));
        }
        free
    }
}
