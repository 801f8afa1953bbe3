//! The model's paths and failures as messages.

use super::proto::v1;
use super::status;
use crate::model::{AdviceReport, Blockage, HopReport, PathReport, SlotReport};
use crate::network::Name;

pub fn texts(names: &[Name]) -> Vec<String> {
    names.iter().map(ToString::to_string).collect()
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

pub fn path(report: PathReport) -> v1::Path {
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
        nodes: texts(&report.nodes),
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
        calibrated_gsnr_db: report.calibrated_gsnr_db,
        uncertainty_db: report.uncertainty_db,
        reverse: report.reverse.map(|reverse| Box::new(path(*reverse))),
    }
}

fn advice(report: AdviceReport) -> v1::Advice {
    v1::Advice {
        kind: report.kind.into(),
        text: report.text,
        route: texts(&report.route),
        mode: report.mode.as_deref().unwrap_or_default().into(),
        rate_gbps: report.rate_gbps,
        nodes: texts(&report.nodes),
        links: texts(&report.links),
        missing_margin_db: report.missing_margin_db,
    }
}

pub fn failure(blockage: Blockage) -> v1::Failure {
    v1::Failure {
        advice: blockage.advice.into_iter().map(advice).collect(),
        nearest: blockage.nearest.map(path),
        ..status::of_failure(blockage.failure)
    }
}
