//! What the network says has happened. Reports lie over the configuration and are no part of it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::commit::Commit;
use super::refusal::Refusal;
use super::state::State;
use super::tunnel::Network;
use crate::hints::{did_you_mean, excerpt};
use crate::network::{Layer, LinkId, Name, Outages, Topology};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Element {
    Link(Name),
    Node(Name),
}

/// Who makes a report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reporter {
    /// An operator or a program. Its `up` clears any report.
    #[default]
    Client,
    /// The light at a device's inputs. Its `up` clears only what the light has reported.
    Device,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report {
    /// If absent, the network that has the element, and of two the WDM one.
    pub network: Option<Name>,
    pub element: Element,
    /// For a link: its reverse too, if it has one.
    pub both_directions: bool,
    pub is_down: bool,
    #[serde(default)]
    pub reporter: Reporter,
}

/// One element that a report was about.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reported {
    pub network: Name,
    pub element: Element,
    pub is_down: bool,
    /// False if the same had been reported before.
    pub is_news: bool,
}

impl Element {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Link(_) => "link",
            Self::Node(_) => "node",
        }
    }

    pub fn name(&self) -> &Name {
        let (Self::Link(name) | Self::Node(name)) = self;
        name
    }

    /// By its own id, if the topology has it. A node may be named by a TE id or an alias.
    fn within(&self, topology: &Topology) -> Option<Self> {
        match self {
            Self::Link(name) => {
                let exists =
                    topology.link_id(name).is_some() || topology.blueprint.links.contains_key(name);
                exists.then(|| self.clone())
            }
            Self::Node(name) => {
                let node = topology.node(topology.find_node(name)?);
                Some(Self::Node(node.name.clone()))
            }
        }
    }

    fn is_among(&self, outages: &Outages) -> bool {
        match self {
            Self::Link(name) => outages.has_link(name),
            Self::Node(name) => outages.nodes.contains(name),
        }
    }

    /// Sets or clears the report of one reporter.
    pub fn mark(&self, outages: &mut Outages, reporter: Reporter, is_down: bool) {
        let down = match (self, reporter) {
            (Self::Link(_), Reporter::Client) => &mut outages.links,
            (Self::Link(_), Reporter::Device) => &mut outages.dark_links,
            (Self::Node(_), _) => &mut outages.nodes,
        };
        if is_down {
            down.insert(self.name().clone());
        } else {
            down.remove(self.name());
        }
    }
}

impl State {
    /// Returns the topology that the network would have with them, if it exists.
    pub(super) fn set_outages(&mut self, network: &Name, outages: Outages) -> Option<Topology> {
        if outages == Outages::default() {
            self.outages.remove(network);
        } else {
            self.outages.insert(network.clone(), outages.clone());
        }
        Some(self.networks.get(network)?.topology.with_outages(outages))
    }

    /// The network that a report is about, and the element by its own id.
    fn locate(&self, report: &Report) -> Result<(Name, Element), Refusal> {
        let is_meant = |name: &Name| report.network.as_ref().is_none_or(|wanted| wanted == name);
        let mut found: Vec<(&Topology, Element)> = Vec::new();
        for (_, network) in self.networks.iter().filter(|(name, _)| is_meant(name)) {
            if let Some(element) = report.element.within(&network.topology) {
                found.push((&network.topology, element));
            }
        }
        if found
            .iter()
            .any(|(topology, _)| topology.layer() == Layer::Wdm)
        {
            found.retain(|(topology, _)| topology.layer() == Layer::Wdm);
        }
        match &found[..] {
            [(topology, element)] => Ok((topology.name().clone(), element.clone())),
            [(one, _), (other, _), ..] => Err(Refusal::Ambiguous(format!(
                "networks {} and {} both have a {} {:?}; name the network",
                one.name(),
                other.name(),
                report.element.kind(),
                excerpt(report.element.name())
            ))),
            [] => {
                // A report can be withdrawn after its element has left the configuration.
                let mut standing = self.outages.iter();
                let known =
                    standing.find(|(name, down)| is_meant(name) && report.element.is_among(down));
                match known {
                    Some((name, _)) => Ok((name.clone(), report.element.clone())),
                    None => Err(self.no_such_element(report)),
                }
            }
        }
    }

