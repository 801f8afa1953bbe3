//! JSON with its members in the order that GNPy needs.
//!
//! GNPy checks what it loads with libyang, which wants the keys of a list's entry before the rest.

use serde::{Serialize, Serializer};
use serde_json::Value;

use super::io::Outcome;

/// The keys, and then what a reader looks for first. The other members follow by name.
const FIRST: [&str; 21] = [
    "uid",
    "type",
    "type_variety",
    "from_node",
    "from_degree",
    "to_degree",
    "f_min",
    "frequency",
    "position",
    "response-id",
    "index",
    "metric-type",
    "N",
    "network_name",
    "elements",
    "no-path",
    "path-metric",
    "z-a-path-metric",
    "node-id",
    "transponder-type",
    "params",
];

struct InOrder<'a>(&'a Value);

impl Serialize for InOrder<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Object(object) => {
                let rank = |name: &str| FIRST.iter().position(|first| *first == name);
                let mut members: Vec<(&String, &Value)> = object.iter().collect();
                members.sort_by_key(|(name, _)| rank(name).unwrap_or(FIRST.len()));
                serializer.collect_map(members.into_iter().map(|(name, own)| (name, Self(own))))
            }
            Value::Array(items) => serializer.collect_seq(items.iter().map(Self)),
            scalar => scalar.serialize(serializer),
        }
    }
}

/// Indented, with a final newline.
pub fn to_bytes(document: &Value) -> Outcome<Vec<u8>> {
    let mut json = serde_json::to_vec_pretty(&InOrder(document))?;
    json.push(b'\n');
    Ok(json)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_come_first_at_any_depth() {
        let document = serde_json::json!([{"a": {"loss": 1, "position": 2}, "uid": "x"}]);
        let text = serde_json::to_string(&InOrder(&document)).unwrap();
        assert_eq!(text, r#"[{"uid":"x","a":{"position":2,"loss":1}}]"#);
    }
}
