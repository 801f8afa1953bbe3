//! Column generation: the upper bounds, the prices of the links, and the ways worth trying.
//!
//! Let each slice of a link have a price, and let each demand take its most profitable way, or stay
//! blocked. No plan carries more than those profits and the price of all slices together, whatever
//! the prices (weak duality). Continuity, disjointness and neighbours are left out, which only
//! raises the bound.

use std::ops::Range;

use fastrand::Rng;

use super::capacities::capacities;
use super::commodity::{Commodity, commodities};
use super::dual::Dual;
use super::pricing::{Floor, Pricing};
use super::rows::Rows;
use super::tariff::Tariff;
use crate::network::Priority;
use crate::plan::allocation::Problem;
use crate::routing::{Risk, risks};
use crate::store::on_all_cores;

/// The smoothing of the first round and of the last.
const SMOOTHING: Range<f64> = 0.15..0.001;

const SMOOTHINGS_OF_LINKS_ALONE: [f64; 3] = [0.05, 0.01, 0.002];
/// Of the descent, in each round.
const ITERATIONS: usize = 30;
/// To find other ways, each price is raised by this share of the dearest, multiplied by a lot
/// between 1/e and e, and now and then by much more.
const PRICE_OF_A_HOP: f64 = 0.1;
const SHARE_OF_SHUNNED_ROWS: f64 = 0.1;
const SHUNNED: f64 = 10.0;

/// What one Mbit/s of each priority is worth.
pub type Worths = [f64; Priority::LEVELS];

/// No plan is worth more than this.
#[derive(Clone)]
pub struct Bound {
    pub worths: Worths,
    pub limit: f64,
    /// Of a slice of each row. They prove the limit.
    pub prices: Vec<f64>,
}

pub struct Relaxation<'a> {
    problem: &'a Problem,
    pub rows: Rows,
    pub commodities: Vec<Commodity<'a>>,
    /// By commodity, the rates at which one of its demands can be served.
    pub rates: Vec<Vec<u64>>,
    /// By row, in slices.
    pub capacities: Vec<f64>,
    /// By place of a demand.
    commodity_of: Vec<usize>,
    /// How often ways have been searched.
    rounds: usize,
}

impl<'a> Relaxation<'a> {
    /// With each demand's shortest ways.
    pub fn new(problem: &'a Problem) -> Self {
        let commodities = commodities(problem);
        let mut commodity_of = vec![0; problem.demands.len()];
        for (at, commodity) in commodities.iter().enumerate() {
            commodity
                .members
                .iter()
                .for_each(|own| commodity_of[*own] = at);
        }
        let mut relaxation = Self {
            problem,
            rows: Rows::of(problem),
            commodities,
            rates: Vec::new(),
            capacities: Vec::new(),
            commodity_of,
            rounds: 0,
        };
        let (floors, _) = relaxation.search(&vec![0.0; relaxation.rows.count()]);
        let rates = |floors: &Vec<Floor>| floors.iter().map(|floor| floor.mbps).collect();
        relaxation.rates = floors.iter().map(rates).collect();
        relaxation.capacities = capacities(problem, &relaxation.rows, &relaxation.commodities);
        relaxation
    }

    /// Those of one way of one of its partners. Each round takes another.
    fn partner_risks(&self, commodity: &Commodity<'_>) -> Option<Vec<Risk>> {
        let partners = &commodity.demand.partners;
        let partner = partners.get(self.rounds.checked_rem(partners.len())?)?;
        let ways = &self.commodities[self.commodity_of[partner.request]].ways;
        let way = ways.get((self.rounds / partners.len()).checked_rem(ways.len())?)?;
        let connection = &way.legs[0].movable.connection;
        Some(risks(
            self.problem.topology(),
            connection,
            partner.disjointness,
        ))
    }

    /// Adds the ways that are cheapest at these prices. Returns the floors of each commodity, and
    /// the prices as they were rounded.
    fn search(&mut self, prices: &[f64]) -> (Vec<Vec<Floor>>, Vec<f64>) {
        let tariff = Tariff::new(
            self.problem.topology(),
            &self.rows,
            prices,
            &self.commodities,
        );
        let quote = |at: usize| {
            let commodity = &self.commodities[at];
            let pricing = Pricing {
                problem: self.problem,
                rows: &self.rows,
                tariff: &tariff,
                commodity,
                is_first: self.rounds == 0,
                partner_risks: self.partner_risks(commodity).unwrap_or_default(),
            };
            pricing.quote()
        };
        let quotes = on_all_cores(self.commodities.len(), quote, &mut |_| {});
        let rounded = (0..prices.len()).map(|row| tariff.price(row)).collect();

        let mut floors = Vec::new();
        for (commodity, quote) in self.commodities.iter_mut().zip(quotes) {
            for (path, rank) in quote.infeasible {
                commodity.signals[path][rank].is_feasible = false;
            }
            for legs in quote.ways {
                commodity.add(&self.rows, legs);
            }
            floors.push(quote.floors);
        }
        self.rounds += 1;
        (floors, rounded)
    }

