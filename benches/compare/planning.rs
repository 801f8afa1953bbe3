//! Beside GNPy, and the GN kernel beside its plain version.

use std::hint::black_box;

use lightpath::internals::control::State;
use lightpath::internals::import::Study;
use lightpath::internals::model::Effort;
use lightpath::internals::physics::{Carrier, ChannelPlan, Db, Hz, Interference, plain_shares};
use lightpath::internals::routing::Budget;
use lightpath::internals::server::compute;
use lightpath::internals::store::{cores, state_of};

use crate::fixtures::*;
use crate::measure::*;
use crate::support::v1::ComputeRequest;

pub fn whole_process() {
    let [their_time, their_memory, time, memory] = gnpy_side("process");
    report(
        "plan on CONUS, time: GNPy / Lightpath",
        their_time * 1e3,
        time * 1e3,
        "ms",
        Target::AtLeast(200.0),
    );
    report(
        "plan on CONUS, peak memory: GNPy / Lightpath",
        their_memory / 1e3,
        memory / 1e3,
        "MB",
        Target::AtLeast(10.0),
    );
}

fn ask_all(state: &State, questions: &[ComputeRequest]) {
    for question in questions {
        let effort = Effort {
            steps: Budget::DEFAULT_STEPS,
            is_unwanted: &|| false,
        };
        black_box(compute(state, question.clone(), effort).unwrap());
    }
}

pub fn warm_request() {
    let state = state_of(&conus().config).unwrap();
    let questions = conus_questions();
    ask_all(&state, &questions);
    let passes = (0..200).map(|_| seconds(|| ask_all(&state, &questions)));
    let ours = median(passes) / questions.len() as f64;
    report(
        "one warm request: GNPy / Lightpath",
        *GNPY_REQUEST * 1e6,
        ours * 1e6,
        "µs",
        Target::AtLeast(1000.0),
    );
    let mut advised = questions.clone();
    for question in &mut advised {
        question.with_advice = true;
    }
    let passes = (0..20).map(|_| seconds(|| ask_all(&state, &advised)));
    report(
        "the same with advice for the blocked / without",
        median(passes) / questions.len() as f64 * 1e6,
        ours * 1e6,
        "µs",
        Target::None,
    );
    let cores = cores();
    let rate = |threads: usize| {
        let work = || {
            for _ in 0..200 {
                ask_all(&state, &questions);
            }
        };
        let time = seconds(|| {
            std::thread::scope(|scope| {
                for _ in 0..threads {
                    scope.spawn(work);
                }
            })
        });
        (threads * 200 * questions.len()) as f64 / time
    };
    report(
        &format!("requests in process: {cores} threads / 1"),
        rate(cores),
        rate(1),
        "/s",
        Target::None,
    );
}

pub fn kernel() {
    let study = conus();
    one_span(&study);
    first_request(&study);
}

/// In µs. A call is too short to time, so they are timed in tens.
fn time_of_call<T>(call: impl Fn() -> T) -> f64 {
    let ten_calls = || {
        for _ in 0..10 {
            black_box(call());
        }
    };
    median((0..200).map(|_| seconds(ten_calls))) / 10.0 * 1e6
}

fn one_span(study: &Study) {
    let state = state_of(&study.config).unwrap();
    let topology = &state.networks.values().next().unwrap().topology;
    let fiber = topology
        .link_ids()
        .find_map(|link| topology.link(link).line.as_ref()?.fibers().next().cloned())
        .unwrap();
    let first = Carrier {
        frequency: Hz::from_thz(191.35),
        symbol_rate: Hz(32e9),
        slot_width: Hz(50e9),
        offset: Db(0.0),
    };
    let carriers = ChannelPlan::comb(first, Hz::from_thz(196.1)).carriers;
    let strengths = [1.0; 96];
    let matrix = Interference::new(&carriers, &fiber);
    report(
        "one span of 96 channels: plain / vector, matrix shared",
        time_of_call(|| plain_shares(&carriers, &fiber, black_box(&strengths))),
        time_of_call(|| matrix.shares(black_box(&strengths))),
        "µs",
        Target::None,
    );
}

/// The request that has to compute the noise of every link.
fn first_request(study: &Study) {
    let questions = conus_questions();
    let time_on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let once = |_| {
            let state = state_of(&study.config).unwrap();
            seconds(|| pool.install(|| ask_all(&state, &questions[..1])))
        };
        median((0..21).map(once))
    };
    report(
        "first request on a cold CONUS: 1 core / all",
        time_on(1) * 1e3,
        time_on(cores()) * 1e3,
        "ms",
        Target::None,
    );
}

pub fn optimizer() {
    let mut script = std::process::Command::new("target/tools/bin/python");
    script.args(["benches/optimize.py", "target/studies/optimize"]);
    script
        .arg(conus_folder())
        .arg(env!("CARGO_BIN_EXE_lightpath"));
    assert!(script.status().unwrap().success());
}
