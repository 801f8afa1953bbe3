//! Whether a connection that is already labelled can have its resources, and what it does to
//! others.

use super::availability::Availability;
use super::claims::check_free;
use super::context::Context;
use super::request::Request;
use crate::estimate::{Harm, Neighbourhood};
use crate::network::{Booking, Connection, Holder, Hop, Label, NodeClaim, Route, Signal, Topology};

/// What working out the GSNR of one channel on one link costs, in search steps.
const STEPS_PER_CHANNEL: u64 = 2;

/// Whether nothing that counts in `availability` holds any of the connection's labels or claims.
pub fn is_free(
    topology: &Topology,
    availability: Availability<'_>,
    connection: &Connection,
) -> bool {
    let has_labels = |route: &Route| {
        let mut hops = route.hops.iter();
        hops.all(|hop| is_label_free(topology, availability, &route.signal, hop))
    };
    let mut claims = connection.claims.iter();
    connection.routes().all(has_labels)
        && claims.all(|NodeClaim { node, claim }| {
            check_free(topology, availability, *node, claim).is_ok()
        })
}

fn is_label_free(
    topology: &Topology,
    availability: Availability<'_>,
    signal: &Signal,
    hop: &Hop,
) -> bool {
    match (signal, &hop.label) {
        (Signal::Optical(optical), Label::Carriers(carriers)) => {
            let taken = availability.taken(hop.link);
            carriers.iter().all(|placed| {
                !taken.slots.has_any(placed.slot.padded(optical.guard))
                    && !taken.guards.has_any(placed.slot.slices())
            })
        }
        (Signal::Odu(odu), Label::Odu(label)) => {
            let Some(capacity) = topology.link(hop.link).otn() else {
                return false;
            };
            let own_slots = capacity.occupied_by(label);
            let mut others = availability.bookings(hop.link).filter_map(Booking::odu);
            others.all(|other| {
                let has_same_port =
                    other.label.tpn == label.tpn && capacity.share_tpns(*odu, other.odu);
                !has_same_port && !capacity.occupied_by(other.label).meets(&own_slots)
            })
        }
        _ => false,
    }
}

/// The holder that a connection for `request` would have.
pub fn tentative_holder(
    topology: &Topology,
    tunnel: &str,
    request: &Request,
    connection: Connection,
) -> Holder {
    Holder {
        rate: connection.reserved_rate(topology, request.rate),
        margin: request.wdm.margin,
        ..Holder::tentative(tunnel.into(), connection)
    }
}

/// The channels that a connection would be among, link by link, itself included.
pub(super) fn channels_along(availability: Availability<'_>, connection: &Connection) -> u64 {
    let on_link = |link| availability.ledger.link(link).bookings.len() as u64 + 1;
    connection.links().map(on_link).sum()
}

/// The first channel, the new one included, that lighting `connection` would leave short.
pub fn harm_of(context: Context<'_>, request: &Request, connection: &Connection) -> Option<Harm> {
    let Context {
        topology,
        availability,
        ..
    } = context;
    let neighbourhood =
        Neighbourhood::of(topology, availability.ledger, connection.forward.optical()?)?;
    context
        .budget
        .spend(STEPS_PER_CHANNEL * channels_along(availability, connection));
    let tunnel = availability.owner.unwrap_or_default();
    let newcomer = tentative_holder(topology, tunnel, request, connection.clone());
    let harm = neighbourhood.harm(&newcomer, &|holder| availability.counts(holder))?;
    // The victim's other links, and all that is on them, bear on this.
    if let Some(trace) = availability.trace {
        trace.everything();
    }
    Some(harm)
}
