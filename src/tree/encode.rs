//! From typed nodes to JSON, written straight into a buffer.

use std::io::Write;

use super::data::{Container, Node};
use super::schema::SchemaId;
use super::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// RFC 7951.
    Ietf,
    /// Bare numbers unless a parser would round them, and a module only where a name would be
    /// ambiguous.
    Plain,
}

pub fn encode(schema: SchemaId, node: &Node, dialect: Dialect, out: &mut Vec<u8>) {
    match node {
        Node::Leaf(value) => encode_value(schema, value, dialect, out),
        Node::Container(container) => encode_container(container, dialect, out),
        Node::LeafList(values) => {
            out.push(b'[');
            for (position, value) in values.iter().enumerate() {
                separate(position, out);
                encode_value(schema, value, dialect, out);
            }
            out.push(b']');
        }
        Node::List(list) => {
            out.push(b'[');
            for (position, (_, entry)) in list.iter().enumerate() {
                separate(position, out);
                encode_container(entry, dialect, out);
            }
            out.push(b']');
        }
    }
}

/// Stands in for `container` in a tree that is only to be encoded, in a fraction of the memory.
pub fn pre_encoded(container: &Container, dialect: Dialect) -> Container {
    let mut json = Vec::new();
    encode_container(container, dialect, &mut json);
    // The root is the child of nothing else.
    Container::from_children(vec![(
        SchemaId::ROOT,
        Node::Leaf(Value::Binary(json.into())),
    )])
}

pub fn encode_container(container: &Container, dialect: Dialect, out: &mut Vec<u8>) {
    if let [(SchemaId::ROOT, Node::Leaf(Value::Binary(json)))] = container.children() {
        return out.extend_from_slice(json);
    }
    out.push(b'{');
    for (position, (schema, node)) in container.children().iter().enumerate() {
        separate(position, out);
        out.push(b'"');
        if schema.needs_qualifier() && (dialect == Dialect::Ietf || schema.has_namesake) {
            out.extend_from_slice(schema.module_name().as_bytes());
            out.push(b':');
        }
        out.extend_from_slice(schema.name.as_bytes());
        out.extend_from_slice(b"\":");
        encode(*schema, node, dialect, out);
    }
    out.push(b'}');
}

fn separate(position: usize, out: &mut Vec<u8>) {
    if position > 0 {
        out.push(b',');
    }
}

fn encode_value(schema: SchemaId, value: &Value, dialect: Dialect, out: &mut Vec<u8>) {
    let is_quoted = match value {
        Value::Decimal { .. } => dialect == Dialect::Ietf || value.as_exact_f64().is_none(),
        Value::Int(_) | Value::Uint(_) => dialect == Dialect::Ietf && schema.leaf_type().is_wide(),
        Value::Bool(_) => false,
        _ => true,
    };
    // Writing to a vector cannot fail.
    let _ = match value {
        Value::Empty => out.write_all(b"[null]"),
        Value::Text(text) => serde_json::to_writer(out, &**text).map_err(Into::into),
        _ if is_quoted => write!(out, "\"{value}\""),
        _ => write!(out, "{value}"),
    };
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::tree::fixtures::{document, tree};

    #[test]
    fn only_rfc_7951_qualifies_names_and_quotes_decimals() {
        let plain = json!({"te": {"tunnels": {"tunnel": [
            {"name": "a\"b", "setup-priority": 3, "wdm-constraint": {"gsnr-margin": 1.5}},
        ]}}});
        let strict = json!({"ietf-te:te": {"tunnels": {"tunnel": [{
            "name": "a\"b",
            "setup-priority": 3,
            "ietf-wdm-tunnel:wdm-constraint": {"gsnr-margin": "1.5"},
        }]}}});
        assert_eq!(document(&tree(&plain), Dialect::Ietf), strict);
        assert_eq!(document(&tree(&strict), Dialect::Plain), plain);
    }
}
