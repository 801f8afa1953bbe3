//! How good a plan is: what it carries, what no plan can beat, and which links hold it back.

use serde::Serialize;

use super::capacities::gcd;
use super::relaxation::{Bound, Relaxation};
use super::score::Score;
use super::search::Ending;
use crate::network::{Name, Priority, SLICE, Topology, m_for};
use crate::physics::Hz;
use crate::plan::allocation::Solution;
use crate::plan::demand::Demand;

/// The unit in which the worth of a link is told.
const CHANNEL: Hz = Hz(50e9);
const MAX_LINKS: usize = 10;
/// A link that is worth less than this share of the dearest one owes its price to the smoothing.
const LEAST_SHARE: f64 = 0.02;

#[derive(Serialize)]
pub struct Report {
    /// Of those that state a rate, and of the others at their fastest.
    pub offered_gbps: f64,
    pub served_gbps: f64,
    /// No plan carries more, whatever it does to the priorities. With several years, it is the sum
    /// of what each could carry beside the routes that the years before have been given.
    pub upper_bound_gbps: f64,
    pub years: usize,
    /// As a share of the bound.
    pub gap: f64,
    /// Summed over the links, in both directions.
    pub spectrum_ghz: f64,
    /// Empty if all have the same priority, or if there are several years.
    pub priorities: Vec<PriorityReport>,
    /// The dearest first.
    pub links: Vec<LinkWorth>,
    /// These two repeat the plan. There are no steps if the time was over before the first, or if
    /// the years have ended differently.
    pub seed: u64,
    pub steps: Option<u64>,
    /// It is left out, so that a plan that is repeated is the same to the byte.
    #[serde(skip)]
    pub ending: Ending,
}

#[derive(Serialize)]
pub struct PriorityReport {
    pub priority: u8,
    pub offered_gbps: f64,
    pub served_gbps: f64,
    /// Among the plans that carry at least as much of each stronger priority.
    pub upper_bound_gbps: f64,
}

#[derive(Clone, Serialize)]
pub struct LinkWorth {
    /// A link, and its reverse where all requests go both ways.
    pub link_ids: Vec<Name>,
    /// What 50 GHz more on them would carry, at the margin.
    pub gbps_per_50_ghz: f64,
}

impl Report {
    /// The report of all years so far. Each year's bound holds beside what the earlier ones serve,
    /// and the links are those of the last.
    pub fn after(mut self, earlier: Option<Self>) -> Self {
        let Some(earlier) = earlier else { return self };
        self.years += earlier.years;
        self.offered_gbps += earlier.offered_gbps;
        self.served_gbps += earlier.served_gbps;
        self.upper_bound_gbps += earlier.upper_bound_gbps;
        self.spectrum_ghz += earlier.spectrum_ghz;
        self.gap = gap(self.served_gbps, self.upper_bound_gbps);
        // A year with one priority has no rows to add up.
        self.priorities.clear();
        if (self.seed, self.steps) != (earlier.seed, earlier.steps) {
            self.steps = None;
        }
        self
    }
}

fn gap(served_gbps: f64, bound_gbps: f64) -> f64 {
    (bound_gbps - served_gbps) / bound_gbps.max(gbps(1))
}

/// The bound of one priority.
pub(super) struct LevelBound {
    pub priority: Priority,
    /// The priority itself is worth 1, stronger ones more and weaker ones nothing.
    pub bound: Bound,
}

/// The bounds, which hold for any plan.
pub struct Proof {
    total: Bound,
    levels: Vec<LevelBound>,
    /// By priority, what all demands that have a route come to.
    feasible_mbps: [u64; Priority::LEVELS],
    offered_mbps: [u64; Priority::LEVELS],
    /// Every plan carries a multiple of this.
    unit_mbps: u64,
    links: Vec<LinkWorth>,
    pub(super) seed: u64,
    pub(super) steps: Option<u64>,
    pub(super) ending: Ending,
}

fn gbps(mbps: u64) -> f64 {
    mbps as f64 / 1e3
}

