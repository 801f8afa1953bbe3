//! `lightpath-optical`: the fibres and amplifiers of a link's line, and their types.

use std::collections::HashMap;
use std::sync::Arc;

use super::optical::{db, levelling, thz};
use crate::network::Name;
use crate::physics::{
    Amplifier, AmplifierType, Band, Cubic, Curve, Db, Dbm, Element, Fiber, FiberType, Hz, Km, Line,
    LumpedLoss, NoiseModel, Part, Point, Pump, PumpDirection, RamanGain, Stage,
};
use crate::tree::{Error, Leaf, ListOf, View, yang};

const DEFAULT_KELVIN: f64 = 283.0;

type AmplifierTypes<'a> = View<'a, ListOf<yang::AmplifierType>>;

/// The types that a network's lines refer to.
pub struct Equipment {
    fibers: HashMap<Name, Arc<FiberType>>,
    amplifiers: HashMap<Name, Arc<AmplifierType>>,
    raman_scattering: bool,
}

/// A point of a curve over frequency, which the module has in THz.
fn point_at(frequency: View<'_, Leaf>, value: View<'_, Leaf>) -> Option<Point> {
    Some(Point {
        x: frequency.number()? * 1e12,
        y: value.number()?,
    })
}

fn type_named_by<T>(leaf: View<'_, Leaf>, types: &HashMap<Name, Arc<T>>) -> Result<Arc<T>, Error> {
    match leaf.word().and_then(|name| types.get(name)) {
        Some(kind) => Ok(kind.clone()),
        None => leaf.refuse("is not in the equipment"),
    }
}

fn have_overlapping_bands(amplifiers: &[Amplifier]) -> bool {
    amplifiers.iter().enumerate().any(|(at, one)| {
        let overlaps =
            |other: &Amplifier| !Band::common(&[one.kind.band], &[other.kind.band]).is_empty();
        amplifiers[..at].iter().any(overlaps)
    })
}

impl Equipment {
    pub fn read(network: View<'_, yang::Network>) -> Result<Self, Error> {
        let mut fibers = HashMap::new();
        for view in network.equipment().fiber_type().entries() {
            let name = view.name().text().unwrap_or_default();
            fibers.insert(name, Arc::new(fiber_type(view)));
        }
        let mut amplifiers = HashMap::new();
        let types = network.equipment().amplifier_type();
        for view in types.entries() {
            let name = view.name().text().unwrap_or_default();
            let kind = view.within(|view| amplifier_type(view, types))?;
            amplifiers.insert(name, Arc::new(kind));
        }
        Ok(Self {
            fibers,
            amplifiers,
            raman_scattering: network.raman_scattering().is_true(),
        })
    }

    pub fn amplifier_type(&self, name: &str) -> Option<&AmplifierType> {
        self.amplifiers.get(name).map(Arc::as_ref)
    }

    pub fn line(&self, view: View<'_, yang::Line>) -> Result<Line, Error> {
        let elements = view.element().each(|element| {
            Ok(Element {
                index: element.index().integer().unwrap_or(0),
                uid: element.uid().text(),
                part: self.part(element)?,
            })
        })?;
        Ok(Line {
            is_patch_cord: view.patch_cord().is_true(),
            ..Line::new(elements, levelling(view.widen()), self.raman_scattering)
        })
    }

    fn part(&self, element: View<'_, yang::Element>) -> Result<Part, Error> {
        if let Some(fiber) = element.fiber().given() {
            return self.fiber(fiber.as_scope()).map(Part::Fiber);
        }
        if let Some(loss) = element.loss().number() {
            return Ok(Part::Loss(Db(loss)));
        }
        let mut amplifiers = Vec::new();
        if let Some(view) = element.amplifier().given() {
            amplifiers.push(self.amplifier(view.widen().as_scope())?);
        }
        for view in element.band_amplifier().entries() {
            amplifiers.push(self.amplifier(view.widen().as_scope())?);
        }
        if have_overlapping_bands(&amplifiers) {
            let why = "two amplifiers side by side have bands that overlap";
            return element.band_amplifier().refuse(why);
        }
        Ok(Part::Amplifiers(amplifiers))
    }

    fn fiber(&self, view: View<'_, yang::Fiber>) -> Result<Fiber, Error> {
        let loss_points = view.loss_point().entries();
        let extra_loss =
            loss_points.filter_map(|point| point_at(point.frequency(), point.extra_loss()));
        let lumped_loss = |entry: View<'_, yang::LumpedLoss>| LumpedLoss {
            position: Km(entry.position().number_or_default()),
            loss: db(entry.loss()),
        };
        // Only a patch cord, whose whole loss is written as its coefficient, has more.
        const MAX_DB_PER_KM: f64 = 10.0;
        const MAX_DB: f64 = 200.0;
        let db_per_km = view.loss_coefficient().number_or_default();
        let loss = db_per_km * view.length().number_or_default();
        if db_per_km > MAX_DB_PER_KM && loss > MAX_DB {
            let why = format!("the span would lose {loss:.0} dB; is it in dB/km?");
            return view.loss_coefficient().refuse(why);
        }
        Ok(Fiber {
            kind: type_named_by(view.r#type(), &self.fibers)?,
            length: Km(view.length().number_or_default()),
            loss_db_per_km: db_per_km,
            extra_loss: Curve::new(extra_loss),
            input_loss: db(view.input_attenuation()) + db(view.input_connector_loss()),
            output_loss: db(view.output_connector_loss()),
            lumped_losses: view.lumped_loss().entries().map(lumped_loss).collect(),
            pumps: view.raman_pump().entries().map(pump).collect(),
            kelvin: view.temperature().number().unwrap_or(DEFAULT_KELVIN),
        })
    }

