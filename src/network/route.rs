//! A path with its labels: what a search finds and a tunnel holds.

use std::sync::Arc;

use smallvec::SmallVec;

use super::grid::Placed;
use super::ids::{LinkId, Name, NodeId};
use super::otn::{Odu, OduLabel};
use super::pairs::Direction;
use crate::physics::{Db, Dbm, Hz};

/// The carriers of a WDM path.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Optical {
    pub mode: Option<Name>,
    /// Half the width of each carrier, in slices.
    pub m: u16,
    /// In slices, on each side.
    pub guard: u16,
    /// On top of the power that the mode is launched with.
    pub delta_power: Db,
    /// In place of the mode's.
    pub tx_power: Option<Dbm>,
    /// The channels of its comb, where they are fewer than the tuning range holds.
    pub full_load: Option<u16>,
    /// That of its comb, where it is less than the width of a slot.
    pub spacing: Option<Hz>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Signal {
    Optical(Optical),
    Odu(Odu),
}

/// What a signal takes on one link.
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

    pub fn odu(&self) -> Option<&OduLabel> {
        match self {
            Self::Odu(label) => Some(label),
            Self::Carriers(_) => None,
        }
    }

    /// The position of its lowest carrier, by which a set of carriers is known.
    pub fn first_centre(&self) -> Option<i32> {
        Some(self.carriers().first()?.centre)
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

    pub fn link_list(&self) -> Vec<LinkId> {
        self.links().collect()
    }

    /// The stretches between regenerators.
    pub fn segments(&self) -> impl Iterator<Item = &[Hop]> {
        self.hops.chunk_by(|_, next| !next.regenerated)
    }

    /// The stretch that ends at the receiver.
    pub fn last_segment(&self) -> &[Hop] {
        self.segments().last().unwrap_or_default()
    }

    pub fn optical(&self) -> Option<&Optical> {
        if let Signal::Optical(optical) = &self.signal {
            Some(optical)
        } else {
            None
        }
    }

    pub fn odu(&self) -> Option<Odu> {
        match self.signal {
            Signal::Odu(odu) => Some(odu),
            Signal::Optical(_) => None,
        }
    }

    /// That of the label on the first link.
    pub fn first_centre(&self) -> Option<i32> {
        self.hops.first()?.label.first_centre()
    }

    /// The carriers on the first link.
    pub fn carriers(&self) -> &[Placed] {
        self.hops.first().map_or(&[], |hop| hop.label.carriers())
    }

    pub fn regenerators(&self) -> usize {
        self.hops.iter().filter(|hop| hop.regenerated).count()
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
pub struct NodeClaim {
    pub node: NodeId,
    pub claim: Claim,
}

/// All that one LSP takes: a route in one direction or in both, and things at nodes.
#[derive(Clone, Debug, PartialEq)]
pub struct Connection {
    pub forward: Route,
    pub reverse: Option<Route>,
    pub claims: Vec<NodeClaim>,
}

impl Connection {
    pub fn route(&self, direction: Direction) -> Option<&Route> {
        match direction {
            Direction::Forward => Some(&self.forward),
            Direction::Reverse => self.reverse.as_ref(),
        }
    }
    pub fn mode(&self) -> Option<&Name> {
        self.forward.optical()?.mode.as_ref()
    }

    pub fn routes(&self) -> impl Iterator<Item = &Route> + Clone {
        std::iter::once(&self.forward).chain(&self.reverse)
    }

    pub fn links(&self) -> impl Iterator<Item = LinkId> + Clone + '_ {
        self.routes().flat_map(Route::links)
    }

    /// The spectrum that it takes, summed over its links in both directions.
    pub fn slices(&self) -> u64 {
        let hops = self.routes().flat_map(|route| &route.hops);
        let carriers = hops.flat_map(|hop| hop.label.carriers());
        carriers.map(|placed| 2 * u64::from(placed.slot.m)).sum()
    }
}
