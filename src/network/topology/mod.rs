//! A network as a graph.

mod amend;
mod blueprint;
mod distances;
mod edge;
mod measured;
mod numbered;
mod remeasure;
mod routes;
mod tables;

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use imbl::OrdMap;

pub use self::blueprint::{
    Blueprint, DesignLoad, Layer, Library, Monitoring, Outages, TopologyKey,
};
use self::edge::Edge;
pub use self::measured::{Measured, SpanLosses};
use self::numbered::Numbered;
pub use self::tables::{Distances, Tables};
use super::bandwidth::BandwidthLimit;
use super::ids::{LinkId, Name, NodeId};
use super::ledger::Ledger;
use super::link::{Link, Status};
use super::memo::Memo;
use super::metric::PerMetric;
use super::node::Node;
use crate::physics::Levelling;

/// One immutable version of a network's graph.
///
/// Links are one-way and may be parallel. A link is part of the graph only if both of its nodes
/// exist. The links of a node are in the order of their names, so ties between routes fall the
/// same way however the numbers came about.
#[derive(Clone)]
pub struct Topology {
    pub blueprint: Blueprint,
    /// Links that tunnels of a lower layer make. A configured link hides one of its name.
    pub derived: OrdMap<Name, Arc<Link>>,
    pub outages: Outages,
    /// The slot widths that some link insists on, ascending.
    pub least_widths: Vec<u16>,
    /// For what is estimated of its lines. Versions that differ only in status share it.
    pub memo: Memo,
    /// What [`Self::link`] has on top of the blueprint's links.
    measured: Measured,
    nodes: Arc<Numbered<Node>>,
    links: Numbered<Link>,
    edges: Vec<Edge>,
    outgoing: Vec<Vec<LinkId>>,
    incoming: Vec<Vec<LinkId>>,
    distances: Arc<PerMetric<Tables>>,
    /// Nodes by TE id and by alias.
    other_names: Arc<OnceLock<HashMap<Name, NodeId>>>,
}

fn unknown_distances(nodes: usize) -> Arc<PerMetric<Tables>> {
    Arc::new(PerMetric::from_fn(|_| Tables::unknown(nodes)))
}

fn least_widths(blueprint: &Blueprint) -> Vec<u16> {
    let spectra = blueprint.links.values().filter_map(|link| link.spectrum());
    let mut widths: Vec<u16> = spectra
        .flat_map(|spectrum| spectrum.least_widths())
        .collect();
    widths.sort_unstable();
    widths.dedup();
    widths
}

impl Topology {
    /// Joins the parts. Nodes and links keep the numbers that they have in `previous`, and no
    /// number that `ledger` refers to is given to another.
    pub fn new(
        blueprint: Blueprint,
        derived: OrdMap<Name, Arc<Link>>,
        outages: Outages,
        previous: Option<&Self>,
        ledger: &Ledger,
    ) -> Self {
        let no_nodes = Numbered::default();
        let old_nodes = previous.map_or(&no_nodes, |previous| &*previous.nodes);
        let is_claimed = |number: u32| !ledger.claims(NodeId(number)).is_empty();
        let nodes = old_nodes.next(blueprint.nodes.iter(), is_claimed);

        let no_links = Numbered::default();
        let old_links = previous.map_or(&no_links, |previous| &previous.links);
        let unhidden = derived
            .iter()
            .filter(|(name, _)| !blueprint.links.contains_key(*name));
        let wanted = blueprint.links.iter().chain(unhidden).filter(|(_, link)| {
            nodes.numbers.contains_key(&link.from) && nodes.numbers.contains_key(&link.to)
        });
        let is_booked = |number: u32| !ledger.link(LinkId(number)).bookings.is_empty();
        let links = old_links.next(wanted, is_booked);

        let mut edges = Vec::with_capacity(links.items.len());
        for (number, link) in (0..).zip(&links.items) {
            edges.push(if links.numbers.get(&link.name) == Some(&number) {
                Edge::of(link, &nodes, &outages)
            } else {
                Edge::vacant(link)
            });
        }
        let node_count = nodes.items.len();
        let mut topology = Self {
            least_widths: least_widths(&blueprint),
            blueprint,
            derived,
            outages,
            memo: Memo::default(),
            measured: Measured::default(),
            nodes: Arc::new(nodes),
            links,
            edges,
            outgoing: vec![Vec::new(); node_count],
            incoming: vec![Vec::new(); node_count],
            distances: unknown_distances(node_count),
            other_names: Arc::default(),
        };
        topology.join();
        if let Some(previous) = previous
            && topology.has_shape_of(previous)
        {
            topology.distances = previous.distances.clone();
        }
        topology
    }

