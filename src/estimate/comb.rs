//! What each link does to a full comb of one mode, worked out once.
//!
//! A ROADM levels every channel, so a link's noise-to-signal vector x depends on nothing before it.
//! Along a path, 1 + x is the product of the links' 1 + x, so ln(1 + x) simply adds up. That makes
//! an estimate a sum of cached vectors, and noise a weight for a shortest-path search.

use std::sync::{Arc, OnceLock, PoisonError, RwLock, RwLockReadGuard};

use rayon::prelude::*;

use super::link_noise::{CombDistortion, LinkNoise};
use super::transmitter::Transmitter;
use crate::network::{Distances, LinkId, NodeId, PerEnd, Tables, Topology};
use crate::physics::{Ageing, Band, Carrier, ChannelPlan, Dbm, Hz, PassageKind};

/// Clients can ask for any power and width, so the combs that are kept have a bound.
const MAX_COMBS: usize = 48;
/// Noise is scaled by this to be the integer weight of a shortest-path search.
pub const NOISE_SCALE: f32 = 1e9;

/// All that a comb's noise depends on, beside the network.
#[derive(Clone, PartialEq)]
struct CombKey {
    first: Carrier,
    last: Hz,
    power: Dbm,
    ageing: Ageing,
    /// Carriers outside these are dark.
    bands: Option<Vec<Band>>,
}

/// One comb on one version of a topology. Each link is worked out when it is first asked for.
pub struct Comb {
    key: CombKey,
    pub plan: Arc<ChannelPlan>,
    links: Vec<OnceLock<Option<Arc<LinkNoise>>>>,
    survey: OnceLock<Survey>,
}

/// What holds for a comb over the whole network.
pub struct Survey {
    /// By link: its light may be too weak for the next ROADM to level, or there is none.
    pub falls_short: Vec<bool>,
    /// By node: some link into it falls short.
    pub is_underfed: Vec<bool>,
    /// A carrier that every line passes, if possible one of the noisiest.
    pub reference: Option<usize>,
    pub has_negative_dispersion: bool,
    noise_ahead: Tables,
}

/// The combs of a topology, oldest first.
#[derive(Default)]
struct Combs(RwLock<Vec<Arc<Comb>>>);

impl Combs {
    fn of(topology: &Topology) -> &Self {
        topology.memo.get_or_init(Self::default)
    }

    fn read(&self) -> RwLockReadGuard<'_, Vec<Arc<Comb>>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Lets a topology that has just been made keep what still holds of its predecessor's combs. An
/// edit then costs the noise of the links that it has changed.
pub fn carry_over(old: &Topology, new: &Topology) {
    let is_kept: Vec<bool> = (0..new.link_count() as u32)
        .map(LinkId)
        .map(|link| !new.has_link(link) || has_same_noise(old, new, link))
        .collect();
    let has_same_roadm = |node: NodeId| {
        Arc::ptr_eq(old.node(node), new.node(node)) || old.node(node).roadm == new.node(node).roadm
    };
    let old_combs = Combs::of(old);
    if new.has_shape_of(old)
        && !is_kept.contains(&false)
        && (0..new.node_count() as u32).map(NodeId).all(has_same_roadm)
    {
        new.memo.share(&old.memo);
        return;
    }
    let combs = old_combs.read();
    let kept = combs.iter().map(|comb| Arc::new(comb.keeping(&is_kept)));
    new.memo.get_or_init(|| Combs(RwLock::new(kept.collect())));
}

fn has_same_noise(old: &Topology, new: &Topology, link: LinkId) -> bool {
    if !old.has_link(link) {
        return false;
    }
    let is_same_line = match (&old.link(link).line, &new.link(link).line) {
        (Some(before), Some(after)) => Arc::ptr_eq(before, after) || before == after,
        (before, after) => before.is_none() && after.is_none(),
    };
    is_same_line && old.levelling(link) == new.levelling(link)
}

impl Comb {
    /// The transmitter's full comb. With `bands`, the carriers outside them are dark.
    pub fn of(
        topology: &Topology,
        transmitter: &Transmitter,
        ageing: Ageing,
        bands: Option<Vec<Band>>,
    ) -> Arc<Self> {
        let key = CombKey {
            first: transmitter.first_carrier(),
            last: transmitter.last,
            power: transmitter.power,
            ageing,
            bands,
        };
        let find = |combs: &[Arc<Self>]| combs.iter().find(|comb| comb.key == key).cloned();
        let combs = Combs::of(topology);
        if let Some(comb) = find(&combs.read()) {
            return comb;
        }
        let mut combs = combs.0.write().unwrap_or_else(PoisonError::into_inner);
        // Another thread may have made it meanwhile.
        if let Some(comb) = find(&combs) {
            return comb;
        }
        let comb = Arc::new(Self {
            plan: Arc::new(ChannelPlan::comb(key.first, key.last)),
            key,
            links: vec![OnceLock::new(); topology.link_count()],
            survey: OnceLock::new(),
        });
        if combs.len() == MAX_COMBS {
            combs.remove(0);
        }
        combs.push(comb.clone());
        comb
    }

    /// A copy that knows only of the links that are kept.
    fn keeping(&self, is_kept: &[bool]) -> Self {
        let link = |(index, is_kept): (usize, &bool)| match self.links.get(index) {
            Some(noise) if *is_kept => noise.clone(),
            _ => OnceLock::new(),
        };
        Self {
            key: self.key.clone(),
            plan: self.plan.clone(),
            links: is_kept.iter().enumerate().map(link).collect(),
            survey: OnceLock::new(),
        }
    }

    pub fn ageing(&self) -> Ageing {
        self.key.ageing
    }

