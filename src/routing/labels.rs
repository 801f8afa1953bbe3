//! The central frequencies that are open to a signal on one link.
//!
//! A set of carriers is known by the centre of its first one, so the sets here are of first centres.

use super::candidates::Candidate;
use super::failure::{Failure, Reason};
use super::request::{LabelRule, Tuning, WantedLabel};
use super::rules::{Rules, Spot};
use crate::network::{
    Bitmap, Grid, LabelSet, LinkId, NodeId, SLICE, Slot, Taken, Topology, Width, position_of,
};
use crate::physics::Hz;

/// The half spacings of a link's fixed DWDM grids, else those of the network, else that of 50 GHz.
pub fn dwdm_grids(topology: &Topology, link: Option<LinkId>) -> Vec<u16> {
    let of = |links: &mut dyn Iterator<Item = LinkId>| {
        let grids = links
            .filter_map(|link| topology.link(link).spectrum())
            .flat_map(|spectrum| spectrum.grids());
        let mut found: Vec<u16> = grids
            .filter_map(|(grid, _)| {
                if let Grid::Dwdm { m } = grid {
                    Some(m)
                } else {
                    None
                }
            })
            .collect();
        found.sort_unstable();
        found.dedup();
        Some(found).filter(|found| !found.is_empty())
    };
    of(&mut link.into_iter())
        .or_else(|| of(&mut topology.link_ids()))
        .unwrap_or_else(|| vec![4])
}

/// The label hops of a request, each with where it applies.
pub struct LabelRules<'a>(Vec<(Option<Spot>, &'a LabelRule)>);

impl<'a> LabelRules<'a> {
    pub fn new(rules: &Rules<'a>, is_otn: bool) -> Result<Self, Failure> {
        let locate =
            |rule: &'a LabelRule| match matches!(rule.label, WantedLabel::Odu { .. }) == is_otn {
                true => Ok((
                    rule.at
                        .as_ref()
                        .map(|place| match rule.excludes {
                            true => Spot::find_optional(rules.context, place),
                            false => Spot::find(rules.topology, place),
                        })
                        .transpose()?,
                    rule,
                )),
                false => Err(Failure::new(
                    Reason::NoTopology,
                    format!(
                        "a label hop is of another layer than network {}",
                        rules.topology.name()
                    ),
                )),
            };
        rules
            .constraints
            .labels
            .iter()
            .map(locate)
            .collect::<Result<_, _>>()
            .map(Self)
    }

    /// A label after the destination belongs to the last link.
    pub fn on<'s>(
        &'s self,
        rules: &'s Rules<'_>,
        link: LinkId,
        direction: usize,
    ) -> impl Iterator<Item = &'a LabelRule> + 's {
        let edge = rules.topology.edge(link);
        let applies = move |spot: &Option<Spot>| match spot {
            Some(Spot::Node(node)) => {
                edge.from == *node || (edge.to == *node && *node == rules.ends[1])
            }
            Some(links) => {
                links.is_passed_by(rules.topology, link)
                    || links.is_passed_by(rules.topology, rules.carrying(link, direction))
            }
            None => true,
        };
        self.0
            .iter()
            .filter(move |(spot, rule)| usize::from(rule.is_reverse) == direction && applies(spot))
            .map(|(_, rule)| *rule)
    }
}

pub struct Frequencies<'a> {
    rules: &'a Rules<'a>,
    pub candidate: &'a Candidate,
    labels: &'a LabelRules<'a>,
    /// Tuning limits at a node: for the link before it, and for the link after it.
    at_nodes: Vec<(NodeId, usize, Tuning)>,
}