    pub fn link_names(
        &self,
        links: impl IntoIterator<Item = LinkId>,
    ) -> impl Iterator<Item = &Name> {
        links.into_iter().map(|link| &self.link(link).name)
    }

    /// Whether the two have the same nodes, links and metrics under the same numbers.
    pub fn has_shape_of(&self, other: &Self) -> bool {
        let mut edges = self.edges.iter().zip(&other.edges);
        self.node_count() == other.node_count()
            && self.link_count() == other.link_count()
            && edges.all(|(own, other)| own.has_shape_of(other))
    }

    fn join(&mut self) {
        let mut ids: Vec<LinkId> = self.link_ids().collect();
        ids.sort_by_key(|id| &self.link(*id).name);
        for id in &ids {
            let edge = self.edges[id.index()];
            self.outgoing[edge.from.index()].push(*id);
            self.incoming[edge.to.index()].push(*id);
        }
        self.pair_up(&ids);
    }

    /// Gives each of these links its reverse. They are in the order of their names.
    ///
    /// Two links pair up by their ports, or else by being the only two left between their nodes.
    fn pair_up(&mut self, ids: &[LinkId]) {
        for find_reverse in [Self::reverse_by_ports, Self::only_way_back] {
            for &id in ids {
                let edge = self.edge(id);
                if edge.reverse.is_none()
                    && edge.from != edge.to
                    && let Some(reverse) = find_reverse(self, id)
                {
                    self.edges[id.index()].reverse = Some(reverse);
                    self.edges[reverse.index()].reverse = Some(id);
                }
            }
        }
    }

    fn unpaired(&self, from: NodeId, to: NodeId) -> impl Iterator<Item = LinkId> {
        let outgoing = self.outgoing(from).iter().copied();
        outgoing.filter(move |id| self.edge(*id).to == to && self.edge(*id).reverse.is_none())
    }

    fn reverse_by_ports(&self, id: LinkId) -> Option<LinkId> {
        let link = self.link(id);
        let edge = self.edge(id);
        self.unpaired(edge.to, edge.from).find(|other| {
            let other = self.link(*other);
            other.from_port == link.to_port && other.to_port == link.from_port
        })
    }

    fn only_way_back(&self, id: LinkId) -> Option<LinkId> {
        let edge = self.edge(id);
        let mut back = self.unpaired(edge.to, edge.from);
        let first = back.next()?;
        let is_only_pair = back.next().is_none() && self.unpaired(edge.from, edge.to).count() == 1;
        is_only_pair.then_some(first)
    }

    pub fn name(&self) -> &Name {
        &self.blueprint.name
    }

    pub fn layer(&self) -> Layer {
        self.blueprint.layer
    }

    pub fn library(&self) -> &Library {
        &self.blueprint.library
    }

    /// Places, including vacant ones.
    pub fn node_count(&self) -> usize {
        self.nodes.items.len()
    }

    /// Places, including vacant ones.
    pub fn link_count(&self) -> usize {
        self.edges.len()
    }

    pub fn node(&self, id: NodeId) -> &Arc<Node> {
        &self.nodes.items[id.index()]
    }

    /// With what is measured of its line.
    pub fn link(&self, id: LinkId) -> &Arc<Link> {
        &self.links.items[id.index()]
    }

    pub fn edge(&self, id: LinkId) -> &Edge {
        &self.edges[id.index()]
    }

    /// As it is configured, unless it is reported to be down.
    pub fn node_status(&self, id: NodeId) -> Status {
        self.outages.status_of_node(self.node(id))
    }

    /// Whether a number, which may be from any version of any network, is that of a link here.
    pub fn has_link(&self, id: LinkId) -> bool {
        self.edges.get(id.index()).is_some_and(|edge| edge.exists)
    }

    /// How channels are levelled as they enter a link, if they are.
    pub fn levelling(&self, id: LinkId) -> Option<Levelling> {
        let line = self.link(id).line.as_ref();
        let of_roadm = || Some(self.node(self.edge(id).from).roadm.as_ref()?.levelling);
        line.and_then(|line| line.levelling).or_else(of_roadm)
    }

