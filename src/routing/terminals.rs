//! The transponders, transceivers and client ports that a path takes at its nodes.

use std::sync::Arc;

use super::context::Room;
use super::failure::{Failure, Reason};
use super::request::{Constraints, End, Pin};
use super::rules::{Rules, require_node};
use crate::network::{Claim, Layer, Node, NodeClaim, NodeId, Status, Topology, Transponder};
use crate::tree::Value;

fn id_text(id: &Arc<[u8]>) -> String {
    Value::Binary(id.clone()).to_string()
}

fn label(transponder: &Transponder) -> String {
    transponder
        .name
        .as_ref()
        .map_or_else(|| id_text(&transponder.id), ToString::to_string)
}

/// The transponder that an end names, by its `tunnel-tp-id` or by a pinned `transponder-id`.
pub fn transponder_at<'a>(
    topology: &'a Topology,
    id: NodeId,
    end: &End,
    constraints: &Constraints,
    unknown: Reason,
) -> Result<Option<&'a Transponder>, Failure> {
    let node = topology.node(id);
    let Some(wanted) = &end.transponder else {
        let pins = constraints
            .pins
            .iter()
            .filter(|pin| topology.find_node(&pin.node) == Some(id));
        return Ok(pins
            .flat_map(|pin| pin.sides.iter().flatten())
            .find_map(|side| numbered(node, side.transponder?)));
    };
    match node.transponders.iter().find(|known| known.id == *wanted) {
        None if !node.transponders.is_empty() => Err(Failure::new(
            unknown,
            format!(
                "node {} has no tunnel termination point {}",
                node.name,
                id_text(wanted)
            ),
        )),
        found => Ok(found),
    }
}

fn numbered(node: &Node, number: u32) -> Option<&Transponder> {
    node.transponders
        .iter()
        .find(|known| known.number == Some(number))
}

/// Everything but regenerators, for a path with this many carriers.
pub fn claims(rules: &Rules<'_>, carriers: u16) -> Result<Vec<NodeClaim>, Failure> {
    let mut claims = Vec::new();
    for side in 0..2 {
        let (id, end) = (rules.ends[side], rules.terminals[side]);
        let node = rules.topology.node(id);
        if let Some(transponder) = rules.transponders[side] {
            if transponder.status != Status::Up && !rules.context.ignores_status {
                return Err(Failure::new(
                    Reason::NoRoute,
                    format!(
                        "transponder {} of {} is down",
                        label(transponder),
                        node.name
                    ),
                ));
            }
            if carriers > transponder.max_carriers {
                let detail = format!(
                    "it takes {carriers} carriers, and transponder {} of {} has {}",
                    label(transponder),
                    node.name,
                    transponder.max_carriers
                );
                return Err(Failure::new(Reason::NoMode, detail));
            }
        }
        claims.extend(end.transponder.clone().map(|wanted| {
            (
                id,
                Claim::Transponder {
                    id: wanted,
                    carriers,
                },
            )
        }));
        if rules.topology.layer() == Layer::Otn {
            let signal = rules.request.otn.clients
                [usize::from(std::ptr::eq(end, &rules.request.destination))]
            .as_deref();
            claims.extend(
                client_port(node, end, signal, rules.context.ignores_status)?
                    .map(|claim| (id, claim)),
            );
        }
    }
    for pin in &rules.constraints.pins {
        pinned(rules.topology, pin, carriers, &mut claims)?;
    }
    claims.iter().try_for_each(|(node, claim)| {
        check_free(rules.topology, rules.context.room, *node, claim)
    })?;
    Ok(claims
        .into_iter()
        .map(|(node, claim)| NodeClaim { node, claim })
        .collect())
}

fn client_port(
    node: &Node,
    end: &End,
    signal: Option<&str>,
    ignores_status: bool,
) -> Result<Option<Claim>, Failure> {
    let mut ports = node
        .ports
        .iter()
        .filter(|port| {
            port.client_facing
                && end
                    .client_port
                    .as_ref()
                    .is_none_or(|name| *name == port.name)
        })
        .peekable();
    if let (None, Some(name)) = (ports.peek(), &end.client_port) {
        return Err(Failure::new(
            Reason::NoRoute,
            format!("node {} has no client-facing port {name}", node.name),
        ));
    }
    let names = |payload: &str, signal: &str| {
        payload.rsplit(':').next().is_some_and(|name| {
            name.trim_start_matches("client-signal-")
                .eq_ignore_ascii_case(signal)
        })
    };
    let takes = |port: &crate::network::Port| {
        port.payload_types.is_empty()
            || signal.is_none_or(|signal| {
                port.payload_types
                    .iter()
                    .any(|payload| names(payload, signal))
            })
    };
    if ports.peek().is_some()
        && !ports.any(|port| takes(port) && (ignores_status || port.status == Status::Up))
    {
        let which = end.client_port.as_ref().map_or_else(
            || "no client port".to_owned(),
            |name| format!("no client port {name}"),
        );
        return Err(Failure::new(
            Reason::NoMode,
            format!(
                "node {} has {which} that is up and takes {}",
                node.name,
                signal.unwrap_or("a client")
            ),
        ));
    }
    Ok(end.client_port.clone().map(Claim::ClientPort))
}

