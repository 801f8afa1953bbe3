//! Listening to OpenConfig devices. Only the leader does, and it calls nothing but Capabilities and
//! Subscribe.
//!
//! | Step | Files |
//! |---|---|
//! | Whether a device may be dialled, and as whom | `credentials` |
//! | One connection, with its back-off | `session` |
//! | Notifications become the values of parts | `leaves`, `values`, `parts` |
//! | Powers become link status and span loss | `lines`, `light`, `span` |
//! | All of it becomes reports | `collector` |

mod collector;
mod credentials;
mod leaves;
mod light;
mod lines;
mod parts;
mod session;
mod span;
mod values;

pub(super) use collector::run;
pub use credentials::DeviceCredentials;
