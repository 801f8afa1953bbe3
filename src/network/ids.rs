//! How nodes, links and tunnels are known.
//!
//! Clients and the store use names. A topology also numbers its nodes and links, and a number
//! stays the same from one version of that topology to the next.

/// Names are shared, since the same few are held in many places.
pub type Name = std::sync::Arc<str>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl LinkId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}
