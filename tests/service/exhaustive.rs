//! On small random networks, the engine finds what trying every simple path finds.

use std::collections::{HashMap, HashSet};

use crate::support::*;

const NAMES: [char; 7] = ['A', 'B', 'C', 'D', 'E', 'F', 'G'];
const REACH_KM: u32 = 5;

struct Hop {
    metric: u32,
    km: u32,
    /// Bit i is slice i.
    free: u64,
}

/// A route is its nodes' letters.
struct World {
    hops: HashMap<(char, char), Hop>,
    closed_turns: HashSet<[char; 3]>,
    regenerators: HashSet<char>,
    server: Server,
}

fn steps(route: &[char]) -> impl Iterator<Item = (char, char)> + '_ {
    route.windows(2).map(|pair| (pair[0], pair[1]))
}

fn letters(route: &str) -> Vec<char> {
    route.chars().filter(char::is_ascii_uppercase).collect()
}

impl World {
    fn new(random: &mut fastrand::Rng, build: fn(&str) -> Value) -> Self {
        let pairs = NAMES
            .iter()
            .flat_map(|a| NAMES.iter().map(move |b| (*a, *b)))
            .filter(|(a, b)| a < b);
        let cables: Vec<(char, char, u32)> = pairs
            .map(|(a, b)| (a, b, random.u32(1..4), random.u8(..10)))
            .filter(|(a, b, _, chance)| *b as u8 == *a as u8 + 1 || *chance < 4)
            .map(|(a, b, km, _)| (a, b, km))
            .collect();
        let mut network = build(
            &cables
                .iter()
                .map(|(a, b, km)| format!("{a}-{b}:{km} "))
                .collect::<String>(),
        );
        let mut hops = HashMap::new();
        let mut closed_turns = HashSet::new();
        let mut regenerators = HashSet::new();
        let directed = cables
            .iter()
            .flat_map(|(a, b, km)| [(*a, *b, *km), (*b, *a, *km)]);
        for ((from, to, km), link) in directed.zip(network["link"].as_array_mut().unwrap()) {
            let metric = random.u32(1..9);
            let gap = random.i32(1..20);
            let ranges = [
                range("flexi-n", 1, 23),
                merged(
                    range("flexi-n", gap, gap + 3),
                    json!({"restriction": "exclusive"}),
                ),
            ];
            link["te"]["te-link-attributes"] =
                merged(restrictions(ranges), json!({"te-default-metric": metric}));
            link["length"] = json!(km);
            hops.insert(
                (from, to),
                Hop {
                    metric,
                    km,
                    free: 0xff_ffff & !(0b11111 << (gap - 1)),
                },
            );
        }
        for (name, node) in NAMES
            .into_iter()
            .zip(network["node"].as_array_mut().unwrap())
        {
            let ends = random.choose_multiple(
                NAMES
                    .into_iter()
                    .filter(|other| hops.contains_key(&(name, *other))),
                2,
            );
            if let [from, to] = ends[..] {
                closed_turns.insert([from, name, to]);
                let turn = json!({
                    "id": 1,
                    "from": {"tp-ref": format!("to-{from}")},
                    "to": {"tp-ref": format!("to-{to}")},
                    "is-allowed": false,
                });
                node["te"] = nest(
                    "te-node-attributes/connectivity-matrices/connectivity-matrix",
                    json!([turn]),
                );
            }
            node["regenerators"] = json!(u8::from(random.bool() && regenerators.insert(name)));
        }
        Self {
            hops,
            closed_turns,
            regenerators,
            server: serving(network),
        }
    }

    fn routes(&self, from: char, to: char) -> Vec<Vec<char>> {
        let mut open = vec![vec![from]];
        let mut all = Vec::new();
        while let Some(route) = open.pop() {
            let onward = NAMES.into_iter().filter(|next| {
                !route.contains(next) && self.hops.contains_key(&(route[route.len() - 1], *next))
            });
            for longer in onward
                .map(|next| [&route[..], &[next]].concat())
                .filter(|longer| self.has_open_turns(longer))
            {
                if longer.ends_with(&[to]) {
                    all.push(longer)
                } else {
                    open.push(longer)
                }
            }
        }
        all
    }

    fn has_open_turns(&self, route: &[char]) -> bool {
        route
            .windows(3)
            .all(|turn| !self.closed_turns.contains(turn))
    }

