//! Which LSP carries the traffic: protection switching, restoration and reversion.
//!
//! [`decide()`] and [`obey`] are pure. They know a tunnel only as a [`Group`], and follow the
//! priorities of ITU-T G.808.1: lockout, failure of the protecting path, forced switch,
//! failure, degradation, manual switch, wait to restore.

mod decide;
mod group;
mod orders;
#[cfg(test)]
mod tests;

pub use decide::{Decision, decide};
pub use group::{Command, Condition, Group, Leg, Orders};
pub use orders::{FROZEN, Order, obey};
