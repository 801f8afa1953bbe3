//! Taking over what was decided before, or by another replica. Nothing is decided here.

use std::collections::BTreeSet;

use super::agenda::{Backlog, Watches};
use super::layers::{Catalogue, derived_changes};
use super::measurements::Measurements;
use super::shared::differences;
use super::state::{Resumption, State};
use super::tunnel::{Network, Tunnel};
use crate::network::{Blueprint, Layer, Name, Outages, Topology};

/// Reads a tunnel's routes, once the network that they run on is there.
type Reader = Box<dyn FnOnce(Option<&Topology>) -> Result<Tunnel, String> + Send>;

/// A tunnel as it is stored.
pub struct Stored {
    pub name: Name,
    pub network: Option<Name>,
    pub read: Reader,
}

/// The records that have changed, decoded. `None` is a removal.
#[derive(Default)]
pub struct Loaded {
    pub networks: Vec<(Name, Option<Blueprint>)>,
    pub outages: Vec<(Name, Outages)>,
    /// All of them, if they have changed.
    pub measurements: Option<Measurements>,
    pub removed_tunnels: Vec<Name>,
    pub tunnels: Vec<Stored>,
    /// Whether the writer had searches left to make.
    pub has_backlog: bool,
}

impl State {
    /// `Err` names a tunnel that cannot be read, and says why.
    pub fn load(&mut self, loaded: Loaded) -> Result<(), (Name, String)> {
        self.watches = Watches::default();
        self.backlog = Backlog::default();
        self.resumption = Some(if loaded.has_backlog {
            Resumption::WithBacklog
        } else {
            Resumption::Settled
        });

        let replaced = loaded.tunnels.iter().map(|stored| &stored.name);
        let mut stale_links = BTreeSet::new();
        for name in loaded.removed_tunnels.iter().chain(replaced) {
            if self
                .tunnels
                .get(name)
                .is_some_and(|old| old.spec.link.is_some())
            {
                stale_links.insert(name.clone());
            }
            self.put(name, None);
        }
        for (name, outages) in loaded.outages {
            let topology = self.set_outages(&name, outages);
            if topology.is_some() {
                self.put_topology(&name, topology);
            }
        }
        self.load_measurements(loaded.measurements);
        for (name, blueprint) in loaded.networks {
            let topology = blueprint.map(|blueprint| self.joined(&name, blueprint));
            let old = self.put_topology(&name, topology);
            stale_links.extend(self.link_makers_affected_by(&name, old.as_ref()));
        }

        let (upper, lower): (Vec<Stored>, Vec<Stored>) = loaded
            .tunnels
            .into_iter()
            .partition(|stored| self.layer_of(stored) == Layer::Otn);
        for stored in lower {
            stale_links.extend(self.load_tunnel(stored)?);
        }
        for (name, topology) in derived_changes(self, &stale_links) {
            self.put_topology(&name, Some(topology));
        }
        for stored in upper {
            self.load_tunnel(stored)?;
        }
        Ok(())
    }

    fn load_measurements(&mut self, measurements: Option<Measurements>) {
        if let Some(new) = measurements {
            let old = std::mem::replace(&mut self.measurements, new);
            let new = self.measurements.networks.clone();
            for name in differences(&old.networks, &new) {
                if let Some(topology) = self.remeasured(name) {
                    self.put_topology(name, Some(topology));
                }
            }
        }
        // Readings that this process had and did not store are no longer the latest.
        self.measurements.latest = self.measurements.kept.clone();
    }

    pub(super) fn layer_of(&self, stored: &Stored) -> Layer {
        let network = stored
            .network
            .as_ref()
            .and_then(|name| self.networks.get(name));
        network.map_or(Layer::Wdm, |network| network.topology.layer())
    }

    pub(super) fn read(&self, stored: Stored) -> Result<Tunnel, String> {
        let network = stored
            .network
            .as_ref()
            .and_then(|name| self.networks.get(name));
        (stored.read)(network.map(|network| &*network.topology))
    }

    /// Returns the tunnel's name if it makes links.
    fn load_tunnel(&mut self, stored: Stored) -> Result<Option<Name>, (Name, String)> {
        let name = stored.name.clone();
        let tunnel = self.read(stored).map_err(|why| (name.clone(), why))?;
        let makes_link = tunnel.spec.link.is_some();
        self.put(&name, Some(tunnel));
        Ok(makes_link.then_some(name))
    }

    /// A link is made of its tunnel's route, so it can change while the tunnel's record does not.
    fn link_makers_affected_by(&self, name: &Name, old: Option<&Network>) -> Vec<Name> {
        let new = self.networks.get(name);
        let Some((old, new)) = old.zip(new) else {
            return self.link_makers().cloned().collect();
        };
        if Catalogue::differs_for_links(&old.topology, &new.topology) {
            return self.link_makers().cloned().collect();
        }
        let altered = old.topology.link_ids();
        let altered = altered.filter(|link| old.topology.differs_at(&new.topology, *link));
        let bookings = altered.flat_map(|link| &new.ledger.link(link).bookings);
        bookings
            .map(|booking| booking.holder.tunnel.clone())
            .collect()
    }
}
