//! The graph as one search sees it: which steps may follow a partial route, and what they cost.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::medium::{Step, Weights};
use super::progress::Progress;
use crate::network::{Distances, LinkId, Metric, NodeId, PerMetric, Side};
use crate::routing::found::Cost;
use crate::routing::rules::{Checkpoint, Rules};
use crate::routing::spot::Spot;

pub struct Graph<'a> {
    pub rules: &'a Rules<'a>,
    weights: Option<Weights<'a>>,
    /// The nodes that a route may not visit twice.
    watched: Vec<NodeId>,
    /// The links that the route must start with.
    prefix: SmallVec<[LinkId; 16]>,
    /// To the destination, for each metric that is weighed or bounded.
    distances: PerMetric<Option<Distances<'a>>>,
}

impl<'a> Graph<'a> {
    pub fn new(rules: &'a Rules<'a>, weights: Option<Weights<'a>>) -> Self {
        let destination = rules.ends.destination;
        let prefix: SmallVec<[LinkId; 16]> = match rules.fixed.forward {
            Some(route) => route.links().collect(),
            None => rules.context.prefix.into(),
        };

        // A route that is settled needs no guide, and a table costs as much as a whole search.
        let ends_route = |link: &LinkId| rules.topology.edge(*link).to == destination;
        let is_settled = rules.fixed.forward.is_some() || prefix.last().is_some_and(ends_route);
        let distances = PerMetric::from_fn(|metric| {
            let is_weighed = weights.is_none() && rules.constraints.objective.weights[metric] > 0;
            let is_bounded = rules.constraints.bounds[metric].is_some();
            let is_needed = (is_weighed || is_bounded) && !is_settled;
            let topology = rules.topology;
            is_needed.then(|| match &rules.checkpoints[..] {
                [] => topology.distances_between(rules.ends, metric),
                // They may lie anywhere.
                _ => topology.distances_to(destination, metric),
            })
        });
        Self {
            rules,
            weights,
            watched: Vec::new(),
            prefix,
            distances,
        }
    }

    /// False if no more nodes can be watched.
    pub fn watch(&mut self, node: NodeId) -> bool {
        self.watched.push(node);
        self.watched.len() <= u128::BITS as usize
    }

    /// Whether any walk over admitted links does. It goes back from the destination, so it soon
    /// ends where that is cut off, and the trace then has the closed links around it.
    pub fn joins_the_ends(&self) -> bool {
        let rules = self.rules;
        let mut is_reached = vec![false; rules.topology.node_count()];
        is_reached[rules.ends.destination.index()] = true;
        let mut frontier = VecDeque::from([rules.ends.destination]);
        while let Some(node) = frontier.pop_front() {
            for &link in rules.topology.incoming(node) {
                let before = rules.topology.edge(link).from;
                if is_reached[before.index()] || !rules.admits(link) {
                    continue;
                }
                if before == rules.ends.source {
                    return true;
                }
                is_reached[before.index()] = true;
                frontier.push_back(before);
            }
        }
        false
    }

    /// The progress of a route that has no link yet.
    pub fn start(&self) -> Progress {
        Progress {
            next_checkpoint: self.skip_reached(0, self.rules.ends.source),
            ..Progress::default()
        }
    }

    pub fn dominates(&self, settled: &Progress, new: &Progress) -> bool {
        // On the prefix and just after it, what may follow depends on the depth.
        let is_free = self.prefix.is_empty() || settled.depth as usize > self.prefix.len();
        (is_free || settled.depth == new.depth)
            && settled.dominates(new, &self.rules.constraints.bounds)
    }

    /// Whether a route of `depth` links, the last of which is `before`, may go on over `link`.
    pub fn may_follow(&self, before: Option<LinkId>, depth: usize, link: LinkId) -> bool {
        let rules = self.rules;
        let edge = rules.topology.edge(link);
        let turns_back = edge.to == rules.ends.source || edge.to == edge.from;
        if !self.keeps_to_prefix(depth, link) || turns_back || !rules.admits(link) {
            return false;
        }
        let is_last = edge.to == rules.ends.destination;
        if is_last && depth + 1 < self.prefix.len() {
            return false;
        }

        let has_matrix = rules.topology.node(edge.from).matrix.is_some();
        let may_be_barred = before.is_none() || is_last || has_matrix;
        let has_way = |direction| {
            rules.crossing(before, link, direction).is_some()
                && (!is_last
                    || rules
                        .sets_at_end(Side::Destination, link, direction)
                        .is_some())
        };
        !may_be_barred || rules.directions().all(has_way)
    }

    fn keeps_to_prefix(&self, depth: usize, link: LinkId) -> bool {
        let rules = self.rules;
        if let Some(wanted) = self.prefix.get(depth) {
            return link == *wanted;
        }
        if rules.fixed.forward.is_some() {
            return false;
        }
        if depth == self.prefix.len() && rules.context.not_next.contains(&link) {
            return false;
        }
        let head = |link: LinkId| rules.topology.edge(link).to;
        self.prefix.iter().all(|taken| head(*taken) != head(link))
    }

