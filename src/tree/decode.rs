//! From liberal JSON to typed nodes.
//!
//! Members may lack their module. Where two modules add the same name, the network's type decides
//! which is meant. Each value is checked against its type here, and the rules that span nodes
//! later.

use std::borrow::Cow;

use smallvec::smallvec;

use super::data::{Container, Key, List, Node};
use super::error::{Error, ErrorKind};
use super::json::Json;
use super::path::Step;
use super::schema::{Kind, QualifiedName, SchemaId};
use super::value::Value;
use super::watch::check_memory;
use crate::hints::excerpt;

/// Entries in a list that keeps the user's order. Finding one takes a scan, so it is kept short.
pub const MAX_ORDERED_LIST: usize = 4096;

/// The container whose children say which modules apply to the list entry that holds it.
pub const TYPE_MARKERS: &str = "network-types";

type Member<'a> = (Cow<'a, str>, Json<'a>);

/// A bit for each module, by its place in the schema.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct ModuleSet(u64);

impl ModuleSet {
    pub fn add_module_of(&mut self, node: SchemaId) {
        self.0 |= 1 << node.module;
    }

    pub fn has_module_of(self, node: SchemaId) -> bool {
        self.0 & 1 << node.module != 0
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Adds the modules that have a node anywhere in `container`.
    fn add_modules_in(&mut self, container: &Container) {
        for (schema, node) in container.children() {
            self.add_module_of(*schema);
            if let Node::Container(inner) = node {
                self.add_modules_in(inner);
            }
        }
    }
}

/// The modules that the type markers of `entry` select, if it has any.
pub fn marked_modules(entry: &Container) -> Option<ModuleSet> {
    let (_, markers) = entry
        .children()
        .iter()
        .find(|(schema, _)| schema.name == TYPE_MARKERS)?;
    let mut modules = ModuleSet::default();
    modules.add_modules_in(markers.as_container()?);
    Some(modules)
}

/// Decodes the nodes of one place in the tree. The default is for a place outside any network.
#[derive(Clone, Copy, Default)]
pub struct Decoder {
    /// These win where two modules add the same name.
    preferred: ModuleSet,
}

pub fn decode_root(json: &Json<'_>) -> Result<Container, Error> {
    Decoder::default().object(SchemaId::ROOT, json, None, None)
}

impl Decoder {
    /// The decoder for what lies in `existing`.
    pub fn within(self, existing: Option<&Container>) -> Self {
        existing
            .and_then(marked_modules)
            .map_or(self, |preferred| Self { preferred })
    }

    /// The child that a client means by `spelling`. `unknown` is the kind of error if there is
    /// none.
    pub fn child(
        self,
        parent: SchemaId,
        spelling: &str,
        unknown: ErrorKind,
    ) -> Result<SchemaId, Error> {
        let candidates = || {
            parent
                .children_named(spelling)
                .filter(|child| child.is_data())
        };
        let first = candidates()
            .next()
            .ok_or_else(|| parent.no_such_child(spelling, unknown))?;
        if !first.has_namesake {
            return Ok(first);
        }
        let mut preferred = candidates().filter(|child| self.preferred.has_module_of(*child));
        match (preferred.next(), preferred.next()) {
            (Some(one), Some(other)) => Err(Error::invalid(format!(
                "the network has several types, so write {}:{spelling} or {}:{spelling}",
                one.module_name(),
                other.module_name()
            ))),
            (only, _) => Ok(only.unwrap_or(first)),
        }
    }

    /// `existing` is what the node will be merged into. Only its type markers matter.
    pub fn node(
        self,
        schema: SchemaId,
        json: &Json<'_>,
        existing: Option<&Node>,
    ) -> Result<Node, Error> {
        if schema.state {
            return Err(Error::invalid("this is state, which cannot be set"));
        }
        let items = match json {
            Json::Array(items) => &items[..],
            single => std::slice::from_ref(single),
        };
        match schema.kind {
            Kind::Leaf => schema.leaf_type().convert(json).map(Node::Leaf),
            Kind::LeafList => leaf_list(schema, items),
            Kind::List => self
                .list(schema, items, existing.and_then(Node::as_list))
                .map(Node::List),
            _ => self
                .object(schema, json, existing.and_then(Node::as_container), None)
                .map(Node::Container),
        }
    }

