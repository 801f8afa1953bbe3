//! Which leaves a reader wants: by kind of data, by module and by depth.

use super::data::{Container, List, Node};
use super::schema::SchemaId;
use super::value::Value;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum DataKind {
    #[default]
    All,
    Config,
    State,
}

/// What a Get or a Subscribe asks for, beside its paths. The default passes everything.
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
        let is_of_kind = match self.kind {
            DataKind::All => true,
            DataKind::Config => !schema.state,
            DataKind::State => schema.state,
        };
        if self.modules.is_empty() {
            return is_of_kind;
        }
        is_of_kind
            && self.modules.contains(&schema.module_name())
            && node.values().iter().all(|value| self.knows(value))
    }

    /// A client cannot be sent an identity of a module that it has not asked for. A module of
    /// types has no nodes, and comes with whichever module imports it.
    fn knows(&self, value: &Value) -> bool {
        let Value::Identity(name) = value else {
            return true;
        };
        let module = name.split(':').next().unwrap_or(name);
        module.ends_with("-types") || self.modules.contains(&module)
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
                let kept = List::from_entries(schema, entries.collect());
                (!kept.is_empty()).then_some(Node::List(kept))
            }
            leaf => self.admits(schema, leaf).then(|| leaf.clone()),
        }
    }

    fn container(&self, schema: SchemaId, data: &Container, depth: u32) -> Option<Container> {
        let below = depth.checked_sub(1)?;
        let mut kept = Vec::new();
        for (child, node) in data.children() {
            if self.may_admit(*child)
                && let Some(node) = self.node(*child, node, below)
            {
                kept.push((*child, node));
            }
        }
        let speaks_for_itself =
            || schema.presence && self.admits(schema, &Node::Container(Container::default()));
        if kept.is_empty() && !speaks_for_itself() {
            return None;
        }
        let mut kept = Container::from_children(kept);
        for key in &schema.keys {
            if let Some(value) = data.get(*key) {
                kept.insert(*key, value.clone());
            }
        }
        Some(kept)
    }
}
