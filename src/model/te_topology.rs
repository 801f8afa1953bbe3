//! `ietf-te-topology`, with the transponder leaves of `ietf-flexi-grid-topology`.

use std::sync::Arc;

use super::label_ranges::{self, hex_bits};
use super::{bandwidth_limits, flexi_grid_ted, otn_topology};
use crate::network::{
    Capacity, Connectivity, LabelSet, Layer, Link, LinkProtection, Node, Passage, PassageLabels,
    Port, Spectrum, Status, TopologyKey, Transponder, position_of,
};
use crate::physics::Hz;
use crate::tree::{Error, View};

/// `None` where it is all defaults.
pub fn topology_key(parent: View<'_>) -> Option<TopologyKey> {
    let view = parent.at("te-topology-identifier");
    let (provider, client) = (
        view.integer("provider-id").unwrap_or(0),
        view.integer("client-id").unwrap_or(0),
    );
    Some(TopologyKey {
        provider,
        client,
        name: view.text("topology-id").unwrap_or_default(),
    })
    .filter(|key| *key != TopologyKey::default())
}

fn status(view: View<'_>) -> Status {
    match view.word("admin-status") {
        Some("down" | "maintenance") => Status::Down,
        Some("testing" | "preparing-maintenance") => Status::Draining,
        _ => Status::Up,
    }
}

/// RFC 4202, section 2.2, weakest first.
pub fn protection_rank(identity: &str) -> Option<LinkProtection> {
    Some(match identity.strip_prefix("link-protection-")? {
        "extra-traffic" => LinkProtection::ExtraTraffic,
        "unprotected" => LinkProtection::Unprotected,
        "shared" => LinkProtection::Shared,
        "1-for-1" => LinkProtection::OneForOne,
        "1-plus-1" => LinkProtection::OnePlusOne,
        "enhanced" => LinkProtection::Enhanced,
        _ => return None,
    })
}

pub fn port(view: View<'_>, layer: Layer) -> Port {
    let te = view.at("te");
    let payload_types = te
        .entries("supported-payload-types")
        .filter_map(|entry| entry.text("payload-type"))
        .collect();
    Port {
        te_id: view.text("te-tp-id"),
        status: status(te),
        client_facing: te.flag("client-facing").unwrap_or(false),
        payload_types,
        limits: bandwidth_limits::of_interface(te, layer),
        ..Port::default()
    }
}

pub fn fill_node(view: View<'_>, layer: Layer, node: &mut Node) -> Result<(), Error> {
    let attributes = view.at("te/te-node-attributes");
    (node.te_id, node.status) = (view.text("te-node-id"), status(attributes));
    let numbered = flexi_grid_ted::add_interfaces(attributes, &mut node.ports);
    let read_matrix = |matrices: View<'_>| {
        let passages = matrices.each("connectivity-matrix", |entry| {
            let labels = PassageLabels {
                incoming: labels_in(entry, "from", layer)?,
                outgoing: labels_in(entry, "to", layer)?,
            };
            let own = Passage {
                from: entry.text("from/tp-ref"),
                to: entry.text("to/tp-ref"),
                allowed: entry.flag("is-allowed").unwrap_or(true),
                labels,
            };
            let mut passages = flexi_grid_ted::connections(entry, &numbered, &own)?;
            passages.extend(
                (passages.is_empty() || own.from.is_some() || own.to.is_some()).then_some(own),
            );
            Ok(passages)
        })?;
        connectivity(matrices, passages.concat(), layer)
    };
    node.matrix = attributes
        .given("connectivity-matrices")
        .map(|matrices| matrices.within(view, read_matrix))
        .transpose()?;
    node.transponders = view.each("te/tunnel-termination-point", |entry| {
        transponder(entry, layer)
    })?;
    Ok(())
}

fn labels_in(parent: View<'_>, name: &str, layer: Layer) -> Result<Option<Arc<LabelSet>>, Error> {
    parent.at(name).within(parent, |view| {
        label_ranges::restriction(view, Some(layer), None)
    })
}

