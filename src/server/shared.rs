//! What all the services share.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::CancellationToken;
use tonic::Status;

use super::access::Access;
use super::connections::Connections;
use super::limits::{self, Limits};
use super::searchers::Searchers;
use super::status;
use super::telemetry::Telemetry;
use crate::model::Effort;
use crate::store::{Memory, Snapshot, Store};
use crate::tree::check_memory;

/// One for each process. It exists before the store does, so that probes answer during the load.
pub struct Shared {
    /// Empty while it loads.
    pub store: Arc<OnceLock<Store>>,
    pub grpc_port: u16,
    pub limits: Limits,
    pub access: Access,
    pub telemetry: Telemetry,
    pub searchers: Searchers,
    /// One permit for each subscription that may still be opened.
    pub subscriptions: Arc<Semaphore>,
    /// One permit for each search or wide Get that may still wait.
    pub readers: Arc<Semaphore>,
    pub connections: Arc<Connections>,
    pub memory: Arc<Memory>,
    pub stopping: CancellationToken,
}

impl Shared {
    pub fn store(&self) -> Result<&Store, Status> {
        self.store
            .get()
            .ok_or_else(|| Status::unavailable("the store is not loaded yet"))
    }

    /// A snapshot with every write that has been answered, by any replica.
    pub async fn current(&self) -> Result<Arc<Snapshot>, Status> {
        self.store()?.current().await.map_err(status::of_store)
    }

    pub fn readiness(&self) -> Result<(), Status> {
        if self.stopping.is_cancelled() {
            return Err(Status::unavailable("the server is shutting down"));
        }
        self.store()?.readiness().map_err(Status::unavailable)
    }

    /// The subscriber keeps its place for as long as it holds the permit.
    pub fn admit_subscriber(&self) -> Result<OwnedSemaphorePermit, Status> {
        let permit = self.subscriptions.clone().try_acquire_owned();
        permit.map_err(|_| limits::passed("max-subscriptions", self.limits.max_subscriptions))
    }

    /// For a read that needs a thread. It keeps its place for as long as it holds the permit.
    pub fn admit_reader(&self) -> Result<OwnedSemaphorePermit, Status> {
        let limit = self.limits.max_queue;
        let permit = self.readers.clone().try_acquire_owned();
        permit.map_err(|_| limits::passed("max-queue", format_args!("{limit}; try again")))
    }

    /// The caller's timeout or the server's, whichever is shorter.
    pub fn compute_timeout(&self, of_caller: Option<Duration>) -> Duration {
        of_caller
            .unwrap_or(Duration::MAX)
            .min(self.limits.max_compute_time)
    }

    /// Runs searches on the current snapshot, off the async threads. They stop when their time
    /// is up or the caller has gone.
    pub async fn search<T: Send + 'static>(
        &self,
        timeout: Option<Duration>,
        work: impl FnOnce(&Snapshot, Effort<'_>) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let start = Instant::now();
        let snapshot = self.current().await?;
        let time_left = timeout.map(|timeout| timeout.saturating_sub(start.elapsed()));
        self.work(time_left, move |effort| work(&snapshot, effort))
            .await
    }

    /// The same, for work that brings what it searches.
    pub async fn work<T: Send + 'static>(
        &self,
        timeout: Option<Duration>,
        work: impl FnOnce(Effort<'_>) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let start = Instant::now();
        let timeout = self.compute_timeout(timeout);
        let steps = self.limits.max_search_steps;
        let place = self.admit_reader()?;
        let memory = self.memory.clone();
        let job = move |is_abandoned: &dyn Fn() -> bool| {
            let _place = place;
            let is_unwanted =
                &|| is_abandoned() || start.elapsed() > timeout || check_memory().is_err();
            memory.watch(|| work(Effort { steps, is_unwanted }))
        };
        self.searchers.run(job).await
    }
}
