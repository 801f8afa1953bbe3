//! A request's constraints, resolved against one topology for one search.

use smallvec::SmallVec;

use super::context::Context;
use super::failure::{Failure, Reason};
use super::request::{Constraints, End, Place, Request};
use crate::hints::{did_you_mean, excerpt};
use crate::network::{
    Connectivity, LabelSet, LinkId, Metric, Name, NodeId, Odu, Reservation, Route, Status,
    Topology, Transponder,
};
use crate::physics::Gbps;

pub fn require_node(topology: &Topology, name: &str, reason: Reason) -> Result<NodeId, Failure> {
    topology.find_node(name).ok_or_else(|| {
        if name.is_empty() {
            return Failure::new(reason, "an end point names no node");
        }
        let hint = did_you_mean(name, topology.blueprint.nodes.keys().map(|name| &**name));
        Failure::new(
            reason,
            format!(
                "network {} has no node {:?}{hint}",
                topology.name(),
                excerpt(name)
            ),
        )
    })
}

/// Why the topology has no such place. `None` if it has.
pub fn place_failure(topology: &Topology, place: &Place) -> Option<Failure> {
    Spot::find(topology, place).err()
}

/// Where a `Place` is in the graph.
#[derive(Clone, Debug)]
pub enum Spot {
    Node(NodeId),
    Links(Vec<LinkId>),
}

impl Spot {
    pub fn find(topology: &Topology, place: &Place) -> Result<Self, Failure> {
        let unknown = |what: String| {
            Failure::new(
                Reason::NoInclusionHop,
                format!("network {} has no {what}", topology.name()),
            )
        };
        let matching = |test: &dyn Fn(LinkId) -> bool| {
            topology
                .link_ids()
                .filter(|id| test(*id))
                .collect::<Vec<_>>()
        };
        let (links, what) = match place {
            Place::Node(name) => {
                return require_node(topology, name, Reason::NoInclusionHop).map(Self::Node);
            }
            Place::Links(names) => (
                matching(&|id| names.contains(&topology.link(id).name)),
                format!("link {:?}", excerpt(&names.join(" or "))),
            ),
            Place::Port {
                node,
                port,
                incoming,
            } => {
                let node = node
                    .as_ref()
                    .map(|name| require_node(topology, name, Reason::NoInclusionHop))
                    .transpose()?;
                let is_there = |id: LinkId| {
                    let (edge, link) = (topology.edge(id), topology.link(id));
                    let (at, own) = if *incoming {
                        (edge.to, link.to_port.as_ref())
                    } else {
                        (edge.from, link.from_port.as_ref())
                    };
                    // A link without ports goes by its own name, as it does in routes.
                    let is_named = || {
                        own.unwrap_or(&link.name) == port
                            || topology
                                .node(at)
                                .port(own)
                                .is_some_and(|known| known.te_id.as_ref() == Some(port))
                    };
                    node.is_none_or(|node| node == at) && is_named()
                };
                let place = node.map_or_else(String::new, |node| {
                    format!(" of {}", topology.node(node).name)
                });
                (
                    matching(&is_there),
                    format!(
                        "link {} port {:?}{place}",
                        if *incoming { "into" } else { "out of" },
                        excerpt(port)
                    ),
                )
            }
            Place::Element(uid) => {
                let has_it = |id: LinkId| {
                    topology.link(id).line.as_ref().is_some_and(|line| {
                        line.elements
                            .iter()
                            .any(|element| element.uid.as_ref() == Some(uid))
                    })
                };
                match (matching(&has_it), topology.find_node(uid)) {
                    (links, Some(node)) if links.is_empty() => return Ok(Self::Node(node)),
                    (links, _) => (links, format!("element {:?}", excerpt(uid))),
                }
            }
            Place::Srlg(srlg) => {
                return Ok(Self::Links(matching(&|id| {
                    topology.link(id).srlgs.contains(srlg)
                })));
            }
            Place::Fiber(name) => {
                return Ok(Self::Links(matching(&|id| topology.fiber_name(id) == name)));
            }
        };
        if links.is_empty() {
            Err(unknown(what))
        } else {
            Ok(Self::Links(links))
        }
    }

    /// For a place that a route need not touch.
    pub fn find_optional(context: Context<'_>, place: &Place) -> Result<Self, Failure> {
        match Self::find(context.topology, place) {
            Err(_) if context.forgives_absent_places => Ok(Self::Links(Vec::new())),
            outcome => outcome,
        }
    }

