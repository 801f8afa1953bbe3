//! Taking resources from weaker tunnels.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::demand::{Demand, Ground};
use super::solution::{Solution, Victim};
use crate::control::state::State;
use crate::control::tunnel::Network;
use crate::network::{Connection, Holder, LinkId, Priority};
use crate::routing::{Context, attempt};

/// Those that hold anything on the links of a connection, or at the nodes where it has claims.
pub(super) fn holders_along<'a>(
    network: &'a Network,
    connection: &'a Connection,
) -> impl Iterator<Item = &'a Holder> {
    let ledger = &network.ledger;
    let bookings = connection
        .links()
        .flat_map(|link| &ledger.link(link).bookings);
    let claims = connection
        .claims
        .iter()
        .flat_map(|own| ledger.claims(own.node));
    let on_links = bookings.map(|booking| &*booking.holder);
    on_links.chain(claims.map(|held| &*held.holder))
}

/// Finds a route through the weakest level that will do, then spares all whom it can do without.
pub(super) fn solve(demand: &Demand, ground: Ground<'_>) -> Option<Solution> {
    let try_without = |is_absent: &dyn Fn(&Holder) -> bool, prefix: &[LinkId]| {
        let search =
            |context: Context<'_>| attempt(Context { prefix, ..context }, demand.request());
        let found = demand.search(ground, Some(is_absent), search).ok()??;
        Some(found.connection)
    };
    let is_weak = |holder: &Holder, level: Priority| {
        !holder.hold_priority.is_stronger_than(level)
            && holder.tunnel != demand.tunnel
            && !demand.spares.contains(&holder.tunnel)
    };
    let at_level =
        |level: Priority| Some((level, try_without(&|holder| is_weak(holder, level), &[])?));

    // If it does not help that all weaker ones go, no level helps.
    let mut levels = Priority::all().filter(|level| demand.setup_priority.is_stronger_than(*level));
    let with_all_gone = at_level(levels.next()?)?;
    let (level, mut connection) = levels.rev().find_map(at_level).unwrap_or(with_all_gone);

    let route = connection.forward.link_list();
    let suspects: BTreeSet<Victim> = holders_along(ground.network, &connection)
        .filter(|holder| is_weak(holder, level))
        .map(Victim::of)
        .collect();
    let victims = RefCell::new(suspects.clone());
    let is_victim = |holder: &Holder| victims.borrow().contains(&Victim::of(holder));
    // Whole groups are spared at once where they can be, which keeps this short on full links.
    let suspects: Vec<Victim> = suspects.into_iter().collect();
    let mut groups = vec![&suspects[..]];
    while let Some(group) = groups.pop() {
        victims
            .borrow_mut()
            .retain(|victim| group.binary_search(victim).is_err());
        if let Some(found) = try_without(&is_victim, &route) {
            connection = found;
            continue;
        }
        victims.borrow_mut().extend(group.iter().cloned());
        if group.len() > 1 {
            let (stronger, weaker) = group.split_at(group.len() / 2);
            groups.extend([weaker, stronger]);
        }
    }
    Some(Solution {
        victims: victims.into_inner().into_iter().collect(),
        ..Solution::of(connection)
    })
}

/// The victims that are still there. `None` if one of them has become too strong.
pub(super) fn still_weaker(
    state: &State,
    demand: &Demand,
    victims: Vec<Victim>,
) -> Option<Vec<Victim>> {
    let mut present = Vec::new();
    for victim in victims {
        let tunnel = state.tunnels.get(&victim.tunnel);
        let tunnel =
            tunnel.filter(|tunnel| tunnel.status.network.as_ref() == Some(&demand.network));
        let mut lsps = tunnel.into_iter().flat_map(|tunnel| tunnel.status.lsps());
        match lsps.find(|lsp| lsp.id == victim.lsp) {
            Some(lsp) if !demand.setup_priority.is_stronger_than(lsp.hold_priority) => return None,
            Some(_) => present.push(victim),
            None => {}
        }
    }
    Some(present)
}
