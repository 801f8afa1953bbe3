//! `Trace`: its messages to the model's question, and back.

use tonic::Status;

use super::proto::v1::{self, TraceRequest, TraceResponse};
use super::status;
use crate::control::State;
use crate::model::{Effort, GroupSpec, NoTrace, Question, Redesign, TraceQuestion, TraceReport};

fn question(request: TraceRequest) -> TraceQuestion {
    let group = |group: v1::ChannelGroup| GroupSpec {
        label: group.label,
        first_thz: group.first_thz,
        last_thz: group.last_thz,
        spacing_ghz: group.spacing_ghz,
        symbol_rate_gbd: group.symbol_rate_gbd,
        power_offset_db: group.power_offset_db,
        tx_power_dbm: group.tx_power_dbm,
        tx_osnr_db: group.tx_osnr_db,
    };
    TraceQuestion {
        route: Question {
            source: request.source,
            destination: request.destination,
            network: request.network_id,
            include_nodes: request.include_nodes,
            ..Question::default()
        },
        link: request.link_id,
        mode: request.mode,
        spectrum: request.spectrum.into_iter().map(group).collect(),
        power_dbm: request.power_dbm,
        sweep_dbm: request.sweep_dbm,
    }
}

fn response(report: TraceReport) -> TraceResponse {
    let elements = report.stops.into_iter().map(|stop| v1::TracedElement {
        kind: stop.kind.into(),
        name: stop.name.to_string(),
        distance_km: stop.distance_km,
        power_dbm: stop.power_dbm,
        total_power_dbm: stop.total_power_dbm,
        gain_db: stop.gain_db,
        noise_figure_db: stop.noise_figure_db,
        osnr_db: stop.osnr_db,
        gsnr_db: stop.gsnr_db,
    });
    let channels = report.channels.into_iter().map(|own| v1::TracedChannel {
        label: own.label,
        frequency_thz: own.frequency_thz,
        symbol_rate_gbd: own.symbol_rate_gbd,
        signal_dbm: own.signal_dbm,
        osnr_db: own.osnr_db,
        nonlinear_snr_db: own.nonlinear_snr_db,
        gsnr_db: own.gsnr_db,
        in_band_gsnr_db: own.in_band_gsnr_db,
    });
    let sweep = report.sweep.into_iter().map(|point| v1::SweepPoint {
        power_dbm: point.power_dbm,
        osnr_db: point.osnr_db,
        gsnr_db: point.gsnr_db,
        lowest_gsnr_db: point.lowest_gsnr_db,
    });
    TraceResponse {
        failure: None,
        network_id: report.network.to_string(),
        nodes: report.nodes.iter().map(ToString::to_string).collect(),
        power_dbm: report.power_dbm,
        elements: elements.collect(),
        channels: channels.collect(),
        channels_left_out: report.channels_left_out as u32,
        cd_ps_nm: report.cd_ps_nm,
        pmd_ps: report.pmd_ps,
        pdl_db: report.pdl_db,
        sweep: sweep.collect(),
        best_power_dbm: report.best_power_dbm,
    }
}

/// Answers one `Trace`. The command line calls it too, where it has no server.
pub fn trace(
    state: &State,
    request: TraceRequest,
    effort: Effort<'_>,
    redesign: Option<Redesign<'_>>,
) -> Result<TraceResponse, Status> {
    match question(request).ask(state, effort, redesign) {
        Ok(report) => Ok(response(report)),
        Err(NoTrace::Invalid(error)) => Err(status::of_tree(error)),
        Err(NoTrace::NoPath(failure)) => Ok(TraceResponse {
            failure: Some(status::of_failure(failure)),
            ..TraceResponse::default()
        }),
    }
}
