//! The optical medium: one unbroken slot from end to end, and enough margin at each receiver.

use std::sync::Arc;

use super::assign::choose;
use super::candidates::Candidate;
use super::hazards::{Hazards, Stretch};
use super::labels::{Frequencies, LabelRules};
use super::rules::Rules;
use super::search::{Medium, Step};
use super::terminals::check_free;
use crate::estimate::{Comb, Estimate, Survey, Transmitter};
use crate::network::{Bitmap, Claim, Connection, Hop, Label, LinkId, NodeId, Route, Signal};
use crate::physics::{Db, Distortion, Km, REFERENCE_BANDWIDTH};

/// The GSNR that a receiver must have left after penalties.
pub fn needed(rules: &Rules<'_>, transmitter: &Transmitter) -> Db {
    transmitter.mode.required_osnr
        + rules.topology.library().system_margin
        + rules.request.wdm.margin
}

/// What one direction has gathered since its transmitter.
#[derive(Clone, Default)]
struct Gathered {
    /// ln(1 + x) by carrier of the comb.
    noise: Vec<f32>,
    distortion: Distortion,
}

pub struct State {
    /// The first centres that are still open. The second is used only where the directions may differ.
    open: [Bitmap; 2],
    gathered: [Gathered; 2],
    length: Km,
    /// Stands for the junctions whose noise the cached vectors leave out. Only routes that have
    /// passed the same ones can be compared.
    history: u64,
}

/// The noise side of the search. The cached vectors are lower bounds, and `finish` is exact.
struct Budgeted<'a> {
    transmitter: &'a Transmitter,
    comb: &'a Comb,
    survey: &'a Survey,
    /// `None` where a regenerator may come first.
    to_go: Option<(usize, &'a [f32])>,
    /// Noise over signal in 0.1 nm that the receiver can take, and what is spent at the two ends.
    tolerance: f64,
    at_ends: f64,
}

pub struct Wdm<'a> {
    rules: &'a Rules<'a>,
    frequencies: Frequencies<'a>,
    noise: Option<Budgeted<'a>>,
    regenerates: bool,
    /// Transit nodes with pinned transceivers.
    must_regenerate: Vec<NodeId>,
    /// Where the signal has been found to harm a neighbour.
    hazards: &'a Hazards,
}

/// The comb by which a candidate's margin is judged.
pub fn comb_for(rules: &Rules<'_>, candidate: &Candidate) -> Option<Arc<Comb>> {
    let transmitter = candidate
        .transmitter
        .as_ref()
        .filter(|_| !rules.context.ignores_margin)?;
    Some(Comb::of(
        rules.topology,
        transmitter,
        rules.topology.library().ageing,
        None,
    ))
}

pub fn pinned_in_transit(rules: &Rules<'_>) -> Vec<NodeId> {
    rules
        .constraints
        .pins
        .iter()
        .filter_map(|pin| rules.topology.find_node(&pin.node))
        .filter(|node| !rules.ends.contains(node))
        .collect()
}

impl<'a> Wdm<'a> {
    pub fn new(
        rules: &'a Rules<'a>,
        candidate: &'a Candidate,
        labels: &'a LabelRules<'a>,
        comb: Option<&'a Comb>,
        regenerates: bool,
        hazards: &'a Hazards,
    ) -> Self {
        let (topology, must_regenerate) = (rules.topology, pinned_in_transit(rules));
        let is_transparent = !regenerates && must_regenerate.is_empty();
        let noise = candidate
            .transmitter
            .as_ref()
            .zip(comb)
            .map(|(transmitter, comb)| {
                let survey = comb.survey(topology);
                let to_go = survey
                    .reference
                    .filter(|_| is_transparent && rules.fixed[0].is_none())
                    .map(|at| (at, comb.noise_to(topology, rules.ends[1])));
                let plain = |node: &NodeId| {
                    topology
                        .node(*node)
                        .roadm
                        .as_ref()
                        .filter(|roadm| is_transparent && roadm.profiles.is_empty())
                };
                let at_ends = transmitter.mode.tx_noise
                    + rules
                        .ends
                        .iter()
                        .filter_map(plain)
                        .map(|roadm| roadm.add_drop_noise / 2.0)
                        .sum::<f64>();
                Budgeted {
                    transmitter,
                    comb,
                    survey,
                    to_go,
                    tolerance: (-needed(rules, transmitter)).ratio(),
                    at_ends,
                }
            });
        Self {
            rules,
            frequencies: Frequencies::new(rules, candidate, labels),
            noise,
            regenerates,
            must_regenerate,
            hazards,
        }
    }

