//! The `Observations` service: what the network says has happened.

use std::sync::Arc;

use bytes::Bytes;
use tonic::{Request, Response, Status};

use super::gnmi::Encoded;
use super::proto::raw::observations_server::Observations;
use super::proto::v1::status_report::Element as Named;
use super::proto::v1::{OperStatus, ReportRequest, ReportResponse, ReportedStatus, StatusReport};
use super::shared::Shared;
use super::{gate, limits, messages, readings};
use crate::control::{Element, Observations as Observed, Report, Reported, Reporter};
use crate::hints::excerpt;
use crate::store;

pub(super) struct Observer(pub Arc<Shared>);

fn read(index: usize, report: StatusReport) -> Result<Report, Status> {
    let refuse = |why: &str| Status::invalid_argument(format!("statuses[{index}]: {why}"));
    let is_down = match OperStatus::try_from(report.status) {
        Ok(OperStatus::Up) => false,
        Ok(OperStatus::Down) => true,
        _ => return Err(refuse("status must be OPER_STATUS_UP or OPER_STATUS_DOWN")),
    };
    let element = match report.element {
        Some(Named::LinkId(name)) => Element::Link(name.into()),
        Some(Named::NodeId(_)) if report.both_directions => {
            return Err(refuse("both_directions is for a link, not for a node"));
        }
        Some(Named::NodeId(name)) => Element::Node(name.into()),
        None => return Err(refuse("give link_id or node_id")),
    };
    Ok(Report {
        network: (!report.network_id.is_empty()).then(|| report.network_id.into()),
        element,
        both_directions: report.both_directions,
        reporter: Reporter::Client,
        is_down,
    })
}

pub(super) fn for_log(report: &Report) -> String {
    let status = if report.is_down { "down" } else { "up" };
    format!(
        "{} {} {status}",
        report.element.kind(),
        excerpt(report.element.name())
    )
}

fn write(reported: Reported) -> ReportedStatus {
    let element = match reported.element {
        Element::Link(name) => Named::LinkId(name.to_string()),
        Element::Node(name) => Named::NodeId(name.to_string()),
    };
    let status = if reported.is_down {
        OperStatus::Down
    } else {
        OperStatus::Up
    };
    let report = StatusReport {
        network_id: reported.network.to_string(),
        element: Some(element),
        status: status.into(),
        both_directions: false,
    };
    ReportedStatus {
        report: Some(report),
        changed: reported.is_news,
    }
}

/// Readings are many, so the log has their number.
fn subjects_of(observed: &Observed) -> Vec<String> {
    let mut subjects: Vec<String> = observed.statuses.iter().map(for_log).collect();
    for (count, what) in [
        (observed.readings.len(), "readings"),
        (observed.losses.len(), "span losses"),
    ] {
        if count > 0 {
            subjects.push(format!("{count} {what}"));
        }
    }
    subjects
}

/// Statuses alone go as a request that a leader of any release knows.
fn request_for(observed: Observed) -> store::Request {
    if observed.count() == observed.statuses.len() {
        store::Request::Report(observed.statuses)
    } else {
        store::Request::Observe(Box::new(observed))
    }
}

fn read_each<M, T>(
    messages: Vec<M>,
    read: impl Fn(usize, M) -> Result<T, Status>,
) -> Result<Vec<T>, Status> {
    let numbered = messages.into_iter().enumerate();
    numbered.map(|(index, own)| read(index, own)).collect()
}

impl Observer {
    fn read_all(&self, request: ReportRequest) -> Result<Observed, Status> {
        let max_paths = self.0.limits.max_paths;
        if request.statuses.len() > max_paths {
            return Err(limits::passed("max-paths", max_paths));
        }
        Ok(Observed {
            statuses: read_each(request.statuses, read)?,
            readings: read_each(request.readings, readings::read_reading)?,
            losses: read_each(request.losses, readings::read_loss)?,
            ..Observed::default()
        })
    }
}

#[tonic::async_trait]
impl Observations for Observer {
    async fn report(&self, request: Request<Bytes>) -> Result<Response<Encoded>, Status> {
        let caller = gate::caller_of(&request)?;
        let memory = gate::memory_of(&request)?;
        let request = messages::decode(request.into_inner(), &memory);
        let observed = request.and_then(|request| self.read_all(request));
        let subjects = observed.as_ref().map(subjects_of).unwrap_or_default();
        let request = observed.map(request_for);
        let receipt = gate::submit(&self.0, caller, "report", subjects, request).await?;
        self.0.telemetry.readings.count(&receipt.tallies);
        Ok(Response::new(Encoded::of(&ReportResponse {
            statuses: receipt.reported.into_iter().map(write).collect(),
            readings: readings::write_tally(receipt.tallies.readings),
            losses: readings::write_tally(receipt.tallies.losses),
        })))
    }
}
