//! GNPy's `detailed_rx`: a receiver that is judged by its bit error ratio.

use super::fields::Fields;
use super::numbers::DECIBELS;
use crate::physics::{Db, Hz, to_signal_band};

/// erfc is below any threshold from here on.
const LARGEST_ARGUMENT: f64 = 27.0;
/// A threshold from k1 upwards is met without any signal, which has no value in dB.
const MIN_SNR: f64 = 1e-3;
const BISECTIONS: usize = 60;

/// All are over 0.1 nm.
#[derive(Clone, Copy)]
pub struct ReceiverEntry {
    /// What the line's noise and the two below must leave together.
    pub required_snr: Db,
    pub intrinsic_snr: Db,
    /// Of the noise that matters more as the light gets weaker.
    pub snr_at_0_dbm: Db,
}

/// The x at which k1·erfc(√(k2·x)) falls to `threshold`.
fn argument_at(k1: f64, k2: f64, threshold: f64) -> f64 {
    let mut too_low = 0.0;
    let mut enough = LARGEST_ARGUMENT;
    for _ in 0..BISECTIONS {
        let middle = (too_low + enough) / 2.0;
        if k1 * libm::erfc(middle) > threshold {
            too_low = middle;
        } else {
            enough = middle;
        }
    }
    enough * enough / k2
}

impl ReceiverEntry {
    pub fn read(mode: &Fields<'_>, symbol_rate: Hz) -> Option<Self> {
        let fields = mode.object("detailed_rx");
        if fields.is_empty() {
            return None;
        }
        // It only says at which power the mode's OSNR was measured.
        fields.skip(&["rx-ref-channel-power-dbm"]);
        let k1 = fields.need_number("k1", 1e-5..=20.0);
        let k2 = fields.need_number("k2", 1e-5..=20.0);
        let threshold = fields.need_number("BER-threshold", 1e-18..=1.0);

        // The formula has the SNR as a ratio. GNPy 3.0.1 puts it in in dB, and so admits a QPSK
        // path that is 2 dB short.
        let in_signal_band = Db::of(argument_at(k1, k2, threshold).max(MIN_SNR));
        Some(Self {
            required_snr: in_signal_band - to_signal_band(symbol_rate),
            intrinsic_snr: Db(fields.need_number("snr_trx_db_0.1nm", DECIBELS)),
            // The file has it for 1 W.
            snr_at_0_dbm: Db(fields.need_number("snr_prx_db_0.1nm", -100.0..=200.0) - 30.0),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From the tables: erfc(2) = 0.004677735.
    #[test]
    fn the_threshold_is_met_where_the_tables_say() {
        let argument = argument_at(0.5, 0.2, 0.5 * 0.004_677_735);
        assert!((argument - 20.0).abs() < 1e-6, "{argument}");
    }
}
