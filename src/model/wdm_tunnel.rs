//! `ietf-wdm-tunnel`, and the same leaves in the two optical path-computation modules.

use crate::network::{CWDM_CHANNELS, PerEnd, SLICE, width_of};
use crate::physics::{Db, Dbm, Hz};
use crate::routing::{Assignment, PinnedSide, Tuning, WantedLabel, WdmDemand};
use crate::tree::{Error, View, yang};

/// Past these a request is a mistake, and its comb would be meaningless.
const MAX_GUARD_THZ: f64 = 1.0;
const MAX_DELTA_DB: f64 = 30.0;
const MAX_M: u16 = 1000;

fn tuning(view: View<'_, yang::TxTuneConstraints>) -> Result<Tuning, Error> {
    let low = view.min_central_frequency().number().map(Hz::from_thz);
    let high = view.max_central_frequency().number().map(Hz::from_thz);
    if high.is_some() && low > high {
        return view
            .max_central_frequency()
            .refuse("is below min-central-frequency");
    }
    let step = view.transceiver_tunability().number();
    if let Some(step) = step
        && step < 0.0
    {
        return view
            .transceiver_tunability()
            .refuse(format!("{step} is negative"));
    }
    Ok(Tuning {
        low,
        high,
        step: step.map(Hz::from_ghz),
    })
}

/// Lays the leaves that a tunnel and a path request have in common over `demand`.
pub fn add_options(view: View<'_, yang::AnyWdmOptions>, demand: &mut WdmDemand) {
    let margin = Db(view.gsnr_margin().number().unwrap_or(0.0));
    demand.margin = demand.margin.max(margin);
    if let Some(bit_stuffing) = view.bit_stuffing().flag() {
        demand.bit_stuffing = bit_stuffing;
    }
    let assignment = view.wavelength_assignment().word();
    demand.assignment =
        match assignment.and_then(|word| word.strip_suffix("-wavelength-assignment")) {
            Some("upper-first") => Assignment::Highest,
            Some("random") => Assignment::Random,
            Some("least-loaded") => Assignment::LeastLoaded,
            Some(_) => Assignment::Lowest,
            None => demand.assignment,
        };
}

pub fn demand(tunnel: View<'_, yang::AnyTunnel>) -> Result<WdmDemand, Error> {
    let mut demand = tunnel
        .wdm_constraint()
        .if_given(constraint)?
        .unwrap_or_default();
    demand.tx_power = tunnel.tx_power().number().map(Dbm);
    demand.regeneration_sites = tunnel.regeneration_sites().texts();
    demand.full_load = tunnel.full_load_channels().integer();
    if let Some(ghz) = tunnel.slot_width().number() {
        let m = ghz / width_of(1).ghz();
        if m.fract() != 0.0 {
            return tunnel.slot_width().refuse("is not a multiple of 12.5 GHz");
        }
        demand.m = Some(m as u16);
    }
    if let Some(spacing) = tunnel.full_load_spacing().number().map(Hz::from_ghz) {
        if demand.m.is_none_or(|m| spacing > width_of(m)) {
            let why = "needs a slot-width that is at least as wide";
            return tunnel.full_load_spacing().refuse(why);
        }
        demand.spacing = Some(spacing);
    }
    Ok(demand)
}

fn constraint(view: View<'_, yang::WdmConstraint>) -> Result<WdmDemand, Error> {
    let guard = view.guard_band_size().number().unwrap_or(0.0);
    if !(0.0..=MAX_GUARD_THZ).contains(&guard) {
        let why = format!("{guard} is not from 0 to {MAX_GUARD_THZ} THz; 12.5 GHz is 0.0125");
        return view.guard_band_size().refuse(why);
    }
    let delta = view.delta_power().number().unwrap_or(0.0);
    if delta.abs() > MAX_DELTA_DB {
        let why = format!("{delta} is not within {MAX_DELTA_DB} dB of the nominal power");
        return view.delta_power().refuse(why);
    }
    let transceiver = view.transceiver_constraint();
    let mut demand = WdmDemand {
        modes: transceiver.operational_modes().texts(),
        tuning: tuning(transceiver.tx_tune_constraints())?,
        regeneration: view.use_regen().is_true(),
        conversion: view.wavelength_conversion().is_true(),
        guard: (Hz::from_thz(guard).0 / SLICE.0).ceil() as u16,
        unmatched: view.matching_fwd_rev_wavelength().is_false(),
        delta_power: Db(delta),
        ..WdmDemand::default()
    };
    add_options(view.widen(), &mut demand);
    Ok(demand)
}

fn pinned_side(view: View<'_, yang::AnyTransceiver>) -> Result<PinnedSide, Error> {
    let mut transceivers: Vec<Option<u32>> = Vec::new();
    for lane in view.transceivers().entries() {
        let id = lane.transceiver_id().integer();
        if id.is_some() && transceivers.contains(&id) {
            return view
                .transceivers()
                .refuse("two lanes have the same transceiver");
        }
        transceivers.push(id);
    }
    Ok(PinnedSide {
        transponder: view.transponder_id().integer(),
        transceivers,
        modes: view.operational_modes().texts(),
        tuning: tuning(view.tx_tune_constraints())?,
    })
}

/// The transceivers that a node hop pins, toward the source and toward the destination.
pub fn pinned_sides(
    hop: View<'_, yang::NumberedNodeHop>,
) -> Result<PerEnd<Option<PinnedSide>>, Error> {
    Ok(PerEnd {
        source: hop.path_in_transceiver().widen().if_given(pinned_side)?,
        destination: hop.path_out_transceiver().widen().if_given(pinned_side)?,
    })
}

/// `None` if it is not a WDM label.
pub fn label(view: View<'_, yang::TeLabel>) -> Result<Option<WantedLabel>, Error> {
    let mut channels: Vec<i32> = view.subcarrier_dwdm_n().integers();
    channels.extend(view.dwdm_n().integer::<i32>());
    if !channels.is_empty() {
        channels.sort_unstable();
        return Ok(Some(WantedLabel::Dwdm(channels)));
    }
    match view.cwdm_n().integer() {
        Some(channel) if CWDM_CHANNELS.contains(&channel) => Ok(Some(WantedLabel::Cwdm(channel))),
        Some(channel) => view
            .cwdm_n()
            .refuse(format!("{channel} is not a channel from -10 to 7")),
        None => flexi_label(view),
    }
}

/// The modules have three ways to give one slot or several.
fn flexi_label(view: View<'_, yang::TeLabel>) -> Result<Option<WantedLabel>, Error> {
    let mut slots: Vec<View<'_, yang::AnyFrequencySlot>> = Vec::new();
    slots.extend(view.subcarrier_flexi_n().entries().map(View::widen));
    slots.extend(
        view.frequency_slots()
            .frequency_slot()
            .entries()
            .map(View::widen),
    );
    if view.flexi_n().exists() || view.flexi_m().exists() {
        slots.push(view.widen());
    }
    if slots.is_empty() {
        return Ok(None);
    }

    let widths: Vec<u16> = slots
        .iter()
        .filter_map(|slot| slot.flexi_m().integer())
        .collect();
    if widths
        .iter()
        .any(|m| *m != widths[0] || !(1..=MAX_M).contains(m))
    {
        return view.flexi_m().refuse(format!(
            "is from 1 to {MAX_M}, and the same for all the carriers of a super-channel"
        ));
    }
    Ok(Some(WantedLabel::Flexi {
        centres: slots
            .iter()
            .filter_map(|slot| slot.flexi_n().integer())
            .collect(),
        m: widths.first().copied(),
    }))
}
