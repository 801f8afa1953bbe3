//! The GSNR of a path with the band full, and whether that is enough.

use std::sync::Arc;

use super::grid::frequency_of;
use super::noise::{Comb, LinkNoise, Transmitter};
use super::route::Route;
use super::topology::{LinkId, Topology};
use crate::physics::{
    Ageing, Band, Curve, Db, Dbm, Distortion, Hz, Impairment, PassageKind, Point,
    REFERENCE_BANDWIDTH,
};

/// A node on a path, between the link before it and the link after it.
#[derive(Clone, Copy)]
pub(super) struct Junction(pub Option<LinkId>, pub Option<LinkId>);

impl Junction {
    /// One before each link, and one after the last.
    pub fn along(links: &[LinkId]) -> impl Iterator<Item = Self> + '_ {
        (0..=links.len()).map(|at| {
            Self(
                at.checked_sub(1).map(|before| links[before]),
                links.get(at).copied(),
            )
        })
    }

    /// What the node does to a channel, by frequency, and whether that is the same at all of them.
    pub fn impairments(self, topology: &Topology) -> (impl Fn(Hz) -> Impairment + '_, bool) {
        let (kind, node) = match self {
            Self(Some(before), after) => (
                if after.is_some() {
                    PassageKind::Express
                } else {
                    PassageKind::Drop
                },
                Some(topology.edge(before).to),
            ),
            Self(None, after) => (
                PassageKind::Add,
                after.map(|after| topology.edge(after).from),
            ),
        };
        let roadm = node.and_then(|node| topology.node(node).roadm.as_ref());
        let ports = || {
            (
                self.0
                    .and_then(|link| topology.link(link).to_port.as_deref()),
                self.1
                    .and_then(|link| topology.link(link).from_port.as_deref()),
            )
        };
        let profile = roadm
            .filter(|roadm| !roadm.profiles.is_empty())
            .and_then(|roadm| roadm.profile(kind, ports().0, ports().1));
        let is_flat = profile.is_none_or(|profile| profile.bands.len() < 2);
        (
            move |frequency| {
                roadm.map_or_else(Impairment::default, |roadm| {
                    roadm.impairment(kind, profile, frequency)
                })
            },
            is_flat,
        )
    }

    /// The power that leaves the node, given what is left after its loss.
    pub fn levelled(
        self,
        topology: &Topology,
        watts: f64,
        carrier: &crate::physics::Carrier,
    ) -> f64 {
        let dropping = || {
            Some(
                topology
                    .node(topology.edge(self.0?).to)
                    .roadm
                    .as_ref()?
                    .levelling,
            )
        };
        self.1
            .map_or_else(dropping, |link| topology.levelling(link))
            .map_or(watts, |levelling| {
                watts.min(levelling.target_watts(carrier))
            })
    }
}

/// A comb at the end of one transparent segment. Vectors run over the whole comb.
pub struct Estimate {
    comb: Arc<Comb>,
    /// ln(1 + x) of the lines, and minus infinity for a carrier that does not get through.
    log: Vec<f32>,
    /// From the transmitter and the ROADMs: noise over signal in 0.1 nm.
    added: Vec<f64>,
    /// The share of the power that is amplifier noise. Empty unless asked for.
    ase: Vec<f32>,
    /// Each link's own `log`. Empty unless asked for.
    by_link: Vec<Vec<f32>>,
    /// At the comb's first carrier, and at its last.
    distortion: [Distortion; 2],
    /// The weakest and the strongest carrier at the receiver.
    pub received: [Dbm; 2],
    /// False if a link lacks physical data, which then counts as noiseless.
    pub is_complete: bool,
}

/// The bands that the whole path passes, if some link passes more than that.
fn narrowed_bands(topology: &Topology, links: &[LinkId]) -> Option<Vec<Band>> {
    let mut all = links
        .iter()
        .filter_map(|link| topology.link(*link).line.as_ref()?.bands.as_ref());
    let first = all.next()?;
    all.clone()
        .any(|bands| bands != first)
        .then(|| all.fold(first.clone(), |common, bands| Band::common(&common, bands)))
}

