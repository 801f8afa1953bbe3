//! The state of a tunnel and its paths.

use super::inherited::write_inherited;
use super::lsp::{direction_id, te_id};
use super::properties::{Report, write_error, write_properties};
use super::scope::Scope;
use crate::control::{Origin, PathSpec, PathStatus, State, Tunnel, link_fault};
use crate::model::outage::outage;
use crate::network::{Direction, Name, Side};
use crate::tree::{Out, yang};

pub fn write_tunnel(
    out: Out<'_, yang::Tunnel>,
    state: &State,
    name: &Name,
    tunnel: &Tunnel,
    scope: Scope<'_>,
) {
    let Tunnel { spec, status } = tunnel;
    let operational_state = if status.carries_traffic() {
        "tunnel-state-up"
    } else {
        "tunnel-state-down"
    };
    out.operational_state().set(operational_state);
    if spec.origin != Origin::Configured {
        write_system_tunnel(out, name, tunnel);
    }

    let paths = PathWriter {
        state,
        name,
        tunnel,
        scope,
    };
    for path in &spec.paths {
        if path.is_implied && status.of(path).is_none() {
            continue;
        }
        if path.is_secondary() {
            paths.write_secondary(out, path);
        } else {
            let primaries = out.primary_paths().primary_path();
            primaries.update(&path.name, |out| paths.write_primary(out, path));
        }
    }
}

/// What the configuration would say of a tunnel that the server has made.
fn write_system_tunnel(out: Out<'_, yang::Tunnel>, name: &Name, Tunnel { spec, status }: &Tunnel) {
    let request = spec.request();
    out.name().set(name);
    out.network_id().set(status.network.as_ref());
    out.source().node_id().set(&request.source.node);
    out.destination().node_id().set(&request.destination.node);
    out.bidirectional()
        .set(status.paths.iter().any(has_way_back));
    out.description().set(match spec.link {
        Some(_) => "Lit by grooming.",
        None => "A kept result of path computation.",
    });
}

fn has_way_back(path: &PathStatus) -> bool {
    path.connections()
        .any(|connection| connection.reverse.is_some())
}

/// Writes the paths of one tunnel.
struct PathWriter<'a> {
    state: &'a State,
    name: &'a Name,
    tunnel: &'a Tunnel,
    scope: Scope<'a>,
}

