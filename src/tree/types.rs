//! YANG's built-in types: from liberal input to an exact value.

use std::sync::OnceLock;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use regex_lite::Regex;
use serde::Deserialize;

use super::error::{Error, did_you_mean};
use super::json::Json;
use super::schema::{identities_below, names_module};
use super::value::Value;

/// Inclusive. The schema file quotes the ends, since they may pass 2^63.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "[String; 2]")]
pub struct Bounds(i128, i128);

impl TryFrom<[String; 2]> for Bounds {
    type Error = std::num::ParseIntError;

    fn try_from([low, high]: [String; 2]) -> Result<Self, Self::Error> {
        Ok(Self(low.parse()?, high.parse()?))
    }
}

impl Bounds {
    fn hold(self, number: i128) -> bool {
        (self.0..=self.1).contains(&number)
    }
}

#[derive(Deserialize)]
#[serde(from = "String")]
pub struct Identities {
    base: String,
    derived: OnceLock<Vec<&'static str>>,
}

impl From<String> for Identities {
    fn from(base: String) -> Self {
        Self {
            base,
            derived: OnceLock::new(),
        }
    }
}

impl Identities {
    pub fn all(&self) -> &[&'static str] {
        self.derived.get_or_init(|| identities_below(&self.base))
    }

    fn find(&self, text: &str) -> Option<&'static str> {
        let (qualifier, name) = text
            .split_once(':')
            .map_or((None, text), |(module, name)| (Some(module), name));
        self.all().iter().copied().find(|identity| {
            let module = identity
                .strip_suffix(name)
                .and_then(|rest| rest.strip_suffix(':'));
            module.is_some_and(|module| qualifier.is_none_or(|q| names_module(q, module)))
        })
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Type {
    Boolean,
    Empty,
    Integer {
        signed: bool,
        bits: u8,
        range: Bounds,
    },
    Decimal {
        digits: u8,
        range: Bounds,
    },
    String {
        name: String,
        length: Bounds,
        pattern: Option<String>,
        #[serde(skip)]
        regex: OnceLock<Option<Regex>>,
    },
    Binary {
        length: Bounds,
    },
    Enumeration(Vec<String>),
    Bits(Vec<String>),
    Identity(Identities),
    Union(Vec<Type>),
}

/// `text` times `10^digits`, if it is a decimal number with no more digits than that.
fn scale(text: &str, digits: u8) -> Option<i128> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let well_formed = !fraction.is_empty()
        && fraction.bytes().all(|b| b.is_ascii_digit())
        && whole.ends_with(|c: char| c.is_ascii_digit());
    let (fraction, width) = (fraction.trim_end_matches('0'), usize::from(digits));
    (well_formed && fraction.len() <= width)
        .then(|| format!("{whole}{fraction:0<width$}").parse().ok())?
}

