//! The links that are full.

use super::remedy::{Advice, Remedy, served};
use crate::network::{Connection, LinkId};
use crate::routing::availability::Availability;
use crate::routing::context::Context;
use crate::routing::request::Request;

/// `wanted` is what the request gets in an empty network. All of its links are emptied, and then
/// each gets its bookings back unless that blocks the route again, the emptiest first.
pub fn full_links(context: Context<'_>, request: &Request, wanted: &Connection) -> Option<Advice> {
    let availability = context.availability;
    let prefix = wanted.forward.link_list();
    let with_room_on = |links: &[LinkId]| {
        let ledger = availability.ledger.without_bookings_on(links);
        let emptied = Context {
            availability: Availability {
                ledger: &ledger,
                ..availability
            },
            prefix: &prefix,
            ..context
        };
        served(emptied, request)
    };

    let used = |link: &LinkId| availability.occupancy(context.topology, *link).used;
    let mut full: Vec<LinkId> = wanted.links().filter(|link| used(link) > 0).collect();
    let mut connection = with_room_on(&full)?;
    let mut emptiest_first = full.clone();
    emptiest_first.sort_by_cached_key(used);
    for link in emptiest_first {
        let mut others = full.clone();
        others.retain(|other| *other != link);
        if let Some(found) = with_room_on(&others) {
            connection = found;
            full = others;
        }
    }
    (!full.is_empty()).then_some(Advice {
        remedy: Remedy::Room(full),
        connection,
    })
}
