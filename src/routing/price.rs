//! What a slot takes from later requests.
//!
//! A slot costs its width on each link, times that link's scarcity. On top come the free blocks
//! that it leaves beside it, and its height in the band, which keeps the links' free spectrum
//! aligned. The constants were tuned on the blocking benchmark, with other seeds than it reports.

use std::ops::Range;

use super::candidates::Candidate;
use super::rules::Rules;
use crate::network::{Bitmap, Connection, Hop, LinkId};

/// A full link costs e to this power times what an empty one does.
const SCARCITY: f64 = 1.7;
/// In widths of the slot, for each free block that is added.
const PER_BLOCK: f64 = 0.28;
/// In widths of the slot, for the top of the band.
const PER_HEIGHT: f64 = 0.4;
/// The least that a slot costs, in widths: it fills a gap at the bottom of the band.
pub const MIN_SHARE: f64 = 1.0 - PER_BLOCK;
/// Costs are integers, in these parts of an empty link.
pub const SCALE: f64 = 1000.0;

/// 1 for an empty link.
pub fn scarcity(rules: &Rules<'_>, link: LinkId) -> f64 {
    let occupancy = rules.context.availability.occupancy(rules.topology, link);
    (SCARCITY * f64::from(occupancy.used) / f64::from(occupancy.total.max(1))).exp()
}

/// What these slices cost on a link beyond their width, in widths.
fn surcharge(rules: &Rules<'_>, link: LinkId, slices: Range<i32>) -> f64 {
    let Some(spectrum) = rules.topology.link(link).spectrum() else {
        return 0.0;
    };
    let offered = &spectrum.slices;
    let taken = rules.context.availability.taken(link);
    let is_free = |slice: &i32| offered.contains(*slice) && !taken.slots.contains(*slice);
    let beside = [slices.start - 1, slices.end];
    let blocks_added = beside.into_iter().filter(is_free).count() as f64 - 1.0;

    let bottom = offered.first().unwrap_or(slices.start);
    let top = offered.last().unwrap_or(slices.end);
    let height = f64::from(slices.start - bottom);
    PER_BLOCK * blocks_added + PER_HEIGHT * height / f64::from(top + 1 - bottom)
}

/// Only the ends of a free stretch are tried: a slot in its middle splits it on every link.
pub fn cheapest_centre(
    rules: &Rules<'_>,
    candidate: &Candidate,
    firsts: &Bitmap,
    links: &[LinkId],
) -> Option<i32> {
    let carrying: Vec<LinkId> = links
        .iter()
        .flat_map(|link| rules.taken_with(*link))
        .collect();
    let scarcities: Vec<f64> = carrying.iter().map(|link| scarcity(rules, *link)).collect();
    let m = i32::from(candidate.width.m);

    let mut cheapest = None;
    let mut lowest_cost = f64::INFINITY;
    for run in firsts.runs() {
        for first in [run.start, run.end - 1] {
            let slices = first - m..first + candidate.span() + m;
            let mut cost = 0.0;
            for (link, scarcity) in carrying.iter().zip(&scarcities) {
                cost += scarcity * surcharge(rules, *link, slices.clone());
            }
            if cost < lowest_cost {
                lowest_cost = cost;
                cheapest = Some(first);
            }
        }
    }
    cheapest
}

pub fn price_of(rules: &Rules<'_>, connection: &Connection) -> u64 {
    let on_link = |hop: &Hop| {
        let slots = hop
            .label
            .carriers()
            .iter()
            .map(|placed| placed.slot.slices());
        let low = slots.clone().map(|slices| slices.start).min()?;
        let high = slots.map(|slices| slices.end).max()?;
        let share = 1.0 + surcharge(rules, hop.link, low..high);
        Some(scarcity(rules, hop.link) * f64::from(high - low) * share)
    };
    let hops = connection.routes().flat_map(|route| &route.hops);
    (SCALE * hops.filter_map(on_link).sum::<f64>()) as u64
}