/// RFC 7950, section 9.4.
fn is_yang_character(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

impl Type {
    /// RFC 7951 writes 64-bit numbers as strings.
    pub fn is_wide(&self) -> bool {
        matches!(self, Self::Integer { bits: 64, .. } | Self::Decimal { .. })
    }

    pub fn parse(&'static self, text: &str) -> Result<Value, Error> {
        self.convert(&Json::Text(text.into()))
    }

    pub fn convert(&'static self, json: &Json<'_>) -> Result<Value, Error> {
        self.accept(json).ok_or_else(|| {
            Error::invalid(format!(
                "{} is not {}{}",
                json.describe(),
                self.expectation(),
                self.hint(json)
            ))
        })
    }

    fn accept(&'static self, json: &Json<'_>) -> Option<Value> {
        match (self, json) {
            (Self::Union(members), _) => {
                let in_own_form = members.iter().filter(|member| member.is_written_as(json));
                in_own_form
                    .chain(members)
                    .find_map(|member| member.accept(json))
            }
            (Self::Empty, Json::Array(items)) => {
                matches!(items[..], [Json::Null]).then_some(Value::Empty)
            }
            (Self::Empty, Json::Bool(true)) => Some(Value::Empty),
            (Self::Binary { length }, Json::Bytes(bytes)) => length
                .hold(bytes.len() as i128)
                .then(|| Value::Binary(bytes[..].into())),
            (Self::Bits(names), Json::Bool(_) | Json::Integer(0 | 1)) if names.len() == 1 => {
                Some(Value::Text(
                    if matches!(json, Json::Bool(true) | Json::Integer(1)) {
                        names[0].as_str()
                    } else {
                        ""
                    }
                    .into(),
                ))
            }
            (Self::Integer { .. } | Self::Decimal { .. }, Json::Integer(number)) => {
                self.whole(*number)
            }
            (Self::Decimal { digits, .. }, Json::Float(number)) => {
                // A client's binary float may be a rounding error away from the decimal it meant.
                let scaled = number * 10f64.powi((*digits).into());
                ((scaled - scaled.round()).abs() <= scaled.abs() * 1e-14)
                    .then(|| self.round(*number))?
            }
            (Self::Decimal { .. }, Json::Single(number)) => {
                self.round(number.to_string().parse().ok()?)
            }
            _ => self.accept_text(&json.scalar_text()?),
        }
    }

    fn is_written_as(&self, json: &Json<'_>) -> bool {
        let is_bare_number = matches!(self, Self::Integer { .. }) && !self.is_wide();
        is_bare_number != matches!(json, Json::Text(_))
    }

    /// The value for a whole number.
    pub fn whole(&self, number: i128) -> Option<Value> {
        match self {
            Self::Integer {
                signed: true,
                range,
                ..
            } if range.hold(number) => Some(Value::Int(number as i64)),
            Self::Integer {
                signed: false,
                range,
                ..
            } if range.hold(number) => Some(Value::Uint(number as u64)),
            Self::Decimal { digits, .. } => {
                self.scaled(number.checked_mul(10i128.pow((*digits).into()))?)
            }
            Self::Union(members) => members.iter().find_map(|member| member.whole(number)),
            _ => None,
        }
    }

    /// The nearest value to `number`.
    pub fn round(&self, number: f64) -> Option<Value> {
        match self {
            _ if !number.is_finite() => None,
            Self::Decimal { digits, .. } => {
                self.scaled((number * 10f64.powi((*digits).into())).round() as i128)
            }
            Self::Union(members) => members.iter().find_map(|member| member.round(number)),
            _ => self.whole(number.round() as i128),
        }
    }

    fn scaled(&self, scaled: i128) -> Option<Value> {
        match self {
            Self::Decimal { digits, range } if range.hold(scaled) => Some(Value::Decimal {
                scaled: scaled as i64,
                digits: *digits,
            }),
            _ => None,
        }
    }

    fn accept_text(&'static self, text: &str) -> Option<Value> {
        match self {
            Self::Boolean => text.parse().ok().map(Value::Bool),
            Self::Integer { .. } => self.whole(text.parse().ok()?),
            Self::Decimal { digits, .. } => self.scaled(scale(text, *digits)?),
            Self::String {
                length,
                pattern,
                regex,
                ..
            } => {
                let regex = regex.get_or_init(|| {
                    pattern
                        .as_ref()
                        .and_then(|pattern| Regex::new(&format!("^(?:{pattern})$")).ok())
                });
                let fits = length.hold(text.chars().count() as i128)
                    && text.chars().all(is_yang_character);
                (fits && regex.as_ref().is_none_or(|regex| regex.is_match(text)))
                    .then(|| Value::Text(text.into()))
            }
            Self::Binary { .. } => self.accept(&Json::Bytes(
                STANDARD
                    .decode(text)
                    .or_else(|_| STANDARD_NO_PAD.decode(text))
                    .ok()?,
            )),
            Self::Enumeration(names) => names
                .iter()
                .find(|name| **name == text)
                .map(|name| Value::Enum(name)),
            Self::Bits(names) => {
                let set: Vec<&str> = names
                    .iter()
                    .map(String::as_str)
                    .filter(|name| text.split_whitespace().any(|word| word == *name))
                    .collect();
                (set.len() == text.split_whitespace().count())
                    .then(|| Value::Text(set.join(" ").into()))
            }
            Self::Identity(identities) => identities.find(text).map(Value::Identity),
            Self::Empty | Self::Union(_) => None,
        }
    }

    pub fn expectation(&self) -> String {
        let within = |length: &Bounds| {
            if length.1 < 1 << 32 {
                format!(" of length {} to {}", length.0, length.1)
            } else {
                String::new()
            }
        };
        match self {
            Self::Boolean => "true or false".into(),
            Self::Empty => "[null], the value of an empty leaf".into(),
            Self::Integer { range, .. } => {
                format!("a whole number from {} to {}", range.0, range.1)
            }
            Self::Decimal { digits, range } => {
                let end = |word: &str, scaled: i128| match scaled as i64 {
                    i64::MIN | i64::MAX => String::new(),
                    scaled => format!(
                        " {word} {}",
                        Value::Decimal {
                            scaled,
                            digits: *digits
                        }
                    ),
                };
                format!(
                    "a number{}{} with at most {digits} decimals",
                    end("from", range.0),
                    end("to", range.1)
                )
            }
            Self::String {
                name,
                pattern: Some(pattern),
                ..
            } => format!("a {name} that matches {pattern}"),
            Self::String { length, .. } => {
                format!("a string{} without control characters", within(length))
            }
            Self::Binary { length } => format!("base64 of bytes{}", within(length)),
            Self::Enumeration(names) => format!("one of {}", names.join(", ")),
            Self::Bits(names) => format!("a space-separated set of {}", names.join(", ")),
            Self::Identity(identities) => format!("an identity based on {}", identities.base),
            Self::Union(members) => members
                .iter()
                .map(Self::expectation)
                .collect::<Vec<_>>()
                .join(", or "),
        }
    }

    fn hint(&self, json: &Json<'_>) -> String {
        let local = |name: &'static str| name.rsplit(':').next().unwrap_or(name);
        match (self, json) {
            (Self::Identity(identities), Json::Text(text)) => did_you_mean(
                text.rsplit(':').next().unwrap_or(text),
                identities.all().iter().copied().map(local),
            ),
            _ => String::new(),
        }
    }
}
