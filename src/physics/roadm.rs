//! A node that levels the channels that leave it. It can take power away, never add it.

use std::sync::Arc;

use super::carrier::Carrier;
use super::units::{Band, Db, Dbm, Hz};

/// The power to which a ROADM brings each channel.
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

/// How a channel crosses the node.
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BandImpairment {
    pub band: Band,
    pub impairment: Impairment,
}

/// The impairments of one kind of passage, by frequency.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    pub id: u32,
    pub kind: PassageKind,
    pub bands: Vec<BandImpairment>,
}

impl Profile {
    /// A frequency outside its bands takes the figures of the nearest.
    fn at(&self, frequency: Hz) -> Option<Impairment> {
        let distance = |entry: &BandImpairment| entry.band.distance_to(frequency).0;
        let bands = self.bands.iter();
        let nearest = bands.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        Some(nearest.impairment)
    }
}

/// A passage that has a profile of its own. An absent port is the add or the drop side.
#[derive(Clone, Debug, PartialEq)]
pub struct ProfiledPassage {
    pub from: Option<Arc<str>>,
    pub to: Option<Arc<str>>,
    pub profile: u32,
}

/// Its own figures hold for every passage that has no profile.
#[derive(Clone, Debug, PartialEq)]
pub struct Roadm {
    pub levelling: Levelling,
    /// Noise over signal in 0.1 nm, of adding and dropping together.
    pub add_drop_noise: f64,
    pub pmd_ps: f64,
    pub pdl: Db,
    pub profiles: Vec<Profile>,
    pub passages: Vec<ProfiledPassage>,
}

impl Roadm {
    /// The profile of the passage between two ports, or else the first of its kind.
    pub fn profile(
        &self,
        kind: PassageKind,
        from: Option<&str>,
        to: Option<&str>,
    ) -> Option<&Profile> {
        let joins_ports = |passage: &&ProfiledPassage| {
            passage.from.as_deref() == from && passage.to.as_deref() == to
        };
        let mut profiles = self.profiles.iter();
        match self.passages.iter().find(joins_ports) {
            Some(passage) => profiles.find(|profile| profile.id == passage.profile),
            None => profiles.find(|profile| profile.kind == kind),
        }
    }

    /// Without a profile, adding and dropping each bring half of the noise.
    pub fn impairment(
        &self,
        kind: PassageKind,
        profile: Option<&Profile>,
        frequency: Hz,
    ) -> Impairment {
        if let Some(impairment) = profile.and_then(|profile| profile.at(frequency)) {
            return impairment;
        }
        let noise = match kind {
            PassageKind::Express => 0.0,
            PassageKind::Add | PassageKind::Drop => self.add_drop_noise / 2.0,
        };
        Impairment {
            loss: Db(0.0),
            noise,
            pmd_ps: self.pmd_ps,
            pdl: self.pdl,
        }
    }

    /// The highest loss of a passage of this kind, or of any that has its own profile.
    pub fn worst_loss(&self, kind: PassageKind) -> Db {
        let candidates = self
            .profiles
            .iter()
            .filter(|profile| profile.kind == kind || !self.passages.is_empty());
        candidates
            .flat_map(|profile| &profile.bands)
            .fold(Db(0.0), |worst, entry| worst.max(entry.impairment.loss))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::fixtures::{assert_near, band, carrier};

    fn losing(band: Band, loss: f64) -> BandImpairment {
        let impairment = Impairment {
            loss: Db(loss),
            ..Impairment::default()
        };
        BandImpairment { band, impairment }
    }

    fn roadm() -> Roadm {
        let express = |id, bands| Profile {
            id,
            kind: PassageKind::Express,
            bands,
        };
        let c_band = band(191.3, 196.1);
        let l_band = band(186.3, 190.1);
        Roadm {
            levelling: Levelling::Power(Dbm(-20.0)),
            add_drop_noise: 2e-4,
            pmd_ps: 0.0,
            pdl: Db(0.0),
            profiles: vec![
                express(1, vec![losing(c_band, 11.0), losing(l_band, 13.0)]),
                express(2, vec![losing(c_band, 16.0)]),
            ],
            passages: vec![ProfiledPassage {
                from: Some("west".into()),
                to: Some("north".into()),
                profile: 2,
            }],
        }
    }

    #[test]
    fn a_target_is_a_power_or_a_density() {
        let hot = Carrier {
            offset: Db(10.0),
            ..carrier(193.1)
        };
        assert_near(Levelling::Power(Dbm(-20.0)).target_watts(&hot), 1e-4, 1e-12);
        assert_near(
            Levelling::PerSymbolRate(1e-3).target_watts(&hot),
            3.2e-4,
            1e-12,
        );
        assert_near(
            Levelling::PerSlotWidth(1e-3).target_watts(&hot),
            5e-4,
            1e-12,
        );
    }

    #[test]
    fn a_passage_takes_its_own_profile_and_the_nearest_band() {
        let roadm = roadm();
        let loss = |to, thz| {
            let kind = PassageKind::Express;
            let profile = roadm.profile(kind, Some("west"), Some(to));
            roadm.impairment(kind, profile, Hz::from_thz(thz)).loss.0
        };
        assert_eq!(loss("east", 193.1), 11.0);
        assert_eq!(loss("east", 190.3), 13.0);
        assert_eq!(loss("north", 193.1), 16.0);
        assert_eq!(roadm.worst_loss(PassageKind::Express), Db(16.0));
    }

    #[test]
    fn adding_and_dropping_share_the_noise() {
        let noise = |kind| roadm().impairment(kind, None, Hz::from_thz(193.1)).noise;
        let kinds = [PassageKind::Add, PassageKind::Express, PassageKind::Drop];
        assert_eq!(kinds.map(noise), [1e-4, 0.0, 1e-4]);
    }
}
