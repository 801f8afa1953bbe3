//! Whether a transponder, transceiver, client port or regenerator can be had.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::availability::Availability;
use super::failure::{Failure, Reason};
use crate::network::{Claim, HeldClaim, Node, NodeId, Topology, Transponder};

/// A `tunnel-tp-id` as clients write it.
pub fn id_text(id: &[u8]) -> String {
    STANDARD.encode(id)
}

pub fn name_of(transponder: &Transponder) -> String {
    match &transponder.name {
        Some(name) => name.to_string(),
        None => id_text(&transponder.id),
    }
}

/// Whether the two cannot both be had, leaving aside how many carriers a sliceable transponder has.
fn clash(node: &Node, a: &Claim, b: &Claim) -> bool {
    match (a, b) {
        (Claim::Transponder { id, .. }, Claim::Transponder { id: other, .. }) => id == other,
        (Claim::Transponder { id, .. }, Claim::Transceiver { transponder, .. })
        | (Claim::Transceiver { transponder, .. }, Claim::Transponder { id, .. }) => {
            let number = node.transponder(id).and_then(|known| known.number);
            number.is_some() && number == *transponder
        }
        (
            Claim::Transceiver {
                transponder,
                transceiver,
            },
            Claim::Transceiver {
                transponder: other_transponder,
                transceiver: other,
            },
        ) => {
            let one_is_whole = transceiver.is_none() || other.is_none();
            transponder == other_transponder && (one_is_whole || transceiver == other)
        }
        (Claim::ClientPort(port), Claim::ClientPort(other)) => port == other,
        _ => false,
    }
}

fn carriers_of(held: &HeldClaim) -> u32 {
    match held.claim {
        Claim::Transponder { carriers, .. } => carriers.into(),
        _ => 1,
    }
}

pub fn check_free(
    topology: &Topology,
    availability: Availability<'_>,
    id: NodeId,
    claim: &Claim,
) -> Result<(), Failure> {
    let node = topology.node(id);
    let rivals = availability.rival_claims(id);
    let mut rivals: Vec<&HeldClaim> = rivals
        .filter(|held| clash(node, claim, &held.claim))
        .collect();

    let what = match claim {
        Claim::Transponder { id, carriers } => {
            // The paths of one tunnel share their carriers.
            rivals.sort_by_key(|held| &held.holder.tunnel);
            rivals.dedup_by_key(|held| &held.holder.tunnel);
            let used: u32 = rivals.iter().copied().map(carriers_of).sum();
            let needed = used + u32::from(*carriers);
            match node.transponder(id) {
                Some(known) if known.sliceable && needed <= known.max_carriers.into() => {
                    return Ok(());
                }
                Some(known) => format!("transponder {}", name_of(known)),
                None => format!("transponder {}", id_text(id)),
            }
        }
        Claim::Transceiver {
            transponder,
            transceiver,
        } => match transceiver {
            Some(number) => format!("transceiver {number}"),
            None => format!("transponder {}", transponder.unwrap_or_default()),
        },
        Claim::ClientPort(name) => format!("client port {name}"),
        Claim::Regenerators(count) => return check_regenerators(node, availability, id, *count),
    };

    let Some(rival) = rivals.first() else {
        return Ok(());
    };
    let detail = format!(
        "{what} of {} is taken by tunnel {}",
        node.name, rival.holder.tunnel
    );
    Err(Failure::new(Reason::NoResource, detail))
}

fn check_regenerators(
    node: &Node,
    availability: Availability<'_>,
    id: NodeId,
    count: u16,
) -> Result<(), Failure> {
    let ledger = availability.ledger;
    let in_use = ledger.regenerators_in_use(id, |holder| availability.counts(holder));
    if node.regenerators.saturating_sub(in_use) < count {
        let detail = format!("node {} has no free regenerator", node.name);
        return Err(Failure::new(Reason::NoResource, detail));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_transponder_clashes_with_each_of_its_transceivers() {
        let node = Node {
            transponders: vec![Transponder {
                id: [7].into(),
                number: Some(1),
                ..Transponder::default()
            }],
            ..Node::default()
        };
        let by_id = Claim::Transponder {
            id: [7].into(),
            carriers: 1,
        };
        let part = |transponder, transceiver| Claim::Transceiver {
            transponder: Some(transponder),
            transceiver,
        };
        assert!(clash(&node, &by_id, &part(1, Some(3))));
        assert!(clash(&node, &part(1, None), &part(1, Some(3))));
        assert!(!clash(&node, &part(1, Some(2)), &part(1, Some(3))));
        assert!(!clash(&node, &by_id, &part(2, None)));
    }
}
