//! Drawing the conclusions from the readings so far. This runs on a snapshot.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use imbl::OrdMap;

use super::retention::{Kept, Upkeep, upkeep, worth_keeping};
use crate::calibration::{
    Fit, Level, SoftFailure, Spread, Witness, basis_of, digest_of, find_soft_failures,
    has_recovered,
};
use crate::control::measurements::{Measurements, Observed};
use crate::control::state::State;
use crate::network::{Name, Topology};
use crate::physics::{Correction, Db};

/// A correction is stored to this, and again only when it has moved by more.
const CORRECTION_STEP: Db = Db(0.01);
/// The same for its significant part. Each change of that reviews the tunnels on the link.
const SIGNIFICANT_STEP: Db = Db(0.1);
/// The same for the rise that an alarm states.
const RISE_STEP_DB: f64 = 0.1;

/// What a round replaces of a network's [`Observed`].
#[derive(Default, PartialEq)]
pub(super) struct Conclusions {
    pub corrections: OrdMap<Name, Correction>,
    pub significant_parts: OrdMap<Name, Correction>,
    pub spread: Option<Arc<Spread>>,
    /// The alarms that stood when the round began.
    pub former_soft_failures: OrdMap<Name, Arc<SoftFailure>>,
    pub soft_failures: OrdMap<Name, Arc<SoftFailure>>,
    pub has_receivers: bool,
}

/// Only what is to change.
pub struct Round {
    pub(super) upkeep: Vec<Upkeep>,
    pub(super) networks: Vec<(Name, Conclusions)>,
    /// Whether it has made a fit.
    pub has_fitted: bool,
    /// Whether it has left one to be made.
    pub owes_fit: bool,
}

impl Round {
    /// `now` is in milliseconds of the wall clock. A fit costs far more than the rest, and is made
    /// only with `may_fit`.
    pub fn on(state: &State, now: u64, may_fit: bool) -> Self {
        let kept = worth_keeping(state, now);
        let mut round = Self {
            upkeep: upkeep(state, &kept),
            networks: Vec::new(),
            has_fitted: false,
            owes_fit: false,
        };
        let mut stored = state.measurements.kept.clone();
        for upkeep in &round.upkeep {
            match &upkeep.left {
                Some(receivers) => stored.insert(upkeep.tunnel.clone(), receivers.clone()),
                None => stored.remove(&upkeep.tunnel),
            };
        }

        let with_receivers: BTreeSet<&Name> =
            kept.iter().map(|own| &own.receiver.sight.network).collect();
        let mut names = with_receivers.clone();
        names.extend(state.measurements.networks.keys());
        for name in names {
            let old = state.observed(name).cloned().unwrap_or_default();
            let mut new = Conclusions::default();
            if let Some(network) = state.networks.get(name) {
                let evidence = Measurements::evidence(&stored, &network.topology);
                new = Conclusions::standing(&old);
                if old.spread.as_ref().map_or(0, |own| own.basis) != basis_of(&evidence) {
                    round.owes_fit |= !may_fit;
                    round.has_fitted |= may_fit;
                    if may_fit {
                        new.adopt(Fit::to(&evidence));
                    }
                }
                new.soft_failures = soft_failures(&network.topology, &kept, &old);
                new.has_receivers = with_receivers.contains(name);
            }
            new.former_soft_failures = old.soft_failures.clone();
            if new.changes(&old) {
                round.networks.push((name.clone(), new));
            }
        }
        round
    }

    pub fn is_empty(&self) -> bool {
        self.upkeep.is_empty() && self.networks.is_empty()
    }
}

impl Conclusions {
    fn standing(observed: &Observed) -> Self {
        Self {
            corrections: observed.measured.corrections.clone(),
            significant_parts: observed.measured.significant_parts.clone(),
            spread: observed.spread.clone(),
            ..Self::default()
        }
    }

    fn changes(&self, old: &Observed) -> bool {
        self.corrections != old.measured.corrections
            || self.significant_parts != old.measured.significant_parts
            || self.spread != old.spread
            || self.soft_failures != old.soft_failures
            || (old.is_simulated && !self.has_receivers)
    }

    fn adopt(&mut self, fit: Fit) {
        self.spread = (!fit.corrections.is_empty()).then(|| Arc::new(fit.spread));
        follow(&mut self.corrections, fit.corrections, CORRECTION_STEP);
        follow(
            &mut self.significant_parts,
            fit.significant_parts,
            SIGNIFICANT_STEP,
        );
    }
}

