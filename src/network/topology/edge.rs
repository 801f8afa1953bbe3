//! What a search needs of a link, in one place.

use super::blueprint::Outages;
use super::numbered::Numbered;
use crate::network::ids::{LinkId, NodeId};
use crate::network::link::{Link, Status};
use crate::network::metric::PerMetric;
use crate::network::node::{Node, Port};
use crate::network::pairs::{PerEnd, Side};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    pub reverse: Option<LinkId>,
    /// The worst of the link, its ports and its nodes.
    pub status: Status,
    /// False for the place of a link that has been removed.
    pub exists: bool,
    /// The link or one of its ports has bandwidth limits.
    pub is_limited: bool,
    pub metrics: PerMetric<u64>,
}

impl Edge {
    /// It has no reverse yet. A link that lacks one of its nodes gives a vacant edge.
    pub(super) fn of(link: &Link, nodes: &Numbered<Node>, outages: &Outages) -> Self {
        let numbers = (nodes.numbers.get(&link.from), nodes.numbers.get(&link.to));
        let (Some(&from), Some(&to)) = numbers else {
            return Self::vacant(link);
        };
        let ends = PerEnd {
            source: &nodes.items[from as usize],
            destination: &nodes.items[to as usize],
        };
        let mut status = outages.status_of_link(link);
        let mut is_limited = !link.limits.is_empty();
        for side in Side::BOTH {
            status = status.max(outages.status_of_node(ends[side]));
            if let Some(port) = ends[side].port(link.port(side)) {
                status = status.max(port_status(port, side));
                is_limited |= !port.limits.is_empty();
            }
        }
        Self {
            from: NodeId(from),
            to: NodeId(to),
            reverse: None,
            status,
            exists: true,
            is_limited,
            metrics: PerMetric::from_fn(|metric| link.metric(metric)),
        }
    }

    /// For the place of a link that has been removed.
    pub(super) fn vacant(link: &Link) -> Self {
        Self {
            from: NodeId(0),
            to: NodeId(0),
            reverse: None,
            status: Status::Down,
            exists: false,
            is_limited: !link.limits.is_empty(),
            metrics: PerMetric::from_fn(|metric| link.metric(metric)),
        }
    }

    pub fn node(&self, side: Side) -> NodeId {
        match side {
            Side::Source => self.from,
            Side::Destination => self.to,
        }
    }

    /// Whether the two are the same as far as distances go.
    pub(super) fn has_shape_of(&self, other: &Self) -> bool {
        self.exists == other.exists
            && self.from == other.from
            && self.to == other.to
            && self.metrics == other.metrics
    }
}

/// A port that faces clients, or the wrong way, carries no link.
fn port_status(port: &Port, side: Side) -> Status {
    let refuses = match side {
        Side::Source => port.refuses_output,
        Side::Destination => port.refuses_input,
    };
    if port.client_facing || refuses {
        Status::Down
    } else {
        port.status
    }
}
