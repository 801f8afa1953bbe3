//! How a tunnel fares, and the facts of the LSP that carries its traffic.
//!
//! The tree, the commands, the metrics, the web view and what-if all ask [`Summary`], so one label
//! means one figure everywhere.

use std::collections::BTreeSet;

use super::outage::{cause_of_outage, cause_of_weak_reception, outage};
use super::report::figure;
use crate::calibration::Level;
use crate::control::{
    Command, Grade, Health, Lsp, Network, Origin, PathSpec, State, Thresholds, Tunnel,
};
use crate::estimate::{assess, live_gsnr};
use crate::network::{Direction, Name, Route, Signal, Topology, frequency_of, width_of};
use crate::physics::Db;

/// The `summary` in `yang/lightpath-optical.yang` describes each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "kebab-case")]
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
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// One tunnel in one state. Each figure is worked out when it is asked for, and is that of the
/// active LSP's worse direction.
#[derive(Clone, Copy)]
pub struct Summary<'a> {
    pub state: &'a State,
    pub name: &'a Name,
    pub tunnel: &'a Tunnel,
}

/// The mode or the ODU type.
pub(super) fn signal_name(route: &Route) -> Option<Name> {
    match &route.signal {
        Signal::Optical(optical) => optical.mode.clone(),
        Signal::Odu(odu) => Some(odu.name().into()),
    }
}

/// Whether a reading or the calibration says so, although neither has failed the LSP.
fn is_below_required_osnr(topology: &Topology, lsp: &Lsp) -> bool {
    let is_below = |route: &Route| {
        let needs = Thresholds::for_route(topology, route, Db(0.0))?;
        Some(assess(topology, route)?.margin + needs.with_margins < needs.required)
    };
    lsp.grade() == Grade::BelowRequired
        || (lsp.health == Health::Degraded
            && lsp
                .connection
                .routes()
                .any(|route| is_below(route) == Some(true)))
}

impl<'a> Summary<'a> {
    pub fn find(state: &'a State, name: &str) -> Option<Self> {
        let (name, tunnel) = state.tunnels.get_key_value(name)?;
        Some(Self {
            state,
            name,
            tunnel,
        })
    }

    pub fn all(state: &'a State) -> impl Iterator<Item = Self> {
        let tunnels = state.tunnels.iter();
        tunnels.map(move |(name, tunnel)| Self {
            state,
            name,
            tunnel,
        })
    }

    fn active(self) -> Option<(&'a Topology, &'a Lsp)> {
        let network = self.state.network_of(self.tunnel)?;
        Some((&network.topology, self.tunnel.status.active_lsp()?))
    }

    /// Whether it shows routes, and is never set up.
    fn only_computes(self) -> bool {
        let spec = &self.tunnel.spec;
        let sets_up = |path: &PathSpec| !path.compute_only && !path.is_secondary();
        matches!(spec.origin, Origin::Kept(_)) || !spec.paths.iter().any(sets_up)
    }

    pub fn carries_traffic(self) -> bool {
        self.tunnel.status.carries_traffic()
    }