    fn cost(&self, route: &[char]) -> u32 {
        steps(route).map(|step| self.hops[&step].metric).sum()
    }

    fn first_fit(&self, route: &[char], m: i64, both_ways: bool) -> Option<i64> {
        let free = steps(route).fold(u64::MAX, |free, (a, b)| {
            free & self.hops[&(a, b)].free
                & if both_ways {
                    self.hops[&(b, a)].free
                } else {
                    u64::MAX
                }
        });
        let back: Vec<char> = route.iter().rev().copied().collect();
        (m..24)
            .find(|n| (n - m..n + m).all(|slice| free >> slice & 1 == 1))
            .filter(|_| !both_ways || self.has_open_turns(&back))
    }

    /// Tries every choice of sites.
    fn fewest_regenerators(&self, route: &[char], converts: bool) -> Option<u32> {
        let works = |sites: &u32| {
            let cuts: Vec<usize> = (0..route.len())
                .filter(|at| *at == 0 || *at == route.len() - 1 || sites >> at & 1 == 1)
                .collect();
            let is_sound = |segment: &[char]| {
                steps(segment).map(|step| self.hops[&step].km).sum::<u32>() <= REACH_KM
                    && self
                        .first_fit(if converts { segment } else { route }, 4, false)
                        .is_some()
            };
            cuts[1..cuts.len() - 1]
                .iter()
                .all(|at| self.regenerators.contains(&route[*at]))
                && cuts
                    .windows(2)
                    .all(|pair| is_sound(&route[pair[0]..=pair[1]]))
        };
        (0..1 << route.len())
            .filter(works)
            .map(u32::count_ones)
            .min()
    }
}

/// Checks that both outcomes occur. A case returns whether it had a path.
fn cases(
    build: fn(&str) -> Value,
    case: impl Fn(&World, &mut fastrand::Rng, [char; 4], String) -> bool,
) {
    let mut outcomes = HashSet::new();
    for seed in 0..std::env::var("SEEDS").map_or(8, |count| count.parse().unwrap()) {
        let mut random = fastrand::Rng::with_seed(seed);
        let world = World::new(&mut random, build);
        for _ in 0..20 {
            let mut names = NAMES;
            random.shuffle(&mut names);
            println!("seed {seed}: {names:?}");
            outcomes.insert(case(
                &world,
                &mut random,
                [names[0], names[1], names[2], names[3]],
                format!("{}-{}", names[0], names[1]),
            ));
        }
    }
    assert_eq!(outcomes.len(), 2);
}

#[test]
fn the_k_best_routes_under_constraints() {
    cases(flexi, |world, random, [from, to, one, other], ends| {
        let via = [one, other][..random.usize(..3)].to_vec();
        let avoided = random
            .choice(NAMES)
            .filter(|name| ![from, to].contains(name) && random.bool());
        let m = random.i64(1..5);
        let most_hops = random.usize(2..7);
        let both_ways = random.bool();
        let suits = |route: &&Vec<char>| {
            route.iter().filter(|node| via.contains(node)).eq(&via)
                && avoided.is_none_or(|node| !route.contains(&node))
                && route.len() <= most_hops + 1
                && world.first_fit(route, m, both_ways).is_some()
        };
        let all = world.routes(from, to);
        let mut best: Vec<u32> = all
            .iter()
            .filter(suits)
            .map(|route| world.cost(route))
            .collect();
        best.sort_unstable();
        best.truncate(4);
        let bound = nest(
            "path-metric-bounds/path-metric-bound",
            json!([{"metric-type": "path-metric-hop", "upper-bound": most_hops}]),
        );
        let as_hop = |node: &char| node_hop(&node.to_string(), "loose");
        let path = [
            bound,
            hops(via.iter().map(as_hop)),
            excluded(avoided.iter().map(as_hop)),
        ]
        .into_iter()
        .fold(
            json!({"k-requested-paths": 4, "compute-only": [null]}),
            merged,
        );
        let path = if both_ways {
            merged(path, json!({"co-routed": true}))
        } else {
            path
        };
        let routed = world.server.probe(
            &ends,
            [
                json!({"slot-width": 12.5 * m as f64, "bidirectional": both_ways}),
                primary(path),
            ],
        );
        let found: Vec<Vec<char>> = routed.routes().iter().map(|route| letters(route)).collect();
        assert!(
            found
                .iter()
                .all(|route| all.contains(route) && suits(&route))
        );
        assert_eq!(
            found
                .iter()
                .map(|route| world.cost(route))
                .collect::<Vec<_>>(),
            best
        );
        if let Some(route) = found.first() {
            assert_eq!(Some(routed.n()), world.first_fit(route, m, both_ways));
        }
        !found.is_empty()
    });
}

