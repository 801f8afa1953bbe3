//! Tables of distances, kept by destination. `distances` fills them.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;

use crate::network::ids::NodeId;

/// The nodes that are nearest to a destination.
pub struct Neighbourhood {
    /// Sorted by node.
    pub(super) distances: Box<[(NodeId, u64)]>,
    /// No other node is nearer than this.
    pub(super) radius: u64,
}

impl Neighbourhood {
    pub(super) fn distance_of(&self, node: NodeId) -> Option<u64> {
        let at = self.distances.binary_search_by_key(&node, |(own, _)| *own);
        Some(self.distances[at.ok()?].1)
    }
}

#[derive(Default)]
pub(super) struct Known {
    /// `None` if there was no memory left for it.
    pub whole: OnceLock<Option<Box<[u64]>>>,
    pub near: OnceLock<Neighbourhood>,
}

/// For one version of a graph, and one weight of its links.
pub struct Tables {
    pub(super) by_destination: Box<[Known]>,
    /// Of the whole tables that have been asked for.
    pub(super) bytes: AtomicUsize,
}

impl Tables {
    pub fn unknown(nodes: usize) -> Self {
        Self {
            by_destination: (0..nodes).map(|_| Known::default()).collect(),
            bytes: AtomicUsize::new(0),
        }
    }
}

/// Lower bounds on the distances to one node.
#[derive(Clone, Copy)]
pub enum Distances<'a> {
    Whole(&'a [u64]),
    Near(&'a Neighbourhood),
}

impl Distances<'_> {
    /// `u64::MAX` where it is known that there is no way.
    pub fn from(self, node: NodeId) -> u64 {
        match self {
            Self::Whole(table) => table[node.index()],
            Self::Near(near) => near.distance_of(node).unwrap_or(near.radius),
        }
    }
}
