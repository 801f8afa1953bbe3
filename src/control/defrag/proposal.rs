//! The list of moves: those that serve tunnels that wait, or else those that enlarge the free blocks.

use std::collections::{BTreeMap, BTreeSet};

use super::rescue::{Outset, Rescue};
use super::tidy::{self, LspKey};
use super::trial::Step;
use crate::control::forecast::Forecast;
use crate::control::needs::Task;
use crate::control::relocation::Relocation;
use crate::control::search::{Demand, Pace};
use crate::control::tunnel::Network;
use crate::network::{Layer, Name, Priority};
use crate::routing::Budget;

/// For the moves that serve one path, or for one move that tidies.
const SEARCH_STEPS: u64 = Budget::DEFAULT_STEPS / 5;
/// Of one priority, all that one move serves go before those that take up to this many.
const MAX_MOVES_FOR_ONE: usize = 8;

/// What has ended a list that might have gone on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Moves,
    Time,
}

pub struct Proposal {
    /// In the order in which they are to be made.
    pub steps: Vec<Step>,
    /// After the last.
    pub forecast: Forecast,
    pub limit: Option<Limit>,
}

/// A tunnel that lacks an LSP. Traffic goes before standbys, and then the stronger goes first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Waiter {
    is_up: bool,
    priority: Priority,
    tunnel: Name,
    task: Task,
}

struct Proposing<'a> {
    proposal: Proposal,
    network: Option<&'a Name>,
    max_moves: usize,
    pace: Pace<'a>,
    /// By network, as the moves so far have left it.
    outsets: BTreeMap<Name, Outset>,
}

fn is_meant(network: &Network, name: Option<&Name>) -> bool {
    let topology = &network.topology;
    topology.layer() == Layer::Wdm && name.is_none_or(|name| name == topology.name())
}

fn waiters(forecast: &Forecast, network: Option<&Name>) -> Vec<Waiter> {
    let state = &forecast.state;
    let mut waiters = Vec::new();
    for (name, tunnel) in &state.tunnels {
        let own = state
            .network_of(tunnel)
            .filter(|own| is_meant(own, network));
        let Some(own) = own.filter(|_| tunnel.status.faults().next().is_some()) else {
            continue;
        };
        for task in [
            Task::Working,
            Task::Restoration,
            Task::Protection,
            Task::Reservation,
        ] {
            let path = tunnel.lacks(task, Some(&own.topology), forecast.now);
            waiters.extend(path.map(|path| Waiter {
                is_up: tunnel.status.is_in_service(),
                priority: state.setup_priority(name, tunnel, path),
                tunnel: name.clone(),
                task,
            }));
        }
    }
    waiters.sort();
    waiters
}

/// The WDM tunnels that lack an LSP, in one network or in all, by name.
pub fn waiting(forecast: &Forecast, network: Option<&Name>) -> BTreeSet<Name> {
    let waiters = waiters(forecast, network).into_iter();
    waiters.map(|waiter| waiter.tunnel).collect()
}

impl Proposal {
    /// For one WDM network, or for all. An interrupted `pace` ends the list where it is.
    pub fn of(
        forecast: Forecast,
        network: Option<&Name>,
        max_moves: usize,
        pace: Pace<'_>,
    ) -> Self {
        let mut proposing = Proposing {
            proposal: Self {
                steps: Vec::new(),
                forecast,
                limit: None,
            },
            network,
            max_moves,
            pace,
            outsets: BTreeMap::new(),
        };
        let outcome = proposing
            .serve_waiters()
            .and_then(|()| match proposing.proposal.steps[..] {
                [] => proposing.tidy(),
                _ => Ok(()),
            });
        Self {
            limit: outcome.err(),
            ..proposing.proposal
        }
    }
}

