//! Requests that come and go, with the settings of DeepRMSA as Doherty et al. recreate them
//! (arXiv:2502.12804).

use std::ops::Range;

use lightpath::internals::control::{Network, State};
use lightpath::internals::network::{Ledger, Name};
use lightpath::internals::physics::Gbps;
use lightpath::internals::routing::{Availability, Budget, Context, End, Request, attempt};
use lightpath::internals::store::state_of;
use lightpath::internals::tree::{Json, decode_root};
use rayon::prelude::*;

use crate::fixtures::conus;
use crate::measure::mean;
use crate::support::*;

const NSFNET: &str = "\
    1-2:1050 1-3:1500 1-8:2400 2-3:600 2-4:750 3-6:1800 4-5:600 4-11:1950 5-6:1200 5-7:600 \
    6-10:1050 6-14:1800 7-8:750 7-10:1350 8-9:750 9-10:750 9-12:300 9-13:300 11-12:600 11-13:750 \
    12-14:300 13-14:150";
const COST239: &str = "\
    1-2:900 1-3:780 1-4:1100 1-8:2620 2-3:600 2-5:800 2-6:1200 2-7:1640 2-9:2180 3-4:420 3-5:440 \
    3-7:1860 4-5:780 4-8:1520 4-9:1320 5-6:700 5-10:1460 6-7:640 6-10:1130 6-11:1460 7-11:1640 \
    8-9:780 8-10:1480 9-10:680 9-11:1320 10-11:640";

/// A modulation format.
struct Format {
    bits_per_hertz: u32,
    reach_km: u32,
}

const FORMATS: [Format; 4] = [
    Format {
        bits_per_hertz: 4,
        reach_km: 625,
    },
    Format {
        bits_per_hertz: 3,
        reach_km: 1250,
    },
    Format {
        bits_per_hertz: 2,
        reach_km: 2500,
    },
    Format {
        bits_per_hertz: 1,
        reach_km: 50_000,
    },
];
const WARM_UP: usize = 3_000;
pub const REQUESTS: usize = 10_000;
/// The policy was tuned on seeds below these.
const SEEDS: Range<u64> = 100..110;

/// A mode for each format and each number of slots, with the guard slot in its width.
fn by_reach(cables: &str) -> State {
    let mut network = graph("net", json!({"flexi-grid-topology": {}}), cables, |km| {
        merged(
            json!({"length": km}),
            nest(
                "te/te-link-attributes",
                restrictions([range("flexi-n", 1, 199)]),
            ),
        )
    });
    let mut modes = Vec::new();
    for format in FORMATS {
        let bits = format.bits_per_hertz;
        for slots in 1..=8 {
            modes.push(json!({
                "name": format!("{bits}x{slots}"),
                "bit-rate": 12.5 * f64::from(bits * slots),
                "symbol-rate": 12.5,
                "slot-width": 12.5 * f64::from(slots + 1),
                "required-osnr": 0,
                "max-reach": format.reach_km,
            }));
        }
    }
    network["equipment"]["mode"] = modes.into();
    for node in network["node"].as_array_mut().unwrap().iter_mut() {
        *node = json!({"node-id": node["node-id"]});
    }
    let text = json!({"networks": {"network": [network]}}).to_string();
    let config = decode_root(&Json::parse(&text, Default::default()).unwrap()).unwrap();
    state_of(&config).unwrap()
}

/// Draws a rate, and writes it into a request.
type Demand = fn(&mut fastrand::Rng, &mut Request);

/// 25 to 100 Gbit/s, in the narrowest mode of any format.
fn reach_demand(random: &mut fastrand::Rng, request: &mut Request) {
    let gbps = random.u32(25..=100);
    let narrowest_mode = |format: &Format| {
        let bits = format.bits_per_hertz;
        // A slot is 12.5 GHz.
        let slots = (2 * gbps).div_ceil(25 * bits);
        format!("{bits}x{slots}").into()
    };
    request.rate = Some(Gbps(gbps.into()));
    request.wdm.modes = FORMATS.iter().map(narrowest_mode).collect();
}

