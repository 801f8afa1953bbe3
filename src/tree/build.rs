//! Writing a tree through the typed accessors.

use std::cell::{OnceCell, RefCell};
use std::marker::PhantomData;

use smallvec::smallvec;

use super::data::{Container, Node};
use super::error::Error;
use super::into_value::IntoValue;
use super::path::Step;
use super::read::View;
use super::schema::SchemaId;
use super::splice::transplanted;
use super::typed::{At, Cursor, Leaf, LeafList, ListOf};
use super::value::Value;

/// A place to write to. The containers on the way to it are made when something is written.
pub type Out<'a, S> = At<Writer<'a>, S>;

/// Fills a container or a list entry of the shape `S`.
///
/// A value that does not fit its leaf is left out, and the first such fault is kept for `check`.
pub struct Builder<S> {
    draft: Draft,
    shape: PhantomData<S>,
}

struct Draft {
    schema: SchemaId,
    data: RefCell<Container>,
    fault: OnceCell<Error>,
}

/// Only containers lie between a draft and its writers, so the schema node says where one is.
#[derive(Clone, Copy)]
pub struct Writer<'a> {
    draft: &'a Draft,
    /// `None` where this place has no such node, though others of its shape have.
    schema: Option<SchemaId>,
}

impl Draft {
    fn new(schema: SchemaId, data: Container) -> Self {
        Self {
            schema,
            data: RefCell::new(data),
            fault: OnceCell::new(),
        }
    }

    fn out<S>(&self) -> Out<'_, S> {
        Out::new(Writer {
            draft: self,
            schema: Some(self.schema),
        })
    }

    /// The container `schema` in `data`, which is that of this draft. It is made if need be.
    fn open<'d>(&self, data: &'d mut Container, schema: SchemaId) -> &'d mut Container {
        if schema == self.schema {
            return data;
        }
        self.open(data, schema.parent).container_mut(schema)
    }

    fn find<'d>(&self, data: &'d Container, schema: SchemaId) -> Option<&'d Container> {
        if schema == self.schema {
            return Some(data);
        }
        self.find(data, schema.parent)?.container(schema)
    }

    fn put(&self, schema: SchemaId, node: Node) {
        let mut data = self.data.borrow_mut();
        self.open(&mut data, schema.parent).insert(schema, node);
    }

    /// Keeps the first fault, with the way from this draft to `step`.
    fn note(&self, step: Step, fault: Error) {
        let mut above = step.schema.parent;
        let mut fault = fault.below(step);
        while above != self.schema {
            fault = fault.below(Step::node(above));
            above = above.parent;
        }
        self.fault.get_or_init(|| fault);
    }

    /// Adds or replaces an entry of one of its lists.
    fn adopt(&self, entry: Self) {
        let list = entry.schema;
        let data = entry.data.into_inner();
        let key = data.key(list);
        if let Some(fault) = entry.fault.into_inner() {
            self.note(
                Step {
                    schema: list,
                    key: key.clone(),
                },
                fault,
            );
        }
        let Some(mut key) = key else { return };

        let mut own = self.data.borrow_mut();
        let parent = self.open(&mut own, list.parent);
        let mut entries = parent.take_list(list);
        if key.is_empty() {
            key.push(Value::Uint(entries.len() as u64));
        }
        entries.insert(list, key, data);
        parent.insert(list, Node::List(entries));
    }
}

impl<S> Builder<S> {
    /// An empty node, at the place in the schema that `place` has.
    pub fn new(place: View<'_, S>) -> Self {
        Self::over(place, Container::default())
    }

    pub fn over(place: View<'_, S>, data: Container) -> Self {
        Self {
            draft: Draft::new(place.schema(), data),
            shape: PhantomData,
        }
    }

    pub fn out(&self) -> Out<'_, S> {
        self.draft.out()
    }

    pub fn finish(self) -> Container {
        self.draft.data.into_inner()
    }

    /// Like `finish`, unless a value did not fit.
    pub fn check(mut self) -> Result<Container, Error> {
        match self.draft.fault.take() {
            Some(fault) => Err(fault),
            None => Ok(self.finish()),
        }
    }
}

impl Cursor for Writer<'_> {
    fn child(self, name: &'static str) -> Self {
        let schema = self
            .schema
            .and_then(|parent| parent.children_called(name).next());
        Self { schema, ..self }
    }
}

impl Writer<'_> {
    fn target(self) -> Option<SchemaId> {
        debug_assert!(
            self.schema.is_some(),
            "no such node below {:?}",
            self.draft.schema
        );
        self.schema
    }
}

impl<S> Out<'_, S> {
    /// `None` if the schema does not offer this node in this place.
    pub fn schema(self) -> Option<SchemaId> {
        self.cursor.schema
    }

    /// Makes a presence container, with nothing in it.
    pub fn create(self) {
        let draft = self.cursor.draft;
        if let Some(schema) = self.cursor.target()
            && schema.presence
        {
            draft.open(&mut draft.data.borrow_mut(), schema);
        }
    }

    /// Takes from `model`, a node elsewhere in the schema, all that has a namesake here.
    pub fn fill_like<M>(self, model: View<'_, M>) {
        let (Some(schema), Some(data)) = (self.cursor.target(), model.container()) else {
            return;
        };
        for (child, node) in transplanted(data, schema).children() {
            self.cursor.draft.put(*child, node.clone());
        }
    }

    /// Reads what this container holds so far.
    pub fn read_back<T>(self, read: impl FnOnce(View<'_, S>) -> T) -> T {
        let draft = self.cursor.draft;
        let data = draft.data.borrow().clone();
        match self.cursor.target() {
            Some(schema) => read(View::over(schema, draft.find(&data, schema))),
            None => read(View::over(draft.schema, None)),
        }
    }
}

