//! One task of one tunnel, and its place in the order of service.

use crate::control::needs::Task;
use crate::network::{Layer, Name, Priority};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct JobKey {
    pub tunnel: Name,
    pub task: Task,
}

impl JobKey {
    pub fn all_of(tunnel: &Name) -> impl Iterator<Item = Self> {
        Task::ALL.into_iter().map(|task| Self {
            tunnel: tunnel.clone(),
            task,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    FailedTraffic,
    SetUp,
    /// After all bookings, so that what is shown takes them into account.
    Plan,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// Something has happened to a tunnel that has been set up.
    Upset,
    /// The event asks for a tunnel that holds nothing.
    Request,
    /// It has had an answer, which a change may have outdated.
    Wake,
}

/// The order in which jobs are served. Fields are compared from the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ServiceOrder {
    /// WDM before OTN, whose links are made of wavelengths.
    pub layer: Layer,
    pub urgency: Urgency,
    pub setup_priority: Priority,
    pub cause: Cause,
    /// A path that must have one label goes before those that could take it by chance.
    pub may_take_any_label: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Job {
    pub order: ServiceOrder,
    pub key: JobKey,
    pub hold_priority: Priority,
    /// The sender of an event waits for it.
    pub is_awaited: bool,
    /// What its searches are known to need, at least.
    pub steps: u64,
}

impl Job {
    /// The same job, to be done again because something has changed.
    pub fn woken(&self) -> Self {
        let order = ServiceOrder {
            urgency: self.order.urgency.max(Urgency::SetUp),
            cause: Cause::Wake,
            ..self.order
        };
        Self {
            order,
            is_awaited: false,
            ..self.clone()
        }
    }

    pub fn takes_resources(&self) -> bool {
        self.order.urgency != Urgency::Plan
    }
}
