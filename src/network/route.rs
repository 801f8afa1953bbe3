//! A path with its labels: what a search finds and a tunnel holds.

use std::sync::Arc;

use smallvec::SmallVec;

use super::Name;
use super::grid::Placed;
use super::link::{Metric, Status};
use super::otn::{Odu, OduLabel};
use super::topology::{LinkId, NodeId, Topology};
use crate::physics::{Db, Dbm, Km};

/// The carriers of a WDM path.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Optical {
    pub mode: Option<Name>,
    /// Half the width of each carrier, in slices.
    pub m: u16,
    pub guard: u16,
    pub delta_power: Db,
    /// In place of the mode's.
    pub tx_power: Option<Dbm>,
    /// The channels of its comb, where they are fewer than the tuning range holds.
    pub full_load: Option<u16>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Signal {
    Optical(Optical),
    Odu(Odu),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Label {
    /// Lowest first.
    Carriers(SmallVec<[Placed; 1]>),
    Odu(Arc<OduLabel>),
}

impl Label {
    pub fn carriers(&self) -> &[Placed] {
        if let Self::Carriers(carriers) = self {
            carriers
        } else {
            &[]
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Hop {
    pub link: LinkId,
    pub label: Label,
    /// The signal is regenerated just before this link.
    pub regenerated: bool,
}

/// One direction. It has at least one hop.
#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    pub signal: Signal,
    pub hops: Vec<Hop>,
}

impl Route {
    pub fn links(&self) -> impl DoubleEndedIterator<Item = LinkId> + Clone + '_ {
        self.hops.iter().map(|hop| hop.link)
    }

    /// The stretches between regenerators.
    pub fn segments(&self) -> impl Iterator<Item = &[Hop]> {
        self.hops.chunk_by(|_, next| !next.regenerated)
    }

    pub fn optical(&self) -> Option<&Optical> {
        if let Signal::Optical(optical) = &self.signal {
            Some(optical)
        } else {
            None
        }
    }

    /// The carriers on the first link.
    pub fn carriers(&self) -> &[Placed] {
        self.hops.first().map_or(&[], |hop| hop.label.carriers())
    }

    pub fn regenerators(&self) -> usize {
        self.hops.iter().filter(|hop| hop.regenerated).count()
    }

    pub fn metric(&self, topology: &Topology, metric: Metric) -> u64 {
        self.links()
            .map(|link| topology.edge(link).metrics[metric as usize])
            .sum()
    }

    pub fn length(&self, topology: &Topology) -> Option<Km> {
        self.links()
            .try_fold(Km(0.0), |sum, link| Some(sum + topology.link(link).length?))
    }

    /// What the carriers carry together, if their mode is known.
    pub fn gbps(&self, topology: &Topology) -> Option<f64> {
        Some(
            topology
                .library()
                .mode(self.optical()?.mode.as_ref()?)?
                .rate
                .0
                * self.carriers().len() as f64,
        )
    }

    pub fn srlgs(&self, topology: &Topology) -> Vec<u32> {
        let mut srlgs: Vec<u32> = self
            .links()
            .flat_map(|link| topology.link(link).srlgs.iter().copied())
            .collect();
        srlgs.sort_unstable();
        srlgs.dedup();
        srlgs
    }
}

/// Something at a node that a path takes.
#[derive(Clone, Debug, PartialEq)]
pub enum Claim {
    Transponder {
        id: Arc<[u8]>,
        carriers: u16,
    },
    /// With no transceiver, the whole transponder.
    Transceiver {
        transponder: Option<u32>,
        transceiver: Option<u32>,
    },
    ClientPort(Name),
    Regenerators(u16),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Connection {
    pub forward: Route,
    pub reverse: Option<Route>,
    pub claims: Vec<(NodeId, Claim)>,
}

impl Connection {
    pub fn routes(&self) -> impl Iterator<Item = &Route> + Clone {
        std::iter::once(&self.forward).chain(&self.reverse)
    }

    pub fn links(&self) -> impl Iterator<Item = LinkId> + Clone + '_ {
        self.routes().flat_map(Route::links)
    }

    /// What it reserves of a link's bandwidth: the rate that was asked for, or else what it
    /// carries.
    pub fn reserved_gbps(&self, topology: &Topology, asked: Option<f64>) -> f64 {
        match self.forward.signal {
            Signal::Odu(odu) => odu.gbps(),
            Signal::Optical(_) => asked.or_else(|| self.forward.gbps(topology)).unwrap_or(0.0),
        }
    }

    /// Whether all of its links are part of `topology`, which may be any version of any network.
    pub fn exists_in(&self, topology: &Topology) -> bool {
        self.links()
            .all(|link| link.index() < topology.link_count() && topology.edge(link).exists)
    }

    /// Whether the numbers of its links, which are those of `old`, mean the same links in `new`.
    pub fn carries_over(&self, old: &Topology, new: &Topology) -> bool {
        let is_same = |link: LinkId| {
            let (before, after) = (old.link(link), new.link(link));
            before.name == after.name && before.from == after.from && before.to == after.to
        };
        let is_same_node =
            |(node, _): &(NodeId, Claim)| new.node_id(&old.node(*node).name) == Some(*node);
        old.layer() == new.layer()
            && self.exists_in(new)
            && self.links().all(is_same)
            && self.claims.iter().all(is_same_node)
    }

    /// Whether each OTN label is one that the server signal of its link can have.
    pub fn suits_servers(&self, topology: &Topology) -> bool {
        let suits = |signal: &Signal, hop: &Hop| match (
            signal,
            &hop.label,
            topology.link(hop.link).otn(),
        ) {
            (Signal::Odu(odu), Label::Odu(label), Some(capacity)) => capacity.is_valid(*odu, label),
            (Signal::Odu(_), ..) => false,
            (Signal::Optical(_), ..) => true,
        };
        self.routes()
            .all(|route| route.hops.iter().all(|hop| suits(&route.signal, hop)))
    }

    /// Whether every link and transponder is there and not down.
    pub fn is_intact(&self, topology: &Topology) -> bool {
        let is_down = |(node, claim): &(NodeId, Claim)| match claim {
            Claim::Transponder { id, .. } => topology
                .node(*node)
                .transponders
                .iter()
                .any(|known| known.id == *id && known.status == Status::Down),
            Claim::ClientPort(name) => topology
                .node(*node)
                .port(Some(name))
                .is_some_and(|port| port.status == Status::Down),
            _ => false,
        };
        self.links()
            .all(|link| topology.edge(link).status != Status::Down)
            && !self.claims.iter().any(is_down)
    }
}
