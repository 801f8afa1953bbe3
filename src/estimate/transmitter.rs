//! A mode, as one tunnel uses it.

use std::sync::Arc;

use crate::network::{Optical, Topology, width_of};
use crate::physics::{Carrier, Db, Dbm, Hz, Mode};

/// It stands for a full comb too: carriers like its own, a slot width apart, from the mode's
/// lowest frequency up to `last`.
#[derive(Clone, Debug)]
pub struct Transmitter {
    pub mode: Arc<Mode>,
    pub slot_width: Hz,
    /// Added to every ROADM's target power.
    pub offset: Db,
    pub power: Dbm,
    pub last: Hz,
}

impl Transmitter {
    /// `None` for a signal whose mode is not in the library.
    pub fn new(topology: &Topology, optical: &Optical) -> Option<Self> {
        let mode = topology.library().mode(optical.mode.as_ref()?)?.clone();
        let slot_width = optical.spacing.unwrap_or(width_of(optical.m));
        let mut last = mode.tuning.high;
        if let Some(channels) = optical.full_load {
            let steps = f64::from(channels.saturating_sub(1));
            last = last.min(mode.tuning.low + Hz(steps * slot_width.0));
        }
        Some(Self {
            last,
            slot_width,
            offset: mode.power_offset + optical.delta_power,
            power: optical.tx_power.unwrap_or(mode.tx_power),
            mode,
        })
    }

    pub fn carrier(&self, frequency: Hz) -> Carrier {
        Carrier {
            frequency,
            symbol_rate: self.mode.symbol_rate,
            slot_width: self.slot_width,
            offset: self.offset,
        }
    }

    /// The lowest of its comb.
    pub fn first_carrier(&self) -> Carrier {
        self.carrier(self.mode.tuning.low)
    }
}
