//! The questions that jobs ask of the routing engine, and how much may be spent on them.
//!
//! A [`Query`] only reads. Its answer is a [`Solution`] that the job may then book. So a query can
//! as well be answered on a copy of the state, and its solution be confirmed on the real one.

mod allowance;
mod concessions;
mod demand;
mod findings;
mod improve;
mod preempt;
mod query;
mod solution;
mod swap;

pub use allowance::Pace;
pub(super) use allowance::Searches;
pub(super) use demand::suspect_links;
pub(super) use demand::{Demand, Ground};
pub(super) use findings::Finding;
pub use findings::Findings;
pub(super) use query::{Answer, Method, Query};
pub(super) use solution::{Displacement, Solution, Victim};