/// Listing the passages that are allowed closes the others, unless `is-allowed` says otherwise.
fn connectivity(
    view: View<'_>,
    passages: Vec<Passage>,
    layer: Layer,
) -> Result<Connectivity, Error> {
    let allowed = view
        .flag("is-allowed")
        .unwrap_or_else(|| passages.iter().all(|passage| !passage.allowed));
    Ok(Connectivity {
        allowed,
        labels: label_ranges::restriction(view, Some(layer), None)?,
        passages,
    })
}

fn transponder(view: View<'_>, layer: Layer) -> Result<Transponder, Error> {
    let read_reach = |reach: View<'_>| {
        let passages = reach.each("local-link-connectivity", |entry| {
            let labels = PassageLabels {
                incoming: None,
                outgoing: label_ranges::restriction(entry, Some(layer), None)?,
            };
            Ok(Passage {
                from: None,
                to: entry.text("link-tp-ref"),
                allowed: entry.flag("is-allowed").unwrap_or(true),
                labels,
            })
        })?;
        connectivity(reach, passages, layer)
    };
    let centre = view
        .number("central-frequency")
        .map(|thz| position_of(Hz::from_thz(thz)));
    if centre.is_some_and(|centre| centre.fract() != 0.0) {
        return view.refuse(
            "central-frequency",
            "is not on the grid of 6.25 GHz from 193.1 THz",
        );
    }
    Ok(Transponder {
        id: view.bytes("tunnel-tp-id").unwrap_or_default(),
        name: view.text("name"),
        number: view.integer("transponder-id"),
        status: status(view),
        modes: [
            view.texts("supported-operational-modes"),
            view.texts("available-operational-mode"),
        ]
        .concat(),
        configured_mode: view
            .text("configured-operational-modes")
            .or(view.text("operational-mode")),
        fec_types: view.texts("supported-fec-types"),
        bit_stuffing: view.flag("supports-bit-stuffing").unwrap_or(false),
        tunable: view.flag("is-tunable").unwrap_or(centre.is_none()),
        fixed_centre: centre.map(|centre| centre as i32),
        flexi_grid: view.flag("supports-flexi-grid").unwrap_or(true),
        max_carriers: view.integer("max-subcarrier-channel-num").unwrap_or(1),
        sliceable: view.flag("sliceable").unwrap_or(false),
        transceivers: view.integers("transceiver-id"),
        reach: view
            .given("local-link-connectivities")
            .map(|reach| reach.within(view, read_reach))
            .transpose()?,
    })
}

pub fn fill_link(view: View<'_>, layer: Layer, link: &mut Link) -> Result<(), Error> {
    let attributes = view.at("te/te-link-attributes");
    link.status = status(attributes);
    link.limits = bandwidth_limits::of_link(attributes, layer);
    (link.te_metric, link.igp_metric, link.delay_us) = (
        attributes.integer("te-default-metric"),
        attributes.integer("te-igp-metric"),
        attributes.integer("te-delay-metric"),
    );
    link.groups = hex_bits(attributes.word("administrative-group").unwrap_or(""));
    link.srlgs = attributes.integers("te-srlgs/value");
    link.protection = attributes
        .word("link-protection-type")
        .and_then(protection_rank)
        .unwrap_or_default();
    let mut ranges = attributes.within(view, |attributes| {
        label_ranges::read(attributes, Some(layer), None)
    })?;
    link.capacity = match layer {
        Layer::Otn => otn_topology::capacity(view, &ranges.otn)?,
        Layer::Wdm if view.has("otn-server") => {
            return view.refuse("otn-server", "the network's type is not otn-topology");
        }
        Layer::Wdm => {
            attributes.within(view, |attributes| {
                flexi_grid_ted::add_ranges(attributes, &mut ranges.wdm)
            })?;
            Capacity::Spectrum(Spectrum::of_link(
                &ranges.wdm,
                link.line.as_ref().and_then(|line| line.bands.as_deref()),
            ))
        }
    };
    Ok(())
}
