//! The state of a tunnel and its paths.

use super::Scope;
use super::lsp::{direction_id, ingress_id};
use super::route::{self, Report};
use crate::control::{Health, Lsp, Origin, PathSpec, PathStatus, State, Tunnel, link_fault};
use crate::network::{Name, Status, Topology};
use crate::routing::{Disjointness, Failure, Reason};
use crate::tree::{Builder, View};

/// Why an LSP that holds its resources carries nothing.
fn outage(topology: &Topology, lsp: &Lsp) -> Option<Failure> {
    let cut = lsp
        .connection
        .links()
        .find(|link| topology.edge(*link).status == Status::Down);
    match (lsp.health, cut) {
        (Health::Good | Health::Degraded, _) => None,
        (Health::Failed, _) => Some(Failure::new(
            Reason::NoMargin,
            "the signal has degraded below what its receiver needs; the path keeps its slot",
        )),
        (Health::Cut, Some(link)) => Some(Failure::new(
            Reason::NoRoute,
            format!(
                "link {} is down; the path keeps its slot",
                topology.link(link).name
            ),
        )),
        (Health::Cut, None) => Some(Failure::new(
            Reason::NoRoute,
            "a transponder or client port is down; the path keeps its slot",
        )),
    }
}

/// Why a tunnel is down, in a line. `None` if it is up, or is meant to be down.
pub fn trouble(state: &State, tunnel: &Tunnel) -> Option<String> {
    let outage = state
        .network_of(tunnel)
        .zip(tunnel.status.active_lsp())
        .and_then(|(network, lsp)| outage(&network.topology, lsp));
    let causes: Vec<&str> = outage
        .iter()
        .chain(tunnel.status.faults())
        .map(|failure| &*failure.detail)
        .collect();
    (!tunnel.status.is_up() && !causes.is_empty()).then(|| causes.join("; "))
}

pub fn render(out: &mut Builder, state: &State, name: &Name, tunnel: &Tunnel, scope: Scope<'_>) {
    let Tunnel { spec, status } = tunnel;
    out.set(
        "operational-state",
        if status.is_up() {
            "tunnel-state-up"
        } else {
            "tunnel-state-down"
        },
    );
    if spec.origin != Origin::Configured {
        let request = spec.request();
        out.set("name", name)
            .set("network-id", status.network.as_ref())
            .set("source/node-id", &request.source.node)
            .set("destination/node-id", &request.destination.node);
        out.set(
            "bidirectional",
            status
                .paths
                .iter()
                .flat_map(PathStatus::connections)
                .any(|connection| connection.reverse.is_some()),
        );
        out.set(
            "description",
            if spec.link.is_some() {
                "Lit by grooming."
            } else {
                "A kept result of path computation."
            },
        );
    }
    let painter = Painter {
        topology: state.network_of(tunnel).map(|network| &*network.topology),
        name,
        tunnel,
        scope,
    };
    for path in spec
        .paths
        .iter()
        .filter(|path| !path.is_implied || status.of(path).is_some())
    {
        let list = if path.is_secondary() {
            "secondary-paths/secondary-path"
        } else {
            "primary-paths/primary-path"
        };
        out.within_entry(list, &path.name, |out| {
            if painter.speaks_for_its_name(path) {
                painter.path(out, path, 0);
            }
            if path.is_secondary() {
                return;
            }
            painter.primary(out, path);
            if let Some(fault) = painter
                .is_active(path)
                .then(|| link_fault(state, name, tunnel))
                .flatten()
            {
                out.push(
                    "lsp-provisioning-error-infos/lsp-provisioning-error-info",
                    |entry| {
                        _ = entry.set(
                            "error-description",
                            format!("no hierarchical link: {fault}"),
                        )
                    },
                );
            }
        });
        if let Some(reverse) = &path.reverse_name {
            out.within_entry(
                "secondary-reverse-paths/secondary-reverse-path",
                reverse,
                |out| painter.path(out, path, 1),
            );
        }
    }
}

struct Painter<'a> {
    topology: Option<&'a Topology>,
    name: &'a Name,
    tunnel: &'a Tunnel,
    scope: Scope<'a>,
}