    /// Moves `at` on by one step, and returns a lower bound of the whole route's cost. `None` if
    /// the route can no longer meet the constraints.
    pub fn advance(&self, at: &mut Progress, step: Step) -> Option<Cost> {
        let rules = self.rules;
        let fixed_hop = rules
            .fixed
            .forward
            .and_then(|route| route.hops.get(at.depth as usize));
        if fixed_hop.is_some_and(|hop| hop.regenerated != step.regenerates) {
            return None;
        }
        let node = rules.topology.edge(step.link).to;
        at.depth += 1;
        at.cost.regenerators += u32::from(step.regenerates);
        self.visit(at, node)?;
        self.pass_checkpoint(at, step.link)?;
        self.note_crossings(at, step.link);
        self.count_misses(at, step.link);
        let to_go = self.add_metrics(at, step.link)?;
        if node == rules.ends.destination {
            self.arrive(at)?;
        }
        Some(Cost {
            metric: at.cost.metric.saturating_add(to_go),
            ..at.cost
        })
    }

    fn visit(&self, at: &mut Progress, node: NodeId) -> Option<()> {
        if let Some(index) = self.watched.iter().position(|watched| *watched == node) {
            let bit = 1 << index;
            if at.visited & bit != 0 {
                return None;
            }
            at.visited |= bit;
        }
        Some(())
    }

    fn next_checkpoint(&self, at: &Progress) -> Option<&Checkpoint> {
        self.rules.checkpoints.get(at.next_checkpoint as usize)
    }

    fn pass_checkpoint(&self, at: &mut Progress, link: LinkId) -> Option<()> {
        let topology = self.rules.topology;
        if let Some(next) = self.next_checkpoint(at) {
            if next.spot.is_passed_by(topology, link) {
                let node = topology.edge(link).to;
                at.next_checkpoint = self.skip_reached(at.next_checkpoint + 1, node);
            } else if next.is_strict {
                return None;
            }
        }
        Some(())
    }

    /// Passes the checkpoints that name the node at which the route stands.
    fn skip_reached(&self, next: u32, node: NodeId) -> u32 {
        let is_here =
            |checkpoint: &&Checkpoint| matches!(checkpoint.spot, Spot::Node(at) if at == node);
        let ahead = self.rules.checkpoints.iter().skip(next as usize);
        next + ahead.take_while(is_here).count() as u32
    }

    fn note_crossings(&self, at: &mut Progress, link: LinkId) {
        let rules = self.rules;
        for (index, spot) in rules.to_cross.iter().enumerate() {
            // A wish is also met by the way back.
            let is_wish = index >= rules.constraints.cross.len();
            if spot.is_passed_by(rules.topology, link) || (is_wish && rules.touches(spot, link)) {
                at.crossed |= 1 << index;
            }
        }
    }

    /// Each spot to avoid is one miss, however many of the route's links touch it.
    fn count_misses(&self, at: &mut Progress, link: LinkId) {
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

    /// Returns a lower bound of the cost still to come. `None` if a bound cannot be kept.
    fn add_metrics(&self, at: &mut Progress, link: LinkId) -> Option<u64> {
        let constraints = self.rules.constraints;
        let edge = self.rules.topology.edge(link);
        let mut to_go = 0;
        if let Some(weights) = self.weights {
            to_go = (weights.to_go)(edge.to);
            at.cost.metric += (weights.link)(link);
        }
        for metric in Metric::ALL {
            let own = edge.metrics[metric];
            at.metrics[metric] += own;
            if constraints.objective.tie_breakers[metric] {
                at.cost.tie += own;
            }
            let rest = self.distance_left(at, edge.to, metric)?;
            if constraints.bounds[metric].is_some_and(|bound| at.metrics[metric] + rest > bound) {
                return None;
            }
            if self.weights.is_none() {
                let weight = u64::from(constraints.objective.weights[metric]);
                at.cost.metric += weight * own;
                to_go = to_go.saturating_add(weight * rest);
            }
        }
        Some(to_go)
    }

    /// From `node` to the destination, by way of the next checkpoint. `None` if there is no way.
    fn distance_left(&self, at: &Progress, node: NodeId, metric: Metric) -> Option<u64> {
        let Some(distances) = self.distances[metric] else {
            return Some(0);
        };
        let topology = self.rules.topology;
        let via = match self.next_checkpoint(at).map(|next| &next.spot) {
            Some(Spot::Node(via)) => Some(*via),
            Some(Spot::Links(links)) if links.len() == 1 => Some(topology.edge(links[0]).from),
            _ => None,
        };
        let distance = match via {
            Some(via) => {
                let to_via = topology.distances_to(via, metric).from(node);
                to_via.saturating_add(distances.from(via))
            }
            None => distances.from(node),
        };
        (distance != u64::MAX).then_some(distance)
    }

    /// At the destination, all that must be passed has been, and each wish not met is a miss.
    fn arrive(&self, at: &mut Progress) -> Option<()> {
        let required = (1 << self.rules.constraints.cross.len()) - 1;
        if self.next_checkpoint(at).is_some() || at.crossed & required != required {
            return None;
        }
        at.cost.misses += self.rules.to_cross.len() as u32 - at.crossed.count_ones();
        Some(())
    }
}
