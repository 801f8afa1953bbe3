//! From the entries that a Set changed to what `control` must be told.

use std::collections::{BTreeMap, BTreeSet};

use super::entry::Entry;
use super::{network, te};
use crate::control::{Changes, State, TunnelSpec};
use crate::network::Name;
use crate::tree::{self, Container, Error, View};

/// `state` is from before the change, and lends what has not changed.
pub fn read_changes(
    config: &Container,
    entries: &[Entry],
    state: &State,
) -> Result<Changes, Error> {
    let root = View::root(config);
    let (mut networks, mut tunnels) = (BTreeMap::<&Name, Vec<&Entry>>::new(), BTreeSet::new());
    for entry in entries {
        match entry {
            Entry::Network(name) | Entry::Node(name, _) | Entry::Link(name, _) => {
                networks.entry(name).or_default().push(entry)
            }
            Entry::Tunnel(name) => drop(tunnels.insert(name.clone())),
            // Any tunnel may use what is in the globals.
            Entry::Te => tunnels.extend(
                root.entries("te/tunnels/tunnel")
                    .filter_map(|tunnel| tunnel.text("name")),
            ),
            _ => {}
        }
    }
    let mut changes = Changes::default();
    for (name, entries) in networks {
        let old = state
            .networks
            .get(name)
            .map(|network| &network.topology.blueprint);
        let blueprint = root
            .entry("networks/network", name)
            .map(|view| view.within(root, |view| network::read(view, old, &entries)));
        changes
            .networks
            .push((name.clone(), blueprint.transpose()?));
    }
    for name in tunnels {
        let spec = read_tunnel(config, &name)?;
        changes.tunnels.push((name, spec));
    }
    Ok(changes)
}

pub fn read_tunnel(config: &Container, name: &Name) -> Result<Option<TunnelSpec>, Error> {
    let te = View::root(config).at("te");
    let spec = te
        .entry("tunnels/tunnel", name)
        .map(|tunnel| te::read(tunnel, te));
    spec.transpose()
        .map_err(|error| error.below(tree::display(&Entry::Tunnel(name.clone()).path())))
}
