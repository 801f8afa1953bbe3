//! The `PathComputation` service.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use tonic::{Code, Request, Response, Status};

use super::access::Role;
use super::blocking::off_thread;
use super::deadline::Deadline;
use super::gnmi::Encoded;
use super::messages::Flat;
use super::proto::raw::path_computation_server::PathComputation;
use super::proto::v1::{
    self, AdviseRequest, AdviseResponse, ComputeRequest, ComputeResponse, InvokeRequest,
    InvokeResponse,
};
use super::shared::Shared;
use super::trace::trace;
use super::{defrag, gate, messages, paths, status, what_if};
use crate::control::{Outcome, State};
use crate::hints::excerpt;
use crate::model::{Blockage, Effort, Operation, Permission, Preference, Question};
use crate::store;
use crate::tree::{Json, count_values};

/// The share of the caller's deadline that searches may take, so that the answer still arrives.
const SHARE_OF_DEADLINE: f64 = 0.9;

pub(super) struct Computer(pub Arc<Shared>);

/// What searches may take of the caller's time.
fn timeout_of<T>(request: &Request<T>) -> Option<Duration> {
    let deadline = request.extensions().get::<Deadline>()?;
    Some(deadline.time_left().mul_f64(SHARE_OF_DEADLINE))
}

impl Computer {
    /// Decodes a question, and has `ask` answer it from a snapshot.
    async fn answer<Q: Flat + 'static, A: prost::Message + 'static>(
        &self,
        request: Request<Bytes>,
        ask: fn(&State, Q, Effort<'_>) -> Result<A, Status>,
    ) -> Result<Response<Encoded>, Status> {
        let timeout = timeout_of(&request);
        let memory = gate::memory_of(&request)?;
        let question = messages::decode(request.into_inner(), &memory)?;
        let answer = self.0.search(timeout, move |snapshot, effort| {
            ask(&snapshot.state, question, effort)
        });
        Ok(Response::new(Encoded::of(&answer.await?)))
    }

    /// An operation that only reads is answered from a snapshot.
    async fn evaluate(
        &self,
        operation: Operation,
        timeout: Option<Duration>,
    ) -> Result<String, Status> {
        let answer = self.0.search(timeout, move |snapshot, effort| {
            let now = snapshot.time_now();
            let call = operation.evaluate(&snapshot.config, &snapshot.state, now, effort);
            let output = call.and_then(|call| call.finish(&Outcome::Done));
            output.map_err(status::of_tree)
        });
        answer.await
    }
}

#[tonic::async_trait]
impl PathComputation for Computer {
    type WhatIfStream = BoxStream<'static, Result<Encoded, Status>>;

    async fn compute(&self, request: Request<Bytes>) -> Result<Response<Encoded>, Status> {
        self.answer(request, compute).await
    }

    async fn trace(&self, request: Request<Bytes>) -> Result<Response<Encoded>, Status> {
        self.answer(request, |state, request, effort| {
            trace(state, request, effort, None)
        })
        .await
    }

    async fn advise(&self, request: Request<Bytes>) -> Result<Response<Encoded>, Status> {
        self.answer(request, advise).await
    }

    async fn what_if(
        &self,
        request: Request<Bytes>,
    ) -> Result<Response<Self::WhatIfStream>, Status> {
        let deadline = request.extensions().get::<Deadline>().copied();
        let memory = gate::memory_of(&request)?;
        let question = messages::decode(request.into_inner(), &memory)?;
        let parts = what_if::answer(self.0.clone(), question, deadline, memory).await?;
        let encoded = parts.map_ok(|part| Encoded::of(&part));
        Ok(Response::new(encoded.boxed()))
    }

    async fn defrag(&self, request: Request<Bytes>) -> Result<Response<Encoded>, Status> {
        let caller = gate::caller_of(&request)?;
        let timeout = timeout_of(&request);
        let memory = gate::memory_of(&request)?;
        let question = messages::decode(request.into_inner(), &memory)?;
        let answer = defrag::answer(&self.0, caller, question, timeout).await?;
        Ok(Response::new(Encoded::of(&answer)))
    }

