//! GNPy's equipment library. Quantities are turned into the units of `lightpath-optical` here.

use super::elements::{RoadmParams, roadm_params};
use super::fields::{DECIBELS, FREQUENCY, Fields, LOSS, PMD_SECONDS, POWER, Range};
use crate::hints::did_you_mean;
use crate::physics::{
    Band, Cubic, Curve, Db, Dbm, FiberType, Hz, Km, LIGHT_SPEED, NoiseModel, Point, RamanGain,
    Stage, effective_area_for,
};
use crate::tree::Json;

const USUAL_BAND: Band = Band {
    low: Hz(191.275e12),
    high: Hz(196.125e12),
};
/// The pump for which `raman_efficiency` is stated.
const USUAL_PUMP: Hz = Hz(206.184_634e12);

#[derive(Clone)]
pub struct AmplifierEntry {
    pub name: String,
    pub stage: Stage,
    /// The names of the two stages, if it has them.
    pub parts: Option<[String; 2]>,
    pub max_output: Dbm,
    pub band: Band,
    /// Gain ripple, noise figure ripple and dynamic gain tilt.
    pub curves: [Vec<f64>; 3],
    pub pmd_ps: f64,
    pub pdl: Db,
    pub is_raman: bool,
    pub has_auto_attenuator: bool,
    pub is_for_design: bool,
    /// Why it cannot be used. That is a fault only if a network does use it.
    pub defect: Option<String>,
}

pub struct MultibandEntry {
    pub name: String,
    pub members: Vec<String>,
    pub is_for_design: bool,
}

#[derive(Clone, Default)]
pub struct FiberEntry {
    pub name: String,
    pub is_raman: bool,
    pub params: FiberParams,
    /// dB/km on top of a fibre's own figure, by frequency.
    pub loss_ripple: Vec<Point>,
}

/// In SI units, as the files have them. A fibre may override any of its type's.
#[derive(Clone, Default, PartialEq)]
pub struct FiberParams {
    dispersion: Option<f64>,
    slope: Option<f64>,
    dispersion_curve: Vec<Point>,
    area: Option<f64>,
    gamma: Option<f64>,
    pub pmd: Option<f64>,
    reference: Option<Hz>,
    raman: Option<RamanGain>,
}

