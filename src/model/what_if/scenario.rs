//! The effects of one event, and how events compare.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::cut::Cut;
use super::effect::{self, Effect};
use super::erased::Erased;
use crate::control::{Element, Preemption, Reported, State};
use crate::model::report::figure;
use crate::network::{Name, NodeRef};

/// The fields are those of `Scenario` in `proto/lightpath.proto`, which describes them.
#[derive(Clone, Debug, Default)]
pub struct Scenario {
    pub title: String,
    pub network: Option<Name>,
    pub links: Vec<Name>,
    pub nodes: Vec<Name>,
    pub srlgs: Vec<u32>,
    pub effects: Vec<Effect>,
    pub lost_gbps: f64,
    pub lost_tunnels: usize,
    pub erased: Erased,
    /// The protected tunnels that lose their traffic, though their own ends stay up.
    killed: Vec<Name>,
}

/// A protected tunnel that one failure would still kill.
pub struct Vulnerable {
    pub name: Name,
    /// The titles of those failures.
    pub failures: Vec<String>,
}

/// Whether a node has failed, or one that it stands on.
fn has_failed(state: &State, network: &Name, node: &Name, failed: &[&Reported]) -> bool {
    let is_failed = |network: &Name, node: &Name| {
        let mut all = failed.iter();
        all.any(|own| own.network == *network && own.element.name() == node)
    };
    let below = || {
        let own = state
            .networks
            .get(network)?
            .topology
            .blueprint
            .nodes
            .get(node)?;
        Some(&own.supported_by[..])
    };
    let mut below = below().unwrap_or_default().iter();
    is_failed(network, node) || below.any(|NodeRef { network, node }| is_failed(network, node))
}

/// Those that enter or leave a node.
fn links_at(state: &State, node: &Reported) -> Option<Vec<Name>> {
    let topology = &state.networks.get(&node.network)?.topology;
    let id = topology.node_id(node.element.name())?;
    let links = topology.outgoing(id).iter().chain(topology.incoming(id));
    Some(topology.link_names(links.copied()).cloned().collect())
}

impl Scenario {
    /// `preemptions` have happened between the two states.
    pub fn between(before: &State, after: &State, preemptions: &[Preemption]) -> Self {
        let effects = effect::between(before, after, preemptions);
        let lost = || effects.iter().filter(|effect| effect.loses_traffic);
        let rates = lost().map(|effect| effect.lost_gbps);
        Self {
            title: "the change".into(),
            lost_gbps: figure(rates.fold(0.0, |sum, rate| sum + rate)).unwrap_or_default(),
            lost_tunnels: lost().count(),
            effects,
            ..Self::default()
        }
    }

    /// `reported` has the links and the nodes of `cut`, by their own ids.
    pub(super) fn describe_cut(&mut self, cut: &Cut, reported: &[Reported], state: &State) {
        let is_node = |own: &&Reported| matches!(own.element, Element::Node(_));
        let (nodes, links): (Vec<&Reported>, Vec<&Reported>) = reported.iter().partition(is_node);
        let name_of = |own: &&Reported| own.element.name().clone();
        self.network = reported.first().map(|own| own.network.clone());
        self.nodes = nodes.iter().map(name_of).collect();
        self.srlgs = cut.srlgs.clone();

        let at_nodes = nodes.iter().filter_map(|node| links_at(state, node));
        self.links = links.iter().map(name_of).collect();
        self.links.extend(at_nodes.flatten());
        let mut seen = BTreeSet::new();
        self.links.retain(|link| seen.insert(link.clone()));

        let mut parts = Vec::from_iter(cut.links.iter().map(|link| format!("link {link}")));
        parts.extend(self.nodes.iter().map(|node| format!("node {node}")));
        parts.extend(self.srlgs.iter().map(|srlg| format!("SRLG {srlg}")));
        self.title = parts.join(", ");

        // No protection helps where an end fails.
        let has_lost_an_end = |effect: &Effect| {
            let route = effect.before.iter().map(|summary| &summary.route);
            let ends = route.flat_map(|route| route.first().into_iter().chain(route.last()));
            let mut ends = ends.zip(effect.network.iter().cycle());
            ends.any(|(node, network)| has_failed(state, network, node, &nodes))
        };
        let killed = self.effects.iter().filter(|effect| {
            effect.is_protected && effect.loses_traffic && !has_lost_an_end(effect)
        });
        self.killed = killed.map(|effect| effect.name.clone()).collect();
    }
}

/// The worst first: by the traffic that is lost, the tunnels that are lost, and those touched.
pub fn rank(scenarios: &mut [Scenario]) {
    scenarios.sort_by_cached_key(|scenario| {
        let megabits = (scenario.lost_gbps * 1e3).round() as u64;
        let effects = scenario.effects.iter();
        let touched = effects.filter(|own| own.fate.touches_traffic()).count();
        let harm = Reverse((megabits, scenario.lost_tunnels, touched));
        (harm, scenario.title.clone(), scenario.network.clone())
    });
}

/// By name.
pub fn vulnerable(scenarios: &[Scenario]) -> Vec<Vulnerable> {
    let mut by_tunnel = BTreeMap::<&Name, Vec<String>>::new();
    for scenario in scenarios {
        for name in &scenario.killed {
            let failures = by_tunnel.entry(name).or_default();
            failures.push(scenario.title.clone());
        }
    }
    let of_entry = |(name, failures): (&Name, _)| Vulnerable {
        name: name.clone(),
        failures,
    };
    by_tunnel.into_iter().map(of_entry).collect()
}
