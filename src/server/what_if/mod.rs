//! `WhatIf`: scenarios on copies of one snapshot, with each single cut as a job of its own.

mod inquiry;
mod messages;
mod offline;

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::{Stream, StreamExt, stream};
use tonic::Status;

use self::inquiry::{Bounds, Inquiry};
pub(super) use self::messages::scenario;
pub use self::offline::what_if;
use super::blocking::off_thread;
use super::deadline::Deadline;
use super::proto::v1::{WhatIfRequest, WhatIfResponse};
use super::shared::Shared;
use super::status;
use crate::store::{Reservation, cores};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
/// What a scenario says of a tunnel, as it is kept and as a message.
const BYTES_PER_EFFECT: usize = 2048;

/// The messages that answer a request. One that makes no sense is refused before the first.
///
/// No more cuts are under way than there are cores, so other searches get their turn between them.
pub(super) async fn answer(
    shared: Arc<Shared>,
    request: WhatIfRequest,
    deadline: Option<Deadline>,
    memory: Arc<Reservation>,
) -> Result<impl Stream<Item = Result<WhatIfResponse, Status>>, Status> {
    let timeout = move || deadline.map(Deadline::time_left);
    let settings = shared.store()?.settings().clone();
    let limits = shared.limits.clone();
    let reserved = memory.clone();
    let inquiry = shared.search(timeout(), move |snapshot, effort| {
        let bounds = Bounds {
            limits: &limits,
            settings: &settings,
            memory: &reserved,
        };
        Inquiry::begin(snapshot, request, bounds, effort)
    });
    let inquiry = Arc::new(inquiry.await?);

    let total = inquiry.size();
    let studied = inquiry.clone();
    let jobs = stream::iter(0..total).map(move |index| {
        let shared = shared.clone();
        let inquiry = studied.clone();
        async move {
            if shared.stopping.is_cancelled() {
                return Err(Status::unavailable("the server is shutting down"));
            }
            let job = shared.work(timeout(), move |effort| inquiry.study(index, effort));
            job.await
        }
    });
    Ok(async_stream::try_stream! {
        let mut results = jobs.buffer_unordered(cores());
        let mut scenarios = Vec::with_capacity(total);
        let mut last_told = Instant::now();
        while let Some(scenario) = results.next().await.transpose()? {
            let bytes = (scenario.effects.len() + 1) * BYTES_PER_EFFECT;
            memory.grow(bytes).map_err(status::of_store)?;
            scenarios.push(scenario);
            if last_told.elapsed() >= PROGRESS_INTERVAL {
                last_told = Instant::now();
                yield messages::progress(scenarios.len(), total);
            }
        }
        let parts = off_thread(move || Ok(messages::in_parts(inquiry.answer(scenarios))));
        for part in parts.await? {
            yield part;
        }
    })
}
