//! The spectrum that a set of label ranges offers, and where a carrier fits in it.

use std::ops::{Range, RangeInclusive};

use super::bitmap::Bitmap;
use super::grid::{ALL_POSITIONS, Grid, Placed, Slot, cwdm_band, slices_in};
use super::label_range::LabelRange;
use crate::physics::Band;

/// 191.325 to 196.125 THz.
const C_BAND: Range<i32> = -284..484;
/// A CWDM filter passes 13 nm of its channel's 20.
const CWDM_HALF_PASSBAND_NM: f64 = 6.5;

/// The spectrum that one carrier asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Width {
    pub m: u16,
    /// No mode says how wide the signal is, so a narrower slot will do.
    pub elastic: bool,
    /// The widest slot that leaves room for the next carrier.
    pub max_m: u16,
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

/// What a link or a restriction offers. It may mix grids, and a slot lies within one offer.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spectrum {
    offers: Vec<Offer>,
    /// All that is offered.
    pub slices: Bitmap,
}

/// Spectrum with one set of rules for the slots in it.
#[derive(Clone, Debug, PartialEq)]
struct Offer {
    grid: Grid,
    slices: Bitmap,
    /// `None` where any position will do.
    centres: Option<Bitmap>,
    widths: RangeInclusive<u16>,
}

impl Spectrum {
    /// A link's spectrum. With no inclusive range it is its amplifiers' bands, or else the C band.
    pub fn of_link(ranges: &[LabelRange], amplified: Option<&[Band]>) -> Self {
        let mut passed = Bitmap::default();
        for band in amplified.unwrap_or_default() {
            passed.insert(slices_in(*band));
        }
        let whole = match (passed.first(), passed.last()) {
            (Some(first), Some(last)) => first..last + 1,
            _ => C_BAND,
        };
        let mut offers = offers(ranges, &whole, |range| Offer::of(range, &whole));
        for offer in &mut offers {
            // CWDM channels lie outside the amplifiers' band, and bypass them.
            if amplified.is_some() && offer.grid != Grid::Cwdm {
                offer.slices.intersect(&passed);
            }
        }
        Self::new(offers)
    }

    /// A restriction on top of the links'. Here a lone flexi-grid label names a central frequency.
    pub fn of_restriction(ranges: &[LabelRange]) -> Self {
        Self::new(offers(ranges, &ALL_POSITIONS, |range| {
            let mut offer = Offer::of(range, &ALL_POSITIONS);
            if range.grid == Grid::Flexi && range.has_one_label() {
                offer.slices = Bitmap::of(ALL_POSITIONS);
                offer.centres = Some(range.centres(&ALL_POSITIONS));
            }
            offer
        }))
    }

    fn new(offers: Vec<Offer>) -> Self {
        let mut slices = Bitmap::default();
        for offer in &offers {
            slices.unite(&offer.slices);
        }
        Self { offers, slices }
    }

