//! The pricing step of column generation: the cheapest ways of one commodity under a tariff.
//!
//! The searches are the product's own, so each way meets every constraint. They are exact, so no
//! way is cheaper than what they report. Where one is not exact, the bare graph gives the floor.

use super::commodity::{Commodity, Leg};
use super::pools::regenerators_of;
use super::rows::{Rows, SLICES_PER_REGENERATOR};
use super::tariff::{Fares, Tariff};
use crate::network::{LinkId, Name};
use crate::plan::allocation::Problem;
use crate::routing::{
    Availability, Budget, Context, Menu, Movable, Request, Risk, SignalSize, Weights, attempt,
    risks,
};

/// For all the signals of one path.
const SEARCH_STEPS: u64 = Budget::DEFAULT_STEPS / 10;
/// A signal is not searched if it must take this many times the spectrum of one that has a route.
/// One that is a little wider is worth having, since it can bear more from its neighbours.
const MAX_WASTE: f64 = 1.6;

/// What a signal carries, and the least that it costs on any route.
#[derive(Clone, Copy)]
pub struct Floor {
    pub mbps: u64,
    pub cost: f64,
}

/// What the searches for one commodity have found.
#[derive(Default)]
pub struct Quote {
    pub ways: Vec<Vec<Leg>>,
    /// Every way has the rate of one of these, and at least its cost.
    pub floors: Vec<Floor>,
    /// Paths and ranks of the signals that have no route at any price.
    pub infeasible: Vec<(usize, usize)>,
}

/// What the searches for one path have found.
#[derive(Default)]
struct Offers {
    legs: Vec<Leg>,
    floors: Vec<Floor>,
    infeasible: Vec<usize>,
}

/// What narrows the searches for one path.
#[derive(Clone, Copy, Default)]
struct Narrowing<'a> {
    route: &'a [LinkId],
    avoid: &'a [Risk],
}

pub struct Pricing<'a> {
    pub problem: &'a Problem,
    pub rows: &'a Rows,
    pub tariff: &'a Tariff<'a>,
    pub commodity: &'a Commodity<'a>,
    /// In the first round each signal is tried, and so are the routes that are known as disjoint.
    pub is_first: bool,
    /// What a way of one of its partners rests on.
    pub partner_risks: Vec<Risk>,
}

/// The lightest route of one signal, as far as it is known.
struct Lightest {
    weight: u64,
    is_feasible: bool,
}

