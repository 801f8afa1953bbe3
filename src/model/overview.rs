//! Networks and tunnels at a glance: what the web view shows and the metrics count.

use std::ops::Range;

use serde::Serialize;

use super::otn_tunnel::slot_list;
use super::report::{PathReport, SlotReport, figure, slots_of};
use super::state::Occupancy;
use super::summary::{Summary, signal_name};
use crate::control::{Network, PathRole, PathSpec, State};
use crate::network::{Bitmap, Booking, Label, Layer, Link, Name, Status};

#[derive(Serialize)]
pub struct NetworkRow {
    pub id: Name,
    pub is_otn: bool,
    /// The bit rates of its modes.
    pub rates: Vec<f64>,
    /// Its readings come from no network.
    pub is_simulated: bool,
    pub soft_failures: Vec<SoftFailureRow>,
}

#[derive(Serialize)]
pub struct SoftFailureRow {
    /// The fault is on one of these.
    pub links: Vec<Name>,
    pub rise_db: f64,
    pub tunnels: Vec<Name>,
}

#[derive(Serialize)]
pub struct NodeRow {
    pub id: Name,
    /// Latitude and longitude, which the web view takes as an array.
    pub location: Option<[f64; 2]>,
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
    pub health: &'static str,
    /// The mode or the ODU type.
    pub signal: Option<Name>,
    pub slots: Vec<SlotReport>,
    pub ts_list: Option<String>,
    /// This and the rest are those of the tunnel's summary.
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
    pub is_down: bool,
    /// These two are those of the tunnel's summary, for the active path.
    pub live_gsnr_db: Option<f64>,
    pub margin_db: Option<f64>,
    pub system_margin_db: f64,
    pub path: PathReport,
}

/// Each once, however many links it names.
pub fn soft_failures(state: &State, network: &str) -> Vec<SoftFailureRow> {
    let by_link = state.observed(network).map(|own| &own.soft_failures);
    let mut all: Vec<_> = by_link.into_iter().flat_map(|own| own.values()).collect();
    all.sort_by_key(|failure| (&failure.links, &failure.tunnels));
    all.dedup();
    let rows = all.into_iter().map(|failure| SoftFailureRow {
        links: failure.links.clone(),
        rise_db: failure.rise_db,
        tunnels: failure.tunnels.clone(),
    });
    rows.collect()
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
        let observed = state.observed(topology.name());
        NetworkRow {
            id: topology.name().clone(),
            is_otn: topology.layer() == Layer::Otn,
            rates,
            is_simulated: observed.is_some_and(|own| own.is_simulated),
            soft_failures: soft_failures(state, topology.name()),
        }
    };
    state.networks.values().map(row).collect()
}

pub fn node(network: &Network, name: &str) -> Option<NodeRow> {
    let topology = &network.topology;
    let id = topology.node_id(name)?;
    let node = topology.node(id);
    Some(NodeRow {
        id: node.name.clone(),
        location: node.location.map(|at| [at.latitude, at.longitude]),
        up: topology.node_status(id) != Status::Down,
    })
}

/// The slices or tributary slots that a booking holds on `link`.
fn held_on(link: &Link, booking: &Booking) -> Vec<Range<i32>> {
    match (link.otn(), booking.odu()) {
        (Some(capacity), Some(odu)) => capacity.occupied_by(odu.label).runs(),
        _ => {
            let carriers = booking.label.carriers().iter();
            carriers.map(|placed| placed.slot.slices()).collect()
        }
    }
}

fn starts_and_ends(runs: impl IntoIterator<Item = Range<i32>>) -> Vec<i32> {
    runs.into_iter()
        .flat_map(|run| [run.start, run.end])
        .collect()
}

pub fn link(network: &Network, name: &str) -> Option<LinkRow> {
    let id = network.topology.link_id(name)?;
    let link = network.topology.link(id);
    let usage = network.ledger.link(id);
    let occupancy = Occupancy::of(link, usage).unwrap_or_default();
    let offered = link.offered().map(Bitmap::runs).unwrap_or_default();
    let used = usage
        .bookings
        .iter()
        .flat_map(|booking| held_on(link, booking));
    Some(LinkRow {
        id: link.name.clone(),
        from: link.from.clone(),
        to: link.to.clone(),
        up: network.topology.edge(id).status != Status::Down,
        length_km: link.length.and_then(|length| figure(length.0)),
        occupancy: figure(occupancy.percent()).unwrap_or(0.0),
        fragmentation: figure(occupancy.fragmentation()).unwrap_or(0.0),
        offered: starts_and_ends(offered),
        used: starts_and_ends(used),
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
    let holds = |booking: &&Booking| {
        let held = held_on(network.topology.link(id), booking);
        held.iter().any(|run| run.contains(&position))
    };
    let booking = network.ledger.link(id).bookings.iter().find(holds)?;
    Some(booking.holder.tunnel.clone())
}

pub fn tunnel(state: &State, name: &Name) -> Option<TunnelRow> {
    let summary = Summary::find(state, name)?;
    let tunnel = summary.tunnel;
    let request = tunnel.spec.request();
    let connection = tunnel.status.shown_connection();
    let signal = connection.and_then(|connection| signal_name(&connection.forward));
    let label = connection.map(|connection| &connection.forward.hops[0].label);
    Some(TunnelRow {
        name: name.clone(),
        network: tunnel.status.network.clone(),
        source: request.source.node.clone(),
        destination: request.destination.node.clone(),
        health: summary.health().name(),
        signal,
        slots: label.map(slots_of).unwrap_or_default(),
        ts_list: label.and_then(Label::odu).map(|odu| slot_list(&odu.slots)),
        gsnr_db: summary.gsnr_db().and_then(figure),
        margin_db: summary.margin_db(),
        why: summary.reason(),
    })
}

/// `None` for a path that has no route.
fn path_row(summary: Summary<'_>, path: &PathSpec) -> Option<PathRow> {
    let Summary { state, tunnel, .. } = summary;
    let topology = &state.network_of(tunnel)?.topology;
    let held = tunnel.status.of(path)?;
    let is_active = held
        .lsp
        .as_ref()
        .is_some_and(|lsp| tunnel.status.active == Some(lsp.id));
    let margin = path.request.wdm.margin;
    let report = PathReport::of(topology, held.connections().next()?, margin);
    let library = topology.library();
    let mode = report.mode.as_ref().and_then(|name| library.mode(name));
    let system_margin = mode.map_or(library.system_margin, |mode| {
        library.system_margin_for(mode)
    });
    Some(PathRow {
        name: path.name.clone(),
        role: match path.role {
            PathRole::Primary => "working",
            PathRole::Protects | PathRole::Idle => "protecting",
            PathRole::Restores(_) => "restoring",
        },
        is_active,
        is_set_up: held.lsp.is_some(),
        is_down: held.lsp.as_ref().is_some_and(|lsp| !lsp.health.is_up()),
        live_gsnr_db: summary.gsnr_db().and_then(figure).filter(|_| is_active),
        margin_db: summary.margin_db().filter(|_| is_active),
        system_margin_db: (system_margin + margin).0,
        path: report,
    })
}

pub fn paths(state: &State, name: &str) -> Vec<PathRow> {
    let Some(summary) = Summary::find(state, name) else {
        return Vec::new();
    };
    let paths = summary.tunnel.spec.paths.iter();
    paths.filter_map(|path| path_row(summary, path)).collect()
}
