//! gNMI, path computation, HTTP, access control and telemetry. It knows nothing of optics.
//!
//! A call comes in through `listener`, passes `gate`, and reaches its service. A service reads a
//! snapshot of the store or submits a request to its writer, and keeps no data of its own.

pub mod access;
mod administration;
mod blocking;
mod bodies;
mod calibrator;
mod computation;
mod connections;
mod deadline;
mod defrag;
mod devices;
mod gate;
pub mod gnmi;
mod health;
mod limits;
mod listener;
mod messages;
mod observations;
mod paths;
pub mod proto;
mod readings;
mod run;
mod searchers;
mod shared;
mod socket;
mod status;
pub mod telemetry;
mod trace;
mod web;
mod what_if;

pub use administration::{effects_of_restore, try_restore};
pub use computation::compute;
pub use devices::DeviceCredentials;
pub use limits::Limits;
pub use run::{Options, Server};
pub use trace::trace;
pub use what_if::what_if;
