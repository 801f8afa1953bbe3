//! The state tree is not stored. It is rendered from a snapshot, entry by entry, by whoever reads it.

mod delta;
mod inherited;
mod link_use;
mod lsp;
pub(super) mod route;
mod topology;
mod tunnel;

pub use delta::Delta;
pub use link_use::Occupancy;
pub use route::label as write_label;
pub use tunnel::trouble;

use super::entry::{AT, Entry, name_of};
use crate::control::State;
use crate::network::Name;
use crate::tree::{
    self, Builder, Container, DataKind, Fragment, Node, SchemaId, Step, Template, Value, View,
    with_defaults,
};

/// One version of everything.
#[derive(Clone, Copy)]
pub struct World<'a> {
    pub config: &'a Container,
    pub state: &'a State,
}

/// What a reader is after. What lies outside may be left unrendered.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub templates: &'a [Template],
    pub kind: DataKind,
}

impl Scope<'_> {
    pub fn wants(&self, schema: SchemaId) -> bool {
        !(self.kind == DataKind::Config && schema.state)
            && self
                .templates
                .iter()
                .any(|template| template.touches(schema))
    }

    /// Whether something in `schema` is wanted, other than what lies in `hollows`.
    fn wants_own(&self, schema: SchemaId, hollows: &[SchemaId]) -> bool {
        self.wants(schema)
            && self.templates.iter().any(|template| {
                template.touches(schema)
                    && !hollows
                        .iter()
                        .any(|hollow| hollow.contains(template.target()))
            })
    }

    fn wants_kind_of(&self, entry: &Entry) -> bool {
        let uses = [AT.spectrum, AT.tributary_slots, AT.advertised];
        match entry {
            Entry::Networks => self.wants_own(AT.networks, &[AT.network]),
            Entry::Network(_) => self.wants_own(AT.network, &[AT.node, AT.link]),
            Entry::Node(..) => self.wants(AT.node),
            Entry::Link(..) => self.wants_own(AT.link, &uses),
            Entry::LinkUse(..) => uses.into_iter().any(|schema| self.wants(schema)),
            Entry::Te => self.wants_own(AT.te, &[AT.tunnels, AT.lsps]),
            Entry::Tunnel(_) => self.wants(AT.tunnel),
            Entry::Lsps(_) => self.wants_own(AT.lsp, &[AT.live]),
            Entry::Live(_) => self.wants(AT.live),
        }
    }

    /// The names that the templates fix for a list's first key. `None` if one of them takes any.
    fn names(&self, list: SchemaId) -> Option<Vec<Name>> {
        let touching = self
            .templates
            .iter()
            .filter(|template| template.touches(list));
        let mut names: Vec<Name> = touching
            .map(|template| template.first_key(list).map(Value::to_text))
            .collect::<Option<_>>()?;
        names.sort_unstable();
        names.dedup();
        Some(names)
    }

    /// Whether every entry in it is named, so that there are few.
    pub fn is_narrow(&self) -> bool {
        self.templates.len() <= 4
            && [AT.network, AT.node, AT.link, AT.tunnel, AT.lsp]
                .into_iter()
                .all(|list| self.names(list).is_some())
    }

    pub fn admits(&self, entry: &Entry) -> bool {
        let has = |list: SchemaId, name: &Name| {
            self.templates.iter().any(|template| {
                template.touches(list)
                    && template
                        .first_key(list)
                        .is_none_or(|key| key.as_str() == Some(name))
            })
        };
        self.wants_kind_of(entry)
            && match entry {
                Entry::Networks | Entry::Te => true,
                Entry::Network(network) => has(AT.network, network),
                Entry::Node(network, name) => has(AT.network, network) && has(AT.node, name),
                Entry::Link(network, name) | Entry::LinkUse(network, name) => {
                    has(AT.network, network) && has(AT.link, name)
                }
                Entry::Tunnel(name) => has(AT.tunnel, name),
                Entry::Lsps(name) | Entry::Live(name) => has(AT.lsp, name),
            }
    }
}

