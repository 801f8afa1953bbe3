//! The work that is left to do, and the changes that would give more.

mod backlog;
mod change;
mod job;
mod queue;
mod watches;

pub use backlog::{Backlog, Lane};
pub use change::NetworkChange;
pub use job::{Cause, Job, JobKey, ServiceOrder, Urgency};
pub use queue::Queue;
pub use watches::{Watch, Watches};
