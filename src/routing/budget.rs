//! How much work a search may do.

use std::cell::Cell;

/// Counts the steps of a search, and asks now and then whether anyone still waits for it.
///
/// Work is counted in steps and not in time, so a search ends the same way on every machine.
pub struct Budget<'a> {
    steps: Cell<u64>,
    is_unwanted: Option<&'a dyn Fn() -> bool>,
}

impl<'a> Budget<'a> {
    pub const DEFAULT_STEPS: u64 = 1_000_000;
    const STEPS_PER_POLL: u64 = 64;

    pub fn new(steps: u64, is_unwanted: Option<&'a dyn Fn() -> bool>) -> Self {
        Self {
            steps: Cell::new(steps),
            is_unwanted,
        }
    }

    /// Takes `steps`, or says that there are none left.
    pub fn spend(&self, steps: u64) -> bool {
        let before = self.steps.get();
        let left = before.saturating_sub(steps);
        let is_poll_due = before / Self::STEPS_PER_POLL != left / Self::STEPS_PER_POLL;
        let is_dropped = is_poll_due && self.is_unwanted.is_some_and(|is_unwanted| is_unwanted());
        self.steps.set(if is_dropped { 0 } else { left });
        !self.is_spent()
    }

    pub fn left(&self) -> u64 {
        self.steps.get()
    }

    /// Runs `work` on at most `steps` of these steps.
    pub fn limited<T>(&self, steps: u64, work: impl FnOnce(&Budget<'_>) -> T) -> T {
        let granted = steps.min(self.left());
        let part = Budget::new(granted, self.is_unwanted);
        let result = work(&part);
        self.spend(granted - part.left());
        result
    }

    pub fn is_spent(&self) -> bool {
        self.steps.get() == 0
    }
}

impl Default for Budget<'_> {
    fn default() -> Self {
        Self::new(Self::DEFAULT_STEPS, None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_of_a_budget_costs_what_was_used_of_it() {
        let budget = Budget::new(100, None);
        assert!(budget.limited(30, |part| part.spend(10)));
        assert_eq!(budget.left(), 90);
        assert!(!budget.limited(30, |part| part.spend(500)));
        assert_eq!(budget.left(), 60);
    }

    #[test]
    fn a_search_that_nobody_waits_for_ends_at_the_next_poll() {
        let budget = Budget::new(1000, Some(&|| true));
        assert!(!budget.spend(Budget::STEPS_PER_POLL));
    }
}
