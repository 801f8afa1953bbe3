//! One step of the search: put a demand somewhere, evict what is in its way, and find that a place.
//!
//! A step that loses something is kept with a chance that falls with the loss (Metropolis).

use fastrand::Rng;
use smallvec::SmallVec;

use super::board::{Board, Placement, Placements};
use super::first_plan;
use super::lattice::{Lattice, Shape};
use super::lottery::Lottery;
use super::score::Score;
use super::siting::{Siting, Taste};
use crate::plan::demand::Demand;

/// In one step, up to this many evicted demands evict others in turn.
const MAX_PUSHES: usize = 2;
/// The least of this many lots picks a shape, which favours the profitable ones.
const LOTS_FOR_A_SHAPE: usize = 4;
/// A step with more demands off the board than this seldom succeeds, so few such are finished.
const MANY_HOMELESS: usize = 5;
const SHARE_OF_LARGE_STEPS: f64 = 0.1;

/// How loosely a step is judged.
#[derive(Clone, Copy)]
pub struct Heat {
    /// A loss of this share of a demand's mean rate is kept with a chance of 1/e.
    pub temperature: f64,
    /// How much of the prices counts against the shapes that are taken.
    pub thrift: f64,
}

/// What the step that is under way must achieve.
#[derive(Clone, Copy)]
struct Terms {
    mover: usize,
    before: Score,
    thrift: f64,
    /// It is not above 0.
    least_gain: f64,
}

pub struct Annealer<'a> {
    pub board: Board<'a>,
    pub siting: Siting<'a>,
    lattice: &'a Lattice,
    demands: &'a [Demand],
    lottery: Lottery<'a>,
    mean_mbps: f64,
    random: Rng,
    /// The demands that this step has moved, with where they were.
    journal: Vec<(usize, Option<Placement>)>,
    /// Those that it has evicted, and not yet found a place for.
    homeless: Vec<usize>,
}

impl<'a> Annealer<'a> {
    /// With a first plan on its board.
    pub fn new(
        lattice: &'a Lattice,
        demands: &'a [Demand],
        prospects: &'a [f64],
        seed: u64,
    ) -> Self {
        let entrants = lattice.demands_with_shapes();
        let mbps = |demand: &usize| lattice.best_shape(*demand).mbps as f64;
        let mut this = Self {
            board: Board::new(lattice, demands),
            siting: Siting::new(lattice),
            lattice,
            demands,
            mean_mbps: entrants.iter().map(mbps).sum::<f64>() / entrants.len().max(1) as f64,
            lottery: Lottery::new(entrants, prospects),
            random: Rng::with_seed(seed),
            journal: Vec::new(),
            homeless: Vec::new(),
        };
        first_plan::fill(&mut this.board, &this.siting, demands, &mut this.random);
        this
    }

    pub fn restart_from(&mut self, placements: &Placements) {
        self.board.replace_all(placements);
        self.lottery.reset();
    }

    /// Takes a demand off the board, and closes that part of the band to its shape.
    pub fn strike(&mut self, demand: usize) {
        if let Some(placement) = self.board.lift(demand) {
            self.siting.close_around(&placement);
            self.lottery.note_blocked(demand);
        }
    }

    /// Gives each demand that is served the leanest shape that has room, at no loss of rate.
    pub fn tighten(&mut self) {
        let shapes = &self.lattice.shapes;
        for demand in 0..self.demands.len() {
            let Some(old) = self.board.lift(demand) else {
                continue;
            };
            let held = &shapes[old.shape];
            let is_leaner =
                |at: &usize| shapes[*at].slices < held.slices && shapes[*at].mbps >= held.mbps;
            let leaner = self.lattice.choices[demand].clone().filter(is_leaner);
            let room = |shape| {
                self.siting
                    .room_for(&mut self.board, demand, shape, Taste::Snuggest)
            };
            let best = leaner
                .filter_map(room)
                .min_by_key(|new| shapes[new.shape].slices);
            self.board.put(demand, best.unwrap_or(old));
        }
    }

    pub fn step(&mut self, heat: Heat) {
        let Some(mover) = self.lottery.draw(&self.board.placements, &mut self.random) else {
            return;
        };
        let terms = Terms {
            mover,
            before: self.board.score,
            thrift: heat.thrift,
            least_gain: heat.temperature * self.mean_mbps * (1.0 - self.random.f64()).ln(),
        };
        self.journal.clear();
        self.homeless.clear();
        self.lift(mover);
        if !(self.push_in(mover) && self.call_in_set_of(mover) && self.rehouse(&terms)) {
            return self.undo();
        }
        self.lift_partial_sets();
        if !self.meets(&terms) {
            return self.undo();
        }
        for (demand, _) in &self.journal {
            if self.board.placements[*demand].is_none() {
                self.lottery.note_blocked(*demand);
            }
        }
    }

    /// The blocked members of the mover's set need a place too. False if one of them has no shape.
    fn call_in_set_of(&mut self, mover: usize) -> bool {
        for &member in self.demands[mover].all_or_nothing_set.iter() {
            if self.lattice.choices[member].is_empty() {
                return false;
            }
            if self.board.placements[member].is_none() && !self.homeless.contains(&member) {
                self.evict(member);
            }
        }
        true
    }

