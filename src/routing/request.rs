//! What a path must do. Everything is by name, so a request outlives any version of a topology.

use std::fmt;
use std::sync::Arc;

use crate::network::{
    Bitmap, Direction, Granularity, LabelSet, Layer, Link, LinkProtection, Metric, Name, Odu,
    PerDirection, PerEnd, PerMetric, Priority, Side,
};
use crate::physics::{Db, Dbm, Gbps, Hz};

/// One path, in one direction or in both. Every way of asking for a path ends in one of these.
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

/// Where a path starts or ends, and what it takes there.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct End {
    /// A node's id, TE id or alias.
    pub node: Name,
    pub transponder: Option<Arc<[u8]>>,
    pub client_port: Option<Name>,
}

impl Request {
    /// Whether its two directions may take different fibres.
    pub fn may_route_directions_apart(&self) -> bool {
        self.bidirectional && !self.co_routed
    }
    pub fn end(&self, side: Side) -> &End {
        match side {
            Side::Source => &self.source,
            Side::Destination => &self.destination,
        }
    }
}

impl End {
    pub fn at(node: &str) -> Self {
        Self {
            node: node.into(),
            ..Self::default()
        }
    }
}

/// Which frequency is taken, of those that are free along the route.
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

/// What a request asks of its optical signal.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct WdmDemand {
    /// Empty means any.
    pub modes: Vec<Name>,
    /// Try `modes` as they are listed, not by the spectrum that they need.
    pub modes_in_order: bool,
    pub tuning: Tuning,

    pub margin: Db,
    pub regeneration: bool,
    /// The nodes whose regenerators it may take. Empty means all.
    pub regeneration_sites: Vec<Name>,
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
    /// The spacing of a full load, where that is less than the width of `m`.
    pub spacing: Option<Hz>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct OtnDemand {
    pub odu: Option<Odu>,
    /// Only links whose server is this same ODU will do.
    pub straight: bool,
    /// The client signals at the source and at the destination.
    pub clients: PerEnd<Option<Name>>,
}

/// A part of the network that a route must pass or keep clear of.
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

impl WantedLabel {
    pub fn carriers(&self) -> usize {
        match self {
            Self::Flexi { centres, .. } | Self::Dwdm(centres) => centres.len(),
            Self::Cwdm(_) | Self::Odu { .. } => 1,
        }
    }
}

/// A label that a route must take, or must not.
#[derive(Clone, Debug, PartialEq)]
pub struct LabelRule {
    /// A link, or a node for the link that leaves it. `None` is every link.
    pub at: Option<Place>,
    pub label: WantedLabel,
    pub excludes: bool,
    pub direction: Direction,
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
    pub sides: PerEnd<Option<PinnedSide>>,
}

impl Pin {
    pub fn pinned_sides(&self) -> impl Iterator<Item = &PinnedSide> {
        self.sides.iter().flatten()
    }
}

/// Administrative groups that a link must have or lack (RFC 3209, section 4.7.4).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Affinities {
    pub exclude_any: Bitmap,
    pub include_any: Bitmap,
    pub include_all: Bitmap,
}

