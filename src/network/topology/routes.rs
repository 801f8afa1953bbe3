//! What a topology says of a route or a connection.

use super::Topology;
use crate::hints::short_route;
use crate::network::ids::{LinkId, Name};
use crate::network::link::Status;
use crate::network::metric::Metric;
use crate::network::route::{Claim, Connection, Hop, NodeClaim, Route};
use crate::physics::{Gbps, Km};

impl Topology {
    pub fn metric_along(&self, links: impl IntoIterator<Item = LinkId>, metric: Metric) -> u64 {
        let edges = links.into_iter().map(|link| self.edge(link));
        edges.map(|edge| edge.metrics[metric]).sum()
    }

    pub fn nodes_along(&self, links: impl IntoIterator<Item = LinkId>) -> Vec<Name> {
        let mut nodes = Vec::new();
        for link in links.into_iter().map(|link| self.link(link)) {
            if nodes.is_empty() {
                nodes.push(link.from.clone());
            }
            nodes.push(link.to.clone());
        }
        nodes
    }

    /// The nodes along `links` for a message, as `A-B-C`.
    pub fn describe(&self, links: &[LinkId]) -> String {
        short_route(&self.nodes_along(links.iter().copied()))
    }
}

impl Route {
    /// In the order of the light.
    pub fn regenerator_sites(&self, topology: &Topology) -> Vec<Name> {
        let regenerated = self.hops.iter().filter(|hop| hop.regenerated);
        regenerated
            .map(|hop| topology.link(hop.link).from.clone())
            .collect()
    }

    pub fn metric(&self, topology: &Topology, metric: Metric) -> u64 {
        topology.metric_along(self.links(), metric)
    }

    /// Whether every link has the metric, as opposed to a stand-in for it.
    pub fn has_metric(&self, topology: &Topology, metric: Metric) -> bool {
        self.links()
            .all(|link| topology.link(link).has_metric(metric))
    }

    /// `None` if that of a link is not known.
    pub fn length(&self, topology: &Topology) -> Option<Km> {
        self.links().map(|link| topology.link(link).length).sum()
    }

    /// What the carriers carry together, if their mode is known.
    pub fn line_rate(&self, topology: &Topology) -> Option<Gbps> {
        let mode = topology.library().mode(self.optical()?.mode.as_ref()?)?;
        Some(mode.rate.times(self.carriers().len()))
    }

    /// In order, and each once.
    pub fn srlgs(&self, topology: &Topology) -> Vec<u32> {
        let mut srlgs = Vec::new();
        for link in self.links() {
            srlgs.extend(&topology.link(link).srlgs);
        }
        srlgs.sort_unstable();
        srlgs.dedup();
        srlgs
    }
}

impl Connection {
    /// Whether it has a way back, and that takes the fibres of the way there.
    pub fn is_co_routed(&self, topology: &Topology) -> bool {
        let mirrored = self
            .forward
            .links()
            .rev()
            .map(|link| topology.edge(link).reverse);
        let back = self.reverse.as_ref();
        back.is_some_and(|back| back.links().map(Some).eq(mirrored))
    }

    /// What it reserves of a link's bandwidth: the rate that was asked for, or else what it
    /// carries.
    pub fn reserved_rate(&self, topology: &Topology, asked: Option<Gbps>) -> Gbps {
        if let Some(odu) = self.forward.odu() {
            return odu.rate();
        }
        asked
            .or_else(|| self.forward.line_rate(topology))
            .unwrap_or_default()
    }

    /// Whether all of its links are part of `topology`, which may be any version of any network.
    pub fn exists_in(&self, topology: &Topology) -> bool {
        self.links().all(|link| topology.has_link(link))
    }

    /// Whether the numbers of its links, which are those of `old`, mean the same links in `new`.
    pub fn carries_over(&self, old: &Topology, new: &Topology) -> bool {
        let is_same_link = |link: LinkId| {
            let before = old.link(link);
            let after = new.link(link);
            before.name == after.name && before.from == after.from && before.to == after.to
        };
        let is_same_node =
            |NodeClaim { node, .. }: &NodeClaim| new.node_id(&old.node(*node).name) == Some(*node);
        old.layer() == new.layer()
            && self.exists_in(new)
            && self.links().all(is_same_link)
            && self.claims.iter().all(is_same_node)
    }

    /// Whether each OTN label is one that the server signal of its link can have.
    pub fn suits_servers(&self, topology: &Topology) -> bool {
        self.routes().all(|route| {
            let Some(odu) = route.odu() else { return true };
            let suits = |hop: &Hop| match (topology.link(hop.link).otn(), hop.label.odu()) {
                (Some(capacity), Some(label)) => capacity.is_valid(odu, label),
                _ => false,
            };
            route.hops.iter().all(suits)
        })
    }

    /// Whether none of its links, transponders and client ports is down.
    pub fn is_intact(&self, topology: &Topology) -> bool {
        let status_of = |NodeClaim { node, claim }: &NodeClaim| match claim {
            Claim::Transponder { id, .. } => Some(topology.node(*node).transponder(id)?.status),
            Claim::ClientPort(name) => Some(topology.node(*node).port(Some(name))?.status),
            Claim::Transceiver { .. } | Claim::Regenerators(_) => None,
        };
        let of_links = self.links().map(|link| topology.edge(link).status);
        let mut statuses = of_links.chain(self.claims.iter().filter_map(status_of));
        statuses.all(|status| status != Status::Down)
    }
}
