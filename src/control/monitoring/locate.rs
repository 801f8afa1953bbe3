//! Finding the receiver that a reading is about.

use super::observations::Subject;
use super::rejection::{Rejection, reject};
use super::tally::Flaw;
use crate::control::reception::Grade;
use crate::control::state::State;
use crate::control::status::{Health, Lsp, PathStatus};
use crate::control::tunnel::Network;
use crate::hints::{did_you_mean, excerpt, listed};
use crate::network::{Claim, Direction, HeldClaim, Name, Route};

/// The receiver at the end of one route.
pub struct Found<'a> {
    pub tunnel: &'a Name,
    pub network: &'a Network,
    pub direction: Direction,
    pub lsp: u16,
    pub route: &'a Route,
}

pub fn locate<'a>(state: &'a State, subject: &'a Subject) -> Result<Found<'a>, Rejection<'a>> {
    match subject {
        Subject::Tunnel {
            name,
            direction,
            path,
        } => of_tunnel(state, name, path.as_ref(), *direction),
        Subject::Transponder { network, node, id } => of_transponder(state, network, node, id),
    }
}

fn receiver_of<'a>(
    tunnel: &'a Name,
    network: &'a Network,
    lsp: &'a Lsp,
    direction: Direction,
) -> Result<Found<'a>, Rejection<'a>> {
    let problem = |what: &'static str| move || format!("tunnel {:?} {what}", excerpt(tunnel));
    let Some(route) = lsp.connection.route(direction) else {
        return reject(Flaw::Unknown, problem("is one-way, and has no reverse"));
    };
    if route.optical().is_none() {
        return reject(Flaw::Unknown, problem("is no wavelength"));
    }
    // A path that readings have failed may be dark, and a test of it shows that it is repaired.
    if !lsp.is_lit && (lsp.grade() == Grade::Good || lsp.health == Health::Cut) {
        return reject(Flaw::NotLit, problem("is not lit"));
    }
    Ok(Found {
        tunnel,
        network,
        direction,
        lsp: lsp.id,
        route,
    })
}

fn of_tunnel<'a>(
    state: &'a State,
    name: &'a Name,
    path: Option<&'a Name>,
    direction: Direction,
) -> Result<Found<'a>, Rejection<'a>> {
    let Some((name, tunnel)) = state.tunnels.get_key_value(name) else {
        return reject(Flaw::Unknown, move || {
            let hint = did_you_mean(name, state.tunnels.keys().map(|known| &**known));
            format!("there is no tunnel {:?}{hint}", excerpt(name))
        });
    };
    let lsp = match path {
        None => tunnel.status.active_lsp(),
        // A retained LSP may be on a path that the configuration no longer has.
        Some(path)
            if tunnel.spec.paths.iter().any(|known| known.name == *path)
                || tunnel.status.paths.iter().any(|held| held.name == *path) =>
        {
            let is_named = |status: &&PathStatus| status.name == *path;
            let mut named = tunnel.status.paths.iter().filter(is_named);
            named.find_map(|status| status.lsp.as_ref())
        }
        Some(path) => {
            return reject(Flaw::Unknown, move || {
                let paths = tunnel.spec.paths.iter();
                let known: Vec<String> = paths.map(|known| format!("{:?}", known.name)).collect();
                format!(
                    "tunnel {:?} has no path {:?}, only {}",
                    excerpt(name),
                    excerpt(path),
                    listed(&known)
                )
            });
        }
    };
    match state.network_of(tunnel).zip(lsp) {
        Some((network, lsp)) => receiver_of(name, network, lsp, direction),
        None => reject(Flaw::NotLit, move || {
            format!("tunnel {:?} has no such LSP", excerpt(name))
        }),
    }
}

fn of_transponder<'a>(
    state: &'a State,
    network: &Name,
    node_name: &'a Name,
    id: &[u8],
) -> Result<Found<'a>, Rejection<'a>> {
    let problem = |what: &'static str| move || format!("node {:?} {what}", excerpt(node_name));
    let place = state.networks.get(network).and_then(|network| {
        let node = network.topology.node_id(node_name)?;
        let mut all = network.topology.node(node).transponders.iter();
        Some((network, node, all.find(|own| *own.id == *id)?))
    });
    let Some((network, node, transponder)) = place else {
        return reject(Flaw::Unknown, problem("has no such transponder"));
    };

    let takes_it = |held: &&HeldClaim| match &held.claim {
        Claim::Transponder { id, .. } => *id == transponder.id,
        Claim::Transceiver {
            transponder: number,
            ..
        } => number.is_some() && *number == transponder.number,
        Claim::ClientPort(_) | Claim::Regenerators(_) => false,
    };
    let claims = network.ledger.claims(node).iter().filter(takes_it);
    let holders: Vec<_> = claims.map(|held| &*held.holder).collect();
    let user = holders.first().map(|first| &first.tunnel);
    let Some((name, tunnel)) = user.and_then(|name| state.tunnels.get_key_value(name)) else {
        return reject(Flaw::NotLit, problem("has no tunnel on that transponder"));
    };
    if holders.iter().any(|holder| holder.tunnel != *name) {
        return reject(
            Flaw::Unknown,
            problem("has several tunnels on that transponder"),
        );
    }

    // Of two LSPs on one transponder, it hears the one that has the traffic.
    let holds_it = |lsp: &&Lsp| holders.iter().any(|holder| holder.lsp == lsp.id);
    let mut lsps = tunnel
        .status
        .active_lsp()
        .into_iter()
        .chain(tunnel.status.lsps());
    let receiver = lsps.find(holds_it).and_then(|lsp| {
        let ends_here = |direction: &Direction| {
            let last = lsp
                .connection
                .route(*direction)
                .and_then(|own| own.hops.last());
            last.is_some_and(|hop| network.topology.edge(hop.link).to == node)
        };
        Some((lsp, Direction::BOTH.into_iter().find(ends_here)?))
    });
    match receiver {
        Some((lsp, direction)) => receiver_of(name, network, lsp, direction),
        None => reject(Flaw::NotLit, problem("only sends on that transponder")),
    }
}
