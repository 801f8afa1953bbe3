//! What two paths can have in common.

use crate::network::{Connection, LinkId, Name, NodeId, PerEnd, Topology};

/// What two paths must not share.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Disjointness {
    pub node: bool,
    pub link: bool,
    pub srlg: bool,
}

impl Disjointness {
    pub const LINK: Self = Self {
        node: false,
        link: true,
        srlg: false,
    };

    pub const NODE: Self = Self {
        node: true,
        link: false,
        srlg: false,
    };
    pub const SRLG: Self = Self {
        node: false,
        link: false,
        srlg: true,
    };

    pub fn is_any(self) -> bool {
        self != Self::default()
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            node: self.node || other.node,
            link: self.link || other.link,
            srlg: self.srlg || other.srlg,
        }
    }
}

/// Something whose failure takes down every path that rests on it. The widest sorts first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Risk {
    Node(NodeId),
    Srlg(u32),
    /// A fibre pair of the layer below, with its network.
    Fiber {
        network: Name,
        fiber: Name,
    },
    /// A link and its reverse, by the lower number.
    Link(LinkId),
    /// One direction only.
    OneWay(LinkId),
}

fn either_way(topology: &Topology, link: LinkId) -> LinkId {
    topology
        .edge(link)
        .reverse
        .map_or(link, |reverse| reverse.min(link))
}

impl Risk {
    /// The link together with its reverse.
    pub fn cable(topology: &Topology, link: LinkId) -> Self {
        Self::Link(either_way(topology, link))
    }

    pub fn describe(&self, topology: &Topology) -> String {
        match self {
            Self::Node(node) => format!("node {}", topology.node(*node).name),
            Self::Srlg(srlg) => format!("SRLG {srlg}"),
            Self::Fiber { fiber, .. } => format!("fibre {fiber}"),
            Self::Link(link) | Self::OneWay(link) => format!("link {}", topology.fiber_name(*link)),
        }
    }

    /// Whether a path over the link `id` rests on this.
    pub fn touches(&self, topology: &Topology, id: LinkId) -> bool {
        match self {
            Self::Node(node) => topology.edge(id).from == *node || topology.edge(id).to == *node,
            Self::Srlg(srlg) => topology.link(id).srlgs.contains(srlg),
            Self::Fiber { network, fiber } => {
                let underlay = topology.link(id).underlay.as_ref();
                underlay
                    .is_some_and(|below| below.network == *network && below.fibers.contains(fiber))
            }
            Self::Link(link) => either_way(topology, id) == *link,
            Self::OneWay(link) => id == *link,
        }
    }
}

fn ends(topology: &Topology, connection: &Connection) -> PerEnd<Option<NodeId>> {
    let hops = &connection.forward.hops;
    PerEnd {
        source: hops.first().map(|hop| topology.edge(hop.link).from),
        destination: hops.last().map(|hop| topology.edge(hop.link).to),
    }
}

/// What a path must keep clear of to be disjoint from `connection`, whose ends it may share.
/// Paths that are disjoint in any sense share no link, and no fibre below their links.
pub fn risks(
    topology: &Topology,
    connection: &Connection,
    disjointness: Disjointness,
) -> Vec<Risk> {
    if !disjointness.is_any() {
        return Vec::new();
    }
    let ends = ends(topology, connection);
    let mut risks = Vec::new();
    for id in connection.links() {
        risks.push(Risk::cable(topology, id));

        let node = topology.edge(id).to;
        if disjointness.node && !ends.contains(&Some(node)) {
            risks.push(Risk::Node(node));
        }
        let link = topology.link(id);
        if disjointness.srlg {
            risks.extend(link.srlgs.iter().copied().map(Risk::Srlg));
        }
        if let Some(below) = &link.underlay {
            for fiber in &below.fibers {
                risks.push(Risk::Fiber {
                    network: below.network.clone(),
                    fiber: fiber.clone(),
                });
            }
        }
    }
    risks.sort_unstable();
    risks.dedup();
    risks
}

/// The widest risk that keeps the two from being disjoint.
pub fn shared_risk(
    topology: &Topology,
    a: &Connection,
    b: &Connection,
    disjointness: Disjointness,
) -> Option<Risk> {
    let widest_of = |own: &Connection, other: &Connection| {
        let is_shared = |risk: &Risk| other.links().any(|link| risk.touches(topology, link));
        risks(topology, own, disjointness)
            .into_iter()
            .find(is_shared)
    };
    [widest_of(a, b), widest_of(b, a)]
        .into_iter()
        .flatten()
        .min()
}
