//! Moving several edited tunnels at once, where each needs what another still holds.
//!
//! An outdated LSP stays until its replacement is booked. Two tunnels that are to trade slots would
//! therefore wait for each other for ever. Here each outdated LSP that is in the way gets a new
//! route too, and all move in one step, or none does.

use super::demand::{Demand, Ground};
use super::preempt::holders_along;
use super::solution::{Displacement, Solution};
use crate::control::protection::Leg;
use crate::control::state::State;
use crate::network::{Connection, Holder, Name};
use crate::routing::{Availability, Context, attempt, is_free, tentative_holder};

/// What replaces the outdated working LSP of a tunnel, if that is all that the tunnel lacks for it.
fn replacement_demand(state: &State, name: &Name) -> Option<Demand> {
    let tunnel = state.tunnels.get(name)?;
    let (path, _) = tunnel
        .held(Leg::Working)
        .filter(|(_, lsp)| !lsp.is_current())?;
    let target = &state.target_network(tunnel).ok()?.topology;
    let is_in_place = tunnel.status.network.as_ref() == Some(target.name())
        && tunnel.status.unknown_places.is_empty()
        && tunnel.deleted_transponder(path, target).is_none();
    Demand::new(state, name, tunnel, tunnel.spec.index_of(path)).filter(|_| is_in_place)
}

pub(super) fn is_unchanged(state: &State, demand: &Demand) -> bool {
    replacement_demand(state, &demand.tunnel).as_ref() == Some(demand)
}

pub(super) fn solve(state: &State, first: &Demand, ground: Ground<'_>) -> Option<Solution> {
    let mut network = ground.network.clone();
    let mut members = vec![first.clone()];
    let mut connections: Vec<Connection> = Vec::new();
    while let Some(demand) = members.get(connections.len()).cloned() {
        let is_leaving = |holder: &Holder| {
            demand.is_shared(holder) || members.iter().any(|member| member.releases(holder))
        };
        let may_leave = |holder: &Holder| {
            is_leaving(holder) || (holder.is_outdated && holder.tunnel != demand.tunnel)
        };
        let try_without = |is_absent: &dyn Fn(&Holder) -> bool| {
            let ground = Ground {
                network: &network,
                ..ground
            };
            let search = |context: Context<'_>| attempt(context, demand.request());
            demand.search(ground, Some(is_absent), search).ok()?
        };
        // For the first, the way without others has just been tried.
        let unaided = if connections.is_empty() {
            None
        } else {
            try_without(&is_leaving)
        };
        let connection = unaided.or_else(|| try_without(&may_leave))?.connection;

        let is_in_the_way = |other: &&Holder| {
            let availability = Availability {
                owner: Some(&demand.tunnel),
                ignores: Some(&|holder| may_leave(holder) && holder.tunnel != other.tunnel),
                ..Availability::of(&network.ledger)
            };
            other.is_outdated
                && !is_leaving(other)
                && !is_free(&network.topology, availability, &connection)
        };
        let mut in_the_way: Vec<Name> = holders_along(&network, &connection)
            .filter(is_in_the_way)
            .map(|holder| holder.tunnel.clone())
            .collect();
        in_the_way.sort_unstable();
        in_the_way.dedup();
        for name in in_the_way {
            if members.iter().any(|member| member.tunnel == name) {
                return None;
            }
            members.push(replacement_demand(state, &name)?);
        }
        let holder = tentative_holder(
            &network.topology,
            &demand.tunnel,
            demand.request(),
            connection.clone(),
        );
        network.ledger.book(holder);
        connections.push(connection);
    }
    let moves = members.into_iter().zip(connections);
    let mut moves = moves.map(|(demand, connection)| Displacement { demand, connection });
    let own = moves.next()?.connection;
    Some(Solution {
        displaced: moves.collect(),
        ..Solution::of(own)
    })
}