    fn candidate(&self) -> &'a Candidate {
        self.frequencies.candidate
    }

    /// Which of `State::open` a direction narrows.
    fn lane(&self, direction: usize) -> usize {
        if self.rules.request.wdm.unmatched {
            direction
        } else {
            0
        }
    }

    fn retunes_at(&self, step: Step) -> bool {
        step.regenerates && self.rules.request.wdm.conversion
    }

    fn open_after(&self, from: Option<(&State, LinkId)>, step: Step) -> Option<[Bitmap; 2]> {
        let (rules, before) = (self.rules, from.map(|(_, link)| link));
        let starts = from.is_none() || self.retunes_at(step);
        let edge = rules.topology.edge(step.link);
        let mut open = [Bitmap::default(), Bitmap::default()];
        for direction in 0..rules.directions() {
            let lane = self.lane(direction);
            let mut here = self.frequencies.open_on(step.link, direction, starts);
            let mut so_far = from.map(|(state, _)| std::borrow::Cow::Borrowed(&state.open[lane]));
            if before.is_none() || rules.topology.node(edge.from).matrix.is_some() {
                let [leaving, entering] = rules.crossing(before, Some(step.link), direction)?;
                self.frequencies.restrict(&mut here, &entering);
                so_far
                    .iter_mut()
                    .for_each(|so_far| self.frequencies.restrict(so_far.to_mut(), &leaving));
            }
            if edge.to == rules.ends[1] {
                self.frequencies.restrict(
                    &mut here,
                    &rules.crossing(Some(step.link), None, direction)?[0],
                );
            }
            match so_far {
                Some(so_far) if starts && so_far.is_empty() => return None,
                Some(so_far) if !starts => here.intersect(&so_far),
                _ => {}
            }
            if lane < direction {
                here.intersect(&open[lane]);
            }
            open[lane] = Some(here).filter(|here| !here.is_empty())?;
        }
        Some(open)
    }

    /// Adds one link. `None` if no receiver further on could do with the result.
    fn gather(
        &self,
        budget: &Budgeted<'_>,
        so_far: Option<&Gathered>,
        link: LinkId,
        direction: usize,
    ) -> Option<Gathered> {
        let (topology, mode) = (self.rules.topology, &budget.transmitter.mode);
        let mut gathered = so_far.cloned().unwrap_or_else(|| Gathered {
            noise: vec![0.0; budget.comb.plan.carriers.len()],
            distortion: Distortion::default(),
        });
        if let Some(own) = budget
            .comb
            .link(topology, self.rules.carrying(link, direction))
        {
            gathered
                .noise
                .iter_mut()
                .zip(&own.log)
                .for_each(|(sum, own)| *sum += own);
            gathered.distortion = gathered.distortion
                + Distortion {
                    cd: own.distortion.least_cd(),
                    ..own.distortion.first
                };
        }
        let mut tolerance = budget.tolerance;
        if let Some(extra) = self.hazards.extra_margin() {
            tolerance /= extra.ratio();
        }
        if mode.has_penalties() {
            let plain = topology
                .node(topology.edge(link).to)
                .roadm
                .as_ref()
                .filter(|roadm| roadm.profiles.is_empty());
            gathered.distortion = gathered.distortion
                + plain.map_or_else(Distortion::default, |roadm| Distortion {
                    cd: 0.0,
                    pmd_squared: roadm.pmd_ps.powi(2),
                    pdl_squared: roadm.pdl.0.powi(2),
                });
            let cd = if budget.survey.has_negative_dispersion {
                f64::MIN
            } else {
                gathered.distortion.cd
            };
            tolerance /= mode
                .least_penalty(Distortion {
                    cd,
                    ..gathered.distortion
                })
                .ratio();
        }
        let limit =
            ((tolerance - budget.at_ends) * mode.symbol_rate.0 / REFERENCE_BANDWIDTH.0) as f32;
        // The slack keeps rounding from ruling out what the exact check would pass.
        let limit = Some(limit).filter(|limit| *limit > 0.0)?.ln_1p() * 1.0001;
        let ahead = budget
            .to_go
            .filter(|_| direction == 0)
            .map_or(0.0, |(at, to_go)| {
                gathered.noise[at] + to_go[topology.edge(link).to.index()]
            });
        (ahead <= limit
            && !gathered
                .noise
                .iter()
                .fold(false, |is_over, noise| is_over | (*noise > limit)))
        .then_some(gathered)
    }

    fn is_exceptional(&self, budget: &Budgeted<'_>, before: Option<LinkId>, link: LinkId) -> bool {
        let rules = self.rules;
        let has_profiles = rules
            .topology
            .node(rules.topology.edge(link).from)
            .roadm
            .as_ref()
            .is_some_and(|roadm| !roadm.passages.is_empty());
        let falls_short = |link: LinkId| budget.survey.falls_short[link.index()];
        has_profiles
            || self.hazards.is_on(rules, link)
            || before.is_some_and(|before| {
                falls_short(before) || (rules.both_ways && falls_short(rules.carrying(link, 1)))
            })
    }

    fn has_margin(&self, segment: &[LinkId], direction: usize) -> bool {
        let Some(budget) = &self.noise else {
            return true;
        };
        let mut links: Vec<LinkId> = segment
            .iter()
            .map(|link| self.rules.carrying(*link, direction))
            .collect();
        if direction == 1 {
            links.reverse();
        }
        Estimate::of(
            self.rules.topology,
            &links,
            budget.transmitter,
            budget.comb.ageing(),
        )
        .usable(budget.transmitter)
            >= needed(self.rules, budget.transmitter)
    }

    /// The first centres open to each direction on `links[stretch]`.
    fn open_along(&self, links: &[LinkId], stretch: std::ops::Range<usize>) -> Option<[Bitmap; 2]> {
        let mut open: [Option<Bitmap>; 2] = [None, None];
        for (at, direction) in stretch
            .clone()
            .flat_map(|at| (0..self.rules.directions()).map(move |direction| (at, direction)))
        {
            let mut here = self
                .frequencies
                .open_on(links[at], direction, at == stretch.start);
            self.frequencies
                .restrict(&mut here, &self.rules.sets_on(links, at, direction)?);
            open[self.lane(direction)]
                .iter()
                .for_each(|so_far| here.intersect(so_far));
            open[self.lane(direction)] = Some(here);
        }
        Some(open.map(Option::unwrap_or_default))
    }

    fn label(&self, link: LinkId, first: i32) -> Option<Label> {
        let (spectrum, taken) = (
            self.rules.topology.link(link).spectrum()?,
            self.rules.context.room.taken(link),
        );
        self.candidate()
            .offsets
            .iter()
            .map(|offset| spectrum.place(first + offset, self.candidate().width, &taken))
            .collect::<Option<_>>()
            .map(Label::Carriers)
    }

    /// The route with a frequency chosen on each stretch. It has no claims yet.
    fn labelled(
        &self,
        steps: &[Step],
        links: &[LinkId],
        stretches: &[Stretch],
    ) -> Option<Connection> {
        let rules = self.rules;
        let mut hops = [Vec::with_capacity(steps.len()), Vec::new()];
        for stretch in stretches {
            let mut first = 0;
            for (direction, hops) in hops.iter_mut().enumerate().take(rules.directions()) {
                if self.lane(direction) == direction {
                    let own_links = &links[stretch.hops.clone()];
                    first = choose(rules, self.candidate(), &stretch.open[direction], own_links)?;
                }
                for at in stretch.hops.clone() {
                    let link = rules.carrying(links[at], direction);
                    hops.push(Hop {
                        link,
                        label: self.label(link, first)?,
                        regenerated: steps
                            .get(at + direction)
                            .is_some_and(|step| step.regenerates),
                    });
                }
            }
        }
        hops[1].reverse();
        let [forward, reverse] = hops.map(|hops| Route {
            signal: Signal::Optical(self.candidate().optical.clone()),
            hops,
        });
        Some(Connection {
            forward,
            reverse: rules.both_ways.then_some(reverse),
            claims: Vec::new(),
        })
    }
}

