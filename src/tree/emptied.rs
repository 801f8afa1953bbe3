//! The leaf-lists that an update empties.
//!
//! An update of a leaf-list replaces it, so `[]` removes it. A tree holds no empty leaf-list, so
//! the decoded value cannot say that, and the paths are found in the JSON.

use super::decode::key_of;
use super::json::Json;
use super::path::Step;
use super::schema::{Kind, SchemaId};

/// `json` is a valid value for `path`.
pub fn emptied_leaf_lists(path: &[Step], json: &Json<'_>) -> Vec<Vec<Step>> {
    let mut found = Vec::new();
    if has_empty_array(json) {
        collect(path, json, &mut found);
    }
    found
}

fn has_empty_array(json: &Json<'_>) -> bool {
    match json {
        Json::Array(items) => items.is_empty() || items.iter().any(has_empty_array),
        Json::Object(members) => members.iter().any(|(_, value)| has_empty_array(value)),
        _ => false,
    }
}

/// `json` is an empty array or has one in it.
fn collect(path: &[Step], json: &Json<'_>, found: &mut Vec<Vec<Step>>) {
    match (path.split_last(), json) {
        (Some((last, _)), _) if last.schema.kind == Kind::LeafList => found.push(path.to_vec()),
        (Some((last, above)), _) if last.schema.kind == Kind::List && last.key.is_none() => {
            collect_in_list(above, last.schema, json, found);
        }
        (_, Json::Object(members)) => {
            let parent = path.last().map_or(SchemaId::ROOT, |step| step.schema);
            for (name, value) in members.iter().filter(|(_, value)| has_empty_array(value)) {
                for child in parent.children_named(name) {
                    collect(&[path, &[Step::node(child)]].concat(), value, found);
                }
            }
        }
        _ => {}
    }
}

fn collect_in_list(above: &[Step], list: SchemaId, json: &Json<'_>, found: &mut Vec<Vec<Step>>) {
    let entries = match json {
        Json::Array(items) => &items[..],
        single => std::slice::from_ref(single),
    };
    for entry in entries.iter().filter(|entry| has_empty_array(entry)) {
        if let Json::Object(members) = entry
            && let Ok(key) = key_of(list, members)
        {
            collect(&[above, &[Step::entry(list, key)]].concat(), entry, found);
        }
    }
}
