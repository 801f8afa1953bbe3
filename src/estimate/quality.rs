//! The GSNR of a route with the band full, and whether that is enough.

use super::full_load::Estimate;
use super::transmitter::Transmitter;
use crate::network::{Hop, LinkId, Route, Topology, frequency_of};
use crate::physics::{Ageing, Db};

/// Each figure is that of the route's worst segment and worst carrier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quality {
    /// At the route's own frequency.
    pub gsnr: Db,
    /// Of the worst channel of the comb.
    pub lowest: Db,
    /// `gsnr` with the network's ageing allowances.
    pub end_of_life: Db,
    /// The lowest GSNR at end of life, less penalties, the required OSNR and the system margin.
    /// It counts the corrections that admission follows.
    pub margin: Db,
    /// `gsnr` less penalties and the required OSNR.
    pub headroom: Db,
    /// The receiver fails, for it has no headroom.
    pub is_lost: bool,
}

impl Quality {
    fn worse(self, other: Self) -> Self {
        Self {
            gsnr: self.gsnr.min(other.gsnr),
            lowest: self.lowest.min(other.lowest),
            end_of_life: self.end_of_life.min(other.end_of_life),
            margin: self.margin.min(other.margin),
            headroom: self.headroom.min(other.headroom),
            is_lost: self.is_lost || other.is_lost,
        }
    }
}

/// `None` without a mode, or where a link lacks physical data.
pub fn assess(topology: &Topology, route: &Route) -> Option<Quality> {
    let transmitter = Transmitter::new(topology, route.optical()?)?;
    let mut segments = route.segments();
    let mut worst = assess_segment(topology, segments.next()?, &transmitter)?;
    for segment in segments {
        worst = worst.worse(assess_segment(topology, segment, &transmitter)?);
    }
    Some(worst)
}

fn assess_segment(topology: &Topology, hops: &[Hop], transmitter: &Transmitter) -> Option<Quality> {
    let library = topology.library();
    let links: Vec<LinkId> = hops.iter().map(|hop| hop.link).collect();
    let of_own_carriers = |estimate: &Estimate| {
        let carriers = hops[0].label.carriers().iter();
        let each = carriers.map(|placed| estimate.gsnr_at(frequency_of(placed.centre)));
        each.reduce(Db::min)
    };

    let new = Estimate::of(topology, &links, transmitter, Ageing::default());
    if !new.is_complete {
        return None;
    }
    let gsnr = of_own_carriers(&new)?;
    let lowest = new.lowest();
    let usable = new.usable(transmitter);

    let mut end_of_life = gsnr;
    let mut usable_when_aged = usable;
    let ageing = topology.ageing();
    let allowances = ageing.uncalibrated();
    if allowances != Ageing::default() {
        let aged = Estimate::of(topology, &links, transmitter, allowances);
        end_of_life = of_own_carriers(&aged)?;
        usable_when_aged = aged.usable(transmitter);
    }
    if ageing.is_calibrated {
        let calibrated = Estimate::of(topology, &links, transmitter, ageing);
        usable_when_aged = calibrated.usable(transmitter);
    }

    let required = transmitter.mode.required_osnr;
    let headroom = if usable.0.is_finite() {
        let penalties = lowest - usable;
        gsnr - penalties - required
    } else {
        usable
    };
    // What is admitted on its calibration must not fail on its data sheet. A calibration rests on
    // readings that may be wrong, so it never fails a signal by itself.
    let is_vouched_for = ageing.is_calibrated && usable_when_aged >= required;
    Some(Quality {
        gsnr,
        lowest,
        end_of_life,
        margin: usable_when_aged - required - library.system_margin_for(&transmitter.mode),
        headroom,
        is_lost: headroom < Db(0.0) && !is_vouched_for,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::fixtures::{amplified, optical_network, signal};
    use crate::network::fixtures::{channel, join};

    #[test]
    fn a_regenerated_route_is_as_good_as_its_worse_segment() {
        let links = [amplified("A", "B", 2), amplified("B", "C", 6)];
        let topology = join(optical_network(links, 12.0), None);
        let route = |nodes| {
            channel(&topology, "t", nodes, 0, signal(0.0))
                .connection
                .forward
                .clone()
        };
        let mut whole = route("A-B-C");
        let longer_part = assess(&topology, &route("B-C")).unwrap();
        assert!(assess(&topology, &whole).unwrap().gsnr < longer_part.gsnr);
        whole.hops[1].regenerated = true;
        assert_eq!(assess(&topology, &whole), Some(longer_part));
        assert_eq!(longer_part.margin, longer_part.lowest - Db(12.0));
    }
}
