//! Serving the requests of a batch one after the other.
//!
//! The first pass keeps each to its shortest route, as GNPy does. So a request that is served by
//! a detour, in the second pass, never takes the room of one that GNPy would serve. Last, a
//! disjoint set that has a blocked request is routed anew. Each priority has both its passes before
//! a weaker one has any.

use super::demand::Demand;
use super::options::{Options, Progress};
use super::sets::{Group, groups, note_for};
use crate::import::Synchronization;
use crate::model::Preference;
use crate::network::{Connection, Holder, Ledger, LinkId};
use crate::routing::{
    Advice, Availability, Budget, Concession, Context, Failure, Partner, Request, advise, attempt,
    compute, risks, shortest_route, tentative_holder,
};
use crate::store::on_all_cores;

/// What became of one request.
pub struct Decision<'a> {
    pub demand: Demand<'a>,
    pub result: Result<Connection, Failure>,
    /// Of a blocked request: what its shortest route would give in an empty network.
    pub probe: Option<Connection>,
    pub advice: Vec<Advice>,
    /// Served on a route other than that of the first pass.
    pub is_rerouted: bool,
    /// The places of the requests that it must be disjoint from, ascending.
    pub partners: Vec<usize>,
}

impl Decision<'_> {
    pub fn shown(&self) -> Option<&Connection> {
        self.result.as_ref().ok().or(self.probe.as_ref())
    }
}

#[derive(Clone)]
struct Entry<'a> {
    demand: Demand<'a>,
    /// The route of the first pass.
    route: Option<Vec<LinkId>>,
    partners: Vec<Partner>,
    result: Option<Result<Connection, Failure>>,
}

/// What a blocked request's [`Decision`] has beside its failure.
struct Inquest {
    /// The request's place.
    at: usize,
    probe: Option<Connection>,
    advice: Vec<Advice>,
}

#[derive(Clone)]
pub struct Batch<'a> {
    ledger: Ledger,
    entries: Vec<Entry<'a>>,
    /// The disjoint sets that have their routes.
    groups: Vec<Group>,
    /// No channel may leave another short, as on a server. GNPy does not check that.
    pub protects_neighbours: bool,
    has_adopted: bool,
}

pub fn run<'a>(
    ledger: &Ledger,
    demands: Vec<Demand<'a>>,
    sets: &[Synchronization],
    options: Options,
    report: &mut dyn FnMut(Progress),
) -> Vec<Decision<'a>> {
    let mut batch = Batch::separated(ledger, demands, sets);
    batch.serve(options.preference, report);
    batch.decisions(&|| !options.skips_advice, report)
}

/// A request before it is served.
pub struct Intent<'a> {
    pub demand: Demand<'a>,
    /// Its shortest that keeps clear of the others of its set. Empty if it has none.
    pub route: Vec<LinkId>,
    /// The other requests of its sets.
    pub partners: Vec<Partner>,
    /// Why it cannot be served, whatever is free.
    pub failure: Option<Failure>,
}

pub fn intents<'a>(demands: Vec<Demand<'a>>, sets: &[Synchronization]) -> Vec<Intent<'a>> {
    Batch::separated(&Ledger::default(), demands, sets).intents()
}

