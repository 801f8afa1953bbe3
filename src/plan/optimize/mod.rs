//! `--policy optimize`: the plan that carries the most, and a bound that says how good it is.
//!
//! Each part uses only those listed below it.
//!
//! | Part | Job |
//! |---|---|
//! | `run`, `report` | the stages in turn, within the limits, and what they have come to |
//! | `chain` | one search from one seed |
//! | `audit` | holding a plan against the routing engine |
//! | `annealing`, `first_plan`, `lottery`, `siting` | which shape moves, and where to |
//! | `board`, `vacancy` | which shape has which cells |
//! | `lattice`, `block`, `exposure` | the ways as shapes on a grid |
//! | `relaxation`, `dual`, `pricing`, `tariff` | prices for the links, which give the bound and the ways to try |
//! | `commodity`, `rows`, `capacities`, `pools` | demands that are alike, and what they compete for |
//! | `score` | what a demand counts for, and how good a plan is |

mod annealing;
mod audit;
mod block;
mod board;
mod capacities;
mod chain;
mod commodity;
mod dual;
mod exposure;
mod first_plan;
mod lattice;
mod lottery;

mod pools;
mod pricing;
mod relaxation;
mod report;
mod rows;
mod run;
mod score;
mod search;
mod siting;
mod tariff;
mod vacancy;

pub use report::Report;
pub use run::optimize;
pub use search::{Ending, Search, Stage};
