//! The optical medium: one unbroken slot from end to end, and enough margin at each receiver.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;

use smallvec::SmallVec;

use super::assign::choose;
use super::candidates::Candidate;
use super::claims::check_free;
use super::frequencies::Frequencies;
use super::hazards::{Hazards, Stretch};
use super::label_rules::LabelRules;
use super::noise_budget::{Gathered, NoiseBudget};
use super::rules::Rules;
use super::search::{Arrival, Medium, Passing, Step};
use crate::estimate::Comb;
use crate::network::{
    Bitmap, Claim, Connection, Direction, Hop, Label, LinkId, Name, NodeId, PerDirection, Route,
    Side, Signal,
};
use crate::physics::Km;

/// Where a signal may be regenerated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Regeneration {
    OnlyWherePinned,
    WhereverFree,
    /// As `WhereverFree`, this many times. With a limit, the search sees early what is too noisy.
    AtMost(u32),
}

pub struct State {
    /// The first centres that are still open. The reverse has its own only where it may differ.
    open: PerDirection<Bitmap>,
    gathered: PerDirection<Gathered>,
    /// Since the last transmitter. It stays 0 for a mode whose reach is not limited.
    length: Km,
    /// A hash of the junctions whose effect `gathered` leaves out. Only routes that have passed the
    /// same ones can be compared.
    history: u64,
    regenerators: u32,
    /// The links since the last transmitter. It stays empty in a search without regenerators.
    segment: SmallVec<[LinkId; 8]>,
    /// Whether a receiver at the end of `segment` has its margin, once that has been checked.
    segment_has_margin: OnceCell<bool>,
}

/// The medium for one candidate.
pub struct Wdm<'a> {
    rules: &'a Rules<'a>,
    candidate: &'a Candidate,
    frequencies: Frequencies<'a>,
    /// `None` where the margin is not judged.
    noise: Option<NoiseBudget<'a>>,
    regeneration: Regeneration,
    /// The transit nodes at which the request pins a regenerator or its transceivers.
    must_regenerate: Vec<NodeId>,
    /// Where the signal has been found to harm a neighbour.
    hazards: &'a Hazards,
}

/// Fibonacci hashing of the history so far with one more junction.
fn with_junction(history: u64, before: Option<LinkId>, step: Step) -> u64 {
    let before = u64::from(before.map_or(0, |link| link.0 + 1));
    let junction = before << 33 | u64::from(step.link.0) << 1 | u64::from(step.regenerates);
    (history ^ junction)
        .wrapping_add(1)
        .wrapping_mul(0x9e37_79b9_7f4a_7c15)
        .rotate_left(29)
}

/// The runs of steps, where each step that `starts_run` begins another.
fn runs(steps: &[Step], starts_run: impl Fn(Step) -> bool) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    steps
        .chunk_by(move |_, next| !starts_run(*next))
        .map(move |run| {
            end += run.len();
            end - run.len()..end
        })
}

impl<'a> Wdm<'a> {
    pub fn new(
        rules: &'a Rules<'a>,
        candidate: &'a Candidate,
        labels: &'a LabelRules<'a>,
        comb: Option<&'a Comb>,
        regeneration: Regeneration,
        hazards: &'a Hazards,
    ) -> Self {
        let must_regenerate = rules.pinned_in_transit();
        let most_regenerators = match regeneration {
            Regeneration::OnlyWherePinned => must_regenerate.is_empty().then_some(0),
            Regeneration::WhereverFree => None,
            Regeneration::AtMost(most) => Some(most),
        };
        let noise = match (&candidate.transmitter, comb) {
            (Some(transmitter), Some(comb)) => Some(NoiseBudget::new(
                rules,
                transmitter,
                comb,
                most_regenerators,
            )),
            _ => None,
        };
        Self {
            rules,
            candidate,
            frequencies: Frequencies::new(rules, candidate, labels),
            noise,
            regeneration,
            must_regenerate,
            hazards,
        }
    }

    /// The direction whose set of open centres this one narrows.
    fn lane(&self, direction: Direction) -> Direction {
        if self.rules.request.wdm.unmatched {
            direction
        } else {
            Direction::Forward
        }
    }

