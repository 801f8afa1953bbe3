//! Writes `tree::yang` from `yang/schema.json`: a type for each container and list, and a method
//! for each of its children.
//!
//! Nodes of one name share a type, since the modules use the same groupings in many places. So one
//! method may stand for several statements of the modules, and would outlive the renaming of one of
//! them. `namesakes.txt` therefore lists how many each such method stands for, and the build fails
//! when that changes.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::fmt::{self, Write};

use serde::Deserialize;

use crate::families::{FAMILIES, Family};

const NAMESAKES: &str = include_str!("namesakes.txt");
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
    /// Which of the statements of its name defines it.
    #[serde(default)]
    definition: usize,
}

/// What a child of a type is, in one place or another.
#[derive(Default)]
struct Child {
    types: BTreeSet<String>,
    definitions: BTreeSet<usize>,
}

/// By their names.
type Children = BTreeMap<String, Child>;
/// The children of each type.
type Shapes = BTreeMap<String, Children>;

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

    fn shapes(&self) -> Shapes {
        let mut shapes = Shapes::new();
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
            let child = siblings.entry(node.name.clone()).or_default();
            child.types.insert(own_type);
            child.definitions.insert(node.definition);
        }
        shapes
    }
}

fn write_shape(code: &mut String, shape: &str, children: &Children) -> fmt::Result {
    writeln!(code, "pub enum {shape} {{}}")?;
    writeln!(code, "impl<C: Cursor> At<C, {shape}> {{")?;
    for (name, Child { types, .. }) in children {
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

fn children_of_family(family: &Family, shapes: &Shapes) -> Result<Children, String> {
    let mut children = Children::new();
    for member in family.members {
        let unknown = || format!("the family {} has no member {member}", family.name);
        for (name, own) in shapes.get(*member).ok_or_else(unknown)? {
            let child = children.entry(name.clone()).or_default();
            child.types.extend(own.types.iter().cloned());
            child.definitions.extend(&own.definitions);
        }
    }
    Ok(children)
}

fn check_namesakes(shapes: &Shapes) -> Result<(), String> {
    let mut found = BTreeSet::new();
    for (shape, children) in shapes {
        for (name, child) in children {
            let count = child.definitions.len();
            if count > 1 {
                found.insert(format!("{shape} {name} {count}"));
            }
        }
    }
    let lines = NAMESAKES.lines().filter(|line| !line.starts_with('#'));
    let listed: BTreeSet<String> = lines.map(String::from).collect();
    if found == listed {
        return Ok(());
    }
    let outdated: Vec<&String> = listed.difference(&found).collect();
    let unlisted: Vec<&String> = found.difference(&listed).collect();
    Err(format!(
        "an accessor stands for other nodes than it did; check the code that calls it, and then in \
         build/namesakes.txt replace {outdated:?} with {unlisted:?}"
    ))
}

/// `schema` is the text of `schema.json`.
pub fn code_for(schema: &str) -> Result<String, Box<dyn Error>> {
    let mut shapes = serde_json::from_str::<Schema>(schema)?.shapes();
    let mut code = String::new();
    for family in FAMILIES {
        let children = children_of_family(family, &shapes)?;
        shapes.insert(family.name.into(), children);
        for member in family.members {
            writeln!(code, "impl MemberOf<{}> for {member} {{}}", family.name)?;
        }
    }
    check_namesakes(&shapes)?;
    for (shape, children) in &shapes {
        write_shape(&mut code, shape, children)?;
    }
    Ok(code)
}
