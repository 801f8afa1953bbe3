//! What lies between a receiver and the transmitter that it hears. All of this is stored.

use serde::{Deserialize, Serialize};

use crate::estimate::{NoiseShare, live_breakdown};
use crate::network::{Ledger, Link, Name, Route, Topology};

/// A line that buries the signal is no basis for a comparison, and its figures may not be finite.
const LEAST_ESTIMATE_DB: f64 = -10.0;

/// A link, and its shares of the receiver's noise: spontaneous emission, then interference.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SeenLink(pub Name, pub f32, pub f32);

impl SeenLink {
    pub fn name(&self) -> &Name {
        &self.0
    }

    pub fn share(&self) -> NoiseShare {
        NoiseShare {
            ase: self.1.into(),
            interference: self.2.into(),
        }
    }
}

/// As it was at a reading. It names its links, so it stays evidence after its tunnel has gone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sight {
    pub network: Name,
    pub mode: Name,
    /// Of the lowest carrier, on the grid.
    pub centre: i32,
    /// Since the last regenerator.
    pub links: Vec<SeenLink>,
    /// The live GSNR. `None` without physical data, or where they leave no signal.
    pub estimate_db: Option<f64>,
    /// A digest of the links' lines as they were configured.
    pub configured: u32,
    /// The same, with their measured losses.
    pub measured: u32,
}

pub fn digest_of<'a>(links: impl Iterator<Item = Option<&'a Link>>) -> u32 {
    let digests = links.map(|link| Some(link?.line.as_ref()?.digest));
    // The multiplier of FNV-1, so that the order of the links counts.
    digests.fold(0, |sum: u32, digest| {
        sum.wrapping_mul(16_777_619) ^ digest.unwrap_or(0)
    })
}

impl Sight {
    /// Of the receiver at the end of a route that is lit.
    pub fn of(topology: &Topology, ledger: &Ledger, route: &Route) -> Self {
        let segment = route.last_segment();
        let breakdown = live_breakdown(topology, ledger, route);
        let breakdown = breakdown.filter(|own| own.gsnr.0 > LEAST_ESTIMATE_DB);
        let mut shares = breakdown.iter().flat_map(|breakdown| &breakdown.shares);
        let mut links = Vec::with_capacity(segment.len());
        for hop in segment {
            let name = topology.link(hop.link).name.clone();
            let share = shares.next().copied().unwrap_or_default();
            links.push(SeenLink(name, share.ase as f32, share.interference as f32));
        }

        let mut sight = Self {
            network: topology.name().clone(),
            mode: mode_of(route).cloned().unwrap_or_default(),
            centre: centre_of(route),
            links,
            estimate_db: breakdown.as_ref().map(|breakdown| breakdown.gsnr.0),
            configured: 0,
            measured: 0,
        };
        sight.configured = sight.configured_in(topology);
        sight.measured = sight.measured_in(topology);
        sight
    }

    pub fn link_names(&self) -> impl Iterator<Item = &Name> {
        self.links.iter().map(SeenLink::name)
    }

    /// Whether it is that of this route's receiver.
    pub fn is_of(&self, topology: &Topology, route: &Route) -> bool {
        let hops = route.last_segment().iter();
        let names = hops.map(|hop| &topology.link(hop.link).name);
        self.centre == centre_of(route)
            && *self.mode == *mode_of(route).map_or("", |name| name)
            && self.network == *topology.name()
            && self.link_names().eq(names)
    }

    /// Whether the two are of one signal over the same links.
    pub fn has_route_of(&self, other: &Self) -> bool {
        self.centre == other.centre
            && self.mode == other.mode
            && self.network == other.network
            && self.link_names().eq(other.link_names())
    }

    /// Whether its lines are configured as they were.
    pub fn is_unedited(&self, topology: &Topology) -> bool {
        self.configured == self.configured_in(topology)
    }

    /// Whether its estimate was made of the lines as they are now.
    pub fn is_up_to_date(&self, topology: &Topology) -> bool {
        self.measured == self.measured_in(topology)
    }

    fn configured_in(&self, topology: &Topology) -> u32 {
        let links = &topology.blueprint.links;
        digest_of(self.link_names().map(|name| Some(&**links.get(name)?)))
    }

    fn measured_in(&self, topology: &Topology) -> u32 {
        let link = |name: &Name| Some(&**topology.link(topology.link_id(name)?));
        digest_of(self.link_names().map(link))
    }
}

fn mode_of(route: &Route) -> Option<&Name> {
    route.optical()?.mode.as_ref()
}

fn centre_of(route: &Route) -> i32 {
    let first = route.last_segment().first();
    first.and_then(|hop| hop.label.first_centre()).unwrap_or(0)
}
