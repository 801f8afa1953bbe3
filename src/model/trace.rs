//! A load followed along the shortest route, as `Trace` and `lightpath trace` ask for it.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::effort::Effort;
use super::question::{Itinerary, Question};
use super::report::figure;
use super::trace_load::{Channel, GroupSpec, channels};
use crate::control::State;
use crate::estimate::{Shift, Stop, StopKind, Walk, walk};
use crate::network::{LinkId, Name, Topology};
use crate::physics::{Db, Dbm, to_signal_band};
use crate::routing::{Failure, Reason};
use crate::tree::Error;

pub const LAUNCH_DBM: RangeInclusive<f64> = -50.0..=30.0;
pub const MAX_SWEEP: usize = 101;

/// The network of a study whose amplifiers are set anew for a launch power in dBm.
pub type Redesign<'a> = &'a dyn Fn(f64) -> Result<Arc<Topology>, String>;

/// The fields are those of `TraceRequest` in `proto/lightpath.proto`, which describes them.
#[derive(Clone, Debug, Default)]
pub struct TraceQuestion {
    /// Only its ends, its network and the nodes to pass count.
    pub route: Question,
    /// In place of the ends.
    pub link: String,
    pub mode: String,
    pub spectrum: Vec<GroupSpec>,
    pub power_dbm: Option<f64>,
    pub sweep_dbm: Vec<f64>,
}

pub struct StopReport {
    pub kind: &'static str,
    pub name: Name,
    pub distance_km: f64,
    pub power_dbm: f64,
    pub total_power_dbm: f64,
    pub gain_db: Option<f64>,
    pub noise_figure_db: Option<f64>,
    pub osnr_db: f64,
    pub gsnr_db: f64,
}

pub struct ArrivalReport {
    pub label: String,
    pub frequency_thz: f64,
    pub symbol_rate_gbd: f64,
    pub signal_dbm: f64,
    pub osnr_db: f64,
    pub nonlinear_snr_db: f64,
    pub gsnr_db: f64,
    pub in_band_gsnr_db: f64,
}

#[derive(Clone, Copy)]
pub struct SweepPoint {
    pub power_dbm: f64,
    pub osnr_db: f64,
    pub gsnr_db: f64,
    pub lowest_gsnr_db: f64,
}

/// The fields are those of `TraceResponse`.
pub struct TraceReport {
    pub network: Name,
    pub nodes: Vec<Name>,
    pub power_dbm: f64,
    pub stops: Vec<StopReport>,
    pub channels: Vec<ArrivalReport>,
    pub channels_left_out: usize,
    pub cd_ps_nm: f64,
    pub pmd_ps: f64,
    pub pdl_db: f64,
    pub sweep: Vec<SweepPoint>,
    pub best_power_dbm: Option<f64>,
}

fn rounded(value: f64) -> f64 {
    figure(value).unwrap_or_default()
}

impl StopReport {
    fn of(stop: Stop) -> Self {
        Self {
            kind: stop.kind.name(),
            name: stop.name,
            distance_km: rounded(stop.distance.0),
            power_dbm: rounded(stop.power.0),
            total_power_dbm: rounded(stop.total_power.0),
            gain_db: stop.gain.and_then(|gain| figure(gain.0)),
            noise_figure_db: stop.noise_figure.and_then(|own| figure(own.0)),
            osnr_db: rounded(stop.osnr.0),
            gsnr_db: rounded(stop.gsnr.0),
        }
    }
}

/// Why a trace has no figures.
pub enum NoTrace {
    /// The question makes no sense.
    Invalid(Error),
    NoPath(Failure),
}

impl From<Error> for NoTrace {
    fn from(error: Error) -> Self {
        Self::Invalid(error)
    }
}

impl From<Failure> for NoTrace {
    fn from(failure: Failure) -> Self {
        Self::NoPath(failure)
    }
}

/// One load on one route.
struct Course<'a> {
    topology: Arc<Topology>,
    links: Vec<LinkId>,
    load: Vec<Channel>,
    /// The launch power of the network as it stands.
    usual_power: Dbm,
    redesign: Option<Redesign<'a>>,
}

