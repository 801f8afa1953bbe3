//! What each link does to a full comb of one mode, worked out once.
//!
//! A ROADM levels every channel, so a link's noise-to-signal vector x depends on nothing before it,
//! and along a path ln(1 + x) simply adds up.

use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use rayon::prelude::*;

use super::grid::SLICE;
use super::route::Optical;
use super::topology::{LinkId, NodeId, Topology};
use crate::physics::{
    Ageing, Band, Carrier, ChannelPlan, Db, Dbm, Distortion, Hz, Levelling, Light, Mode,
    PassageKind,
};

/// Clients can ask for any power and width, so the combs that are kept have a bound.
const MAX_COMBS: usize = 48;
/// Noise is scaled by this to be the integer weight of a shortest-path search.
const NOISE_SCALE: f32 = 1e9;

/// A mode, as one tunnel uses it.
#[derive(Clone, Debug)]
pub struct Transmitter {
    pub mode: Arc<Mode>,
    pub slot_width: Hz,
    pub offset: Db,
    pub power: Dbm,
    /// The comb goes up to here.
    pub last: Hz,
}

impl Transmitter {
    pub fn new(topology: &Topology, optical: &Optical) -> Option<Self> {
        let mode = topology.library().mode(optical.mode.as_ref()?)?.clone();
        let slot_width = Hz(2.0 * f64::from(optical.m) * SLICE.0);
        let last = optical.full_load.map_or(mode.tuning.high, |count| {
            mode.tuning
                .high
                .min(mode.tuning.low + Hz(f64::from(count.max(1) - 1) * slot_width.0))
        });
        Some(Self {
            last,
            slot_width,
            offset: mode.power_offset + optical.delta_power,
            power: optical.tx_power.unwrap_or(mode.tx_power),
            mode,
        })
    }

    pub fn carrier(&self, frequency: Hz) -> Carrier {
        Carrier {
            frequency,
            symbol_rate: self.mode.symbol_rate,
            slot_width: self.slot_width,
            offset: self.offset,
        }
    }
}

#[derive(Clone, PartialEq)]
struct CombKey {
    first: Carrier,
    last: Hz,
    power: Dbm,
    ageing: Ageing,
    /// Carriers outside these are dark.
    bands: Option<Vec<Band>>,
}

pub struct LinkNoise {
    /// ln(1 + x) by carrier, and minus infinity for one that the link does not pass.
    pub log: Vec<f32>,
    /// The share of the output that is amplifier noise.
    pub ase: Vec<f32>,
    pub output_watts: Vec<f32>,
    /// The lowest output of a carrier that is passed.
    pub least_watts: f64,
    /// At the comb's first carrier, and at its last.
    pub distortion: [Distortion; 2],
}

impl LinkNoise {
    pub fn new(light: &Light, distortion: [Distortion; 2]) -> Self {
        let log = light
            .signal
            .iter()
            .zip(&light.watts)
            .map(|(signal, watts)| {
                if *watts > 0.0 {
                    -signal.ln() as f32
                } else {
                    f32::NEG_INFINITY
                }
            });
        let narrow = |values: &[f64]| values.iter().map(|value| *value as f32).collect();
        let least_watts = light
            .watts
            .iter()
            .copied()
            .filter(|watts| *watts > 0.0)
            .fold(f64::INFINITY, f64::min);
        Self {
            log: log.collect(),
            ase: narrow(&light.ase),
            output_watts: narrow(&light.watts),
            least_watts,
            distortion,
        }
    }
}

/// What holds for a comb over the whole network.
pub struct Survey {
    /// By link: its light may be too weak for the next ROADM to level, or there is none.
    pub falls_short: Vec<bool>,
    /// By node: some link into it falls short.
    pub is_underfed: Vec<bool>,
    /// A carrier near the middle that every line passes.
    pub reference: Option<usize>,
    pub has_negative_dispersion: bool,
    noise_to: Vec<OnceLock<Box<[f32]>>>,
}

