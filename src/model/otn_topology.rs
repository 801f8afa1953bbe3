//! `ietf-otn-topology`: what an OTN link offers.
//!
//! The draft has no leaf for a link's server signal. Unless `lightpath-optical:otn-server` states
//! it, it follows from the highest tributary slot, or else from the largest ODU that is listed.

use super::label_ranges::{LabelKind, OTN_LABELS, OtnRange, granularity, otn_members};
use super::otn_tunnel::odu_name;
use crate::network::{Bitmap, Capacity, Granularity, Odu, OtnCapacity, Quota, Server};
use crate::tree::{Error, View, yang};

pub fn capacity(link: View<'_, yang::Link>, mut ranges: Vec<OtnRange>) -> Result<Capacity, Error> {
    let attributes = link.te().te_link_attributes();
    let quotas = quotas(attributes);
    let stated = link.otn_server().if_given(stated_server)?;

    // A link may describe itself at both granularities, and works at one.
    let finest = ranges.iter().filter_map(|range| range.granularity).min();
    let granularity = match stated {
        Some(Server::OduC(_)) => Granularity::G5,
        _ => granularity(attributes.tsg())
            .or(finest)
            .unwrap_or(Granularity::G1_25),
    };
    if granularity != Granularity::G5 {
        ranges.retain(|range| range.granularity.is_none_or(|own| own == granularity));
    }

    let offered = ranges
        .iter()
        .filter(|range| range.kind == LabelKind::Slot && !range.exclusive);
    let highest = offered.filter_map(|range| range.members.last()).max();
    let server = stated
        .or_else(|| by_slots(highest?, granularity))
        .or_else(|| by_quotas(quotas.as_ref()?));
    let Some(server) = server else {
        let Some(highest) = highest else {
            return Ok(Capacity::None);
        };
        return attributes.label_restrictions().refuse(format!(
            "{highest} slots fit no server exactly (2, 8, 32 or 80 of 1.25G; 4 or 16 of 2.5G); \
             state it in lightpath-optical:otn-server"
        ));
    };

    let mut capacity = OtnCapacity::whole(server, granularity);
    let all = &capacity.slots;
    if all.is_empty() || highest.is_some_and(|highest| !all.contains(highest)) {
        let why = format!("an {server} has {} slots of that granularity", all.len());
        return attributes.label_restrictions().refuse(why);
    }
    if let Some(slots) = otn_members(&ranges, LabelKind::Slot, all) {
        capacity.slots = slots;
    }
    capacity.tpns = otn_members(&ranges, LabelKind::Port, &Bitmap::of(OTN_LABELS));
    capacity.quotas = quotas;
    Ok(Capacity::Slots(capacity))
}

fn by_slots(highest: i32, granularity: Granularity) -> Option<Server> {
    // Only an ODU4 has more than 32 slots.
    if granularity == Granularity::G1_25 && (33..80).contains(&highest) {
        return Some(Server::Odu4);
    }
    let has_as_many = |server: &Server| server.slots(granularity).map(i32::from) == Some(highest);
    Server::FIXED.into_iter().find(has_as_many)
}

fn by_quotas(quotas: &[Quota]) -> Option<Server> {
    let is_listed = |odu: Odu| {
        quotas
            .iter()
            .any(|quota| quota.count > 0 && quota.odu == odu.name())
    };
    let mut largest_first = Server::FIXED.into_iter().rev();
    largest_first.find(|server| server.itself().is_some_and(is_listed))
}

fn stated_server(view: View<'_, yang::OtnServer>) -> Result<Server, Error> {
    let word = view.odu_type().word().unwrap_or_default();
    let n = view.n().integer();
    if word.ends_with("Cn") {
        return match n {
            Some(n) => Ok(Server::OduC(n)),
            None => view.n().refuse("is missing, and an ODUCn needs it"),
        };
    }
    let is_named = |server: &Server| server.itself().map(Odu::name) == odu_name(word);
    match Server::FIXED.into_iter().find(is_named) {
        Some(_) if n.is_some() => view.n().refuse("is for an ODUCn only"),
        Some(server) => Ok(server),
        None => view.odu_type().refuse(format!(
            "{word} is not a server; give ODU1, ODU2, ODU2e, ODU3, ODU4 or ODUCn"
        )),
    }
}

/// The ODU list of `max-resv-link-bandwidth`, or else of `max-link-bandwidth`. A type without a
/// number is not limited.
fn quotas(attributes: View<'_, yang::TeLinkAttributes>) -> Option<Vec<Quota>> {
    let reservable = attributes
        .max_resv_link_bandwidth()
        .te_bandwidth()
        .odulist();
    let whole = attributes.max_link_bandwidth().te_bandwidth().odulist();
    let list = reservable.given().or(whole.given())?;
    let quota = |entry: View<'_, yang::Odulist>| {
        Some(Quota {
            odu: odu_name(entry.odu_type().word()?)?,
            count: entry.number().integer().unwrap_or(u16::MAX),
        })
    };
    Some(list.entries().filter_map(quota).collect())
}
