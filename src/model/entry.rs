//! The units in which the tree is stored, rendered and compared.

use smallvec::smallvec;

use super::landmarks::AT;
use crate::network::Name;
use crate::tree::{self, Container, EntryChange, Key, List, Node, SchemaId, Step, Value};

/// A part of the tree: a subtree without the entries below it.
///
/// A node, a link or a device is known by its network's name and its own. Entries sort parents
/// first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Entry {
    Networks,
    Network(Name),
    Node(Name, Name),
    Link(Name, Name),
    Device(Name, Name),
    Te,
    Tunnel(Name),
    /// State only: a link's occupancy and free ranges.
    LinkUse(Name, Name),
    /// State only: a tunnel's LSPs.
    Lsps(Name),
    /// State only: the live GSNR of a tunnel's LSPs.
    Live(Name),
    /// State only: a tunnel's summary.
    Summary(Name),
    /// State only: the server itself.
    System,
}

pub(super) fn named(list: SchemaId, name: &Name) -> Step {
    Step::entry(list, smallvec![Value::Text(name.clone())])
}

pub(super) fn name_of(key: &Key) -> Name {
    key.first().map(Value::to_text).unwrap_or_default()
}

impl Entry {
    /// Of the entry, or for those that are state only, of the one that they belong to.
    pub fn path(&self) -> Vec<Step> {
        let networks = Step::node(AT.networks);
        match self {
            Self::Networks => vec![networks],
            Self::Network(name) => vec![networks, named(AT.network, name)],
            Self::Node(network, name) => {
                vec![networks, named(AT.network, network), named(AT.node, name)]
            }
            Self::Link(network, name) | Self::LinkUse(network, name) => {
                vec![networks, named(AT.network, network), named(AT.link, name)]
            }
            Self::Device(network, name) => {
                vec![networks, named(AT.network, network), named(AT.device, name)]
            }
            Self::Te => vec![Step::node(AT.te)],
            Self::System => vec![Step::node(AT.system)],
            Self::Tunnel(name) | Self::Lsps(name) | Self::Live(name) | Self::Summary(name) => vec![
                Step::node(AT.te),
                Step::node(AT.tunnels),
                named(AT.tunnel, name),
            ],
        }
    }

    fn long_lists() -> [SchemaId; 5] {
        [AT.node, AT.link, AT.device, AT.tunnel, AT.lsp]
    }

    /// Whether this is one of the long lists: of nodes, links, devices, tunnels or LSPs.
    pub fn are_in(list: SchemaId) -> bool {
        Self::long_lists().contains(&list)
    }

    /// Whether one of those lists is at or below `schema`.
    pub fn are_below(schema: SchemaId) -> bool {
        let lists = Self::long_lists();
        lists.into_iter().any(|list| schema.contains(list))
    }

    /// The entry in whose part of the tree this one is rendered.
    pub(super) fn host(&self) -> Self {
        match self {
            Self::LinkUse(network, link) => Self::Link(network.clone(), link.clone()),
            Self::Live(name) => Self::Lsps(name.clone()),
            Self::Summary(name) => Self::Tunnel(name.clone()),
            other => other.clone(),
        }
    }

    /// Its own, without that of its network.
    pub fn name(&self) -> &str {
        match self {
            Self::Networks | Self::Te | Self::System => "",
            Self::Node(_, name) | Self::Link(_, name) | Self::LinkUse(_, name) => name,
            Self::Tunnel(name) | Self::Lsps(name) | Self::Live(name) | Self::Summary(name) => name,
            Self::Network(name) | Self::Device(_, name) => name,
        }
    }

    /// The children that are entries of their own.
    fn hollows(&self) -> Vec<SchemaId> {
        match self {
            Self::Networks => vec![AT.network],
            Self::Network(_) => vec![AT.node, AT.link, AT.device],
            Self::Te => vec![AT.tunnels],
            _ => Vec::new(),
        }
    }

    pub fn schema(&self) -> SchemaId {
        self.path()
            .last()
            .map_or(SchemaId::ROOT, |step| step.schema)
    }

    /// `None` if it says nothing of its own.
    pub fn configuration(&self, root: &Container) -> Option<Container> {
        let mut own = tree::lookup(root, &self.path())?.clone();
        for child in self.hollows() {
            own.remove(child);
        }
        (!own.is_empty()).then_some(own)
    }

