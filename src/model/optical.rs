//! `lightpath-optical`: equipment, lines and ROADMs.

use std::collections::HashMap;
use std::sync::Arc;

use crate::network::{Library, Location, Name, Node};
use crate::physics::{
    Ageing, Amplifier, AmplifierType, Band, BandImpairment, Cubic, Curve, Db, Dbm, Element, Fiber,
    FiberType, Gbps, Hz, Impairment, Km, Levelling, Line, LumpedLoss, Mode, NoiseModel, Part,
    PassageKind, PerDistortion, Point, PowerLimits, Profile, ProfiledPassage, Pump, PumpDirection,
    RamanGain, Roadm, Stage,
};
use crate::tree::{Error, View};

const USUAL_TARGET: Dbm = Dbm(-20.0);
const USUAL_KELVIN: f64 = 283.0;
/// A comb costs the square of its size.
const MAX_CHANNELS: f64 = 2048.0;

fn db(view: View<'_>, leaf: &str) -> Db {
    Db(view.number(leaf).unwrap_or(0.0))
}

fn thz(view: View<'_>, leaf: &str) -> Hz {
    Hz::from_thz(view.number_or_default(leaf))
}

/// An OSNR as noise over signal. Absent is noiseless.
fn noise_of(view: View<'_>, leaf: &str) -> f64 {
    view.number(leaf).map_or(0.0, |osnr| Db(-osnr).ratio())
}

fn curve(view: View<'_>, list: &str, x: &str, scale: f64, y: &str) -> Curve {
    Curve::new(view.entries(list).filter_map(|point| {
        Some(Point {
            x: point.number(x)? * scale,
            y: point.number(y)?,
        })
    }))
}

pub fn library(network: View<'_>) -> Library {
    let ageing = network.at("ageing");
    Library {
        modes: network
            .entries("equipment/mode")
            .map(|view| Arc::new(mode(view)))
            .collect(),
        system_margin: db(network, "equipment/system-margin"),
        ageing: Ageing {
            fiber_db_per_km: db(ageing, "fiber-loss").0,
            repair: db(ageing, "repair-loss"),
            noise_figure: db(ageing, "noise-figure"),
        },
    }
}

fn mode(view: View<'_>) -> Mode {
    let limits = |[min, max]: [&str; 2]| PowerLimits {
        min: view.number(min).map(Dbm),
        max: view.number(max).map(Dbm),
    };
    // As in GNPy, a table that starts above zero starts from no penalty at zero.
    let [cd, pmd, pdl] = ["cd-penalty", "pmd-penalty", "pdl-penalty"].map(|list| {
        let given = curve(view, list, "up-to", 1.0, "penalty");
        let origin = given
            .points()
            .first()
            .filter(|first| first.x > 0.0)
            .map(|_| Point { x: 0.0, y: 0.0 });
        Curve::new(given.points().iter().copied().chain(origin))
    });
    Mode {
        name: view.text("name").unwrap_or_default(),
        rate: Gbps(view.number_or_default("bit-rate")),
        symbol_rate: Hz::from_ghz(view.number_or_default("symbol-rate")),
        slot_width: Hz::from_ghz(view.number_or_default("slot-width")),
        required_osnr: db(view, "required-osnr"),
        tx_noise: noise_of(view, "tx-osnr"),
        tuning: Band {
            low: thz(view, "min-central-frequency"),
            high: thz(view, "max-central-frequency"),
        },
        power_offset: db(view, "power-offset"),
        tx_power: Dbm(view.number_or_default("tx-power")),
        tx_limits: limits(["tx-channel-power-min", "tx-channel-power-max"]),
        rx_limits: limits(["rx-channel-power-min", "rx-channel-power-max"]),
        max_reach: view.number("max-reach").map(Km),
        fec: view.text("fec"),
        bit_stuffing: view.flag("bit-stuffing"),
        penalties: PerDistortion { cd, pmd, pdl },
    }
}

fn levelling(view: View<'_>) -> Option<Levelling> {
    let power = view
        .number("target-power")
        .map(|dbm| Levelling::Power(Dbm(dbm)));
    power
        .or(view
            .number("target-power-per-symbol-rate")
            .map(Levelling::PerSymbolRate))
        .or(view
            .number("target-power-per-slot-width")
            .map(Levelling::PerSlotWidth))
}

pub fn fill_node(view: View<'_>, node: &mut Node) {
    node.aliases = view.texts("alias");
    node.location = view
        .number("location/latitude")
        .zip(view.number("location/longitude"))
        .map(|(latitude, longitude)| Location {
            latitude,
            longitude,
        });
    node.regenerators = view.integer("regenerators").unwrap_or(0);
    node.roadm = view.given("roadm").map(roadm);
}