impl Course<'_> {
    fn walk_on(&self, topology: &Topology, power: Dbm, gain: Db) -> Result<Walk, NoTrace> {
        let sent: Vec<_> = self
            .load
            .iter()
            .map(|channel| channel.sent(power))
            .collect();
        let is_sent = self.load.iter().all(|channel| channel.follows_launch);
        walk(topology, &self.links, &sent, Shift { gain, is_sent }).ok_or_else(|| {
            let route = topology.describe(&self.links);
            let detail = format!("the amplifiers on {route} pass none of the channels");
            Failure::new(Reason::NoResource, detail).into()
        })
    }

    fn walk_at(&self, power: Dbm) -> Result<Walk, NoTrace> {
        let Some(redesign) = self.redesign.filter(|_| power != self.usual_power) else {
            return self.walk_on(&self.topology, power, power - self.usual_power);
        };
        let topology = redesign(power.0).map_err(Error::invalid)?;
        self.walk_on(&topology, power, Db(0.0))
    }

    /// Of a network that does not say what it was designed for: the mean at which the spans of the
    /// route are entered.
    fn measured_power(&self) -> Result<Dbm, NoTrace> {
        let stops = self.walk_on(&self.topology, Dbm(0.0), Db(0.0))?.stops;
        let into_spans = stops
            .windows(2)
            .filter(|pair| pair[1].kind == StopKind::Fiber);
        let powers: Vec<f64> = into_spans.map(|pair| pair[0].power.0).collect();
        Ok(Dbm(powers.iter().sum::<f64>() / powers.len().max(1) as f64))
    }

    fn sweep_point(&self, power_dbm: f64) -> Result<SweepPoint, NoTrace> {
        let walk = self.walk_at(Dbm(power_dbm))?;
        let each = walk.arrivals.iter().map(|arrival| arrival.gsnr);
        let last = walk.stops.last();
        Ok(SweepPoint {
            power_dbm,
            osnr_db: last.map_or(0.0, |stop| rounded(stop.osnr.0)),
            gsnr_db: last.map_or(0.0, |stop| rounded(stop.gsnr.0)),
            lowest_gsnr_db: each.reduce(Db::min).map_or(0.0, |gsnr| rounded(gsnr.0)),
        })
    }

    fn report(&self, power: Dbm) -> Result<TraceReport, NoTrace> {
        let walk = self.walk_at(power)?;
        let mut arrivals = Vec::new();
        for (channel, arrival) in self.load.iter().zip(walk.arrivals) {
            let carrier = channel.carrier();
            let in_band_gsnr = arrival.gsnr + to_signal_band(carrier.symbol_rate);
            arrivals.push(ArrivalReport {
                label: channel.label.clone(),
                frequency_thz: carrier.frequency.thz(),
                symbol_rate_gbd: carrier.symbol_rate.ghz(),
                signal_dbm: rounded(arrival.signal.0),
                osnr_db: rounded(arrival.osnr.0),
                nonlinear_snr_db: rounded(arrival.nonlinear_snr.0),
                gsnr_db: rounded(arrival.gsnr.0),
                in_band_gsnr_db: rounded(in_band_gsnr.0),
            });
        }
        let distortion = walk.distortion.amounts();
        Ok(TraceReport {
            network: self.topology.name().clone(),
            nodes: self.topology.nodes_along(self.links.iter().copied()),
            power_dbm: rounded(power.0),
            stops: walk.stops.into_iter().map(StopReport::of).collect(),
            channels: arrivals,
            channels_left_out: 0,
            cd_ps_nm: rounded(distortion.cd),
            pmd_ps: rounded(distortion.pmd),
            pdl_db: rounded(distortion.pdl),
            sweep: Vec::new(),
            best_power_dbm: None,
        })
    }
}

impl TraceQuestion {
    fn check(&self) -> Result<(), Error> {
        let mut powers = self.sweep_dbm.iter().chain(&self.power_dbm);
        if !powers.all(|dbm| LAUNCH_DBM.contains(dbm)) {
            return Err(Error::invalid("a launch power must be from -50 to 30 dBm"));
        }
        if self.sweep_dbm.len() > MAX_SWEEP {
            let why = format!("the sweep is past the limit of {MAX_SWEEP} powers");
            return Err(Error::invalid(why));
        }
        Ok(())
    }

    /// Whether it is up or not.
    fn one_link(&self, state: &State) -> Result<Itinerary, Error> {
        let route = &self.route;
        if !(route.source.is_empty() && route.destination.is_empty()) {
            return Err(Error::invalid("give a link or two nodes, and not both"));
        }
        let named = (!route.network.is_empty()).then(|| route.network.as_str().into());
        let (network, link) = state
            .find_link(named, &self.link)
            .map_err(|refusal| Error::invalid(refusal.to_string()))?;
        Ok((network.topology.clone(), vec![link]))
    }

    /// Without `redesign`, another launch power is reached by the first amplifier of each link.
    pub fn ask(
        &self,
        state: &State,
        effort: Effort<'_>,
        redesign: Option<Redesign<'_>>,
    ) -> Result<TraceReport, NoTrace> {
        self.check()?;
        let (topology, links) = if self.link.is_empty() {
            self.route.shortest_route(state, effort)??
        } else {
            self.one_link(state)?
        };
        let mut lines = Vec::new();
        for link in links.iter().map(|link| topology.link(*link)) {
            let Some(line) = &link.line else {
                let why = format!("the link {} has no physical data to trace", link.name);
                return Err(Error::invalid(why).into());
            };
            lines.push(line);
        }
        let mut load = channels(topology.library(), &self.mode, &self.spectrum)?;
        let offered = load.len();
        load.retain(|channel| lines.iter().all(|line| line.passes(channel.carrier())));
        let designed = topology
            .library()
            .design_load
            .as_ref()
            .map(|own| own.launch_power);
        let mut course = Course {
            topology,
            links,
            load,
            usual_power: Dbm(0.0),
            redesign,
        };
        course.usual_power = designed.map_or_else(|| course.measured_power(), Ok)?;

        let mut sweep = Vec::new();
        for &power_dbm in &self.sweep_dbm {
            if (effort.is_unwanted)() {
                return Err(Failure::new(Reason::CutShort, "the sweep ran out of time").into());
            }
            sweep.push(course.sweep_point(power_dbm)?);
        }
        // Of equals the first, which in a rising sweep is the weakest.
        let best = sweep.iter().min_by(|a, b| b.gsnr_db.total_cmp(&a.gsnr_db));
        let best_power_dbm = best.map(|point| point.power_dbm);
        let shown = self.power_dbm.or(best_power_dbm).map(Dbm);
        Ok(TraceReport {
            channels_left_out: offered - course.load.len(),
            sweep,
            best_power_dbm,
            ..course.report(shown.unwrap_or(course.usual_power))?
        })
    }
}
