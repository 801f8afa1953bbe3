//! `ietf-otn-topology`: what an OTN link offers.

use super::label_ranges::{OtnRange, granularity, otn_members};
use super::otn_tunnel::odu_name;
use crate::network::{Bitmap, Capacity, Granularity, OtnCapacity, Quota, Server};
use crate::tree::{Error, View};

pub fn capacity(link: View<'_>, ranges: &[OtnRange]) -> Result<Capacity, Error> {
    let attributes = link.at("te/te-link-attributes");
    let quotas = quotas(attributes);
    let stated = link
        .given("otn-server")
        .map(|server| server.within(link, stated_server))
        .transpose()?;
    let granularity = match stated {
        Some(Server::OduC(_)) => Granularity::G5,
        _ => granularity(attributes)
            .or_else(|| ranges.iter().filter_map(|range| range.granularity).min())
            .unwrap_or(Granularity::G1_25),
    };
    // A link may describe itself at both granularities, and works at one.
    let own = ranges.iter().filter(|range| {
        range
            .granularity
            .is_none_or(|own| own == granularity || granularity == Granularity::G5)
    });
    let highest = own
        .clone()
        .filter(|range| !range.is_of_ports && !range.exclusive)
        .filter_map(|range| range.members.last())
        .max();
    let by_quota = || {
        Server::FIXED.into_iter().rev().find(|server| {
            quotas.iter().flatten().any(|Quota { odu: name, count }| {
                *count > 0 && server.itself().is_some_and(|odu| odu.name() == *name)
            })
        })
    };
    let server = match (stated, highest) {
        (Some(server), _) => server,
        (None, Some(highest)) => by_slots(highest, granularity).or_else(by_quota).map_or_else(
            || link.refuse("te/te-link-attributes/label-restrictions", format!("{highest} slots fit no server exactly (2, 8, 32 or 80 of 1.25G; 4 or 16 of 2.5G); state it in lightpath-optical:otn-server")),
            Ok,
        )?,
        (None, None) => match by_quota() {
            Some(server) => server,
            None => return Ok(Capacity::None),
        },
    };
    let mut capacity = OtnCapacity::whole(server, granularity);
    if capacity.slots.is_empty() || highest.is_some_and(|highest| !capacity.slots.contains(highest))
    {
        return link.refuse(
            "te/te-link-attributes/label-restrictions",
            format!(
                "an {server} has {} slots of that granularity",
                capacity.slots.len()
            ),
        );
    }
    capacity.slots = otn_members(own.clone(), false, &capacity.slots).unwrap_or(capacity.slots);
    (capacity.tpns, capacity.quotas) = (otn_members(own, true, &Bitmap::of(1..4096)), quotas);
    Ok(Capacity::Slots(capacity))
}

fn by_slots(highest: i32, granularity: Granularity) -> Option<Server> {
    let exact = Server::FIXED
        .into_iter()
        .find(|server| server.slots(granularity).map(i32::from) == Some(highest));
    exact.or(
        (granularity == Granularity::G1_25 && (33..80).contains(&highest)).then_some(Server::Odu4),
    )
}

fn stated_server(view: View<'_>) -> Result<Server, Error> {
    let word = view.word("odu-type").unwrap_or_default();
    match (
        Server::FIXED
            .into_iter()
            .find(|server| server.itself().map(|odu| odu.name()) == odu_name(word)),
        view.integer("n"),
    ) {
        (None, Some(n)) if word.ends_with("Cn") => Ok(Server::OduC(n)),
        (None, None) if word.ends_with("Cn") => {
            view.refuse("n", "is missing, and an ODUCn needs it")
        }
        (Some(server), None) => Ok(server),
        (Some(_), Some(_)) => view.refuse("n", "is for an ODUCn only"),
        (None, _) => view.refuse(
            "odu-type",
            format!("{word} is not a server; give ODU1, ODU2, ODU2e, ODU3, ODU4 or ODUCn"),
        ),
    }
}

/// The ODU list of `max-resv-link-bandwidth`, or else of `max-link-bandwidth`. A type without a number is not limited.
fn quotas(attributes: View<'_>) -> Option<Vec<Quota>> {
    let list = [
        "max-resv-link-bandwidth/te-bandwidth/odulist",
        "max-link-bandwidth/te-bandwidth/odulist",
    ]
    .into_iter()
    .find(|list| attributes.has(list))?;
    Some(
        attributes
            .entries(list)
            .filter_map(|entry| {
                Some(Quota {
                    odu: odu_name(entry.word("odu-type")?)?,
                    count: entry.integer("number").unwrap_or(u16::MAX),
                })
            })
            .collect(),
    )
}
