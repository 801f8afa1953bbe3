//! One step under way: the state so far, and what has yet to be looked at before it is whole.

mod backup;
mod configure;
mod conformity;
mod handover;
mod reassign;
mod remultiplex;
mod review;
mod rollback;
mod schedule;
mod settle;
mod upset;
mod work;

pub use conformity::health;
pub(super) use handover::{Handover, drop_leg};
pub use rollback::{Former, Rollback};
pub(super) use upset::Review;
pub(super) use work::Commit;
pub use work::Preemption;