#[derive(Clone)]
pub struct ModeEntry {
    pub name: String,
    /// Leaves of `lightpath-optical`.
    pub figures: Vec<(&'static str, Option<f64>)>,
    /// For CD, PMD and PDL.
    pub penalties: [Vec<(f64, f64)>; 3],
}

/// A band that amplifiers are designed for, with the spacing of its channels.
pub type DesignBand = (Band, Hz);

pub struct Rules {
    pub power_mode: bool,
    /// Lowest, highest and step.
    pub power_range: [f64; 3],
    pub raman_loss_limit: f64,
    pub extended_gain: Db,
    pub max_length: Km,
    pub padding: Db,
    pub end_of_life: Db,
    pub connectors: [Db; 2],
    pub reference_loss: Db,
    pub power_slope: f64,
    pub attenuator_margin: f64,
    pub attenuator_step: f64,
}

/// The comb that a design is made for.
pub struct Reference {
    /// The default one is first.
    pub bands: Vec<DesignBand>,
    pub symbol_rate: Hz,
    pub power: Dbm,
    pub tx_power: Option<Dbm>,
    pub system_margin: Db,
    pub counts_its_channels: bool,
}

pub struct Equipment {
    pub amplifiers: Vec<AmplifierEntry>,
    pub multibands: Vec<MultibandEntry>,
    pub fibers: Vec<FiberEntry>,
    pub roadms: Vec<(String, RoadmParams)>,
    pub modes: Vec<ModeEntry>,
    pub rules: Rules,
    pub reference: Reference,
    /// For messages.
    pub title: String,
}

/// Finds an amplifier's profile by its file name, and hands it to the closure.
pub type Profiles<'a> = &'a dyn Fn(&str, &mut dyn FnMut(&Fields<'_>)) -> bool;

fn entries<'a>(top: &Fields<'a>, kind: &'a str) -> Vec<Fields<'a>> {
    let named = |mut entry: Fields<'a>| {
        entry.subject = (kind, entry.text("type_variety").unwrap_or("default".into()));
        entry
    };
    let all: Vec<Fields<'a>> = top.objects(kind).map(named).collect();
    for (_, entry) in all.iter().enumerate().filter(|(at, entry)| {
        all[..*at]
            .iter()
            .any(|earlier| earlier.subject == entry.subject)
    }) {
        entry.error("is defined twice");
    }
    all
}

fn names(entry: &Fields<'_>) -> Vec<String> {
    std::iter::once(entry.subject.1.to_string())
        .chain(entry.texts("other_name"))
        .collect()
}

pub fn length_in_km(fields: &Fields<'_>) -> f64 {
    match fields.word("length_units").as_deref() {
        None | Some("km") => 1.0,
        Some("m") => 1e-3,
        Some(other) => {
            fields.error(format_args!(
                "length_units is {other:?}, and must be km or m"
            ));
            1.0
        }
    }
}

impl Equipment {
    pub fn read(top: &Fields<'_>, profiles: Profiles<'_>) -> Self {
        let span = entries(top, "Span")
            .into_iter()
            .next()
            .unwrap_or_else(|| top.object("Span"));
        let (rules, reference) = (rules(&span), reference(top));
        let (amplifiers, multibands, fibers, roadms, modes) = Default::default();
        let mut equipment = Self {
            amplifiers,
            multibands,
            fibers,
            roadms,
            modes,
            rules,
            reference,
            title: top.file.into(),
        };
        if ["Fiber", "Edfa", "Transceiver"]
            .iter()
            .all(|kind| top.get(kind).is_none())
        {
            top.error("is not an equipment library: it has no Fiber, Edfa or Transceiver");
            top.skip_rest();
        }
        equipment.add(top, profiles);
        equipment
    }

    /// Types that are already there stay as they are.
    pub fn add(&mut self, top: &Fields<'_>, profiles: Profiles<'_>) {
        top.skip(&["library-information", "metadata"]);
        let (simple, composed): (Vec<_>, Vec<_>) =
            entries(top, "Edfa").into_iter().partition(|entry| {
                !matches!(
                    entry.word("type_def").as_deref(),
                    Some("dual_stage" | "multi_band")
                )
            });
        for entry in simple.iter().chain(&composed) {
            let is_for_design = entry.flag("allowed_for_design").unwrap_or(false);
            if entry.word("type_def").as_deref() == Some("multi_band") {
                self.multibands
                    .extend(names(entry).into_iter().map(|name| MultibandEntry {
                        name,
                        members: entry.texts("amplifiers"),
                        is_for_design,
                    }));
            } else {
                let amplifier = self.amplifier_entry(entry, is_for_design, profiles);
                self.amplifiers
                    .extend(names(entry).into_iter().map(|name| AmplifierEntry {
                        name,
                        ..amplifier.clone()
                    }));
            }
        }
        for (entry, is_raman) in [("Fiber", false), ("RamanFiber", true)]
            .into_iter()
            .flat_map(|(kind, is_raman)| {
                entries(top, kind)
                    .into_iter()
                    .map(move |entry| (entry, is_raman))
            })
        {
            let loss_ripple = entry.curve(
                "loss_coef_ripple",
                ("frequency", FREQUENCY),
                &["loss_coef_ripple_value"],
                -10.0..=10.0,
            );
            self.fibers.push(FiberEntry {
                name: entry.subject.1.to_string(),
                is_raman,
                params: FiberParams::read(&entry, false),
                loss_ripple,
            });
        }
        self.roadms
            .extend(entries(top, "Roadm").iter().map(|entry| {
                (
                    entry.subject.1.to_string(),
                    roadm_params(entry, &RoadmParams::default()),
                )
            }));
        for transceiver in entries(top, "Transceiver") {
            let range = transceiver.object("frequency");
            let tuning = ["min", "max"].map(|end| range.need_number(end, FREQUENCY) / 1e12);
            for entry in transceiver.objects("mode") {
                let mode = mode(&entry, tuning, &self.reference);
                let formats = std::iter::once(mode.name.clone()).chain(entry.texts("other_name"));
                let all: Vec<String> = formats
                    .flat_map(|format| {
                        names(&transceiver)
                            .into_iter()
                            .map(move |kind| format!("{kind}/{format}"))
                    })
                    .collect();
                let new: Vec<String> = all
                    .into_iter()
                    .filter(|name| self.modes.iter().all(|known| known.name != *name))
                    .collect();
                self.modes.extend(new.into_iter().map(|name| ModeEntry {
                    name,
                    ..mode.clone()
                }));
            }
        }
    }

    pub fn amplifier(&self, name: &str) -> Option<&AmplifierEntry> {
        find(&self.amplifiers, name, |entry| &entry.name)
    }

    pub fn unknown<'a>(
        &self,
        kind: &str,
        name: &str,
        known: impl Iterator<Item = &'a String>,
    ) -> String {
        format!(
            "the {kind} type {name:?} is not in {}{}",
            self.title,
            did_you_mean(name, known.map(String::as_str))
        )
    }

    fn amplifier_entry(
        &self,
        entry: &Fields<'_>,
        is_for_design: bool,
        profiles: Profiles<'_>,
    ) -> AmplifierEntry {
        let kind = entry
            .word("type_def")
            .unwrap_or_else(|| "variable_gain".into());
        let (mut band, mut curves, mut fit, mut defect) = (
            USUAL_BAND,
            <[Vec<f64>; 3]>::default(),
            Cubic::default(),
            None,
        );
        if let Some(name) = entry
            .text("advanced_config_from_json")
            .or(entry.text("default_config_from_json"))
        {
            let is_found = profiles(&name, &mut |profile| {
                band = Band {
                    low: Hz(profile.need_number("f_min", FREQUENCY)),
                    high: Hz(profile.need_number("f_max", FREQUENCY)),
                };
                curves = ["gain_ripple", "nf_ripple", "dgt"]
                    .map(|curve| profile.numbers(curve, DECIBELS));
                fit = cubic(profile, "nf_fit_coeff");
            });
            defect = (!is_found).then(|| {
                format!(
                    "its profile {name} is not beside the equipment file; copy it there, or give it with --extra-config"
                )
            });
        } else if kind == "advanced_model" {
            entry.error("advanced_config_from_json is missing");
        }
        band = Band {
            low: entry.number("f_min", FREQUENCY).map_or(band.low, Hz),
            high: entry.number("f_max", FREQUENCY).map_or(band.high, Hz),
        };
        let parts = (kind == "dual_stage").then(|| {
            ["preamp_variety", "booster_variety"].map(|part| entry.need_text(part).into_owned())
        });
        let stages: Vec<&AmplifierEntry> = parts
            .iter()
            .flatten()
            .filter_map(|name| self.amplifier(name).filter(|part| part.parts.is_none()))
            .collect();
        let figure = |name: &str| Db(entry.need_number(name, DECIBELS));
        let noise = match (kind.as_str(), &stages[..]) {
            ("variable_gain", _) => NoiseModel::VariableGain {
                at_max_gain: figure("nf_min"),
                at_min_gain: figure("nf_max"),
            },
            ("fixed_gain", _) => NoiseModel::Fixed(figure("nf0")),
            ("advanced_model", _) => NoiseModel::Polynomial(fit),
            ("openroadm", _) => {
                NoiseModel::OpenRoadm(entry.need("nf_coef", |entry, name| Some(cubic(entry, name))))
            }
            ("openroadm_preamp", _) => NoiseModel::OpenRoadmPreamp,
            ("openroadm_booster", _) => NoiseModel::OpenRoadmBooster,
            ("dual_stage", [first, second]) => NoiseModel::DualStage {
                first: Box::new(first.stage.clone()),
                second: Box::new(second.stage.clone()),
            },
            (other, _) => {
                entry.error(if parts.is_some() {
                    "preamp_variety and booster_variety must name single-stage amplifiers of the library".into()
                } else {
                    format!("type_def {other:?} is not a kind of amplifier")
                });
                NoiseModel::OpenRoadmBooster
            }
        };
        entry.skip(&["gain_flatmax", "p_max", "nf_min", "nf_max", "nf0"]);
        let (max_gain, max_output) = match stages[..] {
            [first, second] => (
                first.stage.max_gain + second.stage.max_gain,
                second.max_output,
            ),
            _ if parts.is_some() => Default::default(),
            _ => (
                figure("gain_flatmax"),
                Dbm(entry.need_number("p_max", POWER)),
            ),
        };
        AmplifierEntry {
            name: String::new(),
            stage: Stage {
                min_gain: figure("gain_min"),
                max_gain,
                noise,
            },
            defect: defect.or_else(|| stages.iter().find_map(|stage| stage.defect.clone())),
            parts: (stages.len() == 2).then(|| [0, 1].map(|at| stages[at].name.clone())),
            max_output,
            band,
            curves,
            pmd_ps: entry.number("pmd", PMD_SECONDS).unwrap_or(0.0) * 1e12,
            pdl: Db(entry.number("pdl", LOSS).unwrap_or(0.0)),
            is_raman: entry.flag("raman").unwrap_or(false),
            has_auto_attenuator: entry.flag("out_voa_auto").unwrap_or(false),
            is_for_design,
        }
    }
}

/// By its exact name, or else by the only name that differs in letter case alone.
pub fn find<'a, T>(all: &'a [T], name: &str, name_of: impl Fn(&T) -> &str) -> Option<&'a T> {
    let mut alike = all
        .iter()
        .filter(|item| name_of(item).eq_ignore_ascii_case(name));
    all.iter().find(|item| name_of(item) == name).or_else(|| {
        alike
            .next()
            .filter(|first| alike.all(|other| name_of(other) == name_of(first)))
    })
}

