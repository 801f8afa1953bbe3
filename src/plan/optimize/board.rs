//! Which demand has which cells, in a form that is quick to change and to change back.

use std::ops::Range;

use smallvec::SmallVec;

use super::block::Block;
use super::lattice::{Lattice, Shape};
use super::score::Score;
use super::vacancy::Vacancy;
use crate::plan::demand::Demand;

#[derive(Clone, PartialEq)]
pub struct Placement {
    pub shape: usize,
    /// The cell at which each of its blocks starts.
    pub starts: SmallVec<[i32; 4]>,
}

/// By place of a demand.
pub type Placements = Vec<Option<Placement>>;

/// Cells in a row that one demand has.
#[derive(Clone)]
pub struct Tenant {
    pub demand: u32,
    pub cells: Range<i32>,
    /// That of its shape.
    pub value: f32,
}

/// It records and does not judge: whoever places a demand has made room for it.
pub struct Board<'a> {
    pub lattice: &'a Lattice,
    demands: &'a [Demand],
    pub placements: Placements,
    pub score: Score,
    pub vacancy: Vacancy<'a>,
    /// By row.
    pub tenants: Vec<Vec<Tenant>>,
    /// By pool: a demand for each unit that is taken.
    pub holders: Vec<Vec<u32>>,
}

impl<'a> Board<'a> {
    pub fn new(lattice: &'a Lattice, demands: &'a [Demand]) -> Self {
        Self {
            lattice,
            demands,
            placements: vec![None; demands.len()],
            score: Score::default(),
            vacancy: Vacancy::new(&lattice.outlines, lattice.rows, lattice.cells),
            tenants: vec![Vec::new(); lattice.rows],
            holders: vec![Vec::new(); lattice.pool_sizes.len()],
        }
    }

    pub fn shape_of(&self, demand: usize) -> Option<&'a Shape> {
        Some(&self.lattice.shapes[self.placements[demand].as_ref()?.shape])
    }

    /// Each row of a placement, with each run of cells that it has there.
    fn for_each_run(
        lattice: &Lattice,
        placement: &Placement,
        mut visit: impl FnMut(usize, Range<i32>),
    ) {
        let blocks = &lattice.blocks[lattice.shapes[placement.shape].blocks.clone()];
        for (block, start) in blocks.iter().zip(&placement.starts) {
            for run in &block.runs {
                for row in &block.rows {
                    visit(*row as usize, start + run.start..start + run.end);
                }
            }
        }
    }

    /// Returns where it was.
    pub fn lift(&mut self, demand: usize) -> Option<Placement> {
        let placement = self.placements[demand].take()?;
        Self::for_each_run(self.lattice, &placement, |row, cells| {
            let tenants = &mut self.tenants[row];
            if let Some(at) = tenants
                .iter()
                .rposition(|own| own.cells.start == cells.start)
            {
                tenants.swap_remove(at);
            }
            self.vacancy.give_back(row, cells);
        });
        let shape = &self.lattice.shapes[placement.shape];
        for draw in &shape.draws {
            self.holders[draw.pool].retain(|holder| *holder as usize != demand);
        }
        self.score.mbps[self.demands[demand].priority().index()] -= shape.mbps;
        self.score.slices.0 -= shape.slices;
        Some(placement)
    }

    /// The demand is not on the board.
    pub fn put(&mut self, demand: usize, placement: Placement) {
        let shape = &self.lattice.shapes[placement.shape];
        Self::for_each_run(self.lattice, &placement, |row, cells| {
            self.vacancy.take(row, cells.clone());
            self.tenants[row].push(Tenant {
                demand: demand as u32,
                cells,
                value: shape.value as f32,
            });
        });
        for draw in &shape.draws {
            let units = std::iter::repeat_n(demand as u32, draw.amount as usize);
            self.holders[draw.pool].extend(units);
        }
        self.score.mbps[self.demands[demand].priority().index()] += shape.mbps;
        self.score.slices.0 += shape.slices;
        self.placements[demand] = Some(placement);
    }

    pub fn replace_all(&mut self, placements: &Placements) {
        for demand in 0..placements.len() {
            self.lift(demand);
        }
        for (demand, placement) in placements.iter().enumerate() {
            if let Some(placement) = placement {
                self.put(demand, placement.clone());
            }
        }
    }

    /// A demand that has any of the cells that a block would take.
    pub fn tenant_under(&self, block: &Block, start: i32) -> Option<usize> {
        for run in &block.runs {
            let cells = start + run.start..start + run.end;
            let is_taken = |row: &&u32| !self.vacancy.free(**row as usize).covers(cells.clone());
            if let Some(row) = block.rows.iter().find(is_taken) {
                let overlaps =
                    |own: &&Tenant| own.cells.start < cells.end && cells.start < own.cells.end;
                let tenant = self.tenants[*row as usize].iter().find(overlaps);
                return tenant.map(|tenant| tenant.demand as usize);
            }
        }
        None
    }

    /// How many of a block's ends would touch a neighbour or an end of the band, over all rows.
    pub fn snugness(&self, block: &Block, start: i32) -> usize {
        let beside = [start - 1, start + block.width()];
        let on_row = |row: &u32| {
            let free = self.vacancy.free(*row as usize);
            beside.iter().filter(|cell| !free.contains(**cell)).count()
        };
        block.rows.iter().map(on_row).sum()
    }

    /// The partners of a demand whose routes rule a shape out.
    pub fn clashing_partners(&self, demand: usize, shape: &Shape) -> impl Iterator<Item = usize> {
        self.demands[demand]
            .partners
            .iter()
            .filter_map(move |partner| {
                let own = shape.exposure.as_ref()?;
                let other = self.shape_of(partner.request)?.exposure.as_ref()?;
                own.clashes_with(other, partner.disjointness)
                    .then_some(partner.request)
            })
    }

    /// A pool that has too little left for a shape.
    pub fn short_pool(&self, shape: &Shape) -> Option<usize> {
        let is_short = |pool: usize, amount: u32| {
            self.holders[pool].len() + amount as usize > self.lattice.pool_sizes[pool] as usize
        };
        let mut draws = shape.draws.iter();
        draws.find_map(|draw| is_short(draw.pool, draw.amount).then_some(draw.pool))
    }
}
