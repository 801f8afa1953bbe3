//! Blocking against moves per request. Each request is a tunnel of `control`, with the policy
//! `save-capacity`. One that is blocked has a defragmentation run for it, and is deleted if that
//! does not bring it up.

use std::collections::BTreeMap;

use lightpath::internals::control::{
    Changes, Event, Forecast, NetworkRef, Pace, Proposal, Time, TunnelSpec,
};
use lightpath::internals::model::Preference;
use lightpath::internals::network::Name;

use crate::measure::{mean, seconds};
use crate::traffic::{Arrival, REQUESTS, Scenario, spread};

/// Of the requests after the warm-up.
#[derive(Default)]
struct Tally {
    blocked: usize,
    moves: usize,
    /// Of each proposal.
    seconds: Vec<f64>,
}

fn configure(network: &mut Forecast, name: &Name, spec: Option<TunnelSpec>) {
    let changes = Changes {
        networks: Vec::new(),
        tunnels: vec![(name.clone(), spec)],
    };
    network
        .play(Event::Configure(changes), Pace::UNHURRIED)
        .unwrap();
}

fn spec_of(arrival: &Arrival) -> TunnelSpec {
    let mut request = arrival.request.clone();
    request.forward.objective = Preference::SaveCapacity.objective();
    TunnelSpec {
        may_retune: true,
        ..TunnelSpec::single(NetworkRef::default(), request)
    }
}

fn is_up(network: &Forecast, name: &Name) -> bool {
    network.state.tunnels[name].status.is_in_service()
}

/// Makes the moves that are proposed if they bring the tunnel up, and returns their number.
fn make_room(network: &mut Forecast, name: &Name, max_moves: usize) -> usize {
    let proposal = Proposal::of(network.clone(), None, max_moves, Pace::UNHURRIED);
    if !is_up(&proposal.forecast, name) {
        return 0;
    }
    for step in &proposal.steps {
        let event = Event::Relocate(step.relocation.clone());
        network.play(event, Pace::UNHURRIED).unwrap();
    }
    proposal.steps.len()
}

fn run(scenario: &Scenario, max_moves: usize, seed: u64) -> Tally {
    let mut network = Forecast::of(scenario.state.clone(), Time(0), Pace::UNHURRIED).unwrap();
    // By the bits of the time, which sort as positive numbers do.
    let mut departures: BTreeMap<u64, Name> = BTreeMap::new();
    let mut counted = Tally::default();
    let mut uncounted = Tally::default();
    for arrival in scenario.arrivals(seed) {
        while let Some(next) = departures.first_entry()
            && *next.key() <= arrival.comes_at.to_bits()
        {
            configure(&mut network, &next.remove(), None);
        }

        let name = &arrival.name;
        let tally = if arrival.is_counted {
            &mut counted
        } else {
            &mut uncounted
        };
        configure(&mut network, name, Some(spec_of(&arrival)));
        if !is_up(&network, name) && max_moves > 0 {
            let time = seconds(|| tally.moves += make_room(&mut network, name, max_moves));
            tally.seconds.push(time);
        }
        if is_up(&network, name) {
            departures.insert(arrival.leaves_at.to_bits(), name.clone());
        } else {
            configure(&mut network, name, None);
            tally.blocked += 1;
        }
    }
    counted
}

fn print(scenario: &Scenario, max_moves: usize) {
    let tallies = scenario.for_each_seed(|seed| run(scenario, max_moves, seed));
    let shares = |count: fn(&Tally) -> usize| -> Vec<f64> {
        let share = |tally| count(tally) as f64 / REQUESTS as f64;
        tallies.iter().map(share).collect()
    };
    let times: Vec<f64> = tallies.iter().flat_map(|own| own.seconds.clone()).collect();
    println!(
        "{:<40}{max_moves:>12}{:>16}{:>20.4}{:>18.1}",
        scenario.title(),
        spread(&shares(|tally| 100 * tally.blocked)),
        mean(&shares(|tally| tally.moves)),
        if times.is_empty() {
            0.0
        } else {
            1e3 * mean(&times)
        },
    );
}

pub fn blocking_against_moves() {
    println!(
        "{:<40}{:>12}{:>16}{:>20}{:>18}",
        "", "max-moves", "blocking in %", "moves per request", "ms per proposal"
    );
    for max_moves in [0, 1, 2, 4, 8] {
        print(&Scenario::nsfnet(250.0), max_moves);
    }
    for scenario in [
        Scenario::nsfnet(300.0),
        Scenario::cost239(600.0),
        Scenario::conus(900.0),
    ] {
        print(&scenario, 0);
        print(&scenario, 8);
    }
}
