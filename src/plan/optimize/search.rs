//! How long the optimizer may search, and what it tells its caller meanwhile.

use std::time::{Duration, Instant};

/// The share of the time limit after which only the printing is left.
const LAST_CALL: f64 = 0.92;

#[derive(Clone, Copy)]
pub struct Search<'a> {
    /// The core with the number i searches from `seed + i`.
    pub seed: u64,
    /// With a count of steps, only `seed` is searched from, so the cores make no difference.
    pub steps: Option<u64>,
    /// What the time limit counts from.
    pub start: Instant,
    pub time_limit: Option<Duration>,
    /// It ends early once it has long found nothing better.
    pub may_give_up: bool,
    pub is_interrupted: &'a (dyn Fn() -> bool + Sync),
    pub report: &'a (dyn Fn(Stage) + Sync),
}

#[derive(Clone, Copy)]
pub enum Stage {
    Pricing,
    Annealing { gbps: f64, bound_gbps: f64 },
    Checking,
}

/// Why a search has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// No plan carries more, and none has been found for a while that takes less spectrum.
    Optimal,
    NoProgress,
    Steps,
    TimeLimit,
    Interrupted,
}

impl Search<'_> {
    /// The search for one of `count` problems that share the time limit equally, one after the other.
    pub fn share(self, turn: u32, count: u32) -> Self {
        let time_limit = self.time_limit.map(|limit| limit / count);
        Self {
            start: self.start + time_limit.unwrap_or_default() * turn,
            time_limit,
            ..self
        }
    }
    /// Whether the caller wants its answer now.
    pub fn is_overdue(&self) -> bool {
        self.must_end(LAST_CALL).is_some()
    }

    /// `Some` once the caller wants an answer, or this share of the time is over.
    pub(super) fn must_end(&self, share: f64) -> Option<Ending> {
        if (self.is_interrupted)() {
            return Some(Ending::Interrupted);
        }
        let is_over = |limit: Duration| self.start.elapsed() >= limit.mul_f64(share);
        self.time_limit
            .is_some_and(is_over)
            .then_some(Ending::TimeLimit)
    }
}