    /// The bound at no prices: every demand that has a route is served.
    pub fn plain_bound(&self, worths: Worths) -> Bound {
        let mut limit = 0.0;
        for (commodity, rates) in self.commodities.iter().zip(&self.rates) {
            let worth = worths[commodity.demand.priority().index()];
            let mbps = rates.iter().copied().max().unwrap_or(0);
            limit += worth * mbps as f64 * commodity.members.len() as f64;
        }
        let prices = vec![0.0; self.rows.count()];
        Bound {
            worths,
            limit,
            prices,
        }
    }

    /// The least bound that is met in this many rounds. `goes_on` is asked before each.
    pub fn bound(
        &mut self,
        worths: Worths,
        rounds: usize,
        goes_on: &mut dyn FnMut() -> bool,
    ) -> Bound {
        let mut best = self.plain_bound(worths);
        let mut prices = best.prices.clone();
        let worth_of = |commodity: &Commodity<'_>| worths[commodity.demand.priority().index()];
        let by_commodity: Vec<f64> = self.commodities.iter().map(worth_of).collect();
        for round in (0..rounds).take_while(|_| goes_on()) {
            let progress = round as f64 / (rounds - 1).max(1) as f64;
            let dual = Dual {
                commodities: &self.commodities,
                worths: &by_commodity,
                capacities: &self.capacities,
                smoothing: SMOOTHING.start * (SMOOTHING.end / SMOOTHING.start).powf(progress),
            };
            dual.descend(&mut prices, ITERATIONS);
            if prices.iter().all(|price| *price == 0.0) {
                break;
            }
            let (floors, rounded) = self.search(&prices);
            let limit = self.limit_at(&rounded, &floors, &by_commodity);
            if limit < best.limit {
                best.limit = limit;
                best.prices = rounded;
            }
        }
        best
    }

    /// The prices as they would be without the junctions. The price of a junction may stand in for
    /// that of a full link beside it, and would hide that link from a planner.
    pub fn prices_of_links_alone(&self, bound: &Bound) -> Vec<f64> {
        let junctions = self.rows.links.len()..self.rows.of_regenerators();
        let mut prices = bound.prices.clone();
        if prices[junctions.clone()].iter().all(|price| *price == 0.0) {
            return prices;
        }
        let mut capacities = self.capacities.clone();
        let never_reached = capacities.iter().sum();
        capacities[junctions.clone()].fill(never_reached);
        prices[junctions].fill(0.0);
        for smoothing in SMOOTHINGS_OF_LINKS_ALONE {
            let dual = Dual {
                commodities: &self.commodities,
                worths: &vec![1.0; self.commodities.len()],
                capacities: &capacities,
                smoothing,
            };
            dual.descend(&mut prices, ITERATIONS);
        }
        prices
    }

    fn limit_at(&self, prices: &[f64], floors: &[Vec<Floor>], worths: &[f64]) -> f64 {
        let rows = self.capacities.iter().zip(prices);
        let mut limit: f64 = rows.map(|(capacity, price)| capacity * price).sum();
        for ((commodity, floors), worth) in self.commodities.iter().zip(floors).zip(worths) {
            let profits = floors.iter().map(|own| worth * own.mbps as f64 - own.cost);
            limit += profits.fold(0.0, f64::max) * commodity.members.len() as f64;
        }
        limit
    }

    /// Adds the ways that are cheapest at prices near `prices`. A plan needs more of them than the
    /// relaxation, since a slot must be free on all links at once.
    pub fn diversify(&mut self, prices: &[f64], random: &mut Rng) {
        let dearest = prices.iter().copied().fold(0.0, f64::max);
        let of_a_hop = if dearest > 0.0 {
            dearest * PRICE_OF_A_HOP
        } else {
            1.0
        };
        let mut shake = |price: &f64| {
            let is_shunned = random.f64() < SHARE_OF_SHUNNED_ROWS;
            let factor = (random.f64() * 2.0 - 1.0).exp();
            (price + of_a_hop) * factor * if is_shunned { SHUNNED } else { 1.0 }
        };
        let shaken: Vec<f64> = prices.iter().map(&mut shake).collect();
        self.search(&shaken);
    }
}
