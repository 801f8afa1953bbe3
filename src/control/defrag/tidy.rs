//! The move that enlarges the free blocks the most. The LSP keeps its route and its mode.
//!
//! The measure is the largest free block of each link, summed over the links.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use crate::control::mobility::{Mover, may_move};
use crate::control::relocation::Relocation;
use crate::control::search::Ground;
use crate::control::state::State;
use crate::control::tunnel::Network;
use crate::network::{Connection, Hop, Name};
use crate::routing::{Budget, Context, Leeway, Menu, Movable};

/// By tunnel and number.
pub(super) type LspKey = (Name, u16);

/// In slices, with the move that gains them.
pub(super) struct Gain {
    pub growth: i64,
    pub relocation: Relocation,
}

fn guard_of(connection: &Connection) -> u16 {
    connection.forward.optical().map_or(0, |own| own.guard)
}

/// The LSPs whose going would enlarge a largest block, with the most that a move of each can gain.
/// The most promising come first.
fn prospects(state: &State, network: &Network) -> Vec<(LspKey, i64)> {
    let mut prospects: BTreeMap<LspKey, i64> = BTreeMap::new();
    for link in network.topology.link_ids() {
        let usage = network.ledger.link(link);
        let Some(free) = usage.free_slices(network.topology.link(link)) else {
            continue;
        };
        let largest = free.longest_run();
        for booking in &usage.bookings {
            let mut freed = free.clone();
            for placed in booking.label.carriers() {
                freed.insert(placed.slot.padded(booking.guard()));
            }
            let growth = freed.longest_run() - largest;
            let holder = &booking.holder;
            if growth > 0 && may_move(state, holder) {
                let key = (holder.tunnel.clone(), holder.lsp);
                *prospects.entry(key).or_default() += i64::from(growth);
            }
        }
    }
    let mut prospects: Vec<_> = prospects.into_iter().collect();
    prospects.sort_by_key(|(_, growth)| Reverse(*growth));
    prospects
}

struct Tidying<'a> {
    network: &'a Network,
    mover: &'a Mover,
}

impl Tidying<'_> {
    /// The frequencies that are free along its own route.
    fn leeway(&self, budget: &Budget<'_>) -> Option<Movable> {
        let ground = Ground {
            network: self.network,
            budget,
            trace: None,
        };
        let demand = &self.mover.demand;
        let search = |context: Context<'_>| {
            Menu::retuning(context, demand.request(), self.mover.connection())
        };
        demand.search(ground, None, search)
    }

    /// On the link of `hop`, if its first carrier went to `centre`.
    fn growth_on(&self, hop: &Hop, centre: i32) -> Option<i64> {
        let old = self.mover.connection();
        let guard = guard_of(old);
        let usage = self.network.ledger.link(hop.link);
        let mut free = usage.free_slices(self.network.topology.link(hop.link))?;
        let before = free.longest_run();

        let mut old_hops = old.routes().flat_map(|route| &route.hops);
        for placed in old_hops.find(|own| own.link == hop.link)?.label.carriers() {
            free.insert(placed.slot.padded(guard));
        }
        let distance = centre - hop.label.first_centre()?;
        for placed in hop.label.carriers() {
            let slices = placed.slot.padded(guard);
            free.remove(slices.start + distance..slices.end + distance);
        }
        Some(i64::from(free.longest_run()) - i64::from(before))
    }

    /// A slot in the middle of a free range splits it, so only the ends are tried. Of equals the
    /// lowest wins.
    fn best_centre(&self, way: &Movable, stretch: &Leeway) -> Option<(i64, i32)> {
        let runs = stretch.centres.runs().into_iter();
        let centres = runs.flat_map(|run| [run.start, run.end - 1]);
        let growth = |centre: i32| {
            let on_links = way
                .hops(stretch)
                .filter_map(|hop| self.growth_on(hop, centre));
            (on_links.sum(), centre)
        };
        centres
            .map(growth)
            .min_by_key(|(growth, _)| Reverse(*growth))
    }

    fn best_move(&self, budget: &Budget<'_>) -> Option<Gain> {
        let way = self.leeway(budget)?;
        let of_stretch = |stretch| self.best_centre(&way, stretch);
        let best: Vec<(i64, i32)> = way
            .stretches
            .iter()
            .map(of_stretch)
            .collect::<Option<_>>()?;
        let tuned = way.tuned(&mut best.iter().map(|(_, centre)| *centre));
        let to = self.mover.demand.admit(self.network, None, &tuned)?;
        let is_no_loss = self.mover.loses_nothing_on(&self.network.topology, &to);
        is_no_loss.then(|| Gain {
            growth: best.iter().map(|(growth, _)| growth).sum(),
            relocation: Relocation::of(self.mover, to),
        })
    }
}

/// Of the LSPs that are not `left_out`. `None` if no move gains anything.
pub(super) fn best_move(
    state: &State,
    network: &Network,
    left_out: &BTreeSet<LspKey>,
    budget: &Budget<'_>,
) -> Option<Gain> {
    let mut best: Option<Gain> = None;
    for (key, most) in prospects(state, network) {
        let to_beat = best.as_ref().map_or(0, |best| best.growth);
        if most <= to_beat || budget.is_spent() {
            break;
        }
        let mover = Mover::of(state, &key.0, key.1).ok();
        let Some(mover) = &mover.filter(|_| !left_out.contains(&key)) else {
            continue;
        };
        let found = Tidying { network, mover }.best_move(budget);
        best = found.filter(|own| own.growth > to_beat).or(best);
    }
    best
}
