//! What a path must do. Everything is by name, so a request outlives any version of a topology.

use std::fmt;
use std::sync::Arc;

use crate::network::{
    Bitmap, Granularity, LabelSet, Layer, Link, LinkProtection, Metric, Name, Odu, Priority,
};
use crate::physics::{Db, Dbm, Gbps, Hz};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    pub source: End,
    pub destination: End,
    /// The layer that the request's wording calls for, if it does.
    pub layer: Option<Layer>,
    pub bidirectional: bool,
    /// The way back must be the way there. It is preferred in any case.
    pub co_routed: bool,
    pub rate: Option<Gbps>,
    /// Decides which bandwidth limits bind it. `None` is the weakest.
    pub setup_priority: Option<Priority>,
    pub wdm: WdmDemand,
    pub otn: OtnDemand,
    pub forward: Constraints,
    /// Where the way back has constraints of its own.
    pub reverse: Option<Box<Constraints>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct End {
    /// A node's id, TE id or alias.
    pub node: Name,
    pub transponder: Option<Arc<[u8]>>,
    pub client_port: Option<Name>,
}

impl End {
    pub fn at(node: &str) -> Self {
        Self {
            node: node.into(),
            ..Self::default()
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Assignment {
    #[default]
    Lowest,
    Highest,
    Random,
    /// The frequency that the fewest links of the network use.
    LeastLoaded,
}

/// The central frequencies that a transmitter can take.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tuning {
    pub low: Option<Hz>,
    pub high: Option<Hz>,
    /// Counted from 193.1 THz.
    pub step: Option<Hz>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct WdmDemand {
    /// Empty means any.
    pub modes: Vec<Name>,
    /// Try `modes` as they are listed, not by the spectrum that they need.
    pub modes_in_order: bool,
    pub tuning: Tuning,
    /// A pinned label holds even outside the mode's tuning range.
    pub labels_override_tuning: bool,
    pub margin: Db,
    pub regeneration: bool,
    pub conversion: bool,
    pub bit_stuffing: bool,
    pub assignment: Assignment,
    /// In slices.
    pub guard: u16,
    /// The two directions may be on different frequencies.
    pub unmatched: bool,
    pub delta_power: Db,
    pub tx_power: Option<Dbm>,
    /// Half the slot of each carrier, where it is not the mode's.
    pub m: Option<u16>,
    /// How many channels make a full load, where that is not the whole tuning range.
    pub full_load: Option<u16>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct OtnDemand {
    pub odu: Option<Odu>,
    /// Only links whose server is this same ODU will do.
    pub straight: bool,
    /// The client signals at the source and at the destination.
    pub clients: [Option<Name>; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    Node(Name),
    /// The link that leaves by a port, or arrives by it. With no node, the port's TE id is unique.
    Port {
        node: Option<Name>,
        port: Name,
        incoming: bool,
    },
    /// Any of these links.
    Links(Vec<Name>),
    /// The link whose line has an element with this uid.
    Element(Name),
    Srlg(u32),
    /// A fibre pair of the layer below.
    Fiber(Name),
}

/// The text is stored with a tunnel, so it must not change.
impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Node(name) => write!(f, "node {name}"),
            Self::Port {
                node,
                port,
                incoming,
            } => {
                let direction = if *incoming { "into" } else { "out of" };
                write!(
                    f,
                    "{direction} port {port} of {}",
                    node.as_deref().unwrap_or("any node")
                )
            }
            Self::Links(names) => write!(f, "link {}", names.join(" or ")),
            Self::Element(uid) => write!(f, "element {uid}"),
            Self::Srlg(srlg) => write!(f, "SRLG {srlg}"),
            Self::Fiber(name) => write!(f, "fibre {name}"),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Waypoint {
    pub place: Place,
    /// Nothing may come between the previous waypoint and this one.
    pub strict: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum WantedLabel {
    /// One n per carrier, ascending.
    Flexi {
        centres: Vec<i32>,
        m: Option<u16>,
    },
    /// One channel number per carrier, ascending.
    Dwdm(Vec<i32>),
    Cwdm(i32),
    Odu {
        tpn: Option<u16>,
        granularity: Option<Granularity>,
        slots: Option<Bitmap>,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct LabelRule {
    /// A link, or a node for the link that leaves it. `None` is every link.
    pub at: Option<Place>,
    pub label: WantedLabel,
    pub excludes: bool,
    pub is_reverse: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PinnedSide {
    pub transponder: Option<u32>,
    /// One per lane.
    pub transceivers: Vec<Option<u32>>,
    pub modes: Vec<Name>,
    pub tuning: Tuning,
}

/// Transceivers at an end, or at a node that thereby regenerates.
#[derive(Clone, Debug, PartialEq)]
pub struct Pin {
    pub node: Name,
    /// Toward the source, and toward the destination.
    pub sides: [Option<PinnedSide>; 2],
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Affinities {
    pub exclude_any: Bitmap,
    pub include_any: Bitmap,
    pub include_all: Bitmap,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Goal {
    #[default]
    LeastCost,
    /// The fullest link of the route is as empty as can be.
    LeastLoad,
    /// The link with the least room has as much as can be.
    MostRoom,
    /// Leave the most room for later requests.
    SaveCapacity,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Objective {
    pub goal: Goal,
    /// By `Metric`.
    pub weights: [u8; 4],
    /// Their sum decides between routes of equal cost.
    pub tie_breakers: [bool; 4],
    /// Crossed or kept clear of where that can be done, whatever it costs.
    pub prefer: Vec<Place>,
    pub avoid: Vec<Place>,
}

impl Objective {
    pub fn least(metric: Metric) -> Self {
        let (weights, tie_breakers) = (
            Metric::ALL.map(|each| (each == metric).into()),
            Metric::ALL.map(|each| each == Metric::Hops),
        );
        Self {
            goal: Goal::LeastCost,
            weights,
            tie_breakers,
            prefer: Vec::new(),
            avoid: Vec::new(),
        }
    }
}

impl Default for Objective {
    fn default() -> Self {
        Self::least(Metric::Te)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Constraints {
    /// In order. The list may name the end points.
    pub include: Vec<Waypoint>,
    /// The waypoints are the whole route.
    pub is_explicit: bool,
    /// Each is crossed somewhere, in any order.
    pub cross: Vec<Place>,
    pub exclude: Vec<Place>,
    pub labels: Vec<LabelRule>,
    pub pins: Vec<Pin>,
    pub affinities: Option<Box<Affinities>>,
    /// By `Metric`.
    pub bounds: [Option<u64>; 4],
    pub least_protection: Option<LinkProtection>,
    /// On the first link and on the last, each forward and in reverse.
    pub end_labels: [[Option<Arc<LabelSet>>; 2]; 2],
    pub objective: Objective,
}

impl Constraints {
    /// The most places in `cross` and `prefer` together.
    pub const MAX_TO_CROSS: usize = 16;

    /// The places that a route need not touch, so that a misspelt one would go unnoticed.
    pub fn optional_places(&self) -> impl Iterator<Item = &Place> {
        let of_labels = self.labels.iter().filter(|rule| rule.excludes);
        self.exclude
            .iter()
            .chain(&self.objective.prefer)
            .chain(&self.objective.avoid)
            .chain(of_labels.filter_map(|rule| rule.at.as_ref()))
    }

    pub fn suit(&self, link: &Link) -> bool {
        let has_colours = self.affinities.as_ref().is_none_or(|wanted| {
            !wanted.exclude_any.meets(&link.groups)
                && wanted.include_all.is_subset(&link.groups)
                && (wanted.include_any.is_empty() || wanted.include_any.meets(&link.groups))
        });
        has_colours
            && self
                .least_protection
                .is_none_or(|least| link.protection >= least)
    }

    /// The same wishes for the opposite direction, as far as they can be turned round.
    pub fn turned(&self) -> Self {
        let nodes = self
            .include
            .iter()
            .rev()
            .filter(|waypoint| matches!(waypoint.place, Place::Node(_)));
        let labels = self
            .labels
            .iter()
            .filter(|rule| rule.is_reverse)
            .map(|rule| LabelRule {
                is_reverse: false,
                ..rule.clone()
            });
        let [first, last] = &self.end_labels;
        Self {
            include: nodes
                .map(|waypoint| Waypoint {
                    strict: false,
                    ..waypoint.clone()
                })
                .collect(),
            is_explicit: false,
            labels: labels.collect(),
            pins: self
                .pins
                .iter()
                .map(|pin| Pin {
                    node: pin.node.clone(),
                    sides: [pin.sides[1].clone(), pin.sides[0].clone()],
                })
                .collect(),
            end_labels: [[last[1].clone(), None], [first[1].clone(), None]],
            ..self.clone()
        }
    }
}
