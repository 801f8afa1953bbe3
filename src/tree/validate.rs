//! The rules that span nodes: `when`, `must`, mandatory nodes, `unique` and references.
//! Only what a change can have broken is checked.

use std::collections::{BTreeMap, BTreeSet};

use super::data::{Container, List, Node};
use super::decode::first_repeat;
use super::defaults::cases_are_chosen;
use super::error::{Error, excerpt};
use super::path::Step;
use super::schema::{Kind, SchemaId, choice};
use super::xpath::Context;

/// How many instances each leafref has, so that removing a target scans only when it must.
#[derive(Clone, Debug, Default)]
pub struct ReferenceCounts(BTreeMap<SchemaId, usize>);

/// Checks `new`, given that `old` was valid, and brings `counts` up to date.
pub fn validate(
    old: &Container,
    new: &Container,
    counts: &mut ReferenceCounts,
) -> Result<(), Error> {
    let mut census = Census {
        counts,
        suspects: BTreeSet::new(),
    };
    census.compare(Some(old), Some(new));
    let suspects: Vec<SchemaId> = census
        .suspects
        .iter()
        .copied()
        .filter(|leaf| census.counts.0.get(leaf).is_some_and(|count| *count > 0))
        .collect();
    Check {
        suspects: &suspects,
    }
    .container(SchemaId::ROOT, Some(old), new, &[])
}

/// Counts references, and finds those whose target or key has changed.
struct Census<'a> {
    counts: &'a mut ReferenceCounts,
    suspects: BTreeSet<SchemaId>,
}

impl Census<'_> {
    fn compare(&mut self, old: Option<&Container>, new: Option<&Container>) {
        for (schema, node) in old.map_or(&[][..], Container::children) {
            self.child(*schema, Some(node), new.and_then(|new| new.get(*schema)));
        }
        for (schema, node) in new.map_or(&[][..], Container::children) {
            if old.and_then(|old| old.get(*schema)).is_none() {
                self.child(*schema, None, Some(node));
            }
        }
    }

    fn child(&mut self, schema: SchemaId, old: Option<&Node>, new: Option<&Node>) {
        match schema.kind {
            Kind::List => {
                for (_, old, new) in
                    List::changes(old.and_then(Node::as_list), new.and_then(Node::as_list))
                {
                    self.compare(old, new);
                }
            }
            _ if old == new => {}
            Kind::Leaf | Kind::LeafList => {
                if old.is_some() {
                    self.suspects.extend(&schema.referrers);
                }
                if schema
                    .reference
                    .as_ref()
                    .is_some_and(|reference| reference.required)
                {
                    let count = self.counts.0.entry(schema).or_default();
                    *count = (*count + usize::from(new.is_some()))
                        .saturating_sub(usize::from(old.is_some()));
                }
            }
            _ => self.compare(
                old.and_then(Node::as_container),
                new.and_then(Node::as_container),
            ),
        }
    }
}

/// Lists this near the root hold entries that stand alone: no rule but a reference leaves one.
/// Any change in such an entry has all of it checked, since a `when` may look at a distant cousin.
const DEEPEST_INDEPENDENT_LIST: usize = 3;

struct Check<'a> {
    /// References to check everywhere, since something that they may point at has gone.
    suspects: &'a [SchemaId],
}

impl Check<'_> {
    fn container(
        &self,
        schema: SchemaId,
        old: Option<&Container>,
        new: &Container,
        above: &[&Container],
    ) -> Result<(), Error> {
        let mut ancestors = smallvec::SmallVec::<[&Container; 16]>::from_slice(above);
        ancestors.push(new);
        for (child, node) in new.children() {
            let here = |error: Error| error.below(Step::node(*child));
            check_node(*child, node, &ancestors).map_err(here)?;
            let before = old.and_then(|old| old.get(*child));
            match node {
                Node::Container(inner) => self
                    .container(
                        *child,
                        before.and_then(Node::as_container),
                        inner,
                        &ancestors,
                    )
                    .map_err(here)?,
                Node::List(list) => {
                    self.list(*child, before.and_then(Node::as_list), list, &ancestors)?
                }
                _ => {}
            }
        }
        check_absent(schema, new, &ancestors)
    }

    fn list(
        &self,
        schema: SchemaId,
        old: Option<&List>,
        new: &List,
        ancestors: &[&Container],
    ) -> Result<(), Error> {
        let entries = match ancestors.len() > DEEPEST_INDEPENDENT_LIST
            || self.suspects.iter().any(|leaf| schema.contains(*leaf))
        {
            true => new
                .iter()
                .map(|(key, entry)| (key, old.and_then(|old| old.get(key)), Some(entry)))
                .collect(),
            false => List::changes(old, Some(new)),
        };
        for (key, old, entry) in entries {
            if let Some(entry) = entry {
                self.container(schema, old, entry, ancestors)
                    .map_err(|error| error.below(Step::entry(schema, key.clone())))?;
            }
        }
        let Some(leaf) = schema.unique.map(|name| schema.at(name)) else {
            return Ok(());
        };
        match first_repeat(
            new.iter()
                .filter_map(|(_, entry)| entry.get(leaf)?.values().first()),
        ) {
            Some(value) => Err(Error::invalid(format!(
                "two entries have the {} {value}",
                leaf.name
            ))
            .below(Step::node(schema))),
            None => Ok(()),
        }
    }
}

