//! Reading the `elements` of a GNPy network.

use std::sync::Arc;

use super::coordinates;
use super::elements::{AmplifierSite, Element, Kind, NamedFiberType, Setting, Site, Span};
use super::equipment::Equipment;
use super::fiber_types::{FiberEntry, FiberParams};
use super::fields::{Axes, Fields, items_of};
use super::numbers::{
    ATTENUATION, DB_PER_KM, DECIBELS, FIBER_KM, FREQUENCY, check_range, check_span_loss,
};
use super::roadm::{OfDegree, RoadmParams};
use super::rules::{Connectors, DesignBand, length_unit};
use crate::hints::did_you_mean;
use crate::network::Location;
use crate::physics::{Curve, Db, Fiber, FiberType, Hz, Km, LumpedLoss, Point, Pump, PumpDirection};
use crate::tree::Json;

const DEFAULT_KELVIN: f64 = 283.0;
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

fn location(fields: &Fields<'_>) -> Option<Location> {
    let degrees = |name: &str| Some(fields.get(name)?.scalar_text().unwrap_or_default());
    let latitude = degrees("latitude");
    let longitude = degrees("longitude");
    coordinates::location(latitude.as_deref(), longitude.as_deref()).unwrap_or_else(|cause| {
        fields.warn(cause);
        None
    })
}

/// The part of an element that only describes it. Whatever it is like, it is no fault.
fn description<'a>(fields: &Fields<'a>, name: &str) -> Option<Fields<'a>> {
    let json = fields
        .get(name)
        .filter(|json| matches!(json, Json::Object(_)))?;
    let part = fields.within(json);
    part.skip_rest();
    Some(part)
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
    is_own_curve: bool,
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
                is_own_curve: false,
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
            is_own_curve: true,
        }
    }
}

fn pump(fields: Fields<'_>) -> Pump {
    let directions = [
        ("coprop", PumpDirection::Forward),
        ("counterprop", PumpDirection::Backward),
    ];
    let direction = fields.need("propagation_direction", |fields, name| {
        Some(fields.choice(name, &directions))
    });
    Pump {
        direction: direction.unwrap_or(PumpDirection::Backward),
        frequency: Hz(fields.need_number("frequency", FREQUENCY)),
        watts: fields.need_number("power", 0.0..=5.0),
    }
}

/// Gives an element its name for messages. One that was made from another file says where it was.
pub fn identify(fields: &mut Fields<'_>) {
    let uid = fields.need_text("uid");
    if let Some(Json::Text(cell)) = fields.get("cell") {
        fields.is_derived = true;
        fields.identify(cell, uid);
    } else {
        fields.identify("element", uid);
    }
}

