//! Bit rates in flags.

/// A rate as people write it: `400`, `400G`, `1.2 Tbit/s`, `100GbE`.
pub fn gbps(text: &str) -> Result<f64, String> {
    const EXPECTED: &str = "expected a rate such as 400G or 1.2T";
    // Of `bit/s`, `bps` and `bE`.
    const UNIT_LETTERS: &str = "bit/spe";

    let text = text.to_ascii_lowercase();
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let number = &text[..text.len() - unit.len()];
    let number: f64 = number.parse().map_err(|_| EXPECTED)?;

    let mut letters = unit.trim().chars();
    let factor = match letters.next() {
        None | Some('g') => 1.0,
        Some('t') => 1e3,
        Some('m') => 1e-3,
        Some(_) => return Err(EXPECTED.into()),
    };
    let rest_is_a_unit = letters.all(|letter| UNIT_LETTERS.contains(letter));
    if !rest_is_a_unit || number <= 0.0 {
        return Err(EXPECTED.into());
    }
    Ok(number * factor)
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
        for text in ["", "G", "0G", "-1G", "400k", "400 bit/s", "400 Gallons"] {
            assert!(gbps(text).is_err(), "{text}");
        }
    }
}
