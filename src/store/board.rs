//! What the searching threads share: whether there is work, and who has taken which tunnels.

use std::collections::{BTreeSet, HashMap};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::network::Name;

/// A hard search can take hundreds of megabytes, so this many requests make one at a time.
const MAX_HARD_SEARCHES: usize = 4;

#[derive(Default)]
struct Notices {
    /// Rises whenever there may be new work.
    round: u64,
    /// The tunnels whose searches some requests are making themselves, with the number of those.
    claims: HashMap<Name, usize>,
    hard_searches: usize,
}

#[derive(Default)]
pub struct Board {
    notices: Mutex<Notices>,
    changed: Condvar,
    is_stopping: AtomicBool,
}

/// The board at one moment.
pub struct Glance {
    round: u64,
    pub claimed: BTreeSet<Name>,
}

/// Keeps the background threads off these tunnels for as long as it lives.
pub struct Claim {
    board: Arc<Board>,
    pub tunnels: BTreeSet<Name>,
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut notices = self.board.notices();
        for name in &self.tunnels {
            if let Some(count) = notices.claims.get_mut(name)
                && *count > 1
            {
                *count -= 1;
            } else {
                notices.claims.remove(name);
            }
        }
        drop(notices);
        self.board.announce_work();
    }
}

impl Board {
    fn notices(&self) -> MutexGuard<'_, Notices> {
        self.notices.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_stopping(&self) -> bool {
        self.is_stopping.load(Ordering::Relaxed)
    }

    pub fn stop(&self) {
        self.is_stopping.store(true, Ordering::Relaxed);
        self.announce_work();
    }

    pub fn announce_work(&self) {
        self.notices().round += 1;
        self.changed.notify_all();
    }

    /// `None` for no tunnels.
    pub fn claim(self: &Arc<Self>, tunnels: Vec<Name>) -> Option<Claim> {
        if tunnels.is_empty() {
            return None;
        }
        let tunnels: BTreeSet<Name> = tunnels.into_iter().collect();
        let mut notices = self.notices();
        for name in &tunnels {
            *notices.claims.entry(name.clone()).or_default() += 1;
        }
        let board = self.clone();
        Some(Claim { board, tunnels })
    }

    pub fn glance(&self) -> Glance {
        let notices = self.notices();
        Glance {
            round: notices.round,
            claimed: notices.claims.keys().cloned().collect(),
        }
    }

    /// Returns at once if work has been announced since that glance.
    pub fn wait_for_work(&self, since: &Glance) {
        let is_idle = |notices: &mut Notices| notices.round == since.round;
        let _notices = self.changed.wait_while(self.notices(), is_idle);
    }

    /// It ends early when the store stops.
    pub fn rest(&self, time: Duration) {
        let is_running = |_: &mut Notices| !self.is_stopping();
        let _notices = self
            .changed
            .wait_timeout_while(self.notices(), time, is_running);
    }

    /// Waits until few enough other hard searches are under way.
    pub fn in_turn<T>(&self, hard_search: impl FnOnce() -> T) -> T {
        let is_crowded = |notices: &mut Notices| {
            notices.hard_searches >= MAX_HARD_SEARCHES && !self.is_stopping()
        };
        let notices = self.changed.wait_while(self.notices(), is_crowded);
        notices
            .unwrap_or_else(PoisonError::into_inner)
            .hard_searches += 1;
        let outcome = hard_search();
        self.notices().hard_searches -= 1;
        self.changed.notify_all();
        outcome
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tunnel_stays_claimed_until_its_last_claim_is_dropped() {
        let board = Arc::new(Board::default());
        let first = board.claim(vec!["a".into(), "b".into()]);
        let second = board.claim(vec!["b".into()]);
        drop(first);
        let glance = board.glance();
        assert_eq!(glance.claimed, ["b".into()].into());

        drop(second);
        board.wait_for_work(&glance);
        assert!(board.glance().claimed.is_empty());
    }
}
