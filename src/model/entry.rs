//! The units in which the tree is stored, rendered and compared.

use std::sync::LazyLock;

use smallvec::smallvec;

use crate::network::Name;
use crate::tree::{self, Container, Key, List, Node, SchemaId, Step, Value};

pub(super) struct Landmarks {
    pub networks: SchemaId,
    pub network: SchemaId,
    pub node: SchemaId,
    pub link: SchemaId,
    pub te: SchemaId,
    pub tunnels: SchemaId,
    pub tunnel: SchemaId,
    pub lsps: SchemaId,
    pub lsp: SchemaId,
    pub live: SchemaId,
    pub spectrum: SchemaId,
    pub tributary_slots: SchemaId,
    pub advertised: SchemaId,
}

pub(super) static AT: LazyLock<Landmarks> = LazyLock::new(|| {
    let at = |path: &str| SchemaId::ROOT.at(path);
    Landmarks {
        networks: at("networks"),
        network: at("networks/network"),
        node: at("networks/network/node"),
        link: at("networks/network/link"),
        te: at("te"),
        tunnels: at("te/tunnels"),
        tunnel: at("te/tunnels/tunnel"),
        lsps: at("te/lsps"),
        lsp: at("te/lsps/lsp"),
        live: at("te/lsps/lsp/lsp-actual-route-information/wdm-path-state"),
        spectrum: at("networks/network/link/spectrum"),
        tributary_slots: at("networks/network/link/tributary-slots"),
        advertised: at("networks/network/link/te/information-source-entry"),
    }
});

/// Each is its subtree without the entries below it. They sort parents first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Entry {
    Networks,
    Network(Name),
    Node(Name, Name),
    Link(Name, Name),
    Te,
    Tunnel(Name),
    /// State only: a link's occupancy and free ranges.
    LinkUse(Name, Name),
    /// State only: a tunnel's LSPs.
    Lsps(Name),
    /// State only: the live GSNR of a tunnel's LSPs.
    Live(Name),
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
        let in_network = |network: &Name, step: Option<Step>| {
            [Step::node(AT.networks), named(AT.network, network)]
                .into_iter()
                .chain(step)
                .collect()
        };
        match self {
            Self::Networks => vec![Step::node(AT.networks)],
            Self::Network(name) => in_network(name, None),
            Self::Node(network, name) => in_network(network, Some(named(AT.node, name))),
            Self::Link(network, name) | Self::LinkUse(network, name) => {
                in_network(network, Some(named(AT.link, name)))
            }
            Self::Te => vec![Step::node(AT.te)],
            Self::Tunnel(name) | Self::Lsps(name) | Self::Live(name) => {
                vec![
                    Step::node(AT.te),
                    Step::node(AT.tunnels),
                    named(AT.tunnel, name),
                ]
            }
        }
    }

    /// The children that are entries of their own.
    fn hollows(&self) -> Vec<SchemaId> {
        match self {
            Self::Networks => vec![AT.network],
            Self::Network(_) => vec![AT.node, AT.link],
            Self::Te => vec![AT.tunnels],
            _ => Vec::new(),
        }
    }

    pub fn schema(&self) -> SchemaId {
        self.path()
            .last()
            .map_or(SchemaId::ROOT, |step| step.schema)
    }

    pub fn configuration(&self, root: &Container) -> Option<Container> {
        let mut own = tree::lookup(root, &self.path())?.clone();
        self.hollows()
            .into_iter()
            .for_each(|child| drop(own.remove(child)));
        Some(own).filter(|own| !own.is_empty())
    }

    /// Sets the entry's own configuration. The entries below a container stay, and those below a network go with it.
    pub fn configure(&self, root: &mut Container, own: Option<Container>) {
        let path = self.path();
        let mut own =
            own.or_else(|| matches!(self, Self::Networks | Self::Te).then(Container::default));
        if let Some((own, old)) = own.as_mut().zip(tree::lookup(root, &path)) {
            self.hollows()
                .into_iter()
                .filter_map(|child| Some((child, old.get(child)?)))
                .for_each(|(child, node)| own.insert(child, node.clone()));
        }
        tree::put(root, &path, own.map(Node::Container));
    }
}

/// The entries whose configuration differs, parents first.
pub fn changed_configuration(old: &Container, new: &Container) -> Vec<Entry> {
    let differs = |entry: &Entry| entry.configuration(old) != entry.configuration(new);
    let mut entries: Vec<Entry> = [Entry::Networks, Entry::Te]
        .into_iter()
        .filter(differs)
        .collect();
    let networks = [old, new].map(|root| {
        root.container(AT.networks)
            .and_then(|networks| networks.list(AT.network))
    });
    for tree::EntryChange {
        key,
        old: before,
        new: after,
    } in List::changes(networks[0], networks[1])
    {
        let network = name_of(key);
        let below = |list: SchemaId| {
            List::changes(
                before.and_then(|entry| entry.list(list)),
                after.and_then(|entry| entry.list(list)),
            )
            .into_iter()
            .map(|change| name_of(change.key))
        };
        entries.extend(Some(Entry::Network(network.clone())).filter(differs));
        entries.extend(below(AT.node).map(|name| Entry::Node(network.clone(), name)));
        entries.extend(below(AT.link).map(|name| Entry::Link(network.clone(), name)));
    }
    let tunnels = [old, new].map(|root| {
        root.container(AT.te)
            .and_then(|te| te.container(AT.tunnels)?.list(AT.tunnel))
    });
    entries.extend(
        List::changes(tunnels[0], tunnels[1])
            .into_iter()
            .map(|change| Entry::Tunnel(name_of(change.key))),
    );
    entries.sort();
    entries
}
