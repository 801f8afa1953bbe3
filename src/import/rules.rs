//! The library's rules for a design: its `Span` and its `SI`.

use super::fields::Fields;
use super::numbers::{ATTENUATION, DECIBELS, FREQUENCY, POWER, SPACING, SYMBOL_RATE};
use crate::physics::{Band, Db, Dbm, Hz, Km};

/// A band that amplifiers are designed for.
#[derive(Clone, Copy)]
pub struct DesignBand {
    pub band: Band,
    /// Of its channels.
    pub spacing: Hz,
}

impl DesignBand {
    const DEFAULT: Self = Self {
        band: Band {
            low: Hz(191.35e12),
            high: Hz(196.1e12),
        },
        spacing: Hz(50e9),
    };

    /// What is not given is as in `usual`.
    pub fn read(fields: &Fields<'_>, usual: Self) -> Self {
        let low = Hz(fields.number_or("f_min", FREQUENCY, usual.band.low.0));
        let high = Hz(fields.number_or("f_max", FREQUENCY, usual.band.high.0));
        if low > high {
            fields.error("f_min is above f_max");
        }
        let spacing = Hz(fields.number_or("spacing", SPACING, usual.spacing.0));
        Self {
            band: Band {
                low,
                high: high.max(low),
            },
            spacing,
        }
    }

    pub fn channel_count(self) -> f64 {
        self.band.channel_count(self.spacing)
    }
}

/// The losses at the two ends of a fibre.
#[derive(Clone, Copy)]
pub struct Connectors<T> {
    pub input: T,
    pub output: T,
}

/// Offsets from the reference power, in dB.
#[derive(Clone, Copy, Default)]
pub struct PowerRange {
    pub min: f64,
    pub max: f64,
    pub step: f64,
}

impl PowerRange {
    /// It is a `list` of three, or in YANG style an `object`.
    fn read(fields: &Fields<'_>, list: &str, object: &str) -> Self {
        let listed = fields.numbers(list, DECIBELS);
        let named = fields.object(object);
        let figure = |name: &str, position: usize| {
            let by_name = named.number(name, DECIBELS);
            by_name.or(listed.get(position).copied()).unwrap_or(0.0)
        };
        Self {
            min: figure("min_value", 0),
            max: figure("max_value", 1),
            step: figure("step", 2),
        }
    }
}

pub struct Rules {
    /// Gains follow from launch powers, and those that are given are set aside.
    pub power_mode: bool,
    /// How far from the reference power a span may be launched.
    pub power_range: PowerRange,
    /// In dB/km. A lossier fibre gets no Raman amplifier.
    pub raman_loss_limit: f64,
    /// How far past its flat gain an amplifier may be driven.
    pub extended_gain: Db,
    /// Longer fibres are split.
    pub max_length: Km,
    /// The least loss of a span.
    pub padding: Db,
    /// Added to each span's loss.
    pub end_of_life: Db,
    pub connectors: Connectors<Db>,
    /// A span with this loss is launched at the reference power.
    pub reference_loss: Db,
    /// The dB of power for each dB of loss beyond that.
    pub power_slope: f64,
    pub attenuator_margin: f64,
    pub attenuator_step: f64,
}

/// The `length_units` of an object, in km.
pub fn length_unit(fields: &Fields<'_>) -> f64 {
    fields.assume("length_units", "km");
    let unit = fields.choice("length_units", &[("km", 1.0), ("m", 1e-3)]);
    unit.unwrap_or(1.0)
}

/// The entries of one of a library's lists, and an empty one if it has none.
fn default_first<'a>(top: &Fields<'a>, kind: &'a str) -> Vec<Fields<'a>> {
    let mut all = top.varieties(kind);
    all.sort_by_key(|entry| entry.name != "default");
    if let [first, second, ..] = &all[..]
        && first.name == second.name
    {
        second.error("is defined twice");
    }
    if all.is_empty() {
        let mut empty = top.object(kind);
        empty.identify(kind, "".into());
        all.push(empty);
    }
    all
}