#[test]
fn the_cheapest_disjoint_pair() {
    cases(flexi, |world, random, [from, to, ..], ends| {
        let mut all = world.routes(from, to);
        let of_nodes = random.bool();
        all.retain(|route| world.first_fit(route, 4, false).is_some());
        let are_apart = |a: &[char], b: &[char]| {
            !steps(a).any(|(x, y)| steps(b).any(|step| step == (x, y) || step == (y, x)))
                && a[1..a.len() - 1]
                    .iter()
                    .all(|node| !of_nodes || !b.contains(node))
        };
        let best = all
            .iter()
            .flat_map(|a| {
                all.iter()
                    .filter(|b| are_apart(a, b))
                    .map(|b| world.cost(a) + world.cost(b))
            })
            .min();
        let svec = json!({
            "request-id": [1, 2],
            "relaxable": false,
            "disjointness": if of_nodes { "node link" } else { "link" },
        });
        let info = json!({
            "path-request": ([1, 2].map(|id| merged(json!({"request-id": id}), between(&ends)))),
            "synchronization": [{"svec": svec}],
        });
        let output = world
            .server
            .invoke("tunnels-path-compute", json!({"path-compute-info": info}))
            .unwrap();
        let found: Vec<Vec<char>> = items(&output["path-compute-result"]["response"])
            .iter()
            .flat_map(|response| Routed(response.clone()).routes())
            .map(|route| letters(&route))
            .collect();
        assert!(found.is_empty() || are_apart(&found[0], &found[1]));
        assert_eq!(
            found
                .iter()
                .map(|route| world.cost(route))
                .reduce(|a, b| a + b),
            best
        );
        best.is_some()
    });
}

#[test]
fn the_fewest_regenerators_and_then_the_cheapest_route() {
    let with_reach = |cables: &str| {
        merged(
            flexi(cables),
            nest(
                "equipment/mode",
                json!([
                    {
                        "name": "short",
                        "bit-rate": 100,
                        "symbol-rate": 32,
                        "slot-width": 50,
                        "required-osnr": 0,
                        "max-reach": REACH_KM,
                    },
                ]),
            ),
        )
    };
    cases(with_reach, |world, random, [from, to, via, _], ends| {
        let converts = random.bool();
        let all = world.routes(from, to);
        let best = all
            .iter()
            .filter(|route| route.contains(&via))
            .filter_map(|route| {
                Some((
                    world.fewest_regenerators(route, converts)?,
                    world.cost(route),
                ))
            })
            .min();
        let routed = world.server.probe(
            &ends,
            [
                wdm(json!({"use-regen": true, "wavelength-conversion": converts})),
                primary(hops([node_hop(&via.to_string(), "loose")])),
            ],
        );
        assert_eq!(
            routed.routes().first().map(|route| (
                route.matches('*').count() as u32,
                world.cost(&letters(route))
            )),
            best
        );
        best.is_some()
    });
}

/// Each route's margin is that of the route when it is given hop by hop, for which nothing is
/// searched.
#[test]
fn the_cheapest_route_that_has_margin() {
    cases(fibered, |world, random, [from, to, ..], ends| {
        let extra = f64::from(random.u8(5..12));
        let slow = || {
            wdm(nest(
                "transceiver-constraint/operational-modes",
                json!(["slow"]),
            ))
        };
        let mut all = world.routes(from, to);
        all.retain(|route| world.first_fit(route, 4, false).is_some());
        all.sort_by_key(|route| world.cost(route));
        let margin = |route: &[char]| {
            world
                .server
                .probe(
                    &ends,
                    [
                        slow(),
                        primary(hops(
                            route
                                .iter()
                                .map(|node| node_hop(&node.to_string(), "strict")),
                        )),
                    ],
                )
                .figure("margin")
        };
        let best = all
            .iter()
            .find(|route| margin(route) >= extra)
            .map(|route| world.cost(route));
        let routed = world
            .server
            .probe(&ends, [slow(), wdm(json!({"gsnr-margin": extra}))]);
        assert_eq!(
            routed
                .routes()
                .first()
                .map(|route| world.cost(&letters(route))),
            best
        );
        best.is_some()
    });
}
