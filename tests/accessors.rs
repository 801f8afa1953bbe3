//! A node that is renamed in `yang/` takes its accessor with it, or else fails the build.

#[path = "../build/accessors.rs"]
mod accessors;
#[path = "../build/families.rs"]
mod families;

use serde_json::{Value, json};

const SCHEMA: &str = include_str!("../yang/schema.json");

/// The generated code after the first statement called `name` has been renamed.
fn code_after_renaming(name: &str) -> Result<String, String> {
    let mut schema: Value = serde_json::from_str(SCHEMA).unwrap();
    for node in schema["nodes"].as_array_mut().unwrap() {
        if node["name"] == name && node["definition"].is_null() {
            node["name"] = json!("renamed");
        }
    }
    accessors::code_for(&schema.to_string()).map_err(|error| error.to_string())
}

#[test]
fn a_renamed_leaf_loses_its_method() {
    let method = "fn guard_band_size(";
    assert!(accessors::code_for(SCHEMA).unwrap().contains(method));
    let code = code_after_renaming("guard-band-size").unwrap();
    assert!(!code.contains(method));
    assert!(code.contains("fn renamed("));
}

#[test]
fn renaming_one_of_two_leaves_that_share_a_method_fails_the_build() {
    // A tunnel's source and its destination each define one.
    let error = code_after_renaming("client-port").unwrap_err();
    assert!(error.contains("AnyEnd client-port 2"), "{error}");
}
