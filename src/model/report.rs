//! A connection in plain figures, for people and for JSON.

use serde::{Serialize, Serializer};

use super::otn_tunnel::slot_list;
use crate::calibration::Posterior;
use crate::estimate::{Channel, Estimate, LinkGsnr, Transmitter, assess};
use crate::network::{
    Connection, Hop, Label, LinkId, Metric, Name, Odu, Route, Topology, frequency_of,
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

/// `Path` in `proto/lightpath.proto` describes the fields, other than `regenerators`.
#[derive(Clone, Debug, Serialize)]
pub struct PathReport {
    pub nodes: Vec<Name>,
    /// The nodes at which the signal is regenerated, in the order of the light.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub regenerators: Vec<Name>,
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub calibrated_gsnr_db: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uncertainty_db: Option<f64>,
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

/// At the route's own frequency. Each regenerator starts the count afresh.
fn gsnr_by_link(topology: &Topology, route: &Route, transmitter: &Transmitter) -> Vec<LinkGsnr> {
    let mut by_link = Vec::new();
    for segment in route.segments() {
        let Some(centre) = segment[0].label.first_centre() else {
            continue;
        };
        let links: Vec<LinkId> = segment.iter().map(|hop| hop.link).collect();
        let estimate = Estimate::detailed(topology, &links, transmitter);
        by_link.extend(estimate.links_at(frequency_of(centre)));
    }
    by_link
}

impl HopReport {
    fn of(topology: &Topology, hop: &Hop, gsnr: Option<LinkGsnr>) -> Self {
        let link = topology.link(hop.link);
        Self {
            link_id: link.name.clone(),
            length_km: link.length.and_then(|length| figure(length.0)),
            slots: slots_of(&hop.label),
            gsnr_db: gsnr.and_then(|gsnr| figure(gsnr.own.0)),
            cumulative_gsnr_db: gsnr.and_then(|gsnr| figure(gsnr.cumulative.0)),
            regenerated: hop.regenerated,
            tpn: hop.label.odu().map(|odu| odu.tpn),
            ts_list: hop.label.odu().map(|odu| slot_list(&odu.slots)),
        }
    }
}

impl PathReport {
    /// `extra_margin` is the request's own.
    pub fn of(topology: &Topology, connection: &Connection, extra_margin: Db) -> Self {
        let of_route = |route| Self::of_route(topology, route, extra_margin);
        Self {
            reverse: connection.reverse.as_ref().map(of_route).map(Box::new),
            ..of_route(&connection.forward)
        }
    }

    /// The mode, or the ODU type.
    pub fn signal_name(&self) -> Option<&str> {
        self.mode.as_deref().or(self.odu_type)
    }

    /// The margin of the worse direction.
    pub fn worse_margin_db(&self) -> Option<f64> {
        let reverse = self.reverse.as_ref().and_then(|back| back.margin_db);
        self.margin_db.into_iter().chain(reverse).reduce(f64::min)
    }

    /// `connection` is the one that it was made of.
    pub fn calibrate(
        &mut self,
        posterior: &Posterior,
        topology: &Topology,
        connection: &Connection,
    ) {
        let calibrate = |report: &mut Self, route: &Route| {
            let calibrated = posterior.of_route(topology, route);
            report.calibrated_gsnr_db = calibrated.and_then(|own| figure(own.gsnr.0));
            report.uncertainty_db = calibrated.and_then(|own| figure(own.uncertainty.0));
        };
        calibrate(self, &connection.forward);
        if let Some((report, route)) = self.reverse.as_mut().zip(connection.reverse.as_ref()) {
            calibrate(report, route);
        }
    }

    /// For a path that is not booked, and whose labels may be taken.
    pub fn clear_labels(&mut self) {
        self.slots.clear();
        for hop in &mut self.hops {
            hop.slots.clear();
            hop.tpn = None;
            hop.ts_list = None;
        }
        if let Some(reverse) = &mut self.reverse {
            reverse.clear_labels();
        }
    }

    fn of_route(topology: &Topology, route: &Route, extra_margin: Db) -> Self {
        let quality = assess(topology, route);
        let transmitter = route
            .optical()
            .and_then(|optical| Transmitter::new(topology, optical));
        let mut by_link = match &transmitter {
            Some(transmitter) if quality.is_some() => gsnr_by_link(topology, route, transmitter),
            _ => Vec::new(),
        }
        .into_iter();
        let hops = route
            .hops
            .iter()
            .map(|hop| HopReport::of(topology, hop, by_link.next()));

        let rate = route.line_rate(topology).or(route.odu().map(Odu::rate));
        Self {
            nodes: topology.nodes_along(route.links()),
            regenerators: route.regenerator_sites(topology),
            mode: route.optical().and_then(|optical| optical.mode.clone()),
            odu_type: route.odu().map(Odu::name),
            rate_gbps: rate.map(|rate| rate.0),
            slots: slots_of(&route.hops[0].label),
            length_km: route.length(topology).and_then(|length| figure(length.0)),
            te_metric: route.metric(topology, Metric::Te),
            gsnr_db: quality.and_then(|quality| figure(quality.gsnr.0)),
            lowest_gsnr_db: quality.and_then(|quality| figure(quality.lowest.0)),
            eol_gsnr_db: quality.and_then(|quality| figure(quality.end_of_life.0)),
            required_osnr_db: transmitter.map(|transmitter| transmitter.mode.required_osnr.0),
            margin_db: quality.and_then(|quality| figure((quality.margin - extra_margin).0)),
            calibrated_gsnr_db: None,
            uncertainty_db: None,
            hops: hops.collect(),
            reverse: None,
        }
    }
}

/// The full comb over a route that has no regenerator, as planning tools report it.
///
/// Its shape is that of `plan`'s JSON, which has arrays for penalties and channels.
#[derive(Clone, Debug, Serialize)]
pub struct CombReport {
    pub mean_gsnr_db: Option<f64>,
    pub mean_osnr_db: Option<f64>,
    pub cd_ps_nm: Option<f64>,
    pub pmd_ps: Option<f64>,
    pub pdl_db: Option<f64>,
    /// For CD, PMD and PDL. Absent where the receiver cannot correct that much.
    pub penalties_db: [Option<f64>; 3],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub channels: Vec<ChannelReport>,
}

/// The JSON has it as a pair.
#[derive(Clone, Copy, Debug)]
pub struct ChannelReport {
    pub frequency_thz: f64,
    pub gsnr_db: Option<f64>,
}

impl Serialize for ChannelReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.frequency_thz, self.gsnr_db).serialize(serializer)
    }
}

impl CombReport {
    /// `None` for a route with regenerators, or without physical data.
    pub fn of(topology: &Topology, route: &Route, lists_channels: bool) -> Option<Self> {
        if route.regenerators() > 0 {
            return None;
        }
        let transmitter = Transmitter::new(topology, route.optical()?)?;
        let comb = Estimate::detailed(topology, &route.link_list(), &transmitter);
        if !comb.is_complete {
            return None;
        }
        let amounts = comb.distortion().amounts();
        let penalties = transmitter.mode.penalties_for(comb.distortion());
        let mut channels = Vec::new();
        if lists_channels {
            for Channel { frequency, gsnr } in comb.channels() {
                channels.push(ChannelReport {
                    frequency_thz: frequency.thz(),
                    gsnr_db: figure(gsnr.0),
                });
            }
        }
        Some(Self {
            mean_gsnr_db: figure(comb.mean_gsnr().0),
            mean_osnr_db: figure(comb.mean_osnr().0),
            cd_ps_nm: figure(amounts.cd),
            pmd_ps: figure(amounts.pmd),
            pdl_db: figure(amounts.pdl),
            penalties_db: [penalties.cd, penalties.pmd, penalties.pdl].map(|db| figure(db.0)),
            channels,
        })
    }
}