    fn retunes_at(&self, step: Step) -> bool {
        step.regenerates && self.rules.request.wdm.conversion
    }

    fn may_regenerate(&self) -> bool {
        self.regeneration != Regeneration::OnlyWherePinned || !self.must_regenerate.is_empty()
    }

    /// Whether a regenerator could receive the signal. `gathered` is only a lower bound of its
    /// noise, so without this check an infeasible segment could dominate a feasible one.
    fn segment_has_margin(&self, state: &State) -> bool {
        let check = || {
            let noise = self.noise.as_ref();
            noise.is_none_or(|noise| noise.has_margin(&state.segment))
        };
        *state.segment_has_margin.get_or_init(check)
    }

    /// Whether two segments start at ROADMs that add the same noise, which `gathered` leaves out.
    fn have_same_add_noise(&self, one: &State, other: &State) -> bool {
        let topology = self.rules.topology;
        let start = |state: &State| Some(topology.edge(*state.segment.first()?).from);
        start(one).zip(start(other)).is_none_or(|(one, other)| {
            one == other || topology.node(one).roadm == topology.node(other).roadm
        })
    }

    /// `None` if that is beyond the mode's reach.
    fn length_after(&self, onward: Option<&State>, link: LinkId) -> Option<Km> {
        let reach = self.candidate.mode().and_then(|mode| mode.max_reach);
        let Some(reach) = reach.filter(|_| !self.rules.context.ignores_margin) else {
            return Some(Km(0.0));
        };
        let own = self.rules.topology.link(link).length.unwrap_or_default();
        let length = onward.map_or(Km(0.0), |state| state.length) + own;
        (length <= reach).then_some(length)
    }

    /// `None` if that is more noise than a receiver can take.
    fn gathered_after(
        &self,
        onward: Option<&State>,
        link: LinkId,
        regenerators_left: u32,
    ) -> Option<PerDirection<Gathered>> {
        let mut gathered = PerDirection::default();
        if let Some(noise) = &self.noise {
            let extra_margin = self.hazards.extra_margin();
            for direction in self.rules.directions() {
                let so_far = onward.map(|state| &state.gathered[direction]);
                gathered[direction] =
                    noise.gather(so_far, link, direction, extra_margin, regenerators_left)?;
            }
        }
        Some(gathered)
    }

