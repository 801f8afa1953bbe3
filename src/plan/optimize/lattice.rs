//! The ways as shapes on a grid of rows and cells, which is all that the annealing knows of them.

use std::ops::Range;

use super::block::{Block, Outline, blocks_of, outlines};
use super::capacities::gcd;
use super::commodity::Way;
use super::exposure::Exposure;
use super::pools::{Draw, Pools};
use super::relaxation::{Bound, Relaxation};
use super::rows::Rows;
use crate::plan::allocation::Problem;

/// What the spectrum of a typical way counts against it, as a share of its rate.
const WEIGHT_OF_SPECTRUM: f64 = 0.03;

pub struct Shape {
    pub commodity: usize,
    /// Among those of the commodity.
    pub way: usize,
    /// Of `Lattice::blocks`, one for each stretch of each leg.
    pub blocks: Range<usize>,
    pub draws: Vec<Draw>,
    pub mbps: u64,
    pub slices: u64,
    /// Its rate, times what its priority is worth.
    pub value: f64,
    /// At the prices of the relaxation.
    pub cost: f64,
    /// Only for a demand that has partners.
    pub exposure: Option<Box<Exposure>>,
}

pub struct Lattice {
    pub rows: usize,
    pub cells: i32,
    pub blocks: Vec<Block>,
    pub outlines: Vec<Outline>,
    pub shapes: Vec<Shape>,
    /// By place of a demand: its shapes, the most profitable first.
    pub choices: Vec<Range<usize>>,
    pub pool_sizes: Vec<u32>,
    /// What the annealing counts against one slice on one link, beside its price.
    pub cost_of_a_slice: f64,
    /// The slice at which cell 0 starts.
    origin: i32,
    slices_per_cell: i32,
}

impl Lattice {
    /// The ways are valued by the worths and the prices of `guide`.
    pub fn new(problem: &Problem, relaxation: &Relaxation<'_>, guide: &Bound) -> Self {
        let mut lattice = Self {
            rows: relaxation.rows.links.len(),
            cells: 0,
            blocks: Vec::new(),
            shapes: Vec::new(),
            choices: vec![0..0; problem.demands.len()],
            pool_sizes: Vec::new(),
            outlines: Vec::new(),
            cost_of_a_slice: cost_of_a_slice(relaxation),
            origin: 0,
            slices_per_cell: 1,
        };
        let mut pools = Pools::default();
        for (at, commodity) in relaxation.commodities.iter().enumerate() {
            let demand = commodity.demand;
            let first = lattice.shapes.len();
            for (number, way) in commodity.ways.iter().enumerate() {
                let connections = way.legs.iter().map(|leg| &leg.movable.connection);
                let Some(draws) = pools.draws(problem, connections) else {
                    continue;
                };
                let exposure = || Exposure::of(&demand.topology, &way.legs[0].movable.connection);
                let shape = Shape {
                    commodity: at,
                    way: number,
                    blocks: lattice.add_blocks(&relaxation.rows, way),
                    draws,
                    mbps: way.mbps,
                    slices: way.slices,
                    value: way.mbps as f64 * guide.worths[demand.priority().index()],
                    cost: way.cost(&guide.prices),
                    exposure: (!demand.partners.is_empty()).then(|| Box::new(exposure())),
                };
                lattice.shapes.push(shape);
            }
            let mut own = lattice.shapes.split_off(first);
            own.sort_by(|a, b| lattice.profit_of(b).total_cmp(&lattice.profit_of(a)));
            lattice.shapes.extend(own);
            for member in &commodity.members {
                lattice.choices[*member] = first..lattice.shapes.len();
            }
        }
        lattice.pool_sizes = pools.sizes;
        lattice.coarsen();
        lattice.outlines = outlines(&mut lattice.blocks, lattice.cells);
        let price = |row: &u32| guide.prices[*row as usize];
        for block in &mut lattice.blocks {
            block.rows.sort_by(|a, b| price(b).total_cmp(&price(a)));
        }
        lattice
    }

    fn add_blocks(&mut self, rows: &Rows, way: &Way) -> Range<usize> {
        let first = self.blocks.len();
        for leg in &way.legs {
            self.blocks.extend(blocks_of(rows, &leg.movable));
        }
        first..self.blocks.len()
    }

    /// Makes the cells as wide as they can be. Any plan can be pushed down until each block starts
    /// at the end of another or of what is closed to it, so no plan is lost.
    fn coarsen(&mut self) {
        let lowest = self.blocks.iter().filter_map(|block| block.starts.first());
        self.origin = lowest.min().unwrap_or(0);
        let mut unit = 0;
        for block in &self.blocks {
            let edges = block.runs.iter().flat_map(|run| [run.start, run.end]);
            let runs_of_starts = block.starts.runs().into_iter();
            let openings = runs_of_starts.map(|run| run.start - self.origin);
            let distances = edges.chain(openings).map(|slices| slices as u64);
            unit = distances.fold(unit, gcd);
        }
        self.slices_per_cell = unit.max(1) as i32;
        for block in &mut self.blocks {
            block.coarsen(self.origin, self.slices_per_cell);
            let end = block.starts.last().unwrap_or(0) + block.width();
            self.cells = self.cells.max(end);
        }
    }

    /// Of a demand that has any.
    pub fn best_shape(&self, demand: usize) -> &Shape {
        &self.shapes[self.choices[demand].start]
    }

    pub fn profit_of(&self, shape: &Shape) -> f64 {
        shape.value - shape.cost - self.cost_of_a_slice * shape.slices as f64
    }

    pub fn demands_with_shapes(&self) -> Vec<usize> {
        let demands = 0..self.choices.len();
        demands
            .filter(|demand| !self.choices[*demand].is_empty())
            .collect()
    }

    /// Of the first carrier of a block that starts at this cell.
    pub fn centre(&self, block: usize, start: i32) -> i32 {
        self.origin + start * self.slices_per_cell + self.blocks[block].lead
    }
}

fn cost_of_a_slice(relaxation: &Relaxation<'_>) -> f64 {
    let commodities = relaxation.commodities.iter();
    let shortest = commodities.filter_map(|own| own.ways.iter().min_by_key(|way| way.slices));
    let (mbps, slices) = shortest.fold((0, 0), |(mbps, slices), way| {
        (mbps + way.mbps, slices + way.slices)
    });
    WEIGHT_OF_SPECTRUM * mbps as f64 / slices.max(1) as f64
}
