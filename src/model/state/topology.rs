//! The state of nodes and links, and the whole of a link that a tunnel makes.

use super::link_use::write_slot_ranges;
use crate::control::Network;
use crate::model::label_ranges::granularity_name;
use crate::network::{Link, LinkId, Name, Node, Side, Status, Topology};
use crate::tree::{Out, yang};

fn oper_status(status: Status) -> &'static str {
    if status == Status::Down { "down" } else { "up" }
}

/// `None` if there is no such node.
pub fn write_node(out: Out<'_, yang::Node>, network: &Network, name: &Name) -> Option<()> {
    let id = network.topology.node_id(name)?;
    let node = network.topology.node(id);
    let status = network.topology.node_status(id);
    if node.regenerators > 0 {
        let in_use = network.ledger.regenerators_in_use(id, |_| true);
        out.regenerators_in_use().set(in_use);
    }
    // The `te` container may exist only beside a te-node-id.
    if node.te_id.is_some() {
        write_te_node(out.te(), node, status);
    }
    for port in &node.ports {
        let has_te = out.read_back(|node| {
            let entry = node.termination_point().entry(&port.name);
            entry.is_some_and(|entry| entry.te().exists())
        });
        if has_te {
            let status = oper_status(port.status.max(status));
            out.termination_point()
                .update(&port.name, |entry| entry.te().oper_status().set(status));
        }
    }
    Some(())
}

fn write_te_node(out: Out<'_, yang::NodeTe>, node: &Node, status: Status) {
    out.oper_status().set(oper_status(status));
    if let Some(location) = node.location {
        out.geolocation().latitude().set(location.latitude);
        out.geolocation().longitude().set(location.longitude);
    }
    for transponder in &node.transponders {
        let status = oper_status(transponder.status.max(status));
        out.tunnel_termination_point()
            .update(&transponder.id, |entry| entry.oper_status().set(status));
    }
}

/// `None` if the link is neither configured nor made by a tunnel.
pub fn write_link(
    out: Out<'_, yang::Link>,
    topology: &Topology,
    name: &Name,
    is_configured: bool,
) -> Option<()> {
    if is_configured {
        out.te().information_source().set("locally-configured");
    } else {
        out.te().information_source().set("system-processed");
        write_derived_link(out, topology.derived.get(name)?);
    }
    let status = topology
        .link_id(name)
        .map_or(Status::Down, |id| topology.edge(id).status);
    out.te().oper_status().set(oper_status(status));
    if let Some(id) = topology.link_id(name).filter(|_| status != Status::Up) {
        let admin_status =
            out.read_back(|link| link.te().te_link_attributes().admin_status().text());
        out.status_reason()
            .set(status_reason(topology, id, admin_status));
    }
    Some(())
}

/// Why a link is down, or takes no new paths.
fn status_reason(topology: &Topology, id: LinkId, admin_status: Option<Name>) -> String {
    let (link, outages) = (topology.link(id), &topology.outages);
    let mut reasons = Vec::new();
    if outages.links.contains(&link.name) {
        reasons.push("it is reported down".into());
    }
    if outages.dark_links.contains(&link.name) {
        reasons.push("a device has lost its light".into());
    }
    match (link.status, &link.underlay, admin_status) {
        (Status::Up, ..) => {}
        (Status::Draining, Some(below), _) => {
            reasons.push(format!("tunnel {} is to have other ends", below.tunnel))
        }
        (_, Some(below), _) => reasons.push(format!("tunnel {} is down", below.tunnel)),
        (Status::Draining, _, Some(word)) => {
            reasons.push(format!("it is set to {word}, and takes no new paths"))
        }
        (_, _, word) => reasons.push(format!(
            "it is set to {}",
            word.as_deref().unwrap_or("down")
        )),
    }
    let setting = |status: Status| match status {
        Status::Up => None,
        Status::Draining => {
            Some("is set to testing or preparing-maintenance, and takes no new paths")
        }
        Status::Down => Some("is set to down or maintenance"),
    };
    for side in Side::BOTH {
        let node = topology.node(topology.edge(id).node(side));
        if outages.nodes.contains(&node.name) {
            reasons.push(format!("node {} is reported down", node.name));
        }
        reasons.extend(setting(node.status).map(|setting| format!("node {} {setting}", node.name)));
        if let Some(port) = node.port(link.port(side))
            && let Some(setting) = setting(port.status)
        {
            reasons.push(format!("port {} of {} {setting}", port.name, node.name));
        }
    }
    if reasons.is_empty() {
        reasons.push("one of its ports is shut in this direction".into());
    }
    reasons.join("; ")
}

fn write_derived_link(out: Out<'_, yang::Link>, link: &Link) {
    out.link_id().set(&link.name);
    out.length().set(link.length.map(|length| length.0));
    out.source().source_node().set(&link.from);
    out.source().source_tp().set(link.from_port.as_ref());
    out.destination().dest_node().set(&link.to);
    out.destination().dest_tp().set(link.to_port.as_ref());

    let attributes = out.te().te_link_attributes();
    attributes.te_default_metric().set(link.te_metric);
    attributes.te_delay_metric().set(link.delay_us);
    attributes
        .te_srlgs()
        .value()
        .set_all(link.srlgs.iter().copied());
    if let Some(capacity) = link.otn() {
        attributes.tsg().set(granularity_name(capacity.granularity));
        write_slot_ranges(
            attributes.label_restrictions(),
            &capacity.slots,
            capacity.granularity,
        );
    }
}
