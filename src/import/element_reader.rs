//! Reading the `elements` of a GNPy network.

use std::sync::Arc;

use super::elements::{AmplifierSite, Element, Kind, NamedFiberType, Setting, Site, Span};
use super::equipment::Equipment;
use super::fiber_types::{FiberEntry, FiberParams};
use super::fields::{Axes, Fields, items_of};
use super::numbers::{DB_PER_KM, DECIBELS, FIBER_KM, FREQUENCY, LOSS, check_range};
use super::roadm::{OfDegree, RoadmParams};
use super::rules::{Connectors, DesignBand, length_unit};
use crate::hints::did_you_mean;
use crate::network::Location;
use crate::physics::{Curve, Db, Fiber, FiberType, Hz, Km, LumpedLoss, Point, Pump, PumpDirection};
use crate::tree::Json;

const TYPES: [&str; 7] = [
    "Transceiver",
    "Roadm",
    "Fiber",
    "RamanFiber",
    "Fused",
    "Edfa",
    "Multiband_amplifier",
];

/// Reads elements, sharing one `FiberType` among the fibres that do not differ.
pub struct Reader<'a> {
    pub equipment: &'a Equipment,
    pub fiber_types: Vec<NamedFiberType>,
}

/// A place that makes no sense is left out, since it bears on no result.
fn location(fields: &Fields<'_>) -> Option<Location> {
    let degrees = |name: &str| {
        let text = fields.get(name)?.scalar_text()?;
        text.trim().replace(',', ".").parse::<f64>().ok()
    };
    let latitude = degrees("latitude").filter(|north| north.abs() <= 90.0)?;
    let longitude = degrees("longitude").filter(|east| east.abs() <= 180.0)?;
    Some(Location {
        latitude,
        longitude,
    })
}

fn fiber_length(fields: &Fields<'_>, params: &Fields<'_>) -> Km {
    let unit = length_unit(params);
    let longest = if unit == 1.0 {
        *FIBER_KM.end()
    } else {
        f64::MAX
    };
    let km = params.need_number("length", 0.0..=longest) * unit;
    let checked = fields
        .faults
        .check(format_args!("{fields}: length"), check_range(km, &FIBER_KM));
    Km(checked.unwrap_or_default())
}

/// In dB/km.
struct Attenuation {
    nominal: f64,
    /// On top of that, by frequency.
    extra: Curve,
}

impl Attenuation {
    fn read(params: &Fields<'_>, entry: &FiberEntry, reference: Hz) -> Self {
        let curve = |name, ys| Curve::new(params.curve(name, &Axes::over_frequency(ys, DB_PER_KM)));
        let by_frequency = match params.get("loss_coef") {
            Some(Json::Object(_)) => curve("loss_coef", &["value"]),
            _ => curve("loss_coef_per_frequency", &["loss_coef_value"]),
        };
        if by_frequency.is_empty() {
            return Self {
                nominal: params.need_number("loss_coef", DB_PER_KM),
                extra: Curve::new(entry.loss_ripple.iter().copied()),
            };
        }
        let nominal = by_frequency.at(reference.0);
        let extra = by_frequency.points().iter().map(|point| Point {
            x: point.x,
            y: point.y - nominal,
        });
        Self {
            nominal,
            extra: Curve::new(extra),
        }
    }
}

fn pump(fields: Fields<'_>) -> Pump {
    Pump {
        direction: match fields.need("propagation_direction", Fields::word).as_str() {
            "coprop" => PumpDirection::Forward,
            _ => PumpDirection::Backward,
        },
        frequency: Hz(fields.need_number("frequency", FREQUENCY)),
        watts: fields.need_number("power", 0.0..=5.0),
    }
}

impl<'e> Reader<'e> {
    pub fn element(&mut self, mut fields: Fields<'_>) -> Element {
        let uid = fields.need_text("uid");
        // Elements that come from a workbook say where they were.
        match fields.get("cell") {
            Some(Json::Text(cell)) => fields.identify(cell, uid.clone()),
            _ => fields.identify("element", uid.clone()),
        }
        fields.skip(&["metadata", "name", "type_variety"]);
        Element {
            uid: uid.into_owned(),
            kind: self.kind(&fields),
        }
    }