    /// The power of each carrier at the start of a link that is fed well.
    pub fn nominal_watts(&self, topology: &Topology, link: LinkId) -> f64 {
        match topology.levelling(link) {
            Some(levelling) => levelling.target_watts(&self.key.first),
            None => self.key.power.watts(),
        }
    }

    /// `None` for a link without physical data.
    pub fn link(&self, topology: &Topology, link: LinkId) -> Option<&LinkNoise> {
        let work_out = || {
            let nominal = self.nominal_watts(topology, link);
            self.propagate(topology, link, |_| nominal).map(Arc::new)
        };
        self.links[link.index()].get_or_init(work_out).as_deref()
    }

    /// Sends the comb down a link, each lit carrier with the power for its index.
    pub(super) fn propagate(
        &self,
        topology: &Topology,
        link: LinkId,
        watts_of: impl Fn(usize) -> f64,
    ) -> Option<LinkNoise> {
        let line = topology.link(link).line.as_ref()?;
        let launch = |(index, carrier): (usize, &Carrier)| match &self.key.bands {
            Some(bands) if !carrier.is_within(bands) => 0.0,
            _ => watts_of(index),
        };
        let watts = self.plan.carriers.iter().enumerate().map(launch).collect();
        let light = line.propagate(&self.plan, watts, self.key.ageing);
        let distortion = CombDistortion {
            first: line.distortion(self.key.first.frequency),
            last: line.distortion(self.key.last),
        };
        Some(LinkNoise::new(&light, distortion))
    }

    /// The first call works out every link, on all cores.
    pub fn survey(&self, topology: &Topology) -> &Survey {
        if let Some(survey) = self.survey.get() {
            return survey;
        }
        // Outside the lock, since a thread of the pool may be asked for this same survey while it
        // waits.
        let links: Vec<LinkId> = topology.link_ids().collect();
        let lines: Vec<(LinkId, &LinkNoise)> = links
            .par_iter()
            .with_min_len(8)
            .filter_map(|link| Some((*link, self.link(topology, *link)?)))
            .collect();
        self.survey
            .get_or_init(|| self.take_survey(topology, &lines))
    }

    fn take_survey(&self, topology: &Topology, lines: &[(LinkId, &LinkNoise)]) -> Survey {
        let count = self.plan.carriers.len();
        let passes_all = |at: &usize| lines.iter().all(|(_, noise)| noise.log[*at] >= 0.0);
        // The noisiest carrier of a flat comb is a little above its middle.
        let candidates = [count * 5 / 8, count * 7 / 8, count / 4];
        let mut survey = Survey {
            falls_short: vec![false; topology.link_count()],
            is_underfed: vec![false; topology.node_count()],
            reference: candidates.into_iter().find(passes_all),
            has_negative_dispersion: false,
            noise_ahead: Tables::unknown(topology.node_count()),
        };
        for (link, noise) in lines {
            let node = topology.edge(*link).to;
            if self.falls_short(topology, noise, node) {
                survey.falls_short[link.index()] = true;
                survey.is_underfed[node.index()] = true;
            }
            survey.has_negative_dispersion |= noise.distortion.least_cd() < 0.0;
        }
        survey
    }

    /// Whether light that arrives at `node` may enter the next link at other than nominal power.
    fn falls_short(&self, topology: &Topology, arriving: &LinkNoise, node: NodeId) -> bool {
        let onward = topology.outgoing(node);
        let Some(roadm) = &topology.node(node).roadm else {
            return !onward.is_empty();
        };
        let left = arriving.least_watts / roadm.worst_loss(PassageKind::Express).ratio();
        let needs_more = |next: &LinkId| left < self.nominal_watts(topology, *next) * (1.0 - 1e-6);
        onward.iter().any(needs_more)
    }

    /// The noise of a link at the reference carrier, as a weight.
    pub fn weight(&self, topology: &Topology, link: LinkId) -> u64 {
        match (self.link(topology, link), self.survey(topology).reference) {
            (Some(noise), Some(reference)) => (noise.log[reference] * NOISE_SCALE) as u64,
            _ => 0,
        }
    }

    pub fn noise_ahead(&self, topology: &Topology, ends: PerEnd<NodeId>) -> NoiseAhead<'_> {
        let tables = &self.survey(topology).noise_ahead;
        NoiseAhead(topology.table_between(tables, ends, |link| self.weight(topology, link)))
    }
}

/// No more than the noise that the reference carrier gathers from each node to a destination.
pub struct NoiseAhead<'a>(Distances<'a>);

impl NoiseAhead<'_> {
    pub fn from(&self, node: NodeId) -> f32 {
        self.0.from(node) as f32 / NOISE_SCALE
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::fixtures::{amplified, optical_network, signal};
    use crate::network::fixtures::{join, links_along};

    #[test]
    fn an_edit_keeps_the_noise_of_every_link_but_the_one_that_it_changes() {
        let version = |spans, previous| {
            let links = [amplified("A", "B", 1), amplified("B", "C", spans)];
            join(optical_network(links, 10.0), previous)
        };
        let noises = |topology: &Topology| {
            let transmitter = Transmitter::new(topology, &signal(0.0)).unwrap();
            let comb = Comb::of(topology, &transmitter, Ageing::default(), None);
            let links = links_along(topology, "A-B-C").into_iter();
            let noises = links.map(|link| std::ptr::from_ref(comb.link(topology, link).unwrap()));
            noises.collect::<Vec<_>>()
        };
        let old = version(1, None);
        let before = noises(&old);
        let new = version(2, Some(&old));
        carry_over(&old, &new);
        let after = noises(&new);
        assert_eq!(after[0], before[0]);
        assert_ne!(after[1], before[1]);
    }
}
