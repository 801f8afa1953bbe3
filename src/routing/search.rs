//! The cheapest simple path that a medium accepts: A* over labels, with dominance.
//!
//! Dominance is exact for walks, not for simple paths. So the search first allows loops, and
//! whenever its answer has one it runs again with that node watched (decremental state-space
//! relaxation). Loops pay off only with waypoints, matrices or regenerators, so one run is usual.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Add;

use smallvec::SmallVec;

use super::rules::{Rules, Spot};
use crate::network::{LinkId, Metric, NodeId};

/// Compared field by field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    pub regenerators: u32,
    /// The place of the mode in the order of preference.
    pub mode: u32,
    /// Wishes that were not met.
    pub misses: u32,
    pub metric: u64,
    pub tie: u64,
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            regenerators: self.regenerators + other.regenerators,
            mode: self.mode + other.mode,
            misses: self.misses + other.misses,
            metric: self.metric.saturating_add(other.metric),
            tie: self.tie.saturating_add(other.tie),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Step {
    pub link: LinkId,
    /// Just before the link.
    pub regenerates: bool,
}

/// What a layer adds to the graph: spectrum and noise, or tributary slots.
pub trait Medium {
    type State;
    type Output;

    /// The state after `step`, coming from the source or from the link before.
    fn extend(&self, from: Option<(&Self::State, LinkId)>, step: Step) -> Option<Self::State>;
    /// Takes from `new` what `settled` already does at least as well. True if nothing is left.
    fn outdoes(&self, settled: &Self::State, new: &mut Self::State) -> bool;
    /// The exact check of a whole route, and its labels.
    fn finish(&self, steps: &[Step]) -> Option<Self::Output>;

    /// Whether a signal may cross the node as it is, and whether it may be regenerated there.
    fn ways_through(&self, _node: NodeId) -> [bool; 2] {
        [true, false]
    }

    /// Whether what can follow depends on the link by which the node was reached.
    fn minds_ports(&self, _node: NodeId) -> bool {
        false
    }
}

/// The bare graph.
pub struct Anything;

impl Medium for Anything {
    type State = ();
    type Output = Vec<LinkId>;

    fn extend(&self, _: Option<(&(), LinkId)>, _: Step) -> Option<()> {
        Some(())
    }

    fn outdoes(&self, _: &(), _: &mut ()) -> bool {
        true
    }

    fn finish(&self, steps: &[Step]) -> Option<Vec<LinkId>> {
        Some(steps.iter().map(|step| step.link).collect())
    }
}

/// Link costs in place of the request's metrics, with a lower bound of the rest of the way.
#[derive(Clone, Copy)]
pub struct Weights<'a> {
    pub link: &'a dyn Fn(LinkId) -> u64,
    pub to_go: &'a dyn Fn(NodeId) -> u64,
}

const NONE: u32 = u32::MAX;
/// What setting a search up costs, in steps.
const STEPS_TO_START: u64 = 8;

/// Where a partial route stands, apart from its medium.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    cost: Cost,
    /// The settled label that this one extends.
    parent: u32,
    step: Step,
    depth: u32,
    next_waypoint: u32,
    crossed: u32,
    /// Which of the first 64 spots to avoid have been touched.
    touched: u64,
    /// Of the watched nodes.
    visited: u128,
    metrics: [u64; 4],
}

struct Settled<S> {
    position: Position,
    state: S,
    /// The previous label at the same node.
    sibling: u32,
}

pub fn search<M: Medium>(
    rules: &Rules<'_>,
    medium: &M,
    weights: Option<Weights<'_>>,
) -> Option<(Cost, M::Output)> {
    rules.context.budget.spend(STEPS_TO_START);
    let mut search = Search::new(rules, medium, weights);
    loop {
        match search.run() {
            Ok(found) => return found,
            Err(node) if search.watched.len() < u128::BITS as usize => search.watched.push(node),
            Err(_) => {
                rules.context.budget.spend(u64::MAX);
                return None;
            }
        }
    }
}

