//! Pruning partial routes by their noise.
//!
//! Each link has a cached vector of ln(1 + x), where x is noise over signal, and these add up along
//! a route (`docs/physics.md`). The sum is a lower bound of the route's noise. So it rules out
//! routes and compares them, and a whole route is then checked exactly.

use std::sync::Arc;

use super::candidates::Candidate;
use super::rules::Rules;
use crate::estimate::{Comb, Estimate, NoiseAhead, Survey, Transmitter};
use crate::network::{Direction, LinkId, NodeId, Topology};
use crate::physics::{Db, Distortion, REFERENCE_BANDWIDTH, Roadm};

/// Keeps rounding from ruling out what the exact check would pass.
const SLACK: f32 = 1.0001;

/// The GSNR that a receiver must have left after penalties.
pub fn needed(rules: &Rules<'_>, transmitter: &Transmitter) -> Db {
    let system_margin = rules
        .topology
        .library()
        .system_margin_for(&transmitter.mode);
    transmitter.mode.required_osnr + system_margin + rules.request.wdm.margin
}

/// The comb by which a candidate's margin is judged. `None` if it is not judged.
pub fn comb_for(rules: &Rules<'_>, candidate: &Candidate) -> Option<Arc<Comb>> {
    if rules.context.ignores_margin {
        return None;
    }
    let transmitter = candidate.transmitter.as_ref()?;
    let ageing = rules.topology.ageing();
    Some(Comb::of(rules.topology, transmitter, ageing, None))
}

/// What one direction has gathered since its transmitter.
#[derive(Clone, Default)]
pub struct Gathered {
    /// ln(1 + x) by carrier of the comb.
    noise: Vec<f32>,
    distortion: Distortion,
}

/// The least noise between each node and the destination, on one carrier of the comb.
struct Lookahead<'a> {
    carrier: usize,
    noise: NoiseAhead<'a>,
}

pub struct NoiseBudget<'a> {
    rules: &'a Rules<'a>,
    transmitter: &'a Transmitter,
    comb: &'a Comb,
    survey: &'a Survey,
    /// `None` where any number of regenerators may come first.
    lookahead: Option<Lookahead<'a>>,
    /// Noise over signal in 0.1 nm that the receiver can take.
    tolerance: f64,
    /// What the transmitter and the ROADMs at the two ends take of that.
    at_ends: f64,
}

/// The node's ROADM, if what it does to a signal is the same on every way through it.
fn plain_roadm(topology: &Topology, node: NodeId) -> Option<&Roadm> {
    let roadm = topology.node(node).roadm.as_ref();
    roadm.filter(|roadm| roadm.profiles.is_empty())
}

fn has_profiled_passages(topology: &Topology, node: NodeId) -> bool {
    let roadm = topology.node(node).roadm.as_ref();
    roadm.is_some_and(|roadm| !roadm.passages.is_empty())
}

impl<'a> NoiseBudget<'a> {
    /// `most_regenerators` is `None` where there is no such limit.
    pub fn new(
        rules: &'a Rules<'a>,
        transmitter: &'a Transmitter,
        comb: &'a Comb,
        most_regenerators: Option<u32>,
    ) -> Self {
        let topology = rules.topology;
        let survey = comb.survey(topology);
        let mut lookahead = None;
        let mut add_drop_noise = 0.0;
        if most_regenerators.is_some()
            && let Some(carrier) = survey.reference
            && rules.fixed.forward.is_none()
        {
            let noise = comb.noise_ahead(topology, rules.ends);
            lookahead = Some(Lookahead { carrier, noise });
        }
        if most_regenerators == Some(0) {
            for roadm in rules
                .ends
                .iter()
                .filter_map(|end| plain_roadm(topology, *end))
            {
                add_drop_noise += roadm.add_drop_noise / 2.0;
            }
        }
        Self {
            rules,
            transmitter,
            comb,
            survey,
            lookahead,
            tolerance: (-needed(rules, transmitter)).ratio(),
            at_ends: match transmitter.mode.receiver {
                Some(receiver) => receiver.intrinsic_noise,
                None => transmitter.mode.tx_noise + add_drop_noise,
            },
        }
    }

