//! From liberal input to the exact value of a leaf's type.
//!
//! Numbers may be quoted or bare, and identities may lack their module. Nothing is rounded, except
//! for a binary float that stands for a decimal.

use std::sync::OnceLock;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use regex_lite::Regex;

use super::error::Error;
use super::json::Json;
use super::schema::{QualifiedName, SchemaId, identities_below};
use super::types::{Identities, Type};
use super::value::{MAX_EXACT_SCALED, Value};
use crate::hints::did_you_mean;

/// A client's binary float may be this part of itself away from the decimal that it meant.
const FLOAT_ROUNDING: f64 = 1e-14;

impl SchemaId {
    pub fn default_value(self) -> Option<&'static Value> {
        let node = self.node();
        let text = node.default_text?;
        let parse = || self.leaf_type().parse(text).ok();
        node.default_cache.get_or_init(parse).as_ref()
    }
}

impl Identities {
    pub fn all(&self) -> &[&'static str] {
        self.derived.get_or_init(|| identities_below(&self.base))
    }

    fn find(&self, text: &str) -> Option<&'static str> {
        let wanted = QualifiedName::of(text);
        self.all().iter().copied().find(|identity| {
            let rest = identity.strip_suffix(wanted.name);
            let module = rest.and_then(|rest| rest.strip_suffix(':'));
            module.is_some_and(|module| wanted.may_be_of(module))
        })
    }
}

impl Type {
    pub fn parse(&'static self, text: &str) -> Result<Value, Error> {
        self.convert(&Json::Text(text.into()))
    }

    pub fn convert(&'static self, json: &Json<'_>) -> Result<Value, Error> {
        self.accept(json).ok_or_else(|| {
            let given = json.describe();
            let hint = self.hint(json);
            Error::invalid(format!("{given} is not {}{hint}", self.expectation()))
        })
    }

    /// The value for a whole number.
    pub fn whole(&self, number: i128) -> Option<Value> {
        match self {
            Self::Integer { range, .. } if !range.contain(number) => None,
            Self::Integer { signed: true, .. } => Some(Value::Int(number as i64)),
            Self::Integer { signed: false, .. } => Some(Value::Uint(number as u64)),
            Self::Decimal { digits, .. } => {
                self.scaled(number.checked_mul(10i128.pow((*digits).into()))?)
            }
            Self::Union(members) => members.iter().find_map(|member| member.whole(number)),
            _ => None,
        }
    }

    /// The nearest value to `number`.
    pub fn round(&self, number: f64) -> Option<Value> {
        if !number.is_finite() {
            return None;
        }
        match self {
            Self::Decimal { digits, .. } => self.scaled(nearest_scaled(number, *digits)),
            Self::Union(members) => members.iter().find_map(|member| member.round(number)),
            _ => self.whole(number.round() as i128),
        }
    }

    fn scaled(&self, scaled: i128) -> Option<Value> {
        match self {
            Self::Decimal { digits, range } if range.contain(scaled) => Some(Value::Decimal {
                scaled: scaled as i64,
                digits: *digits,
            }),
            _ => None,
        }
    }

    fn accept(&'static self, json: &Json<'_>) -> Option<Value> {
        match (self, json) {
            (Self::Union(members), _) => {
                // RFC 7951, section 6.10: the JSON type of a value has a say in which member it is.
                let in_own_form = members.iter().filter(|member| member.is_written_as(json));
                let mut candidates = in_own_form.chain(members);
                candidates.find_map(|member| member.accept(json))
            }
            (Self::Empty, Json::Array(items)) if items[..] == [Json::Null] => Some(Value::Empty),
            (Self::Empty, Json::Bool(true)) => Some(Value::Empty),
            (Self::Binary { length }, Json::Bytes(bytes)) => {
                let fits = length.contain(bytes.len() as i128);
                fits.then(|| Value::Binary(bytes[..].into()))
            }
            // A set of one bit may be given as a flag.
            (Self::Bits(names), Json::Bool(true) | Json::Integer(1)) if names.len() == 1 => {
                self.accept_text(&names[0])
            }
            (Self::Bits(names), Json::Bool(false) | Json::Integer(0)) if names.len() == 1 => {
                self.accept_text("")
            }
            (Self::Integer { .. } | Self::Decimal { .. }, Json::Integer(number)) => {
                self.whole(*number)
            }
            (Self::Decimal { digits, .. }, Json::Float(number)) => {
                let scaled = shift(*number, *digits);
                let is_exact = (scaled - scaled.round()).abs() <= scaled.abs() * FLOAT_ROUNDING;
                self.round(*number).filter(|_| is_exact)
            }
            // By way of its shortest decimal form, which is what the client wrote.
            (Self::Decimal { .. }, Json::Single(number)) => {
                self.round(number.to_string().parse().ok()?)
            }
            // The digits are lost by now, so the name 1.10 would become the name 1.1.
            (Self::String { pattern: None, .. }, Json::Float(_)) => None,
            _ => self.accept_text(&json.scalar_text()?),
        }
    }

