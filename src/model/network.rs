//! `ietf-network` and `ietf-network-topology`: a network, its nodes and its links.

use std::sync::Arc;

use super::entry::Entry;
use super::optical::{self, Equipment};
use super::te_topology;
use crate::network::{Blueprint, Layer, Link, Name, Node, NodeRef, Port};
use crate::tree::{Error, View};

/// Reads only the `changed` nodes and links, unless something that they all depend on has changed.
pub fn read(
    view: View<'_>,
    old: Option<&Blueprint>,
    changed: &[&Entry],
) -> Result<Blueprint, Error> {
    let equipment = Equipment::read(view)?;
    let library = optical::library(view);
    let is_whole = changed
        .iter()
        .any(|entry| matches!(entry, Entry::Network(_)));
    let mut blueprint = Blueprint {
        name: view.text("network-id").unwrap_or_default(),
        layer: layer(view)?,
        key: te_topology::topology_key(view).unwrap_or_default(),
        supported_by: view
            .entries("supporting-network")
            .filter_map(|below| below.text("network-ref"))
            .collect(),
        library: old
            .map(|old| old.library.clone())
            .filter(|old| **old == library)
            .unwrap_or_else(|| Arc::new(library)),
        ..old.cloned().unwrap_or_default()
    };
    let all = |list: &str, key: &'static str| {
        view.entries(list)
            .filter(|_| is_whole)
            .filter_map(move |entry| entry.text(key))
    };
    let (mut nodes, mut links): (Vec<Name>, Vec<Name>) = (
        all("node", "node-id").collect(),
        all("link", "link-id").collect(),
    );
    for entry in changed {
        match entry {
            Entry::Node(_, name) if !is_whole || view.entry("node", name).is_none() => {
                nodes.push(name.clone())
            }
            Entry::Link(_, name) if !is_whole || view.entry("link", name).is_none() => {
                links.push(name.clone())
            }
            _ => {}
        }
    }
    for name in nodes {
        match view.entry("node", &name) {
            Some(entry) => blueprint.nodes.insert(
                name,
                Arc::new(entry.within(view, |entry| node(entry, blueprint.layer))?),
            ),
            None => blueprint.nodes.remove(&name),
        };
    }
    for name in links {
        match view.entry("link", &name) {
            Some(entry) => blueprint.links.insert(
                name,
                Arc::new(entry.within(view, |entry| link(entry, blueprint.layer, &equipment))?),
            ),
            None => blueprint.links.remove(&name),
        };
    }
    Ok(blueprint)
}

fn layer(network: View<'_>) -> Result<Layer, Error> {
    let has = |kind: &str| network.at("network-types").has(kind);
    match (
        has("te-topology/otn-topology"),
        has("te-topology/wson-topology")
            || has("te-topology/flexi-grid-topology")
            || has("flexi-grid-network"),
    ) {
        (true, true) => network.refuse(
            "network-types",
            "a network is either OTN or WDM; make one of each",
        ),
        (true, false) => Ok(Layer::Otn),
        (false, _) => Ok(Layer::Wdm),
    }
}

fn node(view: View<'_>, layer: Layer) -> Result<Node, Error> {
    let below = |entry: View<'_>| {
        Some(NodeRef {
            network: entry.text("network-ref")?,
            node: entry.text("node-ref")?,
        })
    };
    let mut node = Node {
        name: view.text("node-id").unwrap_or_default(),
        supported_by: view.entries("supporting-node").filter_map(below).collect(),
        ports: view
            .entries("termination-point")
            .map(|port| Port {
                name: port.text("tp-id").unwrap_or_default(),
                ..te_topology::port(port, layer)
            })
            .collect(),
        ..Node::default()
    };
    te_topology::fill_node(view, layer, &mut node)?;
    optical::fill_node(view, &mut node);
    Ok(node)
}

/// A link that lacks an end is stored, and is part of no route.
fn link(view: View<'_>, layer: Layer, equipment: &Equipment) -> Result<Link, Error> {
    let line = view
        .given("line")
        .map(|line| line.within(view, |line| equipment.line(line)))
        .transpose()?
        .map(Arc::new);
    let mut link = Link {
        name: view.text("link-id").unwrap_or_default(),
        from: view.text("source/source-node").unwrap_or_default(),
        to: view.text("destination/dest-node").unwrap_or_default(),
        from_port: view.text("source/source-tp"),
        to_port: view.text("destination/dest-tp"),
        length: line.as_ref().map(|line| line.length()).or_else(|| {
            view.number("length")
                .or(view.number("te/te-link-attributes/distance"))
                .map(crate::physics::Km)
        }),
        line,
        ..Link::default()
    };
    te_topology::fill_link(view, layer, &mut link)?;
    Ok(link)
}
