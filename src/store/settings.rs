//! Where a store is kept, and its limits.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::memory::Memory;
use super::request::Observer;
use crate::routing::Budget;
use crate::tree::JsonLimits;

#[derive(Clone)]
pub struct Settings {
    /// Commits kept for slow subscribers and the history extension.
    pub history: usize,
    pub json: JsonLimits,
    /// In all the JSON of one request.
    pub max_values: usize,
    /// Requests that have not been answered. As many reports may wait beside them.
    pub max_queue: usize,
    pub memory: Arc<Memory>,
    /// For each request of a path computation.
    pub search_steps: u64,
    pub observer: Option<Observer>,
    /// A folder is loaded and then left as it is, format and all.
    pub only_reads: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            history: 128,
            json: JsonLimits::default(),
            max_values: 4_000_000,
            max_queue: 1024,
            memory: Memory::limited_to(usize::MAX),
            search_steps: Budget::DEFAULT_STEPS,
            observer: None,
            only_reads: false,
        }
    }
}

#[derive(Clone)]
#[cfg_attr(
    not(feature = "etcd"),
    allow(dead_code, reason = "read by the etcd backend")
)]
pub struct EtcdUser {
    pub name: String,
    pub password: String,
}

/// Both files are in PEM.
#[derive(Clone)]
#[cfg_attr(
    not(feature = "etcd"),
    allow(dead_code, reason = "read by the etcd backend")
)]
pub struct EtcdIdentity {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

#[derive(Clone, Default)]
#[cfg_attr(
    not(feature = "etcd"),
    allow(dead_code, reason = "read by the etcd backend")
)]
pub struct EtcdSettings {
    pub endpoints: Vec<String>,
    pub prefix: String,
    /// A leader that is silent for this long is replaced.
    pub lease: Duration,
    pub user: Option<EtcdUser>,
    /// In PEM. The files are read for each new connection, so they can be rotated.
    pub ca: Option<PathBuf>,
    pub identity: Option<EtcdIdentity>,
    /// For a command that only reads.
    pub never_leads: bool,
}

pub enum Location {
    Memory,
    Folder(PathBuf),
    Etcd(Box<EtcdSettings>),
}
