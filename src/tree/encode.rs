//! From typed nodes to JSON.

use std::io::Write;

use super::data::{Container, Node};
use super::schema::SchemaId;
use super::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// RFC 7951.
    Ietf,
    /// Bare numbers, and a module only where a name would be ambiguous.
    Plain,
}

pub fn encode(schema: SchemaId, node: &Node, dialect: Dialect, out: &mut Vec<u8>) {
    match node {
        Node::Leaf(leaf) => value(schema, leaf, dialect, out),
        Node::LeafList(values) => sequence(b"[]", values.iter(), out, |leaf, out| {
            value(schema, leaf, dialect, out)
        }),
        Node::Container(container) => encode_container(container, dialect, out),
        Node::List(list) => sequence(b"[]", list.iter(), out, |(_, entry), out| {
            encode_container(entry, dialect, out)
        }),
    }
}

pub fn encode_container(container: &Container, dialect: Dialect, out: &mut Vec<u8>) {
    sequence(
        b"{}",
        container.children().iter(),
        out,
        |(schema, node), out| {
            out.push(b'"');
            if schema.needs_qualifier() && (dialect == Dialect::Ietf || schema.has_namesake) {
                out.extend_from_slice(schema.module_name().as_bytes());
                out.push(b':');
            }
            out.extend_from_slice(schema.name.as_bytes());
            out.extend_from_slice(b"\":");
            encode(*schema, node, dialect, out);
        },
    );
}

fn sequence<T>(
    brackets: &[u8; 2],
    items: impl Iterator<Item = T>,
    out: &mut Vec<u8>,
    mut write: impl FnMut(T, &mut Vec<u8>),
) {
    out.push(brackets[0]);
    for (position, item) in items.enumerate() {
        if position > 0 {
            out.push(b',');
        }
        write(item, out);
    }
    out.push(brackets[1]);
}

fn value(schema: SchemaId, value: &Value, dialect: Dialect, out: &mut Vec<u8>) {
    let is_quoted = match value {
        Value::Decimal { .. } => dialect == Dialect::Ietf,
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
