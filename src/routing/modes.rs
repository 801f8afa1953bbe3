//! The transceiver modes that a request and its transponders all allow.

use std::sync::Arc;

use smallvec::SmallVec;

use super::failure::{Failure, Reason};
use super::rules::Rules;
use crate::hints::{did_you_mean, excerpt};
use crate::network::{Library, Name, Transponder};
use crate::physics::Mode;

/// A mode of the library, or one that only a transponder lists and that has no figures. In a
/// network without modes it has no name either.
#[derive(Default)]
pub struct ModeChoice {
    pub name: Option<Name>,
    pub mode: Option<Arc<Mode>>,
}

/// Each list that is not empty restricts the modes to its own.
type Lists<'a> = SmallVec<[&'a [Name]; 4]>;

fn asked_for<'a>(rules: &Rules<'a>) -> Lists<'a> {
    let mut lists = Lists::new();
    lists.push(&rules.request.wdm.modes);
    lists.push(rules.constraints.mode.as_slice());
    lists.extend(rules.context.keep_mode.map(std::slice::from_ref));
    for side in rules.constraints.pinned_sides() {
        lists.push(&side.modes);
    }
    lists.retain(|list| !list.is_empty());
    lists
}

fn offered<'a>(rules: &Rules<'a>) -> Lists<'a> {
    let mut lists = Lists::new();
    for transponder in rules.transponders.iter().flatten() {
        lists.push(&transponder.modes);
        lists.push(transponder.configured_mode.as_slice());
    }
    lists.retain(|list| !list.is_empty());
    lists
}

fn whole_library(library: &Library) -> Vec<ModeChoice> {
    if library.modes.is_empty() {
        return vec![ModeChoice::default()];
    }
    let choice = |mode: &Arc<Mode>| ModeChoice {
        name: Some(mode.name.clone()),
        mode: Some(mode.clone()),
    };
    library.modes.iter().map(choice).collect()
}

/// In the order of the first list that restricts them, else in that of the library.
pub fn allowed_modes(rules: &Rules<'_>) -> Result<Vec<ModeChoice>, Failure> {
    let library = rules.topology.library();
    let asked = asked_for(rules);
    let offered = offered(rules);
    for name in asked.iter().copied().flatten() {
        if library.mode(name).is_none() && !offered.iter().any(|list| list.contains(name)) {
            let network = rules.topology.name();
            let hint = did_you_mean(name, library.modes.iter().map(|mode| &*mode.name));
            let detail = format!("network {network} has no mode {:?}{hint}", excerpt(name));
            return Err(Failure::new(Reason::NoMode, detail));
        }
    }

    let mut transponders = rules.transponders.iter().flatten();
    if rules.request.wdm.bit_stuffing && transponders.any(|transponder| !transponder.bit_stuffing) {
        let detail = "bit stuffing is asked for, and a transponder does not support it";
        return Err(Failure::new(Reason::NoMode, detail));
    }

    let lists: Lists<'_> = asked.into_iter().chain(offered).collect();
    let Some(first) = lists.first() else {
        return Ok(whole_library(library));
    };
    let is_in_all = |name: &&Name| lists.iter().all(|list| list.contains(name));
    let choice = |name: &Name| ModeChoice {
        name: Some(name.clone()),
        mode: library.mode(name).cloned(),
    };
    Ok(first.iter().filter(is_in_all).map(choice).collect())
}

/// The error completes a sentence that starts with the mode's name.
pub fn check_mode(rules: &Rules<'_>, mode: &Mode) -> Result<(), String> {
    let lacks_fec = |transponder: &&Transponder| {
        let supported = &transponder.fec_types;
        !supported.is_empty()
            && mode
                .fec
                .as_ref()
                .is_some_and(|fec| !supported.contains(fec))
    };
    if rules.transponders.iter().flatten().any(lacks_fec) {
        return Err("uses a FEC that a transponder does not support".into());
    }
    let demand = &rules.request.wdm;
    if demand.bit_stuffing && mode.bit_stuffing == Some(false) {
        return Err("cannot do bit stuffing".into());
    }
    if let Some(spacing) = demand.spacing.filter(|spacing| !mode.fits(*spacing)) {
        let needed = mode.slot_width.ghz();
        let given = spacing.ghz();
        return Err(format!(
            "needs {needed} GHz per carrier, more than the {given} GHz given"
        ));
    }
    let power = demand.tx_power.unwrap_or(mode.tx_power);
    if !mode.tx_limits.allow(power) {
        return Err(format!("cannot send at {:.1} dBm", power.0));
    }
    Ok(())
}
