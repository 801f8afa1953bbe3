//! One step of the search: put an order somewhere, evict what is in its way, and find that a place.
//!
//! A step that loses something is kept with a chance that falls with the loss (Metropolis).

use fastrand::Rng;
use smallvec::SmallVec;

use super::board::{Board, Placement};
use super::lattice::{Lattice, Shape};
use super::order::{Order, Score};
use crate::network::Bitmap;

/// How loosely a step is judged.
#[derive(Clone, Copy)]
pub struct Heat {
    /// A loss of this share of an order's mean value is kept with a chance of 1/e.
    pub temperature: f64,
    /// How much of the prices counts against the shapes that are taken.
    pub thrift: f64,
}

pub struct Annealer<'a> {
    pub board: Board<'a>,
    lattice: &'a Lattice,
    orders: &'a [Order],
    /// By order: the chance that it is tried when it is drawn as a blocked one.
    prospects: &'a [f64],
    /// By block, where it may start. An audit may have closed some of the lattice's.
    starts: Vec<Bitmap>,
    /// The orders that have any shape.
    movable: Vec<usize>,
    /// Those of them that are blocked, and some that no longer are.
    waiting: Vec<usize>,
    is_waiting: Vec<bool>,
    mean_mbps: f64,
    random: Rng,
    /// The orders that this step has moved, with where they were.
    journal: Vec<(usize, Option<Placement>)>,
    /// Those that it has evicted, and not yet found a place for.
    homeless: Vec<usize>,
    /// By cell, for `least_harmful_start`.
    harm: Vec<f64>,
    /// By order: the last search for a start that has counted it.
    counted_in: Vec<(u64, i32)>,
    searches: u64,
    k: [f64; 6],
}

impl<'a> Annealer<'a> {
    pub fn new(lattice: &'a Lattice, orders: &'a [Order], prospects: &'a [f64], seed: u64) -> Self {
        let has_shape = |order: &usize| !lattice.choices[*order].is_empty();
        let movable: Vec<usize> = (0..orders.len()).filter(has_shape).collect();
        let mbps = |order: &usize| lattice.shapes[lattice.choices[*order].start].mbps as f64;
        Self {
            board: Board::new(lattice, orders),
            lattice,
            orders,
            prospects,
            starts: lattice
                .blocks
                .iter()
                .map(|own| own.starts.clone())
                .collect(),
            mean_mbps: movable.iter().map(mbps).sum::<f64>() / movable.len().max(1) as f64,
            waiting: movable.clone(),
            is_waiting: vec![true; orders.len()],
            movable,
            random: Rng::with_seed(seed),
            journal: Vec::new(),
            homeless: Vec::new(),
            harm: vec![0.0; lattice.cells as usize + 1],
            counted_in: vec![(0, 0); orders.len()],
            searches: 0,
            k: [
                super::knob("PB", 0.5),
                super::knob("PUSH", 1.0),
                super::knob("NOISE", 0.5),
                super::knob("TOUR", 2.0),
                super::knob("FITMAX", 99.0),
                0.0,
            ],
        }
    }

    pub fn movable_orders(&self) -> usize {
        self.movable.len()
    }

    /// Places each order where there is room, the strongest and most profitable first.
    pub fn construct(&mut self) {
        let mut turns = self.movable.clone();
        self.random.shuffle(&mut turns);
        let yield_of = |order: usize| {
            let best = &self.lattice.shapes[self.lattice.choices[order].start];
            best.cost / best.value
        };
        turns.sort_by(|a, b| yield_of(*a).max(0.99).total_cmp(&yield_of(*b).max(0.99)));
        turns.sort_by_key(|order| self.orders[*order].priority());
        for order in turns {
            if self.board.placements[order].is_none() {
                self.fit(order);
            }
        }
    }

    pub fn restart_from(&mut self, placements: &super::board::Placements) {
        self.board.replace_all(placements);
        self.waiting = self.movable.clone();
        self.is_waiting.fill(true);
    }

    /// Takes an order off the board, and closes that part of the band to its shape.
    pub fn strike(&mut self, order: usize) {
        let Some(placement) = self.board.lift(order) else {
            return;
        };
        let reach = self.lattice.cells / 8;
        let blocks = self.lattice.shapes[placement.shape].blocks.clone();
        for (block, start) in blocks.zip(placement.starts) {
            self.starts[block].remove(start - reach..start + reach + 1);
        }
        self.note_if_blocked(order);
    }

