//! Where in the band a connection could be, and who would have to leave for it.

use std::ops::Range;
use std::sync::Arc;

use super::availability::Availability;
use super::menu::{Leeway, Movable};
use crate::network::{Holder, Label};

/// A frequency for each stretch of a route.
#[derive(Default)]
pub struct Opening {
    pub centres: Vec<i32>,
    /// Each of them once.
    pub in_the_way: Vec<Arc<Holder>>,
}

/// The centres that one booking rules out.
struct Clash<'a> {
    centres: Range<i32>,
    holder: &'a Arc<Holder>,
}

impl Opening {
    fn evict(&mut self, holder: &Arc<Holder>) {
        if !self
            .in_the_way
            .iter()
            .any(|known| known.is_same_lsp(holder))
        {
            self.in_the_way.push(holder.clone());
        }
    }
}

fn slices_of(label: &Label) -> impl Iterator<Item = Range<i32>> {
    label.carriers().iter().map(|placed| placed.slot.slices())
}

impl Movable {
    fn clashes<'a>(&self, stretch: &Leeway, availability: Availability<'a>) -> Vec<Clash<'a>> {
        let optical = self.connection.forward.optical();
        let own_guard = optical.map_or(0, |optical| optical.guard);
        let mut clashes = Vec::new();
        for hop in self.hops(stretch) {
            let centre = hop.label.first_centre().unwrap_or(0);
            for booking in availability.bookings(hop.link) {
                // Two guard bands may overlap.
                let gap = i32::from(own_guard.max(booking.guard()));
                for own in slices_of(&hop.label) {
                    let (below, above) = (centre - own.start + gap, own.end - centre + gap);
                    clashes.extend(slices_of(&booking.label).map(|taken| Clash {
                        centres: taken.start - above + 1..taken.end + below,
                        holder: &booking.holder,
                    }));
                }
            }
        }
        clashes
    }

    /// Those in the way change only where a clash begins or ends, and become fewer only at an end.
    fn openings_of(&self, stretch: &Leeway, availability: Availability<'_>) -> Vec<Opening> {
        let clashes = self.clashes(stretch, availability);
        let mut centres: Vec<i32> = clashes.iter().map(|clash| clash.centres.end).collect();
        centres.retain(|centre| stretch.centres.contains(*centre));
        centres.extend(stretch.centres.runs().iter().map(|run| run.start));
        centres.sort_unstable();
        centres.dedup();

        let opening_at = |centre: i32| {
            let mut opening = Opening::default();
            opening.centres.push(centre);
            for clash in clashes.iter().filter(|own| own.centres.contains(&centre)) {
                opening.evict(clash.holder);
            }
            opening
        };
        let mut openings: Vec<Opening> = centres.into_iter().map(opening_at).collect();
        openings.sort_by_key(|opening| opening.in_the_way.len());
        openings
    }

    /// Among the bookings of `availability`, which its own search has left out. Those with the
    /// fewest in the way come first.
    pub fn openings(&self, availability: Availability<'_>) -> Vec<Opening> {
        let of_stretch = |stretch| self.openings_of(stretch, availability);
        let by_stretch: Vec<Vec<Opening>> = self.stretches.iter().map(of_stretch).collect();
        let of_rank = |rank: usize| {
            let mut whole = Opening::default();
            for openings in &by_stretch {
                let best = openings.first()?;
                let other = openings.get(rank).filter(|_| !best.in_the_way.is_empty());
                let part = other.unwrap_or(best);
                whole.centres.extend(&part.centres);
                part.in_the_way.iter().for_each(|own| whole.evict(own));
            }
            Some(whole)
        };
        let count = by_stretch.iter().map(Vec::len).max().unwrap_or(0);
        let mut openings: Vec<Opening> = (0..count).filter_map(of_rank).collect();
        openings.dedup_by(|a, b| a.centres == b.centres);
        openings
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::fixtures::{channel, of_width, offering, topology};
    use crate::network::{Ledger, Optical};
    use crate::routing::fixtures::{request, with_context};
    use crate::routing::{Menu, Weights};

    /// For 50 GHz along A-B-C, which have the slices from 0 to 24.
    fn openings_beside(channels: &[(&str, &str, i32, Optical)]) -> Vec<(i32, String)> {
        let topology = topology([offering("A", "B", 1, 1..=23), offering("B", "C", 1, 1..=23)]);
        let request = request("A", "C");
        let movable = with_context(&topology, &Ledger::default(), |context| {
            let weights = Weights {
                link: &|_| 1,
                to_go: &|_| 0,
            };
            Menu::new(context, &request)
                .unwrap()
                .transparent(0, weights)
        });
        let mut ledger = Ledger::default();
        for (name, nodes, n, optical) in channels {
            ledger.book(channel(&topology, name, nodes, *n, optical.clone()));
        }
        let in_words = |opening: Opening| {
            let names = opening.in_the_way.iter().map(|own| &*own.tunnel);
            (opening.centres[0], names.collect())
        };
        let openings = movable.unwrap().openings(Availability::of(&ledger));
        openings.into_iter().map(in_words).collect()
    }

    #[test]
    fn the_frequencies_with_the_fewest_in_the_way_come_first() {
        // They have the slices 0 to 4, 4 to 12 and 16 to 20.
        let openings = openings_beside(&[
            ("x", "A-B", 2, of_width(2)),
            ("y", "A-B-C", 8, of_width(4)),
            ("z", "B-C", 18, of_width(2)),
        ]);
        assert_eq!(
            openings,
            [(8, "y".into()), (16, "z".into()), (4, "xy".into())]
        );
    }

    #[test]
    fn a_guard_band_is_in_the_way_too() {
        let guarded = Optical {
            guard: 3,
            ..of_width(4)
        };
        assert_eq!(
            openings_beside(&[("x", "A-B", 4, guarded)]),
            [(15, String::new())]
        );
    }
}
