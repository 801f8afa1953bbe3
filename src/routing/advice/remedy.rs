//! What a piece of advice is, and how it is tried.

use crate::network::{Connection, LinkId};
use crate::physics::Db;
use crate::routing::attempt::attempt;
use crate::routing::context::Context;
use crate::routing::request::Request;

/// For all the searches of one remedy. An ordinary search takes some tens.
const STEPS_PER_REMEDY: u64 = 50_000;

/// One change, which is enough by itself.
#[derive(Clone, Debug, PartialEq)]
pub enum Remedy {
    /// The fastest rate below the one asked for, or the largest ODU.
    LowerRate,
    /// A mode that the request does not allow, at the fastest rate up to the one asked for.
    OtherMode,
    /// At the nodes where the connection is regenerated.
    Regenerators {
        /// They are free there now, and the request need only allow them.
        are_installed: bool,
        changes_frequency: bool,
    },
    /// The least by which the margin would have to be lowered.
    LessMargin(Db),
    /// Room on all of these links. None of them can be left out.
    Room(Vec<LinkId>),
    /// The working path without a standby.
    NoProtection,
    /// The request by itself, without the rest of its disjoint set.
    NoDisjointness,
}

#[derive(Clone, Debug)]
pub struct Advice {
    pub remedy: Remedy,
    /// What the request would get with it.
    pub connection: Connection,
}

pub fn served(context: Context<'_>, request: &Request) -> Option<Connection> {
    Some(attempt(context, request).ok()??.connection)
}

/// A search that has run out of steps proves nothing, so all that was found with it is dropped.
pub fn within_steps<T>(
    context: Context<'_>,
    find: impl FnOnce(Context<'_>) -> Option<T>,
) -> Option<T> {
    context.budget.limited(STEPS_PER_REMEDY, |budget| {
        find(Context { budget, ..context }).filter(|_| !budget.is_spent())
    })
}
