//! Immutable nodes that share structure, so that a copy is cheap and an edit costs what it
//! changes.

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

    /// About the bytes that it takes, with its place in its parent.
    fn weight(&self) -> usize {
        let content = match self {
            Self::Container(container) => container.weight(),
            Self::List(list) => {
                let of_entry = |entry: &Container| size_of::<(Key, Container)>() + entry.weight();
                list.iter().map(|(_, entry)| of_entry(entry)).sum()
            }
            leaf => leaf.values().iter().map(Value::weight).sum(),
        };
        size_of::<(SchemaId, Self)>() + content
    }

    /// Whether the node says nothing, and so is left out of the tree.
    pub fn is_void(&self, schema: SchemaId) -> bool {
        match self {
            Self::Leaf(_) => false,
            Self::LeafList(values) => values.is_empty(),
            Self::Container(container) => container.is_empty() && schema.is_implied(),
            Self::List(list) => list.is_empty(),
        }
    }
}

/// The counts of its `Arc`, its vector, and what the allocator rounds them up by.
const CONTAINER_BYTES: usize = 48;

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
        let leaves = key.iter().cloned().map(Node::Leaf);
        Self::from_children(list.keys.iter().copied().zip(leaves).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether one is an unchanged copy of the other.
    pub fn is_shared_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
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

    /// A child container, made if need be. The caller must leave something in it, unless it has
    /// presence.
    pub(super) fn container_mut(&mut self, schema: SchemaId) -> &mut Self {
        let position = self.position(schema);
        let children = Arc::make_mut(&mut self.0);
        let at = position.unwrap_or_else(|at| {
            children.insert(at, (schema, Node::Container(Self::default())));
            at
        });
        match &mut children[at].1 {
            Node::Container(child) => child,
            _ => unreachable!("the accessors lead only through containers"),
        }
    }

    /// The same for a list.
    pub fn take_list(&mut self, schema: SchemaId) -> List {
        match self.remove(schema) {
            Some(Node::List(list)) => list,
            _ => List::default(),
        }
    }

    /// RFC 7950, section 7.9: creating a node of one case deletes those of the others.
    pub fn remove_rivals_of(&mut self, schema: SchemaId) {
        if !schema.cases.is_empty() && self.0.iter().any(|(id, _)| id.excludes(schema)) {
            Arc::make_mut(&mut self.0).retain(|(id, _)| !id.excludes(schema));
        }
    }

    /// About the bytes that it takes, with all that is in it.
    pub fn weight(&self) -> usize {
        let children = self.0.iter().map(|(_, node)| node.weight());
        CONTAINER_BYTES + children.sum::<usize>()
    }

    /// The key of an entry of `list`. `None` if one of its key leaves is missing.
    pub fn key(&self, list: SchemaId) -> Option<Key> {
        list.keys
            .iter()
            .map(|key| self.get(*key)?.values().first().cloned())
            .collect()
    }
}

/// Up to this length a vector is smaller and quicker than a persistent map.
const MAX_SHORT_LIST: usize = 32;

/// An entry that differs between two versions of a list. It is absent from at most one.
pub struct EntryChange<'a> {
    pub key: &'a Key,
    pub old: Option<&'a Container>,
    pub new: Option<&'a Container>,
}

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
            if entries.len() > MAX_SHORT_LIST {
                return Self::Long(entries.into_iter().collect());
            }
            entries.sort_by(|(a, _), (b, _)| a.cmp(b));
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
            Self::Short(entries) => {
                let (_, entry) = entries.iter().find(|(known, _)| known == key)?;
                Some(entry)
            }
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

    /// Adds an entry, or replaces the one with its key.
    pub fn insert(&mut self, schema: SchemaId, key: Key, entry: Container) {
        let entries = match self {
            Self::Short(entries) => Arc::make_mut(entries),
            Self::Long(entries) => {
                entries.insert(key, entry);
                return;
            }
        };
        let position = if schema.user_ordered {
            let found = entries.iter().position(|(known, _)| *known == key);
            found.ok_or(entries.len())
        } else {
            entries.binary_search_by(|(known, _)| known.cmp(&key))
        };
        match position {
            Ok(at) => entries[at] = (key, entry),
            Err(at) => entries.insert(at, (key, entry)),
        }
        if entries.len() > MAX_SHORT_LIST && !schema.user_ordered {
            *self = Self::from_entries(schema, std::mem::take(entries));
        }
    }

    pub fn remove(&mut self, key: &Key) {
        match self {
            Self::Short(entries) => Arc::make_mut(entries).retain(|(known, _)| known != key),
            Self::Long(entries) => {
                entries.remove(key);
            }
        }
    }

    /// The entries that differ. Shared structure is skipped, so this costs what has changed.
    pub fn changes<'a>(old: Option<&'a Self>, new: Option<&'a Self>) -> Vec<EntryChange<'a>> {
        let mut changes = Vec::new();
        let mut note = |key, old, new| changes.push(EntryChange { key, old, new });
        if let (Some(Self::Long(old)), Some(Self::Long(new))) = (old, new) {
            for item in old.diff(new) {
                match item {
                    DiffItem::Add(key, entry) => note(key, None, Some(entry)),
                    DiffItem::Remove(key, entry) => note(key, Some(entry), None),
                    DiffItem::Update {
                        old: (_, before),
                        new: (key, after),
                    } => note(key, Some(before), Some(after)),
                }
            }
            return changes;
        }
        for (key, entry) in old.into_iter().flat_map(Self::iter) {
            if new.and_then(|new| new.get(key)).is_none() {
                note(key, Some(entry), None);
            }
        }
        for (key, entry) in new.into_iter().flat_map(Self::iter) {
            let before = old.and_then(|old| old.get(key));
            if before != Some(entry) {
                note(key, before, Some(entry));
            }
        }
        changes
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::collection::btree_map;
    use proptest::prelude::*;

    use super::*;
    use crate::laws;
    use crate::tree::fixtures::schema_at;

    fn key(number: u64) -> Key {
        Key::from_elem(Value::Uint(number), 1)
    }

    /// Each entry has one flag.
    fn list_of(flags: &BTreeMap<u64, bool>) -> List {
        let schema = schema_at("te/tunnels/tunnel");
        let leaf = schema_at("te/tunnels/tunnel/bidirectional");
        let mut list = List::default();
        for (number, flag) in flags.iter().rev() {
            let entry = Container::from_children(vec![(leaf, Node::Leaf(Value::Bool(*flag)))]);
            list.insert(schema, key(*number), entry);
        }
        list
    }

    proptest! {
        #![proptest_config(laws::config())]

        #[test]
        fn short_and_long_lists_behave_as_one_map(
            old in btree_map(0u64..80, any::<bool>(), 0..60),
            new in btree_map(0u64..80, any::<bool>(), 0..60),
        ) {
            let before = list_of(&old);
            let after = list_of(&new);
            let keys = after.iter().map(|(key, _)| key.clone());
            prop_assert!(keys.eq(new.keys().copied().map(key)));

            let changes = List::changes(Some(&before), Some(&after));
            let mut changed: Vec<Key> = changes.iter().map(|change| change.key.clone()).collect();
            changed.sort();
            let differing = (0..80).filter(|number| old.get(number) != new.get(number));
            prop_assert_eq!(changed, differing.map(key).collect::<Vec<_>>());
        }
    }
}
