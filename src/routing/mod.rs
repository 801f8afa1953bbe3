//! Constrained search, spectrum and slot assignment, and mode choice.
//!
//! Tunnels, the YANG operations, `Compute` and `plan` all end in a [`Request`] and this engine.

mod alternatives;
mod assign;
mod candidates;
mod coexistence;
mod context;
mod diagnose;
mod engine;
mod failure;
mod hazards;
mod labels;
mod otn;
mod packing;
mod request;
mod risk;
mod rules;
mod search;
mod terminals;
mod together;
mod trace;
mod wdm;

pub use alternatives::alternatives;
pub use coexistence::{harm_of, is_free, tentative_holder};
pub use context::{Budget, Context, Room};
pub use engine::{Found, attempt, compute, explain, recheck, shortest_route};
pub use failure::{Failure, Reason};
pub use request::{
    Assignment, Constraints, End, Goal, LabelRule, Objective, OtnDemand, Pin, PinnedSide, Place,
    Request, Tuning, WantedLabel, Waypoint, WdmDemand,
};
pub use risk::{Disjointness, Risk, risks, shared_risk};
pub use rules::place_failure;
pub use together::{Apart, Member, SetBound, together, together_within};
pub use trace::{Footprint, Trace};
