//! `ietf-otn-tunnel`: ODU types, client signals and labels.

use super::label_ranges::granularity;
use crate::internals::network::PerEnd;
use crate::network::{Bitmap, Name, Odu};
use crate::routing::{OtnDemand, WantedLabel};
use crate::tree::{Error, View};

const FLEX_CBR: &str = "ODUFlex-cbr";
const FLEX_GFP: &str = "ODUFlex-gfp";

/// The ODU that a `prot-ODUk` or a `prot-OTUk` names.
pub fn odu_name(identity: &str) -> Option<&'static str> {
    let wanted = identity
        .strip_prefix("prot-")
        .unwrap_or(identity)
        .replace("OTU", "ODU");
    Odu::FIXED
        .map(Odu::name)
        .into_iter()
        .chain([FLEX_CBR, FLEX_GFP])
        .find(|name| name.eq_ignore_ascii_case(&wanted))
}

/// The ODUs that can carry a client, the usual one first, and the client's own rate in Gbit/s
/// where an ODUflex follows from it (G.709, clause 17).
fn carriers_of(client: &str) -> Option<(Vec<&'static str>, Option<f64>)> {
    Some(match client {
        "1GbE" => (vec!["ODU0", FLEX_GFP], Some(1.0)),
        "10GbE-LAN" => (vec!["ODU2e", "ODU2", FLEX_GFP], Some(9.99)),
        "40GbE" => (vec!["ODU3", FLEX_GFP], Some(40.0)),
        "100GbE" => (vec!["ODU4", FLEX_GFP], Some(100.0)),
        "OC3_STM1" | "OC12_STM4" => (vec!["ODU0"], None),
        "OC48_STM16" => (vec!["ODU1"], None),
        "10GbE-WAN" | "OC192_STM64" => (vec!["ODU2"], None),
        "OC768_STM256" => (vec!["ODU3"], None),
        "FC400" | "FICON-4G" => (vec![FLEX_CBR], Some(4.25)),
        "FC800" | "FICON-8G" => (vec![FLEX_CBR], Some(8.5)),
        other => (vec![odu_name(other)?], None),
    })
}

