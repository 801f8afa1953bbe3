//! The defaults that are in use (RFC 7950, section 7.6.1).

use super::data::{Container, List, Node};
use super::decode::{ModuleSet, TYPE_MARKERS, marked_modules};
use super::schema::{SchemaId, choice};
use super::xpath::Context;

/// Whether the cases that hold `child` are the chosen ones in `container`. With `by_default`, a
/// choice that nothing has chosen takes its default case.
pub fn cases_are_chosen(
    container: &Container,
    child: SchemaId,
    levels: usize,
    by_default: bool,
) -> bool {
    child
        .cases
        .iter()
        .take(levels)
        .enumerate()
        .all(|(level, (index, case))| {
            let chosen = container.children().iter().find_map(|(sibling, _)| {
                sibling.cases.get(level).filter(|other| other.0 == *index)
            });
            chosen
                .map(|other| other.1)
                .or(choice(*index).default.filter(|_| by_default))
                == Some(*case)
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
    let absent = marked.map_or(0, |entry| {
        technologies() & !marked_modules(entry).unwrap_or(0)
    });
    Filler { absent, wanted }.fill(schema, data, &[])
}

/// The modules that add a type marker below that of a general module.
fn technologies() -> ModuleSet {
    static MODULES: std::sync::LazyLock<ModuleSet> = std::sync::LazyLock::new(|| {
        fn innermost(at: SchemaId) -> ModuleSet {
            if at.children.is_empty() {
                1 << at.module
            } else {
                at.children
                    .iter()
                    .fold(0, |all, child| all | innermost(*child))
            }
        }
        innermost(SchemaId::ROOT.at("networks/network").at(TYPE_MARKERS))
    });
    *MODULES
}

struct Filler<'a> {
    absent: ModuleSet,
    wanted: &'a dyn Fn(SchemaId) -> bool,
}

impl Filler<'_> {
    fn fill(&self, schema: SchemaId, data: &Container, above: &[&Container]) -> Container {
        let is_flat = || {
            data.children()
                .iter()
                .all(|(_, node)| matches!(node, Node::Leaf(_) | Node::LeafList(_)))
        };
        if schema.defaulted.is_empty() && is_flat() {
            return data.clone();
        }
        let mut ancestors = smallvec::SmallVec::<[&Container; 12]>::from_slice(above);
        ancestors.push(data);
        let mut children = Vec::with_capacity(data.children().len() + schema.defaulted.len());
        children.extend(data.children().iter().map(|(child, node)| {
            let filled = match node {
                Node::Container(inner) if (self.wanted)(*child) => {
                    Node::Container(self.fill(*child, inner, &ancestors))
                }
                Node::List(list) if (self.wanted)(*child) => {
                    let entries = list
                        .iter()
                        .map(|(key, entry)| (key.clone(), self.fill(*child, entry, &ancestors)));
                    Node::List(List::from_entries(*child, entries.collect()))
                }
                other => other.clone(),
            };
            (*child, filled)
        }));
        for child in
            schema.defaulted.iter().copied().filter(|child| {
                data.get(*child).is_none() && self.is_in_use(*child, data, &ancestors)
            })
        {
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

    fn is_in_use(&self, child: SchemaId, parent: &Container, ancestors: &[&Container]) -> bool {
        self.absent & 1 << child.module == 0
            && (self.wanted)(child)
            && cases_are_chosen(parent, child, usize::MAX, true)
            && child.when.as_ref().is_none_or(|rule| {
                rule.holds(Context {
                    ancestors,
                    node: None,
                })
            })
    }
}