struct Search<'a, M> {
    rules: &'a Rules<'a>,
    medium: &'a M,
    weights: Option<Weights<'a>>,
    watched: Vec<NodeId>,
    prefix: SmallVec<[LinkId; 16]>,
    /// For each metric that is weighed or bounded, unless the whole route is settled.
    distances: [Option<&'a [u64]>; 4],
}

impl<'a, M: Medium> Search<'a, M> {
    fn new(rules: &'a Rules<'a>, medium: &'a M, weights: Option<Weights<'a>>) -> Self {
        let matters = |metric: Metric| {
            (weights.is_none() && rules.constraints.objective.weights[metric as usize] > 0)
                || rules.constraints.bounds[metric as usize].is_some()
        };
        let prefix: SmallVec<[LinkId; 16]> = rules.fixed[0].map_or_else(
            || rules.context.prefix.into(),
            |route| route.links().collect(),
        );
        // A route that is settled needs no guide, and a table costs as much as a whole search.
        let ends_at = |link: &LinkId| rules.topology.edge(*link).to == rules.ends[1];
        let is_settled = rules.fixed[0].is_some() || prefix.last().is_some_and(ends_at);
        let distances = Metric::ALL.map(|metric| {
            let is_needed = matters(metric) && !is_settled;
            is_needed.then(|| rules.topology.distances_to(rules.ends[1], metric))
        });
        Self {
            rules,
            medium,
            weights,
            watched: Vec::new(),
            prefix,
            distances,
        }
    }

    /// `Err` names a node that the best walk visits twice.
    fn run(&self) -> Result<Option<(Cost, M::Output)>, NodeId> {
        let (rules, topology) = (self.rules, self.rules.topology);
        let mut settled: Vec<Settled<M::State>> = Vec::with_capacity(32);
        let mut latest = vec![NONE; topology.node_count()];
        let mut positions: Vec<Position> = Vec::with_capacity(64);
        let mut open: BinaryHeap<Reverse<(Cost, u32)>> = BinaryHeap::with_capacity(64);
        self.expand(None, NONE, &mut positions, &mut open);
        while let Some(Reverse((_, index))) = open.pop() {
            if !rules.context.budget.spend(1) {
                break;
            }
            let position = positions[index as usize];
            let from = settled
                .get(position.parent as usize)
                .map(|parent| (&parent.state, parent.position.step.link));
            let Some(mut state) = self.medium.extend(from, position.step) else {
                continue;
            };
            let node = topology.edge(position.step.link).to;
            if node == rules.ends[1] {
                let back = std::iter::successors(Some(&position), |at| {
                    settled
                        .get(at.parent as usize)
                        .map(|parent| &parent.position)
                });
                let mut steps: Vec<Step> = back.map(|at| at.step).collect();
                steps.reverse();
                let head = |step: &Step| topology.edge(step.link).to;
                if let Some(again) = steps.iter().enumerate().find(|(at, step)| {
                    steps[..*at]
                        .iter()
                        .any(|earlier| head(earlier) == head(step))
                }) {
                    return Err(head(again.1));
                }
                match self.medium.finish(&steps) {
                    Some(output) => return Ok(Some((position.cost, output))),
                    None => continue,
                }
            }
            let minds_ports = topology.node(node).matrix.is_some() || self.medium.minds_ports(node);
            let mut rivals =
                std::iter::successors(settled.get(latest[node.index()] as usize), |label| {
                    settled.get(label.sibling as usize)
                });
            let mut compared = 0;
            let is_outdone = rivals.any(|rival| {
                compared += 1;
                self.is_as_good(&rival.position, &position, minds_ports)
                    && self.medium.outdoes(&rival.state, &mut state)
            });
            rules.context.budget.spend(compared / 32);
            if !is_outdone {
                settled.push(Settled {
                    position,
                    state,
                    sibling: latest[node.index()],
                });
                latest[node.index()] = settled.len() as u32 - 1;
                self.expand(
                    Some(&position),
                    latest[node.index()],
                    &mut positions,
                    &mut open,
                );
            }
        }
        Ok(None)
    }

