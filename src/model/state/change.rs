//! An entry before and after a commit, without what is known to be the same in both.

use std::sync::Arc;

use super::scope::Scope;
use super::world::World;
use crate::control::{PathSpec, Tunnel};
use crate::model::entry::Entry;
use crate::network::{Name, Topology};
use crate::tree::{self, Container, Fragment, Kind, Node, SchemaId};

/// The two differ just as the whole entries do.
pub struct Change {
    pub before: Vec<Fragment>,
    pub after: Vec<Fragment>,
}

impl Change {
    pub fn of(entry: &Entry, old: World<'_>, new: World<'_>, scope: Scope<'_>) -> Self {
        let mut scope = scope;
        if let Entry::Tunnel(name) | Entry::Lsps(name) = entry
            && let Some(pair) = Pair::of(name, old, new)
        {
            if matches!(entry, Entry::Tunnel(_))
                && pair.has_same_state()
                && let Some(change) = Self::of_plain_leaves(entry, old, new)
            {
                return change;
            }
            scope.skips_routes = pair.has_same_routes();
        }
        Self {
            before: old.render(entry, scope),
            after: new.render(entry, scope),
        }
    }

    /// `None` unless the configurations differ only in leaves on which nothing else depends.
    fn of_plain_leaves(entry: &Entry, old: World<'_>, new: World<'_>) -> Option<Self> {
        let path = entry.path();
        let before = tree::lookup(old.config, &path)?;
        let after = tree::lookup(new.config, &path)?;
        let only_in = |one: &Container, other: &Container| {
            let differs = |(schema, node): &&(SchemaId, Node)| other.get(*schema) != Some(node);
            let leaves: Vec<_> = one.children().iter().filter(differs).cloned().collect();
            leaves.iter().all(|(schema, _)| is_plain(*schema)).then(|| {
                let path = path.clone();
                let data = Container::from_children(leaves);
                vec![Fragment { path, data }]
            })
        };
        Some(Self {
            before: only_in(before, after)?,
            after: only_in(after, before)?,
        })
    }
}

/// Of a tunnel's own leaves, only those with a default are inherited by its paths or are named in a
/// condition.
fn is_plain(schema: SchemaId) -> bool {
    schema.kind == Kind::Leaf && schema.default_value().is_none() && schema.cases.is_empty()
}

/// Two versions of a tunnel, on one version of its network.
struct Pair<'a> {
    old: &'a Tunnel,
    new: &'a Tunnel,
    topology: &'a Topology,
}

impl<'a> Pair<'a> {
    fn of(name: &Name, old: World<'a>, new: World<'a>) -> Option<Self> {
        let version_in = |world: World<'a>| {
            let tunnel = world.state.tunnels.get(name)?;
            Some((&**tunnel, &world.state.network_of(tunnel)?.topology))
        };
        let (old, former_topology) = version_in(old)?;
        let (new, topology) = version_in(new)?;
        Arc::ptr_eq(former_topology, topology).then_some(Self { old, new, topology })
    }

    /// Why a tunnel makes no link depends on another network too.
    fn has_same_state(&self) -> bool {
        std::ptr::eq(self.old, self.new) && self.new.spec.link.is_none()
    }

    fn has_same_routes(&self) -> bool {
        let (old, new) = (&self.old.spec.paths, &self.new.spec.paths);
        self.old.status.paths == self.new.status.paths
            && old.len() == new.len()
            && old
                .iter()
                .zip(new)
                .all(|(old, new)| self.shows_alike(old, new))
    }

    /// Whether the properties of the two paths are the same, if their routes are.
    fn shows_alike(&self, old: &PathSpec, new: &PathSpec) -> bool {
        let held = self.new.status.of(new).into_iter();
        let mut routes = held.flat_map(|held| held.connections());
        old.name == new.name
            && old.role == new.role
            && old.reverse_name == new.reverse_name
            && old.fallback() == new.fallback()
            && old.request.wdm.margin == new.request.wdm.margin
            && routes.all(|route| {
                self.old.disjointness(old, route, self.topology)
                    == self.new.disjointness(new, route, self.topology)
            })
    }
}
