//! Networks and tunnels at a glance: what the web view shows and the metrics count.

use serde::Serialize;

use super::report::{PathReport, SlotReport, figure, slots_of};
use super::state::{Occupancy, trouble};
use crate::control::{Network, PathRole, State, Tunnel};
use crate::estimate::{assess, live_gsnr};
use crate::network::{Layer, Name, PlacedOdu, Signal, Status};

#[derive(Serialize)]
pub struct NetworkRow {
    pub id: Name,
    pub is_otn: bool,
    /// The bit rates of its modes.
    pub rates: Vec<f64>,
}

#[derive(Serialize)]
pub struct NodeRow {
    pub id: Name,
    /// Latitude and longitude.
    pub location: Option<(f64, f64)>,
    pub up: bool,
}

#[derive(Serialize)]
pub struct LinkRow {
    pub id: Name,
    pub from: Name,
    pub to: Name,
    pub up: bool,
    pub length_km: Option<f64>,
    /// In percent.
    pub occupancy: f64,
    pub fragmentation: f64,
    /// Pairs of a start and an end, in slices or in tributary slots.
    pub offered: Vec<i32>,
    pub used: Vec<i32>,
}

#[derive(Serialize)]
pub struct TunnelRow {
    pub name: Name,
    pub network: Option<Name>,
    pub source: Name,
    pub destination: Name,
    /// `up`, `down`, `disabled`, or `planned` for one that only computes.
    pub state: &'static str,
    /// The mode or the ODU type.
    pub signal: Option<Name>,
    pub slots: Vec<SlotReport>,
    pub ts_list: Option<String>,
    /// Of the worse direction, with the band full.
    pub gsnr_db: Option<f64>,
    pub margin_db: Option<f64>,
    pub why: Option<String>,
}

#[derive(Serialize)]
pub struct PathRow {
    pub name: Name,
    /// `working`, `protecting` or `restoring`.
    pub role: &'static str,
    pub is_active: bool,
    /// False for a route that is only shown.
    pub is_set_up: bool,
    pub live_gsnr_db: Option<f64>,
    pub system_margin_db: f64,
    pub path: PathReport,
}

pub fn networks(state: &State) -> Vec<NetworkRow> {
    let row = |Network { topology, .. }: &Network| {
        let mut rates: Vec<f64> = topology
            .library()
            .modes
            .iter()
            .map(|mode| mode.rate.0)
            .collect();
        rates.sort_by(f64::total_cmp);
        rates.dedup();
        NetworkRow {
            id: topology.name().clone(),
            is_otn: topology.layer() == Layer::Otn,
            rates,
        }
    };
    state.networks.values().map(row).collect()
}

pub fn node(network: &Network, name: &str) -> Option<NodeRow> {
    network
        .topology
        .blueprint
        .nodes
        .get(name)
        .map(|node| NodeRow {
            id: node.name.clone(),
            location: node.location.map(|at| (at.latitude, at.longitude)),
            up: node.status != Status::Down && !network.topology.outages.nodes.contains(name),
        })
}

pub fn link(network: &Network, name: &str) -> Option<LinkRow> {
    let id = network.topology.link_id(name)?;
    let (link, usage) = (network.topology.link(id), network.ledger.link(id));
    let (occupancy, offered) = (
        Occupancy::of(link, usage),
        link.spectrum()
            .map(|spectrum| &spectrum.slices)
            .or(link.otn().map(|capacity| &capacity.slots)),
    );
    let carriers = usage
        .bookings
        .iter()
        .flat_map(|booking| booking.label.carriers())
        .map(|placed| placed.slot.slices());
    let odus = usage
        .bookings
        .iter()
        .filter_map(|booking| Some(link.otn()?.occupied_by(booking.odu()?.label).runs()))
        .flatten();
    Some(LinkRow {
        id: link.name.clone(),
        from: link.from.clone(),
        to: link.to.clone(),
        up: network.topology.edge(id).status != Status::Down,
        length_km: link.length.and_then(|length| figure(length.0)),
        occupancy: occupancy
            .as_ref()
            .and_then(|occupancy| figure(occupancy.percent()))
            .unwrap_or(0.0),
        fragmentation: occupancy
            .as_ref()
            .and_then(|occupancy| figure(occupancy.fragmentation()))
            .unwrap_or(0.0),
        offered: offered
            .iter()
            .flat_map(|offered| offered.runs())
            .flat_map(|run| [run.start, run.end])
            .collect(),
        used: carriers
            .chain(odus)
            .flat_map(|run| [run.start, run.end])
            .collect(),
    })
}

