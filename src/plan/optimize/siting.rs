//! Where in the band a shape goes: in free room, or where it evicts the least.

use std::cmp::Reverse;

use fastrand::Rng;
use smallvec::SmallVec;

use super::block::Block;
use super::board::{Board, Placement};
use super::lattice::Lattice;
use crate::network::Bitmap;

/// The value of a tenant is misjudged by up to this share, so that a choice is not always the same.
const NOISE: f32 = 0.2;
/// An audit that strikes a placement closes this share of the band on each side of it.
const CLOSED_SHARE: f64 = 0.125;

#[derive(Clone, Copy)]
pub enum Taste {
    Lowest,
    /// Touching the most neighbours.
    Snuggest,
}

pub struct Siting<'a> {
    lattice: &'a Lattice,
    /// By block, where it may start. An audit may have closed some of the lattice's.
    starts: Vec<Bitmap>,
    /// Blocks keep to the aligned starts of their outlines, if they have any.
    pub aligns: bool,
    /// By start: how much more it would evict than the start below it.
    rises: Vec<f64>,
    /// By demand: the last search that has counted it, and at which cell.
    counted_in: Vec<(u64, i32)>,
    searches: u64,
}

impl<'a> Siting<'a> {
    pub fn new(lattice: &'a Lattice) -> Self {
        Self {
            lattice,
            starts: lattice
                .blocks
                .iter()
                .map(|own| own.starts.clone())
                .collect(),
            aligns: true,
            rises: vec![0.0; lattice.cells as usize + 1],
            counted_in: vec![(0, 0); lattice.choices.len()],
            searches: 0,
        }
    }

    pub fn close_around(&mut self, placement: &Placement) {
        let reach = (f64::from(self.lattice.cells) * CLOSED_SHARE) as i32;
        let blocks = self.lattice.shapes[placement.shape].blocks.clone();
        for (block, start) in blocks.zip(&placement.starts) {
            self.starts[block].remove(start - reach..start + reach + 1);
        }
    }

    pub fn is_closed(&self, shape: usize) -> bool {
        let mut blocks = self.lattice.shapes[shape].blocks.clone();
        blocks.any(|block| self.starts[block].is_empty())
    }

    fn allowed_starts(&self, block: usize) -> Bitmap {
        let mut starts = self.starts[block].clone();
        let aligned = &self.lattice.outlines[self.lattice.blocks[block].outline].aligned;
        if self.aligns && starts.meets(aligned) {
            starts.intersect(aligned);
        }
        starts
    }

    /// A place for a shape of a demand that is off the board, from which nobody must go.
    pub fn room_for(
        &self,
        board: &mut Board<'_>,
        demand: usize,
        shape: usize,
        taste: Taste,
    ) -> Option<Placement> {
        let own = &self.lattice.shapes[shape];
        let mut starts = SmallVec::new();
        for at in own.blocks.clone() {
            let block = &self.lattice.blocks[at];
            let mut free = board.vacancy.starts(&block.rows, block.outline)?;
            free.intersect(&self.allowed_starts(at));
            starts.push(match taste {
                Taste::Lowest => free.first()?,
                Taste::Snuggest => free
                    .iter()
                    .min_by_key(|start| Reverse(board.snugness(block, *start)))?,
            });
        }
        let is_allowed = board.short_pool(own).is_none()
            && board.clashing_partners(demand, own).next().is_none();
        is_allowed.then_some(Placement { shape, starts })
    }

    fn count_rises(&mut self, board: &Board<'_>, block: &Block, random: &mut Rng) {
        self.searches += 1;
        self.rises.fill(0.0);
        let width = block.width();
        for row in &block.rows {
            for tenant in &board.tenants[*row as usize] {
                let mark = (self.searches, tenant.cells.start);
                if std::mem::replace(&mut self.counted_in[tenant.demand as usize], mark) == mark {
                    continue;
                }
                let harm = f64::from(tenant.value * (1.0 + NOISE * (2.0 * random.f32() - 1.0)));
                self.rises[(tenant.cells.start - width + 1).max(0) as usize] += harm;
                self.rises[tenant.cells.end as usize] -= harm;
            }
        }
    }

    /// Where a block that is not closed evicts the least value: the lowest such start or the highest.
    pub fn least_harmful_start(&mut self, board: &Board<'_>, at: usize, random: &mut Rng) -> i32 {
        self.count_rises(board, &self.lattice.blocks[at], random);
        let takes_highest = random.bool();
        let (mut best, mut least) = (0, f64::INFINITY);
        let (mut harm, mut summed) = (0.0, 0);
        for start in self.allowed_starts(at).iter() {
            let end = start as usize + 1;
            harm += self.rises[summed..end].iter().sum::<f64>();
            summed = end;
            if harm < least || (harm == least && takes_highest) {
                (best, least) = (start, harm);
            }
        }
        best
    }
}
