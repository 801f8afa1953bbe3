//! A network as a graph.

mod amend;

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use imbl::{OrdMap, OrdSet};

use super::Name;
use super::bandwidth::BandwidthLimit;
use super::distances::Distances;
use super::ledger::Ledger;
use super::link::{Link, Metric, Status};
use super::node::Node;
use super::noise::Combs;
use crate::physics::{Ageing, Db, Mode};

/// Numbers stay the same from one version of a topology to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl LinkId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Layer {
    #[default]
    Wdm,
    Otn,
}

/// `te-topology-identifier`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TopologyKey {
    pub provider: u32,
    pub client: u32,
    pub name: Name,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Library {
    pub modes: Vec<Arc<Mode>>,
    pub system_margin: Db,
    pub ageing: Ageing,
}

impl Library {
    pub fn mode(&self, name: &str) -> Option<&Arc<Mode>> {
        self.modes.iter().find(|mode| *mode.name == *name)
    }
}

/// A network by its parts, before they are joined.
#[derive(Clone, Debug, Default)]
pub struct Blueprint {
    pub name: Name,
    pub layer: Layer,
    pub key: TopologyKey,
    pub supported_by: Vec<Name>,
    pub library: Arc<Library>,
    pub nodes: OrdMap<Name, Arc<Node>>,
    pub links: OrdMap<Name, Arc<Link>>,
}

/// The links and nodes that are reported to be down, whatever their configuration says.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outages {
    pub links: OrdSet<Name>,
    pub nodes: OrdSet<Name>,
}

/// What a search needs of a link, in one place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    pub reverse: Option<LinkId>,
    /// The worst of the link, its ports and its nodes.
    pub status: Status,
    /// False for the place of a link that has been removed.
    pub exists: bool,
    /// The link or one of its ports has bandwidth limits.
    pub is_limited: bool,
    pub metrics: [u64; 4],
}

/// Items that keep their number. The place of a removed one is given out a version later, once
/// nothing refers to it.
#[derive(Clone)]
struct Numbered<T> {
    items: Vec<Arc<T>>,
    numbers: imbl::HashMap<Name, u32>,
}

impl<T> Numbered<T> {
    fn new<'a>(
        wanted: impl Iterator<Item = (&'a Name, &'a Arc<T>)>,
        previous: Option<&Self>,
        is_referred_to: impl Fn(u32) -> bool,
    ) -> Self
    where
        T: 'a,
    {
        let mut items = previous.map_or_else(Vec::new, |previous| previous.items.clone());
        let mut is_vacant = vec![true; items.len()];
        previous
            .into_iter()
            .flat_map(|previous| previous.numbers.values())
            .for_each(|number| is_vacant[*number as usize] = false);
        let mut vacancies = (0..)
            .zip(is_vacant)
            .filter(|(number, is_vacant)| *is_vacant && !is_referred_to(*number))
            .map(|(number, _)| number);
        let mut numbers = imbl::HashMap::new();
        for (name, item) in wanted {
            let number = previous
                .and_then(|previous| previous.numbers.get(name).copied())
                .or_else(|| vacancies.next());
            match number {
                Some(number) => items[number as usize] = item.clone(),
                None => items.push(item.clone()),
            }
            numbers.insert(name.clone(), number.unwrap_or(items.len() as u32 - 1));
        }
        Self { items, numbers }
    }
}

#[derive(Clone)]
pub struct Topology {
    pub blueprint: Blueprint,
    /// Links that tunnels of a lower layer make.
    pub derived: OrdMap<Name, Arc<Link>>,
    pub outages: Outages,
    /// The slot widths that some link insists on, ascending.
    pub least_widths: Vec<u16>,
    nodes: Arc<Numbered<Node>>,
    links: Numbered<Link>,
    edges: Vec<Edge>,
    outgoing: Vec<Vec<LinkId>>,
    incoming: Vec<Vec<LinkId>>,
    pub(super) distances: Arc<Distances>,
    pub(super) combs: Arc<Combs>,
    /// Nodes by TE id and by alias.
    other_names: Arc<OnceLock<HashMap<Name, NodeId>>>,
}

impl Topology {
    /// Joins the parts. What `previous` has worked out is kept where it still holds.
    pub fn new(
        blueprint: Blueprint,
        derived: OrdMap<Name, Arc<Link>>,
        outages: Outages,
        previous: Option<&Self>,
        ledger: &Ledger,
    ) -> Self {
        let nodes = Numbered::new(
            blueprint.nodes.iter(),
            previous.map(|previous| &*previous.nodes),
            |number| !ledger.claims(NodeId(number)).is_empty(),
        );
        let has_ends = |link: &Link| {
            nodes.numbers.contains_key(&link.from) && nodes.numbers.contains_key(&link.to)
        };
        let wanted = blueprint.links.iter().chain(
            derived
                .iter()
                .filter(|(name, _)| !blueprint.links.contains_key(*name)),
        );
        let links = Numbered::new(
            wanted.filter(|(_, link)| has_ends(link)),
            previous.map(|previous| &previous.links),
            |number| !ledger.link(LinkId(number)).bookings.is_empty(),
        );
        let edges = (0..)
            .zip(&links.items)
            .map(|(number, link)| {
                let exists = links.numbers.get(&link.name) == Some(&number);
                edge(link, &nodes, &outages, exists)
            })
            .collect();
        let mut least_widths: Vec<u16> = blueprint
            .links
            .values()
            .filter_map(|link| link.spectrum())
            .flat_map(|spectrum| spectrum.least_widths())
            .collect();
        least_widths.sort_unstable();
        least_widths.dedup();
        let empty = vec![Vec::new(); nodes.items.len()];
        let (distances, combs) = (Arc::new(Distances::new(empty.len())), Arc::default());
        let mut topology = Self {
            blueprint,
            derived,
            outages,
            least_widths,
            nodes: Arc::new(nodes),
            links,
            edges,
            outgoing: empty.clone(),
            incoming: empty,
            distances,
            combs,
            other_names: Arc::default(),
        };
        topology.join();
        if let Some(previous) = previous {
            let shape = |edge: &Edge| (edge.exists, edge.from, edge.to, edge.metrics);
            let same_shape = previous.node_count() == topology.node_count()
                && previous
                    .edges
                    .iter()
                    .map(shape)
                    .eq(topology.edges.iter().map(shape));
            if same_shape {
                topology.distances = previous.distances.clone();
            }
            topology.combs = Combs::carry_over(previous, &topology, same_shape);
        }
        topology
    }