impl<'a> Entry<'a> {
    fn new(mut demand: Demand<'a>) -> Self {
        let shortest = |demand: &Demand<'_>| {
            let (empty, budget) = (Ledger::default(), Budget::default());
            let context = Context::new(&demand.topology, Availability::of(&empty), &budget);
            shortest_route(context, &demand.bare_request())
        };
        let mut route = shortest(&demand);
        if route.is_none() && demand.can_drop_hops() {
            demand.request.forward.include.clear();
            demand
                .notes
                .push("no route passes its loose hops, so they are left out".into());
            route = shortest(&demand);
        }
        Self {
            result: demand.lack_of_slots.clone().map(Err),
            demand,
            route,
            partners: Vec::new(),
        }
    }

    fn connection(&self) -> Option<&Connection> {
        self.result.as_ref()?.as_ref().ok()
    }

    /// `request` is its own, or one made from that.
    fn on_own_route(
        &self,
        request: &Request,
        ledger: &Ledger,
        ignores_margin: bool,
    ) -> Option<Connection> {
        let budget = Budget::default();
        let context = Context {
            prefix: self.route.as_ref()?,
            ignores_margin,
            ..Context::new(&self.demand.topology, Availability::of(ledger), &budget)
        };
        Some(attempt(context, request).ok()??.connection)
    }

    /// On its shortest route in an empty network: the mode that it would get, or else its most
    /// robust one. If even that has no room for it, one carrier stands for all.
    fn probe(&self) -> Option<Connection> {
        let whole = self.demand.request.clone();
        let mut one_carrier = whole.clone();
        one_carrier.rate = None;
        one_carrier.forward.labels.clear();
        let mut requests = [whole, one_carrier];
        let first_of = |requests: &[Request], ignores_margin: bool| {
            let mut each = requests.iter();
            each.find_map(|request| self.on_own_route(request, &Ledger::default(), ignores_margin))
        };
        first_of(&requests, false).or_else(|| {
            requests.iter_mut().for_each(|own| own.wdm.modes.reverse());
            first_of(&requests, true)
        })
    }

    fn decision(self) -> Decision<'a> {
        let taken = self.connection().map(|own| own.forward.link_list());
        let mut partners: Vec<usize> = self.partners.iter().map(|own| own.request).collect();
        partners.sort_unstable();
        Decision {
            is_rerouted: taken
                .zip(self.route)
                .is_some_and(|(taken, first)| taken != first),
            demand: self.demand,
            result: self.result.unwrap_or_else(|| Err(Failure::cut_short())),
            probe: None,
            advice: Vec::new(),
            partners,
        }
    }
}

impl<'a> Batch<'a> {
    /// Each request has the route of its first pass.
    pub fn separated(ledger: &Ledger, demands: Vec<Demand<'a>>, sets: &[Synchronization]) -> Self {
        let mut batch = Self {
            ledger: ledger.clone(),
            entries: demands.into_iter().map(Entry::new).collect(),
            groups: Vec::new(),
            protects_neighbours: false,
            has_adopted: false,
        };
        let demands: Vec<&Demand<'_>> = batch.entries.iter().map(|entry| &entry.demand).collect();
        let is_open = |entry: &Entry<'_>| entry.route.is_some() && entry.result.is_none();
        let mut groups = groups(&demands, sets, |at| is_open(&batch.entries[at]));
        groups.retain_mut(|group| batch.separate(group));
        Self { groups, ..batch }
    }

