//! Finding, setting and merging nodes by a resolved path.
//!
//! A change copies only the containers on its path. Those that it leaves empty are removed.

use super::data::{Container, List, Node};
use super::path::Step;
use super::schema::SchemaId;

/// The container or list entry at `path`.
pub fn lookup<'a>(root: &'a Container, path: &[Step]) -> Option<&'a Container> {
    path.iter().try_fold(root, |at, step| match &step.key {
        Some(key) => at.list(step.schema)?.get(key),
        None => at.container(step.schema),
    })
}

/// Makes `node` the content of `path`, or removes what is there.
pub fn put(root: &mut Container, path: &[Step], node: Option<Node>) {
    let change = node.map_or(Change::Remove, Change::Set);
    change.apply_to_container(root, path);
}

/// Merges `node` into `path`. A leaf-list is one value, and is replaced.
pub fn graft(root: &mut Container, path: &[Step], node: Node) {
    Change::Merge(node).apply_to_container(root, path);
}

enum Change {
    Set(Node),
    Merge(Node),
    Remove,
}

impl Change {
    fn apply_to_container(self, container: &mut Container, path: &[Step]) {
        let Some((step, rest)) = path.split_first() else {
            let old = Node::Container(std::mem::take(container));
            if let Some(Node::Container(new)) = self.result(SchemaId::ROOT, Some(old)) {
                *container = new;
            }
            return;
        };
        let new = match &step.key {
            None => self.apply_to_node(container.remove(step.schema), step, rest),
            Some(key) => {
                let mut list = container.take_list(step.schema);
                let old = list.get(key).cloned().map(Node::Container);
                match self.apply_to_node(old, step, rest) {
                    Some(Node::Container(entry)) => list.insert(step.schema, key.clone(), entry),
                    _ => list.remove(key),
                }
                Some(Node::List(list))
            }
        };
        if let Some(new) = new
            && !new.is_void(step.schema)
        {
            container.remove_rivals_of(step.schema);
            container.insert(step.schema, new);
        }
    }

    /// What becomes of `old`, the node at `step`, when the change is made `rest` below it.
    fn apply_to_node(self, old: Option<Node>, step: &Step, rest: &[Step]) -> Option<Node> {
        if rest.is_empty() {
            return self.result(step.schema, old);
        }
        let mut inner = match (old, &step.key) {
            (Some(Node::Container(old)), _) => old,
            _ if matches!(self, Self::Remove) => return None,
            (_, Some(key)) => Container::with_keys(step.schema, key),
            (_, None) => Container::default(),
        };
        self.apply_to_container(&mut inner, rest);
        Some(Node::Container(inner))
    }

    fn result(self, schema: SchemaId, old: Option<Node>) -> Option<Node> {
        match self {
            Self::Set(new) => Some(new),
            Self::Merge(new) => Some(merged(schema, old, new)),
            Self::Remove => None,
        }
    }
}

/// `new`, laid over `old`.
pub fn merged(schema: SchemaId, old: Option<Node>, new: Node) -> Node {
    match (old, new) {
        (Some(Node::Container(old)), Node::Container(new)) => {
            Node::Container(merged_children(old, &new))
        }
        (Some(Node::List(mut list)), Node::List(new)) => {
            for (key, entry) in new.iter() {
                let entry = match list.get(key) {
                    Some(known) => merged_children(known.clone(), entry),
                    None => entry.clone(),
                };
                list.insert(schema, key.clone(), entry);
            }
            Node::List(list)
        }
        (_, new) => new,
    }
}

/// `data` as the content of `place`, without what has no namesake there.
pub fn transplanted(data: &Container, place: SchemaId) -> Container {
    let mut copy = Container::default();
    for (schema, node) in data.children() {
        let mut namesakes = place.children_called(schema.node().name);
        let Some(target) = namesakes.find(|own| own.module_name() == schema.module_name()) else {
            continue;
        };
        let node = match node {
            Node::Container(inner) => Node::Container(transplanted(inner, target)),
            Node::List(list) => {
                let entries = list.iter();
                let moved = entries.map(|(key, entry)| (key.clone(), transplanted(entry, target)));
                Node::List(List::from_entries(target, moved.collect()))
            }
            leaf => leaf.clone(),
        };
        copy.insert(target, node);
    }
    copy
}

fn merged_children(mut old: Container, new: &Container) -> Container {
    for (schema, node) in new.children() {
        let node = merged(*schema, old.remove(*schema), node.clone());
        old.remove_rivals_of(*schema);
        old.insert(*schema, node);
    }
    old
}
