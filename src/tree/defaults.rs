//! The defaults that are in use (RFC 7950, section 7.6.1).
//!
//! The stored tree has only what clients gave. Defaults are filled in for whoever reads it.

use std::sync::LazyLock;

use smallvec::SmallVec;

use super::data::{Container, List, Node};
use super::decode::{ModuleSet, TYPE_MARKERS, marked_modules};
use super::schema::{Case, SchemaId};
use super::xpath::Context;

/// The case that the children of `container` have chosen of the choice that `case` belongs to.
/// That choice is nested `level` deep in others.
pub fn chosen_case(container: &Container, level: usize, case: Case) -> Option<u8> {
    let children = container.children().iter();
    let mut cases = children.filter_map(|(child, _)| child.cases.get(level));
    Some(cases.find(|other| other.choice == case.choice)?.number)
}

/// Whether `container` has a node of each of these nested cases.
pub fn are_chosen(container: &Container, cases: &[Case]) -> bool {
    let mut levels = cases.iter().enumerate();
    levels.all(|(level, case)| chosen_case(container, level, *case) == Some(case.number))
}

/// The same, where a choice that nothing has chosen takes its default case.
fn are_in_use(container: &Container, cases: &[Case]) -> bool {
    cases.iter().enumerate().all(|(level, case)| {
        let in_use = chosen_case(container, level, *case).or(case.choice().default);
        in_use == Some(case.number)
    })
}

/// `data` with its defaults filled in, for the nodes that are `wanted`.
///
/// `marked` is the enclosing entry that has type markers, if any. A technology's module gives no
/// defaults to a network of another type.
pub fn with_defaults(
    schema: SchemaId,
    data: &Container,
    marked: Option<&Container>,
    wanted: &dyn Fn(SchemaId) -> bool,
) -> Container {
    let foreign = match marked {
        Some(entry) => TECHNOLOGIES.without(marked_modules(entry).unwrap_or_default()),
        None => ModuleSet::default(),
    };
    Filler { foreign, wanted }.fill(schema, data, &[])
}

/// The modules of the innermost type markers. Those around them are general, as TE's is.
static TECHNOLOGIES: LazyLock<ModuleSet> = LazyLock::new(|| {
    let mut modules = ModuleSet::default();
    let markers = SchemaId::all().filter(|node| node.name == TYPE_MARKERS);
    for markers in markers {
        for node in SchemaId::all() {
            if markers.contains(node) && node.children.is_empty() {
                modules.add_module_of(node);
            }
        }
    }
    modules
});

struct Filler<'a> {
    /// The technologies that the network is not of.
    foreign: ModuleSet,
    wanted: &'a dyn Fn(SchemaId) -> bool,
}

impl Filler<'_> {
    fn fill(&self, schema: SchemaId, data: &Container, above: &[&Container]) -> Container {
        let is_leaf = |(_, node): &(_, Node)| matches!(node, Node::Leaf(_) | Node::LeafList(_));
        if schema.defaulted.is_empty() && data.children().iter().all(is_leaf) {
            return data.clone();
        }
        let mut ancestors = SmallVec::<[&Container; 12]>::from_slice(above);
        ancestors.push(data);
        let mut children = Vec::with_capacity(data.children().len() + schema.defaulted.len());
        for (child, node) in data.children() {
            children.push((*child, self.fill_node(*child, node, &ancestors)));
        }
        for &child in &schema.defaulted {
            if data.get(child).is_some() || !self.is_in_use(child, data, &ancestors) {
                continue;
            }
            let node = match child.default_value() {
                Some(value) => Node::Leaf(value.clone()),
                None => Node::Container(self.fill(child, &Container::default(), &ancestors)),
            };
            if !node.is_void(child) {
                children.push((child, node));
            }
        }
        Container::from_children(children)
    }

    fn fill_node(&self, schema: SchemaId, node: &Node, ancestors: &[&Container]) -> Node {
        match node {
            Node::Container(inner) if (self.wanted)(schema) => {
                Node::Container(self.fill(schema, inner, ancestors))
            }
            Node::List(list) if (self.wanted)(schema) => {
                let entries = list
                    .iter()
                    .map(|(key, entry)| (key.clone(), self.fill(schema, entry, ancestors)));
                Node::List(List::from_entries(schema, entries.collect()))
            }
            other => other.clone(),
        }
    }

    fn is_in_use(&self, child: SchemaId, parent: &Container, ancestors: &[&Container]) -> bool {
        let context = Context {
            ancestors,
            node: None,
        };
        !self.foreign.has_module_of(child)
            && (self.wanted)(child)
            && are_in_use(parent, &child.cases)
            && child.when.as_ref().is_none_or(|rule| rule.holds(context))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::tree::Dialect;
    use crate::tree::fixtures::{document, tree};

    #[test]
    fn a_default_fills_only_what_is_absent() {
        let root =
            tree(&json!({"te": {"tunnels": {"tunnel": [{"name": "a", "hold-priority": 2}]}}}));
        let filled = with_defaults(SchemaId::ROOT, &root, None, &|_| true);
        let tunnel = &document(&filled, Dialect::Plain)["te"]["tunnels"]["tunnel"][0];
        assert_eq!(tunnel["hold-priority"], 2);
        assert_eq!(tunnel["setup-priority"], 7);
        assert!(
            tunnel.get("primary-paths").is_none(),
            "no list entry is made up"
        );
    }

    #[test]
    fn a_leaf_that_is_inherited_gets_no_default() {
        let paths = json!({"primary-path": [{"name": "p"}]});
        let root = tree(&json!({"te": {
            "globals": {"named-path-constraints": {"named-path-constraint": [{"name": "c"}]}},
            "tunnels": {"tunnel": [{"name": "a", "bidirectional": true, "primary-paths": paths}]},
        }}));
        let filled = with_defaults(SchemaId::ROOT, &root, None, &|_| true);
        let text = document(&filled, Dialect::Plain).to_string();
        assert!(text.contains("primary-reverse-path"), "{text}");
        for leaf in ["setup-priority", "hold-priority", "link-protection"] {
            let member = format!("\"{leaf}\":");
            assert_eq!(
                text.matches(&member).count(),
                1,
                "only the tunnel has {leaf}"
            );
        }
    }
}
