//! The tunnels of a plan, each pinned to its routes, slots, modes and regenerators, with all else
//! kept.

use super::demand::{Decision, Demand};
use crate::control::{PathSpec, TunnelSpec};
use crate::model::{is_exclusion, write_label, write_link_hop};
use crate::network::{Connection, Name, Route, Topology};

use crate::tree::{Builder, Container, Error, ListOf, Out, View, yang};

pub type Objects<'a> = Out<'a, ListOf<yang::RouteObjectIncludeExclude>>;
type PathOut<'a> = Out<'a, yang::AnyPath>;

/// The obstacle of a demand for which [`has_inherited_hops`] holds.
pub const INHERITED_HOPS: &str = "has hops in a named-path-constraint";

/// What becomes of one of a path's own route objects.
enum RouteObjectEdit {
    Keep,
    Remove,
    /// It is marked as excluded, so that it still pins its transceivers but no longer shapes the route.
    KeepTransceiverPin,
}

/// Whether a path of the tunnel has hops to include from a named constraint. They would come before
/// those of the planned route.
pub fn has_inherited_hops(config: &Container, name: &Name) -> bool {
    let te = View::root(config).te();
    let Some(tunnel) = te.tunnels().tunnel().entry(name) else {
        return false;
    };
    let named = te
        .globals()
        .named_path_constraints()
        .named_path_constraint();
    let has_hops = |path: View<'_, yang::AnyPath>| {
        named
            .named_by(path.named_path_constraint())
            .is_some_and(|constraint| {
                let objects = constraint.explicit_route_objects_always();
                let mut entries = objects.route_object_include_exclude().entries();
                entries.any(|object| !is_exclusion(object.widen()))
            })
    };
    let primaries = tunnel.primary_paths().primary_path().entries();
    let secondaries = tunnel.secondary_paths().secondary_path().entries();
    primaries
        .map(View::widen)
        .chain(secondaries.map(View::widen))
        .any(has_hops)
}

/// By index. The planned route has met them all, so only the pins and the exclusions still matter:
/// a restoration path inherits those.
fn edits(path: View<'_, yang::AnyPath>, spec: &PathSpec) -> Vec<(u32, RouteObjectEdit)> {
    let list = path
        .explicit_route_objects_always()
        .route_object_include_exclude();
    let index = |object: &View<'_, yang::AnyRouteObject>| object.index().integer().unwrap_or(0);
    let mut objects: Vec<View<'_, yang::AnyRouteObject>> =
        list.entries().map(View::widen).collect();
    objects.sort_by_key(index);

    let mut edits = Vec::new();
    // A label is for the hop before it, and so stays or goes with it.
    let mut keeps_labels = true;
    for object in objects {
        let hop = object.numbered_node_hop();
        let node = hop.node_id_uri().text().or(hop.node_id().text());
        let mut pins = spec.request.forward.pins.iter();
        let is_pin = (hop.path_in_transceiver().exists() || hop.path_out_transceiver().exists())
            && pins.any(|pin| Some(&pin.node) == node.as_ref());
        let is_label = object.label_hop().exists();
        let edit = match is_exclusion(object) {
            true if keeps_labels || !is_label => RouteObjectEdit::Keep,
            false if is_pin => RouteObjectEdit::KeepTransceiverPin,
            _ => RouteObjectEdit::Remove,
        };
        if !is_label {
            keeps_labels = matches!(edit, RouteObjectEdit::Keep);
        }
        edits.push((index(&object), edit));
    }
    edits
}

/// Each link of `route` is followed by its label, and by that of `back` where the two differ.
fn pin_route(
    out: PathOut<'_>,
    spec: &PathSpec,
    topology: &Topology,
    route: &Route,
    back: Option<&Route>,
) {
    let objects = out
        .explicit_route_objects_always()
        .route_object_include_exclude();
    let mut last_index = 0;
    for (index, edit) in out.read_back(|path| edits(path, spec)) {
        match edit {
            RouteObjectEdit::Keep => last_index = index,
            RouteObjectEdit::Remove => objects.remove(index),
            RouteObjectEdit::KeepTransceiverPin => {
                objects.update(index, |own| {
                    own.explicit_route_usage().set("route-exclude-object")
                });
                last_index = index;
            }
        }
    }
    let mut indexes = (last_index..u32::MAX).map(|before| before + 1);
    let mut add = |write: &dyn Fn(Out<'_, yang::RouteObjectIncludeExclude>)| {
        indexes
            .next()
            .into_iter()
            .for_each(|index| objects.update(index, write));
    };
    let mut hops_back = back.into_iter().flat_map(|back| back.hops.iter().rev());
    for hop in &route.hops {
        add(&|object| write_link_hop(object.unnumbered_link_hop(), topology.link(hop.link)));
        add(&|object| write_label(object.label_hop().te_label(), &hop.label));
        if let Some(hop_back) = hops_back.next().filter(|other| other.label != hop.label) {
            add(&|object| {
                write_label(object.label_hop().te_label(), &hop_back.label);
                object.label_hop().te_label().direction().set("reverse");
            });
        }
    }
}

