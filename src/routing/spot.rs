//! Finding in the graph the places that a request names.

use super::context::Context;
use super::failure::{Failure, Reason};
use super::request::Place;
use crate::hints::{did_you_mean, excerpt};
use crate::network::{LinkId, Name, NodeId, Side, Topology};

pub fn require_node(topology: &Topology, name: &str, reason: Reason) -> Result<NodeId, Failure> {
    if let Some(node) = topology.find_node(name) {
        return Ok(node);
    }
    if name.is_empty() {
        return Err(Failure::new(reason, "an end point names no node"));
    }
    let hint = did_you_mean(name, topology.blueprint.nodes.keys().map(|name| &**name));
    let detail = format!(
        "network {} has no node {:?}{hint}",
        topology.name(),
        excerpt(name)
    );
    Err(Failure::new(reason, detail))
}

/// Why the topology has no such place. `None` if it has.
pub fn place_failure(topology: &Topology, place: &Place) -> Option<Failure> {
    Spot::find(topology, place).err()
}

/// Where a [`Place`] is in the graph.
#[derive(Clone, Debug)]
pub enum Spot {
    Node(NodeId),
    /// Any of these, in ascending order.
    Links(Vec<LinkId>),
}

fn links_where(topology: &Topology, is_wanted: impl Fn(LinkId) -> bool) -> Vec<LinkId> {
    topology.link_ids().filter(|id| is_wanted(*id)).collect()
}

/// Whether the link's port at one end goes by this name or TE id.
fn has_port(topology: &Topology, id: LinkId, side: Side, name: &Name) -> bool {
    let link = topology.link(id);
    // A link without ports goes by its own name, as it does in routes.
    if link.port(side).unwrap_or(&link.name) == name {
        return true;
    }
    let port = topology
        .node(topology.edge(id).node(side))
        .port(link.port(side));
    port.is_some_and(|port| port.te_id.as_ref() == Some(name))
}

fn has_element(topology: &Topology, id: LinkId, uid: &Name) -> bool {
    let mut elements = topology
        .link(id)
        .line
        .iter()
        .flat_map(|line| &line.elements);
    elements.any(|element| element.uid.as_ref() == Some(uid))
}

impl Spot {
    /// An SRLG or a fibre that no link has is no mistake, and gives an empty spot.
    pub fn find(topology: &Topology, place: &Place) -> Result<Self, Failure> {
        match place {
            Place::Node(name) => {
                require_node(topology, name, Reason::NoInclusionHop).map(Self::Node)
            }
            Place::Links(names) => {
                let links = links_where(topology, |id| names.contains(&topology.link(id).name));
                let what = format!("link {:?}", excerpt(&names.join(" or ")));
                Self::of_links(topology, links, &what)
            }
            Place::Port {
                node,
                port,
                incoming,
            } => Self::at_port(topology, node.as_ref(), port, *incoming),
            Place::Element(uid) => {
                let links = links_where(topology, |id| has_element(topology, id, uid));
                match topology.find_node(uid) {
                    Some(node) if links.is_empty() => Ok(Self::Node(node)),
                    _ => Self::of_links(topology, links, &format!("element {:?}", excerpt(uid))),
                }
            }
            Place::Srlg(srlg) => {
                let is_in_group = |id| topology.link(id).srlgs.contains(srlg);
                Ok(Self::Links(links_where(topology, is_in_group)))
            }
            Place::Fiber(name) => {
                let is_of_fiber = |id| topology.fiber_name(id) == name;
                Ok(Self::Links(links_where(topology, is_of_fiber)))
            }
        }
    }

    fn at_port(
        topology: &Topology,
        node: Option<&Name>,
        port: &Name,
        incoming: bool,
    ) -> Result<Self, Failure> {
        let node = node.map(|name| require_node(topology, name, Reason::NoInclusionHop));
        let node = node.transpose()?;
        let side = if incoming {
            Side::Destination
        } else {
            Side::Source
        };
        let links = links_where(topology, |id| {
            let is_at_node = node.is_none_or(|node| node == topology.edge(id).node(side));
            is_at_node && has_port(topology, id, side, port)
        });

        let way = if incoming { "into" } else { "out of" };
        let mut what = format!("link {way} port {:?}", excerpt(port));
        if let Some(node) = node {
            what += &format!(" of {}", topology.node(node).name);
        }
        Self::of_links(topology, links, &what)
    }

    fn of_links(topology: &Topology, links: Vec<LinkId>, what: &str) -> Result<Self, Failure> {
        if links.is_empty() {
            let detail = format!("network {} has no {what}", topology.name());
            return Err(Failure::new(Reason::NoInclusionHop, detail));
        }
        Ok(Self::Links(links))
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
