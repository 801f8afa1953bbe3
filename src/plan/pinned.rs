//! A served request as a tunnel that is pinned to its route, slot and mode.

use std::sync::Arc;

use crate::model::{write_label, write_link_hop};
use crate::network::{Connection, Label, Link, Name, Optical, Priority, Topology, width_of};
use crate::physics::Gbps;
use crate::tree::{ListOf, Out, yang};

pub type Objects<'a> = Out<'a, ListOf<yang::RouteObjectIncludeExclude>>;

struct PinnedHop {
    link: Arc<Link>,
    label: Label,
}

/// A connection in terms that outlive its topology.
pub struct Pinned {
    network: Name,
    optical: Optical,
    rate: Option<Gbps>,
    is_bidirectional: bool,
    hops: Vec<PinnedHop>,
}

/// A request sets up and holds with the same one.
pub fn write_priority(out: Out<'_, yang::Tunnel>, priority: Option<Priority>) {
    out.setup_priority().set(priority.map(Priority::number));
    out.hold_priority().set(priority.map(Priority::number));
}

impl Pinned {
    pub fn of(topology: &Topology, connection: &Connection) -> Self {
        let route = &connection.forward;
        let hops = route.hops.iter().map(|hop| PinnedHop {
            link: topology.link(hop.link).clone(),
            label: hop.label.clone(),
        });
        Self {
            network: topology.name().clone(),
            optical: route.optical().cloned().unwrap_or_default(),
            rate: route.line_rate(topology),
            is_bidirectional: connection.reverse.is_some(),
            hops: hops.collect(),
        }
    }

    /// All of the tunnel but its name and its ends.
    pub fn write(&self, out: Out<'_, yang::Tunnel>) {
        let optical = &self.optical;
        out.network_id().set(&self.network);
        out.bidirectional().set(self.is_bidirectional);
        if let Some(rate) = self.rate {
            let bytes = format!("{:.0}", rate.bytes_per_second());
            out.te_bandwidth().generic().set(bytes);
        }
        let transceiver = out.wdm_constraint().transceiver_constraint();
        transceiver.operational_modes().set_all(&optical.mode);
        out.slot_width().set(width_of(optical.m).ghz());
        out.tx_power().set(optical.tx_power.map(|power| power.0));
        out.full_load_channels().set(optical.full_load);
        out.full_load_spacing()
            .set(optical.spacing.map(|spacing| spacing.ghz()));
        out.primary_paths()
            .primary_path()
            .update("planned", |path| {
                let objects = path.explicit_route_objects_always();
                self.write_route(objects.route_object_include_exclude(), 0);
            });
    }

    /// After the object that has `last_index`.
    pub fn write_route(&self, objects: Objects<'_>, last_index: u32) {
        for (before, hop) in (last_index..u32::MAX - 1).step_by(2).zip(&self.hops) {
            let index = before + 1;
            objects.update(index, |object| {
                write_link_hop(object.unnumbered_link_hop(), &hop.link)
            });
            objects.update(index + 1, |object| {
                write_label(object.label_hop().te_label(), &hop.label)
            });
        }
    }
}
