//! What a network is made of, and what of it is in use.

mod bandwidth;
mod bitmap;
mod distances;
mod grid;
mod ledger;
mod link;
mod live;
mod neighbours;
mod node;
mod noise;
mod otn;
mod quality;
mod route;
mod topology;

pub use bandwidth::{BandwidthLimit, Cap, Reservation};
pub use bitmap::Bitmap;
pub use grid::{
    Grid, LabelRange, Placed, SLICE, Slot, Spectrum, Taken, Width, frequency_of, m_for, position_of,
};
pub use ledger::{Booking, Holder, Ledger, LinkUse};
pub use link::{Capacity, Link, Metric, Status, Underlay};
pub use live::live_gsnr;
pub use neighbours::{Harm, Neighbourhood};
pub use node::{Connectivity, LabelSet, Node, Passage, Port, Transponder};
pub use noise::{Comb, Survey, Transmitter};
pub use otn::{Granularity, Odu, OduLabel, OtnCapacity, Server};
pub use quality::{Quality, assess, estimate};
pub use route::{Claim, Connection, Hop, Label, Optical, Route, Signal};
pub use topology::{Blueprint, Layer, Library, LinkId, NodeId, Outages, Topology, TopologyKey};

/// Names are shared, since the same few are held in many places.
pub type Name = std::sync::Arc<str>;