/// Sends a full comb over `links`. With `explains`, it also keeps what only reports need.
pub fn estimate(
    topology: &Topology,
    links: &[LinkId],
    transmitter: &Transmitter,
    ageing: Ageing,
    explains: bool,
) -> Estimate {
    let comb = topology.comb(transmitter, ageing, narrowed_bands(topology, links));
    let carriers = &comb.plan.carriers;
    let (count, first) = (
        carriers.len(),
        transmitter.carrier(transmitter.mode.tuning.low),
    );
    let (mut log, mut added, mut ase) = (
        vec![0.0; count],
        vec![0.0; count],
        vec![0.0; if explains { count } else { 0 }],
    );
    let (mut flat_added, mut distortion, mut by_link) = (
        transmitter.mode.tx_noise,
        [Distortion::default(); 2],
        Vec::new(),
    );
    let (sent, mut is_complete, mut received) = (transmitter.power.watts(), true, [Dbm(0.0); 2]);
    let (mut cached, mut redone): (Option<&LinkNoise>, Option<LinkNoise>) = (None, None);
    for junction in Junction::along(links) {
        let (impairment, is_flat) = junction.impairments(topology);
        let ends = [first.frequency, transmitter.last].map(&impairment);
        for (total, end) in distortion.iter_mut().zip(ends) {
            *total = *total
                + Distortion {
                    cd: 0.0,
                    pmd_squared: end.pmd_ps.powi(2),
                    pdl_squared: end.pdl.0.powi(2),
                };
        }
        match is_flat {
            true => flat_added += ends[0].noise,
            false => added
                .iter_mut()
                .zip(carriers)
                .for_each(|(added, carrier)| *added += impairment(carrier.frequency).noise),
        }
        // After a link of unknown make-up the light is taken to be strong enough.
        let (before, fallback) = (
            redone.as_ref().or(cached),
            if junction.0.is_some() { 1.0 } else { sent },
        );
        let (flat_loss, ceiling) = (
            ends[0].loss.ratio(),
            junction.levelled(topology, f64::INFINITY, &first),
        );
        let leaving = |at: usize| {
            let loss = if is_flat {
                flat_loss
            } else {
                impairment(carriers[at].frequency).loss.ratio()
            };
            (before.map_or(fallback, |before| before.output_watts[at].into()) / loss).min(ceiling)
        };
        let Some(link) = junction.1 else {
            let lit = (0..count).filter(|at| log[*at] >= 0.0).map(leaving);
            received = lit
                .fold([f64::INFINITY, 0.0], |[low, high], watts| {
                    [low.min(watts), high.max(watts)]
                })
                .map(Dbm::of);
            break;
        };
        let nominal = comb.nominal_watts(topology, link);
        let is_nominal = |watts: f64| (watts / nominal - 1.0).abs() < 1e-6;
        let is_surely_fed = is_flat
            && ceiling.is_finite()
            && before.map_or(fallback, |before| before.least_watts) / flat_loss >= ceiling;
        let is_fed = is_surely_fed
            || (junction.0.is_some() && before.is_none())
            || (0..count).all(|at| log[at] < 0.0 || is_nominal(leaving(at)));
        let watts = (!is_fed).then(|| {
            (0..count)
                .map(|at| {
                    if comb.is_lit(&carriers[at]) {
                        leaving(at)
                    } else {
                        0.0
                    }
                })
                .collect()
        });
        cached = comb.link(topology, link);
        redone = watts
            .zip(cached)
            .zip(topology.link(link).line.as_ref())
            .map(|((watts, cached), line)| {
                LinkNoise::new(
                    &line.propagate(&comb.plan, watts, comb.ageing()),
                    cached.distortion,
                )
            });
        let Some(noise) = redone.as_ref().or(cached) else {
            is_complete = false;
            continue;
        };
        log.iter_mut()
            .zip(&noise.log)
            .for_each(|(sum, own)| *sum += own);
        ase.iter_mut()
            .zip(noise.log.iter().zip(&noise.ase))
            .for_each(|(share, (log, own))| *share = *share * (-log).exp() + own);
        distortion = [0, 1].map(|end| distortion[end] + noise.distortion[end]);
        by_link.extend(explains.then(|| noise.log.clone()));
    }
    added.iter_mut().for_each(|added| *added += flat_added);
    Estimate {
        comb: comb.clone(),
        log,
        added,
        ase,
        by_link,
        distortion,
        received,
        is_complete,
    }
}

