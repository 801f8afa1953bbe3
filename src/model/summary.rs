//! How a tunnel fares, and the facts of the LSP that carries its traffic.

use super::report::figure;
use crate::control::{Health, Lsp, Network, Origin, PathSpec, State, Tunnel};
use crate::estimate::{assess, live_gsnr};
use crate::network::{Name, Route, Signal, Status, Topology, frequency_of, width_of};
use crate::physics::Db;
use crate::routing::{Failure, Reason};

/// The `summary` in `yang/lightpath-optical.yang` describes each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TunnelHealth {
    Ok,
    Degraded,
    Unprotected,
    Retained,
    Failed,
    Blocked,
    Disabled,
}

impl TunnelHealth {
    pub const ALL: [Self; 7] = [
        Self::Ok,
        Self::Degraded,
        Self::Unprotected,
        Self::Retained,
        Self::Failed,
        Self::Blocked,
        Self::Disabled,
    ];

    /// One that is both degraded and unprotected counts as degraded.
    pub fn of(tunnel: &Tunnel) -> Self {
        match tunnel.status.active_lsp() {
            None if tunnel.spec.is_disabled || only_computes(tunnel) => Self::Disabled,
            None => Self::Blocked,
            Some(lsp) if !lsp.health.is_up() => Self::Failed,
            Some(lsp) if !lsp.is_in_service() => Self::Retained,
            Some(lsp) if lsp.health == Health::Degraded => Self::Degraded,
            Some(_) if exposure(tunnel).is_some() => Self::Unprotected,
            Some(_) => Self::Ok,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Degraded => "degraded",
            Self::Unprotected => "unprotected",
            Self::Retained => "retained",
            Self::Failed => "failed",
            Self::Blocked => "blocked",
            Self::Disabled => "disabled",
        }
    }
}

/// It shows routes, and is never set up.
pub(super) fn only_computes(Tunnel { spec, .. }: &Tunnel) -> bool {
    let sets_up = |path: &PathSpec| !path.compute_only && !path.is_secondary();
    matches!(spec.origin, Origin::Kept(_)) || !spec.paths.iter().any(sets_up)
}

/// Why no standby could take over from the active LSP of a protected tunnel.
enum Exposure<'a> {
    Frozen,
    LockedOut,
    /// A path of the pair has no LSP, or has one that shares a risk with the other.
    Unserved(&'a Failure),
    StandbyDown(&'a Lsp),
    NoStandby,
}

/// Whether no standby could take over. False for a tunnel that asks for no protection.
pub fn is_exposed(tunnel: &Tunnel) -> bool {
    exposure(tunnel).is_some()
}

fn exposure(Tunnel { spec, status }: &Tunnel) -> Option<Exposure<'_>> {
    spec.protection?;
    if status.orders.is_frozen {
        return Some(Exposure::Frozen);
    }
    if status.orders.bars_protection() {
        return Some(Exposure::LockedOut);
    }

    let pair = spec.paths.iter().filter(|path| path.is_of_pair());
    let pair = pair.filter_map(|path| status.of(path));
    let mut standbys = Vec::new();
    for path in pair.clone() {
        let Some(lsp) = &path.lsp else { continue };
        if let Some(fault) = &path.fault {
            return Some(Exposure::Unserved(&fault.failure));
        }
        if status.active != Some(lsp.id) {
            standbys.push(lsp);
        }
    }
    if standbys.iter().any(|lsp| lsp.is_in_service()) {
        return None;
    }
    let last_fault = pair.rev().find_map(|path| path.fault.as_ref());
    Some(match (standbys.first(), last_fault) {
        (Some(lsp), _) => Exposure::StandbyDown(lsp),
        (None, Some(fault)) => Exposure::Unserved(&fault.failure),
        (None, None) => Exposure::NoStandby,
    })
}

impl Exposure<'_> {
    fn describe(&self, topology: &Topology) -> String {
        match self {
            Self::Frozen => "the protection group is frozen".into(),
            Self::LockedOut => "the protecting path is locked out".into(),
            Self::Unserved(failure) => failure.detail.clone(),
            Self::StandbyDown(lsp) => match cause_of_outage(topology, lsp) {
                Some(cause) => format!("the other path is down, since {cause}"),
                None => "the other path no longer meets the configuration".into(),
            },
            Self::NoStandby => "no other path is set up".into(),
        }
    }
}

/// `None` for an LSP that is up.
pub(super) fn cause_of_outage(topology: &Topology, lsp: &Lsp) -> Option<String> {
    match lsp.health {
        Health::Good | Health::Degraded => None,
        Health::Failed => Some("the signal has degraded below what its receiver needs".into()),
        Health::Cut => {
            let mut links = lsp.connection.links();
            let down = links.find(|link| topology.edge(*link).status == Status::Down);
            Some(match down {
                Some(link) => format!("link {} is down", topology.link(link).name),
                None => "a transponder or client port is down".into(),
            })
        }
    }
}

/// Why an LSP that holds its resources carries nothing.
pub(super) fn outage(topology: &Topology, lsp: &Lsp) -> Option<Failure> {
    let cause = cause_of_outage(topology, lsp)?;
    let reason = match lsp.health {
        Health::Cut => Reason::NoRoute,
        _ => Reason::NoMargin,
    };
    let detail = format!("{cause}; the path keeps its slot");
    Some(Failure::new(reason, detail))
}

