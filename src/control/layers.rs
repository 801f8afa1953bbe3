//! The OTN links that WDM tunnels make.

use std::sync::Arc;

use imbl::OrdMap;

use super::state::{Network, State, Tunnel};
use crate::network::{
    Capacity, Granularity, Layer, Link, Metric, Name, OtnCapacity, Route, Server, Status, Topology,
    Underlay,
};
use crate::routing::Request;

/// Of the link from the tunnel's source, and of the link back.
pub fn derived_link_names(tunnel: &str) -> [Name; 2] {
    [tunnel.into(), format!("{tunnel}:reverse").into()]
}

/// Why a tunnel that is set up and should make a link does not.
pub fn link_fault(state: &State, name: &Name, tunnel: &Tunnel) -> Option<String> {
    links_of(state, name, tunnel).err()
}

/// The node of `upper` that stands on a node of `lower`, or else has its name.
fn node_above(upper: &Topology, lower: &Topology, node: &Name) -> Option<Name> {
    let stands_on = |above: &&Arc<crate::network::Node>| {
        above
            .supported_by
            .iter()
            .any(|(network, below)| network == lower.name() && below == node)
    };
    upper
        .blueprint
        .nodes
        .values()
        .find(stands_on)
        .or_else(|| upper.blueprint.nodes.get(node))
        .map(|above| above.name.clone())
}

/// The OTN network and the links in it. Nothing for a tunnel that has no LSP.
fn links_of(
    state: &State,
    name: &Name,
    tunnel: &Tunnel,
) -> Result<Option<(Name, Vec<Link>)>, String> {
    let (Some(spec), Some(lsp), Some(lower)) = (
        &tunnel.spec.link,
        tunnel.status.active_lsp(),
        state.network_of(tunnel),
    ) else {
        return Ok(None);
    };
    let (lower, forward) = (&*lower.topology, &lsp.connection.forward);
    if lower.layer() != Layer::Wdm {
        return Err("only a WDM tunnel can make a link".into());
    }
    let upper = &state
        .find_network(
            &spec.network,
            &Request {
                layer: Some(Layer::Otn),
                ..tunnel.spec.request().clone()
            },
        )
        .map_err(|failure| failure.detail)?
        .topology;
    if upper.layer() != Layer::Otn {
        return Err(format!("network {} is not an OTN network", upper.name()));
    }
    let below = [
        forward.links().next().map(|link| &lower.link(link).from),
        forward.links().next_back().map(|link| &lower.link(link).to),
    ];
    let end = |side: usize| {
        let found = match &spec.nodes[side] {
            Some(node) => upper.find_node(node).map(|id| upper.node(id).name.clone()),
            None => below[side].and_then(|node| node_above(upper, lower, node)),
        };
        found.ok_or_else(|| {
            format!(
                "network {} has no node for {}",
                upper.name(),
                spec.nodes[side]
                    .as_ref()
                    .or(below[side])
                    .map_or("", |node| node)
            )
        })
    };
    let (nodes, names) = ([end(0)?, end(1)?], derived_link_names(name));
    if let Some(taken) = names
        .iter()
        .find(|name| upper.blueprint.links.contains_key(*name))
    {
        return Err(format!(
            "network {} already has a link {taken}",
            upper.name()
        ));
    }
    let gbps = forward
        .gbps(lower)
        .or(tunnel.spec.request().gbps)
        .ok_or("the tunnel has neither a mode nor a rate by which to size its link")?;
    let server = Server::for_rate(gbps)
        .ok_or_else(|| format!("{gbps} Gbit/s is too little for an OTN link"))?;
    let capacity = OtnCapacity::whole(
        server,
        if matches!(server, Server::OduC(_)) {
            Granularity::G5
        } else {
            Granularity::G1_25
        },
    );
    let port = |side: usize| Some(spec.ports[side].clone().unwrap_or_else(|| name.clone()));
    let link = |(side, route): (usize, &Route)| Link {
        name: names[side].clone(),
        from: nodes[side].clone(),
        to: nodes[1 - side].clone(),
        from_port: port(side),
        to_port: port(1 - side),
        status: if lsp.health.is_up() {
            Status::Up
        } else {
            Status::Down
        },
        te_metric: Some(
            route
                .metric(lower, Metric::Te)
                .try_into()
                .unwrap_or(u32::MAX),
        ),
        delay_us: route
            .links()
            .all(|link| lower.link(link).has_metric(Metric::Delay))
            .then(|| {
                route
                    .metric(lower, Metric::Delay)
                    .try_into()
                    .unwrap_or(u32::MAX)
            }),
        length: route.length(lower),
        srlgs: route.srlgs(lower),
        protection: tunnel
            .spec
            .protection
            .map_or(Link::UNPROTECTED, |protection| {
                if protection.lights_both { 4 } else { 3 }
            }),
        capacity: Capacity::Slots(capacity.clone()),
        underlay: Some(Underlay {
            tunnel: name.clone(),
            network: lower.name().clone(),
            fibers: route
                .links()
                .map(|link| lower.fiber_name(link).clone())
                .collect(),
        }),
        ..Link::default()
    };
    Ok(Some((
        upper.name().clone(),
        lsp.connection.routes().enumerate().map(link).collect(),
    )))
}

impl State {
    /// Rebuilds the OTN networks whose derived links have changed, and returns them as they were.
    pub(super) fn derive_links(&mut self) -> Vec<(Name, Network)> {
        let made = self
            .link_makers()
            .filter_map(|name| links_of(self, name, self.tunnels.get(name)?).ok()?);
        let mut by_network: OrdMap<Name, OrdMap<Name, Arc<Link>>> = OrdMap::new();
        for (network, links) in made {
            let known = |link: &Link| {
                self.networks
                    .get(&network)?
                    .topology
                    .derived
                    .get(&link.name)
                    .filter(|known| ***known == *link)
                    .cloned()
            };
            let links: Vec<_> = links
                .into_iter()
                .map(|link| {
                    (
                        link.name.clone(),
                        known(&link).unwrap_or_else(|| Arc::new(link)),
                    )
                })
                .collect();
            by_network.entry(network).or_default().extend(links);
        }
        let mut changed = Vec::new();
        for (name, old) in self.networks.clone() {
            let derived = by_network.remove(&name).unwrap_or_default();
            let is_same = derived.len() == old.topology.derived.len()
                && derived
                    .values()
                    .zip(old.topology.derived.values())
                    .all(|(a, b)| Arc::ptr_eq(a, b));
            if !is_same {
                let topology = Arc::new(Topology::new(
                    old.topology.blueprint.clone(),
                    derived,
                    Default::default(),
                    Some(&old.topology),
                    &old.ledger,
                ));
                self.networks.insert(
                    name.clone(),
                    Network {
                        topology,
                        ledger: old.ledger.clone(),
                    },
                );
                changed.push((name, old));
            }
        }
        changed
    }
}
