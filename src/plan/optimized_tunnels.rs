//! `--policy optimize` for RFC 7951 tunnels.
//!
//! The tunnels that are served are pinned, and the others are left out. That document is then
//! loaded as a server would load it, and what comes up there is the plan.

use std::sync::Arc;

use super::advising::Advising;
use super::optimize::{Order, Problem, Search, Solution, indifferent, optimize};
use super::options::Options;
use super::outcome::{self, Outcome, Plan};
use super::pinned_paths::{has_inherited_hops, pin_paths};
use crate::control::{PathRole, PathSpec, Scheme, SharedSrlgs, State, Tunnel, TunnelSpec};
use crate::import::Faults;
use crate::model::Blockage;
use crate::network::{Connection, Layer, Ledger, Name, Topology};
use crate::routing::{
    Availability, Budget, Context, DisjointPair, Failure, Member, Reason, compute, together,
};
use crate::store::{self, on_all_cores};
use crate::tree::{Builder, Container, Error, View};

/// The paths that are to have an LSP from the start: the working one first.
fn held_paths(spec: &TunnelSpec) -> Vec<&PathSpec> {
    let is_held = |path: &&PathSpec| path.is_of_pair() && !path.compute_only;
    let paths: Vec<&PathSpec> = spec.paths.iter().filter(is_held).collect();
    match paths.first() {
        Some(working) if !working.is_secondary() && !spec.is_disabled => {
            let usable = spec.secondaries_of(working);
            let is_usable = |path: &&PathSpec| !path.is_secondary() || usable.contains(path);
            paths.iter().copied().filter(is_usable).collect()
        }
        _ => Vec::new(),
    }
}

/// What a tunnel has that the optimizer cannot plan.
fn obstacle(
    config: &Container,
    name: &Name,
    spec: &TunnelSpec,
    topology: &Topology,
) -> Option<&'static str> {
    let held = held_paths(spec);
    let count = |role: PathRole| held.iter().filter(|path| path.role == role).count();
    let is_reserved = |path: &PathSpec| path.role == PathRole::Restores(Scheme::Reserved);
    Some(if topology.layer() != Layer::Wdm {
        "is not a WDM tunnel"
    } else if !spec.depends_on.is_empty() {
        "depends on other tunnels"
    } else if count(PathRole::Primary) > 1 || count(PathRole::Protects) > 1 {
        "has several primary or several protecting paths"
    } else if spec.paths.iter().any(is_reserved) {
        "reserves a restoration path"
    } else if held.iter().any(|path| path.request.reverse.is_some()) {
        "has a reverse path that is routed on its own"
    } else if has_inherited_hops(config, name) {
        "has hops in a named-path-constraint"
    } else {
        return None;
    })
}

/// A tunnel that can have no protecting path, even in an empty network, is planned without one.
fn order(name: &Name, spec: &TunnelSpec, topology: &Arc<Topology>) -> Order {
    let held = held_paths(spec);
    let mut order = Order {
        name: name.clone(),
        topology: topology.clone(),
        paths: held.iter().map(|path| indifferent(&path.request)).collect(),
        disjointness: held[held.len() - 1].disjointness_from(held[0], SharedSrlgs::Avoided),
        partners: Vec::new(),
        disjoint_routes: Vec::new(),
    };
    if held.len() == 1 {
        return order;
    }
    let (empty, budget) = (Ledger::default(), Budget::default());
    let context = Context::new(topology, Availability::of(&empty), &budget);
    let members = [0, 1].map(|path| Member::new(&order.paths[path], name.clone()));
    let pair = DisjointPair {
        first: 0,
        second: 1,
        disjointness: order.disjointness,
    };
    match together(context, &members, &[pair]) {
        Ok(found) => {
            let routes = found.iter().map(|own| own.connection.forward.link_list());
            order.disjoint_routes = routes.collect();
        }
        Err(_) => order.paths.truncate(1),
    }
    order
}

/// Those that want an LSP in a network that exists. `None` if one of them cannot be planned.
fn orders(config: &Container, state: &State, faults: &Faults) -> Option<Vec<Order>> {
    let mut wanted: Vec<(&Name, &TunnelSpec, &Arc<Topology>)> = Vec::new();
    for (name, tunnel) in &state.tunnels {
        let is_configured = !name.starts_with(TunnelSpec::SYSTEM_PREFIX);
        let has_need = is_configured && !held_paths(&tunnel.spec).is_empty();
        let Some(network) = state.network_of(tunnel).filter(|_| has_need) else {
            continue;
        };
        let topology = &network.topology;
        let is_elsewhere = wanted
            .first()
            .is_some_and(|(.., first)| first.name() != topology.name());
        let obstacle = obstacle(config, name, &tunnel.spec, topology)
            .or(is_elsewhere.then_some("is in another network than the others"));
        match obstacle {
            Some(obstacle) => faults.error(
                format!("tunnel {name}"),
                format_args!("{obstacle}, so --policy optimize cannot be used"),
            ),
            None => wanted.push((name, &tunnel.spec, topology)),
        }
    }
    let order_at = |at: usize| order(wanted[at].0, wanted[at].1, wanted[at].2);
    (!faults.has_errors()).then(|| on_all_cores(wanted.len(), order_at, &mut |_| {}))
}

