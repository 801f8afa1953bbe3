//! One modulated wavelength.

use super::units::{Band, Db, Hz};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Carrier {
    pub frequency: Hz,
    pub symbol_rate: Hz,
    pub slot_width: Hz,
    /// Added to every ROADM's target power.
    pub offset: Db,
}

impl Carrier {
    /// Whether its whole slot lies in one of the bands.
    pub fn is_within(&self, bands: &[Band]) -> bool {
        bands
            .iter()
            .any(|band| band.holds(self.frequency, self.slot_width))
    }
}
