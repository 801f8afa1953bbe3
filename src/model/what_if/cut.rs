//! What fails in a scenario.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::control::{Element, Refusal, Report, Reporter, State};
use crate::network::{Link, Name, Topology};

/// Links, nodes and risk groups that fail together. A link takes its reverse with it.
#[derive(Clone, Debug, Default)]
pub struct Cut {
    /// If absent, the network that has a link or a node, and all that have a risk group.
    pub network: Option<Name>,
    pub links: Vec<Name>,
    pub nodes: Vec<Name>,
    pub srlgs: Vec<u32>,
}

/// The kinds of single failure to go through.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Each {
    pub cable: bool,
    pub node: bool,
    pub srlg: bool,
}

/// The one that is named, or else all.
fn topologies<'a>(state: &'a State, named: Option<&Name>) -> Result<Vec<&'a Topology>, Refusal> {
    let Some(name) = named else {
        let all = state.networks.values();
        return Ok(all.map(|network| &*network.topology).collect());
    };
    match state.named_network(name) {
        Ok(network) => Ok(vec![&network.topology]),
        Err(failure) => Err(Refusal::Unknown(failure.detail)),
    }
}

/// A link that a tunnel makes fails with the fibres under it, and has none of its own.
fn physical_links(topology: &Topology) -> impl Iterator<Item = &Arc<Link>> {
    let configured = topology.blueprint.links.values();
    configured.filter(|link| topology.link_id(&link.name).is_some())
}

fn names_its_cable(topology: &Topology, link: &Link) -> bool {
    let id = topology.link_id(&link.name);
    id.is_some_and(|id| *topology.fiber_name(id) == link.name)
}

fn down(network: Option<&Name>, element: Element) -> Report {
    Report {
        network: network.cloned(),
        both_directions: matches!(element, Element::Link(_)),
        element,
        is_down: true,
        reporter: Reporter::Client,
    }
}

impl Cut {
    pub fn is_empty(&self) -> bool {
        self.links.is_empty() && self.nodes.is_empty() && self.srlgs.is_empty()
    }

    /// What the network would report.
    pub(super) fn reports(&self, state: &State) -> Result<Vec<Report>, Refusal> {
        let network = self.network.as_ref();
        let links = self.links.iter().cloned().map(Element::Link);
        let nodes = self.nodes.iter().cloned().map(Element::Node);
        let named = links.chain(nodes).map(|element| down(network, element));
        let mut reports: Vec<Report> = named.collect();

        for srlg in BTreeSet::from_iter(&self.srlgs) {
            let known = reports.len();
            for topology in topologies(state, network)? {
                for link in physical_links(topology).filter(|link| link.srlgs.contains(srlg)) {
                    let element = Element::Link(link.name.clone());
                    reports.push(down(Some(topology.name()), element));
                }
            }
            if reports.len() == known {
                return Err(Refusal::Unknown(format!("no link is in SRLG {srlg}")));
            }
        }
        Ok(reports)
    }
}

impl Each {
    /// In the network that is named, or else in all.
    pub fn cuts(self, state: &State, network: Option<&Name>) -> Result<Vec<Cut>, Refusal> {
        let mut cuts = Vec::new();
        let mut srlgs = BTreeSet::new();
        for topology in topologies(state, network)? {
            let here = Cut {
                network: Some(topology.name().clone()),
                ..Cut::default()
            };
            for link in physical_links(topology) {
                if self.cable && names_its_cable(topology, link) {
                    let links = vec![link.name.clone()];
                    cuts.push(Cut {
                        links,
                        ..here.clone()
                    });
                }
                srlgs.extend(link.srlgs.iter().copied().filter(|_| self.srlg));
            }
            for node in topology.blueprint.nodes.keys().filter(|_| self.node) {
                let nodes = vec![node.clone()];
                cuts.push(Cut {
                    nodes,
                    ..here.clone()
                });
            }
        }
        cuts.extend(srlgs.into_iter().map(|srlg| Cut {
            network: network.cloned(),
            srlgs: vec![srlg],
            ..Cut::default()
        }));
        Ok(cuts)
    }
}
