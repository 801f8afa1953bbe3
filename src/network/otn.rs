//! The signals of the optical transport network (ITU-T G.709).

use std::fmt;

use super::bitmap::Bitmap;
use crate::physics::Gbps;

/// An ODUflex may be this much faster than its nominal rate.
const CLIENT_TOLERANCE: f64 = 100e-6;
/// A tributary slot may be this much slower than its own.
const SERVER_TOLERANCE: f64 = 20e-6;

/// What an OTN tunnel carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(clippy::enum_variant_names, reason = "the names of G.709")]
pub enum Odu {
    Odu0,
    Odu1,
    Odu2,
    Odu2e,
    Odu3,
    Odu4,
    FlexCbr { kbps: u64 },
    FlexGfp { kbps: u64 },
}

/// The ODU that fills a link, and that others are multiplexed into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Server {
    Odu1,
    Odu2,
    /// It has no slots, and carries only itself.
    Odu2e,
    Odu3,
    Odu4,
    OduC(u8),
}

/// The size of a tributary slot, in Gbit/s.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Granularity {
    G1_25,
    G2_5,
    G5,
}

impl Odu {
    pub const FIXED: [Self; 6] = [
        Self::Odu0,
        Self::Odu1,
        Self::Odu2,
        Self::Odu2e,
        Self::Odu3,
        Self::Odu4,
    ];

    /// The rate by which the type is known.
    pub fn rate(self) -> Gbps {
        Gbps(match self {
            Self::Odu0 => 1.25,
            Self::Odu1 => 2.5,
            Self::Odu2 => 10.0,
            Self::Odu2e => 10.4,
            Self::Odu3 => 40.0,
            Self::Odu4 => 100.0,
            Self::FlexCbr { kbps } | Self::FlexGfp { kbps } => kbps as f64 / 1e6,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Odu0 => "ODU0",
            Self::Odu1 => "ODU1",
            Self::Odu2 => "ODU2",
            Self::Odu2e => "ODU2e",
            Self::Odu3 => "ODU3",
            Self::Odu4 => "ODU4",
            Self::FlexCbr { .. } => "ODUFlex-cbr",
            Self::FlexGfp { .. } => "ODUFlex-gfp",
        }
    }

    /// The n and the rate of the smallest ODUflex(GFP,n,k) that reaches `kbps` within its
    /// tolerance.
    pub fn fixed_named(name: &str) -> Option<Self> {
        Self::FIXED.into_iter().find(|odu| odu.name() == name)
    }
}

/// An ODUflex(GFP) has the rate of a whole number of slots (RFC 7139, section 5.2).
pub(super) struct GfpSize {
    pub slots: u16,
    pub kbps: f64,
}

impl GfpSize {
    /// The smallest that reaches `kbps` within its tolerance.
    pub fn for_rate(kbps: u64) -> Option<Self> {
        let mut sizes = (1..=80).map(Self::of);
        sizes.find(|size| size.kbps * (1.0 + CLIENT_TOLERANCE) >= kbps as f64)
    }

    /// Its slots are those of the smallest server that has so many.
    fn of(slots: u16) -> Self {
        let kbps_per_slot = match slots {
            ..=8 => 1_249_177.230,
            9..=32 => 1_254_470.354,
            33.. => 1_301_467.133,
        };
        let kbps = f64::from(slots) * kbps_per_slot;
        Self { slots, kbps }
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.itself() {
            Some(odu) => f.write_str(odu.name()),
            None => write!(f, "ODUC{}", self.slots(Granularity::G5).unwrap_or(0) / 20),
        }
    }
}

impl Server {
    pub const FIXED: [Self; 5] = [Self::Odu1, Self::Odu2, Self::Odu2e, Self::Odu3, Self::Odu4];

    /// The client that is mapped straight onto this server.
    pub fn itself(self) -> Option<Odu> {
        match self {
            Self::Odu1 => Some(Odu::Odu1),
            Self::Odu2 => Some(Odu::Odu2),
            Self::Odu2e => Some(Odu::Odu2e),
            Self::Odu3 => Some(Odu::Odu3),
            Self::Odu4 => Some(Odu::Odu4),
            Self::OduC(_) => None,
        }
    }

