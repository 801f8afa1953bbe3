//! Numbers as people type them, and the ranges in which they make sense.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use crate::hints::excerpt;

pub type Range = RangeInclusive<f64>;

pub const FREQUENCY: Range = 150e12..=250e12;
pub const SPACING: Range = 6.25e9..=1e12;
pub const SYMBOL_RATE: Range = 1e8..=1e12;
/// Of a graph's demand, in its file's unit.
pub const DEMAND: Range = 0.0..=1e15;
/// The longest cables are about this long.
pub const FIBER_KM: Range = 0.0..=19_999.0;
pub const DB_PER_KM: Range = 0.001..=10.0;
pub const DECIBELS: Range = -200.0..=200.0;
pub const LOSS: Range = 0.0..=200.0;
/// Of an attenuator, a connector or a splice. Planners enter a negative one to match a measurement.
pub const ATTENUATION: Range = -20.0..=200.0;
pub const POWER: Range = -100.0..=50.0;
/// GNPy gives PMD in seconds, and a figure in picoseconds is a common slip.
pub const PMD_SECONDS: Range = 0.0..=1e-9;
/// What real fibres have.
const USUAL_DB_PER_KM: Range = 0.1..=1.0;

pub fn short(number: f64) -> String {
    if number == 0.0 || (1e-3..1e7).contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}

/// The error guesses at the slip.
pub fn check_range(number: f64, range: &Range) -> Result<f64, String> {
    if range.contains(&number) {
        return Ok(number);
    }
    let given = short(number);
    Err(if number < 0.0 && *range.start() >= 0.0 {
        format!("{given} is negative")
    } else if *range == FIBER_KM {
        format!("{given} km is longer than any fibre; is it in metres?")
    } else {
        let min = short(*range.start());
        let max = short(*range.end());
        format!("{given} is not from {min} to {max}; is it in the right unit?")
    })
}

/// What is strange about a number that is within its range. It follows the number's name.
pub fn oddity(number: f64, range: &Range) -> Option<&'static str> {
    if *range == ATTENUATION && number < 0.0 {
        Some("is negative, and is taken as it is")
    } else if *range == DB_PER_KM && !USUAL_DB_PER_KM.contains(&number) {
        Some("is not from 0.1 to 1 dB/km as real fibres are, and is taken as it is")
    } else if *range == FIBER_KM && number == 0.0 {
        Some("is zero, and is taken as it is")
    } else {
        None
    }
}

pub fn check_whole(number: f64) -> Result<i64, String> {
    if number.fract() == 0.0 {
        Ok(number as i64)
    } else {
        Err(format!("{number} is not a whole number"))
    }
}

/// Whether a text is a number whose comma can only be a decimal mark.
pub fn has_decimal_comma(text: &str) -> bool {
    let Some((whole, fraction)) = text.trim().split_once(',') else {
        return false;
    };
    let whole = whole.trim_start_matches('-');
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let may_be_thousands = fraction.len() == 3 && whole.len() <= 3 && !whole.starts_with('0');
    is_digits(whole) && is_digits(fraction) && !may_be_thousands
}

/// With a plain minus sign, and without the spaces and apostrophes that group digits.
fn compact(text: &str) -> Cow<'_, str> {
    if text.is_ascii() && !text.contains([' ', '\'']) {
        return text.into();
    }
    let signed = text.replace('\u{2212}', "-");
    signed
        .replace(|c: char| c.is_whitespace() || c == '\'', "")
        .into()
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// A number typed as text. `1,234` may be either of two. `is_plausible` and the rest of the file
/// decide, or else it is a fault.
pub fn parse_number(
    text: &str,
    file_has_decimal_commas: bool,
    is_plausible: impl Fn(f64) -> bool,
) -> Result<f64, String> {
    let digits = compact(text);
    let with_decimal_comma = || finite(&digits.replace('.', "").replace(',', "."));
    let with_decimal_point = || finite(&digits.replace(',', ""));
    let check_unambiguous = |small: f64, large: f64, advice: &str| {
        if is_plausible(small) && is_plausible(large) {
            return Err(format!(
                "{text:?} may mean {small} or {large}; write it {advice}"
            ));
        }
        Ok(())
    };

    let number = match (digits.rfind(','), digits.rfind('.')) {
        // Where commas are decimal marks, a point may group thousands.
        (None, Some(_))
            if file_has_decimal_commas && !has_decimal_comma(&digits.replace('.', ",")) =>
        {
            let small = finite(&digits);
            let large = with_decimal_comma();
            if let Some(small) = small
                && let Some(large) = large
                && small != large
            {
                check_unambiguous(small, large, "without a point")?;
            }
            small.or(large)
        }
        (None, _) => finite(&digits),
        (Some(comma), Some(point)) if comma > point => with_decimal_comma(),
        (Some(_), Some(_)) => with_decimal_point(),
        _ if digits.matches(',').count() > 1 => with_decimal_point(),
        _ if file_has_decimal_commas || has_decimal_comma(&digits) => with_decimal_comma(),
        _ if digits.contains(['e', 'E']) => with_decimal_comma(),
        _ => match (with_decimal_comma(), with_decimal_point()) {
            (Some(small), Some(large)) => {
                check_unambiguous(small, large, "without a comma")?;
                Some(if is_plausible(large) { large } else { small })
            }
            _ => None,
        },
    };
    number.ok_or_else(|| format!("{:?} is not a number", excerpt(text)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn km(text: &str, file_has_decimal_commas: bool) -> Result<f64, String> {
        parse_number(text, file_has_decimal_commas, |km| FIBER_KM.contains(&km))
    }

    #[test]
    fn a_number_may_be_written_in_any_local_style() {
        for text in [
            "1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1'234.5", "1,2345e3",
        ] {
            assert_eq!(km(text, false), Ok(1234.5), "{text}");
        }
        assert_eq!(km("\u{2212}0,200", false), Ok(-0.2));
        assert!(km("inf", false).is_err());
    }

    #[test]
    fn three_digits_after_the_mark_are_settled_by_the_range_or_the_file_or_refused() {
        assert_eq!(km("80,500", false), Ok(80.5));
        assert_eq!(km("1,234", true), Ok(1.234));
        assert!(
            km("1,234", false)
                .unwrap_err()
                .contains("may mean 1.234 or 1234")
        );
        assert!(km("1.234", true).unwrap_err().contains("without a point"));
    }
}
