//! Subscribe. Nothing is rendered until the client can take it, so one that never reads holds a
//! snapshot or two and costs nothing else.

use std::sync::Arc;
use std::time::Duration;

use async_stream::try_stream;
use bytes::Bytes;
use futures_util::stream::BoxStream;
use tonic::{Request, Status, Streaming};

use super::codec::Encoded;
use super::notification::wrap;
use super::pages::Cache;
use super::session::Session;
use super::subscription::SubscriptionList;
use crate::server::blocking::off_thread;
use crate::server::shared::Shared;
use crate::server::{gate, status};

/// A stream that has sent no subscription list by then is closed.
const FIRST_MESSAGE_TIMEOUT: Duration = Duration::from_secs(60);
/// As it is rendered, and in the buffer that it is sent from.
const COPIES_OF_PAGE: usize = 2;

pub(super) async fn subscribe(
    shared: Arc<Shared>,
    cache: Arc<Cache>,
    request: Request<Streaming<Bytes>>,
) -> Result<BoxStream<'static, Result<Encoded, Status>>, Status> {
    let place = shared.admit_subscriber()?;
    let memory = gate::memory_of(&request)?;
    let mut requests = request.into_inner();
    let first = first_message(&shared, &mut requests).await?;
    let limits = shared.limits.clone();
    let interests = cache.clone();
    let for_list = memory.clone();
    let list =
        off_thread(move || SubscriptionList::read(first, &limits, &for_list, &interests)).await?;
    let mut session = Session::start(shared.clone(), list, requests).await?;

    Ok(Box::pin(try_stream! {
        let _place = place;
        let of_list = memory.bytes();
        let charge = |bytes: usize| memory.grow(COPIES_OF_PAGE * bytes).map_err(status::of_store);
        let mut next = Some(session.first_task());
        while let Some(task) = next {
            let mut has_sent = false;
            for subscription in session.concerned(&task) {
                for mut pass in session.passes(&task, subscription)? {
                    memory.grow(pass.weight()).map_err(status::of_store)?;
                    while pass.has_more() {
                        let bodies = pass.next_page(&cache, &charge)?;
                        shared.readiness()?;
                        for body in bodies {
                            has_sent = true;
                            yield wrap(&pass.interest.selection, pass.timestamp, body);
                        }
                        memory.shrink_to(of_list + pass.weight());
                        // Other streams get their turn between pages.
                        tokio::task::coop::consume_budget().await;
                        if pass.has_more() {
                            tokio::task::yield_now().await;
                        }
                    }
                }
            }
            if let Some(marker) = session.marker(&task, has_sent) {
                yield Encoded::of(&marker);
            }
            // Its snapshots are not held while the stream is idle.
            drop(task);
            memory.shrink_to(of_list);
            next = session.next_task(&memory).await?;
        }
    }))
}

async fn first_message(shared: &Shared, requests: &mut Streaming<Bytes>) -> Result<Bytes, Status> {
    let in_time = tokio::time::timeout(FIRST_MESSAGE_TIMEOUT, requests.message());
    match shared.stopping.run_until_cancelled(in_time).await {
        Some(Ok(message)) => {
            if let Some(first) = message? {
                return Ok(first);
            }
        }
        Some(Err(_elapsed)) => {}
        None => shared.readiness()?,
    }
    Err(Status::invalid_argument("no subscription list came"))
}
