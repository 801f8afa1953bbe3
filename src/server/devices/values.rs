//! A notification as single leaves, however a device has packed and typed them.

use std::fmt::Write;

use serde_json::Value as Json;

use crate::server::proto::gnmi::typed_value::Value;
use crate::server::proto::gnmi::{Path, TypedValue};

/// The keys of the lists that are read: of components and amplifiers, and of logical channels.
const KEYS: [&str; 2] = ["name", "index"];

#[derive(Clone, Debug, PartialEq)]
pub enum Scalar {
    Number(f64),
    Flag(bool),
    Text(String),
}

impl Scalar {
    /// JSON_IETF has decimals as text, and a device that boots has `nil` or `-inf` there.
    pub fn number(&self) -> Option<f64> {
        let number = match self {
            Self::Number(number) => *number,
            Self::Text(text) => text.trim().parse().ok()?,
            Self::Flag(_) => return None,
        };
        number.is_finite().then_some(number)
    }

    /// Of `enabled`, or of an admin state.
    pub fn is_enabled(&self) -> bool {
        match self {
            Self::Flag(flag) => *flag,
            Self::Number(number) => *number != 0.0,
            Self::Text(text) => {
                let word = without_module(text);
                word.eq_ignore_ascii_case("ENABLED") || word.eq_ignore_ascii_case("true")
            }
        }
    }
}

fn without_module(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

/// Adds `path` to a text such as `/components/component["a"]/state`. Every list has one key.
pub fn push_path(text: &mut String, path: Option<&Path>) {
    for element in path.iter().flat_map(|path| &path.elem) {
        text.push('/');
        text.push_str(without_module(&element.name));
        if let Some(key) = element.key.values().next() {
            let _ = write!(text, "[{key:?}]");
        }
    }
}

fn key_of(entry: &Json) -> Option<String> {
    let mut members = entry.as_object()?.iter();
    let (_, key) = members.find(|(name, _)| KEYS.contains(&without_module(name)))?;
    Some(key.as_str().map_or_else(|| key.to_string(), Into::into))
}

fn walk(path: &mut String, json: &Json, visit: &mut impl FnMut(&str, Scalar)) {
    let length = path.len();
    match json {
        Json::Object(members) => {
            for (name, member) in members {
                path.push('/');
                path.push_str(without_module(name));
                walk(path, member, visit);
                path.truncate(length);
            }
        }
        Json::Array(entries) => {
            for (entry, key) in entries.iter().filter_map(|own| Some((own, key_of(own)?))) {
                let _ = write!(path, "[{key:?}]");
                walk(path, entry, visit);
                path.truncate(length);
            }
        }
        Json::Bool(flag) => visit(path, Scalar::Flag(*flag)),
        Json::Number(number) => visit(path, Scalar::Number(number.as_f64().unwrap_or(f64::NAN))),
        Json::String(text) => visit(path, Scalar::Text(text.clone())),
        Json::Null => visit(path, Scalar::Number(f64::NAN)),
    }
}

/// Calls `visit` for each leaf of the value at `path`.
#[expect(deprecated, reason = "devices still send floats and decimals")]
pub fn each_leaf(path: &mut String, value: TypedValue, visit: &mut impl FnMut(&str, Scalar)) {
    let scalar = match value.value {
        Some(Value::DoubleVal(number)) => Scalar::Number(number),
        Some(Value::FloatVal(number)) => Scalar::Number(number.into()),
        Some(Value::IntVal(number)) => Scalar::Number(number as f64),
        Some(Value::UintVal(number)) => Scalar::Number(number as f64),
        Some(Value::DecimalVal(decimal)) => {
            Scalar::Number(decimal.digits as f64 / 10f64.powf(decimal.precision.into()))
        }
        Some(Value::BoolVal(flag)) => Scalar::Flag(flag),
        Some(Value::StringVal(text) | Value::AsciiVal(text)) => Scalar::Text(text),
        Some(Value::JsonVal(bytes) | Value::JsonIetfVal(bytes)) => {
            match serde_json::from_slice(&bytes) {
                Ok(json) => return walk(path, &json, visit),
                Err(_) => Scalar::Text(String::from_utf8_lossy(&bytes).into()),
            }
        }
        _ => Scalar::Number(f64::NAN),
    };
    visit(path, scalar);
}

#[cfg(test)]
#[expect(deprecated)]
mod tests {
    use super::*;
    use crate::server::proto::gnmi::Decimal64;

    fn leaves(value: Value) -> Vec<(String, Option<f64>)> {
        let mut all = Vec::new();
        let value = TypedValue { value: Some(value) };
        each_leaf(&mut String::new(), value, &mut |path, scalar| {
            all.push((path.to_owned(), scalar.number()));
        });
        all
    }

    fn json(text: &str) -> Value {
        Value::JsonIetfVal(text.into())
    }

    #[test]
    fn a_number_is_read_in_every_type_that_devices_send() {
        let decimal = Decimal64 {
            digits: -1250,
            precision: 2,
        };
        let forms = [
            Value::DoubleVal(-12.5),
            Value::FloatVal(-12.5),
            Value::DecimalVal(decimal),
            Value::StringVal("-12.50".into()),
            json("\"-12.50\""),
            json("-12.5"),
        ];
        for form in forms {
            assert_eq!(leaves(form), [(String::new(), Some(-12.5))]);
        }
    }

    #[test]
    fn what_a_booting_device_puts_in_a_number_is_none() {
        let forms = [
            Value::StringVal("nil".into()),
            Value::StringVal("-inf".into()),
            Value::DoubleVal(f64::NEG_INFINITY),
            json("-inf"),
            json("null"),
        ];
        for form in forms {
            assert_eq!(leaves(form), [(String::new(), None)]);
        }
    }

    #[test]
    fn a_subtree_comes_apart_by_its_keys_and_without_its_modules() {
        let tree = r#"{"oc:channel": [{"index": 7, "otn": {"x:ber": "0.001"}}]}"#;
        let ber = (r#"/channel["7"]/otn/ber"#.to_owned(), Some(0.001));
        assert!(leaves(json(tree)).contains(&ber));
    }
}