impl Rules {
    pub fn read(top: &Fields<'_>) -> Self {
        let all = default_first(top, "Span");
        for other in &all[1..] {
            other.skip_rest();
            other.warn("is not used, since the rules are those of the first or default Span");
        }
        let span = &all[0];
        span.skip(&["max_loss"]);
        span.assume("power_mode", true);
        span.assume("max_length", "150 km");
        if span.get("delta_power_range_dict_db").is_none() {
            span.assume("delta_power_range_db", "[0, 0, 0]");
        }
        let figure = |name: &str, usual: f64| span.number_or(name, ATTENUATION, usual);
        let max_length = match span.number("max_length", 1.0..=1e9) {
            Some(length) => (length * length_unit(span)).max(1.0),
            None => 150.0,
        };
        Self {
            power_mode: span.flag("power_mode").unwrap_or(true),
            power_range: PowerRange::read(
                span,
                "delta_power_range_db",
                "delta_power_range_dict_db",
            ),
            raman_loss_limit: figure("max_fiber_lineic_loss_for_raman", 0.25),
            extended_gain: Db(figure("target_extended_gain", 2.5)),
            max_length: Km(max_length),
            padding: Db(figure("padding", 10.0)),
            end_of_life: Db(figure("EOL", 0.0)),
            connectors: Connectors {
                input: Db(figure("con_in", 0.0)),
                output: Db(figure("con_out", 0.0)),
            },
            reference_loss: Db(figure("span_loss_ref", 20.0)),
            power_slope: figure("power_slope", 0.3),
            attenuator_margin: figure("voa_margin", 1.0),
            attenuator_step: figure("voa_step", 0.5),
        }
    }
}

/// The comb that a design is made for.
#[derive(Clone)]
pub struct Reference {
    /// The default one is first.
    pub bands: Vec<DesignBand>,
    pub symbol_rate: Hz,
    pub power: Dbm,
    pub tx_power: Option<Dbm>,
    pub system_margin: Db,
    /// The user's library states the margin, so it replaces that of a network.
    pub is_margin_stated: bool,
    /// In dB. `None` is a noiseless transmitter.
    pub tx_osnr: Option<f64>,
    /// How many channels load an amplifier, where that is not what its band holds.
    pub channel_count: Option<f64>,
    /// The powers that a trace tries.
    pub sweep: PowerRange,
}

/// Reads a figure on which no design and no plan depends.
fn for_traces<T: Default>(fields: &Fields<'_>, read: impl FnOnce(&Fields<'_>) -> T) -> T {
    fields
        .faults
        .set_aside(|| read(fields))
        .unwrap_or_else(|causes| {
            for cause in causes {
                fields
                    .faults
                    .warn("a trace does without this figure", cause);
            }
            T::default()
        })
}

impl Reference {
    /// Of the `SI` entries after the default one, only the band counts.
    pub fn read(top: &Fields<'_>) -> Self {
        let all = default_first(top, "SI");
        let bands: Vec<DesignBand> = all
            .iter()
            .map(|entry| DesignBand::read(entry, DesignBand::DEFAULT))
            .collect();
        for other in &all[1..] {
            other.skip_rest();
        }

        let main = &all[0];
        // The GN model takes each spectrum as flat.
        main.skip(&["roll_off"]);
        let counts_its_channels = main.flag("use_si_channel_count_for_design") == Some(true);
        let sweep =
            |main: &Fields<'_>| PowerRange::read(main, "power_range_db", "power_range_dict_db");
        Self {
            channel_count: counts_its_channels.then(|| bands[0].channel_count()),
            bands,
            symbol_rate: Hz(main.number_or("baud_rate", SYMBOL_RATE, 32e9)),
            power: Dbm(main.number_or("power_dbm", POWER, 0.0)),
            tx_power: main.number("tx_power_dbm", POWER).map(Dbm),
            system_margin: Db(main.number_or("sys_margins", ATTENUATION, 0.0)),
            is_margin_stated: main.get("sys_margins").is_some(),
            tx_osnr: for_traces(main, |main| main.number("tx_osnr", DECIBELS)),
            sweep: for_traces(main, sweep),
        }
    }

    pub fn default_band(&self) -> DesignBand {
        self.bands[0]
    }

    pub fn launch_power(&self) -> Dbm {
        self.tx_power.unwrap_or(self.power)
    }
}