    fn is_as_good(&self, rival: &Position, new: &Position, minds_ports: bool) -> bool {
        let is_free = |position: &Position| {
            position.depth as usize > self.prefix.len() || self.prefix.is_empty()
        };
        let bounds = self.rules.constraints.bounds.iter().enumerate();
        // The rival may yet have to pay for the spots that only the new label has touched.
        let rival_at_worst = Cost {
            misses: rival.cost.misses + (new.touched & !rival.touched).count_ones(),
            ..rival.cost
        };
        rival_at_worst <= new.cost
            && rival.next_waypoint == new.next_waypoint
            && new.crossed & !rival.crossed == 0
            && rival.visited & !new.visited == 0
            && (!minds_ports || rival.step.link == new.step.link)
            && (is_free(rival) || rival.depth == new.depth)
            && bounds.clone().all(|(metric, bound)| {
                bound.is_none() || rival.metrics[metric] <= new.metrics[metric]
            })
    }

    fn expand(
        &self,
        from: Option<&Position>,
        parent: u32,
        positions: &mut Vec<Position>,
        open: &mut BinaryHeap<Reverse<(Cost, u32)>>,
    ) {
        let (rules, topology) = (self.rules, self.rules.topology);
        let node = from.map_or(rules.ends[0], |from| topology.edge(from.step.link).to);
        let (before, depth) = (
            from.map(|from| from.step.link),
            from.map_or(0, |from| from.depth as usize),
        );
        let ways = if from.is_some() {
            self.medium.ways_through(node)
        } else {
            [true, false]
        };
        for link in topology.outgoing(node).iter().copied() {
            let to = topology.edge(link).to;
            let follows_prefix = match self.prefix.get(depth) {
                Some(wanted) => link == *wanted,
                None if rules.fixed[0].is_some() => false,
                None => {
                    (depth > self.prefix.len() || !rules.context.not_next.contains(&link))
                        && !self
                            .prefix
                            .iter()
                            .any(|taken| topology.edge(*taken).to == to)
                }
            };
            if !follows_prefix || to == rules.ends[0] || to == node || !rules.admits(link) {
                continue;
            }
            let is_end = to == rules.ends[1];
            if is_end && depth + 1 < self.prefix.len() {
                continue;
            }
            let has_way = |direction: usize| {
                rules.crossing(before, Some(link), direction).is_some()
                    && (!is_end || rules.crossing(Some(link), None, direction).is_some())
            };
            if (before.is_none() || is_end || topology.node(node).matrix.is_some())
                && !(0..rules.directions()).all(has_way)
            {
                continue;
            }
            for regenerates in [false, true]
                .into_iter()
                .filter(|regenerates| ways[usize::from(*regenerates)])
            {
                let is_as_fixed = rules.fixed[0]
                    .and_then(|route| route.hops.get(depth))
                    .is_none_or(|hop| hop.regenerated == regenerates);
                if let Some((estimate, position)) = self
                    .advance(from, parent, Step { link, regenerates })
                    .filter(|_| is_as_fixed)
                {
                    open.push(Reverse((estimate, positions.len() as u32)));
                    positions.push(position);
                }
            }
        }
    }

