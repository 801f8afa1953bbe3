//! From the entries that a Set changed to what `control` must be told.

use std::collections::{BTreeMap, BTreeSet};

use super::entry::Entry;
use super::{devices, network, te};
use crate::control::{Changes, State, TunnelSpec};
use crate::network::Name;
use crate::tree::{Container, Error, View};

/// `state` is from before the change, and lends what has not changed.
pub fn read_changes(
    config: &Container,
    entries: &[Entry],
    state: &State,
) -> Result<Changes, Error> {
    let root = View::root(config);
    let mut networks: BTreeMap<&Name, Vec<&Entry>> = BTreeMap::new();
    let mut tunnels = BTreeSet::new();
    for entry in entries {
        match entry {
            Entry::Network(name) | Entry::Node(name, _) | Entry::Link(name, _) => {
                networks.entry(name).or_default().push(entry);
            }
            // Only the server dials devices, so here they are only checked.
            Entry::Device(network, name) => drop(devices::read_device(config, network, name)?),
            Entry::Tunnel(name) => {
                tunnels.insert(name.clone());
            }
            // Any tunnel may use what is in the globals.
            Entry::Te => {
                let all = root.te().tunnels().tunnel().entries();
                tunnels.extend(all.filter_map(|tunnel| tunnel.name().text()));
            }
            _ => {}
        }
    }

    let mut changes = Changes::default();
    for (name, entries) in networks {
        let old = state
            .networks
            .get(name)
            .map(|network| &network.topology.blueprint);
        let blueprint = match root.networks().network().entry(name) {
            Some(view) => Some(view.within(|view| network::read(view, old, &entries))?),
            None => None,
        };
        changes.networks.push((name.clone(), blueprint));
    }
    for name in tunnels {
        let spec = read_tunnel(config, &name)?;
        changes.tunnels.push((name, spec));
    }
    Ok(changes)
}

/// `None` if there is no such tunnel.
pub fn read_tunnel(config: &Container, name: &Name) -> Result<Option<TunnelSpec>, Error> {
    let te = View::root(config).te();
    let Some(tunnel) = te.tunnels().tunnel().entry(name) else {
        return Ok(None);
    };
    tunnel.within(|tunnel| te::read(tunnel, te)).map(Some)
}

/// For each path that a tunnel lists, the routes that it asks for.
pub fn routes_by_path<'a>(config: &'a Container, name: &Name) -> impl Iterator<Item = usize> + 'a {
    let tunnels = View::root(config).te().tunnels().tunnel();
    let tunnel = tunnels.entry(name).unwrap_or(tunnels.blank());
    let primaries = tunnel.primary_paths().primary_path().entries();
    let secondaries = tunnel.secondary_paths().secondary_path().entries();
    let routes = primaries.map(|path| path.k_requested_paths().integer().unwrap_or(1));
    routes.chain(secondaries.map(|_| 1))
}
