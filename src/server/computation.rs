//! The `PathComputation` service.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tonic::{Request, Response, Status};

use super::access::Role;
use super::blocking::off_thread;
use super::deadline::Deadline;
use super::gnmi::Encoded;
use super::messages::Flat;
use super::proto::raw::path_computation_server::PathComputation;
use super::proto::v1::{self, ComputeRequest, ComputeResponse, InvokeRequest, InvokeResponse};
use super::shared::Shared;
use super::trace::trace;
use super::{gate, messages, status};
use crate::control::{Outcome, State};
use crate::model::{
    Effort, HopReport, Operation, PathReport, Permission, Preference, Question, SlotReport,
};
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
    async fn compute(&self, request: Request<Bytes>) -> Result<Response<Encoded>, Status> {
        self.answer(request, compute).await
    }

    async fn trace(&self, request: Request<Bytes>) -> Result<Response<Encoded>, Status> {
        self.answer(request, |state, request, effort| {
            trace(state, request, effort, None)
        })
        .await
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
    };
    let answer = question.ask(state, effort).map_err(status::of_tree)?;
    let mut response = ComputeResponse {
        network_id: answer.network.to_string(),
        ..ComputeResponse::default()
    };
    match answer.paths {
        Ok(paths) => response.paths = paths.into_iter().map(path).collect(),
        Err(failure) => response.failure = Some(status::of_failure(failure)),
    }
    Ok(response)
}

fn slots(reports: &[SlotReport]) -> Vec<v1::Slot> {
    reports
        .iter()
        .map(|slot| v1::Slot {
            n: slot.n,
            m: slot.m.into(),
        })
        .collect()
}

fn path(report: PathReport) -> v1::Path {
    let hop = |hop: HopReport| v1::Hop {
        link_id: hop.link_id.to_string(),
        length_km: hop.length_km,
        slots: slots(&hop.slots),
        gsnr_db: hop.gsnr_db,
        cumulative_gsnr_db: hop.cumulative_gsnr_db,
        regenerated: hop.regenerated,
        tpn: hop.tpn.unwrap_or(0).into(),
        ts_list: hop.ts_list.unwrap_or_default(),
    };
    v1::Path {
        nodes: report.nodes.iter().map(ToString::to_string).collect(),
        hops: report.hops.into_iter().map(hop).collect(),
        mode: report.mode.as_deref().unwrap_or_default().into(),
        odu_type: report.odu_type.unwrap_or_default().into(),
        rate_gbps: report.rate_gbps,
        slots: slots(&report.slots),
        length_km: report.length_km,
        te_metric: report.te_metric,
        gsnr_db: report.gsnr_db,
        lowest_gsnr_db: report.lowest_gsnr_db,
        eol_gsnr_db: report.eol_gsnr_db,
        required_osnr_db: report.required_osnr_db,
        margin_db: report.margin_db,
        reverse: report.reverse.map(|reverse| Box::new(path(*reverse))),
    }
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
