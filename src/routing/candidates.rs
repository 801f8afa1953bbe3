//! The signals that could carry a WDM request, best first.

use std::cmp::Ordering;

use smallvec::{SmallVec, smallvec};

use super::failure::{Failure, Reason};
use super::label_rules::dwdm_grids;
use super::modes::{ModeChoice, allowed_modes, check_mode};
use super::request::WantedLabel;
use super::rules::Rules;
use crate::estimate::Transmitter;
use crate::network::{Optical, Width, m_for, width_of};
use crate::physics::{Db, Gbps, Mode};

/// 50 GHz.
const DEFAULT_M: u16 = 4;
pub const MAX_CARRIERS: usize = 255;

/// Of each carrier's centre from the first one's, in slices.
type Offsets = SmallVec<[i32; 4]>;

/// A mode with a layout of its carriers. Only the frequency of the first carrier is still open.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub optical: Optical,
    /// `None` for a mode without figures, whose margin is not checked.
    pub transmitter: Option<Transmitter>,
    pub offsets: Offsets,
    pub width: Width,
}

impl Candidate {
    pub fn carriers(&self) -> u16 {
        self.offsets.len() as u16
    }

    /// From the first carrier's centre to the last one's, in slices.
    pub fn span(&self) -> i32 {
        self.offsets.last().copied().unwrap_or(0)
    }

    pub fn mode(&self) -> Option<&Mode> {
        Some(&self.transmitter.as_ref()?.mode)
    }

    /// What its carriers carry together, if their mode is known.
    pub fn rate(&self) -> Option<Gbps> {
        Some(self.mode()?.rate.times(self.offsets.len()))
    }

    pub fn describe(&self) -> String {
        let width = width_of(self.optical.m).ghz();
        let size = match self.carriers() {
            1 => format!("{width} GHz"),
            carriers => format!("{carriers} x {width} GHz"),
        };
        match &self.optical.mode {
            Some(mode) => format!("{size} for mode {mode}"),
            None => size,
        }
    }
}

/// The order in which candidates are tried. Fields are compared from the top.
#[derive(PartialEq, PartialOrd)]
struct Rank {
    lacks_figures: bool,
    /// Where no rate is asked for, the fastest comes first.
    negated_rate: f64,
    slices: i32,
    carriers: u16,
    required_osnr: Db,
}

impl Rank {
    fn of(candidate: &Candidate, rules: &Rules<'_>) -> Self {
        let mode = candidate.mode();
        // Several carriers that only make up a minimum rate are chosen by their spectrum.
        let has_extra_carriers = rules.context.min_rate.is_some() && candidate.carriers() > 1;
        Self {
            lacks_figures: mode.is_none(),
            negated_rate: match mode {
                Some(mode) if rules.request.rate.is_none() && !has_extra_carriers => -mode.rate.0,
                _ => 0.0,
            },
            slices: candidate.span() + 2 * i32::from(candidate.optical.m),
            carriers: candidate.carriers(),
            required_osnr: mode.map_or(Db(0.0), |mode| mode.required_osnr),
        }
    }
}

/// Never empty.
pub fn candidates(rules: &Rules<'_>) -> Result<Vec<Candidate>, Failure> {
    let mut candidates = Vec::new();
    let mut first_fault = None;
    for choice in allowed_modes(rules)? {
        match candidates_of(rules, &choice) {
            Ok(own) => candidates.extend(own),
            Err(_) if first_fault.is_some() => {}
            Err(fault) => {
                first_fault = Some(match choice.name {
                    Some(name) => format!("mode {name} {fault}"),
                    None => format!("the signal {fault}"),
                });
            }
        }
    }
    if candidates.is_empty() {
        let none_in_common = "the request and its transponders have no mode in common";
        let detail = first_fault.as_deref().unwrap_or(none_in_common);
        return Err(Failure::new(Reason::NoMode, detail));
    }
    if !rules.request.wdm.modes_in_order {
        let rank = |candidate: &Candidate| Rank::of(candidate, rules);
        candidates.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(Ordering::Equal));
    }
    Ok(candidates)
}

/// As many as a label or the pinned lanes have, else as many as the rate needs.
fn carrier_count(
    rules: &Rules<'_>,
    mode: Option<&Mode>,
    pinned: Option<&WantedLabel>,
) -> Result<usize, String> {
    let rates = rules.request.rate.into_iter().chain(rules.context.min_rate);
    let needed = match (mode, rates.reduce(Gbps::max)) {
        (Some(mode), Some(rate)) => mode.carriers_for(rate),
        _ => 1,
    };
    let sides = rules.constraints.pinned_sides();
    let lanes = sides.map(|side| side.transceivers.len()).max().unwrap_or(0);
    let count = match pinned {
        Some(label) => label.carriers(),
        None if lanes > 0 => lanes,
        None => needed,
    };
    let max_carriers = count.min(MAX_CARRIERS);
    if needed > max_carriers {
        return Err(format!(
            "needs {needed} carriers for that rate, and {max_carriers} can be had"
        ));
    }
    Ok(count)
}

