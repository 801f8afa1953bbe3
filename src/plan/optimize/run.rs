//! The stages in turn: prices and bounds, a chain on each core, and the best of all plans.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use fastrand::Rng;

use super::audit::{audited, top_up};
use super::chain::{Chain, Ground, Standing};
use super::lattice::Lattice;
use super::relaxation::{Bound, Relaxation, Worths};
use super::report::{LevelBound, Proof};
use super::score::Score;
use super::search::{Ending, Search, Stage};
use crate::network::Priority;
use crate::plan::allocation::{Problem, Solution};
use crate::store::{cores, on_all_cores};

/// The shares of the time limit by which the prices and the annealing end. The rest is for
/// checking the plan and explaining what is blocked.
const END_OF_PRICING: f64 = 0.6;
const END_OF_ANNEALING: f64 = 0.86;
/// What a Mbit/s is worth beside one of the next weaker priority. It only guides the search and
/// tightens the bounds: priorities are compared strictly.
const WORTH_OF_A_LEVEL: f64 = 3.0;
/// Of column generation: for the whole, for each priority, and then only for more ways.
const ROUNDS: usize = 16;
const LEAST_ROUNDS_PER_LEVEL: usize = 6;
const DIVERSIFYING_ROUNDS: usize = 24;
/// A demand that costs this share more than it brings is tried 1/e times as often.
const HALFHEARTED_LOSS: f64 = 0.2;
const LEAST_PROSPECT: f64 = 0.01;
const STEPS_PER_POLL: u64 = 256;
/// Cycles that find nothing better, before a chain ends at the bound and before it gives up.
const IDLE_CYCLES_AT_THE_BOUND: u32 = 3;
const IDLE_CYCLES: u32 = 8;

pub struct Optimum {
    pub solution: Solution,
    pub proof: Proof,
}

/// What the pricing leaves to the chains.
struct Prepared {
    proof: Proof,
    lattice: Lattice,
    prospects: Vec<f64>,
    /// The clock has had a say in it.
    is_cut_short: bool,
}

/// The best plan of one chain.
struct Finding {
    seed: u64,
    standing: Standing,
    solution: Solution,
}

pub fn optimize(problem: &Problem, search: Search<'_>) -> Optimum {
    (search.report)(Stage::Pricing);
    let mut relaxation = Relaxation::new(problem);
    let prepared = prepare(problem, &mut relaxation, search);
    let ground = Ground {
        problem,
        relaxation: &relaxation,
        lattice: &prepared.lattice,
        prospects: &prepared.prospects,
    };
    let (finding, ending) = anneal(ground, &prepared.proof, search);
    let mut proof = prepared.proof;
    proof.seed = finding.seed;
    proof.steps = (!prepared.is_cut_short).then_some(finding.standing.steps);
    proof.ending = ending;

    (search.report)(Stage::Checking);
    Optimum {
        solution: completed(problem, &finding.solution),
        proof,
    }
}

fn completed(problem: &Problem, draft: &Solution) -> Solution {
    let mut allocation = audited(problem, draft);
    top_up(&mut allocation);
    allocation.into_solution()
}

impl Optimum {
    /// Takes what passes an audit of another plan, if that is better.
    pub fn yield_to(&mut self, problem: &Problem, draft: &Solution) {
        let score = |solution: &Solution| Score::of(&problem.demands, solution);
        let own = score(&self.solution);
        let rival = (score(draft) > own).then(|| completed(problem, draft));
        if let Some(better) = rival.filter(|rival| score(rival) > own) {
            self.solution = better;
        }
    }
}

/// For the bound of `levels[at]`.
fn worths_for(levels: &[Priority], at: usize) -> Worths {
    let mut worths = Worths::default();
    let mut worth = 1.0;
    for level in levels[..=at].iter().rev() {
        worths[level.index()] = worth;
        worth *= WORTH_OF_A_LEVEL;
    }
    worths
}