fn check_node(schema: SchemaId, node: &Node, ancestors: &[&Container]) -> Result<(), Error> {
    let context = Context {
        ancestors,
        node: Some(node),
    };
    if let Some(rule) = schema.when.as_ref().filter(|rule| !rule.holds(context)) {
        return Err(Error::invalid(format!("allowed only when {}", rule.text)));
    }
    if let Some(rule) = schema.must.as_ref().filter(|rule| !rule.holds(context)) {
        let value = node
            .values()
            .first()
            .map_or_else(String::new, |value| format!("{value} "));
        return Err(Error::invalid(format!(
            "{value}breaks the rule: {}",
            rule.text
        )));
    }
    let size = node.as_list().map_or(node.values().len(), List::len);
    if size < schema.min_elements {
        return Err(too_few(schema));
    }
    let reference = schema
        .reference
        .as_ref()
        .filter(|reference| reference.required);
    match reference.and_then(|reference| {
        Some((
            reference.path.target()?,
            node.values()
                .iter()
                .find(|value| !reference.path.holds(context, value))?,
        ))
    }) {
        Some((target, value)) => {
            let (value, known) = (
                value.to_string(),
                reference.map_or_else(Vec::new, |reference| reference.path.values(context)),
            );
            let hint = super::did_you_mean(&value, known.iter().filter_map(|known| known.as_str()));
            Err(Error::invalid(format!(
                "no {} has the {} {:?}{hint}",
                target.parent.name,
                target.name,
                excerpt(&value)
            )))
        }
        None => Ok(()),
    }
}

fn too_few(schema: SchemaId) -> Error {
    Error::invalid(format!("needs at least {} entries", schema.min_elements))
}

fn check_absent(schema: SchemaId, data: &Container, ancestors: &[&Container]) -> Result<(), Error> {
    for child in schema
        .demanded
        .iter()
        .copied()
        .filter(|child| data.get(*child).is_none())
    {
        for (level, (index, _)) in child.cases.iter().enumerate() {
            let is_open = !data.children().iter().any(|(sibling, _)| {
                sibling
                    .cases
                    .get(level)
                    .is_some_and(|case| case.0 == *index)
            });
            if choice(*index).mandatory && is_open && cases_are_chosen(data, child, level, false) {
                let names: Vec<&str> = schema
                    .children
                    .iter()
                    .filter(|id| id.cases.iter().any(|case| case.0 == *index))
                    .map(|id| id.name)
                    .collect();
                return Err(Error::invalid(format!(
                    "needs one of: {}",
                    names.join(", ")
                )));
            }
        }
        let applies = cases_are_chosen(data, child, usize::MAX, false)
            && child.when.as_ref().is_none_or(|rule| {
                rule.holds(Context {
                    ancestors,
                    node: None,
                })
            });
        let outcome = match child.kind {
            _ if !applies => Ok(()),
            Kind::Leaf if child.mandatory => Err(Error::invalid(format!(
                "is mandatory: give {}",
                child.leaf_type().expectation()
            ))),
            Kind::List | Kind::LeafList if child.min_elements > 0 => Err(too_few(child)),
            Kind::Container if !child.presence => {
                let empty = Container::default();
                check_absent(child, &empty, &[ancestors, &[&empty]].concat())
            }
            _ => Ok(()),
        };
        outcome.map_err(|error| error.below(Step::node(child)))?;
    }
    Ok(())
}