impl PathWriter<'_> {
    fn is_active(&self, path: &PathSpec) -> bool {
        let status = &self.tunnel.status;
        status
            .lsp_of(path)
            .is_some_and(|lsp| status.active == Some(lsp.id) && lsp.health.is_up())
    }

    /// A secondary path, once for each way back that it may take.
    fn forms_of(&self, secondary: &PathSpec) -> impl Iterator<Item = &PathSpec> {
        let paths = self.tunnel.spec.paths.iter();
        paths.filter(move |form| form.is_secondary() && form.name == secondary.name)
    }

    /// Of those forms, the one with an LSP is shown, else one with a route, else the first.
    fn is_shown(&self, secondary: &PathSpec) -> bool {
        let rank = |form: &&PathSpec| match self.tunnel.status.of(form) {
            Some(own) if own.lsp.is_some() => 0,
            Some(own) if own.connections().next().is_some() => 1,
            _ => 2,
        };
        let shown = self.forms_of(secondary).min_by_key(rank);
        shown.is_some_and(|shown| std::ptr::eq(shown, secondary))
    }

    fn write_secondary(&self, out: Out<'_, yang::Tunnel>, path: &PathSpec) {
        out.secondary_paths()
            .secondary_path()
            .update(&path.name, |out| {
                if self.is_shown(path) {
                    self.write_direction(out.widen(), path, Direction::Forward);
                }
            });
        if let Some(name) = &path.reverse_name {
            let reverses = out.secondary_reverse_paths().secondary_reverse_path();
            reverses.update(name, |out| {
                self.write_direction(out.widen(), path, Direction::Reverse)
            });
        }
    }

    fn write_primary(&self, out: Out<'_, yang::PrimaryPath>, path: &PathSpec) {
        self.write_direction(out.widen(), path, Direction::Forward);
        if self.tunnel.status.of(path).is_some_and(has_way_back) {
            self.write_direction(out.primary_reverse_path().widen(), path, Direction::Reverse);
        }
        out.active().set(self.is_active(path));
        self.mark_candidates(out.candidate_secondary_paths(), path);
        self.mark_reverse_candidates(
            out.primary_reverse_path()
                .candidate_secondary_reverse_paths(),
        );

        if self.is_active(path)
            && let Some(fault) = link_fault(self.state, self.name, self.tunnel)
        {
            let description = format!("no hierarchical link: {fault}");
            let errors = out
                .lsp_provisioning_error_infos()
                .lsp_provisioning_error_info();
            errors.push(|entry| entry.error_description().set(description));
        }
    }

    /// The standard has no other place to say which secondary is active, so those in use are listed
    /// beside those that are configured.
    fn mark_candidates(&self, out: Out<'_, yang::CandidateSecondaryPaths>, primary: &PathSpec) {
        for secondary in self.tunnel.spec.secondaries_of(primary) {
            let is_in_use = self.tunnel.status.lsp_of(secondary).is_some();
            if is_in_use || primary.candidates.contains(&secondary.name) {
                let is_active = self.forms_of(secondary).any(|form| self.is_active(form));
                out.candidate_secondary_path()
                    .update(&secondary.name, |entry| entry.active().set(is_active));
            }
        }
    }

    fn mark_reverse_candidates(&self, out: Out<'_, yang::CandidateSecondaryReversePaths>) {
        let listed: Vec<Name> = out.read_back(|view| {
            let entries = view.candidate_secondary_reverse_path().entries();
            entries
                .filter_map(|entry| entry.secondary_reverse_path().text())
                .collect()
        });
        for name in listed {
            let takes_it = |path: &&PathSpec| path.reverse_name.as_ref() == Some(&name);
            let mut paths = self.tunnel.spec.paths.iter().filter(takes_it);
            let is_active = paths.any(|path| self.is_active(path));
            out.candidate_secondary_reverse_path()
                .update(&name, |entry| entry.active().set(is_active));
        }
    }

    fn write_direction(&self, out: Out<'_, yang::AnyPath>, path: &PathSpec, direction: Direction) {
        write_inherited(out, path, direction, self.scope);
        if out.read_back(|path| path.path_in_segment().exists() || path.path_out_segment().exists())
        {
            out.path_scope().set("path-scope-segment");
        }
        let Some(held) = self.tunnel.status.of(path) else {
            return;
        };
        let errors = out.computed_path_error_infos();
        if let Some(fault) = &held.fault {
            write_error(errors, &fault.failure, Some(fault.since));
        }
        let Some(network) = self.state.network_of(self.tunnel) else {
            return;
        };
        let topology = &*network.topology;
        if held.fault.is_none()
            && let Some(lsp) = &held.lsp
            && let Some(failure) = outage(topology, lsp)
        {
            write_error(errors, &failure, None);
        }

        if self.scope.wants_routes(out.computed_paths_properties()) {
            for (k, connection) in (1..).zip(held.connections()) {
                let report = Report {
                    topology,
                    direction,
                    metrics: &[],
                    srlgs: true,
                    affinities: true,
                    disjointness: self.tunnel.disjointness(path, connection, topology),
                    extra_margin: path.request.wdm.margin,
                    wants: &|schema| self.scope.wants(schema),
                };
                write_properties(out.computed_paths_properties(), k, connection, report);
            }
        }
        for lsp in held.lsps() {
            let Some(route) = lsp.connection.route(direction) else {
                continue;
            };
            out.lsps().lsp().push(|entry| {
                entry.tunnel_name().set(self.name);
                entry.node().set(&te_id(topology, route, Side::Source));
                entry.lsp_id().set(direction_id(lsp, direction));
            });
        }
    }
}
