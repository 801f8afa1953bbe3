//! The fibre types of the library, and what a single fibre may say in their place.

use serde_json::{Value, json};

use super::fields::{Axes, Fields};
use super::numbers::{FREQUENCY, Range};
use crate::physics::{Curve, FiberType, Hz, LIGHT_SPEED, Point, RamanGain, effective_area_for};

/// The pump for which `raman_efficiency` is stated.
const DEFAULT_PUMP: Hz = Hz(206.184_634e12);
/// Those of standard single-mode fibre, in s/m² and m².
const DEFAULT_DISPERSION: f64 = 16.7e-6;
const DEFAULT_AREA: f64 = 83e-12;
const DISPERSION: Range = -1e-3..=1e-3;

#[derive(Clone, Default)]
pub struct FiberEntry {
    pub name: String,
    pub is_raman: bool,
    pub params: FiberParams,
    /// dB/km on top of a fibre's own figure, by frequency.
    pub loss_ripple: Vec<Point>,
}

impl FiberEntry {
    pub fn read(entry: &Fields<'_>, is_raman: bool) -> Self {
        let ripple = Axes::over_frequency(&["loss_coef_ripple_value"], -10.0..=10.0);
        Self {
            name: entry.name.to_string(),
            is_raman,
            loss_ripple: entry.curve("loss_coef_ripple", &ripple),
            params: FiberParams::of_type(entry),
        }
    }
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

fn over_offset(ys: &'static [&'static str]) -> Axes {
    Axes {
        x: "frequency_offset",
        x_range: 0.0..=100e12,
        ys,
        y_range: 0.0..=1.0,
    }
}

/// `None` if there are none.
fn raman_points(fields: &Fields<'_>, name: &str) -> Option<Vec<Point>> {
    let points = fields.curve(name, &over_offset(&["g0", "cr"]));
    (!points.is_empty()).then_some(points)
}

fn scaled(points: &[Point], factor: f64) -> Curve {
    Curve::new(points.iter().map(|point| Point {
        x: point.x,
        y: point.y * factor,
    }))
}

/// The files have the gain per metre.
fn raman_gain(pump: Hz, points: &[Point]) -> RamanGain {
    RamanGain {
        pump,
        gain: scaled(points, 1e3),
    }
}

fn raman_coefficient(fiber: &Fields<'_>) -> Option<RamanGain> {
    let given = fiber.object("raman_coefficient");
    given.skip_rest();
    let points = match given.get("g0_per_frequency") {
        Some(_) => given.curve("g0_per_frequency", &over_offset(&["g0"])),
        None => raman_points(fiber, "raman_coefficient")?,
    };
    let pump = Hz(given.need_number("reference_frequency", FREQUENCY));
    Some(raman_gain(pump, &points))
}

impl FiberParams {
    fn of_type(fields: &Fields<'_>) -> Self {
        Self {
            dispersion: fields.number("dispersion", DISPERSION),
            area: fields.number("effective_area", 5e-12..=1e-9),
            gamma: fields.number("gamma", 1e-4..=0.02),
            pmd: fields.number("pmd_coef", 0.0..=3e-11),
            raman: raman_points(fields, "raman_efficiency")
                .map(|points| raman_gain(DEFAULT_PUMP, &points)),
            ..Self::default()
        }
    }

    /// GNPy reads the slope, the curve and the reference from a fibre only, never from its type.
    pub fn of_fiber(fields: &Fields<'_>) -> Self {
        let mut params = Self::of_type(fields);
        params.slope = fields.number("dispersion_slope", -1e6..=1e6);
        let axes = Axes::over_frequency(&["value", "dispersion"], DISPERSION);
        params.dispersion_curve = fields.curve("dispersion_per_frequency", &axes);

        let wavelength = fields.number("ref_wavelength", 1.2e-6..=1.9e-6);
        let frequency = fields.number("ref_frequency", FREQUENCY);
        params.reference = wavelength
            .map(|metres| LIGHT_SPEED / metres)
            .or(frequency)
            .map(Hz);
        params.raman = raman_coefficient(fields).or(params.raman);
        params
    }

    /// As the `params` of a fibre in GNPy's JSON. What it does not say is null.
    pub fn to_json(&self) -> Value {
        let raman = self.raman.as_ref().map(|raman| {
            let points = raman.gain.points().iter();
            let (offsets, gains): (Vec<f64>, Vec<f64>) =
                points.map(|point| (point.x, point.y / 1e3)).unzip();
            json!({"reference_frequency": raman.pump.0, "frequency_offset": offsets, "g0": gains})
        });
        let curve = self.dispersion_curve.iter();
        let curve = curve.map(|point| json!({"frequency": point.x, "dispersion": point.y}));
        json!({
            "dispersion": self.dispersion,
            "dispersion_slope": self.slope,
            "dispersion_per_frequency": curve.collect::<Value>(),
            "effective_area": self.area,
            "gamma": self.gamma,
            "pmd_coef": self.pmd,
            "ref_frequency": self.reference.map(|frequency| frequency.0),
            "raman_coefficient": raman,
        })
    }

    /// Says which figures neither a fibre nor its type gives, and which of its own is passed over.
    pub fn tell_of_defaults(&self, base: &Self, params: &Fields<'_>) {
        let mut lacking = Vec::new();
        if self.dispersion.or(base.dispersion).is_none() && self.dispersion_curve.is_empty() {
            lacking.push(format!("dispersion = {DEFAULT_DISPERSION:e}"));
        }
        let areas = [self.area, base.area, self.gamma, base.gamma];
        if areas.iter().all(Option::is_none) {
            lacking.push(format!("effective_area = {DEFAULT_AREA:e}"));
        }
        if self.pmd.or(base.pmd).is_none() {
            lacking.push("pmd_coef = 0".into());
        }
        if self.gamma.is_some() && self.area.or(base.area).is_some() {
            params.warn("gamma is not used, since it or its type has an effective_area");
        }
        if !lacking.is_empty() {
            let cause = format!("defaults stand in for its type: {}", lacking.join(", "));
            params.faults.note(params, cause);
        }
    }

    /// In the units of `lightpath-optical`.
    pub fn over(&self, base: &Self) -> FiberType {
        let reference = self.reference.unwrap_or(FiberType::DEFAULT_REFERENCE);
        let gamma = self.gamma.or(base.gamma);
        let by_gamma = gamma.map(|gamma| effective_area_for(gamma, reference));
        let dispersion = self.dispersion.or(base.dispersion);
        FiberType {
            dispersion: dispersion.unwrap_or(DEFAULT_DISPERSION) * 1e6,
            dispersion_slope: self.slope.map(|slope| slope * 1e-3),
            dispersion_curve: scaled(&self.dispersion_curve, 1e6),
            effective_area: self.area.or(base.area).or(by_gamma).unwrap_or(DEFAULT_AREA),
            pmd_coefficient: self.pmd.or(base.pmd).unwrap_or(0.0) * 1e12 * 1e3f64.sqrt(),
            reference,
            raman_gain: self.raman.clone().or(base.raman.clone()),
        }
    }
}
