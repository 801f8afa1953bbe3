//! `--redesign-per-request`: each request finds the amplifiers set for a full load of itself.

use std::sync::Arc;

use super::demand::Demand;
use crate::import::{Design, Faults, Load, Service};
use crate::network::Topology;
use crate::store;

/// The one network of `design`, with its amplifiers set anew for `load`.
pub fn redesigned(design: &Design, load: Load) -> Result<Arc<Topology>, String> {
    let state = store::state_of(&design.config_for(load)?).map_err(|error| error.to_string())?;
    let network = state.networks.values().next();
    let network = network.ok_or("the redesign has lost the network")?;
    Ok(network.topology.clone())
}

/// The request's own power, and as many channels as its transceiver's range holds at its spacing.
fn load_of(design: &Design, demand: &Demand, service: &Service) -> Load {
    let first_mode = demand.request().wdm.modes.first();
    let first_mode = first_mode.and_then(|name| demand.topology.library().mode(name));
    let of_mode = first_mode.map(|mode| {
        let spacing = service.spacing.unwrap_or(mode.slot_width);
        mode.tuning.channel_count(spacing) as u32
    });
    Load {
        power: service.power.unwrap_or(design.reference_power()),
        channels: service.channels.map(u32::from).or(of_mode),
    }
}

/// Gives each demand the network for its own load. Nodes and links have the same numbers in all.
pub fn set_amplifiers(design: &Design, demands: &mut [Demand], faults: &Faults) {
    let mut known: Vec<(Load, Arc<Topology>)> = Vec::new();
    for demand in demands {
        let Some(service) = demand.service.clone() else {
            continue;
        };
        let load = load_of(design, demand, &service);
        if let Some((_, topology)) = known.iter().find(|(other, _)| *other == load) {
            demand.topology = topology.clone();
        } else if let Some(topology) = faults.check(&service.place, redesigned(design, load)) {
            demand.topology = topology.clone();
            known.push((load, topology));
        }
    }
}
