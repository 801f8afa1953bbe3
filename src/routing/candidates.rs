//! The signals that could carry a WDM request, best first.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::failure::{Failure, Reason};
use super::labels::dwdm_grids;
use super::request::WantedLabel;
use super::rules::Rules;
use crate::estimate::Transmitter;
use crate::hints::{did_you_mean, excerpt};
use crate::network::{Name, Optical, SLICE, Width, m_for};
use crate::physics::{Gbps, Mode};

/// 50 GHz.
const USUAL_M: u16 = 4;
const MAX_CARRIERS: usize = 255;

#[derive(Clone, Debug)]
pub struct Candidate {
    pub optical: Optical,
    pub transmitter: Option<Transmitter>,
    /// Of each carrier's centre from the first one's.
    pub offsets: SmallVec<[i32; 4]>,
    pub width: Width,
}

impl Candidate {
    pub fn carriers(&self) -> u16 {
        self.offsets.len() as u16
    }

    /// What its carriers carry together, if their mode is known.
    pub fn rate(&self) -> Option<Gbps> {
        Some(
            self.transmitter
                .as_ref()?
                .mode
                .rate
                .times(self.offsets.len()),
        )
    }

    pub fn describe(&self) -> String {
        let width = 2.0 * f64::from(self.optical.m) * SLICE.ghz();
        let size = if self.offsets.len() == 1 {
            format!("{width} GHz")
        } else {
            format!("{} x {width} GHz", self.offsets.len())
        };
        self.optical
            .mode
            .as_ref()
            .map_or(size.clone(), |mode| format!("{size} for mode {mode}"))
    }
}

/// A mode of the library, or one that only a transponder lists and that has no figures.
struct Choice {
    name: Option<Name>,
    mode: Option<Arc<Mode>>,
}

pub fn candidates(rules: &Rules<'_>) -> Result<Vec<Candidate>, Failure> {
    let (mut found, mut first_fault) = (Vec::new(), None);
    for choice in choices(rules)? {
        match shapes(rules, &choice) {
            Ok(shapes) => found.extend(shapes),
            Err(fault) => {
                first_fault = first_fault.or(Some(format!(
                    "{} {fault}",
                    choice
                        .name
                        .map_or("the signal".into(), |name| format!("mode {name}"))
                )))
            }
        }
    }
    if !rules.request.wdm.modes_in_order {
        let key = |candidate: &Candidate| {
            let mode = candidate
                .transmitter
                .as_ref()
                .map(|transmitter| &transmitter.mode);
            let spectrum = f64::from(
                candidate.offsets.last().copied().unwrap_or(0) + 2 * i32::from(candidate.optical.m),
            );
            let speed = if rules.request.rate.is_some() {
                0.0
            } else {
                mode.map_or(0.0, |mode| mode.rate.0)
            };
            [
                f64::from(mode.is_none()),
                -speed,
                spectrum,
                candidate.offsets.len() as f64,
                mode.map_or(0.0, |mode| mode.required_osnr.0),
            ]
        };
        found.sort_by(|a, b| {
            key(a)
                .partial_cmp(&key(b))
                .unwrap_or(std::cmp::Ordering::Equal)
        });
    }
    match found.is_empty() {
        true => Err(Failure::new(
            Reason::NoMode,
            first_fault.unwrap_or_else(|| {
                "the request and its transponders have no mode in common".into()
            }),
        )),
        false => Ok(found),
    }
}

fn choices(rules: &Rules<'_>) -> Result<Vec<Choice>, Failure> {
    let (library, demand) = (rules.topology.library(), &rules.request.wdm);
    let transponders = || rules.transponders.iter().flatten();
    let pinned = rules
        .constraints
        .pins
        .iter()
        .flat_map(|pin| pin.sides.iter().flatten())
        .map(|side| &side.modes[..]);
    let asked: SmallVec<[&[Name]; 4]> = std::iter::once(&demand.modes[..])
        .chain(pinned)
        .filter(|list| !list.is_empty())
        .collect();
    let offered = || {
        transponders()
            .flat_map(|transponder| {
                [
                    &transponder.modes[..],
                    transponder.configured_mode.as_slice(),
                ]
            })
            .filter(|list| !list.is_empty())
    };
    let is_known =
        |name: &Name| library.mode(name).is_some() || offered().any(|list| list.contains(name));
    if let Some(name) = asked
        .iter()
        .flat_map(|list| list.iter())
        .find(|name| !is_known(name))
    {
        let hint = did_you_mean(name, library.modes.iter().map(|mode| &*mode.name));
        return Err(Failure::new(
            Reason::NoMode,
            format!(
                "network {} has no mode {:?}{hint}",
                rules.topology.name(),
                excerpt(name)
            ),
        ));
    }
    if demand.bit_stuffing && transponders().any(|transponder| !transponder.bit_stuffing) {
        return Err(Failure::new(
            Reason::NoMode,
            "bit stuffing is asked for, and a transponder does not support it",
        ));
    }
    let lists: SmallVec<[&[Name]; 4]> = asked.into_iter().chain(offered()).collect();
    Ok(match lists.first() {
        Some(first) => {
            let allowed = first
                .iter()
                .filter(|name| lists.iter().all(|list| list.contains(name)));
            allowed
                .map(|name| Choice {
                    name: Some(name.clone()),
                    mode: library.mode(name).cloned(),
                })
                .collect()
        }
        None if library.modes.is_empty() => vec![Choice {
            name: None,
            mode: None,
        }],
        None => library
            .modes
            .iter()
            .map(|mode| Choice {
                name: Some(mode.name.clone()),
                mode: Some(mode.clone()),
            })
            .collect(),
    })
}

