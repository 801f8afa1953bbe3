//! What receivers' readings say of the links. `docs/measurements.md` gives the method.
//!
//! | Question | File |
//! |---|---|
//! | What lies before a receiver, and what should it read? | `sight` |
//! | How has it read so far? | `receiver`, `trend` |
//! | How much noisier is each link than its data sheet? | `fit`, over `equations` |
//! | What would a path have, and how sure is that? | `posterior` |
//! | Have the receivers behind one link fallen together? | `soft_failure` |
//!
//! Nothing here knows of tunnels beyond their names. Times are milliseconds of the wall clock.

mod equations;
mod fit;
#[cfg(test)]
mod fixtures;
mod posterior;
mod receiver;
mod sight;
mod significance;
mod soft_failure;
mod spread;
mod trend;

pub use equations::Evidence;
pub use fit::{Fit, basis_of};
pub use posterior::Posterior;
pub use receiver::{Level, Receiver, Sample};
pub use sight::{Sight, digest_of};
pub use soft_failure::{SoftFailure, Witness, find_soft_failures, has_recovered};
pub use spread::Spread;