/// Highest power first, as plain numbers or, in YANG style, as objects with their order.
fn cubic(fields: &Fields<'_>, name: &str) -> Cubic {
    const COEFFICIENT: Range = -1000.0..=1000.0;
    let mut terms: Vec<Point> = Vec::new();
    for (position, json) in fields.items(name).iter().enumerate() {
        if let Json::Object(_) = json {
            let term = fields.within(json);
            terms.push(Point {
                x: term.need_number("coef_order", 0.0..=100.0),
                y: term.need_number("nf_coef", COEFFICIENT),
            });
        } else if let Some(y) = fields.as_number(name, json, &COEFFICIENT) {
            let x = position as f64;
            terms.push(Point { x, y });
        }
    }
    if terms.len() > 4 {
        fields.error(format_args!(
            "{name} has more than the four coefficients of a cubic"
        ));
    }
    let terms = Curve::new(terms);
    let mut lowest_first = terms.points().iter().rev();
    let mut next = || lowest_first.next().map_or(0.0, |term| term.y);
    Cubic {
        c0: next(),
        c1: next(),
        c2: next(),
        c3: next(),
    }
}

impl FiberParams {
    /// GNPy reads the slope, the curve and the reference from a fibre only, never from its type.
    pub fn read(fields: &Fields<'_>, is_element: bool) -> Self {
        let gains = |name: &str| {
            Some(fields.curve(
                name,
                ("frequency_offset", 0.0..=100e12),
                &["g0", "cr"],
                0.0..=1.0,
            ))
            .filter(|points| !points.is_empty())
        };
        let raman = |pump: Hz, points: Vec<Point>| RamanGain {
            pump,
            gain: Curve::new(points.into_iter().map(|point| Point {
                y: point.y * 1e3,
                ..point
            })),
        };
        let mut params = Self {
            dispersion: fields.number("dispersion", -1e-3..=1e-3),
            area: fields.number("effective_area", 5e-12..=1e-9),
            gamma: fields.number("gamma", 1e-4..=0.02),
            pmd: fields.number("pmd_coef", 0.0..=3e-11),
            raman: gains("raman_efficiency").map(|points| raman(USUAL_PUMP, points)),
            ..Self::default()
        };
        if is_element {
            params.slope = fields.number("dispersion_slope", -1e6..=1e6);
            params.dispersion_curve = fields.curve(
                "dispersion_per_frequency",
                ("frequency", FREQUENCY),
                &["value", "dispersion"],
                -1e-3..=1e-3,
            );
            params.reference = fields
                .number("ref_wavelength", 1.2e-6..=1.9e-6)
                .map(|metres| LIGHT_SPEED / metres)
                .or(fields.number("ref_frequency", FREQUENCY))
                .map(Hz);
            let given = fields.object("raman_coefficient");
            let points = if given.get("g0_per_frequency").is_some() {
                Some(given.curve(
                    "g0_per_frequency",
                    ("frequency_offset", 0.0..=100e12),
                    &["g0"],
                    0.0..=1.0,
                ))
            } else {
                gains("raman_coefficient")
            };
            params.raman = points
                .map(|points| {
                    raman(
                        Hz(given.need_number("reference_frequency", FREQUENCY)),
                        points,
                    )
                })
                .or(params.raman);
            given.skip_rest();
        }
        params
    }

