//! What the page must change to get from one snapshot to the next.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::model::overview::{self, LinkRow, NetworkRow, NodeRow, TunnelRow};
use crate::model::{Delta, Entry};
use crate::network::Name;
use crate::store::Snapshot;

/// Rows that are new or have changed. Null is one that has gone.
#[derive(Default, Serialize)]
pub struct Patch {
    /// The page forgets what it had.
    is_whole: bool,
    /// Of gNMI, for the command that the page offers.
    pub port: u16,
    network: Option<Name>,
    networks: Vec<NetworkRow>,
    nodes: BTreeMap<Name, Option<NodeRow>>,
    links: BTreeMap<Name, Option<LinkRow>>,
    tunnels: BTreeMap<Name, Option<TunnelRow>>,
}

/// The network that was asked for, or else the first.
fn shown(snapshot: &Snapshot, wanted: Option<&Name>) -> Option<Name> {
    let networks = &snapshot.state.networks;
    let found = wanted.filter(|name| networks.contains_key(*name));
    found.or(networks.keys().next()).cloned()
}

/// A tunnel that has no network shows in all of them.
fn tunnel_row(snapshot: &Snapshot, network: &Option<Name>, name: &Name) -> Option<TunnelRow> {
    let own = &snapshot.state.tunnels.get(name)?.status.network;
    if own.is_some() && own != network {
        return None;
    }
    overview::tunnel(&snapshot.state, name)
}

impl Patch {
    pub fn between(old: Option<&Snapshot>, new: &Snapshot, wanted: Option<&Name>) -> Self {
        let name = shown(new, wanted);
        let network = name.as_ref().and_then(|name| new.state.networks.get(name));
        // A page that turns to another network starts anew.
        let old = old.filter(|old| shown(old, wanted) == name);
        let mut patch = Self {
            is_whole: old.is_none(),
            network: name.clone(),
            networks: overview::networks(&new.state),
            ..Self::default()
        };

        let empty = Snapshot::default();
        let delta = Delta::between(old.unwrap_or(&empty).world(), new.world());
        let mut tunnels: BTreeSet<&Name> = delta.neighbours(&new.state).collect();
        for entry in delta.own_entries() {
            match entry {
                Entry::Node(own, id) if Some(own) == name.as_ref() => {
                    let row = network.and_then(|network| overview::node(network, id));
                    patch.nodes.insert(id.clone(), row);
                }
                Entry::LinkUse(own, id) if Some(own) == name.as_ref() => {
                    let row = network.and_then(|network| overview::link(network, id));
                    patch.links.insert(id.clone(), row);
                }
                Entry::Tunnel(id) | Entry::Summary(id) => {
                    tunnels.insert(id);
                }
                _ => {}
            }
        }
        let rows = tunnels
            .into_iter()
            .map(|id| (id.clone(), tunnel_row(new, &name, id)));
        patch.tunnels = rows.collect();
        patch
    }
}
