//! What a state's readings say.

use std::sync::Arc;

use crate::calibration::{Level, Posterior, Receiver, Spread};
use crate::control::measurements::{Measurements, Observed};
use crate::control::state::State;
use crate::control::status::Health;
use crate::control::tunnel::Tunnel;
use crate::estimate::carry_over;
use crate::network::{Direction, Name, Topology};

impl State {
    pub fn observed(&self, network: &str) -> Option<&Observed> {
        self.measurements.networks.get(network)
    }

    /// `None` for a network without a calibration.
    pub fn posterior(&self, network: &str) -> Option<&Posterior> {
        self.observed(network)?.spread.as_ref()?;
        let of_network = |(name, observed): (&Name, &Observed)| {
            let topology = &self.networks.get(name)?.topology;
            let posterior = Posterior::new(
                &Measurements::evidence(&self.measurements.kept, topology),
                observed.measured.corrections.clone(),
                Spread::clone(observed.spread.as_ref()?),
            );
            Some((name.clone(), Arc::new(posterior)))
        };
        let networks = self.measurements.networks.iter();
        let work_out = || networks.filter_map(of_network).collect();
        let posteriors = self.measurements.posteriors.get_or_init(work_out);
        posteriors.get(network).map(Arc::as_ref)
    }

    /// The last reading of the active LSP's worse direction. `None` if one has no signal.
    pub fn measured_gsnr_db(&self, name: &str, tunnel: &Tunnel) -> Option<f64> {
        let receivers = self.measurements.latest.get(name)?;
        let topology = &self.network_of(tunnel)?.topology;
        let lsp = tunnel.status.active_lsp()?;
        if lsp.health == Health::Cut {
            return None;
        }

        let mut worst: Option<f64> = None;
        for direction in Direction::BOTH {
            let Some(route) = lsp.connection.route(direction) else {
                continue;
            };
            let is_its =
                |own: &&Receiver| own.direction == direction && own.sight.is_of(topology, route);
            match receivers.all.iter().find(is_its).map(|own| own.level) {
                Some(Level::GsnrDb(db)) => worst = Some(worst.map_or(db, |worst| worst.min(db))),
                Some(Level::NoSignal) => return None,
                Some(Level::Silent) | None => {}
            }
        }
        worst
    }

    /// The topology that a network would have with what is now measured of it, if that is another.
    pub(in crate::control) fn remeasured(&self, network: &Name) -> Option<Topology> {
        let old = &self.networks.get(network)?.topology;
        let measured = self.observed(network).map(|own| own.measured.clone());
        let new = old.with_measured(&measured.unwrap_or_default(), None)?;
        carry_over(old, &new);
        Some(new)
    }
}
