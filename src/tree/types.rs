//! YANG's built-in types, as the compiled schema has them (RFC 7950, section 9).

use std::sync::OnceLock;

use regex_lite::Regex;
use serde::Deserialize;

use super::value::Value;

/// Inclusive. The schema file quotes the ends, since they may pass 2^63.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "[String; 2]")]
pub struct Bounds {
    min: i128,
    max: i128,
}

impl TryFrom<[String; 2]> for Bounds {
    type Error = std::num::ParseIntError;

    fn try_from([min, max]: [String; 2]) -> Result<Self, Self::Error> {
        Ok(Self {
            min: min.parse()?,
            max: max.parse()?,
        })
    }
}

impl Bounds {
    pub fn contain(self, number: i128) -> bool {
        (self.min..=self.max).contains(&number)
    }

    /// Empty for a length that has no limit.
    fn describe_length(self) -> String {
        if self.max >= 1 << 32 {
            return String::new();
        }
        format!(" of length {} to {}", self.min, self.max)
    }
}

/// The values of an `identityref`.
#[derive(Deserialize)]
#[serde(from = "String")]
pub struct Identities {
    pub(super) base: String,
    /// Found when first asked for.
    pub(super) derived: OnceLock<Vec<&'static str>>,
}

impl From<String> for Identities {
    fn from(base: String) -> Self {
        Self {
            base,
            derived: OnceLock::new(),
        }
    }
}

/// Typedefs are resolved, and a leafref has the type of its target.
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
        /// Scaled by `10^digits`.
        range: Bounds,
    },
    String {
        /// Of its typedef, for messages.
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

impl Type {
    /// RFC 7951, section 6.1: 64-bit numbers are written as strings.
    pub fn is_wide(&self) -> bool {
        matches!(self, Self::Integer { bits: 64, .. } | Self::Decimal { .. })
    }

    /// What a value must be, to follow "is not" in a message.
    pub fn expectation(&self) -> String {
        match self {
            Self::Boolean => "true or false".into(),
            Self::Empty => "[null], the value of an empty leaf".into(),
            Self::Integer { range, .. } => {
                format!("a whole number from {} to {}", range.min, range.max)
            }
            Self::Decimal { digits, range } => {
                let from = describe_decimal_end("from", range.min, *digits);
                let to = describe_decimal_end("to", range.max, *digits);
                format!("a number{from}{to} with at most {digits} decimals")
            }
            Self::String {
                name,
                pattern: Some(pattern),
                ..
            } => format!("a {name} that matches {pattern}"),
            Self::String { length, .. } => {
                format!(
                    "a string{} without control characters",
                    length.describe_length()
                )
            }
            Self::Binary { length } => format!("base64 of bytes{}", length.describe_length()),
            Self::Enumeration(names) => format!("one of {}", names.join(", ")),
            Self::Bits(names) => format!("a space-separated set of {}", names.join(", ")),
            Self::Identity(identities) => format!("an identity based on {}", identities.base),
            Self::Union(members) => {
                let each: Vec<String> = members.iter().map(Self::expectation).collect();
                each.join(", or ")
            }
        }
    }
}

/// Empty for an end that is only the limit of 64 bits.
fn describe_decimal_end(word: &str, scaled: i128, digits: u8) -> String {
    match scaled as i64 {
        i64::MIN | i64::MAX => String::new(),
        scaled => format!(" {word} {}", Value::Decimal { scaled, digits }),
    }
}
