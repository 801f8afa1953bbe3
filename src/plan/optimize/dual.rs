//! The master problem of column generation: prices for the rows, given the ways that are known.
//!
//! It minimizes the Lagrangian dual of the multicommodity flow problem. That has a kink wherever an
//! demand would change its way, so the choice is smoothed with a log-sum-exp (Nesterov, "Smooth
//! minimization of non-smooth functions", 2005). The descent is FISTA with backtracking (Beck and
//! Teboulle, 2009). Any prices give a valid bound, so nothing depends on how far it converges.

use super::commodity::Commodity;

/// A choice that is this many temperatures worse than the best has no weight.
const NEGLIGIBLE: f64 = 16.0;
const MAX_HALVINGS: usize = 60;

pub struct Dual<'a> {
    pub commodities: &'a [Commodity<'a>],
    /// By commodity, what one Mbit/s is worth.
    pub worths: &'a [f64],
    pub capacities: &'a [f64],
    /// How far choices are smoothed, as a share of what a demand is worth.
    pub smoothing: f64,
}

/// The dual's value and gradient at some prices.
struct Slope {
    value: f64,
    /// By row: its capacity less its load.
    slack: Vec<f64>,
}

impl Dual<'_> {
    fn at(&self, prices: &[f64]) -> Slope {
        let rows = self.capacities.iter().zip(prices);
        let mut value: f64 = rows.map(|(capacity, price)| capacity * price).sum();
        let mut slack = self.capacities.to_vec();
        let mut shares = Vec::new();
        for (commodity, &worth) in self.commodities.iter().zip(self.worths) {
            let Some(first) = commodity.ways.first().filter(|_| worth > 0.0) else {
                continue;
            };
            let temperature = self.smoothing * worth * first.mbps as f64;
            let ways = commodity.ways.iter();
            shares.clear();
            shares.extend(ways.map(|way| worth * way.mbps as f64 - way.cost(prices)));

            // Staying blocked has a profit of 0.
            let best = shares.iter().copied().fold(0.0, f64::max);
            let weight = |profit: f64| match (profit - best) / temperature {
                exponent if exponent < -NEGLIGIBLE => 0.0,
                exponent => exponent.exp(),
            };
            shares.iter_mut().for_each(|own| *own = weight(*own));
            let total = weight(0.0) + shares.iter().sum::<f64>();

            let count = commodity.members.len() as f64;
            value += count * (best + temperature * total.ln());
            for (way, share) in commodity.ways.iter().zip(&shares) {
                if *share > 0.0 {
                    for (row, amount) in &way.usage {
                        slack[*row] -= count * share / total * amount;
                    }
                }
            }
        }
        Slope { value, slack }
    }

    /// One projected step down from `from`, as long as the dual's curvature allows.
    fn step(&self, from: &[f64], length: &mut f64) -> (Vec<f64>, f64) {
        let slope = self.at(from);
        for _ in 0..MAX_HALVINGS {
            let rows = from.iter().zip(&slope.slack);
            let down = |(price, slack): (&f64, &f64)| (price - *length * slack).max(0.0);
            let to: Vec<f64> = rows.map(down).collect();
            let mut promised = slope.value;
            for ((to, from), slack) in to.iter().zip(from).zip(&slope.slack) {
                promised += (to - from) * slack + (to - from).powi(2) / (2.0 * *length);
            }
            let value = self.at(&to).value;
            if value <= promised + slope.value.abs() * 1e-12 {
                return (to, value);
            }
            *length /= 2.0;
        }
        let allowed = from.iter().map(|price| price.max(0.0));
        (allowed.collect(), slope.value)
    }

    /// Improves `prices`, in at most this many iterations.
    pub fn descend(&self, prices: &mut Vec<f64>, iterations: usize) {
        // Far too long a step, which the first iteration shortens.
        let mut length = self.worths.iter().copied().fold(0.0, f64::max) * 1e3;
        let mut ahead = prices.clone();
        let mut last_value = f64::INFINITY;
        let mut run = 0.0;
        for _ in 0..iterations {
            let (next, value) = self.step(&ahead, &mut length);
            if next == *prices {
                return;
            }
            // Momentum starts afresh once it overshoots (O'Donoghue and Candès, 2015).
            run = if value > last_value { 0.0 } else { run + 1.0 };
            let momentum = run / (run + 3.0);
            let rows = next.iter().zip(prices.iter());
            ahead = rows
                .map(|(new, old)| new + momentum * (new - old))
                .collect();
            *prices = next;
            last_value = value;
            length *= 1.1;
        }
    }
}
