//! The `Observations` service: what the network says has happened.

use std::sync::Arc;

use bytes::Bytes;
use tonic::{Request, Response, Status};

use super::gnmi::Encoded;
use super::proto::raw::observations_server::Observations;
use super::proto::v1::status_report::Element as Named;
use super::proto::v1::{OperStatus, ReportRequest, ReportResponse, ReportedStatus, StatusReport};
use super::shared::Shared;
use super::{gate, limits, messages};
use crate::control::{Element, Report, Reported};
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
        is_down,
    })
}

fn for_log(report: &Report) -> String {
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

impl Observer {
    fn read_all(&self, request: ReportRequest) -> Result<Vec<Report>, Status> {
        let max_paths = self.0.limits.max_paths;
        if request.statuses.len() > max_paths {
            return Err(limits::passed("max-paths", max_paths));
        }
        let statuses = request.statuses.into_iter().enumerate();
        statuses
            .map(|(index, report)| read(index, report))
            .collect()
    }
}

#[tonic::async_trait]
impl Observations for Observer {
    async fn report(&self, request: Request<Bytes>) -> Result<Response<Encoded>, Status> {
        let caller = gate::caller_of(&request)?;
        let memory = gate::memory_of(&request)?;
        let request = messages::decode(request.into_inner(), &memory);
        let reports = request.and_then(|request| self.read_all(request));
        let subjects = reports.iter().flatten().map(for_log).collect();
        let request = reports.map(store::Request::Report);
        let receipt = gate::submit(&self.0, caller, "report", subjects, request).await?;
        Ok(Response::new(Encoded::of(&ReportResponse {
            statuses: receipt.reported.into_iter().map(write).collect(),
        })))
    }
}
