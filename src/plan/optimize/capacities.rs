//! How much there is of each row, in slices.

use std::collections::HashMap;

use super::commodity::Commodity;
use super::pools::free_regenerators;
use super::rows::{Rows, SLICES_PER_REGENERATOR, fibers_at};
use crate::network::{Bitmap, LinkId, NodeId};
use crate::plan::allocation::Problem;
use crate::routing::SignalSize;

pub fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

fn feasible_sizes<'c>(commodity: &'c Commodity<'_>) -> impl Iterator<Item = &'c SignalSize> {
    let paths = 0..commodity.signals.len();
    let ranked = paths.flat_map(|path| commodity.feasible_signals(path));
    ranked.map(|(_, size)| size)
}

/// Slices that no signal can tune to, and those too few to hold one, are no capacity.
pub fn capacities(problem: &Problem, rows: &Rows, commodities: &[Commodity<'_>]) -> Vec<f64> {
    let topology = problem.topology();
    let sizes = || commodities.iter().flat_map(feasible_sizes);
    let low = sizes().map(|size| size.band.start).min().unwrap_or(0);
    let high = sizes().map(|size| size.band.end).max().unwrap_or(0);
    let unit = sizes().map(|size| size.slices.into()).fold(0, gcd).max(1);

    let usable = |link: LinkId| {
        let Some(spectrum) = topology.link(link).spectrum() else {
            return Bitmap::default();
        };
        let mut free = spectrum.slices.clone();
        free.subtract(&problem.ledger.link(link).taken.slots);
        free.clip(low..high);
        free
    };
    let of_links = |links: &Vec<LinkId>| {
        let each = links.iter().map(|link| u64::from(usable(*link).len()));
        each.min().unwrap_or(0)
    };
    let of_junction = |node: &NodeId| {
        let mut fibers_with: HashMap<i32, u64> = HashMap::new();
        for link in fibers_at(topology, *node) {
            for slice in usable(link).iter() {
                *fibers_with.entry(slice).or_default() += 1;
            }
        }
        fibers_with.values().map(|fibers| fibers / 2).sum()
    };
    let spectrum = rows.links.iter().map(of_links);
    let spectrum = spectrum.chain(rows.junctions.iter().map(of_junction));

    let regenerators = topology
        .node_ids()
        .map(|node| free_regenerators(problem, node));
    let regenerators = regenerators.map(u64::from).sum::<u64>() * u64::from(SLICES_PER_REGENERATOR);
    let all = spectrum
        .map(|slices| slices / unit * unit)
        .chain([regenerators]);
    all.map(|capacity| capacity as f64).collect()
}
