//! The modes of the library's transceivers.

use super::fields::Fields;
use super::numbers::{DECIBELS, LOSS, POWER};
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
        let y = row.need_number("penalty_value", LOSS);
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
        // The GN model takes each spectrum as flat, and Lightpath prices nothing.
        entry.skip(&["roll_off", "cost"]);
        let tx_limits = power_limits(
            entry,
            "tx-channel-power-min-dbm",
            "tx-channel-power-max-dbm",
        );
        Self {
            rate: Gbps(entry.need_number("bit_rate", 1e6..=1e14) / 1e9),
            symbol_rate: Hz(entry.need_number("baud_rate", 1e8..=1e12)),
            slot_width: Hz(entry.need_number("min_spacing", 6.25e9..=1e12)),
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
        }
    }
}