    /// Those of the link itself and of its two ports.
    pub fn limits(&self, id: LinkId) -> impl Iterator<Item = &BandwidthLimit> {
        let link = self.link(id);
        let edge = self.edge(id);
        let ports = [
            self.node(edge.from).port(link.from_port.as_ref()),
            self.node(edge.to).port(link.to_port.as_ref()),
        ];
        let of_ports = ports.into_iter().flatten().flat_map(|port| &port.limits);
        link.limits.iter().chain(of_ports)
    }

    /// A node by its id, else the first that has this TE id or alias.
    pub fn find_node(&self, name: &str) -> Option<NodeId> {
        let index = || {
            let mut names = HashMap::new();
            for id in self.node_ids() {
                for other in self.node(id).te_id.iter().chain(&self.node(id).aliases) {
                    names.entry(other.clone()).or_insert(id);
                }
            }
            names
        };
        self.node_id(name)
            .or_else(|| self.other_names.get_or_init(index).get(name).copied())
    }

    pub fn node_id(&self, name: &str) -> Option<NodeId> {
        self.nodes.numbers.get(name).copied().map(NodeId)
    }

    pub fn link_id(&self, name: &str) -> Option<LinkId> {
        self.links.numbers.get(name).copied().map(LinkId)
    }

    pub fn node_ids(&self) -> impl Iterator<Item = NodeId> + '_ {
        self.blueprint
            .nodes
            .keys()
            .filter_map(|name| self.node_id(name))
    }

    pub fn link_ids(&self) -> impl Iterator<Item = LinkId> + '_ {
        (0..self.edges.len() as u32)
            .map(LinkId)
            .filter(|id| self.edge(*id).exists)
    }

    pub fn outgoing(&self, node: NodeId) -> &[LinkId] {
        &self.outgoing[node.index()]
    }

    pub fn incoming(&self, node: NodeId) -> &[LinkId] {
        &self.incoming[node.index()]
    }

    /// The name by which a link and its reverse are known as one fibre pair.
    pub fn fiber_name(&self, id: LinkId) -> &Name {
        let name = &self.link(id).name;
        self.edge(id)
            .reverse
            .map_or(name, |reverse| name.min(&self.link(reverse).name))
    }

    /// Whether anything that a path over `link` depends on is otherwise in `new`, a later version.
    pub fn differs_at(&self, new: &Self, link: LinkId) -> bool {
        fn differs<T: PartialEq>(a: &Arc<T>, b: &Arc<T>) -> bool {
            !Arc::ptr_eq(a, b) && a != b
        }
        let edge = self.edge(link);
        new.edges.get(link.index()) != Some(edge)
            || self.layer() != new.layer()
            || differs(&self.blueprint.library, &new.blueprint.library)
            || differs(self.link(link), new.link(link))
            || differs(self.node(edge.from), new.node(edge.from))
            || differs(self.node(edge.to), new.node(edge.to))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::fixtures::{blueprint, join, link, topology};

    fn ported(name: &str, from: &str, to: &str, port: &str) -> Link {
        Link {
            name: name.into(),
            from_port: Some(port.into()),
            to_port: Some(port.into()),
            ..link(from, to, 1)
        }
    }

    #[test]
    fn parallel_links_pair_up_by_their_ports_and_the_last_two_by_elimination() {
        let topology = topology([
            ported("a1", "A", "B", "1"),
            ported("a2", "A", "B", "2"),
            ported("b1", "B", "A", "2"),
            ported("b2", "B", "A", "other"),
            ported("c", "B", "C", "1"),
        ]);
        let reverse = |name| {
            let reverse = topology.edge(topology.link_id(name).unwrap()).reverse?;
            Some(&*topology.link(reverse).name)
        };
        assert_eq!(
            ["a1", "a2", "c"].map(reverse),
            [Some("b2"), Some("b1"), None]
        );
    }

    #[test]
    fn a_number_is_kept_and_given_out_again_only_a_version_after_its_link_has_gone() {
        let version = |links: &[&str], previous| {
            join(blueprint(links.iter().map(|to| link("A", to, 1))), previous)
        };
        let first = version(&["B", "C"], None);
        let second = version(&["C", "D"], Some(&first));
        let third = version(&["C", "D", "E"], Some(&second));
        assert_eq!(third.link_id("A-C"), first.link_id("A-C"));
        assert_ne!(second.link_id("A-D"), first.link_id("A-B"));
        assert_eq!(third.link_id("A-E"), first.link_id("A-B"));
    }
}
