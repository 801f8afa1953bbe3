//! `ietf-network` and `ietf-network-topology`: a network, its nodes and its links.

use std::sync::Arc;

use super::entry::Entry;
use super::lines::Equipment;
use super::te_types::topology_key;
use super::{optical, te_topology};
use crate::network::{Blueprint, Layer, Link, Name, Node, NodeRef, Port};
use crate::physics::Km;
use crate::tree::{Error, View, yang};

type NetworkView<'a> = View<'a, yang::Network>;

/// The nodes and links that must be read again, or removed.
#[derive(Default)]
struct Outdated {
    nodes: Vec<Name>,
    links: Vec<Name>,
}

impl Outdated {
    /// All are, if the network's own leaves or its equipment have changed.
    fn after(changed: &[&Entry], view: NetworkView<'_>) -> Self {
        let mut outdated = Self::default();
        let is_whole = changed
            .iter()
            .any(|entry| matches!(entry, Entry::Network(_)));
        if is_whole {
            let nodes = view.node().entries();
            outdated
                .nodes
                .extend(nodes.filter_map(|node| node.node_id().text()));
            let links = view.link().entries();
            outdated
                .links
                .extend(links.filter_map(|link| link.link_id().text()));
        }
        for entry in changed {
            match entry {
                Entry::Node(_, name) if !is_whole || view.node().entry(name).is_none() => {
                    outdated.nodes.push(name.clone())
                }
                Entry::Link(_, name) if !is_whole || view.link().entry(name).is_none() => {
                    outdated.links.push(name.clone())
                }
                _ => {}
            }
        }
        outdated
    }
}

/// What has not `changed` is shared with `old`.
pub fn read(
    view: NetworkView<'_>,
    old: Option<&Blueprint>,
    changed: &[&Entry],
) -> Result<Blueprint, Error> {
    optical::check_modes(view.equipment())?;
    let equipment = Equipment::read(view)?;
    let layer = layer(view.network_types())?;
    let below = view.supporting_network().entries();
    let mut blueprint = Blueprint {
        name: view.network_id().text().unwrap_or_default(),
        layer,
        key: topology_key(view.te_topology_identifier()).unwrap_or_default(),
        supported_by: below
            .filter_map(|below| below.network_ref().text())
            .collect(),
        monitoring: optical::monitoring(view.monitoring()),
        ..old.cloned().unwrap_or_default()
    };
    let library = optical::library(view);
    if *blueprint.library != library {
        blueprint.library = Arc::new(library);
    }

    let outdated = Outdated::after(changed, view);
    for name in outdated.nodes {
        if let Some(entry) = view.node().entry(&name) {
            let node = entry.within(|entry| node(entry, layer))?;
            blueprint.nodes.insert(name, Arc::new(node));
        } else {
            blueprint.nodes.remove(&name);
        }
    }
    for name in outdated.links {
        if let Some(entry) = view.link().entry(&name) {
            let link = entry.within(|entry| link(entry, layer, &equipment))?;
            blueprint.links.insert(name, Arc::new(link));
        } else {
            blueprint.links.remove(&name);
        }
    }
    Ok(blueprint)
}

/// A network of no known type is a WDM network.
fn layer(types: View<'_, yang::NetworkTypes>) -> Result<Layer, Error> {
    let te = types.te_topology();
    if !te.otn_topology().exists() {
        return Ok(Layer::Wdm);
    }
    if te.wson_topology().exists()
        || te.flexi_grid_topology().exists()
        || types.flexi_grid_network().exists()
    {
        return types.refuse("a network is either OTN or WDM; make one of each");
    }
    Ok(Layer::Otn)
}

fn node(view: View<'_, yang::Node>, layer: Layer) -> Result<Node, Error> {
    let below = |entry: View<'_, yang::SupportingNode>| {
        Some(NodeRef {
            network: entry.network_ref().text()?,
            node: entry.node_ref().text()?,
        })
    };
    let port = |entry: View<'_, yang::TerminationPoint>| Port {
        name: entry.tp_id().text().unwrap_or_default(),
        ..te_topology::port(entry, layer)
    };
    let mut node = Node {
        name: view.node_id().text().unwrap_or_default(),
        supported_by: view.supporting_node().entries().filter_map(below).collect(),
        ports: view.termination_point().entries().map(port).collect(),
        ..Node::default()
    };
    te_topology::fill_node(view, layer, &mut node)?;
    optical::fill_node(view, &mut node);
    Ok(node)
}

/// A link that lacks an end is stored, and is part of no route.
fn link(view: View<'_, yang::Link>, layer: Layer, equipment: &Equipment) -> Result<Link, Error> {
    let line = view.line().if_given(|line| equipment.line(line))?;
    let length = match &line {
        Some(line) => Some(line.length()),
        None => {
            let distance = view.te().te_link_attributes().distance();
            view.length().number().or(distance.number()).map(Km)
        }
    };
    let mut link = Link {
        name: view.link_id().text().unwrap_or_default(),
        from: view.source().source_node().text().unwrap_or_default(),
        to: view.destination().dest_node().text().unwrap_or_default(),
        from_port: view.source().source_tp().text(),
        to_port: view.destination().dest_tp().text(),
        length,
        line: line.map(Arc::new),
        ..Link::default()
    };
    te_topology::fill_link(view, layer, &mut link)?;
    Ok(link)
}
