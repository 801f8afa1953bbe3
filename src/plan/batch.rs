//! Serving the requests of a batch one after the other.
//!
//! The first pass keeps each to its shortest route, as GNPy does. So a request that is served by
//! a detour, in the second pass, never takes the room of one that GNPy would serve.

use std::collections::HashMap;

use super::Options;
use super::demand::Demand;
use super::outcome::Outcome;
use crate::control::Network;
use crate::import::Synchronization;
use crate::model::Preference;
use crate::network::{Connection, Ledger, LinkId, Topology};
use crate::routing::{
    Apart, Budget, Constraints, Context, Disjointness, Failure, Member, Request, Room, attempt,
    compute, risks, shortest_route, tentative_holder, together,
};

struct Entry<'a> {
    demand: Demand<'a>,
    /// The route of the first pass.
    route: Option<Vec<LinkId>>,
    result: Option<Result<Connection, Failure>>,
    is_rerouted: bool,
}

struct Batch<'a> {
    topology: &'a Topology,
    ledger: Ledger,
    entries: Vec<Entry<'a>>,
    apart: Vec<(Apart, bool)>,
}

pub fn run(
    network: &Network,
    demands: Vec<Demand<'_>>,
    sets: &[Synchronization],
    options: Options,
    progress: &mut dyn FnMut(usize, usize),
) -> Vec<Outcome> {
    let entries: Vec<_> = demands
        .into_iter()
        .map(|demand| Entry {
            demand,
            route: None,
            result: None,
            is_rerouted: false,
        })
        .collect();
    let mut batch = Batch {
        topology: &network.topology,
        ledger: network.ledger.clone(),
        apart: pairs(&entries, sets),
        entries,
    };
    let total = batch.entries.len();
    (0..total).for_each(|at| batch.find_shortest(at));
    batch
        .groups()
        .iter()
        .for_each(|group| batch.separate(group));
    let mut order: Vec<usize> = (0..total).collect();
    order.sort_by_key(|at| !batch.entries[*at].demand.has_fixed_centre());
    let mut done = 0;
    for is_first_pass in [true, false] {
        for at in order.iter().copied() {
            let keeps_route =
                options.preference == Preference::TeMetric || batch.partners(at).next().is_some();
            if batch.entries[at].result.is_none() {
                batch.serve(at, is_first_pass && keeps_route);
                done += usize::from(batch.entries[at].result.is_some());
                progress(done, total);
            }
        }
    }
    batch
        .entries
        .iter()
        .map(|entry| batch.outcome(entry, options))
        .collect()
}