    pub fn over(&self, base: &Self) -> FiberType {
        let reference = self.reference.unwrap_or(FiberType::USUAL_REFERENCE);
        FiberType {
            dispersion: self.dispersion.or(base.dispersion).unwrap_or(16.7e-6) * 1e6,
            dispersion_slope: self.slope.map(|slope| slope * 1e-3),
            dispersion_curve: Curve::new(self.dispersion_curve.iter().map(|point| Point {
                y: point.y * 1e6,
                ..*point
            })),
            effective_area: self
                .area
                .or(base.area)
                .or(self
                    .gamma
                    .or(base.gamma)
                    .map(|gamma| effective_area_for(gamma, reference)))
                .unwrap_or(83e-12),
            pmd_coefficient: self.pmd.or(base.pmd).unwrap_or(0.0) * 1e12 * 1e3f64.sqrt(),
            reference,
            raman_gain: self.raman.clone().or(base.raman.clone()),
        }
    }
}

fn mode(entry: &Fields<'_>, tuning: [f64; 2], reference: &Reference) -> ModeEntry {
    // The GN model takes each spectrum as flat, and Lightpath prices nothing.
    entry.skip(&["roll_off", "cost"]);
    let giga = |name: &str, range| Some(entry.need_number(name, range) / 1e9);
    let limit = |name: &str| entry.number(&format!("{name}-dbm"), POWER);
    let mut figures = vec![
        ("bit-rate", giga("bit_rate", 1e6..=1e14)),
        ("symbol-rate", giga("baud_rate", 1e8..=1e12)),
        ("slot-width", giga("min_spacing", 6.25e9..=1e12)),
        ("required-osnr", Some(entry.need_number("OSNR", DECIBELS))),
        ("tx-osnr", entry.number("tx_osnr", DECIBELS)),
        ("min-central-frequency", Some(tuning[0])),
        ("max-central-frequency", Some(tuning[1])),
        (
            "power-offset",
            entry.number("equalization_offset_db", DECIBELS),
        ),
        (
            "tx-power",
            limit("tx-channel-power-max").or(Some(reference.tx_power.unwrap_or(reference.power).0)),
        ),
    ];
    figures.extend(
        [
            "tx-channel-power-min",
            "tx-channel-power-max",
            "rx-channel-power-min",
            "rx-channel-power-max",
        ]
        .map(|name| (name, limit(name))),
    );
    let mut penalties = <[Vec<(f64, f64)>; 3]>::default();
    for point in entry.objects("penalties") {
        let penalty = point.need_number("penalty_value", LOSS);
        for (curve, name) in penalties
            .iter_mut()
            .zip(["chromatic_dispersion", "pmd", "pdl"])
        {
            curve.extend(
                point
                    .number(name, -1e9..=1e9)
                    .map(|amount| (amount, penalty)),
            );
        }
    }
    ModeEntry {
        name: entry.need_text("format").into_owned(),
        figures,
        penalties,
    }
}

