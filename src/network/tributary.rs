//! The tributary slots and port numbers (TPNs) of an OTN link: ITU-T G.709, clause 19, and
//! RFC 7139.

use super::bitmap::Bitmap;
use super::otn::{GfpSize, Granularity, Odu, OduLabel, PlacedOdu, Server};

/// How many ODUs of one type may be set up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quota {
    pub odu: &'static str,
    pub count: u16,
}

/// What is open to one type of ODU on a link.
pub struct FreeLabels {
    pub slots: Bitmap,
    pub tpns: Bitmap,
    /// How many more its quota allows.
    pub quota: u16,
}

/// What an OTN link offers.
#[derive(Clone, Debug, PartialEq)]
pub struct OtnCapacity {
    pub server: Server,
    pub granularity: Granularity,
    /// The slots that are offered, numbered from 1.
    pub slots: Bitmap,
    /// `None` where every port number is offered.
    pub tpns: Option<Bitmap>,
    /// Where these are given, other types may not be set up.
    pub quotas: Option<Vec<Quota>>,
}

/// The clients that draw their port numbers from one pool (RFC 7139, section 6.1).
#[derive(Clone, Copy, PartialEq, Eq)]
struct TpnPool {
    /// The type that has the pool to itself. `None` is the pool of all other types.
    only_for: Option<Odu>,
    size: i32,
    /// The port number is not chosen: it is the number of the slot.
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
            (Odu::FlexGfp { kbps }, server, G5) => {
                server.slots_for_rate(GfpSize::for_rate(kbps)?.kbps)?
            }
            (Odu::FlexGfp { kbps }, Server::Odu2 | Server::Odu3 | Server::Odu4, G1_25) => {
                GfpSize::for_rate(kbps)?.slots
            }
            _ => return None,
        };
        (count <= self.server.slots(self.granularity)?).then_some(count)
    }

    fn pool(&self, odu: Odu) -> TpnPool {
        let shared = |size: i32| TpnPool {
            only_for: None,
            size,
            equals_slot: self.server == Server::Odu1,
        };
        let own = |size: i32| TpnPool {
            only_for: Some(odu),
            size,
            equals_slot: odu == Odu::Odu1 && self.granularity == Granularity::G2_5,
        };
        match (self.server, odu) {
            (Server::Odu2, Odu::Odu1) | (Server::Odu3, Odu::Odu2) => own(4),
            (Server::Odu3, Odu::Odu1) => own(16),
            (Server::Odu1, _) => shared(2),
            (Server::Odu2 | Server::Odu2e, _) => shared(8),
            (Server::Odu3, _) => shared(32),
            (Server::Odu4, _) => shared(80),
            (Server::OduC(n), _) => shared(10 * i32::from(n)),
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

    /// What is open to `odu` beside `others`.
    pub fn free<'a>(&self, odu: Odu, others: impl Iterator<Item = PlacedOdu<'a>>) -> FreeLabels {
        let mut free = FreeLabels {
            slots: self.slots.clone(),
            tpns: Bitmap::of(1..self.pool(odu).size + 1),
            quota: self.quota_for(odu),
        };
        if let Some(offered) = &self.tpns {
            free.tpns.intersect(offered);
        }
        for other in others {
            free.slots.subtract(&self.occupied_by(other.label));
            if self.share_tpns(odu, other.odu) {
                let tpn = i32::from(other.label.tpn);
                free.tpns.remove(tpn..tpn + 1);
            }
            if other.odu.name() == odu.name() {
                free.quota = free.quota.saturating_sub(1);
            }
        }
        free
    }

    fn quota_for(&self, odu: Odu) -> u16 {
        let Some(quotas) = &self.quotas else {
            return u16::MAX;
        };
        let own = quotas.iter().find(|quota| quota.odu == odu.name());
        own.map_or(0, |quota| quota.count)
    }

    /// The lowest label for `odu` within these slots and port numbers.
    pub fn first_fit(&self, odu: Odu, slots: &Bitmap, tpns: &Bitmap) -> Option<OduLabel> {
        let label = |tpn: i32, slots: Bitmap| OduLabel {
            tpn: tpn as u16,
            granularity: self.granularity,
            slots,
        };
        if self.server.itself() == Some(odu) {
            let is_empty = self.all_slots().is_subset(slots) && tpns.contains(1);
            return is_empty.then(|| label(1, Bitmap::default()));
        }
        let needed = self.slots_needed(odu)?;
        if self.pool(odu).equals_slot {
            let slot = slots.iter().find(|slot| tpns.contains(*slot))?;
            return Some(label(slot, Bitmap::of(slot..slot + 1)));
        }
        if slots.len() < needed.into() {
            return None;
        }
        let lowest = slots.iter().take(needed.into()).collect();
        Some(label(tpns.first()?, lowest))
    }

    /// How many more of `odu` fit beside `others`.
    pub fn count_fitting<'a>(&self, odu: Odu, others: impl Iterator<Item = PlacedOdu<'a>>) -> u16 {
        let FreeLabels { slots, tpns, quota } = self.free(odu, others);
        let by_slots = match self.slots_needed(odu) {
            Some(needed) => (slots.len() / u32::from(needed)).min(tpns.len()) as u16,
            None => self.first_fit(odu, &slots, &tpns).is_some().into(),
        };
        by_slots.min(quota)
    }
}

