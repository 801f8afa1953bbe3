//! One search from one seed: cycles of annealing, each longer than the last, with an audit of each.
//!
//! Nothing in it depends on the clock or on another chain. So its result after a number of steps is
//! the same whenever and wherever it is stopped there.

use std::ops::Range;

use super::annealing::{Annealer, Heat};
use super::audit::audited;
use super::board::{Placement, Placements};
use super::lattice::Lattice;
use super::relaxation::Relaxation;
use super::score::Score;
use crate::network::Connection;
use crate::plan::allocation::{Problem, Solution};

/// The length of the first cycle. Each is twice as long as the one before.
const STEPS_PER_DEMAND: u64 = 20;
const LEAST_STEPS: u64 = 200;
/// A cycle cools from the first to the second, and is frozen after this share of its steps.
const TEMPERATURES: Range<f64> = 0.08..0.03;
const SHARE_OF_COOLING: f64 = 0.95;
/// A cycle starts this hot where cooler ones have found nothing.
const REHEATED: f64 = 0.5;
const THRIFT: f64 = 0.1;
const FROZEN: Heat = Heat {
    temperature: 0.0,
    thrift: 0.0,
};
/// After an audit has struck demands from a plan, it is mended up to this many times.
const MAX_MENDINGS: usize = 6;
const STEPS_PER_STRIKE: u64 = 30;
/// Spectrum is saved in many small steps, and a copy of the plan costs as much as several.
const STEPS_PER_COPY: u64 = 256;

fn heat_at(first_temperature: f64, progress: f64) -> Heat {
    if progress >= SHARE_OF_COOLING {
        return FROZEN;
    }
    let ratio = TEMPERATURES.end / first_temperature;
    Heat {
        temperature: first_temperature * ratio.powf(progress / SHARE_OF_COOLING),
        thrift: THRIFT,
    }
}

/// All that the chains share.
#[derive(Clone, Copy)]
pub struct Ground<'a> {
    pub problem: &'a Problem,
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
    /// What the plan at hand carries, which no audit has seen.
    pub present_mbps: u64,
}

pub struct Chain<'a> {
    ground: Ground<'a>,
    annealer: Annealer<'a>,
    /// The best plan since the last audit.
    draft: Placements,
    score_of_draft: Score,
    pub standing: Standing,
    pub best: Solution,
}

/// The caller has ended the search.
struct Stopped;

impl<'a> Chain<'a> {
    /// Searches until `goes_on` says no. It is asked before each step.
    pub fn run(ground: Ground<'a>, seed: u64, goes_on: &mut dyn FnMut(&Standing) -> bool) -> Self {
        let demands = &ground.problem.demands;
        let mut chain = Self {
            ground,
            annealer: Annealer::new(ground.lattice, demands, ground.prospects, seed),
            draft: vec![None; demands.len()],
            score_of_draft: Score::default(),
            standing: Standing {
                steps: 0,
                score: Score::default(),
                idle_cycles: 0,
                present_mbps: 0,
            },
            best: vec![Vec::new(); demands.len()],
        };
        let entrants = ground.lattice.demands_with_shapes().len() as u64;
        let mut length = (STEPS_PER_DEMAND * entrants).max(LEAST_STEPS);
        while chain.cycle(length, goes_on).is_ok() {
            length = length.saturating_mul(2);
        }
        chain
    }

    fn cycle(
        &mut self,
        length: u64,
        goes_on: &mut dyn FnMut(&Standing) -> bool,
    ) -> Result<(), Stopped> {
        let before = self.standing.score;
        // Aligned blocks pack sooner, but the best plan may have others, or lie behind a ridge.
        let idle = self.standing.idle_cycles;
        self.annealer.siting.aligns = idle.is_multiple_of(2);
        let first_temperature = if idle % 4 < 2 {
            TEMPERATURES.start
        } else {
            REHEATED
        };
        let cooling = |progress| heat_at(first_temperature, progress);
        let mut struck = self.anneal(length, cooling, goes_on)?;
        for _ in 0..MAX_MENDINGS {
            if struck == 0 {
                break;
            }
            struck = self.anneal(struck as u64 * STEPS_PER_STRIKE, |_| FROZEN, goes_on)?;
        }
        let is_idle = self.standing.score == before;
        self.standing.idle_cycles = if is_idle {
            self.standing.idle_cycles + 1
        } else {
            0
        };
        Ok(())
    }

    /// Ends on the best plan that it has met. Returns how many demands the audit has struck from it.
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
            let (now, kept) = (&self.annealer.board.score, &self.score_of_draft);
            let is_due =
                now.mbps > kept.mbps || step.is_multiple_of(STEPS_PER_COPY) || step + 1 == length;
            if is_due && now >= kept {
                self.keep_draft();
            }
        }
        Ok(self.audit())
    }

    fn keep_draft(&mut self) {
        self.draft.clone_from(&self.annealer.board.placements);
        self.score_of_draft = self.annealer.board.score;
        self.standing.present_mbps = self.score_of_draft.total_mbps();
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
        self.annealer.tighten();
        self.keep_draft();
        if self.score_of_draft <= self.standing.score {
            return 0;
        }
        let problem = self.ground.problem;
        let of_demand = |placement: &Option<Placement>| match placement {
            Some(placement) => self.connections(placement),
            None => Vec::new(),
        };
        let draft: Solution = self.draft.iter().map(of_demand).collect();
        let solution = audited(problem, &draft).into_solution();

        let is_struck = |demand: &usize| solution[*demand].len() < draft[*demand].len();
        let struck: Vec<usize> = (0..draft.len()).filter(is_struck).collect();
        for demand in &struck {
            self.annealer.strike(*demand);
        }
        let score = Score::of(&problem.demands, &solution);
        if score > self.standing.score {
            self.standing.score = score;
            self.best = solution;
        }
        struck.len()
    }
}
