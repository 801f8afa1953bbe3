//! Which entries a reader's paths reach.

use crate::model::entry::Entry;
use crate::model::landmarks::AT;
use crate::network::Name;
use crate::tree::{DataKind, Out, SchemaId, Template};

/// Past this many paths, a scope does not count as narrow.
const MAX_NARROW_TEMPLATES: usize = 4;

/// What a reader is after. What lies outside may be left unrendered.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub templates: &'a [Template],
    pub kind: DataKind,
    /// Leaves out the routes of tunnels and LSPs, with all their properties.
    pub(super) skips_routes: bool,
}

impl<'a> Scope<'a> {
    pub fn new(templates: &'a [Template], kind: DataKind) -> Self {
        Self {
            templates,
            kind,
            skips_routes: false,
        }
    }

    pub fn wants(&self, schema: SchemaId) -> bool {
        let is_left_out = self.kind == DataKind::Config && schema.state;
        !is_left_out && self.touching(schema).next().is_some()
    }

    /// `node` holds routes.
    pub(super) fn wants_routes<S>(&self, node: Out<'_, S>) -> bool {
        !self.skips_routes && self.wants_node(node)
    }

    pub(super) fn wants_node<S>(&self, node: Out<'_, S>) -> bool {
        node.schema().is_some_and(|schema| self.wants(schema))
    }

    fn touching(&self, schema: SchemaId) -> impl Iterator<Item = &Template> {
        self.templates
            .iter()
            .filter(move |template| template.touches(schema))
    }

    /// Whether something in `schema` is wanted, other than what lies in `hollows`.
    fn wants_own(&self, schema: SchemaId, hollows: &[SchemaId]) -> bool {
        let is_in_hollow = |target| hollows.iter().any(|hollow| hollow.contains(target));
        self.wants(schema)
            && self
                .touching(schema)
                .any(|template| !is_in_hollow(template.target()))
    }

    /// Whether entries like this one are wanted, whatever their names.
    pub(super) fn wants_kind_of(&self, entry: &Entry) -> bool {
        let uses = [AT.spectrum, AT.tributary_slots, AT.advertised];
        match entry {
            Entry::Networks => self.wants_own(AT.networks, &[AT.network]),
            Entry::Network(_) => self.wants_own(AT.network, &[AT.node, AT.link, AT.device]),
            Entry::Device(..) => self.wants(AT.device),
            Entry::Node(..) => self.wants(AT.node),
            Entry::Link(..) => self.wants_own(AT.link, &uses),
            Entry::LinkUse(..) => uses.into_iter().any(|schema| self.wants(schema)),
            Entry::Te => self.wants_own(AT.te, &[AT.tunnels, AT.lsps]),
            Entry::Tunnel(_) => self.wants_own(AT.tunnel, &[AT.summary]),
            Entry::Summary(_) => self.wants(AT.summary),
            Entry::System => self.wants(AT.system),
            Entry::Lsps(_) => self.wants_own(AT.lsp, &[AT.live]),
            Entry::Live(_) => self.wants(AT.live),
        }
    }

    /// The names that the templates fix for a list's first key. `None` if one of them takes any.
    pub(super) fn names(&self, list: SchemaId) -> Option<Vec<Name>> {
        let mut names = Vec::new();
        for template in self.touching(list) {
            names.push(template.first_key(list)?.to_text());
        }
        names.sort_unstable();
        names.dedup();
        Some(names)
    }

    /// Whether every entry in it is named, so that there are few.
    pub fn is_narrow(&self) -> bool {
        let lists = [AT.network, AT.node, AT.link, AT.device, AT.tunnel, AT.lsp];
        self.templates.len() <= MAX_NARROW_TEMPLATES
            && lists.into_iter().all(|list| self.names(list).is_some())
    }

    fn admits_name(&self, list: SchemaId, name: &Name) -> bool {
        let mut keys = self.touching(list).map(|template| template.first_key(list));
        keys.any(|key| key.is_none_or(|key| key.as_str() == Some(name)))
    }

    pub fn admits(&self, entry: &Entry) -> bool {
        if !self.wants_kind_of(entry) {
            return false;
        }
        let has = |list, name| self.admits_name(list, name);
        match entry {
            Entry::Networks | Entry::Te | Entry::System => true,
            Entry::Network(network) => has(AT.network, network),
            Entry::Node(network, name) => has(AT.network, network) && has(AT.node, name),
            Entry::Device(network, name) => has(AT.network, network) && has(AT.device, name),
            Entry::Link(network, name) | Entry::LinkUse(network, name) => {
                has(AT.network, network) && has(AT.link, name)
            }
            Entry::Tunnel(name) | Entry::Summary(name) => has(AT.tunnel, name),
            Entry::Lsps(name) | Entry::Live(name) => has(AT.lsp, name),
        }
    }
}