    /// Adds one link. `None` if no receiver further on could do with the result.
    pub fn gather(
        &self,
        so_far: Option<&Gathered>,
        link: LinkId,
        direction: Direction,
        extra_margin: Option<Db>,
        regenerators_left: u32,
    ) -> Option<Gathered> {
        let topology = self.rules.topology;
        let node = topology.edge(link).to;
        let mut gathered = so_far.cloned().unwrap_or_else(|| Gathered {
            noise: vec![0.0; self.comb.plan.carriers.len()],
            distortion: Distortion::default(),
        });
        if let Some(own) = self
            .comb
            .link(topology, self.rules.carrying(link, direction))
        {
            for (sum, own) in gathered.noise.iter_mut().zip(&own.log) {
                *sum += own;
            }
            let least = Distortion {
                cd: own.distortion.least_cd(),
                ..own.distortion.first
            };
            gathered.distortion += least;
        }
        if self.transmitter.mode.has_penalties()
            && let Some(roadm) = plain_roadm(topology, node)
        {
            gathered.distortion.pmd_squared += roadm.pmd_ps.powi(2);
            gathered.distortion.pdl_squared += roadm.pdl.0.powi(2);
        }

        let limit = self.limit(gathered.distortion, extra_margin)?;
        if let Some(ahead) = &self.lookahead
            && direction == Direction::Forward
            && gathered.noise[ahead.carrier] + ahead.noise.from(node)
                > limit + self.taken_away_by(regenerators_left)
        {
            return None;
        }
        // With no early exit, the compiler compares several carriers at once.
        let is_over = gathered
            .noise
            .iter()
            .fold(false, |is_over, noise| is_over | (*noise > limit));
        (!is_over).then_some(gathered)
    }

    /// Each ends a segment, which has no more noise than a receiver can take.
    fn taken_away_by(&self, regenerators: u32) -> f32 {
        match regenerators {
            0 => 0.0,
            _ => regenerators as f32 * self.limit_of_a_segment().unwrap_or_default(),
        }
    }

    fn limit_of_a_segment(&self) -> Option<f32> {
        self.limit(Distortion::default(), None)
    }

    /// No route can do with fewer. `None` if there is no telling.
    pub fn fewest_regenerators(&self) -> Option<u32> {
        let whole = self.lookahead.as_ref()?.noise.from(self.rules.ends.source);
        Some((whole / self.limit_of_a_segment()?) as u32)
    }

    /// The most ln(1 + x) that the links may add. `None` if the ends alone are too noisy.
    fn limit(&self, mut distortion: Distortion, extra_margin: Option<Db>) -> Option<f32> {
        let mode = &self.transmitter.mode;
        let mut tolerance = self.tolerance;
        if let Some(extra) = extra_margin {
            tolerance /= extra.ratio();
        }
        if mode.has_penalties() {
            if self.survey.has_negative_dispersion {
                // A later link may take any amount of it away again.
                distortion.cd = f64::MIN;
            }
            tolerance /= mode.least_penalty(distortion).ratio();
        }
        let in_signal_band =
            ((tolerance - self.at_ends) * mode.symbol_rate.0 / REFERENCE_BANDWIDTH.0) as f32;
        (in_signal_band > 0.0).then(|| in_signal_band.ln_1p() * SLACK)
    }

    /// Whether `settled` is no worse than `new` on any carrier, or by any distortion that counts.
    pub fn is_as_clean(&self, settled: &Gathered, new: &Gathered) -> bool {
        let is_as_distorted = || {
            let own = settled.distortion;
            let other = new.distortion;
            let has_as_little_cd = if self.survey.has_negative_dispersion {
                own.cd == other.cd
            } else {
                own.cd <= other.cd
            };
            has_as_little_cd
                && own.pmd_squared <= other.pmd_squared
                && own.pdl_squared <= other.pdl_squared
        };
        let mut carriers = settled.noise.iter().zip(&new.noise);
        (!self.transmitter.mode.has_penalties() || is_as_distorted())
            && carriers.all(|(own, other)| own <= other)
    }

    /// Whether the junction before `link` adds noise that the cached vectors leave out.
    pub fn omits_junction(&self, before: Option<LinkId>, link: LinkId) -> bool {
        let rules = self.rules;
        let falls_short = |link: LinkId| self.survey.falls_short[link.index()];
        let follows_short_link = |before: LinkId| {
            falls_short(before)
                || (rules.is_both_ways() && falls_short(rules.carrying(link, Direction::Reverse)))
        };
        let is_patch_cord = |link: LinkId| rules.topology.link(link).is_patch_cord();
        has_profiled_passages(rules.topology, rules.topology.edge(link).from)
            || before.into_iter().chain([link]).any(is_patch_cord)
            || before.is_some_and(follows_short_link)
    }

    /// Whether the noise after a node depends on the link by which it was reached.
    pub fn minds_ports(&self, node: NodeId) -> bool {
        self.survey.is_underfed[node.index()] || has_profiled_passages(self.rules.topology, node)
    }

    /// The exact check of the links between two transceivers, in each direction that is taken.
    pub fn has_margin(&self, segment: &[LinkId]) -> bool {
        let rules = self.rules;
        rules.directions().all(|direction| {
            let links = rules.route_in(segment, direction);
            let estimate =
                Estimate::of(rules.topology, &links, self.transmitter, self.comb.ageing());
            estimate.usable(self.transmitter) >= needed(rules, self.transmitter)
        })
    }
}