/// What the orders have in `state`. One that lacks an LSP has nothing.
fn solution_in(state: &State, orders: &[Order]) -> Solution {
    let of_tunnel = |order: &Order, tunnel: &Tunnel| {
        let paths = held_paths(&tunnel.spec).into_iter().take(order.paths.len());
        let connection = |path| Some(Connection::clone(&tunnel.status.lsp_of(path)?.connection));
        paths.map(connection).collect::<Option<Vec<Connection>>>()
    };
    let of_order = |order: &Order| of_tunnel(order, state.tunnels.get(&order.name)?);
    orders
        .iter()
        .map(|order| of_order(order).unwrap_or_default())
        .collect()
}

/// `config` with the tunnels that `solution` serves pinned, and without those that want an LSP and
/// have none.
fn pinned(
    config: &Container,
    state: &State,
    orders: &[Order],
    solution: &Solution,
) -> Result<Container, Error> {
    let root = Builder::over(View::of_schema(), config.clone());
    let tunnels = root.out().te().tunnels().tunnel();
    for (name, tunnel) in &state.tunnels {
        let held = held_paths(&tunnel.spec);
        let place = orders.binary_search_by_key(&name, |order| &order.name).ok();
        match place.filter(|at| !solution[*at].is_empty()) {
            Some(at) => tunnels.update(name, |out| {
                pin_paths(
                    out,
                    &tunnel.spec,
                    &orders[at].topology,
                    &held,
                    &solution[at],
                );
            }),
            None if held.is_empty() => {}
            None => tunnels.remove(name),
        }
    }
    root.check()
}

/// Why an order has no place beside all that are served.
fn blockage(order: &Order, state: &State, advising: &Advising<'_>) -> Blockage {
    let empty = Ledger::default();
    let network = state.networks.get(order.topology.name());
    let availability = Availability::of(network.map_or(&empty, |network| &network.ledger));
    let budget = Budget::default();
    let context = Context::for_admission(&order.topology, availability, &budget);
    match compute(context, order.request()) {
        Err(failure) if advising.takes_one_more() => {
            Blockage::of_request(context, order.request(), failure)
        }
        Err(failure) => failure.into(),
        Ok(_) if order.paths.len() > 1 => {
            let detail = "there is room for its working path, and none for a protecting one";
            Failure::new(Reason::NoResource, detail).into()
        }
        Ok(_) => Failure::new(Reason::NoResource, "it does not come up beside the others").into(),
    }
}

/// `config` is the network with `document`, and `greedy` is what a server makes of that.
pub fn plan(
    config: &Container,
    mut document: Container,
    greedy: &State,
    options: Options,
    search: Search<'_>,
    faults: &Faults,
) -> Option<Plan> {
    let orders = orders(config, greedy, faults)?;
    let of_any_network = || Some(greedy.networks.values().next()?.topology.clone());
    let topology = orders.first().map(|order| order.topology.clone());
    let topology = topology.or_else(of_any_network).ok_or("has no network");
    let problem = Problem {
        topology: &*faults.check("the configuration", topology)?,
        ledger: &Ledger::default(),
        orders,
        protects_neighbours: true,
    };
    let orders = &problem.orders;
    let mut optimum = optimize(&problem, search);
    optimum.yield_to(&problem, &solution_in(greedy, orders));

    let mut solution = optimum.solution;
    let (planned, state, loaded) = loop {
        let planned = faults.check("the plan", pinned(config, greedy, orders, &solution))?;
        let state = faults.check("the plan", store::state_of(&planned))?;
        let loaded = solution_in(&state, orders);
        let mut is_whole = true;
        for (wanted, got) in solution.iter_mut().zip(&loaded) {
            if wanted.len() > got.len() {
                wanted.clear();
                is_whole = false;
            }
        }
        if is_whole {
            break (planned, state, loaded);
        }
    };

    let advising = Advising::new(options, search);
    let tunnels: Vec<_> = greedy.tunnels.iter().collect();
    let outcome = |at: usize| -> Outcome {
        let (name, as_given) = tunnels[at];
        let order = orders.binary_search_by_key(&name, |order| &order.name);
        match (state.tunnels.get(name), order) {
            (Some(tunnel), _) => outcome::of_tunnel(&state, name, tunnel, options),
            (None, Ok(at)) => {
                let blockage = blockage(&orders[at], &state, &advising);
                outcome::of_blockage(name, orders[at].request(), blockage)
            }
            (None, Err(_)) => outcome::of_tunnel(greedy, name, as_given, options),
        }
    };
    let outcomes = on_all_cores(tunnels.len(), outcome, &mut |_| {});
    advising.finish(faults);

    let te = View::of_schema().te().schema();
    document.remove(te);
    if let Some(node) = planned.get(te) {
        document.insert(te, node.clone());
    }
    Some(Plan {
        outcomes,
        responses: Vec::new(),
        optimization: Some(optimum.proof.report(orders, &loaded)),
        tunnels: Some(document),
    })
}