#[cfg(test)]
mod tests {
    use super::Granularity::{G1_25, G2_5, G5};
    use super::*;

    /// Fills the link with one type, and returns the labels.
    fn fill(capacity: &OtnCapacity, odu: Odu) -> Vec<OduLabel> {
        let mut labels: Vec<OduLabel> = Vec::new();
        loop {
            let free = capacity.free(odu, labels.iter().map(|label| PlacedOdu { odu, label }));
            match capacity.first_fit(odu, &free.slots, &free.tpns) {
                Some(label) => labels.push(label),
                None => return labels,
            }
        }
    }

    #[test]
    fn a_server_holds_what_the_multiplexing_structure_of_g709_says() {
        let cases = [
            (Server::Odu1, G1_25, [2, 1, 0, 0, 0, 0]),
            (Server::Odu2, G1_25, [8, 4, 1, 0, 0, 0]),
            (Server::Odu3, G2_5, [0, 16, 4, 0, 1, 0]),
            (Server::Odu3, G1_25, [32, 16, 4, 3, 1, 0]),
            (Server::Odu4, G1_25, [80, 40, 10, 10, 2, 1]),
            (Server::OduC(2), G5, [20, 20, 20, 20, 5, 2]),
        ];
        for (server, granularity, expected) in cases {
            let capacity = OtnCapacity::whole(server, granularity);
            assert_eq!(
                Odu::FIXED.map(|odu| fill(&capacity, odu).len()),
                expected,
                "{server}"
            );
            let counted = Odu::FIXED.map(|odu| capacity.count_fitting(odu, std::iter::empty()));
            assert_eq!(counted.map(usize::from), expected, "{server}");
        }
    }

    /// The example of RFC 7139, section 5.3.
    #[test]
    fn an_oduflex_of_2_5_gbps_takes_two_slots_of_an_odu4_and_three_of_an_odu2() {
        let flex = Odu::FlexCbr { kbps: 2_500_000 };
        let needed = |server| OtnCapacity::whole(server, G1_25).slots_needed(flex);
        assert_eq!([Server::Odu4, Server::Odu2].map(needed), [Some(2), Some(3)]);
    }

    #[test]
    fn in_slots_of_2_5_gbps_the_port_number_of_an_odu1_is_its_slot() {
        let mut capacity = OtnCapacity::whole(Server::Odu2, G2_5);
        capacity.slots = Bitmap::of(3..5);
        let tpns: Vec<u16> = fill(&capacity, Odu::Odu1)
            .iter()
            .map(|label| label.tpn)
            .collect();
        assert_eq!(tpns, [3, 4]);
    }
}
