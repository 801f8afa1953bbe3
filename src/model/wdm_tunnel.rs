//! `ietf-wdm-tunnel`, and the same leaves in the two optical path-computation modules.

use crate::network::SLICE;
use crate::physics::{Db, Dbm, Hz};
use crate::routing::{Assignment, PinnedSide, Tuning, WantedLabel, WdmDemand};
use crate::tree::{Error, View};

/// Past these a request is a mistake, and its comb would be meaningless.
const MAX_GUARD_THZ: f64 = 1.0;
const MAX_DELTA_DB: f64 = 30.0;

fn tuning(parent: View<'_>) -> Result<Tuning, Error> {
    let view = parent.at("tx-tune-constraints");
    let [low, high] = ["min-central-frequency", "max-central-frequency"]
        .map(|leaf| view.number(leaf).map(Hz::from_thz));
    if low.zip(high).is_some_and(|(low, high)| low > high) {
        return parent.refuse(
            "tx-tune-constraints/max-central-frequency",
            "is below min-central-frequency",
        );
    }
    match view.number("transceiver-tunability") {
        Some(step) if step < 0.0 => parent.refuse(
            "tx-tune-constraints/transceiver-tunability",
            format!("{step} is negative"),
        ),
        step => Ok(Tuning {
            low,
            high,
            step: step.map(Hz::from_ghz),
        }),
    }
}

/// Lays the leaves that a tunnel and a path request have in common over `demand`.
pub fn add_options(view: View<'_>, demand: &mut WdmDemand) {
    demand.margin = demand
        .margin
        .max(Db(view.number("gsnr-margin").unwrap_or(0.0)));
    demand.bit_stuffing = view.flag("bit-stuffing").unwrap_or(demand.bit_stuffing);
    demand.assignment = match view
        .word("wavelength-assignment")
        .and_then(|word| word.strip_suffix("-wavelength-assignment"))
    {
        Some("upper-first") => Assignment::Highest,
        Some("random") => Assignment::Random,
        Some("least-loaded") => Assignment::LeastLoaded,
        Some(_) => Assignment::Lowest,
        None => demand.assignment,
    };
}

pub fn demand(tunnel: View<'_>) -> Result<WdmDemand, Error> {
    let mut demand = tunnel.at("wdm-constraint").within(tunnel, constraint)?;
    demand.tx_power = tunnel.number("tx-power").map(Dbm);
    demand.full_load = tunnel.integer("full-load-channels");
    demand.m = match tunnel
        .number("slot-width")
        .map(|ghz| ghz / (2.0 * SLICE.ghz()))
    {
        Some(m) if m.fract() != 0.0 => {
            return tunnel.refuse("slot-width", "is not a multiple of 12.5 GHz");
        }
        m => m.map(|m| m as u16),
    };
    Ok(demand)
}

fn constraint(view: View<'_>) -> Result<WdmDemand, Error> {
    let (guard, delta) = (
        view.number("guard-band-size").unwrap_or(0.0),
        view.number("delta-power").unwrap_or(0.0),
    );
    if !(0.0..=MAX_GUARD_THZ).contains(&guard) {
        return view.refuse(
            "guard-band-size",
            format!("{guard} is not from 0 to {MAX_GUARD_THZ} THz; 12.5 GHz is 0.0125"),
        );
    }
    if delta.abs() > MAX_DELTA_DB {
        return view.refuse(
            "delta-power",
            format!("{delta} is not within {MAX_DELTA_DB} dB of the nominal power"),
        );
    }
    let mut demand = WdmDemand {
        modes: view.texts("transceiver-constraint/operational-modes"),
        tuning: view.at("transceiver-constraint").within(view, tuning)?,
        regeneration: view.flag("use-regen").unwrap_or(false),
        conversion: view.flag("wavelength-conversion").unwrap_or(false),
        guard: (Hz::from_thz(guard).0 / SLICE.0).ceil() as u16,
        unmatched: view.flag("matching-fwd-rev-wavelength") == Some(false),
        delta_power: Db(delta),
        ..WdmDemand::default()
    };
    add_options(view, &mut demand);
    Ok(demand)
}

/// The transceivers that a node hop pins, toward the source and toward the destination.
pub fn pinned_sides(hop: View<'_>) -> Result<[Option<PinnedSide>; 2], Error> {
    let read = |view: View<'_>| {
        let transceivers: Vec<Option<u32>> = view
            .entries("transceivers")
            .map(|lane| lane.integer("transceiver-id"))
            .collect();
        if transceivers
            .iter()
            .enumerate()
            .any(|(at, id)| id.is_some() && transceivers[..at].contains(id))
        {
            return view.refuse("transceivers", "two lanes have the same transceiver");
        }
        Ok(PinnedSide {
            transponder: view.integer("transponder-id"),
            transceivers,
            modes: view.texts("operational-modes"),
            tuning: tuning(view)?,
        })
    };
    let side = |name: &str| {
        hop.given(name)
            .map(|view| view.within(hop, read))
            .transpose()
    };
    Ok([side("path-in-transceiver")?, side("path-out-transceiver")?])
}

pub fn label(view: View<'_>) -> Result<Option<WantedLabel>, Error> {
    let mut channels: Vec<i32> =
        [view.integers("dwdm-n"), view.integers("subcarrier-dwdm-n")].concat();
    channels.sort_unstable();
    if !channels.is_empty() {
        return Ok(Some(WantedLabel::Dwdm(channels)));
    }
    if let Some(channel) = view.integer("cwdm-n") {
        return if (-10..=7).contains(&channel) {
            Ok(Some(WantedLabel::Cwdm(channel)))
        } else {
            view.refuse(
                "cwdm-n",
                format!("{channel} is not a channel from -10 to 7"),
            )
        };
    }
    let single = Some(view).filter(|view| view.has("flexi-n") || view.has("flexi-m"));
    let slots: Vec<View<'_>> = view
        .entries("subcarrier-flexi-n")
        .chain(view.entries("frequency-slots/frequency-slot"))
        .chain(single)
        .collect();
    let widths: Vec<u16> = slots
        .iter()
        .filter_map(|slot| slot.integer("flexi-m"))
        .collect();
    if widths
        .iter()
        .any(|m| *m != widths[0] || !(1..=1000).contains(m))
    {
        return view.refuse(
            "flexi-m",
            "is from 1 to 1000, and the same for all the carriers of a super-channel",
        );
    }
    let centres = slots
        .iter()
        .filter_map(|slot| slot.integer("flexi-n"))
        .collect();
    Ok((!slots.is_empty()).then(|| WantedLabel::Flexi {
        centres,
        m: widths.first().copied(),
    }))
}
