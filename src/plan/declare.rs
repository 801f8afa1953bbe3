//! Planners' requests as tunnels that say what is wanted, and leave routes and slots to a server.
//!
//! Tunnels cannot be told to keep apart from each other. So those of a disjoint set are pinned to
//! routes, which depend only on the graph.

use super::batch::{Intent, intents};
use super::demand::{self, Demand};
use super::options::Options;
use super::pinned::{Objects, write_priority};
use crate::control::{NetworkRef, State};
use crate::import::{Demands, Faults};
use crate::model::write_link_hop;
use crate::network::{LinkId, Metric, Name, Topology, width_of};
use crate::routing::{Place, Request, WantedLabel};
use crate::tree::{Builder, Container, Out, View, yang};

#[derive(Default)]
pub struct Declared {
    pub tunnels: Container,
    /// The requests that no tunnel can stand for. Each has a warning.
    pub left_out: usize,
}

/// `network` is the one that they are for, if that is known. `None` if `faults` has errors.
pub fn declare(
    state: &State,
    network: Option<Name>,
    demands: Demands,
    faults: &Faults,
) -> Option<Declared> {
    let (services, sets) = match demands {
        Demands::Services(services, sets) => (services, sets),
        Demands::Tunnels(tunnels) => {
            let left_out = 0;
            return Some(Declared { tunnels, left_out });
        }
    };
    if services.is_empty() {
        return Some(Declared::default());
    }
    let wanted = NetworkRef {
        name: network,
        key: None,
    };
    let network = demand::network_for(state, &wanted, &services);
    let topology = &faults.check("the network", network)?.topology;
    let mut demands = Vec::new();
    for service in services.iter().filter(|service| service.has_ends()) {
        // Without the design, so that a request is the same tunnel with its network or after it.
        let demand = Demand::read(topology, None, service, Options::default());
        demands.extend(faults.check(&service.place, demand));
    }
    if faults.has_errors() {
        return None;
    }

    let root = Builder::new(View::of_schema());
    let mut left_out = 0;
    for intent in intents(demands, &sets) {
        let service = intent.demand.service;
        for note in &intent.demand.notes {
            faults.note(&service.place, note);
        }
        if let Some(failure) = &intent.failure {
            faults.warn(&service.place, format_args!("is left out: {failure}"));
            left_out += 1;
            continue;
        }
        let tunnels = root.out().te().tunnels().tunnel();
        tunnels.update(service.id.as_str(), |out| write_tunnel(out, &intent));
    }
    let tunnels = faults.check("the requests", root.check())?;
    Some(Declared { tunnels, left_out })
}

fn write_tunnel(out: Out<'_, yang::Tunnel>, intent: &Intent<'_>) {
    let request = &intent.demand.request;
    let wdm = &request.wdm;
    out.network_id().set(intent.demand.topology.name());
    out.source().node_id().set(&request.source.node);
    out.destination().node_id().set(&request.destination.node);
    out.bidirectional().set(request.bidirectional);
    out.rate_gbps().set(request.rate.map(|rate| rate.0));
    write_priority(out, request.setup_priority);
    let transceiver = out.wdm_constraint().transceiver_constraint();
    transceiver.operational_modes().set_all(&wdm.modes);
    out.slot_width().set(wdm.m.map(|m| width_of(m).ghz()));
    out.tx_power().set(wdm.tx_power.map(|power| power.0));
    out.full_load_channels().set(wdm.full_load);
    out.full_load_spacing()
        .set(wdm.spacing.map(|spacing| spacing.ghz()));

    let primaries = out.primary_paths().primary_path();
    primaries.update("primary", |path| write_path(path, intent));
}

fn write_path(out: Out<'_, yang::PrimaryPath>, intent: &Intent<'_>) {
    let Demand {
        request, topology, ..
    } = &intent.demand;
    out.co_routed().set(request.bidirectional.then_some(true));
    if let Some(most) = request.forward.bounds[Metric::Hops] {
        let bounds = out.path_metric_bounds().path_metric_bound();
        bounds.update("path-metric-hop", |bound| bound.upper_bound().set(most));
    }

    let objects = out
        .explicit_route_objects_always()
        .route_object_include_exclude();
    // A label before all hops is for every link.
    write_slots(objects, request);
    if intent.partners.is_empty() {
        return write_waypoints(objects, request, topology, &intent.route);
    }
    for (index, link) in (1u32..).zip(&intent.route) {
        objects.update(index, |object| {
            write_link_hop(object.unnumbered_link_hop(), topology.link(*link));
        });
    }
}

fn write_slots(objects: Objects<'_>, request: &Request) {
    let Some(WantedLabel::Flexi { centres, m }) = request.forward.wanted_labels().next() else {
        return;
    };
    objects.update(0u32, |object| {
        let label = object.label_hop().te_label();
        if let [only] = centres[..] {
            label.flexi_n().set(only);
            label.flexi_m().set(*m);
            return;
        }
        let slots = label.frequency_slots().frequency_slot();
        slots.extend(centres, |slot, n| {
            slot.flexi_n().set(*n);
            slot.flexi_m().set(*m);
        });
    });
}

/// Where any of several links will do, it is the one on the shortest route.
fn write_waypoints(objects: Objects<'_>, request: &Request, topology: &Topology, route: &[LinkId]) {
    for (index, waypoint) in (1u32..).zip(&request.forward.include) {
        match &waypoint.place {
            Place::Node(node) => objects.update(index, |object| {
                object.numbered_node_hop().node_id_uri().set(node);
                object.numbered_node_hop().hop_type().set("loose");
            }),
            Place::Links(names) => {
                let links = names.iter().filter_map(|name| topology.link_id(name));
                let Some(link) = links.min_by_key(|link| !route.contains(link)) else {
                    continue;
                };
                objects.update(index, |object| {
                    write_link_hop(object.unnumbered_link_hop(), topology.link(link));
                    object.unnumbered_link_hop().hop_type().set("loose");
                });
            }
            // A request names no other kind of place.
            _ => {}
        }
    }
}
