//! gNMI, path computation, HTTP, access control and telemetry. It knows nothing of optics.

pub mod access;
mod administration;
mod computation;
mod gate;
pub mod gnmi;
mod limits;
mod listener;
mod observations;
pub mod proto;
mod run;
mod searchers;
mod status;
pub mod telemetry;
mod web;

pub use computation::compute;
pub use limits::Limits;
pub use run::{Options, Server};

use std::sync::{Arc, OnceLock};

use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;
use tonic::Status;

use crate::store::{Snapshot, Store};

/// What all the services share.
struct Shared {
    /// Empty while it loads.
    store: Arc<OnceLock<Store>>,
    grpc_port: u16,
    limits: Limits,
    access: access::Access,
    telemetry: telemetry::Telemetry,
    searchers: searchers::Searchers,
    subscriptions: Arc<Semaphore>,
    stopping: CancellationToken,
}

impl Shared {
    fn store(&self) -> Result<&Store, Status> {
        self.store
            .get()
            .ok_or_else(|| Status::unavailable("the store is not loaded yet"))
    }

    async fn current(&self) -> Result<Arc<Snapshot>, Status> {
        self.store()?.current().await.map_err(status::of_store)
    }

    fn readiness(&self) -> Result<(), Status> {
        if self.stopping.is_cancelled() {
            return Err(Status::unavailable("the server is shutting down"));
        }
        self.store()?.readiness().map_err(Status::unavailable)
    }

    fn admit_subscriber(&self) -> Result<tokio::sync::OwnedSemaphorePermit, Status> {
        self.subscriptions
            .clone()
            .try_acquire_owned()
            .map_err(|_| limits::passed("max-subscriptions", self.limits.max_subscriptions))
    }
}

/// Runs work that may take a while off the async threads.
async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Status> + Send + 'static,
) -> Result<T, Status> {
    tokio::task::spawn_blocking(work)
        .await
        .unwrap_or_else(|_| Err(Status::internal("an internal error stopped this request")))
}