    fn kind(&mut self, fields: &Fields<'_>) -> Kind {
        match fields.need("type", Fields::word).as_str() {
            "transceiver" => Kind::Site(Box::new(self.site(fields, false))),
            "roadm" => Kind::Site(Box::new(self.site(fields, true))),
            "fiber" => Kind::Span(Box::new(self.span(fields, false))),
            "ramanfiber" => Kind::Span(Box::new(self.span(fields, true))),
            "fused" => {
                let loss = fields.object("params").number("loss", LOSS);
                Kind::Loss(Db(loss.unwrap_or(1.0)))
            }
            "edfa" => Kind::Amplifier(AmplifierSite {
                is_multiband: false,
                allowed: fields.texts("variety_list"),
                settings: vec![self.setting(fields)],
            }),
            "multiband_amplifier" => Kind::Amplifier(self.multiband(fields)),
            other => {
                if let Some(given) = fields.text("type").filter(|_| !other.is_empty()) {
                    let hint = did_you_mean(other, TYPES);
                    fields.error(format_args!("the type {given:?} is unknown{hint}"));
                }
                fields.skip_rest();
                Kind::Loss(Db(0.0))
            }
        }
    }

    fn site(&self, fields: &Fields<'_>, is_roadm: bool) -> Site {
        let params = fields.object("params");
        let metadata = fields.object("metadata");
        let place = metadata.object("location");
        metadata.skip_rest();
        place.skip_rest();
        Site {
            roadm: is_roadm.then(|| self.roadm(fields, &params)),
            bands: self.design_bands(params.objects("design_bands")),
            degree_bands: self.degree_bands(&params),
            location: location(&place),
            city: place.text("city").map(Into::into),
        }
    }

    fn roadm(&self, fields: &Fields<'_>, params: &Fields<'_>) -> RoadmParams {
        let name = fields.text("type_variety").unwrap_or("default".into());
        let all = &self.equipment.roadms;
        let Some(entry) = self
            .equipment
            .require(fields, "ROADM", &name, all, |entry| &entry.name)
        else {
            return RoadmParams::read(params, &RoadmParams::default());
        };
        let roadm = RoadmParams::read(params, &entry.params);
        if roadm.levelling.is_none() {
            fields.error("neither it nor its type gives a target power");
        }
        roadm
    }

