//! Immutable nodes that share structure, so that a copy is cheap and an edit costs what it changes.

use std::sync::Arc;

use imbl::OrdMap;
use imbl::ordmap::DiffItem;
use smallvec::SmallVec;

use super::schema::SchemaId;
use super::value::Value;

/// The values of a list's keys. An entry of a list without keys has its position.
pub type Key = SmallVec<[Value; 1]>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Node {
    Leaf(Value),
    LeafList(Arc<[Value]>),
    Container(Container),
    List(List),
}

impl Node {
    pub fn as_container(&self) -> Option<&Container> {
        if let Self::Container(container) = self {
            Some(container)
        } else {
            None
        }
    }

    pub fn as_list(&self) -> Option<&List> {
        if let Self::List(list) = self {
            Some(list)
        } else {
            None
        }
    }

    pub fn values(&self) -> &[Value] {
        match self {
            Self::Leaf(value) => std::slice::from_ref(value),
            Self::LeafList(values) => values,
            _ => &[],
        }
    }

    /// Whether the node says nothing, and so is left out of the tree.
    pub fn is_void(&self, schema: SchemaId) -> bool {
        match self {
            Self::Leaf(_) => false,
            Self::LeafList(values) => values.is_empty(),
            Self::Container(container) => {
                container.is_empty() && schema.kind == super::Kind::Container && !schema.presence
            }
            Self::List(list) => list.is_empty(),
        }
    }
}

/// A container or a list entry. Children are in schema order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Container(Arc<Vec<(SchemaId, Node)>>);

impl Container {
    pub fn from_children(mut children: Vec<(SchemaId, Node)>) -> Self {
        children.sort_by_key(|(schema, _)| *schema);
        Self(Arc::new(children))
    }

    /// A new list entry, with nothing but its keys.
    pub fn with_keys(list: SchemaId, key: &Key) -> Self {
        Self::from_children(
            list.keys
                .iter()
                .copied()
                .zip(key.iter().cloned().map(Node::Leaf))
                .collect(),
        )
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn children(&self) -> &[(SchemaId, Node)] {
        &self.0
    }

    fn position(&self, schema: SchemaId) -> Result<usize, usize> {
        self.0.binary_search_by_key(&schema, |(id, _)| *id)
    }

    pub fn get(&self, schema: SchemaId) -> Option<&Node> {
        self.position(schema).ok().map(|at| &self.0[at].1)
    }

    pub fn container(&self, schema: SchemaId) -> Option<&Self> {
        self.get(schema)?.as_container()
    }

    pub fn list(&self, schema: SchemaId) -> Option<&List> {
        self.get(schema)?.as_list()
    }

    /// Sets a child, or removes it if it is void.
    pub fn insert(&mut self, schema: SchemaId, node: Node) {
        if node.is_void(schema) {
            self.remove(schema);
            return;
        }
        let position = self.position(schema);
        let children = Arc::make_mut(&mut self.0);
        match position {
            Ok(at) => children[at].1 = node,
            Err(at) => children.insert(at, (schema, node)),
        }
    }

    pub fn remove(&mut self, schema: SchemaId) -> Option<Node> {
        let at = self.position(schema).ok()?;
        Some(Arc::make_mut(&mut self.0).remove(at).1)
    }

    /// RFC 7950, section 7.9: creating a node of one case deletes those of the others.
    pub fn remove_rivals_of(&mut self, schema: SchemaId) {
        if !schema.cases.is_empty() && self.0.iter().any(|(id, _)| id.excludes(schema)) {
            Arc::make_mut(&mut self.0).retain(|(id, _)| !id.excludes(schema));
        }
    }

    pub fn key(&self, list: SchemaId) -> Option<Key> {
        list.keys
            .iter()
            .map(|key| self.get(*key)?.values().first().cloned())
            .collect()
    }
}

const LONGEST_SHORT_LIST: usize = 32;

/// Entries in key order, or as they came where the list is ordered by the user.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum List {
    Short(Arc<Vec<(Key, Container)>>),
    Long(OrdMap<Key, Container>),
}

impl Default for List {
    fn default() -> Self {
        Self::Short(Arc::default())
    }
}

impl List {
    /// `entries` have distinct keys.
    pub fn from_entries(schema: SchemaId, mut entries: Vec<(Key, Container)>) -> Self {
        if !schema.user_ordered {
            if entries.len() > LONGEST_SHORT_LIST {
                return Self::Long(entries.into_iter().collect());
            }
            entries.sort_by(|a, b| a.0.cmp(&b.0));
        }
        Self::Short(Arc::new(entries))
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Short(entries) => entries.len(),
            Self::Long(entries) => entries.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn get(&self, key: &Key) -> Option<&Container> {
        match self {
            Self::Short(entries) => entries
                .iter()
                .find(|entry| entry.0 == *key)
                .map(|entry| &entry.1),
            Self::Long(entries) => entries.get(key),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Key, &Container)> {
        let (short, long) = match self {
            Self::Short(entries) => (&entries[..], None),
            Self::Long(entries) => (&[][..], Some(entries.iter())),
        };
        short
            .iter()
            .map(|(key, entry)| (key, entry))
            .chain(long.into_iter().flatten())
    }

    pub fn insert(&mut self, schema: SchemaId, key: Key, entry: Container) {
        match self {
            Self::Long(entries) => drop(entries.insert(key, entry)),
            Self::Short(entries) => {
                let entries = Arc::make_mut(entries);
                let position = match schema.user_ordered {
                    true => entries
                        .iter()
                        .position(|known| known.0 == key)
                        .ok_or(entries.len()),
                    false => entries.binary_search_by(|known| known.0.cmp(&key)),
                };
                match position {
                    Ok(at) => entries[at].1 = entry,
                    Err(at) => entries.insert(at, (key, entry)),
                }
                if entries.len() > LONGEST_SHORT_LIST && !schema.user_ordered {
                    *self = Self::from_entries(schema, std::mem::take(entries));
                }
            }
        }
    }

    pub fn remove(&mut self, key: &Key) {
        match self {
            Self::Short(entries) => Arc::make_mut(entries).retain(|entry| entry.0 != *key),
            Self::Long(entries) => drop(entries.remove(key)),
        }
    }

    /// The entries that differ, each as it was and as it is. Shared structure is skipped.
    pub fn changes<'a>(
        old: Option<&'a Self>,
        new: Option<&'a Self>,
    ) -> Vec<(&'a Key, Option<&'a Container>, Option<&'a Container>)> {
        if let (Some(Self::Long(old)), Some(Self::Long(new))) = (old, new) {
            let change = |item| match item {
                DiffItem::Add(key, entry) => (key, None, Some(entry)),
                DiffItem::Update { old, new } => (new.0, Some(old.1), Some(new.1)),
                DiffItem::Remove(key, entry) => (key, Some(entry), None),
            };
            return old.diff(new).map(change).collect();
        }
        let entries = |list: Option<&'a Self>| list.into_iter().flat_map(Self::iter);
        let removed = entries(old)
            .filter(|(key, _)| new.and_then(|list| list.get(key)).is_none())
            .map(|(key, entry)| (key, Some(entry), None));
        let kept =
            entries(new).map(|(key, entry)| (key, old.and_then(|list| list.get(key)), Some(entry)));
        removed
            .chain(kept.filter(|(_, old, new)| old != new))
            .collect()
    }
}
