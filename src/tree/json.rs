//! Untyped input. Leaner than `serde_json::Value`, it keeps repeated members, so that they can be
//! refused, and stops at its limits while it parses.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use serde_saphyr::Error as YamlError;

use super::error::{Error, ErrorKind};
use crate::hints::excerpt;

#[derive(Clone, Debug, PartialEq)]
pub enum Json<'a> {
    Null,
    Bool(bool),
    Integer(i128),
    Float(f64),
    Text(Cow<'a, str>),
    Array(Vec<Json<'a>>),
    Object(Vec<(Cow<'a, str>, Json<'a>)>),
    /// A 32-bit float from a typed encoding, whose last digits mean nothing.
    Single(f32),
    /// Raw bytes from a typed encoding.
    Bytes(Vec<u8>),
}

#[derive(Clone, Copy, Debug)]
pub struct JsonLimits {
    pub depth: usize,
    /// Items in one array, or members of one object.
    pub list_size: usize,
}

impl Default for JsonLimits {
    fn default() -> Self {
        Self {
            depth: 64,
            list_size: 1_000_000,
        }
    }
}

/// No fewer than parsing `text` would make, without making any. It need not be valid.
pub fn count_values(text: &str) -> usize {
    let mut count = 1;
    let mut is_in_string = false;
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => is_in_string = !is_in_string,
            b'\\' => {
                bytes.next();
            }
            // Each value but the outermost follows one of these.
            b',' | b'[' | b'{' if !is_in_string => count += 1,
            _ => {}
        }
    }
    count
}

impl<'a> Json<'a> {
    pub fn parse(text: &'a str, limits: JsonLimits) -> Result<Self, Error> {
        let mut parser = serde_json::Deserializer::from_str(text);
        let is_past_limit = Cell::new(false);
        let json = Seed::new(limits, &is_past_limit).deserialize(&mut parser);
        let json = json.map_err(|error| match is_past_limit.get() {
            true => Error::new(ErrorKind::Limit, error.to_string()),
            false => Error::invalid(format!("not valid JSON: {error}")),
        })?;
        parser
            .end()
            .map_err(|error| Error::invalid(format!("not valid JSON: {error}")))?;
        Ok(json)
    }

    /// The documents of a YAML file, within the default limits.
    pub fn parse_yaml(text: &'a str) -> Result<Vec<Self>, Error> {
        serde_saphyr::from_multiple_with_options(text, yaml_options()).map_err(|error| match error
            .original_error()
        {
            YamlError::Budget { .. } | YamlError::AliasReplayLimitExceeded { .. } => {
                let why =
                    "is past a limit for YAML, in which an alias counts as what it stands for";
                Error::new(ErrorKind::Limit, format!("{why}: {error}"))
            }
            _ => {
                let why = error.render_with_formatter(&serde_saphyr::UserMessageFormatter);
                Error::invalid(format!("not valid JSON or YAML: {why}"))
            }
        })
    }

    pub fn scalar_text(&self) -> Option<Cow<'_, str>> {
        match self {
            Self::Text(text) => Some(Cow::Borrowed(text)),
            Self::Bool(flag) => Some(flag.to_string().into()),
            Self::Integer(number) => Some(number.to_string().into()),
            Self::Float(number) => Some(number.to_string().into()),
            Self::Single(number) => Some(number.to_string().into()),
            _ => None,
        }
    }

    /// The value as a message shows it.
    pub fn describe(&self) -> String {
        match self {
            Self::Null => "null".into(),
            Self::Text(text) => format!("{:?}", excerpt(text)),
            Self::Array(_) => "an array".into(),
            Self::Object(_) => "an object".into(),
            Self::Bytes(bytes) => format!("a value of {} bytes", bytes.len()),
            number => excerpt(&number.scalar_text().unwrap_or_default()),
        }
    }
}

/// YAML 1.2, in which `no` and `007` are names. The limits on what a file comes to with its aliases
/// leave room for the largest networks.
pub fn yaml_options() -> serde_saphyr::Options {
    const MAX_TEXT_BYTES: usize = 256 << 20;
    const MAX_VALUES: usize = 20_000_000;
    const MAX_ALIASED_VALUES: usize = 4_000_000;

    serde_saphyr::options! {
        strict_booleans: true,
        leading_zero_numbers_as_strings: true,
        allow_numeric_underscores: false,
        with_snippet: false,
        budget: serde_saphyr::budget! {
            max_total_scalar_bytes: MAX_TEXT_BYTES,
            max_nodes: MAX_VALUES,
            max_events: 2 * MAX_VALUES,
            max_documents: MAX_VALUES,
            max_anchors: MAX_ALIASED_VALUES,
            max_aliases: MAX_ALIASED_VALUES,
            max_merge_keys: MAX_ALIASED_VALUES,
            enforce_alias_anchor_ratio: false,
        },
        alias_limits: serde_saphyr::alias_limits! {
            max_total_replayed_events: MAX_ALIASED_VALUES,
        },
    }
}

