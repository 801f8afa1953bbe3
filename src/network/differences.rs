//! Comparing two versions of a map that share their structure.

use imbl::OrdMap;
use imbl::ordmap::DiffItem;

use super::ids::Name;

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
