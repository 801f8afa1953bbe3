//! The loop of the search: take the most promising partial route, and extend it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter::successors;

use super::graph::Graph;
use super::medium::{Arrival, Medium, Passing, Step, Weights};
use super::progress::Progress;
use crate::network::{NodeId, Topology};
use crate::routing::found::Cost;
use crate::routing::rules::Rules;

/// What setting a search up costs, in steps.
const STEPS_TO_START: u64 = 8;
const COMPARISONS_PER_STEP: u64 = 32;
/// After this many steps, or one for each node, a search makes sure that there is a way at all.
/// Most have ended by then, and one whose destination is cut off would flood the network.
const STEPS_BEFORE_DOUBT: usize = 128;
/// An index that no settled route has.
const NONE: u32 = u32::MAX;

pub struct Best<T> {
    pub cost: Cost,
    pub output: T,
}

/// `None` if there is no route, or the budget ends first.
pub fn search<M: Medium>(
    rules: &Rules<'_>,
    medium: &M,
    weights: Option<Weights<'_>>,
) -> Option<Best<M::Output>> {
    let budget = rules.context.budget;
    budget.spend(STEPS_TO_START);
    let mut graph = Graph::new(rules, weights);
    loop {
        let node = match Run::new(&graph, medium).complete() {
            Ok(best) => return best,
            Err(VisitedTwice(node)) => node,
        };
        if !graph.watch(node) {
            budget.spend(u64::MAX);
            return None;
        }
    }
}

/// The best walk has a loop through this node.
struct VisitedTwice(NodeId);

/// A partial route, as its last step and the settled route before that.
#[derive(Clone, Copy)]
struct Partial {
    parent: u32,
    step: Step,
    progress: Progress,
}

/// A partial route that the medium has accepted, and that none before it dominates.
struct Settled<S> {
    partial: Partial,
    state: S,
    /// The one that was settled before it at the same node.
    sibling: u32,
}

/// Of two with the same bound, the older comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Queued {
    lower_bound: Cost,
    partial: u32,
}

struct Run<'a, M: Medium> {
    graph: &'a Graph<'a>,
    medium: &'a M,
    /// The medium sees a route only when it leaves the queue, since most never do.
    queue: BinaryHeap<Reverse<Queued>>,
    partials: Vec<Partial>,
    settled: Vec<Settled<M::State>>,
    /// By node, the last route that was settled there.
    latest: Vec<u32>,
}

fn first_revisited(topology: &Topology, steps: &[Step]) -> Option<NodeId> {
    let head = |step: &Step| topology.edge(step.link).to;
    steps.iter().enumerate().find_map(|(at, step)| {
        let node = head(step);
        steps[..at]
            .iter()
            .map(head)
            .find(|earlier| *earlier == node)
    })
}

impl<'a, M: Medium> Run<'a, M> {
    fn new(graph: &'a Graph<'a>, medium: &'a M) -> Self {
        Self {
            graph,
            medium,
            queue: BinaryHeap::with_capacity(64),
            partials: Vec::with_capacity(64),
            settled: Vec::with_capacity(32),
            latest: vec![NONE; graph.rules.topology.node_count()],
        }
    }

    fn settled(&self, index: u32) -> Option<&Settled<M::State>> {
        self.settled.get(index as usize)
    }

    fn complete(mut self) -> Result<Option<Best<M::Output>>, VisitedTwice> {
        let rules = self.graph.rules;
        let doubts_at = STEPS_BEFORE_DOUBT.min(rules.topology.node_count());
        let mut steps_taken = 0;
        self.expand(rules.ends.source, NONE);
        while let Some(Reverse(queued)) = self.queue.pop() {
            if !rules.context.budget.spend(1) {
                break;
            }
            steps_taken += 1;
            if steps_taken == doubts_at && !self.graph.joins_the_ends() {
                break;
            }
            let partial = self.partials[queued.partial as usize];
            let from = self.settled(partial.parent).map(|parent| Arrival {
                link: parent.partial.step.link,
                state: &parent.state,
            });
            let Some(mut state) = self.medium.extend(from.as_ref(), partial.step) else {
                continue;
            };

            let node = rules.topology.edge(partial.step.link).to;
            if node == rules.ends.destination {
                let steps = self.steps_of(&partial);
                if let Some(node) = first_revisited(rules.topology, &steps) {
                    return Err(VisitedTwice(node));
                }
                if let Some(output) = self.medium.finish(&steps) {
                    let cost = partial.progress.cost;
                    return Ok(Some(Best { cost, output }));
                }
            } else if !self.is_dominated(node, &partial, &mut state) {
                let index = self.settled.len() as u32;
                let sibling = std::mem::replace(&mut self.latest[node.index()], index);
                self.settled.push(Settled {
                    partial,
                    state,
                    sibling,
                });
                self.expand(node, index);
            }
        }
        Ok(None)
    }

    fn steps_of(&self, last: &Partial) -> Vec<Step> {
        let backward = successors(Some(last), |at| Some(&self.settled(at.parent)?.partial));
        let mut steps: Vec<Step> = backward.map(|at| at.step).collect();
        steps.reverse();
        steps
    }