impl<'a> Frequencies<'a> {
    pub fn new(rules: &'a Rules<'a>, candidate: &'a Candidate, labels: &'a LabelRules<'a>) -> Self {
        let mut at_nodes = Vec::new();
        for (end, transponder) in rules
            .transponders
            .iter()
            .enumerate()
            .filter_map(|(end, transponder)| Some((end, (*transponder)?)))
        {
            let fixed = transponder
                .fixed_centre
                .filter(|_| !transponder.tunable)
                .map(crate::network::frequency_of);
            let last = fixed.map(|first| {
                first + Hz(f64::from(candidate.offsets.last().copied().unwrap_or(0)) * SLICE.0)
            });
            at_nodes.push((
                rules.ends[end],
                1 - end,
                Tuning {
                    low: fixed,
                    high: last,
                    step: (!transponder.flexi_grid).then_some(Hz(50e9)),
                },
            ));
        }
        for (pin, node) in rules
            .constraints
            .pins
            .iter()
            .filter_map(|pin| Some((pin, rules.topology.find_node(&pin.node)?)))
        {
            // An end has one link, whichever side its transceiver is pinned on.
            let facing = |side: usize| {
                rules
                    .ends
                    .iter()
                    .position(|end| *end == node)
                    .map_or(side, |end| 1 - end)
            };
            at_nodes.extend(
                pin.sides.iter().enumerate().filter_map(|(side, pinned)| {
                    Some((node, facing(side), pinned.as_ref()?.tuning))
                }),
            );
        }
        Self {
            rules,
            candidate,
            labels,
            at_nodes,
        }
    }

    /// From the centres open to one carrier to the first centres open to all of them.
    fn for_all_carriers(&self, mut centres: Bitmap) -> Bitmap {
        if self.candidate.offsets.len() > 1 {
            let each = centres.clone();
            self.candidate.offsets[1..]
                .iter()
                .for_each(|offset| centres.intersect(&each.shifted(-offset)));
        }
        centres
    }

    fn tune(&self, firsts: &mut Bitmap, tuning: Tuning) {
        let offsets = &self.candidate.offsets;
        let low = tuning
            .low
            .map_or(i32::MIN / 2, |low| (position_of(low) - 1e-6).ceil() as i32);
        let high = tuning.high.map_or(i32::MAX / 2, |high| {
            (position_of(high) + 1e-6).floor() as i32 - offsets.last().copied().unwrap_or(0)
        });
        firsts.clip(low..high + 1);
        if let Some(step) = tuning.step.filter(|step| step.0 >= 1.0) {
            *firsts = firsts
                .iter()
                .filter(|first| {
                    offsets
                        .iter()
                        .all(|offset| f64::from(first + offset) * SLICE.0 % step.0 == 0.0)
                })
                .collect();
        }
    }

    pub fn restrict(&self, firsts: &mut Bitmap, sets: &[&LabelSet]) {
        let width = Width {
            guard: 0,
            max_m: u16::MAX,
            ..self.candidate.width
        };
        for spectrum in sets.iter().filter_map(|set| set.spectrum.as_ref()) {
            firsts.intersect(&self.for_all_carriers(spectrum.centres(width, &Taken::default())));
        }
    }

    fn free_on(&self, link: LinkId) -> Bitmap {
        let Some(spectrum) = self.rules.topology.link(link).spectrum() else {
            return Bitmap::default();
        };
        let taken = self.rules.context.room.taken(link);
        self.for_all_carriers(spectrum.centres(self.candidate.width, &taken))
    }

    /// Everything that depends on `link` alone. `starts` is for the first link after a transmitter
    /// that is free to choose its frequency.
    pub fn open_on(&self, link: LinkId, direction: usize, starts: bool) -> Bitmap {
        let (rules, carrying) = (self.rules, self.rules.carrying(link, direction));
        let mut firsts = self.free_on(carrying);
        if starts {
            let is_overridden = rules.request.wdm.labels_override_tuning
                && rules.constraints.labels.iter().any(|rule| !rule.excludes);
            let own = self
                .candidate
                .transmitter
                .as_ref()
                .filter(|_| !is_overridden)
                .map(|transmitter| transmitter.mode.tuning);
            own.into_iter().for_each(|band| {
                self.tune(
                    &mut firsts,
                    Tuning {
                        low: Some(band.low),
                        high: Some(band.high),
                        step: None,
                    },
                )
            });
            self.tune(&mut firsts, rules.request.wdm.tuning);
            for other in rules.context.also_free_on {
                firsts.intersect(&self.free_on(*other));
            }
        }
        let edge = rules.topology.edge(link);
        for (_, _, tuning) in self
            .at_nodes
            .iter()
            .filter(|(node, side, _)| *node == [edge.to, edge.from][*side])
        {
            self.tune(&mut firsts, *tuning);
        }
        self.labels
            .on(rules, link, direction)
            .for_each(|rule| self.obey(&mut firsts, rule, carrying));
        if let Some(centre) = self.settled_centre(link, direction) {
            firsts.clip(centre..centre + 1);
        }
        if let Some(banned) = rules
            .context
            .not_centres
            .filter(|_| direction == 0 && edge.from == rules.ends[0])
        {
            firsts.subtract(banned);
        }
        firsts
    }

