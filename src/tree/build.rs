//! Writing a tree by name.

use std::sync::Arc;

use smallvec::smallvec;

use super::data::{Container, List, Node};
use super::error::Error;
use super::path::Step;
use super::schema::{Kind, SchemaId};
use super::types::Type;
use super::value::Value;

/// Something that becomes a value of a leaf's type. `Ok(None)` leaves the leaf out.
pub trait IntoValue {
    fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error>;
}

fn or_out_of_range(
    value: Option<Value>,
    shown: impl ToString,
    leaf: &'static Type,
) -> Result<Option<Value>, Error> {
    value.map(Some).ok_or_else(|| {
        Error::invalid(format!(
            "{} is not {}",
            shown.to_string(),
            leaf.expectation()
        ))
    })
}

macro_rules! whole_numbers {
    ($($number:ty),*) => {$(
        impl IntoValue for $number {
            fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error> {
                or_out_of_range(leaf.whole(self as i128), self, leaf)
            }
        }
    )*};
}
whole_numbers!(u8, u16, u32, u64, usize, i32);

impl IntoValue for f64 {
    fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error> {
        or_out_of_range(leaf.round(self), self, leaf)
    }
}

impl IntoValue for bool {
    fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error> {
        Ok(if matches!(leaf, Type::Empty) {
            self.then_some(Value::Empty)
        } else {
            Some(Value::Bool(self))
        })
    }
}

impl IntoValue for &str {
    fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error> {
        leaf.parse(self).map(Some)
    }
}

impl IntoValue for String {
    fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error> {
        self.as_str().into_value(leaf)
    }
}

/// A shared string came from a tree, so as a string it needs no second check.
impl IntoValue for &Arc<str> {
    fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error> {
        if matches!(leaf, Type::String { .. }) {
            Ok(Some(Value::Text(self.clone())))
        } else {
            (**self).into_value(leaf)
        }
    }
}

impl IntoValue for &Arc<[u8]> {
    fn into_value(self, _: &'static Type) -> Result<Option<Value>, Error> {
        Ok(Some(Value::Binary(self.clone())))
    }
}

impl<T: IntoValue> IntoValue for Option<T> {
    fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error> {
        self.map_or(Ok(None), |value| value.into_value(leaf))
    }
}

/// Fills a container. Paths are `a/b/c`, with a module only where a name is ambiguous.
///
/// A value that does not fit its leaf is left out, and the first such fault is kept for `check`.
pub struct Builder {
    schema: SchemaId,
    data: Container,
    fault: Option<Error>,
}

impl Builder {
    pub fn new(schema: SchemaId) -> Self {
        Self::over(schema, Container::default())
    }

    pub fn over(schema: SchemaId, data: Container) -> Self {
        Self {
            schema,
            data,
            fault: None,
        }
    }

    pub fn finish(self) -> Container {
        self.data
    }

    pub fn check(self) -> Result<Container, Error> {
        self.fault.map_or(Ok(self.data), Err)
    }

    pub fn offers(&self, name: &str) -> bool {
        self.schema.children_named(name).next().is_some()
    }

    pub fn data(&self) -> &Container {
        &self.data
    }

    pub fn schema(&self) -> SchemaId {
        self.schema
    }

    fn note(&mut self, fault: Option<Error>, step: impl FnOnce() -> Step) {
        if let (None, Some(fault)) = (&self.fault, fault) {
            self.fault = Some(fault.below(step()));
        }
    }

    /// Runs `fill` on the container that holds the last name of `path`.
    fn beside(&mut self, path: &str, fill: impl FnOnce(&mut Self, SchemaId)) -> &mut Self {
        match path.rsplit_once('/') {
            Some((above, name)) => {
                self.within(above, |parent| fill(parent, parent.schema.at(name)))
            }
            None => {
                fill(self, self.schema.at(path));
                self
            }
        }
    }

