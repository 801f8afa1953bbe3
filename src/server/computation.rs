//! The `PathComputation` service.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tonic::{Request, Response, Status};

use super::access::Role;
use super::proto::v1::path_computation_server::PathComputation;
use super::proto::v1::{self, ComputeRequest, ComputeResponse, InvokeRequest, InvokeResponse};
use super::{Shared, gate, off_thread, status};
use crate::control::{Outcome, State, Time};
use crate::model::{
    Effort, HopReport, Operation, PathReport, Permission, Preference, Question, SlotReport,
};
use crate::store::{self, Snapshot};
use crate::tree::Json;

/// The share of the caller's deadline that searches may take, so that the answer still arrives.
const SHARE_OF_DEADLINE: f64 = 0.9;

pub(super) struct Computer(pub Arc<Shared>);

/// The caller's `grpc-timeout`.
fn timeout_of<T>(request: &Request<T>) -> Option<Duration> {
    let text = request.metadata().get("grpc-timeout")?.to_str().ok()?;
    let (amount, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
    let seconds = [
        ("H", 3600.0),
        ("M", 60.0),
        ("S", 1.0),
        ("m", 1e-3),
        ("u", 1e-6),
        ("n", 1e-9),
    ]
    .into_iter()
    .find(|(name, _)| *name == unit)?
    .1;
    Duration::try_from_secs_f64(
        f64::from(amount.parse::<u32>().ok()?) * seconds * SHARE_OF_DEADLINE,
    )
    .ok()
}

impl Shared {
    fn patience(&self, timeout: Option<Duration>) -> Duration {
        timeout
            .unwrap_or(Duration::MAX)
            .min(self.limits.max_compute_time)
    }

    /// Runs searches off the async threads, and stops them when their time is up or the caller has gone.
    pub(super) async fn search<T: Send + 'static>(
        &self,
        timeout: Option<Duration>,
        work: impl FnOnce(&Snapshot, Effort<'_>) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let (start, patience, steps) = (
            Instant::now(),
            self.patience(timeout),
            self.limits.max_search_steps,
        );
        let snapshot = self.current().await?;
        self.searchers
            .run(move |is_abandoned| {
                work(
                    &snapshot,
                    Effort {
                        steps,
                        is_unwanted: &|| is_abandoned() || start.elapsed() > patience,
                    },
                )
            })
            .await
    }
}

#[tonic::async_trait]
impl PathComputation for Computer {
    async fn compute(
        &self,
        request: Request<ComputeRequest>,
    ) -> Result<Response<ComputeResponse>, Status> {
        self.0
            .search(timeout_of(&request), |snapshot, effort| {
                compute(&snapshot.state, request.into_inner(), effort)
            })
            .await
            .map(Response::new)
    }

    async fn invoke(
        &self,
        request: Request<InvokeRequest>,
    ) -> Result<Response<InvokeResponse>, Status> {
        let (caller, timeout, limits) = (
            gate::caller_of(&request)?,
            timeout_of(&request),
            self.0.limits.json,
        );
        let InvokeRequest {
            rpc: name,
            input_json,
        } = request.into_inner();
        let input = if input_json.trim().is_empty() {
            "{}".into()
        } else {
            input_json
        };
        let (operation, name, input) = off_thread(move || {
            Ok((
                Json::parse(&input, limits)
                    .and_then(|json| Operation::parse(&name, &json))
                    .map_err(status::of_read)?,
                name,
                input,
            ))
        })
        .await?;
        let output_json = if operation.changes_state() {
            let allowed = caller.may(if operation.permission() == Permission::Write {
                Role::Write
            } else {
                Role::Compute
            });
            let request = allowed.map(|()| store::Request::Invoke {
                name,
                input,
                timeout: self.0.patience(timeout),
            });
            gate::submit(&self.0, caller, "invoke", vec![operation.name()], request)
                .await?
                .output
                .unwrap_or_default()
        } else {
            let now = Time(store::now() as u64 / 1_000_000);
            self.0
                .search(timeout, move |snapshot, effort| {
                    operation
                        .evaluate(&snapshot.config, &snapshot.state, now, effort)
                        .and_then(|call| call.finish(&Outcome::Done))
                        .map_err(status::of_tree)
                })
                .await?
        };
        Ok(Response::new(InvokeResponse { output_json }))
    }
}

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
    let (paths, failure) = match answer.paths {
        Ok(paths) => (paths.into_iter().map(path).collect(), None),
        Err(failure) => (
            Vec::new(),
            Some(v1::Failure {
                reason: failure.reason.name().into(),
                detail: failure.detail,
            }),
        ),
    };
    Ok(ComputeResponse {
        paths,
        failure,
        network_id: answer.network.to_string(),
    })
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