fn pinned(
    topology: &Topology,
    pin: &Pin,
    carriers: u16,
    claims: &mut Vec<(NodeId, Claim)>,
) -> Result<(), Failure> {
    let id = require_node(topology, &pin.node, Reason::NoInclusionHop)?;
    let node = topology.node(id);
    for side in pin.sides.iter().flatten() {
        let known = side.transponder.and_then(|number| numbered(node, number));
        let missing = |what: String| {
            Err(Failure::new(
                Reason::NoInclusionHop,
                format!("node {} has no {what}", node.name),
            ))
        };
        if let (Some(number), None, true) = (
            side.transponder,
            known,
            node.transponders.iter().any(|other| other.number.is_some()),
        ) {
            return missing(format!("transponder {number}"));
        }
        if !side.transceivers.is_empty() && side.transceivers.len() != usize::from(carriers) {
            return Err(Failure::new(
                Reason::NoMode,
                format!(
                    "it takes {carriers} carriers, and {} lanes are pinned at {}",
                    side.transceivers.len(),
                    node.name
                ),
            ));
        }
        let named: Vec<u32> = side.transceivers.iter().flatten().copied().collect();
        if let Some(stranger) = named.iter().find(|number| {
            known.is_some_and(|known| {
                !known.transceivers.is_empty() && !known.transceivers.contains(number)
            })
        }) {
            return missing(format!("transceiver {stranger} on that transponder"));
        }
        let whole = (named.is_empty() && side.transponder.is_some()).then_some(None);
        for claim in named.into_iter().map(Some).chain(whole).map(|transceiver| {
            (
                id,
                Claim::Transceiver {
                    transponder: side.transponder,
                    transceiver,
                },
            )
        }) {
            claims.extend(Some(claim).filter(|claim| !claims.contains(claim)));
        }
    }
    Ok(())
}

/// Whether the two cannot both be had, leaving aside how many carriers a sliceable transponder has.
pub fn clash(node: &Node, a: &Claim, b: &Claim) -> bool {
    let known = |id: &Arc<[u8]>| node.transponders.iter().find(|known| known.id == *id);
    match (a, b) {
        (Claim::Transponder { id, .. }, Claim::Transponder { id: other, .. }) => id == other,
        (Claim::Transponder { id, .. }, Claim::Transceiver { transponder, .. })
        | (Claim::Transceiver { transponder, .. }, Claim::Transponder { id, .. }) => {
            transponder.is_some() && known(id).is_some_and(|known| known.number == *transponder)
        }
        (
            Claim::Transceiver {
                transponder,
                transceiver,
            },
            Claim::Transceiver {
                transponder: other,
                transceiver: part,
            },
        ) => {
            transponder == other && (transceiver.is_none() || part.is_none() || transceiver == part)
        }
        (Claim::ClientPort(port), Claim::ClientPort(other)) => port == other,
        _ => false,
    }
}

pub fn check_free(
    topology: &Topology,
    room: Room<'_>,
    id: NodeId,
    claim: &Claim,
) -> Result<(), Failure> {
    let node = topology.node(id);
    let mut rivals: Vec<_> = room
        .rival_claims(id)
        .filter(|(_, other)| clash(node, claim, other))
        .collect();
    let what = match claim {
        Claim::Transponder { id, carriers } => {
            let known = node.transponders.iter().find(|known| known.id == *id);
            rivals.sort_by_key(|(holder, _)| &holder.tunnel);
            rivals.dedup_by_key(|(holder, _)| &holder.tunnel);
            let used: u32 = rivals
                .iter()
                .map(|(_, other)| {
                    if let Claim::Transponder { carriers, .. } = other {
                        u32::from(*carriers)
                    } else {
                        1
                    }
                })
                .sum();
            if known.is_some_and(|known| {
                known.sliceable && used + u32::from(*carriers) <= known.max_carriers.into()
            }) {
                return Ok(());
            }
            format!("transponder {}", known.map_or_else(|| id_text(id), label))
        }
        Claim::Transceiver {
            transceiver: Some(number),
            ..
        } => format!("transceiver {number}"),
        Claim::Transceiver { transponder, .. } => {
            format!("transponder {}", transponder.unwrap_or_default())
        }
        Claim::ClientPort(name) => format!("client port {name}"),
        Claim::Regenerators(count)
            if node.regenerators.saturating_sub(
                room.ledger
                    .regenerators_in_use(id, |holder| room.counts(holder)),
            ) < *count =>
        {
            return Err(Failure::new(
                Reason::NoResource,
                format!("node {} has no free regenerator", node.name),
            ));
        }
        Claim::Regenerators(_) => return Ok(()),
    };
    rivals.first().map_or(Ok(()), |(holder, _)| {
        Err(Failure::new(
            Reason::NoResource,
            format!(
                "{what} of {} is taken by tunnel {}",
                node.name, holder.tunnel
            ),
        ))
    })
}
