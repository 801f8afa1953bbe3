//! Which leaves a reader wants: by kind of data, by module and by depth.

use super::data::{Container, List, Node};
use super::schema::{SchemaId, modules};
use super::value::Value;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum DataKind {
    #[default]
    All,
    Config,
    State,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Filter {
    pub kind: DataKind,
    /// Empty means all.
    pub modules: Vec<&'static str>,
    /// Levels of children below the requested node. Level 1 is its own leaves.
    pub depth: u32,
}

impl Default for Filter {
    fn default() -> Self {
        Self {
            kind: DataKind::All,
            modules: Vec::new(),
            depth: u32::MAX,
        }
    }
}

impl Filter {
    /// Whether anything at or below `schema` can pass.
    pub fn may_admit(&self, schema: SchemaId) -> bool {
        match self.kind {
            DataKind::All => true,
            DataKind::Config => !schema.state,
            DataKind::State => schema.holds_state,
        }
    }

    /// Whether a leaf, a leaf-list or a presence container passes.
    pub fn admits(&self, schema: SchemaId, node: &Node) -> bool {
        let is_wanted = |module: &str| self.modules.contains(&module);
        // A module of types has no nodes, and comes with whichever module imports it.
        let is_known = |value: &Value| match value {
            Value::Identity(name) => name
                .split_once(':')
                .is_none_or(|(module, _)| module.ends_with("-types") || is_wanted(module)),
            _ => true,
        };
        let is_of_kind =
            self.kind == DataKind::All || schema.state == (self.kind == DataKind::State);
        is_of_kind
            && (self.modules.is_empty()
                || (is_wanted(modules()[usize::from(schema.module)].name)
                    && node.values().iter().all(is_known)))
    }

    /// What passes of a requested node. An entry keeps its keys if it keeps anything.
    pub fn apply(&self, schema: SchemaId, node: &Node) -> Option<Node> {
        if *self == Self::default() {
            Some(node.clone())
        } else {
            self.node(schema, node, self.depth)
        }
    }

    fn node(&self, schema: SchemaId, node: &Node, depth: u32) -> Option<Node> {
        match node {
            Node::Container(inner) => self.container(schema, inner, depth).map(Node::Container),
            Node::List(list) => {
                let entries = list.iter().filter_map(|(key, entry)| {
                    Some((key.clone(), self.container(schema, entry, depth)?))
                });
                Some(Node::List(List::from_entries(schema, entries.collect())))
                    .filter(|list| !list.is_void(schema))
            }
            leaf => self.admits(schema, leaf).then(|| leaf.clone()),
        }
    }

    fn container(&self, schema: SchemaId, data: &Container, depth: u32) -> Option<Container> {
        let below = depth.checked_sub(1)?;
        let wanted = data
            .children()
            .iter()
            .filter(|(child, _)| self.may_admit(*child));
        let kept: Vec<_> = wanted
            .filter_map(|(child, node)| Some((*child, self.node(*child, node, below)?)))
            .collect();
        if kept.is_empty()
            && !(schema.presence && self.admits(schema, &Node::Container(Container::default())))
        {
            return None;
        }
        let mut kept = Container::from_children(kept);
        for (key, value) in schema
            .keys
            .iter()
            .filter_map(|key| Some((*key, data.get(*key)?)))
        {
            kept.insert(key, value.clone());
        }
        Some(kept)
    }
}
