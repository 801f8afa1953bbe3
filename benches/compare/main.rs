//! Each comparison of `docs/performance.md`. `benches/run` installs the other tools and starts
//! this.

mod blocking;
mod commit_cost;
mod fixtures;
mod planning;
mod scale;
mod serving;
mod streaming;
#[expect(dead_code, unused_imports, reason = "the tests use all of it")]
#[path = "../../tests/service/support/mod.rs"]
mod support;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Each with whether it runs when none is named.
const BENCHMARKS: [(&str, fn(), bool); 16] = [
    ("plan", planning::whole_process, true),
    ("request", planning::warm_request, true),
    ("kernel", planning::kernel, true),
    ("compute", serving::compute_rate, true),
    ("set", serving::durable_set, true),
    ("storm", serving::storm, true),
    ("restore", serving::restoration, true),
    ("waiting", commit_cost::beside_blocked_tunnels, true),
    ("hard", commit_cost::beside_a_hard_tunnel, true),
    ("precomputed", commit_cost::beside_precomputed_routes, true),
    ("groom", commit_cost::grooming, true),
    ("switch", commit_cost::protection_switch, true),
    ("scale", scale::tenfold, true),
    ("stream", streaming::leaves_per_second, true),
    ("blocking", blocking::all, true),
    ("soak", scale::soak, false),
];

fn main() {
    let names: Vec<String> = std::env::args()
        .skip(1)
        .filter(|name| !name.starts_with('-'))
        .collect();
    assert!(
        names
            .iter()
            .all(|name| BENCHMARKS.iter().any(|known| known.0 == name)),
        "the names are {:?}",
        BENCHMARKS.map(|known| known.0)
    );
    for (name, run, _) in BENCHMARKS.iter().filter(|(name, _, is_usual)| {
        names.iter().any(|given| given == name) || (names.is_empty() && *is_usual)
    }) {
        println!("== {name}");
        run();
    }
}