/// `Err` has the leaf at fault, and why. Names may lack their `prot-` or `client-signal-`.
pub fn odu_demand(
    odu_type: Option<&str>,
    clients: [Option<&str>; 2],
    flex_gbps: Option<f64>,
) -> Result<OtnDemand, (&'static str, String)> {
    const ODU_TYPE: &str = "te-bandwidth/odu-type";
    let clients =
        clients.map(|client| client.map(|client| client.trim_start_matches("client-signal-")));
    let odu_type = odu_type.map(|word| word.trim_start_matches("prot-"));
    // An Ethernet signal given as the type stands for the ODU that usually carries it.
    let mut allowed = match odu_type.map(|word| (word, carriers_of(word))) {
        Some((_, Some((carriers, _)))) => Some(vec![carriers[0]]),
        Some((word, None)) => {
            return Err((
                ODU_TYPE,
                format!(
                    "{word} cannot be the type of a tunnel; give ODU0 to ODU4, ODU2e or an ODUflex. An ODUCn is a link's server"
                ),
            ));
        }
        None => None,
    };
    let mut client_gbps = None;
    for (leaf, client) in ["src-client-signal", "dst-client-signal"]
        .into_iter()
        .zip(clients)
        .filter_map(|(leaf, client)| Some((leaf, client?)))
    {
        let (carriers, gbps) = carriers_of(client).ok_or_else(|| {
            (
                leaf,
                format!(
                    "{client} is not a client that a tunnel can carry; an ODUCn is a link's server"
                ),
            )
        })?;
        let common: Vec<&str> = allowed
            .as_ref()
            .unwrap_or(&carriers)
            .iter()
            .copied()
            .filter(|name| carriers.contains(name))
            .collect();
        if common.is_empty() {
            return Err((
                leaf,
                format!(
                    "{client} is carried in {}, not in {}",
                    carriers.join(" or "),
                    allowed.unwrap_or_default().join(" or ")
                ),
            ));
        }
        (allowed, client_gbps) = (Some(common), client_gbps.or(gbps));
    }
    // One end may hand over the ODU itself, but two different clients never meet.
    if let [Some(source), Some(destination)] = clients
        && source != destination
        && odu_name(source).or(odu_name(destination)).is_none()
    {
        return Err((
            "dst-client-signal",
            format!("{destination} does not match the source's {source}"),
        ));
    }
    let kbps = |gbps: f64| (gbps * 1e6).round() as u64;
    let least_cbr = client_gbps.map(|gbps| gbps * 239.0 / 238.0);
    let no_rate = || {
        (
            "oduflex-rate",
            "is missing: an ODUflex needs a rate, or a client signal that has one".to_owned(),
        )
    };
    let odu = match allowed.and_then(|allowed| allowed.first().copied()) {
        Some(FLEX_CBR)
            if flex_gbps
                .zip(least_cbr)
                .is_some_and(|(given, least)| given < least * (1.0 - 1e-6)) =>
        {
            return Err((
                "oduflex-rate",
                "is less than the client signal needs".into(),
            ));
        }
        Some(FLEX_CBR) => Some(Odu::FlexCbr {
            kbps: kbps(flex_gbps.or(least_cbr).ok_or_else(no_rate)?),
        }),
        Some(FLEX_GFP) => Some(Odu::FlexGfp {
            kbps: kbps(flex_gbps.or(client_gbps).ok_or_else(no_rate)?),
        }),
        _ if flex_gbps.is_some() => {
            return Err((
                "oduflex-rate",
                format!("applies only to the odu-type prot-{FLEX_CBR} or prot-{FLEX_GFP}"),
            ));
        }
        name => Odu::FIXED.into_iter().find(|odu| Some(odu.name()) == name),
    };
    Ok(OtnDemand {
        odu,
        straight: odu_type.is_some_and(|word| word.starts_with("OTU")),
        clients: PerEnd {
            source: clients[0].map(Name::from),
            destination: clients[1].map(Name::from),
        },
    })
}

/// The client signals and the ODUflex rate are leaves of `owner`.
pub fn demand(owner: View<'_>, odu_type: Option<&str>) -> Result<OtnDemand, Error> {
    odu_demand(
        odu_type,
        [
            owner.word("src-client-signal"),
            owner.word("dst-client-signal"),
        ],
        owner.number("oduflex-rate"),
    )
    .or_else(|(leaf, why)| owner.refuse(leaf, why))
}

pub fn label(view: View<'_>) -> Result<Option<WantedLabel>, Error> {
    let mut slots = None::<Bitmap>;
    for part in view
        .word("ts-list")
        .into_iter()
        .flat_map(|list| list.split(','))
    {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        match first.parse::<i32>().ok().zip(last.parse::<i32>().ok()) {
            Some((first, last)) if first <= last => {
                slots.get_or_insert_default().insert(first..last + 1)
            }
            _ => return view.refuse("ts-list", format!("{part} does not ascend")),
        }
    }
    let (tpn, granularity) = (view.integer("tpn"), granularity(view));
    Ok(
        (tpn.is_some() || granularity.is_some() || slots.is_some()).then_some(WantedLabel::Odu {
            tpn,
            granularity,
            slots,
        }),
    )
}

/// As in `ts-list`: `1-4,7`.
pub fn slot_list(slots: &Bitmap) -> String {
    let part = |run: std::ops::Range<i32>| {
        if run.len() == 1 {
            run.start.to_string()
        } else {
            format!("{}-{}", run.start, run.end - 1)
        }
    };
    slots
        .runs()
        .into_iter()
        .map(part)
        .collect::<Vec<_>>()
        .join(",")
}
