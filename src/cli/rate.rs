//! Bit rates in flags.

use crate::import::{RATE, parse_quantity};

/// A rate as people write it: `400`, `400G`, `1.2 Tbit/s`, `100GbE`.
pub fn gbps(text: &str) -> Result<f64, String> {
    let number = parse_quantity(text, RATE, None, Some('.')).ok();
    let rate = number.filter(|gbps| *gbps > 0.0);
    rate.ok_or_else(|| "expected a rate such as 400G or 1.2T".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rates_are_read_as_people_write_them() {
        for text in [
            "400",
            "400G",
            "400 Gbit/s",
            "400gbps",
            "400GbE",
            "0.4T",
            "400000M",
        ] {
            assert_eq!(gbps(text), Ok(400.0), "{text}");
        }
        for text in ["", "G", "0G", "-1G", "400k", "400gsss", "400 Gallons"] {
            assert!(gbps(text).is_err(), "{text}");
        }
    }
}