fn check_mode(rules: &Rules<'_>, mode: &Mode) -> Result<(), String> {
    let demand = &rules.request.wdm;
    let lacks_fec = |types: &[Name]| {
        !types.is_empty() && mode.fec.as_ref().is_some_and(|fec| !types.contains(fec))
    };
    if rules
        .transponders
        .iter()
        .flatten()
        .any(|transponder| lacks_fec(&transponder.fec_types))
    {
        return Err("uses a FEC that a transponder does not support".into());
    }
    if demand.bit_stuffing && mode.bit_stuffing == Some(false) {
        return Err("cannot do bit stuffing".into());
    }
    let power = demand.tx_power.unwrap_or(mode.tx_power);
    if mode.tx_limits.allow(power) {
        Ok(())
    } else {
        Err(format!("cannot send at {:.1} dBm", power.0))
    }
}

/// The ways to lay out one mode's carriers, or why there is none.
fn shapes(rules: &Rules<'_>, choice: &Choice) -> Result<Vec<Candidate>, String> {
    let (demand, mode) = (&rules.request.wdm, choice.mode.as_deref());
    mode.map_or(Ok(()), |mode| check_mode(rules, mode))?;
    let labels = || {
        rules
            .constraints
            .labels
            .iter()
            .filter(|rule| !rule.excludes)
            .map(|rule| &rule.label)
    };
    let pinned: Option<&WantedLabel> = labels().find(
        |label| matches!(label, WantedLabel::Flexi { centres, .. } | WantedLabel::Dwdm(centres) if centres.len() > 1),
    );
    let lanes = rules
        .constraints
        .pins
        .iter()
        .flat_map(|pin| pin.sides.iter().flatten())
        .map(|side| side.transceivers.len())
        .max()
        .unwrap_or(0);
    let needed = mode
        .zip(rules.request.rate)
        .map_or(1, |(mode, rate)| mode.carriers_for(rate));
    let count = match pinned {
        Some(WantedLabel::Flexi { centres, .. } | WantedLabel::Dwdm(centres)) => centres.len(),
        _ if lanes > 0 => lanes,
        _ => needed,
    };
    if needed > count.min(MAX_CARRIERS) {
        return Err(format!(
            "needs {needed} carriers for that rate, and {} can be had",
            count.min(MAX_CARRIERS)
        ));
    }
    // One slot that is pinned for several carriers holds them all.
    let share = if pinned.is_some() { 1 } else { count as u16 };
    let given = labels()
        .find_map(|label| {
            if let WantedLabel::Flexi { m, .. } = label {
                m.map(|m| m / share)
            } else {
                None
            }
        })
        .or(demand.m);
    let own = mode.map(|mode| m_for(mode.slot_width));
    let at_ends = rules
        .constraints
        .end_labels
        .iter()
        .flatten()
        .flatten()
        .filter_map(|set| set.spectrum.as_ref()?.least_widths().min())
        .max();
    let m = given.or(own).or(at_ends).unwrap_or(USUAL_M);
    if m < own.unwrap_or(1) {
        return Err(format!(
            "needs {} GHz per carrier, more than the {} GHz given",
            f64::from(own.unwrap_or(1)) * 12.5,
            f64::from(m) * 12.5
        ));
    }
    let spaced = |pitch: u16| {
        (0..count as i32)
            .map(|index| index * 2 * i32::from(pitch))
            .collect()
    };
    let layouts: Vec<SmallVec<[i32; 4]>> = match pinned {
        Some(WantedLabel::Flexi { centres, .. }) => {
            vec![centres.iter().map(|n| n - centres[0]).collect()]
        }
        Some(WantedLabel::Dwdm(channels)) => dwdm_grids(rules.topology, None)
            .iter()
            .map(|m| {
                channels
                    .iter()
                    .map(|n| (n - channels[0]) * 2 * i32::from(*m))
                    .collect()
            })
            .collect(),
        _ if count == 1 => vec![smallvec![0]],
        _ => std::iter::once(m)
            .chain(
                rules
                    .topology
                    .least_widths
                    .iter()
                    .copied()
                    .filter(|wider| *wider > m || own.or(given).is_none() && *wider < m),
            )
            .map(spaced)
            .collect(),
    };
    let optical = Optical {
        mode: choice.name.clone(),
        m,
        guard: demand.guard,
        delta_power: demand.delta_power,
        tx_power: demand.tx_power,
        full_load: demand.full_load,
    };
    let candidate = |offsets: SmallVec<[i32; 4]>| {
        let most = offsets
            .windows(2)
            .map(|pair| ((pair[1] - pair[0]) / 2).min(u16::MAX.into()) as u16)
            .min()
            .unwrap_or(u16::MAX);
        let elastic = own.or(given).or(at_ends).is_none();
        let width = Width {
            m: if elastic { m.min(most).max(1) } else { m },
            elastic,
            max_m: most,
            guard: demand.guard,
        };
        (width.m <= most).then(|| Candidate {
            transmitter: Transmitter::new(rules.topology, &optical),
            optical: optical.clone(),
            offsets,
            width,
        })
    };
    Some(
        layouts
            .into_iter()
            .filter_map(candidate)
            .collect::<Vec<_>>(),
    )
    .filter(|shapes| !shapes.is_empty())
    .ok_or_else(|| "is wider than the pinned carriers are apart".into())
}
