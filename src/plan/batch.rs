//! Serving the demands of a batch one after the other.
//!
//! The first pass keeps each to its shortest route, as GNPy does. So a demand that is served by
//! a detour, in the second pass, never takes the room of one that GNPy would serve. Each priority has
//! both its passes before a weaker one has any. Last, a disjoint set that has a blocked demand is
//! routed anew, or else gives its room to others.

use super::allocation::{Allocation, Problem, Solution, with_context};
use super::demand::{Decision, Demand};
use super::options::Progress;
use super::sets::{Group, blocked_with, note_for};
use crate::network::{Connection, Ledger};
use crate::routing::{Context, Failure, Objective, Reason};

pub struct Batch<'a> {
    allocation: Allocation<'a>,
    /// By demand, why it is blocked. A demand that is neither served nor blocked awaits its turn.
    failures: Vec<Option<Failure>>,
    /// By demand, what had to be given up when its set was routed anew.
    notes: Vec<Vec<String>>,
    /// False for a caller that does not ask why a demand is blocked.
    explains: bool,
}

/// GNPy knows no protection, regenerators or objectives, and the shortest route need not suit them.
fn has_first_pass(demand: &Demand) -> bool {
    let request = demand.request();
    let is_plain = !demand.is_protected() && !request.wdm.regeneration;
    !demand.partners.is_empty() || (is_plain && request.forward.objective == Objective::default())
}

impl<'a> Batch<'a> {
    fn new(problem: &'a Problem, explains: bool) -> Self {
        Self {
            allocation: Allocation::new(problem),
            failures: problem
                .demands
                .iter()
                .map(|demand| demand.failure.clone())
                .collect(),
            notes: vec![Vec::new(); problem.demands.len()],
            explains,
        }
    }

    pub fn greedy(problem: &'a Problem, report: &mut dyn FnMut(Progress)) -> Self {
        let mut batch = Self::new(problem, true);
        batch.serve_in_turn(true, &|| false, report);
        batch
    }

    /// The greedy solution, or a part of it if it is interrupted.
    pub fn greedy_solution(problem: &'a Problem, is_interrupted: &dyn Fn() -> bool) -> Solution {
        let mut batch = Self::new(problem, false);
        batch.serve_in_turn(true, is_interrupted, &mut |_| {});
        batch.allocation.into_solution()
    }

    /// Starts from `solution`, and serves what that leaves as far as it can be.
    pub fn from_solution(problem: &'a Problem, solution: Solution) -> Self {
        let mut batch = Self::new(problem, true);
        for (at, connections) in solution.into_iter().enumerate() {
            batch.allocation.book(at, connections);
        }
        // In another's plan, a partner need not be on the route of its own first pass.
        batch.serve_in_turn(false, &|| false, &mut |_| {});
        batch
    }

    pub fn ledger(&self) -> &Ledger {
        self.allocation.ledger()
    }

    pub fn solution(&self) -> &Solution {
        self.allocation.solution()
    }

    /// The decisions will follow `earlier` others in one list, so their indexes of each other are
    /// shifted by that.
    pub fn decisions(self, earlier: usize) -> Vec<Decision> {
        let demands = self.demands().iter().cloned();
        let answers = self
            .allocation
            .into_solution()
            .into_iter()
            .zip(self.failures);
        let mut decisions = Vec::new();
        for ((mut demand, notes), (connections, failure)) in demands.zip(self.notes).zip(answers) {
            demand.notes.extend(notes);
            if earlier > 0 {
                demand.all_or_nothing_set = demand
                    .all_or_nothing_set
                    .iter()
                    .map(|at| at + earlier)
                    .collect();
                demand
                    .partners
                    .iter_mut()
                    .for_each(|partner| partner.request += earlier);
            }
            decisions.push(Decision {
                result: failure.map_or(Ok(connections), Err),
                ..Decision::pending(demand)
            });
        }
        decisions
    }