    fn history_after(&self, from: Option<&Arrival<'_, State>>, step: Step) -> u64 {
        let history = from.map_or(0, |from| from.state.history);
        let before = from.map(|from| from.link);
        let is_exceptional = |noise: &NoiseBudget<'_>| {
            noise.omits_junction(before, step.link) || self.hazards.is_on(self.rules, step.link)
        };
        if self.noise.as_ref().is_some_and(is_exceptional) {
            with_junction(history, before, step)
        } else {
            history
        }
    }

    /// `None` if no centre is left.
    fn open_after(
        &self,
        from: Option<&Arrival<'_, State>>,
        step: Step,
    ) -> Option<PerDirection<Bitmap>> {
        let mut open = PerDirection::default();
        for direction in self.rules.directions() {
            let lane = self.lane(direction);
            let mut here = self.open_in_direction(from, step, direction)?;
            if lane != direction {
                here.intersect(&open[lane]);
            }
            if here.is_empty() {
                return None;
            }
            open[lane] = here;
        }
        Some(open)
    }

    fn open_in_direction(
        &self,
        from: Option<&Arrival<'_, State>>,
        step: Step,
        direction: Direction,
    ) -> Option<Bitmap> {
        let rules = self.rules;
        let edge = rules.topology.edge(step.link);
        let starts = from.is_none() || self.retunes_at(step);
        let mut here = self.frequencies.open_on(step.link, direction, starts);
        let mut so_far = from.map(|from| Cow::Borrowed(&from.state.open[self.lane(direction)]));

        if from.is_none() || rules.topology.node(edge.from).matrix.is_some() {
            let crossing = rules.crossing(from.map(|from| from.link), step.link, direction)?;
            self.frequencies.restrict(&mut here, &crossing.after);
            if let Some(so_far) = &mut so_far {
                self.frequencies.restrict(so_far.to_mut(), &crossing.before);
            }
        }
        if edge.to == rules.ends.destination {
            let sets = rules.sets_at_end(Side::Destination, step.link, direction)?;
            self.frequencies.restrict(&mut here, &sets);
        }
        match so_far {
            Some(so_far) if !starts => here.intersect(&so_far),
            Some(so_far) if so_far.is_empty() => return None,
            _ => {}
        }
        Some(here)
    }

    /// The first centres open to each direction on `links[hops]`.
    fn stretch(&self, links: &[LinkId], hops: Range<usize>) -> Option<Stretch> {
        let mut open: PerDirection<Bitmap> = PerDirection::default();
        for at in hops.clone() {
            for direction in self.rules.directions() {
                let lane = self.lane(direction);
                let starts = at == hops.start;
                let mut here = self.frequencies.open_on(links[at], direction, starts);
                let sets = self.rules.sets_on(links, at, direction)?;
                self.frequencies.restrict(&mut here, &sets);
                if !starts || lane != direction {
                    here.intersect(&open[lane]);
                }
                open[lane] = here;
            }
        }
        Some(Stretch { hops, open })
    }

    /// The parts of a route that each have one frequency. `links` are those of `steps`.
    pub fn stretches(&self, steps: &[Step], links: &[LinkId]) -> Option<Vec<Stretch>> {
        runs(steps, |step| self.retunes_at(step))
            .map(|hops| self.stretch(links, hops))
            .collect()
    }

    fn hop(&self, steps: &[Step], at: usize, direction: Direction, first: i32) -> Option<Hop> {
        let link = self.rules.carrying(steps[at].link, direction);
        let spectrum = self.rules.topology.link(link).spectrum()?;
        let taken = self.rules.context.availability.taken(link);
        let place = |offset: &i32| spectrum.place(first + offset, self.candidate.width, &taken);
        let carriers = self
            .candidate
            .offsets
            .iter()
            .map(place)
            .collect::<Option<_>>()?;

        // On the way back, the node before a link is the one that comes after it on the way there.
        let step_out_of_node = match direction {
            Direction::Forward => steps.get(at),
            Direction::Reverse => steps.get(at + 1),
        };
        Some(Hop {
            link,
            label: Label::Carriers(carriers),
            regenerated: step_out_of_node.is_some_and(|step| step.regenerates),
        })
    }

    /// The route with a frequency chosen on each stretch.
    fn labelled(
        &self,
        steps: &[Step],
        links: &[LinkId],
        stretches: &[Stretch],
    ) -> Option<Connection> {
        let rules = self.rules;
        let mut hops = PerDirection {
            forward: Vec::with_capacity(steps.len()),
            reverse: Vec::new(),
        };
        for stretch in stretches {
            let own_links = &links[stretch.hops.clone()];
            let mut first = 0;
            for direction in rules.directions() {
                if self.lane(direction) == direction {
                    first = choose(rules, self.candidate, &stretch.open[direction], own_links)?;
                }
                for at in stretch.hops.clone() {
                    hops[direction].push(self.hop(steps, at, direction, first)?);
                }
            }
        }
        hops.reverse.reverse();

        let route = |hops| Route {
            signal: Signal::Optical(self.candidate.optical.clone()),
            hops,
        };
        Some(Connection {
            forward: route(hops.forward),
            reverse: rules.is_both_ways().then(|| route(hops.reverse)),
            claims: Vec::new(),
        })
    }

    /// Records that a route was given up for its noise or its length, if it was.
    fn unless_too_noisy<T>(&self, outcome: Option<T>) -> Option<T> {
        if outcome.is_none() {
            self.rules.context.note_noise_limit();
        }
        outcome
    }

    fn has_free_regenerators(&self, node: NodeId) -> bool {
        if self.rules.context.assumes_regenerators {
            return true;
        }
        let topology = self.rules.topology;
        let sites = &self.rules.request.wdm.regeneration_sites;
        let is_here = |site: &Name| topology.find_node(site) == Some(node);
        if !sites.is_empty() && !sites.iter().any(is_here) {
            return false;
        }
        let wanted = Claim::Regenerators(self.candidate.carriers());
        topology.node(node).regenerators > 0
            && check_free(topology, self.rules.context.availability, node, &wanted).is_ok()
    }
}

