//! What a state's readings say.

use std::sync::Arc;

use crate::calibration::{Posterior, Spread};
use crate::control::measurements::{Measurements, Observed};
use crate::control::state::State;
use crate::estimate::carry_over;
use crate::network::{Name, Topology};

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

    /// The topology that a network would have with what is now measured of it, if that is another.
    pub(in crate::control) fn remeasured(&self, network: &Name) -> Option<Topology> {
        let old = &self.networks.get(network)?.topology;
        let measured = self.observed(network).map(|own| own.measured.clone());
        let new = old.with_measured(&measured.unwrap_or_default(), None)?;
        carry_over(old, &new);
        Some(new)
    }
}
