//! A request's constraints, resolved against one topology for one search.

use smallvec::SmallVec;

use super::claims::id_text;
use super::context::Context;
use super::failure::{Failure, Reason};
use super::request::{Constraints, End, Place, Request};
use super::spot::{Spot, require_node};
use crate::network::{
    Direction, Hop, LabelSet, LinkId, Metric, Name, NodeId, Odu, PerDirection, PerEnd, Reservation,
    Route, Side, Status, Topology, Transponder,
};
use crate::physics::Gbps;

/// Which way a search goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Course {
    /// From the request's source to its destination.
    There,
    /// From its destination to its source.
    Back,
    /// There, and every link is taken together with its reverse.
    BothWays,
}

impl Course {
    /// That of a search under a request's forward constraints.
    pub fn of(request: &Request) -> Self {
        if request.bidirectional && request.reverse.is_none() {
            Self::BothWays
        } else {
            Self::There
        }
    }

    /// The request's name for one end of the search.
    pub fn side_of_request(self, side: Side) -> Side {
        if self == Self::Back {
            side.opposite()
        } else {
            side
        }
    }
}

pub type LabelSets<'a> = SmallVec<[&'a LabelSet; 2]>;

/// The label restrictions that a node puts on the two links of a route that meet there.
#[derive(Default)]
pub struct Crossing<'a> {
    pub before: LabelSets<'a>,
    pub after: LabelSets<'a>,
}

#[derive(Clone)]
pub struct Checkpoint {
    pub spot: Spot,
    /// Nothing may come between the previous checkpoint and this one.
    pub is_strict: bool,
}

/// What one search must obey, with every name looked up.
///
/// Ends and directions are those of the search. So on [`Course::Back`], the source is the request's
/// destination, and forward is the request's reverse.
#[derive(Clone)]
pub struct Rules<'a> {
    pub context: Context<'a>,
    pub topology: &'a Topology,
    pub request: &'a Request,
    pub constraints: &'a Constraints,
    pub course: Course,
    pub ends: PerEnd<NodeId>,
    pub transponders: PerEnd<Option<&'a Transponder>>,
    /// `constraints.include`, and the destination if they are the whole route.
    pub checkpoints: Vec<Checkpoint>,
    /// `constraints.cross`, then `objective.prefer`.
    pub to_cross: Vec<Spot>,
    pub to_avoid: Vec<Spot>,
    pub excluded: Vec<Spot>,
    /// The one route to be tried, labels and all, and its way back.
    pub fixed: PerDirection<Option<&'a Route>>,
    /// Rules out more links.
    pub filter: Option<&'a dyn Fn(LinkId) -> bool>,
}

fn unknown(side: Side) -> Reason {
    match side {
        Side::Source => Reason::SourceUnknown,
        Side::Destination => Reason::DestinationUnknown,
    }
}

/// The transponder that an end names, by its `tunnel-tp-id` or by a pinned `transponder-id`.
fn transponder_at<'a>(
    topology: &'a Topology,
    id: NodeId,
    request: &Request,
    side: Side,
) -> Result<Option<&'a Transponder>, Failure> {
    let node = topology.node(id);
    let Some(wanted) = &request.end(side).transponder else {
        let pins = request.forward.pins.iter();
        let own_pins = pins.filter(|pin| topology.find_node(&pin.node) == Some(id));
        let mut sides = own_pins.flat_map(|pin| pin.pinned_sides());
        return Ok(sides.find_map(|side| node.numbered_transponder(side.transponder?)));
    };
    let transponder = node.transponder(wanted);
    if transponder.is_none() {
        let detail = format!(
            "node {} has no tunnel termination point {}",
            node.name,
            id_text(wanted)
        );
        return Err(Failure::new(unknown(side), detail));
    }
    Ok(transponder)
}

fn checkpoints(
    topology: &Topology,
    constraints: &Constraints,
    destination: NodeId,
) -> Result<Vec<Checkpoint>, Failure> {
    let mut checkpoints = Vec::new();
    for waypoint in &constraints.include {
        checkpoints.push(Checkpoint {
            spot: Spot::find(topology, &waypoint.place)?,
            is_strict: waypoint.strict || constraints.is_explicit,
        });
    }
    if constraints.is_explicit {
        checkpoints.push(Checkpoint {
            spot: Spot::Node(destination),
            is_strict: true,
        });
    }
    Ok(checkpoints)
}

