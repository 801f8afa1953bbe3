//! Nodes: their ports, what connects to what inside, and their transponders.

use std::sync::Arc;

use super::Name;
use super::bandwidth::BandwidthLimit;
use super::bitmap::Bitmap;
use super::grid::Spectrum;
use super::link::Status;
use crate::physics::Roadm;

/// A restriction on labels, in the terms of either layer. `None` restricts nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LabelSet {
    pub spectrum: Option<Spectrum>,
    pub slots: Option<Bitmap>,
    pub tpns: Option<Bitmap>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Port {
    pub name: Name,
    pub te_id: Option<Name>,
    pub status: Status,
    pub refuses_input: bool,
    pub refuses_output: bool,
    pub client_facing: bool,
    pub payload_types: Vec<Name>,
    /// They bind the links that end here.
    pub limits: Vec<BandwidthLimit>,
}

/// A way from one port to another. An absent port stands for any.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Passage {
    pub from: Option<Name>,
    pub to: Option<Name>,
    pub allowed: bool,
    /// On the way in, and on the way out. Where neither is given, the node's apply.
    pub labels: [Option<Arc<LabelSet>>; 2],
}

/// A connectivity matrix, or the ports that a transponder reaches.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Connectivity {
    /// For the passages that are not listed.
    pub allowed: bool,
    pub labels: Option<Arc<LabelSet>>,
    pub passages: Vec<Passage>,
}

impl Connectivity {
    /// The restrictions on the way in and on the way out, or `None` if there is no way.
    pub fn between(
        &self,
        from: Option<&Name>,
        to: Option<&Name>,
    ) -> Option<[Option<&LabelSet>; 2]> {
        let fits =
            |port: &Option<Name>, given: Option<&Name>| port.is_none() || port.as_ref() == given;
        let listed = self
            .passages
            .iter()
            .filter(|passage| fits(&passage.from, from) && fits(&passage.to, to));
        match listed
            .min_by_key(|passage| u8::from(passage.from.is_none()) + u8::from(passage.to.is_none()))
        {
            Some(passage) if passage.labels != [None, None] => passage
                .allowed
                .then(|| passage.labels.each_ref().map(Option::as_deref)),
            passage => passage
                .map_or(self.allowed, |passage| passage.allowed)
                .then_some([self.labels.as_deref(); 2]),
        }
    }
}

/// A tunnel termination point.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Transponder {
    pub id: Arc<[u8]>,
    pub name: Option<Name>,
    pub number: Option<u32>,
    pub status: Status,
    /// Empty means any.
    pub modes: Vec<Name>,
    pub configured_mode: Option<Name>,
    /// Empty means any.
    pub fec_types: Vec<Name>,
    pub bit_stuffing: bool,
    pub tunable: bool,
    pub fixed_centre: Option<i32>,
    pub flexi_grid: bool,
    pub max_carriers: u16,
    pub sliceable: bool,
    /// Empty means any.
    pub transceivers: Vec<u32>,
    pub reach: Option<Connectivity>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Node {
    pub name: Name,
    pub aliases: Vec<Name>,
    pub te_id: Option<Name>,
    pub status: Status,
    /// Latitude and longitude in degrees.
    pub location: Option<(f64, f64)>,
    pub ports: Vec<Port>,
    pub matrix: Option<Connectivity>,
    pub transponders: Vec<Transponder>,
    pub regenerators: u16,
    pub roadm: Option<Roadm>,
    /// The nodes below this one, each with its network.
    pub supported_by: Vec<(Name, Name)>,
}

impl Node {
    pub fn port(&self, name: Option<&Name>) -> Option<&Port> {
        self.ports.iter().find(|port| Some(&port.name) == name)
    }
}
