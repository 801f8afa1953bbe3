//! The central frequencies that are open to a signal on one link.
//!
//! A set of carriers is known by the centre of its first one, so the sets here are of first
//! centres.

use super::candidates::Candidate;
use super::label_rules::{LabelRules, dwdm_grids};
use super::request::{LabelRule, Tuning, WantedLabel};
use super::rules::Rules;
use crate::network::{
    Bitmap, Direction, Grid, LabelSet, LinkId, NodeId, SLICE, Side, Slot, Taken, Transponder,
    Width, frequency_of, position_of,
};
use crate::physics::Hz;

/// The step of a transponder that cannot use the flexible grid.
const FIXED_GRID_STEP: Hz = Hz(50e9);
/// In slices. A tuning limit that is this near to a position counts as on it.
const ROUNDING: f64 = 1e-6;

/// What a transceiver at a node can tune to.
struct NodeTuning {
    node: NodeId,
    /// It binds the node's link toward this end of the route.
    facing: Side,
    tuning: Tuning,
}

/// The frequencies of one candidate.
pub struct Frequencies<'a> {
    rules: &'a Rules<'a>,
    candidate: &'a Candidate,
    labels: &'a LabelRules<'a>,
    at_nodes: Vec<NodeTuning>,
}

fn tuning_of(transponder: &Transponder, candidate: &Candidate) -> Tuning {
    let fixed = transponder.fixed_centre.filter(|_| !transponder.tunable);
    Tuning {
        low: fixed.map(frequency_of),
        high: fixed.map(|first| frequency_of(first + candidate.span())),
        step: (!transponder.flexi_grid).then_some(FIXED_GRID_STEP),
    }
}

fn tunings_at_nodes(rules: &Rules<'_>, candidate: &Candidate) -> Vec<NodeTuning> {
    let mut tunings = Vec::new();
    for end in Side::BOTH {
        if let Some(transponder) = rules.transponders[end] {
            tunings.push(NodeTuning {
                node: rules.ends[end],
                facing: end.opposite(),
                tuning: tuning_of(transponder, candidate),
            });
        }
    }
    for pin in &rules.constraints.pins {
        let Some(node) = rules.topology.find_node(&pin.node) else {
            continue;
        };
        let end = Side::BOTH.into_iter().find(|end| rules.ends[*end] == node);
        for side in Side::BOTH {
            if let Some(pinned) = &pin.sides[side] {
                tunings.push(NodeTuning {
                    node,
                    // An end has one link, whichever side its transceiver is pinned on.
                    facing: end.map_or(side, Side::opposite),
                    tuning: pinned.tuning,
                });
            }
        }
    }
    tunings
}

fn keep_only(firsts: &mut Bitmap, centre: i32) {
    firsts.clip(centre..centre + 1);
}

impl<'a> Frequencies<'a> {
    pub fn new(rules: &'a Rules<'a>, candidate: &'a Candidate, labels: &'a LabelRules<'a>) -> Self {
        Self {
            rules,
            candidate,
            labels,
            at_nodes: tunings_at_nodes(rules, candidate),
        }
    }

    /// Everything that depends on `link` alone. `starts` is for the first link after a transmitter
    /// that is free to choose its frequency.
    pub fn open_on(&self, link: LinkId, direction: Direction, starts: bool) -> Bitmap {
        let rules = self.rules;
        let carrying = rules.carrying(link, direction);
        let mut firsts = self.free_on(carrying);
        if starts {
            self.suit_transmitter(&mut firsts);
        }
        let edge = rules.topology.edge(link);
        for at_node in &self.at_nodes {
            if at_node.node == edge.node(at_node.facing.opposite()) {
                self.tune(&mut firsts, at_node.tuning);
            }
        }
        for rule in self.labels.on(rules, link, direction) {
            self.obey(&mut firsts, rule, carrying);
        }
        for centre in self.settled_centres(link, direction).into_iter().flatten() {
            keep_only(&mut firsts, centre);
        }
        if let Some(banned) = rules.context.not_centres
            && direction == Direction::Forward
            && edge.from == rules.ends.source
        {
            firsts.subtract(banned);
        }
        firsts
    }

    /// Applies the label restrictions of a node.
    pub fn restrict(&self, firsts: &mut Bitmap, sets: &[&LabelSet]) {
        let width = Width {
            guard: 0,
            max_m: u16::MAX,
            ..self.candidate.width
        };
        for spectrum in sets.iter().filter_map(|set| set.spectrum.as_ref()) {
            let centres = spectrum.centres(width, &Taken::default());
            firsts.intersect(&self.for_all_carriers(centres));
        }
    }

    /// From the centres open to one carrier to the first centres open to all of them.
    fn for_all_carriers(&self, mut centres: Bitmap) -> Bitmap {
        if self.candidate.offsets.len() > 1 {
            let of_one = centres.clone();
            for offset in &self.candidate.offsets[1..] {
                centres.intersect(&of_one.shifted(-offset));
            }
        }
        centres
    }

