//! The transponders, transceivers and client ports that a path takes at its nodes.

use super::claims::{check_free, name_of};
use super::failure::{Failure, Reason};
use super::request::{Pin, PinnedSide};
use super::rules::Rules;
use super::spot::require_node;
use crate::network::{Claim, Layer, Node, NodeClaim, Port, Side, Status, Topology};

/// What a path with this many carriers takes on any route. All of it is free.
pub fn claims(rules: &Rules<'_>, carriers: u16) -> Result<Vec<NodeClaim>, Failure> {
    let mut claims = Vec::new();
    for side in Side::BOTH {
        let node = rules.ends[side];
        let end = rules.terminal(side);
        check_transponder(rules, side, carriers)?;
        if let Some(id) = end.transponder.clone() {
            let claim = Claim::Transponder { id, carriers };
            claims.push(NodeClaim { node, claim });
        }
        if rules.topology.layer() == Layer::Otn {
            check_client_port(rules, side)?;
            if let Some(port) = end.client_port.clone() {
                let claim = Claim::ClientPort(port);
                claims.push(NodeClaim { node, claim });
            }
        }
    }
    for pin in &rules.constraints.pins {
        add_pinned(rules.topology, pin, carriers, &mut claims)?;
    }
    for name in &rules.constraints.regenerate_at {
        let node = require_node(rules.topology, name, Reason::NoInclusionHop)?;
        if rules.ends.contains(&node) {
            let detail = format!("regenerate-at names {name}, which is an end of the path");
            return Err(Failure::new(Reason::NoInclusionHop, detail));
        }
        let claim = Claim::Regenerators(carriers);
        let claim = NodeClaim { node, claim };
        if !claims.contains(&claim) {
            claims.push(claim);
        }
    }
    for NodeClaim { node, claim } in &claims {
        check_free(rules.topology, rules.context.availability, *node, claim)?;
    }
    Ok(claims)
}

fn check_transponder(rules: &Rules<'_>, side: Side, carriers: u16) -> Result<(), Failure> {
    let Some(transponder) = rules.transponders[side] else {
        return Ok(());
    };
    let node = &rules.topology.node(rules.ends[side]).name;
    let which = || format!("transponder {} of {node}", name_of(transponder));
    if transponder.status != Status::Up && !rules.context.ignores_status {
        let detail = format!("{} is down", which());
        return Err(Failure::new(Reason::NoRoute, detail));
    }
    let max_carriers = transponder.max_carriers;
    if carriers > max_carriers {
        let detail = format!(
            "it takes {carriers} carriers, and {} has {max_carriers}",
            which()
        );
        return Err(Failure::new(Reason::NoMode, detail));
    }
    Ok(())
}

/// A port that lists no payload types takes any.
fn takes_signal(port: &Port, signal: &str) -> bool {
    let names_signal = |payload: &str| {
        let local = payload.rsplit(':').next().unwrap_or(payload);
        local
            .trim_start_matches("client-signal-")
            .eq_ignore_ascii_case(signal)
    };
    let payloads = &port.payload_types;
    payloads.is_empty() || payloads.iter().any(|payload| names_signal(payload))
}

/// A node that lists no client ports takes any client.
fn check_client_port(rules: &Rules<'_>, side: Side) -> Result<(), Failure> {
    let node = rules.topology.node(rules.ends[side]);
    let named = rules.terminal(side).client_port.as_ref();
    let signal = rules.request.otn.clients[rules.course.side_of_request(side)].as_deref();

    let is_meant = |port: &&Port| port.client_facing && named.is_none_or(|name| *name == port.name);
    let mut ports = node.ports.iter().filter(is_meant).peekable();
    if ports.peek().is_none() {
        let Some(name) = named else { return Ok(()) };
        let detail = format!("node {} has no client-facing port {name}", node.name);
        return Err(Failure::new(Reason::NoRoute, detail));
    }

    let will_do = |port: &Port| {
        let is_up = rules.context.ignores_status || port.status == Status::Up;
        is_up && signal.is_none_or(|signal| takes_signal(port, signal))
    };
    if ports.any(will_do) {
        return Ok(());
    }
    let which = named.map(|name| format!(" {name}")).unwrap_or_default();
    let signal = signal.unwrap_or("a client");
    let detail = format!(
        "node {} has no client port{which} that is up and takes {signal}",
        node.name
    );
    Err(Failure::new(Reason::NoMode, detail))
}

fn add_pinned(
    topology: &Topology,
    pin: &Pin,
    carriers: u16,
    claims: &mut Vec<NodeClaim>,
) -> Result<(), Failure> {
    let node = require_node(topology, &pin.node, Reason::NoInclusionHop)?;
    for side in pin.pinned_sides() {
        check_pinned(topology.node(node), side, carriers)?;

        let mut transceivers = side.transceivers.clone();
        transceivers.retain(Option::is_some);
        if transceivers.is_empty() && side.transponder.is_some() {
            // No transceiver is named, so the whole transponder is taken.
            transceivers.push(None);
        }
        for transceiver in transceivers {
            let claim = Claim::Transceiver {
                transponder: side.transponder,
                transceiver,
            };
            let claim = NodeClaim { node, claim };
            if !claims.contains(&claim) {
                claims.push(claim);
            }
        }
    }
    Ok(())
}

/// Numbers are checked only against a node or a transponder that lists its own.
fn check_pinned(node: &Node, side: &PinnedSide, carriers: u16) -> Result<(), Failure> {
    let missing = |what: String| {
        let detail = format!("node {} has no {what}", node.name);
        Err(Failure::new(Reason::NoInclusionHop, detail))
    };
    let transponder = side
        .transponder
        .and_then(|number| node.numbered_transponder(number));
    let lists_numbers = node.transponders.iter().any(|known| known.number.is_some());
    if let Some(number) = side.transponder
        && transponder.is_none()
        && lists_numbers
    {
        return missing(format!("transponder {number}"));
    }

    let lanes = side.transceivers.len();
    if lanes != 0 && lanes != usize::from(carriers) {
        let detail = format!(
            "it takes {carriers} carriers, and {lanes} lanes are pinned at {}",
            node.name
        );
        return Err(Failure::new(Reason::NoMode, detail));
    }

    let listed = transponder.map_or(&[][..], |known| &known.transceivers);
    for number in side.transceivers.iter().flatten() {
        if !listed.is_empty() && !listed.contains(number) {
            return missing(format!("transceiver {number} on that transponder"));
        }
    }
    Ok(())
}
