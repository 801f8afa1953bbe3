//! Small networks, for the unit tests of this layer and of those above it.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::{
    Blueprint, Capacity, Connection, Grid, Holder, Hop, Label, LabelRange, Ledger, Link, LinkId,
    Node, Optical, Outages, Placed, Route, Signal, Slot, Spectrum, Topology,
};

/// Named `from-to`. It offers the C band, and has no physical data.
pub fn link(from: &str, to: &str, te_metric: u32) -> Link {
    Link {
        name: format!("{from}-{to}").into(),
        from: from.into(),
        to: to.into(),
        te_metric: Some(te_metric),
        capacity: Capacity::Spectrum(Spectrum::of_link(&[], None)),
        ..Link::default()
    }
}

/// A link that offers only these values of `flexi-n`.
pub fn offering(from: &str, to: &str, te_metric: u32, labels: RangeInclusive<i32>) -> Link {
    let spectrum = Spectrum::of_link(&[LabelRange::flexi(labels)], None);
    Link {
        capacity: Capacity::Spectrum(spectrum),
        ..link(from, to, te_metric)
    }
}

/// From A to B, directly or at twice the cost through C. Each link offers `labels`.
pub fn triangle_links(labels: RangeInclusive<i32>) -> Vec<Link> {
    vec![
        offering("A", "B", 1, labels.clone()),
        offering("A", "C", 1, labels.clone()),
        offering("C", "B", 1, labels),
    ]
}

/// With a plain node at each end of each link.
pub fn blueprint(links: impl IntoIterator<Item = Link>) -> Blueprint {
    let mut blueprint = Blueprint::default();
    for link in links {
        for name in [&link.from, &link.to] {
            let node = Node {
                name: name.clone(),
                ..Node::default()
            };
            blueprint.nodes.insert(name.clone(), Arc::new(node));
        }
        blueprint.links.insert(link.name.clone(), Arc::new(link));
    }
    blueprint
}

pub fn join(blueprint: Blueprint, previous: Option<&Topology>) -> Topology {
    let ledger = Ledger::default();
    Topology::new(
        blueprint,
        Default::default(),
        Outages::default(),
        previous,
        &ledger,
    )
}

pub fn topology(links: impl IntoIterator<Item = Link>) -> Topology {
    join(blueprint(links), None)
}

/// The links along `A-B-C`.
pub fn links_along(topology: &Topology, nodes: &str) -> Vec<LinkId> {
    let nodes: Vec<&str> = nodes.split('-').collect();
    let names = nodes.windows(2).map(|pair| pair.join("-"));
    names.map(|name| topology.link_id(&name).unwrap()).collect()
}

/// A lit channel in one direction along `A-B-C`.
pub fn channel(topology: &Topology, tunnel: &str, nodes: &str, n: i32, optical: Optical) -> Holder {
    let placed = Placed {
        centre: n,
        slot: Slot { n, m: optical.m },
        grid: Grid::Flexi,
    };
    let hop = |link| Hop {
        link,
        label: Label::Carriers([placed].into()),
        regenerated: false,
    };
    let forward = Route {
        signal: Signal::Optical(optical),
        hops: links_along(topology, nodes).into_iter().map(hop).collect(),
    };
    let connection = Connection {
        forward,
        reverse: None,
        claims: Vec::new(),
    };
    Holder::tentative(tunnel.into(), connection)
}

/// A signal of no mode, `m` times 12.5 GHz wide.
pub fn of_width(m: u16) -> Optical {
    Optical {
        m,
        ..Optical::default()
    }
}
