//! `--redesign-per-request`: each request finds the amplifiers set for a full load of itself.

use std::sync::Arc;

use super::demand::Demand;
use crate::import::{Design, Load};
use crate::network::Topology;
use crate::store;

/// The one network of `design`, with its amplifiers set anew for `load`.
pub fn redesigned(design: &Design, load: Load) -> Result<Arc<Topology>, String> {
    let state = store::state_of(&design.config_for(load)?).map_err(|error| error.to_string())?;
    let network = state.networks.values().next();
    let network = network.ok_or("the redesign has lost the network")?;
    Ok(network.topology.clone())
}

/// The network for each load that has been asked for. Their nodes and links have the same numbers.
pub struct Redesigns<'a> {
    design: &'a Design,
    known: Vec<(Load, Arc<Topology>)>,
}

impl<'a> Redesigns<'a> {
    pub fn of(design: &'a Design) -> Self {
        Self {
            design,
            known: Vec::new(),
        }
    }

    /// Its own power, and as many channels as its transceiver's range holds at its spacing.
    fn load_of(&self, demand: &Demand<'_>) -> Load {
        let service = demand.service;
        let of_mode = demand.first_mode().map(|mode| {
            let spacing = service.spacing.unwrap_or(mode.slot_width);
            mode.tuning.channel_count(spacing) as u32
        });
        Load {
            power: service.power.unwrap_or(self.design.reference_power()),
            channels: service.channels.map(u32::from).or(of_mode),
        }
    }

    pub fn topology_for(&mut self, demand: &Demand<'_>) -> Result<Arc<Topology>, String> {
        let load = self.load_of(demand);
        if let Some((_, topology)) = self.known.iter().find(|(known, _)| *known == load) {
            return Ok(topology.clone());
        }
        let topology = redesigned(self.design, load)?;
        self.known.push((load, topology.clone()));
        Ok(topology)
    }
}