/// The m of each carrier that the request states. `sharers` is how many carriers one label holds.
fn given_m(rules: &Rules<'_>, sharers: u16) -> Option<u16> {
    let of_label = rules
        .constraints
        .wanted_labels()
        .find_map(|label| match label {
            WantedLabel::Flexi { m, .. } => *m,
            _ => None,
        });
    of_label.map(|m| m / sharers).or(rules.request.wdm.m)
}

/// The least m that the label restrictions at both ends allow.
fn m_at_ends(rules: &Rules<'_>) -> Option<u16> {
    let ends = rules.constraints.end_labels.iter();
    let sets = ends.flat_map(|end| [&end.forward, &end.reverse]).flatten();
    sets.filter_map(|set| set.spectrum.as_ref()?.least_widths().min())
        .max()
}

/// Evenly spaced, each in a slot of this m.
fn side_by_side(count: usize, m: u16) -> Offsets {
    (0..count as i32)
        .map(|index| index * 2 * i32::from(m))
        .collect()
}

/// Labels that are `pitch` slices apart.
fn offsets_of(labels: &[i32], pitch: i32) -> Offsets {
    labels
        .iter()
        .map(|label| (label - labels[0]) * pitch)
        .collect()
}

/// The widest slot in which no carrier overlaps the next.
fn max_m(offsets: &[i32]) -> u16 {
    let halves = offsets.windows(2).map(|pair| (pair[1] - pair[0]) / 2);
    halves
        .map(|m| m.min(u16::MAX.into()) as u16)
        .min()
        .unwrap_or(u16::MAX)
}

/// The ways to lay out one mode's carriers. The error completes a sentence about the mode.
fn candidates_of(rules: &Rules<'_>, choice: &ModeChoice) -> Result<Vec<Candidate>, String> {
    let mode = choice.mode.as_deref();
    if let Some(mode) = mode {
        check_mode(rules, mode)?;
    }
    let pinned = rules
        .constraints
        .wanted_labels()
        .find(|label| label.carriers() > 1);
    let count = carrier_count(rules, mode, pinned)?;

    let rate = mode
        .map(|mode| mode.rate.times(count))
        .or(rules.request.rate);
    if let Some(tributaries) = rules.context.tributaries
        && !rate.is_some_and(|rate| tributaries.fit_into(rate))
    {
        return Err("would make an OTN link without room for all the ODUs on this one".into());
    }
    // One slot that is pinned for several carriers holds them all.
    let given = given_m(rules, if pinned.is_some() { 1 } else { count as u16 });
    let of_mode = mode.map(|mode| m_for(mode.slot_width));
    let stated = given.or(of_mode);
    let required = stated.or_else(|| m_at_ends(rules));
    let m = required.unwrap_or(DEFAULT_M);
    let min_m = of_mode.unwrap_or(1);
    if m < min_m {
        let needed = width_of(min_m).ghz();
        let given = width_of(m).ghz();
        return Err(format!(
            "needs {needed} GHz per carrier, more than the {given} GHz given"
        ));
    }

    let layouts: Vec<Offsets> = match pinned {
        Some(WantedLabel::Flexi { centres, .. }) => vec![offsets_of(centres, 1)],
        Some(WantedLabel::Dwdm(channels)) => {
            let grids = dwdm_grids(rules.topology, None).into_iter();
            grids
                .map(|m| offsets_of(channels, 2 * i32::from(m)))
                .collect()
        }
        _ if count == 1 => vec![smallvec![0]],
        _ => {
            // Some link may insist on another width, and then the carriers must be spaced for it.
            let may_be_needed = |other: &u16| *other > m || (stated.is_none() && *other < m);
            let others = rules
                .topology
                .least_widths
                .iter()
                .copied()
                .filter(may_be_needed);
            let pitches = std::iter::once(m).chain(others);
            pitches.map(|pitch| side_by_side(count, pitch)).collect()
        }
    };

    let demand = &rules.request.wdm;
    let optical = Optical {
        mode: choice.name.clone(),
        m,
        guard: demand.guard,
        delta_power: demand.delta_power,
        tx_power: demand.tx_power,
        full_load: demand.full_load,
        spacing: demand.spacing,
    };
    let elastic = required.is_none();
    let mut candidates = Vec::new();
    for offsets in layouts {
        let max_m = max_m(&offsets);
        let m = if elastic { m.min(max_m).max(1) } else { m };
        if m <= max_m {
            candidates.push(Candidate {
                transmitter: Transmitter::new(rules.topology, &optical),
                optical: optical.clone(),
                offsets,
                width: Width {
                    m,
                    elastic,
                    max_m,
                    guard: demand.guard,
                },
            });
        }
    }
    if candidates.is_empty() {
        return Err("is wider than the pinned carriers are apart".into());
    }
    Ok(candidates)
}
