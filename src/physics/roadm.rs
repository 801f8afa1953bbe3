//! A node that levels the channels that leave it. It can take power away, never add it.

use std::sync::Arc;

use super::light::Carrier;
use super::units::{Band, Db, Dbm, Hz};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Levelling {
    Power(Dbm),
    /// mW per GHz of symbol rate.
    PerSymbolRate(f64),
    /// mW per GHz of slot.
    PerSlotWidth(f64),
}

impl Levelling {
    pub fn target_watts(self, carrier: &Carrier) -> f64 {
        let nominal = match self {
            Self::Power(power) => power.watts(),
            Self::PerSymbolRate(density) => density * 1e-3 * carrier.symbol_rate.ghz(),
            Self::PerSlotWidth(density) => density * 1e-3 * carrier.slot_width.ghz(),
        };
        nominal * carrier.offset.ratio()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PassageKind {
    Add,
    Drop,
    Express,
}

/// What one passage through the node does to a channel.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Impairment {
    pub loss: Db,
    /// Noise over signal in 0.1 nm.
    pub noise: f64,
    pub pmd_ps: f64,
    pub pdl: Db,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    pub id: u32,
    pub kind: PassageKind,
    pub bands: Vec<(Band, Impairment)>,
}

/// The ports at the two ends of a passage. None is the add or the drop side.
pub type Ports = (Option<Arc<str>>, Option<Arc<str>>);

#[derive(Clone, Debug, PartialEq)]
pub struct Roadm {
    pub levelling: Levelling,
    /// Noise over signal in 0.1 nm, of adding and dropping together.
    pub add_drop_noise: f64,
    pub pmd_ps: f64,
    pub pdl: Db,
    pub profiles: Vec<Profile>,
    /// Passages with a profile of their own.
    pub passages: Vec<(Ports, u32)>,
}

impl Roadm {
    pub fn profile(
        &self,
        kind: PassageKind,
        from: Option<&str>,
        to: Option<&str>,
    ) -> Option<&Profile> {
        match self
            .passages
            .iter()
            .find(|(ports, _)| (ports.0.as_deref(), ports.1.as_deref()) == (from, to))
        {
            Some((_, id)) => self.profiles.iter().find(|profile| profile.id == *id),
            None => self.profiles.iter().find(|profile| profile.kind == kind),
        }
    }

    /// A frequency outside a profile's bands takes the figures of the nearest.
    pub fn impairment(
        &self,
        kind: PassageKind,
        profile: Option<&Profile>,
        frequency: Hz,
    ) -> Impairment {
        let distance = |band: &Band| (band.low - frequency).max(frequency - band.high).0.max(0.0);
        let nearest = profile.and_then(|profile| {
            profile
                .bands
                .iter()
                .min_by(|a, b| distance(&a.0).total_cmp(&distance(&b.0)))
        });
        let noise = if kind == PassageKind::Express {
            0.0
        } else {
            self.add_drop_noise / 2.0
        };
        nearest.map_or(
            Impairment {
                loss: Db(0.0),
                noise,
                pmd_ps: self.pmd_ps,
                pdl: self.pdl,
            },
            |(_, impairment)| *impairment,
        )
    }

    /// The highest loss of a passage of this kind, or of any that has its own profile.
    pub fn worst_loss(&self, kind: PassageKind) -> Db {
        let candidates = self
            .profiles
            .iter()
            .filter(|profile| profile.kind == kind || !self.passages.is_empty());
        candidates
            .flat_map(|profile| &profile.bands)
            .fold(Db(0.0), |worst, (_, impairment)| worst.max(impairment.loss))
    }
}
