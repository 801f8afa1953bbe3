//! Which entries may render differently in two versions.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::scope::Scope;
use super::world::World;
use crate::control::{Network, Observed, State, differences};
use crate::model::entry::{Entry, changed_configuration};
use crate::network::{Blueprint, LinkId, Name, Topology};

/// It may list an entry that renders the same, and never leaves out one that does not.
pub struct Delta {
    entries: Vec<Entry>,
    stirred: Vec<StirredLink>,
}

/// A link whose channels have changed. All who are on it have a new live GSNR.
struct StirredLink {
    network: Name,
    link: LinkId,
}

/// Whether the two have the same configured nodes and links, and the same library.
fn has_same_parts(one: &Blueprint, other: &Blueprint) -> bool {
    one.nodes.ptr_eq(&other.nodes) && one.links.ptr_eq(&other.links) && one.library == other.library
}

/// A delta while it is gathered.
struct Gathering<'a> {
    new: &'a State,
    entries: BTreeSet<Entry>,
    tunnels: BTreeSet<&'a Name>,
    stirred: Vec<StirredLink>,
}

impl<'a> Gathering<'a> {
    fn add_network(&mut self, name: &'a Name, old: Option<&'a Network>, new: Option<&'a Network>) {
        // A network's type decides the defaults of all that is in it.
        let is_redefined = self.entries.contains(&Entry::Network(name.clone()));
        match (old, new) {
            (Some(old), Some(new)) if !is_redefined => {
                if !Arc::ptr_eq(&old.topology, &new.topology) {
                    self.add_topology(name, old, Some(&new.topology));
                    self.add_topology(name, new, Some(&old.topology));
                }
                self.add_bookings(name, old, new);
            }
            _ => {
                for network in old.into_iter().chain(new) {
                    self.add_topology(name, network, None);
                }
            }
        }
    }

    /// What `network` has, and `other` has not or has otherwise.
    fn add_topology(&mut self, name: &'a Name, network: &'a Network, other: Option<&Topology>) {
        let Network { topology, ledger } = network;
        for link in topology.link_ids() {
            if other.is_some_and(|other| !topology.differs_at(other, link)) {
                continue;
            }
            for entry in [Entry::Link, Entry::LinkUse] {
                self.entries
                    .insert(entry(name.clone(), topology.link(link).name.clone()));
            }
            let bookings = ledger.link(link).bookings.iter();
            self.tunnels
                .extend(bookings.map(|booking| &booking.holder.tunnel));
            self.tunnels.extend(self.new.planners(name, link));
        }

        let nodes: Vec<&Name> = match other {
            Some(other) => {
                let reported = topology.outages.nodes.iter();
                reported
                    .filter(|node| !other.outages.nodes.contains(*node))
                    .collect()
            }
            None => topology.blueprint.nodes.keys().collect(),
        };
        // A link that is down already may gain or lose a reason to be.
        let mut links: Vec<&Name> = Vec::new();
        for node in nodes {
            self.entries.insert(Entry::Node(name.clone(), node.clone()));
            if let Some(id) = topology.node_id(node).filter(|_| other.is_some()) {
                let ids = topology.outgoing(id).iter().chain(topology.incoming(id));
                links.extend(topology.link_names(ids.copied()));
            }
        }
        if let Some(Topology { outages, .. }) = other {
            links.extend(topology.outages.changed_links(outages));
        }
        self.entries.extend(
            links
                .into_iter()
                .map(|link| Entry::Link(name.clone(), link.clone())),
        );

        // Why a tunnel makes no link depends on the other network.
        if other.is_none_or(|other| !has_same_parts(&topology.blueprint, &other.blueprint)) {
            let lacks_link = |maker: &&Name| !topology.derived.contains_key(*maker);
            self.tunnels
                .extend(self.new.link_makers().filter(lacks_link));
        }
    }

