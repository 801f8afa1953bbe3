//! Fitting the ODUs of an OTN link into another server signal.

use super::otn::{Granularity, Odu, OduLabel, PlacedOdu, Server};
use super::tributary::OtnCapacity;
use crate::physics::Gbps;

/// The ODUs on the links that one wavelength makes.
#[derive(Clone, Debug, PartialEq)]
pub struct Tributaries {
    /// The signal that they are in now.
    pub server: Server,
    pub by_link: Vec<Vec<Odu>>,
}

impl Tributaries {
    /// Whether a wavelength of this rate has room for all of them.
    pub fn fit_into(&self, rate: Gbps) -> bool {
        let Some(capacity) = OtnCapacity::of_wavelength(rate) else {
            return false;
        };
        let has_room = |odus: &Vec<Odu>| {
            let unlabelled: Vec<_> = odus.iter().map(|odu| (*odu, None)).collect();
            capacity.multiplex(&unlabelled).iter().all(Option::is_some)
        };
        capacity.server == self.server || self.by_link.iter().all(has_room)
    }
}

impl OtnCapacity {
    /// `None` if the rate is too low for any server signal.
    pub fn of_wavelength(rate: Gbps) -> Option<Self> {
        let server = Server::for_rate(rate)?;
        let granularity = match server {
            Server::OduC(_) => Granularity::G5,
            _ => Granularity::G1_25,
        };
        Some(Self::whole(server, granularity))
    }

    /// A label for each ODU that has room. One whose present label is valid here keeps it, and the
    /// others get the lowest that are free, in their order.
    pub fn multiplex(&self, odus: &[(Odu, Option<&OduLabel>)]) -> Vec<Option<OduLabel>> {
        let free_for = |odu: Odu, labels: &[Option<OduLabel>]| {
            let placed = odus.iter().zip(labels).filter_map(|((odu, _), label)| {
                let label = label.as_ref()?;
                Some(PlacedOdu { odu: *odu, label })
            });
            self.free(odu, placed)
        };
        let mut labels = vec![None; odus.len()];
        for (index, (odu, present)) in odus.iter().enumerate() {
            let free = free_for(*odu, &labels);
            let is_usable = |label: &&OduLabel| {
                self.is_valid(*odu, label)
                    && self.occupied_by(label).is_subset(&free.slots)
                    && free.tpns.contains(label.tpn.into())
            };
            labels[index] = present.filter(is_usable).cloned();
        }
        for (index, (odu, _)) in odus.iter().enumerate() {
            if labels[index].is_none() {
                let free = free_for(*odu, &labels);
                labels[index] = self.first_fit(*odu, &free.slots, &free.tpns);
            }
        }
        labels
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// ITU-T G.709, clause 20.1: an ODUCn has 20n slots of 5G, and at most 10n tributary ports.
    #[test]
    fn a_faster_wavelength_can_have_fewer_ports() {
        let odu0s = |count| Tributaries {
            server: Server::Odu4,
            by_link: vec![vec![Odu::Odu0; count]],
        };
        assert!(odu0s(20).fit_into(Gbps(200.0)));
        assert!(!odu0s(21).fit_into(Gbps(200.0)));
        assert!(odu0s(21).fit_into(Gbps(300.0)));
        assert!(odu0s(80).fit_into(Gbps(100.0)));
    }

    #[test]
    fn a_label_that_is_still_valid_is_kept() {
        let label = |tpn, slot| OduLabel {
            tpn,
            granularity: Granularity::G5,
            slots: [slot].into_iter().collect(),
        };
        let (beyond, within) = (label(2, 77), label(1, 1));
        let odus = [(Odu::Odu0, Some(&beyond)), (Odu::Odu0, Some(&within))];
        let oduc2 = OtnCapacity::of_wavelength(Gbps(200.0)).unwrap();
        assert_eq!(oduc2.multiplex(&odus), [Some(label(2, 2)), Some(within)]);
    }
}
