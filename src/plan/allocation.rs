//! Which demand has which routes and slots. The greedy policies and the optimizer both book here.

use super::demand::Demand;
use super::sets::Group;
use crate::hints::listed;
use crate::model::Preference;
use crate::network::{Connection, Holder, Ledger, Side, Topology};
use crate::routing::{
    Availability, Budget, Context, Disjointness, Failure, Objective, Partner, Risk, risks,
    shared_risk,
};

/// The demands of one year, of which there is at least one. All are in one network.
#[derive(Clone)]
pub struct Problem {
    /// What is taken already, and stays.
    pub ledger: Ledger,
    pub demands: Vec<Demand>,
    /// The disjoint sets that have routes.
    pub groups: Vec<Group>,
    /// No channel may leave another short, as on a server.
    pub protects_neighbours: bool,
}

impl Problem {
    pub fn topology(&self) -> &Topology {
        &self.demands[0].topology
    }

    /// The policy gives its objective to each path that states none of its own.
    pub fn with_policy(mut self, preference: Preference) -> Self {
        for path in self.demands.iter_mut().flat_map(|demand| &mut demand.paths) {
            if path.forward.objective == Objective::default() {
                path.forward.objective = preference.objective();
            }
        }
        self
    }
}

/// By demand, a connection for each of its paths. A demand that is blocked has none.
pub type Solution = Vec<Vec<Connection>>;

/// What the working path of `demand` must keep clear of, to be disjoint from `other`.
pub fn risks_for(demand: &Demand, other: &Connection, disjointness: Disjointness) -> Vec<Risk> {
    let topology = &*demand.topology;
    let mut avoid = risks(topology, other, disjointness);
    if disjointness.node {
        // It may share an end with the other, but not pass through one.
        let ends = Side::BOTH.map(|side| topology.find_node(&demand.request().end(side).node));
        let edges = other.forward.links().map(|link| topology.edge(link));
        let nodes = edges.flat_map(|edge| [edge.from, edge.to]);
        avoid.extend(
            nodes
                .filter(|node| !ends.contains(&Some(*node)))
                .map(Risk::Node),
        );
    }
    avoid
}

/// Runs a search for `demand` as a server would make it, over what `ledger` leaves free.
pub fn with_context<T>(
    demand: &Demand,
    ledger: &Ledger,
    avoid: &[Risk],
    protects_neighbours: bool,
    search: impl FnOnce(Context<'_>) -> T,
) -> T {
    let availability = Availability {
        owner: Some(&demand.name),
        ..Availability::of(ledger)
    };
    search(Context {
        avoid,
        protects_neighbours,
        ..Context::new(&demand.topology, availability, &Budget::default())
    })
}

/// A solution, with a ledger in which exactly its connections are added to the problem's.
pub struct Allocation<'a> {
    pub problem: &'a Problem,
    solution: Solution,
    ledger: Ledger,
}

impl<'a> Allocation<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            solution: vec![Vec::new(); problem.demands.len()],
            ledger: problem.ledger.clone(),
        }
    }

    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    pub fn into_solution(self) -> Solution {
        self.solution
    }

    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    pub fn is_served(&self, at: usize) -> bool {
        !self.solution[at].is_empty()
    }

    /// The demand at `at` is not served yet.
    pub fn book(&mut self, at: usize, connections: Vec<Connection>) {
        for (path, connection) in connections.iter().enumerate() {
            self.problem.demands[at].book(&mut self.ledger, path, connection);
        }
        self.solution[at] = connections;
    }

    /// Returns what the demand had.
    pub fn release(&mut self, at: usize) -> Vec<Connection> {
        let connections = std::mem::take(&mut self.solution[at]);
        for connection in &connections {
            let name = &self.problem.demands[at].name;
            self.ledger.release(name, Holder::TENTATIVE, connection);
        }
        connections
    }

    /// The partners of a demand that are served, each with its working path.
    fn served_partners(&self, at: usize) -> impl Iterator<Item = (&Partner, &Connection)> {
        let partners = self.problem.demands[at].partners.iter();
        partners.filter_map(|partner| Some((partner, self.solution[partner.request].first()?)))
    }

    /// Runs a search for the demand at `at`, beside all that is booked and clear of its partners.
    pub fn beside_partners<T>(&self, at: usize, search: impl FnOnce(Context<'_>) -> T) -> T {
        let demand = &self.problem.demands[at];
        let mut avoid = Vec::new();
        for (partner, working) in self.served_partners(at) {
            avoid.extend(risks_for(demand, working, partner.disjointness));
        }
        let protects_neighbours = self.problem.protects_neighbours;
        with_context(demand, &self.ledger, &avoid, protects_neighbours, search)
    }

    /// Why a demand finds no room.
    pub fn explain(&self, at: usize) -> Failure {
        let demands = &self.problem.demands;
        let mut failure = self.beside_partners(at, |context| demands[at].explain(context));
        let partners = self
            .served_partners(at)
            .map(|(partner, _)| demands[partner.request].name.to_string());
        let partners: Vec<String> = partners.collect();
        if !partners.is_empty() {
            failure.detail = format!(
                "it must be disjoint from {}, and {failure}",
                listed(&partners)
            );
        }
        failure
    }

    /// Whether this working path of the demand at `at` is disjoint from those of its partners.
    pub fn is_disjoint(&self, at: usize, working: &Connection) -> bool {
        self.served_partners(at).all(|(partner, other)| {
            shared_risk(
                self.problem.topology(),
                working,
                other,
                partner.disjointness,
            )
            .is_none()
        })
    }

    /// Serves a demand on any route. Returns whether it has found room.
    pub fn serve(&mut self, at: usize) -> bool {
        let found = self.beside_partners(at, |context| self.problem.demands[at].search(context));
        found
            .map(|connections| self.book(at, connections))
            .is_some()
    }

    /// A demand that is blocked, and without which the one at `at` must not be served.
    pub fn missing_from_set(&self, at: usize) -> Option<usize> {
        let mut members = self.problem.demands[at].all_or_nothing_set.iter().copied();
        members.find(|member| !self.is_served(*member))
    }

    /// Releases those of `demands` whose disjoint set is served only in part. Returns each with a
    /// member that was missing.
    pub fn release_partial_sets(
        &mut self,
        demands: impl Iterator<Item = usize>,
    ) -> Vec<(usize, usize)> {
        let served = demands.filter(|at| self.is_served(*at));
        let partial: Vec<(usize, usize)> = served
            .filter_map(|at| Some((at, self.missing_from_set(at)?)))
            .collect();
        for (at, _) in &partial {
            self.release(*at);
        }
        partial
    }
}
