//! What the caller of a plan chooses, and what it is told on the way.

use crate::model::Preference;

#[derive(Clone, Copy, Default)]
pub struct Options {
    /// Every request is taken as bidirectional.
    pub bidirectional: bool,
    pub preference: Preference,
    pub lists_channels: bool,
    /// The amplifiers are set anew for each request, as for a full load of its like.
    pub redesigns: bool,
    /// The plan is to have GNPy's responses too.
    pub has_responses: bool,
    /// Blocked requests get none.
    pub skips_advice: bool,
}

#[derive(Clone, Copy)]
pub struct Progress {
    /// What is counted.
    pub things: &'static str,
    pub done: usize,
    pub total: usize,
}
