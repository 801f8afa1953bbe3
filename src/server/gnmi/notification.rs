//! Writes notifications straight to protobuf. The path of the current node is kept encoded, so a
//! leaf costs one copy of it. Numbers in the calls below are field numbers of `proto/gnmi.proto`.

use std::io::Write;

use bytes::Bytes;
use prost::encoding::{WireType, encode_key, encode_varint, encoded_len_varint};

use super::Encoded;
use super::selection::Selection;
use crate::server::proto::gnmi::Encoding;
use crate::tree::{self, Dialect, Node, SchemaId, Sink, Step, Template, Value};

fn open(field: u32, length: usize, out: &mut Vec<u8>) {
    encode_key(field, WireType::LengthDelimited, out);
    encode_varint(length as u64, out);
}

fn put(field: u32, bytes: &[u8], out: &mut Vec<u8>) {
    open(field, bytes.len(), out);
    out.extend_from_slice(bytes);
}

fn put_number(field: u32, number: u64, out: &mut Vec<u8>) {
    encode_key(field, WireType::Varint, out);
    encode_varint(number, out);
}

/// Of a field below 16 that holds `length` bytes.
fn size(length: usize) -> usize {
    1 + encoded_len_varint(length as u64) + length
}

/// Writes a field whose length is known only once `fill` has written it.
fn nest(field: u32, out: &mut Vec<u8>, fill: impl FnOnce(&mut Vec<u8>)) {
    open(field, 0, out);
    let start = out.len();
    fill(out);
    match out.len() - start {
        length @ ..0x80 => out[start - 1] = length as u8,
        length => {
            let mut varint = Vec::new();
            encode_varint(length as u64, &mut varint);
            out.splice(start - 1..start, varint);
        }
    }
}

fn put_text(field: u32, value: &Value, out: &mut Vec<u8>) {
    match value {
        Value::Text(text) => put(field, text.as_bytes(), out),
        Value::Enum(name) | Value::Identity(name) => put(field, name.as_bytes(), out),
        other => nest(field, out, |out| drop(write!(out, "{other}"))),
    }
}

/// A notification around the updates and deletes in `body`, as field 1 of a Get or a Subscribe response.
pub fn wrap(selection: &Selection, timestamp: i64, body: Bytes) -> Encoded {
    let (mut start, mut head) = (Vec::new(), Vec::new());
    put_number(1, timestamp as u64, &mut start);
    selection
        .prefix
        .iter()
        .for_each(|prefix| put(2, prefix, &mut start));
    open(1, start.len() + body.len(), &mut head);
    head.append(&mut start);
    Encoded { head, body }
}

pub struct Writer<'a> {
    selection: &'a Selection,
    /// Lends the client's spelling of the first steps.
    pub template: &'a Template,
    /// For the updates that follow: how many earlier values they stand for.
    pub duplicates: u32,
    pub skips_updates: bool,
    pub body: Vec<u8>,
    path: Vec<u8>,
    /// Where each step's element starts in `path`.
    starts: Vec<usize>,
    /// Steps that were entered and have not been needed yet. Most of those in a diff never are.
    waiting: Vec<Step>,
    value: Vec<u8>,
}

impl<'a> Writer<'a> {
    pub fn new(selection: &'a Selection) -> Self {
        let (body, path, starts, waiting, value) = Default::default();
        Self {
            selection,
            template: &selection.pattern.templates[0],
            duplicates: 0,
            skips_updates: false,
            body,
            path,
            starts,
            waiting,
            value,
        }
    }

    fn write_path(&mut self) {
        for Step { schema, key } in self.waiting.drain(..) {
            let spelling = self
                .template
                .steps
                .get(self.starts.len())
                .and_then(|step| step.spelling.as_deref());
            self.starts.push(self.path.len());
            if self.selection.hoists_first && self.starts.len() == 1 {
                continue;
            }
            nest(3, &mut self.path, |out| {
                // A bare name that two modules have would name two nodes by one path.
                match spelling.filter(|spelling| {
                    !schema.has_namesake
                        || spelling.contains(':')
                        || self.selection.pattern.templates.len() == 1
                }) {
                    Some(spelling) => put(1, spelling.as_bytes(), out),
                    None if schema.needs_qualifier()
                        && (self.selection.qualifies || schema.has_namesake) =>
                    {
                        nest(1, out, |out| {
                            [schema.module_name(), ":", schema.name]
                                .iter()
                                .for_each(|part| out.extend_from_slice(part.as_bytes()))
                        });
                    }
                    None => put(1, schema.name.as_bytes(), out),
                }
                for (leaf, value) in schema.keys.iter().zip(key.iter().flatten()) {
                    nest(2, out, |out| {
                        put(1, leaf.name.as_bytes(), out);
                        put_text(2, value, out);
                    });
                }
            });
        }
    }

    fn write_value(&mut self, schema: SchemaId, node: &Node) {
        let out = &mut self.value;
        out.clear();
        match (self.selection.encoding, node) {
            (Encoding::Proto, Node::Leaf(value)) => scalar(value, out),
            (Encoding::Proto, _) => nest(8, out, |out| {
                node.values()
                    .iter()
                    .for_each(|value| nest(1, out, |out| scalar(value, out)))
            }),
            (Encoding::Ascii, Node::Leaf(value)) => put_text(12, value, out),
            (Encoding::Ascii, _) => nest(12, out, |out| {
                tree::encode(schema, node, Dialect::Plain, out)
            }),
            (Encoding::JsonIetf, _) => nest(11, out, |out| {
                tree::encode(schema, node, Dialect::Ietf, out)
            }),
            _ => nest(10, out, |out| {
                tree::encode(schema, node, Dialect::Plain, out)
            }),
        }
    }
}

/// gNMI, section 2.2.3.
fn scalar(value: &Value, out: &mut Vec<u8>) {
    match value {
        Value::Int(number) => put_number(2, *number as u64, out),
        Value::Uint(number) => put_number(3, *number, out),
        Value::Bool(flag) => put_number(4, (*flag).into(), out),
        Value::Empty => put_number(4, 1, out),
        Value::Binary(bytes) => put(5, bytes, out),
        Value::Decimal { .. } => {
            prost::encoding::double::encode(14, &value.as_f64().unwrap_or_default(), out)
        }
        text => put_text(1, text, out),
    }
}

impl Sink for Writer<'_> {
    fn enter(&mut self, step: &Step) {
        self.waiting.push(step.clone());
    }

    fn leave(&mut self) {
        if self.waiting.pop().is_none() {
            self.path.truncate(self.starts.pop().unwrap_or(0));
        }
    }

    /// In the JSON encodings, `node` may also be a whole container.
    fn update(&mut self, schema: SchemaId, node: &Node) {
        if self.skips_updates {
            return;
        }
        self.write_path();
        self.write_value(schema, node);
        let duplicates = if self.duplicates > 0 {
            1 + encoded_len_varint(self.duplicates.into())
        } else {
            0
        };
        open(
            4,
            size(self.path.len()) + size(self.value.len()) + duplicates,
            &mut self.body,
        );
        put(1, &self.path, &mut self.body);
        put(3, &self.value, &mut self.body);
        if self.duplicates > 0 {
            put_number(4, self.duplicates.into(), &mut self.body);
        }
    }

    fn delete(&mut self) {
        self.write_path();
        put(5, &self.path, &mut self.body);
    }
}
