//! The library as configuration.

use std::collections::BTreeSet;

use super::amplifier_types::AmplifierEntry;
use super::elements::NamedFiberType;
use super::equipment::Equipment;
use super::graph::{Chain, Graph};
use super::modes::ModeEntry;
use super::receiver::ReceiverEntry;
use super::rules::Reference;
use crate::physics::{Cubic, FiberType, NoiseModel, Point};
use crate::tree::{ListOf, Out, yang};

/// Zero is left out.
pub fn if_any(figure: f64) -> Option<f64> {
    (figure != 0.0).then_some(figure)
}

/// All the modes, and the fibre and amplifier types that `graph` uses.
pub fn write_equipment(
    out: Out<'_, yang::Equipment>,
    equipment: &Equipment,
    reference: &Reference,
    fiber_types: &[NamedFiberType],
    graph: &Graph,
) {
    out.system_margin().set(reference.system_margin.0);
    write_design_load(out.design_load(), reference);
    out.fiber_type().extend(fiber_types, write_fiber_type);
    out.mode().extend(&equipment.modes, write_mode);

    let sites = graph.chains.iter().flat_map(Chain::amplifier_sites);
    let settings = sites.flat_map(|site| &site.settings);
    let used: BTreeSet<&String> = settings
        .filter_map(|setting| setting.type_name.as_ref())
        .collect();
    for entry in used.iter().filter_map(|name| equipment.amplifier(name)) {
        let stages = entry
            .parts
            .iter()
            .filter_map(|name| equipment.amplifier(name));
        out.amplifier_type()
            .extend(stages.chain([entry]), write_amplifier_type);
    }
}

fn write_design_load(out: Out<'_, yang::DesignLoad>, reference: &Reference) {
    let comb = reference.default_band();
    out.min_central_frequency().set(comb.band.low.thz());
    out.max_central_frequency().set(comb.band.high.thz());
    out.spacing().set(comb.spacing.ghz());
    out.symbol_rate().set(reference.symbol_rate.ghz());
    out.launch_power().set(reference.power.0);
    out.tx_power().set(reference.tx_power.map(|power| power.0));
    out.tx_osnr().set(reference.tx_osnr);
}

/// GNPy holds such a mode to its threshold alone, without the system margin.
fn write_receiver(out: Out<'_, yang::Mode>, receiver: &ReceiverEntry) {
    out.required_osnr().set(receiver.required_snr.0);
    out.system_margin().set(0.0);
    out.receiver().intrinsic_snr().set(receiver.intrinsic_snr.0);
    out.receiver().snr_at_0_dbm().set(receiver.snr_at_0_dbm.0);
}

fn write_mode(out: Out<'_, yang::Mode>, mode: &ModeEntry) {
    out.name().set(mode.name.as_str());
    out.bit_rate().set(mode.rate.0);
    out.symbol_rate().set(mode.symbol_rate.ghz());
    out.slot_width().set(mode.slot_width.ghz());
    match &mode.receiver {
        Some(receiver) => write_receiver(out, receiver),
        None => out.required_osnr().set(mode.required_osnr),
    }
    out.tx_osnr().set(mode.tx_osnr);
    out.min_central_frequency().set(mode.tuning.low.thz());
    out.max_central_frequency().set(mode.tuning.high.thz());
    out.power_offset().set(mode.power_offset);
    out.tx_power().set(mode.tx_power.0);
    out.tx_channel_power_min()
        .set(mode.tx_limits.min.map(|power| power.0));
    out.tx_channel_power_max()
        .set(mode.tx_limits.max.map(|power| power.0));
    out.rx_channel_power_min()
        .set(mode.rx_limits.min.map(|power| power.0));
    out.rx_channel_power_max()
        .set(mode.rx_limits.max.map(|power| power.0));
    write_penalties(out.cd_penalty().widen(), &mode.penalties.cd);
    write_penalties(out.pmd_penalty().widen(), &mode.penalties.pmd);
    write_penalties(out.pdl_penalty().widen(), &mode.penalties.pdl);
}

