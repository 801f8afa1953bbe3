//! A connection in plain figures, for people and for JSON.

use serde::Serialize;

use super::otn_tunnel::slot_list;
use crate::estimate::{Channel, Estimate, Transmitter, assess};
use crate::network::{
    Connection, Hop, Label, LinkId, Metric, Name, Route, Signal, Topology, frequency_of,
};
use crate::physics::Db;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct SlotReport {
    pub n: i32,
    pub m: u16,
}

#[derive(Clone, Debug, Serialize)]
pub struct HopReport {
    pub link_id: Name,
    pub length_km: Option<f64>,
    pub slots: Vec<SlotReport>,
    pub gsnr_db: Option<f64>,
    pub cumulative_gsnr_db: Option<f64>,
    pub regenerated: bool,
    pub tpn: Option<u16>,
    pub ts_list: Option<String>,
}

/// The fields are those of `Path` in `proto/lightpath.proto`, which describes them.
#[derive(Clone, Debug, Serialize)]
pub struct PathReport {
    pub nodes: Vec<Name>,
    pub mode: Option<Name>,
    pub odu_type: Option<&'static str>,
    pub rate_gbps: Option<f64>,
    pub slots: Vec<SlotReport>,
    pub length_km: Option<f64>,
    pub te_metric: u64,
    pub gsnr_db: Option<f64>,
    pub lowest_gsnr_db: Option<f64>,
    pub eol_gsnr_db: Option<f64>,
    pub required_osnr_db: Option<f64>,
    pub margin_db: Option<f64>,
    pub hops: Vec<HopReport>,
    pub reverse: Option<Box<PathReport>>,
}

/// To three decimals. What is not finite is left out.
pub fn figure(value: f64) -> Option<f64> {
    value.is_finite().then(|| (value * 1e3).round() / 1e3)
}

pub fn slots_of(label: &Label) -> Vec<SlotReport> {
    label
        .carriers()
        .iter()
        .map(|placed| SlotReport {
            n: placed.slot.n,
            m: placed.slot.m,
        })
        .collect()
}

impl PathReport {
    /// `extra_margin` is the request's own.
    pub fn of(topology: &Topology, connection: &Connection, extra_margin: Db) -> Self {
        let reverse = connection
            .reverse
            .as_ref()
            .map(|route| Box::new(Self::of_route(topology, route, extra_margin)));
        Self {
            reverse,
            ..Self::of_route(topology, &connection.forward, extra_margin)
        }
    }

    fn of_route(topology: &Topology, route: &Route, extra_margin: Db) -> Self {
        let (quality, transmitter) = (
            assess(topology, route),
            route
                .optical()
                .and_then(|optical| Transmitter::new(topology, optical)),
        );
        let noises = |segment: &[Hop]| {
            let (links, centre): (Vec<LinkId>, _) = (
                segment.iter().map(|hop| hop.link).collect(),
                segment[0].label.carriers().first()?.centre,
            );
            Some(
                Estimate::detailed(
                    topology,
                    &links,
                    transmitter.as_ref().filter(|_| quality.is_some())?,
                )
                .links_at(frequency_of(centre)),
            )
        };
        let mut noises = route.segments().filter_map(noises).flatten();
        let hop = |hop: &Hop| {
            let (link, noise, odu) = (
                topology.link(hop.link),
                noises.next(),
                if let Label::Odu(odu) = &hop.label {
                    Some(odu)
                } else {
                    None
                },
            );
            HopReport {
                link_id: link.name.clone(),
                length_km: link.length.and_then(|length| figure(length.0)),
                slots: slots_of(&hop.label),
                gsnr_db: noise.and_then(|noise| figure(noise.own.0)),
                cumulative_gsnr_db: noise.and_then(|noise| figure(noise.cumulative.0)),
                regenerated: hop.regenerated,
                tpn: odu.map(|odu| odu.tpn),
                ts_list: odu.map(|odu| slot_list(&odu.slots)),
            }
        };
        let odu = if let Signal::Odu(odu) = route.signal {
            Some(odu)
        } else {
            None
        };
        Self {
            nodes: route
                .links()
                .take(1)
                .map(|link| topology.link(link).from.clone())
                .chain(route.links().map(|link| topology.link(link).to.clone()))
                .collect(),
            mode: route.optical().and_then(|optical| optical.mode.clone()),
            odu_type: odu.map(|odu| odu.name()),
            rate_gbps: route
                .line_rate(topology)
                .or(odu.map(|odu| odu.rate()))
                .map(|rate| rate.0),
            slots: slots_of(&route.hops[0].label),
            length_km: route.length(topology).and_then(|length| figure(length.0)),
            te_metric: route.metric(topology, Metric::Te),
            gsnr_db: quality.and_then(|quality| figure(quality.gsnr.0)),
            lowest_gsnr_db: quality.and_then(|quality| figure(quality.lowest.0)),
            eol_gsnr_db: quality.and_then(|quality| figure(quality.end_of_life.0)),
            required_osnr_db: transmitter
                .as_ref()
                .map(|transmitter| transmitter.mode.required_osnr.0),
            margin_db: quality.and_then(|quality| figure((quality.margin - extra_margin).0)),
            hops: route.hops.iter().map(hop).collect(),
            reverse: None,
        }
    }
}

/// The full comb over a route that has no regenerator, as planning tools report it.
#[derive(Clone, Debug, Serialize)]
pub struct CombReport {
    pub mean_gsnr_db: Option<f64>,
    pub mean_osnr_db: Option<f64>,
    pub cd_ps_nm: Option<f64>,
    pub pmd_ps: Option<f64>,
    pub pdl_db: Option<f64>,
    /// For CD, PMD and PDL. Absent where the receiver cannot correct that much.
    pub penalties_db: [Option<f64>; 3],
    /// Frequency in THz, and GSNR.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub channels: Vec<(f64, Option<f64>)>,
}

impl CombReport {
    pub fn of(topology: &Topology, route: &Route, lists_channels: bool) -> Option<Self> {
        let transmitter = Transmitter::new(
            topology,
            route.optical().filter(|_| route.regenerators() == 0)?,
        )?;
        let comb = Some(Estimate::detailed(
            topology,
            &route.links().collect::<Vec<_>>(),
            &transmitter,
        ))
        .filter(|comb| comb.is_complete)?;
        let (channels, distortion): (Vec<_>, _) = (comb.channels().collect(), comb.distortion());
        let penalties = transmitter.mode.penalties_for(distortion);
        Some(Self {
            mean_gsnr_db: figure(
                channels.iter().map(|channel| channel.gsnr.0).sum::<f64>() / channels.len() as f64,
            ),
            mean_osnr_db: figure(comb.mean_osnr().0),
            cd_ps_nm: figure(distortion.cd),
            pmd_ps: figure(distortion.pmd_squared.sqrt()),
            pdl_db: figure(distortion.pdl_squared.sqrt()),
            penalties_db: [penalties.cd, penalties.pmd, penalties.pdl]
                .map(|penalty| figure(penalty.0)),
            channels: channels
                .iter()
                .filter(|_| lists_channels)
                .map(|Channel { frequency, gsnr }| (frequency.thz(), figure(gsnr.0)))
                .collect(),
        })
    }
}
