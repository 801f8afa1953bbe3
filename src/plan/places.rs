//! The nodes and links that a service means by its names.

use crate::hints::{did_you_mean, folded};
use crate::network::{Name, NodeId, Topology};
use crate::routing::{End, Place};

/// By its exact name or alias, or else the only one whose name looks the same.
fn node_named(topology: &Topology, name: &str) -> Option<NodeId> {
    topology.find_node(name).or_else(|| {
        let wanted = folded(name);
        let mut alike = topology.node_ids().filter(|id| {
            let node = topology.node(*id);
            node.aliases
                .iter()
                .chain([&node.name])
                .any(|own| folded(own) == wanted)
        });
        alike.next().filter(|_| alike.next().is_none())
    })
}

pub fn end(topology: &Topology, name: &str) -> Result<End, String> {
    if let Some(node) = node_named(topology, name) {
        return Ok(End::at(&topology.node(node).name));
    }
    if links_with(topology, |uid| is_in_town(uid, name)).is_some() {
        return Err(format!(
            "{name:?} has two links and is not of the Type ROADM, so it is an in-line amplifier \
             or a splice, where no request can start or end; write ROADM as its Type"
        ));
    }
    let nodes = topology.blueprint.nodes.values();
    let known = nodes.flat_map(|node| node.aliases.iter().chain([&node.name]));
    let hint = did_you_mean(name, known.map(|name| &**name));
    Err(format!("the network has no node {name:?}{hint}"))
}

/// The links with an element whose uid `is_wanted`. `None` if there are none.
fn links_with(topology: &Topology, is_wanted: impl Fn(&str) -> bool) -> Option<Place> {
    let mut names: Vec<Name> = Vec::new();
    for link in topology.link_ids().map(|id| topology.link(id)) {
        let mut elements = link.line.iter().flat_map(|line| &line.elements);
        if elements.any(|element| element.uid.as_deref().is_some_and(&is_wanted)) {
            names.push(link.name.clone());
        }
    }
    (!names.is_empty()).then_some(Place::Links(names))
}

/// From a workbook comes `east edfa in TOWN to OTHER`.
fn is_in_town(uid: &str, town: &str) -> bool {
    let rest = uid
        .split_once(" in ")
        .and_then(|(_, place)| place.strip_prefix(town));
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(" to "))
}

/// A node, an element of a line, or a town that has only amplifiers or splices.
pub fn place(topology: &Topology, name: &str) -> Option<Place> {
    if let Some(node) = node_named(topology, name) {
        return Some(Place::Node(topology.node(node).name.clone()));
    }
    // A fibre that has been split is `uid_(1/2)` and so on.
    let is_element = |uid: &str| {
        uid.strip_prefix(name)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with("_("))
    };
    links_with(topology, is_element).or_else(|| links_with(topology, |uid| is_in_town(uid, name)))
}
