//! Textbook equipment, for the unit tests of this layer and of those above it.

use std::sync::Arc;

use super::{
    Amplifier, AmplifierType, Band, Carrier, Curve, Db, Dbm, Element, Fiber, FiberType, Gbps, Hz,
    Km, Line, Mode, NoiseModel, Part, Stage,
};

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance,
        "{actual} is not within {tolerance} of {expected}"
    );
}

pub fn band(low_thz: f64, high_thz: f64) -> Band {
    Band {
        low: Hz::from_thz(low_thz),
        high: Hz::from_thz(high_thz),
    }
}

/// 32 GBd in a slot of 50 GHz.
pub fn carrier(thz: f64) -> Carrier {
    Carrier {
        frequency: Hz::from_thz(thz),
        symbol_rate: Hz::from_ghz(32.0),
        slot_width: Hz::from_ghz(50.0),
        offset: Db(0.0),
    }
}

/// Standard single-mode fibre of 0.2 dB/km, without connectors.
pub fn fiber(km: f64) -> Fiber {
    let kind = FiberType {
        dispersion: 16.7,
        dispersion_slope: None,
        dispersion_curve: Curve::default(),
        effective_area: 83e-12,
        pmd_coefficient: 0.04,
        reference: FiberType::DEFAULT_REFERENCE,
        raman_gain: None,
    };
    Fiber {
        kind: Arc::new(kind),
        length: Km(km),
        loss_db_per_km: 0.2,
        extra_loss: Curve::default(),
        input_loss: Db(0.0),
        output_loss: Db(0.0),
        lumped_losses: Vec::new(),
        pumps: Vec::new(),
        kelvin: 283.0,
    }
}

/// Flat over the C band, with a noise figure of 5 dB and at most 23 dBm out.
pub fn amplifier(gain_db: f64) -> Amplifier {
    let kind = AmplifierType {
        stage: Stage {
            min_gain: Db(0.0),
            max_gain: Db(40.0),
            noise: NoiseModel::Fixed(Db(5.0)),
        },
        max_output: Dbm(23.0),
        band: band(191.275, 196.125),
        gain_ripple: Curve::default(),
        noise_ripple: Curve::default(),
        dynamic_gain_tilt: Curve::default(),
        pmd_ps: 0.0,
        pdl: Db(0.0),
    };
    Amplifier {
        kind: Arc::new(kind),
        gain: Db(gain_db),
        tilt: Db(0.0),
        input_loss: Db(0.0),
        output_loss: Db(0.0),
    }
}

pub fn element(index: u32, part: Part) -> Element {
    Element {
        index,
        uid: None,
        part,
    }
}

pub fn line(parts: impl IntoIterator<Item = Part>) -> Line {
    let elements = (1..).zip(parts).map(|(index, part)| element(index, part));
    Line::new(elements.collect(), None, false)
}

/// Spans of 100 km, each followed by an amplifier that makes up for it.
pub fn spans(count: usize) -> Line {
    let span = [
        Part::Fiber(fiber(100.0)),
        Part::Amplifiers(vec![amplifier(20.0)]),
    ];
    line(span.into_iter().cycle().take(2 * count))
}

/// It sends `carrier`s at 0 dBm, anywhere from 191.35 to 196.1 THz.
pub fn mode(name: &str, gbps: f64, required_osnr_db: f64) -> Mode {
    Mode {
        name: name.into(),
        rate: Gbps(gbps),
        symbol_rate: Hz::from_ghz(32.0),
        slot_width: Hz::from_ghz(50.0),
        required_osnr: Db(required_osnr_db),
        tuning: band(191.35, 196.1),
        ..Mode::default()
    }
}
