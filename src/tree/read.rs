//! Reading a tree through the typed accessors.

use std::sync::Arc;

use super::data::{Container, Key, List, Node};
use super::error::Error;
use super::path::Step;
use super::schema::SchemaId;
use super::typed::{At, Cursor, Leaf, LeafList, ListOf};
use super::value::Value;
use super::watch::check_memory;
use super::yang::Root;

#[cfg(test)]
thread_local! {
    /// The leaves that have been looked at, so that a test can tell which ones nothing reads.
    pub static READ: std::cell::RefCell<std::collections::HashSet<SchemaId>> = Default::default();
}

/// A node that may be absent.
///
/// All that lies below an absent node is absent too. An absent leaf reads as `None` even if it has
/// a default, so the caller can tell what was given. A name that several modules add means
/// whichever is present.
///
/// A view has a scope: the node that the paths of its errors start from. [`At::within`] and
/// [`At::each`] open a new scope, and put the way to it in front of any error that leaves it.
pub type View<'a, S> = At<Reader<'a>, S>;

#[derive(Clone, Copy)]
enum Content<'a> {
    Absent,
    /// The schema has no child of this name in this place. The reader stays at the parent.
    NotInSchema(&'static str),
    Values(&'a [Value]),
    Container(&'a Container),
    List(&'a List),
}

#[derive(Clone, Copy)]
pub struct Reader<'a> {
    schema: SchemaId,
    scope: SchemaId,
    content: Content<'a>,
}

impl<'a> Content<'a> {
    fn of(node: &'a Node) -> Self {
        match node {
            Node::Container(container) => Self::Container(container),
            Node::List(list) => Self::List(list),
            Node::Leaf(_) | Node::LeafList(_) => Self::Values(node.values()),
        }
    }
}

impl Cursor for Reader<'_> {
    fn child(self, name: &'static str) -> Self {
        let parent = match self.content {
            Content::NotInSchema(_) => return self,
            Content::Container(container) => Some(container),
            _ => None,
        };
        let mut child = Self {
            content: Content::NotInSchema(name),
            ..self
        };
        for schema in self.schema.children_called(name) {
            if let Some(node) = parent.and_then(|parent| parent.get(schema)) {
                return Self {
                    schema,
                    content: Content::of(node),
                    ..self
                };
            }
            if let Content::NotInSchema(_) = child.content {
                child.schema = schema;
                child.content = Content::Absent;
            }
            if !schema.has_namesake {
                break;
            }
        }
        child
    }
}

impl<'a> Reader<'a> {
    fn values(self) -> &'a [Value] {
        let Content::Values(values) = self.content else {
            return &[];
        };
        #[cfg(test)]
        READ.with_borrow_mut(|read| read.insert(self.schema));
        values
    }

    /// The nodes from below the scope down to this one.
    fn way(self) -> impl Iterator<Item = SchemaId> {
        let lineage = self.schema.lineage().into_iter();
        lineage.filter(move |schema| !schema.contains(self.scope))
    }

    fn locate(self, error: Error) -> Error {
        let mut path = String::new();
        for schema in self.way() {
            let key = match self.content {
                Content::Container(entry) if schema == self.schema => entry.key(schema),
                _ => None,
            };
            path += &Step { schema, key }.to_string();
        }
        error.below(path)
    }

    fn refusal(self, why: String) -> Error {
        let mut names: Vec<&str> = self.way().map(|schema| schema.node().name).collect();
        if let Content::NotInSchema(name) = self.content {
            names.push(name);
        }
        names.iter().rev().fold(Error::invalid(why), |error, name| {
            error.below(format_args!("/{name}"))
        })
    }
}

impl<'a> View<'a, Root> {
    pub fn root(root: &'a Container) -> Self {
        Self::of_schema().holding(root)
    }

    /// The root of no tree, from which to reach nodes of the schema.
    pub fn of_schema() -> Self {
        Self::new(Reader {
            schema: SchemaId::ROOT,
            scope: SchemaId::ROOT,
            content: Content::Absent,
        })
    }
}

impl<'a, S> View<'a, S> {
    pub(super) fn over(schema: SchemaId, data: Option<&'a Container>) -> Self {
        Self::new(Reader {
            schema,
            scope: schema,
            content: data.map_or(Content::Absent, Content::Container),
        })
    }

    /// The same node of the schema, with this content. It is its own scope.
    pub fn holding<'d>(self, data: &'d Container) -> View<'d, S> {
        View::over(self.schema(), Some(data))
    }

    pub fn container(self) -> Option<&'a Container> {
        match self.cursor.content {
            Content::Container(data) => Some(data),
            _ => None,
        }
    }

    pub fn schema(self) -> SchemaId {
        self.cursor.schema
    }

    pub fn exists(self) -> bool {
        match self.cursor.content {
            Content::Container(_) | Content::List(_) => true,
            _ => !self.cursor.values().is_empty(),
        }
    }

    /// Itself, if it is there.
    pub fn given(self) -> Option<Self> {
        self.exists().then_some(self)
    }

    /// The same node, with the paths of its errors starting at `ancestor`.
    pub fn seen_from<A>(self, ancestor: View<'_, A>) -> Self {
        Self::new(Reader {
            scope: ancestor.schema(),
            ..self.cursor
        })
    }

    /// The same node, with the paths of its errors starting here.
    pub fn as_scope(self) -> Self {
        self.seen_from(self)
    }

    /// Runs `read` with this node as the scope.
    pub fn within<T>(self, read: impl FnOnce(Self) -> Result<T, Error>) -> Result<T, Error> {
        check_memory()?;
        read(self.as_scope()).map_err(|error| self.cursor.locate(error))
    }

    /// The same, if the node is there.
    pub fn if_given<T>(
        self,
        read: impl FnOnce(Self) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        self.given().map(|view| view.within(read)).transpose()
    }

    /// An error that names this node.
    pub fn refuse<T>(self, why: impl Into<String>) -> Result<T, Error> {
        Err(self.cursor.refusal(why.into()))
    }
}

