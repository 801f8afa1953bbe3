//! `ietf-te-topology`, with the transponder leaves of `ietf-flexi-grid-topology`.

use std::sync::Arc;

use super::flexi_grid_ted::{self, NumberedPort};
use super::te_types::{hex_bits, protection_rank};
use super::{bandwidth_limits, label_ranges, otn_topology};
use crate::network::{
    Capacity, Connectivity, LabelSet, Layer, Link, Node, Passage, PassageLabels, Port, Spectrum,
    Status, Transponder, position_of,
};
use crate::physics::Hz;
use crate::tree::{Error, Leaf, View, yang};

fn status(admin_status: View<'_, Leaf>) -> Status {
    match admin_status.word() {
        Some("down" | "maintenance") => Status::Down,
        Some("testing" | "preparing-maintenance") => Status::Draining,
        _ => Status::Up,
    }
}

/// It has no name yet.
pub fn port(view: View<'_, yang::TerminationPoint>, layer: Layer) -> Port {
    let te = view.te();
    let payloads = te.supported_payload_types().entries();
    Port {
        te_id: view.te_tp_id().text(),
        status: status(te.admin_status()),
        client_facing: te.client_facing().is_true(),
        payload_types: payloads
            .filter_map(|entry| entry.payload_type().text())
            .collect(),
        limits: bandwidth_limits::of_interface(te.interface_switching_capability(), layer),
        ..Port::default()
    }
}

pub fn fill_node(view: View<'_, yang::Node>, layer: Layer, node: &mut Node) -> Result<(), Error> {
    let attributes = view.te().te_node_attributes();
    node.te_id = view.te_node_id().text();
    node.status = status(attributes.admin_status());
    let numbered = flexi_grid_ted::add_interfaces(attributes, &mut node.ports);
    node.matrix = attributes.connectivity_matrices().if_given(|matrices| {
        let passages = matrices
            .connectivity_matrix()
            .each(|entry| passages(entry, &numbered, layer))?;
        connectivity(matrices.widen(), passages.concat(), layer)
    })?;
    node.transponders = view
        .te()
        .tunnel_termination_point()
        .each(|entry| transponder(entry, layer))?;
    Ok(())
}

fn labels(
    view: View<'_, yang::LabelRestrictions>,
    layer: Layer,
) -> Result<Option<Arc<LabelSet>>, Error> {
    label_ranges::restriction(view, Some(layer), None)
}

/// The passage between an entry's own ports, and those of its connections.
fn passages(
    entry: View<'_, yang::ConnectivityMatrix>,
    numbered: &[NumberedPort],
    layer: Layer,
) -> Result<Vec<Passage>, Error> {
    let own = Passage {
        from: entry.from().tp_ref().text(),
        to: entry.to().tp_ref().text(),
        allowed: !entry.is_allowed().is_false(),
        labels: PassageLabels {
            incoming: labels(entry.from().label_restrictions(), layer)?,
            outgoing: labels(entry.to().label_restrictions(), layer)?,
        },
    };
    let mut passages = flexi_grid_ted::connections(entry, numbered, &own)?;
    if passages.is_empty() || own.from.is_some() || own.to.is_some() {
        passages.push(own);
    }
    Ok(passages)
}

/// Listing the passages that are allowed closes the others, unless `is-allowed` says otherwise.
fn connectivity(
    view: View<'_, yang::AnyConnectivity>,
    passages: Vec<Passage>,
    layer: Layer,
) -> Result<Connectivity, Error> {
    let lists_allowed = passages.iter().any(|passage| passage.allowed);
    Ok(Connectivity {
        allowed: view.is_allowed().flag().unwrap_or(!lists_allowed),
        labels: labels(view.label_restrictions(), layer)?,
        passages,
    })
}

/// The ports that a transponder reaches.
fn reach(
    view: View<'_, yang::LocalLinkConnectivities>,
    layer: Layer,
) -> Result<Connectivity, Error> {
    let passages = view.local_link_connectivity().each(|entry| {
        Ok(Passage {
            from: None,
            to: entry.link_tp_ref().text(),
            allowed: !entry.is_allowed().is_false(),
            labels: PassageLabels {
                incoming: None,
                outgoing: labels(entry.label_restrictions(), layer)?,
            },
        })
    })?;
    connectivity(view.widen(), passages, layer)
}

fn centre(frequency: View<'_, Leaf>) -> Result<Option<i32>, Error> {
    let Some(thz) = frequency.number() else {
        return Ok(None);
    };
    let position = position_of(Hz::from_thz(thz));
    if position.fract() != 0.0 {
        return frequency.refuse("is not on the grid of 6.25 GHz from 193.1 THz");
    }
    Ok(Some(position as i32))
}

fn transponder(
    view: View<'_, yang::TunnelTerminationPoint>,
    layer: Layer,
) -> Result<Transponder, Error> {
    let fixed_centre = centre(view.central_frequency())?;
    let mut modes = view.supported_operational_modes().texts();
    modes.extend(view.available_operational_mode().texts());
    let configured_mode = view.configured_operational_modes().text();
    Ok(Transponder {
        id: view.tunnel_tp_id().bytes().unwrap_or_default(),
        name: view.name().text(),
        number: view.transponder_id().integer(),
        status: status(view.admin_status()),
        modes,
        configured_mode: configured_mode.or(view.operational_mode().text()),
        fec_types: view.supported_fec_types().texts(),
        bit_stuffing: view.supports_bit_stuffing().is_true(),
        tunable: view.is_tunable().flag().unwrap_or(fixed_centre.is_none()),
        fixed_centre,
        flexi_grid: !view.supports_flexi_grid().is_false(),
        max_carriers: view.max_subcarrier_channel_num().integer().unwrap_or(1),
        sliceable: view.sliceable().is_true(),
        transceivers: view.transceiver_id().integers(),
        reach: view
            .local_link_connectivities()
            .if_given(|view| reach(view, layer))?,
    })
}

/// `link` has its line already.
pub fn fill_link(view: View<'_, yang::Link>, layer: Layer, link: &mut Link) -> Result<(), Error> {
    let attributes = view.te().te_link_attributes();
    link.status = status(attributes.admin_status());
    link.limits = bandwidth_limits::of_link(attributes, layer);
    link.te_metric = attributes.te_default_metric().integer();
    link.igp_metric = attributes.te_igp_metric().integer();
    link.delay_us = attributes.te_delay_metric().integer();
    link.groups = hex_bits(attributes.administrative_group().word().unwrap_or(""));
    link.srlgs = attributes.te_srlgs().value().integers();
    let protection = attributes.link_protection_type().word();
    link.protection = protection.and_then(protection_rank).unwrap_or_default();

    let mut ranges = label_ranges::read(attributes.label_restrictions(), Some(layer), None)?;
    link.capacity = match layer {
        Layer::Otn => otn_topology::capacity(view, ranges.otn)?,
        Layer::Wdm if view.otn_server().exists() => {
            return view
                .otn_server()
                .refuse("the network's type is not otn-topology");
        }
        Layer::Wdm => {
            attributes.within(|view| flexi_grid_ted::add_ranges(view, &mut ranges.wdm))?;
            let amplified = link.line.as_ref().and_then(|line| line.offered_bands());
            Capacity::Spectrum(Spectrum::of_link(&ranges.wdm, amplified))
        }
    };
    Ok(())
}
