//! Holds the search with regenerators against a trial of every route, set of sites and slot.

use std::ops::RangeInclusive;
use std::sync::Arc;

use fastrand::Rng;
use proptest::prelude::*;

use super::attempt::attempt;
use super::fixtures::{all_routes, request, with_context};
use crate::estimate::assess;
use crate::estimate::fixtures::{amplified, optical_network, signal};
use crate::network::fixtures::{channel, join, offering};
use crate::network::{Ledger, Link, LinkId, Metric, Topology};
use crate::physics::Db;

const NODES: [&str; 6] = ["A", "B", "C", "D", "E", "F"];
/// In dB. A signal survives five spans between noiseless ROADMs, and fewer between noisy ones.
const REQUIRED_OSNR: f64 = 22.5;
/// The values of `flexi-n` that a link may offer. Each has room for one or two slots of 50 GHz.
const BANDS: [RangeInclusive<i32>; 3] = [1..=7, 9..=15, 1..=15];
const CENTRES: [i32; 2] = [4, 12];

/// Each direction of a cable has its own number of spans, and each ROADM its own noise.
fn random_network(random: &mut Rng) -> Topology {
    let mut links = Vec::new();
    for (at, from) in NODES.iter().enumerate() {
        for (distance, to) in NODES[at + 1..].iter().enumerate() {
            if distance > 0 && random.u8(..3) > 0 {
                continue;
            }
            let (band, metric) = (random.choice(BANDS).unwrap(), random.u32(1..20));
            for (from, to) in [(from, to), (to, from)] {
                links.push(Link {
                    capacity: offering(from, to, 1, band.clone()).capacity,
                    te_metric: Some(metric),
                    ..amplified(from, to, random.usize(1..=3))
                });
            }
        }
    }
    let mut blueprint = optical_network(links, REQUIRED_OSNR);
    for (name, mut node) in blueprint.nodes.clone() {
        let edited = Arc::make_mut(&mut node);
        edited.regenerators = u16::from(random.u8(..4) > 0);
        edited.roadm.as_mut().unwrap().add_drop_noise = Db(-25.0 - 10.0 * random.f64()).ratio();
        blueprint.nodes.insert(name, node);
    }
    join(blueprint, None)
}

fn has_margin(topology: &Topology, links: &[LinkId]) -> bool {
    let holder = channel(topology, "", &topology.describe(links), 4, signal(0.0));
    assess(topology, &holder.connection.forward).unwrap().margin >= Db(0.0)
}

fn has_slot(topology: &Topology, links: &[LinkId]) -> bool {
    let is_offered = |link: &LinkId, centre: i32| {
        let free = Ledger::default()
            .link(*link)
            .free_slices(topology.link(*link));
        free.unwrap().covers(centre - 4..centre + 4)
    };
    let mut centres = CENTRES.into_iter();
    centres.any(|centre| links.iter().all(|link| is_offered(link, centre)))
}

/// The fewest regenerators from A to F, and the least TE metric with that many.
fn least_cost(topology: &Topology, is_two_way: bool, converts: bool) -> Option<(u32, u64)> {
    let is_received = |segment: &[LinkId]| {
        let back = segment
            .iter()
            .rev()
            .map(|link| topology.edge(*link).reverse);
        let back: Vec<LinkId> = back.flatten().collect();
        has_margin(topology, segment) && (!is_two_way || has_margin(topology, &back))
    };
    let mut costs = Vec::new();
    for route in all_routes(topology) {
        for sites in 0..1u32 << (route.len() - 1) {
            let cuts = (1..route.len()).filter(|at| sites >> (at - 1) & 1 == 1);
            let has_pool =
                |at: usize| topology.node(topology.edge(route[at]).from).regenerators > 0;
            let bounds: Vec<usize> = [0]
                .into_iter()
                .chain(cuts.clone())
                .chain([route.len()])
                .collect();
            let mut segments = bounds.windows(2).map(|ends| &route[ends[0]..ends[1]]);
            if cuts.clone().all(has_pool)
                && (converts || has_slot(topology, &route))
                && segments.all(|segment| has_slot(topology, segment) && is_received(segment))
            {
                let metric = topology.metric_along(route.clone(), Metric::Te);
                costs.push((sites.count_ones(), metric));
            }
        }
    }
    costs.into_iter().min()
}

proptest! {
    #![proptest_config(crate::laws::config())]

    #[test]
    fn the_search_with_regenerators_agrees_with_brute_force(seed: u64, is_two_way: bool) {
        let topology = random_network(&mut Rng::with_seed(seed));
        for converts in [false, true] {
            let mut request = request("A", "F");
            request.bidirectional = is_two_way;
            request.co_routed = true;
            request.wdm.regeneration = true;
            request.wdm.conversion = converts;
            let found = with_context(&topology, &Ledger::default(), |context| {
                attempt(context, &request).unwrap()
            });
            let cost = found.map(|found| (found.cost.regenerators, found.cost.metric));
            prop_assert_eq!(cost, least_cost(&topology, is_two_way, converts), "{}", converts);
        }
    }
}
