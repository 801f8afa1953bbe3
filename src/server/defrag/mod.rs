//! `Defrag`: finding moves on a snapshot, and making them one by one.

mod apply;
mod messages;
mod propose;

use std::sync::Arc;
use std::time::Duration;

use tonic::Status;

use self::propose::Question;
use super::access::{Caller, Role};
use super::gate;
use super::proto::v1::{DefragRequest, DefragResponse};
use super::shared::Shared;

/// The share of the caller's time that the search may take where the moves are to be made too.
const SHARE_FOR_SEARCHING: f64 = 0.5;

pub(super) async fn answer(
    shared: &Arc<Shared>,
    caller: Caller,
    request: DefragRequest,
    timeout: Option<Duration>,
) -> Result<DefragResponse, Status> {
    if !request.apply {
        let outcome = shared.search(timeout, move |snapshot, effort| {
            Question::read(request)?.answer(snapshot, effort)
        });
        return Ok(messages::response(outcome.await?, false));
    }
    if let Err(refusal) = caller.may(Role::Write) {
        let logged = gate::submit(shared, caller, "defrag", Vec::new(), Err(refusal)).await;
        return logged.map(|_| DefragResponse::default());
    }
    let for_searching = timeout.map(|timeout| timeout.mul_f64(SHARE_FOR_SEARCHING));
    let list = shared.search(for_searching, move |snapshot, effort| {
        Question::read(request)?.list(snapshot, effort)
    });
    let outcome = apply::all(shared, caller, list.await?).await?;
    Ok(messages::response(outcome, true))
}
