//! What the page asks for. These routes serve the page that is built in, and are no public interface.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::{Query, State};
use axum::response::sse::{Event, Sse};
use futures_util::Stream;
use serde::{Deserialize, Serialize};

use super::Refusal;
use crate::model::overview::{self, LinkRow, NetworkRow, NodeRow, PathRow, TunnelRow};
use crate::model::{Delta, Entry};
use crate::network::Name;
use crate::server::proto::v1::{ComputeRequest, ComputeResponse};
use crate::server::{Shared, off_thread};
use crate::store::Snapshot;

/// Commits closer together than this reach the page as one.
const LEAST_PAUSE: Duration = Duration::from_millis(200);
/// The page takes silence for much longer than this as a lost connection.
const HEARTBEAT: Duration = Duration::from_secs(5);

/// Rows that are new or have changed. Null is one that has gone.
#[derive(Default, Serialize)]
struct Patch {
    /// The page forgets what it had.
    is_whole: bool,
    /// Of gNMI, for the command that the page offers.
    port: u16,
    network: Option<Name>,
    networks: Vec<NetworkRow>,
    nodes: BTreeMap<Name, Option<NodeRow>>,
    links: BTreeMap<Name, Option<LinkRow>>,
    tunnels: BTreeMap<Name, Option<TunnelRow>>,
}

/// The network that was asked for, or else the first.
fn shown(snapshot: &Snapshot, wanted: Option<&Name>) -> Option<Name> {
    wanted
        .filter(|name| snapshot.state.networks.contains_key(*name))
        .or(snapshot.state.networks.keys().next())
        .cloned()
}

fn patch(old: Option<&Snapshot>, new: &Snapshot, wanted: Option<&Name>) -> Patch {
    let (name, empty) = (shown(new, wanted), Snapshot::default());
    let old = old.filter(|old| shown(old, wanted) == name);
    let network = name.as_ref().and_then(|name| new.state.networks.get(name));
    let mut patch = Patch {
        is_whole: old.is_none(),
        network: name.clone(),
        networks: overview::networks(&new.state),
        ..Patch::default()
    };
    for entry in Delta::between(old.unwrap_or(&empty).world(), new.world()).own_entries() {
        match entry {
            Entry::Node(own, id) if Some(own) == name.as_ref() => {
                _ = patch.nodes.insert(
                    id.clone(),
                    network.and_then(|network| overview::node(network, id)),
                )
            }
            Entry::LinkUse(own, id) if Some(own) == name.as_ref() => {
                _ = patch.links.insert(
                    id.clone(),
                    network.and_then(|network| overview::link(network, id)),
                )
            }
            // A tunnel that has no network shows in all of them.
            Entry::Tunnel(id) => {
                let is_here = new.state.tunnels.get(id).is_some_and(|tunnel| {
                    tunnel.status.network.is_none() || tunnel.status.network == name
                });
                patch.tunnels.insert(
                    id.clone(),
                    is_here.then(|| overview::tunnel(&new.state, id)).flatten(),
                );
            }
            _ => {}
        }
    }
    patch
}

#[derive(Deserialize)]
pub struct OfNetwork {
    network: Option<Name>,
}

pub(super) async fn events(
    State(shared): State<Arc<Shared>>,
    Query(query): Query<OfNetwork>,
) -> Result<Sse<impl Stream<Item = Result<Event, Infallible>>>, Refusal> {
    shared.readiness()?;
    let (place, mut versions) = (shared.admit_subscriber()?, shared.store()?.versions());
    Ok(Sse::new(async_stream::stream! {
        let (_place, mut sent) = (place, None::<Arc<Snapshot>>);
        while let Ok(store) = shared.readiness().and_then(|()| shared.store()) {
            versions.mark_unchanged();
            let (new, wanted, port) = (store.snapshot(), query.network.clone(), shared.grpc_port);
            let old = sent.replace(new.clone());
            let encode = move || serde_json::to_string(&Patch { port, ..patch(old.as_deref(), &new, wanted.as_ref()) });
            let Ok(Ok(json)) = off_thread(move || Ok(encode())).await else { break };
            yield Ok(Event::default().retry(Duration::from_secs(1)).data(json));
            tokio::time::sleep(LEAST_PAUSE).await;
            shared.stopping.run_until_cancelled(tokio::time::timeout(HEARTBEAT, versions.changed())).await;
        }
    }))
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
    Ok(Json(
        off_thread(move || Ok(overview::paths(&snapshot.state, &query.name))).await?,
    ))
}

#[derive(Deserialize)]
pub struct OfPosition {
    network: Name,
    link: Name,
    position: i32,
}

pub(super) async fn holder(
    State(shared): State<Arc<Shared>>,
    Query(query): Query<OfPosition>,
) -> Result<Json<Option<Name>>, Refusal> {
    Ok(Json(
        shared
            .store()?
            .snapshot()
            .state
            .networks
            .get(&query.network)
            .and_then(|network| overview::holder(network, &query.link, query.position)),
    ))
}

pub(super) async fn compute(
    State(shared): State<Arc<Shared>>,
    Json(request): Json<ComputeRequest>,
) -> Result<Json<ComputeResponse>, Refusal> {
    Ok(Json(
        shared
            .search(None, |snapshot, effort| {
                crate::server::compute(&snapshot.state, request, effort)
            })
            .await?,
    ))
}
