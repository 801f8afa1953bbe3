//! What the searches of one call may cost.

use crate::routing::Budget;

#[derive(Clone, Copy)]
pub struct Effort<'a> {
    pub steps: u64,
    /// Whether the caller has gone, or its deadline has passed.
    pub is_unwanted: &'a dyn Fn() -> bool,
}

impl Effort<'_> {
    /// For a caller that waits as long as it takes.
    pub const UNHURRIED: Effort<'static> = Effort {
        steps: Budget::DEFAULT_STEPS,
        is_unwanted: &|| false,
    };

    /// For one search. Each search of a call gets its own.
    pub(super) fn budget(&self) -> Budget<'_> {
        let steps = if (self.is_unwanted)() { 0 } else { self.steps };
        Budget::new(steps, Some(self.is_unwanted))
    }
}
