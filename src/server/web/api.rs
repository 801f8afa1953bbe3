//! What the page asks for. These routes serve the page that is built in, and are no public
//! interface.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::{Query, State};
use axum::response::sse::{Event, Sse};
use futures_util::{Stream, TryStreamExt};
use serde::Deserialize;

use super::patch::Patch;
use super::refusal::Refusal;
use crate::model::overview::{self, PathRow};
use crate::network::Name;
use crate::server::blocking::off_thread;
use crate::server::computation;
use crate::server::proto::v1::{
    AdviseRequest, AdviseResponse, ComputeRequest, ComputeResponse, TraceRequest, TraceResponse,
    WhatIfRequest, WhatIfResponse,
};
use crate::server::shared::Shared;
use crate::server::trace::trace as trace_of;
use crate::server::what_if::answer as what_if_of;
use crate::store::Snapshot;

/// Commits closer together than this reach the page as one.
const MIN_PAUSE: Duration = Duration::from_millis(200);
/// The page takes silence for much longer than this as a lost connection.
const HEARTBEAT: Duration = Duration::from_secs(5);

#[derive(Deserialize)]
pub struct OfNetwork {
    network: Option<Name>,
}

/// A stream of patches, the first of which is whole.
pub(super) async fn events(
    State(shared): State<Arc<Shared>>,
    Query(query): Query<OfNetwork>,
) -> Result<Sse<impl Stream<Item = Result<Event, Infallible>>>, Refusal> {
    shared.readiness()?;
    let place = shared.admit_subscriber()?;
    let mut versions = shared.store()?.versions();
    Ok(Sse::new(async_stream::stream! {
        let _place = place;
        let mut sent = None;
        loop {
            versions.mark_unchanged();
            let Some(event) = next_event(&shared, &mut sent, query.network.clone()).await else {
                break;
            };
            yield Ok(event);
            tokio::time::sleep(MIN_PAUSE).await;
            let change_or_heartbeat = tokio::time::timeout(HEARTBEAT, versions.changed());
            shared.stopping.run_until_cancelled(change_or_heartbeat).await;
        }
    }))
}

/// `None` when the server can no longer serve.
async fn next_event(
    shared: &Shared,
    sent: &mut Option<Arc<Snapshot>>,
    network: Option<Name>,
) -> Option<Event> {
    shared.readiness().ok()?;
    let new = shared.store().ok()?.snapshot();
    let old = sent.replace(new.clone());
    let port = shared.grpc_port;
    let json = off_thread(move || {
        let mut patch = Patch::between(old.as_deref(), &new, network.as_ref());
        patch.port = port;
        Ok(serde_json::to_string(&patch).ok())
    });
    let json = json.await.ok()??;
    Some(Event::default().retry(Duration::from_secs(1)).data(json))
}

#[derive(Deserialize)]
pub struct OfTunnel {
    name: Name,
}

pub(super) async fn tunnel(
    State(shared): State<Arc<Shared>>,
    Query(query): Query<OfTunnel>,
) -> Result<Json<Vec<PathRow>>, Refusal> {
    let snapshot = shared.store()?.snapshot();
    let paths = off_thread(move || Ok(overview::paths(&snapshot.state, &query.name))).await?;
    Ok(Json(paths))
}

#[derive(Deserialize)]
pub struct OfPosition {
    network: Name,
    link: Name,
    position: i32,
}

/// The tunnel that has a place in a link's spectrum, or one of its tributary slots.
pub(super) async fn holder(
    State(shared): State<Arc<Shared>>,
    Query(query): Query<OfPosition>,
) -> Result<Json<Option<Name>>, Refusal> {
    let snapshot = shared.store()?.snapshot();
    let network = snapshot.state.networks.get(&query.network);
    let holder = network.and_then(|network| overview::holder(network, &query.link, query.position));
    Ok(Json(holder))
}

pub(super) async fn compute(
    State(shared): State<Arc<Shared>>,
    Json(request): Json<ComputeRequest>,
) -> Result<Json<ComputeResponse>, Refusal> {
    let answer = shared.search(None, |snapshot, effort| {
        computation::compute(&snapshot.state, request, effort)
    });
    Ok(Json(answer.await?))
}

pub(super) async fn advise(
    State(shared): State<Arc<Shared>>,
    Json(request): Json<AdviseRequest>,
) -> Result<Json<AdviseResponse>, Refusal> {
    let answer = shared.search(None, |snapshot, effort| {
        computation::advise(&snapshot.state, request, effort)
    });
    Ok(Json(answer.await?))
}

pub(super) async fn trace(
    State(shared): State<Arc<Shared>>,
    Json(request): Json<TraceRequest>,
) -> Result<Json<TraceResponse>, Refusal> {
    let answer = shared.search(None, |snapshot, effort| {
        trace_of(&snapshot.state, request, effort, None)
    });
    Ok(Json(answer.await?))
}

pub(super) async fn what_if(
    State(shared): State<Arc<Shared>>,
    Json(request): Json<WhatIfRequest>,
) -> Result<Json<WhatIfResponse>, Refusal> {
    let memory = Arc::new(shared.memory.reservation());
    let parts = what_if_of(shared, request, None, memory).await?;
    let whole = parts.try_fold(WhatIfResponse::default(), |mut whole, part| async {
        whole.absorb(part);
        Ok(whole)
    });
    Ok(Json(whole.await?))
}