fn roadm(view: View<'_>) -> Roadm {
    let band = |band: View<'_>| {
        let impairment = Impairment {
            loss: db(band, "max-loss"),
            noise: noise_of(band, "osnr"),
            pmd_ps: db(band, "pmd").0,
            pdl: db(band, "pdl"),
        };
        BandImpairment {
            band: Band {
                low: thz(band, "lower-frequency"),
                high: thz(band, "upper-frequency"),
            },
            impairment,
        }
    };
    let profile = |entry: View<'_>| {
        let kind = match entry.word("kind") {
            Some("add") => PassageKind::Add,
            Some("drop") => PassageKind::Drop,
            _ => PassageKind::Express,
        };
        Profile {
            id: entry.integer("id").unwrap_or(0),
            kind,
            bands: entry.entries("band").map(band).collect(),
        }
    };
    Roadm {
        levelling: levelling(view).unwrap_or(Levelling::Power(USUAL_TARGET)),
        add_drop_noise: noise_of(view, "add-drop-osnr"),
        pmd_ps: db(view, "pmd").0,
        pdl: db(view, "pdl"),
        profiles: view.entries("profile").map(profile).collect(),
        passages: view
            .entries("passage")
            .filter_map(|entry| {
                Some(ProfiledPassage {
                    from: entry.text("from-tp"),
                    to: entry.text("to-tp"),
                    profile: entry.integer("profile")?,
                })
            })
            .collect(),
    }
}

/// The types that a network's lines refer to.
pub struct Equipment {
    fibers: HashMap<Name, Arc<FiberType>>,
    amplifiers: HashMap<Name, Arc<AmplifierType>>,
    scatters: bool,
}

impl Equipment {
    pub fn read(network: View<'_>) -> Result<Self, Error> {
        let name = |view: View<'_>| view.text("name").unwrap_or_default();
        network.each("equipment/mode", |view| {
            let (low, high, width) = (
                thz(view, "min-central-frequency"),
                thz(view, "max-central-frequency"),
                view.number_or_default("slot-width").max(12.5),
            );
            match (low > high, (high - low).ghz() / width > MAX_CHANNELS) {
                (true, _) => view.refuse(
                    "min-central-frequency",
                    format!("is above max-central-frequency, which is {}", high.thz()),
                ),
                (_, true) => view.refuse(
                    "max-central-frequency",
                    format!("the range holds more than the limit of {MAX_CHANNELS} channels"),
                ),
                _ => Ok(()),
            }
        })?;
        let amplifiers = network.each("equipment/amplifier-type", |view| {
            Ok((
                name(view),
                Arc::new(amplifier_type(view, network.at("equipment"))?),
            ))
        })?;
        Ok(Self {
            fibers: network
                .entries("equipment/fiber-type")
                .map(|view| (name(view), Arc::new(fiber_type(view))))
                .collect(),
            amplifiers: amplifiers.into_iter().collect(),
            scatters: network.flag("raman-scattering").unwrap_or(false),
        })
    }

    pub fn line(&self, view: View<'_>) -> Result<Line, Error> {
        let elements = view.each("element", |element| {
            let part = match (element.given("fiber"), element.number("loss")) {
                (Some(fiber), _) => Part::Fiber(self.fiber(fiber)?),
                (_, Some(loss)) => Part::Loss(Db(loss)),
                _ => Part::Amplifiers(
                    element
                        .given("amplifier")
                        .into_iter()
                        .chain(element.entries("band-amplifier"))
                        .map(|view| self.amplifier(view))
                        .collect::<Result<_, _>>()?,
                ),
            };
            if let Part::Amplifiers(site) = &part
                && site.iter().enumerate().any(|(at, one)| {
                    site[..at]
                        .iter()
                        .any(|other| !Band::common(&[one.kind.band], &[other.kind.band]).is_empty())
                })
            {
                return element.refuse(
                    "band-amplifier",
                    "two amplifiers side by side have bands that overlap",
                );
            }
            Ok(Element {
                uid: element.text("uid"),
                part,
            })
        })?;
        Ok(Line::new(elements, levelling(view), self.scatters))
    }

    fn fiber(&self, view: View<'_>) -> Result<Fiber, Error> {
        let pump = |pump: View<'_>| Pump {
            frequency: thz(pump, "frequency"),
            watts: pump.number_or_default("power") * 1e-3,
            direction: match pump.word("direction") {
                Some("backward") => PumpDirection::Backward,
                _ => PumpDirection::Forward,
            },
        };
        Ok(Fiber {
            kind: of_type(&self.fibers, view)?,
            length: Km(view.number_or_default("length")),
            loss_db_per_km: view.number_or_default("loss-coefficient"),
            extra_loss: curve(view, "loss-point", "frequency", 1e12, "extra-loss"),
            input_loss: db(view, "input-attenuation") + db(view, "input-connector-loss"),
            output_loss: db(view, "output-connector-loss"),
            lumped_losses: view
                .entries("lumped-loss")
                .map(|loss| LumpedLoss {
                    position: Km(loss.number_or_default("position")),
                    loss: db(loss, "loss"),
                })
                .collect(),
            pumps: view.entries("raman-pump").map(pump).collect(),
            kelvin: view.number("temperature").unwrap_or(USUAL_KELVIN),
        })
    }

    fn amplifier(&self, view: View<'_>) -> Result<Amplifier, Error> {
        Ok(Amplifier {
            kind: of_type(&self.amplifiers, view)?,
            gain: db(view, "gain"),
            tilt: db(view, "tilt"),
            input_loss: db(view, "input-attenuation"),
            output_loss: db(view, "output-attenuation"),
        })
    }
}

