//! One version of everything. A copy shares it all.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, LazyLock};

use imbl::OrdMap;
use serde::{Deserialize, Serialize};

use super::clock::{self, Moment};
use super::weight::Weight;
use crate::control::{State, Time};
use crate::model::World;
use crate::network::Name;
use crate::tree::{Container, ReferenceCounts};

static HOST_NAME: LazyLock<String> =
    LazyLock::new(|| gethostname::gethostname().to_string_lossy().into_owned());

/// A commit that is undone at its deadline, a time of the store's clock, unless it is confirmed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pending {
    pub id: String,
    pub deadline: u64,
    /// The tunnels that a report or an operator has moved since, which a rollback leaves where they
    /// are.
    #[serde(default)]
    pub moved: BTreeSet<Name>,
    /// The tunnels of the commit that an operator has given a command since.
    #[serde(default)]
    pub commanded: BTreeSet<Name>,
    /// The tunnels that timers or deferred searches have changed since.
    #[serde(default)]
    pub bystanders: BTreeSet<Name>,
}

/// It is stored as its high and its low 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "[u64; 2]", into = "[u64; 2]")]
pub struct ElectionId(pub u128);

impl From<[u64; 2]> for ElectionId {
    fn from([high, low]: [u64; 2]) -> Self {
        Self(u128::from(high) << 64 | u128::from(low))
    }
}

impl From<ElectionId> for [u64; 2] {
    fn from(ElectionId(id): ElectionId) -> Self {
        [(id >> 64) as u64, id as u64]
    }
}

/// Format versions before 4 lack the member, so their tunnels are all reviewed once.
fn may_have_backlog() -> bool {
    true
}

fn is_zero(number: &i64) -> bool {
    *number == 0
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Meta {
    pub version: u64,
    /// Of the commit, in nanoseconds since 1970.
    pub timestamp: i64,
    /// In milliseconds: how far the store's clock was ahead of that.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub clock_offset: i64,
    pub pending: Option<Pending>,
    /// The highest election id of each role.
    pub elections: Arc<BTreeMap<String, ElectionId>>,
    /// Whether searches were left to be made. It alone makes no new version.
    #[serde(rename = "backlog", default = "may_have_backlog")]
    pub has_backlog: bool,
}

impl Meta {
    pub(super) fn moment(&self) -> Moment {
        Moment {
            timestamp: self.timestamp,
            offset: self.clock_offset,
        }
    }
}

/// The configuration is valid, and the state is what `control` has made of it.
#[derive(Clone, Default)]
pub struct Snapshot {
    pub config: Container,
    pub state: State,
    pub meta: Meta,
    /// It rises with the version, with readings, and where a restore of etcd takes the version
    /// back. It is not stored, and means nothing to another process.
    pub serial: u64,
    pub(super) weight: Weight,
    pub(super) references: ReferenceCounts,
    /// While a commit is pending: each record that has changed since, as it was. Empty if there was
    /// none.
    pub(super) undo: OrdMap<Arc<str>, Arc<str>>,
}

impl Snapshot {
    pub fn world(&self) -> World<'_> {
        World {
            config: &self.config,
            state: &self.state,
            host_name: &HOST_NAME,
        }
    }

    /// On the store's clock.
    pub fn time_at(&self, timestamp: i64) -> Time {
        let offset = self.meta.clock_offset;
        Moment { timestamp, offset }.time()
    }

    pub fn time_now(&self) -> Time {
        self.time_at(clock::now())
    }

    pub fn next_timer(&self) -> Option<Time> {
        let rollback = self
            .meta
            .pending
            .as_ref()
            .map(|pending| Time(pending.deadline));
        [self.state.next_timer(), rollback]
            .into_iter()
            .flatten()
            .min()
    }
}
