//! The blocking of each policy, through the product's own routing and ledger.

use std::collections::{BTreeMap, HashMap};

use lightpath::internals::model::Preference;
use lightpath::internals::network::{Connection, Holder, Ledger, LinkId, Name};
use lightpath::internals::routing::{
    Availability, Budget, Context, Request, alternatives, attempt,
};

use crate::traffic::{REQUESTS, Scenario, spread};

#[derive(Clone, Copy)]
enum Policy {
    FiveShortest,
    Default,
    SaveCapacity,
}

/// The links of the five shortest routes, whatever their margin.
fn five_shortest(unloaded: Context<'_>, request: &Request) -> Vec<Vec<LinkId>> {
    let context = Context {
        ignores_margin: true,
        ..unloaded
    };
    let between_the_ends = Request {
        source: request.source.clone(),
        destination: request.destination.clone(),
        ..Request::default()
    };
    let routes = alternatives(context, &between_the_ends, 5).unwrap();
    routes
        .iter()
        .map(|found| found.connection.forward.links().collect())
        .collect()
}

struct Admitted {
    name: Name,
    connection: Connection,
}

/// The connections that hold spectrum.
#[derive(Default)]
struct Traffic {
    ledger: Ledger,
    /// By the bits of the time at which each leaves, which sort as positive numbers do.
    departures: BTreeMap<u64, Admitted>,
}

impl Traffic {
    const LSP: u16 = 1;

    fn admit(&mut self, admitted: Admitted, leaves_at: f64) {
        self.ledger.book(Holder {
            lsp: Self::LSP,
            ..Holder::tentative(admitted.name.clone(), admitted.connection.clone())
        });
        self.departures.insert(leaves_at.to_bits(), admitted);
    }

    fn release_until(&mut self, now: f64) {
        while let Some(next) = self.departures.first_entry()
            && *next.key() <= now.to_bits()
        {
            let Admitted { name, connection } = next.remove();
            self.ledger.release(&name, Self::LSP, &connection);
        }
    }
}

/// The share of requests that are blocked, in percent.
fn blocking(scenario: &Scenario, policy: Policy, seed: u64) -> f64 {
    let topology = &*scenario.network().topology;
    let preference = match policy {
        Policy::SaveCapacity => Preference::SaveCapacity,
        Policy::FiveShortest | Policy::Default => Preference::TeMetric,
    };
    let empty = Ledger::default();
    let mut traffic = Traffic::default();
    let mut shortest = HashMap::new();
    let mut blocked = 0;
    for mut arrival in scenario.arrivals(seed) {
        traffic.release_until(arrival.comes_at);
        let request = &mut arrival.request;
        let budget = Budget::default();
        let unloaded = Context::new(topology, Availability::of(&empty), &budget);
        let routes = shortest
            .entry([
                request.source.node.clone(),
                request.destination.node.clone(),
            ])
            .or_insert_with(|| five_shortest(unloaded, request));

        request.forward.objective = preference.objective();
        let loaded = Context::new(topology, Availability::of(&traffic.ledger), &budget);
        let found = match policy {
            Policy::FiveShortest => routes
                .iter()
                .find_map(|prefix| attempt(Context { prefix, ..loaded }, request).unwrap()),
            Policy::Default | Policy::SaveCapacity => attempt(loaded, request).unwrap(),
        };
        if let Some(found) = found {
            let admitted = Admitted {
                name: arrival.name,
                connection: found.connection,
            };
            traffic.admit(admitted, arrival.leaves_at);
        } else if arrival.is_counted {
            blocked += 1;
        }
    }
    100.0 * f64::from(blocked) / REQUESTS as f64
}

fn print(scenario: &Scenario) {
    let cell = |policy| spread(&scenario.for_each_seed(|seed| blocking(scenario, policy, seed)));
    println!(
        "{:<46}{:>16}{:>16}{:>16}",
        scenario.title(),
        cell(Policy::FiveShortest),
        cell(Policy::Default),
        cell(Policy::SaveCapacity),
    );
}

pub fn all() {
    println!(
        "{:<46}{:>16}{:>16}{:>16}",
        "blocking in %, mean ± s.d. over the seeds", "5 shortest, FF", "default", "save-capacity"
    );
    for erlang in [200.0, 250.0, 300.0] {
        print(&Scenario::nsfnet(erlang));
    }
    for erlang in [500.0, 600.0, 700.0] {
        print(&Scenario::cost239(erlang));
    }
    for erlang in [700.0, 900.0] {
        print(&Scenario::conus(erlang));
    }
}