impl<'e> Reader<'e> {
    /// Of an element that has been through [`identify`].
    pub fn element(&mut self, fields: Fields<'_>) -> Element {
        fields.skip(&["metadata", "name", "type_variety"]);
        Element {
            uid: fields.name.to_string(),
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
                let params = fields.object("params");
                Kind::Loss(Db(params.number_or("loss", ATTENUATION, 1.0)))
            }
            "edfa" => Kind::Amplifier(AmplifierSite {
                is_multiband: false,
                allowed: self.variety_list(fields),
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
        let metadata = description(fields, "metadata");
        let place = metadata.and_then(|metadata| description(&metadata, "location"));
        let city = place
            .as_ref()
            .and_then(|place| place.get("city")?.scalar_text());
        Site {
            roadm: is_roadm.then(|| self.roadm(fields, &params)),
            bands: self.design_bands(params.objects("design_bands")),
            degree_bands: self.degree_bands(&params),
            location: place.as_ref().and_then(location),
            city: city
                .filter(|city| !city.contains(char::is_control))
                .map(|city| city.trim().into()),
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
        let installed = self.equipment.installed_roadms.get(&*fields.name);
        let base = installed.filter(|_| name == "default");
        let roadm = RoadmParams {
            type_name: entry.name.clone(),
            ..RoadmParams::read(params, base.unwrap_or(&entry.params))
        };
        if roadm.levelling.is_none() {
            fields.error("neither it nor its type gives a target power");
        }
        if roadm.add_drop_osnr.is_none() && roadm.profiles.is_empty() {
            let cause = "its type has no add_drop_osnr, so adding and dropping bring no noise";
            fields.faults.note(fields, cause);
        }
        self.check_types(fields, roadm.boosters.iter().chain(&roadm.preamplifiers));
        roadm
    }

    /// Auto-design would pass over a misspelt name in silence.
    fn check_types<'n>(&self, fields: &Fields<'_>, names: impl Iterator<Item = &'n String>) {
        let singles = self.equipment.amplifiers.iter().map(|entry| &*entry.name);
        let known = singles.chain(self.equipment.multibands.iter().map(|entry| &*entry.name));
        for name in names.filter(|name| !known.clone().any(|known| known == *name)) {
            let hint = did_you_mean(name, known.clone());
            fields.warn(format_args!(
                "the amplifier type {name:?} is allowed, but the library has none to use{hint}"
            ));
        }
    }

    fn variety_list(&self, fields: &Fields<'_>) -> Vec<String> {
        let names = fields.texts("variety_list");
        self.check_types(fields, names.iter());
        names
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
        let own = FiberParams::of_fiber(&params);
        if !entry.name.is_empty() {
            own.tell_of_defaults(&entry.params, &params);
        }
        let own_type = own.over(&entry.params);
        let NamedFiberType { name, kind } = self.share_fiber_type(&entry.name, own_type);

        let length = fiber_length(fields, &params);
        let attenuation = Attenuation::read(&params, entry, kind.reference);
        let place = format!("{fields}: loss_coef");
        if let Some(Some(cause)) = fields
            .faults
            .check(&place, check_span_loss(attenuation.nominal, length.0))
        {
            fields.faults.warn(place, cause);
        }
        let lumped = |loss: Fields<'_>| LumpedLoss {
            position: Km(loss.need_number("position", 0.0..=length.0)),
            loss: Db(loss.need_number("loss", ATTENUATION)),
        };
        if is_raman {
            operational.assume("temperature", DEFAULT_KELVIN);
        }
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
                .unwrap_or(DEFAULT_KELVIN),
        };
        let is_assumed = |flag: &str| fields.is_derived && fields.flag(flag) == Some(true);
        Span {
            type_name: name,
            variety: entry.name.clone(),
            own: Arc::new(own),
            has_own_loss_curve: attenuation.is_own_curve,
            is_type_assumed: is_assumed("is_type_assumed"),
            is_loss_assumed: is_assumed("is_loss_assumed"),
            is_padded: false,
            allowance: Db(0.0),
            fiber,
            attenuator: Db(params.number("att_in", ATTENUATION).unwrap_or(0.0)),
            connectors: Connectors {
                input: params.number("con_in", ATTENUATION).map(Db),
                output: params.number("con_out", ATTENUATION).map(Db),
            },
            is_raman,
            srlgs: match fields.is_derived {
                true => fields.texts("srlgs"),
                false => Vec::new(),
            }
            .into(),
            cable_id: fields
                .is_derived
                .then(|| fields.text("cable_id"))
                .flatten()
                .map(Into::into),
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
            input_loss: db("in_voa", ATTENUATION).unwrap_or_default(),
            output_loss: db("out_voa", ATTENUATION),
            ..Setting::default()
        }
    }

    fn multiband(&self, fields: &Fields<'_>) -> AmplifierSite {
        let name = fields.text("type_variety").filter(|name| name != "default");
        let all = &self.equipment.multibands;
        let entry = name.and_then(|name| {
            self.equipment
                .require(fields, "amplifier", &name, all, |entry| &entry.name)
        });
        AmplifierSite {
            is_multiband: true,
            allowed: match entry {
                Some(entry) => vec![entry.name.clone()],
                None => self.variety_list(fields),
            },
            settings: fields
                .objects("amplifiers")
                .map(|part| self.setting(&part))
                .collect(),
        }
    }
}
