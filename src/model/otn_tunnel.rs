//! `ietf-otn-tunnel`: ODU types, client signals and labels.

use std::ops::Range;

use super::label_ranges::granularity;
use crate::network::{Bitmap, Name, Odu, PerEnd, Side};
use crate::physics::Gbps;
use crate::routing::{OtnDemand, WantedLabel};
use crate::tree::{Error, Leaf, View, yang};

const FLEX_CBR: &str = "ODUFlex-cbr";
const FLEX_GFP: &str = "ODUFlex-gfp";

/// The ODU that a `prot-ODUk` or a `prot-OTUk` names.
pub fn odu_name(identity: &str) -> Option<&'static str> {
    let wanted = identity
        .strip_prefix("prot-")
        .unwrap_or(identity)
        .replace("OTU", "ODU");
    let mut names = Odu::FIXED
        .map(Odu::name)
        .into_iter()
        .chain([FLEX_CBR, FLEX_GFP]);
    names.find(|name| name.eq_ignore_ascii_case(&wanted))
}

pub fn odu_identity(odu: Odu) -> String {
    format!("prot-{}", odu.name())
}

/// For an ODU type as people write it. One that is not known is left for the schema to refuse.
pub fn odu_type_identity(written: &str) -> String {
    odu_name(written).map_or_else(|| written.into(), |name| format!("prot-{name}"))
}

/// For a client signal such as `10GbE-LAN`.
pub fn client_signal_identity(written: &str) -> String {
    const PREFIX: &str = "client-signal-";
    format!("{PREFIX}{}", written.trim_start_matches(PREFIX))
}

/// How a client signal is carried (G.709, clause 17).
struct Mapping {
    /// The usual one first.
    odus: Vec<&'static str>,
    /// The client's own, where an ODUflex follows from it.
    rate: Option<Gbps>,
}

impl Mapping {
    fn of(client: &str) -> Option<Self> {
        let mapping = |odus: &[&'static str], gbps: Option<f64>| Self {
            odus: odus.into(),
            rate: gbps.map(Gbps),
        };
        Some(match client {
            "1GbE" => mapping(&["ODU0", FLEX_GFP], Some(1.0)),
            "10GbE-LAN" => mapping(&["ODU2e", "ODU2", FLEX_GFP], Some(9.99)),
            "40GbE" => mapping(&["ODU3", FLEX_GFP], Some(40.0)),
            "100GbE" => mapping(&["ODU4", FLEX_GFP], Some(100.0)),
            "OC3_STM1" | "OC12_STM4" => mapping(&["ODU0"], None),
            "OC48_STM16" => mapping(&["ODU1"], None),
            "10GbE-WAN" | "OC192_STM64" => mapping(&["ODU2"], None),
            "OC768_STM256" => mapping(&["ODU3"], None),
            "FC400" | "FICON-4G" => mapping(&[FLEX_CBR], Some(4.25)),
            "FC800" | "FICON-8G" => mapping(&[FLEX_CBR], Some(8.5)),
            other => mapping(&[odu_name(other)?], None),
        })
    }
}

type Service<'a> = View<'a, yang::AnyOtnService>;

/// The ODU type, or else the ODUs that can carry both clients. `None` if nothing is said of either.
fn common_mapping(
    service: Service<'_>,
    odu_type: Option<&str>,
    clients: PerEnd<Option<&str>>,
) -> Result<Option<Mapping>, Error> {
    let mut common = None;
    if let Some(word) = odu_type {
        let Some(mapping) = Mapping::of(word) else {
            return service.te_bandwidth().odu_type().refuse(format!(
                "{word} cannot be the type of a tunnel; give ODU0 to ODU4, ODU2e or an ODUflex. An \
                 ODUCn is a link's server"
            ));
        };
        // An Ethernet signal given as the type stands for the ODU that usually carries it.
        common = Some(Mapping {
            odus: mapping.odus[..1].into(),
            rate: None,
        });
    }
    for side in Side::BOTH {
        let Some(client) = clients[side] else {
            continue;
        };
        let leaf = client_signal(service, side);
        let Some(own) = Mapping::of(client) else {
            return leaf.refuse(format!(
                "{client} is not a client that a tunnel can carry; an ODUCn is a link's server"
            ));
        };
        let Some(so_far) = &mut common else {
            common = Some(own);
            continue;
        };
        if !so_far.odus.iter().any(|odu| own.odus.contains(odu)) {
            let possible = own.odus.join(" or ");
            let asked = so_far.odus.join(" or ");
            return leaf.refuse(format!("{client} is carried in {possible}, not in {asked}"));
        }
        so_far.odus.retain(|odu| own.odus.contains(odu));
        so_far.rate = so_far.rate.or(own.rate);
    }
    Ok(common)
}

