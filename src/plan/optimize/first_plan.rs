//! The plan from which the annealing starts: first fit, guided by the prices.

use std::cmp::Reverse;

use fastrand::Rng;

use super::board::{Board, Placement};
use super::lattice::Lattice;
use super::siting::{Siting, Taste};
use crate::plan::demand::Demand;

/// A demand that costs less than this share of its value is served in the relaxation too.
const SURELY_SERVED: f64 = 0.99;
/// What the top of the band counts against a way, as a share of its value. A way that fits only
/// high up runs over links that fill faster than others.
const WEIGHT_OF_HEIGHT: f64 = 0.4;

/// The strongest first, then those that pay their way, and of those the widest and the longest.
fn turns(lattice: &Lattice, demands: &[Demand], random: &mut Rng) -> Vec<usize> {
    let mut turns = lattice.demands_with_shapes();
    random.shuffle(&mut turns);
    turns.sort_by_key(|demand| {
        let shape = lattice.best_shape(*demand);
        Reverse((lattice.blocks[shape.blocks.start].width(), shape.slices))
    });
    let dearness = |demand: &usize| {
        let shape = lattice.best_shape(*demand);
        (shape.cost / shape.value).max(SURELY_SERVED)
    };
    turns.sort_by(|a, b| dearness(a).total_cmp(&dearness(b)));
    turns.sort_by_key(|demand| demands[*demand].priority());
    turns
}

pub fn fill(board: &mut Board<'_>, siting: &Siting<'_>, demands: &[Demand], random: &mut Rng) {
    let lattice = board.lattice;
    for demand in turns(lattice, demands, random) {
        let loss = |placement: &Placement| {
            let height = f64::from(placement.starts[0]) / f64::from(lattice.cells);
            let profit = lattice.profit_of(&lattice.shapes[placement.shape]);
            WEIGHT_OF_HEIGHT * height * lattice.best_shape(demand).value - profit
        };
        let shapes = lattice.choices[demand].clone();
        let rooms = shapes.filter_map(|shape| siting.room_for(board, demand, shape, Taste::Lowest));
        if let Some(placement) = rooms.min_by(|a, b| loss(a).total_cmp(&loss(b))) {
            board.put(demand, placement);
        }
    }
    for (at, demand) in demands.iter().enumerate() {
        if board.placements[at].is_none() {
            demand
                .all_or_nothing_set
                .iter()
                .for_each(|member| drop(board.lift(*member)));
        }
    }
}
