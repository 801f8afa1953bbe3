//! Which file of a run defines what. The files are merged, so without this the later one would win
//! in silence.
//!
//! A tunnel belongs to one file. Several files may describe one network, as long as no two give the
//! same leaf different values.

use std::collections::{BTreeSet, HashMap};

use crate::hints::excerpt;
use crate::tree::{self, Builder, Container, Node, SchemaId, Step, Value, View};

#[derive(Debug, Default)]
pub struct Definitions {
    tunnels: HashMap<String, Origin>,
    documents: Vec<Document>,
}

#[derive(Debug)]
struct Origin {
    file: String,
    /// The file, and the row or the request in it.
    place: String,
}

/// The configuration of one file, without its tunnels.
#[derive(Debug)]
struct Document {
    file: String,
    stated: Container,
    /// The configuration with what auto-design filled in, which a file in the IETF's models may overrule.
    designed: Option<Container>,
    /// The paths of the leaf-lists that it gives as `[]`.
    emptied: Vec<Vec<Step>>,
}

impl Definitions {
    /// A file that is named twice is no conflict.
    pub fn add_tunnel(&mut self, name: &str, file: &str, place: &str) -> Result<(), String> {
        let first = self.tunnels.entry(name.into()).or_insert_with(|| Origin {
            file: file.into(),
            place: place.into(),
        });
        if first.file == file {
            return Ok(());
        }
        let name = excerpt(name);
        Err(format!(
            "the tunnel {name:?} is also defined in {}",
            first.place
        ))
    }

    /// Takes all of `config` but its tunnels.
    pub fn add_config(
        &mut self,
        config: &Container,
        emptied: &[Vec<Step>],
        is_designed: bool,
        file: &str,
    ) -> Result<(), String> {
        let te = View::of_schema().te();
        let tunnels = [te.schema(), te.tunnels().schema()].map(Step::node);
        let mut config = config.clone();
        tree::put(&mut config, &tunnels, None);
        if config.is_empty() && emptied.is_empty() {
            return Ok(());
        }
        // What a design empties is not stated by its file.
        let emptied = if is_designed { &[] } else { emptied };
        let (stated, designed) = match is_designed {
            true => (span_lengths(&config), Some(config)),
            false => (config, None),
        };
        let conflict = self.documents.iter().find_map(|earlier| {
            let path = match (&earlier.designed, &designed) {
                (Some(one), Some(other)) => first_conflict(one, other),
                _ => first_conflict(&earlier.stated, &stated),
            };
            let path = path
                .or_else(|| first_stated(&earlier.stated, emptied))
                .or_else(|| first_stated(&stated, &earlier.emptied));
            Some(format!("{} has another value in {}", path?, earlier.file))
        });
        self.documents.push(Document {
            file: file.into(),
            stated,
            designed,
            emptied: emptied.to_vec(),
        });
        conflict.map_or(Ok(()), Err)
    }
}

/// The part of a designed network that every planner's file states itself.
fn span_lengths(config: &Container) -> Container {
    let root = Builder::new(View::of_schema());
    for network in View::root(config).networks().network().entries() {
        root.out().networks().network().push(|out| {
            out.network_id().set(network.network_id().value());
            out.link().extend(network.link().entries(), |out, link| {
                out.link_id().set(link.link_id().value());
                let elements = link.line().element().entries();
                let spans = elements.filter(|element| element.fiber().exists());
                out.line().element().extend(spans, |out, span| {
                    out.index().set(span.index().value());
                    out.fiber().length().set(span.fiber().length().value());
                });
            });
        });
    }
    root.finish()
}

/// The path of the first of these leaf-lists that has values in `config`.
fn first_stated(config: &Container, leaf_lists: &[Vec<Step>]) -> Option<String> {
    let is_stated = |path: &&Vec<Step>| {
        let leaf_list = path.split_last();
        leaf_list.is_some_and(|(last, above)| {
            tree::lookup(config, above).is_some_and(|parent| parent.get(last.schema).is_some())
        })
    };
    leaf_lists
        .iter()
        .find(is_stated)
        .map(|path| tree::display(path))
}

/// The path of a node of `one` that merging `other` would change or remove.
fn first_conflict(one: &Container, other: &Container) -> Option<String> {
    other.children().iter().find_map(|(schema, node)| {
        let step = Step::node(*schema);
        if one
            .children()
            .iter()
            .any(|(sibling, _)| sibling.excludes(*schema))
        {
            return Some(step.to_string());
        }
        match (one.get(*schema)?, node) {
            (Node::Container(earlier), Node::Container(later)) => {
                Some(format!("{step}{}", first_conflict(earlier, later)?))
            }
            (Node::List(earlier), Node::List(later)) => later.iter().find_map(|(key, entry)| {
                let below = first_conflict(earlier.get(key)?, entry)?;
                Some(format!("{}{below}", Step::entry(*schema, key.clone())))
            }),
            (earlier, later) => {
                (!are_equal(*schema, earlier.values(), later.values())).then(|| step.to_string())
            }
        }
    })
}

/// RFC 7950, section 7.7.7: the order of a leaf-list counts only if it is ordered by the user.
fn are_equal(schema: SchemaId, one: &[Value], other: &[Value]) -> bool {
    one == other || (!schema.user_ordered && BTreeSet::from_iter(one) == BTreeSet::from_iter(other))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::tree::fixtures::tree;

    /// The outcome of two files that both describe the node A.
    fn of_nodes(nodes: [serde_json::Value; 2]) -> Result<(), String> {
        let [one, two] = nodes.map(|mut node| {
            node["node-id"] = json!("A");
            tree(&json!({"networks": {"network": [{"network-id": "n", "node": [node]}]}}))
        });
        let mut definitions = Definitions::default();
        definitions.add_config(&one, &[], false, "one").unwrap();
        definitions.add_config(&two, &[], false, "two")
    }

    #[test]
    fn two_files_may_add_to_one_node_and_repeat_each_other() {
        let one = json!({"alias": ["x", "y"], "regenerators": 2});
        let two = json!({"alias": ["y", "x"], "roadm": {}});
        assert_eq!(of_nodes([one, two]), Ok(()));
    }

    #[test]
    fn two_values_of_a_leaf_or_two_cases_of_a_choice_conflict() {
        let error = of_nodes([2, 3].map(|count| json!({"regenerators": count}))).unwrap_err();
        let expected = "[node-id=A]/lightpath-optical:regenerators has another value in one";
        assert!(error.ends_with(expected), "{error}");

        let power = json!({"roadm": {"target-power": -20}});
        let density = json!({"roadm": {"target-power-per-slot-width": 0.0002}});
        assert!(of_nodes([power, density]).is_err());
    }

    #[test]
    fn a_tunnel_belongs_to_the_first_file_that_defines_it() {
        let mut definitions = Definitions::default();
        assert_eq!(definitions.add_tunnel("t", "a.csv", "a.csv: A2"), Ok(()));
        assert_eq!(definitions.add_tunnel("t", "a.csv", "a.csv: A2"), Ok(()));
        assert_eq!(
            definitions.add_tunnel("t", "b.json", "b.json"),
            Err("the tunnel \"t\" is also defined in a.csv: A2".into())
        );
    }
}