impl Pricing<'_> {
    pub fn quote(&self) -> Quote {
        let demand = self.commodity.demand;
        let Some(fares) = self.tariff.for_request(demand.request()) else {
            return Quote::default();
        };
        let working = self.offers(0, fares, Narrowing::default());
        let mut quote = Quote {
            floors: working.floors,
            infeasible: working.infeasible.iter().map(|rank| (0, *rank)).collect(),
            ..Quote::default()
        };
        let mut legs = working.legs;
        if !self.partner_risks.is_empty() {
            legs.extend(self.offers_avoiding(0, fares, &self.partner_risks));
        }
        let is_tied = demand.is_protected() || !demand.partners.is_empty();
        if let Some(route) = demand.route.as_ref().filter(|_| self.is_first && is_tied) {
            let on_route = Narrowing { route, avoid: &[] };
            legs.extend(self.offers(0, fares, on_route).legs);
        }
        if demand.paths.len() == 1 {
            quote.ways = legs.into_iter().map(|leg| vec![leg]).collect();
        } else {
            self.add_protection(&mut quote, legs, fares);
        }
        if quote.floors.is_empty() {
            quote.floors.extend(self.floor_of_parted_routes());
        }
        quote
    }

    /// The floors leave out that the two paths must be disjoint.
    fn add_protection(&self, quote: &mut Quote, working: Vec<Leg>, fares: Fares<'_>) {
        let demand = self.commodity.demand;
        let fares = self.tariff.for_request(&demand.paths[1]).unwrap_or(fares);
        let alone = self.offers(1, fares, Narrowing::default());
        let costs = alone.floors.iter().map(|floor| floor.cost);
        let least = costs.reduce(f64::min).unwrap_or_default();
        quote.floors.iter_mut().for_each(|own| own.cost += least);
        let infeasible = alone.infeasible.iter().map(|rank| (1, *rank));
        quote.infeasible.extend(infeasible);

        for leg in working {
            let avoid = risks(
                &demand.topology,
                &leg.movable.connection,
                demand.disjointness(),
            );
            let mut standbys = self.offers_avoiding(1, fares, &avoid);
            let working = &leg.movable.connection;
            standbys.retain(|standby| demand.is_as_fast(working, &standby.movable.connection));
            let pairs = standbys
                .into_iter()
                .map(|standby| vec![leg.clone(), standby]);
            quote.ways.extend(pairs);
        }
    }

    /// Where no fibres go both ways, the engine may still route the two directions apart.
    fn floor_of_parted_routes(&self) -> Option<Floor> {
        let demand = self.commodity.demand;
        if !demand.request().may_route_directions_apart() || demand.failure.is_some() {
            return None;
        }
        let budget = Budget::default();
        let context = self.context(&budget, Narrowing::default());
        let found = attempt(context, demand.request()).ok()??;
        Some(Floor {
            mbps: demand.mbps_on(&found.connection),
            cost: 0.0,
        })
    }

    fn context<'c>(&'c self, budget: &'c Budget<'c>, narrowing: Narrowing<'c>) -> Context<'c> {
        let availability = Availability::of(&self.problem.ledger);
        Context {
            prefix: narrowing.route,
            avoid: narrowing.avoid,
            ..Context::new(&self.commodity.demand.topology, availability, budget)
        }
    }

    fn offers_avoiding(&self, path: usize, fares: Fares<'_>, avoid: &[Risk]) -> Vec<Leg> {
        let clear = Narrowing { route: &[], avoid };
        self.offers(path, fares, clear).legs
    }

    /// Whether a way that is known has this signal on a route than which none is lighter.
    fn has_lightest(&self, rank: usize, fares: Fares<'_>) -> bool {
        self.commodity.ways.iter().any(|way| {
            let [leg] = &way.legs[..] else { return false };
            let connection = &leg.movable.connection;
            leg.signal == rank
                && regenerators_of(connection) == 0
                && fares.weight_of(connection.forward.links()) == fares.least_weight()
        })
    }

    fn offers(&self, path: usize, fares: Fares<'_>, narrowing: Narrowing<'_>) -> Offers {
        let demand = self.commodity.demand;
        let request = &demand.paths[path];
        let is_narrowed = !narrowing.route.is_empty() || !narrowing.avoid.is_empty();
        let budget = Budget::new(SEARCH_STEPS, None);
        let menu =
            std::cell::LazyCell::new(|| Menu::new(self.context(&budget, narrowing), request));
        let weights = Weights {
            link: &|link| fares.weight(link),
            to_go: &|node| fares.weight_from(node),
        };
        // A search puts wishes before weights, so another route may be lighter.
        let objective = &request.forward.objective;
        let has_wishes = !objective.prefer.is_empty() || !objective.avoid.is_empty();

        let mut signals: Vec<_> = self.commodity.feasible_signals(path).collect();
        signals.sort_by_key(|(_, size)| size.slices);
        let mut offers = Offers::default();
        // The rate and the spectrum of each signal that has a route.
        let mut served: Vec<(u64, f64)> = Vec::new();
        for (rank, size) in signals {
            let mbps = demand.mbps(size.rate);
            let spectrum = |weight: u64| weight as f64 * f64::from(size.slices);
            let beats_it = |(other, taken): &(u64, f64)| {
                *other >= mbps && taken * MAX_WASTE < spectrum(fares.least_weight())
            };
            let mut transparent = Lightest {
                weight: fares.least_weight(),
                is_feasible: true,
            };
            let mut is_regenerable = request.wdm.regeneration;
            if !is_narrowed && self.has_lightest(rank, fares) {
                served.push((mbps, spectrum(transparent.weight)));
            } else if (self.is_first && !is_narrowed) || !served.iter().any(beats_it) {
                let Ok(menu) = &*menu else { break };
                let found = menu.transparent(rank, weights);
                transparent.is_feasible = found.is_some() || budget.is_spent();
                if let Some(movable) = &found {
                    let weight = fares.weight_of(movable.connection.forward.links());
                    served.push((mbps, spectrum(weight)));
                    if !has_wishes {
                        transparent.weight = weight;
                    }
                }
                let mut found: Vec<Movable> = found.into_iter().collect();
                if is_regenerable {
                    found.extend(self.regenerated(menu, request, rank, weights));
                    is_regenerable = !found.is_empty() || budget.is_spent();
                }
                let leg = |movable| Leg {
                    signal: rank,
                    movable,
                };
                offers.legs.extend(found.into_iter().map(leg));
            }
            match self.least_cost(size, fares, &transparent, is_regenerable) {
                Some(cost) => offers.floors.push(Floor { mbps, cost }),
                None => offers.infeasible.push(rank),
            }
        }
        offers
    }

    /// A route that is not transparent takes a regenerator for each carrier, or more.
    fn least_cost(
        &self,
        size: &SignalSize,
        fares: Fares<'_>,
        transparent: &Lightest,
        is_regenerable: bool,
    ) -> Option<f64> {
        let over = |co_routed: u64| {
            fares.price_of(fares.parted_weight.unwrap_or(co_routed)) * f64::from(size.slices)
        };
        let regenerators = f64::from(u32::from(size.carriers) * SLICES_PER_REGENERATOR);
        let of_regenerators = regenerators * self.tariff.price(self.rows.of_regenerators());
        let costs = [
            transparent.is_feasible.then(|| over(transparent.weight)),
            is_regenerable.then(|| over(fares.least_weight()) + of_regenerators),
        ];
        costs.into_iter().flatten().reduce(f64::min)
    }

    /// With the fewest regenerators, and on the lightest route however many that needs.
    fn regenerated(
        &self,
        menu: &Menu<'_>,
        request: &Request,
        rank: usize,
        weights: Weights<'_>,
    ) -> Vec<Movable> {
        let Some(with_fewest) = menu.regenerated(rank, weights) else {
            return Vec::new();
        };
        let mut routes = vec![with_fewest.connection.forward.link_list()];
        routes.extend(menu.lightest_route(weights));
        routes.dedup();
        let mut found = vec![with_fewest];
        for route in &routes {
            found.extend(self.at_other_sites(request, rank, route, weights));
        }
        found
    }

    /// On one route: with any sites, and then without each that this takes, whose pool may run out.
    fn at_other_sites(
        &self,
        request: &Request,
        rank: usize,
        route: &[LinkId],
        weights: Weights<'_>,
    ) -> Vec<Movable> {
        let topology = &*self.commodity.demand.topology;
        let budget = Budget::new(SEARCH_STEPS, None);
        let context = self.context(&budget, Narrowing { route, avoid: &[] });
        let search =
            |request: &Request| Menu::new(context, request).ok()?.regenerated(rank, weights);
        let Some(first) = search(request) else {
            return Vec::new();
        };
        let name_before = |link: LinkId| topology.link(link).from.clone();
        let allowed = match &request.wdm.regeneration_sites[..] {
            [] => route.iter().copied().map(name_before).collect(),
            sites => sites.to_vec(),
        };
        let mut found = Vec::new();
        for hop in first
            .connection
            .forward
            .hops
            .iter()
            .filter(|hop| hop.regenerated)
        {
            let is_another =
                |site: &&Name| topology.find_node(site) != Some(topology.edge(hop.link).from);
            let mut elsewhere = request.clone();
            elsewhere.wdm.regeneration_sites = allowed.iter().filter(is_another).cloned().collect();
            if !elsewhere.wdm.regeneration_sites.is_empty() {
                found.extend(search(&elsewhere));
            }
        }
        found.push(first);
        found
    }
}