fn dearest_links(
    topology: &Topology,
    relaxation: &Relaxation<'_>,
    prices: &[f64],
) -> Vec<LinkWorth> {
    let slices = 2.0 * f64::from(m_for(CHANNEL));
    let mut worths = Vec::new();
    let rows = &relaxation.rows;
    for (links, price) in rows.links.iter().zip(prices) {
        worths.push(LinkWorth {
            link_ids: topology
                .link_names(links.iter().copied())
                .cloned()
                .collect(),
            gbps_per_50_ghz: (price * slices / 100.0).round() / 10.0,
        });
    }
    worths.sort_by(|a, b| b.gbps_per_50_ghz.total_cmp(&a.gbps_per_50_ghz));
    let least = worths
        .first()
        .map_or(0.0, |own| own.gbps_per_50_ghz * LEAST_SHARE);
    worths.retain(|own| own.gbps_per_50_ghz > least);
    worths.truncate(MAX_LINKS);
    worths
}

impl Proof {
    pub(super) fn new(
        topology: &Topology,
        relaxation: &Relaxation<'_>,
        total: Bound,
        levels: Vec<LevelBound>,
    ) -> Self {
        let mut feasible_mbps = [0; Priority::LEVELS];
        let mut offered_mbps = [0; Priority::LEVELS];
        for (commodity, rates) in relaxation.commodities.iter().zip(&relaxation.rates) {
            let (demand, count) = (commodity.demand, commodity.members.len() as u64);
            let fastest = rates.iter().copied().max();
            let offered = fastest.or(demand.request().rate.map(|_| demand.mbps(None)));
            feasible_mbps[demand.priority().index()] += count * fastest.unwrap_or(0);
            offered_mbps[demand.priority().index()] += count * offered.unwrap_or(0);
        }
        Self {
            links: dearest_links(
                topology,
                relaxation,
                &relaxation.prices_of_links_alone(&total),
            ),
            unit_mbps: relaxation
                .rates
                .iter()
                .flatten()
                .copied()
                .fold(0, gcd)
                .max(1),
            total,
            levels,
            feasible_mbps,
            offered_mbps,
            seed: 0,
            steps: None,
            ending: Ending::Optimal,
        }
    }

    /// The most that a plan can carry within a limit that has rounding errors.
    fn round_down(&self, limit: f64, magnitude: f64) -> u64 {
        let safe = limit + magnitude * 1e-9;
        safe as u64 / self.unit_mbps * self.unit_mbps
    }

    fn total_mbps(&self) -> u64 {
        self.round_down(self.total.limit, self.total.limit)
    }

    pub(super) fn total_gbps(&self) -> f64 {
        gbps(self.total_mbps())
    }

    /// What the stronger priorities have in `score` is not there for this one.
    fn level_mbps(&self, level: &LevelBound, score: &Score) -> u64 {
        let (bound, own) = (&level.bound, level.priority.index());
        let stronger = bound.worths.iter().zip(&score.mbps).take(own);
        let taken: f64 = stronger.map(|(worth, mbps)| worth * *mbps as f64).sum();
        let left_of_total = self
            .total_mbps()
            .saturating_sub(score.mbps[..own].iter().sum());
        let left = self.round_down(bound.limit - taken, bound.limit);
        left.min(left_of_total).min(self.feasible_mbps[own])
    }

    /// Whether no plan is better, other than by its spectrum.
    pub(super) fn is_reached_by(&self, score: &Score) -> bool {
        if self.levels.is_empty() {
            return score.total_mbps() >= self.total_mbps();
        }
        let mut levels = self.levels.iter();
        levels.all(|level| score.mbps[level.priority.index()] >= self.level_mbps(level, score))
    }

    /// Of the plan as it finally is.
    pub fn report(&self, demands: &[Demand], solution: &Solution) -> Report {
        let score = Score::of(demands, solution);
        let of_level = |level: &LevelBound| PriorityReport {
            priority: level.priority.number(),
            offered_gbps: gbps(self.offered_mbps[level.priority.index()]),
            served_gbps: gbps(score.mbps[level.priority.index()]),
            upper_bound_gbps: gbps(self.level_mbps(level, &score)),
        };
        let (served, bound) = (score.total_mbps(), self.total_mbps());
        Report {
            offered_gbps: gbps(self.offered_mbps.iter().sum()),
            served_gbps: gbps(served),
            upper_bound_gbps: gbps(bound),
            years: 1,
            gap: gap(gbps(served), gbps(bound)),
            spectrum_ghz: score.slices.0 as f64 * SLICE.ghz(),
            priorities: self.levels.iter().map(of_level).collect(),
            links: self.links.clone(),
            seed: self.seed,
            steps: self.steps,
            ending: self.ending,
        }
    }
}
