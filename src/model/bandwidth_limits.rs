//! The bandwidths and switching capabilities of a link or a port, as limits on new LSPs.

use super::otn_tunnel::odu_name;
use super::te_types::{bytes_per_second, layer_named};
use crate::network::{BandwidthLimit, Cap, Layer, Odu, Priority};
use crate::physics::Gbps;
use crate::tree::{Leaf, ListOf, View, yang};

/// `None` also for a list of several numbers, which has no meaning in these layers.
fn generic_rate(bandwidth: View<'_, yang::TeBandwidth>) -> Option<Gbps> {
    let bytes = bytes_per_second(bandwidth.generic().word()?)?;
    Some(Gbps::from_bytes_per_second(bytes)).filter(|rate| rate.0.is_finite())
}

fn at_priority(priority: View<'_, Leaf>, cap: Cap) -> BandwidthLimit {
    BandwidthLimit {
        priority: Priority::new(priority.integer().unwrap_or(0)),
        cap,
    }
}

fn always(cap: Cap) -> BandwidthLimit {
    BandwidthLimit {
        priority: Priority::STRONGEST,
        cap,
    }
}

fn serves(entry: View<'_, yang::InterfaceSwitchingCapability>, layer: Layer) -> bool {
    let capability = entry.switching_capability().word();
    let encoding = entry.encoding().word();
    let is_fibre_switch = layer == Layer::Wdm && capability == Some("switching-fsc");
    let names_layer = |word: Option<&str>| word.and_then(layer_named) == Some(layer);
    is_fibre_switch || names_layer(capability) || names_layer(encoding)
}

/// With no entry, everything can be switched.
pub fn of_interface(
    capabilities: View<'_, ListOf<yang::InterfaceSwitchingCapability>>,
    layer: Layer,
) -> Vec<BandwidthLimit> {
    let serving: Vec<_> = capabilities
        .entries()
        .filter(|entry| serves(*entry, layer))
        .collect();
    if serving.is_empty() && capabilities.exists() {
        return vec![always(Cap::WrongLayer)];
    }
    let mut limits = Vec::new();
    for entry in serving
        .iter()
        .flat_map(|entry| entry.max_lsp_bandwidth().entries())
    {
        let bandwidth = entry.te_bandwidth();
        let largest = bandwidth
            .odu_type()
            .word()
            .and_then(odu_name)
            .and_then(Odu::fixed_named);
        if let Some(rate) = largest.map(Odu::rate).or(generic_rate(bandwidth)) {
            limits.push(at_priority(entry.priority(), Cap::PerLsp(rate)));
        }
    }
    limits
}

/// The ODU lists of the two maxima are not here: they are part of an OTN link's capacity.
pub fn of_link(attributes: View<'_, yang::TeLinkAttributes>, layer: Layer) -> Vec<BandwidthLimit> {
    let mut limits = of_interface(attributes.interface_switching_capability(), layer);
    let maxima = [
        attributes.max_link_bandwidth().te_bandwidth(),
        attributes.max_resv_link_bandwidth().te_bandwidth(),
    ];
    for rate in maxima.into_iter().filter_map(generic_rate) {
        limits.push(always(Cap::Total(rate)));
    }
    for entry in attributes.unreserved_bandwidth().entries() {
        if let Some(rate) = generic_rate(entry.te_bandwidth()) {
            limits.push(at_priority(entry.priority(), Cap::Total(rate)));
        }
        for count in entry.te_bandwidth().odulist().entries() {
            if let Some(odu) = count.odu_type().word().and_then(odu_name)
                && let Some(max) = count.number().integer()
            {
                limits.push(at_priority(entry.priority(), Cap::Count { odu, max }));
            }
        }
    }
    limits
}
