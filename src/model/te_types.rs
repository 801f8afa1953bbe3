//! `ietf-te-types`: the identities and encodings that topology and tunnels share.

use crate::network::{Bitmap, Layer, LinkProtection, Metric, TopologyKey};
use crate::routing::Disjointness;
use crate::tree::{Error, Leaf, View, yang};

/// No mask or bitmap needs more bits than the spectrum has slices.
pub const MAX_BITS: usize = 16_384;

/// The positions of the ones in a `hex-string`, counted from its right end (RFC 8776).
pub fn hex_bits(text: &str) -> Bitmap {
    let bytes = text
        .rsplit(':')
        .filter_map(|pair| u8::from_str_radix(pair, 16).ok());
    let mut bits = Bitmap::default();
    for (index, byte) in (0..).zip(bytes.take(MAX_BITS / 8)) {
        for bit in (0..8).filter(|bit| byte >> bit & 1 == 1) {
            bits.add(index * 8 + bit);
        }
    }
    bits
}

/// The other way round, in at least four bytes. `None` if there are no ones.
pub fn hex_string(bits: &Bitmap) -> Option<String> {
    let highest_byte = (bits.last()? / 8).max(3);
    let mut bytes = vec![0u8; highest_byte as usize + 1];
    for bit in bits.iter() {
        bytes[bit as usize / 8] |= 1 << (bit % 8);
    }
    let pairs: Vec<String> = bytes
        .iter()
        .rev()
        .map(|byte| format!("{byte:02x}"))
        .collect();
    Some(pairs.join(":"))
}

/// A `te-bandwidth`: decimal, or a hexadecimal float such as `0x1.74876ep+33`.
pub fn bytes_per_second(text: &str) -> Option<f64> {
    let lower = text.to_ascii_lowercase();
    let Some(hex) = lower.strip_prefix("0x") else {
        return lower.parse().ok();
    };
    let (digits, exponent) = hex.split_once('p').unwrap_or((hex, ""));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mut mantissa = 0.0;
    for digit in whole.chars().chain(fraction.chars()) {
        mantissa = mantissa * 16.0 + f64::from(digit.to_digit(16)?);
    }
    let exponent: i32 = match exponent.trim_start_matches('+') {
        "" => 0,
        _ => exponent.parse().ok()?,
    };
    let fraction_bits = 4 * fraction.len().min(1000) as i32;
    Some(mantissa * 2f64.powi(exponent - fraction_bits))
}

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

/// RFC 4202, section 2.2, weakest first.
pub fn protection_rank(identity: &str) -> Option<LinkProtection> {
    Some(match identity.strip_prefix("link-protection-")? {
        "extra-traffic" => LinkProtection::ExtraTraffic,
        "unprotected" => LinkProtection::Unprotected,
        "shared" => LinkProtection::Shared,
        "1-for-1" => LinkProtection::OneForOne,
        "1-plus-1" => LinkProtection::OnePlusOne,
        "enhanced" => LinkProtection::Enhanced,
        _ => return None,
    })
}

pub fn metric_named(identity: &str) -> Option<Metric> {
    match identity
        .strip_prefix("path-metric-")
        .or(identity.strip_prefix("svec-metric-cumul-"))?
    {
        "te" => Some(Metric::Te),
        "igp" => Some(Metric::Igp),
        "hop" => Some(Metric::Hops),
        "delay-average" | "delay-minimum" => Some(Metric::Delay),
        _ => None,
    }
}

pub fn metric(leaf: View<'_, Leaf>) -> Result<Metric, Error> {
    let word = leaf.word().unwrap_or_default();
    match metric_named(word) {
        Some(metric) => Ok(metric),
        None => leaf.refuse(format!(
            "{word} cannot be used here; give the TE, IGP, hop or delay metric"
        )),
    }
}

pub fn disjointness(leaf: View<'_, Leaf>) -> Disjointness {
    let bits = leaf.word().unwrap_or_default();
    let has = |bit: &str| bits.split(' ').any(|set| set == bit);
    Disjointness {
        node: has("node"),
        link: has("link"),
        srlg: has("srlg"),
    }
}

/// Whether a `protection-type` asks for anything.
pub fn is_protected(leaf: View<'_, Leaf>) -> bool {
    leaf.word()
        .is_some_and(|word| !word.ends_with("unprotected"))
}

/// `None` where it is all defaults.
pub fn topology_key(view: View<'_, yang::TeTopologyIdentifier>) -> Option<TopologyKey> {
    let key = TopologyKey {
        provider: view.provider_id().integer().unwrap_or(0),
        client: view.client_id().integer().unwrap_or(0),
        name: view.topology_id().text().unwrap_or_default(),
    };
    (key != TopologyKey::default()).then_some(key)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hex_string_counts_its_bits_from_the_right() {
        let bits = hex_bits("01:00:00:82");
        assert_eq!(bits.iter().collect::<Vec<_>>(), [1, 7, 24]);
        assert_eq!(hex_string(&bits).unwrap(), "01:00:00:82");
        assert_eq!(hex_string(&hex_bits("04")).unwrap(), "00:00:00:04");
    }

    #[test]
    fn a_bandwidth_may_be_a_hexadecimal_float() {
        assert_eq!(bytes_per_second("12500000000"), Some(12.5e9));
        assert_eq!(bytes_per_second("0x1.8p+3"), Some(12.0));
        assert_eq!(bytes_per_second("0X10"), Some(16.0));
        assert_eq!(bytes_per_second("1,2"), None);
    }
}
