//! What two paths can have in common.

use crate::network::{Connection, LinkId, Name, NodeId, Topology};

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

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Risk {
    Node(NodeId),
    Srlg(u32),
    /// A fibre pair of the layer below, with its network.
    Fiber(Name, Name),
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
    pub fn touches(&self, topology: &Topology, id: LinkId) -> bool {
        match self {
            Self::Node(node) => topology.edge(id).from == *node || topology.edge(id).to == *node,
            Self::Srlg(srlg) => topology.link(id).srlgs.contains(srlg),
            Self::Fiber(network, fiber) => topology
                .link(id)
                .underlay
                .as_ref()
                .is_some_and(|below| below.network == *network && below.fibers.contains(fiber)),
            Self::Link(link) => either_way(topology, id) == *link,
            Self::OneWay(link) => id == *link,
        }
    }
}

fn ends(topology: &Topology, connection: &Connection) -> [Option<NodeId>; 2] {
    let mut links = connection.forward.links();
    [
        links.clone().next().map(|link| topology.edge(link).from),
        links.next_back().map(|link| topology.edge(link).to),
    ]
}

/// What a path must keep clear of to be disjoint from `connection`, whose ends it may share.
/// Paths that are disjoint in any sense share no link, and no fibre below their links.
pub fn risks(
    topology: &Topology,
    connection: &Connection,
    disjointness: Disjointness,
) -> Vec<Risk> {
    let (mut risks, ends) = (Vec::new(), ends(topology, connection));
    for id in connection.links().filter(|_| disjointness.is_any()) {
        let (link, node) = (topology.link(id), topology.edge(id).to);
        risks.push(Risk::Link(either_way(topology, id)));
        risks
            .extend((disjointness.node && !ends.contains(&Some(node))).then_some(Risk::Node(node)));
        risks.extend(
            link.srlgs
                .iter()
                .filter(|_| disjointness.srlg)
                .map(|srlg| Risk::Srlg(*srlg)),
        );
        risks.extend(link.underlay.iter().flat_map(|below| {
            below
                .fibers
                .iter()
                .map(|fiber| Risk::Fiber(below.network.clone(), fiber.clone()))
        }));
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
    let first = |a: &Connection, b: &Connection| {
        risks(topology, a, disjointness)
            .into_iter()
            .find(|risk| b.links().any(|link| risk.touches(topology, link)))
    };
    first(a, b).into_iter().chain(first(b, a)).min()
}