fn prepare(problem: &Problem, relaxation: &mut Relaxation<'_>, search: Search<'_>) -> Prepared {
    let mut is_cut_short = false;
    let mut goes_on = || {
        is_cut_short |= search.must_end(END_OF_PRICING).is_some();
        !is_cut_short
    };
    let total = relaxation.bound([1.0; Priority::LEVELS], ROUNDS, &mut goes_on);

    let is_in_use = |level: &Priority| problem.demands.iter().any(|own| own.priority() == *level);
    let mut priorities: Vec<Priority> = Priority::all().filter(is_in_use).collect();
    if priorities.len() == 1 {
        priorities.clear();
    }
    let mut levels = Vec::new();
    for (at, &priority) in priorities.iter().enumerate() {
        let worths = worths_for(&priorities, at);
        let rounds = (ROUNDS / priorities.len()).max(LEAST_ROUNDS_PER_LEVEL);
        let bound = relaxation.bound(worths, rounds, &mut goes_on);
        levels.push(LevelBound { priority, bound });
    }

    let guide = levels.last().map_or(&total, |level| &level.bound);
    // The same for every seed, since all chains share the ways.
    let mut random = Rng::with_seed(0);
    for _ in (0..DIVERSIFYING_ROUNDS).take_while(|_| goes_on()) {
        relaxation.diversify(&guide.prices, &mut random);
    }
    let bound_of = |priority: Priority| {
        let level = levels.iter().find(|level| level.priority == priority);
        level.map_or(&total, |level| &level.bound)
    };
    Prepared {
        lattice: Lattice::new(problem, relaxation, guide),
        prospects: prospects(problem, relaxation, bound_of),
        proof: Proof::new(problem.topology(), relaxation, total, levels),
        is_cut_short,
    }
}

/// By demand, from 0 to 1: how much it is worth trying. That is little for one that costs more than
/// it brings, at the prices of its own priority.
fn prospects<'b>(
    problem: &Problem,
    relaxation: &Relaxation<'_>,
    bound_of: impl Fn(Priority) -> &'b Bound,
) -> Vec<f64> {
    let mut prospects = vec![0.0; problem.demands.len()];
    for commodity in &relaxation.commodities {
        let prices = &bound_of(commodity.demand.priority()).prices;
        let ways = commodity.ways.iter();
        let ratios = ways.map(|way| way.cost(prices) / way.mbps as f64);
        let loss = (ratios.fold(f64::INFINITY, f64::min) - 1.0).max(0.0);
        let prospect = (-loss / HALFHEARTED_LOSS).exp().max(LEAST_PROSPECT);
        commodity
            .members
            .iter()
            .for_each(|own| prospects[*own] = prospect);
    }
    prospects
}

fn anneal(ground: Ground<'_>, proof: &Proof, search: Search<'_>) -> (Finding, Ending) {
    let ending: OnceLock<Ending> = OnceLock::new();
    let best_mbps = AtomicU64::new(0);
    let own_ending = |standing: &Standing| {
        if let Some(steps) = search.steps {
            return (standing.steps >= steps).then_some(Ending::Steps);
        }
        let is_idle = |cycles: u32| standing.idle_cycles >= cycles;
        if is_idle(IDLE_CYCLES_AT_THE_BOUND) && proof.is_reached_by(&standing.score) {
            return Some(Ending::Optimal);
        }
        (search.may_give_up && is_idle(IDLE_CYCLES)).then_some(Ending::NoProgress)
    };
    let goes_on = |standing: &Standing| {
        let is_last = search.steps == Some(standing.steps);
        if !standing.steps.is_multiple_of(STEPS_PER_POLL) && !is_last {
            return true;
        }
        let mbps = standing.present_mbps;
        (search.report)(Stage::Annealing {
            gbps: best_mbps.fetch_max(mbps, Ordering::Relaxed).max(mbps) as f64 / 1e3,
            bound_gbps: proof.total_gbps(),
        });
        if let Some(own) = own_ending(standing).or_else(|| search.must_end(END_OF_ANNEALING)) {
            let _ = ending.set(own);
        }
        ending.get().is_none()
    };
    let run_chain = |number: usize| {
        let seed = search.seed.wrapping_add(number as u64);
        let chain = Chain::run(ground, seed, &mut { goes_on });
        Finding {
            seed,
            standing: chain.standing,
            solution: chain.best,
        }
    };

    let chains = if search.steps.is_some() { 1 } else { cores() };
    let mut findings = on_all_cores(chains, run_chain, &mut |_| {});
    findings.sort_by_key(|own| std::cmp::Reverse(own.standing.score));
    let ending = ending.into_inner().unwrap_or(Ending::Steps);
    (findings.swap_remove(0), ending)
}
