//! Readings, and what follows from them. Like other reports, they lie over the configuration.
//!
//! The writer does as little as can be. [`Observations`] are [`Checked`] on a snapshot, and the
//! writer only files them and grades their LSPs. A [`Round`] fits the calibration and seeks soft
//! failures on a snapshot too, and the writer only takes over its results.

mod check;
mod check_loss;
mod check_reading;
mod file;
mod grading;
mod locate;
mod observations;
mod queries;
mod rejection;
mod retention;
mod round;
mod tally;

pub use check::Checked;
pub use observations::{
    ContactReport, Loss, LossReading, Observations, Quantity, Reading, Subject,
};
pub use round::Round;
pub use tally::{Flaw, LeftOut, Tallies, Tally};
