//! Served requests as tunnels that are pinned to their route, slot and mode.

use super::outcome::Outcome;
use crate::model::write_label;
use crate::network::{Connection, Label, Name, Optical, SLICE, Topology};
use crate::tree::{Builder, Container, Error, SchemaId};

pub struct Pinned {
    network: Name,
    optical: Optical,
    /// Each link's node, port and label.
    hops: Vec<(Name, Name, Label)>,
}

impl Pinned {
    pub fn of(topology: &Topology, connection: &Connection) -> Self {
        let hop = |hop: &crate::network::Hop| {
            let link = topology.link(hop.link);
            (
                link.from.clone(),
                link.from_port.clone().unwrap_or_else(|| link.name.clone()),
                hop.label.clone(),
            )
        };
        Self {
            network: topology.name().clone(),
            optical: connection.forward.optical().cloned().unwrap_or_default(),
            hops: connection.forward.hops.iter().map(hop).collect(),
        }
    }

    fn write(&self, out: &mut Builder, outcome: &Outcome) {
        let (optical, path) = (&self.optical, outcome.path.as_ref());
        out.set("name", outcome.id.as_str())
            .set("network-id", &self.network);
        out.set("source/node-id", &outcome.source)
            .set("destination/node-id", &outcome.destination);
        out.set(
            "bidirectional",
            path.is_some_and(|path| path.reverse.is_some()),
        );
        out.set(
            "te-bandwidth/generic",
            path.and_then(|path| path.rate_gbps)
                .map(|gbps| format!("{:.0}", gbps * 1e9 / 8.0)),
        );
        out.set_all(
            "wdm-constraint/transceiver-constraint/operational-modes",
            &optical.mode,
        );
        out.set("slot-width", 2.0 * f64::from(optical.m) * SLICE.ghz());
        out.set("tx-power", optical.tx_power.map(|power| power.0))
            .set("full-load-channels", optical.full_load);
        out.push("primary-paths/primary-path", |path| {
            const LIST: &str = "explicit-route-objects-always/route-object-include-exclude";
            path.set("name", "planned");
            for (index, (node, port, label)) in (1u32..).step_by(2).zip(&self.hops) {
                path.push(LIST, |hop| {
                    _ = hop
                        .set("index", index)
                        .set("unnumbered-link-hop/node-id-uri", node)
                        .set("unnumbered-link-hop/link-tp-id-uri", port)
                });
                path.push(LIST, |hop| {
                    _ = hop
                        .set("index", index + 1)
                        .within("label-hop/te-label", |out| write_label(out, label))
                });
            }
        });
    }
}

pub fn document(outcomes: &[Outcome]) -> Result<Container, Error> {
    let mut out = Builder::new(SchemaId::ROOT);
    let served = outcomes
        .iter()
        .filter_map(|outcome| Some((outcome, outcome.pinned.as_ref()?)));
    out.extend("te/tunnels/tunnel", served, |out, (outcome, pinned)| {
        pinned.write(out, outcome)
    });
    out.check()
}
