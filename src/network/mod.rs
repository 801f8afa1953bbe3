//! What a network is made of, and what of it is in use.
//!
//! A [`Topology`] is the graph, with what each node and link offers. A [`Ledger`] says which LSP
//! holds which part of that. A [`Connection`] is a route in each direction, with its labels. All
//! three are immutable or cheap to copy, so a snapshot of a network costs next to nothing.
//!
//! Nothing here searches for a route or estimates a signal.

mod bandwidth;
mod bitmap;
mod differences;
mod end_centres;
#[cfg(test)]
pub mod fixtures;
mod grid;
mod holder;
mod ids;
mod label_range;
mod ledger;
mod link;
mod memo;
mod metric;
mod multiplex;
mod node;
mod otn;
mod pairs;
mod priority;
mod route;
mod spectrum;
mod topology;
mod tributary;

pub use bandwidth::{BandwidthLimit, Cap, Reservation};
pub use bitmap::Bitmap;
pub use differences::differences;
pub use end_centres::EndCentres;
pub use grid::{
    ALL_POSITIONS, CWDM_CHANNELS, Grid, Placed, SLICE, Slot, frequency_of, m_for, position_of,
    width_of,
};
pub use holder::{Booking, HeldClaim, Holder};
pub use ids::{LinkId, Name, NodeId};
pub use label_range::LabelRange;
pub use ledger::{Ledger, LinkUse};
pub use link::{Capacity, Link, LinkProtection, Status, Underlay};
pub use metric::{Metric, PerMetric};
pub use multiplex::Tributaries;
pub use node::{
    Connectivity, LabelSet, Location, Node, NodeRef, Passage, PassageLabels, Port, Transponder,
};
pub use otn::{Granularity, Odu, OduLabel, Server};
pub use pairs::{Direction, PerDirection, PerEnd, Side};
pub use priority::Priority;
pub use route::{Claim, Connection, Hop, Label, NodeClaim, Optical, Route, Signal};
pub use spectrum::{Spectrum, Taken, Width};
pub use topology::{
    Blueprint, DesignLoad, Distances, Layer, Library, Measured, Monitoring, Outages, SpanLosses,
    Tables, Topology, TopologyKey,
};
pub use tributary::{FreeLabels, OtnCapacity, Quota};