    /// The position after `step`, and a lower bound of the whole route's cost.
    fn advance(
        &self,
        from: Option<&Position>,
        parent: u32,
        step: Step,
    ) -> Option<(Cost, Position)> {
        let (rules, topology, objective) = (
            self.rules,
            self.rules.topology,
            &self.rules.constraints.objective,
        );
        let edge = topology.edge(step.link);
        let start = || Position {
            cost: Cost::default(),
            parent,
            step,
            depth: 0,
            next_waypoint: self.skip_reached(0, edge.from),
            crossed: 0,
            touched: 0,
            visited: 0,
            metrics: [0; 4],
        };
        let mut at = from.copied().unwrap_or_else(start);
        (at.parent, at.step, at.depth) = (parent, step, at.depth + 1);
        if let Some(bit) = self
            .watched
            .iter()
            .position(|node| *node == edge.to)
            .map(|index| 1 << index)
        {
            at.visited = Some(at.visited).filter(|visited| visited & bit == 0)? | bit;
        }
        if let Some((spot, is_strict)) = rules.waypoints.get(at.next_waypoint as usize) {
            match spot.is_passed_by(topology, step.link) {
                true => at.next_waypoint = self.skip_reached(at.next_waypoint + 1, edge.to),
                false if *is_strict => return None,
                false => {}
            }
        }
        for (index, spot) in rules.to_cross.iter().enumerate() {
            let is_wish = index >= rules.constraints.cross.len();
            if spot.is_passed_by(topology, step.link) || (is_wish && rules.touches(spot, step.link))
            {
                at.crossed |= 1 << index;
            }
        }
        at.cost.regenerators += u32::from(step.regenerates);
        self.count_misses(&mut at);
        let mut to_go = self.weights.map_or(0, |weights| (weights.to_go)(edge.to));
        at.cost.metric += self.weights.map_or(0, |weights| (weights.link)(step.link));
        for metric in Metric::ALL {
            let (index, own) = (metric as usize, edge.metrics[metric]);
            at.metrics[index] += own;
            at.cost.tie += if objective.tie_breakers[index] {
                own
            } else {
                0
            };
            let rest = match self.distances[index] {
                Some(distances) => self.by_waypoint(&at, edge.to, metric, distances),
                None => 0,
            };
            if rest == u64::MAX {
                return None;
            }
            if rules.constraints.bounds[index].is_some_and(|bound| at.metrics[index] + rest > bound)
            {
                return None;
            }
            let weight = if self.weights.is_none() {
                u64::from(objective.weights[index])
            } else {
                0
            };
            (at.cost.metric, to_go) = (
                at.cost.metric + weight * own,
                to_go.saturating_add(weight * rest),
            );
        }
        if edge.to == rules.ends[1] {
            let required = (1 << rules.constraints.cross.len()) - 1;
            if (at.next_waypoint as usize) < rules.waypoints.len()
                || at.crossed & required != required
            {
                return None;
            }
            at.cost.misses += rules.to_cross.len() as u32 - at.crossed.count_ones();
        }
        Some((
            Cost {
                metric: at.cost.metric.saturating_add(to_go),
                ..at.cost
            },
            at,
        ))
    }

    /// Each spot to avoid is one miss, however many of the route's links touch it.
    fn count_misses(&self, at: &mut Position) {
        let link = at.step.link;
        for (index, spot) in (0..).zip(&self.rules.to_avoid) {
            let is_met = match spot {
                Spot::Node(node) => self.rules.topology.edge(link).to == *node,
                Spot::Links(_) => self.rules.touches(spot, link),
            };
            let bit = 1u64.checked_shl(index).unwrap_or(0);
            if is_met && at.touched & bit == 0 {
                at.touched |= bit;
                at.cost.misses += 1;
            }
        }
    }

    /// Passes the waypoints that name the node at which the route stands.
    fn skip_reached(&self, next: u32, node: NodeId) -> u32 {
        let rest = self.rules.waypoints.iter().skip(next as usize);
        next + rest
            .take_while(|(spot, _)| matches!(spot, Spot::Node(wanted) if *wanted == node))
            .count() as u32
    }

    /// The distance from `node` to the destination, by way of the next waypoint.
    fn by_waypoint(&self, at: &Position, node: NodeId, metric: Metric, distances: &[u64]) -> u64 {
        let via = match self.rules.waypoints.get(at.next_waypoint as usize) {
            Some((Spot::Node(via), _)) => *via,
            Some((Spot::Links(links), _)) if links.len() == 1 => {
                self.rules.topology.edge(links[0]).from
            }
            _ => return distances[node.index()],
        };
        self.rules.topology.distances_to(via, metric)[node.index()]
            .saturating_add(distances[via.index()])
    }
}
