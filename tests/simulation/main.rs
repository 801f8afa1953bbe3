//! A deterministic simulation of the store and `control`: no sockets, no threads, no real clock.
//!
//! Each case is a seeded sequence of events on a small network of two layers. After every commit, a
//! checker with a model of its own holds the eleven guarantees of `docs/tunnels.md`. A
//! case that fails is shrunk to a short sequence.
//!
//! `SIMULATION_STEPS` sets the number of events, and `SIMULATION_SEED` the seed.

mod check;
mod documents;
mod events;
mod found;
mod model;
mod readings;
mod rig;

use std::cell::Cell;

use check::{Counts, assert_every_check_is_reached};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestError, TestRunner};
use rig::Rig;

const DEFAULT_STEPS: u64 = 3000;

const LONGEST_CASE: usize = 120;

fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |text| text.parse().expect(name))
}

/// The steps that a job may take on the writer. The small ones send searches to the backlog.
fn pace() -> impl Strategy<Value = u64> {
    prop_oneof![2 => Just(4000), 1 => Just(60), 1 => Just(0)]
}

/// Runs half of the steps, so that two threads share the work.
fn simulate(half: u64) -> Counts {
    let wanted = setting("SIMULATION_STEPS", DEFAULT_STEPS) / 2;
    let config = Config {
        cases: u32::try_from(wanted.div_ceil(LONGEST_CASE as u64 / 2)).unwrap(),
        rng_seed: RngSeed::Fixed(2 * setting("SIMULATION_SEED", 1) + half),
        failure_persistence: None,
        max_shrink_iters: 4000,
        ..Config::default()
    };
    let case = (pace(), vec(events::event(), 1..=LONGEST_CASE));
    let steps = Cell::new(0);
    let commits = Cell::new(0);
    let moves = Cell::new(0);
    let outcome = TestRunner::new(config).run(&case, |(pace, events)| {
        let mut rig = Rig::new(pace);
        for event in &events {
            rig.play(event);
            steps.set(steps.get() + 1);
        }
        rig.finish();
        commits.set(commits.get() + rig.commits);
        moves.set(moves.get() + rig.moves);
        Ok(())
    });
    match outcome {
        Ok(()) => println!(
            "{} steps, {} commits, {} moves",
            steps.get(),
            commits.get(),
            moves.get()
        ),
        Err(TestError::Fail(why, (pace, events))) => {
            // The other thread may have a case to tell too.
            let _turn = std::io::stdout().lock();
            println!("The shortest case that fails, at a pace of {pace}:");
            let mut rig = Rig::new(pace);
            rig.is_narrated = true;
            for event in &events {
                println!("{event:?}");
                rig.play(event);
            }
            rig.finish();
            panic!("it has failed once, and not again: {why}");
        }
        Err(error) => panic!("{error}"),
    }
    Counts::of_this_thread()
}

#[test]
fn the_guarantees_hold_and_every_check_is_reached() {
    let threads = [0, 1].map(|half| std::thread::spawn(move || simulate(half)));
    let counts = threads.map(|thread| thread.join().ok());
    assert_every_check_is_reached(&counts.map(|counts| counts.expect("a guarantee is broken")));
}
