//! Making the moves. Each is tried on the network as it then is, and is a commit of its own.

use std::sync::Arc;
use std::time::Duration;

use tonic::{Code, Status};

use super::propose::{List, Outcome, forecast, rehearse};
use crate::control::{Forecast, State, Step};
use crate::hints::excerpt;
use crate::network::Name;
use crate::server::access::Caller;
use crate::server::shared::Shared;
use crate::server::{gate, status};
use crate::store::{self, MoveTicket};

/// For the old LSP to go, and for the tunnels that it wakes. Both take milliseconds as a rule.
const MAX_SETTLING: Duration = Duration::from_secs(5);

/// Makes the moves in turn, until one cannot be made.
pub async fn all(shared: &Arc<Shared>, caller: Caller, list: List) -> Result<Outcome, Status> {
    let groups = list.tickets.chunk_by(MoveTicket::goes_with);
    let rests = groups.flat_map(|group| (0..group.len()).map(move |at| &group[at..]));
    let mut steps = Vec::new();
    let mut stop = None;
    for rest in rests {
        match first_of(shared, caller.clone(), rest).await {
            Ok(step) => steps.push(step),
            // Once a move has been made, the caller must learn of it whatever follows.
            Err(why) if why.code() == Code::FailedPrecondition || !steps.is_empty() => {
                stop = Some(why.message().into());
                break;
            }
            Err(why) => return Err(why),
        }
    }

    let snapshot = shared.store()?.snapshot();
    let present = Forecast {
        state: snapshot.state.clone(),
        now: snapshot.time_now(),
        preemptions: Vec::new(),
    };
    Ok(Outcome {
        steps,
        limit: list.limit,
        stop,
        ..Outcome::on(&present, list.network.as_ref())
    })
}

/// Makes the first of the moves that are left for one purpose, if together they still achieve it.
async fn first_of(
    shared: &Arc<Shared>,
    caller: Caller,
    rest: &[MoveTicket],
) -> Result<Step, Status> {
    let tickets = rest.to_vec();
    let trial = shared.search(None, move |snapshot, effort| {
        let steps = rehearse(&mut forecast(snapshot, effort)?, &tickets, effort);
        let first = steps.map_err(status::of_store)?.into_iter().next();
        first.ok_or_else(status::internal_error)
    });
    let mut step = trial.await?;

    let subjects = vec![format!("tunnel {}", excerpt(&step.relocation.tunnel))];
    let request = store::Request::Move(Box::new(MoveTicket::of(&step)));
    gate::submit(shared, caller, "defrag", subjects, Ok(request)).await?;

    let state = settled(shared, &step).await?;
    step.brings_up.retain(|name| is_up(&state, name));
    step.protects.retain(|name| !has_fault(&state, name));
    Ok(step)
}

fn is_up(state: &State, name: &Name) -> bool {
    let tunnel = state.tunnels.get(name);
    tunnel.is_some_and(|tunnel| tunnel.status.is_in_service())
}

fn has_fault(state: &State, name: &Name) -> bool {
    let tunnel = state.tunnels.get(name);
    tunnel.is_none_or(|tunnel| tunnel.status.faults().next().is_some())
}

fn has_settled(state: &State, step: &Step) -> bool {
    let relocation = &step.relocation;
    let tunnel = state.tunnels.get(&relocation.tunnel).into_iter();
    let mut lsps = tunnel.flat_map(|tunnel| tunnel.status.lsps());
    let are_served = step.brings_up.iter().all(|name| is_up(state, name))
        && step.protects.iter().all(|name| !has_fault(state, name));
    lsps.all(|lsp| lsp.id != relocation.lsp) && are_served
}

/// The state once all has happened that was to follow from a move, or once that is overdue.
async fn settled(shared: &Shared, step: &Step) -> Result<State, Status> {
    let store = shared.store()?;
    let mut versions = store.versions();
    let wait = async {
        while !has_settled(&store.snapshot().state, step) && versions.changed().await.is_ok() {}
    };
    let _ = tokio::time::timeout(MAX_SETTLING, shared.stopping.run_until_cancelled(wait)).await;
    Ok(store.snapshot().state.clone())
}
