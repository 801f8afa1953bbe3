//! The time that a step is handed.

use std::ops::Add;
use std::time::Duration;

/// Milliseconds since 1970, on a clock that takes no steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(pub u64);

impl Add<Duration> for Time {
    type Output = Self;

    fn add(self, wait: Duration) -> Self {
        let milliseconds = wait.as_millis().try_into().unwrap_or(u64::MAX);
        Self(self.0.saturating_add(milliseconds))
    }
}