    /// The fixed or narrowest slot widths that the offers insist on.
    pub fn least_widths(&self) -> impl Iterator<Item = u16> + '_ {
        let least = self.offers.iter().map(|offer| *offer.widths.start());
        least.filter(|m| *m > 1)
    }

    /// The least m that a carrier gets anywhere here.
    pub fn narrowest_slot(&self, width: Width) -> Option<u16> {
        let each = self.offers.iter();
        each.filter_map(|offer| offer.slot_width(width)).min()
    }

    /// Each grid with the slices that are on it.
    pub fn grids(&self) -> impl Iterator<Item = (Grid, &Bitmap)> {
        self.offers.iter().map(|offer| (offer.grid, &offer.slices))
    }

    /// The central frequencies at which a carrier fits.
    pub fn centres(&self, width: Width, taken: &Taken) -> Bitmap {
        let mut each = self.offers.iter().map(|offer| offer.centres(width, taken));
        let mut all = each.next().unwrap_or_default();
        for more in each {
            all.unite(&more);
        }
        all
    }

    /// The slot that a carrier at `centre` takes, if it fits there.
    pub fn place(&self, centre: i32, width: Width, taken: &Taken) -> Option<Placed> {
        let fits = |offer: &&Offer| offer.centres(width, taken).contains(centre);
        let offer = self.offers.iter().find(fits)?;
        let slot = match offer.grid {
            Grid::Cwdm => Grid::Cwdm.channel(Grid::Cwdm.label_at(centre)),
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

/// The offers of the inclusive ranges, or else all of `whole`, less the exclusive ranges.
fn offers(
    ranges: &[LabelRange],
    whole: &Range<i32>,
    offer_of: impl Fn(&LabelRange) -> Offer,
) -> Vec<Offer> {
    let mut offers: Vec<Offer> = Vec::new();
    for range in ranges.iter().filter(|range| !range.exclusive) {
        let offer = offer_of(range);
        // Ranges that touch make one stretch of spectrum.
        match offers.iter_mut().find(|known| known.has_rules_of(&offer)) {
            Some(known) => known.slices.unite(&offer.slices),
            None => offers.push(offer),
        }
    }
    if offers.is_empty() {
        offers.push(Offer {
            grid: Grid::Flexi,
            slices: Bitmap::of(whole.clone()),
            centres: None,
            widths: 1..=u16::MAX,
        });
    }
    for range in ranges.iter().filter(|range| range.exclusive) {
        let excluded = range.slices(whole);
        for offer in &mut offers {
            offer.slices.subtract(&excluded);
        }
    }
    offers
}

impl Offer {
    fn of(range: &LabelRange, whole: &Range<i32>) -> Self {
        let takes_any_centre = range.grid == Grid::Flexi && range.step <= 1;
        Self {
            grid: range.grid,
            slices: range.slices(whole),
            centres: (!takes_any_centre).then(|| range.centres(whole)),
            widths: match range.grid {
                Grid::Flexi => range.widths.clone(),
                Grid::Dwdm { m } => m..=m,
                Grid::Cwdm => 1..=u16::MAX,
            },
        }
    }

    fn has_rules_of(&self, other: &Self) -> bool {
        self.grid == other.grid && self.centres == other.centres && self.widths == other.widths
    }

    /// The m of the slot that a carrier gets here. It is widened to the least that is offered.
    fn slot_width(&self, width: Width) -> Option<u16> {
        let mut m = width.m.max(*self.widths.start());
        if width.elastic {
            m = m.min(*self.widths.end());
        }
        (self.widths.contains(&m) && m <= width.max_m).then_some(m)
    }

    fn centres(&self, width: Width, taken: &Taken) -> Bitmap {
        let Some(m) = self.slot_width(width).map(i32::from) else {
            return Bitmap::default();
        };
        let mut free = self.slices.clone();
        free.subtract(&taken.slots);
        free.subtract(&taken.guards);
        if self.grid == Grid::Cwdm {
            return self.cwdm_centres(&free, m, width.max_m);
        }
        free.keep_centres(m);
        if let Some(centres) = &self.centres {
            free.intersect(centres);
        }
        if width.guard > 0 {
            let reach = m + i32::from(width.guard);
            for run in taken.slots.runs() {
                free.remove(run.start - reach + 1..run.end + reach);
            }
        }
        free
    }

    /// A carrier may sit anywhere in a filter's passband, and takes the whole channel.
    fn cwdm_centres(&self, free: &Bitmap, m: i32, max_m: u16) -> Bitmap {
        let mut centres = Bitmap::default();
        for position in self.centres.iter().flat_map(Bitmap::iter) {
            let label = Grid::Cwdm.label_at(position);
            let channel = Grid::Cwdm.channel(label);
            if channel.m <= max_m && free.covers(channel.slices()) {
                let passband = cwdm_band(label, CWDM_HALF_PASSBAND_NM);
                centres.insert(passband.start + m..passband.end - m + 1);
            }
        }
        centres
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::laws;
    use crate::physics::fixtures::band;

    fn width(m: u16) -> Width {
        Width {
            m,
            elastic: false,
            max_m: u16::MAX,
            guard: 0,
        }
    }

    fn centres(spectrum: &Spectrum, m: u16) -> Vec<i32> {
        spectrum
            .centres(width(m), &Taken::default())
            .iter()
            .collect()
    }

    #[test]
    fn a_flexi_grid_range_reaches_one_slice_past_its_labels() {
        let spectrum = Spectrum::of_link(&[LabelRange::flexi(-4..=4)], None);
        assert_eq!(spectrum.slices, Bitmap::of(-5..5));
        assert_eq!(centres(&spectrum, 4), [-1, 0, 1]);
    }

    #[test]
    fn ranges_that_touch_hold_a_slot_across_their_seam() {
        let ranges = [LabelRange::flexi(-3..=-1), LabelRange::flexi(1..=3)];
        assert_eq!(centres(&Spectrum::of_link(&ranges, None), 4), [0]);
    }

    #[test]
    fn without_ranges_a_link_offers_its_amplifiers_band_less_exclusions() {
        let excluded = LabelRange {
            exclusive: true,
            ..LabelRange::flexi(1..=3)
        };
        let spectrum = Spectrum::of_link(&[excluded], Some(&[band(193.0, 193.2)]));
        assert_eq!(spectrum.slices.runs(), [-16..0, 4..16]);
    }

    #[test]
    fn a_narrow_carrier_takes_a_whole_fixed_channel_and_a_wide_one_none() {
        let range = LabelRange {
            grid: Grid::Dwdm { m: 4 },
            ..LabelRange::flexi(0..=2)
        };
        let spectrum = Spectrum::of_link(&[range], None);
        assert_eq!(centres(&spectrum, 3), [0, 8, 16]);
        assert!(centres(&spectrum, 6).is_empty());
        let placed = spectrum.place(8, width(3), &Taken::default()).unwrap();
        assert_eq!(placed.slot, Slot { n: 8, m: 4 });
    }

    #[test]
    fn in_a_restriction_a_lone_label_is_a_central_frequency() {
        let spectrum = Spectrum::of_restriction(&[LabelRange::flexi(12..=12)]);
        assert_eq!(centres(&spectrum, 6), [12]);
    }

    proptest! {
        #![proptest_config(laws::config())]

        #[test]
        fn a_carrier_fits_exactly_where_it_and_its_guard_meet_nothing(
            others in vec((-100..100, 1u16..8), 0..8),
            m in 1u16..40,
            guard in 0u16..4,
        ) {
            let spectrum = Spectrum::of_link(&[LabelRange::flexi(-99..=99)], None);
            let mut taken = Taken::default();
            for &(n, m) in &others {
                taken.slots.insert(Slot { n, m }.slices());
            }
            let is_clear = |centre: &i32| {
                let gap = |&(n, other): &(i32, u16)| (centre - n).abs() - i32::from(m + other);
                centre.abs() + i32::from(m) <= 100
                    && others.iter().all(|other| gap(other) >= guard.into())
            };
            let found = spectrum.centres(Width { guard, ..width(m) }, &taken);
            prop_assert_eq!(found, (-120..120).filter(is_clear).collect());
        }
    }
}
