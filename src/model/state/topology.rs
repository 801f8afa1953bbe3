//! The state of nodes and links, and the whole of a link that a tunnel makes.

use crate::control::Network;
use crate::network::{Link, Name, Status, Topology};
use crate::tree::{Builder, View};

fn oper_status(status: Status) -> &'static str {
    if status == Status::Down { "down" } else { "up" }
}

pub fn node(out: &mut Builder, network: &Network, name: &Name) -> Option<()> {
    let id = network.topology.node_id(name)?;
    let node = network.topology.node(id);
    let status = network.topology.node_status(id);
    out.set(
        "regenerators-in-use",
        (node.regenerators > 0).then(|| network.ledger.regenerators_in_use(id, |_| true)),
    );
    // The `te` container may exist only beside a te-node-id.
    if node.te_id.is_some() {
        out.within("te", |te| {
            te.set("oper-status", oper_status(status));
            te.set(
                "geolocation/latitude",
                node.location.map(|place| place.latitude),
            )
            .set(
                "geolocation/longitude",
                node.location.map(|place| place.longitude),
            );
            for transponder in &node.transponders {
                te.within_entry("tunnel-termination-point", &transponder.id, |entry| {
                    _ = entry.set("oper-status", oper_status(transponder.status.max(status)))
                });
            }
        });
    }
    let with_te: Vec<Name> = View::new(out.schema(), Some(out.data()))
        .entries("termination-point")
        .filter(|port| port.has("te"))
        .filter_map(|port| port.text("tp-id"))
        .collect();
    for port in node
        .ports
        .iter()
        .filter(|port| with_te.contains(&port.name))
    {
        out.within_entry("termination-point", &port.name, |entry| {
            _ = entry.set("te/oper-status", oper_status(port.status.max(status)))
        });
    }
    Some(())
}

pub fn link(
    out: &mut Builder,
    topology: &Topology,
    name: &Name,
    is_configured: bool,
) -> Option<()> {
    if !is_configured {
        derived_link(out, topology.derived.get(name)?);
    }
    let status = topology
        .link_id(name)
        .map_or(Status::Down, |id| topology.edge(id).status);
    out.set("te/oper-status", oper_status(status)).set(
        "te/information-source",
        if is_configured {
            "locally-configured"
        } else {
            "system-processed"
        },
    );
    Some(())
}

fn derived_link(out: &mut Builder, link: &Link) {
    out.set("link-id", &link.name)
        .set("length", link.length.map(|length| length.0));
    out.set("source/source-node", &link.from)
        .set("source/source-tp", link.from_port.as_ref());
    out.set("destination/dest-node", &link.to)
        .set("destination/dest-tp", link.to_port.as_ref());
    out.within("te/te-link-attributes", |attributes| {
        attributes
            .set("te-default-metric", link.te_metric)
            .set("te-delay-metric", link.delay_us)
            .set_all("te-srlgs/value", link.srlgs.iter().copied());
        let Some(capacity) = link.otn() else { return };
        attributes.set(
            "tsg",
            super::link_use::granularity_name(capacity.granularity),
        );
        super::link_use::slot_ranges(attributes, &capacity.slots, capacity.granularity);
    });
}
