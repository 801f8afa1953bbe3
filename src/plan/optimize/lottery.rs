//! Which demand the next step moves.

use fastrand::Rng;

use super::board::Placements;

/// The share of the steps that try a blocked demand.
const SHARE_OF_BLOCKED: f64 = 0.3;
/// Lots that are drawn for a demand of one kind, before another kind will do.
const MAX_LOTS: usize = 32;

pub struct Lottery<'a> {
    /// By demand: the chance that it is tried when it is drawn as a blocked one.
    prospects: &'a [f64],
    entrants: Vec<usize>,
    /// Those of them that are blocked, and some that no longer are.
    waiting: Vec<usize>,
    is_waiting: Vec<bool>,
}

impl<'a> Lottery<'a> {
    pub fn new(entrants: Vec<usize>, prospects: &'a [f64]) -> Self {
        Self {
            prospects,
            waiting: entrants.clone(),
            is_waiting: vec![true; prospects.len()],
            entrants,
        }
    }

    /// For when any demand may have been blocked.
    pub fn reset(&mut self) {
        self.waiting.clone_from(&self.entrants);
        self.is_waiting.fill(true);
    }

    pub fn note_blocked(&mut self, demand: usize) {
        if !std::mem::replace(&mut self.is_waiting[demand], true) {
            self.waiting.push(demand);
        }
    }

    fn draw_blocked(&mut self, placements: &Placements, random: &mut Rng) -> Option<usize> {
        for _ in 0..MAX_LOTS {
            let at = random.choice(0..self.waiting.len())?;
            let demand = self.waiting[at];
            if placements[demand].is_some() {
                self.is_waiting[demand] = false;
                self.waiting.swap_remove(at);
            } else if random.f64() < self.prospects[demand] {
                return Some(demand);
            }
        }
        None
    }

    /// `None` if there are no entrants.
    pub fn draw(&mut self, placements: &Placements, random: &mut Rng) -> Option<usize> {
        if random.f64() < SHARE_OF_BLOCKED
            && let Some(demand) = self.draw_blocked(placements, random)
        {
            return Some(demand);
        }
        let mut lots = std::iter::from_fn(|| random.choice(&self.entrants).copied());
        let served = lots
            .by_ref()
            .take(MAX_LOTS)
            .find(|demand| placements[*demand].is_some());
        served.or_else(|| lots.next())
    }
}
