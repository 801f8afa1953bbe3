//! What a search returns.

use std::ops::Add;

use super::failure::Failure;
use crate::network::Connection;

/// Compared field by field, so no metric makes up for one more regenerator.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    pub regenerators: u32,
    /// The place of the mode in the order of preference.
    pub mode: u32,
    /// Wishes that were not met.
    pub misses: u32,
    pub metric: u64,
    pub tie: u64,
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            regenerators: self.regenerators + other.regenerators,
            mode: self.mode + other.mode,
            misses: self.misses + other.misses,
            metric: self.metric.saturating_add(other.metric),
            tie: self.tie.saturating_add(other.tie),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Found {
    pub connection: Connection,
    pub cost: Cost,
}

impl Found {
    /// Takes the place of `best` if it is cheaper. Of two that cost the same, the earlier stays.
    pub(super) fn compete_with(self, best: &mut Option<Self>) {
        if best.as_ref().is_none_or(|best| self.cost < best.cost) {
            *best = Some(self);
        }
    }
}

/// `Ok(None)` is a search that found nothing, and has not been explained yet.
pub type Attempt = Result<Option<Found>, Failure>;
