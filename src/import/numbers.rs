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
/// A patch cord's whole loss may be written as its coefficient, so [`check_span_loss`] judges it.
pub const DB_PER_KM: Range = 0.001..=100_000.0;
pub const DECIBELS: Range = -200.0..=200.0;
pub const LOSS: Range = 0.0..=200.0;
/// Of an attenuator, a connector or a splice. Planners enter a negative one to match a measurement.
pub const ATTENUATION: Range = -20.0..=200.0;
pub const POWER: Range = -100.0..=50.0;
/// GNPy gives PMD in seconds, and a figure in picoseconds is a common slip.
pub const PMD_SECONDS: Range = 0.0..=1e-9;
/// What real fibres have.
const TYPICAL_DB_PER_KM: Range = 0.1..=1.0;
/// Auto-design cuts a longer fibre into spans of about this length.
const SPAN_KM: f64 = 100.0;
/// A span's loss is odd if it lies further than this from what any real fibre of its length has.
const ODD_LOSS_DB: f64 = 3.0;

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
    } else if *range == FIBER_KM && number == 0.0 {
        Some("is zero, and is taken as it is")
    } else {
        None
    }
}

/// Refuses a loss that no span can have. `Ok(Some)` is the cause of a warning.
pub fn check_span_loss(db_per_km: f64, km: f64) -> Result<Option<String>, String> {
    let span_km = km.min(SPAN_KM);
    let db = db_per_km * span_km;
    let loss = format!(
        "at {} dB/km, a span of {span_km} km loses {db:.1} dB",
        short(db_per_km)
    );
    if db > *LOSS.end() {
        return Err(format!("{loss}; is it in the right unit?"));
    }
    let usual = db_per_km.clamp(*TYPICAL_DB_PER_KM.start(), *TYPICAL_DB_PER_KM.end()) * span_km;
    Ok(((db - usual).abs() > ODD_LOSS_DB)
        .then(|| format!("{loss}, which is unlike any real fibre, and is taken as it is")))
}

pub fn check_whole(number: f64) -> Result<i64, String> {
    if number.fract() == 0.0 {
        Ok(number as i64)
    } else {
        Err(format!("{number} is not a whole number"))
    }
}

/// Whether a text is a number in which `mark` can only be the decimal mark.
pub fn has_decimal_mark(text: &str, mark: char) -> bool {
    let Some((whole, fraction)) = text.trim().split_once(mark) else {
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

/// Whether each `mark` in a number is followed by just three digits, as one that groups them is.
fn is_grouped_by(digits: &str, mark: char) -> bool {
    let mut groups = digits.split(mark).skip(1);
    groups.all(|group| group.bytes().take_while(u8::is_ascii_digit).count() == 3)
}

/// A number typed as text. `1,234` and `1.234` may each be either of two numbers, and are refused
/// unless their mark is the file's `decimal_mark`. A file that mixes both marks has none.
pub fn parse_number(text: &str, decimal_mark: Option<char>) -> Result<f64, String> {
    let digits = compact(text);
    let with_decimal_comma =
        finite(&digits.replace('.', "").replace(',', ".")).filter(|_| is_grouped_by(&digits, '.'));
    let with_decimal_point =
        finite(&digits.replace(',', "")).filter(|_| is_grouped_by(&digits, ','));
    let marks: Vec<char> = digits.chars().filter(|c| matches!(c, ',' | '.')).collect();
    if let ([mark], Some(one), Some(other)) = (&marks[..], with_decimal_comma, with_decimal_point)
        && Some(*mark) != decimal_mark
        && digits.bytes().rev().take_while(u8::is_ascii_digit).count() == 3
        && !has_decimal_mark(&digits, *mark)
    {
        let (small, large) = (one.min(other), one.max(other));
        return Err(format!(
            "{text:?} may mean {small} or {large}; write it without the {mark:?}, or with a \
             fourth decimal"
        ));
    }
    let number = match marks[..] {
        [.., ',', ','] => with_decimal_point,
        [.., '.', '.'] | [.., ','] => with_decimal_comma,
        _ => with_decimal_point,
    };
    number.ok_or_else(|| format!("{:?} is not a number", excerpt(text)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_is_judged_by_its_whole_loss() {
        assert_eq!(check_span_loss(100.0, 0.01), Ok(None));
        assert_eq!(check_span_loss(0.2, 9000.0), Ok(None));
        assert!(
            check_span_loss(2.0, 80.0)
                .unwrap()
                .unwrap()
                .contains("160.0 dB")
        );
        assert!(check_span_loss(0.02, 80.0).unwrap().is_some());
        assert!(
            check_span_loss(17.0, 80.0)
                .unwrap_err()
                .contains("1360.0 dB")
        );
    }

    #[test]
    fn a_number_may_be_written_in_any_local_style() {
        for text in [
            "1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1'234.5", "1,2345e3",
        ] {
            assert_eq!(parse_number(text, Some('.')), Ok(1234.5), "{text}");
        }
        assert_eq!(parse_number("\u{2212}0,200", Some('.')), Ok(-0.2));
        for text in ["inf", "1.2.3", "8,0,5", "80,5.3"] {
            assert!(parse_number(text, Some('.')).is_err(), "{text}");
        }
    }

    #[test]
    fn three_digits_after_a_mark_are_decimals_only_if_it_is_the_decimal_mark_of_the_file() {
        assert_eq!(parse_number("1,234", Some(',')), Ok(1.234));
        assert_eq!(parse_number("1.234", Some('.')), Ok(1.234));
        for (text, mark) in [("1,234", Some('.')), ("1.234", Some(',')), ("1.234", None)] {
            let error = parse_number(text, mark).unwrap_err();
            assert!(error.contains("may mean 1.234 or 1234"), "{error}");
        }
        for text in ["1,234,567", "1.234.567"] {
            assert_eq!(parse_number(text, Some(',')), Ok(1_234_567.0));
        }
    }
}
