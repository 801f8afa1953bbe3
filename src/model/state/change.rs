//! An entry before and after a commit, without what is known to be the same in both.

use std::sync::Arc;

use super::scope::Scope;
use super::summary;
use super::world::World;
use crate::control::{PathSpec, Tunnel};
use crate::model::entry::Entry;
use crate::network::{Name, Topology};
use crate::tree::{self, Container, Fragment, Kind, Node, SchemaId, View};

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
        if let Entry::Summary(name) = entry
            && Pair::of(name, old, new).is_some_and(|pair| pair.is_same_tunnel())
        {
            // Only its neighbours or its readings have changed.
            let [before, after] = [old, new].map(|world| world.state.measurements.latest.get(name));
            let has_new_readings = before != after;
            return Self {
                before: summary::render_live(old.state, name, has_new_readings, scope),
                after: summary::render_live(new.state, name, has_new_readings, scope),
            };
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
        let children = before.children().iter().chain(after.children());
        let mut changed: Vec<SchemaId> = children.map(|(schema, _)| *schema).collect();
        changed.retain(|schema| before.get(*schema) != after.get(*schema));
        changed.sort_unstable();
        changed.dedup();
        if !changed.iter().copied().all(is_plain) {
            return None;
        }

        let shown_of = |config: &Container| {
            let leaves = changed.iter().filter_map(|&schema| {
                let default = || schema.default_value().cloned().map(Node::Leaf);
                Some((schema, config.get(schema).cloned().or_else(default)?))
            });
            let path = path.clone();
            let data = Container::from_children(leaves.collect());
            vec![Fragment { path, data }]
        };
        Some(Self {
            before: shown_of(before),
            after: shown_of(after),
        })
    }
}

/// Whether it is a leaf of a tunnel that neither decides nor follows how another node is shown.
fn is_plain(schema: SchemaId) -> bool {
    let tunnel = View::of_schema().te().tunnels().tunnel().blank();
    // Paths inherit the first three, and the last is the condition of their reverse directions.
    let deciding = [
        tunnel.setup_priority().schema(),
        tunnel.hold_priority().schema(),
        tunnel.link_protection().schema(),
        tunnel.bidirectional().schema(),
    ];
    schema.kind == Kind::Leaf
        && schema.when.is_none()
        && schema.cases.is_empty()
        && !deciding.contains(&schema)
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

    fn is_same_tunnel(&self) -> bool {
        std::ptr::eq(self.old, self.new)
    }

    /// Why a tunnel makes no link depends on another network too.
    fn has_same_state(&self) -> bool {
        self.is_same_tunnel() && self.new.spec.link.is_none()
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

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::control::{self, Event, Pace, State, Time};
    use crate::model::{changed_configuration, read_changes};
    use crate::tree::fixtures::{document, tree};
    use crate::tree::{DataKind, Dialect, Pattern};

    fn config(mut tunnel: Value) -> Container {
        let link = json!({
            "link-id": "A-B",
            "source": {"source-node": "A"},
            "destination": {"dest-node": "B"},
        });
        let nodes = json!([{"node-id": "A"}, {"node-id": "B"}]);
        tunnel["name"] = json!("t");
        tunnel["source"] = nodes[0].clone();
        tunnel["destination"] = nodes[1].clone();
        tree(&json!({
            "networks": {"network": [{"network-id": "net", "node": nodes, "link": [link]}]},
            "te": {"tunnels": {"tunnel": [tunnel]}},
        }))
    }

    fn step(state: &State, old: &Container, new: &Container) -> State {
        let changes = read_changes(new, &changed_configuration(old, new), state).unwrap();
        let event = Event::Configure(changes);
        let transition = control::step(state, event, Time::default(), Pace::UNHURRIED);
        transition.unwrap().state
    }

    /// What is rendered of a tunnel that is up, before and after it gets these members.
    fn rendered(members: Value) -> [Value; 2] {
        let configs = [config(json!({})), config(members)];
        let first = step(&State::default(), &Container::default(), &configs[0]);
        let second = step(&first, &configs[0], &configs[1]);
        let world = |config, state| World {
            config,
            state,
            host_name: "",
        };
        let (old, new) = (world(&configs[0], &first), world(&configs[1], &second));

        let everything = Pattern::compile(&[]).unwrap();
        let scope = Scope::new(&everything.templates, DataKind::All);
        let change = Change::of(&Entry::Tunnel("t".into()), old, new, scope);
        [change.before, change.after].map(|own| document(&own[0].data, Dialect::Plain))
    }

    #[test]
    fn a_new_description_renders_only_itself_and_its_default() {
        let expected = ["None", "new"].map(|text| json!({"description": text}));
        assert_eq!(rendered(json!({"description": "new"})), expected);
    }

    #[test]
    fn routes_are_rendered_only_if_an_edit_may_have_changed_their_properties() {
        let has_routes = |members| {
            let [_, after] = rendered(members);
            after.to_string().contains("computed-paths-properties")
        };
        assert!(!has_routes(json!({"reoptimize-timer": 60})));
        assert!(has_routes(json!({"wdm-constraint": {"gsnr-margin": 1}})));
    }
}