    fn amplifier(&self, view: View<'_, yang::AnyAmplifier>) -> Result<Amplifier, Error> {
        Ok(Amplifier {
            kind: type_named_by(view.r#type(), &self.amplifiers)?,
            gain: db(view.gain()),
            tilt: db(view.tilt()),
            input_loss: db(view.input_attenuation()),
            output_loss: db(view.output_attenuation()),
        })
    }
}

fn pump(view: View<'_, yang::RamanPump>) -> Pump {
    Pump {
        frequency: thz(view.frequency()),
        watts: view.power().number_or_default() * 1e-3,
        direction: match view.direction().word() {
            Some("backward") => PumpDirection::Backward,
            _ => PumpDirection::Forward,
        },
    }
}

fn fiber_type(view: View<'_, yang::FiberType>) -> FiberType {
    let points = view.dispersion_point().entries();
    let dispersions = points.filter_map(|point| point_at(point.frequency(), point.dispersion()));
    let reference = view.reference_frequency().number();
    FiberType {
        dispersion: view.dispersion().number_or_default(),
        dispersion_slope: view.dispersion_slope().number(),
        dispersion_curve: Curve::new(dispersions),
        effective_area: view.effective_area().number_or_default() * 1e-12,
        pmd_coefficient: view.pmd_coefficient().number().unwrap_or(0.0),
        reference: reference.map_or(FiberType::DEFAULT_REFERENCE, Hz::from_thz),
        raman_gain: view.raman_gain().given().map(raman_gain),
    }
}

fn raman_gain(view: View<'_, yang::RamanGain>) -> RamanGain {
    let points = view.point().entries();
    RamanGain {
        pump: thz(view.pump_frequency()),
        gain: Curve::new(points.filter_map(|point| point_at(point.offset(), point.gain()))),
    }
}

/// Its values lie evenly over the amplifier's band.
fn ripple(list: View<'_, ListOf<yang::AnyRipple>>) -> Curve {
    let values: Vec<f64> = list
        .entries()
        .filter_map(|point| point.value().number())
        .collect();
    Curve::even(&values)
}

fn amplifier_type(
    view: View<'_, yang::AmplifierType>,
    all: AmplifierTypes<'_>,
) -> Result<AmplifierType, Error> {
    let band = Band {
        low: thz(view.lower_frequency()),
        high: thz(view.upper_frequency()),
    };
    if band.low >= band.high {
        let why = format!("is not below upper-frequency, which is {}", band.high.thz());
        return view.lower_frequency().refuse(why);
    }
    Ok(AmplifierType {
        stage: stage(view, all)?,
        max_output: Dbm(view.max_output_power().number_or_default()),
        band,
        gain_ripple: ripple(view.gain_ripple().widen()),
        noise_ripple: ripple(view.noise_figure_ripple().widen()),
        dynamic_gain_tilt: ripple(view.dynamic_gain_tilt().widen()),
        pmd_ps: view.pmd().number().unwrap_or(0.0),
        pdl: db(view.pdl()),
    })
}

fn stage(view: View<'_, yang::AmplifierType>, all: AmplifierTypes<'_>) -> Result<Stage, Error> {
    Ok(Stage {
        min_gain: db(view.min_gain()),
        max_gain: db(view.max_gain()),
        noise: noise_model(view, all)?,
    })
}

/// One stage of a dual-stage amplifier.
fn stage_named_by(leaf: View<'_, Leaf>, all: AmplifierTypes<'_>) -> Result<Box<Stage>, Error> {
    match all.named_by(leaf) {
        Some(part) if !part.dual_stage().exists() => stage(part.as_scope(), all).map(Box::new),
        _ => leaf.refuse("a stage cannot have two stages itself"),
    }
}

fn cubic(view: View<'_, yang::AnyCubic>) -> Cubic {
    Cubic {
        c3: view.c3().number_or_default(),
        c2: view.c2().number_or_default(),
        c1: view.c1().number_or_default(),
        c0: view.c0().number_or_default(),
    }
}

fn noise_model(
    view: View<'_, yang::AmplifierType>,
    all: AmplifierTypes<'_>,
) -> Result<NoiseModel, Error> {
    Ok(if let Some(figures) = view.variable_gain().given() {
        let at_max_gain = db(figures.min_noise_figure());
        let at_min_gain = db(figures.max_noise_figure());
        if at_min_gain < at_max_gain {
            return figures
                .max_noise_figure()
                .refuse("is below min-noise-figure");
        }
        NoiseModel::VariableGain {
            at_max_gain,
            at_min_gain,
        }
    } else if let Some(stages) = view.dual_stage().given() {
        NoiseModel::DualStage {
            first: stage_named_by(stages.first_stage(), all)?,
            second: stage_named_by(stages.second_stage(), all)?,
        }
    } else if let Some(terms) = view.polynomial().given() {
        NoiseModel::Polynomial(cubic(terms.widen()))
    } else if let Some(terms) = view.openroadm().given() {
        NoiseModel::OpenRoadm(cubic(terms.widen()))
    } else if view.openroadm_preamp().exists() {
        NoiseModel::OpenRoadmPreamp
    } else if view.openroadm_booster().exists() {
        NoiseModel::OpenRoadmBooster
    } else {
        NoiseModel::Fixed(db(view.fixed_gain().noise_figure()))
    })
}
