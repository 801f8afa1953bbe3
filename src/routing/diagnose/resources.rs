//! Which link lacks the spectrum or the slots, and who holds them.
//!
//! What is said here stays true when more is booked, so a booking never outdates an explanation.

use super::margin::Miss;
use crate::network::{Booking, Direction, Ledger, LinkId, Odu, Side, Slot};
use crate::routing::availability::Availability;
use crate::routing::candidates::Candidate;
use crate::routing::cheapest::cheapest;
use crate::routing::failure::{Failure, Reason};
use crate::routing::label_rules::LabelRules;
use crate::routing::otn::{Otn, odu_for};
use crate::routing::request::WantedLabel;
use crate::routing::rules::Rules;

/// The route that the request would take if nothing were booked.
fn on_empty_network(rules: &Rules<'_>) -> Option<Vec<LinkId>> {
    let empty = Ledger::default();
    let mut unhindered = rules.clone();
    unhindered.context.availability = Availability {
        trace: rules.context.availability.trace,
        ..Availability::of(&empty)
    };
    let found = cheapest(&unhindered, None).ok()??;
    Some(found.connection.forward.link_list())
}

/// Names the first tunnel on `link` whose booking `is_in_the_way`.
fn holder_on(
    rules: &Rules<'_>,
    link: LinkId,
    is_in_the_way: impl Fn(Direction, &Booking) -> bool,
) -> Option<String> {
    rules.directions().find_map(|direction| {
        let carrying = rules.carrying(link, direction);
        let mut bookings = rules.context.availability.bookings(carrying);
        let booking = bookings.find(|booking| is_in_the_way(direction, booking))?;
        let tunnel = &booking.holder.tunnel;
        let link = &rules.topology.link(carrying).name;
        Some(format!(
            "the label is held by tunnel {tunnel} on link {link}"
        ))
    })
}

fn at_bandwidth_limit(rules: &Rules<'_>, link: LinkId) -> String {
    let name = &rules.topology.link(link).name;
    format!("link {name} has reached its bandwidth limit")
}

/// The slots that the request pins, or must keep.
fn required_slots(rules: &Rules<'_>, candidate: &Candidate) -> Vec<Slot> {
    let mut slots = Vec::new();
    for label in rules.constraints.wanted_labels() {
        if let WantedLabel::Flexi { centres, m } = label {
            let m = m.unwrap_or(candidate.optical.m);
            slots.extend(centres.iter().map(|n| Slot { n: *n, m }));
        }
    }
    if let Some(kept) = rules.context.keep_frequency {
        let (first, m) = (
            kept.at(Direction::Forward, Side::Source),
            candidate.optical.m,
        );
        slots.extend(candidate.offsets.iter().map(|offset| Slot {
            n: first + offset,
            m,
        }));
    }
    slots
}

pub fn no_spectrum(rules: &Rules<'_>, miss: &Miss<'_>) -> Failure {
    let wanted = miss.candidate.describe();
    let Some(links) = on_empty_network(rules) else {
        let route = rules.context.cite(&miss.links);
        let detail = format!(
            "no route offers {wanted} within the label ranges, grids, tuning limits and bandwidth \
             limits; the best is {route}"
        );
        return Failure::new(Reason::NoResource, detail);
    };

    let required = required_slots(rules, miss.candidate);
    let is_required = |held: Slot| {
        let overlaps =
            |slot: &Slot| (slot.n - held.n).abs() < i32::from(slot.m) + i32::from(held.m);
        required.iter().any(overlaps)
    };
    let is_in_the_way = |_, booking: &Booking| {
        let carriers = booking.label.carriers();
        carriers.iter().any(|placed| is_required(placed.slot))
    };
    let holder = links
        .iter()
        .find_map(|link| holder_on(rules, *link, is_in_the_way));
    let cause = holder.unwrap_or_else(|| bottleneck(rules, miss.candidate, &links));
    let route = rules.context.cite(&links);
    let detail = format!(
        "no route with enough margin has {wanted} free from end to end; on {route}, {cause}"
    );
    Failure::new(Reason::NoResource, detail)
}