    fn design_bands<'f>(&self, entries: impl Iterator<Item = Fields<'f>>) -> Vec<DesignBand> {
        let usual = self.equipment.reference.default_band();
        entries
            .map(|entry| DesignBand::read(&entry, usual))
            .collect()
    }

    /// They come as a map, or in YANG style as a list.
    fn degree_bands(&self, params: &Fields<'_>) -> Vec<OfDegree<Vec<DesignBand>>> {
        let mut all = Vec::new();
        for (degree, json) in params.object("per_degree_design_bands").pairs() {
            let entries = items_of(json).iter().map(|band| params.within(band));
            all.push(OfDegree {
                degree: degree.into(),
                setting: self.design_bands(entries),
            });
        }
        for target in params.objects("per_degree_design_bands_targets") {
            all.push(OfDegree {
                degree: target.need_text("degree_uid").into_owned(),
                setting: self.design_bands(target.objects("design_bands")),
            });
        }
        all
    }

    /// A type that a fibre has altered is numbered: `SSMF #2`.
    fn share_fiber_type(&mut self, name: &str, kind: FiberType) -> NamedFiberType {
        let is_variant = |known: &&NamedFiberType| {
            let suffix = known.name.strip_prefix(name);
            suffix.is_some_and(|suffix| suffix.is_empty() || suffix.starts_with(" #"))
        };
        let variants = || self.fiber_types.iter().filter(is_variant);
        if let Some(known) = variants().find(|known| *known.kind == kind) {
            return known.clone();
        }
        let name = match variants().count() {
            0 => name.into(),
            count => format!("{name} #{}", count + 1),
        };
        let new = NamedFiberType {
            name,
            kind: Arc::new(kind),
        };
        self.fiber_types.push(new.clone());
        new
    }

    /// A name may be in the library both as a `Fiber` and as a `RamanFiber`.
    fn fiber_entry(&self, fields: &Fields<'_>, is_raman: bool) -> Option<&'e FiberEntry> {
        let name = fields.need_text("type_variety");
        let all = &self.equipment.fibers;
        let of_same_kind = all
            .iter()
            .find(|entry| entry.name == name && entry.is_raman == is_raman);
        if of_same_kind.is_some() || name.is_empty() {
            return of_same_kind;
        }
        self.equipment
            .require(fields, "fibre", &name, all, |entry| &entry.name)
    }

    fn span(&mut self, fields: &Fields<'_>, is_raman: bool) -> Span {
        let params = fields.object("params");
        let operational = fields.object("operational");
        params.skip(&["type_variety"]);
        let unknown = FiberEntry::default();
        let entry = self.fiber_entry(fields, is_raman).unwrap_or(&unknown);
        let own_type = FiberParams::of_fiber(&params).over(&entry.params);
        let NamedFiberType { name, kind } = self.share_fiber_type(&entry.name, own_type);

        let length = fiber_length(fields, &params);
        let attenuation = Attenuation::read(&params, entry, kind.reference);
        let lumped = |loss: Fields<'_>| LumpedLoss {
            position: Km(loss.need_number("position", 0.0..=length.0)),
            loss: Db(loss.need_number("loss", LOSS)),
        };
        let fiber = Fiber {
            kind,
            length,
            loss_db_per_km: attenuation.nominal,
            extra_loss: attenuation.extra,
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
        Span {
            type_name: name,
            fiber,
            attenuator: Db(params.number("att_in", LOSS).unwrap_or(0.0)),
            connectors: Connectors {
                input: params.number("con_in", LOSS).map(Db),
                output: params.number("con_out", LOSS).map(Db),
            },
            is_raman,
        }
    }

    /// `None` leaves the choice to the design.
    fn amplifier_type(&self, fields: &Fields<'_>) -> Option<String> {
        let name = fields
            .text("type_variety")
            .filter(|name| name != "default")?;
        let all = &self.equipment.amplifiers;
        let entry = self
            .equipment
            .require(fields, "amplifier", &name, all, |entry| &entry.name)?;
        if let Some(defect) = &entry.defect {
            fields.error(format_args!("the type {name:?} cannot be used: {defect}"));
        }
        Some(entry.name.clone())
    }

    fn setting(&self, fields: &Fields<'_>) -> Setting {
        let operational = fields.object("operational");
        // None of an amplifier's own parameters is modelled, so each is reported.
        drop(fields.object("params"));
        let db = |name: &str, range| operational.number(name, range).map(Db);
        Setting {
            type_name: self.amplifier_type(fields),
            gain: db("gain_target", DECIBELS),
            delta_power: db("delta_p", DECIBELS),
            tilt: db("tilt_target", DECIBELS),
            input_loss: db("in_voa", LOSS).unwrap_or_default(),
            output_loss: db("out_voa", LOSS),
        }
    }

    fn multiband(&self, fields: &Fields<'_>) -> AmplifierSite {
        let name = fields.text("type_variety").filter(|name| name != "default");
        let all = &self.equipment.multibands;
        let entry = name.and_then(|name| {
            self.equipment
                .require(fields, "multiband amplifier", &name, all, |entry| {
                    &entry.name
                })
        });
        AmplifierSite {
            is_multiband: true,
            allowed: match entry {
                Some(entry) => vec![entry.name.clone()],
                None => fields.texts("variety_list"),
            },
            settings: fields
                .objects("amplifiers")
                .map(|part| self.setting(&part))
                .collect(),
        }
    }
}
