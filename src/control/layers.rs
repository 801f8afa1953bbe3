//! The OTN links that WDM tunnels make.
//!
//! A derived link is a function of its tunnel's active LSP, so it is not stored. It is worked out
//! again for one tunnel at a time, when that tunnel or something that the link is made of changes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::reception::Grade;
use super::shared::differences;
use super::spec::{LinkSpec, PathSpec};
use super::state::State;
use super::status::{Health, Lsp};
use super::tunnel::Tunnel;
use crate::network::{
    Booking, Capacity, Direction, Holder, Layer, Link, LinkProtection, Metric, Name, Node,
    OtnCapacity, PerEnd, Priority, Route, Side, Status, Topology, Tributaries, Underlay,
};
use crate::routing::Request;

/// The links that one tunnel makes.
pub(super) struct Made {
    pub network: Name,
    /// From the tunnel's source, then the way back if it has one.
    pub links: Vec<Link>,
}

pub(super) fn derived_link_name(tunnel: &str, direction: Direction) -> Name {
    match direction {
        Direction::Forward => tunnel.into(),
        Direction::Reverse => format!("{tunnel}:reverse").into(),
    }
}

/// Those of both directions.
pub(super) fn derived_link_names(tunnel: &str) -> impl Iterator<Item = Name> {
    Direction::BOTH
        .into_iter()
        .map(|direction| derived_link_name(tunnel, direction))
}

/// Why a tunnel that is set up and should make a link does not.
pub fn link_fault(state: &State, name: &Name, tunnel: &Tunnel) -> Option<String> {
    links_of(state, name, tunnel).err()
}

/// What decides which network a name refers to.
pub(super) struct Catalogue;

impl Catalogue {
    pub fn differs(old: &Topology, new: &Topology) -> bool {
        let old = &old.blueprint;
        let new = &new.blueprint;
        let names = |node: &Arc<Node>| {
            (
                node.te_id.clone(),
                node.aliases.clone(),
                node.supported_by.clone(),
            )
        };
        let is_renamed =
            |node: &Name| old.nodes.get(node).map(names) != new.nodes.get(node).map(names);
        old.layer != new.layer
            || old.key != new.key
            || old.supported_by != new.supported_by
            || differences(&old.nodes, &new.nodes).any(is_renamed)
    }

    /// A configured link also keeps a derived one from having its name.
    pub fn differs_for_links(old: &Topology, new: &Topology) -> bool {
        let before = &old.blueprint.links;
        let after = &new.blueprint.links;
        let comes_or_goes = |link: &Name| before.contains_key(link) != after.contains_key(link);
        Self::differs(old, new)
            || (new.layer() == Layer::Otn && differences(before, after).any(comes_or_goes))
    }
}

/// The OTN topologies that change when the links of these tunnels are brought up to date.
pub(super) fn derived_changes(state: &State, tunnels: &BTreeSet<Name>) -> Vec<(Name, Topology)> {
    let mut changes = BTreeMap::<&Name, BTreeMap<Name, Option<Arc<Link>>>>::new();
    for name in tunnels {
        let tunnel = state.tunnels.get(name);
        let made = tunnel.and_then(|tunnel| links_of(state, name, tunnel).ok()?);
        for (network_name, network) in &state.networks {
            let made_here = made.as_ref().filter(|made| made.network == *network_name);
            for link_name in derived_link_names(name) {
                let mut links = made_here.into_iter().flat_map(|made| &made.links);
                let wanted = links.find(|link| link.name == link_name);
                let present = network.topology.derived.get(&link_name);
                let present = present.filter(|link| is_made_by(link, name));
                if wanted != present.map(|link| &**link) {
                    let own = changes.entry(network_name).or_default().entry(link_name);
                    let change = own.or_default();
                    *change = wanted.cloned().map(Arc::new).or(change.take());
                }
            }
        }
    }
    let amended = |(name, links): (&Name, BTreeMap<_, _>)| {
        let network = state.networks.get(name)?;
        let topology = network
            .topology
            .with_derived(links.into_iter().collect(), &network.ledger);
        Some((name.clone(), topology))
    };
    changes.into_iter().filter_map(amended).collect()
}

fn is_made_by(link: &Link, tunnel: &Name) -> bool {
    link.underlay
        .as_ref()
        .is_some_and(|below| below.tunnel == *tunnel)
}

