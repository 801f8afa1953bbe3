//! The TE ids of a network that is designed anew.
//!
//! They are given out in the order of the nodes, so one more site would renumber the others. LSPs
//! are keyed by them, and tunnels may name their ends by them.

use std::collections::{HashMap, HashSet};
use std::net::Ipv4Addr;

use super::emit::FIRST_TE_ID;
use crate::network::Name;
use crate::tree::{Builder, Container, View};

/// By node.
fn te_ids(config: &Container, network: &Name) -> Vec<(Name, Option<Name>)> {
    let network = View::root(config).networks().network().entry(network);
    let nodes = network.into_iter().flat_map(|own| own.node().entries());
    nodes
        .filter_map(|node| Some((node.node_id().text()?, node.te_node_id().text())))
        .collect()
}

/// `designed` with the TE ids that its nodes have in `base`, and unused ones for the others.
pub fn keep_te_ids(designed: &Container, base: &Container) -> Container {
    let root = Builder::over(View::of_schema(), designed.clone());
    let networks = View::root(designed).networks().network().entries();
    for id in networks.filter_map(|network| network.network_id().text()) {
        let known: HashMap<Name, Name> = te_ids(base, &id)
            .into_iter()
            .filter_map(|(node, te_id)| Some((node, te_id?)))
            .collect();
        if known.is_empty() {
            continue;
        }
        let taken: HashSet<&Name> = known.values().collect();
        let mut unused = (FIRST_TE_ID..=Ipv4Addr::BROADCAST)
            .map(|address| Name::from(address.to_string()))
            .filter(|address| !taken.contains(address));

        root.out().networks().network().update(&id, |network| {
            for (node, _) in te_ids(designed, &id) {
                let te_id = known.get(&node).cloned().or_else(|| unused.next());
                let nodes = network.node();
                nodes.update(&node, |out| out.te_node_id().set(te_id.as_ref()));
            }
        });
    }
    root.finish()
}
