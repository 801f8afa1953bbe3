//! Removes the defaults that a client has written back, once their `when` is false.
//!
//! Get returns `co-routed: false` for a bidirectional tunnel. A client that makes the tunnel
//! unidirectional never chose that leaf, so it must not be refused for it. Any other value under a
//! false condition is left for `validate` to refuse.

use smallvec::SmallVec;

use super::data::{Container, List, Node};
use super::schema::SchemaId;
use super::validate::DEEPEST_INDEPENDENT_LIST;
use super::xpath::Context;

/// Looks only at the entries of `new` that differ from `old`.
pub fn remove_unused_defaults(old: &Container, new: &mut Container) {
    if let Some(pruned) = prune(Some(old), new, &[]) {
        *new = pruned;
    }
}

/// `None` if there is nothing to remove.
fn prune(old: Option<&Container>, new: &Container, above: &[&Container]) -> Option<Container> {
    let mut ancestors = SmallVec::<[&Container; 16]>::from_slice(above);
    ancestors.push(new);
    let mut pruned: Option<Container> = None;
    for (child, node) in new.children() {
        if is_unused_default(*child, node, &ancestors) {
            pruned.get_or_insert_with(|| new.clone()).remove(*child);
            continue;
        }
        let replacement = match node {
            Node::Container(inner) => {
                let before = old.and_then(|old| old.container(*child));
                prune(before, inner, &ancestors).map(Node::Container)
            }
            Node::List(list) => {
                let before = old.and_then(|old| old.list(*child));
                prune_list(*child, before, list, &ancestors).map(Node::List)
            }
            Node::Leaf(_) | Node::LeafList(_) => None,
        };
        if let Some(replacement) = replacement {
            let parent = pruned.get_or_insert_with(|| new.clone());
            parent.insert(*child, replacement);
        }
    }
    pruned
}

fn prune_list(
    schema: SchemaId,
    old: Option<&List>,
    new: &List,
    ancestors: &[&Container],
) -> Option<List> {
    // The condition of an unchanged entry may test a leaf outside it, unless it stands alone.
    let old = old.filter(|_| ancestors.len() <= DEEPEST_INDEPENDENT_LIST);
    let mut pruned: Option<List> = None;
    for change in List::changes(old, Some(new)) {
        if let Some(entry) = change.new
            && let Some(entry) = prune(change.old, entry, ancestors)
        {
            let list = pruned.get_or_insert_with(|| new.clone());
            list.insert(schema, change.key.clone(), entry);
        }
    }
    pruned
}

fn is_unused_default(schema: SchemaId, node: &Node, ancestors: &[&Container]) -> bool {
    let context = Context {
        ancestors,
        node: Some(node),
    };
    let is_unused = schema
        .when
        .as_ref()
        .is_some_and(|rule| !rule.holds(context));
    is_unused && has_only_defaults(schema, node)
}

fn has_only_defaults(schema: SchemaId, node: &Node) -> bool {
    match node {
        Node::Leaf(value) => schema.default_value() == Some(value),
        Node::Container(inner) => {
            let mut children = inner.children().iter();
            schema.is_implied() && children.all(|(child, node)| has_only_defaults(*child, node))
        }
        Node::LeafList(_) | Node::List(_) => false,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::tree::fixtures::tree;

    fn config(is_bidirectional: bool, mut path: Value) -> Container {
        path["name"] = json!("p");
        tree(&json!({"te": {"tunnels": {"tunnel": [{
            "name": "t",
            "bidirectional": is_bidirectional,
            "primary-paths": {"primary-path": [path]},
        }]}}}))
    }

    /// What is left of a path when its tunnel becomes unidirectional.
    fn made_unidirectional(path: Value) -> Container {
        let mut new = config(false, path.clone());
        remove_unused_defaults(&config(true, path), &mut new);
        new
    }

    #[test]
    fn a_default_goes_when_its_condition_becomes_false() {
        let path = json!({
            "preference": 1,
            "co-routed": false,
            "primary-reverse-path": {"use-path-computation": true},
        });
        let expected = config(false, json!({"preference": 1}));
        assert_eq!(made_unidirectional(path), expected);
    }

    #[test]
    fn any_other_value_stays_to_be_refused() {
        let path = json!({
            "co-routed": true,
            "primary-reverse-path": {"use-path-computation": true, "lockdown": [null]},
        });
        assert_eq!(made_unidirectional(path.clone()), config(false, path));
    }
}