    /// The link that a report of this name would be about.
    pub fn find_link(
        &self,
        network: Option<Name>,
        name: &str,
    ) -> Result<(&Network, LinkId), Refusal> {
        let report = Report {
            network,
            element: Element::Link(name.into()),
            both_directions: false,
            is_down: false,
            reporter: Reporter::Client,
        };
        let (network, _) = self.locate(&report)?;
        let network = self.networks.get(&network);
        let found = network.and_then(|own| Some((own, own.topology.link_id(name)?)));
        found.ok_or_else(|| self.no_such_element(&report))
    }

    fn no_such_element(&self, report: &Report) -> Refusal {
        let networks = match &report.network {
            None => self.networks.values().collect(),
            Some(name) => match self.named_network(name) {
                Ok(network) => vec![network],
                Err(failure) => return Refusal::Unknown(failure.detail),
            },
        };
        let mut known: Vec<&str> = Vec::new();
        for topology in networks.iter().map(|network| &network.topology) {
            match report.element {
                Element::Link(_) => {
                    known.extend(topology.link_ids().map(|id| &*topology.link(id).name))
                }
                Element::Node(_) => {
                    known.extend(topology.blueprint.nodes.keys().map(|name| &**name))
                }
            }
        }
        let name = report.element.name();
        let hint = did_you_mean(name, known);
        let kind = report.element.kind();
        Refusal::Unknown(format!("there is no {kind} {:?}{hint}", excerpt(name)))
    }

    fn reverse_of(&self, network: &str, element: &Element) -> Option<Element> {
        let Element::Link(name) = element else {
            return None;
        };
        let topology = &self.networks.get(network)?.topology;
        let reverse = topology.edge(topology.link_id(name)?).reverse?;
        Some(Element::Link(topology.link(reverse).name.clone()))
    }
}

impl Commit<'_> {
    pub(super) fn report(&mut self, reports: &[Report]) -> Result<Vec<Reported>, Refusal> {
        let mut changed = BTreeMap::<Name, Outages>::new();
        let mut repaired = BTreeMap::<Name, BTreeSet<Name>>::new();
        let mut reported = Vec::new();
        for report in reports {
            let (network, element) = self.state.locate(report)?;
            let reverse = self.state.reverse_of(&network, &element);
            let outages = changed.entry(network.clone()).or_insert_with(|| {
                self.state
                    .outages
                    .get(&network)
                    .cloned()
                    .unwrap_or_default()
            });
            for element in [element]
                .into_iter()
                .chain(reverse.filter(|_| report.both_directions))
            {
                let was_down = element.is_among(outages);
                // Light that was never lost shows no repair.
                let is_repair = |link: &Name| {
                    !report.is_down
                        && (report.reporter != Reporter::Device
                            || outages.dark_links.contains(link))
                };
                let is_repair = matches!(&element, Element::Link(link) if is_repair(link));
                element.mark(outages, report.reporter, report.is_down);
                if is_repair && let Element::Link(link) = &element {
                    element.mark(outages, Reporter::Device, false);
                    repaired
                        .entry(network.clone())
                        .or_default()
                        .insert(link.clone());
                }
                let is_news = element.is_among(outages) != was_down;
                reported.push(Reported {
                    network: network.clone(),
                    element,
                    is_down: report.is_down,
                    is_news,
                });
            }
        }
        for (network, outages) in changed {
            self.replace_outages(&network, outages);
        }
        for (network, links) in repaired {
            self.forget_readings_over(&network, &links);
        }
        Ok(reported)
    }

    pub(super) fn replace_outages(&mut self, network: &Name, outages: Outages) {
        if self
            .state
            .outages
            .get(network)
            .unwrap_or(&Outages::default())
            == &outages
        {
            return;
        }
        if let Some(topology) = self.state.set_outages(network, outages) {
            self.replace_topology(network, Some(topology));
        }
    }
}