    pub fn slots(self, granularity: Granularity) -> Option<u16> {
        match (self, granularity) {
            (Self::Odu1, Granularity::G1_25) => Some(2),
            (Self::Odu2 | Self::Odu2e, Granularity::G1_25) => Some(8),
            (Self::Odu3, Granularity::G1_25) => Some(32),
            (Self::Odu4, Granularity::G1_25) => Some(80),
            (Self::Odu2, Granularity::G2_5) => Some(4),
            (Self::Odu3, Granularity::G2_5) => Some(16),
            (Self::OduC(n), Granularity::G5) => Some(20 * u16::from(n)),
            _ => None,
        }
    }

    /// The largest server that a wavelength of this rate carries.
    pub fn for_rate(rate: Gbps) -> Option<Self> {
        match rate.0 {
            200.0.. => Some(Self::OduC((rate.0 / 100.0).min(64.0) as u8)),
            100.0.. => Some(Self::Odu4),
            40.0.. => Some(Self::Odu3),
            10.0.. => Some(Self::Odu2),
            2.5.. => Some(Self::Odu1),
            _ => None,
        }
    }

    /// RFC 7139, section 5.1: the slots must hold a fast client even when they are slow.
    pub(super) fn slots_for_rate(self, kbps: f64) -> Option<u16> {
        let slot_kbps = match self {
            Self::Odu1 | Self::Odu2e => return None,
            Self::Odu2 => 1_249_409.620,
            Self::Odu3 => 1_254_703.729,
            Self::Odu4 => 1_301_709.251,
            Self::OduC(_) => 5_240_886.372,
        };
        let slots = kbps * (1.0 + CLIENT_TOLERANCE) / (slot_kbps * (1.0 - SERVER_TOLERANCE));
        Some(slots.ceil() as u16)
    }
}

/// Where an ODU sits in a link. One that is mapped straight has no slots.
#[derive(Clone, Debug, PartialEq)]
pub struct OduLabel {
    pub tpn: u16,
    pub granularity: Granularity,
    pub slots: Bitmap,
}

/// An ODU on one link.
#[derive(Clone, Copy)]
pub struct PlacedOdu<'a> {
    pub odu: Odu,
    pub label: &'a OduLabel,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wavelength_carries_the_largest_server_that_fits() {
        let server = |gbps: f64| Server::for_rate(Gbps(gbps));
        assert_eq!(server(1.0), None);
        assert_eq!(server(2.5), Some(Server::Odu1));
        assert_eq!(server(25.0), Some(Server::Odu2));
        assert_eq!(server(50.0), Some(Server::Odu3));
        assert_eq!(server(150.0), Some(Server::Odu4));
        assert_eq!(server(250.0), Some(Server::OduC(2)));
    }

    /// 8 slots hold 9.99 Gbit/s, 32 hold 40.14, and 80 hold 104.12.
    #[test]
    fn a_packet_flow_takes_the_fewest_slots_that_hold_it() {
        let slots = |kbps: u64| GfpSize::for_rate(kbps).map(|size| size.slots);
        assert_eq!(slots(9_990_000), Some(8));
        assert_eq!(slots(10_000_000), Some(9));
        assert_eq!(slots(40_000_000), Some(32));
        assert_eq!(slots(40_200_000), Some(33));
        assert_eq!(slots(104_000_000), Some(80));
        assert_eq!(slots(105_000_000), None);
    }

    /// 2.5 Gbit/s is just over two slots of an ODU2, and just under two of the larger servers.
    #[test]
    fn a_constant_rate_takes_slots_by_the_rate_of_its_server() {
        let slots = |server: Server| server.slots_for_rate(2_500_000.0);
        assert_eq!(slots(Server::Odu1), None);
        assert_eq!(slots(Server::Odu2), Some(3));
        assert_eq!(slots(Server::Odu3), Some(2));
        assert_eq!(slots(Server::Odu4), Some(2));
        assert_eq!(slots(Server::OduC(1)), Some(1));
    }
}
