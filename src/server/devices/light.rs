//! From the light at a link's inputs to its status. It goes down at once, and comes up with care.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

/// Light must be steady for this long. Each fall that soon follows another multiplies that.
const FIRST_HOLD: Duration = Duration::from_secs(2);
const HOLD_GROWTH: u32 = 4;
const MAX_HOLD: Duration = Duration::from_secs(300);
/// A link that has not fallen for so long starts afresh.
const MEMORY: Duration = Duration::from_secs(900);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Light {
    Dark,
    Lit,
    /// Its device cannot be reached, or does not say. That never changes a status.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Down,
    /// Light is back, and has yet to prove steady.
    Holding,
    Up,
    Nothing,
}

/// `K` tells the inputs apart.
pub struct LinkLight<K> {
    /// The inputs that have been dark since it was last up.
    darkened: BTreeSet<K>,
    /// It has been reported up, and no input has been dark since.
    is_settled: bool,
    was_dark: bool,
    lit_since: Option<Instant>,
    last_fall: Option<Instant>,
    hold: Duration,
}

impl<K> Default for LinkLight<K> {
    fn default() -> Self {
        Self {
            darkened: BTreeSet::new(),
            is_settled: false,
            was_dark: false,
            lit_since: None,
            last_fall: None,
            hold: FIRST_HOLD,
        }
    }
}

impl<K: Clone + Ord> LinkLight<K> {
    /// `inputs` are all that the link has.
    pub fn judge(&mut self, inputs: &[(K, Light)], now: Instant) -> Verdict {
        let dark = inputs.iter().filter(|(_, light)| *light == Light::Dark);
        if dark.clone().next().is_some() {
            self.darkened.extend(dark.map(|(key, _)| key.clone()));
            self.note_darkness(now);
            return Verdict::Down;
        }
        if self.is_settled {
            return Verdict::Nothing;
        }

        // An amplifier sends noise even when its input is dark, so light further on proves nothing.
        // A new leader does not know which input it was, and so needs them all.
        self.darkened
            .retain(|own| inputs.iter().any(|(key, _)| key == own));
        let is_needed = |key: &K| self.darkened.is_empty() || self.darkened.contains(key);
        let mut needed = inputs.iter().filter(|(key, _)| is_needed(key));
        if inputs.is_empty() || !needed.all(|(_, light)| *light == Light::Lit) {
            self.lit_since = None;
            return Verdict::Nothing;
        }
        self.was_dark = false;
        if now - *self.lit_since.get_or_insert(now) < self.hold {
            Verdict::Holding
        } else {
            Verdict::Up
        }
    }

    fn note_darkness(&mut self, now: Instant) {
        self.is_settled = false;
        self.lit_since = None;
        if std::mem::replace(&mut self.was_dark, true) {
            return;
        }
        let is_flap = self.last_fall.is_some_and(|last| now - last < MEMORY);
        self.hold = if is_flap {
            (self.hold * HOLD_GROWTH).min(MAX_HOLD)
        } else {
            FIRST_HOLD
        };
        self.last_fall = Some(now);
    }

    /// The store no longer has it as dark.
    pub fn settle(&mut self) {
        self.is_settled = true;
        self.darkened.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::Light::{Dark, Lit, Unknown};
    use super::Verdict::{Down, Holding, Nothing, Up};
    use super::*;

    /// Each step is a time in seconds, and the light at each input.
    fn verdicts<const N: usize>(steps: &[(u64, [Light; N])]) -> Vec<Verdict> {
        let start = Instant::now();
        let mut link = LinkLight::default();
        let judge = |(seconds, lights): &(u64, [Light; N])| {
            let inputs: Vec<(usize, Light)> = lights.iter().copied().enumerate().collect();
            let verdict = link.judge(&inputs, start + Duration::from_secs(*seconds));
            if verdict == Up {
                link.settle();
            }
            verdict
        };
        steps.iter().map(judge).collect()
    }

    #[test]
    fn a_link_goes_down_at_once_and_comes_up_after_two_seconds_of_light() {
        let steps = [
            (0, [Dark]),
            (9, [Lit]),
            (10, [Lit]),
            (11, [Lit]),
            (12, [Lit]),
        ];
        assert_eq!(verdicts(&steps), [Down, Holding, Holding, Up, Nothing]);
    }

    #[test]
    fn a_link_that_flaps_every_ten_seconds_comes_up_twice_and_then_stays_down() {
        let light = |second: u64| if second % 20 < 10 { Dark } else { Lit };
        let flapping = (0..600).map(|second| (second, [light(second)]));
        let steady = (600..900).map(|second| (second, [Lit]));
        let steps: Vec<_> = flapping.chain(steady).collect();
        let verdicts = verdicts(&steps).into_iter().enumerate();
        let ups: Vec<usize> = verdicts
            .filter(|own| own.1 == Up)
            .map(|own| own.0)
            .collect();
        assert_eq!(ups, [12, 38, 890]);
    }

    #[test]
    fn an_input_that_is_not_heard_is_neither_a_cut_nor_a_repair() {
        assert_eq!(verdicts(&[(0, [Unknown]), (99, [Unknown])]), [Nothing; 2]);

        let steps = [(0, [Dark, Lit]), (1, [Unknown, Lit]), (99, [Unknown, Lit])];
        assert_eq!(verdicts(&steps), [Down, Nothing, Nothing]);
    }

    #[test]
    fn the_input_that_saw_the_cut_is_enough_to_see_the_repair() {
        let steps = [
            (0, [Dark, Unknown]),
            (1, [Lit, Unknown]),
            (3, [Lit, Unknown]),
        ];
        assert_eq!(verdicts(&steps), [Down, Holding, Up]);
    }
}