fn rules(span: &Fields<'_>) -> Rules {
    span.skip(&["max_loss"]);
    let (listed, by_name) = (
        span.numbers("delta_power_range_db", DECIBELS),
        span.object("delta_power_range_dict_db"),
    );
    let db = |name: &str, usual: f64| Db(span.number(name, LOSS).unwrap_or(usual));
    Rules {
        power_mode: span.flag("power_mode").unwrap_or(true),
        power_range: [0, 1, 2].map(|at| {
            by_name
                .number(["min_value", "max_value", "step"][at], DECIBELS)
                .or(listed.get(at).copied())
                .unwrap_or(0.0)
        }),
        raman_loss_limit: db("max_fiber_lineic_loss_for_raman", 0.25).0,
        extended_gain: db("target_extended_gain", 2.5),
        max_length: Km(span
            .number("max_length", 1.0..=1e9)
            .map_or(150.0, |length| (length * length_in_km(span)).max(1.0))),
        padding: db("padding", 10.0),
        end_of_life: db("EOL", 0.0),
        connectors: [db("con_in", 0.0), db("con_out", 0.0)],
        reference_loss: db("span_loss_ref", 20.0),
        power_slope: db("power_slope", 0.3).0,
        attenuator_margin: db("voa_margin", 1.0).0,
        attenuator_step: db("voa_step", 0.5).0,
    }
}

