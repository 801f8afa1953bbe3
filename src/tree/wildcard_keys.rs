//! Refuses a list entry whose key a path would read as a wildcard.
//!
//! No path can name such an entry, so a delete that was meant for it would remove its whole list.

use super::data::{Container, List, Node};
use super::error::Error;
use super::path::{ANY_KEY, Step};
use super::schema::SchemaId;

/// Checks the entries that `new` has and `old` lacks. Those that an earlier release has stored may
/// stay, so that their lists can be written back.
pub fn check_new_keys(old: &Container, new: &Container) -> Result<(), Error> {
    check_container(Some(old), new)
}

fn check_container(old: Option<&Container>, new: &Container) -> Result<(), Error> {
    if old.is_some_and(|old| old.is_shared_with(new)) {
        return Ok(());
    }
    for (child, node) in new.children() {
        match node {
            Node::Container(inner) => {
                check_container(old.and_then(|old| old.container(*child)), inner)
                    .map_err(|error| error.below(Step::node(*child)))?;
            }
            Node::List(list) => check_list(*child, old.and_then(|old| old.list(*child)), list)?,
            Node::Leaf(_) | Node::LeafList(_) => {}
        }
    }
    Ok(())
}

fn check_list(schema: SchemaId, old: Option<&List>, new: &List) -> Result<(), Error> {
    for change in List::changes(old, Some(new)) {
        let Some(entry) = change.new else { continue };
        let in_entry = |error: Error| error.below(Step::entry(schema, change.key.clone()));
        let is_wildcard = change
            .key
            .iter()
            .any(|value| value.as_str() == Some(ANY_KEY));
        if is_wildcard && change.old.is_none() {
            let why = format!("{ANY_KEY} cannot be a key: in a path it means every entry");
            return Err(in_entry(Error::invalid(why)));
        }
        check_container(change.old, entry).map_err(in_entry)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::tree::fixtures::tree;

    fn tunnels(entries: Value) -> Container {
        tree(&json!({"te": {"tunnels": {"tunnel": entries}}}))
    }

    #[test]
    fn a_new_wildcard_key_is_refused_at_any_depth() {
        let paths = json!({"primary-path": [{"name": "*"}]});
        let new = tunnels(json!([{"name": "a*", "primary-paths": paths}]));
        let error = check_new_keys(&tunnels(json!([{"name": "a*"}])), &new).unwrap_err();
        assert_eq!(
            error.path,
            "/ietf-te:te/tunnels/tunnel[name=a*]/primary-paths/primary-path[name=*]"
        );
    }

    #[test]
    fn a_stored_wildcard_key_may_stay_be_edited_or_go() {
        let old = tunnels(json!([{"name": "*"}, {"name": "a"}]));
        for entries in [json!([{"name": "*", "color": 1}]), json!([{"name": "a"}])] {
            assert_eq!(check_new_keys(&old, &tunnels(entries)), Ok(()));
        }
    }
}
