//! The fewest moves that make room for a path that waits.
//!
//! The path is routed as if all LSPs that may move were gone. Of the frequencies along those routes
//! the one with the fewest in the way is tried first: it is reserved, and each of them must find
//! room elsewhere. One that finds none may have room made for it in the same way.

use std::cell::RefCell;
use std::collections::HashMap;

use super::sketch::Sketch;
use crate::control::mobility::Mover;
use crate::control::relocation::Relocation;
use crate::control::search::{Demand, Ground};
use crate::control::state::State;
use crate::control::tunnel::Network;
use crate::network::{Connection, Holder, LinkId, Name};
use crate::routing::{Availability, Budget, Context, Menu, Movable, Opening, attempt};

/// The openings to try for the path itself, and for each LSP that needs room made in turn.
const MAX_OPENINGS: usize = 24;
const MAX_OPENINGS_IN_TURN: usize = 6;
/// A full link weighs this many times what an empty one does.
const WEIGHT_OF_A_FULL_LINK: f64 = 3.0;

/// Whether an LSP that finds no room has others moved for it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Depth {
    Direct,
    InTurn,
}

/// A network before any move, with what the searches for all that wait have learnt of it.
pub(super) struct Outset {
    sketch: Sketch,
    /// By tunnel and LSP: whether it has anywhere to go.
    has_way_out: RefCell<HashMap<(Name, u16), bool>>,
}

impl Outset {
    pub fn of(state: &State, network: &Network) -> Self {
        Self {
            sketch: Sketch::of(state, network),
            has_way_out: RefCell::default(),
        }
    }
}

pub(super) struct Rescue<'a> {
    state: &'a State,
    outset: &'a Outset,
    budget: &'a Budget<'a>,
    max_moves: usize,
}

/// An opening, with the way that it is on.
type Candidate<'m> = (&'m Movable, Opening);

impl<'a> Rescue<'a> {
    pub fn new(
        state: &'a State,
        outset: &'a Outset,
        budget: &'a Budget<'a>,
        max_moves: usize,
    ) -> Self {
        Self {
            state,
            outset,
            budget,
            max_moves,
        }
    }

