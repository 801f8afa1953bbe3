//! The cells that one stretch of a way takes, and the pattern in which such blocks pack well.

use std::ops::Range;

use smallvec::SmallVec;

use super::capacities::gcd;
use super::rows::Rows;
use crate::network::Bitmap;
use crate::routing::Movable;

pub type Runs = SmallVec<[Range<i32>; 1]>;

/// What blocks with the same runs have in common.
pub struct Outline {
    pub runs: Runs,
    /// The starts at which they leave no slivers beside others that keep to theirs.
    pub aligned: Bitmap,
}

/// What a stretch takes: the same cells on each of its rows.
pub struct Block {
    /// The dearest first, since it is the likeliest to be full.
    pub rows: SmallVec<[u32; 8]>,
    /// Counted from its start. Carriers that are not side by side have several.
    pub runs: Runs,
    /// The cells at which it may start.
    pub starts: Bitmap,
    /// Of `Lattice::outlines`.
    pub outline: usize,
    /// From its start to the centre of its first carrier, in slices.
    pub lead: i32,
}

/// In slices for now. A block has the widest slots of all its links, and keeps its guard bands to
/// itself.
pub fn blocks_of(rows: &Rows, movable: &Movable) -> impl Iterator<Item = Block> {
    let optical = movable.connection.forward.optical();
    let guard = optical.map_or(0, |optical| optical.guard);
    movable.stretches.iter().map(move |stretch| {
        let mut own_rows: SmallVec<[u32; 8]> = SmallVec::new();
        let mut taken = Bitmap::default();
        for hop in movable.hops(stretch) {
            own_rows.push(rows.of_link(hop.link) as u32);
            let first = hop.label.first_centre().unwrap_or(0);
            for placed in hop.label.carriers() {
                let slices = placed.slot.padded(guard);
                taken.insert(slices.start - first..slices.end - first);
            }
        }
        own_rows.sort_unstable();
        own_rows.dedup();
        let lead = -taken.first().unwrap_or(0);
        Block {
            rows: own_rows,
            runs: taken.shifted(lead).runs().into(),
            starts: stretch.centres.shifted(-lead),
            outline: 0,
            lead,
        }
    })
}

impl Block {
    pub fn width(&self) -> i32 {
        self.runs.last().map_or(0, |run| run.end)
    }

    pub fn coarsen(&mut self, origin: i32, slices_per_cell: i32) {
        for run in &mut self.runs {
            *run = run.start / slices_per_cell..run.end / slices_per_cell;
        }
        let cell = |slice: i32| (slice - origin) / slices_per_cell;
        let mut starts = Bitmap::default();
        for run in self.starts.runs() {
            starts.insert(cell(run.start)..cell(run.end - 1) + 1);
        }
        self.starts = starts;
    }
}

/// Blocks start at multiples of what divides all widths. If that is coarser without the widest, the
/// others take the coarser pitch and the widest its own width: 4, 6 and 11 get 2, 2 and 11.
fn pitch_of(width: i32, widths: &[i32]) -> i32 {
    let widest = widths.iter().copied().fold(0, i32::max);
    let narrower = widths.iter().filter(|own| **own < widest);
    let of_narrower = narrower.map(|own| *own as u64).fold(0, gcd);
    let of_all = gcd(of_narrower, widest as u64);
    if width == widest && of_narrower != of_all {
        widest
    } else {
        of_narrower as i32
    }
}

/// Tells each block its own.
pub fn outlines(blocks: &mut [Block], cells: i32) -> Vec<Outline> {
    let mut all: Vec<Runs> = Vec::new();
    let mut widths = Vec::new();
    let mut lowest_starts = Vec::new();
    for block in blocks {
        let known = all.iter().position(|runs| *runs == block.runs);
        block.outline = known.unwrap_or(all.len());
        if known.is_none() {
            all.push(block.runs.clone());
            widths.push(block.width());
            lowest_starts.push(cells);
        }
        let lowest = &mut lowest_starts[block.outline];
        *lowest = block.starts.first().unwrap_or(cells).min(*lowest);
    }

    let pitches: Vec<i32> = widths.iter().map(|own| pitch_of(*own, &widths)).collect();
    let outline = |(runs, pitch): (Runs, &i32)| {
        let peers = pitches
            .iter()
            .zip(&lowest_starts)
            .filter(|(own, _)| *own == pitch);
        let origin = peers.map(|(_, lowest)| *lowest).max().unwrap_or(0) % pitch;
        Outline {
            runs,
            aligned: (origin..cells).step_by(*pitch as usize).collect(),
        }
    };
    all.into_iter().zip(&pitches).map(outline).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_widest_block_that_spoils_the_pitch_has_its_own() {
        let pitches =
            |widths: &[i32]| Vec::from_iter(widths.iter().map(|own| pitch_of(*own, widths)));
        assert_eq!(pitches(&[4, 6, 11]), [2, 2, 11]);
        assert_eq!(pitches(&[6, 12, 18]), [6, 6, 6]);
        assert_eq!(pitches(&[3, 4]), [3, 4]);
        assert_eq!(pitches(&[5]), [5]);
    }
}
