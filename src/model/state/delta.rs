//! Which entries may render differently in two versions.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Scope, World};
use crate::control::{Network, differences};
use crate::model::entry::{Entry, changed_configuration};
use crate::network::{LinkId, Name, Topology};

pub struct Delta {
    entries: Vec<Entry>,
    /// The links whose channels have changed. All who are on them have a new live GSNR.
    stirred: Vec<(Name, LinkId)>,
}

/// The nodes that are reported down in `one`, and not in `other`.
fn reported_nodes<'a>(one: &'a Topology, other: &Topology) -> Vec<&'a Name> {
    let down = one.outages.nodes.iter();
    down.filter(|node| !other.outages.nodes.contains(*node))
        .collect()
}

/// Whether the two have the same configured nodes and links, and the same library.
fn has_same_parts(one: &Topology, other: &Topology) -> bool {
    let (one, other) = (&one.blueprint, &other.blueprint);
    one.nodes.ptr_eq(&other.nodes) && one.links.ptr_eq(&other.links) && one.library == other.library
}

impl Delta {
    pub fn between(old: World<'_>, new: World<'_>) -> Self {
        let mut entries: BTreeSet<Entry> = changed_configuration(old.config, new.config)
            .into_iter()
            .collect();
        let mut tunnels: BTreeSet<&Name> =
            differences(&old.state.tunnels, &new.state.tunnels).collect();
        let mut stirred = Vec::new();
        for name in old
            .state
            .networks
            .keys()
            .chain(new.state.networks.keys())
            .collect::<BTreeSet<_>>()
        {
            let versions = [old, new].map(|world| world.state.networks.get(name));
            // A network's type decides the defaults of all that is in it.
            let kept = versions[0]
                .zip(versions[1])
                .filter(|_| !entries.contains(&Entry::Network(name.clone())));
            let is_reshaped =
                kept.is_none_or(|(old, new)| !Arc::ptr_eq(&old.topology, &new.topology));
            for (side, Network { topology, ledger }) in versions
                .iter()
                .enumerate()
                .filter_map(|(side, network)| Some((side, (*network)?)))
                .filter(|_| is_reshaped)
            {
                let other = kept.map(|(old, new)| {
                    if side == 0 {
                        &new.topology
                    } else {
                        &old.topology
                    }
                });
                for link in topology
                    .link_ids()
                    .filter(|link| other.is_none_or(|other| topology.differs_at(other, *link)))
                {
                    entries.extend(
                        [Entry::Link, Entry::LinkUse]
                            .map(|entry| entry(name.clone(), topology.link(link).name.clone())),
                    );
                    tunnels.extend(
                        ledger
                            .link(link)
                            .bookings
                            .iter()
                            .map(|booking| &booking.holder.tunnel),
                    );
                    tunnels.extend(new.state.planners(name, link));
                }
                let nodes = match other {
                    Some(other) => reported_nodes(topology, other),
                    None => topology.blueprint.nodes.keys().collect(),
                };
                entries.extend(
                    nodes
                        .into_iter()
                        .map(|node| Entry::Node(name.clone(), node.clone())),
                );
                // Why a tunnel makes no link depends on the other network.
                let lacks_link = |maker: &&Name| !topology.derived.contains_key(*maker);
                let has_other_parts = other.is_none_or(|other| !has_same_parts(topology, other));
                if has_other_parts {
                    tunnels.extend(new.state.link_makers().filter(lacks_link));
                }
            }
            let Some((old, new)) = kept else { continue };
            let exists = |link: &LinkId| {
                link.index() < new.topology.link_count() && new.topology.edge(*link).exists
            };
            for link in new
                .ledger
                .changed_links(&old.ledger)
                .into_iter()
                .filter(exists)
            {
                entries.insert(Entry::LinkUse(
                    name.clone(),
                    new.topology.link(link).name.clone(),
                ));
                stirred.push((name.clone(), link));
            }
            let nodes = new
                .ledger
                .changed_nodes(&old.ledger)
                .into_iter()
                .filter(|node| node.index() < new.topology.node_count());
            entries.extend(
                nodes.map(|node| Entry::Node(name.clone(), new.topology.node(node).name.clone())),
            );
        }
        entries.extend(tunnels.into_iter().flat_map(|name| {
            [Entry::Tunnel, Entry::Lsps, Entry::Live].map(|entry| entry(name.clone()))
        }));
        Self {
            entries: entries.into_iter().collect(),
            stirred,
        }
    }

    /// Those that matter to `scope`, parents first. `new` is the later of the two versions.
    pub fn entries(&self, new: World<'_>, scope: Scope<'_>) -> Vec<Entry> {
        let mut entries: Vec<Entry> = self
            .entries
            .iter()
            .filter(|entry| scope.admits(entry))
            .cloned()
            .collect();
        if scope.wants_kind_of(&Entry::Live(Name::default())) {
            let bookings = self
                .stirred
                .iter()
                .filter_map(|(network, link)| {
                    Some(&new.state.networks.get(network)?.ledger.link(*link).bookings)
                })
                .flatten();
            entries.extend(
                bookings
                    .map(|booking| Entry::Live(booking.holder.tunnel.clone()))
                    .filter(|entry| scope.admits(entry)),
            );
            entries.sort_unstable();
            entries.dedup();
        }
        entries
    }

    /// Without the neighbours whose live GSNR alone has moved.
    pub fn own_entries(&self) -> &[Entry] {
        &self.entries
    }
}