impl World<'_> {
    /// The entries that may hold something in `scope`, parents first.
    pub fn entries(self, scope: Scope<'_>) -> Vec<Entry> {
        let mut entries = Vec::new();
        let mut add = |list: SchemaId,
                       all: &mut dyn Iterator<Item = &Name>,
                       entry: &dyn Fn(Name) -> Entry| {
            if scope.wants_kind_of(&entry(Name::default())) {
                entries.extend(
                    scope
                        .names(list)
                        .unwrap_or_else(|| all.cloned().collect())
                        .into_iter()
                        .map(entry),
                );
            }
        };
        add(AT.network, &mut self.state.networks.keys(), &Entry::Network);
        let wanted = scope.names(AT.network);
        for (name, network) in self
            .state
            .networks
            .iter()
            .filter(|(name, _)| wanted.as_ref().is_none_or(|wanted| wanted.contains(name)))
        {
            let (blueprint, derived) = (&network.topology.blueprint, &network.topology.derived);
            add(AT.node, &mut blueprint.nodes.keys(), &|node| {
                Entry::Node(name.clone(), node)
            });
            add(
                AT.link,
                &mut blueprint.links.keys().chain(derived.keys()),
                &|link| Entry::Link(name.clone(), link),
            );
            add(
                AT.link,
                &mut blueprint.links.keys().chain(derived.keys()),
                &|link| Entry::LinkUse(name.clone(), link),
            );
        }
        add(AT.tunnel, &mut self.state.tunnels.keys(), &Entry::Tunnel);
        add(AT.lsp, &mut self.state.tunnels.keys(), &Entry::Lsps);
        add(AT.lsp, &mut self.state.tunnels.keys(), &Entry::Live);
        [Entry::Networks, Entry::Te]
            .into_iter()
            .filter(|entry| scope.wants_kind_of(entry))
            .chain(entries)
            .collect()
    }

    /// An entry's configuration, state and defaults in use. Nothing if it does not exist.
    pub fn render(self, entry: &Entry, scope: Scope<'_>) -> Vec<Fragment> {
        let mut fragments = match entry {
            Entry::LinkUse(network, link) => self
                .state
                .networks
                .get(network)
                .map_or_else(Vec::new, |network| {
                    link_use::render(network, link, entry, scope)
                }),
            Entry::Lsps(name) => lsp::render(self.state, name, scope),
            Entry::Live(name) => return lsp::render_live(self.state, name),
            _ => self
                .merged(entry, scope)
                .map(|data| Fragment {
                    path: entry.path(),
                    data,
                })
                .into_iter()
                .collect(),
        };
        let network = match entry {
            Entry::Node(network, _) | Entry::Link(network, _) | Entry::LinkUse(network, _) => {
                tree::lookup(self.config, &Entry::Network(network.clone()).path())
            }
            _ => None,
        };
        for Fragment { path, data } in &mut fragments {
            *data = with_defaults(
                path.last().map_or(SchemaId::ROOT, |step| step.schema),
                data,
                network,
                &|schema| scope.wants(schema),
            );
        }
        fragments
    }

    fn merged(self, entry: &Entry, scope: Scope<'_>) -> Option<Container> {
        let own = entry.configuration(self.config);
        if matches!(entry, Entry::Networks | Entry::Te) {
            return Some(own.unwrap_or_default());
        }
        let is_configured = own.is_some();
        let mut out = Builder::over(entry.schema(), own.unwrap_or_default());
        if let Entry::Tunnel(name) = entry {
            inherited::add_inherited(&mut out, View::root(self.config).at("te"), name);
        }
        if scope.kind == DataKind::Config {
            return is_configured.then(|| out.finish());
        }
        match entry {
            Entry::Node(network, name) => {
                topology::node(&mut out, self.state.networks.get(network)?, name)?
            }
            Entry::Link(network, name) => topology::link(
                &mut out,
                &self.state.networks.get(network)?.topology,
                name,
                is_configured,
            )?,
            Entry::Tunnel(name) => tunnel::render(
                &mut out,
                self.state,
                name,
                self.state.tunnels.get(name)?,
                scope,
            ),
            _ => is_configured.then_some(())?,
        }
        Some(out.finish())
    }

    /// Whether a list entry above `path`, and no higher than `depth`, is gone. Its delete says it all.
    pub fn lacks_ancestor(self, path: &[Step], depth: usize) -> bool {
        let name = |step: &Step| step.key.as_ref().map(name_of).unwrap_or_default();
        let is_gone = |at: usize| match &path[..=at] {
            [_, network] if network.schema == AT.network => {
                !self.state.networks.contains_key(&name(network))
            }
            [_, network, link] if link.schema == AT.link => self
                .state
                .networks
                .get(&name(network))
                .is_none_or(|network| {
                    !network.topology.blueprint.links.contains_key(&name(link))
                        && !network.topology.derived.contains_key(&name(link))
                }),
            [.., entry] if entry.schema == AT.lsp => {
                !lsp::exists(self.state, &name(entry), &path[..=at])
            }
            _ => false,
        };
        (depth.saturating_sub(1)..path.len().saturating_sub(1)).any(is_gone)
    }

    /// The part of the tree that holds everything in `scope`.
    pub fn tree(self, scope: Scope<'_>) -> Container {
        let mut root = Container::default();
        for Fragment { path, data } in self
            .entries(scope)
            .iter()
            .flat_map(|entry| self.render(entry, scope))
        {
            tree::graft(&mut root, &path, Node::Container(data));
        }
        root
    }
}