pub fn design_band(fields: &Fields<'_>, usual: DesignBand) -> DesignBand {
    let hz = |name: &str, range, usual: Hz| fields.number(name, range).map_or(usual, Hz);
    let (low, high) = (
        hz("f_min", FREQUENCY, usual.0.low),
        hz("f_max", FREQUENCY, usual.0.high),
    );
    if low > high {
        fields.error("f_min is above f_max");
    }
    (
        Band {
            low,
            high: high.max(low),
        },
        hz("spacing", 6.25e9..=1e12, usual.1),
    )
}

fn reference(top: &Fields<'_>) -> Reference {
    let mut all = entries(top, "SI");
    all.sort_by_key(|entry| entry.subject.1 != "default");
    all.extend(all.is_empty().then(|| top.object("SI")));
    let bands = all
        .iter()
        .map(|entry| {
            design_band(
                entry,
                (
                    Band {
                        low: Hz(191.35e12),
                        high: Hz(196.1e12),
                    },
                    Hz(50e9),
                ),
            )
        })
        .collect();
    all[1..].iter().for_each(Fields::skip_rest);
    let main = &all[0];
    // These serve GNPy's power sweep of a single line, not its design or its planner.
    main.skip(&[
        "power_range_db",
        "power_range_dict_db",
        "roll_off",
        "tx_osnr",
    ]);
    Reference {
        bands,
        symbol_rate: Hz(main.number("baud_rate", 1e8..=1e12).unwrap_or(32e9)),
        power: Dbm(main.number("power_dbm", POWER).unwrap_or(0.0)),
        tx_power: main.number("tx_power_dbm", POWER).map(Dbm),
        system_margin: Db(main.number("sys_margins", LOSS).unwrap_or(0.0)),
        counts_its_channels: main
            .flag("use_si_channel_count_for_design")
            .unwrap_or(false),
    }
}
