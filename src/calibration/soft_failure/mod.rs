//! Finding the link whose noise has risen, from the receivers that have fallen together.
//!
//! If a link's noise grows by the factor `1 + e`, a receiver that has the share `s` of its noise
//! from there falls by `10 log(1 + s e)`. The link for which one `e` explains the falls best is
//! named, the receivers that it explains are set aside, and the search goes on.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::sight::Sight;
use super::trend::Trend;
use crate::network::Name;
use crate::physics::Db;

/// One receiver that falls alone may be a bad receiver.
const LEAST_FALLEN: usize = 2;
/// A fall is visible from so many standard deviations.
const VISIBLE: f64 = 2.0;
/// The most that one receiver adds to the support, which is a sum of squared deviations.
const MAX_SAY: f64 = 16.0;
/// Five standard deviations, since every link is tried after every reading.
const LEAST_SUPPORT: f64 = 25.0;
/// Another link explains the falls as well if its support is within this.
const AS_GOOD: f64 = 6.0;
/// The shares are those of the data sheet, so a fall is foreseen only to this part of itself.
const SHARE_ERROR: f64 = 0.3;
/// An alarm that stands needs only this part of the rise and the support.
const HYSTERESIS: f64 = 0.5;

/// The wander of a deviation, as a standard deviation: assumed, and its bounds.
const DEFAULT_WANDER_DB: f64 = 0.14;
const LEAST_WANDER_DB: f64 = 0.05;
const MOST_WANDER_DB: f64 = 0.5;

/// A receiver that is lit, and whose readings are fresh.
#[derive(Clone, Copy)]
pub struct Witness<'a> {
    pub tunnel: &'a Name,
    pub sight: &'a Sight,
    pub trend: &'a Trend,
    /// Of its last reading.
    pub time: u64,
}

impl Witness<'_> {
    /// What turns the data sheet's shares into those at its baseline. Noise that the estimate does
    /// not account for is put down to the links, as the fit does.
    fn share_scale(&self) -> f64 {
        const LEAST_SCALE: f64 = 0.25;

        let of_links: f64 = self.sight.links.iter().map(|own| own.share().total()).sum();
        let noise = Db(-self.trend.baseline_db).ratio();
        ((noise - 1.0 + of_links) / (noise * of_links)).max(LEAST_SCALE)
    }
}

/// This is stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SoftFailure {
    /// The fault is on one of these, and the readings cannot tell on which.
    pub links: Vec<Name>,
    /// Of the link's noise. Among several, it is the least that would explain the falls.
    pub rise_db: f64,
    /// Those that have fallen.
    pub tunnels: Vec<Name>,
    pub since: u64,
    /// A digest of the lines of `links` as they were configured. An edit of them ends the alarm.
    #[serde(default)]
    pub line_digest: Option<u32>,
}

/// A witness, as one link sees it.
#[derive(Clone, Copy)]
struct Testimony {
    witness: usize,
    share: f64,
    fall_db: f64,
    wander_db: f64,
}

impl Testimony {
    fn has_fallen(&self) -> bool {
        self.fall_db > VISIBLE * self.wander_db
    }

    fn foreseen_db(&self, growth: f64) -> f64 {
        Db::of(1.0 + self.share * growth).0
    }

    /// How much better the growth explains it than no growth does.
    fn support_for(&self, growth: f64) -> f64 {
        let foreseen_db = self.foreseen_db(growth);
        let leeway_db = self.wander_db.hypot(SHARE_ERROR * foreseen_db);
        let misfit = |db: f64, sigma_db: f64| (db / sigma_db).powi(2).min(MAX_SAY);
        misfit(self.fall_db, self.wander_db) - misfit(self.fall_db - foreseen_db, leeway_db)
    }
}

/// What the witnesses of a link say of it.
struct Verdict {
    rise_db: f64,
    support: f64,
    /// Whether two in three of those that should have fallen have.
    is_agreed: bool,
    fallen: BTreeSet<usize>,
}

impl Verdict {
    fn of(testimonies: &[Testimony]) -> Self {
        let growth = median_growth(testimonies).max(0.0);
        let should_fall = |own: &&Testimony| own.foreseen_db(growth) > VISIBLE * own.wander_db;
        let expected = testimonies.iter().filter(should_fall);
        let agreeing = expected.clone().filter(|own| own.has_fallen()).count();
        let fallen = testimonies.iter().filter(|own| own.has_fallen());
        Self {
            rise_db: Db::of(1.0 + growth).0,
            support: testimonies.iter().map(|own| own.support_for(growth)).sum(),
            is_agreed: agreeing >= LEAST_FALLEN && 3 * agreeing >= 2 * expected.count(),
            fallen: fallen.map(|own| own.witness).collect(),
        }
    }
}