    /// A container, or a list entry whose `key` is known.
    pub fn object(
        self,
        schema: SchemaId,
        json: &Json<'_>,
        existing: Option<&Container>,
        key: Option<&Key>,
    ) -> Result<Container, Error> {
        let members = members(json)?;
        let decoder = self.for_members(schema, members, existing);
        let mut children: Vec<(SchemaId, Node)> =
            Vec::with_capacity(members.len().min(schema.children.len()));
        for (name, value) in members {
            let child = match named_by_value(schema, name, value) {
                Some(child) => child,
                None => decoder.child(schema, name, ErrorKind::Invalid)?,
            };
            let old = existing.and_then(|old| old.get(child));
            let node = decoder
                .node(child, value, old)
                .map_err(|error| located(error, child))?;
            if node.is_void(child) {
                continue;
            }
            for (other, _) in &children {
                if *other == child || other.excludes(child) {
                    return Err(clash(*other, child));
                }
            }
            children.push((child, node));
        }
        for (leaf, value) in schema.keys.iter().zip(key.into_iter().flatten()) {
            match children.iter().find(|(child, _)| child == leaf) {
                Some((_, node)) if node.values() != std::slice::from_ref(value) => {
                    return Err(contradicted_key(*leaf));
                }
                Some(_) => {}
                None => children.push((*leaf, Node::Leaf(value.clone()))),
            }
        }
        Ok(Container::from_children(children))
    }