    /// The centre that a fixed route has on this link, or that an end must keep.
    fn settled_centre(&self, link: LinkId, direction: usize) -> Option<i32> {
        let (rules, edge) = (
            self.rules,
            self.rules
                .topology
                .edge(self.rules.carrying(link, direction)),
        );
        let kept = || {
            let (source, held) = (rules.ends[direction], rules.context.keep_frequency?);
            let route = held
                .routes()
                .find(|route| {
                    route
                        .links()
                        .next()
                        .is_some_and(|first| rules.topology.edge(first).from == source)
                })
                .unwrap_or(&held.forward);
            if edge.from == source {
                route.hops.first()
            } else {
                route
                    .hops
                    .last()
                    .filter(|_| edge.to == rules.ends[1 - direction])
            }
        };
        Some(
            rules
                .fixed_hop(link, direction)
                .or_else(kept)?
                .label
                .carriers()
                .first()?
                .centre,
        )
    }

    fn obey(&self, firsts: &mut Bitmap, rule: &LabelRule, link: LinkId) {
        let (m, span) = (
            i32::from(self.candidate.width.m),
            self.candidate.offsets.last().copied().unwrap_or(0),
        );
        let slots: Vec<Slot> = match &rule.label {
            WantedLabel::Flexi { centres, m } => centres
                .iter()
                .map(|n| Slot {
                    n: *n,
                    m: m.unwrap_or(0),
                })
                .collect(),
            WantedLabel::Dwdm(channels) => {
                let grids = dwdm_grids(self.rules.topology, Some(link))
                    .into_iter()
                    .map(|m| Grid::Dwdm { m });
                grids
                    .flat_map(|grid| {
                        channels
                            .iter()
                            .take(if rule.excludes { usize::MAX } else { 1 })
                            .map(move |channel| grid.channel(*channel))
                    })
                    .collect()
            }
            WantedLabel::Cwdm(channel) => vec![Grid::Cwdm.channel(*channel)],
            WantedLabel::Odu { .. } => Vec::new(),
        };
        if rule.excludes {
            // A label without a width rules out that centre, and one with a width all that overlaps it.
            let reach = |slot: &Slot| {
                if slot.m == 0 {
                    0
                } else {
                    i32::from(slot.m) + m - 1
                }
            };
            for (slot, offset) in slots.iter().flat_map(|slot| {
                self.candidate
                    .offsets
                    .iter()
                    .map(move |offset| (slot, offset))
            }) {
                firsts.remove(slot.n - offset - reach(slot)..slot.n - offset + reach(slot) + 1);
            }
            return;
        }
        match (&rule.label, &slots[..]) {
            (WantedLabel::Flexi { .. }, []) => {}
            (WantedLabel::Cwdm(_), [channel]) => firsts.clip(channel.slices()),
            (WantedLabel::Flexi { .. }, [whole]) => {
                firsts.clip(whole.n - span / 2..whole.n - span / 2 + 1)
            }
            (WantedLabel::Flexi { .. }, [first, ..]) => firsts.clip(first.n..first.n + 1),
            _ => {
                *firsts = slots
                    .iter()
                    .map(|slot| slot.n)
                    .filter(|n| firsts.contains(*n))
                    .collect()
            }
        }
    }
}
