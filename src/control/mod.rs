//! The life of a tunnel: admit, release, preempt, protect, restore, groom.
//!
//! [`step`] is the one entry point. It takes a [`State`], an [`Event`] and the time, and returns
//! the next state. It does no I/O and changes nothing in place, so it serves the writer and a copy
//! alike. `docs/tunnels.md` states the guarantees that hold after every step, and the
//! simulation in `tests/simulation` checks them.
//!
//! A step has two kinds of work.
//!
//! - A **review** (`commit`) brings a tunnel into line with its configuration and its network:
//!   health, conformity, protection switching, light and timers. It searches nothing, and it is
//!   always finished within the step.
//! - A **job** (`serve`) finds something that a tunnel lacks. It asks queries (`search`), which
//!   only read, and it books an answer before it gives up what that replaces. So nothing is ever
//!   undone.
//!
//! One invariant ties them together: **each thing that a tunnel lacks is either a job on the
//! `agenda`, or has a watch** that says which changes could alter its last answer. Jobs for which
//! the step has no time stay in the backlog. [`search_backlog`] runs them on a copy, and
//! [`Event::Searched`] runs them again with its findings, each of which is checked before it is
//! used.

mod actions;
mod advice;
mod agenda;
mod background;
mod bad_routes;
mod changes;
mod commit;
mod contact;
mod defrag;
mod event;
#[cfg(test)]
mod fixtures;
mod forecast;
mod layers;
mod load;
mod measurements;
mod mobility;
mod monitoring;
mod needs;
mod networks;
mod pinned_transponders;
mod protection;
mod rate;
mod reception;
mod refusal;
mod relocation;
mod reports;
mod search;
mod serve;
mod shared;
mod spec;
mod state;
mod status;
mod time;
mod tunnel;

pub use actions::{Action, KeptResult};
pub use agenda::Lane;
pub use background::{Selection, search_backlog};

pub use changes::Changes;
pub use commit::{Former, Preemption, Rollback, health};
pub use contact::{Contact, DeviceConnection};
pub use defrag::{Limit, Proposal, Step, waiting};
pub use event::{Event, Outcome, step};
pub use forecast::Forecast;
pub use layers::link_fault;
pub use load::{Loaded, Stored};
pub use measurements::{Measurements, Observed, Receivers};
pub use mobility::{Anchor, anchored};
pub use monitoring::{
    Checked, ContactReport, Flaw, LeftOut, Loss, LossReading, Observations, Quantity, Reading,
    Round, Subject, Tallies, Tally,
};
pub use protection::{Command, Order, Orders};
pub use reception::{BadRoute, Grade, Reception, Thresholds};
pub use refusal::Refusal;
pub use relocation::Relocation;
pub use reports::{Element, Report, Reported, Reporter};
pub use search::{Findings, Pace};
pub use shared::{Shared, differences};
pub use spec::{
    Grooming, Kept, LinkSpec, NetworkRef, Origin, PathRole, PathSpec, Protection, Restoration,
    Scheme, SharedSrlgs, TunnelSpec, Wavelength,
};
pub use state::State;
pub use status::{Fault, Health, Lsp, Move, PathStatus, Standing, Status};
pub use time::Time;
pub use tunnel::{Network, Tunnel};
