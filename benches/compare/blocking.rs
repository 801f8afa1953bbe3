//! Dynamic routing and spectrum assignment, with the settings of DeepRMSA as Doherty et al.
//! recreate them (arXiv:2502.12804), through the product's own routing and ledger.

use std::collections::{BTreeMap, HashMap};

use lightpath::internals::control::Network;
use lightpath::internals::import::Study;
use lightpath::internals::model::Preference;
use lightpath::internals::network::{Holder, Ledger, LinkId, Name};
use lightpath::internals::physics::{Dbm, Gbps};
use lightpath::internals::routing::{
    Availability, Budget, Context, End, Request, alternatives, attempt,
};
use lightpath::internals::store::state_of;
use lightpath::internals::tree::{Json, decode_root};
use rayon::prelude::*;

use crate::fixtures::conus;
use crate::support::*;

const NSFNET: &str = "\
    1-2:1050 1-3:1500 1-8:2400 2-3:600 2-4:750 3-6:1800 4-5:600 4-11:1950 5-6:1200 5-7:600 \
    6-10:1050 6-14:1800 7-8:750 7-10:1350 8-9:750 9-10:750 9-12:300 9-13:300 11-12:600 11-13:750 \
    12-14:300 13-14:150";
const COST239: &str = "\
    1-2:900 1-3:780 1-4:1100 1-8:2620 2-3:600 2-5:800 2-6:1200 2-7:1640 2-9:2180 3-4:420 3-5:440 \
    3-7:1860 4-5:780 4-8:1520 4-9:1320 5-6:700 5-10:1460 6-7:640 6-10:1130 6-11:1460 7-11:1640 \
    8-9:780 8-10:1480 9-10:680 9-11:1320 10-11:640";
/// Bits per hertz, and reach in km.
const FORMATS: [(u32, u32); 4] = [(4, 625), (3, 1250), (2, 2500), (1, 50_000)];
const WARM_UP: usize = 3_000;
const REQUESTS: usize = 10_000;
/// The policy was tuned on seeds below these.
const SEEDS: std::ops::Range<u64> = 100..110;

#[derive(Clone, Copy, PartialEq)]
enum Policy {
    FiveShortest,
    Default,
    SaveCapacity,
}

/// A mode for each format and each number of slots, with the guard slot in its width.
fn by_reach(cables: &str) -> Network {
    let mut network = graph("net", json!({"flexi-grid-topology": {}}), cables, |km| {
        merged(
            json!({"length": km}),
            nest(
                "te/te-link-attributes",
                restrictions([range("flexi-n", 1, 199)]),
            ),
        )
    });
    let mode = |(bits, reach): (u32, u32), slots: u32| {
        json!({
            "name": format!("{bits}x{slots}"),
            "bit-rate": 12.5 * f64::from(bits * slots),
            "symbol-rate": 12.5,
            "slot-width": 12.5 * f64::from(slots + 1),
            "required-osnr": 0,
            "max-reach": reach,
        })
    };
    network["equipment"]["mode"] = FORMATS
        .into_iter()
        .flat_map(|format| (1..=8).map(move |slots| mode(format, slots)))
        .collect();
    for node in network["node"].as_array_mut().unwrap().iter_mut() {
        *node = json!({"node-id": node["node-id"]});
    }
    let text = json!({"networks": {"network": [network]}}).to_string();
    only_network(&Study {
        config: decode_root(&Json::parse(&text, Default::default()).unwrap()).unwrap(),
        notes: Vec::new(),
        reference_power: Dbm(0.0),
        tx_power: None,
    })
}

fn only_network(study: &Study) -> Network {
    state_of(&study.config)
        .unwrap()
        .networks
        .values()
        .next()
        .unwrap()
        .clone()
}

fn reach_demand(random: &mut fastrand::Rng, request: &mut Request) {
    let gbps = random.u32(25..=100);
    request.rate = Some(Gbps(gbps.into()));
    request.wdm.modes = FORMATS
        .iter()
        .map(|(bits, _)| format!("{bits}x{}", (2 * gbps).div_ceil(25 * bits)).into())
        .collect();
}