    fn demands(&self) -> &'a [Demand] {
        &self.allocation.problem.demands
    }

    /// The places of the demands in the order of their turns, each with whether that is its first.
    fn turns(&self) -> Vec<(usize, bool)> {
        let places = 0..self.demands().len();
        let mut turns: Vec<_> = places.flat_map(|at| [(at, true), (at, false)]).collect();
        turns.sort_by_key(|(at, is_first_pass)| {
            let demand = &self.demands()[*at];
            let may_take_any_label = demand.request().forward.wanted_labels().next().is_none();
            (demand.priority(), !is_first_pass, may_take_any_label)
        });
        turns
    }

    fn is_decided(&self, at: usize) -> bool {
        self.allocation.is_served(at) || self.failures[at].is_some()
    }

    fn serve_in_turn(
        &mut self,
        keeps_routes: bool,
        is_interrupted: &dyn Fn() -> bool,
        report: &mut dyn FnMut(Progress),
    ) {
        let total = self.demands().len();
        let mut done = (0..total).filter(|at| self.is_decided(*at)).count();
        for (at, is_first_pass) in self.turns() {
            if is_interrupted() {
                return;
            }
            if self.is_decided(at) {
                continue;
            }
            if is_first_pass && keeps_routes && has_first_pass(&self.demands()[at]) {
                self.serve_on_own_route(at);
            } else {
                self.serve_on_any_route(at);
            }
            done += usize::from(self.is_decided(at));
            report(Progress {
                things: "requests",
                done,
                total,
            });
        }

        let groups = &self.allocation.problem.groups;
        groups.iter().for_each(|group| self.make_room_in(group));
        if self.block_partial_sets(0..total) {
            self.serve_in_freed_room();
        }
    }

    fn serve_on_own_route(&mut self, at: usize) {
        let demand = &self.demands()[at];
        let Some(prefix) = &demand.route else { return };
        let search = |context: Context<'_>| demand.search(Context { prefix, ..context });
        if let Some(connections) = self.allocation.beside_partners(at, search) {
            self.allocation.book(at, connections);
        }
    }

    fn serve_on_any_route(&mut self, at: usize) {
        self.failures[at] = match self.allocation.serve(at) {
            true => None,
            false if self.explains => Some(self.allocation.explain(at)),
            false => Some(Failure::new(Reason::NoResource, "")),
        };
    }

    /// Returns whether any set was served only in part.
    fn block_partial_sets(&mut self, demands: impl Iterator<Item = usize>) -> bool {
        let partial = self.allocation.release_partial_sets(demands);
        for (at, missing) in &partial {
            self.failures[*at] = Some(blocked_with(&self.demands()[*missing]));
            self.notes[*at].clear();
        }
        !partial.is_empty()
    }

    /// Gives each blocked demand another turn, and each blocked set one as a whole.
    fn serve_in_freed_room(&mut self) {
        let problem = self.allocation.problem;
        let mut is_tried = vec![false; problem.demands.len()];
        let mut group_of = vec![None; problem.demands.len()];
        for group in &problem.groups {
            group
                .members
                .iter()
                .for_each(|at| group_of[*at] = Some(group));
        }
        for (at, _) in self.turns() {
            let demand = &problem.demands[at];
            let lacks_room = |failure: &Failure| {
                matches!(failure.reason, Reason::NoResource | Reason::NoJointSolution)
                    || demand.is_protected()
                    || demand.request().wdm.regeneration
            };
            let is_worth_a_turn = self.failures[at].as_ref().is_some_and(lacks_room);
            if is_tried[at] || demand.failure.is_some() || !is_worth_a_turn {
                continue;
            }
            let alone = [at];
            let members = if demand.all_or_nothing_set.is_empty() {
                &alone
            } else {
                &*demand.all_or_nothing_set
            };
            let mut former = Vec::new();
            for &member in members {
                is_tried[member] = true;
                former.push((member, self.failures[member].clone()));
                self.serve_on_any_route(member);
            }
            if members.len() > 1 {
                let group = group_of[at];
                group.inspect(|group| self.make_room_in(group));
                let moved = group.map_or(members, |group| &group.members);
                self.block_partial_sets(moved.iter().chain(members).copied());
                // The first reasons are those of routes that were chosen with regard to each other.
                for (member, failure) in former {
                    if !self.allocation.is_served(member) && failure.is_some() {
                        self.failures[member] = failure;
                    }
                }
            }
        }
    }

    fn make_room_in(&mut self, group: &Group) {
        for (place, at) in group.members.iter().enumerate() {
            if !self.allocation.is_served(*at) && self.demands()[*at].failure.is_none() {
                self.make_room(group, place);
            }
        }
    }

    /// Serves the member at `blocked`, if those that are served can make way. None of them is given
    /// up for it.
    fn make_room(&mut self, group: &Group, blocked: usize) {
        let all = 0..group.members.len();
        let served = all.filter(|place| self.allocation.is_served(group.members[*place]));
        let places: Vec<usize> = std::iter::once(blocked).chain(served).collect();
        let members: Vec<usize> = places.iter().map(|place| group.members[*place]).collect();
        let demands: Vec<&Demand> = members.iter().map(|at| &self.demands()[*at]).collect();
        let former: Solution = members
            .iter()
            .map(|at| self.allocation.release(*at))
            .collect();

        let protects_neighbours = self.allocation.problem.protects_neighbours;
        let anew = group.reassign(&places, &demands, self.ledger(), protects_neighbours);
        let Some(anew) = anew.filter(|anew| self.book_with_standbys(&members, &anew.connections))
        else {
            for (at, connections) in members.into_iter().zip(former) {
                self.allocation.book(at, connections);
            }
            return;
        };
        let note = format!(
            "its set is routed anew, so that {} is served",
            demands[0].name
        );
        for at in members {
            self.failures[at] = None;
            self.notes[at].push(note.clone());
            self.notes[at].extend(anew.conceded.iter().map(note_for));
        }
    }

    /// Books all working paths, and then their standbys. False if one of those has no room.
    fn book_with_standbys(&mut self, members: &[usize], working: &[Connection]) -> bool {
        let problem = self.allocation.problem;
        for (at, connection) in members.iter().zip(working) {
            self.allocation.book(*at, vec![connection.clone()]);
        }
        let is_whole = members.iter().zip(working).all(|(at, connection)| {
            let demand = &problem.demands[*at];
            self.allocation.release(*at);
            let complete = |context: Context<'_>| demand.completed(context, connection.clone());
            let found = with_context(
                demand,
                self.ledger(),
                &[],
                problem.protects_neighbours,
                complete,
            );
            found
                .map(|connections| self.allocation.book(*at, connections))
                .is_some()
        });
        if !is_whole {
            members
                .iter()
                .for_each(|at| drop(self.allocation.release(*at)));
        }
        is_whole
    }
}