    fn is_written_as(&self, json: &Json<'_>) -> bool {
        let is_bare_number = matches!(self, Self::Integer { .. }) && !self.is_wide();
        is_bare_number != matches!(json, Json::Text(_))
    }

    fn accept_text(&'static self, text: &str) -> Option<Value> {
        match self {
            Self::Boolean => text.parse().ok().map(Value::Bool),
            Self::Integer { .. } => self.whole(text.parse().ok()?),
            Self::Decimal { digits, .. } => self.scaled(parse_scaled(text, *digits)?),
            Self::String {
                length,
                pattern,
                regex,
                ..
            } => {
                let is_valid = length.contain(text.chars().count() as i128)
                    && text.chars().all(is_yang_character)
                    && matches_pattern(text, pattern.as_deref(), regex);
                is_valid.then(|| Value::Text(text.into()))
            }
            Self::Binary { .. } => {
                let padded = STANDARD.decode(text);
                let bytes = padded.or_else(|_| STANDARD_NO_PAD.decode(text)).ok()?;
                self.accept(&Json::Bytes(bytes))
            }
            Self::Enumeration(names) => Some(Value::Enum(names.iter().find(|name| *name == text)?)),
            Self::Bits(names) => parse_bits(text, names),
            Self::Identity(identities) => identities.find(text).map(Value::Identity),
            Self::Empty | Self::Union(_) => None,
        }
    }

    fn hint(&self, json: &Json<'_>) -> String {
        if let (Self::String { .. }, Json::Float(_)) = (self, json) {
            return "; put it in quotes".into();
        }
        let (Self::Identity(identities), Json::Text(text)) = (self, json) else {
            return String::new();
        };
        let known = identities.all().iter().copied();
        did_you_mean(QualifiedName::local(text), known.map(QualifiedName::local))
    }
}

fn shift(number: f64, digits: u8) -> f64 {
    number * 10f64.powi(digits.into())
}

/// The whole number that is nearest to `number` times `10^digits`.
fn nearest_scaled(number: f64, digits: u8) -> i128 {
    let scaled = shift(number, digits).round();
    // The last digits of a large product are rounding errors, which the shortest decimal form lacks.
    if scaled.abs() > MAX_EXACT_SCALED as f64
        && let Some(exact) = parse_scaled(&number.to_string(), digits)
    {
        return exact;
    }
    scaled as i128
}

/// `text` times `10^digits`, if it is a decimal number with no more digits than that.
fn parse_scaled(text: &str, digits: u8) -> Option<i128> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let is_well_formed = whole.ends_with(|last: char| last.is_ascii_digit())
        && !fraction.is_empty()
        && fraction.bytes().all(|byte| byte.is_ascii_digit());
    let fraction = fraction.trim_end_matches('0');
    let width = usize::from(digits);
    if !is_well_formed || fraction.len() > width {
        return None;
    }
    format!("{whole}{fraction:0<width$}").parse().ok()
}

/// In the canonical order, which is that of the schema. No name may come twice.
fn parse_bits(text: &str, names: &[String]) -> Option<Value> {
    let is_given = |name: &&str| text.split_whitespace().any(|word| word == *name);
    let set: Vec<&str> = names.iter().map(String::as_str).filter(is_given).collect();
    (set.len() == text.split_whitespace().count()).then(|| Value::Text(set.join(" ").into()))
}