impl Out<'_, Leaf> {
    /// Of the leaves with this name, the one that `module` adds.
    pub fn in_module(self, module: &str) -> Self {
        let of_module = |leaf: SchemaId| {
            let mut namesakes = leaf.parent.children_called(leaf.node().name);
            namesakes.find(|namesake| namesake.module_name() == module)
        };
        Self::new(Writer {
            schema: self.cursor.schema.and_then(of_module),
            ..self.cursor
        })
    }

    /// `None` leaves the leaf as it is.
    pub fn set(self, value: impl IntoValue) {
        let Some(leaf) = self.cursor.target() else {
            return;
        };
        match value.into_value(leaf.leaf_type()) {
            Ok(Some(value)) => self.cursor.draft.put(leaf, Node::Leaf(value)),
            Ok(None) => {}
            Err(fault) => self.cursor.draft.note(Step::node(leaf), fault),
        }
    }
}

impl Out<'_, LeafList> {
    pub fn set_all<T: IntoValue>(self, values: impl IntoIterator<Item = T>) {
        let Some(leaf) = self.cursor.target() else {
            return;
        };
        let mut converted = Vec::new();
        for value in values {
            match value.into_value(leaf.leaf_type()) {
                Ok(value) => converted.extend(value),
                Err(fault) => return self.cursor.draft.note(Step::node(leaf), fault),
            }
        }
        if !converted.is_empty() {
            self.cursor
                .draft
                .put(leaf, Node::LeafList(converted.into()));
        }
    }
}

impl<S> Out<'_, ListOf<S>> {
    /// Adds an entry. `fill` sets its keys too.
    pub fn push(self, fill: impl FnOnce(Out<'_, S>)) {
        let Some(list) = self.cursor.target() else {
            return;
        };
        let entry = Draft::new(list, Container::default());
        fill(entry.out());
        self.cursor.draft.adopt(entry);
    }

    /// Adds an entry for each item.
    pub fn extend<T>(
        self,
        items: impl IntoIterator<Item = T>,
        mut fill: impl FnMut(Out<'_, S>, T),
    ) {
        for item in items {
            self.push(|entry| fill(entry, item));
        }
    }

    /// Removes the entry of a list with one key, if it is there.
    pub fn remove(self, key: impl IntoValue) {
        let draft = self.cursor.draft;
        let Some(list) = self.cursor.target() else {
            return;
        };
        let Ok(Some(value)) = key.into_value(list.keys[0].leaf_type()) else {
            return;
        };
        let mut own = draft.data.borrow_mut();
        let parent = draft.open(&mut own, list.parent);
        let mut entries = parent.take_list(list);
        entries.remove(&smallvec![value]);
        parent.insert(list, Node::List(entries));
    }

    /// Opens the entry of a list with one key, making it if need be.
    pub fn update(self, key: impl IntoValue, fill: impl FnOnce(Out<'_, S>)) {
        let draft = self.cursor.draft;
        let Some(list) = self.cursor.target() else {
            return;
        };
        let Ok(Some(value)) = key.into_value(list.keys[0].leaf_type()) else {
            return;
        };
        let key = smallvec![value];
        let known = {
            let data = draft.data.borrow();
            let parent = draft.find(&data, list.parent);
            parent
                .and_then(|parent| parent.list(list)?.get(&key))
                .cloned()
        };
        let entry = Draft::new(
            list,
            known.unwrap_or_else(|| Container::with_keys(list, &key)),
        );
        fill(entry.out());
        draft.adopt(entry);
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::tree::fixtures::tree;

    #[test]
    fn only_what_has_a_value_is_written() {
        let builder = Builder::new(View::of_schema());
        let tunnels = builder.out().te().tunnels().tunnel();
        tunnels.update("t", |tunnel| tunnel.source().node_id().set("A"));
        tunnels.update("t", |tunnel| {
            tunnel.setup_priority().set(3u8);
            tunnel.protection().hold_off_time().set(None::<u32>);
        });
        let tunnel = json!({"name": "t", "source": {"node-id": "A"}, "setup-priority": 3});
        let expected = tree(&json!({"te": {"tunnels": {"tunnel": [tunnel]}}}));
        assert_eq!(builder.check(), Ok(expected));
    }

    #[test]
    fn a_value_that_does_not_fit_is_reported_with_its_path() {
        let builder = Builder::new(View::of_schema());
        let tunnels = builder.out().te().tunnels().tunnel();
        tunnels.update("t", |tunnel| tunnel.setup_priority().set(8u8));
        let path = builder.check().unwrap_err().path;
        assert_eq!(path, "/ietf-te:te/tunnels/tunnel[name=t]/setup-priority");
    }
}
