//! The cheapest simple path that a medium accepts.
//!
//! This is label setting for the resource-constrained shortest path problem, in the order of A*
//! (Hart, Nilsson and Raphael, 1968). A node keeps every partial route that no other one there
//! dominates, since a longer route may have the spectrum or the margin that a shorter one lacks.
//!
//! Dominance is exact for walks, not for simple paths. So the search first allows loops, and
//! whenever its answer has one it runs again with that node watched (decremental state-space
//! relaxation; Righini and Salani, 2008). Loops pay off only with waypoints, matrices or
//! regenerators, so one run is usual.

mod graph;
mod medium;
mod progress;
mod run;

pub use medium::{Anything, Arrival, Medium, Passing, Step, Weights};
pub use run::{Best, search};
