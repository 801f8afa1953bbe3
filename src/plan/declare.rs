//! Planners' requests as tunnels that say what is wanted, and leave routes and slots open.
//!
//! Tunnels cannot be told to keep apart from each other. So for a server, those of a disjoint set
//! are pinned to routes, which depend only on the graph.

use std::sync::Arc;

use super::demand::Demand;
use super::pinned::{INHERITED_HOPS, Objects, has_inherited_hops};
use super::service::{Translation, network_for};
use super::sets;
use crate::control::{NetworkRef, State};
use crate::import::{Design, Faults, Requests, Service, Synchronization};
use crate::model::{read_tunnel, write_link_hop};
use crate::network::{Metric, Name, Priority, Topology, width_of};
use crate::routing::{Failure, Place, Request, WantedLabel};
use crate::store::Snapshot;
use crate::tree::{self, Builder, Container, Node, Out, View, yang};

const PRIMARY: &str = "primary";

/// Requests of any kind as configuration, with what a tunnel cannot say.
pub struct RequestedTunnels {
    pub document: Container,
    pub sets: Vec<Synchronization>,
    /// Empty if the requests came as tunnels.
    translations: Vec<Translation>,
}

impl RequestedTunnels {
    /// `network` is the one that they are for, if that is known. `None` if `faults` has errors.
    pub fn of(
        state: &State,
        network: Option<Name>,
        design: Option<&Design>,
        requests: Requests,
        is_one_way: bool,
        faults: &Faults,
    ) -> Option<Self> {
        let mut tunnels = Self {
            document: Container::default(),
            sets: Vec::new(),
            translations: Vec::new(),
        };
        let services = match requests {
            Requests::Tunnels(document) => {
                return Some(Self {
                    document,
                    ..tunnels
                });
            }
            Requests::Services(services, _) if services.is_empty() => return Some(tunnels),
            Requests::Services(services, sets) => {
                tunnels.sets = sets;
                services
            }
        };
        let wanted = NetworkRef {
            name: network,
            key: None,
        };
        let topology = &faults
            .check("the network", network_for(state, &wanted, &services))?
            .topology;
        let root = Builder::new(View::of_schema());
        for service in services.into_iter().filter(Service::has_ends).map(Arc::new) {
            let translation = Translation::of(topology, design, service.clone(), is_one_way);
            let Some(translation) = faults.check(&service.place, translation) else {
                continue;
            };
            let list = root.out().te().tunnels().tunnel();
            list.update(service.id.as_str(), |out| {
                write_tunnel(out, &translation, topology)
            });
            tunnels.translations.push(translation);
        }
        tunnels.document = faults.check("the requests", root.check())?;
        (!faults.has_errors()).then_some(tunnels)
    }

    /// In the order of the planner's file, or else by name. `base` has the networks. `None` if `faults`
    /// has errors.
    pub fn demands(&self, base: &Snapshot, faults: &Faults) -> Option<Vec<Demand>> {
        let (mut config, state) = (base.config.clone(), &base.state);
        tree::graft(&mut config, &[], Node::Container(self.document.clone()));
        let given = View::root(&self.document).te().tunnels().tunnel().entries();
        let mut names: Vec<Name> = given.filter_map(|tunnel| tunnel.name().text()).collect();
        if !self.translations.is_empty() {
            let ids = self
                .translations
                .iter()
                .map(|translation| translation.service.id.as_str());
            names = ids.map(Name::from).collect();
        }
        let any_network = state.networks.values().next().ok_or("has no network");
        let any_network = faults.check("the configuration", any_network)?;

        let mut demands: Vec<Demand> = Vec::new();
        let mut searched_in: Option<Name> = None;
        for (position, name) in names.into_iter().enumerate() {
            let Some(spec) = faults
                .check("the services", read_tunnel(&config, &name))
                .flatten()
            else {
                continue;
            };
            let network = state.find_network(&spec.network, spec.request());
            let topology = &network.as_ref().unwrap_or(&any_network).topology;
            let mut demand = Demand::new(name, position, spec, topology.clone());
            if let Err(failure) = network {
                demand.failure = Some(failure);
                demand.obstacle = Some("is in no network");
            } else if has_inherited_hops(&config, &demand.name) {
                demand.obstacle = Some(INHERITED_HOPS);
            } else if demand.obstacle.is_none()
                && searched_in.get_or_insert(topology.name().clone()) != topology.name()
            {
                demand.obstacle = Some("is in another network than the others");
            }
            if let Some(translation) = self.translations.get(position) {
                translation.complete(&mut demand);
            }
            demands.push(demand);
        }
        (!faults.has_errors()).then_some(demands)
    }
}

/// A request that no tunnel can stand for. It has a warning.
pub struct LeftOut {
    pub name: Name,
    pub reason: String,
}

pub struct Declared {
    pub tunnels: Container,
    pub left_out: Vec<LeftOut>,
}