fn optional_spots(context: Context<'_>, places: &[Place]) -> Result<Vec<Spot>, Failure> {
    places
        .iter()
        .map(|place| Spot::find_optional(context, place))
        .collect()
}

impl<'a> Rules<'a> {
    pub fn new(
        context: Context<'a>,
        request: &'a Request,
        constraints: &'a Constraints,
        course: Course,
    ) -> Result<Self, Failure> {
        let topology = context.topology;
        let node_at = |side| require_node(topology, &request.end(side).node, unknown(side));
        let mut ends = PerEnd {
            source: node_at(Side::Source)?,
            destination: node_at(Side::Destination)?,
        };
        if ends.source == ends.destination {
            let name = &topology.node(ends.source).name;
            let detail = format!("source and destination are both {name}");
            return Err(Failure::new(Reason::NoRoute, detail));
        }
        let mut transponders = PerEnd {
            source: transponder_at(topology, ends.source, request, Side::Source)?,
            destination: transponder_at(topology, ends.destination, request, Side::Destination)?,
        };
        if course == Course::Back {
            ends = ends.swapped();
            transponders = transponders.swapped();
        }
        let checkpoints = checkpoints(topology, constraints, ends.destination)?;

        // A misspelt exclusion would exclude nothing, so it is a failure too.
        let excluded = optional_spots(context, &constraints.exclude).map_err(|failure| {
            Failure::new(Reason::NoRoute, format!("cannot exclude it: {failure}"))
        })?;

        let mut to_cross = Vec::new();
        for place in &constraints.cross {
            to_cross.push(Spot::find(topology, place)?);
        }
        to_cross.extend(optional_spots(context, &constraints.objective.prefer)?);

        Ok(Self {
            context,
            topology,
            request,
            constraints,
            course,
            ends,
            transponders,
            checkpoints,
            to_cross,
            to_avoid: optional_spots(context, &constraints.objective.avoid)?,
            excluded,
            fixed: PerDirection::default(),
            filter: None,
        })
    }

