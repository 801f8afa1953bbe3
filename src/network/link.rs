//! One-way links.

use std::sync::Arc;

use super::bandwidth::BandwidthLimit;
use super::bitmap::Bitmap;
use super::ids::Name;
use super::metric::Metric;
use super::pairs::Side;
use super::spectrum::Spectrum;
use super::tributary::OtnCapacity;
use crate::physics::{Km, Line};

/// Of a link, a node, a port or a transponder. The best sorts first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    #[default]
    Up,
    /// Carries what it has, and takes nothing new.
    Draining,
    Down,
}

/// How a link is protected in the layer below (RFC 4202, section 2.2). The weakest sorts first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum LinkProtection {
    ExtraTraffic,
    #[default]
    Unprotected,
    Shared,
    OneForOne,
    OnePlusOne,
    Enhanced,
}

/// What a link offers to LSPs.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Capacity {
    #[default]
    None,
    Spectrum(Spectrum),
    Slots(OtnCapacity),
}

/// What carries an OTN link that a WDM tunnel makes.
#[derive(Clone, Debug, PartialEq)]
pub struct Underlay {
    pub tunnel: Name,
    pub network: Name,
    /// Each fibre pair, by the lesser of its two links' names.
    pub fibers: Vec<Name>,
    /// The wavelength works, and has lost its margin.
    pub is_degraded: bool,
    /// That rests on one reading below the required OSNR, for which no ODU switches.
    pub is_unconfirmed: bool,
}

/// As it is configured. Its nodes are named, and need not exist.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Link {
    pub name: Name,
    pub from: Name,
    pub to: Name,
    pub from_port: Option<Name>,
    pub to_port: Option<Name>,
    pub status: Status,
    pub te_metric: Option<u32>,
    pub igp_metric: Option<u32>,
    pub delay_us: Option<u32>,
    pub length: Option<Km>,
    /// The positions of its administrative groups.
    pub groups: Bitmap,
    pub srlgs: Vec<u32>,
    pub protection: LinkProtection,
    pub capacity: Capacity,
    pub limits: Vec<BandwidthLimit>,
    /// `None` without physical data, and then no path over it has a GSNR.
    pub line: Option<Arc<Line>>,
    pub underlay: Option<Underlay>,
}

impl Link {
    /// Whether its ODUs are to act on a degraded wavelength.
    pub fn is_on_degraded_wavelength(&self) -> bool {
        self.underlay
            .as_ref()
            .is_some_and(|below| below.is_degraded && !below.is_unconfirmed)
    }
    /// The port that it leaves by, or the one that it arrives by.
    pub fn port(&self, side: Side) -> Option<&Name> {
        match side {
            Side::Source => self.from_port.as_ref(),
            Side::Destination => self.to_port.as_ref(),
        }
    }

    pub fn is_patch_cord(&self) -> bool {
        self.line.as_ref().is_some_and(|line| line.is_patch_cord)
    }

    pub fn spectrum(&self) -> Option<&Spectrum> {
        if let Capacity::Spectrum(spectrum) = &self.capacity {
            Some(spectrum)
        } else {
            None
        }
    }

    pub fn otn(&self) -> Option<&OtnCapacity> {
        if let Capacity::Slots(capacity) = &self.capacity {
            Some(capacity)
        } else {
            None
        }
    }

    /// Its slices of spectrum or its tributary slots, whether free or not.
    pub fn offered(&self) -> Option<&Bitmap> {
        match &self.capacity {
            Capacity::None => None,
            Capacity::Spectrum(spectrum) => Some(&spectrum.slices),
            Capacity::Slots(capacity) => Some(&capacity.slots),
        }
    }

    /// Without a TE metric, a link costs its length in metres, or else 1.
    pub fn metric(&self, metric: Metric) -> u64 {
        let stated = match metric {
            Metric::Te => self.te_metric,
            Metric::Igp => self.igp_metric.or(self.te_metric),
            Metric::Hops => Some(1),
            Metric::Delay => self.delay_us,
        };
        match (stated, metric, self.length) {
            (Some(stated), ..) => stated.into(),
            (None, Metric::Delay, Some(length)) => Line::delay_of(length).round() as u64,
            (None, Metric::Delay, None) => 0,
            (None, _, Some(length)) => (length.0 * 1e3).round() as u64,
            (None, _, None) => 1,
        }
    }

    /// Whether the metric is known, as opposed to stood in for.
    pub fn has_metric(&self, metric: Metric) -> bool {
        match metric {
            Metric::Te | Metric::Hops => true,
            Metric::Igp => self.igp_metric.is_some(),
            Metric::Delay => self.delay_us.is_some() || self.length.is_some(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_metric_that_is_not_stated_follows_from_the_length() {
        let metrics = |link: &Link| Metric::ALL.map(|metric| link.metric(metric));
        let mut link = Link::default();
        assert_eq!(metrics(&link), [1, 1, 1, 0]);
        link.length = Some(Km(100.0));
        assert_eq!(metrics(&link), [100_000, 100_000, 1, 490]);
        link.te_metric = Some(7);
        assert_eq!(metrics(&link), [7, 7, 1, 490]);
    }
}
