//! The length of a link whose file does not state it.

use super::faults::Faults;
use super::numbers::{FIBER_KM, check_range};
use crate::physics::{Gbps, Km};

/// What the positions in a graph are, where their names do not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Coordinates {
    /// Longitude and latitude
    Degrees,
    /// Points on a plane
    Km,
}

/// What the user says of figures that a file lacks, or has without a unit.
#[derive(Clone, Copy, Debug, Default)]
pub struct Assumptions {
    /// The km of fibre for each km between two sites.
    pub route_factor: Option<f64>,
    pub coordinates: Option<Coordinates>,
    /// For a link that has no length, and an end without coordinates.
    pub default_length: Option<Km>,
    /// What a demand of 1 is.
    pub demand_unit: Option<Gbps>,
}

/// The length of a cable between two places that are `air_km` apart, by ETSI EN 300 416.
fn route_km(air_km: f64) -> f64 {
    (1.5 * air_km).min(1500.0).max(1.25 * air_km)
}

impl Assumptions {
    /// From the `air` distance between the link's ends, or else `--default-length`. Two sites at one
    /// point have placeholders for coordinates. `None` comes with an error.
    pub fn derived_length(
        self,
        air: Option<Km>,
        [from, to]: [&str; 2],
        place: &str,
        faults: &Faults,
    ) -> Option<Km> {
        const DERIVED: &str = "no length is given, so it is the distance between the coordinates";
        let air = air.filter(|air| air.0 > 0.0);
        let (km, cause) = match (air, self.route_factor, self.default_length) {
            (Some(air), Some(factor), _) => (air.0 * factor, format!("{DERIVED}, times {factor}")),
            (Some(air), None, _) => {
                let rule =
                    "times 1.5, or down to 1.25 for a long link; --route-factor says otherwise";
                (route_km(air.0), format!("{DERIVED}, {rule}"))
            }
            (None, _, Some(Km(km))) => (km, format!("no length is given, so it is {km} km")),
            (None, _, None) => {
                let cause = format!(
                    "the link from {from:?} to {to:?} has no length, and its ends have no latitudes \
                     and longitudes to derive one from; add either, or give --default-length"
                );
                faults.error(place, cause);
                return None;
            }
        };
        faults.warn(place, cause);
        faults.check(place, check_range(km, &FIBER_KM)).map(Km)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_route_is_half_as_long_again_up_to_1000_km_and_a_quarter_from_1200() {
        let routes = [100.0, 1000.0, 1100.0, 1200.0, 2000.0].map(route_km);
        assert_eq!(routes, [150.0, 1500.0, 1500.0, 1500.0, 2500.0]);
    }
}
