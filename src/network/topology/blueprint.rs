//! A network as it is configured, and what is reported of it.

use std::sync::Arc;
use std::time::Duration;

use imbl::ordset::DiffItem;
use imbl::{OrdMap, OrdSet};

use crate::network::ids::Name;
use crate::network::link::{Link, Status};
use crate::network::node::Node;
use crate::physics::{Ageing, ChannelGroup, Db, Dbm, Mode};

/// The lower layer sorts first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Layer {
    #[default]
    Wdm,
    Otn,
}

/// `te-topology-identifier`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TopologyKey {
    pub provider: u32,
    pub client: u32,
    pub name: Name,
}

/// The modes that transceivers offer, and what every path must have to spare.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Library {
    pub modes: Vec<Arc<Mode>>,
    /// For the modes that have none of their own.
    pub system_margin: Db,
    pub design_load: Option<DesignLoad>,
    pub ageing: Ageing,
}

/// What the amplifiers are set for.
#[derive(Clone, Debug, PartialEq)]
pub struct DesignLoad {
    pub channels: ChannelGroup,
    /// The reference power of each channel.
    pub launch_power: Dbm,
}

impl Library {
    pub fn system_margin_for(&self, mode: &Mode) -> Db {
        mode.system_margin.unwrap_or(self.system_margin)
    }

    pub fn mode(&self, name: &str) -> Option<&Arc<Mode>> {
        self.modes.iter().find(|mode| *mode.name == *name)
    }
}

/// How a network's readings are judged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Monitoring {
    /// An older reading is stale.
    pub max_age: Duration,
    /// The rise of a link's noise that counts as a soft failure.
    pub alarm_threshold: Db,
    /// Admission follows the whole calibration, so that it can add margin too.
    pub calibrates_admission: bool,
}

impl Default for Monitoring {
    fn default() -> Self {
        Self {
            max_age: Duration::from_secs(3600),
            alarm_threshold: Db(0.75),
            calibrates_admission: false,
        }
    }
}

/// A network by its parts, before they are joined.
#[derive(Clone, Debug, Default)]
pub struct Blueprint {
    pub name: Name,
    pub layer: Layer,
    pub key: TopologyKey,
    pub supported_by: Vec<Name>,
    pub library: Arc<Library>,
    pub monitoring: Monitoring,
    pub nodes: OrdMap<Name, Arc<Node>>,
    pub links: OrdMap<Name, Arc<Link>>,
}

/// The links and nodes that are reported to be down, whatever their configuration says.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outages {
    pub links: OrdSet<Name>,
    pub nodes: OrdSet<Name>,
    /// The links at which a device has lost its light. They are kept apart from the others, since
    /// returning light must not clear what a client has reported.
    pub dark_links: OrdSet<Name>,
}

impl Outages {
    pub fn has_link(&self, name: &str) -> bool {
        self.links.contains(name) || self.dark_links.contains(name)
    }

    /// The links of which `other` has other reports.
    pub fn changed_links<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a Name> {
        let changes = self
            .links
            .diff(&other.links)
            .chain(self.dark_links.diff(&other.dark_links));
        changes.map(|(DiffItem::Add(link) | DiffItem::Remove(link))| link)
    }
    pub(super) fn status_of_link(&self, link: &Link) -> Status {
        if self.has_link(&link.name) {
            Status::Down
        } else {
            link.status
        }
    }

    pub(super) fn status_of_node(&self, node: &Node) -> Status {
        if self.nodes.contains(&node.name) {
            Status::Down
        } else {
            node.status
        }
    }
}
