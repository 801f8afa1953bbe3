//! The parameters of a ROADM, which a type of the library and an element may both give.

use super::fields::Fields;
use super::numbers::{DECIBELS, FREQUENCY, LOSS, PMD_SECONDS, POWER, Range};
use crate::physics::{Band, Dbm, Hz, Levelling, PassageKind};

const DENSITY: Range = 1e-12..=1e3;
const ID: Range = 0.0..=4e9;

/// Plain numbers are in dB.
#[derive(Clone)]
pub struct ProfileBand {
    pub band: Band,
    pub max_loss: Option<f64>,
    pub osnr: Option<f64>,
    pub pmd_ps: Option<f64>,
    pub pdl: Option<f64>,
}

/// What one kind of way through a ROADM does to a signal.
#[derive(Clone)]
pub struct RoadmProfile {
    pub id: u32,
    pub kind: PassageKind,
    pub bands: Vec<ProfileBand>,
}

/// A setting of one degree, which is known by the uid of the element next to the ROADM.
#[derive(Clone)]
pub struct OfDegree<T> {
    pub degree: String,
    pub setting: T,
}

/// The profile of the way between two degrees.
#[derive(Clone)]
pub struct DegreePassage {
    pub from: String,
    pub to: String,
    pub profile: u32,
}

#[derive(Clone, Default)]
pub struct RoadmParams {
    /// Of an element, its type in the library.
    pub type_name: String,
    pub levelling: Option<Levelling>,
    pub add_drop_osnr: Option<f64>,
    pub pmd_ps: Option<f64>,
    pub pdl: Option<f64>,
    /// The amplifier types allowed after it. Empty allows those that are for design.
    pub boosters: Vec<String>,
    /// The same before it.
    pub preamplifiers: Vec<String>,
    pub profiles: Vec<RoadmProfile>,
    pub degree_levelling: Vec<OfDegree<Levelling>>,
    pub passages: Vec<DegreePassage>,
}

/// One of the ways to state a target power.
struct Target {
    for_all: &'static str,
    per_degree: &'static str,
    range: Range,
    levelling: fn(f64) -> Levelling,
}

const TARGETS: [Target; 3] = [
    Target {
        for_all: "target_pch_out_db",
        per_degree: "per_degree_pch_out_db",
        range: POWER,
        levelling: |dbm| Levelling::Power(Dbm(dbm)),
    },
    Target {
        for_all: "target_psd_out_mWperGHz",
        per_degree: "per_degree_psd_out_mWperGHz",
        range: DENSITY,
        levelling: Levelling::PerSymbolRate,
    },
    Target {
        for_all: "target_out_mWperSlotWidth",
        per_degree: "per_degree_psd_out_mWperSlotWidth",
        range: DENSITY,
        levelling: Levelling::PerSlotWidth,
    },
];

impl Target {
    fn read(&self, fields: &Fields<'_>, name: &str) -> Option<Levelling> {
        fields.number(name, self.range.clone()).map(self.levelling)
    }
}

fn levelling(fields: &Fields<'_>) -> Option<Levelling> {
    let given: Vec<Levelling> = TARGETS
        .iter()
        .filter_map(|target| target.read(fields, target.for_all))
        .collect();
    if given.len() > 1 {
        fields.error("gives more than one kind of target power");
    }
    given.first().copied()
}

/// They come as a map for each kind of target, or in YANG style as one list.
fn degree_levelling(fields: &Fields<'_>) -> Vec<OfDegree<Levelling>> {
    let mut all = Vec::new();
    for target in &TARGETS {
        for (degree, json) in fields.object(target.per_degree).pairs() {
            if let Some(figure) = fields.as_number(target.per_degree, json, &target.range) {
                all.push(OfDegree {
                    degree: degree.into(),
                    setting: (target.levelling)(figure),
                });
            }
        }
    }
    for entry in fields.objects("per_degree_power_targets") {
        for target in &TARGETS {
            if let Some(setting) = target.read(&entry, target.per_degree) {
                let degree = entry.need_text("degree_uid").into_owned();
                all.push(OfDegree { degree, setting });
            }
        }
    }
    all
}