    async fn invoke(&self, request: Request<Bytes>) -> Result<Response<Encoded>, Status> {
        let caller = gate::caller_of(&request)?;
        let timeout = timeout_of(&request);
        let memory = gate::memory_of(&request)?;
        let mut request: InvokeRequest = messages::decode(request.into_inner(), &memory)?;
        if request.input_json.trim().is_empty() {
            request.input_json = "{}".into();
        }

        let limits = self.0.limits.clone();
        let (operation, request) = off_thread(move || {
            let text = &request.input_json;
            store::check_value_count(count_values(text), limits.max_values)
                .and_then(|values| memory.grow_to_decode(text.len(), values))
                .map_err(status::of_store)?;
            let input = Json::parse(text, limits.json).map_err(status::of_read)?;
            let operation = Operation::parse(&request.rpc, &input).map_err(status::of_read)?;
            Ok((operation, request))
        })
        .await?;
        if !operation.changes_state() {
            let output_json = self.evaluate(operation, timeout).await?;
            return Ok(Response::new(Encoded::of(&InvokeResponse { output_json })));
        }

        let role = if operation.permission() == Permission::Write {
            Role::Write
        } else {
            Role::Compute
        };
        let request = caller.may(role).map(|()| store::Request::Invoke {
            name: request.rpc,
            input: request.input_json,
            timeout: self.0.compute_timeout(timeout),
        });
        let subjects = vec![operation.name()];
        drop(operation);
        let receipt = gate::submit(&self.0, caller, "invoke", subjects, request).await?;
        let output_json = receipt.output.unwrap_or_default();
        Ok(Response::new(Encoded::of(&InvokeResponse { output_json })))
    }
}

/// Answers one `Compute`. The command line calls it too, where it has no server.
pub fn compute(
    state: &State,
    request: ComputeRequest,
    effort: Effort<'_>,
) -> Result<ComputeResponse, Status> {
    let preference = match v1::Objective::try_from(request.objective) {
        Ok(v1::Objective::TeMetric) => Preference::TeMetric,
        Ok(v1::Objective::Hops) => Preference::Hops,
        Ok(v1::Objective::Delay) => Preference::Delay,
        Ok(v1::Objective::SaveCapacity) => Preference::SaveCapacity,
        Err(unknown) => return Err(Status::invalid_argument(format!("objective: {unknown}"))),
    };
    let question = Question {
        source: request.source,
        destination: request.destination,
        network: request.network_id,
        gbps: request.rate_gbps,
        modes: request.modes,
        bidirectional: request.bidirectional,
        margin_db: request.gsnr_margin_db,
        include_nodes: request.include_nodes,
        exclude_nodes: request.exclude_nodes,
        exclude_links: request.exclude_links,
        exclude_srlgs: request.exclude_srlgs,
        count: request.k,
        preference,
        regeneration: request.use_regenerators,
        conversion: request.wavelength_conversion,
        odu_type: request.odu_type,
        client_signal: request.client_signal,
        with_advice: request.with_advice,
    };
    let answer = question.ask(state, effort).map_err(status::of_tree)?;
    let mut response = ComputeResponse {
        network_id: answer.network.to_string(),
        ..ComputeResponse::default()
    };
    match answer.paths {
        Ok(found) => response.paths = found.into_iter().map(paths::path).collect(),
        Err(blockage) => response.failure = Some(paths::failure(*blockage)),
    }
    Ok(response)
}

/// Answers one `Advise`.
pub(super) fn advise(
    state: &State,
    request: AdviseRequest,
    effort: Effort<'_>,
) -> Result<AdviseResponse, Status> {
    let Some((name, tunnel)) = state.tunnels.get_key_value(request.tunnel.as_str()) else {
        let why = format!("there is no tunnel {:?}", excerpt(&request.tunnel));
        return Err(status::new(Code::NotFound, why));
    };
    Ok(match Blockage::of_tunnel(state, name, tunnel, effort) {
        Some((path, blockage)) => AdviseResponse {
            path: path.to_string(),
            failure: Some(paths::failure(blockage)),
        },
        None => AdviseResponse::default(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn searches_get_nine_tenths_of_the_deadline() {
        let request = http::Request::builder().header("grpc-timeout", "10H");
        let request = Request::from_http(Deadline::attach(request.body(()).unwrap()));
        let minutes = timeout_of(&request).unwrap().as_secs_f64() / 60.0;
        assert_eq!(minutes.round(), 540.0);
        assert_eq!(timeout_of(&Request::new(())), None);
    }
}
