//! `lightpath-optical`: transceiver modes, ageing, monitoring and ROADMs.

use std::sync::Arc;
use std::time::Duration;

use crate::network::{DesignLoad, Library, Location, Monitoring, Node};
use crate::physics::{
    Ageing, Band, BandImpairment, ChannelGroup, Curve, Db, Dbm, Gbps, Hz, Impairment, Km,
    Levelling, Mode, PassageKind, PerDistortion, Point, PowerLimits, Profile, ProfiledPassage,
    Receiver, Roadm,
};
use crate::tree::{Error, Leaf, ListOf, View, yang};

const DEFAULT_TARGET: Dbm = Dbm(-20.0);

/// Absent is 0 dB.
pub fn db(leaf: View<'_, Leaf>) -> Db {
    Db(leaf.number().unwrap_or(0.0))
}

pub fn thz(leaf: View<'_, Leaf>) -> Hz {
    Hz::from_thz(leaf.number_or_default())
}

/// An OSNR as noise over signal. Absent is noiseless.
fn noise_of(osnr: View<'_, Leaf>) -> f64 {
    osnr.number().map_or(0.0, |osnr| Db(-osnr).ratio())
}

pub fn library(network: View<'_, yang::Network>) -> Library {
    let modes = network.equipment().mode().entries();
    let ageing = network.ageing();
    Library {
        modes: modes.map(|view| Arc::new(mode(view))).collect(),
        system_margin: db(network.equipment().system_margin()),
        design_load: network.equipment().design_load().given().map(design_load),
        ageing: Ageing {
            fiber_db_per_km: ageing.fiber_loss().number().unwrap_or(0.0),
            repair: db(ageing.repair_loss()),
            noise_figure: db(ageing.noise_figure()),
            ..Ageing::default()
        },
    }
}

pub fn monitoring(view: View<'_, yang::Monitoring>) -> Monitoring {
    let default = Monitoring::default();
    let seconds = view.max_reading_age().integer();
    let threshold = view.soft_failure_threshold().number();
    Monitoring {
        max_age: seconds.map_or(default.max_age, Duration::from_secs),
        alarm_threshold: threshold.map_or(default.alarm_threshold, Db),
        calibrates_admission: view.calibrated_admission().is_true(),
    }
}

fn design_load(view: View<'_, yang::DesignLoad>) -> DesignLoad {
    DesignLoad {
        launch_power: Dbm(view.launch_power().number_or_default()),
        channels: ChannelGroup {
            label: String::new(),
            centres: Band {
                low: thz(view.min_central_frequency()),
                high: thz(view.max_central_frequency()),
            },
            spacing: Hz::from_ghz(view.spacing().number_or_default()),
            symbol_rate: Hz::from_ghz(view.symbol_rate().number_or_default()),
            offset: Db(0.0),
            tx_power: view.tx_power().number().map(Dbm),
            tx_osnr: view.tx_osnr().number().map(Db),
        },
    }
}

fn tuning(mode: View<'_, yang::Mode>) -> Band {
    Band {
        low: thz(mode.min_central_frequency()),
        high: thz(mode.max_central_frequency()),
    }
}

pub fn check_modes(equipment: View<'_, yang::Equipment>) -> Result<(), Error> {
    for mode in equipment.mode().entries() {
        mode.within(check_tuning)?;
        mode.within(check_ber_curve)?;
    }
    Ok(())
}

fn check_tuning(mode: View<'_, yang::Mode>) -> Result<(), Error> {
    let range = tuning(mode);
    if range.low > range.high {
        let highest = range.high.thz();
        let why = format!("is above max-central-frequency, which is {highest}");
        return mode.min_central_frequency().refuse(why);
    }
    let slot_width = Hz::from_ghz(mode.slot_width().number_or_default());
    range
        .check_channel_count(slot_width)
        .or_else(|why| mode.max_central_frequency().refuse(why))
}

fn check_ber_curve(mode: View<'_, yang::Mode>) -> Result<(), Error> {
    let curve = ber_curve(mode);
    let mut pairs = curve.points().windows(2);
    if curve.points().len() == 1 {
        return mode.ber_curve().refuse("a curve needs at least two points");
    }
    match pairs.find(|pair| pair[1].y > pair[0].y) {
        Some(pair) => mode.ber_curve().refuse(format!(
            "the GSNR must fall as the BER rises, and it goes from {} to {} dB",
            pair[0].y, pair[1].y
        )),
        None => Ok(()),
    }
}

fn ber_curve(mode: View<'_, yang::Mode>) -> Curve {
    Curve::new(mode.ber_curve().entries().filter_map(|entry| {
        Some(Point {
            x: entry.pre_fec_ber().number()?.log10(),
            y: entry.gsnr().number()?,
        })
    }))
}