    fn join(&mut self) {
        // By name, so that ties between routes fall the same way however the numbers came about.
        let mut ids: Vec<LinkId> = self.link_ids().collect();
        ids.sort_by(|a, b| self.link(*a).name.cmp(&self.link(*b).name));
        for id in &ids {
            self.outgoing[self.edges[id.index()].from.index()].push(*id);
            self.incoming[self.edges[id.index()].to.index()].push(*id);
        }
        self.pair_up(&ids);
    }

    /// Gives each of these links its reverse. They are in the order of their names.
    fn pair_up(&mut self, ids: &[LinkId]) {
        for by_ports in [true, false] {
            for id in ids {
                if let Some(reverse) = self.find_reverse(*id, by_ports) {
                    self.edges[id.index()].reverse = Some(reverse);
                    self.edges[reverse.index()].reverse = Some(*id);
                }
            }
        }
    }

    /// Two links pair up by their ports, or else by being the only two left between their nodes.
    fn find_reverse(&self, id: LinkId, by_ports: bool) -> Option<LinkId> {
        let (link, edge) = (self.link(id), self.edge(id));
        let single = |from: NodeId, to: NodeId| {
            self.outgoing(from).iter().copied().filter(move |other| {
                self.edge(*other).to == to && self.edge(*other).reverse.is_none()
            })
        };
        if edge.reverse.is_some() || edge.from == edge.to {
            return None;
        }
        let mut back = single(edge.to, edge.from);
        match by_ports {
            true => back.find(|other| {
                (&self.link(*other).from_port, &self.link(*other).to_port)
                    == (&link.to_port, &link.from_port)
            }),
            false => back
                .next()
                .filter(|_| back.next().is_none() && single(edge.from, edge.to).count() == 1),
        }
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

    pub fn link(&self, id: LinkId) -> &Arc<Link> {
        &self.links.items[id.index()]
    }

    pub fn edge(&self, id: LinkId) -> &Edge {
        &self.edges[id.index()]
    }

    /// As it is configured, unless it is reported to be down.
    pub fn node_status(&self, id: NodeId) -> Status {
        let node = self.node(id);
        reported(node.status, &node.name, &self.outages.nodes)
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
            || [edge.from, edge.to]
                .into_iter()
                .any(|node| differs(self.node(node), new.node(node)))
    }

    /// The nodes along `links`, as `A-B-C`.
    pub fn describe(&self, links: &[LinkId]) -> String {
        let first = links.first().map(|link| &*self.link(*link).from);
        first
            .into_iter()
            .chain(links.iter().map(|link| &*self.link(*link).to))
            .collect::<Vec<_>>()
            .join("-")
    }
}

fn reported(configured: Status, name: &Name, down: &OrdSet<Name>) -> Status {
    if down.contains(name) {
        Status::Down
    } else {
        configured
    }
}

/// One end of a link.
struct EdgeEnd {
    node: NodeId,
    status: Status,
    is_limited: bool,
}

fn edge(link: &Link, nodes: &Numbered<Node>, outages: &Outages, exists: bool) -> Edge {
    let end = |name: &Name, port: &Option<Name>, is_input: bool| {
        let Some(number) = nodes.numbers.get(name).filter(|_| exists) else {
            return EdgeEnd {
                node: NodeId(0),
                status: Status::Down,
                is_limited: false,
            };
        };
        let node = &nodes.items[*number as usize];
        let port = node.port(port.as_ref());
        let port_status = port.map_or(Status::Up, |port| {
            let refuses = if is_input {
                port.refuses_input
            } else {
                port.refuses_output
            };
            if port.client_facing || refuses {
                Status::Down
            } else {
                port.status
            }
        });
        EdgeEnd {
            node: NodeId(*number),
            status: reported(node.status, name, &outages.nodes).max(port_status),
            is_limited: port.is_some_and(|port| !port.limits.is_empty()),
        }
    };
    let from = end(&link.from, &link.from_port, false);
    let to = end(&link.to, &link.to_port, true);
    let own_status = reported(link.status, &link.name, &outages.links);
    Edge {
        from: from.node,
        to: to.node,
        reverse: None,
        status: own_status.max(from.status).max(to.status),
        exists,
        is_limited: !link.limits.is_empty() || from.is_limited || to.is_limited,
        metrics: Metric::ALL.map(|metric| link.metric(metric)),
    }
}
