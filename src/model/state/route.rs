//! A route as route objects.

use crate::model::label_ranges::granularity_name;
use crate::model::otn_tunnel::slot_list;
use crate::network::{Grid, Label, Link, Node, Placed, Route, Topology};
use crate::tree::{ListOf, Out, yang};

/// Each node, then the link out of it, then that link's label.
pub fn write_objects(
    out: Out<'_, ListOf<yang::AnyRouteObject>>,
    topology: &Topology,
    route: &Route,
) {
    let mut index = 0u32;
    let mut add = |fill: &dyn Fn(Out<'_, yang::AnyRouteObject>)| {
        index += 1;
        out.update(index, fill);
    };
    for hop in &route.hops {
        let node = topology.node(topology.edge(hop.link).from);
        add(&|object| write_node_hop(object.numbered_node_hop(), node, hop.regenerated));
        add(&|object| write_link_hop(object.unnumbered_link_hop(), topology.link(hop.link)));
        add(&|object| write_label(object.label_hop().te_label(), &hop.label));
    }
    if let Some(last) = route.links().next_back() {
        let node = topology.node(topology.edge(last).to);
        add(&|object| write_node_hop(object.numbered_node_hop(), node, false));
    }
}

fn write_node_hop(out: Out<'_, yang::NumberedNodeHop>, node: &Node, regenerates: bool) {
    out.node_id_uri().set(&node.name);
    out.node_id().set(node.te_id.as_ref());
    if regenerates && out.regenerator().schema().is_some() {
        out.regenerator().set(true);
    }
}

/// A link without ports goes by its own name.
pub fn write_link_hop(out: Out<'_, yang::UnnumberedLinkHop>, link: &Link) {
    out.node_id_uri().set(&link.from);
    out.link_tp_id_uri()
        .set(link.from_port.as_ref().unwrap_or(&link.name));
}

pub fn write_label(out: Out<'_, yang::TeLabel>, label: &Label) {
    match label {
        Label::Carriers(carriers) => write_carriers(out, carriers),
        Label::Odu(label) => {
            out.tpn().set(label.tpn);
            if !label.slots.is_empty() {
                out.tsg().set(granularity_name(label.granularity));
                out.ts_list().set(slot_list(&label.slots));
            }
        }
    }
}

fn write_carriers(out: Out<'_, yang::TeLabel>, carriers: &[Placed]) {
    let channel = |placed: &Placed| placed.grid.label_at(placed.slot.n);
    let is_on_dwdm_grid = |placed: &Placed| matches!(placed.grid, Grid::Dwdm { .. });
    if let [only] = carriers {
        match only.grid {
            Grid::Flexi => write_slot(out.widen(), only),
            Grid::Dwdm { .. } => out.dwdm_n().set(channel(only)),
            Grid::Cwdm => out.cwdm_n().set(channel(only)),
        }
    } else if carriers.iter().all(is_on_dwdm_grid) {
        out.subcarrier_dwdm_n()
            .set_all(carriers.iter().map(channel));
    } else {
        let slots = out.frequency_slots().frequency_slot();
        slots.extend(carriers, |slot, placed| write_slot(slot.widen(), placed));
    }
}

fn write_slot(out: Out<'_, yang::AnyFrequencySlot>, placed: &Placed) {
    out.flexi_n().set(placed.slot.n);
    out.flexi_m().set(placed.slot.m);
}