impl<'de> de::Deserialize<'de> for Json<'de> {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        Seed::new(JsonLimits::default(), &Cell::new(false)).deserialize(source)
    }
}

/// Reads one value at a known depth.
#[derive(Clone, Copy)]
struct Seed<'c> {
    limits: JsonLimits,
    depth: usize,
    /// serde's errors are only text, so this tells a limit from bad syntax.
    is_past_limit: &'c Cell<bool>,
}

impl<'c> Seed<'c> {
    fn new(limits: JsonLimits, is_past_limit: &'c Cell<bool>) -> Self {
        Self {
            limits,
            depth: 0,
            is_past_limit,
        }
    }
    fn check_limit<E: de::Error>(self, count: usize, limit: usize, name: &str) -> Result<(), E> {
        if count < limit {
            return Ok(());
        }
        self.is_past_limit.set(true);
        Err(E::custom(format!("past the limit {name} of {limit}")))
    }

    fn deeper<E: de::Error>(self) -> Result<Self, E> {
        self.check_limit(self.depth, self.limits.depth, "max-json-depth")?;
        Ok(Self {
            depth: self.depth + 1,
            ..self
        })
    }
}

impl<'de> DeserializeSeed<'de> for Seed<'_> {
    type Value = Json<'de>;

    fn deserialize<D: Deserializer<'de>>(self, source: D) -> Result<Json<'de>, D::Error> {
        source.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Seed<'_> {
    type Value = Json<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Json<'de>, E> {
        Ok(Json::Null)
    }

    fn visit_none<E>(self) -> Result<Json<'de>, E> {
        Ok(Json::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Json<'de>, E> {
        Ok(Json::Bool(flag))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Json<'de>, E> {
        Ok(Json::Integer(number.into()))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Json<'de>, E> {
        Ok(Json::Integer(number.into()))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Json<'de>, E> {
        Ok(Json::Float(number))
    }

    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Json<'de>, E> {
        Ok(Json::Text(Cow::Borrowed(text)))
    }

    fn visit_str<E>(self, text: &str) -> Result<Json<'de>, E> {
        Ok(Json::Text(Cow::Owned(text.to_owned())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut source: A) -> Result<Json<'de>, A::Error> {
        let inner = self.deeper()?;
        let mut items = Vec::new();
        while let Some(item) = source.next_element_seed(inner)? {
            self.check_limit(items.len(), self.limits.list_size, "max-list-size")?;
            items.push(item);
        }
        items.shrink_to_fit();
        Ok(Json::Array(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<Json<'de>, A::Error> {
        let inner = self.deeper()?;
        let mut members = Vec::new();
        while let Some(name) = source.next_key_seed(inner)? {
            self.check_limit(members.len(), self.limits.list_size, "max-list-size")?;
            let name = match name {
                Json::Text(name) => name,
                other => Cow::Owned(other.describe()),
            };
            members.push((name, source.next_value_seed(inner)?));
        }
        members.shrink_to_fit();
        Ok(Json::Object(members))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_is_told_from_bad_syntax() {
        let limits = JsonLimits {
            depth: 2,
            list_size: 2,
        };
        let kind = |text| Json::parse(text, limits).err().map(|error| error.kind);
        assert_eq!(kind("[[1, 2], 3]"), None);
        assert_eq!(kind("[[[1]]]"), Some(ErrorKind::Limit));
        assert_eq!(kind("[1, 2, 3]"), Some(ErrorKind::Limit));
        assert_eq!(kind("[1] 2"), Some(ErrorKind::Invalid));
    }

    #[test]
    fn values_are_counted_and_what_is_in_a_string_is_not() {
        assert_eq!(count_values("1"), 1);
        assert_eq!(count_values(r#"{"a": [1, 2], "b": {"c": null}}"#), 6);
        assert_eq!(count_values(r#"["[,{\",", "\\", 1]"#), 4);
    }
}
