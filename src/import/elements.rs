//! The elements of a GNPy network, with their types resolved.

use std::sync::Arc;

use super::equipment::{DesignBand, Equipment, FiberParams, design_band, find, length_in_km};
use super::fields::{
    DB_PER_KM, DECIBELS, FIBER_KM, FREQUENCY, Fields, LOSS, PMD_SECONDS, POWER, check_range,
    items_of,
};
use crate::hints::did_you_mean;
use crate::physics::{
    Band, Curve, Db, Dbm, Fiber, FiberType, Hz, Km, Levelling, LumpedLoss, PassageKind, Point,
    Pump, PumpDirection,
};
use crate::tree::Json;

#[derive(Clone)]
pub struct ProfileBand {
    pub band: Band,
    /// Leaves of `lightpath-optical`.
    pub figures: [(&'static str, Option<f64>); 4],
}

#[derive(Clone, Default)]
pub struct RoadmParams {
    pub levelling: Option<Levelling>,
    pub add_drop_osnr: Option<f64>,
    pub pmd_ps: Option<f64>,
    pub pdl: Option<f64>,
    /// The amplifier types allowed after it, and before it. Empty allows those that are for design.
    pub boosters: Vec<String>,
    pub preamplifiers: Vec<String>,
    pub profiles: Vec<(u32, PassageKind, Vec<ProfileBand>)>,
    /// A degree is known by the uid of its first element.
    pub degree_levelling: Vec<(String, Levelling)>,
    pub degree_profiles: Vec<([String; 2], u32)>,
}

#[derive(Clone, Default)]
pub struct Site {
    /// `None` for a transceiver.
    pub roadm: Option<RoadmParams>,
    pub bands: Vec<DesignBand>,
    pub degree_bands: Vec<(String, Vec<DesignBand>)>,
    pub location: Option<(f64, f64)>,
    pub city: Option<String>,
}

#[derive(Clone)]
pub struct Span {
    pub type_name: String,
    /// Its input and output losses are filled in by the design.
    pub fiber: Fiber,
    pub attenuator: Db,
    pub connectors: [Option<Db>; 2],
    pub is_raman: bool,
}

/// One amplifier. What is `None` is left to the design.
#[derive(Clone, Default)]
pub struct Setting {
    pub type_name: Option<String>,
    pub gain: Option<Db>,
    pub delta_power: Option<Db>,
    pub tilt: Option<Db>,
    pub input_loss: Db,
    pub output_loss: Option<Db>,
}

#[derive(Clone, Default)]
pub struct AmplifierSite {
    pub is_multiband: bool,
    /// The types that the design may choose from. Empty leaves that to the library.
    pub allowed: Vec<String>,
    pub settings: Vec<Setting>,
}

#[derive(Clone)]
pub enum Kind {
    Site(Box<Site>),
    Span(Box<Span>),
    Loss(Db),
    Amplifier(AmplifierSite),
}

#[derive(Clone)]
pub struct Element {
    pub uid: String,
    pub kind: Kind,
}

const DENSITY: super::fields::Range = 1e-12..=1e3;

fn levellings(fields: &Fields<'_>, names: [&str; 3]) -> Vec<Levelling> {
    let power = fields
        .number(names[0], POWER)
        .map(|dbm| Levelling::Power(Dbm(dbm)));
    [
        power,
        fields
            .number(names[1], DENSITY)
            .map(Levelling::PerSymbolRate),
        fields
            .number(names[2], DENSITY)
            .map(Levelling::PerSlotWidth),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// What `fields` gives, over what the type does.
pub fn roadm_params(fields: &Fields<'_>, base: &RoadmParams) -> RoadmParams {
    let own = levellings(
        fields,
        [
            "target_pch_out_db",
            "target_psd_out_mWperGHz",
            "target_out_mWperSlotWidth",
        ],
    );
    if own.len() > 1 {
        fields.error("gives more than one kind of target power");
    }
    let restrictions = fields.object("restrictions");
    let allowed = |name: &str, base: &Vec<String>| {
        if restrictions.mentions(name) {
            restrictions.texts(name)
        } else {
            base.clone()
        }
    };
    let profiles: Vec<_> = fields
        .objects("roadm-path-impairments")
        .filter_map(|entry| profile(&entry))
        .collect();
    const BY_DEGREE: [&str; 3] = [
        "per_degree_pch_out_db",
        "per_degree_psd_out_mWperGHz",
        "per_degree_psd_out_mWperSlotWidth",
    ];
    let mut degree_levelling = Vec::new();
    for (name, (range, levelling)) in BY_DEGREE.into_iter().zip([
        (
            POWER,
            (|dbm| Levelling::Power(Dbm(dbm))) as fn(f64) -> Levelling,
        ),
        (DENSITY, Levelling::PerSymbolRate),
        (DENSITY, Levelling::PerSlotWidth),
    ]) {
        degree_levelling.extend(fields.object(name).pairs().filter_map(|(degree, json)| {
            Some((
                degree.to_owned(),
                levelling(fields.as_number(name, json, &range)?),
            ))
        }));
    }
    for target in fields.objects("per_degree_power_targets") {
        degree_levelling.extend(
            levellings(&target, BY_DEGREE)
                .into_iter()
                .map(|levelling| (target.need_text("degree_uid").into_owned(), levelling)),
        );
    }
    let passage = |entry: Fields<'_>| {
        (
            ["from_degree", "to_degree"].map(|end| entry.need_text(end).into_owned()),
            entry.need_number("impairment_id", 0.0..=4e9) as u32,
        )
    };
    RoadmParams {
        levelling: own.first().copied().or(base.levelling),
        add_drop_osnr: fields
            .number("add_drop_osnr", DECIBELS)
            .or(base.add_drop_osnr),
        pmd_ps: fields
            .number("pmd", PMD_SECONDS)
            .map(|seconds| seconds * 1e12)
            .or(base.pmd_ps),
        pdl: fields.number("pdl", LOSS).or(base.pdl),
        boosters: allowed("booster_variety_list", &base.boosters),
        preamplifiers: allowed("preamp_variety_list", &base.preamplifiers),
        profiles: if profiles.is_empty() {
            base.profiles.clone()
        } else {
            profiles
        },
        degree_levelling,
        degree_profiles: fields
            .objects("per_degree_impairments")
            .map(passage)
            .collect(),
    }
}

fn profile(entry: &Fields<'_>) -> Option<(u32, PassageKind, Vec<ProfileBand>)> {
    let kinds = [
        ("roadm-express-path", PassageKind::Express),
        ("roadm-add-path", PassageKind::Add),
        ("roadm-drop-path", PassageKind::Drop),
    ];
    let (name, kind) = kinds
        .into_iter()
        .find(|(name, _)| entry.get(name).is_some())?;
    let band = |part: Fields<'_>| {
        let range = part.object("frequency-range");
        let edge = |name: &str, usual: f64| Hz(range.number(name, FREQUENCY).unwrap_or(usual));
        // The worst case is what counts, and the other figures of the data sheet follow from it or describe it.
        part.skip(&[
            "roadm-minloss",
            "roadm-typloss",
            "roadm-pmin",
            "roadm-pmax",
            "roadm-ptyp",
            "roadm-noise-figure",
        ]);
        for unmodelled in ["roadm-cd", "roadm-inband-crosstalk"]
            .into_iter()
            .filter(|name| {
                part.number(name, -1e9..=1e9)
                    .is_some_and(|figure| figure != 0.0)
            })
        {
            part.faults.warn(
                &part,
                format_args!("{unmodelled} is not modelled, and is ignored"),
            );
        }
        let pmd = part
            .number("roadm-pmd", PMD_SECONDS)
            .map(|seconds| seconds * 1e12);
        let figures = [
            ("max-loss", part.number("roadm-maxloss", LOSS)),
            ("osnr", part.number("roadm-osnr", DECIBELS)),
            ("pmd", pmd),
            ("pdl", part.number("roadm-pdl", LOSS)),
        ];
        ProfileBand {
            band: Band {
                low: edge("lower-frequency", *FREQUENCY.start()),
                high: edge("upper-frequency", *FREQUENCY.end()),
            },
            figures,
        }
    };
    Some((
        entry.need_number("roadm-path-impairments-id", 0.0..=4e9) as u32,
        kind,
        entry.objects(name).map(band).collect(),
    ))
}

/// Reads elements, sharing one `FiberType` among the fibres that do not differ.
pub struct Reader<'a> {
    pub equipment: &'a Equipment,
    /// Each with the name that it gets in the configuration.
    pub fiber_types: Vec<(String, Arc<FiberType>)>,
}

impl Reader<'_> {
    pub fn element<'a>(&mut self, mut fields: Fields<'a>) -> Element {
        let uid = fields.need_text("uid");
        // Elements that come from a workbook say where they were.
        fields.subject = match fields.get("cell") {
            Some(Json::Text(cell)) => (cell, uid.clone()),
            _ => ("element", uid.clone()),
        };
        fields.skip(&["metadata", "name", "type_variety"]);
        let kind = match fields.need("type", Fields::word).as_str() {
            "transceiver" => Kind::Site(Box::new(self.site(&fields, false))),
            "roadm" => Kind::Site(Box::new(self.site(&fields, true))),
            kind @ ("fiber" | "ramanfiber") => {
                Kind::Span(Box::new(self.span(&fields, kind == "ramanfiber")))
            }
            "fused" => Kind::Loss(Db(fields
                .object("params")
                .number("loss", LOSS)
                .unwrap_or(1.0))),
            "edfa" => Kind::Amplifier(AmplifierSite {
                is_multiband: false,
                allowed: fields.texts("variety_list"),
                settings: vec![self.setting(&fields)],
            }),
            "multiband_amplifier" => Kind::Amplifier(self.multiband(&fields)),
            other => {
                const KINDS: [&str; 7] = [
                    "Transceiver",
                    "Roadm",
                    "Fiber",
                    "RamanFiber",
                    "Fused",
                    "Edfa",
                    "Multiband_amplifier",
                ];
                if !other.is_empty() {
                    fields.error(format_args!(
                        "the type {:?} is unknown{}",
                        fields.text("type").unwrap_or_default(),
                        did_you_mean(other, KINDS)
                    ));
                }
                fields.skip_rest();
                Kind::Loss(Db(0.0))
            }
        };
        Element {
            uid: uid.into_owned(),
            kind,
        }
    }

    fn site(&self, fields: &Fields<'_>, is_roadm: bool) -> Site {
        let (params, metadata, equipment) = (
            fields.object("params"),
            fields.object("metadata"),
            self.equipment,
        );
        let location = metadata.object("location");
        let degrees = |name: &str| {
            location.get(name).and_then(|json| {
                json.scalar_text()?
                    .trim()
                    .replace(',', ".")
                    .parse::<f64>()
                    .ok()
            })
        };
        [&metadata, &location]
            .into_iter()
            .for_each(Fields::skip_rest);
        let roadm = is_roadm.then(|| {
            let name = fields.text("type_variety").unwrap_or("default".into());
            let base = find(&equipment.roadms, &name, |entry| &entry.0).map(|entry| &entry.1);
            let roadm = roadm_params(&params, base.unwrap_or(&RoadmParams::default()));
            match (base, roadm.levelling) {
                (None, _) => fields.error(equipment.unknown(
                    "ROADM",
                    &name,
                    equipment.roadms.iter().map(|entry| &entry.0),
                )),
                (_, None) => fields.error("neither it nor its type gives a target power"),
                _ => {}
            }
            roadm
        });
        let usual = equipment.reference.bands[0];
        let bands = |items: &mut dyn Iterator<Item = Fields<'_>>| {
            items
                .map(|band| design_band(&band, usual))
                .collect::<Vec<_>>()
        };
        let listed = |(degree, json): (&str, _)| {
            (
                degree.to_owned(),
                bands(&mut items_of(json).iter().map(|band| params.within(band))),
            )
        };
        let in_yang_style = params
            .objects("per_degree_design_bands_targets")
            .map(|target| {
                (
                    target.need_text("degree_uid").into_owned(),
                    bands(&mut target.objects("design_bands")),
                )
            });
        Site {
            roadm,
            bands: bands(&mut params.objects("design_bands")),
            degree_bands: params
                .object("per_degree_design_bands")
                .pairs()
                .map(listed)
                .chain(in_yang_style)
                .collect(),
            location: degrees("latitude")
                .zip(degrees("longitude"))
                .filter(|(north, east)| north.abs() <= 90.0 && east.abs() <= 180.0),
            city: location.text("city").map(Into::into),
        }
    }

    fn fiber_type(&mut self, name: &str, kind: FiberType) -> (String, Arc<FiberType>) {
        let of_name = || {
            self.fiber_types.iter().filter(|(known, _)| {
                known
                    .strip_prefix(name)
                    .is_some_and(|rest| rest.is_empty() || rest.starts_with(" #"))
            })
        };
        if let Some(known) = of_name().find(|(_, known)| **known == kind) {
            return known.clone();
        }
        let entry = (
            if of_name().next().is_none() {
                name.to_owned()
            } else {
                format!("{name} #{}", of_name().count() + 1)
            },
            Arc::new(kind),
        );
        self.fiber_types.push(entry.clone());
        entry
    }

    fn span(&mut self, fields: &Fields<'_>, is_raman: bool) -> Span {
        let (params, operational, equipment) = (
            fields.object("params"),
            fields.object("operational"),
            self.equipment,
        );
        let name = fields.need_text("type_variety");
        let same_kind = equipment
            .fibers
            .iter()
            .find(|entry| entry.name == name && entry.is_raman == is_raman);
        let entry = same_kind.or_else(|| find(&equipment.fibers, &name, |entry| &entry.name));
        if entry.is_none() && !name.is_empty() {
            fields.error(equipment.unknown(
                "fibre",
                &name,
                equipment.fibers.iter().map(|entry| &entry.name),
            ));
        }
        let entry = entry.map_or_else(
            || std::borrow::Cow::Owned(Default::default()),
            std::borrow::Cow::Borrowed,
        );
        let (type_name, kind) = self.fiber_type(
            &entry.name,
            FiberParams::read(&params, true).over(&entry.params),
        );
        let unit = length_in_km(&params);
        let length = params.need_number(
            "length",
            0.0..=if unit == 1.0 {
                *FIBER_KM.end()
            } else {
                f64::MAX
            },
        ) * unit;
        let length = check_range(length, &FIBER_KM)
            .map_err(|cause| fields.error(format_args!("length: {cause}")))
            .unwrap_or_default();
        let by_frequency = match params.get("loss_coef") {
            Some(Json::Object(_)) => {
                params.curve("loss_coef", ("frequency", FREQUENCY), &["value"], DB_PER_KM)
            }
            _ => params.curve(
                "loss_coef_per_frequency",
                ("frequency", FREQUENCY),
                &["loss_coef_value"],
                DB_PER_KM,
            ),
        };
        let (loss_db_per_km, extra_loss) = match Some(Curve::new(by_frequency))
            .filter(|curve| !curve.is_empty())
            .map(|curve| (curve.at(kind.reference.0), curve))
        {
            Some((nominal, curve)) => (
                nominal,
                Curve::new(curve.points().iter().map(|point| Point {
                    y: point.y - nominal,
                    ..*point
                })),
            ),
            None => (
                params.need_number("loss_coef", DB_PER_KM),
                Curve::new(entry.loss_ripple.iter().copied()),
            ),
        };
        let pump = |pump: Fields<'_>| {
            let direction = match pump.need("propagation_direction", Fields::word).as_str() {
                "coprop" => PumpDirection::Forward,
                _ => PumpDirection::Backward,
            };
            Pump {
                frequency: Hz(pump.need_number("frequency", FREQUENCY)),
                watts: pump.need_number("power", 0.0..=5.0),
                direction,
            }
        };
        let lumped = |loss: Fields<'_>| LumpedLoss {
            position: Km(loss.need_number("position", 0.0..=length)),
            loss: Db(loss.need_number("loss", LOSS)),
        };
        let fiber = Fiber {
            kind,
            length: Km(length),
            loss_db_per_km,
            extra_loss,
            input_loss: Db(0.0),
            output_loss: Db(0.0),
            lumped_losses: params.objects("lumped_losses").map(lumped).collect(),
            pumps: if is_raman {
                operational.objects("raman_pumps").map(pump).collect()
            } else {
                Vec::new()
            },
            kelvin: operational
                .number("temperature", 200.0..=400.0)
                .unwrap_or(283.0),
        };
        params.skip(&["type_variety"]);
        Span {
            type_name,
            fiber,
            attenuator: Db(params.number("att_in", LOSS).unwrap_or(0.0)),
            connectors: ["con_in", "con_out"].map(|name| params.number(name, LOSS).map(Db)),
            is_raman,
        }
    }

    fn setting(&self, fields: &Fields<'_>) -> Setting {
        let (operational, equipment) = (fields.object("operational"), self.equipment);
        drop(fields.object("params"));
        let type_name = fields
            .text("type_variety")
            .filter(|name| name != "default")
            .and_then(|name| {
                let entry = equipment.amplifier(&name);
                match entry.map(|entry| &entry.defect) {
                    None => fields.error(equipment.unknown(
                        "amplifier",
                        &name,
                        equipment.amplifiers.iter().map(|entry| &entry.name),
                    )),
                    Some(Some(defect)) => {
                        fields.error(format_args!("the type {name:?} cannot be used: {defect}"))
                    }
                    Some(None) => {}
                }
                entry.map(|entry| entry.name.clone())
            });
        let db = |name: &str, range| operational.number(name, range).map(Db);
        let (gain, delta_power, tilt) = (
            db("gain_target", DECIBELS),
            db("delta_p", DECIBELS),
            db("tilt_target", DECIBELS),
        );
        Setting {
            type_name,
            gain,
            delta_power,
            tilt,
            input_loss: db("in_voa", LOSS).unwrap_or_default(),
            output_loss: db("out_voa", LOSS),
        }
    }

    fn multiband(&self, fields: &Fields<'_>) -> AmplifierSite {
        let (equipment, name) = (
            self.equipment,
            fields.text("type_variety").filter(|name| name != "default"),
        );
        let entry = name
            .as_ref()
            .and_then(|name| find(&equipment.multibands, name, |entry| &entry.name));
        if let (Some(name), None) = (&name, entry) {
            fields.error(equipment.unknown(
                "multiband amplifier",
                name,
                equipment.multibands.iter().map(|entry| &entry.name),
            ));
        }
        let allowed = entry.map_or_else(
            || fields.texts("variety_list"),
            |entry| vec![entry.name.clone()],
        );
        AmplifierSite {
            is_multiband: true,
            allowed,
            settings: fields
                .objects("amplifiers")
                .map(|part| self.setting(&part))
                .collect(),
        }
    }
}
