//! What the caller of a plan chooses, and what it is told on the way.

use crate::import::{Faults, Requests, Study};
use crate::model::Preference;
use crate::tree::View;

#[derive(Clone, Copy, Default)]
pub struct Options {
    /// Whether `--one-way` or `--bidir` was given, for the requests that do not say which they are.
    pub one_way: Option<bool>,
    pub preference: Preference,
    pub lists_channels: bool,
    /// The amplifiers are set anew for each request, as for a full load of its like.
    pub redesigns: bool,
    /// The plan is to have GNPy's responses too.
    pub has_responses: bool,
    /// Blocked requests get no advice.
    pub skips_advice: bool,
}

impl Options {
    pub(super) fn is_one_way(self) -> bool {
        self.one_way == Some(true)
    }

    /// Records an error for each option that does not go with this network or these requests.
    pub(super) fn check_for(self, study: &Study, requests: &Requests, faults: &Faults) {
        let are_tunnels = matches!(requests, Requests::Tunnels(_));
        if are_tunnels && self.one_way.is_some() {
            let cause = "are tunnels, which state their own direction, so --one-way and --bidir \
                         cannot be used";
            faults.error("the services", cause);
        }
        if let Requests::Tunnels(document) = requests
            && !View::root(document).te().tunnels().tunnel().exists()
        {
            faults.warn(
                "the services",
                "hold no tunnel, and nothing else of their file is used",
            );
        }
        if are_tunnels && (self.redesigns || self.has_responses) {
            let cause =
                "are tunnels, and --redesign-per-request and --format gnpy need GNPy's requests";
            faults.error("the services", cause);
        }
        if self.redesigns && study.design.is_none() {
            let cause =
                "has its gains and no rules for them, so --redesign-per-request cannot be used";
            faults.error("the network", cause);
        }
    }
}

#[derive(Clone, Copy)]
pub struct Progress {
    /// What is counted.
    pub things: &'static str,
    pub done: usize,
    pub total: usize,
}