fn of_type<T>(types: &HashMap<Name, Arc<T>>, view: View<'_>) -> Result<Arc<T>, Error> {
    view.word("type")
        .and_then(|name| types.get(name).cloned())
        .map_or_else(|| view.refuse("type", "is not in the equipment"), Ok)
}

fn fiber_type(view: View<'_>) -> FiberType {
    FiberType {
        dispersion: view.number_or_default("dispersion"),
        dispersion_slope: view.number("dispersion-slope"),
        dispersion_curve: curve(view, "dispersion-point", "frequency", 1e12, "dispersion"),
        effective_area: view.number_or_default("effective-area") * 1e-12,
        pmd_coefficient: view.number("pmd-coefficient").unwrap_or(0.0),
        reference: view
            .number("reference-frequency")
            .map_or(FiberType::USUAL_REFERENCE, Hz::from_thz),
        raman_gain: view.given("raman-gain").map(|raman| RamanGain {
            pump: thz(raman, "pump-frequency"),
            gain: curve(raman, "point", "offset", 1e12, "gain"),
        }),
    }
}

fn amplifier_type(view: View<'_>, equipment: View<'_>) -> Result<AmplifierType, Error> {
    let even = |list: &str| {
        Curve::even(
            &view
                .entries(list)
                .filter_map(|point| point.number("value"))
                .collect::<Vec<_>>(),
        )
    };
    let band = Band {
        low: thz(view, "lower-frequency"),
        high: thz(view, "upper-frequency"),
    };
    if band.low >= band.high {
        return view.refuse(
            "lower-frequency",
            format!("is not below upper-frequency, which is {}", band.high.thz()),
        );
    }
    Ok(AmplifierType {
        stage: stage(view, Some(equipment))?,
        max_output: Dbm(view.number_or_default("max-output-power")),
        band,
        gain_ripple: even("gain-ripple"),
        noise_ripple: even("noise-figure-ripple"),
        dynamic_gain_tilt: even("dynamic-gain-tilt"),
        pmd_ps: db(view, "pmd").0,
        pdl: db(view, "pdl"),
    })
}

/// Without `equipment` it is itself a stage of a dual-stage amplifier.
fn stage(view: View<'_>, equipment: Option<View<'_>>) -> Result<Stage, Error> {
    let cubic = |view: View<'_>| {
        let [c3, c2, c1, c0] = ["c3", "c2", "c1", "c0"].map(|leaf| view.number_or_default(leaf));
        Cubic { c3, c2, c1, c0 }
    };
    let noise = if let Some(figures) = view.given("variable-gain") {
        NoiseModel::VariableGain {
            at_max_gain: db(figures, "min-noise-figure"),
            at_min_gain: db(figures, "max-noise-figure"),
        }
    } else if let Some(stages) = view.given("dual-stage") {
        let part = |leaf: &str| match stages
            .text(leaf)
            .zip(equipment)
            .and_then(|(name, equipment)| equipment.entry("amplifier-type", &name))
        {
            Some(part) if !part.has("dual-stage") => stage(part, None),
            _ => view.refuse(
                &format!("dual-stage/{leaf}"),
                "a stage cannot have two stages itself",
            ),
        };
        NoiseModel::DualStage {
            first: Box::new(part("first-stage")?),
            second: Box::new(part("second-stage")?),
        }
    } else {
        let simple = view
            .given("polynomial")
            .map(|view| NoiseModel::Polynomial(cubic(view)))
            .or(view
                .given("openroadm")
                .map(|view| NoiseModel::OpenRoadm(cubic(view))));
        let masks = view
            .has("openroadm-preamp")
            .then_some(NoiseModel::OpenRoadmPreamp)
            .or(view
                .has("openroadm-booster")
                .then_some(NoiseModel::OpenRoadmBooster));
        simple
            .or(masks)
            .unwrap_or(NoiseModel::Fixed(db(view, "fixed-gain/noise-figure")))
    };
    match noise {
        NoiseModel::VariableGain {
            at_max_gain,
            at_min_gain,
        } if at_min_gain < at_max_gain => view.refuse(
            "variable-gain/max-noise-figure",
            "is below min-noise-figure",
        ),
        noise => Ok(Stage {
            min_gain: db(view, "min-gain"),
            max_gain: db(view, "max-gain"),
            noise,
        }),
    }
}