/// 100 to 400 Gbit/s, in any mode that has the GSNR.
fn gsnr_demand(random: &mut fastrand::Rng, request: &mut Request) {
    let gbps = 100 * random.u32(1..=4);
    request.rate = Some(Gbps(gbps.into()));
}

/// A time with a mean of 1.
fn exponential(random: &mut fastrand::Rng) -> f64 {
    -(1.0 - random.f64()).ln()
}

/// Holding times of twice the mean or more are drawn again.
fn holding_time(random: &mut fastrand::Rng) -> f64 {
    std::iter::repeat_with(|| exponential(random))
        .find(|time| *time < 2.0)
        .unwrap()
}

pub struct Arrival {
    pub name: Name,
    pub request: Request,
    pub comes_at: f64,
    pub leaves_at: f64,
    /// It comes after the warm-up.
    pub is_counted: bool,
}

pub struct Scenario {
    name: &'static str,
    /// One network, with no tunnels.
    pub state: State,
    demand: Demand,
    erlang: f64,
    seeds: Range<u64>,
}

impl Scenario {
    pub fn nsfnet(erlang: f64) -> Self {
        Self {
            name: "NSFNET",
            state: by_reach(NSFNET),
            demand: reach_demand,
            erlang,
            seeds: SEEDS,
        }
    }

    pub fn cost239(erlang: f64) -> Self {
        Self {
            name: "COST239",
            state: by_reach(COST239),
            ..Self::nsfnet(erlang)
        }
    }

    pub fn conus(erlang: f64) -> Self {
        Self {
            name: "CONUS by GSNR",
            state: state_of(&conus().config).unwrap(),
            demand: gsnr_demand,
            erlang,
            seeds: SEEDS.start..SEEDS.start + 4,
        }
    }

    pub fn title(&self) -> String {
        let seeds = self.seeds.end - self.seeds.start;
        format!("{}, {} Erlang, {seeds} seeds", self.name, self.erlang)
    }

    pub fn network(&self) -> &Network {
        self.state.networks.values().next().unwrap()
    }

    pub fn for_each_seed<T: Send>(&self, run: impl Fn(u64) -> T + Sync + Send) -> Vec<T> {
        self.seeds.clone().into_par_iter().map(run).collect()
    }

    /// A request that an empty network would block is not offered.
    pub fn arrivals(&self, seed: u64) -> Vec<Arrival> {
        let topology = &*self.network().topology;
        let nodes: Vec<Name> = topology.blueprint.nodes.keys().cloned().collect();
        let empty = Ledger::default();
        let mut random = fastrand::Rng::with_seed(seed);
        let mut arrivals = Vec::new();
        let mut now = 0.0;
        while arrivals.len() < WARM_UP + REQUESTS {
            let from = random.usize(..nodes.len());
            let to = (from + random.usize(1..nodes.len())) % nodes.len();
            let mut request = Request {
                source: End::at(&nodes[from]),
                destination: End::at(&nodes[to]),
                ..Request::default()
            };
            (self.demand)(&mut random, &mut request);
            let budget = Budget::default();
            let unloaded = Context::new(topology, Availability::of(&empty), &budget);
            if !matches!(attempt(unloaded, &request), Ok(Some(_))) {
                continue;
            }
            now += exponential(&mut random) / self.erlang;
            arrivals.push(Arrival {
                name: arrivals.len().to_string().into(),
                request,
                comes_at: now,
                leaves_at: now + holding_time(&mut random),
                is_counted: arrivals.len() >= WARM_UP,
            });
        }
        arrivals
    }
}

/// The mean over the seeds, and their standard deviation.
pub fn spread(runs: &[f64]) -> String {
    let mean = mean(runs);
    let squares: f64 = runs.iter().map(|run| (run - mean).powi(2)).sum();
    let deviation = (squares / (runs.len() - 1) as f64).sqrt();
    format!("{mean:.2} ± {deviation:.2}")
}
