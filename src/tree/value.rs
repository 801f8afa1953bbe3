//! The value of one leaf.

use std::fmt;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

/// An `f64` keeps every digit of a decimal whose scaled value is at most this.
pub const MAX_EXACT_SCALED: u64 = 10u64.pow(f64::DIGITS) - 1;

/// In canonical form, so two values of one leaf are equal exactly if they mean the same.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    Empty,
    Bool(bool),
    Int(i64),
    Uint(u64),
    /// `scaled / 10^digits`.
    Decimal {
        scaled: i64,
        digits: u8,
    },
    Text(Arc<str>),
    Enum(&'static str),
    /// `module:name`.
    Identity(&'static str),
    Binary(Arc<[u8]>),
}

impl Value {
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Int(number) => Some(number as f64),
            Self::Uint(number) => Some(number as f64),
            Self::Decimal { scaled, digits } => Some(scaled as f64 / 10f64.powi(digits.into())),
            _ => None,
        }
    }

    /// The `f64` that reads back as this very decimal. `None` if it has too many digits for that.
    pub fn as_exact_f64(&self) -> Option<f64> {
        let Self::Decimal { scaled, .. } = self else {
            return None;
        };
        if scaled.unsigned_abs() <= MAX_EXACT_SCALED {
            return self.as_f64();
        }
        let text = self.to_string();
        let number: f64 = text.parse().ok()?;
        (number.to_string() == text.strip_suffix(".0").unwrap_or(&text)).then_some(number)
    }

    pub fn as_integer<T: TryFrom<i64> + TryFrom<u64>>(&self) -> Option<T> {
        match *self {
            Self::Int(number) => T::try_from(number).ok(),
            Self::Uint(number) => T::try_from(number).ok(),
            _ => None,
        }
    }

    /// A string, an enum, or an identity without its module.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            Self::Enum(name) => Some(name),
            Self::Identity(name) => name.split_once(':').map(|(_, local)| local),
            _ => None,
        }
    }

    /// About the bytes that it takes.
    pub fn weight(&self) -> usize {
        let content = match self {
            Self::Text(text) => text.len(),
            Self::Binary(bytes) => bytes.len(),
            _ => 0,
        };
        size_of::<Self>() + content
    }

    /// The value as a shared string, whatever its type.
    pub fn to_text(&self) -> Arc<str> {
        match self {
            Self::Text(text) => text.clone(),
            other => other.to_string().into(),
        }
    }
}

/// The canonical forms of RFC 7950, section 9.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Bool(flag) => flag.fmt(f),
            Self::Int(number) => number.fmt(f),
            Self::Uint(number) => number.fmt(f),
            Self::Decimal { scaled, digits } => {
                let unit = 10u64.pow((*digits).into());
                let sign = if *scaled < 0 { "-" } else { "" };
                let whole = scaled.unsigned_abs() / unit;
                let mut fraction = scaled.unsigned_abs() % unit;
                let mut width = usize::from(*digits);
                while width > 1 && fraction.is_multiple_of(10) {
                    fraction /= 10;
                    width -= 1;
                }
                write!(f, "{sign}{whole}.{fraction:0width$}")
            }
            Self::Text(text) => f.write_str(text),
            Self::Enum(name) | Self::Identity(name) => f.write_str(name),
            Self::Binary(bytes) => f.write_str(&STANDARD.encode(bytes)),
        }
    }
}
