//! Reading a tree by name.

use std::sync::Arc;

use super::data::{Container, Key, Node};
use super::error::Error;
use super::path::Step;
use super::schema::SchemaId;
use super::value::Value;

#[cfg(test)]
thread_local! {
    /// The nodes that have been found, so that a test can tell which leaves nothing reads.
    pub static READ: std::cell::RefCell<std::collections::HashSet<SchemaId>> = Default::default();
}

/// A container or a list entry that may be absent.
///
/// Paths are `a/b/c` without modules. A name that several modules add means whichever is present.
/// Absent leaves read as `None`, defaults included, so the caller can tell what was given.
#[derive(Clone, Copy)]
pub struct View<'a> {
    schema: SchemaId,
    data: Option<&'a Container>,
}

impl<'a> View<'a> {
    pub fn new(schema: SchemaId, data: Option<&'a Container>) -> Self {
        Self { schema, data }
    }

    pub fn root(root: &'a Container) -> Self {
        Self::new(SchemaId::ROOT, Some(root))
    }

    pub fn exists(self) -> bool {
        self.data.is_some()
    }

    fn find(self, path: &str) -> Option<(SchemaId, &'a Node)> {
        let (name, rest) = path
            .split_once('/')
            .map_or((path, None), |(name, rest)| (name, Some(rest)));
        let mut named = self
            .data?
            .children()
            .iter()
            .filter(|(schema, _)| schema.name == name);
        named.find_map(|(schema, node)| match rest {
            Some(rest) => Self::new(*schema, node.as_container()).find(rest),
            None => {
                #[cfg(test)]
                READ.with_borrow_mut(|read| read.insert(*schema));
                Some((*schema, node))
            }
        })
    }

    pub fn at(self, path: &str) -> Self {
        self.find(path)
            .map_or(Self::new(self.schema, None), |(schema, node)| {
                Self::new(schema, node.as_container())
            })
    }

    /// The container at `path`, if it is there.
    pub fn given(self, path: &str) -> Option<Self> {
        Some(self.at(path)).filter(|view| view.exists())
    }

    pub fn has(self, path: &str) -> bool {
        self.find(path).is_some()
    }

    pub fn entries(self, path: &str) -> impl Iterator<Item = Self> + use<'a> {
        let list = self
            .find(path)
            .and_then(|(schema, node)| Some((schema, node.as_list()?)));
        list.into_iter().flat_map(|(schema, list)| {
            list.iter()
                .map(move |(_, entry)| Self::new(schema, Some(entry)))
        })
    }

    /// The entry of a list whose one key is a string.
    pub fn entry(self, path: &str, name: &Arc<str>) -> Option<Self> {
        let (schema, node) = self.find(path)?;
        Some(Self::new(
            schema,
            Some(
                node.as_list()?
                    .get(&Key::from_elem(Value::Text(name.clone()), 1))?,
            ),
        ))
    }

    pub fn values(self, path: &str) -> &'a [Value] {
        self.find(path).map_or(&[], |(_, node)| node.values())
    }

    pub fn value(self, path: &str) -> Option<&'a Value> {
        self.values(path).first()
    }

    /// A string, an enum, or an identity without its module.
    pub fn word(self, path: &str) -> Option<&'a str> {
        self.value(path)?.as_str()
    }

    pub fn text(self, path: &str) -> Option<Arc<str>> {
        self.value(path).map(Value::to_text)
    }

    pub fn texts(self, path: &str) -> Vec<Arc<str>> {
        self.values(path).iter().map(Value::to_text).collect()
    }

    pub fn number(self, path: &str) -> Option<f64> {
        self.value(path)?.as_f64()
    }

    pub fn integer<T: TryFrom<i64> + TryFrom<u64>>(self, path: &str) -> Option<T> {
        self.value(path)?.as_integer()
    }

    pub fn integers<T: TryFrom<i64> + TryFrom<u64>>(self, path: &str) -> Vec<T> {
        self.values(path)
            .iter()
            .filter_map(Value::as_integer)
            .collect()
    }

    pub fn flag(self, path: &str) -> Option<bool> {
        if let Value::Bool(flag) = self.value(path)? {
            Some(*flag)
        } else {
            None
        }
    }

    pub fn bytes(self, path: &str) -> Option<Arc<[u8]>> {
        if let Value::Binary(bytes) = self.value(path)? {
            Some(bytes.clone())
        } else {
            None
        }
    }

    /// A leaf of this container, or else its default.
    pub fn number_or_default(self, name: &str) -> f64 {
        self.number(name)
            .or_else(|| {
                self.schema
                    .children_named(name)
                    .next()?
                    .default_value()?
                    .as_f64()
            })
            .unwrap_or_default()
    }

    /// Runs `read` on this node, and puts the way here from `parent` in front of its error.
    pub fn within<T>(
        self,
        parent: Self,
        read: impl FnOnce(Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        read(self).map_err(|error| {
            let way = self
                .schema
                .lineage()
                .into_iter()
                .filter(|schema| !schema.contains(parent.schema));
            let key = |schema: SchemaId| {
                self.data
                    .filter(|_| schema == self.schema)
                    .and_then(|entry| entry.key(schema))
            };
            error.below(
                way.map(|schema| {
                    Step {
                        schema,
                        key: key(schema),
                    }
                    .to_string()
                })
                .collect::<String>(),
            )
        })
    }

    /// Reads every entry of a list.
    pub fn each<T>(
        self,
        path: &str,
        mut read: impl FnMut(Self) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        self.entries(path)
            .map(|entry| entry.within(self, &mut read))
            .collect()
    }

    /// A refusal of the node at `path`.
    pub fn refuse<T>(self, path: &str, why: impl Into<String>) -> Result<T, Error> {
        Err(Error::invalid(why).below(format_args!("/{path}")))
    }
}