/// The share of requests that are blocked, in percent. A request that an empty network would block
/// is not offered.
fn blocking(
    network: &Network,
    demand: fn(&mut fastrand::Rng, &mut Request),
    erlang: f64,
    policy: Policy,
    seed: u64,
) -> f64 {
    let topology = &*network.topology;
    let mut random = fastrand::Rng::with_seed(seed);
    let empty = Ledger::default();
    let nodes: Vec<Name> = topology.blueprint.nodes.keys().cloned().collect();
    let mut ledger = Ledger::default();
    let mut departures = BTreeMap::new();
    let mut shortest = HashMap::<_, Vec<Vec<LinkId>>>::new();
    let mut now = 0.0;
    let mut offered = 0;
    let mut blocked = 0;
    while offered < WARM_UP + REQUESTS {
        let from = random.usize(..nodes.len());
        let budget = Budget::default();
        let to = (from + random.usize(1..nodes.len())) % nodes.len();
        let mut request = Request {
            source: End::at(&nodes[from]),
            destination: End::at(&nodes[to]),
            ..Request::default()
        };
        let unloaded = Context::new(topology, Availability::of(&empty), &budget);
        let routes = shortest.entry((from, to)).or_insert_with(|| {
            let found = alternatives(
                Context {
                    ignores_margin: true,
                    ..unloaded
                },
                &request,
                5,
            )
            .unwrap();
            found
                .iter()
                .map(|found| found.connection.forward.links().collect())
                .collect()
        });
        demand(&mut random, &mut request);
        if !matches!(attempt(unloaded, &request), Ok(Some(_))) {
            continue;
        }
        let mut exponential = || -(1.0 - random.f64()).ln();
        (now, offered) = (now + exponential() / erlang, offered + 1);
        // Holding times of twice the mean or more are drawn again.
        let leaves_at = now
            + std::iter::repeat_with(exponential)
                .find(|time| *time < 2.0)
                .unwrap();
        while let Some(entry) = departures
            .first_entry()
            .filter(|entry| *entry.key() <= f64::to_bits(now))
        {
            let (name, connection): (Name, _) = entry.remove();
            ledger.release(&name, 1, &connection);
        }
        request.forward.objective = if policy == Policy::SaveCapacity {
            Preference::SaveCapacity
        } else {
            Preference::TeMetric
        }
        .objective();
        let context = Context::new(topology, Availability::of(&ledger), &budget);
        let found = match policy {
            Policy::FiveShortest => routes
                .iter()
                .find_map(|prefix| attempt(Context { prefix, ..context }, &request).unwrap()),
            _ => attempt(context, &request).unwrap(),
        };
        let Some(found) = found else {
            blocked += usize::from(offered > WARM_UP);
            continue;
        };
        let holder = Holder {
            lsp: 1,
            ..Holder::tentative(offered.to_string().into(), found.connection.clone())
        };
        departures.insert(
            leaves_at.to_bits(),
            (holder.tunnel.clone(), found.connection),
        );
        ledger.book(holder);
    }
    100.0 * blocked as f64 / REQUESTS as f64
}

pub fn all() {
    println!(
        "blocking in %, mean ± s.d. over the seeds {:>20}{:>16}{:>16}",
        "5 shortest, FF", "default", "save-capacity"
    );
    let row = |name: &str, network: &Network, demand, erlang: f64, seeds: std::ops::Range<u64>| {
        let cell = |policy| {
            let runs: Vec<f64> = seeds
                .clone()
                .into_par_iter()
                .map(|seed| blocking(network, demand, erlang, policy, seed))
                .collect();
            let mean = runs.iter().sum::<f64>() / runs.len() as f64;
            format!(
                "{:>16}",
                format!(
                    "{mean:.2} ± {:.2}",
                    (runs.iter().map(|run| (run - mean).powi(2)).sum::<f64>()
                        / (runs.len() - 1) as f64)
                        .sqrt()
                )
            )
        };
        println!(
            "{:<46}{}",
            format!("{name}, {erlang} Erlang, {} seeds", seeds.end - seeds.start),
            [Policy::FiveShortest, Policy::Default, Policy::SaveCapacity]
                .map(cell)
                .concat()
        );
    };
    for (name, cables, loads) in [
        ("NSFNET", NSFNET, [200.0, 250.0, 300.0]),
        ("COST239", COST239, [500.0, 600.0, 700.0]),
    ] {
        for erlang in loads {
            row(name, &by_reach(cables), reach_demand, erlang, SEEDS);
        }
    }
    let by_gsnr: fn(&mut fastrand::Rng, &mut Request) =
        |random, request| request.rate = Some(Gbps(f64::from(100 * random.u32(1..=4))));
    for erlang in [700.0, 900.0] {
        row(
            "CONUS by GSNR",
            &only_network(&conus()),
            by_gsnr,
            erlang,
            SEEDS.start..SEEDS.start + 4,
        )
    }
}
