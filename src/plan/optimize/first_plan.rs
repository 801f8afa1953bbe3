//! The plan from which the annealing starts: first fit, guided by the prices.

use std::cmp::Reverse;

use fastrand::Rng;

use super::board::{Board, Placement};
use super::lattice::Lattice;
use super::order::Order;
use super::siting::{Siting, Taste};

/// An order that costs less than this share of its value is served in the relaxation too.
const SURELY_SERVED: f64 = 0.99;
/// What the top of the band counts against a way, as a share of its value. A way that fits only
/// high up runs over links that fill faster than others.
const WEIGHT_OF_HEIGHT: f64 = 0.4;

/// The strongest first, then those that pay their way, and of those the widest and the longest.
fn turns(lattice: &Lattice, orders: &[Order], random: &mut Rng) -> Vec<usize> {
    let mut turns = lattice.orders_with_shapes();
    random.shuffle(&mut turns);
    turns.sort_by_key(|order| {
        let shape = lattice.best_shape(*order);
        Reverse((lattice.blocks[shape.blocks.start].width(), shape.slices))
    });
    let dearness = |order: &usize| {
        let shape = lattice.best_shape(*order);
        (shape.cost / shape.value).max(SURELY_SERVED)
    };
    turns.sort_by(|a, b| dearness(a).total_cmp(&dearness(b)));
    turns.sort_by_key(|order| orders[*order].priority());
    turns
}

pub fn fill(board: &mut Board<'_>, siting: &Siting<'_>, orders: &[Order], random: &mut Rng) {
    let lattice = board.lattice;
    for order in turns(lattice, orders, random) {
        let loss = |placement: &Placement| {
            let height = f64::from(placement.starts[0]) / f64::from(lattice.cells);
            let profit = lattice.profit_of(&lattice.shapes[placement.shape]);
            WEIGHT_OF_HEIGHT * height * lattice.best_shape(order).value - profit
        };
        let shapes = lattice.choices[order].clone();
        let rooms = shapes.filter_map(|shape| siting.room_for(board, order, shape, Taste::Lowest));
        if let Some(placement) = rooms.min_by(|a, b| loss(a).total_cmp(&loss(b))) {
            board.put(order, placement);
        }
    }
}