/// Why a tunnel is down, in a line. `None` if it is up, or is meant to be down.
pub fn trouble(state: &State, tunnel: &Tunnel) -> Option<String> {
    if tunnel.status.is_up() {
        return None;
    }
    let mut causes = Vec::new();
    if let Some(network) = state.network_of(tunnel)
        && let Some(lsp) = tunnel.status.active_lsp()
        && let Some(failure) = outage(&network.topology, lsp)
    {
        causes.push(failure.detail);
    }
    causes.extend(tunnel.status.faults().map(|failure| failure.detail.clone()));
    (!causes.is_empty()).then(|| causes.join("; "))
}

/// Why a tunnel that is up is not well. `None` if it is.
fn weakness(state: &State, tunnel: &Tunnel) -> Option<String> {
    let topology = &state.network_of(tunnel)?.topology;
    let mut causes = Vec::new();
    if tunnel.status.active_lsp()?.health == Health::Degraded {
        causes.push(match margin_db(state, tunnel) {
            Some(db) => format!("it lacks {:.2} dB of its margin", -db),
            None => "it has lost its margin".into(),
        });
    }
    causes.extend(exposure(tunnel).map(|exposure| exposure.describe(topology)));
    (!causes.is_empty()).then(|| causes.join("; "))
}

/// Why its health is not ok.
pub(super) fn reason(state: &State, tunnel: &Tunnel) -> Option<String> {
    match TunnelHealth::of(tunnel) {
        TunnelHealth::Ok => None,
        TunnelHealth::Degraded | TunnelHealth::Unprotected => weakness(state, tunnel),
        TunnelHealth::Disabled if tunnel.spec.is_disabled => Some("it is set to be down".into()),
        TunnelHealth::Disabled => {
            trouble(state, tunnel).or_else(|| Some("it only computes a path".into()))
        }
        _ => trouble(state, tunnel).or_else(|| Some("its search has not ended yet".into())),
    }
}

pub(super) fn lowest(values: impl Iterator<Item = Db>) -> Option<f64> {
    figure(values.reduce(Db::min)?.0)
}

/// Of the active LSP's worse direction, with the channels that are lit now.
pub fn live_gsnr_db(state: &State, tunnel: &Tunnel) -> Option<f64> {
    let Network { topology, ledger } = state.network_of(tunnel)?;
    let lsp = tunnel.status.active_lsp().filter(|lsp| lsp.is_lit)?;
    let routes = lsp.connection.routes();
    let each = routes.filter_map(|route| live_gsnr(topology, ledger, route));
    each.reduce(Db::min)
        .map(|db| db.0)
        .filter(|db| db.is_finite())
}

/// Of the active LSP's worse direction, unless it is cut.
pub(super) fn margin_db(state: &State, tunnel: &Tunnel) -> Option<f64> {
    let topology = &state.network_of(tunnel)?.topology;
    let lsp = tunnel.status.active_lsp()?;
    if lsp.health == Health::Cut {
        return None;
    }
    let own = tunnel.spec.request().wdm.margin;
    let routes = lsp.connection.routes();
    let qualities = routes.filter_map(|route| assess(topology, route));
    lowest(qualities.map(|quality| quality.margin - own))
}

/// The mode or the ODU type.
pub(super) fn signal_name(route: &Route) -> Option<Name> {
    match &route.signal {
        Signal::Optical(optical) => optical.mode.clone(),
        Signal::Odu(odu) => Some(odu.name().into()),
    }
}

/// The fields are the leaves of `summary`, but for the live GSNR, which neighbours change too.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub health: TunnelHealth,
    pub reason: Option<String>,
    pub route: Vec<Name>,
    pub mode_name: Option<Name>,
    pub traffic_gbps: Option<f64>,
    pub frequency_thz: Option<f64>,
    pub width_ghz: Option<f64>,
    pub margin_db: Option<f64>,
}

impl Summary {
    pub fn of(state: &State, tunnel: &Tunnel) -> Self {
        let mut summary = Self {
            health: TunnelHealth::of(tunnel),
            reason: reason(state, tunnel),
            route: Vec::new(),
            mode_name: None,
            traffic_gbps: None,
            frequency_thz: None,
            width_ghz: None,
            margin_db: margin_db(state, tunnel),
        };
        if let Some(lsp) = tunnel.status.active_lsp()
            && let Some(network) = state.network_of(tunnel)
        {
            let route = &lsp.connection.forward;
            summary.route = network.topology.nodes_along(route.links());
            summary.mode_name = signal_name(route);
            summary.traffic_gbps = figure(lsp.rate.0).filter(|gbps| *gbps > 0.0);
            summary.add_spectrum(route);
        }
        summary
    }

    fn add_spectrum(&mut self, route: &Route) {
        let slots = || route.carriers().iter().map(|placed| placed.slot);
        let low = slots().map(|slot| slot.slices().start).min();
        let high = slots().map(|slot| slot.slices().end).max();
        let Some((low, high)) = low.zip(high) else {
            return;
        };
        let middle = (frequency_of(low).thz() + frequency_of(high).thz()) / 2.0;
        self.frequency_thz = Some((middle * 1e6).round() / 1e6);
        self.width_ghz = Some(slots().map(|slot| width_of(slot.m).ghz()).sum());
    }
}
