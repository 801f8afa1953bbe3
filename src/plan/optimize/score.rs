//! What a demand counts for, and how good a plan is.

use std::cmp::Reverse;
use std::sync::Arc;

use crate::network::{Connection, Priority};
use crate::physics::Gbps;
use crate::plan::allocation::Solution;
use crate::plan::demand::Demand;

impl Demand {
    /// What serving it counts for, on a signal with this rate. One whose rate nothing tells counts
    /// for the least there is, so that as many of those as can be are served.
    pub fn mbps(&self, line_rate: Option<Gbps>) -> u64 {
        let rate = self.request().rate.or(line_rate).unwrap_or_default();
        ((rate.0 * 1e3).round() as u64).max(1)
    }

    pub fn mbps_on(&self, working: &Connection) -> u64 {
        self.mbps(working.forward.line_rate(&self.topology))
    }

    /// Whether any plan stays as good when the two trade places.
    pub fn is_like(&self, other: &Self) -> bool {
        let is_loose = |demand: &Self| {
            demand.partners.is_empty()
                && demand.all_or_nothing_set.is_empty()
                && demand.failure.is_none()
        };
        is_loose(self)
            && is_loose(other)
            && Arc::ptr_eq(&self.topology, &other.topology)
            && self.disjointness() == other.disjointness()
            && self.spec.keeps_rate() == other.spec.keeps_rate()
            && self.paths == other.paths
    }
}

/// The greater is the better. Fields are compared from the top.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Score {
    /// By priority, the strongest first.
    pub mbps: [u64; Priority::LEVELS],
    pub slices: Reverse<u64>,
}

impl Score {
    pub fn of(demands: &[Demand], solution: &Solution) -> Self {
        let mut score = Self::default();
        for (demand, connections) in demands.iter().zip(solution) {
            if let Some(working) = connections.first() {
                score.mbps[demand.priority().index()] += demand.mbps_on(working);
                score.slices.0 += connections.iter().map(Connection::slices).sum::<u64>();
            }
        }
        score
    }

    pub fn total_mbps(&self) -> u64 {
        self.mbps.iter().sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stronger_priority_outweighs_any_rate_and_any_rate_any_spectrum() {
        let score = |strong: u64, weak: u64, slices: u64| Score {
            mbps: [0, strong, 0, 0, 0, 0, 0, weak],
            slices: Reverse(slices),
        };
        assert!(score(2, 0, 999) > score(1, 999, 0));
        assert!(score(1, 2, 999) > score(1, 1, 0));
        assert!(score(1, 1, 8) > score(1, 1, 9));
    }
}
