//! Demands that are alike, with the ways to serve one of them that have been found.

use std::collections::HashMap;

use super::pools::regenerators_of;
use super::rows::{Heading, Rows, SLICES_PER_REGENERATOR};
use crate::network::{Connection, Hop, Name};
use crate::plan::allocation::Problem;
use crate::plan::demand::Demand;
use crate::routing::{Availability, Budget, Context, Menu, Movable, SignalSize};

/// A signal that a path may take.
pub struct Signal {
    pub size: SignalSize,
    /// False once it is known to have no route, even in an empty network.
    pub is_feasible: bool,
}

/// A route and a signal for one path.
#[derive(Clone)]
pub struct Leg {
    pub signal: usize,
    pub movable: Movable,
}

/// One way to serve a demand, at any of several frequencies.
pub struct Way {
    /// By path.
    pub legs: Vec<Leg>,
    pub mbps: u64,
    pub slices: u64,
    /// Rows, and the least that it takes of each.
    pub usage: Vec<(usize, f64)>,
}

pub struct Commodity<'a> {
    /// The first of them.
    pub demand: &'a Demand,
    /// Their places.
    pub members: Vec<usize>,
    /// By path, and by rank.
    pub signals: Vec<Vec<Signal>>,
    pub ways: Vec<Way>,
}

impl Leg {
    fn outline(&self) -> impl Iterator<Item = impl PartialEq> {
        let of_hop = |hop: &Hop| (self.signal, hop.link, hop.regenerated);
        self.movable.connection.forward.hops.iter().map(of_hop)
    }
}

impl Way {
    pub fn cost(&self, prices: &[f64]) -> f64 {
        let each = self.usage.iter();
        each.map(|(row, amount)| prices[*row] * amount).sum()
    }

    fn has_legs(&self, legs: &[Leg]) -> bool {
        let mut pairs = self.legs.iter().zip(legs);
        pairs.all(|(own, other)| own.outline().eq(other.outline()))
    }
}

fn signals_of(problem: &Problem, demand: &Demand) -> Vec<Vec<Signal>> {
    let budget = Budget::default();
    let context = Context::new(&demand.topology, Availability::of(&problem.ledger), &budget);
    let signal = |size| Signal {
        size,
        is_feasible: true,
    };
    let of_path = |request| {
        let menu = Menu::new(context, request).ok();
        let sizes = menu
            .filter(|_| demand.failure.is_none())
            .map(|menu| menu.sizes());
        sizes.into_iter().flatten().map(signal).collect()
    };
    demand.paths.iter().map(of_path).collect()
}

/// In the order of their first members.
pub fn commodities<'a>(problem: &'a Problem) -> Vec<Commodity<'a>> {
    let mut all: Vec<Commodity<'a>> = Vec::new();
    let mut by_ends: HashMap<[&Name; 2], Vec<usize>> = HashMap::new();
    for (place, demand) in problem.demands.iter().enumerate() {
        let request = demand.request();
        let ends = [&request.source.node, &request.destination.node];
        let known = by_ends.entry(ends).or_default();
        if let Some(&like) = known.iter().find(|at| all[**at].demand.is_like(demand)) {
            all[like].members.push(place);
            continue;
        }
        known.push(all.len());
        all.push(Commodity {
            demand,
            members: vec![place],
            signals: signals_of(problem, demand),
            ways: Vec::new(),
        });
    }
    all
}

impl Commodity<'_> {
    /// Those of one path that are not known to be useless.
    pub fn feasible_signals(&self, path: usize) -> impl Iterator<Item = (usize, &SignalSize)> {
        let ranked = self.signals[path].iter().enumerate();
        ranked.filter_map(|(rank, signal)| signal.is_feasible.then_some((rank, &signal.size)))
    }

    /// Adds a way, unless it is known.
    pub fn add(&mut self, rows: &Rows, legs: Vec<Leg>) {
        let has_no_centre = |leg: &Leg| {
            let mut stretches = leg.movable.stretches.iter();
            stretches.any(|stretch| stretch.centres.is_empty())
        };
        if legs.iter().any(has_no_centre) || self.ways.iter().any(|way| way.has_legs(&legs)) {
            return;
        }
        let mut usage = Vec::new();
        for (leg, signals) in legs.iter().zip(&self.signals) {
            let size = &signals[leg.signal].size;
            let connection = &leg.movable.connection;
            let topology = &*self.demand.topology;
            let Some(last) = connection.forward.hops.last() else {
                return;
            };
            let heading = Heading {
                destination: topology.edge(last.link).to,
                is_both_ways: connection.reverse.is_some(),
            };
            for link in connection.forward.links() {
                let taken = rows.taken_with(topology, link, heading);
                usage.extend(taken.map(|row| (row, f64::from(size.slices))));
            }
            let regenerators = regenerators_of(connection);
            if regenerators > 0 {
                let amount = regenerators * SLICES_PER_REGENERATOR;
                usage.push((rows.of_regenerators(), amount.into()));
            }
        }
        let connections = legs.iter().map(|leg| &leg.movable.connection);
        self.ways.push(Way {
            mbps: self.demand.mbps_on(&legs[0].movable.connection),
            slices: connections.map(Connection::slices).sum(),
            usage,
            legs,
        });
    }
}