pub fn links(network: &Network) -> impl Iterator<Item = LinkRow> {
    network
        .topology
        .link_ids()
        .filter_map(|id| link(network, &network.topology.link(id).name))
}

/// The tunnel that holds a slice or a tributary slot of a link.
pub fn holder(network: &Network, link: &str, position: i32) -> Option<Name> {
    let id = network.topology.link_id(link)?;
    let holds = |booking: &&crate::network::Booking| match network
        .topology
        .link(id)
        .otn()
        .zip(booking.odu())
    {
        Some((capacity, PlacedOdu { label, .. })) => capacity.occupied_by(label).contains(position),
        None => booking
            .label
            .carriers()
            .iter()
            .any(|placed| placed.slot.slices().contains(&position)),
    };
    network
        .ledger
        .link(id)
        .bookings
        .iter()
        .find(holds)
        .map(|booking| booking.holder.tunnel.clone())
}

pub fn state_name(Tunnel { spec, status }: &Tunnel) -> &'static str {
    let only_computes = matches!(spec.origin, crate::control::Origin::Kept(_))
        || spec
            .paths
            .iter()
            .all(|path| path.compute_only || path.is_secondary());
    match () {
        () if status.is_up() => "up",
        () if spec.is_disabled => "disabled",
        () if only_computes => "planned",
        () => "down",
    }
}

pub fn tunnel(state: &State, name: &Name) -> Option<TunnelRow> {
    let tunnel = state.tunnels.get(name)?;
    let (request, status) = (tunnel.spec.request(), &tunnel.status);
    let connection = status.shown_connection();
    let qualities: Vec<_> =
        connection
            .zip(state.network_of(tunnel))
            .map_or_else(Vec::new, |(connection, network)| {
                connection
                    .routes()
                    .filter_map(|route| assess(&network.topology, route))
                    .collect()
            });
    let first = connection.map(|connection| &connection.forward.hops[0].label);
    Some(TunnelRow {
        name: name.clone(),
        network: status.network.clone(),
        source: request.source.node.clone(),
        destination: request.destination.node.clone(),
        state: state_name(tunnel),
        signal: connection.and_then(|connection| match &connection.forward.signal {
            Signal::Optical(optical) => optical.mode.clone(),
            Signal::Odu(odu) => Some(odu.name().into()),
        }),
        slots: first.map(slots_of).unwrap_or_default(),
        ts_list: if let Some(crate::network::Label::Odu(label)) = first {
            Some(super::slot_list(&label.slots))
        } else {
            None
        },
        gsnr_db: qualities
            .iter()
            .map(|quality| quality.gsnr.0)
            .reduce(f64::min)
            .and_then(figure),
        margin_db: qualities
            .iter()
            .map(|quality| (quality.margin - request.wdm.margin).0)
            .reduce(f64::min)
            .and_then(figure),
        why: trouble(state, tunnel),
    })
}

/// Of the active LSP's worse direction, with the channels that are lit now.
pub fn live(state: &State, tunnel: &Tunnel) -> Option<f64> {
    let (network, lsp) = (
        state.network_of(tunnel)?,
        tunnel.status.active_lsp().filter(|lsp| lsp.is_lit)?,
    );
    lsp.connection
        .routes()
        .filter_map(|route| Some(live_gsnr(&network.topology, &network.ledger, route)?.0))
        .reduce(f64::min)
        .and_then(figure)
}

pub fn paths(state: &State, name: &str) -> Vec<PathRow> {
    let Some((tunnel, network)) = state
        .tunnels
        .get(name)
        .and_then(|tunnel| Some((tunnel, state.network_of(tunnel)?)))
    else {
        return Vec::new();
    };
    let row = |path: &crate::control::PathSpec| {
        let (held, topology) = (tunnel.status.of(path)?, &network.topology);
        let is_active = held
            .lsp
            .as_ref()
            .is_some_and(|lsp| tunnel.status.active == Some(lsp.id));
        Some(PathRow {
            name: path.name.clone(),
            role: match path.role {
                PathRole::Primary => "working",
                PathRole::Protects | PathRole::Idle => "protecting",
                PathRole::Restores(_) => "restoring",
            },
            is_active,
            is_set_up: held.lsp.is_some(),
            live_gsnr_db: live(state, tunnel).filter(|_| is_active),
            system_margin_db: (topology.library().system_margin + path.request.wdm.margin).0,
            path: PathReport::of(
                topology,
                held.connections().next()?,
                path.request.wdm.margin,
            ),
        })
    };
    tunnel.spec.paths.iter().filter_map(row).collect()
}