    pub fn intents(&self) -> Vec<Intent<'a>> {
        let intent = |entry: &Entry<'a>| Intent {
            demand: entry.demand.clone(),
            route: entry.route.clone().unwrap_or_default(),
            partners: entry.partners.clone(),
            failure: entry.result.clone().and_then(Result::err),
        };
        self.entries.iter().map(intent).collect()
    }

    pub fn connection(&self, at: usize) -> Option<&Connection> {
        self.entries[at].connection()
    }

    /// Serves a request as another has planned it. `planner` is the batch that has, if one has.
    pub fn adopt(&mut self, at: usize, connection: Connection, planner: Option<&Self>) {
        if let Some(planner) = planner {
            self.entries[at].demand.notes = planner.entries[at].demand.notes.clone();
        }
        self.has_adopted = true;
        self.record(at, Ok(connection));
    }

    /// Serves the requests that have no answer yet, as far as they can be.
    pub fn serve(&mut self, preference: Preference, report: &mut dyn FnMut(Progress)) {
        self.serve_in_turn(preference, report, Self::on_any_route);
    }

    /// The same for a caller that does not ask why the others are blocked, and may lose interest.
    pub fn serve_unexplained(&mut self, preference: Preference, is_unwanted: &dyn Fn() -> bool) {
        let search = |batch: &Self, entry: &Entry<'_>| {
            if is_unwanted() {
                return Err(Failure::cut_short());
            }
            let request = &entry.demand.request;
            let found = batch.beside_partners(entry, |context| attempt(context, request))?;
            Ok(found.ok_or_else(Failure::cut_short)?.connection)
        };
        self.serve_in_turn(preference, &mut |_| {}, search);
    }

    /// `gives_advice` is asked before each request that is blocked.
    pub fn decisions(
        self,
        gives_advice: &(dyn Fn() -> bool + Sync),
        report: &mut dyn FnMut(Progress),
    ) -> Vec<Decision<'a>> {
        let inquests = self.look_into_the_blocked(gives_advice, report);
        let mut decisions: Vec<_> = self.entries.into_iter().map(Entry::decision).collect();
        for inquest in inquests {
            decisions[inquest.at].probe = inquest.probe;
            decisions[inquest.at].advice = inquest.advice;
        }
        decisions
    }

    fn demands_at(&self, places: impl Iterator<Item = usize>) -> Vec<&Demand<'a>> {
        places.map(|at| &self.entries[at].demand).collect()
    }

    /// Gives a group disjoint routes, and notes what had to be given up for them. False if there
    /// are none, and its requests are blocked.
    fn separate(&mut self, group: &mut Group) -> bool {
        let routes = group.separate(&self.demands_at(group.members.iter().copied()));
        for (place, &at) in group.members.iter().enumerate() {
            let entry = &mut self.entries[at];
            if group.conceded().contains(&Concession::LooseHops) && entry.demand.can_drop_hops() {
                entry.demand.request.forward.include.clear();
            }
            entry.partners = group.partners(place);
            match &routes {
                Ok(routes) => {
                    entry.route = Some(routes[place].clone());
                    entry
                        .demand
                        .notes
                        .extend(group.conceded().iter().map(note_for));
                }
                Err(failure) => entry.result = Some(Err(failure.clone())),
            }
        }
        routes.is_ok()
    }

    /// The places of the requests in the order of their turns, each with whether that is its first.
    fn turns(&self) -> Vec<(usize, bool)> {
        let places = 0..self.entries.len();
        let mut turns: Vec<_> = places.flat_map(|at| [(at, true), (at, false)]).collect();
        turns.sort_by_key(|(at, is_first_pass)| {
            let demand = &self.entries[*at].demand;
            let priority = demand.service.priority.unwrap_or_default();
            (priority, !is_first_pass, !demand.has_fixed_centre())
        });
        turns
    }

    fn serve_in_turn(
        &mut self,
        preference: Preference,
        report: &mut dyn FnMut(Progress),
        on_any_route: impl Fn(&Self, &Entry<'_>) -> Result<Connection, Failure>,
    ) {
        for entry in &mut self.entries {
            entry.demand.request.forward.objective = preference.objective();
        }
        let total = self.entries.len();
        let answered = self.entries.iter().filter(|own| own.result.is_some());
        let mut done = answered.count();
        for (at, is_first_pass) in self.turns() {
            let entry = &self.entries[at];
            if entry.result.is_some() {
                continue;
            }
            let keeps_route = preference == Preference::TeMetric || !entry.partners.is_empty();
            // After another's plan, a partner need not be on the route of its own first pass.
            let result = if is_first_pass && keeps_route && !self.has_adopted {
                entry
                    .on_own_route(&entry.demand.request, &self.ledger, false)
                    .map(Ok)
            } else {
                Some(on_any_route(self, entry))
            };
            if let Some(result) = result {
                self.record(at, result);
                done += 1;
            }
            report(Progress {
                things: "requests",
                done,
                total,
            });
        }

        let groups = std::mem::take(&mut self.groups);
        for group in &groups {
            for place in 0..group.members.len() {
                self.make_room(group, place);
            }
        }
    }

    fn on_any_route(&self, entry: &Entry<'_>) -> Result<Connection, Failure> {
        let found = self.beside_partners(entry, |context| compute(context, &entry.demand.request));
        Ok(found?.connection)
    }

    /// In the network as the whole plan leaves it.
    fn advice_for(&self, entry: &Entry<'_>) -> Vec<Advice> {
        // A request does not say how narrow its slots are.
        let (Some(Err(failure)), None) = (&entry.result, &entry.demand.lack_of_slots) else {
            return Vec::new();
        };
        let request = &entry.demand.request;
        let found = self.beside_partners(entry, |context| advise(context, request, failure.reason));
        found.advice
    }

    fn look_into_the_blocked(
        &self,
        gives_advice: &(dyn Fn() -> bool + Sync),
        report: &mut dyn FnMut(Progress),
    ) -> Vec<Inquest> {
        let is_blocked = |at: &usize| self.entries[*at].connection().is_none();
        let blocked: Vec<usize> = (0..self.entries.len()).filter(is_blocked).collect();
        let look_into = |index: usize| {
            let at = blocked[index];
            let entry = &self.entries[at];
            let advice = gives_advice().then(|| self.advice_for(entry));
            Inquest {
                at,
                probe: entry.probe(),
                advice: advice.unwrap_or_default(),
            }
        };
        let total = blocked.len();
        on_all_cores(total, look_into, &mut |done| {
            report(Progress {
                things: "blocked requests",
                done,
                total,
            });
        })
    }

    fn beside_partners<T>(&self, entry: &Entry<'_>, search: impl FnOnce(Context<'_>) -> T) -> T {
        let topology = &entry.demand.topology;
        let mut avoid = Vec::new();
        for partner in &entry.partners {
            if let Some(connection) = self.entries[partner.request].connection() {
                avoid.extend(risks(topology, connection, partner.disjointness));
            }
        }
        let budget = Budget::default();
        let context = Context {
            avoid: &avoid,
            protects_neighbours: self.protects_neighbours,
            ..Context::new(topology, Availability::of(&self.ledger), &budget)
        };
        search(context)
    }

    /// Serves the member at `blocked` if it is not served, and those that are can make way. None of
    /// them is given up for it.
    fn make_room(&mut self, group: &Group, blocked: usize) {
        let entry_at = |place: usize| &self.entries[group.members[place]];
        if entry_at(blocked).connection().is_some() {
            return;
        }
        let mut places = vec![blocked];
        let mut ledger = self.ledger.clone();
        for place in 0..group.members.len() {
            let entry = entry_at(place);
            if let Some(connection) = entry.connection() {
                ledger.release(&entry.demand.service.id, Holder::TENTATIVE, connection);
                places.push(place);
            }
        }
        let demands = self.demands_at(places.iter().map(|place| group.members[*place]));
        let Some(anew) = group.reassign(&places, &demands, &ledger, self.protects_neighbours)
        else {
            return;
        };

        let note = format!(
            "its set is routed anew, so that {} is served",
            demands[0].service.id
        );
        self.ledger = ledger;
        for (place, connection) in places.into_iter().zip(anew.connections) {
            let at = group.members[place];
            let notes = &mut self.entries[at].demand.notes;
            notes.push(note.clone());
            notes.extend(anew.conceded.iter().map(note_for));
            self.record(at, Ok(connection));
        }
    }

    fn record(&mut self, at: usize, result: Result<Connection, Failure>) {
        let entry = &mut self.entries[at];
        if let Ok(connection) = &result {
            let Demand {
                service,
                request,
                topology,
                ..
            } = &entry.demand;
            let holder = tentative_holder(topology, &service.id, request, connection.clone());
            self.ledger.book(holder);
        }
        entry.result = Some(result);
    }
}