    /// Opens the container at `path`, and so creates it if it is a presence container.
    pub fn within(&mut self, path: &str, fill: impl FnOnce(&mut Self)) -> &mut Self {
        let mut fill = Some(fill);
        self.open(path, &mut |inner| {
            fill.take().map_or((), |fill| fill(inner))
        });
        self
    }

    fn open(&mut self, path: &str, fill: &mut dyn FnMut(&mut Self)) {
        let (name, rest) = path
            .split_once('/')
            .map_or((path, None), |(name, rest)| (name, Some(rest)));
        let schema = self.schema.at(name);
        let mut inner = Self::over(
            schema,
            if let Some(Node::Container(data)) = self.data.remove(schema) {
                data
            } else {
                Container::default()
            },
        );
        match rest {
            Some(rest) => inner.open(rest, fill),
            None => fill(&mut inner),
        }
        self.note(inner.fault, || Step::node(schema));
        self.data.insert(schema, Node::Container(inner.data));
    }

    pub fn set(&mut self, path: &str, value: impl IntoValue) -> &mut Self {
        self.set_all(path, [value])
    }

    /// Sets a leaf-list.
    pub fn set_all<T: IntoValue>(
        &mut self,
        path: &str,
        values: impl IntoIterator<Item = T>,
    ) -> &mut Self {
        self.beside(path, |parent, leaf| {
            let mut converted = values
                .into_iter()
                .filter_map(|value| value.into_value(leaf.leaf_type()).transpose());
            let node = match leaf.kind {
                Kind::Leaf => converted.next().map(|value| value.map(Node::Leaf)),
                _ => Some(converted.collect::<Result<_, _>>().map(Node::LeafList)),
            };
            match node {
                Some(Ok(node)) => parent.data.insert(leaf, node),
                Some(Err(fault)) => parent.note(Some(fault), || Step::node(leaf)),
                None => {}
            }
        })
    }

    /// Adds an entry to the list at `path`. `fill` sets its keys too.
    pub fn push(&mut self, path: &str, fill: impl FnOnce(&mut Self)) -> &mut Self {
        self.beside(path, |parent, list| {
            parent.store(list, Self::new(list), fill)
        })
    }

    /// Adds an entry to the list at `path` for each item.
    pub fn extend<T>(
        &mut self,
        path: &str,
        items: impl IntoIterator<Item = T>,
        mut fill: impl FnMut(&mut Self, T),
    ) -> &mut Self {
        self.beside(path, |parent, list| {
            items
                .into_iter()
                .for_each(|item| parent.store(list, Self::new(list), |entry| fill(entry, item)))
        })
    }

    /// Opens the entry of a list with one key, creating it if need be.
    pub fn within_entry(
        &mut self,
        path: &str,
        key: impl IntoValue,
        fill: impl FnOnce(&mut Self),
    ) -> &mut Self {
        self.beside(path, |parent, list| {
            let Ok(Some(value)) = key.into_value(list.keys[0].leaf_type()) else {
                return;
            };
            let key = smallvec![value];
            let known = parent
                .data
                .list(list)
                .and_then(|entries| entries.get(&key))
                .cloned();
            parent.store(
                list,
                Self::over(
                    list,
                    known.unwrap_or_else(|| Container::with_keys(list, &key)),
                ),
                fill,
            );
        })
    }

    fn store(&mut self, schema: SchemaId, mut entry: Self, fill: impl FnOnce(&mut Self)) {
        fill(&mut entry);
        let mut list = if let Some(Node::List(list)) = self.data.remove(schema) {
            list
        } else {
            List::default()
        };
        let key = if schema.keys.is_empty() {
            Some(smallvec![Value::Uint(list.len() as u64)])
        } else {
            entry.data.key(schema)
        };
        self.note(entry.fault, || Step {
            schema,
            key: key.clone(),
        });
        if let Some(key) = key {
            list.insert(schema, key, entry.data);
        }
        self.data.insert(schema, Node::List(list));
    }
}
