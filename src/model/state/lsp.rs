//! The LSP list. Each direction of a connection is an LSP of its own, keyed by its ingress.

use smallvec::smallvec;

use super::{Scope, route};
use crate::control::{Command, Health, Lsp, Network, PathRole, PathStatus, State, Tunnel};
use crate::estimate::live_gsnr;
use crate::model::entry::AT;
use crate::network::{LinkId, Name, NodeId, Route, Topology};
use crate::tree::{Builder, Container, Fragment, Step, Value};

pub fn direction_id(lsp: &Lsp, direction: usize) -> u16 {
    lsp.id + direction as u16
}

/// The list is keyed by TE id, so a node that has none shows as 0.0.0.0.
fn te_id(topology: &Topology, node: Option<NodeId>) -> Name {
    node.and_then(|node| topology.node(node).te_id.clone())
        .unwrap_or_else(|| "0.0.0.0".into())
}

pub fn ingress_id(topology: &Topology, route: &Route) -> Name {
    te_id(
        topology,
        route.links().next().map(|link| topology.edge(link).from),
    )
}

struct Directed<'a> {
    network: &'a Network,
    tunnel: &'a Tunnel,
    path: &'a PathStatus,
    lsp: &'a Lsp,
    id: u16,
    route: &'a Route,
}

fn all<'a>(state: &'a State, name: &Name) -> Vec<Directed<'a>> {
    let Some((tunnel, network)) = state
        .tunnels
        .get(name)
        .and_then(|tunnel| Some((&**tunnel, state.network_of(tunnel)?)))
    else {
        return Vec::new();
    };
    let lsps = tunnel
        .status
        .paths
        .iter()
        .flat_map(|path| path.lsps().map(move |lsp| (path, lsp)));
    lsps.flat_map(|(path, lsp)| {
        lsp.connection
            .routes()
            .enumerate()
            .map(move |(direction, route)| Directed {
                network,
                tunnel,
                path,
                lsp,
                id: direction_id(lsp, direction),
                route,
            })
    })
    .collect()
}

impl Directed<'_> {
    fn steps(&self, name: &Name) -> Vec<Step> {
        let key = smallvec![
            Value::Text(name.clone()),
            Value::Uint(self.id.into()),
            Value::Text(ingress_id(&self.network.topology, self.route))
        ];
        vec![
            Step::node(AT.te),
            Step::node(AT.lsps),
            Step::entry(AT.lsp, key),
        ]
    }
}

pub fn exists(state: &State, name: &Name, path: &[Step]) -> bool {
    all(state, name)
        .iter()
        .any(|directed| directed.steps(name) == path)
}

pub fn render(state: &State, name: &Name, scope: Scope<'_>) -> Vec<Fragment> {
    let fragment = |directed: Directed<'_>| {
        let Directed {
            network: Network { topology, .. },
            tunnel: Tunnel { spec, status },
            path,
            lsp,
            route,
            ..
        } = directed;
        let steps = directed.steps(name);
        let mut out = Builder::over(
            AT.lsp,
            steps[2]
                .key
                .as_ref()
                .map_or_else(Container::default, |key| Container::with_keys(AT.lsp, key)),
        );
        let ends = [
            ingress_id(topology, route),
            te_id(
                topology,
                route
                    .links()
                    .next_back()
                    .map(|link: LinkId| topology.edge(link).to),
            ),
        ];
        out.set("source", &ends[0])
            .set("destination", &ends[1])
            .set("origin-type", "ingress");
        out.set(
            "operational-state",
            if lsp.health.is_up() {
                "lsp-state-up"
            } else {
                "lsp-state-down"
            },
        );
        out.set(
            "lsp-resource-status",
            if lsp.is_lit || !path.is_secondary {
                "primary"
            } else {
                "secondary"
            },
        );
        if spec.protection.is_some() || spec.restoration.is_some() {
            out.set(
                "lsp-protection-role",
                if path.is_secondary {
                    "protecting"
                } else {
                    "working"
                },
            )
            .set("lsp-protection-state", protection_state(directed.tunnel));
        }
        if spec.protection.is_some() {
            out.set("freeze", status.orders.is_frozen)
                .set("lockout-of-normal", status.orders.locks_out_normal);
            out.set("protection-group-ingress-node-id", &ends[0])
                .set("protection-group-egress-node-id", &ends[1]);
        }
        if scope.wants(AT.live.parent.at("lsp-actual-route-information")) {
            route::objects(
                &mut out,
                "lsp-actual-route-information/lsp-actual-route-information",
                topology,
                route,
            );
        }
        Fragment {
            path: steps,
            data: out.finish(),
        }
    };
    all(state, name).into_iter().map(fragment).collect()
}

pub fn render_live(state: &State, name: &Name) -> Vec<Fragment> {
    let fragment = |directed: Directed<'_>| {
        let mut out = Builder::new(AT.live);
        out.set(
            "gsnr",
            live_gsnr(
                &directed.network.topology,
                &directed.network.ledger,
                directed.route,
            )
            .filter(|_| directed.lsp.is_lit)?
            .0,
        );
        let mut path = directed.steps(name);
        path.extend([AT.live.parent, AT.live].map(Step::node));
        Some(Fragment {
            path,
            data: out.finish(),
        })
    };
    all(state, name).into_iter().filter_map(fragment).collect()
}

/// The request with the highest priority in the group (ITU-T G.808.1).
fn protection_state(Tunnel { spec, status }: &Tunnel) -> &'static str {
    let lsp_with = |role: PathRole| {
        spec.paths
            .iter()
            .filter(|path| path.role == role)
            .find_map(|path| status.lsp_of(path))
    };
    let (working, protecting) = (lsp_with(PathRole::Primary), lsp_with(PathRole::Protects));
    let is_down = |lsp: Option<&Lsp>| !lsp.is_some_and(|lsp| lsp.health.is_up());
    match status.orders.command {
        Some(Command::LockoutOfProtection) => "lockout-of-protection",
        _ if spec.protection.is_some() && is_down(protecting) => "signal-fail-of-protection",
        Some(Command::Forced) => "forced-switch",
        _ if is_down(working) => "signal-fail",
        _ if working
            .iter()
            .chain(&protecting)
            .any(|lsp| lsp.health == Health::Degraded) =>
        {
            "signal-degrade"
        }
        Some(_) => "manual-switch",
        None if status.revert_at.is_some() => "wait-to-restore",
        None if status.active != working.map(|lsp| lsp.id) => "do-not-revert",
        None => "normal",
    }
}
