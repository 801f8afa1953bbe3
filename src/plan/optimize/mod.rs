//! `--policy optimize`: the plan that carries the most, and a bound that says how good it is.
//!
//! Each part uses only those listed below it.
//!
//! | Part | Job |
//! |---|---|
//! | `run`, `report` | the stages in turn, within the limits, and what they have come to |
//! | `chain` | one search from one seed |
//! | `audit` | holding a plan against the routing engine |
//! | `annealing`, `board`, `lattice` | moving shapes about on a grid |
//! | `relaxation`, `dual`, `pricing`, `tariff` | prices for the links, which give the bound and the ways to try |
//! | `commodity`, `rows`, `pools` | orders that are alike, and what they compete for |
//! | `order` | what is to be served, and how good a plan is |

mod annealing;
mod audit;
mod board;
mod chain;
mod commodity;
mod dual;
mod lattice;
mod order;
mod pools;
mod pricing;
mod relaxation;
mod report;
mod rows;
mod run;
mod search;
mod tariff;

pub use order::{Order, Problem, Solution, indifferent};
pub use report::Report;
pub use run::optimize;
pub use search::{Ending, Search, Stage};

pub fn knob(name: &str, default: f64) -> f64 {
    std::env::var(format!("K_{name}")).map_or(default, |text| text.parse().unwrap())
}
