//! Writes `tree::yang` from `yang/schema.json`: a type for each container and list, and a method
//! for each of its children.
//!
//! Nodes of one name share a type, since the modules use the same groupings in many places.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::fmt::{self, Write};
use std::path::Path;

use serde::Deserialize;

use crate::families::FAMILIES;

const SCHEMA: &str = "yang/schema.json";
/// These names mean something else below each parent, so their types are named after that too.
const NAMED_AFTER_PARENT: [&str; 3] = ["te", "input", "output"];

#[derive(Deserialize)]
struct Schema {
    /// The root is first.
    nodes: Vec<Node>,
}

#[derive(Deserialize)]
struct Node {
    name: String,
    parent: usize,
    kind: String,
}

/// The children of a type by name, each with the types that it has in one place or another.
type Children = BTreeMap<String, BTreeSet<String>>;

fn camel_case(name: &str) -> String {
    let mut text = String::new();
    for word in name.split('-') {
        let mut letters = word.chars();
        text.extend(letters.next().map(|first| first.to_ascii_uppercase()));
        text.extend(letters);
    }
    text
}

fn method_name(name: &str) -> String {
    match name {
        "type" => "r#type".into(),
        _ => name.to_lowercase().replace('-', "_"),
    }
}

impl Schema {
    /// The type of a container, or of an entry of a list.
    fn shape(&self, node: &Node) -> String {
        if node.name.is_empty() {
            "Root".into()
        } else if NAMED_AFTER_PARENT.contains(&node.name.as_str()) {
            camel_case(&self.nodes[node.parent].name) + &camel_case(&node.name)
        } else {
            camel_case(&node.name)
        }
    }

    fn shapes(&self) -> BTreeMap<String, Children> {
        let mut shapes: BTreeMap<String, Children> = BTreeMap::new();
        for node in &self.nodes[1..] {
            let own_type = match node.kind.as_str() {
                "leaf" => "Leaf".into(),
                "leaf-list" => "LeafList".into(),
                kind => {
                    let shape = self.shape(node);
                    shapes.entry(shape.clone()).or_default();
                    if kind == "list" {
                        format!("ListOf<{shape}>")
                    } else {
                        shape
                    }
                }
            };
            let parent = self.shape(&self.nodes[node.parent]);
            let siblings = shapes.entry(parent).or_default();
            siblings
                .entry(node.name.clone())
                .or_default()
                .insert(own_type);
        }
        shapes
    }
}

fn write_shape(code: &mut String, shape: &str, children: &Children) -> fmt::Result {
    writeln!(code, "pub enum {shape} {{}}")?;
    writeln!(code, "impl<C: Cursor> At<C, {shape}> {{")?;
    for (name, types) in children {
        // A name that is a leaf in one member of a family and a container in another is left out.
        if let Some(child) = types.first()
            && types.len() == 1
        {
            let method = method_name(name);
            writeln!(code, "pub fn {method}(self) -> At<C, {child}> {{")?;
            writeln!(code, "self.child({name:?}) }}")?;
        }
    }
    writeln!(code, "}}")
}

pub fn generate(out: &Path) -> Result<(), Box<dyn Error>> {
    println!("cargo:rerun-if-changed={SCHEMA}");
    let schema: Schema = serde_json::from_str(&std::fs::read_to_string(SCHEMA)?)?;
    let mut shapes = schema.shapes();
    let mut code = String::new();

    for family in FAMILIES {
        let mut children = Children::new();
        for member in family.members {
            let unknown = || format!("the family {} has no member {member}", family.name);
            for (name, types) in shapes.get(*member).ok_or_else(unknown)? {
                children
                    .entry(name.clone())
                    .or_default()
                    .extend(types.clone());
            }
            writeln!(code, "impl MemberOf<{}> for {member} {{}}", family.name)?;
        }
        shapes.insert(family.name.into(), children);
    }
    for (shape, children) in &shapes {
        write_shape(&mut code, shape, children)?;
    }
    Ok(std::fs::write(out.join("yang.rs"), code)?)
}
