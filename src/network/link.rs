//! One-way links.

use std::sync::Arc;

use super::Name;
use super::bandwidth::BandwidthLimit;
use super::bitmap::Bitmap;
use super::grid::Spectrum;
use super::otn::OtnCapacity;
use crate::physics::{Km, Line};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    #[default]
    Up,
    /// Carries what it has, and takes nothing new.
    Draining,
    Down,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    Te,
    Igp,
    Hops,
    Delay,
}

impl Metric {
    pub const ALL: [Self; 4] = [Self::Te, Self::Igp, Self::Hops, Self::Delay];
}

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
}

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
    /// RFC 4202, section 2.2, from 0 for extra traffic to 5 for enhanced.
    pub protection: u8,
    pub capacity: Capacity,
    pub limits: Vec<BandwidthLimit>,
    pub line: Option<Arc<Line>>,
    pub underlay: Option<Underlay>,
}

impl Link {
    pub const UNPROTECTED: u8 = 1;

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

    /// Without a TE metric, a link costs its length in metres, or else 1.
    pub fn metric(&self, metric: Metric) -> u64 {
        match metric {
            Metric::Te => self.te_metric.map_or_else(
                || {
                    self.length
                        .map_or(1, |length| (length.0 * 1e3).round() as u64)
                },
                u64::from,
            ),
            Metric::Igp => self
                .igp_metric
                .map_or_else(|| self.metric(Metric::Te), u64::from),
            Metric::Hops => 1,
            Metric::Delay => self.delay_us.map_or_else(
                || {
                    self.length
                        .map_or(0, |length| Line::delay_of(length).round() as u64)
                },
                u64::from,
            ),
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
