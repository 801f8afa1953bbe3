//! Pinning a tunnel that is given as one to its planned routes and slots, with all else kept.

use std::collections::BTreeSet;

use super::pinned::Pinned;
use crate::control::{PathSpec, TunnelSpec};
use crate::network::{Connection, Name, Topology};
use crate::tree::{Container, Out, View, yang};

type PathOut<'a> = Out<'a, yang::AnyPath>;

/// What becomes of one of a path's own route objects.
enum Fate {
    Stays,
    Goes,
    /// It pins transceivers, which a hop does without a place in the route if it is excluded.
    OnlyPins,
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

fn is_exclusion(object: View<'_, yang::AnyRouteObject>) -> bool {
    let usage = object.explicit_route_usage().word();
    usage.is_some_and(|usage| usage != "route-include-object")
}

/// By index. The planned route has met them all, so only the pins and the exclusions still matter:
/// a restoration path inherits those.
fn fates(path: View<'_, yang::AnyPath>, spec: &PathSpec) -> Vec<(u32, Fate)> {
    let list = path
        .explicit_route_objects_always()
        .route_object_include_exclude();
    let index = |object: &View<'_, yang::AnyRouteObject>| object.index().integer().unwrap_or(0);
    let mut objects: Vec<View<'_, yang::AnyRouteObject>> =
        list.entries().map(View::widen).collect();
    objects.sort_by_key(index);

    let mut fates = Vec::new();
    // A label is for the hop before it, and so shares its fate.
    let mut keeps_labels = true;
    for object in objects {
        let hop = object.numbered_node_hop();
        let node = hop.node_id_uri().text().or(hop.node_id().text());
        let mut pins = spec.request.forward.pins.iter();
        let is_pin = (hop.path_in_transceiver().exists() || hop.path_out_transceiver().exists())
            && pins.any(|pin| Some(&pin.node) == node.as_ref());
        let is_label = object.label_hop().exists();
        let fate = match is_exclusion(object) {
            true if keeps_labels || !is_label => Fate::Stays,
            false if is_pin => Fate::OnlyPins,
            _ => Fate::Goes,
        };
        if !is_label {
            keeps_labels = matches!(fate, Fate::Stays);
        }
        fates.push((index(&object), fate));
    }
    fates
}

fn pin_path(out: PathOut<'_>, spec: &PathSpec, pinned: &Pinned) {
    let objects = out
        .explicit_route_objects_always()
        .route_object_include_exclude();
    let mut last_index = 0;
    for (index, fate) in out.read_back(|path| fates(path, spec)) {
        match fate {
            Fate::Stays => last_index = index,
            Fate::Goes => objects.remove(index),
            Fate::OnlyPins => {
                objects.update(index, |own| {
                    own.explicit_route_usage().set("route-exclude-object")
                });
                last_index = index;
            }
        }
    }
    pinned.write_route(objects, last_index);
}

/// `connections` are those of the first of `paths`.
pub fn pin_paths(
    out: Out<'_, yang::Tunnel>,
    spec: &TunnelSpec,
    topology: &Topology,
    paths: &[&PathSpec],
    connections: &[Connection],
) {
    let primaries = out.primary_paths().primary_path();
    // The protecting path comes first, since one that is implied starts as a copy of the primary.
    for (path, connection) in paths.iter().zip(connections).rev() {
        let pinned = Pinned::of(topology, connection);
        if !path.is_secondary() {
            primaries.update(&path.name, |own| pin_path(own.widen(), path, &pinned));
            continue;
        }
        out.secondary_paths()
            .secondary_path()
            .update(&path.name, |own| {
                if path.is_implied {
                    out.read_back(|tunnel| {
                        let primary = tunnel.primary_paths().primary_path().entry(&paths[0].name);
                        primary
                            .into_iter()
                            .for_each(|primary| own.fill_like(primary));
                    });
                    own.name().set(&path.name);
                }
                pin_path(own.widen(), path, &pinned);
            });
        if path.is_implied && !paths[0].candidates.is_empty() {
            primaries.update(&paths[0].name, |primary| {
                let candidates = primary.candidate_secondary_paths();
                candidates
                    .candidate_secondary_path()
                    .update(&path.name, |_| {});
            });
        }
    }

    // These two bind all its paths, and a restoration route may need another mode or other sites.
    if spec.restoration.is_some() {
        return;
    }
    let routes = || connections.iter().map(|connection| &connection.forward);
    let modes: BTreeSet<&Name> = routes()
        .filter_map(|route| route.optical()?.mode.as_ref())
        .collect();
    let transceiver = out.wdm_constraint().transceiver_constraint();
    transceiver.operational_modes().set_all(modes);
    let regenerated = routes()
        .flat_map(|route| &route.hops)
        .filter(|hop| hop.regenerated);
    let sites: BTreeSet<&Name> = regenerated
        .map(|hop| &topology.link(hop.link).from)
        .collect();
    out.regeneration_sites().set_all(sites);
}