    fn free_on(&self, link: LinkId) -> Bitmap {
        let Some(spectrum) = self.rules.topology.link(link).spectrum() else {
            return Bitmap::default();
        };
        let taken = self.rules.context.availability.taken(link);
        self.for_all_carriers(spectrum.centres(self.candidate.width, &taken))
    }

    fn suit_transmitter(&self, firsts: &mut Bitmap) {
        let rules = self.rules;
        let demand = &rules.request.wdm;
        if let Some(mode) = self.candidate.mode() {
            let of_mode = Tuning {
                low: Some(mode.tuning.low),
                high: Some(mode.tuning.high),
                step: None,
            };
            self.tune(firsts, of_mode);
        }
        self.tune(firsts, demand.tuning);
        for other in rules.context.also_free_on {
            firsts.intersect(&self.free_on(*other));
        }
    }

    fn tune(&self, firsts: &mut Bitmap, tuning: Tuning) {
        let lowest = match tuning.low {
            Some(low) => (position_of(low) - ROUNDING).ceil() as i32,
            None => i32::MIN / 2,
        };
        let highest = match tuning.high {
            Some(high) => (position_of(high) + ROUNDING).floor() as i32 - self.candidate.span(),
            None => i32::MAX / 2,
        };
        firsts.clip(lowest..highest + 1);

        if let Some(step) = tuning.step
            && step.0 >= 1.0
        {
            let is_on_step = |centre: i32| f64::from(centre) * SLICE.0 % step.0 == 0.0;
            let offsets = &self.candidate.offsets;
            let all_on_step = |first: &i32| offsets.iter().all(|offset| is_on_step(first + offset));
            *firsts = firsts.iter().filter(all_on_step).collect();
        }
    }

    /// The centre that a fixed route has on this link, or those that the ends must keep.
    fn settled_centres(&self, link: LinkId, direction: Direction) -> [Option<i32>; 2] {
        match self.rules.fixed_hop(link, direction) {
            Some(hop) => [hop.label.first_centre(), None],
            None => self.kept_centres(link, direction),
        }
    }

    /// The centres that must be kept on the first link and on the last. One link may be both.
    fn kept_centres(&self, link: LinkId, direction: Direction) -> [Option<i32>; 2] {
        let rules = self.rules;
        let Some(kept) = rules.context.keep_frequency else {
            return [None; 2];
        };
        let origin = direction.origin();
        let sender = rules.course.side_of_request(origin);
        let of_request = match sender {
            Side::Source => Direction::Forward,
            Side::Destination => Direction::Reverse,
        };
        let edge = rules.topology.edge(rules.carrying(link, direction));
        let is_first = edge.from == rules.ends[origin];
        let is_last = edge.to == rules.ends[origin.opposite()];
        [
            is_first.then(|| kept.at(of_request, sender)),
            is_last.then(|| kept.at(of_request, sender.opposite())),
        ]
    }

    /// The slots that a rule speaks of on `link`. One without a width has an m of 0.
    fn slots_of(&self, rule: &LabelRule, link: LinkId) -> Vec<Slot> {
        match &rule.label {
            WantedLabel::Flexi { centres, m } => {
                let m = m.unwrap_or(0);
                centres.iter().map(|n| Slot { n: *n, m }).collect()
            }
            WantedLabel::Dwdm(channels) => {
                // Of channels that are pinned, the first says where all are.
                let count = if rule.excludes { channels.len() } else { 1 };
                let mut slots = Vec::new();
                for m in dwdm_grids(self.rules.topology, Some(link)) {
                    for channel in channels.iter().take(count) {
                        slots.push(Grid::Dwdm { m }.channel(*channel));
                    }
                }
                slots
            }
            WantedLabel::Cwdm(channel) => vec![Grid::Cwdm.channel(*channel)],
            WantedLabel::Odu { .. } => Vec::new(),
        }
    }

    fn obey(&self, firsts: &mut Bitmap, rule: &LabelRule, link: LinkId) {
        let slots = self.slots_of(rule, link);
        if rule.excludes {
            for slot in slots {
                self.keep_clear_of(firsts, slot);
            }
            return;
        }
        match (&rule.label, &slots[..]) {
            (WantedLabel::Flexi { .. }, []) => {}
            // One slot holds all the carriers, around its centre.
            (WantedLabel::Flexi { .. }, [whole]) => {
                keep_only(firsts, whole.n - self.candidate.span() / 2)
            }
            (WantedLabel::Flexi { .. }, [first, ..]) => keep_only(firsts, first.n),
            (WantedLabel::Cwdm(_), [channel]) => firsts.clip(channel.slices()),
            _ => {
                let centres = slots.iter().map(|slot| slot.n);
                *firsts = centres.filter(|n| firsts.contains(*n)).collect();
            }
        }
    }

    /// A label without a width rules out that centre, and one with a width all that overlaps it.
    fn keep_clear_of(&self, firsts: &mut Bitmap, slot: Slot) {
        let reach = match slot.m {
            0 => 0,
            m => i32::from(m) + i32::from(self.candidate.width.m) - 1,
        };
        for offset in &self.candidate.offsets {
            let first = slot.n - offset;
            firsts.remove(first - reach..first + reach + 1);
        }
    }
}
