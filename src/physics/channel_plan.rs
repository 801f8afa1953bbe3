//! The carriers that travel a line together.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::carrier::Carrier;
use super::curve::Curve;
use super::fiber::{Fiber, FiberType};
use super::gn::Interference;
use super::units::Hz;

/// A network whose every span has its own attenuation would otherwise keep a matrix for each.
const MAX_MATRICES: usize = 32;

/// Carriers, lowest first, with the interference matrices that have been worked out for them.
///
/// A matrix costs the square of the number of carriers. It does not depend on a fibre's length, so
/// spans of one type and attenuation share it.
pub struct ChannelPlan {
    pub carriers: Vec<Carrier>,
    matrices: Mutex<Vec<CachedMatrix>>,
}

/// A matrix, with all that it depends on in a fibre.
struct CachedMatrix {
    kind: Arc<FiberType>,
    loss_db_per_km: f64,
    extra_loss: Curve,
    matrix: Arc<Interference>,
}

impl CachedMatrix {
    fn is_for(&self, fiber: &Fiber) -> bool {
        self.loss_db_per_km == fiber.loss_db_per_km
            && self.kind == fiber.kind
            && self.extra_loss == fiber.extra_loss
    }
}

impl ChannelPlan {
    pub fn new(carriers: Vec<Carrier>) -> Self {
        Self {
            carriers,
            matrices: Mutex::default(),
        }
    }

    /// Carriers like `first`, a slot width apart, up to `last`.
    pub fn comb(first: Carrier, last: Hz) -> Self {
        let spacing = first.slot_width.0;
        let steps = ((last - first.frequency).0 / spacing + 1e-9).floor() as usize;
        let carriers = (0..=steps).map(|step| Carrier {
            frequency: first.frequency + Hz(step as f64 * spacing),
            ..first
        });
        Self::new(carriers.collect())
    }

    pub(super) fn interference(&self, fiber: &Fiber) -> Arc<Interference> {
        if let Some(cached) = self.matrices().iter().find(|cached| cached.is_for(fiber)) {
            return cached.matrix.clone();
        }
        // Without the lock, so that other threads can go on with other fibres.
        let matrix = Arc::new(Interference::new(&self.carriers, fiber));
        let mut matrices = self.matrices();
        if matrices.len() < MAX_MATRICES {
            matrices.push(CachedMatrix {
                kind: fiber.kind.clone(),
                loss_db_per_km: fiber.loss_db_per_km,
                extra_loss: fiber.extra_loss.clone(),
                matrix: matrix.clone(),
            });
        }
        matrix
    }

    fn matrices(&self) -> MutexGuard<'_, Vec<CachedMatrix>> {
        self.matrices.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::fixtures::{carrier, fiber};

    #[test]
    fn the_c_band_holds_96_channels_of_50_ghz() {
        let plan = ChannelPlan::comb(carrier(191.35), Hz::from_thz(196.1));
        assert_eq!(plan.carriers.len(), 96);
        assert_eq!(plan.carriers[95].frequency, Hz::from_thz(196.1));
    }

    #[test]
    fn spans_share_a_matrix_unless_their_attenuation_differs() {
        let plan = ChannelPlan::new(vec![carrier(193.1)]);
        let lossier = Fiber {
            loss_db_per_km: 0.25,
            ..fiber(80.0)
        };
        let matrix = plan.interference(&fiber(80.0));
        assert!(Arc::ptr_eq(&matrix, &plan.interference(&fiber(120.0))));
        assert!(!Arc::ptr_eq(&matrix, &plan.interference(&lossier)));
    }
}