/// The way back of a connection, if it does not take the fibres of the way there or is routed by
/// constraints of its own.
fn own_way_back<'c>(
    spec: &PathSpec,
    topology: &Topology,
    connection: &'c Connection,
) -> Option<&'c Route> {
    let is_apart = spec.request.reverse.is_some() || !connection.is_co_routed(topology);
    connection.reverse.as_ref().filter(|_| is_apart)
}

fn pin_path(out: PathOut<'_>, spec: &PathSpec, topology: &Topology, connection: &Connection) {
    let is_apart = own_way_back(spec, topology, connection).is_some();
    let back = connection.reverse.as_ref().filter(|_| !is_apart);
    pin_route(out, spec, topology, &connection.forward, back);
    out.operational_mode().set(connection.mode());
    // A node with pinned transceivers regenerates without its pool.
    let pins = &spec.request.forward.pins;
    let has_pin = |site: &Name| {
        pins.iter()
            .any(|pin| topology.find_node(&pin.node) == topology.find_node(site))
    };
    let mut sites = connection.forward.regenerator_sites(topology);
    sites.retain(|site| !has_pin(site));
    out.regenerate_at().set_all(&sites);
}

fn pin_secondary(
    out: Out<'_, yang::Tunnel>,
    demand: &Demand,
    path: &PathSpec,
    connection: &Connection,
) {
    let topology = &*demand.topology;
    let working = &demand.spec.paths[demand.path_indexes[0]];
    let way_back = own_way_back(path, topology, connection);
    let reverse_name = path.reverse_name.as_ref().unwrap_or(&path.name);
    out.secondary_paths()
        .secondary_path()
        .update(&path.name, |secondary| {
            if path.is_implied {
                out.read_back(|tunnel| {
                    let primary = tunnel.primary_paths().primary_path().entry(&working.name);
                    primary
                        .into_iter()
                        .for_each(|primary| secondary.fill_like(primary));
                });
                secondary.name().set(&path.name);
            }
            pin_path(secondary.widen(), path, topology, connection);
            secondary
                .secondary_reverse_path()
                .set(way_back.map(|_| reverse_name));
        });
    if let Some(route) = way_back {
        let reverses = out.secondary_reverse_paths().secondary_reverse_path();
        reverses.update(reverse_name, |reverse| {
            pin_route(reverse.widen(), path, topology, route, None)
        });
    }
    if path.is_implied && !working.candidates.is_empty() {
        out.primary_paths()
            .primary_path()
            .update(&working.name, |primary| {
                let candidates = primary.candidate_secondary_paths();
                candidates
                    .candidate_secondary_path()
                    .update(&path.name, |_| {});
            });
    }
}

fn pin_tunnel(out: Out<'_, yang::Tunnel>, demand: &Demand, connections: &[Connection]) {
    let topology = &*demand.topology;
    let paths = demand
        .path_indexes
        .iter()
        .map(|at| &demand.spec.paths[*at])
        .zip(connections);
    // The standbys come first, since one that is implied starts as a copy of the primary.
    for (path, connection) in paths.clone().filter(|(path, _)| path.is_secondary()) {
        pin_secondary(out, demand, path, connection);
    }
    for (path, connection) in paths.filter(|(path, _)| !path.is_secondary()) {
        out.primary_paths()
            .primary_path()
            .update(&path.name, |primary| {
                pin_path(primary.widen(), path, topology, connection);
                if let Some(route) = own_way_back(path, topology, connection) {
                    pin_route(
                        primary.primary_reverse_path().widen(),
                        path,
                        topology,
                        route,
                        None,
                    );
                }
            });
    }
}

/// Grooming names its links as it lights them, so none of those can be named beforehand.
fn can_be_pinned(demand: &Demand, connections: &[Connection]) -> bool {
    let links = connections.iter().flat_map(Connection::links);
    let mut below = links.filter_map(|link| demand.topology.link(link).underlay.as_ref());
    demand.obstacle != Some(INHERITED_HOPS)
        && !below.any(|below| below.tunnel.starts_with(TunnelSpec::SYSTEM_PREFIX))
}

/// `document` with the served tunnels pinned, those at the places `open` as they were given, and no
/// others.
pub fn pinned(
    document: &Container,
    decisions: &[Decision],
    open: &[usize],
) -> Result<Container, Error> {
    let root = Builder::over(View::of_schema(), document.clone());
    let tunnels = root.out().te().tunnels().tunnel();
    for (at, Decision { demand, result, .. }) in decisions.iter().enumerate() {
        match result {
            Ok(connections) if !can_be_pinned(demand, connections) => {}
            Ok(connections) => {
                tunnels.update(&demand.name, |out| pin_tunnel(out, demand, connections))
            }
            Err(_) if open.binary_search(&at).is_ok() => {}
            Err(_) => tunnels.remove(&demand.name),
        }
    }
    root.check()
}
