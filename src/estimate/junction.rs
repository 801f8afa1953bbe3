//! What a node on a path does to the light that crosses it.

use crate::network::{LinkId, NodeId, Topology};
use crate::physics::{Carrier, Hz, Impairment, PassageKind, Profile, Roadm};

/// A node between the link before it and the link after it. At a transmitter there is none before,
/// and at a receiver none after.
pub struct Junction<'a> {
    topology: &'a Topology,
    pub before: Option<LinkId>,
    pub after: Option<LinkId>,
    kind: PassageKind,
    roadm: Option<&'a Roadm>,
    profile: Option<&'a Profile>,
}

fn node_between(
    topology: &Topology,
    before: Option<LinkId>,
    after: Option<LinkId>,
) -> Option<NodeId> {
    match before {
        Some(link) => Some(topology.edge(link).to),
        None => after.map(|link| topology.edge(link).from),
    }
}

impl<'a> Junction<'a> {
    /// One before each link, and one after the last.
    pub fn along(topology: &'a Topology, links: &'a [LinkId]) -> impl Iterator<Item = Self> {
        (0..=links.len()).map(|position| {
            let before = links[..position].last().copied();
            Self::new(topology, before, links.get(position).copied())
        })
    }

    /// `None` only on a path without links.
    pub fn node(&self) -> Option<NodeId> {
        node_between(self.topology, self.before, self.after)
    }

    fn new(topology: &'a Topology, before: Option<LinkId>, after: Option<LinkId>) -> Self {
        // To a ROADM, a patch cord is the transceiver at its other end.
        let is_line = |link: &LinkId| !topology.link(*link).is_patch_cord();
        let line_before = before.filter(is_line);
        let line_after = after.filter(is_line);
        let kind = match (line_before, line_after) {
            (None, _) => PassageKind::Add,
            (Some(_), None) => PassageKind::Drop,
            (Some(_), Some(_)) => PassageKind::Express,
        };
        let node = node_between(topology, before, after);
        let roadm = node.and_then(|node| topology.node(node).roadm.as_ref());
        let profile = match roadm {
            Some(roadm) if !roadm.profiles.is_empty() => {
                let from = line_before.and_then(|link| topology.link(link).to_port.as_deref());
                let to = line_after.and_then(|link| topology.link(link).from_port.as_deref());
                roadm.profile(kind, from, to)
            }
            _ => None,
        };
        Self {
            topology,
            before,
            after,
            kind,
            roadm,
            profile,
        }
    }

    /// A node without a ROADM does nothing.
    pub fn impairment(&self, frequency: Hz) -> Impairment {
        match self.roadm {
            Some(roadm) => roadm.impairment(self.kind, self.profile, frequency),
            None => Impairment::default(),
        }
    }

    /// Whether the impairment is the same at all frequencies.
    pub fn is_flat(&self) -> bool {
        self.profile.is_none_or(|profile| profile.bands.len() < 2)
    }

    /// The most power with which a carrier leaves. It is infinite where nothing levels it.
    pub fn ceiling_watts(&self, carrier: &Carrier) -> f64 {
        let levelling = match self.after {
            Some(link) => self.topology.levelling(link),
            None => self.roadm.map(|roadm| roadm.levelling),
        };
        levelling.map_or(f64::INFINITY, |levelling| levelling.target_watts(carrier))
    }
}
