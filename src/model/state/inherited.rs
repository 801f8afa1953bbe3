//! The leaves that a path inherits from its named constraint, its tunnel or its forward path.
//!
//! A value on a path overrides the inherited one. If a subtree showed inherited values, a client
//! that wrote it back would fix them on the path, and edits of the tunnel would have no effect. So
//! only a request that names such a leaf gets the value in force.

use super::scope::Scope;
use crate::control::PathSpec;
use crate::network::{Direction, LinkProtection};
use crate::tree::{Leaf, Out, yang};

pub fn write_inherited(
    out: Out<'_, yang::AnyPath>,
    path: &PathSpec,
    direction: Direction,
    scope: Scope<'_>,
) {
    let setup = out.setup_priority();
    if is_named(setup, scope) && !out.read_back(|stated| stated.setup_priority().exists()) {
        setup.set(path.setup_priority.number());
    }
    let hold = out.hold_priority();
    if is_named(hold, scope) && !out.read_back(|stated| stated.hold_priority().exists()) {
        hold.set(path.hold_priority.number());
    }
    let protection = out.link_protection();
    if is_named(protection, scope) && !out.read_back(|stated| stated.link_protection().exists()) {
        let constraints = match (direction, path.request.reverse.as_deref()) {
            (Direction::Reverse, Some(reverse)) => reverse,
            _ => &path.request.forward,
        };
        protection.set(identity(constraints.least_protection.unwrap_or_default()));
    }
}

/// Whether the reader's path ends in the name of this leaf, and not in a wildcard or an ancestor.
fn is_named(leaf: Out<'_, Leaf>, scope: Scope<'_>) -> bool {
    let templates = scope.templates.iter();
    let mut targets = templates.filter_map(|template| template.steps.last());
    targets.any(|step| Some(step.schema) == leaf.schema() && step.spelling.is_some())
}

fn identity(protection: LinkProtection) -> &'static str {
    match protection {
        LinkProtection::ExtraTraffic => "link-protection-extra-traffic",
        LinkProtection::Unprotected => "link-protection-unprotected",
        LinkProtection::Shared => "link-protection-shared",
        LinkProtection::OneForOne => "link-protection-1-for-1",
        LinkProtection::OnePlusOne => "link-protection-1-plus-1",
        LinkProtection::Enhanced => "link-protection-enhanced",
    }
}
