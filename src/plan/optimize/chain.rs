//! One search from one seed: cycles of annealing, each longer than the last, with an audit of each.
//!
//! Nothing in it depends on the clock or on another chain. So its result after a number of steps is
//! the same whenever and wherever it is stopped there.

use super::annealing::{Annealer, Heat};
use super::audit::Audited;
use super::board::{Placement, Placements};
use super::lattice::Lattice;
use super::order::{Problem, Score, Solution};
use super::relaxation::Relaxation;
use crate::network::Connection;

/// All that the chains share.
#[derive(Clone, Copy)]
pub struct Ground<'a> {
    pub problem: &'a Problem<'a>,
    pub relaxation: &'a Relaxation<'a>,
    pub lattice: &'a Lattice,
    pub prospects: &'a [f64],
}

/// How far a chain has come.
#[derive(Clone, Copy)]
pub struct Standing {
    pub steps: u64,
    /// Of the best plan that has passed an audit.
    pub score: Score,
    /// The cycles that have ended since that was found.
    pub idle_cycles: u32,
    /// Of the best plan of this cycle.
    pub unaudited: Score,
}

pub struct Chain<'a> {
    ground: Ground<'a>,
    annealer: Annealer<'a>,
    /// The best plan since the last audit.
    draft: Placements,
    pub standing: Standing,
    pub best: Solution,
}

/// The caller has ended the search.
struct Stopped;

impl<'a> Chain<'a> {
    /// Searches until `goes_on` says no. It is asked before each step.
    pub fn run(ground: Ground<'a>, seed: u64, goes_on: &mut dyn FnMut(&Standing) -> bool) -> Self {
        let orders = &ground.problem.orders;
        let mut chain = Self {
            ground,
            annealer: Annealer::new(ground.lattice, orders, ground.prospects, seed),
            draft: vec![None; orders.len()],
            standing: Standing {
                steps: 0,
                score: Score::default(),
                idle_cycles: 0,
                unaudited: Score::default(),
            },
            best: vec![Vec::new(); orders.len()],
        };
        chain.annealer.construct();
        let mut length =
            super::knob("LEN", 10.0) as u64 * chain.annealer.movable_orders().max(10) as u64;
        while chain.cycle(length, goes_on).is_ok() {
            length = (length as f64 * super::knob("GROW", 1.5)) as u64;
        }
        chain
    }

    fn cycle(
        &mut self,
        length: u64,
        goes_on: &mut dyn FnMut(&Standing) -> bool,
    ) -> Result<(), Stopped> {
        let before = self.standing.score;
        let (t0, t1, thrift) = (
            super::knob("T0", 0.1),
            super::knob("T1", 0.02),
            super::knob("THRIFT", 0.3),
        );
        let cooling = |progress: f64| match progress {
            ..0.9 => Heat {
                temperature: t0 * (t1 / t0).powf(progress / 0.9),
                thrift,
            },
            _ => Heat {
                temperature: 1e-9,
                thrift: 0.0,
            },
        };
        let mut struck = self.anneal(length, cooling, goes_on)?;
        for _ in 0..6 {
            if struck == 0 {
                break;
            }
            struck = self.anneal(struck as u64 * 30, |_| cooling(1.0), goes_on)?;
        }
        let is_idle = self.standing.score == before;
        self.standing.idle_cycles = if is_idle {
            self.standing.idle_cycles + 1
        } else {
            0
        };
        if super::knob("V", 0.0) > 0.0 {
            eprintln!(
                "steps {} score {} {} draft {}",
                self.standing.steps,
                self.standing.score.total_mbps(),
                self.standing.score.slices.0,
                self.standing.unaudited.total_mbps()
            );
        }
        Ok(())
    }

    /// Ends on the best plan that it has met. Returns how many orders the audit has struck from it.
    fn anneal(
        &mut self,
        length: u64,
        heat_at: impl Fn(f64) -> Heat,
        goes_on: &mut dyn FnMut(&Standing) -> bool,
    ) -> Result<usize, Stopped> {
        self.keep_draft();
        for step in 0..length {
            if !goes_on(&self.standing) {
                self.audit();
                return Err(Stopped);
            }
            self.annealer.step(heat_at(step as f64 / length as f64));
            self.standing.steps += 1;
            let (now, kept) = (&self.annealer.board.score, &self.standing.unaudited);
            // Spectrum is saved in many small steps, and a copy of the plan costs as much as several.
            let is_due = now.mbps > kept.mbps || step % 64 == 0 || step + 1 == length;
            if is_due && now >= kept {
                self.keep_draft();
            }
        }
        Ok(self.audit())
    }

    fn keep_draft(&mut self) {
        self.draft.clone_from(&self.annealer.board.placements);
        self.standing.unaudited = self.annealer.board.score;
    }

    fn connections(&self, placement: &Placement) -> Vec<Connection> {
        let lattice = self.ground.lattice;
        let shape = &lattice.shapes[placement.shape];
        let way = &self.ground.relaxation.commodities[shape.commodity].ways[shape.way];
        let blocks = shape.blocks.clone().zip(&placement.starts);
        let mut centres = blocks.map(|(block, start)| lattice.centre(block, *start));
        let legs = way.legs.iter();
        legs.map(|leg| leg.movable.tuned(&mut centres)).collect()
    }

    fn audit(&mut self) -> usize {
        self.annealer.restart_from(&self.draft);
        if self.standing.unaudited <= self.standing.score {
            return 0;
        }
        let problem = self.ground.problem;
        let of_order = |placement: &Option<Placement>| match placement {
            Some(placement) => self.connections(placement),
            None => Vec::new(),
        };
        let draft: Solution = self.draft.iter().map(of_order).collect();
        let solution = Audited::of(problem, &draft).solution;

        let is_struck = |order: &usize| solution[*order].len() < draft[*order].len();
        let struck: Vec<usize> = (0..draft.len()).filter(is_struck).collect();
        for order in &struck {
            self.annealer.strike(*order);
        }
        let score = Score::of(&problem.orders, &solution);
        if score > self.standing.score {
            self.standing.score = score;
            self.best = solution;
        }
        struck.len()
    }
}
