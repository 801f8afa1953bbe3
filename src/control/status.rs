//! What a tunnel has. All of this is stored, so that a restart changes nothing.

use std::ops::Add;
use std::sync::Arc;
use std::time::Duration;

use super::spec::PathSpec;
use crate::network::{Connection, Name};
use crate::routing::Failure;

/// Milliseconds since 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(pub u64);

impl Add<Duration> for Time {
    type Output = Self;

    fn add(self, wait: Duration) -> Self {
        Self(
            self.0
                .saturating_add(wait.as_millis().try_into().unwrap_or(u64::MAX)),
        )
    }
}

/// Best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Health {
    Good,
    /// It works, but has lost its margin.
    Degraded,
    /// Light arrives, but too poor to be received.
    Failed,
    Cut,
}

impl Health {
    pub fn is_up(self) -> bool {
        self <= Self::Degraded
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Lsp {
    /// Odd. The way back, if any, is shown with the next number.
    pub id: u16,
    pub connection: Arc<Connection>,
    pub hold_priority: u8,
    pub health: Health,
    pub is_lit: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PathStatus {
    pub name: Name,
    pub is_secondary: bool,
    pub lsp: Option<Lsp>,
    /// The LSP that `lsp` has just replaced. It goes in the next step.
    pub retiring: Option<Lsp>,
    /// Routes that hold nothing: results, or alternatives to the LSP's.
    pub planned: Vec<Arc<Connection>>,
    /// With the time at which it was first seen.
    pub fault: Option<(Failure, Time)>,
}

impl PathStatus {
    pub fn is_of(&self, path: &PathSpec) -> bool {
        self.name == path.name && self.is_secondary == path.is_secondary()
    }

    pub fn lsps(&self) -> impl Iterator<Item = &Lsp> {
        self.lsp.iter().chain(&self.retiring)
    }

    /// The LSP's route, then the planned ones.
    pub fn connections(&self) -> impl Iterator<Item = &Arc<Connection>> {
        self.lsp
            .iter()
            .map(|lsp| &lsp.connection)
            .chain(&self.planned)
    }
}

/// An operator's standing order to a protection group (ITU-T G.808.1), weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Command {
    ManualToWorking,
    ManualToProtecting,
    Forced,
    LockoutOfProtection,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Status {
    pub network: Option<Name>,
    pub paths: Vec<PathStatus>,
    /// The LSP that carries the traffic, or would if it were up.
    pub active: Option<u16>,
    pub last_lsp_id: u16,
    pub command: Option<Command>,
    pub is_frozen: bool,
    pub locks_out_normal: bool,
    /// When the trouble that hold-off times count from began.
    pub troubled_since: Option<Time>,
    pub revert_at: Option<Time>,
    pub reoptimize_at: Option<Time>,
    /// The next time at which something is due.
    pub wake_at: Option<Time>,
    pub preempted_by: Option<Name>,
}

impl Status {
    pub fn lsps(&self) -> impl Iterator<Item = &Lsp> {
        self.paths.iter().flat_map(PathStatus::lsps)
    }

    pub fn active_lsp(&self) -> Option<&Lsp> {
        self.lsps().find(|lsp| Some(lsp.id) == self.active)
    }

    /// The one that stands for the tunnel in a report: the active one, or else the first that it has.
    pub fn shown_connection(&self) -> Option<&Connection> {
        let first = || self.paths.iter().flat_map(|path| path.connections()).next();
        self.active_lsp()
            .map(|lsp| &lsp.connection)
            .or_else(first)
            .map(|connection| &**connection)
    }

    pub fn is_up(&self) -> bool {
        self.active_lsp().is_some_and(|lsp| lsp.health.is_up())
    }

    pub fn of(&self, path: &PathSpec) -> Option<&PathStatus> {
        self.paths.iter().find(|status| status.is_of(path))
    }

    pub fn lsp_of(&self, path: &PathSpec) -> Option<&Lsp> {
        self.of(path)?.lsp.as_ref()
    }

    pub fn faults(&self) -> impl Iterator<Item = &Failure> {
        self.paths
            .iter()
            .filter_map(|path| Some(&path.fault.as_ref()?.0))
    }

    pub(super) fn entry(&mut self, path: &PathSpec) -> &mut PathStatus {
        let at = self
            .paths
            .iter()
            .position(|status| status.is_of(path))
            .unwrap_or_else(|| {
                self.paths.reserve_exact(1);
                self.paths.push(PathStatus {
                    name: path.name.clone(),
                    is_secondary: path.is_secondary(),
                    ..PathStatus::default()
                });
                self.paths.len() - 1
            });
        &mut self.paths[at]
    }

    pub(super) fn next_lsp_id(&mut self) -> u16 {
        loop {
            self.last_lsp_id = if self.last_lsp_id >= u16::MAX - 2 {
                1
            } else {
                (self.last_lsp_id + 1) | 1
            };
            if self.lsps().all(|lsp| lsp.id != self.last_lsp_id) {
                return self.last_lsp_id;
            }
        }
    }
}
