//! The sample and heartbeat timers of one stream.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use tokio::time::Instant;

/// Of two that are due together, the heartbeat rings first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tick {
    Heartbeat,
    Sample,
}

/// Fields are compared from the top, so the least is the next to ring.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timer {
    pub due: Instant,
    /// Its place in the list.
    pub subscription: usize,
    pub tick: Tick,
    interval: Duration,
}

#[derive(Default)]
pub struct Timers(BinaryHeap<Reverse<Timer>>);

impl Timers {
    /// An interval that is too long for the clock never rings.
    pub fn start(&mut self, subscription: usize, tick: Tick, interval: Duration, from: Instant) {
        if let Some(due) = from.checked_add(interval) {
            self.0.push(Reverse(Timer {
                due,
                subscription,
                tick,
                interval,
            }));
        }
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.0.peek().map(|Reverse(timer)| timer.due)
    }

    /// Takes the earliest timer if it is due, and starts it again. Ticks that a slow client has
    /// missed are left out.
    pub fn ring(&mut self, now: Instant) -> Option<Timer> {
        if self.next_due()? > now {
            return None;
        }
        let Reverse(timer) = self.0.pop()?;
        let has_missed_a_tick = now - timer.due >= timer.interval;
        let from = if has_missed_a_tick { now } else { timer.due };
        self.start(timer.subscription, timer.tick, timer.interval, from);
        Some(timer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_timer_keeps_its_beat_and_leaves_out_missed_ticks() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut timers = Timers::default();
        timers.start(0, Tick::Sample, Duration::from_secs(10), start);

        assert_eq!(timers.ring(at(9)), None);
        assert!(timers.ring(at(13)).is_some());
        assert_eq!(timers.next_due(), Some(at(20)));
        assert!(timers.ring(at(55)).is_some());
        assert_eq!(timers.next_due(), Some(at(65)));
    }
}
