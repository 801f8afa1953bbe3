//! Values that two states share, and finding those that they do not.

use std::ops::Deref;
use std::sync::Arc;

use imbl::OrdMap;
use imbl::ordmap::DiffItem;

use crate::network::Name;

/// Equal only to itself, so that comparing two states never looks inside.
#[derive(Debug)]
pub struct Shared<T>(Arc<T>);

impl<T> Shared<T> {
    pub fn new(value: T) -> Self {
        Self(Arc::new(value))
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// The names whose values differ between two maps.
pub fn differences<'a, V: PartialEq + Clone>(
    old: &'a OrdMap<Name, V>,
    new: &'a OrdMap<Name, V>,
) -> impl Iterator<Item = &'a Name> {
    old.diff(new).map(|item| match item {
        DiffItem::Add(name, _) | DiffItem::Remove(name, _) => name,
        DiffItem::Update { new: (name, _), .. } => name,
    })
}
