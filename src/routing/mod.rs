//! Constrained search, spectrum and slot assignment, and mode choice.
//!
//! Tunnels, the YANG operations, `Compute` and `plan` all end in a [`Request`] and this engine.

mod alternatives;
mod assign;
mod candidates;
mod context;
mod diagnose;
mod engine;
mod failure;
mod labels;
mod otn;
mod packing;
mod request;
mod risk;
mod rules;
mod search;
mod terminals;
mod together;
mod wdm;

pub use alternatives::alternatives;
pub use context::{Budget, Context, Room};
pub use engine::{Found, attempt, compute, recheck, shortest_route};
pub use failure::{Failure, Reason};
pub use request::{
    Assignment, Constraints, End, Goal, LabelRule, Objective, OtnDemand, Pin, PinnedSide, Place,
    Request, Tuning, WantedLabel, Waypoint, WdmDemand,
};
pub use risk::{Disjointness, Risk, risks, shared_risk};
pub use together::{Apart, Member, together};