    pub fn step(&mut self, heat: Heat) {
        let Some(order) = self.draw_order() else {
            return;
        };
        let before = self.board.score;
        self.journal.clear();
        self.lift(order);
        self.homeless.clear();
        let is_placed = self.push_in(order);

        let mut pushes = self.random.usize(..=self.k[1] as usize);
        while is_placed && let Some(evicted) = self.most_valuable_homeless() {
            if !self.fit(evicted) && pushes > 0 {
                pushes -= 1;
                self.push_in(evicted);
            }
        }

        if is_placed && self.accepts(order, &before, heat) {
            for at in 0..self.journal.len() {
                self.note_if_blocked(self.journal[at].0);
            }
        } else {
            self.undo();
        }
    }

    fn note_if_blocked(&mut self, order: usize) {
        if self.board.placements[order].is_none() && !self.is_waiting[order] {
            self.is_waiting[order] = true;
            self.waiting.push(order);
        }
    }

    fn draw_order(&mut self) -> Option<usize> {
        if self.random.f64() < self.k[0] {
            for _ in 0..32 {
                if self.waiting.is_empty() {
                    break;
                }
                let at = self.random.usize(..self.waiting.len());
                let order = self.waiting[at];
                if self.board.placements[order].is_some() {
                    self.is_waiting[order] = false;
                    self.waiting.swap_remove(at);
                } else if self.random.f64() < self.prospects[order] {
                    return Some(order);
                }
            }
        }
        for _ in 0..16 {
            let order = self.random.choice(&self.movable).copied()?;
            if self.board.placements[order].is_some() {
                return Some(order);
            }
        }
        self.random.choice(&self.movable).copied()
    }

    fn lift(&mut self, order: usize) {
        let placement = self.board.lift(order);
        if self.journal.iter().all(|(moved, _)| *moved != order) {
            self.journal.push((order, placement));
        }
    }

    fn evict(&mut self, order: usize) {
        self.lift(order);
        self.homeless.push(order);
    }

    fn undo(&mut self) {
        for (order, _) in &self.journal {
            self.board.lift(*order);
        }
        for (order, placement) in self.journal.drain(..) {
            if let Some(placement) = placement {
                self.board.put(order, placement);
            }
        }
    }

    fn most_valuable_homeless(&mut self) -> Option<usize> {
        let value =
            |at: &usize| self.lattice.shapes[self.lattice.choices[self.homeless[*at]].start].value;
        let at = (0..self.homeless.len()).max_by(|a, b| value(a).total_cmp(&value(b)))?;
        Some(self.homeless.swap_remove(at))
    }

    /// Gives an order its most profitable shape that has room, where that fits most snugly.
    fn fit(&mut self, order: usize) -> bool {
        let mut shapes = self.lattice.choices[order].clone().take(self.k[4] as usize);
        let Some(placement) = shapes.find_map(|shape| self.room_for(order, shape)) else {
            return false;
        };
        self.board.put(order, placement);
        true
    }

    fn room_for(&self, order: usize, number: usize) -> Option<Placement> {
        let (board, shape) = (&self.board, &self.lattice.shapes[number]);
        let mut starts = SmallVec::new();
        for at in shape.blocks.clone() {
            let block = &self.lattice.blocks[at];
            let free = board.free_starts(block, &self.starts[at]);
            if free.is_empty() {
                return None;
            }
            let edges = free
                .runs()
                .into_iter()
                .flat_map(|run| [run.start, run.end - 1]);
            starts
                .push(edges.min_by_key(|start| std::cmp::Reverse(board.snugness(block, *start)))?);
        }
        let is_allowed = board.short_pool(shape).is_none()
            && board.clashing_partners(order, shape).next().is_none();
        is_allowed.then_some(Placement {
            shape: number,
            starts,
        })
    }