fn bottleneck(rules: &Rules<'_>, candidate: &Candidate, links: &[LinkId]) -> String {
    let free_centres = |link: LinkId| {
        let taken = rules.context.availability.taken(link);
        let spectrum = rules.topology.link(link).spectrum();
        let centres = spectrum.map(|spectrum| spectrum.centres(candidate.width, &taken));
        (&rules.topology.link(link).name, centres.unwrap_or_default())
    };
    let carrying = rules
        .directions()
        .flat_map(|direction| rules.route_in(links, direction));
    let free: Vec<_> = carrying.map(free_centres).collect();
    if let Some((link, _)) = free.iter().find(|(_, centres)| centres.is_empty()) {
        return format!("link {link} is full");
    }
    for (link, centres) in &free {
        let fits_all = |first: i32| {
            candidate
                .offsets
                .iter()
                .all(|offset| centres.contains(first + offset))
        };
        if !centres.iter().any(fits_all) {
            return format!("link {link} has no room for all its carriers side by side");
        }
    }
    let rate = rules.request.rate.or(candidate.rate()).unwrap_or_default();
    match links
        .iter()
        .find(|link| !rules.has_bandwidth(**link, rate, None))
    {
        Some(link) => at_bandwidth_limit(rules, *link),
        None => "the free spectrum does not line up".into(),
    }
}

pub fn no_slots(rules: &Rules<'_>, shortest: Vec<LinkId>) -> Result<Failure, Failure> {
    let labels = &LabelRules::new(rules)?;
    let odu = odu_for(rules.request)?;
    let medium = Otn { rules, labels, odu };
    let links = on_empty_network(rules).unwrap_or(shortest);

    let is_limited = |link: &&LinkId| !rules.has_bandwidth(**link, odu.rate(), Some(odu));
    let cause = match (0..links.len()).find(|at| medium.labels_at(&links, *at).is_none()) {
        Some(at) => Some(blockage(&medium, links[at])),
        None => links
            .iter()
            .find(is_limited)
            .map(|link| at_bandwidth_limit(rules, *link)),
    };
    let route = rules.context.cite(&links);
    let mut detail = format!("no route has room for an {}; on {route}", odu.name());
    if let Some(cause) = cause {
        detail += &format!(", {cause}");
    }
    Ok(Failure::new(Reason::NoResource, detail))
}

/// Why the ODU has no label on `link`.
fn blockage(medium: &Otn<'_>, link: LinkId) -> String {
    let rules = medium.rules;
    let is_in_the_way =
        |direction, booking: &Booking| holds_pinned_label(medium, link, direction, booking);
    holder_on(rules, link, is_in_the_way).unwrap_or_else(|| {
        let name = &rules.topology.link(link).name;
        format!("link {name} {}", lack(rules, link, medium.odu))
    })
}

fn holds_pinned_label(
    medium: &Otn<'_>,
    link: LinkId,
    direction: Direction,
    booking: &Booking,
) -> bool {
    let rules = medium.rules;
    let (Some(capacity), Some(held)) = (rules.topology.link(link).otn(), booking.odu()) else {
        return false;
    };
    let of_forward = medium.labels.on(rules, link, Direction::Forward);
    let mut pinned = of_forward
        .chain(medium.labels.on(rules, link, direction))
        .filter(|rule| !rule.excludes);
    pinned.any(|rule| {
        let WantedLabel::Odu { tpn, slots, .. } = &rule.label else {
            return false;
        };
        let has_tpn = *tpn == Some(held.label.tpn) && capacity.share_tpns(medium.odu, held.odu);
        let held_slots = capacity.occupied_by(held.label);
        has_tpn || slots.as_ref().is_some_and(|slots| slots.meets(&held_slots))
    })
}

/// Completes a sentence about the link.
fn lack(rules: &Rules<'_>, link: LinkId, odu: Odu) -> String {
    let Some(capacity) = rules.topology.link(link).otn() else {
        return "has no tributary slots".into();
    };
    let occupancy = rules.context.availability.occupancy(rules.topology, link);
    let free = occupancy.total.saturating_sub(occupancy.used);
    match capacity.slots_needed(odu) {
        None if capacity.server.itself() == Some(odu) => {
            "would have to be empty, and is not".into()
        }
        None => format!("is an {}, which cannot carry it", capacity.server),
        Some(needed) if free < needed.into() => {
            format!("has fewer than the {needed} free slots that it takes")
        }
        Some(needed) => format!(
            "has no {needed} slots and port number within the labels, restrictions and ODU counts \
             given"
        ),
    }
}
