//! Listening to OpenConfig devices. Only the leader does, and it calls nothing but Capabilities and
//! Subscribe.
//!
//! | Step | Files |
//! |---|---|
//! | Whether a device may be dialled, and as whom | `credentials` |
//! | One connection, with its back-off | `session`, `client` |
//! | Which paths the device refuses | `refusals` |
//! | Notifications become the values of parts | `leaves`, `values`, `parts` |
//! | Which samples count | `order`, `unit` |
//! | Powers become link status and span loss | `lines`, `light`, `span` |
//! | What is wrong with the device | `status` |
//! | All of it becomes reports | `collector` |

mod client;
mod collector;
mod credentials;
#[cfg(test)]
mod fixtures;
mod leaves;
mod light;
mod lines;
mod order;
mod parts;
mod refusals;
mod session;
mod span;
mod status;
mod unit;
mod values;

pub(super) use collector::run;
pub use credentials::DeviceCredentials;