    /// Type markers that come in the same object count as well, wherever in it they stand.
    fn for_members(
        self,
        schema: SchemaId,
        members: &[Member<'_>],
        existing: Option<&Container>,
    ) -> Self {
        let mut decoder = self.within(existing);
        if let Some((name, json)) = members
            .iter()
            .find(|(name, _)| name.ends_with(TYPE_MARKERS))
            && let Some(child) = schema.children_named(name).next()
            && let Ok(markers) = self.object(child, json, None, None)
        {
            decoder.preferred.add_modules_in(&markers);
        }
        decoder
    }

    fn list(
        self,
        schema: SchemaId,
        items: &[Json<'_>],
        existing: Option<&List>,
    ) -> Result<List, Error> {
        if schema.user_ordered && items.len() > MAX_ORDERED_LIST {
            return Err(ordered_list_too_long());
        }
        let mut entries = Vec::with_capacity(items.len());
        for (position, item) in items.iter().enumerate() {
            check_memory()?;
            let key = if schema.keys.is_empty() {
                smallvec![Value::Uint(position as u64)]
            } else {
                key_of(schema, members(item)?)?
            };
            let old = existing.and_then(|list| list.get(&key));
            match self.object(schema, item, old, Some(&key)) {
                Ok(entry) => entries.push((key, entry)),
                Err(error) => return Err(error.below(Step::entry(schema, key))),
            }
        }
        if let Some(key) = first_repeat(entries.iter().map(|(key, _)| key)) {
            let entry = Step::entry(schema, key.clone());
            let numbered = (1usize..).zip(&entries);
            let mut repeats = numbered.filter(|(_, (other, _))| other == key);
            let mut position = || repeats.next().map_or(0, |(position, _)| position);
            let (first, second) = (position(), position());
            let why = format!("this entry is given twice, as items {first} and {second}");
            return Err(Error::invalid(why).below(entry));
        }
        Ok(List::from_entries(schema, entries))
    }
}

/// Puts `child` in front of the error's path, unless that starts with one of its entries already.
fn located(error: Error, child: SchemaId) -> Error {
    if child.kind == Kind::List && !error.path.is_empty() {
        error
    } else {
        error.below(Step::node(child))
    }
}

/// Among namesakes, the one whose module the value names, as `wson-grid-dwdm` names WSON's.
fn named_by_value(parent: SchemaId, spelling: &str, value: &Json<'_>) -> Option<SchemaId> {
    let Json::Text(text) = value else { return None };
    let (technology, _) = QualifiedName::local(text).split_once("-grid-")?;
    parent.children_named(spelling).find(|child| {
        let mut words = child.module_name().split('-');
        child.has_namesake && words.any(|word| word == technology)
    })
}

pub fn ordered_list_too_long() -> Error {
    Error::new(
        ErrorKind::Limit,
        format!("past the limit of {MAX_ORDERED_LIST} entries in an ordered list"),
    )
}

pub fn contradicted_key(leaf: SchemaId) -> Error {
    Error::invalid(format!(
        "the value of the key {} differs from the one in the path",
        leaf.name
    ))
}

/// The least item that comes more than once.
pub fn first_repeat<T: Ord + Copy>(items: impl Iterator<Item = T>) -> Option<T> {
    let mut sorted: Vec<T> = items.collect();
    sorted.sort_unstable();
    sorted
        .windows(2)
        .find(|pair| pair[0] == pair[1])
        .map(|pair| pair[0])
}

fn members<'j, 'a>(json: &'j Json<'a>) -> Result<&'j [Member<'a>], Error> {
    match json {
        Json::Object(members) => Ok(members),
        other => Err(Error::invalid(format!(
            "{} is not an object",
            other.describe()
        ))),
    }
}

pub fn key_of(list: SchemaId, members: &[Member<'_>]) -> Result<Key, Error> {
    let mut key = Key::new();
    for leaf in &list.keys {
        let is_it = |(name, _): &&Member<'_>| QualifiedName::local(name) == leaf.name;
        let Some((_, json)) = members.iter().find(is_it) else {
            return Err(Error::invalid(format!(
                "an entry lacks its key {}",
                leaf.name
            )));
        };
        let value = leaf.leaf_type().convert(json);
        key.push(value.map_err(|error| error.below(Step::node(*leaf)).below(Step::node(list)))?);
    }
    Ok(key)
}

fn leaf_list(schema: SchemaId, items: &[Json<'_>]) -> Result<Node, Error> {
    let values = items
        .iter()
        .map(|item| schema.leaf_type().convert(item))
        .collect::<Result<Vec<_>, _>>()?;
    if !schema.repeats
        && let Some(value) = first_repeat(values.iter())
    {
        let value = excerpt(&value.to_string());
        return Err(Error::invalid(format!("{value:?} is given twice")));
    }
    Ok(Node::LeafList(values.into()))
}

/// Why one object cannot have both members.
fn clash(first: SchemaId, second: SchemaId) -> Error {
    let mut cases = first.cases.iter().zip(&second.cases);
    let Some((case, _)) = cases.find(|(own, other)| own != other) else {
        return Error::invalid(format!("{} is given twice", first.name));
    };
    Error::invalid(format!(
        "{} and {} are different cases of the choice {}; give one",
        first.name,
        second.name,
        case.choice().name
    ))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::tree::Dialect;
    use crate::tree::fixtures::{document, tree, try_tree};

    #[test]
    fn the_type_of_a_network_decides_between_namesakes() {
        for technology in ["wson", "flexi-grid"] {
            let ranges = json!({"label-restriction": [{"index": 1, "priority": 2}]});
            let attributes = json!({"te-link-attributes": {"label-restrictions": ranges}});
            let root = tree(&json!({"networks": {"network": [{
                "network-id": "n",
                "link": [{"link-id": "l", "te": attributes}],
                "network-types": {"te-topology": {format!("{technology}-topology"): {}}},
            }]}}));
            let text = document(&root, Dialect::Ietf).to_string();
            assert!(
                text.contains(&format!("ietf-{technology}-topology:priority")),
                "{text}"
            );
        }
    }

    #[test]
    fn a_refusal_has_the_path_of_its_cause() {
        let refusal = |tunnels| {
            let root = json!({"te": {"tunnels": {"tunnel": tunnels}}});
            let error = try_tree(&root).unwrap_err().to_string();
            error.replace("/ietf-te:te/tunnels", "")
        };
        assert_eq!(refusal(json!([{}])), "/tunnel: an entry lacks its key name");
        assert_eq!(
            refusal(json!([{"name": "a"}, {"name": "b"}, {"name": "a"}])),
            "/tunnel[name=a]: this entry is given twice, as items 1 and 3"
        );
        assert_eq!(
            refusal(json!([{"name": "a", "operational-state": "tunnel-state-up"}])),
            "/tunnel[name=a]/operational-state: this is state, which cannot be set"
        );
    }
}
