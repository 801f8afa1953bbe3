//! Nodes: their ports, what connects to what inside, and their transponders.

use std::sync::Arc;

use super::bandwidth::BandwidthLimit;
use super::bitmap::Bitmap;
use super::ids::Name;
use super::link::Status;
use super::spectrum::Spectrum;
use crate::physics::Roadm;

/// A restriction on labels, in the terms of either layer. `None` restricts nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LabelSet {
    pub spectrum: Option<Spectrum>,
    pub slots: Option<Bitmap>,
    pub tpns: Option<Bitmap>,
}

/// A termination point.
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

/// The restrictions on the two links of a way through a node.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PassageLabels<T> {
    pub incoming: Option<T>,
    pub outgoing: Option<T>,
}

/// A way from one port to another. An absent port stands for any.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Passage {
    pub from: Option<Name>,
    pub to: Option<Name>,
    pub allowed: bool,
    /// Where neither is given, the node's apply.
    pub labels: PassageLabels<Arc<LabelSet>>,
}

impl Passage {
    fn joins(&self, from: Option<&Name>, to: Option<&Name>) -> bool {
        let fits = |own: &Option<Name>, given| own.is_none() || own.as_ref() == given;
        fits(&self.from, from) && fits(&self.to, to)
    }

    fn wildcards(&self) -> u8 {
        u8::from(self.from.is_none()) + u8::from(self.to.is_none())
    }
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
    /// The restrictions between two ports, or `None` if there is no way. Of the passages that are
    /// listed for them, the most specific counts.
    pub fn between(
        &self,
        from: Option<&Name>,
        to: Option<&Name>,
    ) -> Option<PassageLabels<&LabelSet>> {
        let listed = self
            .passages
            .iter()
            .filter(|passage| passage.joins(from, to));
        let passage = listed.min_by_key(|passage| passage.wildcards());
        if !passage.map_or(self.allowed, |passage| passage.allowed) {
            return None;
        }
        Some(match passage {
            Some(Passage { labels, .. }) if *labels != PassageLabels::default() => PassageLabels {
                incoming: labels.incoming.as_deref(),
                outgoing: labels.outgoing.as_deref(),
            },
            _ => PassageLabels {
                incoming: self.labels.as_deref(),
                outgoing: self.labels.as_deref(),
            },
        })
    }
}

/// A tunnel termination point.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Transponder {
    pub id: Arc<[u8]>,
    pub name: Option<Name>,
    /// The `transponder-id`, by which a route pins it.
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
    /// Several tunnels may share its carriers.
    pub sliceable: bool,
    /// Empty means any.
    pub transceivers: Vec<u32>,
    /// `None` where it reaches every port.
    pub reach: Option<Connectivity>,
}

/// In degrees north and east.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Location {
    pub latitude: f64,
    pub longitude: f64,
}

/// A node of another network.
#[derive(Clone, Debug, PartialEq)]
pub struct NodeRef {
    pub network: Name,
    pub node: Name,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Node {
    pub name: Name,
    pub aliases: Vec<Name>,
    pub te_id: Option<Name>,
    pub status: Status,
    pub location: Option<Location>,
    pub ports: Vec<Port>,
    /// `None` where every port reaches every other.
    pub matrix: Option<Connectivity>,
    pub transponders: Vec<Transponder>,
    pub regenerators: u16,
    pub roadm: Option<Roadm>,
    /// The nodes that it stands on, in the layers below.
    pub supported_by: Vec<NodeRef>,
}

impl Node {
    pub fn transponder(&self, id: &[u8]) -> Option<&Transponder> {
        self.transponders.iter().find(|known| *known.id == *id)
    }
    pub fn numbered_transponder(&self, number: u32) -> Option<&Transponder> {
        self.transponders
            .iter()
            .find(|known| known.number == Some(number))
    }

    pub fn port(&self, name: Option<&Name>) -> Option<&Port> {
        self.ports.iter().find(|port| Some(&port.name) == name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_most_specific_passage_decides() {
        let passage = |to: Option<&str>, allowed| Passage {
            from: Some("west".into()),
            to: to.map(Name::from),
            allowed,
            ..Passage::default()
        };
        let matrix = Connectivity {
            passages: vec![passage(None, true), passage(Some("north"), false)],
            ..Connectivity::default()
        };
        let has_way = |from: &str, to: &str| {
            matrix
                .between(Some(&from.into()), Some(&to.into()))
                .is_some()
        };
        assert!(has_way("west", "east"));
        assert!(!has_way("west", "north"));
        assert!(!has_way("east", "west"));
    }
}
