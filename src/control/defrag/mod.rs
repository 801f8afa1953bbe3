//! Defragmentation: moving LSPs that work, so that others find room.
//!
//! Moves are sought on a copy, and each is then an event of its own, a `Relocation`. Each part uses only those
//! listed below it.
//!
//! | Part | Job |
//! |---|---|
//! | `proposal` | the list of moves: for those that wait, or else for the free blocks |
//! | `rescue`, `tidy` | the searches for those two kinds of move |
//! | `sketch` | the bookings after some moves, while they are sought |
//! | `trial` | what a move gains and whom it would harm, played on a forecast |

mod proposal;
mod rescue;
mod sketch;
mod tidy;
mod trial;

pub use proposal::{Limit, Proposal, waiting};
pub use trial::Step;