impl Proposing<'_> {
    fn moves_left(&self) -> Result<usize, Limit> {
        if (self.pace.is_interrupted)() {
            return Err(Limit::Time);
        }
        let left = self.max_moves.saturating_sub(self.proposal.steps.len());
        (left > 0).then_some(left).ok_or(Limit::Moves)
    }

    fn take(&mut self, (forecast, steps): (Forecast, Vec<Step>)) {
        self.proposal.forecast = forecast;
        self.proposal.steps.extend(steps);
        self.outsets.clear();
    }

    fn serve_waiters(&mut self) -> Result<(), Limit> {
        let waiters = waiters(&self.proposal.forecast, self.network);
        for peers in waiters.chunk_by(|a, b| (a.is_up, a.priority) == (b.is_up, b.priority)) {
            for max_moves in [1, MAX_MOVES_FOR_ONE] {
                for waiter in peers {
                    for demand in self.demands(waiter) {
                        if self.serve(&demand, max_moves.min(self.moves_left()?)) {
                            break;
                        }
                    }
                }
            }
        }
        if (self.pace.is_interrupted)() {
            return Err(Limit::Time);
        }
        Ok(())
    }

    /// One for each path that would do. None if it has been served meanwhile.
    fn demands(&self, waiter: &Waiter) -> Vec<Demand> {
        let Forecast { state, now, .. } = &self.proposal.forecast;
        let name = &waiter.tunnel;
        let Some(tunnel) = state.tunnels.get(name) else {
            return Vec::new();
        };
        let topology = state.network_of(tunnel).map(|own| &*own.topology);
        let paths = tunnel.sought(waiter.task, topology, *now).into_iter();
        let demand = |path| Demand::new(state, name, tunnel, tunnel.spec.index_of(path));
        paths.filter_map(demand).collect()
    }

    /// Returns whether it has added moves.
    fn serve(&mut self, demand: &Demand, max_moves: usize) -> bool {
        let forecast = &self.proposal.forecast;
        let state = &forecast.state;
        let Some(network) = state.networks.get(&demand.network) else {
            return false;
        };
        let outset = self.outsets.entry(demand.network.clone());
        let outset = outset.or_insert_with(|| Outset::of(state, network));
        let budget = Budget::new(SEARCH_STEPS, Some(self.pace.is_interrupted));
        let rescue = Rescue::new(state, outset, &budget, max_moves);
        let found = rescue.find(demand, |moves| {
            until_one_is_served(forecast, moves, self.pace)
        });
        found.map(|found| self.take(found)).is_some()
    }

    fn tidy(&mut self) -> Result<(), Limit> {
        // Those that have moved, and those whose move would do harm.
        let mut left_out: BTreeSet<LspKey> = BTreeSet::new();
        while let Some(relocation) = self.best_to_tidy(&left_out) {
            self.moves_left()?;
            left_out.insert((relocation.tunnel.clone(), relocation.lsp));
            let mut forecast = self.proposal.forecast.clone();
            if let Ok(steps) = forecast.rehearse(&[relocation], self.pace) {
                self.take((forecast, steps));
            }
        }
        if (self.pace.is_interrupted)() {
            return Err(Limit::Time);
        }
        Ok(())
    }

    fn best_to_tidy(&self, left_out: &BTreeSet<LspKey>) -> Option<Relocation> {
        let state = &self.proposal.forecast.state;
        let in_network = |network: &Network| {
            let budget = Budget::new(SEARCH_STEPS, Some(self.pace.is_interrupted));
            tidy::best_move(state, network, left_out, &budget)
        };
        let networks = state.networks.values();
        let gains = networks
            .filter(|own| is_meant(own, self.network))
            .filter_map(in_network);
        Some(gains.max_by_key(|gain| gain.growth)?.relocation)
    }
}

/// Plays `moves` up to the first that serves a tunnel. That may be another than they were meant
/// for, since freed spectrum goes to the strongest that it fits.
fn until_one_is_served(
    forecast: &Forecast,
    moves: &[Relocation],
    pace: Pace<'_>,
) -> Option<(Forecast, Vec<Step>)> {
    let mut forecast = forecast.clone();
    let mut steps: Vec<Step> = Vec::new();
    for relocation in moves {
        let step;
        (forecast, step) = forecast.after_move(relocation, pace).ok()?;
        let served = step.helps().next().cloned();
        steps.push(step);
        if served.is_some() {
            for step in &mut steps {
                step.relocation.serves.clone_from(&served);
            }
            return Some((forecast, steps));
        }
    }
    None
}