impl State {
    /// The links that a tunnel makes, each with its bookings.
    fn links_made_by(&self, wavelength: &Name) -> Vec<(&Link, &[Booking])> {
        let mut links = Vec::new();
        for network in self.networks.values() {
            if network.topology.derived.is_empty() {
                continue;
            }
            for name in derived_link_names(wavelength) {
                if let Some(id) = network.topology.link_id(&name)
                    && is_made_by(network.topology.link(id), wavelength)
                {
                    links.push((
                        &**network.topology.link(id),
                        &network.ledger.link(id).bookings[..],
                    ));
                }
            }
        }
        links
    }

    /// The ODUs on the links that a tunnel makes.
    pub(super) fn riders(&self, wavelength: &Name) -> Vec<&Holder> {
        let links = self.links_made_by(wavelength).into_iter();
        let bookings = links.flat_map(|(_, bookings)| bookings);
        bookings.map(|booking| &*booking.holder).collect()
    }

    /// The ODUs that a wavelength's next signal must have room for. `None` if it has none, or keeps
    /// its rate and so its server signal.
    pub(super) fn tributaries(&self, name: &Name, tunnel: &Tunnel) -> Option<Tributaries> {
        if tunnel.spec.link.is_none() || tunnel.min_rate().is_some() {
            return None;
        }
        let mut links = self.links_made_by(name);
        links.retain(|(_, bookings)| !bookings.is_empty());
        let odus = |(_, bookings): &(&Link, &[Booking])| {
            let placed = bookings.iter().filter_map(Booking::odu);
            placed.map(|placed| placed.odu).collect()
        };
        Some(Tributaries {
            server: links.first()?.0.otn()?.server,
            by_link: links.iter().map(odus).collect(),
        })
    }

    /// A wavelength sets up as strongly as the strongest ODU on it, unless it is to have other
    /// ends, where the ODUs cannot follow it.
    pub(super) fn setup_priority(&self, name: &Name, tunnel: &Tunnel, path: &PathSpec) -> Priority {
        let has_other_ends = || {
            // During a `resetup`, only the stored tunnel still has the LSP.
            let stored = self.tunnels.get(name);
            let held =
                stored.and_then(|stored| stored.status.active_lsp().zip(self.network_of(stored)));
            held.is_some_and(|(lsp, lower)| is_between_other_nodes(tunnel, lsp, &lower.topology))
        };
        if tunnel.spec.link.is_none() || has_other_ends() {
            return path.setup_priority;
        }
        let of_rider = |rider: &Holder| {
            let tunnel = self.tunnels.get(&rider.tunnel)?;
            let is_its_path = |path: &&PathSpec| {
                tunnel
                    .status
                    .lsp_of(path)
                    .is_some_and(|lsp| lsp.id == rider.lsp)
            };
            Some(tunnel.spec.paths.iter().find(is_its_path)?.setup_priority)
        };
        let riders = self.riders(name).into_iter();
        riders
            .filter_map(of_rider)
            .fold(path.setup_priority, Priority::stronger)
    }
}

/// The node of `upper` that stands on a node of `lower`, or else has its name.
fn node_above(upper: &Topology, lower: &Topology, node: &Name) -> Option<Name> {
    let stands_on = |above: &&Arc<Node>| {
        let mut supports = above.supported_by.iter();
        supports.any(|below| below.network == *lower.name() && below.node == *node)
    };
    let nodes = &upper.blueprint.nodes;
    let above = nodes.values().find(stands_on).or_else(|| nodes.get(node))?;
    Some(above.name.clone())
}

/// The OTN nodes at the source and at the destination of `route`.
fn ends_above(
    spec: &LinkSpec,
    upper: &Topology,
    lower: &Topology,
    route: &Route,
) -> Result<PerEnd<Name>, String> {
    let source = route.links().next().map(|link| &lower.link(link).from);
    let destination = route.links().next_back().map(|link| &lower.link(link).to);
    let end = |named: Option<&Name>, below: Option<&Name>| {
        let found = match named {
            Some(node) => upper.find_node(node).map(|id| upper.node(id).name.clone()),
            None => below.and_then(|node| node_above(upper, lower, node)),
        };
        let wanted = named.or(below).map_or("", |node| node);
        found.ok_or_else(|| format!("network {} has no node for {wanted}", upper.name()))
    };
    Ok(PerEnd {
        source: end(spec.nodes.source.as_ref(), source)?,
        destination: end(spec.nodes.destination.as_ref(), destination)?,
    })
}