/// Each testimony is weighted by how well it can tell.
fn median_growth(testimonies: &[Testimony]) -> f64 {
    let growth = |own: &Testimony| (Db(own.fall_db).ratio() - 1.0) / own.share;
    let weight = |own: &Testimony| own.share / own.wander_db;
    let mut sorted = testimonies.to_vec();
    sorted.sort_by(|a, b| growth(a).total_cmp(&growth(b)));

    let mut left = sorted.iter().map(weight).sum::<f64>() / 2.0;
    let middle = sorted.iter().find(|own| {
        left -= weight(own);
        left <= 0.0
    });
    middle.map_or(0.0, growth)
}

/// By mode. Receivers wander up as far as down, and no fault hides among those that have risen.
fn wander_by_mode<'a>(witnesses: &[Witness<'a>]) -> BTreeMap<&'a Name, f64> {
    let mut squares = BTreeMap::<&Name, Vec<f64>>::new();
    for witness in witnesses {
        let assumed = || vec![DEFAULT_WANDER_DB.powi(2); 2];
        let of_mode = squares.entry(&witness.sight.mode).or_insert_with(assumed);
        let rise_db = -witness.trend.fall_db();
        if rise_db > -LEAST_WANDER_DB / 10.0 {
            of_mode.push(rise_db.min(MOST_WANDER_DB).powi(2));
        }
    }
    let root_mean = |own: Vec<f64>| (own.iter().sum::<f64>() / own.len() as f64).sqrt();
    let modes = squares.into_iter();
    modes
        .map(|(mode, own)| (mode, root_mean(own).max(LEAST_WANDER_DB)))
        .collect()
}

/// From one reading to the next. A few receivers may all have fallen, and so do not tell.
fn usual_jitter_db(witnesses: &[Witness<'_>]) -> f64 {
    const ENOUGH_RECEIVERS: usize = 12;
    /// The standard deviation of a normal variable, over the median of its size.
    const PER_MEDIAN: f64 = 1.48;

    let heard_twice = witnesses.iter().filter(|own| own.trend.changes > 0);
    let mut jitters: Vec<f64> = heard_twice.map(|own| own.trend.jitter_db).collect();
    if jitters.len() < ENOUGH_RECEIVERS {
        return DEFAULT_WANDER_DB;
    }
    let middle = jitters.len() / 2;
    PER_MEDIAN * *jitters.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// Links that have the same witnesses.
#[derive(Default)]
struct Group<'a> {
    links: Vec<&'a Name>,
    /// With the sums of the links' shares.
    testimonies: Vec<Testimony>,
    of_noisiest: Vec<Testimony>,
}

impl Group<'_> {
    /// The rise is what one link would need. With the fewest witnesses it is that of all the links
    /// together, since sound paths wander by half a decibel.
    fn verdict(&self) -> Verdict {
        let mut verdict = Verdict::of(&self.testimonies);
        if verdict.fallen.len() > LEAST_FALLEN {
            verdict.rise_db = Verdict::of(&self.of_noisiest).rise_db;
        }
        verdict
    }
}

struct Inquiry<'a> {
    witnesses: &'a [Witness<'a>],
    /// Only the links that enough fallen receivers lie behind.
    by_link: BTreeMap<&'a Name, Vec<Testimony>>,
}