impl Affinities {
    fn admit(&self, groups: &Bitmap) -> bool {
        !self.exclude_any.meets(groups)
            && self.include_all.is_subset(groups)
            && (self.include_any.is_empty() || self.include_any.meets(groups))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Goal {
    #[default]
    LeastCost,
    /// The fullest link of the route is as empty as can be.
    LeastLoad,
    /// The link with the least that is free has as much as can be.
    MostResidualBandwidth,
    /// Leave the most room for later requests.
    SaveCapacity,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Objective {
    pub goal: Goal,
    /// A link costs the sum of its metrics, each times its weight.
    pub weights: PerMetric<u8>,
    /// Their sum decides between routes of equal cost.
    pub tie_breakers: PerMetric<bool>,
    /// Crossed or kept clear of where that can be done, whatever it costs.
    pub prefer: Vec<Place>,
    pub avoid: Vec<Place>,
}

impl Objective {
    pub fn minimizing(metric: Metric) -> Self {
        Self {
            goal: Goal::LeastCost,
            weights: PerMetric::from_fn(|each| (each == metric).into()),
            tie_breakers: PerMetric::from_fn(|each| each == Metric::Hops),
            prefer: Vec::new(),
            avoid: Vec::new(),
        }
    }
}

impl Default for Objective {
    fn default() -> Self {
        Self::minimizing(Metric::Te)
    }
}

/// What limits the route of one direction, and what makes one route better than another.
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
    /// The only mode that this path may take, of those that the request allows.
    pub mode: Option<Name>,
    /// The transit nodes at which this path must take regenerators from the pool.
    pub regenerate_at: Vec<Name>,
    pub affinities: Option<Box<Affinities>>,
    /// The most that a route may have of each metric.
    pub bounds: PerMetric<Option<u64>>,
    pub least_protection: Option<LinkProtection>,
    /// Restrictions on the labels of the first link and of the last.
    pub end_labels: PerEnd<PerDirection<Option<Arc<LabelSet>>>>,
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

    /// Bounds a metric, unless it has a lower bound already.
    pub fn tighten(&mut self, metric: Metric, upper_bound: u64) {
        let bound = &mut self.bounds[metric];
        *bound = Some(bound.map_or(upper_bound, |known| known.min(upper_bound)));
    }

    /// The labels that the route must take.
    pub fn wanted_labels(&self) -> impl Iterator<Item = &WantedLabel> {
        let included = self.labels.iter().filter(|rule| !rule.excludes);
        included.map(|rule| &rule.label)
    }

    pub fn pinned_sides(&self) -> impl Iterator<Item = &PinnedSide> {
        self.pins.iter().flat_map(Pin::pinned_sides)
    }

    /// Whether a link has the administrative groups and the protection that are asked for.
    pub fn suit(&self, link: &Link) -> bool {
        let affinities = self.affinities.as_ref();
        affinities.is_none_or(|wanted| wanted.admit(&link.groups))
            && self
                .least_protection
                .is_none_or(|min| link.protection >= min)
    }

    /// The same wishes for the opposite direction, as far as they can be turned round.
    pub fn turned(&self) -> Self {
        let mut include = Vec::new();
        for Waypoint { place, .. } in self.include.iter().rev() {
            if let Place::Node(_) = place {
                include.push(Waypoint {
                    place: place.clone(),
                    strict: false,
                });
            }
        }

        let mut labels = self.labels.clone();
        labels.retain(|rule| rule.direction == Direction::Reverse);
        for rule in &mut labels {
            rule.direction = Direction::Forward;
        }

        let turn_pin = |pin: &Pin| Pin {
            node: pin.node.clone(),
            sides: pin.sides.clone().swapped(),
        };
        let end_labels = PerEnd::from_fn(|side| PerDirection {
            forward: self.end_labels[side.opposite()].reverse.clone(),
            reverse: None,
        });
        Self {
            include,
            is_explicit: false,
            labels,
            pins: self.pins.iter().map(turn_pin).collect(),
            end_labels,
            ..self.clone()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn node(name: &str) -> Place {
        Place::Node(name.into())
    }

    #[test]
    fn the_stored_text_of_each_place_stays_as_it_is() {
        let port = |node: Option<&str>, incoming: bool| Place::Port {
            node: node.map(Name::from),
            port: "7".into(),
            incoming,
        };
        let cases = [
            (node("A"), "node A"),
            (port(Some("A"), true), "into port 7 of A"),
            (port(None, false), "out of port 7 of any node"),
            (Place::Links(vec!["a".into(), "b".into()]), "link a or b"),
            (Place::Element("amp".into()), "element amp"),
            (Place::Srlg(4), "SRLG 4"),
            (Place::Fiber("f".into()), "fibre f"),
        ];
        for (place, text) in cases {
            assert_eq!(place.to_string(), text);
        }
    }

    #[test]
    fn the_way_back_passes_the_same_nodes_in_reverse_by_any_links() {
        let places = [node("A"), Place::Links(vec!["A-B".into()]), node("B")];
        let waypoints = places.map(|place| Waypoint {
            place,
            strict: true,
        });
        let there = Constraints {
            include: waypoints.into(),
            is_explicit: true,
            exclude: vec![node("C")],
            ..Constraints::default()
        };
        let back = there.turned();
        let places: Vec<&Place> = back.include.iter().map(|stop| &stop.place).collect();
        assert_eq!(places, [&node("B"), &node("A")]);
        assert!(back.include.iter().all(|stop| !stop.strict));
        assert!(!back.is_explicit);
        assert_eq!(back.exclude, [node("C")]);
    }

    #[test]
    fn the_way_back_keeps_only_the_labels_that_were_given_for_it() {
        let rule = |channel: i32, direction: Direction| LabelRule {
            at: None,
            label: WantedLabel::Dwdm(vec![channel]),
            excludes: false,
            direction,
        };
        let there = Constraints {
            labels: vec![rule(1, Direction::Forward), rule(2, Direction::Reverse)],
            ..Constraints::default()
        };
        assert_eq!(there.turned().labels, [rule(2, Direction::Forward)]);
    }
}