pub struct Comb {
    key: CombKey,
    pub plan: Arc<ChannelPlan>,
    links: Vec<OnceLock<Option<Arc<LinkNoise>>>>,
    survey: OnceLock<Survey>,
}

#[derive(Default)]
pub struct Combs(RwLock<Vec<Arc<Comb>>>);

impl Combs {
    pub(super) fn carry_over(old: &Topology, new: &Topology, same_shape: bool) -> Arc<Self> {
        let is_same_link = |id: LinkId| {
            let lines = || (old.link(id).line.as_ref(), new.link(id).line.as_ref());
            let is_same_line = || {
                matches!(lines(), (Some(a), Some(b)) if Arc::ptr_eq(a, b)) || lines().0 == lines().1
            };
            id.index() < old.link_count()
                && old.edge(id).exists
                && is_same_line()
                && old.levelling(id) == new.levelling(id)
        };
        let is_same_node = |id: NodeId| {
            Arc::ptr_eq(old.node(id), new.node(id)) || old.node(id).roadm == new.node(id).roadm
        };
        let kept: Vec<bool> = (0..new.link_count() as u32)
            .map(LinkId)
            .map(|id| !new.edge(id).exists || is_same_link(id))
            .collect();
        if same_shape
            && kept.iter().all(|kept| *kept)
            && (0..new.node_count() as u32).map(NodeId).all(is_same_node)
        {
            return old.combs.clone();
        }
        let carry = |comb: &Arc<Comb>| {
            let links = kept.iter().enumerate().map(|(index, kept)| {
                comb.links
                    .get(index)
                    .filter(|_| *kept)
                    .cloned()
                    .unwrap_or_default()
            });
            Arc::new(Comb {
                key: comb.key.clone(),
                plan: comb.plan.clone(),
                links: links.collect(),
                survey: OnceLock::new(),
            })
        };
        Arc::new(Self(RwLock::new(
            old.combs
                .0
                .read()
                .unwrap_or_else(PoisonError::into_inner)
                .iter()
                .map(carry)
                .collect(),
        )))
    }
}

impl Topology {
    /// How channels are levelled as they enter a link, if they are.
    pub fn levelling(&self, link: LinkId) -> Option<Levelling> {
        let own = self
            .link(link)
            .line
            .as_ref()
            .and_then(|line| line.levelling);
        own.or_else(|| Some(self.node(self.edge(link).from).roadm.as_ref()?.levelling))
    }

    pub fn comb(
        &self,
        transmitter: &Transmitter,
        ageing: Ageing,
        bands: Option<Vec<Band>>,
    ) -> Arc<Comb> {
        let key = CombKey {
            first: transmitter.carrier(transmitter.mode.tuning.low),
            last: transmitter.last,
            power: transmitter.power,
            ageing,
            bands,
        };
        let find = |combs: &[Arc<Comb>]| combs.iter().find(|comb| comb.key == key).cloned();
        if let Some(comb) = find(&self.combs.0.read().unwrap_or_else(PoisonError::into_inner)) {
            return comb;
        }
        let mut combs = self.combs.0.write().unwrap_or_else(PoisonError::into_inner);
        find(&combs).unwrap_or_else(|| {
            let links = (0..self.link_count()).map(|_| OnceLock::new()).collect();
            let comb = Arc::new(Comb {
                plan: Arc::new(ChannelPlan::comb(key.first, key.last)),
                key: key.clone(),
                links,
                survey: OnceLock::new(),
            });
            if combs.len() == MAX_COMBS {
                combs.remove(0);
            }
            combs.push(comb.clone());
            comb
        })
    }
}

impl Comb {
    pub fn ageing(&self) -> Ageing {
        self.key.ageing
    }

    /// The power of each carrier at the start of a link that is fed well.
    pub fn nominal_watts(&self, topology: &Topology, link: LinkId) -> f64 {
        topology
            .levelling(link)
            .map_or(self.key.power.watts(), |levelling| {
                levelling.target_watts(&self.key.first)
            })
    }

