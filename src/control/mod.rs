//! The life of a tunnel: admit, release, preempt, protect, restore. It is handed the time.

mod actions;
mod admit;
mod grooming;
mod layers;
mod preempt;
mod recovery;
mod session;
mod settle;
mod spec;
mod state;
mod status;

pub use actions::Action;
pub use layers::link_fault;
pub use session::{Changes, Session};
pub use spec::{
    Duty, Grooming, Kept, LinkSpec, NetworkRef, Origin, PathSpec, Protection, Restoration, Scheme,
    TunnelSpec, Wavelength,
};
pub use state::{Network, Restored, State, Tunnel, differences};
pub use status::{Command, Health, Lsp, PathStatus, Status, Time};