    /// A set that has lost a member in this step loses them all.
    fn lift_partial_sets(&mut self) {
        for at in 0..self.journal.len() {
            let moved = self.journal[at].0;
            if self.board.placements[moved].is_none() {
                self.demands[moved]
                    .all_or_nothing_set
                    .iter()
                    .for_each(|member| self.lift(*member));
            }
        }
    }

    /// Places the evicted demands as far as it can. False if the step is not worth finishing.
    fn rehouse(&mut self, terms: &Terms) -> bool {
        let may_be_large = self.random.f64() < SHARE_OF_LARGE_STEPS;
        let mut pushes = self.random.usize(..=MAX_PUSHES);
        while self.homeless.len() <= MANY_HOMELESS || may_be_large {
            let Some(evicted) = self.most_valuable_homeless() else {
                return true;
            };
            if self.fit(evicted) {
                continue;
            } else if pushes > 0 {
                pushes -= 1;
                self.push_in(evicted);
            } else if self.is_hopeless(terms) {
                break;
            }
        }
        false
    }

    fn lift(&mut self, demand: usize) {
        let placement = self.board.lift(demand);
        if self.journal.iter().all(|(moved, _)| *moved != demand) {
            self.journal.push((demand, placement));
        }
    }

    fn evict(&mut self, demand: usize) {
        self.lift(demand);
        self.homeless.push(demand);
    }

    fn undo(&mut self) {
        for (demand, _) in &self.journal {
            self.board.lift(*demand);
        }
        for (demand, placement) in self.journal.drain(..) {
            if let Some(placement) = placement {
                self.board.put(demand, placement);
            }
        }
    }

    fn most_valuable_homeless(&mut self) -> Option<usize> {
        let value = |at: &usize| self.lattice.best_shape(self.homeless[*at]).value;
        let at = (0..self.homeless.len()).max_by(|a, b| value(a).total_cmp(&value(b)))?;
        Some(self.homeless.swap_remove(at))
    }

    /// Gives a demand its most profitable shape that has room. False if none has.
    fn fit(&mut self, demand: usize) -> bool {
        let room = |shape| {
            self.siting
                .room_for(&mut self.board, demand, shape, Taste::Snuggest)
        };
        let Some(placement) = self.lattice.choices[demand].clone().find_map(room) else {
            return false;
        };
        self.board.put(demand, placement);
        true
    }

    /// Gives a demand a shape by lot, and evicts what is in its way. False if that shape is closed.
    fn push_in(&mut self, demand: usize) -> bool {
        let choices = self.lattice.choices[demand].clone();
        let lots = (0..LOTS_FOR_A_SHAPE).map(|_| self.random.usize(choices.clone()));
        let shape = lots.min().unwrap_or(choices.start);
        if self.siting.is_closed(shape) {
            return false;
        }

        let own = &self.lattice.shapes[shape];
        loop {
            let partner = self.board.clashing_partners(demand, own).next();
            let pool = self.board.short_pool(own);
            let holder = pool.and_then(|pool| self.random.choice(&self.board.holders[pool]));
            match partner.or(holder.map(|holder| *holder as usize)) {
                Some(rival) => self.evict(rival),
                None => break,
            }
        }
        let mut starts = SmallVec::new();
        for at in own.blocks.clone() {
            let start = self
                .siting
                .least_harmful_start(&self.board, at, &mut self.random);
            while let Some(tenant) = self.board.tenant_under(&self.lattice.blocks[at], start) {
                self.evict(tenant);
            }
            starts.push(start);
        }
        self.board.put(demand, Placement { shape, starts });
        true
    }

    fn worth_of(&self, shape: &Shape, terms: &Terms) -> f64 {
        self.lattice.profit_of(shape) + (1.0 - terms.thrift) * shape.cost
    }

    fn gain(&self, terms: &Terms) -> f64 {
        let worth = |placement: &Option<Placement>| match placement {
            Some(placement) => self.worth_of(&self.lattice.shapes[placement.shape], terms),
            None => 0.0,
        };
        let moved = self.journal.iter();
        moved
            .map(|(demand, old)| worth(&self.board.placements[*demand]) - worth(old))
            .sum()
    }

    /// Whether it falls short even if all that are still homeless get their best shapes.
    fn is_hopeless(&self, terms: &Terms) -> bool {
        let priority = self.demands[terms.mover].priority();
        let mut moved = self.journal.iter();
        let at_best = |demand: &usize| self.worth_of(self.lattice.best_shape(*demand), terms);
        moved.all(|(demand, _)| self.demands[*demand].priority() == priority)
            && self.gain(terms) + self.homeless.iter().map(at_best).sum::<f64>() < terms.least_gain
    }

    /// No heat makes up for the loss of a priority that is stronger than the mover's.
    fn meets(&self, terms: &Terms) -> bool {
        let level = self.demands[terms.mover].priority().index();
        let (old, new) = (&terms.before.mbps, &self.board.score.mbps);
        if new[..level] != old[..level] {
            return new[..level] > old[..level];
        }
        if new[level] != old[level] && new[level + 1..] != old[level + 1..] {
            return new[level] > old[level];
        }
        self.gain(terms) >= terms.least_gain
    }
}
