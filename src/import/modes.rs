//! The modes of the library's transceivers.

use super::fields::Fields;
use super::numbers::{ATTENUATION, DECIBELS, POWER, SPACING, SYMBOL_RATE};
use super::receiver::ReceiverEntry;
use super::rules::Reference;
use crate::physics::{Band, Dbm, Gbps, Hz, PerDistortion, Point, PowerLimits};

/// As the library states it. Plain numbers are in dB.
#[derive(Clone)]
pub struct ModeEntry {
    pub name: String,
    pub rate: Gbps,
    pub symbol_rate: Hz,
    pub slot_width: Hz,
    pub required_osnr: f64,
    pub tx_osnr: Option<f64>,
    pub tuning: Band,
    pub power_offset: Option<f64>,
    pub tx_power: Dbm,
    pub tx_limits: PowerLimits,
    pub rx_limits: PowerLimits,
    pub penalties: PerDistortion<Vec<Point>>,
    pub receiver: Option<ReceiverEntry>,
    /// Of a pair of transceivers.
    pub cost: Option<f64>,
}

/// The format in a mode's whole name, if the mode is of this transceiver.
pub fn format_of<'m>(mode: &'m str, transceiver: &str) -> Option<&'m str> {
    mode.strip_prefix(transceiver)?.strip_prefix('/')
}

fn power_limits(entry: &Fields<'_>, min: &str, max: &str) -> PowerLimits {
    PowerLimits {
        min: entry.number(min, POWER).map(Dbm),
        max: entry.number(max, POWER).map(Dbm),
    }
}

fn penalties(entry: &Fields<'_>) -> PerDistortion<Vec<Point>> {
    let mut curves = PerDistortion {
        cd: Vec::new(),
        pmd: Vec::new(),
        pdl: Vec::new(),
    };
    for row in entry.objects("penalties") {
        let y = row.need_number("penalty_value", ATTENUATION);
        let point = |name| row.number(name, -1e9..=1e9).map(|x| Point { x, y });
        curves.cd.extend(point("chromatic_dispersion"));
        curves.pmd.extend(point("pmd"));
        curves.pdl.extend(point("pdl"));
    }
    curves
}

impl ModeEntry {
    /// Its name is that of its format alone.
    pub fn read(entry: &Fields<'_>, tuning: Band, reference: &Reference) -> Self {
        // The GN model takes each spectrum as flat.
        entry.skip(&["roll_off"]);
        // It is only reported, so whatever is no number is no fault.
        let cost = entry
            .get("cost")
            .and_then(|cost| cost.scalar_text()?.parse().ok());
        let symbol_rate = Hz(entry.need_number("baud_rate", SYMBOL_RATE));
        let tx_limits = power_limits(
            entry,
            "tx-channel-power-min-dbm",
            "tx-channel-power-max-dbm",
        );
        entry.assume("tx_osnr", "no noise");
        let mode = Self {
            rate: Gbps(entry.need_number("bit_rate", 1e6..=1e14) / 1e9),
            symbol_rate,
            receiver: ReceiverEntry::read(entry, symbol_rate),
            cost: cost.filter(|cost: &f64| cost.is_finite()),
            slot_width: Hz(entry.need_number("min_spacing", SPACING)),
            required_osnr: entry.need_number("OSNR", DECIBELS),
            tx_osnr: entry.number("tx_osnr", DECIBELS),
            tuning,
            power_offset: entry.number("equalization_offset_db", DECIBELS),
            tx_power: tx_limits.max.unwrap_or(reference.launch_power()),
            tx_limits,
            rx_limits: power_limits(
                entry,
                "rx-channel-power-min-dbm",
                "rx-channel-power-max-dbm",
            ),
            penalties: penalties(entry),
            name: entry.need_text("format").into_owned(),
        };
        if mode.slot_width < mode.symbol_rate && mode.slot_width.0 > 0.0 {
            entry.error(format_args!(
                "the min_spacing of {:?} is less than its baud_rate",
                mode.name
            ));
        }
        if let Err(why) = tuning.check_channel_count(mode.slot_width) {
            entry.error(why);
        }
        mode
    }
}