    fn add_measurements(&mut self, old: &State) {
        let before = &old.measurements;
        let after = &self.new.measurements;
        let tunnels = differences(&before.latest, &after.latest);
        self.entries.extend(tunnels.cloned().map(Entry::Summary));

        let none = Observed::default();
        for network in differences(&before.networks, &after.networks) {
            let old = before.networks.get(network).unwrap_or(&none);
            let new = after.networks.get(network).unwrap_or(&none);
            let mut links = old.measured.differences(&new.measured);
            links.extend(differences(&old.soft_failures, &new.soft_failures));
            if old.is_simulated != new.is_simulated {
                links.extend(new.measured.corrections.keys());
                let tunnels = after.latest.keys();
                self.entries.extend(tunnels.cloned().map(Entry::Summary));
            }
            let of_link = |link: &Name| Entry::Link(network.clone(), link.clone());
            self.entries.extend(links.into_iter().map(of_link));

            let of_device = |device: &Name| Entry::Device(network.clone(), device.clone());
            let devices = differences(&old.contacts, &new.contacts);
            self.entries.extend(devices.map(of_device));
        }
    }

    fn add_bookings(&mut self, name: &Name, old: &Network, new: &Network) {
        let topology = &new.topology;
        for link in new.ledger.changed_links(&old.ledger) {
            if topology.has_link(link) {
                let link_name = topology.link(link).name.clone();
                self.entries.insert(Entry::LinkUse(name.clone(), link_name));
                let network = name.clone();
                self.stirred.push(StirredLink { network, link });
            }
        }
        for node in new.ledger.changed_nodes(&old.ledger) {
            // A restore numbers the nodes anew, so an id may stand for another node in each version.
            for topology in [&old.topology, topology] {
                if node.index() < topology.node_count() {
                    let node_name = topology.node(node).name.clone();
                    self.entries.insert(Entry::Node(name.clone(), node_name));
                }
            }
        }
    }
}

impl Delta {
    pub fn between(old: World<'_>, new: World<'_>) -> Self {
        let mut gathering = Gathering {
            new: new.state,
            entries: changed_configuration(old.config, new.config)
                .into_iter()
                .collect(),
            tunnels: differences(&old.state.tunnels, &new.state.tunnels).collect(),
            stirred: Vec::new(),
        };
        let before = &old.state.networks;
        let after = &new.state.networks;
        let names: BTreeSet<&Name> = before.keys().chain(after.keys()).collect();
        for name in names {
            gathering.add_network(name, before.get(name), after.get(name));
        }
        gathering.add_measurements(old.state);
        for name in gathering.tunnels {
            for entry in [Entry::Tunnel, Entry::Lsps, Entry::Live, Entry::Summary] {
                gathering.entries.insert(entry(name.clone()));
            }
        }
        Self {
            entries: gathering.entries.into_iter().collect(),
            stirred: gathering.stirred,
        }
    }

    /// Those that matter to `scope`, parents first. `new` is the later of the two versions.
    pub fn entries(&self, new: World<'_>, scope: Scope<'_>) -> Vec<Entry> {
        let admitted = self.entries.iter().filter(|entry| scope.admits(entry));
        let mut entries: Vec<Entry> = admitted.cloned().collect();
        let mut with_live_gsnr = vec![Entry::Live, Entry::Summary];
        with_live_gsnr.retain(|entry| scope.wants_kind_of(&entry(Name::default())));
        if with_live_gsnr.is_empty() {
            return entries;
        }
        for tunnel in self.neighbours(new.state) {
            let of_tunnel = with_live_gsnr.iter().map(|entry| entry(tunnel.clone()));
            entries.extend(of_tunnel.filter(|entry| scope.admits(entry)));
        }
        entries.sort_unstable();
        entries.dedup();
        entries
    }

    /// Without the neighbours whose live GSNR alone has moved.
    pub fn own_entries(&self) -> &[Entry] {
        &self.entries
    }

    /// The tunnels on the links whose channels have changed, so that their live GSNR may have too.
    pub fn neighbours<'a>(&self, new: &'a State) -> impl Iterator<Item = &'a Name> {
        let bookings = self.stirred.iter().filter_map(|stirred| {
            Some(
                &new.networks
                    .get(&stirred.network)?
                    .ledger
                    .link(stirred.link)
                    .bookings,
            )
        });
        bookings.flatten().map(|booking| &booking.holder.tunnel)
    }
}