    /// Gives an order a shape by lot, and evicts what is in its way. False if that shape is closed.
    fn push_in(&mut self, order: usize) -> bool {
        let choices = self.lattice.choices[order].clone();
        // The least of several lots favours the profitable shapes.
        let lots = (0..self.k[3] as usize).map(|_| self.random.usize(choices.clone()));
        let number = lots.min().unwrap_or(choices.start);
        let shape = &self.lattice.shapes[number];
        if shape.blocks.clone().any(|at| self.starts[at].is_empty()) {
            return false;
        }

        let partners: SmallVec<[usize; 4]> = self.board.clashing_partners(order, shape).collect();
        for partner in partners {
            if self.board.placements[partner].is_some() {
                self.evict(partner);
            }
        }
        while let Some(pool) = self.board.short_pool(shape)
            && let Some(&holder) = self.random.choice(&self.board.holders[pool])
        {
            self.evict(holder as usize);
        }
        let mut starts = SmallVec::new();
        for block in shape.blocks.clone() {
            let start = self.least_harmful_start(block);
            self.clear(block, start);
            starts.push(start);
        }
        let shape = number;
        self.board.put(order, Placement { shape, starts });
        true
    }

    /// Where a block evicts the least value, give or take some noise.
    fn least_harmful_start(&mut self, at: usize) -> i32 {
        let block = &self.lattice.blocks[at];
        let (width, cells) = (block.width(), self.lattice.cells);
        self.searches += 1;
        // At first the differences from each start to the next.
        self.harm.fill(0.0);
        for row in &block.rows {
            for tenant in &self.board.tenants[*row as usize] {
                let order = tenant.order as usize;
                let mark = (self.searches, tenant.cells.start);
                if std::mem::replace(&mut self.counted_in[order], mark) == mark {
                    continue;
                }
                let value = self.board.shape_of(order).map_or(0.0, |shape| shape.value);
                let harm = (value * (1.0 + self.k[2] * (2.0 * self.random.f64() - 1.0))).ceil();
                self.harm[(tenant.cells.start - width + 1).max(0) as usize] += harm;
                self.harm[tenant.cells.end as usize] -= harm;
            }
        }
        let mut sum = 0.0;
        for harm in &mut self.harm {
            sum += *harm;
            *harm = sum;
        }

        // Of equals it takes the first that it meets, up or down from a cell drawn by lot.
        let origin = self.random.i32(0..cells);
        let is_upward = self.random.bool();
        let mut best = (f64::INFINITY, 0, 0);
        for start in self.starts[at].iter() {
            let harm = self.harm[start as usize];
            if harm <= best.0 {
                let way = if is_upward {
                    start - origin
                } else {
                    origin - start
                };
                let is_inside = |cell: i32| {
                    self.harm.get(cell as usize) == Some(&harm) && self.starts[at].contains(cell)
                };
                let is_edge = !is_inside(start - 1) || !is_inside(start + 1);
                let distance = way.rem_euclid(cells) + if is_edge { 0 } else { cells };
                if harm < best.0 || distance < best.1 {
                    best = (harm, distance, start);
                }
            }
        }
        best.2
    }

    /// Evicts what has any of a block's cells.
    fn clear(&mut self, block: usize, start: i32) {
        let block = &self.lattice.blocks[block];
        for run in &block.runs {
            let cells = start + run.start..start + run.end;
            for row in block.rows.iter().map(|row| *row as usize) {
                while !self.board.free[row].covers(cells.clone()) {
                    let mut tenants = self.board.tenants[row].iter();
                    let Some(tenant) = tenants
                        .find(|own| own.cells.start < cells.end && cells.start < own.cells.end)
                    else {
                        break;
                    };
                    self.evict(tenant.order as usize);
                }
            }
        }
    }

    /// No heat makes up for the loss of a priority that is stronger than the mover's.
    fn accepts(&mut self, mover: usize, before: &Score, heat: Heat) -> bool {
        let level = self.orders[mover].priority().index();
        let (old, new) = (&before.mbps, &self.board.score.mbps);
        if new[..level] != old[..level] {
            return new[..level] > old[..level];
        }
        if new[level] != old[level] && new[level + 1..] != old[level + 1..] {
            return new[level] > old[level];
        }

        let lattice = self.lattice;
        let worth = |shape: &Shape| {
            shape.value - heat.thrift * shape.cost - lattice.cost_of_a_slice * shape.slices as f64
        };
        let mut gain = 0.0;
        for (order, old) in &self.journal {
            gain += self.board.shape_of(*order).map_or(0.0, worth);
            gain -= old
                .as_ref()
                .map_or(0.0, |old| worth(&lattice.shapes[old.shape]));
        }
        let temperature = heat.temperature * self.mean_mbps;
        gain >= 0.0 || self.random.f64() < (gain / temperature).exp()
    }
}
