//! The server's own check of a plan: its tunnels are loaded into a store, and what is not `ok`
//! there is blocked.

use super::demand::{Decision, Demand};
use super::options::Options;
use super::pinned::pinned;
use super::sets::blocked_with;
use crate::control::{State, TunnelSpec};
use crate::model::{Blockage, Effort, Summary, TunnelHealth};
use crate::network::Connection;
use crate::routing::{Failure, Reason};
use crate::store::{self, Error, Snapshot};
use crate::tree::{self, Container, Node};

/// What a store in the state `base` makes of a Set that merges `file`.
fn merged(base: &Snapshot, file: &Container) -> Result<Snapshot, Error> {
    let mut config = base.config.clone();
    tree::graft(&mut config, &[], Node::Container(file.clone()));
    store::snapshot_after(base, config)
}

/// Why a tunnel is not all that it asks to be. `None` if it is.
fn failure_in_store(state: &State, demand: &Demand) -> Option<Failure> {
    let Some(summary) = Summary::find(state, &demand.name) else {
        return Some(Failure::new(Reason::NoTopology, "it is not in the store"));
    };
    let status = &summary.tunnel.status;
    if summary.health() != TunnelHealth::Ok {
        let fault = status.faults().next();
        let reason = fault.map_or(Reason::NoJointSolution, |fault| fault.reason);
        return Some(Failure::new(reason, summary.reason().unwrap_or_default()));
    }
    let paths = demand.spec.paths.iter();
    let mut reserved = paths.filter(|path| path.is_reserved_restoration());
    if reserved.clone().any(|path| status.lsp_of(path).is_some()) {
        return None;
    }
    let failure = &reserved
        .find_map(|path| status.of(path)?.fault.as_ref())?
        .failure;
    let detail = format!("no restoration path can be reserved for it: {failure}");
    Some(Failure::new(failure.reason, detail))
}

/// Makes the decision say what the tunnel has in `state`.
fn copy_lsps_from_store(decision: &mut Decision, state: &State) {
    let demand = &mut decision.demand;
    let tunnel = state.tunnels.get(&demand.name);
    let Some((tunnel, network)) =
        tunnel.and_then(|tunnel| Some((tunnel, state.network_of(tunnel)?)))
    else {
        return;
    };
    let mut connections = Vec::new();
    demand.path_indexes.clear();
    for (at, path) in demand.spec.paths.iter().enumerate() {
        if let Some(lsp) = tunnel.status.lsp_of(path) {
            demand.path_indexes.push(at);
            connections.push(Connection::clone(&lsp.connection));
        }
    }
    demand.topology = network.topology.clone();
    decision.result = Ok(connections);
}

/// Notes the wavelengths that grooming lights for a demand, since no request stands for them.
fn note_grooming(decision: &mut Decision, state: &State) {
    let demand = &mut decision.demand;
    let connections = decision.result.iter().flatten();
    for link in connections.flat_map(|connection| connection.forward.links()) {
        if let Some(below) = &demand.topology.link(link).underlay
            && below.tunnel.starts_with(TunnelSpec::SYSTEM_PREFIX)
            && let Some(wavelength) = state.tunnels.get(&below.tunnel)
            && let Some(connection) = wavelength.status.shown_connection()
            && let Some(network) = state.network_of(wavelength)
        {
            let route = network.topology.describe(&connection.forward.link_list());
            let note = format!("it rides on {}, which is lit on {route}", below.tunnel);
            demand.notes.push(note);
        }
    }
}

/// Has the store route the demands that the planner cannot search, beside those that it has.
fn route_the_rest(
    base: &Snapshot,
    document: &Container,
    decisions: &mut [Decision],
    options: Options,
) -> Result<(), Error> {
    let mut open: Vec<usize> = (0..decisions.len()).collect();
    open.retain(|at| decisions[*at].demand.obstacle.is_some());
    if open.is_empty() {
        return Ok(());
    }
    let planned = merged(base, &pinned(document, decisions, &[])?)?;
    loop {
        let state = merged(&planned, &pinned(document, decisions, &open)?)?.state;
        let is_partly_up = |at: &usize| {
            let demand = &decisions[*at].demand;
            let tunnel = state.tunnels.get(&demand.name);
            tunnel.is_some_and(|tunnel| tunnel.status.holds_anything())
                && failure_in_store(&state, demand).is_some()
        };
        // What such a tunnel holds may serve another, so the others are routed again without it.
        let (partial, others): (Vec<usize>, Vec<usize>) =
            open.iter().copied().partition(is_partly_up);
        if partial.is_empty() {
            open.iter()
                .for_each(|at| record_store_result(&mut decisions[*at], &state, options));
            return Ok(());
        }
        partial
            .iter()
            .for_each(|at| record_store_result(&mut decisions[*at], &state, options));
        open = others;
    }
}

fn record_store_result(decision: &mut Decision, state: &State, options: Options) {
    let demand = &decision.demand;
    let Some(failure) = failure_in_store(state, demand) else {
        copy_lsps_from_store(decision, state);
        return;
    };
    decision.result = Err(failure);
    let Some(tunnel) = state.tunnels.get(&demand.name) else {
        return;
    };
    decision.probe = tunnel.status.shown_connection().cloned();
    if !options.skips_advice
        && let Some((_, blockage)) =
            Blockage::of_tunnel(state, &demand.name, tunnel, Effort::UNHURRIED)
    {
        decision.advice = blockage.advice;
    }
    if let Some(network) = state.network_of(tunnel) {
        decision.demand.topology = network.topology.clone();
    }
}

/// Returns the file of the served tunnels, and the state in which it leaves `base`. Each of them is
/// `ok` there, with the connections of its decision. `document` has the tunnels of all decisions.
pub fn load(
    base: &Snapshot,
    document: &Container,
    decisions: &mut [Decision],
    options: Options,
) -> Result<(Container, State), Error> {
    route_the_rest(base, document, decisions, options)?;
    loop {
        let file = pinned(document, decisions, &[])?;
        let state = merged(base, &file)?.state;
        let served: Vec<usize> = (0..decisions.len())
            .filter(|at| decisions[*at].result.is_ok())
            .collect();
        let failure_at =
            |at: &usize| Some((*at, failure_in_store(&state, &decisions[*at].demand)?));
        let failures: Vec<(usize, Failure)> = served.iter().filter_map(failure_at).collect();
        if failures.is_empty() {
            for at in served {
                copy_lsps_from_store(&mut decisions[at], &state);
                note_grooming(&mut decisions[at], &state);
            }
            return Ok((file, state));
        }
        for (at, _) in &failures {
            for member in decisions[*at].demand.all_or_nothing_set.clone().iter() {
                decisions[*member].result = Err(blocked_with(&decisions[*at].demand));
            }
        }
        for (at, failure) in failures {
            let detail = format!("it does not come up as planned: {failure}");
            decisions[at].result = Err(Failure::new(failure.reason, detail));
        }
    }
}
