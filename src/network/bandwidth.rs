//! Limits that an operator puts on a link or a port, beside what its labels offer.

use super::ledger::Booking;
use super::otn::Odu;

/// Rates are sums of decimals, so they are compared with this much slack, in Gbit/s.
const RATE_SLACK: f64 = 1e-6;

#[derive(Clone, Debug, PartialEq)]
pub enum Cap {
    /// It switches nothing of the network's layer.
    WrongLayer,
    /// All LSPs together, in Gbit/s.
    Total(f64),
    /// Any one LSP, in Gbit/s.
    PerLsp(f64),
    /// The number of ODUs of one type.
    Count { odu: &'static str, most: u16 },
}

/// A cap on new LSPs. It never takes away one that is set up.
#[derive(Clone, Debug, PartialEq)]
pub struct BandwidthLimit {
    /// It binds LSPs of this setup priority and of weaker ones (RFC 3630, section 2.5.8).
    pub priority: u8,
    pub cap: Cap,
}

/// What a new LSP would reserve.
#[derive(Clone, Copy, Debug)]
pub struct Reservation {
    pub setup_priority: u8,
    /// Zero where the rate is not known.
    pub gbps: f64,
    pub odu: Option<Odu>,
}

impl BandwidthLimit {
    pub fn admits<'a>(&self, new: Reservation, others: impl Iterator<Item = &'a Booking>) -> bool {
        if new.setup_priority < self.priority {
            return true;
        }
        let fits = |gbps: f64, left: f64| left > RATE_SLACK && gbps <= left + RATE_SLACK;
        match self.cap {
            Cap::WrongLayer => false,
            Cap::PerLsp(most) => fits(new.gbps, most),
            Cap::Total(most) => {
                let reserved: f64 = others.map(|booking| booking.holder.gbps).sum();
                fits(new.gbps, most - reserved)
            }
            Cap::Count { odu, most } => {
                let is_of_type = |other: Odu| other.name() == odu;
                let present = others
                    .filter_map(Booking::odu)
                    .filter(|(other, _)| is_of_type(*other));
                !new.odu.is_some_and(is_of_type) || present.count() < most.into()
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
            priority: 3,
            cap: Cap::Total(100.0),
        };
        let admits = |setup_priority, gbps| {
            let new = Reservation {
                setup_priority,
                gbps,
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