fn client_signal(service: Service<'_>, side: Side) -> View<'_, Leaf> {
    match side {
        Side::Source => service.src_client_signal(),
        Side::Destination => service.dst_client_signal(),
    }
}

/// `flex_rate` is the value that is given for `rate_leaf`.
fn odu_for(
    mapping: Option<Mapping>,
    flex_rate: Option<Gbps>,
    rate_leaf: View<'_, Leaf>,
) -> Result<Option<Odu>, Error> {
    let name = mapping.as_ref().map(|mapping| mapping.odus[0]);
    let client_rate = mapping.and_then(|mapping| mapping.rate);
    let kbps_or = |usual: Option<Gbps>| match flex_rate.or(usual) {
        Some(rate) => Ok((rate.0 * 1e6).round() as u64),
        None => {
            rate_leaf.refuse("is missing: an ODUflex needs a rate, or a client signal that has one")
        }
    };
    match name {
        Some(FLEX_CBR) => {
            // The overhead of an ODUflex(CBR) is one column in 239.
            let min_rate = client_rate.map(|rate| Gbps(rate.0 * 239.0 / 238.0));
            if let (Some(given), Some(min_rate)) = (flex_rate, min_rate)
                && given.0 < min_rate.0 * (1.0 - 1e-6)
            {
                return rate_leaf.refuse("is less than the client signal needs");
            }
            let kbps = kbps_or(min_rate)?;
            Ok(Some(Odu::FlexCbr { kbps }))
        }
        Some(FLEX_GFP) => {
            let kbps = kbps_or(client_rate)?;
            Ok(Some(Odu::FlexGfp { kbps }))
        }
        _ if flex_rate.is_some() => rate_leaf.refuse(format!(
            "applies only to the odu-type prot-{FLEX_CBR} or prot-{FLEX_GFP}"
        )),
        name => Ok(name.and_then(Odu::fixed_named)),
    }
}

/// Names may lack their `prot-` or `client-signal-`. An error names the leaf of `service` in which
/// the value at fault is given.
pub fn odu_demand(
    service: Service<'_>,
    odu_type: Option<&str>,
    clients: PerEnd<Option<&str>>,
    flex_rate: Option<Gbps>,
) -> Result<OtnDemand, Error> {
    let odu_type = odu_type.map(|word| word.trim_start_matches("prot-"));
    let clients = clients.map(|client| Some(client?.trim_start_matches("client-signal-")));
    let mapping = common_mapping(service, odu_type, clients)?;

    // One end may hand over the ODU itself, but two different clients never meet.
    if let Some(source) = clients.source
        && let Some(destination) = clients.destination
        && source != destination
        && odu_name(source).or(odu_name(destination)).is_none()
    {
        let why = format!("{destination} does not match the source's {source}");
        return service.dst_client_signal().refuse(why);
    }
    Ok(OtnDemand {
        odu: odu_for(mapping, flex_rate, service.oduflex_rate())?,
        straight: odu_type.is_some_and(|word| word.starts_with("OTU")),
        clients: clients.map(|client| client.map(Name::from)),
    })
}

/// With the client signals and the ODUflex rate that `service` has.
pub fn demand(service: Service<'_>, odu_type: Option<&str>) -> Result<OtnDemand, Error> {
    let clients = PerEnd::from_fn(|side| client_signal(service, side).word());
    let flex_rate = service.oduflex_rate().number().map(Gbps);
    odu_demand(service, odu_type, clients, flex_rate)
}

fn slots_in(ts_list: View<'_, Leaf>) -> Result<Option<Bitmap>, Error> {
    let Some(list) = ts_list.word() else {
        return Ok(None);
    };
    let mut slots = Bitmap::default();
    for part in list.split(',') {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        match (first.parse::<i32>(), last.parse::<i32>()) {
            (Ok(first), Ok(last)) if first <= last => slots.insert(first..last + 1),
            _ => return ts_list.refuse(format!("{part} does not ascend")),
        }
    }
    Ok(Some(slots))
}

/// `None` if it is not an OTN label.
pub fn label(view: View<'_, yang::TeLabel>) -> Result<Option<WantedLabel>, Error> {
    let slots = slots_in(view.ts_list())?;
    let tpn = view.tpn().integer();
    let granularity = granularity(view.tsg());
    let is_given = tpn.is_some() || granularity.is_some() || slots.is_some();
    Ok(is_given.then_some(WantedLabel::Odu {
        tpn,
        granularity,
        slots,
    }))
}

/// As in `ts-list`: `1-4,7`.
pub fn slot_list(slots: &Bitmap) -> String {
    let part = |run: Range<i32>| match run.len() {
        1 => run.start.to_string(),
        _ => format!("{}-{}", run.start, run.end - 1),
    };
    let parts: Vec<String> = slots.runs().into_iter().map(part).collect();
    parts.join(",")
}

/// For values that do not come from a tree. Errors name the leaves that a tunnel would have.
pub fn as_of_tunnel() -> Service<'static> {
    let tunnel = View::of_schema().te().tunnels().tunnel().blank();
    tunnel.widen::<yang::AnyTunnel>().widen().as_scope()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn odu(odu_type: Option<&str>, source: &str, destination: &str) -> Result<Odu, String> {
        let clients = PerEnd {
            source,
            destination,
        }
        .map(Some);
        let demand = odu_demand(as_of_tunnel(), odu_type, clients, None);
        Ok(demand.map_err(|error| error.to_string())?.odu.unwrap())
    }

    #[test]
    fn a_client_takes_its_usual_odu_unless_the_type_or_the_other_end_says_otherwise() {
        assert_eq!(odu(None, "10GbE-LAN", "10GbE-LAN"), Ok(Odu::Odu2e));
        assert_eq!(odu(Some("ODU2"), "10GbE-LAN", "10GbE-LAN"), Ok(Odu::Odu2));
        assert_eq!(odu(None, "10GbE-LAN", "ODU2"), Ok(Odu::Odu2));
        // 8.5 Gbit/s times 239/238.
        let kbps = 8_535_714;
        assert_eq!(odu(None, "FC800", "FC800"), Ok(Odu::FlexCbr { kbps }));
    }

    #[test]
    fn a_client_that_does_not_fit_is_refused_at_its_leaf() {
        assert_eq!(
            odu(Some("ODU0"), "OC48_STM16", "ODU0").unwrap_err(),
            "/src-client-signal: OC48_STM16 is carried in ODU1, not in ODU0"
        );
        assert_eq!(
            odu(None, "OC3_STM1", "OC12_STM4").unwrap_err(),
            "/dst-client-signal: OC12_STM4 does not match the source's OC3_STM1"
        );
    }
}
