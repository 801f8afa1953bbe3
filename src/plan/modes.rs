//! The modes that a service allows, and the power that it sends at.

use std::sync::Arc;

use crate::hints::did_you_mean;
use crate::import::{Design, Service, format_of};
use crate::network::Topology;
use crate::physics::{Dbm, Mode};

/// By its whole name, or by a format that only one transceiver has.
fn mode_of_any_transceiver(all: &[Arc<Mode>], wanted: &str) -> Result<Arc<Mode>, String> {
    let is_wanted = |mode: &&Arc<Mode>| {
        let before = mode.name.strip_suffix(wanted);
        before.is_some_and(|kind| kind.is_empty() || kind.ends_with('/'))
    };
    match all.iter().filter(is_wanted).collect::<Vec<_>>()[..] {
        [only] => Ok(only.clone()),
        [] => {
            let hint = did_you_mean(wanted, all.iter().map(|mode| &*mode.name));
            Err(format!("the library has no mode {wanted:?}{hint}"))
        }
        _ => Err(format!(
            "several transceivers have the mode {wanted:?}; give a TRX type"
        )),
    }
}

/// The mode that is named, or else those that fit the spacing: by symbol rate, then by bit rate.
/// There are none for a request that names no transceiver.
pub fn modes(
    topology: &Topology,
    design: Option<&Design>,
    service: &Service,
) -> Result<Vec<Arc<Mode>>, String> {
    let all = &topology.library().modes;
    let Some(kind) = &service.transceiver else {
        return match &service.mode {
            Some(wanted) => mode_of_any_transceiver(all, wanted).map(|mode| vec![mode]),
            None => Ok(Vec::new()),
        };
    };
    if let Some(defect) = design.and_then(|all| all.defect_of(kind, service.mode.as_deref())) {
        return Err(defect);
    }
    let mut own = all.clone();
    own.retain(|mode| format_of(&mode.name, kind).is_some());
    if own.is_empty() {
        let hint = did_you_mean(
            kind,
            all.iter().filter_map(|mode| mode.name.split('/').next()),
        );
        return Err(format!("the library has no transceiver {kind:?}{hint}"));
    }
    if let Some(wanted) = &service.mode {
        if let Some(mode) = own
            .iter()
            .find(|mode| format_of(&mode.name, kind) == Some(wanted))
        {
            return Ok(vec![mode.clone()]);
        }
        let hint = did_you_mean(
            wanted,
            own.iter().filter_map(|mode| format_of(&mode.name, kind)),
        );
        return Err(format!("transceiver {kind:?} has no mode {wanted:?}{hint}"));
    }

    // Where none fits, routing says by how much.
    let fits = |mode: &Arc<Mode>| service.spacing.is_none_or(|spacing| mode.fits(spacing));
    if own.iter().any(fits) {
        own.retain(fits);
    }
    own.sort_by(|a, b| b.rate.0.total_cmp(&a.rate.0));
    own.sort_by(|a, b| b.symbol_rate.0.total_cmp(&a.symbol_rate.0));
    Ok(own)
}

/// The power that GNPy would send at, where that is not what the modes do anyway.
pub fn tx_power(design: Option<&Design>, service: &Service, modes: &[Arc<Mode>]) -> Option<Dbm> {
    let has_own_power = modes.iter().all(|mode| mode.tx_limits.max.is_some());
    let power = match (&service.mode, service.tx_power) {
        (Some(_), Some(stated)) => stated,
        _ if has_own_power => return None,
        (Some(_), None) => design.and_then(Design::tx_power).or(service.power)?,
        (None, _) => service
            .power
            .or(design.map(Design::reference_power))
            .unwrap_or_default(),
    };
    let differs = |mode: &Arc<Mode>| (mode.tx_power - power).0.abs() > 1e-6;
    modes.iter().any(differs).then_some(power)
}