    /// Whether taking `link` passes this spot.
    pub fn is_passed_by(&self, topology: &Topology, link: LinkId) -> bool {
        match self {
            Self::Node(node) => {
                topology.edge(link).from == *node || topology.edge(link).to == *node
            }
            Self::Links(links) => links.binary_search(&link).is_ok(),
        }
    }
}

pub type LabelSets<'a> = SmallVec<[&'a LabelSet; 2]>;

#[derive(Clone)]
pub struct Rules<'a> {
    pub context: Context<'a>,
    pub topology: &'a Topology,
    pub request: &'a Request,
    pub constraints: &'a Constraints,
    /// The source and the destination of this search, which for a way back are the other way round.
    pub ends: [NodeId; 2],
    pub terminals: [&'a End; 2],
    pub transponders: [Option<&'a Transponder>; 2],
    /// Every link is taken together with its reverse.
    pub both_ways: bool,
    /// Each with whether it is strict.
    pub waypoints: Vec<(Spot, bool)>,
    /// `constraints.cross`, then `objective.prefer`.
    pub to_cross: Vec<Spot>,
    pub to_avoid: Vec<Spot>,
    pub excluded: Vec<Spot>,
    /// The one route to be tried, labels and all, and its way back.
    pub fixed: [Option<&'a Route>; 2],
    /// Rules out more links.
    pub filter: Option<&'a dyn Fn(LinkId) -> bool>,
}

impl<'a> Rules<'a> {
    pub fn new(
        context: Context<'a>,
        request: &'a Request,
        constraints: &'a Constraints,
        is_way_back: bool,
        both_ways: bool,
    ) -> Result<Self, Failure> {
        let topology = context.topology;
        let mut terminals = [&request.source, &request.destination];
        let mut ends = [
            require_node(topology, &terminals[0].node, Reason::SourceUnknown)?,
            require_node(topology, &terminals[1].node, Reason::DestinationUnknown)?,
        ];
        if ends[0] == ends[1] {
            return Err(Failure::new(
                Reason::NoRoute,
                format!(
                    "source and destination are both {}",
                    topology.node(ends[0]).name
                ),
            ));
        }
        let transponder = |side: usize, reason| {
            super::terminals::transponder_at(
                topology,
                ends[side],
                terminals[side],
                &request.forward,
                reason,
            )
        };
        let mut transponders = [
            transponder(0, Reason::SourceUnknown)?,
            transponder(1, Reason::DestinationUnknown)?,
        ];
        if is_way_back {
            ends.reverse();
            terminals.reverse();
            transponders.reverse();
        }
        let spots = |places: &[Place]| {
            places
                .iter()
                .map(|place| Spot::find(topology, place))
                .collect::<Result<Vec<_>, _>>()
        };
        let waypoint = |waypoint: &super::Waypoint| {
            Ok((
                Spot::find(topology, &waypoint.place)?,
                waypoint.strict || constraints.is_explicit,
            ))
        };
        let mut waypoints = constraints
            .include
            .iter()
            .map(waypoint)
            .collect::<Result<Vec<_>, Failure>>()?;
        waypoints.extend(
            constraints
                .is_explicit
                .then_some((Spot::Node(ends[1]), true)),
        );
        // A misspelt exclusion would exclude nothing, so it is a failure too.
        let optional_spots = |places: &[Place]| {
            let spots = places
                .iter()
                .map(|place| Spot::find_optional(context, place));
            spots.collect::<Result<Vec<_>, _>>()
        };
        let excluded = optional_spots(&constraints.exclude).map_err(|failure| {
            Failure::new(Reason::NoRoute, format!("cannot exclude it: {failure}"))
        })?;
        let mut to_cross = spots(&constraints.cross)?;
        to_cross.extend(optional_spots(&constraints.objective.prefer)?);
        let to_avoid = optional_spots(&constraints.objective.avoid)?;
        Ok(Self {
            context,
            topology,
            request,
            constraints,
            ends,
            terminals,
            transponders,
            both_ways,
            waypoints,
            to_cross,
            to_avoid,
            excluded,
            fixed: [None; 2],
            filter: None,
        })
    }

    /// 1, or 2 where every link is taken both ways.
    pub fn directions(&self) -> usize {
        1 + usize::from(self.both_ways)
    }

    /// The link that carries a direction. A link that is admitted has the reverse that it needs.
    pub fn carrying(&self, link: LinkId, direction: usize) -> LinkId {
        self.topology
            .edge(link)
            .reverse
            .filter(|_| direction == 1)
            .unwrap_or(link)
    }

    /// Whether taking `link` passes the spot, in either direction that is taken.
    pub fn touches(&self, spot: &Spot, link: LinkId) -> bool {
        (0..self.directions())
            .any(|direction| spot.is_passed_by(self.topology, self.carrying(link, direction)))
    }

    fn is_in_service(&self, link: LinkId) -> bool {
        if self.context.ignores_status || self.topology.edge(link).status == Status::Up {
            return true;
        }
        if let Some(trace) = self.context.room.trace {
            trace.closed_link(link);
        }
        false
    }

    /// Whether the bandwidth limits of `link`, and of its reverse if that is taken, leave room.
    pub fn has_bandwidth(&self, link: LinkId, rate: Gbps, odu: Option<Odu>) -> bool {
        let new = Reservation {
            setup_priority: self.request.setup_priority.unwrap_or_default(),
            rate,
            odu,
        };
        let has_room = |id: LinkId| {
            let mut limits = self.topology.limits(id);
            limits.all(|limit| limit.admits(new, self.context.room.bookings(id)))
        };
        self.context.is_held
            || (0..self.directions())
                .map(|direction| self.carrying(link, direction))
                .filter(|id| self.topology.edge(*id).is_limited)
                .all(has_room)
    }

    pub fn admits(&self, link: LinkId) -> bool {
        let is_open = |id: LinkId| {
            self.is_in_service(id)
                && self.constraints.suit(self.topology.link(id))
                && !self
                    .excluded
                    .iter()
                    .any(|spot| spot.is_passed_by(self.topology, id))
                && !self
                    .context
                    .avoid
                    .iter()
                    .any(|risk| risk.touches(self.topology, id))
                && self.filter.is_none_or(|filter| filter(id))
        };
        let is_measured = |metric: &Metric| {
            self.constraints.bounds[*metric as usize].is_none()
                || *metric != Metric::Delay
                || self.topology.link(link).has_metric(*metric)
        };
        is_open(link)
            && Metric::ALL.iter().all(is_measured)
            && (!self.both_ways || self.topology.edge(link).reverse.is_some_and(is_open))
    }

    /// The label restrictions that the node between two links puts on each of them, in one
    /// direction. `None` if the node has no way between them.
    pub fn crossing(
        &self,
        before: Option<LinkId>,
        after: Option<LinkId>,
        direction: usize,
    ) -> Option<[LabelSets<'a>; 2]> {
        let topology = self.topology;
        let port = |link: Option<LinkId>, is_before: bool| {
            let link = topology.link(self.carrying(link?, direction));
            if is_before == (direction == 0) {
                link.to_port.as_ref()
            } else {
                link.from_port.as_ref()
            }
        };
        let mut sets = [LabelSets::new(), LabelSets::new()];
        let through = |matrix: &'a Connectivity, from: Option<&Name>, to: Option<&Name>| {
            matrix.between(from, to)
        };
        match (before, after) {
            (Some(link), Some(_)) => {
                let Some(matrix) = &topology.node(topology.edge(link).to).matrix else {
                    return Some(sets);
                };
                let ports = [port(before, true), port(after, false)];
                let labels = through(matrix, ports[direction], ports[1 - direction])?;
                sets[direction].extend(labels.incoming);
                sets[1 - direction].extend(labels.outgoing);
            }
            _ => {
                let end = usize::from(before.is_some());
                if let Some(reach) =
                    self.transponders[end].and_then(|transponder| transponder.reach.as_ref())
                {
                    sets[1 - end].extend(
                        through(reach, None, port(before.or(after), before.is_some()))?.outgoing,
                    );
                }
                sets[1 - end].extend(self.constraints.end_labels[end][direction].as_deref());
            }
        }
        Some(sets)
    }

    /// The restrictions on `links[at]` from the nodes at both of its ends.
    pub fn sets_on(&self, links: &[LinkId], at: usize, direction: usize) -> Option<LabelSets<'a>> {
        let [_, mut sets] = self.crossing(
            at.checked_sub(1).map(|before| links[before]),
            Some(links[at]),
            direction,
        )?;
        let [leaving, _] = self.crossing(Some(links[at]), links.get(at + 1).copied(), direction)?;
        sets.extend(leaving);
        Some(sets)
    }

    /// The hop of the fixed route that `link` stands for.
    pub fn fixed_hop(&self, link: LinkId, direction: usize) -> Option<&'a crate::network::Hop> {
        self.fixed[direction]?
            .hops
            .iter()
            .find(|hop| hop.link == self.carrying(link, direction))
    }
}