impl Painter<'_> {
    fn is_active(&self, path: &PathSpec) -> bool {
        self.tunnel
            .status
            .lsp_of(path)
            .is_some_and(|lsp| self.tunnel.status.active == Some(lsp.id) && lsp.health.is_up())
    }

    /// A secondary path, once for each way back that it may take.
    fn forms_of(&self, path: &PathSpec) -> impl Iterator<Item = &PathSpec> {
        let paths = self.tunnel.spec.paths.iter();
        paths.filter(move |form| {
            form.name == path.name && form.is_secondary() == path.is_secondary()
        })
    }

    /// Of those forms, the one that has a route is shown, or else the first.
    fn speaks_for_its_name(&self, path: &PathSpec) -> bool {
        let status = &self.tunnel.status;
        let rank = |form: &&PathSpec| {
            let has_route = status
                .of(form)
                .is_some_and(|own| own.connections().next().is_some());
            (status.lsp_of(form).is_none(), !has_route)
        };
        self.forms_of(path)
            .min_by_key(rank)
            .is_some_and(|shown| std::ptr::eq(shown, path))
    }

    fn primary(&self, out: &mut Builder, path: &PathSpec) {
        let (spec, status) = (&self.tunnel.spec, &self.tunnel.status);
        out.set("active", self.is_active(path));
        if status.of(path).is_some_and(|held| {
            held.connections()
                .any(|connection| connection.reverse.is_some())
        }) {
            out.within("primary-reverse-path", |out| self.path(out, path, 1));
        }
        // The standard has no other place to say which secondary is active, so those in use are listed too.
        let is_in_use = |other: &&PathSpec| {
            path.candidates.contains(&other.name) || status.lsp_of(other).is_some()
        };
        for secondary in spec.secondaries_of(path).into_iter().filter(is_in_use) {
            out.within_entry(
                "candidate-secondary-paths/candidate-secondary-path",
                &secondary.name,
                |entry| {
                    _ = entry.set(
                        "active",
                        self.forms_of(secondary).any(|form| self.is_active(form)),
                    )
                },
            );
        }
        const REVERSES: &str = "primary-reverse-path/candidate-secondary-reverse-paths/candidate-secondary-reverse-path";
        let listed: Vec<Name> = View::new(out.schema(), Some(out.data()))
            .entries(REVERSES)
            .filter_map(|entry| entry.text("secondary-reverse-path"))
            .collect();
        for name in listed {
            let is_active = spec
                .paths
                .iter()
                .any(|other| other.reverse_name.as_ref() == Some(&name) && self.is_active(other));
            out.within_entry(REVERSES, &name, |entry| _ = entry.set("active", is_active));
        }
    }

    /// One direction of a path.
    fn path(&self, out: &mut Builder, path: &PathSpec, direction: usize) {
        let status = &self.tunnel.status;
        let config = View::new(out.schema(), Some(out.data()));
        if config.has("path-in-segment") || config.has("path-out-segment") {
            out.set("path-scope", "path-scope-segment");
        }
        let Some(held) = status.of(path) else { return };
        let outage = self
            .topology
            .zip(held.lsp.as_ref())
            .and_then(|(topology, lsp)| outage(topology, lsp));
        if let Some((failure, since)) = held
            .fault
            .as_ref()
            .map(|fault| (&fault.failure, Some(fault.since)))
            .or(outage.as_ref().map(|failure| (failure, None)))
        {
            route::error(out, failure, since);
        }
        let Some(topology) = self.topology else {
            return;
        };
        let report = Report {
            metrics: &[],
            srlgs: true,
            affinities: true,
            disjointness: Disjointness::default(),
            extra_margin: path.request.wdm.margin.0,
            wants: &|schema| self.scope.wants(schema),
        };
        for (k, connection) in (1..)
            .zip(held.connections())
            .filter(|_| {
                self.scope
                    .wants(out.schema().at("computed-paths-properties"))
            })
            .collect::<Vec<_>>()
        {
            if let Some(own) = connection.routes().nth(direction) {
                let report = Report {
                    disjointness: self.tunnel.disjointness(path, connection, topology),
                    ..report
                };
                route::properties(
                    out,
                    k,
                    topology,
                    own,
                    connection.routes().nth(1 - direction),
                    report,
                );
            }
        }
        let lsps = held
            .lsps()
            .filter_map(|lsp| Some((lsp, lsp.connection.routes().nth(direction)?)));
        out.extend("lsps/lsp", lsps, |entry, (lsp, route)| {
            entry
                .set("tunnel-name", self.name)
                .set("node", &ingress_id(topology, route))
                .set("lsp-id", direction_id(lsp, direction));
        });
    }
}