fn write_penalties(out: Out<'_, ListOf<yang::AnyPenalty>>, points: &[Point]) {
    out.extend(points, |entry, point| {
        entry.up_to().set(point.x);
        entry.penalty().set(point.y);
    });
}

fn write_fiber_type(out: Out<'_, yang::FiberType>, NamedFiberType { name, kind }: &NamedFiberType) {
    out.name().set(name.as_str());
    out.dispersion().set(kind.dispersion);
    out.dispersion_slope().set(kind.dispersion_slope);
    out.effective_area().set(kind.effective_area * 1e12);
    out.pmd_coefficient().set(kind.pmd_coefficient);
    if kind.reference != FiberType::DEFAULT_REFERENCE {
        out.reference_frequency().set(kind.reference.thz());
    }
    out.dispersion_point()
        .extend(kind.dispersion_curve.points(), |entry, point| {
            entry.frequency().set(point.x / 1e12);
            entry.dispersion().set(point.y);
        });
    if let Some(raman) = &kind.raman_gain {
        out.raman_gain().pump_frequency().set(raman.pump.thz());
        out.raman_gain()
            .point()
            .extend(raman.gain.points(), |entry, point| {
                entry.offset().set(point.x / 1e12);
                entry.gain().set(point.y);
            });
    }
}

fn write_amplifier_type(out: Out<'_, yang::AmplifierType>, entry: &AmplifierEntry) {
    out.name().set(entry.name.as_str());
    out.min_gain().set(entry.stage.min_gain.0);
    out.max_gain().set(entry.stage.max_gain.0);
    out.max_output_power().set(entry.max_output.0);
    out.lower_frequency().set(entry.band.low.thz());
    out.upper_frequency().set(entry.band.high.thz());
    out.pmd().set(if_any(entry.pmd_ps));
    out.pdl().set(if_any(entry.pdl.0));
    write_noise_model(out, entry);

    let ripples = &entry.ripples;
    write_ripple(out.gain_ripple().widen(), &ripples.gain);
    write_ripple(out.noise_figure_ripple().widen(), &ripples.noise_figure);
    write_ripple(out.dynamic_gain_tilt().widen(), &ripples.dynamic_gain_tilt);
}

fn write_noise_model(out: Out<'_, yang::AmplifierType>, entry: &AmplifierEntry) {
    match &entry.stage.noise {
        NoiseModel::VariableGain {
            at_max_gain,
            at_min_gain,
        } => {
            out.variable_gain().min_noise_figure().set(at_max_gain.0);
            out.variable_gain().max_noise_figure().set(at_min_gain.0);
        }
        NoiseModel::Fixed(figure) => out.fixed_gain().noise_figure().set(figure.0),
        NoiseModel::Polynomial(cubic) => write_cubic(out.polynomial().widen(), cubic),
        NoiseModel::OpenRoadm(cubic) => write_cubic(out.openroadm().widen(), cubic),
        NoiseModel::OpenRoadmPreamp => out.openroadm_preamp().create(),
        NoiseModel::OpenRoadmBooster => out.openroadm_booster().create(),
        NoiseModel::DualStage { .. } => {
            let mut parts = entry.parts.iter().map(String::as_str);
            out.dual_stage().first_stage().set(parts.next());
            out.dual_stage().second_stage().set(parts.next());
        }
    }
}

fn write_cubic(out: Out<'_, yang::AnyCubic>, cubic: &Cubic) {
    out.c3().set(cubic.c3);
    out.c2().set(cubic.c2);
    out.c1().set(cubic.c1);
    out.c0().set(cubic.c0);
}

/// One that is all zeros is left out.
fn write_ripple(out: Out<'_, ListOf<yang::AnyRipple>>, values: &[f64]) {
    if values.iter().any(|value| *value != 0.0) {
        for (index, value) in values.iter().enumerate() {
            out.update(index, |entry| entry.value().set(*value));
        }
    }
}
