//! Taking in a change of configuration, and the passing of time.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::work::Commit;
use crate::control::changes::Changes;
use crate::control::protection::{Leg, Orders};
use crate::control::spec::{PathRole, PathSpec, SharedSrlgs, TunnelSpec};
use crate::control::status::{Move, Status};
use crate::control::tunnel::Tunnel;
use crate::network::{Name, PerDirection};
use crate::routing::{Assignment, Request, WantedLabel};

impl Commit<'_> {
    pub fn configure(&mut self, changes: Changes) {
        for (name, blueprint) in changes.networks {
            let topology = blueprint.map(|blueprint| self.state.joined(&name, blueprint));
            self.replace_topology(&name, topology);
        }
        for (name, spec) in changes.tunnels {
            match (self.tunnel(&name), spec) {
                (_, None) => self.put(&name, None),
                (None, Some(spec)) => self.add(&name, spec),
                (Some(old), Some(spec)) if *old.spec != spec => self.edit(&name, &old, spec),
                (Some(_), Some(_)) => {}
            }
        }
    }

    fn add(&mut self, name: &Name, spec: TunnelSpec) {
        let status = Status {
            unknown_places: spec.optional_places().map(ToString::to_string).collect(),
            ..Status::default()
        };
        let spec = Arc::new(spec);
        self.await_tunnel(name);
        self.put(name, Some(Tunnel { spec, status }));
        self.schedule(name);
    }

    fn edit(&mut self, name: &Name, old: &Tunnel, spec: TunnelSpec) {
        let mut status = old.status.clone();
        status.unknown_places = unknown_places(old, &spec);
        if spec.is_disabled && !old.spec.is_disabled {
            status.orders = Orders::default();
        }
        if old.spec.reoptimize_every != spec.reoptimize_every {
            status.reoptimize_at = None;
        }
        if asks_for_another_signal(&old.spec, &spec) {
            status.failures_in_a_row = PerDirection::default();
            status.seeks_new_signal = status.holds_anything() || status.active.is_some();
        }
        if let Some(wanted) = move_for_edit(old, &spec) {
            status.ask_for(wanted);
        }
        let spec = Arc::new(spec);
        self.cancel_jobs_of(name);
        self.await_tunnel(name);
        self.put(name, Some(Tunnel { spec, status }));
        let review = self.review_later(name);
        review.is_whole = true;
        review.is_edit = true;
    }

    pub fn tick(&mut self) {
        for name in self.state.due(self.now) {
            self.review_later(&name).is_timer = true;
        }
    }
}

/// A place that the old spec knew stays known, even if it has been deleted since.
fn unknown_places(old: &Tunnel, spec: &TunnelSpec) -> Vec<String> {
    let mut known: BTreeSet<String> = old
        .spec
        .optional_places()
        .map(ToString::to_string)
        .collect();
    for place in &old.status.unknown_places {
        known.remove(place);
    }
    let places = spec.optional_places().map(ToString::to_string);
    places.filter(|place| !known.contains(place)).collect()
}

/// Whether the edit names other ends, modes, carriers or another rate for a primary path.
pub(super) fn asks_for_another_signal(old: &TunnelSpec, new: &TunnelSpec) -> bool {
    let carriers = |request: &Request| {
        let labels = request.forward.wanted_labels();
        labels.map(WantedLabel::carriers).fold(1, usize::max)
    };
    let is_alike = |old: &Request, new: &Request| {
        old.source == new.source
            && old.destination == new.destination
            && old.rate == new.rate
            && old.wdm.modes == new.wdm.modes
            && old.forward.mode == new.forward.mode
            && old.forward.pins == new.forward.pins
            && carriers(old) == carriers(new)
    };
    let mut primaries = new.paths.iter().filter(|path| !path.is_secondary());
    old.network != new.network
        || primaries.any(|path| {
            let before = old.path(&path.name, false).unwrap_or(&old.paths[0]);
            !is_alike(&before.request, &path.request)
        })
}

/// An edit of a preference leaves every LSP valid, and yet asks for a better one.
fn move_for_edit(old: &Tunnel, spec: &TunnelSpec) -> Option<Move> {
    let mut wanted = None;
    for (before, _) in Leg::ALL.into_iter().filter_map(|leg| old.held(leg)) {
        let Some(after) = spec.path(&before.name, before.is_secondary()) else {
            continue;
        };
        let assignment = after.request.wdm.assignment;
        if assignment != before.request.wdm.assignment && assignment != Assignment::Random {
            wanted = wanted.max(Some(Move::Relabel));
        }
        if after.request.forward.objective != before.request.forward.objective {
            wanted = wanted.max(Some(Move::Resteer));
        }
    }
    let (before, _) = old.held(Leg::Working)?;
    let after = spec.path(&before.name, false).unwrap_or(&spec.paths[0]);
    let protection = |spec: &TunnelSpec, primary: &PathSpec| {
        let partner = spec
            .partner_of(primary)
            .filter(|path| path.role == PathRole::Protects)?;
        Some((
            partner.disjointness_from(primary, SharedSrlgs::Avoided),
            partner.request.forward.clone(),
        ))
    };
    let asked = protection(spec, after);
    if asked.is_some() && asked != protection(&old.spec, before) {
        wanted = wanted.max(Some(Move::MakeWay));
    }
    wanted
}