/// Brings `stored` into line with `new`, but for the links that have moved by no more than `step`.
fn follow(stored: &mut OrdMap<Name, Correction>, new: BTreeMap<Name, Correction>, step: Db) {
    let former = stored.clone();
    for link in former.keys().filter(|link| !new.contains_key(*link)) {
        stored.remove(link);
    }
    for (link, new) in new {
        if former
            .get(&link)
            .is_none_or(|old| old.distance_to(new) > step)
        {
            stored.insert(link, new.rounded_to(step));
        }
    }
}

fn witness_of<'a>(kept: &Kept<'a>, topology: &Topology) -> Option<Witness<'a>> {
    let receiver = kept.receiver;
    let trend = receiver.trend.as_ref()?;
    // One that has lost its signal still shows how it fell, and cannot vouch for a link.
    let has_a_say =
        !matches!(receiver.level, Level::NoSignal | Level::ExcessiveBer) || trend.fell_at.is_some();
    let counts = kept.is_lit
        && kept.is_fresh
        && has_a_say
        && receiver.sight.network == *topology.name()
        && receiver.sight.is_unedited(topology);
    counts.then_some(Witness {
        tunnel: kept.tunnel,
        sight: &receiver.sight,
        trend,
        time: receiver.time,
    })
}

/// An alarm that stands keeps the time at which it began.
fn continued(mut new: SoftFailure, old: &Observed) -> Arc<SoftFailure> {
    let mut links = new.links.iter();
    let Some(standing) = links.find_map(|link| old.soft_failures.get(link)) else {
        return Arc::new(new);
    };
    new.since = standing.since;
    if (new.rise_db - standing.rise_db).abs() < RISE_STEP_DB {
        new.rise_db = standing.rise_db;
    }
    Arc::new(new)
}

fn soft_failures(
    topology: &Topology,
    kept: &[Kept<'_>],
    old: &Observed,
) -> OrdMap<Name, Arc<SoftFailure>> {
    let witnesses = kept.iter().filter_map(|own| witness_of(own, topology));
    let witnesses: Vec<Witness<'_>> = witnesses.collect();
    let threshold = topology.blueprint.monitoring.alarm_threshold;
    let is_alarmed = |link: &Name| old.soft_failures.contains_key(link);

    let mut by_link = OrdMap::new();
    let found = find_soft_failures(&witnesses, threshold, is_alarmed);
    let standing = standing_alarms(topology, witnesses, &found, old);
    for mut failure in found.into_iter().chain(standing) {
        failure.line_digest = Some(digest_of_lines(topology, &failure.links));
        let failure = continued(failure, old);
        for link in &failure.links {
            by_link.entry(link.clone()).or_insert(failure.clone());
        }
    }
    by_link
}

fn digest_of_lines(topology: &Topology, links: &[Name]) -> u32 {
    let configured = &topology.blueprint.links;
    digest_of(links.iter().map(|link| Some(&**configured.get(link)?)))
}

/// An alarm that is no longer `found` may only have lost its receivers. So it stands until its line
/// is edited, or the remaining receivers show that its link has recovered.
fn standing_alarms(
    topology: &Topology,
    mut witnesses: Vec<Witness<'_>>,
    found: &[SoftFailure],
    old: &Observed,
) -> Vec<SoftFailure> {
    let threshold = topology.blueprint.monitoring.alarm_threshold;
    // A fall that another alarm explains says nothing of this one's link.
    witnesses.retain(|witness| {
        found
            .iter()
            .all(|new| !new.tunnels.contains(witness.tunnel))
    });
    let mut standing = Vec::new();
    for (link, former) in &old.soft_failures {
        let is_found = found
            .iter()
            .flat_map(|new| &new.links)
            .any(|link| former.links.contains(link));
        let is_edited = former
            .line_digest
            .is_some_and(|lines| lines != digest_of_lines(topology, &former.links));
        let stands = |link: &&Name| {
            old.soft_failures.contains_key(*link)
                && topology.link_id(link).is_some()
                && !has_recovered(&witnesses, link, former.since, threshold)
        };
        if !is_found && !is_edited && stands(&link) {
            let links = former.links.iter().filter(stands).cloned().collect();
            standing.push(SoftFailure {
                links,
                ..SoftFailure::clone(former)
            });
        }
    }
    standing
}
