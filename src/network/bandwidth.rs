//! Limits that an operator puts on a link or a port, beside what its labels offer.

use super::holder::Booking;
use super::otn::Odu;
use super::priority::Priority;
use crate::physics::Gbps;

/// Rates are sums of decimals, so they are compared with this much slack.
const RATE_SLACK: Gbps = Gbps(1e-6);

#[derive(Clone, Debug, PartialEq)]
pub enum Cap {
    /// It switches nothing of the network's layer.
    WrongLayer,
    /// All LSPs together.
    Total(Gbps),
    /// Any one LSP.
    PerLsp(Gbps),
    /// The number of ODUs of one type.
    Count { odu: &'static str, max: u16 },
}

/// A cap on new LSPs. It never takes away one that is set up.
#[derive(Clone, Debug, PartialEq)]
pub struct BandwidthLimit {
    /// It binds LSPs of this setup priority and of weaker ones (RFC 3630, section 2.5.8).
    pub priority: Priority,
    pub cap: Cap,
}

/// What a new LSP would reserve.
#[derive(Clone, Copy, Debug)]
pub struct Reservation {
    pub setup_priority: Priority,
    /// Zero where the rate is not known.
    pub rate: Gbps,
    pub odu: Option<Odu>,
}

impl BandwidthLimit {
    pub fn admits<'a>(&self, new: Reservation, others: impl Iterator<Item = &'a Booking>) -> bool {
        if new.setup_priority.is_stronger_than(self.priority) {
            return true;
        }
        let fits = |left: Gbps| left > RATE_SLACK && new.rate <= left + RATE_SLACK;
        match self.cap {
            Cap::WrongLayer => false,
            Cap::PerLsp(max) => fits(max),
            Cap::Total(max) => {
                let reserved: Gbps = others.map(|booking| booking.holder.rate).sum();
                fits(max - reserved)
            }
            Cap::Count { odu, max } => {
                let is_of_type = |other: Odu| other.name() == odu;
                let present = others
                    .filter_map(Booking::odu)
                    .filter(|other| is_of_type(other.odu));
                !new.odu.is_some_and(is_of_type) || present.count() < max.into()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_binds_its_own_priority_and_weaker_ones() {
        let limit = BandwidthLimit {
            priority: Priority::new(3),
            cap: Cap::Total(Gbps(100.0)),
        };
        let admits = |setup_priority, gbps| {
            let new = Reservation {
                setup_priority: Priority::new(setup_priority),
                rate: Gbps(gbps),
                odu: None,
            };
            limit.admits(new, std::iter::empty())
        };
        assert!(admits(2, 400.0));
        assert!(!admits(3, 400.0));
        assert!(!admits(7, 400.0));
        assert!(admits(7, 100.0));
    }
}
