//! Which receivers are kept, and when they are stored again.
//!
//! A receiver whose LSP has gone still tells of its links. It stays while they have few others, so
//! the evidence is bounded by the size of the network, however many tunnels come and go.

use std::collections::{BTreeSet, HashMap};

use crate::calibration::{Level, Receiver};
use crate::control::measurements::Receivers;
use crate::control::shared::Shared;
use crate::control::state::State;
use crate::network::{Name, Topology};

/// A former receiver goes once each of its links has so many that are lit or newer.
const ENOUGH_FOR_A_LINK: usize = 2;
/// Thirty days.
const MAX_EVIDENCE_AGE_MS: u64 = 30 * 86_400_000;

/// A change to the stored receivers of one tunnel. `None` is none at all.
pub struct Upkeep {
    pub tunnel: Name,
    /// The latest, when the round began.
    pub seen: Option<Shared<Receivers>>,
    /// What was stored then.
    pub stored: Option<Shared<Receivers>>,
    pub left: Option<Shared<Receivers>>,
}

/// A receiver that is worth keeping.
pub struct Kept<'a> {
    pub tunnel: &'a Name,
    pub receiver: &'a Receiver,
    /// Its LSP is still there, and has light.
    pub is_lit: bool,
    /// Its last reading is not stale.
    pub is_fresh: bool,
    max_age_ms: u64,
}

fn is_lit(state: &State, topology: &Topology, tunnel: &Name, receiver: &Receiver) -> bool {
    let Some(status) = state.tunnels.get(tunnel).map(|own| &own.status) else {
        return false;
    };
    let lit = status.lsps().filter(|lsp| lsp.is_lit);
    let mut routes = lit.filter_map(|lsp| lsp.connection.route(receiver.direction));
    status.network.as_ref() == Some(topology.name())
        && routes.any(|route| receiver.sight.is_of(topology, route))
}

fn judge<'a>(
    state: &State,
    tunnel: &'a Name,
    receiver: &'a Receiver,
    now: u64,
) -> Option<Kept<'a>> {
    let topology = &state.networks.get(&receiver.sight.network)?.topology;
    let max_age_ms = topology.blueprint.monitoring.max_age.as_millis() as u64;
    let age_ms = now.saturating_sub(receiver.time);
    let kept = Kept {
        tunnel,
        receiver,
        is_lit: is_lit(state, topology, tunnel, receiver),
        is_fresh: age_ms <= max_age_ms,
        max_age_ms,
    };
    let is_evidence = || {
        receiver.trend.is_some()
            && age_ms <= MAX_EVIDENCE_AGE_MS
            && receiver.sight.is_unedited(topology)
    };
    ((kept.is_lit && kept.is_fresh) || is_evidence()).then_some(kept)
}

/// In the order of their tunnels.
pub fn worth_keeping(state: &State, now: u64) -> Vec<Kept<'_>> {
    let mut all = Vec::new();
    for (tunnel, receivers) in &state.measurements.latest {
        let each = receivers.all.iter();
        all.extend(each.filter_map(|receiver| judge(state, tunnel, receiver, now)));
    }
    if all.iter().all(|kept| kept.is_lit) {
        return all;
    }

    all.sort_by_key(|kept| (!kept.is_lit, std::cmp::Reverse(kept.receiver.time)));
    let mut counts = HashMap::<(&Name, &Name), usize>::new();
    all.retain(|kept| {
        let sight = &kept.receiver.sight;
        let links = || sight.link_names().map(|link| (&sight.network, link));
        let has_few = |link| {
            counts
                .get(&link)
                .is_none_or(|count| *count < ENOUGH_FOR_A_LINK)
        };
        let stays = kept.is_lit || links().any(has_few);
        if stays && kept.receiver.trend.is_some() {
            for link in links() {
                *counts.entry(link).or_default() += 1;
            }
        }
        stays
    });
    // The receivers of a tunnel lie side by side, so their addresses give back their order.
    all.sort_by_key(|kept| (kept.tunnel, std::ptr::from_ref(kept.receiver)));
    all
}

impl Kept<'_> {
    fn has_fallen_silent(&self) -> bool {
        !self.is_fresh && self.receiver.level != Level::Silent
    }

    fn as_stored(&self) -> Receiver {
        let mut receiver = self.receiver.clone();
        if !self.is_fresh {
            receiver.level = Level::Silent;
        }
        receiver
    }
}

/// The tunnels whose stored receivers no longer stand for those in `kept`.
pub fn upkeep(state: &State, kept: &[Kept<'_>]) -> Vec<Upkeep> {
    let latest = &state.measurements.latest;
    let stored = &state.measurements.kept;
    let mut changes = Vec::new();
    let mut gone: BTreeSet<&Name> = latest.keys().chain(stored.keys()).collect();
    for own in kept.chunk_by(|a, b| a.tunnel == b.tunnel) {
        let tunnel = own[0].tunnel;
        gone.remove(tunnel);
        let seen = latest.get(tunnel);
        let is_whole = seen.is_some_and(|seen| seen.all.len() == own.len());
        // Another replica must hear of a reading well before it would take it for stale.
        let stands = |(new, old): (&Kept<'_>, &Receiver)| {
            !new.has_fallen_silent() && new.receiver.is_close_to(old, new.max_age_ms / 4)
        };
        let is_stored = stored.get(tunnel).is_some_and(|stored| {
            stored.all.len() == own.len() && own.iter().zip(&stored.all).all(stands)
        });
        if !(is_whole && is_stored) {
            let left = Receivers {
                all: own.iter().map(Kept::as_stored).collect(),
                moved_at: seen.map_or(0, |seen| seen.moved_at),
            };
            changes.push(Upkeep {
                tunnel: tunnel.clone(),
                seen: seen.cloned(),
                stored: stored.get(tunnel).cloned(),
                left: Some(Shared::new(left)),
            });
        }
    }
    changes.extend(gone.into_iter().map(|tunnel| Upkeep {
        tunnel: tunnel.clone(),
        seen: latest.get(tunnel).cloned(),
        stored: stored.get(tunnel).cloned(),
        left: None,
    }));
    changes
}
