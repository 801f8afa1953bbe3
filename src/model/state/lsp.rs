//! The LSP list. Each direction of a connection is an LSP of its own, keyed by its ingress.

use smallvec::smallvec;

use super::route::write_objects;
use super::scope::Scope;
use crate::control::{Command, Health, Lsp, Network, PathRole, PathStatus, State, Tunnel};
use crate::estimate::live_gsnr;
use crate::model::landmarks::AT;
use crate::network::{Direction, Name, Route, Side, Topology};
use crate::tree::{Builder, Container, Fragment, Key, Out, Step, Value, View, yang};

/// The `lsp-id` of one direction.
pub fn direction_id(lsp: &Lsp, direction: Direction) -> u16 {
    match direction {
        Direction::Forward => lsp.id,
        Direction::Reverse => lsp.id + 1,
    }
}

/// Of the node at one end of a route. The list is keyed by TE id, so a node that has none shows as
/// 0.0.0.0.
pub fn te_id(topology: &Topology, route: &Route, side: Side) -> Name {
    let link = match side {
        Side::Source => route.links().next(),
        Side::Destination => route.links().next_back(),
    };
    let node = link.map(|link| topology.node(topology.edge(link).node(side)));
    node.and_then(|node| node.te_id.clone())
        .unwrap_or_else(|| "0.0.0.0".into())
}

/// One direction of an LSP.
struct Directed<'a> {
    network: &'a Network,
    tunnel: &'a Tunnel,
    path: &'a PathStatus,
    lsp: &'a Lsp,
    route: &'a Route,
    key: Key,
}

fn all<'a>(state: &'a State, name: &Name) -> Vec<Directed<'a>> {
    let Some(tunnel) = state.tunnels.get(name) else {
        return Vec::new();
    };
    let Some(network) = state.network_of(tunnel) else {
        return Vec::new();
    };
    let mut all = Vec::new();
    for path in &tunnel.status.paths {
        for lsp in path.lsps() {
            for (direction, route) in Direction::BOTH.into_iter().zip(lsp.connection.routes()) {
                let key = smallvec![
                    Value::Text(name.clone()),
                    Value::Uint(direction_id(lsp, direction).into()),
                    Value::Text(te_id(&network.topology, route, Side::Source)),
                ];
                all.push(Directed {
                    network,
                    tunnel,
                    path,
                    lsp,
                    route,
                    key,
                });
            }
        }
    }
    all
}

fn any_lsp() -> View<'static, yang::Lsp> {
    View::of_schema().te().lsps().lsp().blank()
}

impl Directed<'_> {
    fn steps(&self) -> Vec<Step> {
        vec![
            Step::node(AT.te),
            Step::node(AT.lsps),
            Step::entry(AT.lsp, self.key.clone()),
        ]
    }

    fn render(&self, scope: Scope<'_>) -> Fragment {
        let builder = Builder::over(any_lsp(), Container::with_keys(AT.lsp, &self.key));
        self.write(builder.out(), scope);
        Fragment {
            path: self.steps(),
            data: builder.finish(),
        }
    }

    fn write(&self, out: Out<'_, yang::Lsp>, scope: Scope<'_>) {
        let Self {
            path, lsp, route, ..
        } = *self;
        let Tunnel { spec, status } = self.tunnel;
        let topology = &self.network.topology;
        let ingress = te_id(topology, route, Side::Source);
        let egress = te_id(topology, route, Side::Destination);
        out.source().set(&ingress);
        out.destination().set(&egress);
        out.origin_type().set("ingress");

        let state = if lsp.health.is_up() { "up" } else { "down" };
        out.operational_state().set(format!("lsp-state-{state}"));
        let is_reserve = path.is_secondary && !lsp.is_lit;
        let resources = if is_reserve { "secondary" } else { "primary" };
        out.lsp_resource_status().set(resources);

        if spec.protection.is_some() || spec.restoration.is_some() {
            let role = if path.is_secondary {
                "protecting"
            } else {
                "working"
            };
            out.lsp_protection_role().set(role);
            out.lsp_protection_state()
                .set(protection_state(self.tunnel));
        }
        if spec.protection.is_some() {
            out.freeze().set(status.orders.is_frozen);
            out.lockout_of_normal().set(status.orders.locks_out_normal);
            out.protection_group_ingress_node_id().set(&ingress);
            out.protection_group_egress_node_id().set(&egress);
        }
        let hops = out
            .lsp_actual_route_information()
            .lsp_actual_route_information();
        if scope.wants_routes(hops) {
            write_objects(hops.widen(), topology, route);
        }
    }

    /// `None` if it is dark, or has no GSNR.
    fn render_live(&self) -> Option<Fragment> {
        if !self.lsp.is_lit {
            return None;
        }
        let gsnr = live_gsnr(&self.network.topology, &self.network.ledger, self.route)?;
        let builder = Builder::new(any_lsp().lsp_actual_route_information().wdm_path_state());
        builder.out().gsnr().set(gsnr.0);
        let mut path = self.steps();
        path.extend([AT.live.parent, AT.live].map(Step::node));
        Some(Fragment {
            path,
            data: builder.finish(),
        })
    }
}

/// Whether `path` leads to one of the tunnel's LSPs.
pub fn exists(state: &State, name: &Name, path: &[Step]) -> bool {
    all(state, name).iter().any(|lsp| lsp.steps() == path)
}

pub fn render(state: &State, name: &Name, scope: Scope<'_>) -> Vec<Fragment> {
    all(state, name)
        .iter()
        .map(|lsp| lsp.render(scope))
        .collect()
}

pub fn render_live(state: &State, name: &Name) -> Vec<Fragment> {
    all(state, name)
        .iter()
        .filter_map(Directed::render_live)
        .collect()
}

/// The request with the highest priority in the group (ITU-T G.808.1).
fn protection_state(Tunnel { spec, status }: &Tunnel) -> &'static str {
    let lsp_with = |role: PathRole| {
        spec.paths
            .iter()
            .filter(|path| path.role == role)
            .find_map(|path| status.lsp_of(path))
    };
    let working = lsp_with(PathRole::Primary);
    let protecting = lsp_with(PathRole::Protects);
    let is_degraded = |lsp: Option<&Lsp>| lsp.is_some_and(|lsp| lsp.health == Health::Degraded);
    let is_down = |lsp: Option<&Lsp>| !lsp.is_some_and(|lsp| lsp.health.is_up());
    match status.orders.command {
        Some(Command::LockoutOfProtection) => "lockout-of-protection",
        _ if spec.protection.is_some() && is_down(protecting) => "signal-fail-of-protection",
        Some(Command::Forced) => "forced-switch",
        _ if is_down(working) => "signal-fail",
        _ if is_degraded(working) || is_degraded(protecting) => "signal-degrade",
        Some(_) => "manual-switch",
        None if status.revert_at.is_some() => "wait-to-restore",
        None if status.active != working.map(|lsp| lsp.id) => "do-not-revert",
        None => "normal",
    }
}
