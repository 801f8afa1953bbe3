//! What a move gains and whom it would harm. It is played on a forecast, so all that follows from it
//! is counted: the tunnels that wake, and the ODUs that ride on it.

use std::sync::Arc;

use crate::control::event::Event;
use crate::control::forecast::Forecast;
use crate::control::mobility::Mover;
use crate::control::refusal::Refusal;
use crate::control::relocation::Relocation;
use crate::control::search::Pace;
use crate::control::shared::differences;
use crate::control::spec::{PathSpec, TunnelSpec};
use crate::control::state::State;
use crate::control::status::{Lsp, Status};
use crate::control::tunnel::Network;
use crate::network::{LinkId, Name, Topology};

/// A move, with what it gains.
#[derive(Clone)]
pub struct Step {
    pub relocation: Relocation,
    pub topology: Arc<Topology>,
    pub path: PathSpec,
    /// The tunnels that were down, and are up after it.
    pub brings_up: Vec<Name>,
    /// Those that were up, and get a standby.
    pub protects: Vec<Name>,
    /// In slices: by how much the largest free block of each link grows, summed over the links.
    pub growth: i64,
}

impl Step {
    pub fn helps(&self) -> impl Iterator<Item = &Name> {
        self.brings_up.iter().chain(&self.protects)
    }
}

/// The LSPs that have the traffic or could take it.
fn sound_lsps(status: &Status) -> usize {
    let is_sound = |lsp: &&Lsp| lsp.is_current() && lsp.health.is_up();
    status.lsps().filter(is_sound).count()
}

/// Those that show why they are of no use as a standby.
fn misplaced_lsps(status: &Status) -> usize {
    let paths = status.paths.iter();
    paths
        .filter(|own| own.lsp.is_some() && own.fault.is_some())
        .count()
}

/// Only the tunnel that moves may have its traffic on another LSP.
fn is_worse(old: &Status, new: &Status, is_the_mover: bool) -> bool {
    let has_worse_traffic = |before: &Lsp| {
        new.active_lsp().is_none_or(|after| {
            after.health > before.health || (after.id != before.id && !is_the_mover)
        })
    };
    let traffic = old.active_lsp().filter(|lsp| lsp.is_in_service());
    traffic.is_some_and(has_worse_traffic)
        || sound_lsps(new) < sound_lsps(old)
        || misplaced_lsps(new) > misplaced_lsps(old)
}

fn largest_free_block(network: &Network, link: LinkId) -> i64 {
    let usage = network.ledger.link(link);
    let free = usage.free_slices(network.topology.link(link));
    free.unwrap_or_default().longest_run().into()
}

fn growth(old: &State, new: &State, network: &Name) -> Option<i64> {
    let (old, new) = (old.networks.get(network)?, new.networks.get(network)?);
    let links = new.ledger.changed_links(&old.ledger).into_iter();
    let on_link = |link| largest_free_block(new, link) - largest_free_block(old, link);
    Some(links.map(on_link).sum())
}

impl Forecast {
    /// The forecast after a move. One that would leave any tunnel worse off is refused.
    pub(super) fn after_move(
        &self,
        relocation: &Relocation,
        pace: Pace<'_>,
    ) -> Result<(Self, Step), Refusal> {
        let mut next = self.clone();
        next.preemptions.clear();
        next.play(Event::Relocate(relocation.clone()), pace)?;
        let harm = |name: &Name| relocation.refusal(&format!("that would harm tunnel {name}"));
        if let Some(preemption) = next.preemptions.first() {
            return Err(harm(&preemption.victim));
        }

        let (old, new) = (&self.state, &next.state);
        let mover = Mover::of(old, &relocation.tunnel, relocation.lsp);
        let demand = mover.map_err(|why| relocation.refusal(&why))?.demand;
        let mut step = Step {
            relocation: relocation.clone(),
            topology: old.networks[&demand.network].topology.clone(),
            path: demand.path().clone(),
            brings_up: Vec::new(),
            protects: Vec::new(),
            growth: growth(old, new, &demand.network).unwrap_or(0),
        };
        for name in differences(&old.tunnels, &new.tunnels) {
            let Some((before, after)) = old.tunnels.get(name).zip(new.tunnels.get(name)) else {
                continue;
            };
            let (before, after) = (&before.status, &after.status);
            if is_worse(before, after, *name == relocation.tunnel) {
                return Err(harm(name));
            } else if name.starts_with(TunnelSpec::SYSTEM_PREFIX) {
                continue;
            } else if after.is_in_service() && !before.is_in_service() {
                step.brings_up.push(name.clone());
            } else if sound_lsps(after) > sound_lsps(before) {
                step.protects.push(name.clone());
            }
        }
        Ok((next, step))
    }

    /// Plays moves that were proposed together for one purpose. They are refused, all of them,
    /// unless they still achieve it.
    pub fn rehearse(&mut self, moves: &[Relocation], pace: Pace<'_>) -> Result<Vec<Step>, Refusal> {
        let mut steps = Vec::new();
        let mut forecast = self.clone();
        for relocation in moves {
            let step;
            (forecast, step) = forecast.after_move(relocation, pace)?;
            steps.push(step);
        }
        if let Some((first, last)) = moves.first().zip(steps.last()) {
            match &first.serves {
                Some(name) if last.helps().all(|helped| helped != name) => {
                    let why = format!("that no longer makes room for tunnel {name}");
                    return Err(first.refusal(&why));
                }
                None if last.growth <= 0 && last.helps().next().is_none() => {
                    return Err(first.refusal("that no longer enlarges the free blocks"));
                }
                _ => {}
            }
        }
        *self = forecast;
        Ok(steps)
    }
}
