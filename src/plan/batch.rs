//! Serving the requests of a batch one after the other.
//!
//! The first pass keeps each to its shortest route, as GNPy does. So a request that is served by
//! a detour, in the second pass, never takes the room of one that GNPy would serve.

use std::collections::HashMap;

use super::demand::Demand;
use super::options::{Options, Progress};
use super::outcome::Outcome;
use crate::control::Network;
use crate::import::Synchronization;
use crate::model::Preference;
use crate::network::{Connection, Ledger, LinkId, Topology};
use crate::routing::{
    Availability, Budget, Concession, Constraints, Context, Failure, Firmness, Member, Partner,
    Request, Ties, attempt, compute, risks, shortest_route, tentative_holder,
};

struct Entry<'a> {
    demand: Demand<'a>,
    /// The route of the first pass.
    route: Option<Vec<LinkId>>,
    partners: Vec<Partner>,
    result: Option<Result<Connection, Failure>>,
}

struct Batch<'a> {
    topology: &'a Topology,
    ledger: Ledger,
    entries: Vec<Entry<'a>>,
}

pub fn run(
    network: &Network,
    demands: Vec<Demand<'_>>,
    sets: &[Synchronization],
    options: Options,
    report: &mut dyn FnMut(Progress),
) -> Vec<Outcome> {
    let ties = ties_of(&demands, sets);
    let mut batch = Batch {
        topology: &network.topology,
        ledger: network.ledger.clone(),
        entries: Vec::new(),
    };
    for demand in demands {
        batch.add(demand, &ties);
    }
    for group in ties.groups(|at| batch.entries[at].route.is_some()) {
        batch.separate(&group, ties.within(&group));
    }

    let total = batch.entries.len();
    let mut order: Vec<usize> = (0..total).collect();
    order.sort_by_key(|at| !batch.entries[*at].demand.has_fixed_centre());
    let mut done = 0;
    for is_first_pass in [true, false] {
        for &at in &order {
            let entry = &batch.entries[at];
            if entry.result.is_some() {
                continue;
            }
            let keeps_route =
                options.preference == Preference::TeMetric || !entry.partners.is_empty();
            let result = if is_first_pass && keeps_route {
                batch.on_own_route(entry).map(Ok)
            } else {
                Some(batch.on_any_route(entry))
            };
            if let Some(result) = result {
                batch.record(at, result);
                done += 1;
            }
            report(Progress { done, total });
        }
    }
    batch
        .entries
        .iter()
        .map(|entry| batch.outcome(entry, options))
        .collect()
}

fn ties_of(demands: &[Demand<'_>], sets: &[Synchronization]) -> Ties {
    let ids = demands.iter().map(|demand| &demand.service.id);
    let places: HashMap<&String, usize> = ids.zip(0..).collect();
    let mut ties = Ties::default();
    for set in sets.iter().filter(|set| set.disjointness.is_any()) {
        let members: Vec<usize> = set
            .ids
            .iter()
            .filter_map(|id| places.get(id).copied())
            .collect();
        ties.tie(&members, set.disjointness, Firmness::of(set.is_relaxable));
    }
    ties
}

/// The request as far as the graph alone decides it.
fn bare(request: &Request) -> Request {
    let forward = Constraints {
        include: request.forward.include.clone(),
        ..Constraints::default()
    };
    Request {
        source: request.source.clone(),
        destination: request.destination.clone(),
        bidirectional: request.bidirectional,
        co_routed: true,
        forward,
        ..Request::default()
    }
}

fn note_for(concession: Concession) -> &'static str {
    match concession {
        Concession::SharedNodes => {
            "its set has no node-disjoint routes, so they are link-disjoint only"
        }
        Concession::LooseHops => {
            "the loose hops of its set allow no disjoint routes, so they are left out"
        }
        Concession::RelaxableTies => "its set has no disjoint routes, and is relaxable",
    }
}

