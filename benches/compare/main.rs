//! Each comparison of `docs/performance.md`. `benches/run` installs the other tools and starts
//! this.

mod blocking;
mod commit_cost;
mod defrag;
mod devices;
mod fixtures;
mod measure;
mod memory;
mod planning;
mod scale;
mod serving;
mod streaming;
#[expect(dead_code, unused_imports, reason = "the tests use all of it")]
#[path = "../../tests/service/support/mod.rs"]
mod support;
mod traffic;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// It takes ten minutes, so it runs only when it is named.
const SOAK: &str = "soak";

/// By name.
const BENCHMARKS: [(&str, fn()); 21] = [
    ("plan", planning::whole_process),
    ("request", planning::warm_request),
    ("kernel", planning::kernel),
    ("compute", serving::compute_rate),
    ("set", serving::durable_set),
    ("storm", serving::storm),
    ("restore", serving::restoration),
    ("what-if", serving::each_cut),
    ("waiting", commit_cost::beside_blocked_tunnels),
    ("hard", commit_cost::beside_a_hard_tunnel),
    ("precomputed", commit_cost::beside_precomputed_routes),
    ("groom", commit_cost::grooming),
    ("switch", commit_cost::protection_switch),
    ("scale", scale::tenfold),
    ("memory", memory::under_the_limit),
    ("stream", streaming::leaves_per_second),
    ("devices", devices::thousand),
    ("blocking", blocking::all),
    ("defrag", defrag::blocking_against_moves),
    ("optimize", planning::optimizer),
    (SOAK, scale::soak),
];

fn main() {
    // `cargo bench` adds flags of its own.
    let arguments = std::env::args().skip(1);
    let wanted: Vec<String> = arguments.filter(|name| !name.starts_with('-')).collect();
    let known = BENCHMARKS.map(|(name, _)| name);
    for name in &wanted {
        assert!(known.contains(&name.as_str()), "the names are {known:?}");
    }
    for (name, run) in BENCHMARKS {
        let is_named = wanted.iter().any(|given| given == name);
        if is_named || (wanted.is_empty() && name != SOAK) {
            println!("== {name}");
            run();
        }
    }
}
