//! A position in a tree whose type says which node of the schema it is.

use std::marker::PhantomData;

/// What moves through a tree: a reader or a writer.
pub trait Cursor: Copy {
    fn child(self, name: &'static str) -> Self;
}

/// A cursor at a node of the shape `S`, whose methods lead to that node's children.
///
/// The node need not be there. Moving costs no allocation, and changes nothing.
pub struct At<C, S> {
    pub(super) cursor: C,
    shape: PhantomData<S>,
}

pub enum Leaf {}

pub enum LeafList {}

/// A list whose entries have the shape `S`.
pub struct ListOf<S>(PhantomData<S>);

/// See `build/families.rs`.
pub trait MemberOf<Family> {}

impl<Family, S: MemberOf<Family>> MemberOf<ListOf<Family>> for ListOf<S> {}

impl<C: Copy, S> Clone for At<C, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C: Copy, S> Copy for At<C, S> {}

impl<C: Cursor, S> At<C, S> {
    pub(super) fn new(cursor: C) -> Self {
        Self {
            cursor,
            shape: PhantomData,
        }
    }

    pub(super) fn child<Child>(self, name: &'static str) -> At<C, Child> {
        At::new(self.cursor.child(name))
    }

    /// The same node, for code that takes any member of a family.
    pub fn widen<Family>(self) -> At<C, Family>
    where
        S: MemberOf<Family>,
    {
        At::new(self.cursor)
    }
}