    /// What `accept` makes of the first list of moves that it takes. Short lists come first.
    pub fn find<T>(
        &self,
        demand: &Demand,
        mut accept: impl FnMut(&[Relocation]) -> Option<T>,
    ) -> Option<T> {
        let ways = self.ways(&self.outset.sketch, demand);
        let candidates = self.candidates(&self.outset.sketch, demand, &ways);
        let mut try_one = |candidate: &Candidate<'_>, depth: Depth| {
            let (sketch, _) = self.clear(&self.outset.sketch, demand, candidate, depth)?;
            accept(&sketch.moves)
        };
        let is_direct = |(_, opening): &&Candidate<'_>| self.can_all_leave(opening);
        let mut direct = candidates.iter().filter(is_direct).take(MAX_OPENINGS);
        direct
            .find_map(|own| try_one(own, Depth::Direct))
            .or_else(|| {
                let has_spare_move = |own: &&Candidate<'_>| own.1.in_the_way.len() < self.max_moves;
                let mut others = candidates.iter().filter(has_spare_move).take(MAX_OPENINGS);
                others.find_map(|own| try_one(own, Depth::InTurn))
            })
    }

    fn search<T>(
        &self,
        network: &Network,
        demand: &Demand,
        run: impl FnOnce(Context<'_>) -> T,
    ) -> T {
        let ground = Ground {
            network,
            budget: self.budget,
            trace: None,
        };
        demand.search(ground, None, run)
    }

    /// Those that would be open if all had gone that may. They keep off full links where they can.
    fn ways(&self, sketch: &Sketch, demand: &Demand) -> Vec<Movable> {
        let Network { topology, ledger } = &sketch.network;
        let weight = |link: LinkId| {
            let occupancy = Availability::of(ledger).occupancy(topology, link);
            let share = f64::from(occupancy.used) / f64::from(occupancy.total.max(1));
            WEIGHT_OF_A_FULL_LINK.powf(share)
        };
        self.search(&sketch.bedrock, demand, |context| {
            let menu = Menu::new(context, demand.request());
            menu.map(|menu| menu.variety(&weight)).unwrap_or_default()
        })
    }

    /// The fewest in the way first, and of those the ways that take the least spectrum.
    fn candidates<'m>(
        &self,
        sketch: &Sketch,
        demand: &Demand,
        ways: &'m [Movable],
    ) -> Vec<Candidate<'m>> {
        let moves_left = self.max_moves.saturating_sub(sketch.moves.len());
        let mut candidates = Vec::new();
        self.search(&sketch.network, demand, |context| {
            for way in ways {
                let openings = way.openings(context.availability).into_iter();
                candidates.extend(openings.map(|opening| (way, opening)));
            }
        });
        candidates.retain(|(_, opening)| (1..=moves_left).contains(&opening.in_the_way.len()));
        candidates
            .sort_by_key(|(way, opening)| (opening.in_the_way.len(), way.connection.slices()));
        candidates
    }

    fn mover(&self, holder: &Holder) -> Option<Mover> {
        Mover::of(self.state, &holder.tunnel, holder.lsp).ok()
    }

    /// Where an LSP would go by its own objective, while it still has its place.
    fn way_out(&self, sketch: &Sketch, mover: &Mover) -> Option<Connection> {
        let search = |context: Context<'_>| attempt(context, mover.demand.request());
        let found = self.search(&sketch.network, &mover.demand, search).ok()??;
        Some(found.connection).filter(|new| mover.loses_nothing_on(&sketch.network.topology, new))
    }

    fn has_way_out(&self, holder: &Holder) -> bool {
        let key = (holder.tunnel.clone(), holder.lsp);
        if let Some(known) = self.outset.has_way_out.borrow().get(&key) {
            return *known;
        }
        let search = |mover: Mover| self.way_out(&self.outset.sketch, &mover);
        let has_one = self.mover(holder).and_then(search).is_some();
        if !self.budget.is_spent() {
            self.outset.has_way_out.borrow_mut().insert(key, has_one);
        }
        has_one
    }

    fn can_all_leave(&self, opening: &Opening) -> bool {
        opening
            .in_the_way
            .iter()
            .all(|holder| self.has_way_out(holder))
    }

    /// `sketch` with a candidate reserved for `demand`, and all that are in its way moved.
    fn clear(
        &self,
        sketch: &Sketch,
        demand: &Demand,
        (way, opening): &Candidate<'_>,
        depth: Depth,
    ) -> Option<(Sketch, Connection)> {
        if self.budget.is_spent() {
            return None;
        }
        let is_leaving =
            |other: &Holder| opening.in_the_way.iter().any(|own| own.is_same_lsp(other));
        let tuned = way.tuned(&mut opening.centres.iter().copied());
        let connection = demand.admit(&sketch.network, Some(&is_leaving), &tuned)?;
        let mut sketch = sketch.clone();
        sketch.reserve(demand, connection.clone());

        let mut pending = opening.in_the_way.clone();
        while !pending.is_empty() {
            let movers = pending.iter().map(|holder| self.mover(holder));
            let movers: Vec<Mover> = movers.collect::<Option<_>>()?;
            // One that has gone may leave room for the next.
            let with_way_out = |mover| Some((mover, self.way_out(&sketch, mover)?));
            match movers.iter().find_map(with_way_out) {
                Some((mover, to)) => {
                    sketch.reserve(&mover.demand, to.clone());
                    sketch.hand_over(mover, to);
                }
                None if depth == Depth::InTurn => {
                    sketch = self.move_in_turn(&sketch, &movers[0])?
                }
                None => return None,
            }
            pending.retain(|holder| !sketch.has_moved(holder));
        }
        (sketch.moves.len() <= self.max_moves).then_some((sketch, connection))
    }

    /// Makes room for an LSP that is in the way, and moves it there.
    fn move_in_turn(&self, sketch: &Sketch, mover: &Mover) -> Option<Sketch> {
        let demand = &mover.demand;
        let mut sketch = sketch.clone();
        sketch.bedrock.ledger.book(mover.lsp.holder(&demand.tunnel));
        let mut ways = self.ways(&sketch, demand);
        ways.retain(|way| mover.loses_nothing_on(&sketch.network.topology, &way.connection));

        let candidates = self.candidates(&sketch, demand, &ways).into_iter();
        let direct = candidates.filter(|(_, opening)| self.can_all_leave(opening));
        let mut tries = direct.take(MAX_OPENINGS_IN_TURN);
        let (mut sketch, to) =
            tries.find_map(|own| self.clear(&sketch, demand, &own, Depth::Direct))?;
        sketch.hand_over(mover, to);
        Some(sketch)
    }
}