#[cfg(test)]
mod tests {
    use std::ops::RangeInclusive;
    use std::sync::Arc;

    use super::*;
    use crate::control::{NetworkRef, TunnelSpec};
    use crate::import::Synchronization;
    use crate::network::Topology;
    use crate::network::fixtures::{topology, triangle_links};
    use crate::plan::sets::separate;
    use crate::routing::Disjointness;
    use crate::routing::fixtures::request;

    fn triangle(labels: RangeInclusive<i32>) -> Arc<Topology> {
        Arc::new(topology(triangle_links(labels)))
    }

    /// The route of a request to B from each source, or why it has none. Their ids count from 0.
    fn routes(network: &Arc<Topology>, sources: &[&str], sets: &[Synchronization]) -> Vec<String> {
        let demand = |(id, source): (usize, &&str)| {
            let spec = TunnelSpec::single(NetworkRef::default(), request(source, "B"));
            Demand::new(id.to_string().into(), id, spec, network.clone())
        };
        let mut demands: Vec<Demand> = sources.iter().enumerate().map(demand).collect();
        let problem = Problem {
            ledger: Ledger::default(),
            groups: separate(&mut demands, sets),
            demands,
            protects_neighbours: true,
        };
        let describe = |decision: Decision| match decision.result {
            Ok(connections) => network.describe(&connections[0].forward.link_list()),
            Err(failure) => failure.reason.name().into(),
        };
        let decisions = Batch::greedy(&problem, &mut |_| {}).decisions(0);
        decisions.into_iter().map(describe).collect()
    }

    fn pair(ids: [&str; 2], is_relaxable: bool) -> [Synchronization; 1] {
        [Synchronization {
            ids: ids.map(String::from).into(),
            disjointness: Disjointness::LINK,
            is_relaxable,
        }]
    }

    #[test]
    fn a_detour_takes_only_what_the_shortest_routes_leave() {
        let one_slot = triangle(-3..=3);
        assert_eq!(routes(&one_slot, &["A", "A"], &[]), ["A-B", "A-C-B"]);
        assert_eq!(
            routes(&one_slot, &["A", "A", "C"], &[]),
            ["A-B", "no-resource", "C-B"]
        );
    }

    #[test]
    fn a_disjoint_set_shares_no_link_and_its_last_request_has_the_shortest_route() {
        let found = routes(&triangle(-99..=99), &["A", "A"], &pair(["0", "1"], false));
        assert_eq!(found, ["A-C-B", "A-B"]);
    }

    #[test]
    fn half_a_set_gives_its_room_to_others_unless_the_set_is_relaxable() {
        let found = |is_relaxable| {
            let sources = ["C", "A", "A", "A"];
            routes(&triangle(-3..=3), &sources, &pair(["1", "2"], is_relaxable))
        };
        assert_eq!(
            found(false),
            ["C-B", "no-resource", "no-joint-solution", "A-B"]
        );
        assert_eq!(found(true), ["C-B", "no-resource", "A-B", "no-resource"]);
    }
}
