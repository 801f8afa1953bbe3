//! The rules that span nodes: `when`, `must`, mandatory nodes, `unique` and references
//! (RFC 7950, section 8).
//!
//! Only what a change can have broken is checked. That is the entries that differ, and the
//! references whose target may have gone. A first pass over the differences finds those references.

use std::collections::{BTreeMap, BTreeSet};

use smallvec::SmallVec;

use super::data::{Container, List, Node};
use super::decode::first_repeat;
use super::defaults::{are_chosen, chosen_case};
use super::error::Error;
use super::path::Step;
use super::schema::{Kind, Location, SchemaId};
use super::xpath::Context;
use crate::hints::{did_you_mean, excerpt};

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
    let is_in_use = |leaf: &SchemaId| census.counts.0.get(leaf).is_some_and(|count| *count > 0);
    let suspects: Vec<SchemaId> = census.suspects.iter().copied().filter(is_in_use).collect();
    let check = Check {
        suspects: &suspects,
    };
    check.container(SchemaId::ROOT, Some(old), new, &[])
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
                let old = old.and_then(Node::as_list);
                let new = new.and_then(Node::as_list);
                for change in List::changes(old, new) {
                    self.compare(change.old, change.new);
                }
            }
            _ if old == new => {}
            Kind::Leaf | Kind::LeafList => {
                if old.is_some() {
                    self.suspects.extend(&schema.referrers);
                }
                if schema.required_reference().is_some() {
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
pub(super) const DEEPEST_INDEPENDENT_LIST: usize = 3;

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
        let mut ancestors = SmallVec::<[&Container; 16]>::from_slice(above);
        ancestors.push(new);
        for (child, node) in new.children() {
            let here = |error: Error| error.below(Step::node(*child));
            check_present(*child, node, &ancestors).map_err(here)?;
            let before = old.and_then(|old| old.get(*child));
            match node {
                Node::Container(inner) => {
                    let before = before.and_then(Node::as_container);
                    self.container(*child, before, inner, &ancestors)
                        .map_err(here)?;
                }
                Node::List(list) => {
                    self.list(*child, before.and_then(Node::as_list), list, &ancestors)?;
                    check_unique(*child, list).map_err(here)?;
                }
                Node::Leaf(_) | Node::LeafList(_) => {}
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
        let checks_all = ancestors.len() > DEEPEST_INDEPENDENT_LIST
            || self.suspects.iter().any(|leaf| schema.contains(*leaf));
        let changes = List::changes(if checks_all { None } else { old }, Some(new));
        for change in changes {
            let Some(entry) = change.new else { continue };
            let before = old.and_then(|old| old.get(change.key));
            self.container(schema, before, entry, ancestors)
                .map_err(|error| error.below(Step::entry(schema, change.key.clone())))?;
        }
        Ok(())
    }
}

fn check_unique(schema: SchemaId, list: &List) -> Result<(), Error> {
    let Some(leaf) = schema
        .unique
        .and_then(|name| schema.children_named(name).next())
    else {
        return Ok(());
    };
    let values = list
        .iter()
        .filter_map(|(_, entry)| entry.get(leaf)?.values().first());
    match first_repeat(values) {
        Some(value) => Err(Error::invalid(format!(
            "two entries have the {} {value}",
            leaf.name
        ))),
        None => Ok(()),
    }
}

fn check_present(schema: SchemaId, node: &Node, ancestors: &[&Container]) -> Result<(), Error> {
    let context = Context {
        ancestors,
        node: Some(node),
    };
    if let Some(rule) = &schema.when
        && !rule.holds(context)
    {
        return Err(Error::invalid(format!("allowed only when {}", rule.text)));
    }
    if let Some(rule) = &schema.must
        && !rule.holds(context)
    {
        return Err(Error::invalid(match node.values().first() {
            Some(value) => format!("{value} breaks the rule: {}", rule.text),
            None => format!("breaks the rule: {}", rule.text),
        }));
    }
    let size = node.as_list().map_or(node.values().len(), List::len);
    if size < schema.min_elements {
        return Err(too_few(schema));
    }
    match schema.required_reference() {
        Some(path) => check_reference(path, node, context),
        None => Ok(()),
    }
}

fn check_reference(path: &Location, node: &Node, context: Context<'_, '_>) -> Result<(), Error> {
    let mut values = node.values().iter();
    let dangling = values.find(|value| !path.selects(context, value));
    let (Some(value), Some(target)) = (dangling, path.target()) else {
        return Ok(());
    };
    let value = value.to_string();
    let known = path.values(context);
    let hint = did_you_mean(&value, known.iter().filter_map(|known| known.as_str()));
    Err(Error::invalid(format!(
        "no {} has the {} {:?}{hint}",
        target.parent.name,
        target.name,
        excerpt(&value)
    )))
}

fn too_few(schema: SchemaId) -> Error {
    Error::invalid(format!("needs at least {} entries", schema.min_elements))
}

/// Checks that `data` can do without the children that it lacks.
fn check_absent(schema: SchemaId, data: &Container, ancestors: &[&Container]) -> Result<(), Error> {
    let context = Context {
        ancestors,
        node: None,
    };
    for &child in &schema.demanded {
        if data.get(child).is_some() {
            continue;
        }
        check_choices(schema, data, child)?;
        let applies = are_chosen(data, &child.cases)
            && child.when.as_ref().is_none_or(|rule| rule.holds(context));
        if applies {
            check_optional(child, ancestors).map_err(|error| error.below(Step::node(child)))?;
        }
    }
    Ok(())
}

/// A mandatory choice around `child` needs one of its cases, if the cases around it are chosen.
fn check_choices(parent: SchemaId, data: &Container, child: SchemaId) -> Result<(), Error> {
    for (level, case) in child.cases.iter().enumerate() {
        if case.choice().mandatory
            && chosen_case(data, level, *case).is_none()
            && are_chosen(data, &child.cases[..level])
        {
            let is_in_choice =
                |sibling: &&SchemaId| sibling.cases.iter().any(|own| own.choice == case.choice);
            let siblings = parent.children.iter().filter(is_in_choice);
            let names: Vec<&str> = siblings.map(|sibling| sibling.name).collect();
            return Err(Error::invalid(format!(
                "needs one of: {}",
                names.join(", ")
            )));
        }
    }
    Ok(())
}

fn check_optional(schema: SchemaId, ancestors: &[&Container]) -> Result<(), Error> {
    match schema.kind {
        Kind::Leaf if schema.mandatory => {
            let expectation = schema.leaf_type().expectation();
            Err(Error::invalid(format!("is mandatory: give {expectation}")))
        }
        Kind::List | Kind::LeafList if schema.min_elements > 0 => Err(too_few(schema)),
        Kind::Container if !schema.presence => {
            let empty = Container::default();
            check_absent(schema, &empty, &[ancestors, &[&empty]].concat())
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::tree::fixtures::tree;

    fn network(mut content: Value) -> Container {
        content["network-id"] = json!("n");
        tree(&json!({"networks": {"network": [content]}}))
    }

    fn refusal(root: &Container) -> String {
        let outcome = validate(&Container::default(), root, &mut ReferenceCounts::default());
        outcome.unwrap_err().to_string()
    }

    #[test]
    fn a_missing_mandatory_leaf_is_named() {
        let refusal = refusal(&network(
            json!({"equipment": {"fiber-type": [{"name": "f"}]}}),
        ));
        assert!(
            refusal.contains("fiber-type[name=f]/effective-area: is mandatory"),
            "{refusal}"
        );
    }

    #[test]
    fn a_node_is_refused_where_its_condition_is_false() {
        let node = json!({"node-id": "A", "te": {"te-node-attributes": {"name": "a"}}});
        let refusal = refusal(&network(json!({"node": [node]})));
        assert!(
            refusal.contains("node[node-id=A]/ietf-te-topology:te: "),
            "{refusal}"
        );
    }

    #[test]
    fn removing_a_target_is_refused_at_the_unchanged_reference() {
        let config = |constraint: &str| {
            let constraints = json!({"named-path-constraint": [{"name": constraint}]});
            let paths = json!({"primary-path": [{"name": "p", "named-path-constraint": "gold"}]});
            tree(&json!({"te": {
                "globals": {"named-path-constraints": constraints},
                "tunnels": {"tunnel": [{"name": "a", "primary-paths": paths}]},
            }}))
        };
        let mut counts = ReferenceCounts::default();
        validate(&Container::default(), &config("gold"), &mut counts).unwrap();
        let error = validate(&config("gold"), &config("golden"), &mut counts).unwrap_err();
        assert!(
            error
                .path
                .ends_with("primary-path[name=p]/named-path-constraint")
        );
        assert!(
            error
                .message
                .ends_with(r#"has the name "gold"; did you mean "golden"?"#)
        );
    }
}