impl<'a, S> View<'a, ListOf<S>> {
    fn list(self) -> Option<&'a List> {
        match self.cursor.content {
            Content::List(list) => Some(list),
            _ => None,
        }
    }

    fn entry_holding(self, content: Content<'a>) -> View<'a, S> {
        View::new(Reader {
            content,
            ..self.cursor
        })
    }

    pub fn entries(self) -> impl Iterator<Item = View<'a, S>> + use<'a, S> {
        let entries = self.list().into_iter().flat_map(List::iter);
        entries.map(move |(_, entry)| self.entry_holding(Content::Container(entry)))
    }

    /// The entry of a list whose one key is a string.
    pub fn entry(self, name: &Arc<str>) -> Option<View<'a, S>> {
        let key = Key::from_elem(Value::Text(name.clone()), 1);
        let entry = self.list()?.get(&key)?;
        Some(self.entry_holding(Content::Container(entry)))
    }

    /// The entry that the leaf `reference` names.
    pub fn named_by(self, reference: View<'_, Leaf>) -> Option<View<'a, S>> {
        self.entry(&reference.text()?)
    }

    /// An entry that says nothing.
    pub fn blank(self) -> View<'a, S> {
        self.entry_holding(Content::Absent)
    }

    /// Reads every entry, each as its own scope.
    pub fn each<T>(
        self,
        mut read: impl FnMut(View<'a, S>) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        self.entries()
            .map(|entry| entry.within(&mut read))
            .collect()
    }
}

impl<'a> View<'a, Leaf> {
    pub fn value(self) -> Option<&'a Value> {
        self.cursor.values().first()
    }

    /// A string, an enum, or an identity without its module.
    pub fn word(self) -> Option<&'a str> {
        self.value()?.as_str()
    }

    /// The value as a string, whatever its type.
    pub fn text(self) -> Option<Arc<str>> {
        self.value().map(Value::to_text)
    }

    pub fn number(self) -> Option<f64> {
        self.value()?.as_f64()
    }

    /// The value, or else the schema's default, or else 0.
    pub fn number_or_default(self) -> f64 {
        let value = self.value().or_else(|| self.schema().default_value());
        value.and_then(Value::as_f64).unwrap_or_default()
    }

    pub fn integer<T: TryFrom<i64> + TryFrom<u64>>(self) -> Option<T> {
        self.value()?.as_integer()
    }

    pub fn flag(self) -> Option<bool> {
        match self.value()? {
            Value::Bool(flag) => Some(*flag),
            _ => None,
        }
    }

    pub fn is_true(self) -> bool {
        self.flag() == Some(true)
    }

    pub fn is_false(self) -> bool {
        self.flag() == Some(false)
    }

    pub fn bytes(self) -> Option<Arc<[u8]>> {
        match self.value()? {
            Value::Binary(bytes) => Some(bytes.clone()),
            _ => None,
        }
    }
}

impl<'a> View<'a, LeafList> {
    pub fn values(self) -> &'a [Value] {
        self.cursor.values()
    }

    pub fn texts(self) -> Vec<Arc<str>> {
        self.values().iter().map(Value::to_text).collect()
    }

    pub fn integers<T: TryFrom<i64> + TryFrom<u64>>(self) -> Vec<T> {
        self.values().iter().filter_map(Value::as_integer).collect()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::tree::fixtures::tree;

    fn one_tunnel() -> Container {
        let tunnel = json!({"name": "t", "wdm-constraint": {"gsnr-margin": 1.5}});
        tree(&json!({"te": {"tunnels": {"tunnel": [tunnel]}}}))
    }

    #[test]
    fn a_leaf_that_is_not_given_is_absent_even_if_it_has_a_default() {
        let root = one_tunnel();
        let tunnels = View::root(&root).te().tunnels().tunnel();
        let tunnel = tunnels.entry(&"t".into()).unwrap();
        assert_eq!(tunnel.wdm_constraint().gsnr_margin().number(), Some(1.5));
        assert_eq!(tunnel.setup_priority().number(), None);
        assert_eq!(tunnel.setup_priority().number_or_default(), 7.0);
        assert!(!tunnel.protection().protection_type().exists());
    }

    #[test]
    fn a_refusal_has_the_whole_path_of_its_node() {
        let root = one_tunnel();
        let tunnels = View::root(&root).te().tunnels().tunnel();
        let outcome = tunnels.each(|tunnel| tunnel.source().node_id().refuse::<()>("is wrong"));
        assert_eq!(
            outcome.unwrap_err().to_string(),
            "/ietf-te:te/tunnels/tunnel[name=t]/source/node-id: is wrong"
        );
    }
}