/// The tunnels for a server that has the networks of `base`. `network` is the one that they are
/// for, if that is known. `None` if `faults` has errors.
pub fn declare(
    base: &Snapshot,
    network: Option<Name>,
    requests: Requests,
    is_one_way: bool,
    faults: &Faults,
) -> Option<Declared> {
    // Without the design, so that a request is the same tunnel with its network or after it.
    let tunnels = RequestedTunnels::of(&base.state, network, None, requests, is_one_way, faults)?;
    let mut demands = Vec::new();
    if !tunnels.translations.is_empty() {
        demands = tunnels.demands(base, faults)?;
    }
    sets::separate(&mut demands, &tunnels.sets);
    if demands.iter().any(|demand| demand.year.is_some()) {
        faults.note(
            "the requests",
            "only plan minds their years, so all become tunnels now",
        );
    }

    let root = Builder::over(View::of_schema(), tunnels.document);
    let list = root.out().te().tunnels().tunnel();
    let mut left_out = Vec::new();
    for (demand, Translation { service, .. }) in demands.iter().zip(&tunnels.translations) {
        for note in &demand.notes {
            faults.note(&service.place, note);
        }
        if let Some(Failure { detail, .. }) = &demand.failure {
            faults.warn(&service.place, format_args!("is left out: {detail}"));
            list.remove(&demand.name);
            left_out.push(LeftOut {
                name: demand.name.clone(),
                reason: detail.clone(),
            });
        } else if !demand.partners.is_empty() {
            list.update(&demand.name, |out| pin_route(out, demand));
        }
    }
    let tunnels = faults.check("the requests", root.check())?;
    Some(Declared { tunnels, left_out })
}

fn objects_of(path: Out<'_, yang::PrimaryPath>) -> Objects<'_> {
    path.explicit_route_objects_always()
        .route_object_include_exclude()
}

/// The route takes the place of the hops that it passes.
fn pin_route(out: Out<'_, yang::Tunnel>, demand: &Demand) {
    out.primary_paths().primary_path().update(PRIMARY, |path| {
        let objects = objects_of(path);
        let waypoints = demand.spec.request().forward.include.len();
        (1..=waypoints as u32).for_each(|index| objects.remove(index));
        for (index, link) in (1u32..).zip(demand.route.iter().flatten()) {
            objects.update(index, |object| {
                write_link_hop(object.unnumbered_link_hop(), demand.topology.link(*link));
            });
        }
    });
}

fn write_tunnel(out: Out<'_, yang::Tunnel>, translation: &Translation, topology: &Topology) {
    let request = &translation.request;
    let wdm = &request.wdm;
    out.network_id().set(topology.name());
    out.source().node_id().set(&request.source.node);
    out.destination().node_id().set(&request.destination.node);
    out.bidirectional().set(request.bidirectional);
    out.rate_gbps().set(request.rate.map(|rate| rate.0));
    // A request sets up and holds with the same priority.
    let priority = request.setup_priority.map(Priority::number);
    out.setup_priority().set(priority);
    out.hold_priority().set(priority);
    let transceiver = out.wdm_constraint().transceiver_constraint();
    transceiver.operational_modes().set_all(&wdm.modes);
    out.slot_width().set(wdm.m.map(|m| width_of(m).ghz()));
    out.tx_power().set(wdm.tx_power.map(|power| power.0));
    out.full_load_channels().set(wdm.full_load);
    out.full_load_spacing()
        .set(wdm.spacing.map(|spacing| spacing.ghz()));
    write_recovery(out, &translation.service, request.bidirectional);

    out.primary_paths().primary_path().update(PRIMARY, |path| {
        path.co_routed().set(request.bidirectional.then_some(true));
        if let Some(most) = request.forward.bounds[Metric::Hops] {
            let bounds = path.path_metric_bounds().path_metric_bound();
            bounds.update("path-metric-hop", |bound| bound.upper_bound().set(most));
        }
        // A label before all hops is for every link.
        write_slots(objects_of(path), request);
        write_waypoints(objects_of(path), translation, topology);
    });
}

/// The leaves that `tunnel add` sets for `--protection`, `--restore` and `--regenerate`.
fn write_recovery(out: Out<'_, yang::Tunnel>, service: &Service, is_bidirectional: bool) {
    let kind = service
        .protection
        .map(|kind| kind.identity(is_bidirectional));
    out.protection().protection_type().set(kind);
    if service.restores {
        out.restoration()
            .restoration_type()
            .set("lsp-restoration-restore-any");
        out.wdm_constraint().allow_retuning().set(true);
    }
    out.wdm_constraint()
        .use_regen()
        .set(service.regenerates.then_some(true));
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
fn write_waypoints(objects: Objects<'_>, translation: &Translation, topology: &Topology) {
    for (index, waypoint) in (1u32..).zip(&translation.request.forward.include) {
        match &waypoint.place {
            Place::Node(node) => objects.update(index, |object| {
                object.numbered_node_hop().node_id_uri().set(node);
                object.numbered_node_hop().hop_type().set("loose");
            }),
            Place::Links(names) => {
                let links = names.iter().filter_map(|name| topology.link_id(name));
                let Some(link) = links.min_by_key(|link| !translation.route.contains(link)) else {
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
