//! The YANG RPCs and actions.
//!
//! A call is parsed into an [`Operation`]. Evaluating that on a snapshot makes all its searches and
//! gives a [`Call`], which has at most one event left for the writer.

mod actions;
mod call;
mod operation;
mod otn_compute;
mod path_compute;
mod path_request;
mod solver;
mod synchronization;

pub use call::Call;
pub use operation::{Operation, Permission};