fn penalty_curve(list: View<'_, ListOf<yang::AnyPenalty>>) -> Curve {
    let point = |entry: View<'_, yang::AnyPenalty>| {
        Some(Point {
            x: entry.up_to().number()?,
            y: entry.penalty().number()?,
        })
    };
    let mut points: Vec<Point> = list.entries().filter_map(point).collect();
    // As in GNPy, a table that starts above zero starts from no penalty at zero.
    if !points.is_empty() && points.iter().all(|point| point.x > 0.0) {
        points.push(Point { x: 0.0, y: 0.0 });
    }
    Curve::new(points)
}

fn mode(view: View<'_, yang::Mode>) -> Mode {
    Mode {
        name: view.name().text().unwrap_or_default(),
        rate: Gbps(view.bit_rate().number_or_default()),
        symbol_rate: Hz::from_ghz(view.symbol_rate().number_or_default()),
        slot_width: Hz::from_ghz(view.slot_width().number_or_default()),
        required_osnr: db(view.required_osnr()),
        system_margin: view.system_margin().number().map(Db),
        receiver: view.receiver().given().map(|receiver| Receiver {
            intrinsic_noise: noise_of(receiver.intrinsic_snr()),
            noise_at_0_dbm: noise_of(receiver.snr_at_0_dbm()),
        }),
        tx_noise: noise_of(view.tx_osnr()),
        tuning: tuning(view),
        power_offset: db(view.power_offset()),
        tx_power: Dbm(view.tx_power().number_or_default()),
        tx_limits: PowerLimits {
            min: view.tx_channel_power_min().number().map(Dbm),
            max: view.tx_channel_power_max().number().map(Dbm),
        },
        rx_limits: PowerLimits {
            min: view.rx_channel_power_min().number().map(Dbm),
            max: view.rx_channel_power_max().number().map(Dbm),
        },
        max_reach: view.max_reach().number().map(Km),
        fec: view.fec().text(),
        bit_stuffing: view.bit_stuffing().flag(),
        ber_curve: ber_curve(view),
        penalties: PerDistortion {
            cd: penalty_curve(view.cd_penalty().widen()),
            pmd: penalty_curve(view.pmd_penalty().widen()),
            pdl: penalty_curve(view.pdl_penalty().widen()),
        },
    }
}

pub fn levelling(view: View<'_, yang::AnyLevelled>) -> Option<Levelling> {
    if let Some(dbm) = view.target_power().number() {
        return Some(Levelling::Power(Dbm(dbm)));
    }
    if let Some(density) = view.target_power_per_symbol_rate().number() {
        return Some(Levelling::PerSymbolRate(density));
    }
    view.target_power_per_slot_width()
        .number()
        .map(Levelling::PerSlotWidth)
}

fn location(view: View<'_, yang::Location>) -> Option<Location> {
    let latitude = view.latitude().number();
    let longitude = view.longitude().number();
    Some(Location {
        latitude: latitude?,
        longitude: longitude?,
    })
}

pub fn fill_node(view: View<'_, yang::Node>, node: &mut Node) {
    node.aliases = view.alias().texts();
    node.location = location(view.location());
    node.regenerators = view.regenerators().integer().unwrap_or(0);
    node.roadm = view.roadm().given().map(roadm);
}

pub fn roadm(view: View<'_, yang::Roadm>) -> Roadm {
    let passage = |entry: View<'_, yang::Passage>| {
        Some(ProfiledPassage {
            from: entry.from_tp().text(),
            to: entry.to_tp().text(),
            profile: entry.profile().integer()?,
        })
    };
    Roadm {
        levelling: levelling(view.widen()).unwrap_or(Levelling::Power(DEFAULT_TARGET)),
        add_drop_noise: noise_of(view.add_drop_osnr()),
        pmd_ps: view.pmd().number().unwrap_or(0.0),
        pdl: db(view.pdl()),
        profiles: view.profile().entries().map(profile).collect(),
        passages: view.passage().entries().filter_map(passage).collect(),
    }
}

fn profile(view: View<'_, yang::Profile>) -> Profile {
    Profile {
        id: view.id().integer().unwrap_or(0),
        kind: match view.kind().word() {
            Some("add") => PassageKind::Add,
            Some("drop") => PassageKind::Drop,
            _ => PassageKind::Express,
        },
        bands: view.band().entries().map(band_impairment).collect(),
    }
}

fn band_impairment(view: View<'_, yang::Band>) -> BandImpairment {
    BandImpairment {
        band: Band {
            low: thz(view.lower_frequency()),
            high: thz(view.upper_frequency()),
        },
        impairment: Impairment {
            loss: db(view.max_loss()),
            noise: noise_of(view.osnr()),
            pmd_ps: view.pmd().number().unwrap_or(0.0),
            pdl: db(view.pdl()),
        },
    }
}