impl Medium for Wdm<'_> {
    type State = State;
    type Output = (Route, Option<Route>);

    fn extend(&self, from: Option<(&State, LinkId)>, step: Step) -> Option<State> {
        if !self.hazards.allow(self.rules, step.link) {
            return None;
        }

        let (topology, onward) = (
            self.rules.topology,
            from.map(|(state, _)| state).filter(|_| !step.regenerates),
        );
        let length = onward.map_or(Km(0.0), |state| state.length)
            + topology.link(step.link).length.unwrap_or_default();
        let reach = self
            .candidate()
            .transmitter
            .as_ref()
            .filter(|_| !self.rules.context.ignores_margin)
            .and_then(|transmitter| transmitter.mode.max_reach);
        if reach.is_some_and(|reach| length > reach) {
            self.rules.context.note_noise_limit();
            return None;
        }
        let rate = self.rules.request.rate.or_else(|| self.candidate().rate());
        if !self
            .rules
            .has_bandwidth(step.link, rate.unwrap_or_default(), None)
        {
            return None;
        }
        let (mut gathered, mut history) = (
            <[Gathered; 2]>::default(),
            from.map_or(0, |(state, _)| state.history),
        );
        if let Some(budget) = &self.noise {
            for (direction, own) in gathered
                .iter_mut()
                .enumerate()
                .take(self.rules.directions())
            {
                let so_far = onward.map(|state| &state.gathered[direction]);
                let Some(with_link) = self.gather(budget, so_far, step.link, direction) else {
                    self.rules.context.note_noise_limit();
                    return None;
                };
                *own = with_link;
            }
            let before = from.map(|(_, link)| link);
            if self.is_exceptional(budget, before, step.link) {
                let junction = u64::from(before.map_or(0, |link| link.0 + 1)) << 33
                    | u64::from(step.link.0) << 1
                    | u64::from(step.regenerates);
                history = (history ^ junction)
                    .wrapping_add(1)
                    .wrapping_mul(0x9e37_79b9_7f4a_7c15)
                    .rotate_left(29);
            }
        }
        Some(State {
            open: self.open_after(from, step)?,
            gathered,
            length: reach.map_or(Km(0.0), |_| length),
            history,
        })
    }

    fn outdoes(&self, settled: &State, new: &mut State) -> bool {
        let is_cleaner = |(a, b): (&Gathered, &Gathered)| {
            let (mine, theirs) = (a.distortion, b.distortion);
            let is_less_distorted = |budget: &Budgeted<'_>| {
                let cd = if budget.survey.has_negative_dispersion {
                    mine.cd == theirs.cd
                } else {
                    mine.cd <= theirs.cd
                };
                !budget.transmitter.mode.has_penalties()
                    || (cd
                        && mine.pmd_squared <= theirs.pmd_squared
                        && mine.pdl_squared <= theirs.pdl_squared)
            };
            self.noise.as_ref().is_none_or(is_less_distorted)
                && a.noise.iter().zip(&b.noise).all(|(a, b)| a <= b)
        };
        if settled.history != new.history
            || settled.length > new.length
            || !new.open[1].is_subset(&settled.open[1])
            || !settled.gathered.iter().zip(&new.gathered).all(is_cleaner)
        {
            return false;
        }
        new.open[0].subtract(&settled.open[0]);
        new.open[0].is_empty()
    }

    fn finish(&self, steps: &[Step]) -> Option<Self::Output> {
        let rules = self.rules;
        let links: Vec<LinkId> = steps.iter().map(|step| step.link).collect();
        let stretches = |breaks: &dyn Fn(Step) -> bool| {
            let starts: Vec<usize> = (0..=steps.len())
                .filter(|at| *at == 0 || steps.get(*at).is_none_or(|step| breaks(*step)))
                .collect();
            starts
                .windows(2)
                .map(|pair| pair[0]..pair[1])
                .collect::<Vec<_>>()
        };
        let is_visited = |node: &NodeId| {
            links
                .iter()
                .any(|link| rules.topology.edge(*link).from == *node)
        };
        let has_margin = |segment: std::ops::Range<usize>| {
            (0..rules.directions())
                .all(|direction| self.has_margin(&links[segment.clone()], direction))
        };
        if !self.must_regenerate.iter().all(is_visited) {
            return None;
        }
        if !stretches(&|step| step.regenerates)
            .into_iter()
            .all(has_margin)
        {
            rules.context.note_noise_limit();
            return None;
        }
        let mut tunings = Vec::new();
        for stretch in stretches(&|step| self.retunes_at(step)) {
            let open = self.open_along(&links, stretch.clone())?;
            tunings.push(Stretch {
                hops: stretch,
                open,
            });
        }
        let connection = self
            .hazards
            .first_harmless(rules, &links, tunings, |tunings| {
                self.labelled(steps, &links, tunings)
            })?;
        Some((connection.forward, connection.reverse))
    }

    fn ways_through(&self, node: NodeId) -> [bool; 2] {
        if self.must_regenerate.contains(&node) {
            return [false, true];
        }
        let wanted = Claim::Regenerators(self.candidate().carriers());
        [
            true,
            self.regenerates
                && self.rules.topology.node(node).regenerators > 0
                && check_free(self.rules.topology, self.rules.context.room, node, &wanted).is_ok(),
        ]
    }

    fn minds_ports(&self, node: NodeId) -> bool {
        let has_profiles = || {
            self.rules
                .topology
                .node(node)
                .roadm
                .as_ref()
                .is_some_and(|roadm| !roadm.passages.is_empty())
        };
        self.noise
            .as_ref()
            .is_some_and(|budget| budget.survey.is_underfed[node.index()] || has_profiles())
    }
}
