//! The amplifier types of the library.

use super::fields::Fields;
use super::numbers::{DECIBELS, FREQUENCY, LOSS, PMD_SECONDS, POWER, Range};
use crate::physics::{Band, Cubic, Curve, Db, Dbm, Hz, NoiseModel, Point, Stage};
use crate::tree::Json;

const DEFAULT_BAND: Band = Band {
    low: Hz(191.275e12),
    high: Hz(196.125e12),
};

/// Hands the amplifier profile with this file name to the closure. False if there is no such file.
pub type Profiles<'a> = &'a dyn Fn(&str, &mut dyn FnMut(&Fields<'_>)) -> bool;

/// Values that lie evenly over an amplifier's band, in dB.
#[derive(Clone, Default)]
pub struct Ripples {
    pub gain: Vec<f64>,
    pub noise_figure: Vec<f64>,
    pub dynamic_gain_tilt: Vec<f64>,
}

#[derive(Clone)]
pub struct AmplifierEntry {
    pub name: String,
    pub stage: Stage,
    /// The names of its first and second stage. Empty if it has only one.
    pub parts: Vec<String>,
    pub max_output: Dbm,
    pub band: Band,
    pub ripples: Ripples,
    pub pmd_ps: f64,
    pub pdl: Db,
    pub is_raman: bool,
    pub has_auto_attenuator: bool,
    pub is_for_design: bool,
}

pub struct MultibandEntry {
    pub name: String,
    pub members: Vec<String>,
    pub is_for_design: bool,
}

/// What the file that an entry refers to says.
struct Profile {
    band: Band,
    ripples: Ripples,
    noise_figure_fit: Cubic,
}

impl Profile {
    fn of(entry: &Fields<'_>, kind: &str, profiles: Profiles<'_>) -> Self {
        let mut profile = Self {
            band: DEFAULT_BAND,
            ripples: Ripples::default(),
            noise_figure_fit: Cubic::default(),
        };
        let advanced = entry.text("advanced_config_from_json");
        let name = advanced.or(entry.text("default_config_from_json"));
        if name.is_none() && kind == "advanced_model" {
            entry.error("advanced_config_from_json is missing");
        }
        if let Some(name) = name
            && !profiles(&name, &mut |fields| profile.fill(fields))
        {
            entry.error(format_args!(
                "its profile {name} is not beside the equipment file; copy it there, or give it \
                 with --extra-config"
            ));
        }
        profile
    }

    fn fill(&mut self, fields: &Fields<'_>) {
        self.band = Band {
            low: Hz(fields.number_or("f_min", FREQUENCY, DEFAULT_BAND.low.0)),
            high: Hz(fields.number_or("f_max", FREQUENCY, DEFAULT_BAND.high.0)),
        };
        self.ripples = Ripples {
            gain: fields.numbers("gain_ripple", DECIBELS),
            noise_figure: fields.numbers("nf_ripple", DECIBELS),
            dynamic_gain_tilt: fields.numbers("dgt", DECIBELS),
        };
        self.noise_figure_fit = cubic(fields, "nf_fit_coeff");
    }
}

fn figure(entry: &Fields<'_>, name: &str) -> Db {
    Db(entry.need_number(name, DECIBELS))
}

/// `None` if `kind` is not one of a single-stage amplifier.
fn noise_model(entry: &Fields<'_>, kind: &str, fit: Cubic) -> Option<NoiseModel> {
    Some(match kind {
        "variable_gain" => NoiseModel::VariableGain {
            at_max_gain: figure(entry, "nf_min"),
            at_min_gain: figure(entry, "nf_max"),
        },
        "fixed_gain" => NoiseModel::Fixed(figure(entry, "nf0")),
        "advanced_model" => NoiseModel::Polynomial(fit),
        "openroadm" => {
            NoiseModel::OpenRoadm(entry.need("nf_coef", |entry, name| Some(cubic(entry, name))))
        }
        "openroadm_preamp" => NoiseModel::OpenRoadmPreamp,
        "openroadm_booster" => NoiseModel::OpenRoadmBooster,
        _ => return None,
    })
}

impl AmplifierEntry {
    /// It has no name yet. `known` finds the types that may be its stages.
    pub fn read<'a>(
        entry: &Fields<'_>,
        profiles: Profiles<'_>,
        known: impl Fn(&str) -> Option<&'a Self>,
    ) -> Self {
        entry.assume("type_def", "variable_gain");
        let kind = entry
            .word("type_def")
            .unwrap_or_else(|| "variable_gain".into());
        let profile = Profile::of(entry, &kind, profiles);
        let mut amplifier = Self {
            name: String::new(),
            band: Band {
                low: entry
                    .number("f_min", FREQUENCY)
                    .map_or(profile.band.low, Hz),
                high: entry
                    .number("f_max", FREQUENCY)
                    .map_or(profile.band.high, Hz),
            },
            stage: Stage {
                min_gain: figure(entry, "gain_min"),
                max_gain: Db(0.0),
                noise: NoiseModel::Fixed(Db(0.0)),
            },
            parts: Vec::new(),
            max_output: Dbm(0.0),
            ripples: profile.ripples,
            pmd_ps: entry.number("pmd", PMD_SECONDS).unwrap_or(0.0) * 1e12,
            pdl: Db(entry.number("pdl", LOSS).unwrap_or(0.0)),
            is_raman: entry.flag("raman").unwrap_or(false),
            has_auto_attenuator: entry.flag("out_voa_auto").unwrap_or(false),
            is_for_design: entry.flag("allowed_for_design").unwrap_or(false),
        };
        entry.skip(&["gain_flatmax", "p_max", "nf_min", "nf_max", "nf0"]);

        if kind == "dual_stage" {
            let part = |name| known(&entry.need_text(name)).filter(|part| part.parts.is_empty());
            match (part("preamp_variety"), part("booster_variety")) {
                (Some(first), Some(second)) => amplifier.compose(first, second),
                _ => entry.error(
                    "preamp_variety and booster_variety must name usable single-stage amplifiers \
                     of the library",
                ),
            }
            return amplifier;
        }
        match noise_model(entry, &kind, profile.noise_figure_fit) {
            Some(noise) => amplifier.stage.noise = noise,
            None => entry.error(format_args!("type_def {kind:?} is not a kind of amplifier")),
        }
        amplifier.stage.max_gain = figure(entry, "gain_flatmax");
        amplifier.max_output = Dbm(entry.need_number("p_max", POWER));
        amplifier
    }

    fn compose(&mut self, first: &Self, second: &Self) {
        self.stage.noise = NoiseModel::DualStage {
            first: Box::new(first.stage.clone()),
            second: Box::new(second.stage.clone()),
        };
        self.stage.max_gain = first.stage.max_gain + second.stage.max_gain;
        self.max_output = second.max_output;
        self.parts = vec![first.name.clone(), second.name.clone()];
    }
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
