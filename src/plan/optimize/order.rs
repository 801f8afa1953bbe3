//! What is to be served, and how good a plan for it is.

use std::cmp::Reverse;
use std::sync::Arc;

use crate::network::{Connection, Ledger, LinkId, Name, Priority, Topology};
use crate::physics::Gbps;
use crate::routing::{Assignment, Disjointness, Goal, Partner, Request};

/// A request or a tunnel. It is served whole or not at all.
#[derive(Clone)]
pub struct Order {
    pub name: Name,
    /// The networks of all orders have the same nodes and links.
    pub topology: Arc<Topology>,
    /// The working path, then the protecting one if it has one.
    pub paths: Vec<Request>,
    /// Between those two.
    pub disjointness: Disjointness,
    /// Other orders, by their places.
    pub partners: Vec<Partner>,
    /// For each path, a route that is known to be as disjoint as it must be. It may be empty.
    pub disjoint_routes: Vec<Vec<LinkId>>,
}

/// All the orders, and the network in which they are to be served.
pub struct Problem<'a> {
    pub topology: &'a Topology,
    /// What is taken already, and stays.
    pub ledger: &'a Ledger,
    pub orders: Vec<Order>,
    /// The plan is to hold on a server, which lets no channel harm another.
    pub protects_neighbours: bool,
}

/// By order, a connection for each of its paths. One that is blocked has none.
pub type Solution = Vec<Vec<Connection>>;

/// The request without its own taste in routes and slots, which the optimizer overrules.
pub fn indifferent(request: &Request) -> Request {
    let mut request = request.clone();
    request.forward.objective.goal = Goal::LeastCost;
    request.wdm.assignment = Assignment::Lowest;
    request
}

/// Whether the engine may give its two directions different fibres.
pub fn may_part(request: &Request) -> bool {
    request.bidirectional && !request.co_routed
}

impl Order {
    pub fn request(&self) -> &Request {
        &self.paths[0]
    }

    pub fn priority(&self) -> Priority {
        self.request().setup_priority.unwrap_or_default()
    }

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
        self.partners.is_empty()
            && other.partners.is_empty()
            && Arc::ptr_eq(&self.topology, &other.topology)
            && self.disjointness == other.disjointness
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
    pub fn of(orders: &[Order], solution: &Solution) -> Self {
        let mut score = Self::default();
        for (order, connections) in orders.iter().zip(solution) {
            if let Some(working) = connections.first() {
                score.mbps[order.priority().index()] += order.mbps_on(working);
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