/// Each with whether it may be given up.
fn pairs(entries: &[Entry<'_>], sets: &[Synchronization]) -> Vec<(Apart, bool)> {
    let index: HashMap<&String, usize> = entries
        .iter()
        .enumerate()
        .map(|(at, entry)| (&entry.demand.service.id, at))
        .collect();
    let mut pairs = Vec::new();
    for set in sets.iter().filter(|set| set.disjointness.is_any()) {
        let members: Vec<usize> = set
            .ids
            .iter()
            .filter_map(|id| index.get(id).copied())
            .collect();
        for (a, b) in members
            .iter()
            .enumerate()
            .flat_map(|(at, a)| members[at..].iter().map(move |b| (*a, *b)))
            .filter(|(a, b)| a != b)
        {
            pairs.push((
                Apart {
                    members: [a, b],
                    disjointness: set.disjointness,
                },
                set.is_relaxable,
            ));
        }
    }
    pairs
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

impl Batch<'_> {
    fn partners(&self, at: usize) -> impl Iterator<Item = (usize, Disjointness)> {
        let own = self
            .apart
            .iter()
            .filter(move |(pair, _)| pair.members.contains(&at));
        own.map(move |(pair, _)| (pair.members[0] + pair.members[1] - at, pair.disjointness))
    }

    fn find_shortest(&mut self, at: usize) {
        let (topology, ledger, entry) = (self.topology, &self.ledger, &mut self.entries[at]);
        let shortest = |request: &Request| {
            shortest_route(
                Context::new(topology, Room::of(ledger), &Budget::default()),
                &bare(request),
            )
        };
        let Demand {
            service,
            request,
            notes,
        } = &mut entry.demand;
        entry.route = shortest(request);
        if entry.route.is_none()
            && !request.forward.include.is_empty()
            && service.includes.iter().all(|(_, is_loose)| *is_loose)
        {
            request.forward.include.clear();
            notes.push("no route passes its loose hops, so they are left out".into());
            entry.route = shortest(request);
        }
    }

    /// The requests that have a route, and that disjointness ties together. The one that a set names first gets the best route.
    fn groups(&self) -> Vec<Vec<usize>> {
        let (mut groups, mut is_done): (_, Vec<bool>) = (
            Vec::new(),
            self.entries
                .iter()
                .map(|entry| entry.route.is_none())
                .collect(),
        );
        for start in self.apart.iter().flat_map(|(pair, _)| pair.members) {
            let (mut group, mut open) = (Vec::new(), vec![start]);
            while let Some(at) = open.pop() {
                if !std::mem::replace(&mut is_done[at], true) {
                    group.push(at);
                    open.extend(self.partners(at).map(|(partner, _)| partner));
                }
            }

            groups.extend((group.len() > 1).then_some(group));
        }
        groups
    }

    fn disjoint_routes(&self, group: &[usize]) -> Result<Vec<Vec<LinkId>>, Failure> {
        let requests: Vec<Request> = group
            .iter()
            .map(|at| bare(&self.entries[*at].demand.request))
            .collect();
        let members: Vec<_> = requests
            .iter()
            .map(|request| Member {
                needs_own_room: false,
                ..Member::new(request, "".into())
            })
            .collect();
        let place = |member: usize| group.iter().position(|known| *known == member);
        let within = |pair: &Apart| {
            Some(Apart {
                members: [place(pair.members[0])?, place(pair.members[1])?],
                ..*pair
            })
        };
        let (apart, budget): (Vec<_>, _) = (
            self.apart
                .iter()
                .filter_map(|(pair, _)| within(pair))
                .collect(),
            Budget::default(),
        );
        let found = together(
            Context {
                ignores_margin: true,
                ..Context::new(self.topology, Room::of(&self.ledger), &budget)
            },
            &members,
            &apart,
        )?;
        Ok(found
            .iter()
            .map(|found| found.connection.forward.links().collect())
            .collect())
    }

    /// Gives a group disjoint routes. What it takes to get them is given up step by step, and noted.
    fn separate(&mut self, group: &[usize]) {
        let mut concessions = [
            Self::share_nodes as fn(&mut Self, &[usize]) -> Option<&'static str>,
            Self::drop_loose_hops,
            Self::drop_relaxable,
        ]
        .into_iter();
        let mut notes = Vec::new();
        let routes = loop {
            match self.disjoint_routes(group) {
                Err(failure) => match concessions.find_map(|concede| concede(self, group)) {
                    Some(note) => notes.push(note.to_owned()),
                    None => break Err(failure),
                },
                routes => break routes,
            }
        };
        for (place, at) in group.iter().enumerate() {
            let entry = &mut self.entries[*at];
            match &routes {
                Ok(routes) => {
                    entry.route = Some(routes[place].clone());
                    entry.demand.notes.extend_from_slice(&notes);
                }
                Err(failure) => entry.result = Some(Err(failure.clone())),
            }
        }
    }

    fn drop_loose_hops(&mut self, group: &[usize]) -> Option<&'static str> {
        let mut note = None;
        for at in group {
            let Demand {
                service, request, ..
            } = &mut self.entries[*at].demand;
            if service.includes.iter().all(|(_, is_loose)| *is_loose)
                && !std::mem::take(&mut request.forward.include).is_empty()
            {
                note = Some(
                    "the loose hops of its set allow no disjoint routes, so they are left out",
                );
            }
        }
        note
    }

    /// GNPy keeps only links apart, and what it serves is served here too.
    fn share_nodes(&mut self, group: &[usize]) -> Option<&'static str> {
        let own = self
            .apart
            .iter_mut()
            .filter(|(pair, _)| pair.disjointness.node && group.contains(&pair.members[0]));
        let changed = own
            .map(|(pair, _)| {
                pair.disjointness = Disjointness {
                    node: false,
                    link: true,
                    ..pair.disjointness
                }
            })
            .count();
        (changed > 0)
            .then_some("its set has no node-disjoint routes, so they are link-disjoint only")
    }

    fn drop_relaxable(&mut self, group: &[usize]) -> Option<&'static str> {
        let before = self.apart.len();
        self.apart
            .retain(|(pair, is_relaxable)| !is_relaxable || !group.contains(&pair.members[0]));
        (self.apart.len() < before).then_some("its set has no disjoint routes, and is relaxable")
    }

    fn serve(&mut self, at: usize, keeps_route: bool) {
        let (entry, budget) = (&self.entries[at], Budget::default());
        let (context, request) = (
            Context::new(self.topology, Room::of(&self.ledger), &budget),
            &entry.demand.request,
        );
        let result = match (keeps_route, &entry.route) {
            (true, None) => None,
            (true, Some(prefix)) => attempt(Context { prefix, ..context }, request)
                .ok()
                .flatten()
                .map(Ok),
            (false, _) => {
                let held = self.partners(at).filter_map(|(partner, how)| {
                    Some(risks(
                        self.topology,
                        self.entries[partner].result.as_ref()?.as_ref().ok()?,
                        how,
                    ))
                });
                Some(compute(
                    Context {
                        avoid: &held.flatten().collect::<Vec<_>>(),
                        ..context
                    },
                    request,
                ))
            }
        };
        let entry = &mut self.entries[at];
        entry.result = result.map(|result| result.map(|found| found.connection));
        if let Some(Ok(connection)) = &entry.result {
            let id = &entry.demand.service.id;
            let request = &entry.demand.request;
            self.ledger.book(tentative_holder(
                self.topology,
                id,
                request,
                connection.clone(),
            ));
            entry.is_rerouted = entry
                .route
                .as_ref()
                .is_some_and(|route| !connection.forward.links().eq(route.iter().copied()));
        }
    }

    /// The request's most robust mode on its shortest route, whatever the margin and the room.
    fn probe(&self, entry: &Entry<'_>) -> Option<Connection> {
        let (mut request, budget, empty) = (
            entry.demand.request.clone(),
            Budget::default(),
            Ledger::default(),
        );
        request.wdm.modes.reverse();
        attempt(
            Context {
                prefix: entry.route.as_ref()?,
                ignores_margin: true,
                ..Context::new(self.topology, Room::of(&empty), &budget)
            },
            &request,
        )
        .ok()?
        .map(|found| found.connection)
    }

    fn outcome(&self, entry: &Entry<'_>, options: Options) -> Outcome {
        let Demand {
            service,
            request,
            notes,
        } = &entry.demand;
        let mut outcome = Outcome {
            notes: notes.clone(),
            is_rerouted: entry.is_rerouted,
            ..Outcome::of(&service.id, request)
        };
        match &entry.result {
            Some(Ok(connection)) => {
                outcome.serve(self.topology, request, connection, options.lists_channels)
            }
            Some(Err(failure)) => {
                self.probe(entry).iter().for_each(|probe| {
                    outcome.describe(self.topology, request, probe, options.lists_channels)
                });
                outcome.block(failure.reason.name(), &failure.detail);
            }
            None => {}
        }
        outcome
    }
}
