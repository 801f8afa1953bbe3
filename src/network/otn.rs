//! Tributary slots and port numbers: ITU-T G.709 and RFC 7139.

use std::fmt;

use super::bitmap::Bitmap;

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
    pub fn gbps(self) -> f64 {
        match self {
            Self::Odu0 => 1.25,
            Self::Odu1 => 2.5,
            Self::Odu2 => 10.0,
            Self::Odu2e => 10.4,
            Self::Odu3 => 40.0,
            Self::Odu4 => 100.0,
            Self::FlexCbr { kbps } | Self::FlexGfp { kbps } => kbps as f64 / 1e6,
        }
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

    /// The n and the rate of the smallest ODUflex(GFP,n,k) that reaches `kbps` within its tolerance.
    fn gfp_size(kbps: u64) -> Option<(u16, f64)> {
        let rate = |n: u16| {
            f64::from(n)
                * if n <= 8 {
                    1_249_177.230
                } else if n <= 32 {
                    1_254_470.354
                } else {
                    1_301_467.133
                }
        };
        (1..=80)
            .map(|n| (n, rate(n)))
            .find(|(_, rate)| rate * (1.0 + 100e-6) >= kbps as f64)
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
    pub fn for_rate(gbps: f64) -> Option<Self> {
        match gbps {
            200.0.. => Some(Self::OduC((gbps / 100.0).min(64.0) as u8)),
            100.0.. => Some(Self::Odu4),
            40.0.. => Some(Self::Odu3),
            10.0.. => Some(Self::Odu2),
            2.5.. => Some(Self::Odu1),
            _ => None,
        }
    }

    /// RFC 7139, section 5.1: the client may be 100 ppm fast while the slots are 20 ppm slow.
    fn slots_for_rate(self, kbps: f64) -> Option<u16> {
        let slot = match self {
            Self::Odu1 | Self::Odu2e => return None,
            Self::Odu2 => 1_249_409.620,
            Self::Odu3 => 1_254_703.729,
            Self::Odu4 => 1_301_709.251,
            Self::OduC(_) => 5_240_886.372,
        };
        Some((kbps * (1.0 + 100e-6) / (slot * (1.0 - 20e-6))).ceil() as u16)
    }
}

/// Where an ODU sits in a link. One that is mapped straight has no slots.
#[derive(Clone, Debug, PartialEq)]
pub struct OduLabel {
    pub tpn: u16,
    pub granularity: Granularity,
    pub slots: Bitmap,
}

#[derive(Clone, Debug, PartialEq)]
pub struct OtnCapacity {
    pub server: Server,
    pub granularity: Granularity,
    /// The slots that are offered, numbered from 1.
    pub slots: Bitmap,
    /// `None` where every port number is offered.
    pub tpns: Option<Bitmap>,
    /// How many of each type may be set up. Where this is given, other types may not.
    pub quotas: Option<Vec<(&'static str, u16)>>,
}

/// The clients that draw their port numbers from one pool (RFC 7139, section 6.1).
#[derive(Clone, Copy, PartialEq, Eq)]
struct TpnPool {
    id: u8,
    size: i32,
    equals_slot: bool,
}

impl OtnCapacity {
    pub fn whole(server: Server, granularity: Granularity) -> Self {
        let mut capacity = Self {
            server,
            granularity,
            slots: Bitmap::default(),
            tpns: None,
            quotas: None,
        };
        capacity.slots = capacity.all_slots();
        capacity
    }

    pub fn all_slots(&self) -> Bitmap {
        Bitmap::of(1..i32::from(self.server.slots(self.granularity).unwrap_or(0)) + 1)
    }

    /// The slots that `odu` takes when it is multiplexed into this server.
    pub fn slots_needed(&self, odu: Odu) -> Option<u16> {
        use Granularity::{G1_25, G2_5, G5};
        let count = match (odu, self.server, self.granularity) {
            (_, Server::Odu2e, _) => return None,
            (Odu::Odu0, _, G1_25 | G5) | (Odu::Odu1, _, G2_5 | G5) => 1,
            (Odu::Odu1, Server::Odu2 | Server::Odu3 | Server::Odu4, G1_25)
            | (Odu::Odu2 | Odu::Odu2e, _, G5) => 2,
            (Odu::Odu2, Server::Odu3, G2_5) => 4,
            (Odu::Odu2, Server::Odu3 | Server::Odu4, G1_25)
            | (Odu::Odu2e, Server::Odu4, _)
            | (Odu::Odu3, _, G5) => 8,
            (Odu::Odu2e, Server::Odu3, G1_25) => 9,
            (Odu::Odu3, Server::Odu4, _) => 31,
            (Odu::Odu4, _, G5) => 20,
            (Odu::FlexCbr { kbps }, server, G1_25 | G5) => server.slots_for_rate(kbps as f64)?,
            (Odu::FlexGfp { kbps }, server, G5) => server.slots_for_rate(Odu::gfp_size(kbps)?.1)?,
            (Odu::FlexGfp { kbps }, Server::Odu2 | Server::Odu3 | Server::Odu4, G1_25) => {
                Odu::gfp_size(kbps)?.0
            }
            _ => return None,
        };
        (count <= self.server.slots(self.granularity)?).then_some(count)
    }

    fn pool(&self, odu: Odu) -> TpnPool {
        let (id, size, equals_slot) = match (self.server, odu) {
            (Server::Odu1, _) => (0, 2, true),
            (Server::Odu2, Odu::Odu1) => (1, 4, self.granularity == Granularity::G2_5),
            (Server::Odu3, Odu::Odu1) => (1, 16, self.granularity == Granularity::G2_5),
            (Server::Odu3, Odu::Odu2) => (2, 4, false),
            (Server::Odu2 | Server::Odu2e, _) => (0, 8, false),
            (Server::Odu3, _) => (0, 32, false),
            (Server::Odu4, _) => (0, 80, false),
            (Server::OduC(n), _) => (0, 10 * i32::from(n), false),
        };
        TpnPool {
            id,
            size,
            equals_slot,
        }
    }

    /// The slots that a label keeps from others.
    pub fn occupied_by(&self, label: &OduLabel) -> Bitmap {
        if label.slots.is_empty() {
            self.all_slots()
        } else {
            label.slots.clone()
        }
    }

    /// Whether the label has the shape that `odu` takes in this server, whatever is offered.
    pub fn is_valid(&self, odu: Odu, label: &OduLabel) -> bool {
        if self.server.itself() == Some(odu) {
            return label.slots.is_empty();
        }
        label.granularity == self.granularity
            && label.slots.is_subset(&self.all_slots())
            && self.slots_needed(odu).map(u32::from) == Some(label.slots.len())
    }

    pub fn share_tpns(&self, a: Odu, b: Odu) -> bool {
        self.pool(a) == self.pool(b)
    }

    /// The slots and the port numbers that are open to `odu` beside `others`, and how many more of
    /// it the quota allows.
    pub fn free<'a>(
        &self,
        odu: Odu,
        others: impl Iterator<Item = (Odu, &'a OduLabel)>,
    ) -> (Bitmap, Bitmap, u16) {
        let (mut slots, mut tpns) = (self.slots.clone(), Bitmap::of(1..self.pool(odu).size + 1));
        self.tpns.iter().for_each(|offered| tpns.intersect(offered));
        let mut quota = self.quotas.as_ref().map_or(u16::MAX, |quotas| {
            quotas
                .iter()
                .find(|(name, _)| *name == odu.name())
                .map_or(0, |quota| quota.1)
        });
        for (other, label) in others {
            slots.subtract(&self.occupied_by(label));
            if self.share_tpns(odu, other) {
                tpns.remove(label.tpn.into()..i32::from(label.tpn) + 1);
            }
            quota = quota.saturating_sub((other.name() == odu.name()).into());
        }
        (slots, tpns, quota)
    }

    /// The lowest label for `odu` within these slots and port numbers.
    pub fn first_fit(&self, odu: Odu, slots: &Bitmap, tpns: &Bitmap) -> Option<OduLabel> {
        let label = |tpn: i32, slots: Bitmap| OduLabel {
            tpn: tpn as u16,
            granularity: self.granularity,
            slots,
        };
        if self.server.itself() == Some(odu) {
            return (self.all_slots().is_subset(slots) && tpns.contains(1))
                .then(|| label(1, Bitmap::default()));
        }
        if self.pool(odu).equals_slot {
            self.slots_needed(odu)?;
            return slots
                .iter()
                .find(|slot| tpns.contains(*slot))
                .map(|slot| label(slot, Bitmap::of(slot..slot + 1)));
        }
        let needed = self
            .slots_needed(odu)
            .filter(|needed| u32::from(*needed) <= slots.len())?;
        Some(label(
            tpns.first()?,
            slots.iter().take(needed.into()).collect(),
        ))
    }

    /// How many more of `odu` fit beside `others`.
    pub fn room_for<'a>(&self, odu: Odu, others: impl Iterator<Item = (Odu, &'a OduLabel)>) -> u16 {
        let (slots, tpns, quota) = self.free(odu, others);
        let by_slots = match self.slots_needed(odu) {
            Some(needed) => (slots.len() / u32::from(needed)).min(tpns.len()) as u16,
            None => self.first_fit(odu, &slots, &tpns).is_some().into(),
        };
        by_slots.min(quota)
    }
}