    /// `up`, `down`, `disabled`, or `planned` for one that only computes.
    pub fn state_name(self) -> &'static str {
        if self.carries_traffic() {
            "up"
        } else if self.tunnel.spec.is_disabled {
            "disabled"
        } else if self.only_computes() {
            "planned"
        } else {
            "down"
        }
    }

    /// A tunnel that is both degraded and unprotected counts as degraded.
    pub fn health(self) -> TunnelHealth {
        let tunnel = self.tunnel;
        match tunnel.status.active_lsp() {
            None if tunnel.spec.is_disabled || self.only_computes() => TunnelHealth::Disabled,
            None => TunnelHealth::Blocked,
            Some(lsp) if !lsp.health.is_up() => TunnelHealth::Failed,
            Some(lsp) if !lsp.is_current() => TunnelHealth::Retained,
            Some(lsp) if lsp.health == Health::Degraded || tunnel.is_too_slow(lsp) => {
                TunnelHealth::Degraded
            }
            Some(_) if self.degraded_wavelengths().next().is_some() => TunnelHealth::Degraded,
            Some(_) if self.why_unprotected().is_some() => TunnelHealth::Unprotected,
            Some(_) => TunnelHealth::Ok,
        }
    }

    /// The wavelengths under its active LSP that have lost their margin, in either direction.
    fn degraded_wavelengths(self) -> impl Iterator<Item = &'a Name> {
        self.active().into_iter().flat_map(|(topology, lsp)| {
            let underlays = lsp
                .connection
                .links()
                .filter_map(|link| topology.link(link).underlay.as_ref());
            underlays
                .filter(|below| below.is_degraded)
                .map(|below| &below.tunnel)
        })
    }

    /// Whether a standby could take over all of the traffic, whichever link or risk group fails.
    pub fn is_protected(self) -> bool {
        self.tunnel.spec.protection.is_some()
            && self.carries_traffic()
            && self.why_unprotected().is_none()
    }

    /// Why no standby could take over. `None` for a tunnel that asks for no protection.
    pub(super) fn why_unprotected(self) -> Option<String> {
        let Tunnel { spec, status } = self.tunnel;
        spec.protection?;
        let (topology, active) = self.active()?;
        if status.orders.is_frozen {
            return Some("the protection group is frozen".into());
        }
        if status.orders.bars_protection() {
            return Some("the protecting path is locked out".into());
        }

        let pair = spec.paths.iter().filter(|path| path.is_of_pair());
        let pair = pair.filter_map(|path| status.of(path));
        let mut held = pair.clone().filter(|path| path.lsp.is_some());
        if let Some(fault) = held.find_map(|path| path.fault.as_ref()) {
            return Some(fault.failure.detail.clone());
        }
        if let Some(misplacement) = self.tunnel.misplacement_of_protection(topology) {
            return Some(format!(
                "the protecting path {}",
                misplacement.describe(topology)
            ));
        }

        let flaw_of = |standby: &Lsp| match cause_of_outage(topology, standby) {
            Some(cause) => Some(format!("the other path is down, since {cause}")),
            None if !standby.is_current() => {
                Some("the other path no longer meets the configuration".into())
            }
            None if is_below_required_osnr(topology, standby) => {
                Some("the other path has less than the required OSNR".into())
            }
            None if self.tunnel.is_too_slow(standby) => {
                Some("the other path carries less than the tunnel's rate".into())
            }
            // A restoration LSP is placed by the working one, and may lie beside the protecting one.
            None if active.is_stand_in => self
                .tunnel
                .risk_shared_with_active(standby, topology)
                .map(|risk| {
                    format!(
                        "the other path shares {} with this one",
                        risk.describe(topology)
                    )
                }),
            None => None,
        };
        let standbys = pair.clone().filter_map(|path| path.lsp.as_ref());
        let flaws = standbys.filter(|lsp| lsp.id != active.id).map(flaw_of);
        let first_flaw = flaws.collect::<Option<Vec<String>>>()?.into_iter().next();
        let last_fault = || {
            Some(
                pair.rev()
                    .find_map(|path| path.fault.as_ref())?
                    .failure
                    .detail
                    .clone(),
            )
        };
        Some(
            first_flaw
                .or_else(last_fault)
                .unwrap_or_else(|| "no other path is set up".into()),
        )
    }

    /// Why its health is not ok.
    pub fn reason(self) -> Option<String> {
        let or = |text: &str| Some(self.why_down_or_retained().unwrap_or_else(|| text.into()));
        match self.health() {
            TunnelHealth::Ok => None,
            TunnelHealth::Degraded | TunnelHealth::Unprotected => self.why_not_well(),
            TunnelHealth::Disabled if self.tunnel.spec.is_disabled => {
                Some("it is set to be down".into())
            }
            TunnelHealth::Disabled => or("it only computes a path"),
            _ => or("its search has not ended yet"),
        }
    }

    /// Why it is down or retained, in a line. `None` if it is neither, or is meant to be down.
    pub fn why_down_or_retained(self) -> Option<String> {
        let status = &self.tunnel.status;
        if status.is_in_service() {
            return None;
        }
        let outage = self
            .active()
            .and_then(|(topology, lsp)| outage(topology, lsp));
        let mut causes = Vec::from_iter(outage.map(|failure| failure.detail));
        if status.suspect_receiver().is_some() {
            causes.push("another route has read as badly, so its transceiver is suspect".into());
        }
        causes.extend(status.faults().map(|failure| failure.detail.clone()));
        causes.dedup();
        (!causes.is_empty()).then(|| causes.join("; "))
    }

    /// Why a tunnel that is up is not well. `None` if it is.
    fn why_not_well(self) -> Option<String> {
        let (topology, lsp) = self.active()?;
        let mut causes = Vec::from_iter(cause_of_weak_reception(topology, lsp));
        let degraded: BTreeSet<&Name> = self.degraded_wavelengths().collect();
        causes.extend(
            degraded
                .iter()
                .map(|name| format!("its wavelength {name} has lost its margin")),
        );
        if lsp.health == Health::Degraded && causes.is_empty() {
            causes.push(match self.modelled_margin().and_then(|db| figure(db.0)) {
                Some(db) => format!("it lacks {:.2} dB of its margin", -db),
                None => "it has lost its margin".into(),
            });
        }
        if let Some((rate, whole)) = lsp.line_rate.zip(self.tunnel.min_rate())
            && self.tunnel.is_too_slow(lsp)
        {
            causes.push(format!("it carries {} of its {} Gbit/s", rate.0, whole.0));
        }
        causes.extend(self.why_unprotected());
        (!causes.is_empty()).then(|| causes.join("; "))
    }

    /// The protection commands that stand until they are cleared.
    pub fn standing_commands(self) -> Vec<&'static str> {
        let orders = self.tunnel.status.orders;
        let command = orders.command.map(|command| match command {
            Command::ManualToWorking => "manual-switch-to-working",
            Command::ManualToProtecting => "manual-switch",
            Command::Forced => "forced-switch",
            Command::LockoutOfProtection => "lockout-of-protection",
        });
        let lockout = orders.locks_out_normal.then_some("lockout-of-normal");
        let freeze = orders.is_frozen.then_some("freeze");
        [command, lockout, freeze].into_iter().flatten().collect()
    }

    /// How many of its LSPs readings have failed.
    pub fn failed_lsps(self) -> usize {
        let lsps = self.tunnel.status.lsps();
        lsps.filter(|lsp| lsp.grade() == Grade::Failed).count()
    }

    pub fn route(self) -> Vec<Name> {
        let nodes = |(topology, lsp): (&Topology, &Lsp)| {
            topology.nodes_along(lsp.connection.forward.links())
        };
        self.active().map(nodes).unwrap_or_default()
    }

    pub fn mode_name(self) -> Option<Name> {
        signal_name(&self.active()?.1.connection.forward)
    }

    pub fn traffic_gbps(self) -> Option<f64> {
        let (_, lsp) = self.active()?;
        let usable = self.tunnel.usable_rate(lsp).unwrap_or(lsp.rate);
        figure(lsp.rate.min(usable).0).filter(|gbps| *gbps > 0.0)
    }

    /// The middle of all its carriers on the first link.
    pub fn frequency_thz(self) -> Option<f64> {
        let carriers = self.active()?.1.connection.forward.carriers();
        let slices = carriers.iter().map(|placed| placed.slot.slices());
        let low = slices.clone().map(|slices| slices.start).min()?;
        let high = slices.map(|slices| slices.end).max()?;
        let middle = (frequency_of(low).thz() + frequency_of(high).thz()) / 2.0;
        Some((middle * 1e6).round() / 1e6)
    }

    pub fn width_ghz(self) -> Option<f64> {
        let carriers = self.active()?.1.connection.forward.carriers();
        let widths = carriers.iter().map(|placed| width_of(placed.slot.m).ghz());
        widths.reduce(|sum, ghz| sum + ghz)
    }

    /// The GSNR with the channels that are lit now.
    pub fn gsnr_db(self) -> Option<f64> {
        let Network { topology, ledger } = self.state.network_of(self.tunnel)?;
        let lsp = self.tunnel.status.active_lsp().filter(|lsp| lsp.is_lit)?;
        let routes = lsp.connection.routes();
        let each = routes.filter_map(|route| live_gsnr(topology, ledger, route));
        Some(each.reduce(Db::min)?.0).filter(|db| db.is_finite())
    }

    /// The last reading. `None` if a direction has no signal.
    pub fn measured_gsnr_db(self) -> Option<f64> {
        let (topology, lsp) = self.active().filter(|(_, lsp)| lsp.health != Health::Cut)?;
        let mut readings = Vec::new();
        for direction in Direction::BOTH {
            match self.state.last_level(self.name, topology, lsp, direction) {
                Level::GsnrDb(db) => readings.push(db),
                Level::NoSignal | Level::ExcessiveBer => return None,
                Level::BetterThanCurve | Level::Silent => {}
            }
        }
        readings.into_iter().reduce(f64::min)
    }

    /// Whether its readings come from no network.
    pub fn is_simulated(self) -> bool {
        let network = self.tunnel.status.network.as_ref();
        let observed = network.and_then(|network| self.state.observed(network));
        observed.is_some_and(|observed| observed.is_simulated)
    }

    /// The lesser of the model's margin and the measured one. `None` without a signal.
    pub fn margin_db(self) -> Option<f64> {
        let (topology, lsp) = self.active().filter(|(_, lsp)| lsp.health != Health::Cut)?;
        let mut margins = Vec::from_iter(self.modelled_margin());
        for (direction, route) in Direction::BOTH.into_iter().zip(lsp.connection.routes()) {
            let reception = lsp.reception[direction];
            let measured_db = match self.state.last_level(self.name, topology, lsp, direction) {
                Level::GsnrDb(db) => Some(db),
                Level::ExcessiveBer => None,
                // A grade outlasts the reading that has brought it about.
                _ => reception.gsnr_db,
            };
            if measured_db.is_none() && reception.grade > Grade::LacksMargin {
                return None;
            }
            let thresholds = Thresholds::for_route(topology, route, self.tunnel_margin());
            let measured = measured_db.zip(thresholds);
            margins.extend(measured.map(|(db, thresholds)| Db(db) - thresholds.with_margins));
        }
        figure(margins.into_iter().reduce(Db::min)?.0)
    }

    fn tunnel_margin(self) -> Db {
        self.tunnel.spec.request().wdm.margin
    }

    /// The margin with the band full and at end of life.
    fn modelled_margin(self) -> Option<Db> {
        let (topology, lsp) = self.active()?;
        let routes = lsp.connection.routes();
        let qualities = routes.filter_map(|route| assess(topology, route));
        let margins = qualities.map(|quality| quality.margin - self.tunnel_margin());
        margins.reduce(Db::min)
    }
}
