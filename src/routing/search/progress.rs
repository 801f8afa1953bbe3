//! How far a partial route has come with the request's constraints, and when one is as good as
//! another.

use crate::network::{Metric, PerMetric};
use crate::routing::found::Cost;

/// Where a partial route stands, apart from its medium.
#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub cost: Cost,
    /// Its number of links.
    pub depth: u32,
    pub next_checkpoint: u32,
    /// A bit for each spot to cross that it has crossed.
    pub crossed: u32,
    /// A bit for each of the first 64 spots to avoid that it has touched.
    pub touched: u64,
    /// A bit for each watched node that it has visited.
    pub visited: u128,
    pub metrics: PerMetric<u64>,
}

impl Progress {
    /// Whether every way to complete `new` also completes this route, at no greater cost. Both
    /// stand at the same node.
    pub fn dominates(&self, new: &Self, bounds: &PerMetric<Option<u64>>) -> bool {
        // This route may yet have to pay for the spots that only the new one has touched.
        let misses_to_come = (new.touched & !self.touched).count_ones();
        let at_worst = Cost {
            misses: self.cost.misses + misses_to_come,
            ..self.cost
        };
        let has_as_much_left =
            |metric| bounds[metric].is_none() || self.metrics[metric] <= new.metrics[metric];
        at_worst <= new.cost
            && self.next_checkpoint == new.next_checkpoint
            && new.crossed & !self.crossed == 0
            && self.visited & !new.visited == 0
            && Metric::ALL.into_iter().all(has_as_much_left)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn costing(metric: u64) -> Progress {
        Progress {
            cost: Cost {
                metric,
                ..Cost::default()
            },
            ..Progress::default()
        }
    }

    #[test]
    fn a_cheaper_route_dominates_unless_the_dearer_one_has_something_more() {
        let unbounded = PerMetric::default();
        let cheap = costing(1);
        let dear = costing(2);
        assert!(cheap.dominates(&dear, &unbounded));
        assert!(!dear.dominates(&cheap, &unbounded));

        let has_crossed = Progress { crossed: 1, ..dear };
        assert!(!cheap.dominates(&has_crossed, &unbounded));
        let is_further = Progress {
            next_checkpoint: 1,
            ..dear
        };
        assert!(!cheap.dominates(&is_further, &unbounded));
        let has_used_a_node = Progress {
            visited: 1,
            ..cheap
        };
        assert!(!has_used_a_node.dominates(&dear, &unbounded));
    }

    #[test]
    fn a_metric_counts_only_where_it_is_bounded() {
        let mut slow = costing(1);
        slow.metrics[Metric::Delay] = 500;
        let mut bounds = PerMetric::default();
        assert!(slow.dominates(&costing(2), &bounds));
        bounds[Metric::Delay] = Some(1000);
        assert!(!slow.dominates(&costing(2), &bounds));
    }

    #[test]
    fn a_miss_that_is_paid_for_is_no_handicap_against_a_route_that_may_yet_pay() {
        let mut has_paid = Progress {
            touched: 1,
            ..costing(1)
        };
        has_paid.cost.misses = 1;
        assert!(!costing(2).dominates(&has_paid, &PerMetric::default()));
        assert!(costing(1).dominates(&has_paid, &PerMetric::default()));
    }
}