#[cfg(test)]
mod tests {
    use std::ops::RangeInclusive;
    use std::sync::Arc;

    use super::*;
    use crate::import::Service;
    use crate::network::Topology;
    use crate::network::fixtures::{topology, triangle_links};
    use crate::routing::Disjointness;
    use crate::routing::fixtures::request;

    fn triangle(labels: RangeInclusive<i32>) -> Arc<Topology> {
        Arc::new(topology(triangle_links(labels)))
    }

    /// The route of a request to B from each source, or why it has none. Their ids count from 0.
    fn routes(network: &Arc<Topology>, sources: &[&str], sets: &[Synchronization]) -> Vec<String> {
        let service = |id: usize| Service {
            id: id.to_string(),
            ..Service::default()
        };
        let services: Vec<Service> = (0..sources.len()).map(service).collect();
        let mut demands = Vec::new();
        for (service, source) in services.iter().zip(sources) {
            demands.push(Demand {
                service,
                topology: network.clone(),
                request: request(source, "B"),
                lack_of_slots: None,
                notes: Vec::new(),
            });
        }
        let describe = |decision: Decision<'_>| match decision.result {
            Ok(connection) => network.describe(&connection.forward.link_list()),
            Err(failure) => failure.reason.name().into(),
        };
        let decisions = run(
            &Ledger::default(),
            demands,
            sets,
            Options::default(),
            &mut |_| {},
        );
        decisions.into_iter().map(describe).collect()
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
        let set = Synchronization {
            ids: vec!["0".into(), "1".into()],
            disjointness: Disjointness::LINK,
            is_relaxable: false,
        };
        let found = routes(&triangle(-99..=99), &["A", "A"], &[set]);
        assert_eq!(found, ["A-C-B", "A-B"]);
    }
}
