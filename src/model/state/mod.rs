//! The state tree is not stored. It is rendered from a snapshot, entry by entry, by whoever reads
//! it, and only as far as their paths ask.

mod change;
mod delta;
mod inherited;
mod link_use;
mod lsp;
mod measurements;
pub(super) mod properties;
mod route;
mod scope;
mod summary;
mod topology;
mod tunnel;
mod world;

pub use change::Change;
pub use delta::Delta;
pub use link_use::Occupancy;
pub use route::{write_label, write_link_hop};
pub use scope::Scope;
pub use world::World;