fn passage(entry: Fields<'_>) -> DegreePassage {
    DegreePassage {
        from: entry.need_text("from_degree").into_owned(),
        to: entry.need_text("to_degree").into_owned(),
        profile: entry.need_number("impairment_id", ID) as u32,
    }
}

fn picoseconds(fields: &Fields<'_>, name: &str) -> Option<f64> {
    fields
        .number(name, PMD_SECONDS)
        .map(|seconds| seconds * 1e12)
}

impl RoadmParams {
    /// What `fields` gives, over what `base` does.
    pub fn read(fields: &Fields<'_>, base: &Self) -> Self {
        let levelling = levelling(fields).or(base.levelling);
        let restrictions = fields.object("restrictions");
        let allowed = |name: &str, of_base: &[String]| {
            if restrictions.mentions(name) {
                restrictions.texts(name)
            } else {
                of_base.to_vec()
            }
        };
        let mut profiles: Vec<RoadmProfile> = fields
            .objects("roadm-path-impairments")
            .filter_map(profile)
            .collect();
        if profiles.is_empty() {
            profiles.clone_from(&base.profiles);
        }
        Self {
            type_name: String::new(),
            levelling,
            profiles,
            degree_levelling: degree_levelling(fields),
            add_drop_osnr: fields
                .number("add_drop_osnr", DECIBELS)
                .or(base.add_drop_osnr),
            pmd_ps: picoseconds(fields, "pmd").or(base.pmd_ps),
            pdl: fields.number("pdl", LOSS).or(base.pdl),
            boosters: allowed("booster_variety_list", &base.boosters),
            preamplifiers: allowed("preamp_variety_list", &base.preamplifiers),
            passages: fields
                .objects("per_degree_impairments")
                .map(passage)
                .collect(),
        }
    }
}

fn profile(entry: Fields<'_>) -> Option<RoadmProfile> {
    let of_kind = |name, kind| {
        entry.get(name)?;
        Some(RoadmProfile {
            id: entry.need_number("roadm-path-impairments-id", ID) as u32,
            kind,
            bands: entry.objects(name).map(profile_band).collect(),
        })
    };
    of_kind("roadm-express-path", PassageKind::Express)
        .or_else(|| of_kind("roadm-add-path", PassageKind::Add))
        .or_else(|| of_kind("roadm-drop-path", PassageKind::Drop))
}

fn profile_band(part: Fields<'_>) -> ProfileBand {
    // The worst case is what counts. The data sheet's other figures follow from it or describe it.
    part.skip(&[
        "roadm-minloss",
        "roadm-typloss",
        "roadm-pmin",
        "roadm-pmax",
        "roadm-ptyp",
        "roadm-noise-figure",
    ]);
    for name in ["roadm-cd", "roadm-inband-crosstalk"] {
        if part
            .number(name, -1e9..=1e9)
            .is_some_and(|figure| figure != 0.0)
        {
            let cause = format!("{name} is not modelled, and is ignored");
            part.faults.warn(&part, cause);
        }
    }
    let range = part.object("frequency-range");
    let edge = |name: &str, usual: f64| Hz(range.number(name, FREQUENCY).unwrap_or(usual));
    ProfileBand {
        pmd_ps: picoseconds(&part, "roadm-pmd"),
        max_loss: part.number("roadm-maxloss", LOSS),
        osnr: part.number("roadm-osnr", DECIBELS),
        pdl: part.number("roadm-pdl", LOSS),
        band: Band {
            low: edge("lower-frequency", *FREQUENCY.start()),
            high: edge("upper-frequency", *FREQUENCY.end()),
        },
    }
}