    /// Several rivals may dominate a route together, each for a part of its state.
    fn is_dominated(&self, node: NodeId, new: &Partial, state: &mut M::State) -> bool {
        let rules = self.graph.rules;
        let has_matrix = rules.topology.node(node).matrix.is_some();
        let minds_ports = has_matrix || self.medium.minds_ports(node);

        let latest = self.settled(self.latest[node.index()]);
        let mut comparisons = 0;
        let mut is_dominated = false;
        for rival in successors(latest, |rival| self.settled(rival.sibling)) {
            comparisons += 1;
            is_dominated = (!minds_ports || rival.partial.step.link == new.step.link)
                && self.graph.dominates(&rival.partial.progress, &new.progress)
                && self.medium.dominates(&rival.state, state);
            if is_dominated {
                break;
            }
        }
        rules
            .context
            .budget
            .spend(comparisons / COMPARISONS_PER_STEP);
        is_dominated
    }

    /// Queues each step that may follow the settled route `parent`, which stands at `node`.
    fn expand(&mut self, node: NodeId, parent: u32) {
        let graph = self.graph;
        let from = self.settled(parent).map(|settled| settled.partial);
        let before = from.map(|from| from.step.link);
        let so_far = from.map_or_else(|| graph.start(), |from| from.progress);
        let passing = match from {
            Some(_) => self.medium.passing(node),
            None => Passing::Transparent,
        };
        for &link in graph.rules.topology.outgoing(node) {
            if !graph.may_follow(before, so_far.depth as usize, link) {
                continue;
            }
            for &regenerates in passing.choices() {
                let step = Step { link, regenerates };
                let mut progress = so_far;
                if let Some(lower_bound) = graph.advance(&mut progress, step) {
                    let partial = self.partials.len() as u32;
                    self.partials.push(Partial {
                        parent,
                        step,
                        progress,
                    });
                    self.queue.push(Reverse(Queued {
                        lower_bound,
                        partial,
                    }));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::network::fixtures::{link, topology};
    use crate::network::{Bitmap, Ledger, LinkId, Metric, Status};
    use crate::routing::availability::Availability;
    use crate::routing::budget::Budget;
    use crate::routing::context::Context;
    use crate::routing::fixtures::{all_routes, any_graph, request, with_context};
    use crate::routing::request::{Place, Waypoint};
    use crate::routing::rules::Course;
    use crate::routing::search::medium::Anything;
    use crate::routing::trace::Trace;

    #[test]
    fn a_destination_that_is_cut_off_costs_few_steps_and_is_waited_for_at_the_cut() {
        // A chain of 1,000 nodes, whose last three lie behind the one link that is down.
        let name = |at: u32| format!("n{at}");
        let mut links = Vec::from_iter((1..1000).map(|at| link(&name(at - 1), &name(at), 1)));
        links[996].status = Status::Down;
        let topology = topology(links);
        let search_to = |destination| {
            let (ledger, budget, trace) = (Ledger::default(), Budget::default(), Trace::default());
            let availability = Availability {
                trace: Some(&trace),
                ..Availability::of(&ledger)
            };
            let context = Context::new(&topology, availability, &budget);
            let request = request("n0", destination);
            let rules = Rules::new(context, &request, &request.forward, Course::There).unwrap();
            let metric = search(&rules, &Anything, None).map(|best| best.cost.metric);
            let steps = Budget::DEFAULT_STEPS - budget.left();
            (metric, steps, trace.finish().closed_links)
        };

        assert_eq!(search_to("n996").0, Some(996));
        let (metric, steps, closed) = search_to("n999");
        assert_eq!(metric, None);
        assert!(steps < 200, "{steps}");
        let mut cut = Bitmap::default();
        cut.add(topology.link_id("n996-n997").unwrap().0);
        assert_eq!(closed, cut);
    }

    proptest! {
        #![proptest_config(crate::laws::config())]

        /// A waypoint makes loops pay, and a bound makes the cheaper partial route the worse one.
        #[test]
        fn the_search_agrees_with_brute_force(links in any_graph(), hops in 2..6u64) {
            let topology = topology(links);
            prop_assume!(topology.node_id("C").is_some());
            let mut request = request("A", "F");
            request.forward.bounds[Metric::Hops] = Some(hops);
            request.forward.include.push(Waypoint {
                place: Place::Node("C".into()),
                strict: false,
            });
            let found = with_context(&topology, &Ledger::default(), |context| {
                let rules = Rules::new(context, &request, &request.forward, Course::There);
                search(&rules.unwrap(), &Anything, None)
            });

            let is_allowed = |route: &Vec<LinkId>| {
                route.len() as u64 <= hops && topology.describe(route).contains('C')
            };
            let allowed = all_routes(&topology).into_iter().filter(is_allowed);
            let least = allowed.map(|route| topology.metric_along(route, Metric::Te)).min();
            prop_assert_eq!(found.map(|best| best.cost.metric), least);
        }
    }
}