/// Whether an edit has given the tunnel other ends than its LSP has. The link then goes as soon as
/// they have a route, so it takes no more ODUs.
fn is_between_other_nodes(tunnel: &Tunnel, lsp: &Lsp, lower: &Topology) -> bool {
    let request = tunnel.spec.request();
    let mut links = lsp.connection.forward.links().map(|link| lower.edge(link));
    let source = links.clone().next().map(|edge| edge.from);
    let destination = links.next_back().map(|edge| edge.to);
    !lsp.is_current()
        && (lower.find_node(&request.source.node) != source
            || lower.find_node(&request.destination.node) != destination)
}

fn capacity_of(tunnel: &Tunnel, lsp: &Lsp, lower: &Topology) -> Result<OtnCapacity, String> {
    let rate = tunnel
        .usable_rate(lsp)
        .or(lsp.connection.forward.line_rate(lower))
        .or(Some(lsp.rate).filter(|rate| rate.0 > 0.0))
        .ok_or("the tunnel has neither a mode nor a rate by which to size its link")?;
    OtnCapacity::of_wavelength(rate)
        .ok_or_else(|| format!("{} Gbit/s is too little for an OTN link", rate.0))
}

/// Nothing for a tunnel that has no LSP, or is not asked to make a link.
pub(super) fn links_of(
    state: &State,
    name: &Name,
    tunnel: &Tunnel,
) -> Result<Option<Made>, String> {
    let (Some(spec), Some(lsp)) = (&tunnel.spec.link, tunnel.status.active_lsp()) else {
        return Ok(None);
    };
    let Some(lower) = state.network_of(tunnel).map(|network| &*network.topology) else {
        return Ok(None);
    };
    if lower.layer() != Layer::Wdm {
        return Err("only a WDM tunnel can make a link".into());
    }
    let request = Request {
        layer: Some(Layer::Otn),
        source: tunnel.spec.request().source.clone(),
        destination: tunnel.spec.request().destination.clone(),
        ..Request::default()
    };
    let upper = state
        .find_network(&spec.network, &request)
        .map_err(|failure| failure.detail)?;
    let upper = &upper.topology;
    if upper.layer() != Layer::Otn {
        return Err(format!("network {} is not an OTN network", upper.name()));
    }
    let nodes = ends_above(spec, upper, lower, &lsp.connection.forward)?;
    let mut names = derived_link_names(name);
    if let Some(taken) = names.find(|name| upper.blueprint.links.contains_key(name)) {
        return Err(format!(
            "network {} already has a link {taken}",
            upper.name()
        ));
    }
    let capacity = capacity_of(tunnel, lsp, lower)?;
    let protection = match tunnel.spec.protection {
        Some(protection) if protection.lights_both => LinkProtection::OnePlusOne,
        Some(_) => LinkProtection::OneForOne,
        None => LinkProtection::Unprotected,
    };
    let status = if !lsp.health.is_up() {
        Status::Down
    } else if is_between_other_nodes(tunnel, lsp, lower) {
        Status::Draining
    } else {
        Status::Up
    };
    let port = |side: Side| Some(spec.ports[side].as_ref().unwrap_or(name).clone());

    let mut links = Vec::new();
    for (direction, route) in Direction::BOTH.into_iter().zip(lsp.connection.routes()) {
        let from = direction.origin();
        let to = from.opposite();
        links.push(Link {
            name: derived_link_name(name, direction),
            from: nodes[from].clone(),
            to: nodes[to].clone(),
            from_port: port(from),
            to_port: port(to),
            status,
            protection,
            capacity: Capacity::Slots(capacity.clone()),
            ..carried_by(name, lower, lsp, route)
        });
    }
    let network = upper.name().clone();
    Ok(Some(Made { network, links }))
}

/// What a link inherits from the route below it.
fn carried_by(tunnel: &Name, lower: &Topology, lsp: &Lsp, route: &Route) -> Link {
    let total = |metric: Metric| route.metric(lower, metric).try_into().unwrap_or(u32::MAX);
    let knows_delay = route.has_metric(lower, Metric::Delay);
    Link {
        te_metric: Some(total(Metric::Te)),
        delay_us: knows_delay.then(|| total(Metric::Delay)),
        length: route.length(lower),
        srlgs: route.srlgs(lower),
        underlay: Some(Underlay {
            tunnel: tunnel.clone(),
            network: lower.name().clone(),
            is_degraded: lsp.health == Health::Degraded,
            is_unconfirmed: lsp.grade() == Grade::BelowRequired,
            fibers: route
                .links()
                .map(|link| lower.fiber_name(link).clone())
                .collect(),
        }),
        ..Link::default()
    }
}
