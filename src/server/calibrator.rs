//! The leader's rounds over the readings: storing them, fitting the links and raising alarms.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::blocking::off_thread;
use super::shared::Shared;
use crate::control::Round;
use crate::store::{self, Store};

/// Readings that come meanwhile share the next round's write.
const LEAST_REST: Duration = Duration::from_millis(200);
/// A round, and apart from that a fit, is followed by a rest of so many times what it took.
const REST_PER_WORK: u32 = 15;
/// With no commit at all, this is how soon a new leader starts and a stale reading goes.
const LONGEST_REST: Duration = Duration::from_secs(2);

struct Calibrator<'a> {
    store: &'a Store,
    /// How long a round without a fit takes.
    light_round: Duration,
    next_fit: Instant,
    owes_fit: bool,
}

impl Calibrator<'_> {
    async fn make_round(&mut self, may_fit: bool) {
        let snapshot = self.store.snapshot();
        if !self.store.is_leader() || snapshot.state.measurements.is_empty() {
            return;
        }

        let start = Instant::now();
        let now = store::milliseconds(store::now());
        let Ok(round) = off_thread(move || Ok(Round::on(&snapshot.state, now, may_fit))).await
        else {
            return;
        };
        if round.has_fitted {
            self.next_fit = Instant::now() + start.elapsed() * REST_PER_WORK;
        } else {
            self.light_round = start.elapsed();
        }
        self.owes_fit = round.owes_fit;

        // The next round comes to the same conclusions, and a failed write is in the log already.
        if !round.is_empty()
            && let Err(error) = self.store.conclude(round).await
        {
            tracing::debug!(%error, "a round of calibration was not stored");
        }
    }

    fn longest_wait(&self) -> Duration {
        let until_fit = self.next_fit.saturating_duration_since(Instant::now());
        if self.owes_fit {
            until_fit.min(LONGEST_REST)
        } else {
            LONGEST_REST
        }
    }
}

/// Ends when the server stops, after a last round that stores the latest readings.
pub async fn run(shared: Arc<Shared>) {
    let Ok(store) = shared.store() else { return };
    let mut calibrator = Calibrator {
        store,
        light_round: Duration::ZERO,
        next_fit: Instant::now(),
        owes_fit: false,
    };
    let mut versions = store.versions();
    loop {
        versions.mark_unchanged();
        let may_fit = Instant::now() >= calibrator.next_fit;
        calibrator.make_round(may_fit).await;

        let rest = async {
            tokio::time::sleep(LEAST_REST.max(calibrator.light_round * REST_PER_WORK)).await;
            let _ = tokio::time::timeout(calibrator.longest_wait(), versions.changed()).await;
        };
        if shared.stopping.run_until_cancelled(rest).await.is_none() {
            return calibrator.make_round(false).await;
        }
    }
}