    pub fn is_lit(&self, carrier: &Carrier) -> bool {
        self.key.bands.as_ref().is_none_or(|bands| {
            bands
                .iter()
                .any(|band| band.holds(carrier.frequency, carrier.slot_width))
        })
    }

    /// `None` for a link without physical data.
    pub fn link(&self, topology: &Topology, link: LinkId) -> Option<&LinkNoise> {
        let work_out = || {
            let line = topology.link(link).line.as_ref()?;
            let nominal = self.nominal_watts(topology, link);
            let watts = self
                .plan
                .carriers
                .iter()
                .map(|carrier| if self.is_lit(carrier) { nominal } else { 0.0 })
                .collect();
            let distortion = [self.key.first.frequency, self.key.last]
                .map(|frequency| line.distortion(frequency));
            Some(Arc::new(LinkNoise::new(
                &line.propagate(&self.plan, watts, self.key.ageing),
                distortion,
            )))
        };
        self.links[link.index()].get_or_init(work_out).as_deref()
    }

    pub fn survey(&self, topology: &Topology) -> &Survey {
        if let Some(survey) = self.survey.get() {
            return survey;
        }
        // Outside the lock, since a thread of the pool may be asked for this same survey while it waits.
        let ids: Vec<LinkId> = topology.link_ids().collect();
        ids.par_iter()
            .with_min_len(8)
            .for_each(|id| _ = self.link(topology, *id));
        self.survey.get_or_init(|| self.take_survey(topology, &ids))
    }

    fn take_survey(&self, topology: &Topology, ids: &[LinkId]) -> Survey {
        let (mut falls_short, mut is_underfed) = (
            vec![false; topology.link_count()],
            vec![false; topology.node_count()],
        );
        let lines: Vec<(LinkId, &LinkNoise)> = ids
            .iter()
            .filter_map(|id| Some((*id, self.link(topology, *id)?)))
            .collect();
        for (id, noise) in &lines {
            let node = topology.edge(*id).to;
            let left =
                topology.node(node).roadm.as_ref().map(|roadm| {
                    noise.least_watts / roadm.worst_loss(PassageKind::Express).ratio()
                });
            let is_short = |next: &LinkId| {
                left.is_none_or(|left| left < self.nominal_watts(topology, *next) * (1.0 - 1e-6))
            };
            falls_short[id.index()] = topology.outgoing(node).iter().any(is_short);
            is_underfed[node.index()] |= falls_short[id.index()];
        }
        let count = self.plan.carriers.len();
        let mut candidates = [count * 5 / 8, count * 7 / 8, count / 4].into_iter();
        Survey {
            falls_short,
            is_underfed,
            reference: candidates.find(|at| lines.iter().all(|(_, noise)| noise.log[*at] >= 0.0)),
            has_negative_dispersion: lines.iter().any(|(_, noise)| {
                noise
                    .distortion
                    .iter()
                    .any(|distortion| distortion.cd < 0.0)
            }),
            noise_to: (0..topology.node_count())
                .map(|_| OnceLock::new())
                .collect(),
        }
    }

    /// The noise of a link at the reference carrier, as a weight.
    pub fn weight(&self, topology: &Topology, link: LinkId) -> u64 {
        let reference = self.survey(topology).reference;
        self.link(topology, link)
            .zip(reference)
            .map_or(0, |(noise, at)| (noise.log[at] * NOISE_SCALE) as u64)
    }

    /// By node, the least noise that the reference carrier gathers from there to `destination`.
    pub fn noise_to(&self, topology: &Topology, destination: NodeId) -> &[f32] {
        self.survey(topology).noise_to[destination.index()].get_or_init(|| {
            let distances =
                topology.shortest_to(destination, |link| Some(self.weight(topology, link)));
            distances
                .into_iter()
                .map(|distance| distance as f32 / NOISE_SCALE)
                .collect()
        })
    }
}