impl<'a> Batch<'a> {
    fn context<'c>(&'c self, budget: &'c Budget<'c>) -> Context<'c> {
        Context::new(self.topology, Availability::of(&self.ledger), budget)
    }

    fn add(&mut self, mut demand: Demand<'a>, ties: &Ties) {
        let shortest =
            |request: &Request| shortest_route(self.context(&Budget::default()), &bare(request));
        let mut route = shortest(&demand.request);
        if route.is_none() && demand.can_drop_hops() {
            demand.request.forward.include.clear();
            demand
                .notes
                .push("no route passes its loose hops, so they are left out".into());
            route = shortest(&demand.request);
        }
        let partners = ties.partners(self.entries.len()).collect();
        self.entries.push(Entry {
            demand,
            route,
            partners,
            result: None,
        });
    }

    fn disjoint_routes(&self, group: &[usize], ties: &Ties) -> Result<Vec<Vec<LinkId>>, Failure> {
        let mut requests = Vec::new();
        for &at in group {
            let demand = &self.entries[at].demand;
            let mut request = bare(&demand.request);
            if ties.conceded().contains(&Concession::LooseHops) && demand.can_drop_hops() {
                request.forward.include.clear();
            }
            requests.push(request);
        }
        let member = |request| Member {
            needs_own_resources: false,
            ..Member::new(request, "".into())
        };
        let members: Vec<Member<'_>> = requests.iter().map(member).collect();

        let budget = Budget::default();
        let context = Context {
            ignores_margin: true,
            ..self.context(&budget)
        };
        let set = ties.route(context, &members)?;
        Ok(set
            .iter()
            .map(|found| found.connection.forward.link_list())
            .collect())
    }

    /// Gives a group disjoint routes, and notes what had to be given up for them.
    fn separate(&mut self, group: &[usize], mut ties: Ties) {
        // GNPy keeps only links apart, and what it serves is served here too.
        let mut concessions = vec![Concession::SharedNodes];
        if group
            .iter()
            .any(|at| self.entries[*at].demand.can_drop_hops())
        {
            concessions.push(Concession::LooseHops);
        }
        concessions.push(Concession::RelaxableTies);
        let routes = ties.solve(&concessions, |ties| self.disjoint_routes(group, ties));

        for (place, &at) in group.iter().enumerate() {
            let entry = &mut self.entries[at];
            if ties.conceded().contains(&Concession::LooseHops) && entry.demand.can_drop_hops() {
                entry.demand.request.forward.include.clear();
            }
            let in_batch = |partner: Partner| Partner {
                request: group[partner.request],
                ..partner
            };
            entry.partners = ties.partners(place).map(in_batch).collect();
            match &routes {
                Ok(routes) => {
                    entry.route = Some(routes[place].clone());
                    for concession in ties.conceded() {
                        entry.demand.notes.push(note_for(*concession).into());
                    }
                }
                Err(failure) => entry.result = Some(Err(failure.clone())),
            }
        }
    }

    fn on_own_route(&self, entry: &Entry<'_>) -> Option<Connection> {
        let budget = Budget::default();
        let context = Context {
            prefix: entry.route.as_ref()?,
            ..self.context(&budget)
        };
        let found = attempt(context, &entry.demand.request).ok()??;
        Some(found.connection)
    }

    fn on_any_route(&self, entry: &Entry<'_>) -> Result<Connection, Failure> {
        let mut avoid = Vec::new();
        for partner in &entry.partners {
            if let Some(Ok(connection)) = &self.entries[partner.request].result {
                avoid.extend(risks(self.topology, connection, partner.disjointness));
            }
        }
        let budget = Budget::default();
        let context = Context {
            avoid: &avoid,
            ..self.context(&budget)
        };
        Ok(compute(context, &entry.demand.request)?.connection)
    }

    fn record(&mut self, at: usize, result: Result<Connection, Failure>) {
        let entry = &mut self.entries[at];
        if let Ok(connection) = &result {
            let Demand {
                service, request, ..
            } = &entry.demand;
            let holder = tentative_holder(self.topology, &service.id, request, connection.clone());
            self.ledger.book(holder);
        }
        entry.result = Some(result);
    }

    /// The request's most robust mode on its shortest route, whatever the margin and the room.
    fn probe(&self, entry: &Entry<'_>) -> Option<Connection> {
        let mut request = entry.demand.request.clone();
        request.wdm.modes.reverse();
        let budget = Budget::default();
        let empty = Ledger::default();
        let context = Context {
            prefix: entry.route.as_ref()?,
            ignores_margin: true,
            ..Context::new(self.topology, Availability::of(&empty), &budget)
        };
        Some(attempt(context, &request).ok()??.connection)
    }

    fn outcome(&self, entry: &Entry<'_>, options: Options) -> Outcome {
        let request = &entry.demand.request;
        let mut outcome = Outcome::of(&entry.demand.service.id, request);
        outcome.notes = entry.demand.notes.clone();
        match &entry.result {
            Some(Ok(connection)) => {
                outcome.serve(self.topology, request, connection, options.lists_channels);
                let taken = connection.forward.link_list();
                outcome.is_rerouted = entry.route.as_ref().is_some_and(|route| *route != taken);
            }
            Some(Err(failure)) => {
                if let Some(probe) = self.probe(entry) {
                    outcome.describe(self.topology, request, &probe, options.lists_channels);
                }
                outcome.block(failure.reason.name(), &failure.detail);
            }
            None => {}
        }
        outcome
    }
}

#[cfg(test)]
mod tests {
    use std::ops::RangeInclusive;
    use std::sync::Arc;

    use super::*;
    use crate::import::Service;
    use crate::network::fixtures::{topology, triangle_links};
    use crate::routing::Disjointness;
    use crate::routing::fixtures::request;

    fn triangle(labels: RangeInclusive<i32>) -> Network {
        Network {
            topology: Arc::new(topology(triangle_links(labels))),
            ledger: Ledger::default(),
        }
    }

    /// The route of a request to B from each source, or why it has none. Their ids count from 0.
    fn routes(network: &Network, sources: &[&str], sets: &[Synchronization]) -> Vec<String> {
        let service = |id: usize| Service {
            id: id.to_string(),
            ..Service::default()
        };
        let services: Vec<Service> = (0..sources.len()).map(service).collect();
        let mut demands = Vec::new();
        for (service, source) in services.iter().zip(sources) {
            demands.push(Demand {
                service,
                request: request(source, "B"),
                notes: Vec::new(),
            });
        }
        let describe = |outcome: Outcome| match outcome.reason {
            Some(reason) => reason.into(),
            None => outcome.path.unwrap().nodes.join("-"),
        };
        let outcomes = run(network, demands, sets, Options::default(), &mut |_| {});
        outcomes.into_iter().map(describe).collect()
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
    fn a_disjoint_set_shares_no_link_although_there_is_spectrum() {
        let set = Synchronization {
            ids: vec!["0".into(), "1".into()],
            disjointness: Disjointness::LINK,
            is_relaxable: false,
        };
        let mut found = routes(&triangle(-99..=99), &["A", "A"], &[set]);
        found.sort();
        assert_eq!(found, ["A-B", "A-C-B"]);
    }
}