    /// What the request says of one end of the search.
    pub fn terminal(&self, side: Side) -> &'a End {
        self.request.end(self.course.side_of_request(side))
    }

    pub fn is_both_ways(&self) -> bool {
        self.course == Course::BothWays
    }

    /// Forward, and reverse too where every link is taken both ways.
    pub fn directions(&self) -> impl ExactSizeIterator<Item = Direction> + Clone + use<> {
        let count = 1 + usize::from(self.is_both_ways());
        Direction::BOTH[..count].iter().copied()
    }

    /// The link that carries a direction. A link that is admitted has the reverse that it needs.
    pub fn carrying(&self, link: LinkId, direction: Direction) -> LinkId {
        match direction {
            Direction::Forward => link,
            Direction::Reverse => self.topology.edge(link).reverse.unwrap_or(link),
        }
    }

    /// `link`, and its reverse if that is taken too.
    pub fn taken_with(&self, link: LinkId) -> impl Iterator<Item = LinkId> {
        self.directions()
            .map(move |direction| self.carrying(link, direction))
    }

    /// The links that carry one direction of a route, in the order of its traffic.
    pub fn route_in(&self, links: &[LinkId], direction: Direction) -> Vec<LinkId> {
        match direction {
            Direction::Forward => links.to_vec(),
            Direction::Reverse => {
                let backward = links.iter().rev();
                backward
                    .map(|link| self.carrying(*link, direction))
                    .collect()
            }
        }
    }

    /// Whether taking `link` passes the spot, in either direction that is taken.
    pub fn touches(&self, spot: &Spot, link: LinkId) -> bool {
        self.taken_with(link)
            .any(|id| spot.is_passed_by(self.topology, id))
    }

    /// Whether the bandwidth limits of `link`, and of its reverse if that is taken, leave room.
    pub fn has_bandwidth(&self, link: LinkId, rate: Gbps, odu: Option<Odu>) -> bool {
        if self.context.is_held {
            return true;
        }
        let new = Reservation {
            setup_priority: self.request.setup_priority.unwrap_or_default(),
            rate,
            odu,
        };
        let has_room = |id: LinkId| {
            let mut limits = self.topology.limits(id);
            limits.all(|limit| limit.admits(new, self.context.availability.bookings(id)))
        };
        self.taken_with(link)
            .filter(|id| self.topology.edge(*id).is_limited)
            .all(has_room)
    }

    /// Whether a route may take `link`, whatever comes before and after it.
    pub fn admits(&self, link: LinkId) -> bool {
        if !self.is_open(link) {
            return false;
        }
        let is_delay_bounded = self.constraints.bounds[Metric::Delay].is_some();
        if is_delay_bounded && !self.topology.link(link).has_metric(Metric::Delay) {
            return false;
        }
        let reverse = self.topology.edge(link).reverse;
        !self.is_both_ways() || reverse.is_some_and(|reverse| self.is_open(reverse))
    }

    fn is_open(&self, link: LinkId) -> bool {
        let topology = self.topology;
        let is_excluded = |spot: &Spot| spot.is_passed_by(topology, link);
        let mut risks = self.context.avoid.iter();
        self.is_in_service(link)
            && self.constraints.suit(topology.link(link))
            && !self.excluded.iter().any(is_excluded)
            && !risks.any(|risk| risk.touches(topology, link))
            && self.filter.is_none_or(|filter| filter(link))
    }

    fn is_in_service(&self, link: LinkId) -> bool {
        if self.context.ignores_status || self.topology.edge(link).status == Status::Up {
            return true;
        }
        if let Some(trace) = self.context.availability.trace {
            trace.closed_link(link);
        }
        false
    }

    /// The port at one end of `link` that a direction uses.
    fn port(&self, link: LinkId, side: Side, direction: Direction) -> Option<&'a Name> {
        let carrying = self.topology.link(self.carrying(link, direction));
        match direction {
            Direction::Forward => carrying.port(side),
            Direction::Reverse => carrying.port(side.opposite()),
        }
    }

    /// What the node before `link` restricts in one direction. With no link before, that node is
    /// the source. `None` if the node has no way through.
    pub fn crossing(
        &self,
        before: Option<LinkId>,
        link: LinkId,
        direction: Direction,
    ) -> Option<Crossing<'a>> {
        let mut crossing = Crossing::default();
        let Some(before) = before else {
            crossing.after = self.sets_at_end(Side::Source, link, direction)?;
            return Some(crossing);
        };
        let Some(matrix) = &self.topology.node(self.topology.edge(before).to).matrix else {
            return Some(crossing);
        };
        let near = self.port(before, Side::Destination, direction);
        let far = self.port(link, Side::Source, direction);
        match direction {
            Direction::Forward => {
                let labels = matrix.between(near, far)?;
                crossing.before.extend(labels.incoming);
                crossing.after.extend(labels.outgoing);
            }
            Direction::Reverse => {
                let labels = matrix.between(far, near)?;
                crossing.after.extend(labels.incoming);
                crossing.before.extend(labels.outgoing);
            }
        }
        Some(crossing)
    }

    /// What one end restricts on its link. `None` if its transponder does not reach that link.
    pub fn sets_at_end(
        &self,
        end: Side,
        link: LinkId,
        direction: Direction,
    ) -> Option<LabelSets<'a>> {
        let mut sets = LabelSets::new();
        if let Some(transponder) = self.transponders[end]
            && let Some(reach) = &transponder.reach
        {
            let port = self.port(link, end, direction);
            sets.extend(reach.between(None, port)?.outgoing);
        }
        sets.extend(self.constraints.end_labels[end][direction].as_deref());
        Some(sets)
    }

    /// The restrictions on `links[at]` from the nodes at both of its ends.
    pub fn sets_on(
        &self,
        links: &[LinkId],
        at: usize,
        direction: Direction,
    ) -> Option<LabelSets<'a>> {
        let link = links[at];
        let before = links[..at].last().copied();
        let mut sets = self.crossing(before, link, direction)?.after;
        sets.extend(match links.get(at + 1) {
            Some(next) => self.crossing(Some(link), *next, direction)?.before,
            None => self.sets_at_end(Side::Destination, link, direction)?,
        });
        Some(sets)
    }

    /// The hop of the fixed route that `link` stands for.
    pub fn fixed_hop(&self, link: LinkId, direction: Direction) -> Option<&'a Hop> {
        let mut hops = self.fixed[direction]?.hops.iter();
        hops.find(|hop| hop.link == self.carrying(link, direction))
    }

    /// The nodes on the way at which regenerators or transceivers are pinned, and which therefore
    /// regenerate.
    pub fn pinned_in_transit(&self) -> Vec<NodeId> {
        let with_transceivers = self.constraints.pins.iter().map(|pin| &pin.node);
        let names = with_transceivers.chain(&self.constraints.regenerate_at);
        let nodes = names.filter_map(|name| self.topology.find_node(name));
        nodes.filter(|node| !self.ends.contains(node)).collect()
    }
}
