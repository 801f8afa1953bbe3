//! From liberal JSON to typed nodes.

use std::borrow::Cow;

use smallvec::smallvec;

use super::data::{Container, Key, List, Node};
use super::error::{Error, ErrorKind};
use super::json::Json;
use super::path::Step;
use super::schema::{Kind, SchemaId, choice};
use super::value::Value;

/// Entries in a list that keeps the user's order. Finding one takes a scan, so it is kept short.
pub const LONGEST_ORDERED_LIST: usize = 4096;

/// The container whose children say which modules apply to the list entry that holds it.
pub const TYPE_MARKERS: &str = "network-types";

type Member<'a> = (Cow<'a, str>, Json<'a>);

/// A set of modules, by their place in the schema.
pub type ModuleSet = u64;

/// The modules that have a node anywhere in `container`.
pub fn modules_in(container: &Container) -> ModuleSet {
    let of = |(schema, node): &(SchemaId, Node)| {
        1 << schema.module | node.as_container().map_or(0, modules_in)
    };
    container
        .children()
        .iter()
        .map(of)
        .fold(0, |all, modules| all | modules)
}

/// The modules that the type markers of `entry` select, if it has any.
pub fn marked_modules(entry: &Container) -> Option<ModuleSet> {
    let (_, markers) = entry
        .children()
        .iter()
        .find(|(schema, _)| schema.name == TYPE_MARKERS)?;
    markers.as_container().map(modules_in)
}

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
        let mut preferred = candidates().filter(|child| self.preferred & 1 << child.module != 0);
        match (preferred.next(), preferred.next()) {
            (Some(one), Some(other)) => Err(Error::invalid(format!(
                "the network has several types, so write {}:{spelling} or {}:{spelling}",
                one.module_name(),
                other.module_name()
            ))),
            (only, _) => Ok(only.unwrap_or(first)),
        }
    }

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
            let child = named_by_value(schema, name, value)
                .map_or_else(|| decoder.child(schema, name, ErrorKind::Invalid), Ok)?;
            let node = decoder
                .node(child, value, existing.and_then(|old| old.get(child)))
                .map_err(|error| match child.kind {
                    Kind::List if !error.path.is_empty() => error,
                    _ => error.below(Step::node(child)),
                })?;
            if node.is_void(child) {
                continue;
            }
            if let Some((other, _)) = children
                .iter()
                .find(|(other, _)| *other == child || other.excludes(child))
            {
                return Err(clash(*other, child));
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

    fn for_members(
        self,
        schema: SchemaId,
        members: &[Member<'_>],
        existing: Option<&Container>,
    ) -> Self {
        let decoder = self.within(existing);
        let given = members
            .iter()
            .find(|(name, _)| name.ends_with(TYPE_MARKERS));
        let markers = given.and_then(|(name, json)| {
            self.object(schema.children_named(name).next()?, json, None, None)
                .ok()
        });
        Self {
            preferred: decoder.preferred | markers.as_ref().map_or(0, modules_in),
        }
    }

    fn list(
        self,
        schema: SchemaId,
        items: &[Json<'_>],
        existing: Option<&List>,
    ) -> Result<List, Error> {
        if schema.user_ordered && items.len() > LONGEST_ORDERED_LIST {
            return Err(ordered_list_too_long());
        }
        let mut entries = Vec::with_capacity(items.len());
        for (position, item) in items.iter().enumerate() {
            let key = if schema.keys.is_empty() {
                smallvec![Value::Uint(position as u64)]
            } else {
                key_of(schema, members(item)?)?
            };
            let entry = self.object(
                schema,
                item,
                existing.and_then(|list| list.get(&key)),
                Some(&key),
            );
            entries.push((
                key.clone(),
                entry.map_err(|error| error.below(Step::entry(schema, key)))?,
            ));
        }
        match first_repeat(entries.iter().map(|(key, _)| key)) {
            Some(key) => {
                Err(Error::invalid("this entry is given twice")
                    .below(Step::entry(schema, key.clone())))
            }
            None => Ok(List::from_entries(schema, entries)),
        }
    }
}

/// Among namesakes, the one whose module the value itself names: `wson-grid-dwdm` is a value for WSON.
fn named_by_value(parent: SchemaId, spelling: &str, value: &Json<'_>) -> Option<SchemaId> {
    let Json::Text(text) = value else { return None };
    let (technology, _) = text.rsplit(':').next()?.split_once("-grid-")?;
    parent.children_named(spelling).find(|child| {
        child.has_namesake
            && child
                .module_name()
                .split('-')
                .any(|word| word == technology)
    })
}

pub fn ordered_list_too_long() -> Error {
    Error::new(
        ErrorKind::Limit,
        format!("past the limit of {LONGEST_ORDERED_LIST} entries in an ordered list"),
    )
}

pub fn contradicted_key(leaf: SchemaId) -> Error {
    Error::invalid(format!(
        "the value of the key {} differs from the one in the path",
        leaf.name
    ))
}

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

fn key_of(list: SchemaId, members: &[Member<'_>]) -> Result<Key, Error> {
    let value = |leaf: &SchemaId| match members
        .iter()
        .find(|(name, _)| name.rsplit(':').next() == Some(leaf.name))
    {
        Some((_, json)) => leaf
            .leaf_type()
            .convert(json)
            .map_err(|error| error.below(Step::node(*leaf)).below(Step::node(list))),
        None => Err(Error::invalid(format!(
            "an entry lacks its key {}",
            leaf.name
        ))),
    };
    list.keys.iter().map(value).collect()
}

fn leaf_list(schema: SchemaId, items: &[Json<'_>]) -> Result<Node, Error> {
    let values = items
        .iter()
        .map(|item| schema.leaf_type().convert(item))
        .collect::<Result<Vec<_>, _>>()?;
    match first_repeat(values.iter()).filter(|_| !schema.repeats) {
        Some(value) => Err(Error::invalid(format!(
            "{:?} is given twice",
            super::excerpt(&value.to_string())
        ))),
        None => Ok(Node::LeafList(values.into())),
    }
}

fn clash(first: SchemaId, second: SchemaId) -> Error {
    Error::invalid(
        match first.cases.iter().zip(&second.cases).find(|(a, b)| a != b) {
            Some(((index, _), _)) => format!(
                "{} and {} are different cases of the choice {}; give one",
                first.name,
                second.name,
                choice(*index).name
            ),
            None => format!("{} is given twice", first.name),
        },
    )
}