    /// Sets the entry's own configuration. The entries below a container stay, and those below a
    /// network go with it.
    pub fn configure(&self, root: &mut Container, mut own: Option<Container>) {
        let path = self.path();
        if matches!(self, Self::Networks | Self::Te) {
            own.get_or_insert_default();
        }
        if let Some(own) = &mut own
            && let Some(old) = tree::lookup(root, &path)
        {
            for child in self.hollows() {
                if let Some(node) = old.get(child) {
                    own.insert(child, node.clone());
                }
            }
        }
        tree::put(root, &path, own.map(Node::Container));
    }
}

fn networks_of(root: &Container) -> Option<&List> {
    root.container(AT.networks)?.list(AT.network)
}

fn tunnels_of(root: &Container) -> Option<&List> {
    root.container(AT.te)?
        .container(AT.tunnels)?
        .list(AT.tunnel)
}

/// The names of the nodes, links or devices that differ between two versions of a network.
fn changed_in(network: &EntryChange<'_>, list: SchemaId) -> Vec<Name> {
    let old = network.old.and_then(|network| network.list(list));
    let new = network.new.and_then(|network| network.list(list));
    List::changes(old, new)
        .iter()
        .map(|change| name_of(change.key))
        .collect()
}

/// Whether each network is of the same types in both, so that a client's names mean the same.
pub fn has_same_network_types(old: &Container, new: &Container) -> bool {
    let types = |network: Option<&Container>| network.and_then(tree::marked_modules);
    let changes = List::changes(networks_of(old), networks_of(new));
    changes
        .iter()
        .all(|change| types(change.old) == types(change.new))
}

/// The devices whose configuration differs.
pub fn changed_devices(old: &Container, new: &Container) -> Vec<Entry> {
    let mut entries = Vec::new();
    for change in List::changes(networks_of(old), networks_of(new)) {
        let of_network = |device| Entry::Device(name_of(change.key), device);
        entries.extend(changed_in(&change, AT.device).into_iter().map(of_network));
    }
    entries
}

/// The entries whose configuration differs, parents first.
pub fn changed_configuration(old: &Container, new: &Container) -> Vec<Entry> {
    let mut above = vec![Entry::Networks, Entry::Te];
    let mut entries = Vec::new();
    for change in List::changes(networks_of(old), networks_of(new)) {
        let network = name_of(change.key);
        for node in changed_in(&change, AT.node) {
            entries.push(Entry::Node(network.clone(), node));
        }
        for link in changed_in(&change, AT.link) {
            entries.push(Entry::Link(network.clone(), link));
        }
        for device in changed_in(&change, AT.device) {
            entries.push(Entry::Device(network.clone(), device));
        }
        above.push(Entry::Network(network));
    }
    for change in List::changes(tunnels_of(old), tunnels_of(new)) {
        entries.push(Entry::Tunnel(name_of(change.key)));
    }
    above.retain(|entry| entry.configuration(old) != entry.configuration(new));
    entries.extend(above);
    entries.sort();
    entries
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::tree::fixtures::tree;

    fn config(network_name: &str, node_name: &str) -> Container {
        let node = json!({"node-id": "A", "te": {"te-node-attributes": {"name": node_name}}});
        let network = json!({
            "network-id": "net",
            "te": {"name": network_name},
            "node": [node, {"node-id": "B"}],
        });
        tree(&json!({"networks": {"network": [network]}}))
    }

    #[test]
    fn an_edit_changes_its_own_entry_and_none_above_or_beside_it() {
        let old = config("core", "a");
        assert_eq!(
            changed_configuration(&old, &config("core", "b")),
            [Entry::Node("net".into(), "A".into())]
        );
        assert_eq!(
            changed_configuration(&old, &config("metro", "a")),
            [Entry::Network("net".into())]
        );
    }

    #[test]
    fn copying_the_changed_entries_turns_one_tree_into_another() {
        let trees = [
            Container::default(),
            config("core", "a"),
            config("metro", "b"),
        ];
        for old in &trees {
            for new in &trees {
                let mut copy = old.clone();
                for entry in changed_configuration(old, new) {
                    entry.configure(&mut copy, entry.configuration(new));
                }
                assert_eq!(copy, *new);
            }
        }
    }
}