/// RFC 7950, section 9.4.
fn is_yang_character(character: char) -> bool {
    matches!(character, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// A YANG pattern must match the whole text. It is compiled into `regex` when first needed.
fn matches_pattern(text: &str, pattern: Option<&str>, regex: &OnceLock<Option<Regex>>) -> bool {
    let compile = || Regex::new(&format!("^(?:{})$", pattern?)).ok();
    let regex = regex.get_or_init(compile).as_ref();
    regex.is_none_or(|regex| regex.is_match(text))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::laws;
    use crate::tree::JsonLimits;
    use crate::tree::fixtures::schema_at;

    const MARGIN: &str = "te/tunnels/tunnel/wdm-constraint/gsnr-margin";
    const PRIORITY: &str = "te/tunnels/tunnel/setup-priority";
    const ENCODING: &str = "te/tunnels/tunnel/encoding";
    const BER: &str = "networks/network/equipment/mode/ber-curve/pre-fec-ber";
    const DISJOINTNESS: &str = "te/tunnels/tunnel/primary-paths/primary-path/disjointness";

    fn canonical(path: &str, json: &str) -> Result<String, String> {
        let json = Json::parse(json, JsonLimits::default()).unwrap();
        let value = schema_at(path).leaf_type().convert(&json);
        value
            .map(|value| value.to_string())
            .map_err(|error| error.message)
    }

    #[test]
    fn liberal_input_has_one_canonical_form() {
        let lambda = "ietf-te-types:lsp-encoding-lambda";
        let cases = [
            (PRIORITY, "3", "3"),
            (PRIORITY, r#""3""#, "3"),
            (MARGIN, "2", "2.0"),
            (MARGIN, "1.1", "1.1"),
            (BER, "0.035", "0.035"),
            (MARGIN, r#""01.500000""#, "1.5"),
            (ENCODING, r#""lsp-encoding-lambda""#, lambda),
            (ENCODING, r#""te-types:lsp-encoding-lambda""#, lambda),
            (DISJOINTNESS, r#""srlg  node""#, "node srlg"),
            ("te/tunnels/tunnel/source/tunnel-tp-id", r#""AQ""#, "AQ=="),
        ];
        for (path, json, expected) in cases {
            assert_eq!(canonical(path, json).as_deref(), Ok(expected), "{json}");
        }
    }

    #[test]
    fn a_value_outside_its_type_is_refused_with_what_was_expected() {
        let cases = [
            (PRIORITY, "8", "8 is not a whole number from 0 to 7"),
            (PRIORITY, "1.5", "is not a whole number"),
            (MARGIN, "1.005", "with at most 2 decimals"),
            (MARGIN, r#""1.""#, "is not a number"),
            (
                ENCODING,
                r#""lsp-encoding-lamda""#,
                r#"did you mean "lsp-encoding-lambda""#,
            ),
            (
                ENCODING,
                r#""ietf-network:lsp-encoding-lambda""#,
                "is not an identity",
            ),
            (DISJOINTNESS, r#""node node""#, "set of node, link, srlg"),
            (
                "te/tunnels/tunnel/name",
                r#""a\u0000""#,
                "without control characters",
            ),
        ];
        for (path, json, expected) in cases {
            let message = canonical(path, json).unwrap_err();
            assert!(message.contains(expected), "{message}");
        }
    }

    #[test]
    fn every_default_and_pattern_of_the_schema_can_be_used() {
        for node in SchemaId::all() {
            assert_eq!(
                node.default_text.is_some(),
                node.default_value().is_some(),
                "{node:?}"
            );
            if let Type::String {
                pattern: Some(pattern),
                ..
            } = node.leaf_type()
            {
                assert!(Regex::new(pattern).is_ok(), "{node:?}");
            }
        }
    }

    proptest! {
        #![proptest_config(laws::config())]

        #[test]
        fn a_decimal_reads_back_from_its_text(scaled: i64, digits in 1u8..=18) {
            let text = Value::Decimal { scaled, digits }.to_string();
            prop_assert_eq!(parse_scaled(&text, digits), Some(scaled.into()));
        }

        #[test]
        fn a_decimal_of_up_to_15_digits_reads_back_from_its_float(
            significand in -999_999_999_999_999i64..=999_999_999_999_999,
            zeros in 0u32..=3,
            digits in 1u8..=18,
        ) {
            let scaled = significand * 10i64.pow(zeros);
            let number = Value::Decimal { scaled, digits }.as_exact_f64().unwrap();
            prop_assert_eq!(nearest_scaled(number, digits), i128::from(scaled));
        }
    }
}