impl Estimate {
    fn lit(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.log.len()).filter(|at| self.log[*at] >= 0.0)
    }

    fn frequency(&self, at: usize) -> Hz {
        self.comb.plan.carriers[at].frequency
    }

    /// From noise over signal in the symbol rate to the same in 0.1 nm.
    fn to_reference(&self, ratio: f64) -> f64 {
        ratio * REFERENCE_BANDWIDTH.0 / self.comb.plan.carriers[0].symbol_rate.0
    }

    fn gsnr(&self, at: usize) -> Db {
        -Db::of((self.to_reference(f64::from(self.log[at]).exp_m1()) + self.added[at]).max(1e-10))
    }

    /// Linear between the two carriers around `frequency`.
    fn between(&self, frequency: Hz, value: impl Fn(usize) -> Db) -> Db {
        let (below, above) = (
            self.lit()
                .take_while(|at| self.frequency(*at) <= frequency)
                .last(),
            self.lit().find(|at| self.frequency(*at) > frequency),
        );
        Db(Curve::new(below.into_iter().chain(above).map(|at| Point {
            x: self.frequency(at).0,
            y: value(at).0,
        }))
        .at(frequency.0))
    }

    /// The frequency and the GSNR of each carrier that gets through.
    pub fn channels(&self) -> impl Iterator<Item = (Hz, Db)> + '_ {
        self.lit().map(|at| (self.frequency(at), self.gsnr(at)))
    }

    pub fn gsnr_at(&self, frequency: Hz) -> Db {
        self.between(frequency, |at| self.gsnr(at))
    }

    pub fn lowest(&self) -> Db {
        match self.added.iter().all(|added| *added == self.added[0]) {
            true => self
                .lit()
                .max_by(|a, b| self.log[*a].total_cmp(&self.log[*b]))
                .map(|worst| self.gsnr(worst)),
            false => self.channels().map(|(_, gsnr)| gsnr).reduce(Db::min),
        }
        .unwrap_or(Db(f64::NEG_INFINITY))
    }

    /// Without nonlinear interference, averaged over the comb in dB. Needs `explains`.
    pub fn mean_osnr(&self) -> Db {
        let osnr = |at: usize| {
            -Db::of(
                (self.to_reference(f64::from(self.ase[at] * self.log[at].exp())) + self.added[at])
                    .max(1e-10),
            )
            .0
        };
        Db(self.lit().map(osnr).sum::<f64>() / self.lit().count() as f64)
    }

    /// For each link, its GSNR alone and the GSNR of a receiver at its end. Needs `explains`.
    pub fn links_at(&self, frequency: Hz) -> Vec<(Db, Db)> {
        let gsnr = |links: &[Vec<f32>], has_ends: bool| {
            let noise = |at: usize| {
                self.to_reference(f64::from(links.iter().map(|log| log[at]).sum::<f32>()).exp_m1())
                    + if has_ends { self.added[at] } else { 0.0 }
            };
            self.between(frequency, |at| -Db::of(noise(at).max(1e-10)))
        };
        (0..self.by_link.len())
            .map(|index| {
                (
                    gsnr(&self.by_link[index..=index], false),
                    gsnr(&self.by_link[..=index], true),
                )
            })
            .collect()
    }

    fn distortion_of(&self, at: usize) -> Distortion {
        let ([first, last], place) = (
            self.distortion,
            at as f64 / (self.log.len() - 1).max(1) as f64,
        );
        Distortion {
            cd: first.cd + (last.cd - first.cd) * place,
            ..if place < 0.5 { first } else { last }
        }
    }

    /// In the middle of the comb.
    pub fn distortion(&self) -> Distortion {
        self.distortion_of(self.log.len() / 2)
    }

    /// The worst carrier's GSNR less its penalties. Minus infinity if the receiver cannot cope.
    pub fn usable(&self, transmitter: &Transmitter) -> Db {
        let mode = &transmitter.mode;
        if self.is_complete
            && !self
                .received
                .iter()
                .all(|power| mode.rx_limits.allow(*power))
        {
            return Db(f64::NEG_INFINITY);
        }
        let penalty = |at: usize| mode.penalties_for(self.distortion_of(at)).total();
        match self.distortion[0] == self.distortion[1] || !mode.has_penalties() {
            true => self.lowest() - penalty(0),
            false => self
                .lit()
                .map(|at| self.gsnr(at) - penalty(at))
                .reduce(Db::min)
                .unwrap_or(Db(f64::NEG_INFINITY)),
        }
    }
}

/// Of a route's worst segment and worst carrier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quality {
    pub gsnr: Db,
    pub lowest: Db,
    pub end_of_life: Db,
    /// The lowest GSNR at end of life, less penalties, the required OSNR and the system margin.
    pub margin: Db,
    /// `gsnr` less penalties and the required OSNR. Below zero the receiver fails.
    pub headroom: Db,
}

/// `None` without a mode, or where a link lacks physical data.
pub fn assess(topology: &Topology, route: &Route) -> Option<Quality> {
    let transmitter = Transmitter::new(topology, route.optical()?)?;
    let (library, required) = (topology.library(), transmitter.mode.required_osnr);
    let mut worst: Option<Quality> = None;
    for segment in route.segments() {
        let links: Vec<LinkId> = segment.iter().map(|hop| hop.link).collect();
        let new = Some(estimate(
            topology,
            &links,
            &transmitter,
            Ageing::default(),
            false,
        ))
        .filter(|new| new.is_complete)?;
        let aged = (library.ageing != Ageing::default())
            .then(|| estimate(topology, &links, &transmitter, library.ageing, false));
        let own = |estimate: &Estimate| {
            segment[0]
                .label
                .carriers()
                .iter()
                .map(|placed| estimate.gsnr_at(frequency_of(placed.centre)))
                .reduce(Db::min)
        };
        let (gsnr, lowest, usable) = (own(&new)?, new.lowest(), new.usable(&transmitter));
        let (end_of_life, usable_when_aged) =
            aged.as_ref().map_or(Some((gsnr, usable)), |aged| {
                Some((own(aged)?, aged.usable(&transmitter)))
            })?;
        let headroom = if usable.0.is_finite() {
            gsnr - (lowest - usable) - required
        } else {
            usable
        };
        let this = Quality {
            gsnr,
            lowest,
            end_of_life,
            margin: usable_when_aged - required - library.system_margin,
            headroom,
        };
        worst = Some(worst.map_or(this, |worst| Quality {
            gsnr: worst.gsnr.min(this.gsnr),
            lowest: worst.lowest.min(this.lowest),
            end_of_life: worst.end_of_life.min(this.end_of_life),
            margin: worst.margin.min(this.margin),
            headroom: worst.headroom.min(this.headroom),
        }));
    }
    worst
}
