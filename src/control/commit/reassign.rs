//! Finding a path for each LSP after an edit has renamed, removed or repurposed the one that it
//! had.

use super::conformity::Examiner;
use crate::control::protection::Leg;
use crate::control::spec::PathSpec;
use crate::control::status::{Lsp, PathStatus, Standing};
use crate::control::tunnel::Tunnel;

/// Holds the LSP that carries a tunnel's traffic while no path of the configuration will have it.
pub const ORPHAN: &str = "lightpath:retained";

/// An LSP that has been taken from its entry.
struct Displaced {
    lsp: Lsp,
    /// The entry, without its routes.
    home: PathStatus,
}

pub fn reassign(tunnel: &mut Tunnel, examiner: &Examiner<'_>) {
    if is_in_order(tunnel) {
        return;
    }
    let mut displaced = Vec::new();
    for path in &mut tunnel.status.paths {
        if let Some(lsp) = path.lsp.take() {
            let home = PathStatus {
                name: path.name.clone(),
                is_secondary: path.is_secondary,
                fallback: path.fallback.clone(),
                ..PathStatus::default()
            };
            displaced.push(Displaced { lsp, home });
        }
    }
    displaced.sort_by_key(|own| !tunnel.is_active(&own.lsp));
    let (secondaries, primaries): (Vec<_>, Vec<_>) =
        displaced.into_iter().partition(|own| own.home.is_secondary);

    // Which secondary paths count depends on the primary that has the LSP.
    for lsp in send_home(tunnel, primaries, &[Leg::Working]) {
        let heir = heir(tunnel, &lsp, &[Leg::Working], examiner);
        if let Some(path) = heir.or_else(|| vacant(tunnel, &[Leg::Working]).into_iter().next()) {
            tunnel.status.entry(&path).lsp = Some(lsp);
        }
    }
    let standby_legs = [Leg::Protecting, Leg::Restoring];
    for lsp in send_home(tunnel, secondaries, &standby_legs) {
        match heir(tunnel, &lsp, &standby_legs, examiner) {
            Some(path) => tunnel.status.entry(&path).lsp = Some(lsp),
            None if is_indispensable(tunnel, &lsp, examiner) => {
                keep_traffic_on(tunnel, lsp, examiner)
            }
            None => {}
        }
    }
}

/// Whether each LSP is the one LSP of a leg, on a path that may have it.
fn is_in_order(tunnel: &Tunnel) -> bool {
    let is_held_rightly = |leg: &Leg| {
        let Some((path, _)) = tunnel.held(*leg) else {
            return false;
        };
        tunnel
            .paths_of(*leg)
            .into_iter()
            .any(|allowed| std::ptr::eq(allowed, path))
    };
    let lsps = tunnel.status.paths.iter().filter(|path| path.lsp.is_some());
    Leg::ALL.iter().filter(|leg| is_held_rightly(leg)).count() == lsps.count()
}

/// The paths of those legs that have no LSP.
fn vacant(tunnel: &Tunnel, legs: &[Leg]) -> Vec<PathSpec> {
    let empty = legs.iter().filter(|leg| tunnel.lsp(**leg).is_none());
    empty
        .flat_map(|leg| tunnel.paths_of(*leg))
        .cloned()
        .collect()
}

/// Gives each LSP back to its own path. Returns those whose path cannot have them.
fn send_home(tunnel: &mut Tunnel, displaced: Vec<Displaced>, legs: &[Leg]) -> Vec<Lsp> {
    let mut homeless = Vec::new();
    for Displaced { lsp, home } in displaced {
        match vacant(tunnel, legs).iter().find(|path| home.is_of(path)) {
            Some(path) => tunnel.status.entry(path).lsp = Some(lsp),
            None => homeless.push(lsp),
        }
    }
    homeless
}

fn heir(tunnel: &Tunnel, lsp: &Lsp, legs: &[Leg], examiner: &Examiner<'_>) -> Option<PathSpec> {
    let mut paths = vacant(tunnel, legs).into_iter();
    paths.find(|path| examiner.conforming(tunnel, path, lsp).is_some())
}

/// Whether it carries traffic that is still wanted and has nowhere else to go.
fn is_indispensable(tunnel: &Tunnel, lsp: &Lsp, examiner: &Examiner<'_>) -> bool {
    let conforms =
        |(path, other): (&PathSpec, &Lsp)| examiner.conforming(tunnel, path, other).is_some();
    tunnel.is_active(lsp)
        && lsp.health.is_up()
        && !tunnel.paths_of(Leg::Working).is_empty()
        && !tunnel.usable_legs().any(conforms)
}

/// The LSP becomes the working one in place of the one that cannot serve, or else is retained.
fn keep_traffic_on(tunnel: &mut Tunnel, mut lsp: Lsp, examiner: &Examiner<'_>) {
    let mut adoptive = tunnel.clone();
    if let Some(failed) = tunnel.lsp(Leg::Working) {
        adoptive.status.drop_lsps(|other| other.id == failed.id);
    }
    if let Some(path) = heir(&adoptive, &lsp, &[Leg::Working], examiner) {
        adoptive.status.entry(&path).lsp = Some(lsp);
        *tunnel = adoptive;
        return;
    }
    lsp.standing = Standing::Retained;
    tunnel.status.paths.retain(|path| *path.name != *ORPHAN);
    tunnel.status.paths.push(PathStatus {
        name: ORPHAN.into(),
        is_secondary: true,
        lsp: Some(lsp),
        ..PathStatus::default()
    });
}

impl Tunnel {
    /// The legs that could take the traffic. One that no longer meets the configuration is no better
    /// than the orphan, which is not given up for it.
    pub(super) fn usable_legs(&self) -> impl Iterator<Item = (&PathSpec, &Lsp)> {
        let is_allowed =
            |leg: &Leg| *leg != Leg::Protecting || !self.status.orders.bars_protection();
        let held = Leg::ALL
            .into_iter()
            .filter(is_allowed)
            .filter_map(|leg| self.held(leg));
        held.filter(|(_, lsp)| lsp.health.is_up() && lsp.is_current())
    }

    pub(super) fn orphan(&self) -> Option<&Lsp> {
        let entry = self
            .status
            .paths
            .iter()
            .find(|path| *path.name == *ORPHAN)?;
        let has_path = self.spec.paths.iter().any(|path| entry.is_of(path));
        entry.lsp.as_ref().filter(|_| !has_path)
    }
}
