//! The bandwidths and switching capabilities of a link or a port, as limits on new LSPs.

use super::otn_tunnel::odu_name;
use super::te_constraints::bytes_per_second;
use crate::network::{BandwidthLimit, Cap, Layer, Odu, Priority};
use crate::physics::Gbps;
use crate::tree::View;

/// The layer that a switching capability or an LSP encoding belongs to.
pub fn layer_named(identity: &str) -> Option<Layer> {
    match identity {
        "lsp-encoding-lambda" | "lsp-encoding-optical-channel" | "switching-lsc" => {
            Some(Layer::Wdm)
        }
        "lsp-encoding-oduk"
        | "lsp-encoding-digital-wrapper"
        | "switching-otn"
        | "switching-tdm" => Some(Layer::Otn),
        _ => None,
    }
}

/// `None` also for a list of several numbers, which has no meaning in these layers.
fn generic_gbps(parent: View<'_>) -> Option<Gbps> {
    let bytes = bytes_per_second(parent.word("te-bandwidth/generic")?)?;
    Some(Gbps::from_bytes_per_second(bytes)).filter(|rate| rate.0.is_finite())
}

fn at_priority(entry: View<'_>, cap: Cap) -> BandwidthLimit {
    BandwidthLimit {
        priority: Priority::new(entry.integer("priority").unwrap_or(0)),
        cap,
    }
}

fn always(cap: Cap) -> BandwidthLimit {
    BandwidthLimit {
        priority: Priority::STRONGEST,
        cap,
    }
}

/// From `interface-switching-capability`. With no entry, everything can be switched.
pub fn of_interface(interface: View<'_>, layer: Layer) -> Vec<BandwidthLimit> {
    const LIST: &str = "interface-switching-capability";
    let serves_layer = |entry: &View<'_>| {
        let capability = entry.word("switching-capability");
        let encoding = entry.word("encoding");
        let is_fibre_switch = layer == Layer::Wdm && capability == Some("switching-fsc");
        let mut layers = [capability, encoding]
            .into_iter()
            .flatten()
            .filter_map(layer_named);
        is_fibre_switch || layers.any(|named| named == layer)
    };
    let serving: Vec<View<'_>> = interface.entries(LIST).filter(serves_layer).collect();
    if serving.is_empty() && interface.has(LIST) {
        return vec![always(Cap::WrongLayer)];
    }
    let mut limits = Vec::new();
    for entry in serving
        .iter()
        .flat_map(|entry| entry.entries("max-lsp-bandwidth"))
    {
        let name = entry.word("te-bandwidth/odu-type").and_then(odu_name);
        let largest = Odu::FIXED.into_iter().find(|odu| Some(odu.name()) == name);
        if let Some(gbps) = largest.map(Odu::rate).or(generic_gbps(entry)) {
            limits.push(at_priority(entry, Cap::PerLsp(gbps)));
        }
    }
    limits
}

/// The ODU lists of the two maxima are not here: they are part of an OTN link's capacity.
pub fn of_link(attributes: View<'_>, layer: Layer) -> Vec<BandwidthLimit> {
    let mut limits = of_interface(attributes, layer);
    for maximum in ["max-link-bandwidth", "max-resv-link-bandwidth"] {
        if let Some(gbps) = generic_gbps(attributes.at(maximum)) {
            limits.push(always(Cap::Total(gbps)));
        }
    }
    for entry in attributes.entries("unreserved-bandwidth") {
        if let Some(gbps) = generic_gbps(entry) {
            limits.push(at_priority(entry, Cap::Total(gbps)));
        }
        for count in entry.entries("te-bandwidth/odulist") {
            let odu = count.word("odu-type").and_then(odu_name);
            if let Some((odu, max)) = odu.zip(count.integer("number")) {
                limits.push(at_priority(entry, Cap::Count { odu, max }));
            }
        }
    }
    limits
}