impl Medium for Wdm<'_> {
    type State = State;
    /// It has no claims yet.
    type Output = Connection;

    fn extend(&self, from: Option<&Arrival<'_, State>>, step: Step) -> Option<State> {
        if !self.hazards.allow(self.rules, step.link) {
            return None;
        }
        let regenerators =
            from.map_or(0, |from| from.state.regenerators) + u32::from(step.regenerates);
        let left = match self.regeneration {
            Regeneration::AtMost(most) => most.checked_sub(regenerators)?,
            // There are none, or else the noise budget does not look ahead.
            _ => 0,
        };
        // A regenerator starts the signal afresh.
        let onward = from.filter(|_| !step.regenerates).map(|from| from.state);
        let length = self.unless_too_noisy(self.length_after(onward, step.link))?;

        let rate = self.rules.request.rate.or_else(|| self.candidate.rate());
        if !self
            .rules
            .has_bandwidth(step.link, rate.unwrap_or_default(), None)
        {
            return None;
        }
        let gathered = self.unless_too_noisy(self.gathered_after(onward, step.link, left))?;
        let open = self.open_after(from, step)?;
        if let Some(ended) = from.filter(|_| step.regenerates) {
            self.unless_too_noisy(self.segment_has_margin(ended.state).then_some(()))?;
        }
        let mut segment = SmallVec::new();
        if self.may_regenerate() {
            segment.extend_from_slice(onward.map_or(&[], |state| &state.segment));
            segment.push(step.link);
        }
        Some(State {
            segment,
            segment_has_margin: OnceCell::new(),
            open,
            gathered,
            length,
            history: self.history_after(from, step),
            regenerators,
        })
    }

    /// A route that is as clean as the new one takes from it the centres that both have open.
    fn dominates(&self, settled: &State, new: &mut State) -> bool {
        let is_as_clean = |noise: &NoiseBudget<'_>| {
            let mut directions = self.rules.directions();
            directions.all(|way| noise.is_as_clean(&settled.gathered[way], &new.gathered[way]))
                && self.have_same_add_noise(settled, new)
        };
        let is_as_good = settled.history == new.history
            && settled.length <= new.length
            && new.open.reverse.is_subset(&settled.open.reverse)
            && self.noise.as_ref().is_none_or(is_as_clean);
        if !is_as_good {
            return false;
        }
        new.open.forward.subtract(&settled.open.forward);
        new.open.forward.is_empty()
    }

    fn finish(&self, steps: &[Step]) -> Option<Connection> {
        let rules = self.rules;
        let links: Vec<LinkId> = steps.iter().map(|step| step.link).collect();
        let is_visited = |node: &NodeId| {
            links
                .iter()
                .any(|link| rules.topology.edge(*link).from == *node)
        };
        if !self.must_regenerate.iter().all(is_visited) {
            return None;
        }
        // The earlier segments have been checked at their regenerators.
        let last_segment = runs(steps, |step| step.regenerates).last()?;
        if let Some(noise) = &self.noise
            && !noise.has_margin(&links[last_segment])
        {
            rules.context.note_noise_limit();
            return None;
        }

        let stretches = self.stretches(steps, &links)?;
        let label = |stretches: &[Stretch]| self.labelled(steps, &links, stretches);
        self.hazards.first_harmless(rules, &links, stretches, label)
    }

    fn passing(&self, node: NodeId) -> Passing {
        if self.must_regenerate.contains(&node) {
            Passing::Regenerated
        } else if self.regeneration != Regeneration::OnlyWherePinned
            && self.has_free_regenerators(node)
        {
            Passing::Either
        } else {
            Passing::Transparent
        }
    }

    fn minds_ports(&self, node: NodeId) -> bool {
        self.noise
            .as_ref()
            .is_some_and(|noise| noise.minds_ports(node))
    }
}
