//! Constrained search, spectrum and slot assignment, and mode choice.
//!
//! Tunnels, the YANG operations, `Compute` and `plan` all end in a [`Request`] and this engine.
//! It reads a topology and a ledger, and books nothing. Each part uses only those listed below it.
//!
//! | Part | Job |
//! |---|---|
//! | `in_turn`, `ties`, `together` | several paths that must be disjoint |
//! | `advice` | what would serve a request that is blocked |
//! | `engine`, `diagnose` | one request: its connection, or why there is none |
//! | `openings` | where a connection could be, and who would have to leave for it |
//! | `menu` | the ways to serve one request, for a caller that chooses among them |
//! | `attempt`, `packing`, `yen` | the two directions, and the goal |
//! | `cheapest` | the best mode, and its route |
//! | `wdm`, `otn` | what a layer adds to the graph: spectrum and noise, or tributary slots |
//! | `search` | the cheapest route that a layer accepts |
//! | `rules`, `context`, `request` | what is asked, and what may be used |

mod advice;
mod assign;
mod attempt;
mod availability;
#[cfg(test)]
mod brute_force;
mod budget;
mod candidates;
mod cheapest;
mod claims;
mod coexistence;
mod context;
mod diagnose;
mod engine;
mod failure;
#[cfg(test)]
pub mod fixtures;
mod found;
mod frequencies;
mod hazards;
mod in_turn;
mod label_rules;
mod menu;
mod modes;
mod noise_budget;
mod openings;
mod otn;
mod packing;
mod price;
mod request;
mod risk;
mod rules;
mod search;
mod spot;
mod terminals;
mod ties;
mod together;
mod trace;
mod wdm;
mod yen;

pub use advice::{Advice, Prospects, Remedy, advise};
pub use attempt::{attempt, recheck, shortest_route};
pub use availability::Availability;
pub use budget::Budget;
pub use coexistence::{harm_of, is_free, tentative_holder};
pub use context::Context;
pub use engine::{alternatives, compute, explain};
pub use failure::{Failure, Reason};
pub use found::Found;
pub use in_turn::{Turn, in_turn};
pub use menu::{Leeway, Menu, Movable, SignalSize};
pub use openings::Opening;
pub use request::{
    Assignment, Constraints, End, Goal, LabelRule, Objective, OtnDemand, Pin, PinnedSide, Place,
    Request, Tuning, WantedLabel, Waypoint, WdmDemand,
};
pub use risk::{Disjointness, Risk, risks, shared_risk};
pub use search::Weights;
pub use spot::place_failure;
pub use ties::{Concession, Firmness, Partner, Ties};
pub use together::{DisjointPair, Member, SetBound, together};
pub use trace::{Footprint, Trace};
