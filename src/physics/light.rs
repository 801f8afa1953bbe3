//! A set of carriers, and their state at one point of a line.

use std::sync::{Arc, Mutex, PoisonError};

use super::Curve;
use super::fiber::{Fiber, FiberType};
use super::gn::Interference;
use super::units::{Db, Hz};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Carrier {
    pub frequency: Hz,
    pub symbol_rate: Hz,
    pub slot_width: Hz,
    /// Added to every ROADM's target power.
    pub offset: Db,
}

/// Carriers, lowest first, with the interference matrices that have been worked out for them.
pub struct Plan {
    pub carriers: Vec<Carrier>,
    matrices: Mutex<Vec<(FiberKind, Arc<Interference>)>>,
}

/// Fibres that agree in this share a matrix, whatever their length.
type FiberKind = (Arc<FiberType>, f64, Curve);

const MOST_MATRICES: usize = 32;

impl Plan {
    pub fn new(carriers: Vec<Carrier>) -> Self {
        Self {
            carriers,
            matrices: Mutex::default(),
        }
    }

    /// Carriers like `first`, a slot width apart, up to `last`.
    pub fn comb(first: Carrier, last: Hz) -> Self {
        let count = ((last - first.frequency).0 / first.slot_width.0 + 1e-9).floor() as usize + 1;
        Self::new(
            (0..count)
                .map(|index| Carrier {
                    frequency: first.frequency + Hz(index as f64 * first.slot_width.0),
                    ..first
                })
                .collect(),
        )
    }

    pub(super) fn interference(&self, fiber: &Fiber) -> Arc<Interference> {
        let matrices = || self.matrices.lock().unwrap_or_else(PoisonError::into_inner);
        let is_same = |kind: &FiberKind| {
            kind.1 == fiber.loss_db_per_km && kind.0 == fiber.kind && kind.2 == fiber.extra_loss
        };
        if let Some((_, matrix)) = matrices().iter().find(|(kind, _)| is_same(kind)) {
            return matrix.clone();
        }
        let matrix = Arc::new(Interference::new(&self.carriers, fiber));
        let mut matrices = matrices();
        if matrices.len() < MOST_MATRICES {
            matrices.push((
                (
                    fiber.kind.clone(),
                    fiber.loss_db_per_km,
                    fiber.extra_loss.clone(),
                ),
                matrix.clone(),
            ));
        }
        matrix
    }
}

/// Per carrier: the power in its bandwidth, and the shares of that which are signal and amplifier
/// noise. The rest is nonlinear interference. A carrier that is off has no power.
#[derive(Clone, Debug)]
pub struct Light {
    pub watts: Vec<f64>,
    pub signal: Vec<f64>,
    pub ase: Vec<f64>,
}

/// Keeps ratios finite on a line that buries the signal.
const LEAST_SHARE: f64 = 1e-12;
const LEAST_WATTS: f64 = 1e-60;

impl Light {
    pub fn clean(watts: Vec<f64>) -> Self {
        Self {
            signal: vec![1.0; watts.len()],
            ase: vec![0.0; watts.len()],
            watts,
        }
    }

    pub fn attenuate(&mut self, loss: Db) {
        if loss.0 != 0.0 {
            let ratio = (-loss).ratio();
            self.scale(|_| ratio);
        }
    }

    pub(super) fn scale(&mut self, ratio: impl Fn(usize) -> f64) {
        for (index, watts) in self.watts.iter_mut().enumerate() {
            *watts = if *watts > 0.0 {
                (*watts * ratio(index)).max(LEAST_WATTS)
            } else {
                0.0
            };
        }
    }

    /// Noise adds to the power.
    pub(super) fn add_ase(&mut self, index: usize, watts: f64) {
        let total = self.watts[index] + watts;
        let kept = self.watts[index] / total;
        self.signal[index] = (self.signal[index] * kept).max(LEAST_SHARE);
        self.ase[index] = self.ase[index] * kept + (1.0 - kept);
        self.watts[index] = total;
    }

    /// Interference is taken out of the power that is there.
    pub(super) fn add_interference(&mut self, shares: &[f32]) {
        for ((signal, ase), share) in self.signal.iter_mut().zip(&mut self.ase).zip(shares) {
            let kept = (1.0 - f64::from(*share)).max(LEAST_SHARE);
            *signal = (*signal * kept).max(LEAST_SHARE);
            *ase *= kept;
        }
    }
}
