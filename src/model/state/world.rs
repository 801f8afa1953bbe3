//! Configuration and state as one tree.

use super::scope::Scope;
use super::{link_use, lsp, measurements, summary, topology, tunnel};
use crate::control::State;
use crate::model::devices::device_names;
use crate::model::entry::{Entry, name_of};
use crate::model::landmarks::AT;
use crate::network::Name;
use crate::tree::{
    self, Builder, Container, DataKind, Fragment, Node, SchemaId, Step, View, with_defaults,
};

/// One version of everything.
#[derive(Clone, Copy)]
pub struct World<'a> {
    pub config: &'a Container,
    pub state: &'a State,
    /// Of the machine that renders it.
    pub host_name: &'a str,
}

/// The entries of one kind that `scope` reaches. `all` has the names of `list`.
fn entries_of<'n>(
    scope: Scope<'_>,
    list: SchemaId,
    all: impl Iterator<Item = &'n Name>,
    entry: impl Fn(Name) -> Entry,
) -> Vec<Entry> {
    if !scope.wants_kind_of(&entry(Name::default())) {
        return Vec::new();
    }
    let names = scope.names(list).unwrap_or_else(|| all.cloned().collect());
    names.into_iter().map(entry).collect()
}

impl World<'_> {
    /// The entries that may hold something in `scope`, parents first.
    pub fn entries(self, scope: Scope<'_>) -> Vec<Entry> {
        let mut entries = vec![Entry::Networks, Entry::Te, Entry::System];
        entries.retain(|entry| scope.wants_kind_of(entry));

        let networks = &self.state.networks;
        entries.extend(entries_of(
            scope,
            AT.network,
            networks.keys(),
            Entry::Network,
        ));
        let wanted = scope.names(AT.network);
        for (name, network) in networks {
            if wanted.as_ref().is_some_and(|wanted| !wanted.contains(name)) {
                continue;
            }
            let topology = &network.topology;
            let nodes = topology.blueprint.nodes.keys();
            entries.extend(entries_of(scope, AT.node, nodes, |node| {
                Entry::Node(name.clone(), node)
            }));
            if scope.wants(AT.device) {
                let devices = device_names(self.config, name);
                entries.extend(entries_of(scope, AT.device, devices.iter(), |device| {
                    Entry::Device(name.clone(), device)
                }));
            }
            for entry in [Entry::Link, Entry::LinkUse] {
                let links = topology
                    .blueprint
                    .links
                    .keys()
                    .chain(topology.derived.keys());
                entries.extend(entries_of(scope, AT.link, links, |link| {
                    entry(name.clone(), link)
                }));
            }
        }

        let tunnels = &self.state.tunnels;
        for entry in [Entry::Tunnel, Entry::Summary] {
            entries.extend(entries_of(scope, AT.tunnel, tunnels.keys(), entry));
        }
        entries.extend(entries_of(scope, AT.lsp, tunnels.keys(), Entry::Lsps));
        entries.extend(entries_of(scope, AT.lsp, tunnels.keys(), Entry::Live));
        entries
    }

    /// An entry's configuration, state and defaults in use. Nothing if it does not exist.
    pub fn render(self, entry: &Entry, scope: Scope<'_>) -> Vec<Fragment> {
        let mut fragments = match entry {
            Entry::Live(name) => return lsp::render_live(self.state, name),
            Entry::Summary(name) => return summary::render(self.state, name, scope),
            Entry::System => return vec![self.system()],
            Entry::Lsps(name) => lsp::render(self.state, name, scope),
            Entry::LinkUse(network, link) => match self.state.networks.get(network) {
                Some(network) => link_use::render(network, link, entry, scope),
                None => Vec::new(),
            },
            _ => match self.merged(entry, scope) {
                Some(data) => vec![Fragment {
                    path: entry.path(),
                    data,
                }],
                None => Vec::new(),
            },
        };

        // A network's type decides the defaults of its nodes and links.
        let network = match entry {
            Entry::Node(network, _) | Entry::Link(network, _) | Entry::LinkUse(network, _) => {
                tree::lookup(self.config, &Entry::Network(network.clone()).path())
            }
            _ => None,
        };
        for Fragment { path, data } in &mut fragments {
            let schema = path.last().map_or(SchemaId::ROOT, |step| step.schema);
            *data = with_defaults(schema, data, network, &|schema| scope.wants(schema));
        }
        fragments
    }

    fn system(self) -> Fragment {
        let system = Builder::new(View::of_schema().system());
        let out = system.out();
        out.software_version().set(env!("CARGO_PKG_VERSION"));
        out.host_name().set(self.host_name);
        Fragment {
            path: Entry::System.path(),
            data: system.finish(),
        }
    }

    /// An entry's state, written over its configuration.
    fn merged(self, entry: &Entry, scope: Scope<'_>) -> Option<Container> {
        let own = entry.configuration(self.config);
        let any_network = || View::of_schema().networks().network().blank();
        match entry {
            Entry::Networks | Entry::Te => Some(own.unwrap_or_default()),
            Entry::Tunnel(name) => self.merged_tunnel(name, own, scope),
            _ if scope.kind == DataKind::Config => own,
            Entry::Node(network, name) => {
                let node = Builder::over(any_network().node().blank(), own.unwrap_or_default());
                topology::write_node(node.out(), self.state.networks.get(network)?, name)?;
                Some(node.finish())
            }
            Entry::Link(network, name) => {
                let topology = &self.state.networks.get(network)?.topology;
                let is_configured = own.is_some();
                let link = Builder::over(any_network().link().blank(), own.unwrap_or_default());
                topology::write_link(link.out(), topology, name, is_configured)?;
                if let Some(observed) = self.state.observed(network) {
                    measurements::write_link(link.out().measurements(), observed, name);
                }
                Some(link.finish())
            }
            Entry::Device(network, name) => {
                let device = Builder::over(any_network().device().blank(), own?);
                let observed = self.state.observed(network);
                measurements::write_device(device.out().session(), observed, name);
                Some(device.finish())
            }
            _ => own,
        }
    }

    fn merged_tunnel(
        self,
        name: &Name,
        own: Option<Container>,
        scope: Scope<'_>,
    ) -> Option<Container> {
        let shows_state = scope.kind != DataKind::Config;
        if own.is_none() && !shows_state {
            return None;
        }
        let te = View::root(self.config).te();
        let builder = Builder::over(te.tunnels().tunnel().blank(), own.unwrap_or_default());
        if shows_state {
            let tunnel = self.state.tunnels.get(name)?;
            tunnel::write_tunnel(builder.out(), self.state, name, tunnel, scope);
        }
        Some(builder.finish())
    }

    /// Whether a list entry above `path`, and no higher than `depth`, is gone. Its delete says it
    /// all.
    pub fn lacks_ancestor(self, path: &[Step], depth: usize) -> bool {
        (depth.max(1)..path.len()).any(|length| self.is_gone(&path[..length]))
    }

    fn is_gone(self, path: &[Step]) -> bool {
        let name = |step: &Step| step.key.as_ref().map(name_of).unwrap_or_default();
        match path {
            [_, network] if network.schema == AT.network => {
                !self.state.networks.contains_key(&name(network))
            }
            [_, network, link] if link.schema == AT.link => {
                let Some(network) = self.state.networks.get(&name(network)) else {
                    return true;
                };
                let topology = &network.topology;
                let link = name(link);
                !topology.blueprint.links.contains_key(&link)
                    && !topology.derived.contains_key(&link)
            }
            [.., entry] if entry.schema == AT.tunnel => {
                !self.state.tunnels.contains_key(&name(entry))
            }
            [.., entry] if entry.schema == AT.lsp => !lsp::exists(self.state, &name(entry), path),
            _ => false,
        }
    }

    /// The part of the tree that holds everything in `scope`, as trees of a few entries each. There
    /// is at least one. No node, link, tunnel or LSP is spread over two.
    pub fn parts(
        self,
        scope: Scope<'_>,
        entries_per_part: usize,
    ) -> impl Iterator<Item = Container> {
        let mut entries = self.entries(scope);
        entries.sort_by_cached_key(Entry::host);
        let mut entries = entries.into_iter().peekable();
        let mut is_first = true;
        std::iter::from_fn(move || {
            if !std::mem::take(&mut is_first) {
                entries.peek()?;
            }
            let mut root = Container::default();
            for _ in 0..entries_per_part {
                let Some(host) = entries.peek().map(Entry::host) else {
                    break;
                };
                while let Some(entry) = entries.next_if(|entry| entry.host() == host) {
                    for Fragment { path, data } in self.render(&entry, scope) {
                        tree::graft(&mut root, &path, Node::Container(data));
                    }
                }
            }
            Some(root)
        })
    }
}