impl<'a> Inquiry<'a> {
    fn new(witnesses: &'a [Witness<'a>]) -> Self {
        let wander = wander_by_mode(witnesses);
        let jitter_db = usual_jitter_db(witnesses);
        let mut by_link = BTreeMap::<&Name, Vec<Testimony>>::new();
        for (index, witness) in witnesses.iter().enumerate() {
            let of_mode = wander.get(&witness.sight.mode).copied();
            let wander_db = witness
                .trend
                .fall_noise_db(jitter_db)
                .max(of_mode.unwrap_or_default());
            let scale = witness.share_scale();
            let noisy = witness.sight.links.iter();
            for link in noisy.filter(|link| link.share().total() > 0.0) {
                by_link.entry(link.name()).or_default().push(Testimony {
                    witness: index,
                    share: link.share().total() * scale,
                    fall_db: witness.trend.fall_db(),
                    wander_db,
                });
            }
        }
        let mut inquiry = Self { witnesses, by_link };
        inquiry.set_aside(&BTreeSet::new());
        inquiry
    }

    fn set_aside(&mut self, explained: &BTreeSet<usize>) {
        self.by_link.retain(|_, testimonies| {
            testimonies.retain(|own| !explained.contains(&own.witness));
            testimonies.iter().filter(|own| own.has_fallen()).count() >= LEAST_FALLEN
        });
    }

    fn groups(&self) -> Vec<Group<'a>> {
        let mut groups = BTreeMap::<Vec<usize>, Group<'a>>::new();
        for (link, testimonies) in &self.by_link {
            let witnesses = testimonies.iter().map(|own| own.witness).collect();
            let group = groups.entry(witnesses).or_default();
            if group.links.is_empty() {
                group.testimonies.clone_from(testimonies);
            } else {
                for (sum, own) in group.testimonies.iter_mut().zip(testimonies) {
                    sum.share += own.share;
                }
            }
            let shares = |all: &[Testimony]| all.iter().map(|own| own.share).sum::<f64>();
            if shares(testimonies) > shares(&group.of_noisiest) {
                group.of_noisiest.clone_from(testimonies);
            }
            group.links.push(link);
        }
        groups.into_values().collect()
    }

    /// Whether the fault could as well be there. Who has not been heard since `onset` has no say.
    fn is_as_likely(&self, group: &Group<'_>, best: &Verdict, onset: u64) -> bool {
        let mut heard = group.testimonies.clone();
        heard.retain(|own| self.witnesses[own.witness].time >= onset);
        let verdict = Verdict::of(&heard);
        verdict.fallen.is_superset(&best.fallen) && verdict.support >= best.support - AS_GOOD
    }

    fn next_failure(
        &mut self,
        leniency: impl Fn(&Group<'_>) -> f64,
        threshold: Db,
    ) -> Option<SoftFailure> {
        let groups = self.groups();
        let verdicts = groups.iter().map(|group| (group, group.verdict()));
        let (culprit, best) = verdicts
            .filter(|(group, verdict)| {
                verdict.is_agreed
                    && verdict.rise_db >= threshold.0 * leniency(group)
                    && verdict.support >= LEAST_SUPPORT * leniency(group)
            })
            .max_by(|a, b| a.1.support.total_cmp(&b.1.support))?;

        let fallen = || best.fallen.iter().map(|index| &self.witnesses[*index]);
        let onsets = fallen().map(|own| own.trend.fell_at.unwrap_or(own.time));
        let since = onsets.min().unwrap_or_default();
        let mut links: BTreeSet<&Name> = culprit.links.iter().copied().collect();
        for group in groups
            .iter()
            .filter(|own| self.is_as_likely(own, &best, since))
        {
            links.extend(&group.links);
        }
        let tunnels: BTreeSet<&Name> = fallen().map(|own| own.tunnel).collect();
        let failure = SoftFailure {
            links: links.into_iter().cloned().collect(),
            rise_db: best.rise_db,
            tunnels: tunnels.into_iter().cloned().collect(),
            since,
            line_digest: None,
        };
        self.set_aside(&best.fallen);
        Some(failure)
    }
}

/// Whether the receivers behind a link show that its noise is back where it was before `onset`.
/// One that has not been heard since, or was first heard later, cannot show that.
pub fn has_recovered(witnesses: &[Witness<'_>], link: &Name, onset: u64, threshold: Db) -> bool {
    let testimony = |(index, witness): (usize, &Witness<'_>)| {
        let seen = witness
            .sight
            .links
            .iter()
            .find(|seen| seen.name() == link)?;
        let share = seen.share().total() * witness.share_scale();
        (share > 0.0 && witness.trend.since <= onset && witness.time >= onset).then_some(
            Testimony {
                witness: index,
                share,
                fall_db: witness.trend.fall_db(),
                wander_db: DEFAULT_WANDER_DB,
            },
        )
    };
    let testimonies: Vec<Testimony> = witnesses.iter().enumerate().filter_map(testimony).collect();
    !testimonies.is_empty() && Verdict::of(&testimonies).rise_db < HYSTERESIS * threshold.0
}

/// The best supported first. `is_alarmed` says which links have an alarm already.
pub fn find_soft_failures(
    witnesses: &[Witness<'_>],
    threshold: Db,
    is_alarmed: impl Fn(&Name) -> bool,
) -> Vec<SoftFailure> {
    let leniency = |group: &Group<'_>| {
        if group.links.iter().any(|link| is_alarmed(link)) {
            HYSTERESIS
        } else {
            1.0
        }
    };
    let mut inquiry = Inquiry::new(witnesses);
    std::iter::from_fn(|| inquiry.next_failure(leniency, threshold)).collect()
}

#[cfg(test)]
mod tests;
