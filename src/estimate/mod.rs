//! The GSNR of a path: physics applied to a network. `docs/physics.md` defines each figure.
//!
//! | Question | Load | File |
//! |---|---|---|
//! | May this path be set up? | the band full of channels like it | `full_load`, `quality` |
//! | How does it fare now? | the channels that are lit | `live` |
//! | Would it harm another? | the channels that are booked, and itself | `neighbours` |
//! | Which link has how much of its noise? | either of the first two | `breakdown` |
//! | What does each element do to it? | any that is asked for | `walk` |
//!
//! Results are kept in the memos of the topology and of the ledger, so they are shared between
//! snapshots and never outlive what they were worked out from. A path over a link without physical
//! data has no GSNR, never an invented one.

mod breakdown;
mod comb;
#[cfg(test)]
pub mod fixtures;
mod full_load;
mod junction;
mod link_noise;
mod live;
mod neighbours;
mod quality;
mod transmitter;
mod walk;

pub use breakdown::{Breakdown, NoiseShare, corrected_noise};
pub use comb::{Comb, NOISE_SCALE, NoiseAhead, Survey, carry_over};
pub use full_load::{Channel, Estimate, LinkGsnr};
pub use live::{live_breakdown, live_gsnr};
pub use neighbours::{Harm, Neighbourhood};
pub use quality::{Quality, assess};
pub use transmitter::Transmitter;
pub use walk::{Sent, Shift, Stop, StopKind, Walk, walk};
